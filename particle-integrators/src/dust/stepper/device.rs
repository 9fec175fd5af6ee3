//! The seam to a back end that keeps the grains on another device.
//!
//! For a host's own gas, the device makes the two [`Passes`] over the grains, and the cells stay on
//! the host. A device that has the gas too takes a whole step by a [`Plan`]. This module follows
//! the stepper's internals, and is no part of the stable API.

use alloc::vec::Vec;
use core::fmt::Debug;
use core::ops::Range;

use particle_core::mesh::{Quad, Weighting};
use particle_core::{Error as CoreError, Faces, Grid, Real, Vec3};

use super::dust::{Dust, INSTANT};
use super::error::Error;
use super::gained::Gained;
pub use super::grains::THERMAL_SPEED;
use super::grains::{Grains, Law};
pub use super::load::{NEGATIVE_LOAD, STIFF};
pub use super::push::AtFaces;
use super::settings::{Interval, Scene, Settings, Table};
pub use super::survey::SurveyTotals;
use crate::dust::scheme::{self, Integrator};
pub use crate::dust::sheet::Frame;

/// The passes of a step over the grains of all species.
pub trait Passes<R: Real>: Debug + Send + Sync {
    /// The number of stores.
    fn species_count(&self) -> usize;

    /// Checks the grains, and deposits a range of these amounts: the drag's impulse and inertia,
    /// the other forces and the density, the relaxation of the slip, and the heat.
    fn survey(&mut self, pass: &Pass<'_, R>, amounts: Range<usize>) -> Result<Survey, Error>;

    /// Moves the grains.
    fn push(&mut self, pass: &Pass<'_, R>) -> Result<AtFaces, Error>;

    /// Finds what limits the step.
    fn peaks(&mut self, pass: &Pass<'_, R>) -> Result<Peaks, Error>;
}

/// What [`Passes::survey`] finds.
#[derive(Clone, Debug)]
pub struct Survey {
    /// The sums over all grains.
    pub totals: SurveyTotals,
    /// For each amount, its deposit in each cell and ghost cell.
    pub deposits: Vec<Vec<[f64; 4]>>,
}

/// The highest values among the grains.
#[derive(Clone, Copy, Debug, Default)]
pub struct Peaks {
    /// Of the speed along each axis.
    pub speed: Vec3<f64>,
    /// Of the drag rate, in explicit species.
    pub explicit_rate: f64,
}

/// The settings of one step, as plain data.
#[derive(Clone, Debug)]
pub struct Plan<R> {
    /// The grid.
    pub grid: Grid,
    /// Its faces.
    pub faces: Faces,
    /// The lowest coordinates inside.
    pub lowest: Vec3<R>,
    /// The highest coordinates inside.
    pub highest: Vec3<R>,
    /// The layers of ghost cells in a table.
    pub ghosts: [usize; 3],
    /// The weights.
    pub weighting: Weighting,
    /// The length of the step.
    pub step: f64,
    /// The highest drag rate that the step can tell from instant coupling.
    pub highest_rate: f64,
    /// The shearing sheet.
    pub frame: Frame<f64>,
    /// The jump along y at a shearing face in the middle of the step.
    pub middle_slide: f64,
    /// The same at its end.
    pub final_slide: f64,
    /// The law of each species.
    pub laws: Vec<PlainLaw>,
    /// The strength with which the gas and the deposit are sharpened, unless a cell is stiff.
    pub sharpening: f64,
}

/// All that a pass needs. Each table has a value for each cell and ghost cell.
#[derive(Clone, Debug)]
pub struct Pass<'a, R> {
    /// The settings.
    pub plan: Plan<R>,
    /// The gas velocity.
    pub velocity: &'a [Quad<R>],
    /// The density and the sound speed, if a law varies.
    pub medium: Option<&'a [Quad<R>]>,
    /// The steady part of the change of the gas velocity, once that is known.
    pub steady: Option<&'a [Quad<R>]>,
    /// The transient part, if a cell is stiff.
    pub transient: Option<&'a [Quad<R>]>,
    /// The step's mean gas velocity, if the heat is wanted.
    pub mean: Option<&'a [Quad<R>]>,
}

/// One species' drag law and integrator.
#[derive(Clone, Copy, Debug)]
pub struct PlainLaw {
    /// The integrator.
    pub integrator: Integrator,
    /// Whether the stopping time depends on the gas.
    pub varies: bool,
    /// 1 / t_s, or if that varies, 1 / (solid density times radius).
    pub rate: f64,
    /// The radius over the mean free path at unit density.
    pub size: f64,
    /// The part of the step after which the gas is first sampled.
    pub first_sample: f64,
    /// The h / t_s above which the exponential scheme takes each of its two corrections.
    pub correct_above: [f64; 2],
}

impl PlainLaw {
    /// `None` for a law that is the user's function.
    fn new<R: Real>(grains: &Grains, step: f64) -> Option<Self> {
        let (rate, size) = match grains.law() {
            Law::Sphere(sphere) => (sphere.column.recip(), sphere.size),
            _ => (grains.constant_rate::<R>(step)?, 0.0),
        };
        let sampling = grains.sampling(step);
        Some(Self {
            integrator: grains.integrator(),
            varies: grains.varies(),
            rate,
            size,
            first_sample: sampling.first,
            correct_above: sampling.correct_above,
        })
    }
}

impl<'a, R: Real> Pass<'a, R> {
    pub(super) fn new(scene: Scene<'a, R>) -> Result<Self, Error> {
        let Scene { settings, step, velocity, medium, is_advected, change } = scene;
        if is_advected {
            return Err(Error::Setup("a gas with orbital advection needs its grains on the host"));
        }
        let plan = Plan::new(settings, step)?;
        let values = |table: &'a Table<R>| &table[..];
        Ok(Self {
            velocity,
            medium: plan.needs_medium().then_some(medium).map(values),
            steady: change.map(|change| change.steady).map(values),
            transient: change.and_then(|change| change.transient).map(values),
            mean: change.and_then(|change| change.mean).map(values),
            plan,
        })
    }
}

impl<R: Real> Plan<R> {
    /// That of a step of `dust` from `time`, for so many stores.
    pub fn of_step(dust: &Dust<R>, stores: usize, time: f64, step: f64) -> Result<Self, Error> {
        CoreError::require_length("the list of stores", stores, dust.settings.species.len())?;
        Self::new(&dust.settings, Interval { start: time, length: step })
    }

    /// That for finding the [`Peaks`] at `time`.
    pub fn of_instant(dust: &Dust<R>, stores: usize, time: f64) -> Result<Self, Error> {
        Self::of_step(dust, stores, time, INSTANT)
    }

    /// Whether a law depends on the density and the sound speed.
    pub fn needs_medium(&self) -> bool {
        self.laws.iter().any(|law| law.varies)
    }

    /// The books of the step with feedback. `taken` is the momentum that the dust takes because the
    /// gas changes.
    pub fn gained(&self, totals: SurveyTotals, at_faces: AtFaces, taken: Vec3<f64>) -> Gained {
        let totals = SurveyTotals { work_of_drag: 0.0, work_of_forces: 0.0, ..totals };
        let unchanged = Gained::new(totals, self.grid.cell_volume(), at_faces);
        unchanged.with_feedback(taken, &self.frame, self.step)
    }

    fn new(settings: &Settings<R>, step: Interval) -> Result<Self, Error> {
        if !settings.ranks().is_serial() {
            return Err(Error::Setup("grains on another device cannot be shared among ranks"));
        }
        let laws = settings.species.iter().map(|grains| PlainLaw::new::<R>(grains, step.length));
        let Some(laws) = laws.collect::<Option<Vec<_>>>().filter(|_| settings.force.is_none())
        else {
            return Err(Error::Setup("a force or a drag law of your own runs only on the CPU"));
        };
        let bounds = &settings.bounds;
        let slide = |time| bounds.slide(time) % bounds.grid().size().y;
        Ok(Self {
            grid: *bounds.grid(),
            faces: bounds.faces(),
            lowest: bounds.lowest(),
            highest: bounds.highest(),
            ghosts: settings.block.ghosts(),
            weighting: settings.weighting,
            step: step.length,
            highest_rate: scheme::highest_rate::<R>(step.length),
            frame: bounds.sheet().frame(),
            middle_slide: slide(step.middle()),
            final_slide: slide(step.end()),
            laws,
            sharpening: settings.sharpening().to_f64(),
        })
    }
}

impl Peaks {
    /// The longest step that they allow `dust`.
    pub fn step_limit<R: Real>(self, dust: &Dust<R>) -> Result<f64, Error> {
        dust.limit_at(self)
    }
}
