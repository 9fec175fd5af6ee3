//! The host's side of `migration.wgsl`: particles that change device.

use std::ops::Range;

use particle_core::backend::Store;
use particle_core::{MASS_COLUMN, Particles, Real};

use super::pages::ID;
use super::transfer::unit_of;
use super::{Changes, GpuParticles, PAGE};
use crate::Error;
use crate::books::Head;
use crate::device::{Buffer, Call, Program, TILE, Work, shader, wgsl_struct};

/// The plane of the positions along z.
const Z: usize = 2;

shader!(static MIGRATION = "migration" { uses: [PAGE], types: [Transit], });

wgsl_struct! {
    #[derive(Default)]
    struct Transit {
        /// The slab's range along z.
        lower: f64,
        upper: f64,
        /// The particles that the packed arrays hold.
        slots: usize,
    }
}

/// One particle between two stores of the same form.
#[derive(Debug)]
pub(crate) struct Migrant<R> {
    reals: Vec<R>,
    words: Vec<u32>,
}

impl<R: Real> Migrant<R> {
    pub(crate) fn z(&self) -> f64 {
        self.reals[Z].to_f64()
    }

    fn id(&self) -> u64 {
        bytemuck::cast([self.words[ID], self.words[ID + 1]])
    }
}

/// Particles in transit, on the device.
struct Packed {
    reals: Buffer,
    words: Buffer,
}

impl<R: Real> GpuParticles<R> {
    /// Takes out the particles whose z is outside `slab`, in order of id. This is not booked.
    pub(crate) fn emigrate(&mut self, slab: Range<f64>) -> Result<Vec<Migrant<R>>, Error> {
        let changes = Changes { removals: true, births: false };
        self.prepare(changes)?;
        self.begin_step(&self.gpu.clone())?;
        self.begin_pass();
        let mut migrants = Vec::new();
        for page in self.pages_in_use() {
            // The first kernel only counts. The leavers of one page fit a binding.
            let mut transit = Transit { lower: slab.start, upper: slab.end, slots: 0 };
            (transit.slots, _) = self.pack(page, transit)?;
            if transit.slots > 0 {
                let (count, packed) = self.pack(page, transit)?;
                migrants.extend(self.read_migrants(count, &packed)?);
            }
        }
        if !migrants.is_empty() {
            migrants.sort_unstable_by_key(Migrant::id);
            self.number_marks(None)?;
            self.apply(changes, false)?;
        }
        Ok(migrants)
    }

    /// Adds particles at the end. The store is then no longer in order of id.
    pub(crate) fn immigrate(&mut self, migrants: &[Migrant<R>]) -> Result<(), Error> {
        if migrants.is_empty() {
            return Ok(());
        }
        let count = self.count()?;
        if count + migrants.len() > self.capacity() {
            self.reserve(migrants.len() + count / 4)?;
        }
        migrants.chunks(self.stride()).try_for_each(|some| self.unpack(some))
    }

    /// Adds at most a page of particles, for which there is room.
    fn unpack(&mut self, migrants: &[Migrant<R>]) -> Result<(), Error> {
        let packed = self.packed(migrants.len())?;
        let reals = Vec::from_iter(migrants.iter().flat_map(|one| &one.reals).copied());
        let words = Vec::from_iter(migrants.iter().flat_map(|one| &one.words).copied());
        self.gpu.write(&packed.reals, 0, bytemuck::cast_slice(&reals))?;
        self.gpu.write(&packed.words, 0, bytemuck::cast_slice(&words))?;
        let program = Program::new::<R>(&MIGRATION);
        let transit = Transit { slots: migrants.len(), ..Transit::default() };
        let call = self.transit_call(&program, "unpack_arrivals", &transit, &packed);
        let end = self.count + migrants.len();
        for page in self.count / self.stride()..end.div_ceil(self.stride()) {
            self.on_page(&call, page, migrants.len().div_ceil(TILE))?;
        }
        self.count = end;
        self.books.set_head(&self.gpu, &Head::of(self.count, self.next_id))
    }

    fn read_migrants(&self, count: usize, packed: &Packed) -> Result<Vec<Migrant<R>>, Error> {
        let layout = &self.pages.layout;
        let mut reals = vec![R::ZERO; count * layout.real_planes];
        let mut words = vec![0; count * layout.word_planes];
        self.gpu.read(&packed.reals, 0, bytemuck::cast_slice_mut(&mut reals))?;
        self.gpu.read(&packed.words, 0, bytemuck::cast_slice_mut(&mut words))?;
        let each = reals.chunks(layout.real_planes).zip(words.chunks(layout.word_planes));
        Ok(each
            .map(|(reals, words)| Migrant { reals: reals.into(), words: words.into() })
            .collect())
    }

    /// Makes the units those of the `whole` store, of which this has just been given a part.
    pub(crate) fn take_units_of(&mut self, whole: &Particles<R>) {
        self.length_unit = unit_of(&whole.positions());
        self.mass_unit = unit_of::<R>(&[whole.values(MASS_COLUMN).unwrap_or_default()]);
    }

    /// The number of leavers in a page that holds at `most` so many particles, and
    /// as many of them as there are slots.
    fn pack(
        &self,
        (page, most): (usize, usize),
        transit: Transit,
    ) -> Result<(usize, Packed), Error> {
        let leavers = self.gpu.zeroed(4)?;
        let packed = self.packed(transit.slots)?;
        let program = Program::new::<R>(&MIGRATION);
        let call = self.transit_call(&program, "pack_leavers", &transit, &packed);
        self.on_page(&call.storage("leavers", &leavers), page, most.div_ceil(TILE))?;
        Ok((self.gpu.read_values::<R, usize>(&leavers, 1)?[0], packed))
    }

    fn packed(&self, slots: usize) -> Result<Packed, Error> {
        let layout = &self.pages.layout;
        let reals = self.gpu.zeroed(slots * layout.real_planes * size_of::<R>())?;
        Ok(Packed { reals, words: self.gpu.zeroed(slots * layout.word_planes * 4)? })
    }

    fn transit_call<'a>(
        &self,
        program: &'a Program,
        entry: &'static str,
        transit: &Transit,
        Packed { reals, words }: &'a Packed,
    ) -> Call<'a> {
        let work = Work::per_item(self.pages.layout.real_planes + self.pages.layout.word_planes);
        let call = program.call(entry, work).uniform("transit", transit);
        call.storage("packed_reals", reals).storage("packed_words", words)
    }
}
