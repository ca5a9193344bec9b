//! Streaks as a list, for a client to draw: clipped by the picture's depth, and ranked by how much they show.

use glam::{Vec2, Vec3};

use crate::BlockDepths;
use crate::backdrop::Backdrop;
use crate::tuning::LUMA;

/// The samples of colour down a piece of streak.
pub(crate) const PIECE_SAMPLES: usize = 8;
/// A long streak is lit in this many pieces.
const PIECES: usize = 4;

/// A streak of average width covers about this much of each of the pixels that it brightens most.
const TYPICAL_COVERAGE: f32 = 0.75;
/// A piece that changes the picture by less than this is left out. It is the weight of one pixel that changes by
/// 24 code values, or of 36 that change by 4.
const MIN_WEIGHT: f32 = (24.0 / 255.0) * (24.0 / 255.0);
/// A list that may be longer than this takes fainter pieces too.
const USUAL_LENGTH: f32 = 2000.0;

/// The weight below which a piece is not worth considering for a list of up to `most` streaks.
pub(crate) fn least_weight(most: usize) -> f32 {
    MIN_WEIGHT * (USUAL_LENGTH / most as f32).min(1.0)
}

/// What [`Renderer::render_apart`](crate::Renderer::render_apart) gives beside the picture.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Apart {
    /// The streaks that the picture lacks, with those first that show more.
    pub streaks: Vec<Streak>,
    pub blocks: BlockDepths,
}

/// One drop's streak, in pixels.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Streak {
    /// A number that stays with the drop from frame to frame. A few drops far apart may share one, and
    /// the shortest streaks all have 0.
    pub id: u32,
    /// The middle of its top edge.
    pub start: Vec2,
    /// The middle of its bottom edge.
    pub end: Vec2,
    /// It is at least 1.
    pub width: f32,
    /// Its mean colour in linear light, scaled to a luminance of 1.
    pub color: Vec3,
    /// The luminance that it adds to a pixel that it covers, from top to bottom. It is 0 where the streak is hidden.
    pub profile: [f32; Self::SAMPLES],
    /// About the sum of the squared changes that it makes to the picture's values, where white is 1.
    pub weight: f32,
}

impl Streak {
    pub const SAMPLES: usize = PIECES * PIECE_SAMPLES;
}

/// Where a piece of streak lies.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    pub id: u32,
    /// This is 0 for a whole streak, and 1 to 4 for the quarters of a long one.
    pub quarter: u32,
    pub depth: f32,
    pub start: Vec2,
    /// The step from its top to its bottom.
    pub step: Vec2,
    pub width: f32,
}

/// A piece of streak that shows.
pub(crate) struct VisiblePiece {
    placement: Placement,
    luminance: [f32; PIECE_SAMPLES],
    /// The sum of the colours of its samples that are not hidden.
    color: Vec3,
    /// How far to the right its highlight lies, summed over those samples in proportion to their luminance.
    aside: f32,
    weight: f32,
}

impl Backdrop {
    /// Clips a piece, and appends it to `out` if it weighs enough. `samples` holds either one sample for all of
    /// it, or all eight. Each is a colour, and how far to the right the highlight lies.
    #[inline]
    pub(crate) fn weigh<const N: usize>(
        &self,
        placement: Placement,
        samples: [(Vec3, f32); N],
        least_weight: f32,
        out: &mut Vec<VisiblePiece>,
    ) {
        let Self { width: columns, height: rows, .. } = *self;
        let area = placement.width * placement.step.y / N as f32;
        let mut luminance = samples.map(|(color, _)| color.dot(LUMA));
        // A piece shows most in front of black.
        if luminance.iter().sum::<f32>() * TYPICAL_COVERAGE * area < least_weight {
            return;
        }
        let mut piece =
            VisiblePiece { placement, luminance: [0.0; _], color: Vec3::ZERO, aside: 0.0, weight: 0.0 };
        for (sample, (color, aside)) in samples.into_iter().enumerate() {
            let at = placement.start + placement.step * ((sample as f32 + 0.5) / N as f32);
            // A sample outside the picture takes the depth at its edge, as some of its rows may be inside.
            let (depth, behind) = self.at(at);
            if depth <= placement.depth {
                luminance[sample] = 0.0;
                continue;
            }
            piece.color += color;
            piece.aside += aside * luminance[sample];
            if at.min_element() >= 0.0 && at.x < columns as f32 && at.y < rows as f32 {
                // A square root stands in for the transfer function.
                let lit = (behind + luminance[sample] * TYPICAL_COVERAGE).min(1.0).sqrt();
                piece.weight += (lit - behind.min(1.0).sqrt()).powi(2) * area;
            }
        }
        // A faint quarter may belong to a streak that is bright elsewhere.
        if piece.weight >= if placement.quarter == 0 { least_weight } else { least_weight / PIECES as f32 } {
            piece.luminance = std::array::from_fn(|sample| luminance[sample % N]);
            out.push(piece);
        }
    }
}

/// Joins pieces into streaks, and returns the `most` that show most, with those first that show more.
pub(crate) fn join(pieces: &[Vec<VisiblePiece>], most: usize) -> Vec<Streak> {
    // The quarters of one streak have exactly the same depth.
    let drop_of = |piece: &VisiblePiece| {
        u64::from(piece.placement.depth.to_bits()) << 32 | u64::from(piece.placement.id)
    };
    let mut sorted: Vec<_> = pieces.iter().flatten().map(|piece| (drop_of(piece), piece)).collect();
    sorted.sort_unstable_by_key(|(drop, piece)| (*drop, piece.placement.quarter));
    let drops = sorted.chunk_by(|a, b| a.0 == b.0);
    let mut weighed: Vec<_> =
        drops.map(|drop| (drop.iter().map(|(_, piece)| piece.weight).sum::<f32>(), drop)).collect();
    // Positive floats sort as their bits do.
    weighed.sort_unstable_by_key(|(weight, drop)| (!weight.to_bits(), drop[0].0));
    weighed.truncate(most);
    weighed
        .into_iter()
        .map(|(weight, drop)| streak(drop.iter().map(|(_, piece)| *piece), drop[0].1.placement, weight))
        .collect()
}

fn streak<'a>(pieces: impl Iterator<Item = &'a VisiblePiece>, first: Placement, weight: f32) -> Streak {
    let mut profile = [0.0; Streak::SAMPLES];
    let mut color = Vec3::ZERO;
    let mut aside = 0.0;
    for piece in pieces {
        match piece.placement.quarter as usize {
            0 => profile = std::array::from_fn(|sample| piece.luminance[sample / PIECES]),
            quarter => {
                profile[(quarter - 1) * PIECE_SAMPLES..][..PIECE_SAMPLES].copy_from_slice(&piece.luminance)
            }
        }
        color += piece.color;
        aside += piece.aside;
    }
    let Placement { id, quarter, step, width, .. } = first;
    let luminance = color.dot(LUMA);
    // A listed streak is straight, so it lies where its highlight does on average.
    let start = first.start - step * quarter.saturating_sub(1) as f32 + Vec2::X * (aside / luminance);
    let end = start + step * if quarter == 0 { 1.0 } else { PIECES as f32 };
    Streak { id, start, end, width, color: color / luminance, profile, weight }
}
