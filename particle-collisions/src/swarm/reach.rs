//! How long a flight may go on one frequency bound.

use alloc::vec::Vec;

use particle_core::{Lanes, Vec3, parallel};

use crate::engine::Engine;
use crate::engine::bins::BANDS;

/// Starting directions are told apart by their cosine to the force, in this many equal steps.
const DIRECTIONS: usize = crate::engine::flat::DIRECTIONS;

const ROWS: usize = BANDS.count() * DIRECTIONS;

/// A bound gives this many trials within its time even where nothing collides: they sample the energy.
const FEWEST_TRIALS: f64 = 0.1;

/// The starts that are tried for a rising bound, over the frequency's own.
const LIFTS: [f64; 4] = [1.0, 1.08, 1.25, 1.6];

/// For each band of starting energy and each direction: a bound ν* = a + b t on the frequency, as
/// a, 1/a, the time for which it holds, and 2 b / a². A flight that lasts so long stops and starts
/// anew, which changes nothing, since the wait for a trial has no memory.
///
/// A short time gives a tight bound but many stops. Each row has the bound with the fewest trials
/// and stops together. Rows are in `f32`, like the random numbers that they turn into times.
pub(super) struct Reach(Vec<[f32; 4]>);

/// The next trial of a flight.
pub(super) struct Trial<L> {
    /// The time until it comes.
    pub(super) wait: L,
    /// The bound then, and its inverse.
    pub(super) bound: L,
    pub(super) weight: L,
    /// The time after which the flight must stop instead.
    pub(super) longest: L,
}

/// The mean length of a flight under the bound a + b t, by Simpson's rule. It only ranks bounds.
#[inline]
fn mean_flight([a, b]: [f64; 2], longest: f64) -> f64 {
    let survival = |part: f64| {
        let trials = (a + 0.5 * b * part * longest) * part * longest;
        1.0 / (1.0 + trials * (1.0 + trials * (0.5 + trials * (1.0 / 6.0 + trials / 16.0))))
    };
    let odd = survival(0.25) + survival(0.75);
    longest * (1.0 + 4.0 * odd + 2.0 * survival(0.5) + survival(1.0)) / 12.0
}

impl Reach {
    pub(super) fn new(engine: &Engine, acceleration: f64, turns: bool) -> Self {
        let part_flown = mean_flight([FEWEST_TRIALS, 0.0], 1.0);
        let row = |row: usize| {
            let band = row / DIRECTIONS;
            let direction = (row % DIRECTIONS) as f64;
            let slowest = libm::sqrt(BANDS.edge(band));
            let fastest = libm::sqrt(BANDS.edge(band + 1));
            // A magnetic or RF field can turn any start along the force, or against it.
            let cosine = |place: f64| 2.0 * (direction + place) / DIRECTIONS as f64 - 1.0;
            let (lowest, highest) = if turns { (-1.0, 1.0) } else { (cosine(0.0), cosine(1.0)) };
            // What is across the force, or along it, is never lost.
            let kept = slowest * libm::sqrt(1.0 - lowest.min(0.0) * lowest.min(0.0));

            let (mut flight, mut best, mut gain) = (0.0, [0.0; 3], fastest / 256.0);
            let (mut lines, mut earlier) = ([[0.0; 2]; LIFTS.len()], 0.0);
            for attempt in 0..96 {
                // The speed squared is convex in time and in the starting speed.
                let after = |v: f64| libm::sqrt(v * v + gain * (2.0 * v * highest + gain));
                let ceiling = fastest.max(after(fastest)).max(after(slowest));
                let time = gain / acceleration;
                // This holds up to `time`, so a line must have reached it by the time before.
                let bound = engine.bound(kept.max(slowest - gain), ceiling);
                for ([a, b], lift) in lines.iter_mut().zip(LIFTS) {
                    match attempt {
                        0 => *a = bound * lift,
                        _ => *b = b.max((bound - *a) / earlier),
                    }
                }
                let mut consider = |a: f64, b: f64, mean: f64| {
                    if mean > flight {
                        flight = mean;
                        best = [a, b, time];
                    }
                };
                if bound * time > FEWEST_TRIALS {
                    for &[a, b] in [[bound, 0.0]].iter().chain(&lines) {
                        let a = a.max(FEWEST_TRIALS / time);
                        consider(a, b, mean_flight([a, b], time));
                    }
                } else {
                    consider(FEWEST_TRIALS / time, 0.0, time * part_flown);
                }
                if time > 5.0 * flight {
                    break;
                }
                (earlier, gain) = (time, 1.25 * gain);
            }
            let [a, b, time] = best;
            [a, 1.0 / a, time, 2.0 * b / (a * a)].map(|number| number as f32)
        };
        let mut rows = alloc::vec![[0.0; 4]; ROWS];
        parallel::for_each((0..ROWS, &mut rows[..]), 256, |(numbers, rows)| {
            rows.iter_mut().zip(numbers).for_each(|(place, number)| *place = row(number));
        });
        Self(rows)
    }

    pub(super) fn rows(&self) -> Vec<f64> {
        let record = |row: &[f32; 4]| {
            let [start, inverse, longest, rise] = row.map(f64::from);
            crate::engine::flat::Bound { start, inverse, longest, rise }.numbers()
        };
        self.0.iter().flat_map(record).collect()
    }

    /// The energy of a flight that starts with this velocity, and its direction as a whole number.
    #[inline(always)]
    pub(super) fn start_of<L: Lanes<Real = f32>>(velocity: Vec3<L>) -> (L, L) {
        let energy = velocity.norm_squared();
        let is_steep = energy.less(L::of(4.0) * velocity.z * velocity.z);
        let forward = L::select(is_steep, L::of(3.0), L::of(2.0));
        let backward = L::select(is_steep, L::of(0.0), L::of(1.0));
        (energy, L::select(velocity.z.less(L::of(0.0)), backward, forward))
    }

    /// The number of the row for that energy and direction.
    #[inline(always)]
    pub(super) fn row_number(energy: f32, direction: u32) -> u32 {
        BANDS.locate(energy) * DIRECTIONS as u32 + direction
    }

    /// The bound at the start of a flight across the force.
    pub(super) fn first_bound(&self, energy: f32) -> f32 {
        self.0[Self::row_number(energy, DIRECTIONS as u32 / 2) as usize][0]
    }

    /// The trial that comes when ∫ ν* dt reaches `trials`, for flights with these rows.
    #[inline(always)]
    pub(super) fn trial<L: Lanes<Real = f32>>(&self, rows: &[u32], trials: L) -> Trial<L> {
        let table = &self.0[..];
        let [start, inverse, longest, rise] = L::from_fours(|lane| &table[rows[lane] as usize]);
        let one = L::of(1.0);
        let growth = (one + rise * trials).sqrt();
        let both = inverse / (growth * (one + growth));
        let wait = (trials + trials) * growth * both;
        let weight = (one + growth) * both;
        Trial { wait, bound: start * growth, weight, longest }
    }
}
