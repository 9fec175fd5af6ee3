//! The operators of a plasma in a vessel, on the device.

use std::any::Any;
use std::sync::{Arc, Mutex};

use particle_core::backend::Load;
use particle_core::system::{Fault, FieldId, Operator, Step, StoreId, System, in_context};
use particle_core::{Real, Totals};
use particle_fields::pic::offload::{self, CollideData, EmitData, PushData, Resident, SharedArena};
use particle_fields::pic::{Average, Collide, Emit, Inject, Layout, Push, Solve, Vessel};

use super::{Counted, Shared, lock, share};
use crate::collisions::ColliderKernel;
use crate::plasma::{Emitter, Note, Routes, Scene, Surfaces, VesselArena};
use crate::{Error, Gpu};

/// The [`Operator`] that [`Gpu`] loads from a vessel's `Solve`, `Collide`, `Push` or `Emit`. All of a
/// vessel's must be loaded on one device.
///
/// The particles and the field stay there. The host keeps the circuits, for which it waits for a
/// few sums in each step.
#[derive(Debug)]
pub struct GpuVesselOperator {
    gpu: Gpu,
    vessel: FieldId<Vessel>,
    part: Part,
}

#[derive(Debug)]
enum Part {
    /// The host's own finds the first field.
    Solve(Solve),
    Collide(Shared<ColliderKernel>, Routes),
    Push(Surfaces),
    Emit(Emitter),
}

/// Implements `Load` for an operator, from what makes its vessel and its part.
macro_rules! load {
    ($operator:ty, $parts:expr) => {
        impl Load<$operator> for Gpu {
            type Loaded = GpuVesselOperator;
            type Error = Error;

            fn load(&self, operator: $operator) -> Result<GpuVesselOperator, Error> {
                let parts: fn(&Gpu, $operator) -> Result<_, Error> = $parts;
                let (vessel, part) = parts(self, operator)?;
                Ok(GpuVesselOperator { gpu: self.clone(), vessel, part })
            }
        }
    };
}

load!(Solve, |_, solve| Ok((offload::vessel_of(&solve), Part::Solve(solve))));
load!(Push, |_, push| {
    let data = PushData::of(&push);
    Ok((data.vessel, Part::Push(Surfaces::new(data))))
});
load!(Emit, |_, emit| {
    let data = EmitData::of(&emit);
    Ok((data.vessel, Part::Emit(Emitter::new(data))))
});
load!(Collide, |gpu, collide| {
    let CollideData { vessel, store, collider, routes } = CollideData::of(&collide);
    let kernel = share(store, ColliderKernel::new(gpu, &collider)?);
    Ok((vessel, Part::Collide(kernel, Routes::new(routes))))
});

/// The host draws the new particles, and only they cross to the device.
impl Load<Inject> for Gpu {
    type Loaded = Inject;
    type Error = Error;

    fn load(&self, inject: Inject) -> Result<Inject, Error> {
        Ok(inject)
    }
}

/// It takes its sums wherever the vessel is.
impl Load<Average> for Gpu {
    type Loaded = Average;
    type Error = Error;

    fn load(&self, average: Average) -> Result<Average, Error> {
        Ok(average)
    }
}

impl Part {
    /// The species that an error is about.
    fn store(&self) -> Option<StoreId> {
        match self {
            Self::Solve(_) => None,
            Self::Collide(kernel, _) => Some(lock(kernel).store),
            Self::Push(surfaces) => Some(surfaces.data.store),
            Self::Emit(emitter) => Some(emitter.data.store),
        }
    }

    fn apply<R: Real>(&mut self, scene: &mut Scene<'_, '_, R>) -> Result<(), Fault> {
        match self {
            Self::Solve(_) => scene.deposit(),
            Self::Collide(kernel, routes) => {
                let Counted { store, kernel, .. } = &mut *lock(kernel);
                scene.collide(*store, kernel, routes)
            }
            Self::Push(surfaces) => scene.push(surfaces),
            Self::Emit(emitter) => scene.emit(emitter),
        }
    }
}

impl GpuVesselOperator {
    fn enter<'a, R: Real>(
        &self,
        vessel: &'a mut Vessel,
        system: &System<R>,
    ) -> Result<Resident<'a>, Fault> {
        let charges: Vec<f64> =
            system.host_stores().iter().map(|own| own.species().charge()).collect();
        let is_ours = |arena: &dyn Any| {
            let arena = arena.downcast_ref::<VesselArena<R>>();
            arena.is_some_and(|arena| arena.gpu.require_same(&self.gpu).is_ok())
        };
        let make = |layout: &Layout, electric| -> Result<SharedArena, Fault> {
            Ok(Arc::new(Mutex::new(VesselArena::<R>::new(&self.gpu, layout, electric)?)))
        };
        Resident::enter(vessel, &charges, is_ours, make)
    }

    /// Sets the vessel up on the device now, so that a lack of memory there is found before any
    /// step. The first step would do so anyway.
    pub fn upload<R: Real>(&self, system: &mut System<R>) -> Result<(), Fault> {
        system.with_host_field(self.vessel, |vessel, system| {
            self.enter(vessel, system).map(Resident::leave_unchanged)
        })
    }

    fn take_step<R: Real>(
        &mut self,
        vessel: &mut Vessel,
        system: &mut System<R>,
        step: Step,
    ) -> Result<Vec<Note>, Fault> {
        let mut vessel = self.enter(vessel, system)?;
        step.require_length::<R>(vessel.time_step())?;
        let device = self.gpu.stores_of(system)?;
        if let Part::Collide(kernel, _) = &self.part {
            device.report_counts_of(kernel)?;
        }
        let mut notes = Vec::new();
        let shared = vessel.arena();
        let mut guard = offload::lock(&shared);
        let arena = (&mut *guard as &mut dyn Any).downcast_mut().expect("`enter` has made sure");
        let stores = &mut device.stores;
        self.part.apply(&mut Scene {
            vessel: &mut vessel,
            arena,
            stores,
            notes: &mut notes,
            step,
        })?;
        drop(guard);
        if let Part::Solve(_) = self.part {
            vessel.solve(step)?;
        }
        Ok(notes)
    }
}

impl<R: Real> Operator<R> for GpuVesselOperator {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        match &mut self.part {
            Part::Solve(solve) => solve.start(system),
            _ => Ok(()),
        }
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        let notes = system
            .with_host_field(self.vessel, |vessel, system| self.take_step(vessel, system, step));
        let store = self.part.store().and_then(|store| system.host_stores().get(store.index()));
        let notes = notes.map_err(|fault| match store {
            Some(store) => in_context(format_args!("`{}`", store.species().name()), fault),
            None => fault,
        })?;
        for note in notes {
            match note {
                Note::Events { store, name, count } => system.count_events(store, &name, count),
                Note::Collected { surface, charge } => {
                    system.book_shared(&surface, Totals { charge, ..Totals::default() });
                }
            }
        }
        Ok(())
    }
}
