//! A system whose particles are on a device.

use alloc::boxed::Box;
use core::any::Any;

use super::{Books, Fault, StoreId, System};
use crate::{Census, Error, Particles, Real};

/// A copy of a [`System`]'s stores on a back end with a memory of its own, such as a GPU.
///
/// Steps may only be queued there. Each method waits for those that it needs, and reports what
/// went wrong in them.
pub trait Device<R>: Any + Send + Sync {
    /// The number of particles in a store.
    fn count(&mut self, store: StoreId) -> Result<usize, Fault>;

    /// What a store holds.
    fn census(&mut self, store: StoreId) -> Result<Census, Fault>;

    /// Adds to a store the particles that `fill` inserts into an empty one on the host, which has
    /// the same columns and next id.
    fn append(
        &mut self,
        store: StoreId,
        fill: &mut dyn FnMut(&mut Particles<R>) -> Result<(), Error>,
    ) -> Result<(), Fault>;

    /// Waits for all the steps.
    fn wait(&mut self) -> Result<(), Fault>;

    /// Copies the particles into `stores`, and moves what it has booked and counted to `books`.
    fn fetch(&mut self, stores: &mut [Particles<R>], books: &mut Books) -> Result<(), Fault>;
}

impl<R: Real> System<R> {
    /// Waits for any steps that a device has queued.
    pub fn wait(&mut self) -> Result<(), Fault> {
        self.device.as_mut().map_or(Ok(()), |device| device.wait())
    }

    /// Brings the stores, the fields and the books up to date with the device, if there is one.
    pub fn fetch(&mut self) -> Result<(), Fault> {
        self.fetch_stores()?;
        self.fields.iter_mut().flatten().try_for_each(|field| field.fetch())
    }

    /// The same for the stores and the books alone.
    pub(super) fn fetch_stores(&mut self) -> Result<(), Fault> {
        if let Some(device) = self.device.as_mut().filter(|_| self.device_is_ahead) {
            device.fetch(&mut self.stores, &mut self.books)?;
            self.device_is_ahead = false;
            self.revise_all();
        }
        Ok(())
    }

    /// Lets `fill` insert particles at the end of a store. If that is on a device, only the new
    /// ones cross, so `fill` may not see the others.
    pub(crate) fn append(
        &mut self,
        store: StoreId,
        fill: &mut dyn FnMut(&mut Particles<R>) -> Result<(), Error>,
    ) -> Result<(), Fault> {
        let place = self.place(store)?;
        let Some(device) = &mut self.device else { return Ok(fill(&mut self.stores[place])?) };
        self.device_is_ahead = true;
        device.append(store, fill)
    }

    /// For a back end: has `upload` copy the stores to a device, in the place of any earlier copy.
    pub fn upload<D: Device<R>>(
        &mut self,
        upload: impl FnOnce(&Self) -> Result<D, Fault>,
    ) -> Result<(), Fault> {
        if !self.ranks.is_serial() {
            return Err(Error::Ranks("a GPU serves one process; use the CPU, or one rank").into());
        }
        self.fetch_stores()?;
        self.stores.iter_mut().for_each(|store| _ = store.apply_removals());
        self.device = Some(Box::new(upload(self)?));
        Ok(())
    }

    /// For a back end: the copy on the device, to take a step with. If there is none of this type,
    /// as after an operator on the host, `upload` makes it.
    pub fn on_device<D: Device<R>>(
        &mut self,
        upload: impl FnOnce(&Self) -> Result<D, Fault>,
    ) -> Result<&mut D, Fault> {
        if !self.device.as_deref().is_some_and(|device| (device as &dyn Any).is::<D>()) {
            self.upload(upload)?;
        }
        self.device_is_ahead = true;
        let device = self.device.as_deref_mut().and_then(|d| (d as &mut dyn Any).downcast_mut());
        Ok(device.expect("the device has just been found or made"))
    }
}
