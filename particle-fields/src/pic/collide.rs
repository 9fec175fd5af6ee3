//! Collisions with the gas, in a vessel's field.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use particle_collisions::{Birth, Collider, Collisions};
use particle_core::system::{Fault, FieldId, Newborn, Operator, Step, StoreId, System};
use particle_core::{Real, Totals, Vec3};

use super::solve::of_species;
use super::vessel::{Extent, LastPush, Vessel};

/// Picks the store for a product, or none to leave it to the gas.
type Receiver = Arc<Mutex<dyn Fn(&Birth) -> Option<StoreId> + Send>>;

/// The [`Operator`] that collides one species of a [`Vessel`] with a gas, in the middle of the
/// coming kick. It comes just before that species' [`Push`](super::Push).
///
/// It books and counts as [`Collisions`] does.
#[derive(Clone)]
pub struct Collide {
    pub(super) vessel: FieldId<Vessel>,
    pub(super) store: StoreId,
    pub(super) collider: Collider,
    receiver: Receiver,
    /// The store as the last collisions left it.
    left: Option<Extent>,
}

/// A product on its way to every rank.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Made {
    member: u64,
    parent: u64,
    position: Vec3<f64>,
    velocity: Vec3<f64>,
    weight: f64,
}

impl Collide {
    /// The `collider` must have been built for the species' own step. `receiver` picks the species
    /// of the vessel that gets a product, or none to leave it, and its charge, to the gas. A GPU
    /// asks it once for each kind of product of each process.
    pub fn new<R: Real>(
        system: &System<R>,
        vessel: FieldId<Vessel>,
        store: StoreId,
        collider: Collider,
        receiver: impl Fn(&Birth) -> Option<StoreId> + Send + 'static,
    ) -> Result<Self, Fault> {
        let field = system.field(vessel)?;
        let step = field.members[field.member(store)?].step;
        Step::fixed(particle_core::random::Key::new(0), 0, step)
            .require_length::<R>(collider.step())?;
        let collider = collider.with_ranks(system.ranks_of(store));
        Ok(Self { vessel, store, collider, receiver: Arc::new(Mutex::new(receiver)), left: None })
    }

    pub(super) fn receiver_of(&self, birth: &Birth) -> Option<StoreId> {
        self.receiver.lock().unwrap_or_else(PoisonError::into_inner)(birth)
    }

    /// Bounds the rise of the speeds, if only a push and births have come since the last collisions.
    fn promise_speeds<R: Real>(
        &mut self,
        system: &System<R>,
        push: Option<LastPush>,
    ) -> Result<(), Fault> {
        let now = Extent::of(system, self.store)?;
        let is_all =
            |push: &LastPush| self.left == Some(push.before) && now.revision == push.after.revision;
        if let Some(push) = push.filter(is_all) {
            let particles = system.store(self.store)?;
            let born =
                (push.after.len..now.len).map(|index| particles.velocity(index).to_f64().norm());
            self.collider.speeds_rose_at_most(born.fold(push.largest_kick, f64::max));
        }
        Ok(())
    }

    fn collide<R: Real>(
        &mut self,
        vessel: &mut Vessel,
        system: &mut System<R>,
        step: Step,
    ) -> Result<(), Fault> {
        let member = vessel.member(self.store)?;
        if !vessel.members[member].cadence.is_due(step.number) {
            return Ok(());
        }
        vessel.gather_strays(system, Some(self.store))?;
        self.promise_speeds(system, vessel.members[member].last_push)?;
        let field = vessel.field_of(member);
        let electric = |position| vessel.interpolate(field, position);
        let particles = system.store_mut(self.store)?;
        let outcome = self.collider.collide_in_field(
            particles,
            step.key,
            electric,
            vessel.strongest(field)?,
        )?;
        self.left = Some(Extent::of(system, self.store)?);
        let work = Totals { energy: outcome.field_work(), ..Totals::default() };
        vessel.members[member].record.work += work.energy;
        system.book(self.store, "field", work);
        system.book(self.store, "gas", outcome.gained() - work);
        system.count_events(self.store, Collisions::ALL, outcome.counts().iter().sum());
        system.count_events(self.store, Collisions::PAST_TABLE, outcome.past_table());

        let mut made = Vec::new();
        let receiver_of = self.receiver.lock().unwrap_or_else(PoisonError::into_inner);
        for birth in outcome.products() {
            let Some(receiver) = receiver_of(birth) else { continue };
            made.push(Made {
                member: vessel.member(receiver)? as u64,
                parent: birth.parent,
                position: birth.position,
                velocity: birth.product.velocity(),
                weight: birth.weight,
            });
        }
        system.ranks_of(self.store).all_gather_in_place(&mut made)?;
        // The sort keeps each parent's products in their order.
        made.sort_by_key(|product| (product.member, product.parent));
        for products in made.chunk_by(|a, b| a.member == b.member) {
            let receiver = &mut vessel.members[products[0].member as usize];
            receiver.record.created.extend(products.iter().map(|one| (one.position, one.weight)));
            let newborn = |(number, product): (u64, &Made)| {
                let Made { position, velocity, weight, .. } = *product;
                Newborn { parent: number, position, velocity, weight }
            };
            let store = receiver.store;
            let births: Vec<Newborn> = (0..).zip(products).map(newborn).collect();
            let space = &vessel.layout.space;
            let cell_of = |number: usize| space.cell_at(space.place(births[number].position));
            let own = vessel.own_births(system.ranks_of(store), &births, cell_of);
            system.commit_births(store, "gas", &own)?;
        }
        Ok(())
    }
}

impl<R: Real> Operator<R> for Collide {
    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        let collided =
            system.with_field(self.vessel, |vessel, system| self.collide(vessel, system, step));
        collided.map_err(|fault| of_species(system, self.store, fault))
    }
}

impl fmt::Debug for Collide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collide").field("store", &self.store).finish_non_exhaustive()
    }
}
