//! What stays fixed through a step.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use particle_core::mesh::{GridField, PaddedBlock, Quad, Weighting};
use particle_core::ranks::Ranks;
use particle_core::{Lanes, Real, Vec3};

use super::bounds::Bounds;
use super::force::BatchForce;
use super::grains::Grains;

/// A vector and a scalar for each cell.
pub(super) type Table<R> = GridField<Quad<R>>;

/// What the user has chosen.
#[derive(Debug)]
pub(super) struct Settings<R> {
    pub(super) species: Vec<Grains>,
    pub(super) bounds: Bounds<R>,
    pub(super) block: Arc<PaddedBlock>,
    /// Whether the block is laid out for another device, which knows no gaps between rows.
    pub(super) is_remote: bool,
    pub(super) weighting: Weighting,
    pub(super) sharpened: bool,
    pub(super) force: Option<Box<dyn BatchForce<R> + Send>>,
}

impl<R: Real> Settings<R> {
    pub(super) fn ranks(&self) -> &Ranks {
        self.block.domain().ranks()
    }

    /// Half the mean variance of the weights, in cells: the strength that undoes their smoothing.
    pub(super) fn sharpening(&self) -> R {
        R::of(match self.weighting {
            Weighting::Ngp if self.sharpened => 1.0 / 24.0,
            Weighting::Cic if self.sharpened => 1.0 / 12.0,
            Weighting::Tsc if self.sharpened => 1.0 / 8.0,
            _ => 0.0,
        })
    }

    /// The background flow that the host's velocities include in the block's cells from `i` on
    /// along x.
    #[inline(always)]
    pub(super) fn host_flow<L: Lanes<Real = R>>(&self, includes_shear: bool, i: usize) -> Vec3<L> {
        let speed = |lane: usize| {
            let x = self.bounds.grid().centre(self.block.in_grid([i + lane, 0, 0])).x;
            R::of(-self.bounds.sheet().shear_rate() * x)
        };
        let zero = L::of(0.0);
        Vec3::new(zero, if includes_shear { L::from_fn(speed) } else { zero }, zero)
    }
}

/// The time that a step covers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub(super) start: f64,
    pub(super) length: f64,
}

impl Interval {
    #[inline(always)]
    pub(super) fn middle(self) -> f64 {
        self.start + 0.5 * self.length
    }

    #[inline(always)]
    pub(super) fn end(self) -> f64 {
        self.start + self.length
    }
}

/// All that a pass over the grains reads, beside the grains.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a, R> {
    pub(super) settings: &'a Settings<R>,
    pub(super) step: Interval,
    /// The gas velocity to gather.
    pub(super) velocity: &'a Table<R>,
    /// The density and the sound speed, as x and y. It has values only if a drag law needs them.
    pub(super) medium: &'a Table<R>,
    /// Whether the background flow has carried the gas to the middle of the step, and holds it there.
    pub(super) is_advected: bool,
    /// `None` for a gas that does not change.
    pub(super) change: Option<ChangeTables<'a, R>>,
}

/// How the gas velocity changes over the step. The symbols are those of [`load`](super::load).
#[derive(Clone, Copy)]
pub(super) struct ChangeTables<'a, R> {
    /// d, or in a stiff cell d_s.
    pub(super) steady: &'a Table<R>,
    /// theta (d - d_s), if any cell is stiff.
    pub(super) transient: Option<&'a Table<R>>,
    /// The step's mean velocity, if the heat is wanted. The scalars of the other two are then the
    /// products of their vectors with it.
    pub(super) mean: Option<&'a Table<R>>,
}

/// A [`Scene`] for the grains of one species.
#[derive(Clone, Copy)]
pub(super) struct Context<'a, R> {
    pub(super) scene: Scene<'a, R>,
    pub(super) grains: &'a Grains,
    pub(super) force: Option<&'a dyn BatchForce<R>>,
}

impl<'a, R: Real> Scene<'a, R> {
    /// A species' own force takes the place of the stepper's.
    pub(super) fn for_species(
        self,
        grains: &'a Grains,
        own_force: Option<&'a dyn BatchForce<R>>,
    ) -> Context<'a, R> {
        let force = own_force.or(self.settings.force.as_deref().map(|force| force as _));
        Context { scene: self, grains, force }
    }
}
