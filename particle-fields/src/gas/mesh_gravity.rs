//! The gravity of gas, dust and sinks on each other, through the grid of the gas.

use particle_core::ranks::Domain;
use particle_core::system::{
    Fault, Field, FieldId, Operator, Saved, Step, StoreId, System, VisitCells,
};
use particle_core::{Census, Error as CoreError, Particles, Real, parallel};

use super::grain_mesh::{GrainMesh, masses};
use super::{Error, Gas};
use crate::poisson::SelfGravity;

/// Self-gravity of a gas and of any stores in it, as two half kicks around the rest of a step.
///
/// The particles are deposited with TSC weights and take their acceleration with the same, so
/// momentum is conserved to round-off, and each feels all periodic and shearing images. The force is
/// softened over about a cell. The faces of the gas choose the solver, as in
/// [`SelfGravity::bounded_by`].
///
/// ```
/// use particle_core::Grid;
/// use particle_core::system::{Operator, System};
/// use particle_fields::gas::{Gas, GasStep, MeshGravity};
///
/// let mut system = System::<f64>::default();
/// let gas = system.add_field(Gas::new(&Grid::new([8; 3], [0.0; 3], [1.0; 3])?, 1.0)?);
/// let [opening, closing] = MeshGravity::new(1.0).kicks(&mut system, gas, &[])?;
/// let operators: Vec<Box<dyn Operator<f64>>> =
///     vec![Box::new(opening), Box::new(GasStep { gas }), Box::new(closing)];
/// # Ok::<(), particle_core::system::Fault>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MeshGravity {
    constant: f64,
    includes_gas: bool,
    start: f64,
}

impl MeshGravity {
    /// With this constant of gravitation.
    pub fn new(constant: f64) -> Self {
        Self { constant, includes_gas: true, start: f64::MIN }
    }

    /// The same gravity among the particles alone. The gas neither pulls nor is pulled, so the kicks
    /// move grains through it: keep the step well below their stopping time.
    #[must_use]
    pub fn without_gas(self) -> Self {
        Self { includes_gas: false, ..self }
    }

    /// The same gravity, switched on when the gas's time reaches `time`.
    #[must_use]
    pub fn starting_at(self, time: f64) -> Self {
        Self { start: time, ..self }
    }

    /// The two operators. Put between them every operator that moves the gas or these `stores`.
    pub fn kicks<R: Real>(
        self,
        system: &mut System<R>,
        gas: FieldId<Gas<R>>,
        stores: &[StoreId],
    ) -> Result<[GravityKick<R>; 2], Fault> {
        CoreError::require_finite("the start of gravity", self.start)?;
        let own_gas = system.field(gas)?;
        own_gas.require_ranks(system.ranks())?;
        let solver =
            SelfGravity::on_blocks(own_gas.domain(), self.constant, own_gas.acting_faces())?;
        let pulled = |&store| Pulled { store, ids: Vec::new(), acceleration: Default::default() };
        let field = GravityField {
            settings: self,
            solver,
            mesh: GrainMesh::new(own_gas)?,
            blocks: own_gas.domain().clone(),
            stores: stores.iter().map(pulled).collect(),
            is_on: false,
        };
        let field = system.add_field(field);
        Ok([false, true].map(|is_closing| GravityKick { gas, field, is_closing }))
    }
}

/// One of the two [`Operator`]s of [`MeshGravity`]. The second solves for the potential.
#[derive(Clone, Copy, Debug)]
pub struct GravityKick<R: Real> {
    pub(super) gas: FieldId<Gas<R>>,
    pub(super) field: FieldId<GravityField<R>>,
    is_closing: bool,
}

/// The accelerations that one step's closing kick and the next one's opening kick share.
pub(super) struct GravityField<R> {
    settings: MeshGravity,
    solver: SelfGravity<R>,
    mesh: GrainMesh<R>,
    /// Those of all the ranks, which the solver and the mesh were made for.
    blocks: Domain,
    stores: Vec<Pulled<R>>,
    is_on: bool,
}

/// A store, with the acceleration of each particle.
struct Pulled<R> {
    store: StoreId,
    /// The particles that the accelerations are those of, in their order.
    ids: Vec<u64>,
    acceleration: [Vec<R>; 3],
}

/// Whether every rank holds all of a store. Each then answers for the particles in its block.
fn is_replicated<R: Real>(system: &System<R>, store: StoreId) -> bool {
    system.ranks_of(store).is_serial() && !system.ranks().is_serial()
}

fn is_in_block<R: Real>(domain: &Domain, store: &Particles<R>, index: usize) -> bool {
    domain.block().index(domain.grid().cell_at(store.position(index).to_f64())).is_some()
}

#[cfg(feature = "sinks")]
impl<R: Real> GravityField<R> {
    pub(super) fn constant(&self) -> f64 {
        self.settings.constant
    }

    /// That of this rank's cells, while the gas feels it.
    pub(super) fn potential(&self) -> Option<&[R]> {
        (self.is_on && self.settings.includes_gas).then(|| self.solver.potential())
    }
}

impl<R: Real> GravityField<R> {
    fn solve(&mut self, gas: &Gas<R>, system: &System<R>) -> Result<(), Fault> {
        self.is_on = gas.time() >= self.settings.start;
        if !self.is_on {
            return Ok(());
        }
        let domain = gas.domain();
        if !domain.has_blocks_of(&self.blocks) {
            self.solver.move_to(domain)?;
            self.mesh = GrainMesh::new(gas)?;
            self.blocks = domain.clone();
        }
        for pulled in &mut self.stores {
            let store = system.store(pulled.store)?;
            let mass = masses(store);
            if is_replicated(system, pulled.store) {
                let own = |index| if is_in_block(domain, store, index) { mass(index) } else { 0.0 };
                self.mesh.deposit(store, &own)?;
            } else {
                self.mesh.deposit(store, &mass)?;
            }
            pulled.ids.clear();
        }
        let mut density = self.mesh.take_density(gas.slide())?;
        if self.settings.includes_gas {
            density.iter_mut().zip(gas.density()).for_each(|(sum, rho)| *sum += rho.to_f64());
        }
        self.solver.set_slide(gas.slide())?;
        self.solver.solve(&Vec::from_iter(density.into_iter().map(R::of)))?;
        if !self.stores.is_empty() {
            self.mesh.set_acceleration(self.solver.acceleration(), gas.slide())?;
        }
        Ok(())
    }

    fn kick(&mut self, gas: &mut Gas<R>, system: &mut System<R>, time: f64) -> Result<(), Fault> {
        if !self.is_on {
            return Ok(());
        }
        if self.settings.includes_gas {
            let (density, momentum) = gas.arrays_mut();
            self.solver.kick(density, momentum, time)?;
        }
        for pulled in &mut self.stores {
            let is_replicated = is_replicated(system, pulled.store);
            let store = system.store_mut(pulled.store)?;
            if store.ids() != pulled.ids {
                self.mesh.gather(store, &mut pulled.acceleration);
                if is_replicated {
                    take_from_owners(gas.domain(), store, &mut pulled.acceleration)?;
                }
                store.ids().clone_into(&mut pulled.ids);
            }
            let (_, velocities) = store.view_mut().into_arrays();
            for (velocities, acceleration) in velocities.into_iter().zip(&pulled.acceleration) {
                let particles = (&acceleration[..velocities.len()], velocities);
                parallel::for_each(particles, 1 << 15, |(acceleration, velocities)| {
                    velocities
                        .iter_mut()
                        .zip(acceleration)
                        .for_each(|(v, &a)| *v += a * R::of(time));
                });
            }
        }
        Ok(())
    }
}

/// Gives each particle of a replicated store the acceleration that the rank of its block found.
fn take_from_owners<R: Real>(
    domain: &Domain,
    store: &Particles<R>,
    acceleration: &mut [Vec<R>; 3],
) -> Result<(), Error> {
    for values in acceleration {
        for (index, value) in values.iter_mut().enumerate() {
            // Adding -0 changes no number, not even the sign of a zero.
            *value = if is_in_block(domain, store, index) { *value } else { -R::ZERO };
        }
        domain.ranks().reduce(values, |a, b| a + b)?;
    }
    Ok(())
}

/// It follows from the gas and the stores, so it holds nothing and saves nothing.
impl<R: Real> Field<R> for GravityField<R> {
    fn census(&self) -> Result<Census, Fault> {
        Ok(Census::default())
    }

    fn visit_cells(&self, _: &mut VisitCells<'_, R>) -> Result<(), Fault> {
        Ok(())
    }

    fn state(&mut self, _: &mut dyn Saved<R>) -> Result<(), Fault> {
        Ok(())
    }
}

impl<R: Real> GravityKick<R> {
    fn solve(&self, system: &mut System<R>) -> Result<(), Fault> {
        if !self.is_closing {
            return Ok(());
        }
        system.fetch()?;
        system.with_field(self.field, |field, system| field.solve(system.field(self.gas)?, system))
    }
}

impl<R: Real> Operator<R> for GravityKick<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        self.solve(system)
    }

    fn step_limit(&mut self, system: &mut System<R>, _: Step) -> Result<f64, Fault> {
        let field = system.field(self.field)?;
        Ok(if field.is_on { field.solver.step_limit() } else { f64::INFINITY })
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        self.solve(system)?;
        system.with_field(self.field, |field, system| {
            system.with_field(self.gas, |gas, system| field.kick(gas, system, 0.5 * step.length))
        })
    }

    fn resume(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        self.solve(system)
    }
}
