//! The host's side of `dust.wgsl` and `drag.wgsl`: the passes over the grains, whose tables are on
//! the device already.

use std::ops::Range;
use std::sync::Arc;

use particle_core::backend::Store;
use particle_core::{Real, Totals, Vec3};
use particle_integrators::dust::device::{AtFaces, Peaks, Plan, SurveyTotals};
use particle_integrators::dust::{self, DeviceError};

use super::scene::{Amount, Kernels, MOST_DEPOSITS, SurveyLayout, TableLayout};
use super::scene::{has_open_face, is_bounded};
use crate::books::Scale;
use crate::device::{Buffer, TILE};
use crate::store::Changes;
use crate::{Error, Gpu, GpuParticles};

/// What the passes need on one device, beside the grains and the tables.
#[derive(Debug, Default)]
pub(crate) struct GrainBuffers {
    /// The deposits of the last survey, in quanta.
    pub(crate) sums: Option<Buffer>,
    peaks: Option<Buffer>,
}

/// The grains of all species on one device.
pub(crate) struct Part<'a, R> {
    pub(crate) gpu: &'a Gpu,
    pub(crate) stores: &'a mut [GpuParticles<R>],
    pub(crate) tables: &'a Buffer,
    pub(crate) layout: TableLayout,
    pub(crate) buffers: &'a mut GrainBuffers,
}

/// For each amount, the exponents above its vector and its scalar in the last survey.
pub(crate) type Exponents = [[i32; 2]; Amount::ALL.len()];

/// What a survey has found, beside its deposits.
pub(crate) struct Surveyed {
    pub(crate) totals: SurveyTotals,
    /// Those of each deposit's vector and scalar.
    pub(crate) scales: [[Scale; 2]; MOST_DEPOSITS],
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

pub(crate) fn device_error(error: Error) -> dust::Error {
    dust::Error::Device(DeviceError(Arc::new(error)))
}

/// The passes of one step over the grains of any number of devices.
pub(crate) struct GrainPasses<'a, R> {
    pub(crate) plan: &'a Plan<R>,
    pub(crate) parts: Vec<Part<'a, R>>,
}

impl<R: Real> GrainPasses<'_, R> {
    /// Checks the grains, and deposits these amounts. It surveys on the scales of the last survey,
    /// and again if the amounts call for others. So the result depends on no earlier step.
    pub(crate) fn survey(
        &mut self,
        amounts: Range<usize>,
        exponents: &mut Exponents,
    ) -> Result<Surveyed, dust::Error> {
        let mut terms = 0;
        for store in self.parts.iter_mut().flat_map(|part| part.stores.iter_mut()) {
            terms += store.known_count().map_or_else(|| store.count(), Ok).map_err(device_error)?;
        }
        let exponents = &mut exponents[amounts.clone()];
        loop {
            let mut scales = [[Scale::default(); 2]; MOST_DEPOSITS];
            for (scales, pair) in scales.iter_mut().zip(&*exponents) {
                *scales = pair.map(|exponent| Scale::new::<R>(exponent, terms));
            }
            self.queue_survey(amounts.clone(), &scales).map_err(device_error)?;
            let (totals, found) = self.read_survey().map_err(|failure| self.explain(failure))?;
            if *exponents == found[..amounts.len()] {
                return Ok(Surveyed { totals, scales });
            }
            exponents.copy_from_slice(&found[..amounts.len()]);
        }
    }

    fn queue_survey(
        &mut self,
        amounts: Range<usize>,
        scales: &[[Scale; 2]; MOST_DEPOSITS],
    ) -> Result<(), Error> {
        for Part { gpu, stores, tables, layout, buffers } in &mut self.parts {
            let bytes = size_of::<[i64; 4]>() * layout.length * amounts.len();
            let sums = gpu.keep(&mut buffers.sums, bytes)?;
            gpu.clear(sums, 0..sums.bytes());
            let survey = SurveyLayout {
                vector_shifts: scales.map(|[vector, _]| vector.shift()),
                scalar_shifts: scales.map(|[_, scalar]| scalar.shift()),
                first: amounts.start,
                deposits: amounts.len(),
                table_length: layout.length,
            };
            for (species, store) in stores.iter_mut().enumerate() {
                let kernels = Kernels::new(self.plan, layout, species, store)?;
                let call = kernels.call("survey_grains", tables).uniform("survey", &survey);
                store.books.clear_exponents(gpu);
                store.pass(&call.storage("wholes", sums), TILE)?;
            }
        }
        self.parts.iter().try_for_each(|part| part.gpu.flush())
    }

    /// The totals, and the exponents that the deposits call for. Every store is read, so that none
    /// keeps its sums after a failure.
    fn read_survey(&mut self) -> Result<(SurveyTotals, [[i32; 2]; MOST_DEPOSITS]), Failure> {
        let mut totals = SurveyTotals::default();
        let mut found = [[None; 2]; MOST_DEPOSITS];
        let mut failure = None;
        for Part { gpu, stores, .. } in &mut self.parts {
            for (species, store) in stores.iter_mut().enumerate() {
                let head = store.books.head(gpu)?;
                for (slot, highest) in found.as_flattened_mut().iter_mut().enumerate() {
                    *highest = head.exponent::<R>(slot).max(*highest);
                }
                match store.measured() {
                    Ok(accounts) => {
                        let [drag, forces, work] = accounts[0];
                        totals.drag_on_gas += drag;
                        totals.forces_on_grains += forces;
                        totals.work_of_drag += work.x;
                        totals.work_of_forces += work.y;
                    }
                    Err(error) => {
                        _ = failure.get_or_insert(Failure { error, species: Some(species) })
                    }
                }
            }
        }
        // Coarse steps keep wrong guesses rare.
        let found = found.map(|pair| pair.map(|exponent| exponent.unwrap_or(0) | 1));
        failure.map_or(Ok((totals, found)), Err)
    }

    pub(crate) fn push(&mut self) -> Result<AtFaces, Error> {
        let plan = self.plan;
        let changes = Changes { removals: has_open_face(plan), births: false };
        let mut count = 0;
        for store in self.stores().filter(|_| changes.removals) {
            store.prepare(changes)?;
            count += store.count()?;
        }
        for Part { gpu, stores, tables, layout, .. } in &mut self.parts {
            for (species, store) in stores.iter_mut().enumerate() {
                store.begin_step(gpu)?;
                let kernels = Kernels::new(plan, layout, species, store)?;
                store.pass(&kernels.call("push_grains", tables), TILE)?;
                if changes.removals {
                    store.number_marks(None)?;
                    store.apply(changes, false)?;
                }
            }
        }
        let mut at_faces = AtFaces::default();
        for store in self.stores().filter(|_| is_bounded(plan)) {
            let account = store.measured()?[0];
            at_faces.gained += Totals { charge: 0.0, ..store.totals(account) };
            count -= if changes.removals { store.count()? } else { 0 };
        }
        at_faces.removed = count;
        Ok(at_faces)
    }

    pub(crate) fn peaks(&mut self) -> Result<Peaks, dust::Error> {
        let mut all = Peaks::default();
        for species in 0..self.plan.laws.len() {
            self.raise_peaks(species, &mut all)
                .map_err(|error| self.explain(Failure { error, species: Some(species) }))?;
        }
        Ok(all)
    }

    /// Raises `highest` to the peaks of one species.
    fn raise_peaks(&mut self, species: usize, highest: &mut Peaks) -> Result<(), Error> {
        for Part { gpu, stores, tables, layout, buffers } in &mut self.parts {
            let store = &mut stores[species];
            let bytes = size_of::<[R; 4]>() * store.capacity() / TILE;
            let peaks = gpu.keep(&mut buffers.peaks, bytes)?;
            let kernels = Kernels::new(self.plan, layout, species, store)?;
            store.pass(&kernels.call("find_peaks", tables).storage("peaks", peaks), TILE)?;
            store.on_page(&kernels.call("join_peaks", tables).storage("peaks", peaks), 0, 1)?;
            let found = gpu.read_values::<R, [f64; 4]>(peaks, 1)?[0];
            store.settle()?;
            highest.speed = Vec3::from_fn(|axis| highest.speed[axis].max(found[axis]));
            highest.explicit_rate = highest.explicit_rate.max(found[3]);
        }
        Ok(())
    }

    fn stores(&mut self) -> impl Iterator<Item = &mut GpuParticles<R>> {
        self.parts.iter_mut().flat_map(|part| part.stores.iter_mut())
    }

    /// The error as the CPU's stepper would give it.
    fn explain(&mut self, Failure { error, species: number }: Failure) -> dust::Error {
        let Some(number) = number else { return device_error(error) };
        let species = self.parts[0].stores[number].species().name().into();
        match error {
            Error::Core(particle_core::Error::NotFinite { id }) => {
                dust::Error::BadGrain { species, id }
            }
            Error::StepTooLong { .. } => {
                let step = self.plan.step;
                let mut peaks = Peaks::default();
                self.raise_peaks(number, &mut peaks).map_or_else(device_error, |()| {
                    let limit = step.min(2.0 / peaks.explicit_rate);
                    dust::Error::Unstable { species, step, limit }
                })
            }
            other => device_error(other),
        }
    }
}
