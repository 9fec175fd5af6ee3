//! Finds the steady state, and measures it until the errors are small enough.

use core::ops::ControlFlow;

use particle_core::Real;
use particle_core::constants::SPEED_OF_LIGHT;

use super::device::FlightDevice;
use super::population::{Population, Snapshot};
use super::statistics::Statistics;
use super::transport::{Transport, Warning};
use super::wave::{Stair, Wave};
use crate::Error;

/// The swarm is looked at this many times during each try at settling it.
const LOOKS: usize = 16;
/// A correlation below this counts as forgotten: three e-folding times, and over four times the
/// noise of the smallest swarm.
const FORGOTTEN: f64 = 0.05;
/// A window lasts this many memory times. The spread is measured from one to two windows after
/// the swarm was a point, when its rate of growth is steady to 0.3%.
pub(super) const WINDOW: f64 = 1.5;

/// How far a swarm calculation has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the expected work that is done. Where the Boltzmann solver gives no forecast,
    /// it is zero until the swarm has settled.
    pub fraction: f64,
    /// The real collisions so far.
    pub real_collisions: u64,
}

/// What a stretch of time is for.
enum Stage<'a> {
    Settling,
    /// The window in which the swarm grows from a point.
    Spreading,
    Measuring(&'a mut Statistics),
}

pub(super) struct Solver<'a, R> {
    pub(super) population: Population<R>,
    pub(super) device: Option<&'a mut (dyn FlightDevice + 'a)>,
    pub(super) wave: Option<Wave>,
    pub(super) field_td: f64,
    /// The flights that the whole calculation is expected to take, or infinity.
    pub(super) needed: f64,
    pub(super) tolerance: f64,
    pub(super) max_flights: u64,
    pub(super) observer: &'a mut dyn FnMut(Progress) -> ControlFlow<()>,
}

impl<R: Real> Solver<'_, R> {
    /// `expected_memory` is the time in seconds that the swarm should take to forget its state.
    pub(super) fn solve(mut self, expected_memory: Option<f64>) -> Result<Transport, Error> {
        let unit = self.population.medium.engine.frequency_unit;
        let memory = self.settle(expected_memory.map_or(0.0, |time| time * unit / 6.0))?;
        self.population.mark();
        self.population.mark();
        self.run(WINDOW * memory, Stage::Spreading)?;
        self.population.groups.iter_mut().for_each(|group| group.histogram.fill(0.0));

        let mut statistics = Statistics::new(&self.population.medium.engine);
        let spent = self.population.flights() as f64;
        let limit = self.max_flights as f64;
        let missed = loop {
            self.population.mark();
            self.run(WINDOW * memory, Stage::Measuring(&mut statistics))?;
            let [time, energy] = self.population.interval().sampled;
            if time > 0.0 {
                self.check_energy(energy / time)?;
            }
            let reached = statistics.reached();
            let flights = self.population.flights() as f64;
            let excess = reached / self.tolerance;
            let needed = spent + (flights - spent) * excess * excess;
            self.needed = needed;
            if excess <= 1.0 {
                break None;
            }
            // An early forecast is good to a factor of two, so only a hopeless one ends the run.
            if flights >= limit || needed > 4.0 * limit {
                break Some(Warning::ToleranceMissed { reached, flights_needed: needed });
            }
        };
        let Population { medium, groups, .. } = &self.population;
        let mut transport = statistics.transport(&medium.engine, groups, memory, self.field_td);
        if self.wave.is_some() {
            transport.oscillation = Some(statistics.oscillation());
            transport.power.growth = statistics.growth_power();
        }
        transport.warnings.extend(missed);
        Ok(transport)
    }

    /// Tries ever longer times until, within one, the members forget their state and the mean
    /// energy stands still. The looks start at least `shortest` apart. Returns the time that
    /// forgetting took.
    fn settle(&mut self, shortest: f64) -> Result<f64, Error> {
        let mut between = shortest.max(4.0 * self.population.step);
        loop {
            self.population.mark();
            let mut looks = alloc::vec::Vec::new();
            let mut remembered = 0;
            for look in 1..=LOOKS {
                self.run(between, Stage::Settling)?;
                let snapshot = self.look()?;
                looks.push(snapshot);
                if snapshot.memory >= FORGOTTEN {
                    remembered = look;
                }
                if remembered > LOOKS / 2 {
                    break;
                }
            }
            if let [_, _, _, _, _, _, _, middle, .., last] = looks[..] {
                let noise = libm::hypot(middle.energy_error, last.energy_error);
                if remembered <= LOOKS / 2 && (last.energy - middle.energy).abs() <= 3.0 * noise {
                    return Ok((remembered + 1) as f64 * between);
                }
            }
            between *= 2.0;
        }
    }

    /// The swarm now.
    fn look(&self) -> Result<Snapshot, Error> {
        let snapshot = self.population.snapshot();
        self.check_energy(snapshot.energy).map(|()| snapshot)
    }

    /// The swarm has run away if its mean energy is past every table, or relativistic.
    fn check_energy(&self, mean_ev: f64) -> Result<(), Error> {
        let engine = &self.population.medium.engine;
        let channels = engine.targets.iter().flat_map(|target| &target.channels);
        let tables = channels.map(|c| c.process.cross_section().max_energy() / c.share);
        let half_light = 0.5 * SPEED_OF_LIGHT / engine.speed_unit;
        // The swarm starts at 1 eV, which may be past a short table.
        let limit_ev = tables.fold(2.0, f64::max).min(half_light * half_light);
        if mean_ev <= limit_ev { Ok(()) } else { Err(Error::Runaway { limit_ev }) }
    }

    /// Advances the swarm by `time`, which an RF field rounds up to half periods.
    fn run(&mut self, time: f64, mut stage: Stage) -> Result<(), Error> {
        let Some(mut wave) = self.wave else {
            return self.run_in_one_field(time, Stair::CONSTANT, &mut stage);
        };
        for _ in 0..wave.stairs_in(time) {
            let stair = wave.climb();
            self.population.medium.drive(stair)?;
            self.run_in_one_field(wave.stair_time, stair, &mut stage)?;
        }
        self.wave = Some(wave);
        Ok(())
    }

    fn run_in_one_field(
        &mut self,
        mut time: f64,
        stair: Stair,
        stage: &mut Stage,
    ) -> Result<(), Error> {
        while time > 0.0 {
            let duration = self.population.advance(time, self.device.as_deref_mut())?;
            time -= duration;
            let population = &self.population;
            let flights = population.flights();
            match stage {
                Stage::Settling if flights > self.max_flights / 5 => {
                    return Err(Error::NeverSettles { energy_ev: self.look()?.energy, flights });
                }
                Stage::Measuring(statistics) => {
                    statistics.include(&population.groups, population.interval(), duration, stair);
                }
                _ => {}
            }
            // A forecast that has been overtaken says only that some work is left.
            let expected = self.needed.max(1.05 * flights as f64).min(self.max_flights as f64);
            let fraction =
                if self.needed.is_finite() { (flights as f64 / expected).min(1.0) } else { 0.0 };
            let progress = Progress { fraction, real_collisions: population.collisions() };
            if (self.observer)(progress).is_break() {
                return Err(Error::Interrupted);
            }
        }
        Ok(())
    }
}
