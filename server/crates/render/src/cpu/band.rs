//! A band of neighbouring columns, which is the unit of work for one thread.

use std::ops::Range;

use glam::{Vec2, Vec4};

use super::context::Context;
use super::cull::pick_haze;
use super::props::add_props;
use crate::layout::{Prop, Span};
use crate::trace::Column;

/// The columns in a band.
pub const BAND: usize = 32;

#[derive(Default)]
pub struct Band {
    /// Its first column in the picture.
    pub left: usize,
    pub column_rays: Vec<ColumnRay>,
    /// Column by column, the opaque spans and then the overlays.
    pub spans: Vec<Span>,
    /// The props that may cover any of its columns.
    props: Vec<Prop>,
}

/// One column's ray, and where its spans are.
pub struct ColumnRay {
    pub ray: Vec2,
    /// The rain's extinction coefficient in each stretch of distance.
    pub haze: Vec4,
    pub opaque: Range<usize>,
    pub overlays: Range<usize>,
}

impl Band {
    /// Replaces this band with the picture's `index`th. `column` is working memory.
    pub fn trace(&mut self, cx: &Context, index: usize, column: &mut Column) {
        let view = cx.view;
        let tracer = cx.tracer();
        self.left = index * BAND;
        let columns = self.left as u32..view.width.min((self.left + BAND) as u32);
        self.column_rays.clear();
        self.spans.clear();
        self.props.clear();
        let props = cx.setup.props.iter();
        self.props.extend(props.filter(|p| p.first_column < columns.end && p.end_column > columns.start));
        for x in columns {
            tracer.traverse(view, view.ray_direction(x), column);
            add_props(view, &self.props, x, column);
            let [opaque, overlays] = [&column.opaque, &column.overlays].map(|spans| {
                self.spans.extend_from_slice(spans);
                self.spans.len() - spans.len()..self.spans.len()
            });
            self.column_rays.push(ColumnRay {
                ray: column.ray,
                haze: pick_haze(cx.setup, x),
                opaque,
                overlays,
            });
        }
    }
}
