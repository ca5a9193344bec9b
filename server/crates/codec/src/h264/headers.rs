//! Parameter sets and slice headers (7.3.2, 7.3.3 and E.1).

use super::bits::{BitWriter, Position, append_unit};
use super::{Profile, Settings, high};
use crate::nal;

/// ITU-T H.273's code for BT.709's primaries, which sRGB shares, and for its matrix and its transfer function.
pub const BT709: u8 = 1;
/// ITU-T H.273's code for sRGB's transfer function, which is the one that the renderer applies.
pub const SRGB: u8 = 13;

/// The `profile_idc` of the High profile.
pub const HIGH_PROFILE_IDC: u8 = 100;

/// The width of `frame_num`. Four bits is the least that the standard allows.
const FRAME_NUMBER_BITS: u32 = 4;

/// The picture parameter set's quantiser. A slice header gives its own as a difference from this.
const BASE_QUANTISER: i32 = 26;

/// The bitrate limit of level 4.2, where many hardware decoders stop. No higher rate is assumed when choosing
/// a level.
const MAX_ASSUMED_KBIT_S: u32 = 50_000;
/// Rows of table A-1. Each holds ten times the level, and its limits on macroblocks per second, macroblocks
/// per frame and kbit/s. Levels under 2.1 are left out because the motion search makes longer vectors than
/// they allow.
const LEVELS: [(u8, u32, u32, u32); 14] = [
    (21, 19_800, 792, 4_000),
    (22, 20_250, 1_620, 4_000),
    (30, 40_500, 1_620, 10_000),
    (31, 108_000, 3_600, 14_000),
    (32, 216_000, 5_120, 20_000),
    (40, 245_760, 8_192, 20_000),
    (41, 245_760, 8_192, 50_000),
    (42, 522_240, 8_704, 50_000),
    (50, 589_824, 22_080, 135_000),
    (51, 983_040, 36_864, 240_000),
    (52, 2_073_600, 36_864, 240_000),
    (60, 4_177_920, 139_264, 240_000),
    (61, 8_355_840, 139_264, 480_000),
    (62, 16_711_680, 139_264, 800_000),
];

/// The lowest level that allows the picture size, the frame rate and a bitrate of one bit per pixel.
fn level(settings: Settings) -> u8 {
    let [columns, rows] = settings.macroblocks().map(|count| count as u32);
    let rate = ((columns * rows) as f32 * settings.fps) as u32;
    let kbit_s = (rate / 1000 * 256).min(MAX_ASSUMED_KBIT_S);
    let fits = |&&(_, max_rate, max_size, max_kbit_s): &&(u8, u32, u32, u32)| {
        let size_fits = columns * rows <= max_size && columns.max(rows).pow(2) <= 8 * max_size;
        size_fits && rate <= max_rate && kbit_s <= max_kbit_s
    };
    LEVELS.iter().find(fits).unwrap_or(&LEVELS[LEVELS.len() - 1]).0
}

/// Appends the sequence and picture parameter sets. They depend only on the size, the frame rate and the
/// profile, so streams that share those can be joined.
pub fn append_parameter_sets(settings: Settings, profile: Profile, out: &mut Vec<u8>) {
    append(out, |bits| sequence_parameter_set(bits, settings, profile, SRGB));
    append(out, |bits| picture_parameter_set(bits, profile));
}

/// The Constrained Baseline sequence parameter set that declares this transfer function, without a start
/// code.
pub fn sequence_parameters(settings: Settings, transfer: u8) -> Vec<u8> {
    let mut out = Vec::new();
    append(&mut out, |bits| sequence_parameter_set(bits, settings, Profile::ConstrainedBaseline, transfer));
    nal::units(&out).flat_map(|(_, unit)| unit).copied().collect()
}

fn append(out: &mut Vec<u8>, write: impl FnOnce(&mut BitWriter)) {
    let mut buffer = [0; 64];
    let mut bits = BitWriter { buffer: &mut buffer, position: Position::default() };
    write(&mut bits);
    let length = bits.finish();
    append_unit(&buffer[..length], out);
}

/// Writes a NAL unit's first byte. Every unit is marked as used for reference.
fn unit_header(bits: &mut BitWriter, kind: u8) {
    bits.put((3 << 5 | kind).into(), 8);
}

fn sequence_parameter_set(bits: &mut BitWriter, settings: Settings, profile: Profile, transfer: u8) {
    let [columns, rows] = settings.macroblocks().map(|count| count as u32);
    unit_header(bits, nal::SPS);
    let [profile_idc, constraints] = match profile {
        Profile::ConstrainedBaseline => [66, 0b1100_0000], // constraint_set0 and 1: Constrained
        Profile::High => [HIGH_PROFILE_IDC, 0],
    };
    bits.put(profile_idc.into(), 8);
    bits.put(constraints.into(), 8);
    bits.put(level(settings).into(), 8);
    bits.unsigned(0); // seq_parameter_set_id
    if profile == Profile::High {
        bits.unsigned(1); // chroma_format_idc: 4:2:0
        bits.unsigned(0); // bit_depth_luma_minus8
        bits.unsigned(0); // bit_depth_chroma_minus8
        bits.put(0, 2); // no lossless mode or scaling matrices
    }
    bits.unsigned(FRAME_NUMBER_BITS - 4);
    bits.unsigned(2); // pic_order_cnt_type: shown in the order sent
    bits.unsigned(1); // max_num_ref_frames
    bits.flag(false); // gaps_in_frame_num_value_allowed_flag
    bits.unsigned(columns - 1);
    bits.unsigned(rows - 1);
    bits.flag(true); // frame_mbs_only_flag
    bits.flag(true); // direct_8x8_inference_flag
    let crop = [0, 16 * columns - settings.width, 0, 16 * rows - settings.height];
    bits.flag(crop != [0; 4]);
    if crop != [0; 4] {
        crop.iter().for_each(|pixels| bits.unsigned(pixels / 2));
    }
    bits.flag(true); // vui_parameters_present_flag
    vui_parameters(bits, transfer);
}

/// Writes the video usability information (E.1.1).
fn vui_parameters(bits: &mut BitWriter, transfer: u8) {
    bits.flag(true); // aspect_ratio_info_present_flag
    bits.put(1, 8); // square pixels
    bits.flag(false); // overscan_info_present_flag
    bits.flag(true); // video_signal_type_present_flag
    bits.put(5, 3); // video_format: unspecified
    bits.flag(false); // video_full_range_flag
    bits.flag(true); // colour_description_present_flag
    bits.put(BT709.into(), 8); // colour_primaries
    bits.put(transfer.into(), 8); // transfer_characteristics
    bits.put(BT709.into(), 8); // matrix_coefficients
    bits.flag(true); // chroma_loc_info_present_flag
    bits.unsigned(1); // chroma_sample_loc_type_top_field: centred among its four pixels
    bits.unsigned(1); // chroma_sample_loc_type_bottom_field: the same
    bits.put(0, 4); // no timing, buffer models or picture structure
    // Without the restrictions a decoder may hold pictures back, in case they need reordering.
    bits.flag(true); // bitstream_restriction_flag
    bits.flag(true); // motion_vectors_over_pic_boundaries_flag
    bits.unsigned(0); // max_bytes_per_pic_denom: no limit
    bits.unsigned(0); // max_bits_per_mb_denom: no limit
    bits.unsigned(13); // log2_max_mv_length_horizontal
    bits.unsigned(10); // log2_max_mv_length_vertical
    bits.unsigned(0); // max_num_reorder_frames
    bits.unsigned(1); // max_dec_frame_buffering
}

fn picture_parameter_set(bits: &mut BitWriter, profile: Profile) {
    unit_header(bits, nal::PPS);
    bits.unsigned(0); // pic_parameter_set_id
    bits.unsigned(0); // seq_parameter_set_id
    bits.flag(profile == Profile::High); // entropy_coding_mode_flag: CABAC, or else CAVLC
    bits.flag(false); // bottom_field_pic_order_in_frame_present_flag
    bits.unsigned(0); // num_slice_groups_minus1
    bits.unsigned(0); // num_ref_idx_l0_default_active_minus1
    bits.unsigned(0); // num_ref_idx_l1_default_active_minus1
    bits.put(0, 3); // no weighted prediction
    bits.signed(BASE_QUANTISER - 26);
    bits.signed(0); // pic_init_qs_minus26
    bits.signed(0); // chroma_qp_index_offset
    bits.flag(false); // deblocking_filter_control_present_flag: always on, and across slices
    bits.flag(false); // constrained_intra_pred_flag
    bits.flag(false); // redundant_pic_cnt_present_flag
    if profile == Profile::High {
        bits.flag(true); // transform_8x8_mode_flag
        bits.flag(false); // pic_scaling_matrix_present_flag
        bits.signed(0); // second_chroma_qp_index_offset
    }
}

/// The fields of the slice header that all slices of a picture share.
#[derive(Clone, Copy, Default)]
pub struct Header {
    pub profile: Profile,
    /// Whether the picture is a keyframe (an IDR picture).
    pub key: bool,
    /// `frame_num`, which counts the pictures since the last keyframe.
    pub number: u8,
    /// `idr_pic_id`, which must differ between one keyframe and the next.
    pub key_id: u8,
    pub quantiser: u8,
}

impl Header {
    pub fn write(self, bits: &mut BitWriter, first_macroblock: usize) {
        unit_header(bits, if self.key { nal::IDR } else { nal::SLICE });
        bits.unsigned(first_macroblock as u32);
        bits.unsigned(if self.key { 7 } else { 5 }); // slice_type: all I, or all P
        bits.unsigned(0); // pic_parameter_set_id
        bits.put(u64::from(self.number) % (1 << FRAME_NUMBER_BITS), FRAME_NUMBER_BITS);
        if self.key {
            bits.unsigned(self.key_id.into());
            bits.put(0, 2); // earlier pictures are shown; a short-term reference
        } else {
            bits.put(0, 3); // the default count, order and marking of references
        }
        let is_cabac = self.profile == Profile::High;
        if is_cabac && !self.key {
            bits.unsigned(high::INIT_IDC);
        }
        bits.signed(i32::from(self.quantiser) - BASE_QUANTISER);
        if is_cabac {
            bits.align_with_ones();
        }
    }
}
