//! A [`System`] of particles, and the [`Operator`]s that advance it.
//!
//! The system owns the stores, any fields and the books, and knows the ranks and the back end. An
//! operator is one part of a step, such as a push, walls or collisions. Yours is the equal of ours:
//!
//! ```
//! use particle_core::random::Key;
//! use particle_core::system::{Fault, Operator, Step, StoreId, System};
//! use particle_core::{Particles, Species, Vec3};
//!
//! /// Slows the particles of one store at a fixed rate.
//! struct Friction {
//!     store: StoreId,
//!     rate: f64,
//! }
//!
//! impl Operator<f64> for Friction {
//!     fn apply(&mut self, system: &mut System<f64>, step: Step) -> Result<(), Fault> {
//!         let before = system.census(self.store)?.totals;
//!         let mut view = system.store_mut(self.store)?.view_mut();
//!         for index in 0..view.len() {
//!             let velocity: Vec3<f64> = view.velocity(index);
//!             view.set_velocity(index, velocity / (1.0 + self.rate * step.length));
//!         }
//!         let gained = system.census(self.store)?.totals - before;
//!         system.book(self.store, "friction", gained);
//!         Ok(())
//!     }
//! }
//!
//! let mut stones = Particles::new(Species::new("stone", 2.0)?);
//! stones.insert([0.0; 3], [8.0, 0.0, 0.0])?;
//! let mut system = System::default();
//! let store = system.add(stones);
//! system.open_books()?;
//!
//! let mut friction = Friction { store, rate: 10.0 };
//! for number in 0..3 {
//!     friction.apply(&mut system, Step::fixed(Key::new(1), number, 0.1))?;
//! }
//! assert_eq!(system.store(store)?.velocity(0).x, 1.0);
//! assert_eq!(system.books()?.gained(store, "friction").momentum.x, -14.0);
//! # Ok::<(), Fault>(())
//! ```

mod births;
mod books;
mod device;
mod fault;
mod field;
mod operator;
mod saved;

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

pub use births::Newborn;
pub use books::Books;
pub use device::Device;
pub use fault::{Fault, in_context};
pub use field::{Field, FieldId, VisitCells};
pub use operator::{Every, Operator, Step};
pub use saved::Saved;

use crate::load::Loader;
use crate::random::Key;
use crate::ranks::Ranks;
use crate::{Census, Error, Particles, Real, Residuals, Totals, Vec3};

/// The name of a column of three components, whose angular momentum a system counts.
pub const SPIN_COLUMN: &str = "spin";

/// Names one store of a [`System`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StoreId(usize);

impl StoreId {
    /// The store's place among those of its system, in the order in which they were added.
    pub fn index(self) -> usize {
        self.0
    }
}

/// Stores of particles with their books, on any ranks and on either back end.
///
/// On several ranks, each holds a part of every store and all make the same calls. Counts, totals
/// and books are those of the whole.
///
/// The operators that a GPU has loaded leave the particles on the device. What takes `&mut self`
/// brings them back if it needs them. What takes `&self` cannot, and fails until
/// [`fetch`](Self::fetch) has.
pub struct System<R> {
    stores: Vec<Particles<R>>,
    /// For each store, the ranks that it is spread over: the system's, or only this one.
    holders: Vec<Ranks>,
    /// For each store, its [`revision`](Self::revision).
    revisions: Vec<u64>,
    /// One is missing while it is lent.
    fields: Vec<Option<Box<dyn Field<R>>>>,
    books: Books,
    ranks: Ranks,
    device: Option<Box<dyn Device<R>>>,
    /// Whether the device has taken steps that `stores` and `books` do not show.
    device_is_ahead: bool,
}

/// An empty system on one process.
impl<R: Real> Default for System<R> {
    fn default() -> Self {
        Self::new(&Ranks::default())
    }
}

impl<R: Real> System<R> {
    /// An empty system that `ranks` share. Its operators take them from here.
    pub fn new(ranks: &Ranks) -> Self {
        Self {
            stores: Vec::new(),
            holders: Vec::new(),
            revisions: Vec::new(),
            fields: Vec::new(),
            books: Books::default(),
            ranks: ranks.clone(),
            device: None,
            device_is_ahead: false,
        }
    }

    /// Adds this rank's part of a store. Add them all before the first step.
    pub fn add(&mut self, particles: Particles<R>) -> StoreId {
        self.stores.push(particles);
        self.holders.push(self.ranks.clone());
        self.revisions.push(0);
        StoreId(self.stores.len() - 1)
    }

    /// Adds this rank's even share of a store, of which every rank was given all.
    pub fn add_share(&mut self, mut whole: Particles<R>) -> StoreId {
        let own = self.ranks.share(whole.len());
        (0..own.start).chain(own.end..whole.len()).for_each(|index| whole.remove_later(index));
        whole.apply_removals();
        self.add(whole)
    }

    /// Adds a store that every rank holds whole, such as sinks.
    pub fn add_whole(&mut self, whole: Particles<R>) -> StoreId {
        let store = self.add(whole);
        self.holders[store.0] = Ranks::default();
        store
    }

    /// Takes one step: `longest`, or as much of it as the operator's limit allows. Returns its length.
    pub fn advance(&mut self, operator: &mut dyn Operator<R>, longest: Step) -> Result<f64, Fault> {
        let limit = operator::checked_limit(operator.step_limit(self, longest)?)?;
        let length = Error::require_positive("the time step", limit.min(longest.length))?;
        operator.apply(self, Step { length, ..longest }).map(|()| length)
    }

    /// Each store's id, in order.
    pub fn store_ids(&self) -> impl Iterator<Item = StoreId> + use<R> {
        (0..self.stores.len()).map(StoreId)
    }

    /// The processes that share the system.
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The processes that a store is spread over: only this one, if it is held whole.
    pub fn ranks_of(&self, store: StoreId) -> &Ranks {
        self.holders.get(store.0).unwrap_or(&self.ranks)
    }

    /// A loader that gives each rank its share of the particles.
    pub fn loader(&self, key: Key) -> Loader {
        Loader::new(key).for_rank(&self.ranks)
    }

    /// This rank's part of a store.
    pub fn store(&self, store: StoreId) -> Result<&Particles<R>, Error> {
        self.require_fetched()?;
        Ok(&self.stores[self.place(store)?])
    }

    /// This rank's part of a store, to change.
    pub fn store_mut(&mut self, store: StoreId) -> Result<&mut Particles<R>, Fault> {
        let place = self.place(store)?;
        self.fetch_stores()?;
        self.revisions[place] += 1;
        Ok(&mut self.leave_device()[place])
    }

    /// A number that rises whenever this rank's part of a store may have changed, except by
    /// [births](Self::commit_births) at its end. It tells an operator whether what it derived from
    /// the store still holds. It is no part of the state, and differs from rank to rank.
    pub fn revision(&self, store: StoreId) -> Result<u64, Error> {
        self.require_fetched()?;
        Ok(self.revisions[self.place(store)?])
    }

    /// This rank's part of several different stores, all to change.
    pub fn stores_mut<const N: usize>(
        &mut self,
        stores: [StoreId; N],
    ) -> Result<[&mut Particles<R>; N], Fault> {
        self.fetch_stores()?;
        for store in stores {
            self.revisions.get_mut(store.0).into_iter().for_each(|revision| *revision += 1);
        }
        let found = self.leave_device().get_disjoint_mut(stores.map(StoreId::index));
        Ok(found.or(Err("the stores must differ, and be this system's"))?)
    }

    /// The host's copy of every store, even if a device is ahead of it.
    pub fn host_stores(&self) -> &[Particles<R>] {
        &self.stores
    }

    /// The same, to change. Any steps that have not been [fetched](Self::fetch) are forgotten.
    pub fn host_stores_mut(&mut self) -> &mut [Particles<R>] {
        self.revise_all();
        self.leave_device()
    }

    fn revise_all(&mut self) {
        self.revisions.iter_mut().for_each(|revision| *revision += 1);
    }

    /// Drops any device's copy, and gives the host's.
    fn leave_device(&mut self) -> &mut [Particles<R>] {
        self.device = None;
        self.device_is_ahead = false;
        &mut self.stores
    }

    /// The number of this rank's particles in a store. They stay where they are.
    pub fn own_count(&mut self, store: StoreId) -> Result<usize, Fault> {
        let place = self.place(store)?;
        match self.device.as_mut().filter(|_| self.device_is_ahead) {
            Some(device) => device.count(store),
            None => Ok(self.stores[place].len()),
        }
    }

    /// What a store holds on all ranks, with its [`SPIN_COLUMN`] if it has one. The particles stay
    /// where they are.
    pub fn census(&mut self, store: StoreId) -> Result<Census, Fault> {
        let place = self.place(store)?;
        match self.device.as_mut().filter(|_| self.device_is_ahead) {
            Some(device) => device.census(store),
            None => Ok(self.host_census(place)?),
        }
    }

    /// Moves particles between ranks, if one has over `1 + excess` times its share of a store.
    /// Returns the number of particles in all stores and on all ranks.
    pub fn even_out(&mut self, excess: f64) -> Result<usize, Fault> {
        if self.ranks.is_serial() {
            return self.store_ids().map(|store| self.own_count(store)).sum();
        }
        let mut count = 0;
        for (place, store) in self.stores.iter_mut().enumerate() {
            let before = store.len();
            count += self.holders[place].even_out(store, excess)?;
            // A rank either gives or gets.
            self.revisions[place] += u64::from(store.len() != before);
        }
        Ok(count)
    }

    /// Starts the accounts anew from what the stores hold now. The counts of events go on.
    pub fn open_books(&mut self) -> Result<(), Fault> {
        self.fetch()?;
        let held = self.whole_census()?;
        self.books.open(held);
        Ok(())
    }

    /// Books what the fields gained, or several stores together.
    pub fn book_shared(&mut self, account: &str, gained: Totals) {
        self.books.book_shared(account, gained);
    }

    /// Books what a store gained on all ranks. A loss is a negative gain.
    pub fn book(&mut self, store: StoreId, account: &str, gained: Totals) {
        self.books.book(store, account, gained);
    }

    /// Counts events, such as collisions, that befell a store on all ranks.
    pub fn count_events(&mut self, store: StoreId, name: &str, count: u64) {
        self.books.count_events(store, name, count);
    }

    /// What has been booked and counted.
    pub fn books(&self) -> Result<&Books, Error> {
        self.require_fetched().map(|()| &self.books)
    }

    /// The same, to save or to restore.
    pub fn books_mut(&mut self) -> Result<&mut Books, Fault> {
        self.fetch_stores().map(|()| &mut self.books)
    }

    /// What the books leave unexplained.
    pub fn residuals(&self) -> Result<Residuals, Fault> {
        Ok(self.books()?.ledger().residuals(&self.whole_census()?))
    }

    /// What all the stores and fields hold, on all ranks.
    pub fn whole_census(&self) -> Result<Census, Fault> {
        self.require_fetched()?;
        let stores = (0..self.stores.len()).map(|place| self.host_census(place));
        Ok(self.field_census()? + stores.sum::<Result<_, _>>()?)
    }

    fn host_census(&self, place: usize) -> Result<Census, Error> {
        let store = &self.stores[place];
        let mut tallies = store.tallies();
        let spins = store.columns().iter().find(|column| column.spec().name() == SPIN_COLUMN);
        if let Some(spins) = spins.and_then(|column| column.arrays::<R, 3>().ok()) {
            for index in 0..store.len() {
                let angular_momentum = Vec3::<R>::load(&spins, index).to_f64();
                let held = Totals { angular_momentum, ..Totals::default() };
                tallies[0].add(held);
                tallies[1].add(held.abs());
            }
        }
        self.holders[place].census_of(tallies)
    }

    fn place(&self, store: StoreId) -> Result<usize, Error> {
        let is_ours = store.0 < self.stores.len();
        Error::require("the store's number", store.0 as f64, is_ours, "one that this system gave")?;
        Ok(store.0)
    }

    fn require_fetched(&self) -> Result<(), Error> {
        if self.device_is_ahead { Err(Error::NotFetched) } else { Ok(()) }
    }
}

impl<R: Real> fmt::Debug for System<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("System")
            .field("stores", &self.stores)
            .field("books", &self.books)
            .field("device_is_ahead", &self.device_is_ahead)
            .finish_non_exhaustive()
    }
}
