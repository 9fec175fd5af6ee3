//! The host's gas, as sinks see it.

use core::ops::Range;

use particle_core::{ArrayLayout, Census, Error as CoreError, Grid, Real, Tally, Totals, Vec3};

use super::arrays::{Array, Arrays, Quantity};
use super::jeans::MAGNETIC_SUPPORT;
use super::sharing::RemoteCells;
use super::zone::Geometry;
use crate::{Body, Error, Union};

/// Where the sound speed comes from.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum SoundSpeed<'a, R> {
    /// An isothermal gas, with P = rho c^2.
    Uniform(f64),
    /// An array of isothermal sound speeds.
    PerCell(&'a [R]),
    /// An ideal gas with this adiabatic index: c^2 = gamma P / rho, with P from the energy array.
    Adiabatic(f64),
}

/// The host's arrays, all in one [`ArrayLayout`]. Ghost cells are neither read nor written.
///
/// It costs nothing to make, so make one whenever you need it. It is also a
/// [`HostGasMut`](particle_integrators::dust::HostGasMut), so the one view feeds sinks and dust.
#[derive(Debug)]
pub struct GasView<'a, R> {
    pub(super) layout: ArrayLayout,
    pub(super) arrays: Arrays<'a, R>,
    pub(super) potential: Option<&'a [R]>,
    pub(super) potential_has_sinks: bool,
    pub(super) sound_speed: SoundSpeed<'a, R>,
    /// With the permeability.
    pub(super) magnetic: Option<([&'a [R]; 3], f64)>,

    pub(super) remote: RemoteCells,
}

/// The state of one cell. Energies are per volume, and an empty cell is at rest.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Cell {
    pub(super) density: f64,
    pub(super) velocity: Vec3<f64>,
    pub(super) sound_speed_squared: f64,
    pub(super) heat: f64,
    pub(super) magnetic_energy: f64,
    /// c^2 (1 + 0.74 / beta), to which the Truelove density is proportional.
    pub(super) support: f64,
}

impl<'a, R: Real> GasView<'a, R> {
    /// A gas with this density and momentum per volume.
    pub fn new(
        layout: ArrayLayout,
        density: &'a mut [R],
        momentum: [&'a mut [R]; 3],
        sound_speed: SoundSpeed<'a, R>,
    ) -> Self {
        let arrays = Arrays::new(&mut [], Array::Own(density), momentum.map(Array::Own));
        Self::of_arrays(layout, arrays, sound_speed)
    }

    /// A gas whose one array holds all the `values` of a cell together. `density` and `momentum`
    /// say how far each is from the cell's first value.
    pub fn interleaved(
        layout: ArrayLayout,
        values: &'a mut [R],
        density: usize,
        momentum: [usize; 3],
        sound_speed: SoundSpeed<'a, R>,
    ) -> Self {
        let arrays = Arrays::new(values, Array::At(density), momentum.map(Array::At));
        Self::of_arrays(layout, arrays, sound_speed)
    }

    fn of_arrays(
        layout: ArrayLayout,
        arrays: Arrays<'a, R>,
        sound_speed: SoundSpeed<'a, R>,
    ) -> Self {
        let remote = RemoteCells::default();
        Self {
            layout,
            arrays,
            sound_speed,
            potential: None,
            potential_has_sinks: false,
            magnetic: None,
            remote,
        }
    }

    /// With the total energy per volume: thermal, kinetic and magnetic, but not gravitational.
    #[must_use]
    pub fn with_energy(mut self, energy: &'a mut [R]) -> Self {
        self.arrays.energy = Some(Array::Own(energy));
        self
    }

    /// [`with_energy`](Self::with_energy) at an offset in the [interleaved](Self::interleaved) values.
    #[must_use]
    pub fn with_energy_at(mut self, offset: usize) -> Self {
        self.arrays.energy = Some(Array::At(offset));
        self
    }

    /// With a magnetic field at the cells' centres, whose pressure is B^2 / (2 `permeability`):
    /// give mu_0 in SI, 4 pi in Gaussian units, or 1. Accretion leaves the field behind.
    #[must_use]
    pub fn with_magnetic_field(self, field: [&'a [R]; 3], permeability: f64) -> Self {
        Self { magnetic: Some((field, permeability)), ..self }
    }

    /// With the gravitational potential of all but the sinks, for
    /// [`Check::PotentialMinimum`](super::Check::PotentialMinimum).
    #[must_use]
    pub fn with_potential(self, potential: &'a [R]) -> Self {
        Self { potential: Some(potential), potential_has_sinks: false, ..self }
    }

    /// [`with_potential`](Self::with_potential), for a host that solves for the sinks' potential too.
    #[must_use]
    pub fn with_total_potential(self, potential: &'a [R]) -> Self {
        Self { potential: Some(potential), potential_has_sinks: true, ..self }
    }

    /// With passive scalars as amounts per volume (density times fraction), in the order of the
    /// sinks' scalars.
    #[must_use]
    pub fn with_scalars(mut self, scalars: &'a mut [&'a mut [R]]) -> Self {
        self.arrays.own_scalars = scalars;
        self
    }

    /// [`with_scalars`](Self::with_scalars) at offsets in the [interleaved](Self::interleaved)
    /// values. They come after any that have arrays of their own.
    #[must_use]
    pub fn with_scalars_at(mut self, offsets: Range<usize>) -> Self {
        self.arrays.scalar_offsets = offsets;
        self
    }

    /// What the cells of `grid` hold, each as a point at its centre. The energy is that of the
    /// energy array or, with none, the kinetic energy.
    pub fn census(&self, grid: &Grid) -> Result<Census, Error> {
        self.check(&Geometry::new(grid, [false; 3]))?;
        let mut tallies = <[Tally; 2]>::default();
        for cell in (0..grid.cell_count()).map(|index| grid.coordinates(index)) {
            let state = self.cell(cell)?;
            let mass = state.density * grid.cell_volume();
            let mut held = Totals::of_particle(mass, 0.0, grid.centre(cell), state.velocity);
            if self.has_energy() {
                held.energy += (state.heat + state.magnetic_energy) * grid.cell_volume();
            }
            tallies[0].add(held);
            tallies[1].add(held.abs());
        }
        Ok(Census::of_tallies(&tallies))
    }

    pub(super) fn scalar_count(&self) -> usize {
        self.arrays.scalar_count()
    }

    pub(super) fn has_energy(&self) -> bool {
        self.arrays.energy.is_some()
    }

    /// The axes from the one that runs fastest to the slowest. Collapsed ones come first.
    pub(super) fn axes(&self, grid: &Grid) -> [usize; 3] {
        let mut axes = [0, 1, 2];
        axes.sort_unstable_by_key(|&axis| (grid.cells()[axis] > 1, self.layout.strides()[axis]));
        axes
    }

    /// Checks the parameters and the arrays' lengths, but not their contents.
    pub(super) fn check(&self, Geometry { grid, block, .. }: &Geometry) -> Result<(), Error> {
        let mut span = 0;
        let cells = block.cells();
        for axis in self.axes(grid).into_iter().filter(|&axis| cells[axis] > 1) {
            let stride = self.layout.strides()[axis];
            let cure = "large enough that no two cells share a place";
            CoreError::require("a stride of the layout", stride as f64, stride > span, cure)?;
            span += stride * (cells[axis] - 1);
        }
        let needed =
            self.layout.index([0, 1, 2].map(|k| (cells[k] + self.layout.ghosts()[k] - 1) as isize))
                + 1;
        let fits =
            |name, array: &[R]| CoreError::require_length(name, array.len().min(needed), needed);
        for quantity in self.arrays.quantities() {
            let name = match quantity {
                Quantity::Density => "the density array",
                Quantity::Momentum(_) => "a momentum array",
                Quantity::Scalar(_) => "a scalar's array",
                Quantity::Energy => "the energy array",
            };
            fits(name, self.arrays.get(quantity))?;
        }
        let strides =
            (0..3).filter(|&axis| cells[axis] > 1).map(|axis| self.layout.strides()[axis]);
        let room = strides.min().unwrap_or(usize::MAX);
        for offset in self.arrays.offsets() {
            let is_own = self.arrays.offsets().filter(|&other| other == offset).count() == 1;
            let cure = "below the smallest stride, and unlike any other";
            CoreError::require(
                "a quantity's offset",
                offset as f64,
                offset < room && is_own,
                cure,
            )?;
        }
        self.potential.iter().try_for_each(|array| fits("the potential array", array))?;
        if let Some((field, permeability)) = self.magnetic {
            field.iter().try_for_each(|array| fits("a magnetic field array", array))?;
            CoreError::require_positive("the permeability", permeability)?;
        }
        match self.sound_speed {
            SoundSpeed::Uniform(c) => {
                CoreError::require_positive("the sound speed", c).map(drop)?
            }
            SoundSpeed::PerCell(array) => fits("the sound speed array", array)?,
            SoundSpeed::Adiabatic(_) if !self.has_energy() => {
                let needed_by = "an adiabatic sound speed";
                return Err(Error::MissingArray { array: "energy", needed_by });
            }
            SoundSpeed::Adiabatic(gamma) => {
                CoreError::require("the adiabatic index", gamma, gamma > 1.0, "above 1")?;
            }
        }
        Ok(())
    }

    /// Where a cell of the grid is in the arrays, unless another rank has it.
    #[inline]
    pub(super) fn place(&self, cell: [usize; 3]) -> Option<usize> {
        self.remote.local(cell).map(|cell| self.layout.index(cell.map(|n| n as isize)))
    }

    /// The density of a cell. That of another rank counts as zero unless it was shared.
    #[inline]
    pub(super) fn density_at(&self, cell: [usize; 3]) -> f64 {
        match self.place(cell) {
            Some(place) => self.arrays.get(Quantity::Density)[place].to_f64(),
            None => self.remote.copy(cell).map_or(0.0, |copy| copy.state.density),
        }
    }

    /// The potential of a cell, or zero if the gas has none.
    pub(super) fn potential_at(&self, cell: [usize; 3]) -> f64 {
        match self.place(cell) {
            Some(place) => self.potential.map_or(0.0, |array| array[place].to_f64()),
            None => self.remote.copy(cell).map_or(f64::NAN, |copy| copy.potential),
        }
    }

    pub(super) fn scalars_at(&self, cell: [usize; 3]) -> impl Iterator<Item = f64> {
        let place = self.place(cell);
        let copy = self.remote.copy(cell);
        (0..self.scalar_count()).map(move |k| match place {
            Some(place) => self.arrays.get(Quantity::Scalar(k))[place].to_f64(),
            None => copy.map_or(f64::NAN, |copy| copy.scalars[k]),
        })
    }

    /// A value that no cell's [`Cell::support`] is below.
    pub(super) fn least_support(&self) -> f64 {
        if let SoundSpeed::Uniform(c) = self.sound_speed { c * c } else { 0.0 }
    }

    /// Calls `visit` with each own cell that is denser than `floor`, or is not a valid density.
    pub(super) fn scan(
        &self,
        Geometry { grid, block, .. }: &Geometry,
        floor: f64,
        visit: &mut dyn FnMut([usize; 3]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let [fast, middle, slow] = self.axes(grid);
        let cells = block.cells();
        let stride = self.layout.strides()[fast];
        let mut cell = [0; 3];
        for row in 0..cells[middle] * cells[slow] {
            cell[fast] = 0;
            cell[middle] = row % cells[middle];
            cell[slow] = row / cells[middle];
            let row =
                &self.arrays.get(Quantity::Density)[self.layout.index(cell.map(|n| n as isize))..];
            let is_ordinary = |density: &R| (density.to_f64() >= 0.0) & (density.to_f64() <= floor);
            // Without a branch for each cell, this becomes vector code.
            if stride == 1 && row[..cells[fast]].iter().fold(true, |all, x| all & is_ordinary(x)) {
                continue;
            }
            for n in 0..cells[fast] {
                if !is_ordinary(&row[n * stride]) {
                    cell[fast] = n;
                    visit([0, 1, 2].map(|axis| block.first()[axis] + cell[axis]))?;
                }
            }
        }
        Ok(())
    }

    /// The state of a cell, if it is a valid one.
    pub(super) fn cell(&self, cell: [usize; 3]) -> Result<Cell, Error> {
        let Some(place) = self.place(cell) else {
            let missing = CoreError::Ranks("the ranks' sinks differ; all must hold the same");
            return Ok(self.remote.copy(cell).ok_or(missing)?.state);
        };
        let valid = |quantity, value: f64, holds: bool| {
            if holds && value.is_finite() {
                Ok(value)
            } else {
                Err(Error::InvalidCell { cell, quantity, value })
            }
        };
        let density = self.arrays.get(Quantity::Density)[place].to_f64();
        if valid("density", density, density >= 0.0)? == 0.0 {
            return Ok(Cell::default());
        }
        let velocity = Vec3::<R>::load(&self.arrays.momenta(), place).to_f64() / density;
        let kinetic = valid("kinetic energy", 0.5 * density * velocity.norm_squared(), true)?;
        let magnetic_energy = self.magnetic.map_or(0.0, |(field, permeability)| {
            0.5 * Vec3::<R>::load(&field, place).to_f64().norm_squared() / permeability
        });
        valid("magnetic energy", magnetic_energy, true)?;
        let energy = self.has_energy().then(|| self.arrays.get(Quantity::Energy)[place].to_f64());
        let heat = energy.map(|energy| energy - kinetic - magnetic_energy);
        let heat = heat.map(|heat| valid("thermal energy", heat, heat >= 0.0)).transpose()?;
        let (c2, gamma) = match self.sound_speed {
            SoundSpeed::Uniform(c) => (c * c, 1.0),
            SoundSpeed::PerCell(array) => {
                let c = array[place].to_f64();
                (valid("sound speed", c, c >= 0.0)? * c, 1.0)
            }
            SoundSpeed::Adiabatic(gamma) => {
                (gamma * (gamma - 1.0) * heat.unwrap_or(0.0) / density, gamma)
            }
        };
        for scalar in self.scalars_at(cell) {
            valid("passive scalar", scalar, true)?;
        }
        Ok(Cell {
            density,
            velocity,
            sound_speed_squared: c2,
            heat: heat.unwrap_or(1.5 * density * c2),
            magnetic_energy,
            // beta = (rho c^2 / gamma) / magnetic pressure.
            support: c2 + MAGNETIC_SUPPORT * gamma * magnetic_energy / density,
        })
    }

    /// The density that a cell can lose, in this precision, when `wanted` is asked of it.
    pub(super) fn can_lose(state: &Cell, wanted: f64) -> f64 {
        state.density - R::of((state.density - wanted).max(0.0)).to_f64()
    }

    /// Adds to `union` the gas that [`remove`](Self::remove) would take, and returns the heat that
    /// the energy array would lose with it.
    pub(super) fn hand_over(
        &self,
        geometry: &Geometry,
        (cell, state): ([usize; 3], &Cell),
        density: f64,
        union: &mut Union,
    ) -> f64 {
        let mass = density * geometry.volume;
        let fractions = self.scalars_at(cell).map(|amount| amount / state.density);
        union.add(Body::new(mass, geometry.grid.centre(cell), state.velocity), fractions);
        if self.has_energy() { mass * state.heat / state.density } else { 0.0 }
    }

    /// Takes `density` out of a cell, with its share of all but the magnetic field.
    pub(super) fn remove(&mut self, cell: [usize; 3], state: &Cell, density: f64) {
        let Some(place) = self.place(cell) else { return };
        let left = (state.density - density).max(0.0);
        let kept = left / state.density;
        for quantity in self.arrays.quantities() {
            let value = &mut self.arrays.get_mut(quantity)[place];
            *value = R::of(match quantity {
                Quantity::Density => left,
                Quantity::Energy => {
                    state.magnetic_energy + (value.to_f64() - state.magnetic_energy) * kept
                }
                _ => value.to_f64() * kept,
            });
        }
    }
}
