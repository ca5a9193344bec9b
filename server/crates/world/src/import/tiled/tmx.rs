//! Converts Tiled's XML elements (TMX maps, TSX tilesets and templates) to the types of `document`.

use serde::de::IgnoredAny;

use super::document::{Chunk, Data, Document, Layer, Object, Point, Properties, Template, Tile, Tileset};
use super::xml::{self, Element};
use crate::MapError;
use crate::import::{detect, error_on, quote};

pub fn map(text: &str) -> Result<Document, MapError> {
    let root = xml::parse(text)?;
    match root.name.as_str() {
        "map" => {}
        "tileset" => return Err(detect::unsupported("a Tiled tileset, not its map")),
        name => return Err(detect::unsupported(&format!("XML whose root is {}", quote(name)))),
    }
    Ok(Document {
        orientation: root.get("orientation").unwrap_or("orthogonal").into(),
        width: root.number("width")?,
        height: root.number("height")?,
        tilewidth: root.number("tilewidth")?,
        tileheight: root.number("tileheight")?,
        infinite: matches!(root.get("infinite"), Some("1" | "true")),
        tilesets: root.all("tileset").map(tileset).collect::<Result<_, _>>()?,
        layers: layers(root)?,
    })
}

pub fn tileset(element: &Element) -> Result<Tileset, MapError> {
    let image = |element: &Element| element.child("image")?.get("source").map(str::to_owned);
    let tile = |tile: &Element| {
        Ok(Tile {
            id: tile.number("id")?,
            kind: tile.get("type").or(tile.get("class")).unwrap_or_default().into(),
            properties: properties(tile),
            image: image(tile),
            x: tile.number("x")?,
            y: tile.number("y")?,
            width: tile.number("width")?,
            height: tile.number("height")?,
        })
    };
    Ok(Tileset {
        firstgid: element.number("firstgid")?,
        source: element.get("source").map(str::to_owned),
        image: image(element),
        tilewidth: element.number("tilewidth")?,
        tileheight: element.number("tileheight")?,
        margin: element.number("margin")?,
        spacing: element.number("spacing")?,
        transparentcolor: element.child("image").map(|image| image.string("trans")).unwrap_or_default(),
        objectalignment: element.string("objectalignment"),
        tiles: element.all("tile").map(tile).collect::<Result<_, MapError>>()?,
    })
}

pub fn template(element: &Element) -> Result<Template, MapError> {
    Ok(Template {
        object: element.child("object").map(object).transpose()?.unwrap_or_default(),
        tileset: element.child("tileset").map(tileset).transpose()?.unwrap_or_default(),
    })
}

fn layers(parent: Element) -> Result<Vec<Layer>, MapError> {
    let is_layer =
        |element: &Element| ["layer", "objectgroup", "imagelayer", "group"].contains(&&*element.name);
    parent.children.into_iter().filter(is_layer).map(layer).collect()
}

fn layer(mut element: Element) -> Result<Layer, MapError> {
    let mut layer = Layer {
        name: element.string("name"),
        line: Some(element.line),
        offsetx: element.number("offsetx")?,
        offsety: element.number("offsety")?,
        width: element.number("width")?,
        height: element.number("height")?,
        objects: element.all("object").map(object).collect::<Result<_, _>>()?,
        image: element.child("image").map(|image| image.string("source")),
        ..Layer::default()
    };
    if let Some(holder) = element.children.iter_mut().find(|child| child.name == "data") {
        layer.compression = holder.string("compression");
        let encoding = holder.string("encoding").to_ascii_lowercase();
        for chunk in holder.children.iter_mut().filter(|child| child.name == "chunk") {
            let (x, y) = (chunk.number("x")?, chunk.number("y")?);
            let (width, height) = (chunk.number("width")?, chunk.number("height")?);
            layer.chunks.push(Chunk { x, y, width, height, data: data(chunk, &encoding)? });
        }
        if !holder.gids.is_empty() || (layer.chunks.is_empty() && !holder.text.trim().is_empty()) {
            layer.data = Some(data(holder, &encoding)?);
        }
    }
    Ok(Layer { layers: layers(element)?, ..layer })
}

fn data(element: &mut Element, encoding: &str) -> Result<Data, MapError> {
    match encoding {
        "" => Ok(Data::Tiles(std::mem::take(&mut element.gids))),
        "csv" => Ok(Data::Csv(std::mem::take(&mut element.text))),
        "base64" => Ok(Data::Base64(std::mem::take(&mut element.text))),
        _ => Err(error_on(element.line, format!("the encoding {} is not csv or base64", quote(encoding)))),
    }
}

fn object(element: &Element) -> Result<Object, MapError> {
    let points = |name| {
        let point = |pair: &str| {
            let (x, y) = pair.split_once(',')?;
            Some(Point { x: x.parse().ok()?, y: y.parse().ok()? })
        };
        element.child(name).map(|shape| shape.string("points").split_whitespace().filter_map(point).collect())
    };
    Ok(Object {
        name: element.string("name"),
        kind: element.string("type"),
        class: element.string("class"),
        template: element.string("template"),
        gid: element.number("gid")?,
        x: element.number("x")?,
        y: element.number("y")?,
        width: element.number("width")?,
        height: element.number("height")?,
        rotation: element.number("rotation")?,
        ellipse: element.child("ellipse").is_some(),
        polygon: points("polygon"),
        polyline: points("polyline"),
        properties: properties(element),
        text: element.child("text").map(|_| IgnoredAny),
        ..Object::default()
    })
}

fn properties(element: &Element) -> Properties {
    let all = element.all("properties").flat_map(|properties| properties.all("property"));
    Properties::new(all.map(|property| (property.string("name"), property.string("value"))))
}
