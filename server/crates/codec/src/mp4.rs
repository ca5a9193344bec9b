//! Muxes one H.264 track at a constant frame rate as MP4 (ISO/IEC 14496-12 and -15).
//!
//! The index (`moov`) comes before the pictures (`mdat`), so a film can start to play while it downloads.
//! Writing takes two passes over the access units, and keeps only each one's size in memory. First call
//! [`Mp4::add`] for every access unit. Then write [`Mp4::header`], followed by [`Mp4::sample`] of every
//! access unit.
//!
//! This is written by hand because the `mp4` crate's writer needs a seekable output and puts the index last.
//! The farm already holds every access unit when it muxes, so it can write the index first and the whole file
//! in order, and one video track needs only these few boxes.

use crate::h264::headers::{BT709, HIGH_PROFILE_IDC, SRGB, sequence_parameters};
use crate::nal::{IDR, PPS, SPS, units};
use crate::{CodecError, H264, Settings};

/// The length of a frame in ticks of the track's clock. A thousand makes rates such as 29.97 exact.
const FRAME_TICKS: u32 = 1000;

/// The identity transform, in the fixed-point form of the movie and track headers.
const MATRIX: [u32; 9] = [1 << 16, 0, 0, 0, 1 << 16, 0, 0, 0, 1 << 30];

/// The index of a film, from which the file's header is made.
pub struct Mp4 {
    width: u32,
    height: u32,
    fps: f32,
    /// Ticks of the track's clock per second.
    timescale: u32,
    /// The sequence and the picture parameter set.
    parameters: [Vec<u8>; 2],
    /// The size of each sample in bytes.
    sizes: Vec<u32>,
    /// The numbers of the samples that are keyframes, counted from 1.
    keyframes: Vec<u32>,
}

impl Mp4 {
    /// An empty index for pictures of this size, shown at `fps` frames a second.
    pub fn new(width: u32, height: u32, fps: f64) -> Self {
        let timescale = (fps * f64::from(FRAME_TICKS)).round() as u32;
        Self {
            width,
            height,
            fps: fps as f32,
            timescale,
            parameters: Default::default(),
            sizes: Vec::new(),
            keyframes: Vec::new(),
        }
    }

    /// Indexes the next access unit, given in Annex B form.
    pub fn add(&mut self, access_unit: &[u8]) -> Result<(), CodecError> {
        let mut size = 0;
        let mut is_key = false;
        for (kind, unit) in units(access_unit) {
            if let SPS | PPS = kind {
                let unit = self.corrected(unit);
                let known = &mut self.parameters[usize::from(kind - SPS)];
                if !known.is_empty() && *known != unit {
                    return Err(CodecError::Mp4("the pictures were encoded with different settings"));
                }
                *known = unit;
            } else {
                size += 4 + unit.len() as u32;
                is_key |= kind == IDR;
            }
        }
        if size == 0 || self.parameters.iter().any(|set| set.len() < 4) {
            return Err(CodecError::Mp4("a picture is empty, or comes before its parameter sets"));
        }
        self.sizes.push(size);
        self.keyframes.extend(is_key.then_some(self.sizes.len() as u32));
        Ok(())
    }

    /// Release 0.1.0 declared BT.709's transfer function for the same sRGB pixels. This corrects its parameter
    /// set, so that the chunks that it encoded can be joined to newer ones. Any other set is left as it is.
    fn corrected(&self, set: &[u8]) -> Vec<u8> {
        let settings = Settings { width: self.width, height: self.height, fps: self.fps, threads: 1 };
        let is_mistaken = H264::check(settings).is_ok() && set == sequence_parameters(settings, BT709);
        if is_mistaken { sequence_parameters(settings, SRGB) } else { set.to_vec() }
    }

    /// Converts an access unit to an MP4 sample. Lengths replace the start codes, and the parameter sets are
    /// left out because the header holds them.
    pub fn sample(access_unit: &[u8]) -> Vec<u8> {
        let mut sample = Vec::with_capacity(access_unit.len());
        for (_, unit) in units(access_unit).filter(|(kind, _)| !matches!(*kind, SPS | PPS)) {
            sample.extend((unit.len() as u32).to_be_bytes());
            sample.extend(unit);
        }
        sample
    }

    /// Everything that comes before the first sample.
    pub fn header(&self) -> Result<Vec<u8>, CodecError> {
        let ticks = u32::try_from(self.sizes.len()).ok().and_then(|count| count.checked_mul(FRAME_TICKS));
        let ticks =
            ticks.filter(|&ticks| ticks > 0).ok_or(CodecError::Mp4("there are no frames, or too many"))?;
        let brands = mp4_box(b"ftyp", &[b"isom", &words(&[0x200]), b"isomiso2avc1mp41"]);
        // The `mdat` box gives its size in 64 bits, so the film may pass 4 GiB.
        let length = 16 + self.sizes.iter().map(|&size| u64::from(size)).sum::<u64>();
        let data = [&words(&[1])[..], b"mdat", &length.to_be_bytes()].concat();
        // The index holds the offset of the samples, which depends on the index's own length. So it is built
        // once to be measured and again to be written.
        let start = brands.len() + self.movie(ticks, 0).len() + data.len();
        Ok([brands, self.movie(ticks, start as u32), data].concat())
    }

    /// The `moov` box of a film that lasts `ticks`, and whose samples begin at byte `start` of the file.
    fn movie(&self, ticks: u32, start: u32) -> Vec<u8> {
        let matrix = words(&MATRIX);
        let count = self.sizes.len() as u32;
        // Both `mvhd` and `mdhd` start with the version and flags, two dates, the timescale and the duration.
        let clock = words(&[0, 0, 0, self.timescale, ticks]);
        // The film plays at normal rate and volume, and the next free track number is 2.
        let movie = mp4_box(
            b"mvhd",
            &[&clock, &words(&[1 << 16, 1 << 24, 0, 0]), &matrix, &words(&[0, 0, 0, 0, 0, 0, 2])],
        );
        let size = words(&[self.width << 16, self.height << 16]);
        // Track 1 is enabled and is part of the presentation (flags 3).
        let track = mp4_box(b"tkhd", &[&words(&[3, 0, 0, 1, 0, ticks, 0, 0, 0, 0]), &matrix, &size]);
        // 0x55c4 is the packed language code "und", for undetermined.
        let media = mp4_box(b"mdhd", &[&clock, &words(&[0x55c4 << 16])]);
        let handler = mp4_box(b"hdlr", &[&[0; 8], b"vide", &[0; 12], b"Raincast\0"]);
        let in_this_file =
            mp4_box(b"dinf", &[&mp4_box(b"dref", &[&words(&[0, 1]), &mp4_box(b"url ", &[&words(&[1])])])]);
        let table: &[&[u8]] = &[
            &mp4_box(b"stsd", &[&words(&[0, 1]), &self.description()]),
            &mp4_box(b"stts", &[&words(&[0, 1, count, FRAME_TICKS])]),
            &mp4_box(b"stss", &[&words(&[0, self.keyframes.len() as u32]), &words(&self.keyframes)]),
            // All the samples form one chunk, which `stco` places at `start`.
            &mp4_box(b"stsc", &[&words(&[0, 1, 1, count, 1])]),
            &mp4_box(b"stsz", &[&words(&[0, 0, count]), &words(&self.sizes)]),
            &mp4_box(b"stco", &[&words(&[0, 1, start])]),
        ];
        let info = mp4_box(
            b"minf",
            &[&mp4_box(b"vmhd", &[&words(&[1, 0, 0])]), &in_this_file, &mp4_box(b"stbl", table)],
        );
        mp4_box(
            b"moov",
            &[&movie, &mp4_box(b"trak", &[&track, &mp4_box(b"mdia", &[&media, &handler, &info])])],
        )
    }

    /// The `avc1` sample entry, which tells a player how to set up its decoder.
    fn description(&self) -> Vec<u8> {
        let [sps, pps] =
            self.parameters.each_ref().map(|set| [&(set.len() as u16).to_be_bytes()[..], set].concat());
        // The fields are version 1, the profile and level from the SPS, NAL lengths of four bytes, one SPS
        // and one PPS.
        let fields = [&[1], &self.parameters[0][1..4], &[0xff, 0xe1], &sps, &[1], &pps].concat();
        // The High profile adds 4:2:0 chroma, eight bits for luma and for chroma, and no extensions of the
        // SPS.
        let is_high = self.parameters[0][1] == HIGH_PROFILE_IDC;
        let setup = mp4_box(b"avcC", &[&fields, if is_high { &[0xfd, 0xf8, 0xf8, 0] } else { &[] }]);
        // This declares the primaries, the transfer function and the matrix, in limited range.
        let colour = mp4_box(b"colr", &[b"nclx", &[0, BT709, 0, SRGB, 0, BT709, 0]]);
        let square = mp4_box(b"pasp", &[&words(&[1, 1])]);
        // The entry holds data reference 1, the size and 72 dpi. Then come one frame per sample, an empty
        // compressor name and 24-bit colour.
        let head = words(&[0, 1, 0, 0, 0, 0, self.width << 16 | self.height, 72 << 16, 72 << 16, 0]);
        mp4_box(b"avc1", &[&head, &[0, 1], &[0; 32], &[0, 24, 0xff, 0xff], &setup, &colour, &square])
    }
}

/// An MP4 box: its length, its four-letter type and then the parts.
fn mp4_box(kind: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&(8 + body.len() as u32).to_be_bytes()[..], kind, &body].concat()
}

/// The values as big-endian bytes.
fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}
