//! A part of the swarm that evolves on its own, and the sums that it reports.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::{Add, Sub};

use particle_core::Vec3;
use particle_core::random::Stream;

use crate::engine::bins::FINE;

/// One member of the swarm. A newborn inherits its parent's history.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Member {
    pub(super) velocity: Vec3<f64>,
    /// The displacement since the start of the previous window.
    pub(super) position: Vec3<f64>,
    /// The position and velocity at the start of this window.
    pub(super) mark: (Vec3<f64>, Vec3<f64>),
    /// The time of birth within the current interval.
    pub(super) born: f64,
    pub(super) gone: bool,
}

/// Σ1, Σx and Σx² along each axis.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moments {
    pub(super) count: f64,
    pub(super) first: Vec3<f64>,
    pub(super) second: Vec3<f64>,
}

impl Moments {
    #[inline]
    pub(super) fn include(&mut self, x: Vec3<f64>, weight: f64) {
        self.count += weight;
        self.first += x * weight;
        self.second += x.map(|x| x * x * weight);
    }

    fn combine(self, other: Self, sign: f64) -> Self {
        Self {
            count: self.count + other.count * sign,
            first: self.first + other.first * sign,
            second: self.second + other.second * sign,
        }
    }
}

/// What happened during one interval.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Interval {
    pub(super) start: Moments,
    pub(super) end: Moments,
    /// The births less the deaths, where they happened.
    pub(super) sources: Moments,
    /// ∫ n dt and ∫ n t dt.
    pub(super) exposure: [f64; 2],
    /// The births plus the deaths.
    pub(super) turnover: f64,
    /// The time that the trials stand for, and the energy summed with those weights.
    pub(super) sampled: [f64; 2],
}

impl Interval {
    fn combine(self, other: Self, sign: f64) -> Self {
        let pair = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0] * sign, a[1] + b[1] * sign];
        Self {
            start: self.start.combine(other.start, sign),
            end: self.end.combine(other.end, sign),
            sources: self.sources.combine(other.sources, sign),
            exposure: pair(self.exposure, other.exposure),
            turnover: self.turnover + other.turnover * sign,
            sampled: pair(self.sampled, other.sampled),
        }
    }

    /// Counts a member in (`sign` 1) or out (−1) from `time` to the interval's `end`.
    pub(super) fn source(&mut self, position: Vec3<f64>, time: f64, end: f64, sign: f64) {
        self.sources.include(position, sign);
        self.exposure[0] += sign * (end - time);
        self.exposure[1] += sign * 0.5 * (end * end - time * time);
        self.turnover += 1.0;
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.combine(other, 1.0)
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.combine(other, -1.0)
    }
}

/// Aligned so that two threads never count flights in one cache line.
#[derive(Clone, Debug)]
#[repr(align(128))]
pub(super) struct Group {
    pub(super) number: u64,
    pub(super) members: Vec<Member>,
    /// The latest interval.
    pub(super) interval: Interval,
    /// The members' moments between two intervals, unless they have to be summed anew.
    known_moments: Option<Moments>,
    /// For each gas in turn, the time spent in each fine bin of energy.
    pub(super) histogram: Vec<f64>,
    /// Flights, whether they ended in a real collision, a null one or a stop.
    pub(super) flights: u64,
    pub(super) collisions: u64,
}

impl Group {
    pub(super) fn new(number: u64, members: Vec<Member>, gases: usize) -> Self {
        let (interval, histogram) = (Interval::default(), vec![0.0; gases * FINE.count()]);
        Self {
            number,
            members,
            interval,
            known_moments: None,
            histogram,
            flights: 0,
            collisions: 0,
        }
    }

    pub(super) fn moments(&self) -> Moments {
        let mut moments = Moments::default();
        self.members.iter().for_each(|member| moments.include(member.position, 1.0));
        moments
    }

    pub(super) fn open_interval(&mut self, duration: f64) {
        let start = self.known_moments.take().unwrap_or_else(|| self.moments());
        let exposure = [duration, 0.5 * duration * duration].map(|time| time * start.count);
        self.interval = Interval { start, exposure, ..Interval::default() };
    }

    pub(super) fn close_interval(&mut self) {
        if self.interval.turnover > 0.0 {
            self.members.retain(|member| !member.gone);
        }
        self.interval.end = self.moments();
        self.known_moments = Some(self.interval.end);
    }

    /// Gives every member `factor` copies on average, by systematic resampling.
    pub(super) fn resample(&mut self, factor: f64, mut random: Stream) {
        self.known_moments = None;
        let (mut credit, len): (f64, _) = (random.uniform(), self.members.len());
        for index in 0..len {
            credit += factor;
            let copies = credit as usize;
            credit -= copies as f64;
            self.members[index].gone = copies == 0;
            (1..copies).for_each(|_| self.members.push(self.members[index]));
        }
        self.members.retain(|member| !member.gone);
    }

    /// Starts a window: positions count from the start of the one that has just ended.
    pub(super) fn mark(&mut self) {
        let mut moments = Moments::default();
        for member in &mut self.members {
            member.position -= member.mark.0;
            member.mark = (member.position, member.velocity);
            moments.include(member.position, 1.0);
        }
        self.known_moments = Some(moments);
    }
}
