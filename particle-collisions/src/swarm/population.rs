//! The whole swarm: its groups, kept in step and at a steady size.

use alloc::vec::Vec;

use particle_core::lanes::{Kernel, dispatch};
use particle_core::random::{Key, Stream};
use particle_core::{Lanes, Real, Vec3, parallel};

use super::device::{self, FlightDevice};
use super::group::{Group, Interval, Member};
use super::kernel;
use super::medium::Medium;
use crate::Error;

/// Independent groups give the standard errors, and are what threads share out.
pub(super) const GROUPS: usize = 32;

/// An interval is cut to about this many flights, and this many births and deaths, per member.
const FLIGHTS_PER_INTERVAL: f64 = 400.0;
const TURNOVER_PER_INTERVAL: f64 = 0.25;

/// How much of a group's own excess is taken back after an interval. Holding each group at its
/// size would bias the result by the inverse of that size, so the rest is scaled in common.
const FEEDBACK: f64 = 1.0 / 32.0;

/// The swarm grows with the accuracy, so that settling it stays a modest part of the work.
pub(super) fn group_size(tolerance: f64) -> usize {
    (4e-4 / (tolerance * tolerance)).clamp(256.0, 1024.0) as usize
}

pub(super) struct Population<R> {
    pub(super) medium: Medium<R>,
    pub(super) groups: Vec<Group>,
    /// The length of the next interval, unless less time is asked for.
    pub(super) step: f64,
    group_size: usize,
    key: Key,
    intervals: u64,
}

impl<R: Real> Population<R> {
    /// A swarm whose first velocities come from `draw`.
    pub(super) fn new(
        medium: Medium<R>,
        group_size: usize,
        key: Key,
        draw: &dyn Fn(&mut Stream) -> Vec3<f64>,
    ) -> Self {
        let group = |number| {
            let mut random = key.named("start").stream(number);
            let member = |_| Member { velocity: draw(&mut random), ..Member::default() };
            Group::new(number, (0..group_size).map(member).collect(), medium.engine.targets.len())
        };
        let groups = (0..GROUPS as u64).map(group).collect();
        Self {
            step: 1.0 / medium.typical_frequency(),
            medium,
            groups,
            group_size,
            key,
            intervals: 0,
        }
    }

    /// Runs one interval of at most `time`, and returns its length. Each group then holds its sums.
    pub(super) fn advance(
        &mut self,
        time: f64,
        device: Option<&mut (dyn FlightDevice + '_)>,
    ) -> Result<f64, Error> {
        let duration = time / libm::ceil(time / self.step).max(1.0);
        let key = self.key.with(self.intervals);
        let flights = self.flights();
        self.intervals += 1;
        let advance = |groups: &mut [Group]| {
            let group = &mut groups[0];
            kernel::advance(&self.medium, group, duration, key.with(group.number))
        };
        match device {
            Some(device) => device::advance(device, &mut self.groups, duration, key)?,
            None => parallel::map_reduce(&mut self.groups[..], 1, advance, Result::and)?,
        }

        let Interval { start, end, turnover, .. } = self.interval();
        let by_flights = FLIGHTS_PER_INTERVAL / (self.flights() - flights) as f64;
        let room = start.count * by_flights.min(TURNOVER_PER_INTERVAL / turnover);
        self.step = (duration * room).min(2.0 * self.step.min(2.0 * duration));
        if turnover > 0.0 {
            self.control(end.count, key.named("control"))?;
        }
        Ok(duration)
    }

    fn control(&mut self, count: f64, key: Key) -> Result<(), Error> {
        let largest = self.groups.iter().map(|group| &group.members).max_by_key(|m| m.len());
        let spare = *largest.and_then(|members| members.first()).ok_or(Error::Extinct)?;
        let size = self.group_size as f64;
        let mean = count / GROUPS as f64;
        parallel::for_each(&mut self.groups[..], 1, |groups| {
            let group = &mut groups[0];
            if group.members.is_empty() {
                group.members.push(spare);
            }
            let own = libm::pow(mean / group.members.len() as f64, FEEDBACK);
            group.resample(size / mean * own, key.stream(group.number));
        });
        Ok(())
    }

    /// The latest interval, summed over the groups.
    pub(super) fn interval(&self) -> Interval {
        self.groups.iter().fold(Interval::default(), |sum, group| sum + group.interval)
    }

    pub(super) fn flights(&self) -> u64 {
        self.groups.iter().map(|group| group.flights).sum()
    }

    pub(super) fn collisions(&self) -> u64 {
        self.groups.iter().map(|group| group.collisions).sum()
    }

    pub(super) fn mark(&mut self) {
        parallel::for_each(&mut self.groups[..], 1, |groups| groups[0].mark());
    }

    /// The swarm now, and what it remembers of the last mark.
    pub(super) fn snapshot(&self) -> Snapshot {
        let of_group = |groups: &[Group]| dispatch(Correlate(&groups[0].members));
        let sums = parallel::map_reduce(&self.groups[..], 1, of_group, Correlations::merged);
        let [count, now, then, now_squared, then_squared, product] = sums.0;
        let covariance = |k: usize, ab: [f64; 4], a: [f64; 4], b: [f64; 4]| {
            (ab[k] - a[k] * b[k] / count[k]) / count[k]
        };
        let correlation = |k| {
            let spreads =
                covariance(k, now_squared, now, now) * covariance(k, then_squared, then, then);
            covariance(k, product, now, then).abs() / libm::sqrt(spreads)
        };
        Snapshot {
            energy: now[0] / count[0],
            energy_error: libm::sqrt(covariance(0, now_squared, now, now).max(0.0) / count[0]),
            memory: (0..4).map(correlation).fold(0.0, f64::max),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Snapshot {
    /// The mean energy, and its standard error.
    pub(super) energy: f64,
    pub(super) energy_error: f64,
    /// The largest correlation of a member's energy or velocity with its value at the mark.
    pub(super) memory: f64,
}

/// The sums of 1, a, b, a², b² and ab, for four pairs of quantities a and b.
#[derive(Default)]
struct Correlations([[f64; 4]; 6]);

/// Sums the members' energies and velocities, now and at the mark.
struct Correlate<'a>(&'a [Member]);

impl Kernel<f64> for Correlate<'_> {
    type Output = Correlations;

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) -> Correlations {
        let state = |v: Vec3<f64>| [v.norm_squared(), v.x, v.y, v.z];
        let mut sums = Correlations::default();
        for member in self.0 {
            sums.include(state(member.velocity), state(member.mark.1));
        }
        sums
    }
}

impl Correlations {
    #[inline(always)]
    fn include(&mut self, a: [f64; 4], b: [f64; 4]) {
        let [count, first, second, first_squared, second_squared, product] = &mut self.0;
        for k in 0..4 {
            count[k] += 1.0;
            first[k] += a[k];
            second[k] += b[k];
            first_squared[k] += a[k] * a[k];
            second_squared[k] += b[k] * b[k];
            product[k] += a[k] * b[k];
        }
    }

    fn merged(mut self, other: Self) -> Self {
        let pairs = self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened());
        pairs.for_each(|(sum, other)| *sum += other);
        self
    }
}
