//! Typed access to the baked map.
//!
//! The layout's records link to each other by plain integers. Only this module turns those into
//! references, and it does so only for a record that is [`InRom`]. The baker is trusted: each address that
//! it wrote leads to aligned data of the kind and length that the layout gives for that field.

use core::ops::Deref;

use crate::doors;
use crate::layout::{self, Address, DOOR_BITS, Door, Ground, Height, Obstacle, Sheet, Weather};
use crate::math::dot;

/// A record where the baker put it. Nothing can construct or copy one, so its addresses can be followed.
#[repr(transparent)]
pub struct InRom<T>(T);

impl<T> Deref for InRom<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        &self.0
    }
}

pub type Header = InRom<layout::Header>;
pub type Cell = InRom<layout::Cell>;
pub type Edge = InRom<layout::Edge>;
pub type Band = InRom<layout::Band>;
pub type Thing = InRom<layout::Thing>;
pub type Quad = InRom<layout::Quad>;
pub type Surface = InRom<layout::Surface>;

/// # Safety
/// The baker must have put a `T` at `address`.
#[inline(always)]
unsafe fn at<T>(address: Address) -> &'static T {
    // SAFETY: a `T` is there, and the ROM never changes.
    unsafe { &*(address as *const T) }
}

/// # Safety
/// The baker must have put a list of more than `index` items of type `T` at `list`.
#[inline(always)]
unsafe fn item<T>(list: Address, index: usize) -> &'static T {
    // SAFETY: the item is inside the list.
    unsafe { at(list + (index * size_of::<T>()) as Address) }
}

/// # Safety
/// The baker must have put a list of `count` items of type `T` at `address`.
#[inline(always)]
unsafe fn list<T>(address: Address, count: usize) -> &'static [T] {
    // SAFETY: the items are there, and even an empty list has an aligned address in the ROM.
    unsafe { core::slice::from_raw_parts(address as *const T, count) }
}

#[inline(always)]
pub fn header() -> &'static Header {
    // SAFETY: every ROM has its header there.
    unsafe { at(layout::HEADER) }
}

/// A height in 16.16, with its door where that now stands.
#[inline(always)]
pub fn height(height: Height) -> i32 {
    if is_fixed(height) { height >> 6 } else { door_height(height) }
}

/// Whether no door moves a height.
#[inline(always)]
pub fn is_fixed(height: Height) -> bool {
    height << (32 - DOOR_BITS) == 0
}

#[inline(always)]
fn door_height(height: Height) -> i32 {
    core::hint::cold_path();
    (height >> DOOR_BITS << (DOOR_BITS - 6)) + doors::offset(height as usize)
}

/// What a visplane shows: a flat in the ROM, the sky or fog.
#[derive(Clone, Copy, PartialEq)]
#[repr(transparent)]
pub struct PlaneTexture(Address);

impl PlaneTexture {
    pub const SKY: Self = Self(0);
    pub const FOG: Self = Self(1);

    #[inline(always)]
    pub fn flat(self) -> Option<&'static Sheet> {
        // SAFETY: any value but the two constants came from a field that holds a flat's address.
        if self.0 > Self::FOG.0 { Some(unsafe { at(self.0) }) } else { None }
    }
}

impl Header {
    #[inline(always)]
    pub fn spawn_cell(&self) -> &'static Cell {
        // SAFETY: the field holds a cell's address.
        unsafe { at(self.player.cell) }
    }

    /// # Safety
    /// `number` must be that of one of the map's doors, which count from 1.
    #[inline(always)]
    pub unsafe fn door(&self, number: u16) -> &'static Door {
        // SAFETY: the list has a record for each door.
        unsafe { item(self.doors, usize::from(number) - 1) }
    }

    #[inline(always)]
    pub fn weather_at(&self, ticks: u32) -> &'static Weather {
        // SAFETY: the loop has `WEATHER_STEPS` entries.
        unsafe { item(self.rain.weather, (ticks / layout::WEATHER_TICKS) as usize % layout::WEATHER_STEPS) }
    }

    /// A texel of the rain map, unless the place is outside it.
    #[inline(always)]
    pub fn rain_texel(&self, column: u32, row: u32) -> Option<&'static Ground> {
        let rain = &self.rain;
        // SAFETY: the rain map has `width` x `height` texels, and this is one of them.
        (column < rain.width && row < rain.height)
            .then(|| unsafe { item(rain.ground, (row * rain.width + column) as usize) })
    }
}

impl Cell {
    #[inline(always)]
    pub fn edges(&self) -> &'static [Edge] {
        // SAFETY: the two fields describe the cell's list of edges.
        unsafe { list(self.edges, self.edge_count.into()) }
    }

    /// The edge to the right of `edge`, or the cell's first edge if that is `None`.
    #[inline(always)]
    pub fn edge_after(&self, edge: Option<&Edge>) -> &'static Edge {
        // SAFETY: both fields hold an edge's address, since no cell is without edges.
        unsafe { at(edge.map_or(self.edges, |edge| edge.next)) }
    }

    #[inline(always)]
    pub fn obstacles(&self) -> &'static [Obstacle] {
        // SAFETY: the two fields describe the cell's list of obstacles.
        unsafe { list(self.obstacles, self.obstacle_count.into()) }
    }

    /// The highest thing in the cell. If there is none, it is the list's end marker, whose `crest` is `LAST`.
    #[inline(always)]
    pub fn first_thing(&self) -> &'static Thing {
        // SAFETY: the field holds the address of a thing or of an end marker. A marker is only the first
        // word of a thing, but more of the ROM follows it, and any bytes are a valid `Thing`.
        unsafe { at(self.things) }
    }

    /// The flats of the ceiling and the floor. One that can never be seen is [`PlaneTexture::SKY`].
    #[inline(always)]
    pub fn flats(&self) -> [PlaneTexture; 2] {
        [PlaneTexture(self.sheets[0]), PlaneTexture(self.sheets[1])]
    }
}

impl Edge {
    #[inline(always)]
    pub fn next(&self) -> &'static Edge {
        // SAFETY: the field holds an edge's address.
        unsafe { at(self.next) }
    }

    /// The top band at one of the levels of [`layout::detail`].
    #[inline(always)]
    pub fn top_band(&self, detail: usize) -> &'static Band {
        // SAFETY: both entries hold the address of a list of one band or more.
        unsafe { at(self.bands[detail % 2]) }
    }

    /// The bands that lead into other cells.
    #[inline(always)]
    pub fn portals(&self) -> impl Iterator<Item = &'static Band> {
        core::iter::successors(Some(self.top_band(layout::detail::FULL)), |band| band.below())
            .filter(|band| band.kind == layout::band::OPENING)
    }
}

impl Band {
    /// Whether the band goes down to `height` or further, wherever its door stands. An edge's last band
    /// reaches every height.
    #[inline(always)]
    pub fn reaches(&self, height: Height) -> bool {
        self.bottom <= height && is_fixed(self.bottom)
    }

    #[inline(always)]
    pub fn below(&self) -> Option<&'static Band> {
        // SAFETY: only an edge's last band has that `bottom`.
        (self.bottom != layout::LAST).then(|| unsafe { self.below_unchecked() })
    }

    /// # Safety
    /// The band must not be its edge's last.
    #[inline(always)]
    pub unsafe fn below_unchecked(&self) -> &'static Band {
        // SAFETY: an edge's bands lie one after another.
        unsafe { item(self as *const Self as Address, 1) }
    }

    /// The cell beyond a portal.
    ///
    /// # Safety
    /// The band's kind must be `OPENING`.
    #[inline(always)]
    pub unsafe fn cell_beyond(&self) -> &'static Cell {
        // SAFETY: a portal's `target` is a cell.
        unsafe { at(self.target) }
    }

    /// In the cell beyond a portal, the edge to the right of the one that rays enter by.
    ///
    /// # Safety
    /// The band's kind must be `OPENING`.
    #[inline(always)]
    pub unsafe fn edge_beyond(&self) -> &'static Edge {
        // SAFETY: a portal's `anchor` is an edge.
        unsafe { at(self.anchor as Address) }
    }

    /// # Safety
    /// The band's kind must be `WALL`.
    #[inline(always)]
    pub unsafe fn surface(&self) -> &'static Surface {
        // SAFETY: a wall's `target` is a surface.
        unsafe { at(self.target) }
    }

    /// # Safety
    /// The band's kind must be `PLANE`.
    #[inline(always)]
    pub unsafe fn flat(&self) -> PlaneTexture {
        PlaneTexture(self.target)
    }
}

impl Thing {
    /// The cell's next thing, or the list's end marker.
    ///
    /// # Safety
    /// This must not be the end marker.
    #[inline(always)]
    pub unsafe fn next(&self) -> &'static Thing {
        // SAFETY: a cell's things and its marker lie one after another; see `Cell::first_thing`.
        unsafe { item(self as *const Self as Address, 1) }
    }

    /// # Safety
    /// This must be a `BILLBOARD` or a `CARD`, and not the end marker.
    #[inline(always)]
    pub unsafe fn surface(&self) -> &'static Surface {
        // SAFETY: for those kinds the field holds a surface's address.
        unsafe { at(self.surface) }
    }

    /// # Safety
    /// This must be a `QUAD`, and not the end marker.
    #[inline(always)]
    pub unsafe fn quad(&self) -> &'static Quad {
        // SAFETY: for that kind the field holds a quad's address.
        unsafe { at(self.surface) }
    }
}

impl Quad {
    #[inline(always)]
    pub fn surface(&self) -> &'static Surface {
        // SAFETY: the field holds a surface's address.
        unsafe { at(self.surface) }
    }
}

/// A point in the axes of a face, whose origin is the face's right end.
#[derive(Clone, Copy)]
pub struct Offset {
    /// The distance along the face. It is negative for a point that is left of the right end.
    pub along: i32,
    /// The distance from the face's line. It is positive on the side that the face is seen from.
    pub inside: i32,
}

impl Offset {
    /// For the face that runs in `direction` to `end`.
    #[inline(always)]
    pub fn new(end: [i32; 2], direction: [i16; 2], point: [i32; 2]) -> Self {
        let to = [point[0] - end[0], point[1] - end[1]];
        let [x, y] = direction.map(i32::from);
        Self { along: dot(to, [x, y]), inside: dot(to, [-y, x]) }
    }
}
