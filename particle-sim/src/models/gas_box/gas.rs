//! The gas of a box: its blocks among the ranks, its faces and its step.

use particle_core::ranks::Domain;
use particle_core::system::{FieldId, System};
use particle_core::{Face, Faces, Grid, Lanes, Real};
use particle_fields::gas::{Gas, GasStep};
use particle_integrators::dust::ShearingSheet;
use particle_io::Header;
use particle_run::Model;
use particle_run::case::{Blame, Outcome, Setup, State};
use particle_sinks::Sinks;

use super::GasBox;
use super::driving::DrivingKeys;
use super::gravity::{self, GravitySetup};
use super::replenishment::Replenishment;
use crate::models::sums::{total, widened};

/// The numbers in each cell: the gas, its scratch, and that of its first-order fallback.
const NUMBERS_PER_CELL: usize = 20;
/// Those that carry passive scalars.
const TRANSPORT_NUMBERS: usize = 16;
/// In blocks this thick, long rows gain more than the least surface would.
const THICK_BLOCK: usize = 16;

/// How long a step is.
#[derive(Clone, Copy)]
pub(crate) enum Pace {
    Fixed(f64),
    Courant(f64),
}

/// What it takes to make a gas, which starts at rest with a density of 1.
#[derive(Clone)]
pub(crate) struct GasSetup {
    pub(crate) grid: Grid,
    pub(crate) sound_speed: f64,
    /// In a sheet that turns, periodic x faces shear.
    pub(crate) faces: Faces,
    pub(crate) sheet: ShearingSheet,
    /// Whether the gas feels the sheet's vertical gravity.
    pub(crate) is_stratified: bool,
    pub(crate) has_orbital_advection: bool,
    /// The mass to hold the gas at, if it has neither scalars nor sinks that take it.
    pub(crate) held_mass: Option<f64>,
    /// The names of the passive scalars.
    pub(crate) scalars: Vec<String>,
    /// That of any box but one made [with sinks](GasBox::with_sinks).
    pub(crate) gravity: Option<GravitySetup>,
    pub(crate) driving: Option<DrivingKeys>,
    pub(crate) pace: Pace,
    /// For a pace that is not fixed.
    pub(crate) longest_step: f64,
}

impl GasSetup {
    /// A periodic gas whose sound speed is 1, in a frame that does not turn.
    pub(crate) fn new(grid: Grid) -> Self {
        Self {
            grid,
            sound_speed: 1.0,
            faces: Faces::PERIODIC,
            sheet: ShearingSheet::default(),
            is_stratified: false,
            has_orbital_advection: false,
            held_mass: None,
            scalars: Vec::new(),
            gravity: None,
            driving: None,
            pace: Pace::Courant(0.8),
            longest_step: f64::INFINITY,
        }
    }

    /// The density in balance at the height `z`, over that at the midplane.
    pub(crate) fn atmosphere(&self, z: f64) -> f64 {
        let height = z * self.sheet.omega() / self.sound_speed;
        if self.is_stratified { Lanes::exp(-0.5 * height * height) } else { 1.0 }
    }

    /// The faces of the gas and of all that is in it.
    pub(super) fn faces_in_sheet(&self) -> Outcome<Faces> {
        let mut faces = self.faces.to_array();
        if self.sheet.omega() > 0.0 && self.faces.periodic()[0] {
            faces[0] = [Face::Shearing; 2];
        }
        Faces::new(faces).key("grid.faces")
    }

    /// Blocks whose rows along x stay whole if they can, and y too where the faces slide along it. If
    /// no cut gives each rank a block, every rank has the whole grid.
    pub(super) fn blocks(&self, setup: &Setup<'_>, has_dust: bool) -> Domain {
        let cells = self.grid.cells();
        let slides = self.sheet.omega() > 0.0 && cells[1] > 1;
        // A grain must stay within a cell of its block, and orbital advection lets the flow take it further.
        let widest = self.grid.lower().x.abs().max(self.grid.upper().x.abs());
        let flow = (self.sheet.omega() * self.sheet.shear() * widest).abs();
        let needs_whole_orbits = has_dust && self.has_orbital_advection && flow > self.sound_speed;
        let along = |axes: [bool; 3], least: usize| {
            let most = [0, 1, 2].map(|k| if axes[k] { cells[k] / least } else { 1 });
            Domain::with_most_parts(setup.ranks(), &self.grid, [false; 3], most).ok()
        };
        let any_axis = [true, !needs_whole_orbits, true];
        along([false, !slides, true], THICK_BLOCK)
            .or_else(|| along([true, !slides, true], THICK_BLOCK))
            .or_else(|| along(any_axis, Gas::<f64>::LEAST_BLOCK))
            .unwrap_or_else(|| Domain::whole(&self.grid))
    }

    /// Refuses the grid unless it fits with these bytes in each cell.
    pub(crate) fn reserve(&self, setup: &mut Setup<'_>, bytes_per_cell: f64) -> Outcome {
        setup.reserve("grid.cells", self.grid.cell_count() as f64 * bytes_per_cell)
    }

    /// The same for some passive scalars, and what it takes to carry them.
    pub(crate) fn reserve_scalars<R: Real>(&self, setup: &mut Setup<'_>) -> Outcome {
        let numbers =
            if self.scalars.is_empty() { 0 } else { self.scalars.len() + TRANSPORT_NUMBERS };
        self.reserve(setup, (numbers * size_of::<R>()) as f64 / setup.ranks().size() as f64)
    }

    /// The same for its self-gravity, if it has any.
    pub(super) fn reserve_gravity(&self, setup: &mut Setup<'_>) -> Outcome {
        self.reserve(
            setup,
            self.gravity.map_or(0.0, |_| gravity::BYTES_PER_CELL) / setup.ranks().size() as f64,
        )
    }

    /// The bytes that a gas alone takes on each rank, for each cell of the whole grid.
    pub(super) fn bytes_per_cell<R: Real>(domain: &Domain) -> f64 {
        (NUMBERS_PER_CELL * size_of::<R>()) as f64 / domain.ranks().size() as f64
    }

    /// This rank's block of the gas.
    pub(super) fn gas<R: Real>(&self, domain: &Domain) -> Outcome<Gas<R>> {
        let mut gas = Gas::within(domain, self.sound_speed)?
            .with_rotation(self.sheet.omega(), self.sheet.shear())?
            .bounded_by(self.faces_in_sheet()?)?
            .with_scalars(self.scalars.len())?;
        if self.is_stratified {
            gas = gas.with_vertical_gravity().key("grid.cells")?;
        }
        if self.has_orbital_advection {
            gas = gas.with_orbital_advection().key("disc.orbital_advection")?;
        }
        match self.pace {
            Pace::Courant(courant) => gas.with_courant(courant).key("run.courant"),
            Pace::Fixed(_) => Ok(gas),
        }
    }

    /// The same sinks, with a mass fraction for each passive scalar.
    pub(super) fn with_scalars<R: Real>(&self, mut sinks: Sinks<R>) -> Outcome<Sinks<R>> {
        sinks.add_scalars("fractions", &self.scalars)?;
        Ok(sinks)
    }

    /// A model of `system`, in which `add_steps` adds the operators that advance the gas and what is
    /// in it. Gravity's kicks go around those, and the driving comes last.
    pub(super) fn model<R: Real>(
        &self,
        setup: &Setup<'_>,
        mut system: System<R>,
        gas: FieldId<Gas<R>>,
        add_steps: impl FnOnce(Model<R>) -> Model<R>,
    ) -> Outcome<Model<R>> {
        let gravity = self.gravity.map(|own| own.operators(self, &mut system, gas)).transpose()?;
        let driving = self.driving.map_or(Ok(None), |keys| keys.operator(&system, gas))?;
        let replenishment = self.held_mass.map(|mass| Replenishment { gas, mass });
        let add_steps = |model| replenishment.into_iter().fold(add_steps(model), Model::with);
        let model = self.empty_model(setup, system)?;
        let model = match gravity {
            Some(gravity) => gravity.around(model, add_steps),
            None => add_steps(model),
        };
        Ok(driving.into_iter().fold(model, Model::with))
    }

    /// A model of `system` with this pace and this box, and no operator yet.
    fn empty_model<R: Real>(&self, setup: &Setup<'_>, system: System<R>) -> Outcome<Model<R>> {
        let model = match self.pace {
            Pace::Fixed(step) => Model::new(setup, system, step)?.with_fixed_step(),
            Pace::Courant(_) => Model::new(setup, system, self.longest_step)?,
        };
        let header = Header::default()
            .with_bounds(self.grid.lower(), self.grid.upper())
            .with_periodic(self.faces.periodic() == [true; 3]);
        Ok(model.with_header(header))
    }
}

impl<R: Real> GasBox<R> {
    /// A gas alone.
    pub(crate) fn new(setup: &mut Setup<'_>, gas_setup: &GasSetup) -> Outcome<Self> {
        let domain = gas_setup.blocks(setup, false);
        gas_setup.reserve(setup, GasSetup::bytes_per_cell::<R>(&domain))?;
        gas_setup.reserve_gravity(setup)?;
        let mut system = System::new(domain.ranks());
        let gas = system.add_field(gas_setup.gas(&domain)?);
        let model =
            gas_setup.model(setup, system, gas, |model| model.with_portable(GasStep { gas }))?;
        Self::of_model(model, gas, gas_setup)
    }

    pub(crate) fn gas_mass(&self) -> Outcome<f64> {
        Ok(total(self.ranks(), widened(self.gas().density()))? * self.grid().cell_volume())
    }

    pub(crate) fn peak_density(&self) -> Outcome<f64> {
        Ok(self.ranks().max(widened(self.gas().density()).fold(0.0, f64::max))?)
    }
}

/// Saves or restores a gas, under the names of format 1.
pub(super) fn state<R: Real>(gas: &mut Gas<R>, state: &mut State<'_>) -> Outcome {
    let mut time = gas.time();
    state.value("gas.time", &mut time)?;
    gas.set_time(time)?;
    let domain = gas.domain().clone();
    let (density, momentum) = gas.arrays_mut();
    state.cells("gas.density", &domain, density)?;
    for (axis, own) in ["x", "y", "z"].into_iter().zip(momentum) {
        state.cells(&format!("gas.momentum_{axis}"), &domain, own)?;
    }
    let mut scalars = gas.scalars_mut().enumerate();
    scalars.try_for_each(|(number, own)| state.cells(&format!("gas.scalar_{number}"), &domain, own))
}
