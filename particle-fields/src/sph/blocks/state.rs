//! The particles of all the stores, in the order of the tree, during one step of the system.
//!
//! A particle drifts along a straight [`Path`], so its position is known at any time without a pass
//! over it. Its other variables hold in the middle of its own step, and have rates to predict them by.

use bytemuck::{Pod, Zeroable};
use particle_core::{Lanes, Vec3};
use particle_integrators::gravity::tree::Path;

use super::impulses::Impulses;

/// The number of the gas among the stores.
pub(super) const GAS: u8 = 0;
/// That of a particle that has been swallowed, and only keeps its place until the tree is rebuilt.
pub(super) const GONE: u8 = u8::MAX;

/// What the neighbours need of a particle beside its path, in three rows of four. Only gas has more
/// than the first row.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Fluid {
    pub(super) acceleration: Vec3<f64>,
    /// The time at which the velocity and all the rest hold.
    pub(super) middle: f64,

    /// 1 / H.
    pub(super) inverse_support: f64,
    pub(super) density: f64,
    pub(super) divergence: f64,
    /// What turns P / rho times -dw/dq into P / (Omega rho^2) times -dW/dr.
    pub(super) pressure_scale: f64,

    pub(super) pressure_over_density: f64,
    /// The rate of change of that.
    pub(super) heating: f64,
    pub(super) sound_speed: f64,
    /// Alpha, times Balsara's switch.
    pub(super) viscosity: f64,
}

/// The factor on 1 / H after a `time` at this `divergence`.
#[inline(always)]
pub(super) fn contraction<L: Lanes>(divergence: L, time: L) -> L {
    let strain = divergence * time * L::of(1.0 / 3.0);
    L::of(1.0) - strain.max(L::of(-0.25)).min(L::of(0.25))
}

/// What a search looks at.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Status {
    /// The kernel's radius stays below this throughout the step. It is zero for all but gas.
    pub(super) reach: f32,
    pub(super) level: u8,
    pub(super) store: u8,
    pub(super) padding: u16,
}

/// The rest.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Record {
    pub(super) potential: f64,
    /// The longest that its next step may be.
    pub(super) wanted: f64,
    /// In its store.
    pub(super) index: u32,
    pub(super) alpha: f32,
}

/// All that the state has of one.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Particle {
    pub(super) path: Path,
    pub(super) fluid: Fluid,
    pub(super) status: Status,
    pub(super) record: Record,
}

#[derive(Clone, Debug, Default)]
pub(super) struct State {
    pub(super) paths: Vec<Path>,
    pub(super) fluids: Vec<Fluid>,
    pub(super) statuses: Vec<Status>,
    pub(super) records: Vec<Record>,
    /// The momentum and angular momentum that all the kicks on this rank have added.
    pub(super) kicked: Impulses,
}

impl State {
    pub(super) fn len(&self) -> usize {
        self.paths.len()
    }

    pub(super) fn is_gas(&self, place: usize) -> bool {
        self.statuses[place].store == GAS
    }

    /// Leaves no particles, and room for `count`.
    pub(super) fn clear_for(
        &mut self,
        count: usize,
    ) -> Result<(), std::collections::TryReserveError> {
        self.truncate(0);
        self.kicked = Impulses::default();
        self.paths.try_reserve_exact(count)?;
        self.fluids.try_reserve_exact(count)?;
        self.statuses.try_reserve_exact(count)?;
        self.records.try_reserve_exact(count)
    }

    pub(super) fn push(&mut self, Particle { path, fluid, status, record }: Particle) {
        self.paths.push(path);
        self.fluids.push(fluid);
        self.statuses.push(status);
        self.records.push(record);
    }

    pub(super) fn get(&self, place: usize) -> Particle {
        Particle {
            path: self.paths[place],
            fluid: self.fluids[place],
            status: self.statuses[place],
            record: self.records[place],
        }
    }

    /// Takes a particle out, and puts the last in its place.
    pub(super) fn swap_remove(&mut self, place: usize) -> Particle {
        let particle = self.get(place);
        self.swap(place, self.len() - 1);
        self.truncate(self.len() - 1);
        particle
    }

    pub(super) fn truncate(&mut self, len: usize) {
        self.paths.truncate(len);
        self.fluids.truncate(len);
        self.statuses.truncate(len);
        self.records.truncate(len);
    }

    fn swap(&mut self, first: usize, second: usize) {
        self.paths.swap(first, second);
        self.fluids.swap(first, second);
        self.statuses.swap(first, second);
        self.records.swap(first, second);
    }

    /// Drops the particles that are gone.
    pub(super) fn compact(&mut self) {
        for place in (0..self.len()).rev() {
            if self.statuses[place].store == GONE {
                self.swap_remove(place);
            }
        }
    }

    /// Moves the particle at `order[k]` to the place k, with no second copy of the arrays.
    pub(super) fn reorder(&mut self, mut order: Vec<u32>) {
        for start in 0..order.len() {
            let mut place = start;
            loop {
                let source = std::mem::replace(&mut order[place], place as u32) as usize;
                if source == start {
                    break;
                }
                self.swap(place, source);
                place = source;
            }
        }
    }

    /// Changes a velocity at `time`, and books that.
    #[inline]
    pub(super) fn deflect(&mut self, place: usize, change: Vec3<f64>, time: f64) {
        let path = &mut self.paths[place];
        let impulse = change * path.mass;
        self.kicked.add(impulse, path.at(time).cross(impulse));
        path.velocity += change;
        path.origin -= change * time;
    }

    /// Takes a particle's variables, at their rates, to where they hold at the time `middle`. Its path
    /// bends at `time`.
    #[inline]
    pub(super) fn kick(&mut self, place: usize, middle: f64, time: f64) {
        let fluid = &mut self.fluids[place];
        let length = middle - fluid.middle;
        *fluid = fluid.at(middle);
        let change = fluid.acceleration * length;
        self.deflect(place, change, time);
    }

    /// Notes how far the kernel of a gas particle may reach within `half` of its middle.
    #[inline]
    pub(super) fn set_reach(&mut self, place: usize, half: f64) {
        if self.is_gas(place) {
            let fluid = &self.fluids[place];
            let support = 1.0 / (fluid.inverse_support * contraction(fluid.divergence.abs(), half));
            self.statuses[place].reach = (support as f32).next_up();
        }
    }
}

impl Fluid {
    /// As predicted for `time`.
    #[inline]
    pub(super) fn at(&self, time: f64) -> Self {
        let length = time - self.middle;
        let factor = contraction(self.divergence, length);
        Self {
            middle: time,
            inverse_support: self.inverse_support * factor,
            density: self.density * (factor * factor * factor),
            pressure_scale: self.pressure_scale * factor,
            pressure_over_density: (self.pressure_over_density + self.heating * length).max(0.0),
            ..*self
        }
    }
}
