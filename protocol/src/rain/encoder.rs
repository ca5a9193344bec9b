//! Chooses the streaks of each layer, and how each is sent, by weighing what it shows against its bits.

use super::MAX_STREAKS;
use super::bits::Counter;
use super::streak::{Brightness, Line, Look, Place, Streak};
use super::syntax::{self, FALL_BITS, FALL_UNIT, Motion};

/// A new streak's bits count for this share of themselves, because later layers can continue it cheaply.
const NEW_DISCOUNT: f32 = 0.6;
/// The same for a new look on a continued streak.
const LOOK_DISCOUNT: f32 = 0.8;
/// The bits that a new streak's gap and slant take beyond their least, which are known only once all are chosen.
const NEIGHBOUR_BITS: u32 = 4;
/// The most bits of a layer's own fields.
const HEADER_BITS: usize = 64;
/// The price of a bit is searched for between these weights, by halving the range of its logarithm this often.
const PRICES: [f32; 2] = [1e-5, 1e3];
const SEARCH_STEPS: u32 = 10;

/// A streak that may go into a layer.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    /// A number that stays with its drop from frame to frame, or 0 if it has none. It need not be unique.
    pub id: u32,
    /// How much it shows: the squared error, in any unit near 1 for a bright streak, of leaving it out.
    pub weight: f32,
    pub line: Line,
}

/// Writes one stream's layers, in order.
#[derive(Default)]
pub struct Encoder {
    /// The list that a decoder holds, and the id of each entry.
    streaks: Vec<Streak>,
    ids: Vec<u32>,
}

/// An offer, rounded as a new streak.
struct Candidate {
    id: u32,
    weight: f32,
    new: Streak,
    brightness: Brightness,
    /// The share of its weight that rounding loses.
    loss: f32,
    /// The index of its drop in the layer before.
    earlier: Option<usize>,
}

/// One way to send a candidate.
#[derive(Clone, Copy)]
struct Way {
    streak: Streak,
    /// The weight that it shows.
    gain: f32,
    bits: u32,
    /// Its bits, less what they save later.
    cost: f32,
}

impl Encoder {
    /// Packs the offers that are most worth it into about `bytes`, for a picture of this width and height. A `key`
    /// layer continues nothing, so a decoder can start from it.
    pub fn encode(&mut self, offers: &[Offer], size: [u16; 2], bytes: usize, key: bool) -> Vec<u8> {
        if key {
            *self = Self::default();
        }
        let mut candidates: Vec<_> =
            offers.iter().take(MAX_STREAKS).filter_map(|offer| Candidate::of(offer, size)).collect();
        self.find_earlier(&mut candidates);
        let motion = self.estimate_motion(&candidates);
        let ways: Vec<_> =
            candidates.iter().map(|candidate| self.ways(candidate, &motion, size[1])).collect();
        let price = find_price(&ways, (8 * bytes).saturating_sub(HEADER_BITS + self.streaks.len()));

        let mut continued = vec![None; self.streaks.len()];
        let mut new = Vec::new();
        for (candidate, ways) in candidates.iter().zip(&ways) {
            match (best(ways, price), candidate.earlier) {
                (Some(way), Some(index)) if way.streak.step.is_some() => continued[index] = Some(way.streak),
                (Some(way), _) => new.push((way.streak, candidate.id)),
                (None, _) => {}
            }
        }
        new.sort_by_key(|(streak, _)| streak.place.x);
        let (new, new_ids): (Vec<_>, Vec<_>) = new.into_iter().unzip();
        let motion = (!self.streaks.is_empty()).then_some(motion);
        let layer = syntax::write(motion, &self.streaks, &continued, &new, size[1]);

        self.ids = self
            .ids
            .iter()
            .zip(&continued)
            .filter_map(|(&id, now)| now.and(Some(id)))
            .chain(new_ids)
            .collect();
        self.streaks = continued.into_iter().flatten().chain(new).collect();
        layer
    }

    /// The latest layer's streaks again as a key layer, for someone who has not had the layers before.
    pub fn repeat(&self, height: u16) -> Vec<u8> {
        let mut streaks = self.streaks.clone();
        streaks.sort_by_key(|streak| streak.place.x);
        syntax::write(None, &[], &[], &streaks, height)
    }

    /// Pairs each candidate with the nearest unclaimed streak of its id. A wrong pair only loses to a new streak.
    fn find_earlier(&self, candidates: &mut [Candidate]) {
        let mut by_id: Vec<_> = self.ids.iter().copied().zip(0..).filter(|&(id, _)| id != 0).collect();
        by_id.sort_unstable();
        let mut is_claimed = vec![false; self.streaks.len()];
        for candidate in candidates {
            let namesakes = by_id[by_id.partition_point(|&(id, _)| id < candidate.id)..].iter();
            let unclaimed =
                namesakes.take_while(|(id, _)| *id == candidate.id).filter(|(_, index)| !is_claimed[*index]);
            let now = candidate.new.place;
            let alike =
                unclaimed.map(|&(_, index)| (index, self.streaks[index].place)).filter(|(_, before)| {
                    // A drop's streak changes its length slowly.
                    (before.rows - now.rows).abs() <= 2 + now.rows / 8
                });
            let nearest =
                alike.min_by_key(|(_, before)| (now.x - before.x).abs() + (now.top - before.top).abs());
            candidate.earlier = nearest.map(|(index, _)| index);
            candidate.earlier.iter().for_each(|&index| is_claimed[index] = true);
        }
    }

    /// Takes the medians over all pairs, so that wrong pairs do no harm.
    fn estimate_motion(&self, candidates: &[Candidate]) -> Motion {
        let pairs = || candidates.iter().filter_map(|now| Some((&self.streaks[now.earlier?], now.new.place)));
        let fall =
            median(pairs().map(|(before, now)| (now.top - before.place.top) * FALL_UNIT / before.place.rows));
        let unpanned = Motion { fall: fall.clamp(0, (1 << FALL_BITS) - 1), ..Motion::default() };
        let pan = |has_step: bool, axis: usize| {
            median(
                pairs()
                    .filter(|(before, _)| before.step.is_some() == has_step)
                    .map(|(before, now)| step(before, now)[axis] - unpanned.predict(before)[axis]),
            )
        };
        Motion { pans: [false, true].map(|has_step| [0, 1].map(|axis| pan(has_step, axis))), ..unpanned }
    }

    /// The candidate as a new streak, continued as it looked before, and continued with a new look.
    fn ways(&self, candidate: &Candidate, motion: &Motion, height: u16) -> [Option<Way>; 3] {
        let Candidate { new, weight, loss, .. } = *candidate;
        let way = |streak, loss: f32, bits: u32, discount: f32| {
            Some(Way { streak, gain: weight * (1.0 - loss), bits, cost: discount * bits as f32 })
        };
        let bits = Counter::count(|out| syntax::write_new(out, &new.place, &new, height)) + NEIGHBOUR_BITS;
        let as_new = way(new, loss, bits, NEW_DISCOUNT);
        let Some(before) = candidate.earlier.map(|index| &self.streaks[index]) else {
            return [as_new, None, None];
        };

        let continued = |streak, loss, discount| {
            way(
                streak,
                loss,
                Counter::count(|out| syntax::write_continued(out, motion, before, &streak)),
                discount,
            )
        };
        let restyled = Streak { step: Some(step(before, new.place)), ..new };
        let (level, stale_loss) = candidate.brightness.fit(&before.look);
        let as_before = continued(Streak { look: before.look, level, ..restyled }, stale_loss, 1.0);
        [
            as_new,
            as_before.filter(|_| before.look.resembles(&new.look)),
            continued(restyled, loss, LOOK_DISCOUNT),
        ]
    }
}

impl Candidate {
    fn of(&Offer { id, weight, ref line }: &Offer, size: [u16; 2]) -> Option<Self> {
        let place = Place::of(line, size)?;
        let brightness = Brightness::of(line, place.rows);
        let look = Look::of(line, place.rows, &brightness)?;
        let (level, loss) = brightness.fit(&look);
        Some(Self {
            id,
            weight,
            new: Streak { place, look, level, step: None },
            brightness,
            loss,
            earlier: None,
        })
    }
}

fn step(before: &Streak, now: Place) -> [i32; 2] {
    [now.x - before.place.x, now.top - before.place.top]
}

fn median(values: impl Iterator<Item = i32>) -> i32 {
    let mut values: Vec<_> = values.collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0 } else { *values.select_nth_unstable(middle).1 }
}

/// The way that shows most for what it costs at this price of a bit, unless none is worth its cost.
fn best(ways: &[Option<Way>; 3], price: f32) -> Option<&Way> {
    let mut best = (0.0, None);
    for way in ways.iter().flatten() {
        let profit = way.gain - price * way.cost;
        if profit > best.0 {
            best = (profit, Some(way));
        }
    }
    best.1
}

/// The lowest price at which the ways that are chosen fit into these bits.
fn find_price(ways: &[[Option<Way>; 3]], bits: usize) -> f32 {
    let [mut low, mut high] = PRICES;
    for _ in 0..SEARCH_STEPS {
        let price = (low * high).sqrt();
        match ways.iter().filter_map(|ways| best(ways, price)).map(|way| way.bits as usize).sum::<usize>()
            <= bits
        {
            true => high = price,
            false => low = price,
        }
    }
    high
}
