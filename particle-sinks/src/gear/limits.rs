//! How long a step the sinks allow.

use alloc::vec::Vec;
use core::f64::consts::PI;

use particle_core::{Lanes, Real, Vec3};

use super::columns::{DEFERRED_MASS, ELIGIBLE_MASS};
use super::schmidt::free_fall_time;
use super::search::Neighbour;
use super::step::SinkState;
use super::{Epoch, GasView, Gear};
use crate::{Error, Sinks};

/// Each limit on the step, at its lowest over the sinks; infinite where none applies. The host's
/// limit from gravity applies as well.
///
/// H is the smallest of a sink's radius and the kernels of the gas inside it. A dead sink has only
/// the two-body limit.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepLimits {
    /// 2 C H / sqrt(c^2 + dv^2), with the means by mass of that gas; none if dv is zero.
    pub crossing: f64,
    /// sqrt(3 pi / (32 G rho)), with rho = 3 M / (4 pi H^3).
    pub free_fall: f64,
    /// t_c t_d / (t_c + t_d), with t_c = min r / v and t_d = min sqrt(r^3 / (G (M + M'))) over the
    /// sinks whose accretion spheres meet its own. r counts as no less than the inner radius.
    pub two_body: f64,
    /// Where the cap held mass back: eta times the shortest of the three, times the eligible mass
    /// over the deferred mass.
    pub backlog: f64,
    /// The ceiling for its age.
    pub ceiling: f64,
}

impl StepLimits {
    const NONE: Self = Self::from_array([f64::INFINITY; 5]);

    /// The limit that binds.
    pub fn shortest(&self) -> f64 {
        self.to_array().into_iter().fold(f64::INFINITY, f64::min)
    }

    const fn from_array([crossing, free_fall, two_body, backlog, ceiling]: [f64; 5]) -> Self {
        Self { crossing, free_fall, two_body, backlog, ceiling }
    }

    fn to_array(self) -> [f64; 5] {
        [self.crossing, self.free_fall, self.two_body, self.backlog, self.ceiling]
    }

    fn min(self, other: Self) -> Self {
        Self::from_array(core::array::from_fn(|k| self.to_array()[k].min(other.to_array()[k])))
    }
}

impl Gear {
    /// The limits on the next step, in physical time. It forgets what was [`taken`](Self::taken).
    pub fn step_limits<R: Real>(
        &mut self,
        gas: &GasView<'_, R>,
        sinks: &Sinks<R>,
        epoch: Epoch,
    ) -> Result<StepLimits, Error> {
        if self.ranks.is_serial() {
            return self.limits_among(gas, sinks, epoch);
        }
        let nearby = self.near_sinks(gas, sinks, &epoch)?;
        self.limits_among(&nearby.view()?, sinks, epoch)
    }

    fn limits_among<R: Real>(
        &mut self,
        gas: &GasView<'_, R>,
        sinks: &Sinks<R>,
        epoch: Epoch,
    ) -> Result<StepLimits, Error> {
        self.check_and_read(gas, sinks, &epoch)?;
        Ok(self
            .limits_of_each(gas, sinks, &epoch)?
            .into_iter()
            .fold(StepLimits::NONE, StepLimits::min))
    }

    /// The limits of each sink that has been read. One that is not active has none.
    pub(super) fn limits_of_each<R: Real>(
        &mut self,
        gas: &GasView<'_, R>,
        sinks: &Sinks<R>,
        epoch: &Epoch,
    ) -> Result<Vec<StepLimits>, Error> {
        if self.sink_states.iter().any(SinkState::feeds) {
            self.search.prepare(gas, &self.model, epoch)?;
        }
        self.time_encounters(epoch);
        let eligible = sinks.particles().values::<R>(ELIGIBLE_MASS)?;
        let deferred = sinks.particles().values::<R>(DEFERRED_MASS)?;
        let mut limits = alloc::vec![StepLimits::NONE; self.sink_states.len()];
        let mut workers = core::mem::take(&mut self.workers);
        workers.share(&mut limits[..], 64, Default::default, |first, limits, worker| {
            for (index, own) in (first..).zip(limits) {
                let sink = &self.sink_states[index];
                if sink.active {
                    own.two_body = 1.0 / self.encounters[index].iter().sum::<f64>();
                }
                if sink.feeds() {
                    (own.crossing, own.free_fall) =
                        self.among_gas(gas, sink, epoch, &mut worker.near);
                    if deferred[index] > R::ZERO {
                        let ratio = (eligible[index] / deferred[index]).to_f64();
                        own.backlog = self.model.backlog_factor * ratio * own.shortest();
                    }
                    let old = sink.age > self.model.old_age;
                    own.ceiling =
                        if old { self.model.old_ceiling } else { self.model.young_ceiling };
                }
            }
        });
        self.workers = workers;
        Ok(limits)
    }

    /// Finds 1 / t_c and 1 / t_d of each sink.
    fn time_encounters(&mut self, epoch: &Epoch) {
        let Self { model, sink_states, proximity, encounters, .. } = self;
        encounters.clear();
        encounters.resize(sink_states.len(), [0.0; 2]);
        let reach = 2.0 * sink_states.iter().map(|sink| sink.radius).fold(0.0, f64::max);
        let positions = sink_states.iter().map(|sink| sink.position);
        proximity.search(positions, reach, model.periodic, &mut |i, j, apart| {
            let a = &sink_states[i];
            let b = &sink_states[j];
            let (r, v) = epoch.relative(apart, b.velocity - a.velocity);
            let inner = model.inner_fraction * a.radius.max(b.radius) * epoch.scale_factor;
            let distance = r.norm().max(inner);
            if apart.norm() < a.radius + b.radius && distance > 0.0 {
                let orbital = Lanes::sqrt(model.gravity * (a.mass + b.mass) / distance);
                for rates in [i, j] {
                    let [crossing, orbiting] = &mut encounters[rates];
                    *crossing = (*crossing).max(v.norm() / distance);
                    *orbiting = (*orbiting).max(orbital / distance);
                }
            }
            false
        });
    }

    /// The crossing time and the free-fall time.
    fn among_gas<R: Real>(
        &self,
        gas: &GasView<'_, R>,
        sink: &SinkState,
        epoch: &Epoch,
        near: &mut Vec<Neighbour>,
    ) -> (f64, f64) {
        self.search.near(gas, sink.position, sink.radius, near);
        near.sort_unstable_by_key(|&(index, _)| gas.particles.id(index));
        let mut size = sink.radius;
        let mut mass = 0.0;
        let mut sound = 0.0;
        let mut momentum = Vec3::zero();
        for &(index, apart) in &*near {
            let m = gas.masses[index].to_f64();
            size = size.min(self.model.kernel_support * gas.smoothing_lengths[index].to_f64());
            mass += m;
            sound += m * gas.sound_speeds[index].to_f64();
            momentum += epoch.relative(apart, gas.velocity(index) - sink.velocity).1 * m;
        }
        let size = size * epoch.scale_factor;
        let crossing = match momentum.norm_squared() {
            0.0 => f64::INFINITY,
            square => 2.0 * self.model.courant * size * mass / Lanes::sqrt(sound * sound + square),
        };
        let density = 3.0 * sink.mass / (4.0 * PI * size * size * size);
        (crossing, free_fall_time(self.model.gravity, density))
    }
}
