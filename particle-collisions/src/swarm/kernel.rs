//! Takes one group through one interval, on lanes of particles.
//!
//! A fixed number of slots each hold a member. A round gives every slot one flight and one trial,
//! stage by stage, in vectors. Only trials that the squeeze leaves open go to scalar code. A member
//! that reaches the end of the interval leaves its slot to the next.

use alloc::vec::Vec;

use particle_core::lanes::{Kernel, dispatch};
use particle_core::random::Key;
use particle_core::{Lanes, Real, Vec3};

use super::group::{Group, Member};
use super::medium::Medium;
use super::slots::{Flying, Slots, Squeezed, direction_of_length};
use super::trials::Trials;
use super::variates::{SLOTS, STREAMS};
use crate::engine::bins::FINE;
use crate::engine::{Channel, slots_of};
use crate::{Error, Product};

/// One round in so many enters the energy distribution. Successive ones would add little.
const SAMPLE_EVERY: u64 = 4;
/// The slots' own sums are emptied after so many rounds, which `f32` adds up well.
const ROUNDS_IN_A_SUM: u64 = 256;

/// A group that grows by this factor within one interval has run away.
pub(super) const MOST_GROWTH: usize = 256;

/// Moves every member on by `duration`, and fills in the group's interval.
pub(super) fn advance<R: Real>(
    medium: &Medium<R>,
    group: &mut Group,
    duration: f64,
    key: Key,
) -> Result<(), Error> {
    group.open_interval(duration);
    let mut run = Run {
        slots: Slots::new(),
        trials: Trials::new(key, medium.engine.is_warm()),
        medium,
        most: MOST_GROWTH * group.members.len().max(SLOTS),
        group,
        duration,
        key,
        next: 0,
        reactions: Vec::new(),
        products: Vec::new(),
    };
    dispatch(&mut run)?;
    group.close_interval();
    Ok(())
}

struct Run<'a, R> {
    slots: Slots<R>,
    trials: Trials,
    medium: &'a Medium<R>,
    group: &'a mut Group,
    duration: f64,
    key: Key,
    /// The first member that has not had a slot.
    next: usize,
    most: usize,
    /// The collisions of this round that do more than deflect isotropically.
    reactions: Vec<Reaction<'a>>,
    products: Vec<Product>,
}

/// A collision that has been chosen, and not yet carried out.
struct Reaction<'a> {
    slot: usize,
    channel: &'a Channel,
    /// Its place among the group's collisions, which names its random stream.
    number: u64,
}

impl<R: Real> Kernel<R> for &mut Run<'_, R> {
    type Output = Result<(), Error>;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> Result<(), Error> {
        let medium = self.medium;
        let mut round = self.key.bits(0) % SAMPLE_EVERY;
        self.refill(0);
        while self.slots.count() > 0 {
            round += 1;
            self.group.flights += self.slots.count() as u64;
            self.trials.draw(&medium.reach, &self.slots.velocity, self.slots.count());
            let mut finished = self.slots.fly::<L>(medium, &self.trials);
            for gas in 0..medium.squeezes.len() {
                let Squeezed { elastic, open } = match gas {
                    0 => self.slots.squeeze::<L, true>(medium, gas, &self.trials)?,
                    _ => self.slots.squeeze::<L, false>(medium, gas, &self.trials)?,
                };
                let inelastic = self.slots.squeeze_again(medium, gas, &self.trials, open);
                self.group.collisions += u64::from((elastic | inelastic).count_ones());
                if round.is_multiple_of(SAMPLE_EVERY) {
                    self.slots.sample(&mut self.group.histogram[gas * FINE.count()..]);
                }
                if open != inelastic {
                    self.decide(gas, open & !inelastic);
                }
            }
            // The bound holds for the velocity before the trial, so every gas must see that one.
            if !self.reactions.is_empty() {
                finished |= self.react()?;
            }
            self.slots.scatter::<L>(&self.trials);
            self.refill(finished);
            if round.is_multiple_of(ROUNDS_IN_A_SUM) || self.slots.count() == 0 {
                self.slots.take_sampled(&mut self.group.interval.sampled);
            }
        }
        Ok(())
    }
}

impl<R: Real> Run<'_, R> {
    /// Chooses a process, or none, for each open trial from the exact cross sections.
    #[inline(never)]
    fn decide(&mut self, gas: usize, open: u64) {
        let target = &self.medium.engine.targets[gas];
        for slot in slots_of(open) {
            let Some(channel) = self.slots.choose(target, gas, &self.trials, slot) else {
                continue;
            };
            self.group.collisions += 1;
            if channel.plain {
                self.slots.deflect(slot, channel.loss, channel.share);
            } else {
                self.reactions.push(Reaction { slot, channel, number: self.group.collisions });
            }
        }
    }

    /// Carries out the round's reactions. Returns the slots whose member is gone.
    #[inline(never)]
    fn react(&mut self) -> Result<u64, Error> {
        let mut gone = 0;
        for index in 0..self.reactions.len() {
            let Reaction { slot, channel, number } = self.reactions[index];
            let flying = self.slots.get(slot);
            let velocity = flying.velocity.to_f64();
            let molecule = velocity - self.slots.relative(slot).to_f64();
            let direction = direction_of_length(&self.trials, slot, 1.0);
            let random = || self.key.stream(STREAMS as u64 + number);
            let after =
                channel.react((velocity, molecule), direction, random, &mut self.products)?;
            match after {
                Some(velocity) => Vec3::<R>::of(velocity).store(&mut self.slots.velocity, slot),
                None => gone |= 1 << slot,
            }
            self.book(flying, after.is_none())?;
        }
        self.reactions.clear();
        Ok(gone)
    }

    /// Enters the births of one collision, and its death if there was one.
    fn book(&mut self, flying: Flying<R>, gone: bool) -> Result<(), Error> {
        let Group { members, interval, .. } = &mut *self.group;
        let parent = members[flying.member];
        let position = parent.position + flying.moved.to_f64();
        let now = self.duration - flying.time_left.to_f64();
        for product in self.products.drain(..) {
            if let Product::Projectile(velocity) = product {
                let velocity = velocity / self.medium.engine.speed_unit;
                members.push(Member { velocity, position, born: now, ..parent });
                interval.source(position, now, self.duration, 1.0);
            }
        }
        if gone {
            members[flying.member].gone = true;
            interval.source(position, now, self.duration, -1.0);
        }
        if members.len() > self.most { Err(Error::Avalanche) } else { Ok(()) }
    }

    /// Puts the members of the finished slots back, and gives slots to those that wait.
    #[inline(never)]
    fn refill(&mut self, mut finished: u64) {
        // From the last down, so that a member which moves into a free slot is not finished.
        while let Some(slot) = finished.checked_ilog2() {
            finished ^= 1 << slot;
            let slot = slot as usize % SLOTS;
            let flying = self.slots.get(slot);
            let member = &mut self.group.members[flying.member];
            member.velocity = flying.velocity.to_f64();
            member.position += flying.moved.to_f64();
            match self.next_member() {
                Some(next) => self.slots.set(slot, next),
                None => self.slots.swap_remove(slot),
            }
        }
        while self.slots.count() < SLOTS
            && let Some(next) = self.next_member()
        {
            self.slots.push(next);
        }
    }

    #[inline(always)]
    fn next_member(&mut self) -> Option<Flying<R>> {
        let member = self.group.members.get_mut(self.next)?;
        let time_left = (self.duration - core::mem::take(&mut member.born)).max(0.0);
        self.next += 1;
        Some(Flying {
            member: self.next - 1,
            velocity: Vec3::of(member.velocity),
            moved: Vec3::zero(),
            time_left: R::of(time_left),
        })
    }
}
