//! An H.264 encoder for the Constrained Baseline and High profiles, in Annex B form. Each picture gives one
//! access unit at once.
//!
//! It is written by hand because neither of the usual libraries fits. x264 is under the GPL, and Raincast is
//! under MIT or Apache-2.0. OpenH264 took about half as long again as x264 on rendered frames, with a flat
//! profile that left nothing to tune, and it needs nasm and a C++ compiler. The tests use its decoder as an
//! independent check.
//!
//! `slice` drives the work on each macroblock: `motion` and `intra` predict it, `residual` and `transform`
//! code what the prediction missed, and `macroblock` and `cavlc` write the syntax. Then `deblock` and
//! `reference` prepare the reconstructed picture for the next one to be predicted from. `tile` and `simd`
//! hold the vector layouts and operations that all of them use. For the High profile, `high` takes the place
//! of `slice` and of the coding below it, and shares the rest.
//!
//! `docs/encoder.md` describes the method. Numbers of sections and tables are those of ITU-T H.264.

// Loops over vectors use indices, because an iterator's closure that is not inlined would be compiled
// without the chosen instruction set.
#![allow(clippy::needless_range_loop)]

mod bits;
mod cavlc;
mod codes;
mod deblock;
mod frame;
pub(crate) mod headers;
mod high;
mod intra;
mod macroblock;
mod motion;
mod reference;
mod residual;
mod simd;
mod slice;
mod tile;
mod transform;

use std::ops::RangeInclusive;

use fearless_simd::Level;
use raincast_resolution::Size;

use self::frame::{Frame, Layout, PADDING};
use self::headers::Header;
use self::reference::{MAX_OVERHANG, Reference};
use self::simd::{Simd, dispatch};
use self::slice::{Band, MacroblockInfo, Slice};
use crate::rate_control::RateControl;
use crate::{CodecError, Picture, Quality};

/// Rate control's first guess at a keyframe's size. It matters only until a few pictures have been measured.
const GUESSED_KEY_BITS_PER_PIXEL: f32 = 0.7;

/// The quantisers that rate control may choose. The lowest is already nearly lossless.
const QUANTISERS: RangeInclusive<u8> = 18..=48;

/// What stays fixed for the life of an [`H264`] encoder.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The width in pixels. It must be even, and at least [`H264::MIN_SIDE`].
    pub width: u32,
    /// The height in pixels, under the same rules.
    pub height: u32,
    /// Frames a second. This only decides the level that the stream declares.
    pub fps: f32,
    /// The picture is cut into up to this many slices, which rayon's current pool encodes side by side.
    pub threads: u16,
}

impl Settings {
    /// The number of macroblocks across and down.
    fn macroblocks(self) -> [usize; 2] {
        [self.width, self.height].map(|side| side.div_ceil(16) as usize)
    }
}

/// The set of H.264's coding tools that a stream uses, all of which its decoder must have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// The profile that every decoder has, and the quicker one to encode.
    #[default]
    ConstrainedBaseline,
    /// Takes fewer bits for the same quality. Pictures are still never reordered.
    High,
}

/// An H.264 encoder for pictures of one size. Each picture is predicted from the one before it.
pub struct H264 {
    settings: Settings,
    profile: Profile,
    /// The vectors from [`H264::set_motion`] for the next picture, or none.
    true_motion: Vec<[i16; 2]>,
    /// The SIMD instruction set to use.
    instructions: Level,
    rate_control: RateControl,
    /// The slice header of the previous picture.
    header: Option<Header>,
    /// The `idr_pic_id` of the first keyframe.
    first_key_id: u8,
    /// What was chosen for each macroblock of the previous picture.
    infos: Vec<MacroblockInfo>,
    /// The buffer that a picture is reconstructed into. Afterwards it is swapped with the reference's frame.
    reconstruction: Frame,
    reference: Reference,
    /// Whether the reference has been deblocked and interpolated since the previous picture.
    prepared: bool,
    slices: Vec<Slice>,
}

impl H264 {
    /// The least width or height, which is one macroblock.
    pub const MIN_SIDE: u32 = 16;

    /// Makes an encoder, or refuses a size that is odd, too small or over the frame limit.
    pub fn new(settings: Settings) -> Result<Self, CodecError> {
        let Settings { width, height, .. } = settings;
        Self::check(settings)?;
        let layout = Layout::new(settings.macroblocks());
        let slices = layout.rows.div_ceil(layout.rows.div_ceil(settings.threads.max(1).into()));
        Ok(Self {
            settings,
            profile: Profile::default(),
            true_motion: Vec::new(),
            instructions: Level::new(),
            rate_control: RateControl::new(width * height, GUESSED_KEY_BITS_PER_PIXEL, QUANTISERS),
            header: None,
            first_key_id: 1,
            infos: vec![MacroblockInfo::default(); layout.columns * layout.rows],
            reconstruction: Frame::new(layout),
            reference: Reference::new(layout),
            prepared: true,
            slices: (0..slices).map(|_| Slice::default()).collect(),
        })
    }

    pub(crate) fn check(Settings { width, height, .. }: Settings) -> Result<(), CodecError> {
        // The error holds a `&'static str`, so these messages spell the limits out.
        const { assert!(Self::MIN_SIDE == 16 && Size::MAX.width == 3840 && Size::MAX.height == 2160) };
        let refuse = |why| Err(CodecError::Size { width, height, why });
        if width % 2 == 1 || height % 2 == 1 || width.min(height) < Self::MIN_SIDE {
            return refuse("H.264 needs even sides of at least 16");
        }
        if !(Size { width, height }).is_within_limit_either_way() {
            return refuse("H.264 goes up to 3840x2160");
        }
        Ok(())
    }

    /// Uses only the instructions that every processor of this family has. The bytes are the same.
    pub fn with_baseline_instructions(self) -> Self {
        Self { instructions: Level::baseline(), ..self }
    }

    /// Sets the number of the first keyframe, from which the others count up. H.264 requires two keyframes in a
    /// row to have different numbers, which matters where the output follows that of another encoder.
    pub fn with_first_key_id(self, first_key_id: u8) -> Self {
        Self { first_key_id, ..self }
    }

    /// Sets the profile, which is Constrained Baseline by default. If it differs from that of the previous
    /// picture, the next one is a keyframe.
    pub fn with_profile(self, profile: Profile) -> Self {
        Self { profile, ..self }
    }

    /// Tells the encoder how the next picture has moved, which spares the High profile part of its search.
    ///
    /// There is one vector for each 16x16 macroblock, in raster order. It leads from the block's centre in
    /// the next picture to where that surface was in the previous one, in quarter pixels to the right and
    /// down. The vectors apply to that one picture only. They are hints, so wrong ones cost only bits and
    /// time. A slice of the wrong length is ignored, and Constrained Baseline ignores them all.
    pub fn set_motion(&mut self, vectors: &[[i16; 2]]) {
        if vectors.len() == self.infos.len() {
            vectors.clone_into(&mut self.true_motion);
        }
    }

    pub fn settings(&self) -> Settings {
        self.settings
    }

    /// Appends the coded picture to `out`, and returns whether it is a keyframe. The first picture is one,
    /// and `key` asks for another. A keyframe starts with its parameter sets.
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
        let key = key || self.header.is_none_or(|last| last.profile != self.profile);
        let last = self.header.unwrap_or_default();
        let start = out.len();
        let quantiser = self.rate_control.quantiser(quality, key);
        let header = Header {
            profile: self.profile,
            key,
            number: if key { 0 } else { last.number.wrapping_add(1) },
            key_id: self.header.map_or(self.first_key_id, |last| last.key_id.wrapping_add(key.into())),
            quantiser,
        };
        if key {
            headers::append_parameter_sets(self.settings, self.profile, out);
        } else {
            self.prepare();
        }
        self.encode_slices(header, picture);
        self.slices.iter().for_each(|slice| bits::append_unit(&slice.unit, out));
        std::mem::swap(&mut self.reconstruction, &mut self.reference.frame);
        self.header = Some(header);
        self.prepared = false;
        self.true_motion.clear();
        self.rate_control.record(quantiser, key, out.len() - start);
        Ok(key)
    }

    /// Encodes the first slice on this thread, and any others on rayon's current pool.
    fn encode_slices(&mut self, header: Header, picture: Picture) {
        let instructions = self.instructions;
        let true_motion = &self.true_motion[..];
        let predictor = &self.reference.predictor();
        let rows = predictor.layout.rows.div_ceil(self.slices.len());
        let parts =
            self.reconstruction.bands(rows).zip(self.infos.chunks_mut(rows * predictor.layout.columns));
        let bands = (0..).step_by(rows).zip(parts).map(|(first_row, (planes, infos))| Band {
            first_row,
            planes,
            infos,
        });
        let encode = move |(slice, band): (&mut Slice, Band)| {
            dispatch!(instructions, s => match header.profile {
                Profile::ConstrainedBaseline => slice.encode(s, header, picture, predictor, band),
                Profile::High => high::encode(s, header, picture, predictor, true_motion, band, &mut slice.unit),
            });
        };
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
            dispatch!(self.instructions, s => self.filter_reference(s))
        }
    }

    /// Deblocks, pads and interpolates the previous picture. It takes one row of macroblocks through all
    /// three steps while that row is in the cache.
    fn filter_reference<S: Simd>(&mut self, s: S) {
        let rows = self.reconstruction.layout.rows;
        let deblocking = self.header.is_some_and(|header| header.quantiser >= deblock::FIRST_QUANTISER);
        let mut interpolated = PADDING[1] - MAX_OVERHANG;
        for row in 0..=rows {
            if deblocking && row < rows {
                deblock::filter_row(s, &mut self.reference.frame, &self.infos, row);
            }
            if row > 0 {
                self.reference.frame.pad_edges(row - 1..row);
                // The interpolation filter reads three rows ahead, so it stops that far short of the finished
                // rows.
                let ready = PADDING[1] + 16 * row - 3 + if row == rows { PADDING[1] } else { 0 };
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
