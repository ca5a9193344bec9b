//! Stream compaction: packs the chosen lanes of many vectors together.

use super::simd::*;

/// A list of records of `N` fields, stored as one plane for each field.
#[derive(Default)]
pub struct Queue<const N: usize> {
    /// Holds exactly `N` times `capacity` floats.
    values: Vec<Stored>,
    capacity: usize,
    len: usize,
    /// A bit mask of the chosen lanes of each vector that is being appended.
    chosen: Vec<u8>,
}

/// Appends vectors to a queue. They are stored whole at first, and packed by [`Self::finish`], because two
/// short loops take less time than one that waits for each test's result.
#[must_use]
pub struct Appender<'a, const N: usize> {
    values: &'a mut [f32],
    capacity: usize,
    len: &'a mut usize,
    start: usize,
    chosen: &'a mut [u8],
    count: usize,
}

impl<const N: usize> Queue<N> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn vectors(&self) -> usize {
        self.len.div_ceil(8)
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Makes room for up to `vectors` calls of [`Appender::push`].
    #[inline(always)]
    pub fn append(&mut self, vectors: usize) -> Appender<'_, N> {
        let start = self.len.next_multiple_of(8);
        if start + 8 * vectors > self.capacity {
            self.grow(start + 8 * vectors);
        }
        let Self { values, capacity, len, chosen } = self;
        Appender {
            values: bytemuck::cast_slice_mut(values),
            capacity: *capacity,
            len,
            start,
            chosen: &mut chosen[..vectors],
            count: 0,
        }
    }

    #[cold]
    fn grow(&mut self, records: usize) {
        // An odd count of cache lines spreads the planes over the cache's sets.
        let capacity = 16 * ((records / 8) | 1);
        let mut values = vec![Stored::default(); N * capacity / 8];
        let used = self.vectors();
        for plane in 0..N {
            values[plane * capacity / 8..][..used]
                .copy_from_slice(&self.values[plane * self.capacity / 8..][..used]);
        }
        self.values = values;
        self.capacity = capacity;
        self.chosen = vec![0; capacity / 8];
    }

    /// Returns the mask of a vector's lanes that hold records, and its fields. The other lanes repeat its
    /// first record, so that nothing depends on what the queue held before.
    #[inline(always)]
    pub fn get<S: Simd>(&self, s: S, vector: usize) -> (M<S>, [F<S>; N]) {
        let at = 8 * vector;
        let mut fields = [splat(s, 0.0); N];
        let active = lanes(s).simd_lt((self.len - at) as i32 as f32);
        assert!(at < self.len && at + 8 <= self.capacity);
        for (plane, field) in fields.iter_mut().enumerate() {
            // SAFETY: there are `N` planes of `capacity`.
            let values = unsafe { &self.values.get_unchecked(plane * self.capacity / 8 + vector).0 };
            *field = active.select(F::load_array_ref(s, values), splat(s, values[0]));
        }
        (active, fields)
    }
}

impl<const N: usize> Appender<'_, N> {
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, chosen: M<S>, fields: [F<S>; N]) {
        self.chosen[self.count] = chosen.to_bitmask() as u8;
        for (plane, field) in fields.into_iter().enumerate() {
            // SAFETY: there are `N` planes of `capacity`, with a vector from `start` on for each of `chosen`.
            unsafe { *self.vector(plane, self.start + 8 * self.count) = field.to_array() };
        }
        self.count += 1;
    }

    #[inline(always)]
    pub fn finish<S: Simd>(mut self, s: S) {
        let mut len = *self.len;
        for index in 0..self.count {
            let chosen = self.chosen[index];
            let order = I::load_array_ref(s, &ORDERS.0[usize::from(chosen)]);
            for plane in 0..N {
                // SAFETY: as in `push`, and `len` is not past the vector that is read.
                unsafe {
                    let words = permute(s, &*self.vector(plane, self.start + 8 * index).cast(), order);
                    *self.vector(plane, len).cast() = words.to_array();
                }
            }
            len += chosen.count_ones() as usize;
        }
        *self.len = len;
    }

    #[inline(always)]
    fn vector(&mut self, plane: usize, at: usize) -> *mut [f32; 8] {
        self.values.as_mut_ptr().wrapping_add(plane * self.capacity + at).cast()
    }
}

#[repr(align(32))]
struct Orders([[i32; 8]; 256]);

/// For each bit mask of lanes, the permutation that moves those lanes to the front.
static ORDERS: Orders = {
    let mut orders = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let chosen = index / 8;
        let lane = index % 8;
        orders[chosen][(chosen & ((1 << lane) - 1)).count_ones() as usize] = lane as i32;
        index += 1;
    }
    Orders(orders)
};
