//! Builds a native grid and its legend. Every importer of a grid format ends by filling one of these.

use std::collections::{BTreeMap, HashMap};

use super::Coord;
use crate::map::{Cell, Grid};
use crate::{MapError, limits};

/// The most kinds of cell in an imported grid. It is more than any hand-made map has, and far fewer than
/// there are characters to name them by.
pub const MAX_KINDS: usize = 4096;

/// The size of a direct-mapped cache of keys, which saves hashing each of millions of cells. A prime spreads
/// keys that differ only in their high bits.
const CACHE_SLOTS: usize = 251;

/// A grid whose kinds of cell have not been given their characters yet.
pub struct GridBuilder {
    pub width: usize,
    pub height: usize,
    /// Indices into `kinds`, row by row.
    cells: Vec<u16>,
    kinds: Vec<CellKind>,
}

/// A kind of cell, which becomes one entry of the legend.
pub struct CellKind {
    /// The character to use for it in the rows, if no other kind has taken that.
    pub mark: char,
    pub cell: Cell,
    /// Whether this is ground beyond the level's walls. It can be walked on, but the spawn is put there only
    /// as a last resort.
    pub outside: bool,
}

impl CellKind {
    pub fn new(mark: char, cell: Cell) -> Self {
        Self { mark, cell, outside: false }
    }
}

/// The error for a grid with more than [`MAX_KINDS`] kinds of cell.
pub fn too_many_kinds() -> MapError {
    MapError::new(format!("the map is over the limit of {MAX_KINDS} kinds of cell"))
}

impl GridBuilder {
    /// Takes one key for each cell, row by row. Cells with equal keys are of the same kind, and `kind` is
    /// called once for each distinct key.
    pub fn new(
        width: usize,
        height: usize,
        keys: impl Iterator<Item = u64>,
        mut kind: impl FnMut(u64) -> CellKind,
    ) -> Result<Self, MapError> {
        limits::check_grid(width, height)?;
        let mut cells = Vec::with_capacity(width * height);
        let mut kinds = Vec::new();
        let mut known = HashMap::new();
        let mut recent = [None; CACHE_SLOTS];
        for key in keys {
            let slot = &mut recent[(key % CACHE_SLOTS as u64) as usize];
            cells.push(match *slot {
                Some((cached, index)) if cached == key => index,
                _ if kinds.len() > MAX_KINDS => return Err(too_many_kinds()),
                _ => {
                    let index = *known.entry(key).or_insert_with(|| {
                        kinds.push(kind(key));
                        kinds.len() as u16 - 1
                    });
                    *slot = Some((key, index));
                    index
                }
            });
        }
        assert_eq!(cells.len(), width * height, "one key a cell");
        Ok(Self { width, height, cells, kinds })
    }

    /// The kind of a cell, or `None` beyond the grid's edge.
    pub fn kind(&self, Coord { x, y }: Coord) -> Option<&CellKind> {
        let inside = (x as usize) < self.width && (y as usize) < self.height;
        inside.then(|| &self.kinds[self.cells[y as usize * self.width + x as usize] as usize])
    }

    /// Whether a cell is in the grid and is neither a wall nor a door.
    pub fn is_open(&self, cell: Coord) -> bool {
        self.kind(cell).is_some_and(|kind| kind.cell.wall.is_none() && kind.cell.door.is_none())
    }

    pub fn is_wall(&self, cell: Coord) -> bool {
        self.kind(cell).is_some_and(|kind| kind.cell.wall.is_some())
    }

    /// For each cell, whether its kind passes the test.
    pub fn select(&self, test: impl Fn(&CellKind) -> bool) -> Vec<bool> {
        let passes: Vec<bool> = self.kinds.iter().map(test).collect();
        self.cells.iter().map(|&kind| passes[kind as usize]).collect()
    }

    /// Gives each kind a character, and writes out the rows.
    pub fn into_grid(self) -> Grid {
        let wanted: Vec<char> = self.kinds.iter().map(|kind| kind.mark).collect();
        // When ASCII runs out, the CJK block supplies thousands of printable characters of equal width.
        let spare = ('1'..='9').chain('a'..='z').chain('A'..='Z').chain('\u{4e00}'..='\u{9fff}');
        let mut spare = spare.filter(|mark| !wanted.contains(mark));
        let mut legend = BTreeMap::new();
        let mut marks = Vec::new();
        for CellKind { mark, cell, .. } in self.kinds {
            let free = (mark == ' ' || mark.is_ascii_graphic()) && !"\"\\".contains(mark);
            let mark = match legend.get(&mark) {
                None if free => mark,
                Some(same) if *same == cell => mark,
                _ => spare.next().expect("there are more characters than kinds"),
            };
            legend.insert(mark, cell);
            marks.push(mark);
        }
        let row = |row: &[u16]| row.iter().map(|&kind| marks[kind as usize]).collect();
        Grid { legend, rows: self.cells.chunks(self.width).map(row).collect() }
    }
}
