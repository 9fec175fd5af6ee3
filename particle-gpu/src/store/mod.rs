//! Particles that stay on the device.

mod deposit;
mod faults;
#[cfg(feature = "fields")]
mod listing;
mod membership;
#[cfg(feature = "fields")]
mod migration;
mod pages;
mod transfer;

pub(crate) use deposit::{MESH, MeshLayout, Weights};
pub(crate) use membership::Changes;
#[cfg(feature = "fields")]
pub(crate) use membership::SCAN;
pub(crate) use pages::Page;
use pages::{BORN, FIRST_COLUMN, GONE, ID, MADE, Pages};
use particle_core::backend::Store;
use particle_core::mesh::Mesh;
use particle_core::offload::RawArrays;
use particle_core::{Census, Element, Ledger, Particles, Real, Species, Totals, Vec3};

use crate::books::{Account, BOOKS, Books, Head};
use crate::device::{Call, Program, TILE, Work, shader, wgsl_struct};
use crate::{Error, Gpu};

/// Accounts of the books: two for measuring kernels, and then those of the ledger, in which the
/// faces of the walls come last.
const MEASURED: usize = 0;
const MAGNITUDES: usize = 1;
const FIELD: usize = 2;
pub(crate) const GAS: usize = 3;
pub(crate) const FACES: usize = 4;
/// The faces that the books have room for at first: those of a box.
const USUAL_FACES: usize = 6;

shader!(pub(crate) static PAGE = "page" {
    uses: [BOOKS],
    types: [PageLayout],
    constants: [ID, GONE, BORN, MADE, FIRST_COLUMN, MEASURED, MAGNITUDES, FIELD, GAS, FACES],
});
shader!(pub(crate) static FACE_BOOKS = "faces" { uses: [PAGE], options: [FACE_SLOTS = 2_usize], });
shader!(static CENSUS = "census" { uses: [PAGE], });

wgsl_struct! {
    struct PageLayout {
        /// The index in the store of its first particle, and the length of a plane.
        first: usize,
        stride: usize,
        real_planes: usize,
        word_planes: usize,
        /// Zero if there is no such column.
        mass_plane: usize,
        weight_plane: usize,
        /// The number of this pass over the store.
        ticket: usize,
        per_mass: f64,
    }
}

/// The [`Store`] of a [`Gpu`]: the particles of one species, with all their columns.
/// [`Gpu::store`] lends those of a system.
///
/// They are kept in order of id. Their number, their next id and their books live on the device
/// too, so steps that add and remove particles need no word from the host.
#[derive(Debug)]
pub struct GpuParticles<R> {
    pub(crate) gpu: Gpu,
    /// The species and the columns, with no particles.
    pub(crate) form: Particles<R>,
    pages: Pages,
    pub(crate) books: Books,
    spares: membership::Spares,
    /// The number of particles and the next id, when they were last read.
    count: usize,
    next_id: u64,
    /// Whether steps since then may have added particles.
    may_have_grown: bool,
    /// Whether they may have removed some.
    may_have_shrunk: bool,
    /// The steps since then, and the passes of the latest.
    steps: usize,
    passes: usize,
    /// Powers of two near the largest coordinate and the largest mass of a column.
    pub(crate) length_unit: f64,
    pub(crate) mass_unit: f64,
    /// The rms speed at the upload or the last census, by which the work among walls is reckoned.
    pub(crate) usual_speed: f64,
    ledger: Ledger,
    /// The names of the accounts of the faces.
    faces: Vec<String>,
    /// The species that the latest ions went to, and its room.
    ion_room: (String, usize),
}

impl<R: Real> GpuParticles<R> {
    /// The device.
    pub fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    /// How many particles fit before the store has to grow.
    pub fn capacity(&self) -> usize {
        self.pages.capacity()
    }

    /// The number of particles, unless queued steps may have changed it.
    pub(crate) fn known_count(&self) -> Option<usize> {
        (!self.may_have_grown && !self.may_have_shrunk).then_some(self.count)
    }

    /// The number of particles. It waits for the queued steps only if they may have changed that.
    pub(crate) fn present_count(&mut self) -> Result<usize, Error> {
        self.known_count().map_or_else(|| self.count(), Ok)
    }

    pub(crate) fn stride(&self) -> usize {
        self.pages.stride
    }

    /// Starts a step on behalf of a kernel on `gpu`.
    pub(crate) fn begin_step(&mut self, gpu: &Gpu) -> Result<(), Error> {
        self.gpu.require_same(gpu)?;
        // A ticket has 24 bits for the step.
        if self.steps >= 1 << 23 {
            self.settle()?;
        }
        self.steps += 1;
        self.passes = 0;
        Ok(())
    }

    /// Starts a pass: kernels that go on after a fault in one of them, where later ones do not.
    pub(crate) fn begin_pass(&mut self) {
        self.passes = self.passes % 255 + 1;
    }

    /// For each page that may be in use: its number, and the most particles that it may hold.
    pub(crate) fn pages_in_use(&self) -> impl Iterator<Item = (usize, usize)> + use<R> {
        let most = if self.may_have_grown { self.capacity() } else { self.count };
        let stride = self.stride();
        (0..most.div_ceil(stride)).map(move |page| (page, (most - page * stride).min(stride)))
    }

    /// Queues a kernel of `page.wgsl` on one page.
    pub(crate) fn on_page(&self, call: &Call<'_>, page: usize, groups: usize) -> Result<(), Error> {
        let Pages { layout, stride, pages } = &self.pages;
        let place = PageLayout {
            first: page * stride,
            stride: *stride,
            real_planes: layout.real_planes,
            word_planes: layout.word_planes,
            mass_plane: layout.mass_plane,
            weight_plane: layout.weight_plane,
            ticket: self.steps << 8 | self.passes,
            per_mass: 1.0 / self.mass_unit,
        };
        let call = (call.clone().storage("books", &self.books.buffer).uniform("page", &place))
            .storage("reals", &pages[page].reals)
            .storage("words", &pages[page].words);
        self.gpu.dispatch(&call, [groups, 1])
    }

    /// Queues a pass of a kernel whose workgroups each take `per_group` particles.
    pub(crate) fn pass(&mut self, call: &Call<'_>, per_group: usize) -> Result<(), Error> {
        self.begin_pass();
        self.on_pages(call, per_group)
    }

    pub(crate) fn on_pages(&self, call: &Call<'_>, per_group: usize) -> Result<(), Error> {
        self.pages_in_use()
            .try_for_each(|(page, most)| self.on_page(call, page, most.div_ceil(per_group)))
    }

    /// Reads the two accounts that measuring kernels add to.
    pub(crate) fn measured(&mut self) -> Result<Vec<Account>, Error> {
        let accounts = self.books.take(&self.gpu, MEASURED..MAGNITUDES + 1)?;
        self.settle().map(|()| accounts)
    }

    /// The energy that a measuring kernel has summed, in the device's units.
    pub(crate) fn measured_energy(&mut self) -> Result<f64, Error> {
        let [Vec3 { z: energy, .. }, ..] = self.measured()?[0];
        Ok(energy)
    }

    /// Names the accounts of the faces that the next steps book to.
    pub(crate) fn name_faces(&mut self, faces: &[String]) -> Result<(), Error> {
        if self.faces != faces {
            if !self.faces.is_empty() || faces.len() > USUAL_FACES {
                self.ledger()?;
            }
            if faces.len() > USUAL_FACES {
                let books = Books::new::<R>(&self.gpu, FACES + faces.len())?;
                books.set_head(&self.gpu, &Head::of(self.count, self.next_id))?;
                self.books = books;
            }
            self.faces = faces.to_vec();
        }
        Ok(())
    }

    /// The mass that 1 stands for on the device.
    pub(crate) fn mass_scale(&self) -> f64 {
        let has_masses = self.pages.layout.mass_plane != 0;
        self.species().weight() * if has_masses { self.mass_unit } else { self.species().mass() }
    }

    pub(crate) fn has_amount_columns(&self) -> bool {
        self.pages.layout.mass_plane != 0 || self.pages.layout.weight_plane != 0
    }

    pub(crate) fn totals(&self, [scalars, momentum, angular_momentum]: Account) -> Totals {
        let per_mass =
            Totals { mass: scalars.x, momentum, angular_momentum, energy: scalars.z, charge: 0.0 };
        let charge = scalars.y * self.species().charge() * self.species().weight();
        Totals { charge, ..per_mass * self.mass_scale() }
    }
}

fn rms_speed(census: &Census) -> f64 {
    let Totals { mass, energy, .. } = census.magnitudes;
    if mass > 0.0 { (2.0 * energy / mass).sqrt() } else { 0.0 }
}

impl<R: Real> Store for GpuParticles<R> {
    type Real = R;
    type Error = Error;

    fn species(&self) -> &Species {
        self.form.species()
    }

    fn count(&mut self) -> Result<usize, Error> {
        self.settle().map(|()| self.count)
    }

    fn reserve(&mut self, additional: usize) -> Result<(), Error> {
        let capacity = self.count()?.saturating_add(additional);
        if capacity > self.capacity() {
            self.pages.grow(&self.gpu, self.count, capacity)?;
            self.spares = membership::Spares::default();
        }
        Ok(())
    }

    fn census(&mut self) -> Result<Census, Error> {
        let program = Program::new::<R>(&CENSUS);
        self.pass(&program.call("census", Work::per_item(8)), TILE)?;
        let accounts = self.measured()?;
        let census =
            Census { totals: self.totals(accounts[0]), magnitudes: self.totals(accounts[1]).abs() };
        let sum = census.magnitudes.to_array().iter().sum();
        particle_core::Error::require(
            "a total of the particles",
            sum,
            true,
            "within the precision's range",
        )?;
        self.usual_speed = rms_speed(&census);
        Ok(census)
    }

    fn ledger(&mut self) -> Result<&mut Ledger, Error> {
        self.settle()?;
        let accounts = self.books.take(&self.gpu, FIELD..FACES + self.faces.len())?;
        let names = ["field", "gas"].into_iter().chain(self.faces.iter().map(String::as_str));
        for (name, account) in
            names.zip(accounts).filter(|(_, account)| *account != Account::default())
        {
            let gained = self.totals(account);
            self.ledger.book(name, gained);
        }
        Ok(&mut self.ledger)
    }

    fn download(&mut self) -> Result<Particles<R>, Error> {
        let mut particles = self.form.clone();
        self.download_into(&mut particles).map(|()| particles)
    }

    fn read<T: Element>(&mut self, name: &str, component: usize) -> Result<Vec<T>, Error> {
        let array = self.form.array_number::<T>(name, component)?;
        let mut values = vec![T::default(); self.count()?];
        self.pages.read(&self.gpu, array, 0, bytemuck::cast_slice_mut(&mut values)).map(|()| values)
    }

    fn write<T: Element>(
        &mut self,
        name: &str,
        component: usize,
        values: &[T],
    ) -> Result<(), Error> {
        let array = self.form.writable_array::<T>(name, component)?;
        particle_core::Error::require_length("the new array", values.len(), self.count()?)?;
        if name == particle_core::MASS_COLUMN {
            // What is on the books is in the old unit.
            self.ledger()?;
            self.mass_unit = transfer::unit_of::<R>(&[bytemuck::cast_slice(values)]);
        }
        self.pages.write(&self.gpu, array, 0, bytemuck::cast_slice(values))
    }

    fn deposit(
        &mut self,
        mesh: &Mesh,
        column: Option<&str>,
        density: &mut [f64],
    ) -> Result<(), Error> {
        self.add_density(mesh, column, density)
    }
}
