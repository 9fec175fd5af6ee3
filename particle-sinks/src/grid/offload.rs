//! What `particle-gpu` needs of sinks on a grid. It is no part of the stable interface.

use alloc::vec::Vec;
use core::ops::Range;

use particle_core::{Error as CoreError, Grid, Periodic, Real, Vec3};
use particle_integrators::gravity::Gravity;

pub use super::accretion::LARGEST_BITE;
pub use super::demand::{Demand, ZoneGas};
pub use super::jeans::MAGNETIC_SUPPORT;
use super::zone::Geometry;
use super::{Accretion, GasView, GridSinks, SoundSpeed};
use crate::{Body, Error, Sinks, Transfer, Union};

/// The parameters of a [`GridSinks`].
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Parameters {
    pub grid: Grid,
    pub periodic: Option<Periodic<f64>>,
    pub gravity: Gravity,
    pub accretion: Accretion,
    /// The longest side of a cell.
    pub width: f64,
    /// The accretion radius, in cells.
    pub radius: f64,
    /// The same, as a length.
    pub reach: f64,
    /// The Truelove density at unit sound speed.
    pub threshold: f64,
}

/// Which arrays a gas has. In order, they are the density, the momentum, the scalars and the
/// energy, which sinks change; then the magnetic field and the sound speed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct GasArrays {
    pub scalars: usize,
    pub has_energy: bool,
    pub permeability: Option<f64>,
    /// A uniform sound speed. With neither this nor `gamma`, the sound speed is an array.
    pub sound_speed: Option<f64>,
    /// The adiabatic index.
    pub gamma: Option<f64>,
}

/// What one sink takes from the gas, in its own frame.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Gathered {
    pub cells: u64,
    pub mass: f64,
    pub moment: Vec3<f64>,
    pub momentum: Vec3<f64>,
    pub angular_momentum: Vec3<f64>,
    pub kinetic_energy: f64,
    pub heat: f64,
    /// What moving the cells to their nearest images adds to the angular momentum.
    pub images: Vec3<f64>,
    /// The mass of each scalar.
    pub scalars: Vec<f64>,
}

impl Parameters {
    /// Those of `sinks`.
    pub fn of<R: Real>(sinks: &GridSinks<R>) -> Self {
        let GridSinks { geometry, rules, gravity, threshold, .. } = *sinks;
        Self {
            grid: geometry.grid,
            periodic: geometry.periodic,
            gravity,
            accretion: rules.accretion,
            width: geometry.width,
            radius: rules.radius,
            reach: geometry.reach(rules.radius),
            threshold,
        }
    }

    /// What a sink asks for in `duration` at the Bondi-Hoyle rate.
    pub fn demand(&self, sink: &Body, gas: &ZoneGas, duration: f64) -> Demand {
        let axes = self.periodic.map_or([false; 3], |periodic| periodic.axes());
        let geometry = Geometry::new(&self.grid, axes);
        Demand::new(self, sink, gas, geometry.zone(sink.position, self.radius), duration)
    }

    /// Gives a sink what was gathered for it, as one body whose spin is the gas's own.
    pub fn absorb<R: Real>(
        &self,
        sinks: &mut Sinks<R>,
        index: usize,
        gas: &Gathered,
    ) -> Result<Transfer, Error> {
        let Gathered { mass, momentum, .. } = *gas;
        CoreError::require_finite("the energy of the accreted gas", gas.kinetic_energy + gas.heat)?;
        if mass == 0.0 {
            return Ok(Transfer::default());
        }
        let sink = sinks.body(index);
        let offset = gas.moment / mass;
        let mut union = Union::new(self.periodic);
        let spin = gas.angular_momentum - offset.cross(momentum);
        let parcel = Body {
            mass,
            position: sink.position + offset,
            velocity: sink.velocity + momentum / mass,
            spin,
        };
        union.restart(sink.position, sink.velocity);
        union.add(parcel, gas.scalars.iter().map(|scalar| scalar / mass));
        let turbulence = gas.kinetic_energy - 0.5 * momentum.norm_squared() / mass;
        let mut transfer = sinks.absorb(index, &mut union)?.with_heat(gas.heat + turbulence);
        transfer.gained.angular_momentum += gas.images;
        Ok(Transfer { parts: gas.cells, ..transfer })
    }
}

impl GasArrays {
    /// Checks the lengths of the gas's arrays, and says which there are.
    pub fn of<R: Real>(gas: &GasView<'_, R>, grid: &Grid) -> Result<Self, Error> {
        gas.check(&Geometry::new(grid, [false; 3]))?;
        let mut arrays = Self {
            scalars: gas.scalar_count(),
            has_energy: gas.has_energy(),
            permeability: gas.magnetic.map(|(_, permeability)| permeability),
            ..Self::default()
        };
        match gas.sound_speed {
            SoundSpeed::Uniform(speed) => arrays.sound_speed = Some(speed),
            SoundSpeed::Adiabatic(gamma) => arrays.gamma = Some(gamma),
            SoundSpeed::PerCell(_) => {}
        }
        Ok(arrays)
    }
}

/// Each of the gas's arrays in turn, for the cells of these numbers. Fails if a cell is invalid.
pub fn pack<R: Real>(
    gas: &GasView<'_, R>,
    grid: &Grid,
    cells: Range<usize>,
) -> Result<Vec<R>, Error> {
    cells.clone().try_for_each(|cell| gas.cell(grid.coordinates(cell)).map(drop))?;
    let places = places(gas, grid, cells);
    let changing = gas.arrays.quantities().map(|quantity| gas.arrays.get(quantity));
    let speeds = if let SoundSpeed::PerCell(array) = gas.sound_speed { Some(array) } else { None };
    let fixed = gas.magnetic.into_iter().flat_map(|(field, _)| field).chain(speeds);
    let arrays = changing.chain(fixed.map(|array| array as &[R]));
    Ok(arrays.flat_map(|array| places.iter().map(move |&place| array[place])).collect())
}

/// The reverse of [`pack`], for the arrays that sinks change.
pub fn unpack<R: Real>(gas: &mut GasView<'_, R>, grid: &Grid, cells: Range<usize>, packed: &[R]) {
    let places = places(gas, grid, cells);
    for (quantity, values) in gas.arrays.quantities().zip(packed.chunks(places.len().max(1))) {
        let array = gas.arrays.get_mut(quantity);
        places.iter().zip(values).for_each(|(&place, &value)| array[place] = value);
    }
}

fn places<R: Real>(gas: &GasView<'_, R>, grid: &Grid, cells: Range<usize>) -> Vec<usize> {
    cells.filter_map(|cell| gas.place(grid.coordinates(cell))).collect()
}
