//! The gas: its settings and its arrays.

use particle_core::ranks::{Block, Domain, Ranks};
use particle_core::{Census, Error as CoreError, Faces, Grid, Real, Tally, Totals, Vec3};

use super::Error;
use super::atmosphere::Atmosphere;
use super::boundary::Boundaries;
use super::fields::{Fields, filled};
use super::primitives::GHOSTS;
use super::residence::Residence;
use super::step::Scratch;
use super::survey::MAX_COURANT;

/// An isothermal gas, P = rho c^2, as cell averages of density and momentum density.
///
/// The arrays have no ghost cells and are in the order of [`Grid::index`]. They, any
/// [`scalars`](Self::scalars) and [`time`](Self::time) are the whole state: nothing else carries
/// over from step to step.
///
/// On several ranks, each has the cells of its [`Block`], in the block's order. Steps, step limits
/// and [`whole_census`](Self::whole_census) are then collective.
#[derive(Clone, Debug)]
pub struct Gas<R: Real> {
    pub(super) setup: Setup,
    pub(super) boundaries: Boundaries<R>,
    pub(super) atmosphere: Option<Atmosphere<R>>,
    pub(super) time: f64,
    /// Density, then momentum density.
    pub(super) conserved: Fields<R, 4>,
    pub(super) acceleration: Option<Fields<R, 3>>,
    /// The density times the fraction of each.
    pub(super) scalars: Vec<Vec<R>>,
    pub(super) magnetic_field: Option<Fields<R, 3>>,
    pub(super) scratch: Scratch<R>,
    pub(super) residence: Residence<R>,
}

/// The numbers that stay fixed through a run.
#[derive(Clone, Copy, Debug)]
pub(super) struct Setup {
    pub(super) grid: Grid,
    /// The cells that this rank has.
    pub(super) block: Block,
    pub(super) sound_speed: f64,
    pub(super) courant: f64,
    /// Omega.
    pub(super) rotation: f64,
    /// q Omega: the background flow is -q Omega x along y.
    pub(super) shear_rate: f64,
    /// Whether the gas feels -Omega^2 z.
    pub(super) is_stratified: bool,
    pub(super) has_orbital_advection: bool,
}

impl Setup {
    /// Whether the background flow moves anything, and does so apart from the fluxes.
    pub(super) fn advects_orbits(&self) -> bool {
        self.has_orbital_advection && self.shear_rate != 0.0 && self.grid.cells()[1] > 1
    }

    /// The part of q Omega that is in the fluxes.
    pub(super) fn shear_in_fluxes(&self) -> f64 {
        if self.advects_orbits() { 0.0 } else { self.shear_rate }
    }
}

impl<R: Real> Gas<R> {
    /// The fewest cells of a block along an axis that is cut.
    pub const LEAST_BLOCK: usize = GHOSTS as usize;

    /// A gas of unit density at rest, with periodic boundaries.
    pub fn new(grid: &Grid, sound_speed: f64) -> Result<Self, Error> {
        Self::within(&Domain::whole(grid), sound_speed)
    }

    /// This rank's part of such a gas. Along an axis that is cut, a block needs three cells.
    pub fn within(domain: &Domain, sound_speed: f64) -> Result<Self, Error> {
        CoreError::require_positive("the sound speed", R::of(sound_speed).to_f64())?;
        let grid = *domain.grid();
        let block = domain.block();
        if (0..3).any(|axis| domain.parts()[axis] > 1 && block.cells()[axis] < Self::LEAST_BLOCK) {
            return Err(Error::Boundaries(
                "a block of gas needs three cells across; use fewer ranks",
            ));
        }
        let mut conserved = Fields::new(block.cell_count())?;
        conserved.arrays_mut()[0].fill(R::ONE);
        Ok(Self {
            setup: Setup {
                grid,
                block,
                sound_speed,
                courant: 0.8,
                rotation: 0.0,
                shear_rate: 0.0,
                is_stratified: false,
                has_orbital_advection: false,
            },
            boundaries: Boundaries::new(Faces::PERIODIC, domain)?,
            atmosphere: None,
            time: 0.0,
            conserved,
            acceleration: None,
            scalars: Vec::new(),
            magnetic_field: None,
            scratch: Scratch::new(block)?,
            residence: Residence::default(),
        })
    }

    /// The same gas within other faces.
    pub fn bounded_by(mut self, faces: Faces) -> Result<Self, Error> {
        self.scratch.fallback = None;
        Self { boundaries: Boundaries::new(faces, self.domain())?, ..self }.prepared()
    }

    /// The same gas in a shearing sheet that turns at `omega` about z, with x radial and
    /// `shear` = q = -d ln Omega / d ln r.
    ///
    /// Velocities are then measured from the background flow, -q Omega x along y.
    pub fn with_rotation(mut self, omega: f64, shear: f64) -> Result<Self, Error> {
        self.setup.rotation = CoreError::require_finite("the rate of rotation", omega)?;
        self.setup.shear_rate = omega * CoreError::require_finite("the shear", shear)?;
        self.prepared()
    }

    /// The same gas with the star's vertical pull, -Omega^2 z. Give its faces first.
    ///
    /// A gas at rest whose density goes as exp(-(Omega z / c)^2 / 2) at the centres of the cells
    /// stays so to round-off. Outflow faces in z continue that atmosphere.
    pub fn with_vertical_gravity(mut self) -> Result<Self, Error> {
        self.setup.is_stratified = true;
        self.prepared()
    }

    /// The same gas with orbital advection: the background flow is taken out of the fluxes, and no
    /// longer limits the step. y must be periodic.
    pub fn with_orbital_advection(mut self) -> Result<Self, Error> {
        self.setup.has_orbital_advection = true;
        self.prepared()
    }

    /// Checks that the settings fit together, and derives what depends on several of them.
    fn prepared(mut self) -> Result<Self, Error> {
        if self.setup.advects_orbits() && !self.faces().periodic()[1] {
            return Err(Error::Boundaries("orbital advection needs a y axis that is periodic"));
        }
        self.atmosphere = Atmosphere::of(&self.setup, self.faces())?;
        self.scratch.transport = None;
        Ok(self)
    }

    /// The same gas with another Courant number, summed over the axes. The default is 0.8.
    ///
    /// Up to 1 the density stays positive in any flow. Smooth, subsonic flow is stable up to 1.4.
    pub fn with_courant(mut self, courant: f64) -> Result<Self, Error> {
        let holds = courant > 0.0 && courant <= MAX_COURANT;
        self.setup.courant =
            CoreError::require("the Courant number", courant, holds, "above 0 and at most 1.4")?;
        Ok(self)
    }

    /// The same gas with so many passive scalars, which start at zero.
    ///
    /// They move with the mass, and their fractions stay within the range that they start in. Gas
    /// that enters through an open face has the fractions of the cell there.
    pub fn with_scalars(mut self, count: usize) -> Result<Self, Error> {
        let zeros = |_| filled(self.setup.block.cell_count(), R::ZERO);
        self.scalars = (0..count).map(zeros).collect::<Result<_, _>>()?;
        Ok(self)
    }

    /// Sets each cell to the density and velocity that `state` gives at its centre.
    pub fn fill(&mut self, state: impl Fn(Vec3<f64>) -> (f64, Vec3<f64>)) -> Result<(), Error> {
        let Setup { grid, block, .. } = self.setup;
        let [density, mut momentum @ ..] = self.scratch.next.arrays_mut();
        for (index, density) in density.iter_mut().enumerate() {
            let cell = block.coordinates(index);
            let (value, velocity) = state(grid.centre(cell));
            *density = checked::<R>(cell.map(|n| n as isize), value, velocity)?[0];
            Vec3::<R>::of(velocity * value).store(&mut momentum, index);
        }
        core::mem::swap(&mut self.conserved, &mut self.scratch.next);
        Ok(())
    }

    /// Sets the ghost cells of the [`Fixed`](particle_core::Face::Fixed) faces to the density and velocity that
    /// `state` gives at their centres. They keep them until the next call.
    pub fn fix_boundaries(
        &mut self,
        state: impl Fn(Vec3<f64>) -> (f64, Vec3<f64>),
    ) -> Result<(), Error> {
        self.residence.has_fixed_cells = false;
        self.boundaries.fix(&self.setup, state)
    }

    /// The grid.
    pub fn grid(&self) -> &Grid {
        &self.setup.grid
    }

    /// The faces.
    pub fn faces(&self) -> Faces {
        self.boundaries.faces
    }

    /// Fails unless the gas turns and shears as `partner` does, with this Omega and q Omega.
    pub(super) fn require_rotation(
        &self,
        partner: &'static str,
        omega: f64,
        shear_rate: f64,
    ) -> Result<(), Error> {
        let of_gas = [self.setup.rotation, self.setup.shear_rate];
        let of_partner = [omega, shear_rate];
        if of_gas == of_partner {
            Ok(())
        } else {
            Err(Error::Rotation { partner, of_gas, of_partner })
        }
    }

    /// The faces as they act: without shear in the flow, shearing ones are simply periodic.
    pub(super) fn acting_faces(&self) -> Faces {
        if self.setup.shear_rate == 0.0 { self.faces().without_shear() } else { self.faces() }
    }

    /// The length along y by which the x faces are now offset.
    pub(super) fn slide(&self) -> f64 {
        let slides = self.faces().slide_on(self.grid());
        if slides { self.setup.shear_rate * self.grid().size().x * self.time } else { 0.0 }
    }

    /// The blocks of the ranks, periodic where the boundaries are.
    pub fn domain(&self) -> &Domain {
        &self.boundaries.domain
    }

    /// The same gas on other blocks of its grid. Fixed boundaries must then be set again.
    pub fn moved_to(&self, domain: &Domain) -> Result<Self, Error> {
        let mut moved = Self::within(domain, self.sound_speed())?.bounded_by(self.faces())?;
        moved.setup = Setup { block: domain.block(), ..self.setup };
        moved.time = self.time;
        for (held, own) in self.conserved.arrays().into_iter().zip(moved.conserved.arrays_mut()) {
            domain.take_cells(self.domain(), held, own)?;
        }
        if let Some(acceleration) = &self.acceleration {
            for (held, own) in acceleration.arrays().into_iter().zip(moved.acceleration_mut()?) {
                domain.take_cells(self.domain(), held, own)?;
            }
        }
        if let Some(field) = &self.magnetic_field {
            for (held, own) in field.arrays().into_iter().zip(moved.magnetic_field_mut()?) {
                domain.take_cells(self.domain(), held, own)?;
            }
        }
        let mut moved = moved.with_scalars(self.scalars.len())?;
        for (held, own) in self.scalars().zip(moved.scalars_mut()) {
            domain.take_cells(self.domain(), held, own)?;
        }
        moved.prepared()
    }

    pub(super) fn ranks(&self) -> &Ranks {
        self.domain().ranks()
    }

    /// The isothermal sound speed.
    pub fn sound_speed(&self) -> f64 {
        self.setup.sound_speed
    }

    /// The sum of the steps so far. It sets the offset between shearing faces.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Sets the time, for a restart.
    pub fn set_time(&mut self, time: f64) -> Result<(), Error> {
        self.time = CoreError::require_finite("the time", time)?;
        Ok(())
    }

    /// The density of each cell.
    pub fn density(&self) -> &[R] {
        self.conserved.arrays()[0]
    }

    /// The momentum density of each cell, one array per component.
    pub fn momentum(&self) -> [&[R]; 3] {
        let [_, momentum @ ..] = self.conserved.arrays();
        momentum
    }

    /// The velocity of the cell with this number.
    pub fn velocity(&self, index: usize) -> Vec3<R> {
        Vec3::<R>::load(&self.momentum(), index) / self.density()[index]
    }

    /// The density and the momentum density, to change between steps.
    pub fn arrays_mut(&mut self) -> (&mut [R], [&mut [R]; 3]) {
        let [density, momentum @ ..] = self.conserved.arrays_mut();
        (density, momentum)
    }

    /// An external acceleration of each cell, zero until it is set.
    ///
    /// A step holds it constant, so give its value at the middle of the step for second order.
    pub fn acceleration_mut(&mut self) -> Result<[&mut [R]; 3], Error> {
        let fields = match self.acceleration.take() {
            Some(fields) => fields,
            None => Fields::new(self.setup.block.cell_count())?,
        };
        Ok(self.acceleration.insert(fields).arrays_mut())
    }

    /// The amount per volume of each passive scalar: the density times its fraction.
    pub fn scalars(&self) -> impl ExactSizeIterator<Item = &[R]> {
        self.scalars.iter().map(Vec::as_slice)
    }

    /// The same, to set.
    pub fn scalars_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [R]> {
        self.scalars.iter_mut().map(Vec::as_mut_slice)
    }

    /// The magnetic field, if one was [given](Self::magnetic_field_mut).
    pub fn magnetic_field(&self) -> Option<[&[R]; 3]> {
        self.magnetic_field.as_ref().map(Fields::arrays)
    }

    /// A given magnetic field in each cell, zero until it is set. Its pressure is B^2 / 2.
    ///
    /// It raises the density at which sinks form and accrete. It exerts no force, does not move, and
    /// is not part of the saved state.
    pub fn magnetic_field_mut(&mut self) -> Result<[&mut [R]; 3], Error> {
        let fields = match self.magnetic_field.take() {
            Some(fields) => fields,
            None => Fields::new(self.setup.block.cell_count())?,
        };
        Ok(self.magnetic_field.insert(fields).arrays_mut())
    }

    /// The mass, momentum, angular momentum and kinetic energy of the gas, summed exactly.
    pub fn census(&self) -> Census {
        Census::of_tallies(&self.tallies())
    }

    /// The [`census`](Self::census) of all the ranks' blocks together.
    pub fn whole_census(&self) -> Result<Census, Error> {
        Ok(self.ranks().census_of(self.tallies())?)
    }

    fn tallies(&self) -> [Tally; 2] {
        const BLOCK: usize = 256;
        let grid = &self.setup.grid;
        let density = self.density();
        let volume = grid.cell_volume();
        let mut tallies = <[Tally; 2]>::default();
        let sums = tallies.each_mut().map(Tally::sums_mut);
        let mut terms = [[0.0; BLOCK]; 9];
        for (block, density) in density.chunks(BLOCK).enumerate() {
            let momenta = self.momentum().map(|values| &values[block * BLOCK..]);
            for (k, density) in density.iter().map(|value| value.to_f64()).enumerate() {
                let centre = grid.centre(self.setup.block.coordinates(block * BLOCK + k));
                let velocity = Vec3::<R>::load(&momenta, k).to_f64() / density;
                let held = Totals::of_particle(density * volume, 0.0, centre, velocity);
                terms.iter_mut().zip(held.to_array()).for_each(|(terms, term)| terms[k] = term);
            }
            for (k, terms) in terms.iter_mut().enumerate() {
                sums[0][k].add_all(&terms[..density.len()]);
                terms.iter_mut().for_each(|term| *term = term.abs());
                sums[1][k].add_all(&terms[..density.len()]);
            }
        }
        tallies
    }
}

/// Density and velocity in precision `R`, if they make a valid cell.
#[inline]
pub(super) fn checked<R: Real>(
    cell: [isize; 3],
    density: f64,
    velocity: Vec3<f64>,
) -> Result<[R; 4], Error> {
    let state = [density, velocity.x, velocity.y, velocity.z].map(R::of);
    if state[0] > R::ZERO && state.iter().all(|value| value.is_finite()) {
        Ok(state)
    } else {
        Err(Error::BadCell { cell, density })
    }
}
