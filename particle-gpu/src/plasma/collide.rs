//! Collisions in a vessel's field, with products for any of its species.

use particle_core::Real;
use particle_core::backend::Store;
use particle_core::system::{Fault, StoreId};
use particle_fields::pic::offload::MemberData;

use super::Scene;
use super::births::{Birth, LISTS, Products};
use super::deposit::Weights;
use super::grid::VESSEL;
use crate::Error;
use crate::collisions::{COLLIDE, ColliderKernel};
use crate::device::{Buffer, LazyTable, shader};

/// The route of a product that is left to the gas.
const NO_MEMBER: usize = u32::MAX as usize;

shader!(static COLLIDE_IN_VESSEL = "vessel_collide" {
    uses: [COLLIDE, VESSEL, LISTS],
    constants: [NO_MEMBER],
});

/// Where the products of one species' collisions go.
#[derive(Debug)]
pub(crate) struct Routes {
    /// For each process, the stores of the electron that it frees and of its other product.
    stores: Vec<[Option<StoreId>; 2]>,
    /// The same as numbers of members, once the vessel is known.
    members: Option<LazyTable<[usize; 2]>>,
    products: Option<Buffer>,
}

impl Routes {
    pub(crate) fn new(stores: Vec<[Option<StoreId>; 2]>) -> Self {
        Self { stores, members: None, products: None }
    }
}

impl<R: Real> Scene<'_, '_, R> {
    pub(crate) fn collide(
        &mut self,
        store: StoreId,
        kernel: &mut ColliderKernel,
        routes: &mut Routes,
    ) -> Result<(), Fault> {
        let Some(member) = self.due(store)? else { return Ok(()) };
        let receivers = self.receivers(member, routes)?;
        let arena = &*self.arena;
        let table = routes.members.get_or_insert_with(|| {
            let number = |store: Option<StoreId>| {
                let receiver = receivers.iter().find(|own| Some(own.store) == store);
                receiver.map_or(NO_MEMBER, |own| own.number)
            };
            LazyTable::new(routes.stores.iter().map(|route| route.map(number)).collect())
        });
        let table = table.on::<R>(&arena.gpu)?;
        let store = &mut self.stores[store.index()];
        let weights = arena.weights_of(store)?;
        let key = kernel.key_for(store, self.step.key)?;
        let field = Some(self.vessel.places().fields[member.number]);
        let program = arena.cells.declare(kernel.program::<R>(&COLLIDE_IN_VESSEL, true));
        let call = program
            .call("collide_in_vessel", kernel.work())
            .kept_uniform("grid", &arena.cells.numbers)
            .storage("arena", &arena.algebra.numbers)
            .storage("routes", table);

        let changes = kernel.own_changes();
        let marks = changes.removals || changes.births || !receivers.is_empty();
        let mut count = 0;
        store.begin_step(&arena.gpu)?;
        if marks {
            let unused = arena.gpu.keep_list::<R, Birth>(&mut routes.products, 0)?;
            let marking = call.clone().storage("births", unused);
            count = store
                .mark_with_room(changes, |store| kernel.queue(&marking, store, key, field, false))?
                .made;
        }
        let list = arena.gpu.keep_list::<R, Birth>(&mut routes.products, count)?;
        kernel.queue(&call.storage("births", list), store, key, field, true)?;
        if marks {
            store.apply(changes, true)?;
        }
        self.vessel.add_work(member.number, store.take_measured_energy()?);

        let products = Products {
            list,
            count,
            weight: store.species().weight(),
            scale: Weights { count, ..weights }.scale::<R>(),
            are_mixed: receivers.len() > 1,
        };
        receivers.into_iter().try_for_each(|receiver| self.receive(receiver, &products))
    }

    /// The members that get any products, in their order.
    fn receivers(&self, parent: MemberData, routes: &Routes) -> Result<Vec<MemberData>, Fault> {
        let stores = routes.stores.iter().flatten().flatten();
        let mut receivers =
            stores.map(|&store| self.vessel.member(store)).collect::<Result<Vec<_>, _>>()?;
        receivers.sort_by_key(|receiver| receiver.number);
        receivers.dedup_by_key(|receiver| receiver.number);
        let parents = &self.stores[parent.store.index()];
        for children in receivers.iter().map(|own| &self.stores[own.store.index()]) {
            let alike = parents.species().weight() == children.species().weight();
            if !children.has_amount_columns() && (parents.has_amount_columns() || !alike) {
                let what =
                    "products of another weight than their species', without a column for it";
                return Err(Error::Unsupported { what }.into());
            }
        }
        Ok(receivers)
    }
}
