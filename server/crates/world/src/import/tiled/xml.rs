//! Parses XML into a tree of bounded size. Custom entities and DTDs are never expanded or fetched.

use std::str::FromStr;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::MAX_ELEMENTS;
use crate::MapError;
use crate::import::{error_on, over_grid_limit, quote};

/// The deepest nesting of elements, which bounds the recursion over groups.
const MAX_DEPTH: usize = 64;

/// The most attributes that are read from one element. Tiled writes far fewer.
const MAX_ATTRIBUTES: usize = 64;

#[derive(Default)]
pub struct Element {
    pub name: String,
    pub line: usize,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    pub text: String,
    /// The ids of the `<tile gid>` children of layer data. They are kept as numbers because there can be
    /// millions.
    pub gids: Vec<u32>,
}

impl Element {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn string(&self, name: &str) -> String {
        self.get(name).unwrap_or("").to_owned()
    }

    /// An attribute as a number, which is zero if the attribute is absent.
    pub fn number<T: FromStr + Default>(&self, name: &str) -> Result<T, MapError> {
        let Some(text) = self.get(name) else { return Ok(T::default()) };
        text.trim().parse().map_err(|_| {
            error_on(self.line, format!("{} is not a valid {name} for <{}>", quote(text), self.name))
        })
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }
}

/// Parses a document and returns its root element.
pub fn parse(text: &str) -> Result<Element, MapError> {
    let mut reader = Reader::from_str(text);
    let mut stack = vec![Element::default()];
    let mut line = 1;
    let mut counted = 0;
    let mut elements = 0;
    loop {
        let event = reader.read_event();
        let position = if event.is_ok() { reader.buffer_position() } else { reader.error_position() };
        let position = (position as usize).clamp(counted, text.len());
        line += memchr::memchr_iter(b'\n', &text.as_bytes()[counted..position]).count();
        counted = position;
        let bad = |cause: &dyn std::fmt::Display| error_on(line, format!("the XML cannot be read: {cause}"));
        let depth = stack.len();
        let parent = stack.last_mut().expect("the document is never closed");
        let (start, closed) = match event.map_err(|error| bad(&error))? {
            Event::Start(start) => (start, false),
            Event::Empty(start) => (start, true),
            Event::End(_) if depth > 1 => {
                let element = stack.pop().expect("the depth is over 1");
                attach(element, &mut stack[depth - 2])?;
                continue;
            }
            Event::Text(text) if parent.gids.is_empty() => {
                parent.text.push_str(&text.into_inner());
                continue;
            }
            Event::CData(text) => {
                parent.text.push_str(&text.into_inner());
                continue;
            }
            Event::Eof if depth > 1 => return Err(bad(&format!("the file ends inside <{}>", parent.name))),
            Event::Eof => return parent.children.drain(..).next().ok_or_else(|| bad(&"it has no element")),
            _ => continue,
        };
        let element = element(&start, line).map_err(|error| bad(&error))?;
        elements += usize::from(!is_gid(&element, parent));
        if depth > MAX_DEPTH || elements > MAX_ELEMENTS {
            return Err(bad(&format!("it is over the limit of {MAX_ELEMENTS} elements, {MAX_DEPTH} deep")));
        }
        if closed { attach(element, parent)? } else { stack.push(element) }
    }
}

fn element(start: &BytesStart, line: usize) -> Result<Element, quick_xml::Error> {
    let mut attributes = Vec::new();
    for attribute in start.attributes().take(MAX_ATTRIBUTES) {
        let attribute = attribute?;
        let value = quick_xml::escape::unescape(&attribute.value)?.into_owned();
        attributes.push((attribute.key.as_ref().to_ascii_lowercase(), value));
    }
    Ok(Element { name: start.name().as_ref().to_ascii_lowercase(), line, attributes, ..Element::default() })
}

fn is_gid(element: &Element, parent: &Element) -> bool {
    element.name == "tile" && (parent.name == "data" || parent.name == "chunk")
}

fn attach(element: Element, parent: &mut Element) -> Result<(), MapError> {
    if !is_gid(&element, parent) {
        parent.children.push(element);
    } else if parent.gids.len() < crate::limits::GRID_SIDE.pow(2) {
        parent.gids.push(element.number("gid")?);
    } else {
        return Err(over_grid_limit(element.line, "the layer"));
    }
    Ok(())
}
