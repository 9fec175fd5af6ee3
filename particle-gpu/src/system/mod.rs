//! A `System` on the device, and the operators that advance it there.

mod collisions;
#[cfg(feature = "fields")]
mod dust;
mod every;
#[cfg(feature = "fields")]
mod gas;
mod gravity;
#[cfg(feature = "fields")]
mod plasma;
mod push;
#[cfg(feature = "fields")]
mod sinks;
#[cfg(feature = "fields")]
pub(crate) mod slabs;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use collisions::GpuCollisions;
pub use gravity::GpuNBodyPush;
use particle_core::backend::{Load, Store};
use particle_core::load::Inflow;
use particle_core::system::{Books, Device, Fault, StoreId, System};
use particle_core::{Census, Particles, Real};
#[cfg(feature = "fields")]
pub use plasma::GpuVesselOperator;
pub use push::GpuPush;

use crate::{Error, Gpu, GpuParticles};

impl Gpu {
    /// Copies a system's particles to the device now. The first operator that this has loaded
    /// would do so anyway.
    pub fn upload_system<R: Real>(&self, system: &mut System<R>) -> Result<(), Fault> {
        system.upload(|system| DeviceStores::new(self, system))
    }

    /// One of a system's stores on this device, to read, write or deposit without fetching it. Its
    /// books are the system's, so do not use those of the [`Store`].
    pub fn store<'a, R: Real>(
        &self,
        system: &'a mut System<R>,
        store: StoreId,
    ) -> Result<&'a mut GpuParticles<R>, Fault> {
        self.stores_of(system)?.store(store)
    }

    /// The system's stores on this device, for a step.
    fn stores_of<'a, R: Real>(
        &self,
        system: &'a mut System<R>,
    ) -> Result<&'a mut DeviceStores<R>, Fault> {
        system.on_device(|system| DeviceStores::new(self, system))
    }
}

/// The host draws the new particles, and only they cross to the device.
impl<S> Load<Inflow<S>> for Gpu {
    type Loaded = Inflow<S>;
    type Error = Error;

    fn load(&self, inflow: Inflow<S>) -> Result<Inflow<S>, Error> {
        Ok(inflow)
    }
}

/// A kernel that counts events on the device.
trait Counter: Send {
    /// Each name, with the count since the kernel was loaded.
    fn totals(&self) -> Result<Vec<(String, u64)>, Error>;
}

/// A kernel, shared between its operator and the stores that report its counts when fetched.
#[derive(Debug)]
struct Counted<K: ?Sized> {
    store: StoreId,
    /// The totals that are in the books already.
    reported: Vec<u64>,
    kernel: K,
}

impl Counted<dyn Counter> {
    /// Adds to `events` what the kernel has counted since it last did.
    fn report(&mut self, events: &mut Books) -> Result<(), Error> {
        let totals = self.kernel.totals()?;
        self.reported.resize(totals.len(), 0);
        for ((name, total), reported) in totals.into_iter().zip(&mut self.reported) {
            events.count_events(self.store, &name, total - *reported);
            *reported = total;
        }
        Ok(())
    }
}

type Shared<K> = Arc<Mutex<Counted<K>>>;

fn share<K>(store: StoreId, kernel: K) -> Shared<K> {
    Arc::new(Mutex::new(Counted { store, reported: Vec::new(), kernel }))
}

fn lock<K: ?Sized>(shared: &Shared<K>) -> MutexGuard<'_, Counted<K>> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

struct DeviceStores<R> {
    stores: Vec<GpuParticles<R>>,
    ids: Vec<StoreId>,
    /// The kernels that have worked on these stores, in order of first use.
    counters: Vec<Shared<dyn Counter>>,
    /// The events of kernels that have been dropped since the last fetch.
    pending: Books,
}

impl<R: Real> DeviceStores<R> {
    fn new(gpu: &Gpu, system: &System<R>) -> Result<Self, Fault> {
        let stores = system.host_stores().iter().map(|store| gpu.upload(store));
        Ok(Self::holding(stores.collect::<Result<_, _>>()?, system))
    }

    /// One of `stores` for each of the system's.
    fn holding(stores: Vec<GpuParticles<R>>, system: &System<R>) -> Self {
        Self {
            stores,
            ids: system.store_ids().collect(),
            counters: Vec::new(),
            pending: Books::default(),
        }
    }

    fn store(&mut self, id: StoreId) -> Result<&mut GpuParticles<R>, Fault> {
        self.stores.get_mut(id.index()).ok_or_else(|| NOT_UPLOADED.into())
    }

    /// Keeps a kernel for its counts. Those whose operators are gone are freed then, so that a push
    /// which is loaded anew for each step's field does not fill the device.
    fn report_counts_of<K: Counter + 'static>(&mut self, kernel: &Shared<K>) -> Result<(), Error> {
        let is_this = |known| std::ptr::addr_eq(Arc::as_ptr(known), Arc::as_ptr(kernel));
        if self.counters.iter().any(is_this) {
            return Ok(());
        }
        while let Some(unused) = self.counters.iter().position(|own| Arc::strong_count(own) == 1) {
            lock(&self.counters.remove(unused)).report(&mut self.pending)?;
        }
        self.counters.push(kernel.clone());
        Ok(())
    }
}

const NOT_UPLOADED: &str = "the store is another system's, or was added after the first step";

impl<R: Real> Device<R> for DeviceStores<R> {
    fn count(&mut self, store: StoreId) -> Result<usize, Fault> {
        Ok(self.store(store)?.present_count()?)
    }

    fn census(&mut self, store: StoreId) -> Result<Census, Fault> {
        Ok(self.store(store)?.census()?)
    }

    fn append(
        &mut self,
        store: StoreId,
        fill: &mut dyn FnMut(&mut Particles<R>) -> Result<(), particle_core::Error>,
    ) -> Result<(), Fault> {
        let store = self.store(store)?;
        let mut newcomers = store.newcomers()?;
        fill(&mut newcomers)?;
        Ok(store.append(&newcomers)?)
    }

    fn wait(&mut self) -> Result<(), Fault> {
        Ok(self.stores.iter_mut().try_for_each(GpuParticles::settle)?)
    }

    fn fetch(&mut self, stores: &mut [Particles<R>], books: &mut Books) -> Result<(), Fault> {
        self.wait()?;
        for ((remote, host), &id) in self.stores.iter_mut().zip(stores).zip(&self.ids) {
            remote.download_into(host)?;
            let booked = std::mem::take(remote.ledger()?);
            booked.accounts().for_each(|(account, gained)| books.book(id, account, gained));
        }
        let pending = std::mem::take(&mut self.pending);
        for &id in &self.ids {
            pending.all_events(id).for_each(|(name, count)| books.count_events(id, name, count));
        }
        Ok(self.counters.iter().try_for_each(|counter| lock(counter).report(books))?)
    }
}
