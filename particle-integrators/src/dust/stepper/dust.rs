//! The stepper that a user holds.

use alloc::boxed::Box;
use alloc::vec::Vec;

use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::{PaddedBlock, Weighting};
use particle_core::ranks::Domain;
use particle_core::{Error as CoreError, Faces, Grid, Lanes, Particles, Real, Vec3, parallel};

use super::amounts::Amount;
use super::bounds::Bounds;
use super::coupling::{self, Coupling, Scratch};
use super::device::{Pass, Peaks};
use super::error::Error;
use super::gained::Gained;
use super::grains::Grains;
use super::host::HostGas;
use super::settings::{Interval, Settings};
use super::sort::sort_by_cell;
use super::stores::{RemoteGrains, Stores};
use super::survey::{PORTION, Request};
use super::view::{GrainView, HostGrains, Readable};
use crate::dust::scheme::Integrator;
use crate::dust::sheet::ShearingSheet;
use crate::field::VectorField;

/// A step this short finds the drag rates where the grains are now.
pub(super) const INSTANT: f64 = 1e-30;

/// The angle that the sheet may turn through in a step.
const MAX_TURN: f64 = 0.25;

/// Steps any number of species of grains through a gas on a grid.
///
/// It holds settings and scratch but no state: the stores, the gas and the time are all that a
/// restart needs. The stores come in the order of the [`Grains`].
#[derive(Debug)]
pub struct Dust<R: Real> {
    pub(super) settings: Settings<R>,
    scratch: Scratch<R>,
}

impl<R: Real> Dust<R> {
    /// A stepper for a periodic box in an inertial frame, with TSC weights.
    pub fn new(grid: &Grid, species: impl IntoIterator<Item = Grains>) -> Result<Self, Error> {
        Self::within(&Domain::whole(grid), species)
    }

    /// Such a stepper for this rank's block of the gas, and the grains in it. Its steps and step
    /// limits are collective, and have the bits of one process. Migrate the grains after each step.
    pub fn within(
        blocks: &Domain,
        species: impl IntoIterator<Item = Grains>,
    ) -> Result<Self, Error> {
        let bounds = Bounds::new(blocks.grid(), Faces::PERIODIC, ShearingSheet::default())?;
        let settings = Settings {
            species: species.into_iter().collect(),
            block: PaddedBlock::spaced::<R>(blocks, &bounds.faces())?,
            is_remote: false,
            bounds,
            weighting: Weighting::Tsc,
            sharpened: false,
            force: None,
        };
        Ok(Self { scratch: Scratch::new(&settings.block), settings })
    }

    /// The same stepper within other faces. Grains bounce off a reflecting face, and are removed at
    /// an open one. Nothing moves along a collapsed axis.
    ///
    /// x faces that wrap are shearing ones if the sheet shears, and otherwise periodic ones.
    pub fn bounded_by(self, faces: Faces) -> Result<Self, Error> {
        let bounds = Bounds::new(self.grid(), faces, self.sheet())?;
        self.with_bounds(bounds)
    }

    /// The same stepper in a shearing sheet.
    pub fn with_sheet(self, sheet: ShearingSheet) -> Result<Self, Error> {
        let bounds = Bounds::new(self.grid(), self.faces(), sheet)?;
        self.with_bounds(bounds)
    }

    fn with_bounds(mut self, bounds: Bounds<R>) -> Result<Self, Error> {
        self.settings.bounds = bounds;
        self.move_to(&self.blocks().clone())?;
        Ok(self)
    }

    /// Takes up other blocks of the same grid, after a rebalancing.
    pub fn move_to(&mut self, blocks: &Domain) -> Result<(), Error> {
        if blocks.grid() != self.grid() {
            return Err(Error::Setup("the blocks are those of another grid"));
        }
        self.lay_out(blocks, self.settings.is_remote)
    }

    fn lay_out(&mut self, blocks: &Domain, is_remote: bool) -> Result<(), Error> {
        let block = if is_remote { PaddedBlock::new::<R> } else { PaddedBlock::spaced::<R> };
        self.settings.block = block(blocks, &self.settings.bounds.faces())?;
        self.settings.is_remote = is_remote;
        self.scratch = Scratch::new(&self.settings.block);
        Ok(())
    }

    /// Lays the tables out for the host or for another device, unless they are so already.
    fn suit_tables(&mut self, is_remote: bool) -> Result<(), Error> {
        if is_remote != self.settings.is_remote {
            self.lay_out(&self.blocks().clone(), is_remote)?;
        }
        Ok(())
    }

    /// The blocks of the ranks, periodic where the faces are.
    pub fn blocks(&self) -> &Domain {
        self.settings.block.domain()
    }

    /// The same stepper with other weights. They serve both the gather and the deposit.
    #[must_use]
    pub fn with_weighting(mut self, weighting: Weighting) -> Self {
        self.settings.weighting = weighting;
        self
    }

    /// The same stepper, with or without a filter that undoes the smoothing of the weights.
    ///
    /// It makes the drag on small disturbances of fourth order in the cell size, and conserves
    /// momentum. It overshoots at jumps, so leave it off if the gas has strong shocks.
    #[must_use]
    pub fn with_sharpening(mut self, sharpened: bool) -> Self {
        self.settings.sharpened = sharpened;
        self
    }

    /// Sets a force per unit mass that depends on position. A step holds it constant, so give it
    /// as it is in the middle of the step.
    pub fn set_force(&mut self, force: impl VectorField<R> + Send + 'static) -> Result<(), Error> {
        force.check(usize::MAX)?;
        self.settings.force = Some(Box::new(force));
        Ok(())
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        self.settings.bounds.grid()
    }

    /// The shearing sheet. That of an inertial frame does not turn.
    pub fn sheet(&self) -> ShearingSheet {
        self.settings.bounds.sheet()
    }

    /// The faces. Those of x are shearing ones only if they slide past each other.
    pub fn faces(&self) -> Faces {
        self.settings.bounds.faces()
    }

    /// Advances the grains from `time` by `step` without feedback. Give the gas as it is in the
    /// middle of the step.
    pub fn step(
        &mut self,
        stores: &mut [Particles<R>],
        gas: &dyn HostGas<R>,
        time: f64,
        step: f64,
    ) -> Result<Gained, Error> {
        let stores = Stores::Host(HostGrains::Stores(stores));
        self.step_stores(stores, gas, Interval { start: time, length: step })
    }

    /// [`step`](Self::step) on your own arrays.
    pub fn step_views(
        &mut self,
        grains: Vec<GrainView<'_, R>>,
        gas: &dyn HostGas<R>,
        time: f64,
        step: f64,
    ) -> Result<Gained, Error> {
        let stores = Stores::Host(HostGrains::Views(grains));
        self.step_stores(stores, gas, Interval { start: time, length: step })
    }

    /// [`step`](Self::step), for grains on another device.
    pub fn step_on(
        &mut self,
        grains: &mut dyn RemoteGrains<R>,
        gas: &dyn HostGas<R>,
        time: f64,
        step: f64,
    ) -> Result<Gained, Error> {
        let stores = Stores::Remote(grains.passes());
        self.step_stores(stores, gas, Interval { start: time, length: step })
    }

    /// Prepares a step with feedback, from the gas at its start.
    ///
    /// Then advance the gas by the same step as if there were no dust, and call
    /// [`Coupling::finish`]. For second order, call [`Coupling::act_on`] on each intermediate stage.
    pub fn begin<'a>(
        &'a mut self,
        stores: &'a mut [Particles<R>],
        gas: &dyn HostGas<R>,
        time: f64,
        step: f64,
    ) -> Result<Coupling<'a, R>, Error> {
        let stores = Stores::Host(HostGrains::Stores(stores));
        self.begin_stores(stores, gas, Interval { start: time, length: step })
    }

    /// [`begin`](Self::begin) on your own arrays.
    pub fn begin_views<'a>(
        &'a mut self,
        grains: Vec<GrainView<'a, R>>,
        gas: &dyn HostGas<R>,
        time: f64,
        step: f64,
    ) -> Result<Coupling<'a, R>, Error> {
        let stores = Stores::Host(HostGrains::Views(grains));
        self.begin_stores(stores, gas, Interval { start: time, length: step })
    }

    /// [`begin`](Self::begin), for grains on another device.
    pub fn begin_on<'a>(
        &'a mut self,
        grains: &'a mut dyn RemoteGrains<R>,
        gas: &dyn HostGas<R>,
        time: f64,
        step: f64,
    ) -> Result<Coupling<'a, R>, Error> {
        let stores = Stores::Remote(grains.passes());
        self.begin_stores(stores, gas, Interval { start: time, length: step })
    }

    /// The longest step in which no grain crosses more than a cell along an axis, the sheet turns
    /// by at most 1/4, and no explicit species goes past one stopping time. It may be infinite.
    pub fn step_limit(
        &mut self,
        stores: &[Particles<R>],
        gas: &dyn HostGas<R>,
        time: f64,
    ) -> Result<f64, Error> {
        let grains: Vec<_> = stores.iter().map(Readable::of).collect::<Result<_, _>>()?;
        self.limit_of(&grains, gas, time)
    }

    /// [`step_limit`](Self::step_limit) of your own arrays.
    pub fn step_limit_of_views(
        &mut self,
        grains: &[GrainView<'_, R>],
        gas: &dyn HostGas<R>,
        time: f64,
    ) -> Result<f64, Error> {
        self.limit_of(&Vec::from_iter(grains.iter().map(GrainView::to_read)), gas, time)
    }

    /// [`step_limit`](Self::step_limit), for grains on another device.
    pub fn step_limit_on(
        &mut self,
        grains: &mut dyn RemoteGrains<R>,
        gas: &dyn HostGas<R>,
        time: f64,
    ) -> Result<f64, Error> {
        let device = grains.passes();
        let instant = Interval { start: time, length: INSTANT };
        self.suit_tables(true)?;
        self.read_fixed_gas(device.species_count(), gas, instant)?;
        let peaks = device.peaks(&Pass::new(self.scratch.gas.scene(&self.settings, instant))?)?;
        self.limit_at(peaks)
    }

    /// Puts a species roughly in order of cell, in place. No result depends on that order, but the
    /// speed does: call it whenever the grains have moved a few cells.
    pub fn sort(&self, store: &mut Particles<R>) {
        sort_by_cell(self.grid(), store);
    }

    fn step_stores(
        &mut self,
        mut stores: Stores<'_, R>,
        gas: &dyn HostGas<R>,
        step: Interval,
    ) -> Result<Gained, Error> {
        self.suit_tables(matches!(stores, Stores::Remote(_)))?;
        self.read_fixed_gas(stores.species_count(), gas, step)?;
        let Self { settings, scratch: Scratch { gas, surveyor, .. } } = self;
        let requests = &mut [Amount::Load, Amount::Forced, Amount::Work].map(Request::sum);
        let totals = stores.survey(surveyor, gas.scene(settings, step), requests)?;
        let at_faces = stores.push(settings, step, gas, None)?;
        Ok(Gained::new(totals, self.grid().cell_volume(), at_faces))
    }

    fn begin_stores<'a>(
        &'a mut self,
        stores: Stores<'a, R>,
        gas: &dyn HostGas<R>,
        step: Interval,
    ) -> Result<Coupling<'a, R>, Error> {
        self.suit_tables(matches!(stores, Stores::Remote(_)))?;
        self.read_gas(stores.species_count(), gas, step)?;
        coupling::begin(&self.settings, &mut self.scratch, stores, step, gas.includes_shear())
    }

    fn limit_of(
        &mut self,
        stores: &[Readable<'_, R>],
        gas: &dyn HostGas<R>,
        time: f64,
    ) -> Result<f64, Error> {
        let mut peaks = Peaks::default();
        for store in stores {
            store.particles.check_finite()?;
            for (axis, velocities) in store.particles.velocities().into_iter().enumerate() {
                let of_portion = |velocities: &[R]| dispatch(Fastest(velocities)).to_f64();
                let fastest = parallel::map_reduce(velocities, 4 * PORTION, of_portion, f64::max);
                peaks.speed[axis] = peaks.speed[axis].max(fastest);
            }
        }
        if self.settings.species.iter().any(|grains| grains.integrator() == Integrator::Explicit) {
            let instant = Interval { start: time, length: INSTANT };
            self.read_fixed_gas(stores.len(), gas, instant)?;
            let Scratch { gas, surveyor, .. } = &mut self.scratch;
            surveyor.survey(gas.scene(&self.settings, instant), stores, &mut [])?;
            peaks.explicit_rate = surveyor.explicit_rate();
        }
        self.limit_at(peaks)
    }

    /// The step limit, given the peaks among this rank's grains.
    pub(super) fn limit_at(&self, peaks: Peaks) -> Result<f64, Error> {
        let moves = self.settings.bounds.durations(1.0);
        let spacing = self.grid().spacing();
        let crossing = Vec3::from_fn(|axis| peaks.speed[axis] * moves[axis] / spacing[axis]);
        let turning = self.sheet().omega() / MAX_TURN;
        let rates = [crossing.x, crossing.y, crossing.z, peaks.explicit_rate];
        Ok(self.settings.ranks().max(rates.into_iter().fold(turning, f64::max))?.recip())
    }

    /// Checks the arguments of a step, and copies the gas.
    fn read_gas(
        &mut self,
        stores: usize,
        gas: &dyn HostGas<R>,
        step: Interval,
    ) -> Result<(), Error> {
        CoreError::require_finite("the time", step.start)?;
        CoreError::require_positive("the step", step.length)?;
        CoreError::require_length("the list of stores", stores, self.settings.species.len())?;
        self.scratch.gas.read(&self.settings, gas, step)
    }

    /// The same for a gas that gets no feedback, which is then ready to be gathered.
    fn read_fixed_gas(
        &mut self,
        stores: usize,
        gas: &dyn HostGas<R>,
        step: Interval,
    ) -> Result<(), Error> {
        self.read_gas(stores, gas, step)?;
        let slide = self.settings.bounds.slide(step.middle());
        self.scratch.gas.sharpen(self.settings.sharpening(), slide)
    }
}

/// The largest magnitude among some numbers.
struct Fastest<'a, R>(&'a [R]);

impl<R: Real> Kernel<R> for Fastest<'_, R> {
    type Output = R;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> R {
        let vectors = self.0.chunks_exact(L::WIDTH);
        let rest = vectors.remainder().iter().fold(R::ZERO, |fastest, v| fastest.max(v.abs()));
        let mut fastest = L::splat(rest);
        for values in vectors {
            fastest = fastest.max(L::load(values).abs());
        }
        (0..L::WIDTH).fold(rest, |most, lane| most.max(fastest.lane(lane)))
    }
}
