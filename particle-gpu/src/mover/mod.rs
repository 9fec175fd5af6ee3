//! Leapfrog, its fourth-order relative and Boris, in the open or among walls.

mod field;
mod walls;

pub use field::GpuField;
pub(crate) use field::softening_lengths;
use field::{FIELDS, Fields};
use particle_core::Real;
use particle_core::backend::Store;
use particle_core::random::Key;
use particle_core::walls::Enclosure;
use particle_integrators::gravity::PointMass;
use particle_integrators::mover::{Mover, Pusher};
use particle_integrators::offload::{Coefficients, Method};
pub use walls::GpuShape;
use walls::{Vessel, WALLS};

use crate::books::wholes;
use crate::device::{Program, TILE, Work, shader, wgsl_enum, wgsl_struct};
use crate::store::{Changes, PAGE};
use crate::{Error, Gpu, GpuParticles};

shader!(static PUSH = "push" {
    uses: [FIELDS, WALLS],
    types: [Scheme, Push],
    options: [SCHEME = Scheme::Boris, KICKS = true, ABSORBS = true],
});
shader!(static ORBITAL_ENERGY = "orbital_energy" { uses: [PAGE, FIELDS], });

wgsl_enum! {
    enum Scheme {
        Leapfrog,
        FourthOrder,
        Boris,
    }
}

wgsl_struct! {
    struct Push {
        /// For the symplectic schemes: the times to drift for, each followed by a kick.
        drifts: [f64; 4],
        kicks: [f64; 4],
        key: [u32; 4],
        last_drift: f64,
        step: f64,
        /// q h / 2m
        half_kick: f64,
        /// Zero for Newtonian motion.
        inverse_light_speed: f64,
    }
}

/// A `Mover` on the device.
#[derive(Debug)]
pub(crate) struct MoverKernel<R> {
    gpu: Gpu,
    scheme: Coefficients,
    fields: Fields<R>,
    vessel: Option<Vessel>,
}

impl<R: Real> MoverKernel<R> {
    pub(crate) fn in_the_open<P: Pusher<F, Real = R>, F: GpuField<R>>(
        gpu: &Gpu,
        mover: &Mover<P, F>,
    ) -> Result<Self, Error> {
        let (pusher, field, _) = mover.parts();
        Self::new(gpu, pusher.coefficients(), field)
    }

    pub(crate) fn among_walls<P: Pusher<F, Real = R>, F: GpuField<R>>(
        gpu: &Gpu,
        mover: &Mover<P, F, Enclosure<impl GpuShape>>,
    ) -> Result<Self, Error> {
        let (pusher, field, enclosure) = mover.parts();
        let open = Self::new(gpu, pusher.coefficients(), field)?;
        Ok(Self { vessel: Some(Vessel::new::<R>(gpu, enclosure.walls())?), ..open })
    }

    fn new(gpu: &Gpu, scheme: Coefficients, field: &impl GpuField<R>) -> Result<Self, Error> {
        gpu.require::<R>()?;
        Ok(Self { gpu: gpu.clone(), scheme, fields: field.upload(gpu)?, vessel: None })
    }

    /// How often particles have met each face, in the steps of this mover.
    pub(crate) fn contacts(&self) -> Result<Vec<u64>, Error> {
        let Some(vessel) = &self.vessel else { return Ok(Vec::new()) };
        let counts = wholes(&self.gpu, &vessel.contacts, vessel.faces.len())?;
        Ok(counts.into_iter().map(i64::cast_unsigned).collect())
    }

    pub(crate) fn faces(&self) -> &[String] {
        self.vessel.as_ref().map_or(&[], |vessel| &vessel.faces)
    }

    pub(crate) fn step(&self) -> f64 {
        self.scheme.step
    }

    fn program(&self) -> Program {
        let scheme = match self.scheme.method {
            Method::Leapfrog => Scheme::Leapfrog,
            Method::FourthOrder => Scheme::FourthOrder,
            Method::Boris => Scheme::Boris,
        };
        let program = Program::new::<R>(&PUSH)
            .option("SCHEME", scheme)
            .option("KICKS", !self.fields.are_zero());
        Vessel::declare(self.vessel.as_ref(), self.fields.declare(program))
    }

    /// Queues one step.
    pub(crate) fn advance(&self, store: &mut GpuParticles<R>, key: Key) -> Result<(), Error> {
        let Coefficients {
            drifts, kicks, last_drift, step, half_kick, inverse_light_speed, ..
        } = self.scheme;
        let key = key.named("walls").named(store.species().name()).to_words();
        let push = Push { drifts, kicks, key, last_drift, step, half_kick, inverse_light_speed };
        let stages = if matches!(self.scheme.method, Method::FourthOrder) { 4 } else { 1 };
        let path = store.usual_speed * step.abs();
        let of_walls = self.vessel.as_ref().map_or(0, |vessel| vessel.work(path));
        let work = Work::per_item(12 + stages * self.fields.work() + of_walls);
        let program = self.program();
        let call = |entry| self.fields.bind(program.call(entry, work)).uniform("push", &push);
        let Some(vessel) = &self.vessel else {
            store.begin_step(&self.gpu)?;
            return store.pass(&call("push_freely"), TILE);
        };
        let changes = Changes { removals: true, births: false };
        store.name_faces(&vessel.faces)?;
        if vessel.absorbs {
            store.prepare(changes)?;
        }
        store.begin_step(&self.gpu)?;
        let among_walls = call("push_among_walls").uniform("walls", &vessel.numbers);
        store.pass(&among_walls.storage("wholes", &vessel.contacts), TILE)?;
        if vessel.absorbs {
            store.number_marks(None)?;
            store.apply(changes, false)?;
        }
        Ok(())
    }
}

impl<R: Real> GpuParticles<R> {
    /// The sum over the particles of their kinetic and potential energy per unit mass, about
    /// `centre`.
    pub fn orbital_energy(&mut self, centre: &PointMass) -> Result<f64, Error> {
        let fields = MoverKernel::<R>::new(&self.gpu, Coefficients::default(), centre)?.fields;
        let program = fields.declare(Program::new::<R>(&ORBITAL_ENERGY));
        self.pass(&fields.bind(program.call("orbital_energy", Work::per_item(6))), TILE)?;
        self.measured_energy()
    }
}
