//! Sinks on one grid: the parameters, the scratch, and the sinks' motion.

use alloc::vec::Vec;

use particle_core::ranks::{Domain, Ranks};
use particle_core::{Error as CoreError, Grid, Lanes, Periodic, Real, Vec3};
use particle_integrators::gravity::{ClosePairs, Gravity, NBody, Scheme, Softening, Solver};

use super::accretion::Request;
use super::creation::Peaks;
use super::gas::Cell;
use super::sharing::RemoteCells;
use super::zone::{Geometry, Site};
use super::{Accretion, GasView, Rules, truelove_density};
use crate::{Body, Error, Sinks, Union};

/// In a step, a sink crosses at most this part of a cell, and gas falls through its square.
const COURANT: f64 = 0.5;
/// The largest acceleration near a softened mass, in units of G M / eps^2: Plummer's 2 / 3^(3/2).
const PEAK_PULL: f64 = 0.385;
/// Sinks within this many cells of each other take sub-steps.
const CLOSE_PAIRS: f64 = 32.0;

/// What sinks do in a gas on one grid.
///
/// It carries nothing from one call to the next but memory, so a restart needs only the gas and the
/// [`Sinks`]. No result depends on the order of the sinks or on the number of threads. Invalid
/// cells, sinks and arrays are found before anything is changed.
#[derive(Clone, Debug)]
pub struct GridSinks<R> {
    pub(super) geometry: Geometry,
    pub(super) ranks: Ranks,
    pub(super) rules: Rules,
    pub(super) gravity: Gravity,
    /// The Truelove density at unit sound speed.
    pub(super) threshold: f64,
    nbody: NBody<R>,
    /// The sinks in order of id, each with its index.
    pub(super) bodies: Vec<(usize, Body)>,
    pub(super) zone: Vec<(Site, Cell)>,
    pub(super) requests: Vec<Request>,
    pub(super) peaks: Peaks,
    /// The pull of each plane of cells on each sink.
    pub(super) union: Union,
}

impl<R: Real> GridSinks<R> {
    /// Sinks on `grid`, where the constant of gravitation is `g`.
    pub fn new(grid: &Grid, g: f64, rules: Rules) -> Result<Self, Error> {
        let geometry = Geometry::new(grid, rules.periodic);
        let valid = (2.0..=16.0).contains(&rules.radius);
        CoreError::require("the accretion radius", rules.radius, valid, "from 2 to 16 cells")?;
        for axis in (0..3).filter(|&axis| rules.periodic[axis]) {
            let cells = grid.size()[axis] / geometry.width;
            let fits = grid.size()[axis] > 2.0 * geometry.reach(rules.radius);
            let cure = "more than twice the accretion radius";
            CoreError::require("the length in cells of a periodic axis", cells, fits, cure)?;
        }
        let gravity = Gravity::new(g, rules.softening)?;
        CoreError::require_positive("the sinks' softening", gravity.softening_length())?;
        let gravity = match rules.softening {
            Softening::Spline(cells) => Gravity::new(g, Softening::Spline(cells * geometry.width)),
            _ => Gravity::new(g, Softening::Plummer(gravity.softening_length() * geometry.width)),
        }?;
        let solver = match geometry.periodic {
            Some(_) => Solver::nearest_images(gravity, grid, rules.periodic),
            None => Solver::direct(gravity),
        };
        let close_pairs = ClosePairs::within(CLOSE_PAIRS * geometry.width)?;
        Ok(Self {
            geometry,
            ranks: Ranks::default(),
            rules,
            gravity,
            threshold: truelove_density(1.0, geometry.width, g, rules.jeans_number)?,
            nbody: NBody::new(solver, Scheme::FourthOrder).with_close_pairs(close_pairs),
            bodies: Vec::new(),
            zone: Vec::new(),
            requests: Vec::new(),
            peaks: Peaks::default(),
            union: Union::new(geometry.periodic),
        })
    }

    /// The same model for a gas of which each rank holds a block, and sinks that all of them hold.
    /// It is for a host without a system, and for operators.
    ///
    /// Creation, accretion and the [`kick`](Self::kick) then give the bits of one process.
    pub fn within(mut self, blocks: &Domain) -> Result<Self, Error> {
        if *blocks.grid() != self.geometry.grid {
            return Err(CoreError::Ranks("the blocks are those of another grid").into());
        }
        self.geometry.block = blocks.block();
        self.ranks = blocks.ranks().clone();
        Ok(self)
    }

    /// How its sinks accrete.
    pub fn accretion(&self) -> Accretion {
        self.rules.accretion
    }

    /// The sinks' law of gravity, with the softening as a length.
    pub fn gravity(&self) -> Gravity {
        self.gravity
    }

    /// The box, if it is periodic along any axis.
    pub fn periodic(&self) -> Option<Periodic<f64>> {
        self.geometry.periodic
    }

    /// The longest step in which no sink crosses more than half a cell, and no gas at rest falls
    /// more than an eighth of one towards a sink. It is infinite without sinks.
    pub fn step_limit(&self, sinks: &Sinks<R>) -> Result<f64, Error> {
        sinks.check()?;
        let spacing = self.geometry.spacing;
        let narrowest = spacing.x.min(spacing.y).min(spacing.z);
        let eps = self.gravity.softening_length();
        let limit = |index: usize| {
            let Body { mass, velocity, .. } = sinks.body(index);
            let pull = PEAK_PULL * self.gravity.constant() * mass / (eps * eps);
            COURANT * (narrowest / velocity.norm()).min(Lanes::sqrt(narrowest / pull))
        };
        Ok((0..sinks.len()).map(limit).fold(f64::INFINITY, f64::min))
    }

    /// Moves the sinks for `duration` under each other's gravity, at fourth order and with sub-steps
    /// for close pairs. A sink that crosses a periodic edge comes back; any other edge lets it go.
    pub fn drift(&mut self, sinks: &mut Sinks<R>, duration: f64) -> Result<(), Error> {
        sinks.check()?;
        let (mut view, masses) = sinks.view_and_masses();
        self.nbody.step(view.reborrow(), masses, duration)?;
        let periodic = Periodic::<R>::new(&self.geometry.grid, self.rules.periodic);
        for index in 0..view.len() {
            view.set_position(index, periodic.wrap(view.position::<R>(index)));
        }
        Ok(())
    }

    /// Checks the gas and the sinks, and lists the sinks in order of id.
    pub(super) fn prepare(
        &mut self,
        gas: &mut GasView<'_, R>,
        sinks: &Sinks<R>,
    ) -> Result<(), Error> {
        gas.remote = RemoteCells::new(&self.ranks, self.geometry.block);
        gas.check(&self.geometry)?;
        sinks.check()?;
        self.bodies.clear();
        self.bodies.extend((0..sinks.len()).map(|index| (index, sinks.body(index))));
        self.bodies.sort_unstable_by_key(|&(index, _)| sinks.id(index));
        Ok(())
    }

    /// Reads the cells within the accretion radius of `point` into `zone`.
    pub(super) fn read_zone(
        &mut self,
        gas: &GasView<'_, R>,
        point: Vec3<f64>,
    ) -> Result<(), Error> {
        self.zone.clear();
        self.geometry.zone(point, self.rules.radius).try_for_each(|site| {
            self.zone.push((site, gas.cell(site.cell)?));
            Ok(())
        })
    }

    /// By how much a cell's density exceeds its Truelove density; zero if it does not.
    pub(super) fn excess(&self, cell: &Cell) -> f64 {
        (cell.density - self.threshold * cell.support).max(0.0)
    }
}

/// Fails unless the gas has an array for each of the sinks' scalars.
pub(super) fn match_scalars<R: Real>(gas: &GasView<'_, R>, sinks: &Sinks<R>) -> Result<(), Error> {
    let name = "the gas's list of scalars, which must match the sinks',";
    Ok(CoreError::require_length(name, gas.scalar_count(), sinks.scalar_count())?)
}

/// The mean density-weighted velocity of some cells, and their summed density.
pub(super) fn bulk_motion(zone: &[(Site, Cell)]) -> (Vec3<f64>, f64) {
    let density: f64 = zone.iter().map(|(_, cell)| cell.density).sum();
    let momentum =
        zone.iter().fold(Vec3::zero(), |sum, (_, cell)| sum + cell.velocity * cell.density);
    (if density > 0.0 { momentum / density } else { momentum }, density)
}
