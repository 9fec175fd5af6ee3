//! Dust grains on the device, in a gas on the host.

use std::ops::Range;
use std::sync::Arc;

use particle_core::backend::Store;
use particle_core::mesh::Quad;
use particle_core::{Face, Real, Totals, Vec3};
use particle_integrators::dust::device::{AtFaces, Pass, Passes, Peaks, Survey, SurveyTotals};
use particle_integrators::dust::{self, DeviceError, Integrator, RemoteGrains};

use crate::books::{FIXED_POINT, Scale, wholes};
use crate::device::{Buffer, Call, ELEMENTARY, Program, TILE, Uniform, Work, shader};
use crate::store::{Changes, MESH, PAGE, Weights};
use crate::{Error, Gpu, GpuParticles};

shader!(static DRAG = "drag" {
    uses: [PAGE, ELEMENTARY, MESH],
    options: [SAMPLES_TWICE = true, CORRECTS = true, VARIES = true, BOUNDED = true, ABSORBS = true],
});
shader!(static DUST = "dust" { uses: [FIXED_POINT, DRAG], });

/// The amounts that can be deposited, and the most that one survey deposits.
const AMOUNTS: usize = 4;
const MOST_DEPOSITS: usize = 3;

/// The stores of all species of grains, for `Dust::step_on`, `Dust::begin_on` and
/// `Gas::step_with_dust_on`.
///
/// The grains stay on the device. Only tables of the gas and of the deposited drag cross in a step.
#[derive(Debug)]
pub struct GpuGrains<R> {
    pub(crate) gpu: Gpu,
    pub(crate) stores: Vec<GpuParticles<R>>,
    tables: Option<Buffer>,
    sums: Option<Buffer>,
    peaks: Option<Buffer>,
    /// For each amount, the exponents above its vector and its scalar in the last survey.
    exponents: [[i32; 2]; AMOUNTS],
}

/// What the kernels need to know of one species.
struct Kernels<R> {
    program: Program,
    scene: Uniform<R>,
    grains: Uniform<R>,
}

/// An error, and the species whose grain it is about.
struct Failure {
    error: Error,
    species: Option<usize>,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { error, species: None }
    }
}

impl Gpu {
    /// Takes the stores of some grains, in the order of their drag laws.
    pub fn grains<R: Real>(&self, stores: Vec<GpuParticles<R>>) -> Result<GpuGrains<R>, Error> {
        stores.iter().try_for_each(|store| self.require_same(&store.gpu))?;
        Ok(GpuGrains {
            gpu: self.clone(),
            stores,
            tables: None,
            sums: None,
            peaks: None,
            exponents: Default::default(),
        })
    }
}

impl<R: Real> GpuGrains<R> {
    /// The stores.
    pub fn stores_mut(&mut self) -> &mut [GpuParticles<R>] {
        &mut self.stores
    }

    /// Copies the tables that are in use to the device, one after the other.
    fn upload(&mut self, pass: &Pass<'_, R>) -> Result<(), Error> {
        let used = [pass.velocity].into_iter().chain(optional_tables(pass).into_iter().flatten());
        let values: Vec<[R; 4]> = used.flatten().map(|quad| quad.0).collect();
        let tables = self.gpu.keep(&mut self.tables, size_of_val(&values[..]))?;
        self.gpu.write(tables, 0, bytemuck::cast_slice(&values))
    }

    /// Surveys on the scales of the last survey, and again if the amounts call for others. So the
    /// result depends on no earlier step.
    fn try_survey(&mut self, pass: &Pass<'_, R>, amounts: Range<usize>) -> Result<Survey, Failure> {
        self.upload(pass)?;
        let terms = self.stores.iter_mut().map(Store::count).sum::<Result<usize, Error>>()?;
        let length = pass.velocity.len();
        let Self { gpu, stores, tables: Some(tables), sums, exponents, .. } = self else {
            unreachable!("the tables have just been uploaded")
        };
        let sums = gpu.keep(sums, size_of::<[i64; 4]>() * length * amounts.len())?;
        loop {
            let scales =
                exponents.map(|pair| pair.map(|exponent| Scale::new::<R>(exponent, terms)));
            let factors = (amounts.start..amounts.start + MOST_DEPOSITS).map(|amount| {
                let [vector, scalar] = scales[amount.min(AMOUNTS - 1)].map(|scale| scale.factors());
                [vector[0], vector[1], scalar[0], scalar[1]]
            });
            let survey =
                Uniform::<R>::new().quads(factors).words([amounts.start, amounts.len(), length]);
            gpu.clear(sums, 0..sums.bytes());
            let mut totals = SurveyTotals::default();
            let mut found = [[None; 2]; MOST_DEPOSITS];
            for (species, store) in stores.iter_mut().enumerate() {
                let kernels = Kernels::new(pass, species, store)?;
                let call = kernels.call("survey_grains", tables).uniform("survey", &survey);
                store.books.clear_exponents(gpu);
                store.pass(&call.storage("wholes", sums), TILE)?;
                let head = store.books.head(gpu)?;
                let measured = store.measured();
                let [drag, forces, work] =
                    measured.map_err(|error| Failure { error, species: Some(species) })?[0];
                totals.drag_on_gas += drag;
                totals.forces_on_grains += forces;
                totals.work_of_drag += work.x;
                totals.work_of_forces += work.y;
                for (slot, highest) in found.as_flattened_mut().iter_mut().enumerate() {
                    *highest = head.exponent::<R>(slot).max(*highest);
                }
            }
            // Coarse steps keep wrong guesses rare.
            let found = found.map(|pair| pair.map(|exponent| exponent.unwrap_or(0) | 1));
            if exponents[amounts.clone()] != found[..amounts.len()] {
                exponents[amounts.clone()].copy_from_slice(&found[..amounts.len()]);
                continue;
            }
            let quanta = wholes(gpu, sums, 4 * length * amounts.len())?;
            let decode = |(amount, cells): (usize, &[[i64; 4]])| {
                let [vector, scalar] = scales[amount].map(|scale| scale.quantum());
                let quantum = [vector, vector, vector, scalar];
                cells.iter().map(|sums| [0, 1, 2, 3].map(|k| sums[k] as f64 * quantum[k])).collect()
            };
            let deposits = amounts.zip(quanta.as_chunks().0.chunks(length)).map(decode).collect();
            return Ok(Survey { totals, deposits });
        }
    }

    fn try_push(&mut self, pass: &Pass<'_, R>) -> Result<AtFaces, Error> {
        self.upload(pass)?;
        let mut at_faces = AtFaces::default();
        let changes = Changes { removals: has_open_face(pass), births: false };
        if changes.removals {
            self.stores.iter_mut().try_for_each(|store| store.prepare(changes))?;
        }
        let Some(tables) = &self.tables else { unreachable!("the tables have just been uploaded") };
        for (species, store) in self.stores.iter_mut().enumerate() {
            let before = if is_bounded(pass) { store.count()? } else { 0 };
            store.begin_step(&self.gpu)?;
            store.pass(&Kernels::new(pass, species, store)?.call("push_grains", tables), TILE)?;
            if changes.removals {
                store.number_marks(None)?;
                store.apply(changes, false)?;
            }
            if is_bounded(pass) {
                let account = store.measured()?[0];
                at_faces.gained += Totals { charge: 0.0, ..store.totals(account) };
                at_faces.removed += before - store.count()?;
            }
        }
        Ok(at_faces)
    }

    fn peaks_of(&mut self, pass: &Pass<'_, R>, species: usize) -> Result<Peaks, Error> {
        let store = &mut self.stores[species];
        let mut found = [R::ZERO; 4];
        let peaks =
            self.gpu.keep(&mut self.peaks, size_of_val(&found) * store.capacity() / TILE)?;
        let kernels = Kernels::new(pass, species, store)?;
        if let Some(tables) = &self.tables {
            store.pass(&kernels.call("find_peaks", tables).storage("peaks", peaks), TILE)?;
            store.on_page(&kernels.call("join_peaks", tables).storage("peaks", peaks), 0, 1)?;
        }
        self.gpu.read(peaks, 0, bytemuck::cast_slice_mut(&mut found))?;
        store.settle()?;
        let [x, y, z, explicit_rate] = found.map(R::to_f64);
        Ok(Peaks { speed: Vec3::new(x, y, z), explicit_rate })
    }

    /// The error as the CPU's stepper would give it.
    fn explain(&mut self, pass: &Pass<'_, R>, Failure { error, species }: Failure) -> dust::Error {
        let name = |this: &Self, species: usize| this.stores[species].species().name().into();
        match (error, species) {
            (Error::Core(particle_core::Error::NotFinite { id }), Some(species)) => {
                dust::Error::BadGrain { species: name(self, species), id }
            }
            (Error::StepTooLong { .. }, Some(species)) => match self.peaks_of(pass, species) {
                Ok(peaks) => {
                    let limit = pass.step.min(2.0 / peaks.explicit_rate);
                    dust::Error::Unstable { species: name(self, species), step: pass.step, limit }
                }
                Err(error) => self.explain(pass, error.into()),
            },
            (error, _) => dust::Error::Device(DeviceError(Arc::new(error))),
        }
    }
}

impl<R: Real> RemoteGrains<R> for GpuGrains<R> {
    fn passes(&mut self) -> &mut dyn Passes<R> {
        self
    }
}

impl<R: Real> Passes<R> for GpuGrains<R> {
    fn species_count(&self) -> usize {
        self.stores.len()
    }

    fn survey(&mut self, pass: &Pass<'_, R>, amounts: Range<usize>) -> Result<Survey, dust::Error> {
        self.try_survey(pass, amounts).map_err(|failure| self.explain(pass, failure))
    }

    fn push(&mut self, pass: &Pass<'_, R>) -> Result<AtFaces, dust::Error> {
        self.try_push(pass).map_err(|error| self.explain(pass, error.into()))
    }

    fn peaks(&mut self, pass: &Pass<'_, R>) -> Result<Peaks, dust::Error> {
        self.upload(pass).map_err(|error| self.explain(pass, error.into()))?;
        let mut all = Peaks::default();
        for species in 0..self.stores.len() {
            let own = self
                .peaks_of(pass, species)
                .map_err(|error| self.explain(pass, Failure { error, species: Some(species) }))?;
            all.speed = Vec3::from_fn(|axis| all.speed[axis].max(own.speed[axis]));
            all.explicit_rate = all.explicit_rate.max(own.explicit_rate);
        }
        Ok(all)
    }
}

impl<R: Real> Kernels<R> {
    fn new(pass: &Pass<'_, R>, species: usize, store: &GpuParticles<R>) -> Result<Self, Error> {
        let law = pass.laws[species];
        // The numbers are those of `drag.wgsl`.
        let (integrator, samples_twice) = match law.integrator {
            Integrator::Exponential => (0, false),
            Integrator::SemiImplicit => (1, false),
            Integrator::FullyImplicit => (2, true),
            Integrator::Explicit => (3, true),
            _ => return Err(Error::Unsupported { what: "this integrator" }),
        };
        let program = Program::new::<R>(&DUST)
            .option("SAMPLES_TWICE", samples_twice)
            .option("CORRECTS", law.correct_above[0].is_finite())
            .option("VARIES", law.varies)
            .option("BOUNDED", is_bounded(pass))
            .option("ABSORBS", has_open_face(pass));
        let grains = Uniform::new().words([integrator]).reals([
            law.rate,
            law.size,
            store.mass_scale() / pass.grid.cell_volume(),
            law.first_sample * pass.step,
            law.correct_above[0].min(1.0),
            law.correct_above[1].min(1.0),
        ]);
        Ok(Self { program, scene: scene_uniform(pass)?, grains })
    }

    fn call<'a>(&'a self, entry: &'static str, tables: &'a Buffer) -> Call<'a> {
        let call = self.program.call(entry, Work::per_item(1024)).uniform("scene", &self.scene);
        call.uniform("grains", &self.grains).storage("tables", tables)
    }
}

/// A WGSL `Scene`.
fn scene_uniform<R: Real>(pass: &Pass<'_, R>) -> Result<Uniform<R>, Error> {
    let Pass { grid, frame, .. } = pass;
    let cells = grid.cells();
    let unless_collapsed =
        |vector: Vec3<f64>| Vec3::from_fn(|axis| if cells[axis] > 1 { vector[axis] } else { 0.0 });
    let per_length = Vec3::from_fn(|axis| cells[axis] as f64 / grid.size()[axis]);
    let faces = |side: usize| {
        let [x, y, z] = pass.faces.to_array().map(|ends| face_number(ends[side]));
        Ok::<_, Error>([x?, y?, z?])
    };
    // A table that is not in use has the place zero.
    let mut tables_before = 0;
    let places = optional_tables(pass).map(|table| {
        tables_before += usize::from(table.is_some());
        table.map_or(0, |table| tables_before * table.len())
    });
    Ok(Uniform::new()
        .vectors([grid.lower(), grid.size()])
        .vectors([per_length, pass.lowest.to_f64(), pass.highest.to_f64()].map(unless_collapsed))
        .triples([cells, pass.ghosts, faces(0)?, faces(1)?])
        .words(places)
        .words([Weights::of(pass.weighting)? as usize])
        .reals([pass.step])
        .reals([frame.forward, frame.back, frame.shear_rate, frame.inward, frame.vertical])
        .reals([pass.middle_slide, pass.final_slide])
        .reals([pass.highest_rate.min(0.5 / R::MIN_POSITIVE.to_f64())]))
}

/// The tables that follow the gas velocity on the device, in their order there.
fn optional_tables<'a, R>(pass: &Pass<'a, R>) -> [Option<&'a [Quad<R>]>; 4] {
    [pass.medium, pass.steady, pass.transient, pass.mean]
}

/// The number that `drag.wgsl` has for a face.
fn face_number(face: Face) -> Result<usize, Error> {
    match face {
        _ if face.wraps() => Ok(0),
        Face::Reflecting => Ok(1),
        _ if face.is_open() => Ok(2),
        _ => Err(Error::Unsupported { what: "this kind of face" }),
    }
}

fn has_open_face<R>(pass: &Pass<'_, R>) -> bool {
    pass.faces.to_array().into_iter().flatten().any(Face::is_open)
}

fn is_bounded<R>(pass: &Pass<'_, R>) -> bool {
    pass.faces.periodic() != [true; 3]
}
