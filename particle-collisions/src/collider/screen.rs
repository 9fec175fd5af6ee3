//! Picks the few particles of a step that may collide, from their ids.

use particle_core::lanes::{Kernel, prefetch};
use particle_core::random::Key;
use particle_core::{Lanes, Real};

use super::part::Step;
use crate::engine::bins::{BANDS, TOP};

/// Particles that are screened against one bound, so that one fast particle slows only these.
pub(super) const BLOCK: usize = 512;

/// A block is hashed as 32 rows of this many ids.
const COLUMNS: usize = BLOCK / 32;
/// So many picks of two columns are listed without a branch. Few columns have more.
const LISTED_BLINDLY: usize = 3;

/// Places in a block, with room for those that are listed blindly.
type Picked = [u16; BLOCK + LISTED_BLINDLY];

#[repr(C, align(64))]
pub(super) struct Scratch {
    /// The low word of each id. Any beyond the ids are left from an earlier block.
    lows: [u32; BLOCK],
    pub(super) picked: Picked,
}

impl Scratch {
    pub(super) fn new() -> Self {
        Self { lows: [0; BLOCK], picked: [0; _] }
    }
}

/// The uniform number that sets a particle's first wait in a step.
#[inline(always)]
pub(super) fn first_number(key: Key, id: u64) -> f64 {
    let bits = u64::from(leading_bits(salt(key, id), id as u32)) << 20 | key.bits(id) >> 44;
    (bits as f64 + 0.5) / (1_u64 << 52) as f64
}

/// What the key and an id's high word add to [`leading_bits`]. Most stores have one high word.
#[inline(always)]
fn salt(key: Key, id: u64) -> u64 {
    key.bits(id >> 32 | 1 << 63)
}

/// The first 32 bits of that number, from an id's low word, which vectors multiply several times as
/// fast as a whole id. The factors and shifts are those of Wellons's `triple32`.
#[inline(always)]
fn leading_bits(salt: u64, low: u32) -> u32 {
    let word = low ^ salt as u32;
    let word = (word ^ word >> 17).wrapping_mul(0xed5a_d4bb) ^ (salt >> 32) as u32;
    let word = (word ^ word >> 11).wrapping_mul(0xac4c_1b51);
    (word ^ word >> 15).wrapping_mul(0x3184_8bab)
}

/// Lists the particles of a block whose first wait may end within the step.
pub(super) struct Screen<'a, R> {
    pub(super) step: &'a Step<'a>,
    pub(super) ids: &'a [u64],
    pub(super) velocities: [&'a [R]; 3],
    pub(super) scratch: &'a mut Scratch,
}

impl<R: Real> Kernel<f32> for Screen<'_, R> {
    /// Their number, and the highest square of a speed if the speeds were read.
    type Output = (usize, f64);

    #[inline(always)]
    fn run<L: Lanes<Real = f32>>(self) -> (usize, f64) {
        let step = self.step;
        let key = self.step.key;
        // As bits, squares are in order, with NaN above infinity.
        let [u, v, w] = self.velocities;
        let mut highest = 0;
        if step.highest_chance.is_none() {
            for ((&u, &v), &w) in u.iter().zip(v).zip(w) {
                highest = Ord::max(highest, (u * u + v * v + w * w).to_f64().to_bits());
            }
        }
        let mut square = f64::from_bits(highest);
        if let Some(kick) = step.half_kick {
            let speed = Lanes::sqrt(square) + kick.largest;
            square = speed * speed;
        }
        let energy = square * (1.0 + 1e-5) * step.per_energy;
        // A block with a bad velocity is listed whole, so that the particle is found.
        let chance = if energy < TOP { step.chances[BANDS.index(energy)] } else { 1.0 };
        let limit = (step.highest_chance.unwrap_or(chance) * (1_u64 << 32) as f64) as u32;

        let count = pick(key, self.ids, limit, self.scratch);
        (count, f64::from_bits(highest))
    }
}

/// Lists the places of the ids whose leading bits are at most `limit`, and returns their number.
#[inline(always)]
fn pick(key: Key, ids: &[u64], limit: u32, scratch: &mut Scratch) -> usize {
    let Scratch { lows, picked: places } = scratch;
    if ids.len() < BLOCK / 8 {
        return pick_one_by_one(key, ids, limit, places);
    }
    // A loop of its own for the low words lets the hash take twice as many at a time.
    let mut differences = 0;
    for (low, &id) in lows.iter_mut().zip(ids) {
        *low = id as u32;
        differences |= id ^ ids[0];
    }
    if differences >> 32 != 0 {
        return pick_one_by_one(key, ids, limit, places);
    }
    let salt = salt(key, ids[0]);
    // Each column has a bit for each row, with the first row's highest.
    let mut columns = [0_u32; COLUMNS];
    for (row, lows) in lows.as_chunks::<COLUMNS>().0.iter().enumerate() {
        prefetch(ids, BLOCK + row * COLUMNS);
        prefetch(ids, BLOCK + row * COLUMNS + COLUMNS / 2);
        for (bits, &low) in columns.iter_mut().zip(lows) {
            *bits = 2 * *bits + u32::from(leading_bits(salt, low) <= limit);
        }
    }
    let mut count = 0;
    for k in 0..list_bits(&columns, places) {
        let column = usize::from(places[k]) / 32;
        let row = 31 - usize::from(places[k]) % 32;
        let place = row * COLUMNS + column;
        places[count] = place as u16;
        count += usize::from(place < ids.len());
    }
    count
}

/// The same for any ids.
#[inline(always)]
fn pick_one_by_one(key: Key, ids: &[u64], limit: u32, places: &mut Picked) -> usize {
    let mut count = 0;
    let mut high = None;
    let mut own_salt = 0;
    for (place, &id) in (0..).zip(ids) {
        if high.replace(id >> 32) != Some(id >> 32) {
            own_salt = salt(key, id);
        }
        places[count] = place;
        count += usize::from(leading_bits(own_salt, id as u32) <= limit);
    }
    count
}

/// Lists the bits that are set, counted through the words, and returns their number.
#[inline(always)]
fn list_bits(words: &[u32; COLUMNS], bits: &mut Picked) -> usize {
    let mut count = 0;
    for (first, &[low, high]) in (0..).step_by(64).zip(words.as_chunks().0) {
        let mut rest = u64::from(high) << 32 | u64::from(low);
        let members = rest.count_ones() as usize;
        let mut take = |bit: &mut u16| {
            *bit = first + rest.trailing_zeros() as u16;
            rest &= rest.wrapping_sub(1);
        };
        let (blind, others) = bits[count..].split_at_mut(LISTED_BLINDLY);
        blind.iter_mut().for_each(&mut take);
        if members > LISTED_BLINDLY {
            others[..members - LISTED_BLINDLY].iter_mut().for_each(take);
        }
        count += members;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    /// χ² of a table of counts that should be even, in standard deviations from its mean.
    fn unevenness(pairs: impl Iterator<Item = [f64; 2]>) -> f64 {
        const SIDE: usize = 64;
        let mut counts = [0.0; SIDE * SIDE];
        pairs.for_each(|pair| {
            let [row, column] = pair.map(|number| (number * SIDE as f64) as usize);
            counts[SIDE * row + column] += 1.0;
        });
        let mean = counts.iter().sum::<f64>() / 4096.0;
        let freedom = 4095.0;
        let squares: f64 = counts.iter().map(|count| (count - mean) * (count - mean) / mean).sum();
        (squares - freedom) / libm::sqrt(2.0 * freedom)
    }

    #[test]
    fn vectors_pick_the_ids_whose_first_number_is_below_the_chance() {
        let key = Key::new(1);
        let common: [u64; BLOCK] = core::array::from_fn(|k| (5 << 32) + 3 * k as u64);
        let mut scratch = Scratch::new();
        let mixed = common.map(|id| id << 26);
        for limit in [0, u32::MAX / 100, u32::MAX / 10, u32::MAX] {
            let chance = (f64::from(limit) + 1.0) / (1_u64 << 32) as f64;
            for ids in [&common[..], &common[..100], &common[..9], &mixed] {
                let count = pick(key, ids, limit, &mut scratch);
                let places = &mut scratch.picked;
                places[..count].sort_unstable();
                let is_below = |&k: &u16| first_number(key, ids[usize::from(k)]) < chance;
                assert!((0..ids.len() as u16).filter(is_below).eq(places[..count].to_vec()));
            }
        }
    }

    #[test]
    fn first_numbers_are_uniform_and_independent_between_ids_and_between_steps() {
        let key = Key::new(1);
        let count = 1 << 20;
        for apart in (0..63).map(|bit| 1_u64 << bit) {
            let key = key.with(apart);
            let ids = (0..count).map(|k| k / apart * 2 * apart + k % apart);
            let found = unevenness(ids.map(|id| [id, id + apart].map(|id| first_number(key, id))));
            // Five standard deviations, for 64 tables.
            assert!(found.abs() < 5.0, "ids {apart} apart: {found}");
        }
        let steps = (0..count).map(|id| [1, 2].map(|step| first_number(key.with(step), id)));
        assert!(unevenness(steps).abs() < 5.0);
    }
}
