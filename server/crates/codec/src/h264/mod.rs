//! H.264, Constrained Baseline in Annex B form: one picture in, one access unit out, never reordered.
//!
//! `docs/encoder.md` describes the method. Numbers of sections and tables are those of ITU-T H.264.

// Loops over vectors index several arrays, and iterators' closures would miss the chosen instruction set.
#![allow(clippy::needless_range_loop)]

mod bits;
mod cavlc;
mod codes;
mod deblock;
mod frame;
mod headers;
mod intra;
mod lanes;
mod macroblock;
mod motion;
mod reference;
mod residual;
mod slice;
mod tile;
mod transform;

use fearless_simd::Level;
use raincast_resolution::Size;

use self::frame::{Frame, Layout, MARGIN};
use self::headers::Header;
use self::lanes::{Simd, dispatch};
use self::reference::{REACH, Reference};
use self::slice::{Band, Slice, Summary};
use crate::budget::Budget;
use crate::{CodecError, Picture, Quality};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// Even, and at least [`H264::MIN_SIDE`].
    pub width: u32,
    pub height: u32,
    /// Decides the level that the stream declares.
    pub fps: f32,
    /// The picture is cut into up to this many slices, which rayon's current pool encodes side by side.
    pub threads: u16,
}

impl Settings {
    /// Across and down.
    fn macroblocks(self) -> [usize; 2] {
        [self.width, self.height].map(|side| side.div_ceil(16) as usize)
    }
}

pub struct H264 {
    settings: Settings,
    instructions: Level,
    budget: Budget,
    /// Of the last picture.
    header: Option<Header>,
    summaries: Vec<Summary>,
    /// Where a picture is decoded to. It then changes places with the reference's frame.
    spare: Frame,
    reference: Reference,
    prepared: bool,
    slices: Vec<Slice>,
}

impl H264 {
    pub const MIN_SIDE: u32 = 16;

    pub fn new(settings: Settings) -> Result<Self, CodecError> {
        let Settings { width, height, .. } = settings;
        let refuse = |why| Err(CodecError::Size { width, height, why });
        if width % 2 == 1 || height % 2 == 1 || width.min(height) < Self::MIN_SIDE {
            return refuse("H.264 needs even sides of at least 16");
        }
        if !(Size { width, height }).is_within_limit_either_way() {
            return refuse("H.264 goes up to 3840x2160");
        }
        let layout = Layout::new(settings.macroblocks());
        let slices = layout.rows.div_ceil(layout.rows.div_ceil(settings.threads.max(1).into()));
        Ok(Self {
            settings,
            instructions: Level::new(),
            budget: Budget::new(width * height, 0.7, 18..=48),
            header: None,
            summaries: vec![Summary::default(); layout.columns * layout.rows],
            spare: Frame::new(layout),
            reference: Reference::new(layout),
            prepared: true,
            slices: (0..slices).map(|_| Slice::default()).collect(),
        })
    }

    /// Uses only the instructions that every processor of this family has. The bytes are the same.
    pub fn with_baseline_instructions(self) -> Self {
        Self { instructions: Level::baseline(), ..self }
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Appends the coded picture to `out`, and says whether it is a keyframe: the first is, and those
    /// asked for. A keyframe starts with its parameter sets.
    pub fn encode(
        &mut self,
        picture: Picture,
        quality: Quality,
        key: bool,
        out: &mut Vec<u8>,
    ) -> Result<bool, CodecError> {
        if [picture.width, picture.height] != [self.settings.width, self.settings.height] {
            return Err(picture.refuse("the encoder was made for another size"));
        }
        picture.planes()?;
        let (key, last, start) = (key || self.header.is_none(), self.header.unwrap_or_default(), out.len());
        let quantiser = self.budget.quantiser(quality, key);
        let header = Header {
            key,
            number: if key { 0 } else { last.number.wrapping_add(1) },
            key_id: last.key_id.wrapping_add(key.into()),
            quantiser,
        };
        if key {
            headers::append_parameter_sets(self.settings, out);
        } else {
            self.prepare();
        }
        self.encode_slices(header, picture);
        self.slices.iter().for_each(|slice| bits::append_unit(slice.unit(), out));
        std::mem::swap(&mut self.spare, &mut self.reference.frame);
        (self.header, self.prepared) = (Some(header), false);
        self.budget.spent(quantiser, key, out.len() - start);
        Ok(key)
    }

    fn encode_slices(&mut self, header: Header, picture: Picture) {
        let (instructions, predictor) = (self.instructions, &self.reference.predictor());
        let rows = predictor.layout.rows.div_ceil(self.slices.len());
        let parts = self.spare.bands(rows).zip(self.summaries.chunks_mut(rows * predictor.layout.columns));
        let bands = (0..).step_by(rows).zip(parts).map(|(first_row, (planes, summaries))| Band {
            first_row,
            planes,
            summaries,
        });
        let encode = move |(slice, band): (&mut Slice, Band)| dispatch!(instructions, s => slice.encode(s, header, picture, predictor, band));
        let mut jobs = self.slices.iter_mut().zip(bands);
        let first = jobs.next().expect("a slice");
        if rows == predictor.layout.rows {
            return encode(first);
        }
        rayon::in_place_scope(|scope| {
            jobs.for_each(|job| scope.spawn(move |_| encode(job)));
            encode(first);
        });
    }

    /// Does the part of the next picture's work that needs only the last one. Calling this once a picture
    /// has been sent takes that part out of the next one's delay; otherwise [`H264::encode`] does it.
    pub fn prepare(&mut self) {
        if !std::mem::replace(&mut self.prepared, true) {
            dispatch!(self.instructions, s => self.filter(s))
        }
    }

    /// Deblocks, extends and interpolates the last picture, a row at a time while that is in the cache.
    fn filter<S: Simd>(&mut self, s: S) {
        let rows = self.spare.layout.rows;
        let deblocking = self.header.is_some_and(|header| header.quantiser >= deblock::FIRST_QUANTISER);
        let mut interpolated = MARGIN[1] - REACH;
        for row in 0..=rows {
            if deblocking && row < rows {
                deblock::filter_row(s, &mut self.reference.frame, &self.summaries, row);
            }
            if row > 0 {
                self.reference.frame.extend_edges(row - 1..row);
                // The filter reads three rows ahead.
                let ready = MARGIN[1] + 16 * row - 3 + if row == rows { MARGIN[1] } else { 0 };
                self.reference.interpolate(s, interpolated..ready);
                interpolated = ready;
            }
        }
    }

    /// The last picture exactly as a decoder shows it, in the form of [`Picture::pixels`].
    pub fn decoded(&mut self) -> Vec<u8> {
        self.prepare();
        self.reference.frame.cropped(self.settings.width as usize, self.settings.height as usize)
    }
}
