//! How long a flight may go on one frequency bound.

use alloc::vec::Vec;

use particle_core::{Lanes, Real, Vec3};

use crate::engine::Engine;
use crate::engine::bins::BANDS;

/// Starting directions are told apart by their cosine to the force, in this many equal steps.
const DIRECTIONS: usize = crate::engine::flat::DIRECTIONS;

/// The starts that are tried for a rising bound, over the frequency's own.
const LIFTS: [f64; 4] = [1.0, 1.08, 1.25, 1.6];

/// For each band of starting energy and each direction: a bound ν* = a + b t on the frequency, as
/// a, 1/a, the time for which it holds, and 2 b / a². A flight that lasts so long stops and starts
/// anew, which changes nothing, since the wait for a trial has no memory.
///
/// A short time gives a tight bound but many stops. Each row has the bound with the fewest trials
/// and stops together.
pub(super) struct Reach<R>(Vec<R>);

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
fn mean_flight([a, b]: [f64; 2], longest: f64) -> f64 {
    let survival = |part: f64| {
        let trials = (a + 0.5 * b * part * longest) * part * longest;
        1.0 / (1.0 + trials * (1.0 + trials * (0.5 + trials * (1.0 / 6.0 + trials / 16.0))))
    };
    let odd = survival(0.25) + survival(0.75);
    longest * (1.0 + 4.0 * odd + 2.0 * survival(0.5) + survival(1.0)) / 12.0
}

impl<R: Real> Reach<R> {
    pub(super) fn new(engine: &Engine, acceleration: f64, turns: bool) -> Self {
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

            let (mut flight, mut best, mut gain) = (0.0, [0.0; 4], fastest / 256.0);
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
                let rising = if bound * time > 0.1 { &lines[..] } else { &[] };
                for &[a, b] in [[bound, 0.0]].iter().chain(rising) {
                    // The floor keeps trials coming where nothing collides: they sample the energy.
                    let a = a.max(0.1 / time);
                    let mean = mean_flight([a, b], time);
                    if mean > flight {
                        (flight, best) = (mean, [a, 1.0 / a, time, 2.0 * b / (a * a)]);
                    }
                }
                if time > 5.0 * flight {
                    break;
                }
                (earlier, gain) = (time, 1.25 * gain);
            }
            best.map(R::of)
        };
        Self((0..BANDS.count() * DIRECTIONS).flat_map(row).collect())
    }

    pub(super) fn rows(&self) -> Vec<f64> {
        let record = |row: &[R; 4]| {
            let [start, inverse, longest, rise] = row.map(R::to_f64);
            crate::engine::flat::Bound { start, inverse, longest, rise }.numbers()
        };
        self.0.as_chunks().0.iter().flat_map(record).collect()
    }

    /// The trial that comes when ∫ ν* dt reaches `trials`, for a flight with this first velocity.
    #[inline(always)]
    pub(super) fn trial<L: Lanes<Real = R>>(&self, velocity: Vec3<L>, trials: L) -> Trial<L> {
        let [start, inverse, longest, rise] = self.at(velocity);
        let one = L::of(1.0);
        let growth = (one + rise * trials).sqrt();
        let both = inverse / (growth * (one + growth));
        let wait = (trials + trials) * growth * both;
        let weight = (one + growth) * both;
        Trial { wait, bound: start * growth, weight, longest }
    }

    /// The row for a flight that starts with this velocity.
    #[inline(always)]
    pub(super) fn at<L: Lanes<Real = R>>(&self, velocity: Vec3<L>) -> [L; 4] {
        let energy = velocity.norm_squared();
        let steep = energy.less(L::of(4.0) * velocity.z * velocity.z);
        let forward = L::select(steep, L::of(12.0), L::of(8.0));
        let backward = L::select(steep, L::of(0.0), L::of(4.0));
        let within_band = L::select(velocity.z.less(L::of(0.0)), backward, forward);
        L::gather_four(&self.0, BANDS.locate(energy) * L::of(4.0 * DIRECTIONS as f64) + within_band)
    }
}
