//! Whole particles to the device, and back.

use std::borrow::Cow;

use particle_core::backend::{Load, Store};
use particle_core::offload::RawArrays;
use particle_core::{Error as CoreError, Ledger, MASS_COLUMN, Particles, Real};

use super::pages::{Layout, Pages};
use super::{FACES, GpuParticles, USUAL_FACES, rms_speed};
use crate::books::{Books, Head};
use crate::{Error, Gpu};

impl<R: Real> Load<Particles<R>> for Gpu {
    type Loaded = GpuParticles<R>;
    type Error = Error;

    fn load(&self, mut particles: Particles<R>) -> Result<GpuParticles<R>, Error> {
        particles.apply_removals();
        self.upload(&particles)
    }
}

impl Gpu {
    /// As [`Load::load`], but you keep your particles, also if it fails. Apply any pending
    /// removals first.
    pub fn upload<R: Real>(&self, particles: &Particles<R>) -> Result<GpuParticles<R>, Error> {
        self.require::<R>()?;
        let mut pages = Pages::new(Layout::of(particles));
        pages.grow(self, 0, particles.len())?;
        let census = particles.census();
        let mut store = GpuParticles {
            gpu: self.clone(),
            form: particles.empty_like()?,
            pages,
            books: Books::new::<R>(self, FACES + USUAL_FACES)?,
            spares: Default::default(),
            count: 0,
            next_id: 0,
            may_have_grown: false,
            may_have_shrunk: false,
            steps: 0,
            passes: 0,
            length_unit: unit_of(&particles.positions()),
            mass_unit: unit_of::<R>(&[particles.values(MASS_COLUMN).unwrap_or_default()]),
            usual_speed: rms_speed(&census),
            ledger: Ledger::new(census),
            faces: Vec::new(),
            ion_room: Default::default(),
        };
        store.put(particles).map(|()| store)
    }
}

impl<R: Real> GpuParticles<R> {
    /// An empty store on the host, with these columns and the next id. Fill it, and
    /// [`append`](Self::append) it before the next step.
    pub fn newcomers(&mut self) -> Result<Particles<R>, Error> {
        self.settle()?;
        let mut empty = self.form.clone();
        Ok(empty.skip_ids_to(self.next_id).map(|()| empty)?)
    }

    /// Adds particles that have the same columns, and ids that this store has not given yet. This
    /// is not booked.
    pub fn append(&mut self, particles: &Particles<R>) -> Result<(), Error> {
        let specs = |store: &Particles<R>| {
            store.columns().iter().map(|c| c.spec().clone()).collect::<Vec<_>>()
        };
        if specs(particles) != specs(&self.form) {
            return Err(Error::Unsupported {
                what: "a store whose particles differ in their columns",
            });
        }
        let count = self.count()?;
        if let Some(&id) = particles.ids().iter().find(|&&id| id < self.next_id) {
            return Err(CoreError::DuplicateId { id }.into());
        }
        if count + particles.len() > self.capacity() {
            self.reserve(particles.len() + count / 2)?;
        }
        self.put(particles)
    }

    /// [`download`](Store::download) in the place of `particles`, which stay as they were if a step
    /// has failed. It needs no memory for a second copy; if the device is lost on the way, they
    /// are left empty.
    pub fn download_into(&mut self, particles: &mut Particles<R>) -> Result<(), Error> {
        *particles = self.newcomers()?;
        let gpu = &self.gpu;
        let pages = &self.pages;
        particles.insert_with_ids(self.count, |ids| {
            pages.read(gpu, 0, 0, bytemuck::cast_slice_mut(ids))
        })?;
        let read = (1..)
            .zip(particles.array_bytes_mut())
            .try_for_each(|(array, bytes)| pages.read(gpu, array, 0, bytes));
        read.inspect_err(|_| *particles = self.form.clone())
    }

    /// Writes particles after those that are there.
    fn put(&mut self, particles: &Particles<R>) -> Result<(), Error> {
        particles.view().check_finite()?;
        let mut sorted = Cow::Borrowed(particles);
        if !particles.ids().is_sorted() {
            sorted.to_mut().sort_by_id()?;
        }
        sorted.check_ids()?;
        for (array, bytes) in sorted.array_bytes().enumerate() {
            self.pages.write(&self.gpu, array, self.count, bytes)?;
        }
        self.count += particles.len();
        self.next_id = self.next_id.max(particles.next_id());
        self.books.set_head(&self.gpu, &Head::of(self.count, self.next_id))
    }
}

/// The power of two at or below the largest magnitude, so that dividing by it rounds nothing.
pub(super) fn unit_of<R: Real>(arrays: &[&[R]]) -> f64 {
    let largest =
        arrays.iter().copied().flatten().fold(0.0, |largest, x| x.to_f64().abs().max(largest));
    let fits = (4.0 * R::MIN_POSITIVE.to_f64()..0.25 / R::MIN_POSITIVE.to_f64()).contains(&largest);
    if fits { libm::scalbn(1.0, libm::ilogb(largest)) } else { 1.0 }
}
