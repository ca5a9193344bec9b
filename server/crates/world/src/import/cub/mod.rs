//! Imports cub3D scenes, which give textures and colours by key and then a map that walls must enclose.

mod layout;
mod settings;

use super::grid_builder::{CellKind, GridBuilder};
use super::style::{self, Start};
use super::{Context, Coord, text};
use crate::map::{Cell, CellRoof, CellWall, Prop, Shape};
use crate::{Map, MapError, limits};
use layout::Layout;
use settings::Settings;

/// Whether the text is a cub3D scene. Three keys are proof enough. With a `.cub` name, one key or one row of
/// wall will do.
pub fn recognise(text: &str, named_cub: bool) -> bool {
    let lines = || text::lines(text).map(|(_, line)| line).take(4 * limits::GRID_SIDE);
    let keys = lines().filter(|line| settings::is_setting(line)).count();
    let has_row = || lines().any(|line| line.contains("111") && layout::is_row(line));
    keys >= 3 || (named_cub && (keys > 0 || has_row()))
}

pub fn import(text: &str, cx: &mut Context) -> Result<Map, MapError> {
    let (first, _) = layout::first_row(text)?;
    let mut map = style::evening();
    let settings = Settings::read(text::lines(text).take(first - 1), cx)?;
    let layout = Layout::read(text::lines(text).skip(first - 1), cx)?;
    let names = settings.apply(&mut map, cx)?;

    let roof = names.ceiling.map(|texture| CellRoof { height: 1.0, texture, top: None, facade: None });
    let [north, south, west, east] = names.faces;
    let other = |face: String| Some(face).filter(|face| *face != north);
    let wall =
        CellWall { south: other(south), west: other(west), east: other(east), ..CellWall::new(&north) };
    let keys = layout.cells().map(|(_, mark)| u64::from(if "1 D".contains(mark) { mark } else { '0' }));
    let builder = GridBuilder::new(layout.width, layout.height(), keys, |key| {
        let roofed = |kind: CellKind| CellKind { cell: Cell { roof: roof.clone(), ..kind.cell }, ..kind };
        match key as u8 {
            b'1' => CellKind::new('#', Cell { wall: Some(wall.clone()), ..Cell::default() }),
            b' ' => CellKind::new(' ', Cell { void: true, ..style::wall(' ', "#161a22").cell }),
            b'D' => roofed(style::door(&names.floor)),
            _ => roofed(style::floor(&names.floor)),
        }
    })?;

    map.props = props(&layout, names.sprite.as_deref(), cx);
    let start = Start { at: layout.spawn.center(), yaw: Some(layout.yaw) };
    style::finish(map, builder, Some(start), cx)
}

/// A sprite on every mark that is not part of the format.
fn props(layout: &Layout, sprite: Option<&str>, cx: &mut Context) -> Vec<Prop> {
    let mut marked = layout.cells().filter(|&(_, mark)| !"01 D".contains(mark));
    let placed: Vec<(Coord, char)> = marked.by_ref().take(limits::PROPS).collect();
    if marked.next().is_some() {
        cx.warn(format!("only the first {} marks have a prop", limits::PROPS));
    }
    let mut marks = Vec::new();
    let mut props = Vec::new();
    for (cell, mark) in placed {
        if !marks.contains(&mark) {
            marks.push(mark);
            cx.warn(format!("the mark {mark:?} was read as floor with a prop"));
        }
        let (texture, size) = match (sprite, mark) {
            (Some(sprite), '2') => (sprite, [1.0, 1.0]),
            (None, '2') => ("barrel", [0.3, 0.36]),
            _ => ("plant", [0.4, 0.5]),
        };
        let shape = Shape::Sprite { base: cell.center().extend(0.0).into(), size };
        props.push(Prop { shape, texture: texture.into(), solid: false });
    }
    props
}
