//! One step of collisions, with births and removals on the device.

use particle_collisions::offload::ColliderData;
use particle_collisions::{Collider, Error as Collisions};
use particle_core::backend::Store;
use particle_core::random::Key;
use particle_core::{Real, Vec3};

use super::{COLLISION, TRIAL_WORK, require_plain, specialise, upload};
use crate::books::{FIXED_POINT, wholes};
use crate::device::{Buffer, GROUP, Work, shader, wgsl_struct};
use crate::store::{Changes, PAGE, Page};
use crate::{Error, Gpu, GpuParticles};

shader!(static COLLIDE = "collide" {
    uses: [PAGE, FIXED_POINT, COLLISION],
    types: [Step],
    constants: [MOST_TRIALS],
    options: [FAMILY = FAMILY, AT_MOST_ONCE = false, IN_FIELD = true],
});

wgsl_struct! {
    struct Step {
        key: [u32; 4],
        commits: bool,
        keeps_ions: bool,
        ion_stride: usize,
        /// The counter of collisions past the end of a table. Those of the processes come before it.
        past_table: usize,
        duration: f64,
        half_kick: Vec3<f64>,
    }
}

/// The most trials of a particle and its offspring in one step.
const MOST_TRIALS: usize = 2048;
/// The most particles that one can become within a step.
const FAMILY: usize = 32;

/// A `Collider` on the device.
///
/// It draws the same random numbers as on the CPU, and gives the newborn the same ids.
#[derive(Debug)]
pub(crate) struct ColliderKernel {
    gpu: Gpu,
    data: ColliderData,
    /// The tables in each precision, once a store has asked for them.
    uploaded: [Option<Buffer>; 2],
    /// The number of collisions of each process, and then of those past a table.
    counts: Buffer,
    /// Empty buffers to bind in place of the pages for births that a gas does not need.
    blanks: [Buffer; 3],
}

impl ColliderKernel {
    pub(crate) fn new(gpu: &Gpu, collider: &Collider) -> Result<Self, Error> {
        let data = ColliderData::of(collider);
        require_plain(&data.tables)?;
        Ok(Self {
            gpu: gpu.clone(),
            uploaded: [None, None],
            counts: gpu.zeroed(8 * (data.tables.processes + 1))?,
            blanks: [gpu.zeroed(0)?, gpu.zeroed(0)?, gpu.zeroed(0)?],
            data,
        })
    }

    /// Queues one step, which is booked as `gas`, with any work of an electric field as `field`.
    /// The ions that it makes go to their store, if there is one, in order of parent id.
    pub(crate) fn advance<R: Real>(
        &mut self,
        store: &mut GpuParticles<R>,
        ions: Option<&mut GpuParticles<R>>,
        key: Key,
    ) -> Result<(), Error> {
        let Some(ions) = ions else { return self.collide(store, None, key) };
        let alike = store.species().weight() == ions.species().weight();
        if !alike || store.has_amount_columns() || ions.has_amount_columns() {
            return Err(Error::Unsupported {
                what: "ions whose weights or masses differ from one to the next",
            });
        }
        self.collide(store, Some(ions).filter(|_| self.data.tables.ionizes), key)
    }

    /// The number of collisions of each of the mixture's processes, since this was loaded.
    pub(crate) fn counts(&self) -> Result<Vec<u64>, Error> {
        let counts = wholes(&self.gpu, &self.counts, self.data.tables.processes)?;
        Ok(counts.into_iter().map(i64::cast_unsigned).collect())
    }

    /// The number of those at an energy past the end of one of that gas's tables.
    pub(crate) fn past_table(&self) -> Result<u64, Error> {
        let counts = wholes(&self.gpu, &self.counts, self.data.tables.processes + 1)?;
        Ok(counts[self.data.tables.processes].cast_unsigned())
    }

    /// Whether a step can add or remove particles.
    pub(crate) fn changes_count(&self) -> bool {
        self.data.tables.ionizes || self.data.tables.attaches
    }

    fn collide<R: Real>(
        &mut self,
        store: &mut GpuParticles<R>,
        mut ions: Option<&mut GpuParticles<R>>,
        key: Key,
    ) -> Result<(), Error> {
        let species = store.species();
        if (species.mass(), species.charge())
            != (self.data.species.mass(), self.data.species.charge())
        {
            return Err(Collisions::WrongSpecies(
                species.name().into(),
                self.data.species.name().into(),
            )
            .into());
        }
        let key = key.named(species.name());
        let own = Changes {
            removals: self.data.tables.attaches,
            births: self.data.tables.ionizes && self.data.tables.is_electron,
        };
        let of_ions = Changes { removals: false, births: true };
        let count_changes = own.removals || own.births || ions.is_some();
        if own.births {
            store.expect_births(None)?;
        }
        if count_changes {
            store.prepare(own)?;
        }
        if let Some(ions) = &mut ions {
            ions.expect_births(Some(store))?;
            ions.prepare(of_ions)?;
            ions.begin_step(&self.gpu)?;
        }
        store.begin_step(&self.gpu)?;

        if count_changes {
            self.queue_pass(store, ions.as_deref(), key, false)?;
            store.number_marks(ions.as_deref())?;
        }
        self.queue_pass(store, ions.as_deref(), key, true)?;
        if count_changes {
            store.apply(own, true)?;
        }
        ions.map_or(Ok(()), |ions| ions.apply(of_ions, false))
    }

    /// Queues the kernel, to mark the births and removals or to commit the step.
    fn queue_pass<R: Real>(
        &mut self,
        store: &mut GpuParticles<R>,
        ions: Option<&GpuParticles<R>>,
        key: Key,
        commits: bool,
    ) -> Result<(), Error> {
        let Self { gpu, data, uploaded, counts, blanks: [reals, words, ion_reals] } = self;
        let tables = &data.tables;
        let uploaded = &mut uploaded[size_of::<R>() / 8];
        let numbers = uploaded.take().map_or_else(|| upload::<R>(gpu, tables), Ok)?;
        let numbers = uploaded.insert(numbers);
        let family = if tables.ionizes && tables.is_electron { FAMILY } else { 1 };
        let (program, gas) = specialise::<R>(&COLLIDE, tables);
        let program = (program.option("FAMILY", family))
            .option("AT_MOST_ONCE", data.at_most_once)
            .option("IN_FIELD", data.half_kick != Vec3::zero());
        let step = Step {
            key: key.to_words(),
            commits,
            keeps_ions: ions.is_some(),
            ion_stride: ions.map_or(0, GpuParticles::stride),
            past_table: tables.processes,
            duration: data.duration,
            half_kick: data.half_kick,
        };
        let highest = tables.numbers[tables.bounds..].iter().fold(0.0, |a: f64, &b| a.max(b));
        let trials = ((highest * data.duration) as usize).saturating_add(2).min(MOST_TRIALS);
        let work = Work::per_invocation(trials * TRIAL_WORK * tables.gases);

        store.begin_pass();
        let (reals, words) =
            store.nursery().map_or((&*reals, &*words), |Page { reals, words }| (reals, words));
        let call = (program.call("collide", work).uniform("gas", &gas).storage("tables", numbers))
            .uniform("step", &step)
            .storage("wholes", counts)
            .storage("nursery_reals", reals)
            .storage("nursery_words", words)
            .storage(
                "ion_reals",
                ions.and_then(GpuParticles::nursery).map_or(ion_reals, |page| &page.reals),
            );
        store.on_pages(&call, GROUP)
    }
}
