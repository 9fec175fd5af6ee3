//! Gas, self-gravity and sinks together, as an operator.

use std::sync::Arc;

use particle_core::Real;
use particle_core::backend::{Cpu, Load};
use particle_core::system::{Fault, FieldId, Operator, Saved, Step, StoreId, System};
use particle_sinks::grid::{GridSinks, SinkKernels};
use particle_sinks::{Merging, SinkStore, Sinks, Story};

use super::offload::GasBackend;
use super::residence::with_gas;
use super::sink_mesh::SinkMesh;
use super::sink_view::{Feeding, Potential};
use super::{Error, Gas};
use crate::poisson::SelfGravity;

/// In an isolated box, so many sinks pull every cell directly, which is exact. It costs about half
/// as much as the gas's own gravity.
const MOST_DIRECT_SINKS: usize = 8;
/// The fewest cells along each axis of a mesh that carries sinks.
const LEAST_MESH_CELLS: usize = 4;
/// The widest Plummer length, in cells, for which the cells near each sink are still few.
const WIDEST_MESH_SOFTENING: f64 = 6.0;

/// The [`Operator`] that advances a gas with sinks in it.
///
/// A step is half a kick by gravity; the gas's own step and the sinks' flight; their creation,
/// accretion and merging; and the other half kick. It books `boundaries` and `forces on the gas`,
/// and closes the books of mass and momentum.
///
/// With self-gravity, the sinks of a periodic box pull through its mesh, so they feel all their
/// images. So do those of an isolated box once they are more than eight.
#[derive(Debug)]
pub struct SinkStep<R: Real> {
    gas: FieldId<Gas<R>>,
    sinks: SinkStore<R>,
    physics: Physics<R>,
    gas_backend: Option<Arc<dyn GasBackend<R>>>,
}

#[derive(Debug)]
struct Physics<R: Real> {
    model: GridSinks<R>,
    kernels: Box<dyn SinkKernels<R>>,
    collapse: Option<Collapse<R>>,
    /// When self-gravity is switched on.
    start: f64,
    accreted: f64,
    story: Story,
}

/// Self-gravity, and the sinks that it brings about.
#[derive(Debug)]
struct Collapse<R> {
    gravity: SelfGravity<R>,
    merging: Merging,
    /// Whether it has been switched on, and has a solution.
    is_on: bool,
    /// Whether the sinks are in that solution.
    has_sinks: bool,
    /// Made when they first are.
    mesh: Option<SinkMesh>,
}

impl<R: Real> SinkStep<R> {
    /// Adds `sinks` to the system, in a gas without self-gravity. No more of them form. The model
    /// takes the ranks' blocks from the gas.
    ///
    /// It fails unless the model has the periodic axes of the gas, whose frame must not rotate. The
    /// sinks need a scalar for each of the gas's.
    pub fn new(
        system: &mut System<R>,
        gas: FieldId<Gas<R>>,
        sinks: Sinks<R>,
        model: GridSinks<R>,
    ) -> Result<Self, Fault> {
        let own_gas = system.host_field(gas)?;
        own_gas.require_ranks(system.ranks())?;
        own_gas.require_rotation("the sinks", 0.0, 0.0)?;
        let periodic = model.periodic().map_or([false; 3], |periodic| periodic.axes());
        own_gas.require_periodic("the sinks", periodic)?;
        let model = model.within(own_gas.domain())?;
        let physics = Physics {
            model,
            kernels: Box::new(Cpu),
            collapse: None,
            start: f64::NEG_INFINITY,
            accreted: 0.0,
            story: Story::default(),
        };
        Ok(Self { gas, sinks: SinkStore::new(system, sinks), physics, gas_backend: None })
    }

    /// The same for a gas that feels its own `gravity`, in which sinks form and merge. The
    /// gravity must be periodic where the gas is, and the merging takes the sinks' periodic axes.
    pub fn with_self_gravity(
        mut self,
        system: &System<R>,
        gravity: SelfGravity<R>,
        merging: Merging,
    ) -> Result<Self, Fault> {
        let gas = system.host_field(self.gas)?;
        gas.require_periodic("its gravity", gravity.periodic_axes())?;
        let gravity = gravity.within(gas.domain())?;
        let merging = merging.with_periodic(self.physics.model.periodic());
        self.physics.collapse =
            Some(Collapse { gravity, merging, is_on: false, has_sinks: false, mesh: None });
        Ok(self)
    }

    /// The same, with self-gravity switched on when the gas's time reaches `time`. No sink forms or
    /// merges before.
    #[must_use]
    pub fn with_self_gravity_from(mut self, time: f64) -> Self {
        self.physics.start = time;
        self
    }

    /// For a back end: has `kernels` do the sinks' pull and accretion.
    pub fn set_kernels(&mut self, kernels: Box<dyn SinkKernels<R>>) {
        self.physics.kernels = kernels;
        self.gas_backend = None;
    }

    /// For a back end that has set its kernels: has the gas stay on its device, if it can.
    #[doc(hidden)]
    pub fn set_gas_backend(&mut self, backend: Arc<dyn GasBackend<R>>) {
        self.gas_backend = Some(backend);
    }

    /// The sinks' store.
    pub fn store(&self) -> StoreId {
        self.sinks.id()
    }

    /// A copy of the sinks.
    pub fn sinks(&self, system: &System<R>) -> Result<Sinks<R>, Fault> {
        self.sinks.copy(system)
    }

    /// What the sinks do.
    pub fn model(&self) -> &GridSinks<R> {
        &self.physics.model
    }

    /// All the mass that has gone from the gas into sinks.
    pub fn accreted(&self) -> f64 {
        self.physics.accreted
    }

    /// Sets that mass.
    pub fn set_accreted(&mut self, mass: f64) {
        self.physics.accreted = mass;
    }

    /// Every birth and merger so far. With the accreted mass, it is all the operator's state.
    pub fn story(&self) -> &Story {
        &self.physics.story
    }

    /// The same, to restore.
    pub fn story_mut(&mut self) -> &mut Story {
        &mut self.physics.story
    }
}

impl<R: Real> Collapse<R> {
    /// The mesh, while the sinks pull through it.
    fn mesh_in_use(&mut self) -> Option<&mut SinkMesh> {
        self.mesh.as_mut().filter(|_| self.has_sinks)
    }

    fn potential(&self) -> Potential<'_, R> {
        match self.has_sinks {
            true => Potential::Total(self.gravity.potential()),
            false if self.is_on => Potential::OfGas(self.gravity.potential()),
            false => Potential::None,
        }
    }
}

impl<R: Real> Physics<R> {
    fn solve_gravity(&mut self, gas: &mut Gas<R>, sinks: &Sinks<R>) -> Result<(), Fault> {
        let Some(collapse) = &mut self.collapse else { return Ok(()) };
        let most_direct = if self.model.periodic().is_some() { 0 } else { MOST_DIRECT_SINKS };
        let spacing = gas.grid().spacing();
        let widest = WIDEST_MESH_SOFTENING * spacing.x.max(spacing.y).max(spacing.z);
        let has_room = gas.grid().cells().iter().all(|&count| count >= LEAST_MESH_CELLS)
            && self.model.gravity().softening_length() <= widest;
        collapse.is_on = gas.time() >= self.start;
        collapse.has_sinks = collapse.is_on && has_room && sinks.len() > most_direct;
        if collapse.is_on {
            gas.residence.fetch_for_gravity(&mut gas.conserved)?;
        }
        if collapse.has_sinks {
            let mesh = match &mut collapse.mesh {
                Some(mesh) => mesh,
                none => none.insert(SinkMesh::new(&collapse.gravity, &self.model)?),
            };
            mesh.solve(&mut collapse.gravity, gas.density(), sinks)?;
        } else if collapse.is_on {
            collapse.gravity.solve(gas.density())?;
        }
        Ok(())
    }

    fn self_gravity(&self) -> Option<&SelfGravity<R>> {
        self.collapse.as_ref().filter(|collapse| collapse.is_on).map(|collapse| &collapse.gravity)
    }

    fn kick(&mut self, gas: &mut Gas<R>, sinks: &mut Sinks<R>, duration: f64) -> Result<(), Fault> {
        if let Some(gravity) = self.self_gravity() {
            gas.kick_by(gravity, duration)?;
        }
        match self.collapse.as_mut().and_then(Collapse::mesh_in_use) {
            Some(mesh) => mesh.kick(sinks, duration),
            None => gas.kick_sinks(&mut *self.kernels, &mut self.model, sinks, duration),
        }
    }

    fn drift(&mut self, sinks: &mut Sinks<R>, duration: f64) -> Result<(), Fault> {
        match self.collapse.as_mut().and_then(Collapse::mesh_in_use) {
            Some(mesh) => mesh.drift(&mut self.model, sinks, duration),
            None => Ok(self.model.drift(sinks, duration)?),
        }
    }

    /// Creation, accretion and merging. The potential is that of the start of the step.
    fn feed(&mut self, gas: &mut Gas<R>, sinks: &mut Sinks<R>, duration: f64) -> Result<(), Fault> {
        let time = gas.time();
        let feeding = Feeding {
            model: &mut self.model,
            kernels: &mut *self.kernels,
            potential: self.collapse.as_ref().map_or(Potential::None, Collapse::potential),
            story: &mut self.story,
            time,
            duration,
        };
        feeding.apply(gas, sinks, &mut self.accreted)?;
        if let Some(collapse) = self.collapse.as_mut().filter(|collapse| collapse.is_on) {
            collapse.merging.apply(sinks)?;
            collapse.merging.record(&mut self.story, time);
        }
        Ok(())
    }

    fn advance(
        &mut self,
        gas: &mut Gas<R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<super::Gained, Fault> {
        self.kick(gas, sinks, 0.5 * duration)?;
        let gained = gas.step_where_it_is(duration)?;
        self.drift(sinks, duration)?;
        self.feed(gas, sinks, duration)?;
        self.solve_gravity(gas, sinks)?;
        self.kick(gas, sinks, 0.5 * duration)?;
        Ok(gained)
    }
}

impl<R: Real> Operator<R> for SinkStep<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        self.resume(system)
    }

    fn step_limit(&mut self, system: &mut System<R>, _: Step) -> Result<f64, Fault> {
        let model = &self.physics.model;
        let of_gas = with_gas(system, self.gas, self.gas_backend.clone(), |gas, _| {
            gas.step_limit_where_it_is()
        })?;
        let store = system.store_mut(self.sinks.id())?;
        let of_sinks = self.sinks.lend(store, |sinks| model.step_limit(sinks))?;
        let of_gravity = self.physics.self_gravity().map_or(f64::INFINITY, SelfGravity::step_limit);
        Ok(of_gas.min(of_sinks).min(of_gravity))
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        let gained = with_gas(system, self.gas, self.gas_backend.clone(), |gas, system| {
            let store = system.store_mut(self.sinks.id())?;
            self.sinks.lend(store, |sinks| self.physics.advance(gas, sinks, step.length))
        })?;
        gained.book(system);
        Ok(())
    }

    fn diagnostics(&self, _: &System<R>) -> Result<Vec<(String, f64)>, Fault> {
        Ok(vec![("accreted_mass".into(), self.accreted())])
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        state.number("accreted", &mut self.physics.accreted)?;
        self.physics.story.state(state)
    }

    fn resume(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        let sinks = self.sinks.copy(system)?;
        self.physics.solve_gravity(system.field_mut(self.gas)?, &sinks)
    }
}

impl<R: Real> Load<SinkStep<R>> for Cpu {
    type Loaded = SinkStep<R>;
    type Error = particle_core::Error;

    fn load(&self, mut step: SinkStep<R>) -> Result<SinkStep<R>, particle_core::Error> {
        step.set_kernels(Box::new(Cpu));
        Ok(step)
    }
}

impl<R: Real> Gas<R> {
    fn require_periodic(&self, partner: &'static str, axes: [bool; 3]) -> Result<(), Error> {
        Ok(self.acting_faces().require_periodic(axes, self.grid(), ["the gas", partner])?)
    }
}
