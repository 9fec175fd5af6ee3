//! One thread's share of a step of collisions. It reads the store and lists the changes.

use alloc::vec::Vec;

use particle_core::lanes::dispatch;
use particle_core::random::Key;
use particle_core::{ExactSum, Real, Species, Tally, Totals, Vec3, View};

use super::Birth;
use super::batch::{BATCH, Batch};
use super::candidates::{self, Candidate, Pick};
use super::field::HalfKick;
use super::screen::{BLOCK, Scratch, Screen};
use super::trial::{self, Collision, Verdict};
use crate::engine::bins::{BANDS, TOP};
use crate::engine::{Engine, slots_of};
use crate::{Error, Product};

/// Candidates get their trials when there are this many, so that they stay in the cache.
const QUEUE: usize = 2048;
/// A step in which one particle meets this many trials, or a queue grows by this factor, is refused.
const MOST_TRIALS: u64 = 1 << 20;
const MOST_GROWTH: usize = 1 << 10;
/// After this many trials one particle goes ahead alone, so that a step which is far too long is
/// refused at the cost of one particle.
const TRIALS_BEFORE_PROBE: u64 = 64;

/// What all the parts of one step share.
pub(super) struct Step<'a> {
    pub(super) engine: &'a Engine,
    pub(super) bounds: &'a [f64],
    pub(super) chances: &'a [f64],
    /// A bound on every particle's chance of a trial, if one is known.
    pub(super) highest_chance: Option<f64>,
    /// Turn a speed in m/s into the engine's units, and its square into eV.
    pub(super) per_speed: f64,
    pub(super) per_energy: f64,
    pub(super) duration: f64,
    pub(super) half_kick: Option<HalfKick<'a>>,
    pub(super) at_most_once: bool,
    pub(super) species: &'a Species,
    pub(super) key: Key,
}

/// The trials that have one number within the step.
struct Round {
    number: u64,
    key: Key,
    /// That of the trial after this one.
    next_key: Key,
    /// Whether the store holds `f32`.
    single: bool,
}

impl Round {
    /// A velocity as the store's precision holds it.
    #[inline(always)]
    fn stored(&self, velocity: Vec3<f64>) -> Vec3<f64> {
        if self.single { Vec3::<f32>::of(velocity).to_f64() } else { velocity }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Part {
    pub(super) changed: Vec<(usize, Vec3<f64>)>,
    pub(super) removed: Vec<usize>,
    pub(super) newborn: Vec<Candidate>,
    /// With the trial, lineage and place among the collision's products, to sort by.
    pub(super) products: Vec<(Birth, (u64, u64, usize))>,
    pub(super) gained: Tally,
    pub(super) field_work: ExactSum,
    pub(super) counts: Vec<u64>,
    pub(super) past_table: u64,
    /// The highest square of a speed that was screened.
    pub(super) highest: f64,
    picks: Vec<Pick>,
    waiting: Vec<Candidate>,
    next: Vec<Candidate>,
    /// What the collision at hand has made.
    new_products: Vec<Product>,
    /// Bookings that have yet to enter `gained`.
    bookings: Vec<Totals>,
}

impl Part {
    pub(super) fn run<R: Real>(
        &mut self,
        step: &Step<'_>,
        particles: View<'_, R>,
        weights: &[R],
    ) -> Result<(), Error> {
        self.reset(step.engine.process_count);
        let ids = particles.ids().unwrap_or_default();
        let mut scratch = Scratch::new();
        let [u, v, w] = particles.velocities();
        for (start, ids) in (0..).step_by(BLOCK).zip(ids.chunks(BLOCK)) {
            let block = start..start + ids.len();
            let velocities = [&u[block.clone()], &v[block.clone()], &w[block]];
            let (count, highest) =
                dispatch(Screen { step, ids, velocities, scratch: &mut scratch });
            self.highest = self.highest.max(highest);
            let pick = |&k: &u16| Pick::new(start + usize::from(k), ids[usize::from(k)], [u, v, w]);
            self.picks.extend(scratch.picked[..count].iter().map(pick));
            if start + BLOCK >= particles.len() || self.picks.len() >= QUEUE {
                candidates::keep_fast(&mut self.picks, step, particles);
                candidates::queue(&self.picks, step, particles, weights, &mut self.waiting)?;
                self.picks.clear();
                self.run_trials(step, 0, size_of::<R>() == 4)?;
            }
        }
        Ok(())
    }

    fn reset(&mut self, processes: usize) {
        self.changed.clear();
        self.removed.clear();
        self.newborn.clear();
        self.products.clear();
        self.picks.clear();
        self.waiting.clear();
        self.next.clear();
        self.new_products.clear();
        self.bookings.clear();
        self.counts.clear();
        self.counts.resize(processes, 0);
        self.field_work = ExactSum::ZERO;
        self.gained = Tally::default();
        self.past_table = 0;
        self.highest = 0.0;
    }

    pub(super) fn absorb(&mut self, other: &mut Self) {
        self.changed.append(&mut other.changed);
        self.removed.append(&mut other.removed);
        self.newborn.append(&mut other.newborn);
        self.products.append(&mut other.products);
        self.gained.merge(&other.gained);
        self.field_work.merge(&other.field_work);
        self.counts.iter_mut().zip(&other.counts).for_each(|(sum, count)| *sum += count);
        self.past_table += other.past_table;
        self.highest = self.highest.max(other.highest);
    }

    /// Gives each waiting particle a trial, round after round from the number `first` on, until
    /// none has time left. `single` says that the store holds `f32`.
    fn run_trials(&mut self, step: &Step<'_>, first: u64, single: bool) -> Result<(), Error> {
        let mut batch = Batch::new();
        for trial in first.. {
            if trial == TRIALS_BEFORE_PROBE && self.waiting.len() > 1 {
                self.probe(step, single)?;
            }
            if self.waiting.is_empty() {
                break;
            }
            if trial == MOST_TRIALS || self.waiting.len() + self.newborn.len() > self.most_newborn()
            {
                return Err(Error::StepTooLong);
            }
            let round = Round {
                number: trial,
                key: step.key.with(trial),
                next_key: step.key.with(trial + 1),
                single,
            };
            let mut waiting = core::mem::take(&mut self.waiting);
            for particles in waiting.chunks(BATCH) {
                batch.prepare(step, round.number, round.key, particles);
                self.run_batch(step, &round, particles, &batch)?;
            }
            waiting.clear();
            self.waiting = core::mem::replace(&mut self.next, waiting);
            self.gained.add_all(&self.bookings);
            self.bookings.clear();
        }
        Ok(())
    }

    fn run_batch(
        &mut self,
        step: &Step<'_>,
        round: &Round,
        particles: &[Candidate],
        batch: &Batch,
    ) -> Result<(), Error> {
        let elastic = step.engine.targets[0].channels[0].index;
        self.counts[elastic] += u64::from(batch.elastic.count_ones());
        for slot in slots_of(batch.elastic.into()) {
            let velocity = Vec3::load(&batch.velocity, slot);
            self.turn(step, round, &particles[slot], velocity, batch.time_left[slot]);
        }
        for slot in slots_of(u64::from(!batch.elastic) & ((1 << particles.len()) - 1)) {
            let particle = &particles[slot];
            match trial::decide(step, particle, batch, slot)? {
                Verdict::Real(collision) => {
                    let direction = Vec3::load(&batch.variates.direction, slot);
                    self.collide(step, round, particle, &collision, direction)?;
                }
                Verdict::Null { time_left } => {
                    self.queue_next_trial(
                        step,
                        round.next_key,
                        Candidate { time_left, ..*particle },
                    );
                }
                Verdict::TooLate => self.finish(particle),
            }
        }
        Ok(())
    }

    /// Takes the particle with the most time left to the end of the step. Its random numbers are
    /// its own, so the order changes no result.
    #[cold]
    fn probe(&mut self, step: &Step<'_>, single: bool) -> Result<(), Error> {
        let mut others = core::mem::take(&mut self.waiting);
        others.sort_unstable_by(|a, b| a.time_left.total_cmp(&b.time_left));
        self.waiting.extend(others.pop());
        self.run_trials(step, TRIALS_BEFORE_PROBE, single)?;
        self.waiting = others;
        Ok(())
    }

    /// The most newborn that the particles seen so far may have.
    fn most_newborn(&self) -> usize {
        (self.changed.len() + self.removed.len() + QUEUE + 2 * BLOCK) * MOST_GROWTH
    }

    /// Carries a collision out, and books it. `direction` is isotropic.
    #[inline(always)]
    fn collide(
        &mut self,
        step: &Step<'_>,
        round: &Round,
        particle: &Candidate,
        collision: &Collision<'_>,
        direction: Vec3<f64>,
    ) -> Result<(), Error> {
        let Collision { channel, velocity, molecule, time_left, .. } = *collision;
        self.counts[channel.index] += 1;
        self.past_table += u64::from(collision.is_past_table);
        let event = || round.key.with(particle.lineage);
        let after = channel.react(
            (velocity, molecule),
            direction,
            || event().stream(0),
            &mut self.new_products,
        )?;
        let mass = step.species.mass();
        let charge = step.species.charge();
        let Candidate { position, weight, parent, half_kick, .. } = *particle;
        let held =
            |velocity| Totals::of_particle(mass * weight, charge * weight, position, velocity);
        for order in 0..self.new_products.len() {
            let product = self.new_products[order];
            if let Product::Projectile(velocity) = product {
                let velocity = round.stored(velocity - half_kick);
                let lineage = event().bits(order as u64) | 1 << 63;
                let child = Candidate { velocity, lineage, time_left, ..*particle };
                self.bookings.push(held(velocity));
                self.field_work.add(-child.work(mass));
                self.queue_next_trial(step, round.next_key, child);
            } else {
                let birth = Birth { product, position, weight, parent, process: channel.index };
                self.products.push((birth, (round.number, particle.lineage, order)));
            }
        }
        self.new_products.clear();
        if let Some(after) = after {
            self.turn(step, round, particle, after, time_left);
        } else {
            self.bookings.push(-held(particle.velocity));
            self.field_work.add(particle.work(mass));
            self.removed.extend((particle.lineage == parent).then_some(particle.index));
        }
        Ok(())
    }

    /// Gives a particle the velocity, in the engine's units, that a collision left it, and books that.
    #[inline(always)]
    fn turn(
        &mut self,
        step: &Step<'_>,
        round: &Round,
        before: &Candidate,
        velocity: Vec3<f64>,
        time_left: f64,
    ) {
        let velocity = round.stored(velocity * step.engine.speed_unit - before.half_kick);
        let after = Candidate { velocity, time_left, collided: true, ..*before };
        let momentum = (velocity - before.velocity) * (step.species.mass() * before.weight);
        self.bookings.push(Totals {
            momentum,
            angular_momentum: before.position.cross(momentum),
            energy: 0.5 * momentum.dot(velocity + before.velocity),
            ..Totals::default()
        });
        if step.half_kick.is_some() {
            self.field_work.add(-before.half_kick.dot(momentum));
        }
        self.queue_next_trial(step, round.next_key, after);
    }

    /// Queues a particle for the trial of `key`, unless its wait for that one surely ends too late.
    #[inline(always)]
    fn queue_next_trial(&mut self, step: &Step<'_>, key: Key, particle: Candidate) {
        let energy = (particle.velocity + particle.half_kick).norm_squared() * step.per_energy;
        // The wait is −ln u > 1 − u. The factors allow for rounding.
        let is_too_late = || {
            let shortest = 1.0 - key.stream(particle.lineage).uniform::<f64>();
            shortest > (1.0 + 1e-9) * step.chances[BANDS.index(energy * (1.0 + 1e-9))]
        };
        let is_done = energy < 0.5 * TOP && (step.at_most_once || is_too_late());
        if is_done { self.finish(&particle) } else { self.next.push(particle) }
    }

    #[inline(always)]
    fn finish(&mut self, particle: &Candidate) {
        if particle.lineage != particle.parent {
            self.newborn.push(*particle);
        } else if particle.collided {
            self.changed.push((particle.index, particle.velocity));
        }
    }
}
