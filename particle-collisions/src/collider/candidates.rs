//! From the particles that the screen lets through to those that have a trial.
//!
//! Each stage is a short loop over many particles, so that the processor waits for the memory of
//! many at once.

use alloc::vec::Vec;

use particle_core::lanes::prefetch;
use particle_core::{Lanes, Real, Vec3, View};

use super::part::Step;
use super::screen::first_number;
use crate::Error;
use crate::engine::bins::{BANDS, FINE, TOP};

/// A particle that may collide during the step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    /// Its place in the store, or for a newborn that of its ancestor.
    pub(super) index: usize,
    /// The id at that place.
    pub(super) parent: u64,
    /// What its random streams are keyed by: the id, or for a newborn a hash with the top bit set.
    pub(super) lineage: u64,
    /// In m/s, as the store's precision holds it.
    pub(super) velocity: Vec3<f64>,
    /// It collides at this much more than `velocity`.
    pub(super) half_kick: Vec3<f64>,
    pub(super) position: Vec3<f64>,
    pub(super) weight: f64,
    pub(super) time_left: f64,
    /// A uniform number that sets the first wait.
    pub(super) first: f64,
    pub(super) collided: bool,
}

impl Candidate {
    /// The energy that half the kick gives it, for this mass of one real particle.
    pub(super) fn work(&self, mass: f64) -> f64 {
        mass * self.weight * self.half_kick.dot(self.velocity + self.half_kick * 0.5)
    }
}

/// A particle that the screen let through.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pick {
    /// Its place in the view.
    at: usize,
    id: u64,
    /// Its first number, once that is known.
    first: f64,
}

impl Pick {
    /// It also asks for the velocity, which is wanted next.
    #[inline(always)]
    pub(super) fn new<R>(at: usize, id: u64, velocities: [&[R]; 3]) -> Self {
        velocities.iter().for_each(|values| prefetch(values, at));
        Self { at, id, first: 0.0 }
    }
}

/// Keeps those that could collide in the strongest field. That spares the others, which are most
/// in a plasma of slow electrons, from finding their own field.
pub(super) fn keep_fast<R: Real>(picks: &mut Vec<Pick>, step: &Step<'_>, particles: View<'_, R>) {
    for pick in picks.iter_mut() {
        pick.first = first_number(step.key, pick.id);
    }
    // The factor allows for rounding.
    let per_energy = (1.0 + 1e-9) * step.per_energy;
    let mut kept = 0;
    for place in 0..picks.len() {
        let pick = picks[place];
        let mut square = particles.velocity::<R>(pick.at).to_f64().norm_squared();
        if let Some(kick) = step.half_kick {
            let speed = Lanes::sqrt(square) + kick.largest;
            square = speed * speed;
        }
        let energy = square * per_energy;
        // A bad velocity is kept, so that it is reported.
        let chance = if energy < TOP { step.chances[BANDS.locate(energy) as usize] } else { 1.0 };
        picks[kept] = pick;
        kept += usize::from(pick.first < chance);
    }
    picks.truncate(kept);
}

/// Queues those picks whose own bound lets the first wait end within the step.
pub(super) fn queue<R: Real>(
    picks: &[Pick],
    step: &Step<'_>,
    particles: View<'_, R>,
    weights: &[R],
    waiting: &mut Vec<Candidate>,
) -> Result<(), Error> {
    /// Positions are asked for so many picks ahead.
    const AHEAD: usize = 8;
    let positions = particles.positions();
    let fetch = |pick: &Pick| positions.iter().for_each(|values| prefetch(values, pick.at));
    let mut first_bad: Option<(usize, Error)> = None;
    picks.iter().take(AHEAD).for_each(fetch);
    for (place, &Pick { at, id, first }) in picks.iter().enumerate() {
        if let Some(ahead) = picks.get(place + AHEAD) {
            fetch(ahead);
        }
        let position = particles.position::<R>(at).to_f64();
        let half_kick = step.half_kick.map_or(Vec3::zero(), |kick| kick.at(position));
        let velocity = particles.velocity::<R>(at).to_f64();
        let energy = (velocity + half_kick).norm_squared() * step.per_energy;
        if let Err(error) = checked(energy, id) {
            // Picks are in no order, but the same particle is named on any threads.
            if first_bad.as_ref().is_none_or(|(earliest, _)| at < *earliest) {
                first_bad = Some((at, error));
            }
            continue;
        }
        // 1 − exp(−x) < x, so no particle that collides is left out.
        if first >= step.bounds[BANDS.locate(energy) as usize] * step.duration {
            continue;
        }
        // The trial reads this row, or in a warm gas one near it.
        for target in &step.engine.targets {
            prefetch(&target.squeeze, FINE.locate(energy) as usize);
        }
        let index = particles.start() + at;
        waiting.push(Candidate {
            index,
            parent: id,
            lineage: id,
            velocity,
            half_kick,
            position,
            weight: step.species.weight() * weights.get(index).map_or(1.0, |w| w.to_f64()),
            time_left: step.duration,
            first,
            collided: false,
        });
    }
    first_bad.map_or(Ok(()), |(_, error)| Err(error))
}

/// An energy that the tables hold.
#[inline]
pub(super) fn checked(energy_ev: f64, id: u64) -> Result<f64, Error> {
    match energy_ev {
        _ if energy_ev < TOP => Ok(energy_ev),
        _ if energy_ev.is_nan() => Err(particle_core::Error::NotFinite { id }.into()),
        _ => Err(Error::TooFast { id, energy_ev }),
    }
}
