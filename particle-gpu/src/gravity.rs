//! Bodies under their own gravity, by the direct sum.

use particle_core::{MASS_COLUMN, Real};
use particle_integrators::gravity::{Gravity, NBody, Scheme};

use crate::device::{Buffer, GROUP, LAW, Program, TILE, Work, shader, wgsl_struct};
use crate::mover::softening_lengths;
use crate::store::PAGE;
use crate::{Error, Gpu, GpuParticles};

/// The sources of one dispatch, which is split further by bodies if it is too much for a submission.
const SOURCES_AT_ONCE: usize = 1 << 14;

shader!(static GRAVITY = "gravity" { uses: [PAGE, LAW], types: [Pairs], options: [SPLINE = true], });

wgsl_struct! {
    struct Pairs {
        /// The index in the store of the first source of this page of sources.
        first: usize,
        /// The part of that page to take.
        start: usize,
        end: usize,
        /// Lengths and masses are in units near the system's own, so that `f32` serves any.
        per_length: f64,
        plummer: f64,
        spline: f64,
        /// The time to drift for, or what turns a sum of pulls into a change of velocity.
        factor: f64,
    }
}

/// An `NBody` on the device.
#[derive(Debug)]
pub(crate) struct NBodyKernel<R> {
    gpu: Gpu,
    gravity: Gravity,
    /// Plummer's softening length and the spline's.
    lengths: [f64; 2],
    scheme: Scheme,
    program: Program,
    /// The bodies of each page, as sources.
    sources: Vec<Option<Buffer>>,
    real: std::marker::PhantomData<R>,
}

impl<R: Real> NBodyKernel<R> {
    pub(crate) fn new(gpu: &Gpu, nbody: &NBody<R>) -> Result<Self, Error> {
        gpu.require::<R>()?;
        let what = "a tree, periodic images or sub-steps for close pairs, but only the direct sum";
        let (gravity, scheme) = nbody.as_plain_sum().ok_or(Error::Unsupported { what })?;
        let lengths = softening_lengths(&gravity)?;
        let program = Program::new::<R>(&GRAVITY).option("SPLINE", lengths[1] > 0.0);
        Ok(Self {
            gpu: gpu.clone(),
            gravity,
            lengths,
            scheme,
            program,
            sources: Vec::new(),
            real: std::marker::PhantomData,
        })
    }

    /// The potential energy of the bodies.
    pub(crate) fn potential_energy(&mut self, store: &mut GpuParticles<R>) -> Result<f64, Error> {
        self.prepare(store)?;
        self.drift(store, 0.0)?;
        self.sum_pairs(store, "sum_potentials", 0.0)?;
        let unit =
            self.gravity.constant() * store.mass_unit * store.mass_unit / self.length_unit(store);
        let energy = -0.5 * unit * store.measured_energy()?;
        Ok(particle_core::Error::require_finite("the potential energy", energy)?)
    }

    fn prepare(&mut self, store: &mut GpuParticles<R>) -> Result<(), Error> {
        self.gpu.require_same(&store.gpu)?;
        store.form.values::<R>(MASS_COLUMN)?;
        self.sources.resize_with(store.pages_in_use().count(), || None);
        let bytes = 4 * size_of::<R>() * store.stride();
        self.sources.iter_mut().try_for_each(|sources| self.gpu.keep(sources, bytes).map(drop))
    }

    /// The store's unit, unless the softening is longer.
    fn length_unit(&self, store: &GpuParticles<R>) -> f64 {
        let softening = self.gravity.softening_length().max(store.length_unit);
        libm::scalbn(1.0, libm::ilogb(softening))
    }

    /// The parameters, with no sources.
    fn pairs(&self, store: &GpuParticles<R>, factor: f64) -> Pairs {
        let per_length = 1.0 / self.length_unit(store);
        let [plummer, spline] = self.lengths.map(|length| length * per_length);
        Pairs { first: 0, start: 0, end: 0, per_length, plummer, spline, factor }
    }

    fn drift(&self, store: &mut GpuParticles<R>, time: f64) -> Result<(), Error> {
        store.begin_pass();
        let pairs = self.pairs(store, time);
        for ((page, most), sources) in store.pages_in_use().zip(self.sources.iter().flatten()) {
            let call =
                self.program.call("drift_bodies", Work::per_item(6)).uniform("pairs", &pairs);
            store.on_page(&call.storage("sources", sources), page, most.div_ceil(TILE))?;
        }
        Ok(())
    }

    fn sum_pairs(
        &self,
        store: &mut GpuParticles<R>,
        entry: &'static str,
        factor: f64,
    ) -> Result<(), Error> {
        store.begin_pass();
        for ((source_page, count), sources) in
            store.pages_in_use().zip(self.sources.iter().flatten())
        {
            for start in (0..count).step_by(SOURCES_AT_ONCE) {
                let first = source_page * store.stride();
                let end = count.min(start + SOURCES_AT_ONCE);
                let pairs = Pairs { first, start, end, ..self.pairs(store, factor) };
                let work = Work::per_invocation((end - start).next_multiple_of(GROUP));
                let call = self
                    .program
                    .call(entry, work)
                    .uniform("pairs", &pairs)
                    .storage("sources", sources);
                store.pages_in_use().try_for_each(|(page, most)| {
                    store.on_page(&call, page, most.div_ceil(GROUP))
                })?;
            }
        }
        Ok(())
    }

    /// Queues one step of this length.
    pub(crate) fn advance(&mut self, store: &mut GpuParticles<R>, step: f64) -> Result<(), Error> {
        self.prepare(store)?;
        store.begin_step(&self.gpu)?;
        let length = self.length_unit(store);
        let acceleration = self.gravity.constant() * store.mass_unit / (length * length);
        let (drifts, kicks) = self.scheme.stages();
        for (stage, fraction) in drifts.iter().enumerate() {
            self.drift(store, fraction * step)?;
            if let Some(fraction) = kicks.get(stage) {
                self.sum_pairs(store, "kick_bodies", acceleration * fraction * step)?;
            }
        }
        Ok(())
    }
}
