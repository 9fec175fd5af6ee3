//! The host's side of `membership.wgsl`: births and removals on the device.

use particle_core::Real;
use particle_core::backend::Store;

use super::{GpuParticles, PAGE, Page};
use crate::Error;
use crate::device::{Buffer, Call, GROUP, Program, TILE, Work, shader, wgsl_struct};

/// While particles may be born, their number is read after this many steps, to make room in time.
const STEPS_BETWEEN_COUNTS: usize = 32;

/// The buffers that a store allocates only once particles come or go.
#[derive(Debug, Default)]
pub(super) struct Spares {
    tiles: Option<Buffer>,
    /// An empty buffer to bind in place of the books of ions that are not kept.
    no_ions: Option<Buffer>,
    staging: Option<Page>,
    nursery: Option<Page>,
}

/// Which of the marks a step may set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Changes {
    pub(crate) removals: bool,
    pub(crate) births: bool,
}

shader!(pub(crate) static SCAN = "scan" {});
shader!(static MEMBERSHIP = "membership" { uses: [PAGE, SCAN], types: [Change], });

wgsl_struct! {
    #[derive(Default)]
    struct Change {
        /// The most particles that the store can hold, and that its nursery can.
        capacity: usize,
        nursery: usize,
        /// The same for the ions.
        ion_capacity: usize,
        ion_nursery: usize,
        /// Whether the host will make room for any number of ions instead.
        lists_ions: bool,
        /// The index of the first particle of the page that is staged.
        staged: usize,
        /// Whether the newborn have columns in the nursery.
        inherit: bool,
    }
}

impl<R: Real> GpuParticles<R> {
    /// Sees to it that the store can gain half as many particles as `parents` has, or it has itself,
    /// before it is counted again.
    pub(crate) fn expect_births(&mut self, parents: Option<&Self>) -> Result<(), Error> {
        if self.steps >= STEPS_BETWEEN_COUNTS {
            self.settle()?;
        }
        let wanted = parents.map_or(self.count, |parents| parents.count) / 2 + TILE;
        if self.capacity() - self.count < wanted {
            self.reserve(2 * wanted + self.count / 4)?;
        }
        Ok(())
    }

    /// Takes all the memory that a step with these changes needs, so that it cannot stop half-way.
    pub(crate) fn prepare(&mut self, changes: Changes) -> Result<(), Error> {
        let Self { gpu, pages, spares, .. } = self;
        gpu.keep(&mut spares.tiles, 16 * (pages.capacity() / TILE + 1))?;
        gpu.keep(&mut spares.no_ions, 0)?;
        for (spare, needed) in
            [(&mut spares.staging, changes.removals), (&mut spares.nursery, changes.births)]
        {
            if needed && spare.is_none() {
                *spare = Some(pages.page(gpu, pages.stride)?);
            }
        }
        Ok(())
    }

    /// Where the newborn wait, once a step with births is prepared.
    pub(crate) fn nursery(&self) -> Option<&Page> {
        self.spares.nursery.as_ref()
    }

    /// Turns the marks into places, or halts the store if the births do not fit it and `ions`.
    pub(crate) fn number_marks(&mut self, ions: Option<&Self>) -> Result<(), Error> {
        self.scan_marks(ions, false)
    }

    pub(super) fn scan_marks(
        &mut self,
        ions: Option<&Self>,
        lists_ions: bool,
    ) -> Result<(), Error> {
        self.begin_pass();
        if let Some(ions) = ions {
            self.ion_room = (ions.species().name().into(), ions.room());
        }
        let (Some(tiles), Some(no_ions)) = (&self.spares.tiles, &self.spares.no_ions) else {
            return Ok(());
        };
        let program = Program::new::<R>(&MEMBERSHIP);
        let change = Change {
            capacity: self.capacity(),
            nursery: self.stride(),
            ion_capacity: ions.map_or(0, Self::capacity),
            ion_nursery: ions.map_or(0, Self::stride),
            lists_ions,
            ..Change::default()
        };
        let of_scan = Work::per_invocation(16 + 2 * self.capacity() / (TILE * GROUP));
        let scan = (program
            .call("scan_tiles", of_scan)
            .storage("tiles", tiles)
            .uniform("change", &change))
        .storage("ion_books", ions.map_or(no_ions, |ions| &ions.books.buffer));
        self.on_pages(
            &program.call("count_marks", Work::per_item(2)).storage("tiles", tiles),
            TILE,
        )?;
        self.on_page(&scan, 0, 1)?;
        self.on_pages(
            &program.call("number_marks", Work::per_item(8)).storage("tiles", tiles),
            TILE,
        )
    }

    /// Closes the gaps, and adds the newborn. With `inherit`, the nursery has their columns too.
    pub(crate) fn apply(&mut self, changes: Changes, inherit: bool) -> Result<(), Error> {
        self.begin_pass();
        let program = Program::new::<R>(&MEMBERSHIP);
        let change = |staged| Change { staged, inherit, ..Change::default() };
        let layout = &self.pages.layout;
        let of_copy = Work::per_item(layout.real_planes + layout.word_planes);
        if let (true, Some(tiles), Some(staging)) =
            (changes.removals, &self.spares.tiles, &self.spares.staging)
        {
            let with_spare =
                |entry| spare(program.call(entry, of_copy), staging).storage("tiles", tiles);
            for (page, most) in self.pages_in_use() {
                let groups = most.div_ceil(TILE);
                let change = change(page * self.stride());
                self.on_page(&with_spare("stage"), page, groups)?;
                let unstage = with_spare("unstage").uniform("change", &change);
                (0..=page).try_for_each(|earlier| self.on_page(&unstage, earlier, groups))?;
            }
        }
        self.may_have_grown |= changes.births;
        self.may_have_shrunk |= changes.removals;
        if let Some(nursery) = self.nursery().filter(|_| changes.births) {
            let change = change(0);
            let adopt = spare(program.call("adopt", of_copy), nursery).uniform("change", &change);
            self.pages_in_use()
                .try_for_each(|(page, _)| self.on_page(&adopt, page, self.stride() / TILE))?;
        }
        self.on_page(&program.call("close_step", Work::per_invocation(1)), 0, 1)
    }
}

fn spare<'a>(call: Call<'a>, page: &'a Page) -> Call<'a> {
    call.storage("spare_reals", &page.reals).storage("spare_words", &page.words)
}
