//! One step of collisions, with births and removals on the device.

use std::sync::Arc;

use particle_collisions::offload::ColliderData;
use particle_collisions::{Collider, Error as Collisions};
use particle_core::backend::Store;
use particle_core::random::Key;
use particle_core::{Real, Vec3};

use super::{COLLISION, Gas, TRIAL_WORK, require_indexable, require_plain, specialise};
use crate::books::{TALLIES, wholes, with_tallies};
use crate::device::{
    Buffer, Call, GROUP, LazyTable, Program, Shader, TILE, Work, shader, wgsl_struct,
};
use crate::store::{Changes, PAGE, Page};
use crate::{Error, Gpu, GpuParticles};

shader!(pub(crate) static COLLIDE = "collide" {
    uses: [PAGE, TALLIES, COLLISION],
    types: [Step],
    constants: [MOST_TRIALS],
    options: [FAMILY = FAMILY, SPAN = TILE, AT_MOST_ONCE = false, IN_FIELD = true],
});
shader!(static COLLIDE_IN_GAS = "collide_in_gas" { uses: [COLLIDE], types: [Surroundings], });

wgsl_struct! {
    struct Surroundings {
        half_kick: Vec3<f64>,
        keeps_ions: bool,
        ion_stride: usize,
    }
}

wgsl_struct! {
    struct Step {
        key: [u32; 4],
        commits: bool,
        /// The counter of collisions past the end of a table. Those of the processes come before it.
        past_table: usize,
        duration: f64,
        /// In a vessel: the kick in half a step, in m/s for each V/m, and the field's place in the arena.
        half_kick_per_field: f64,
        field: usize,
    }
}

/// With fewer trials than this for a particle, a workgroup takes a whole tile.
const FEW_TRIALS: f64 = 4.0;
/// The most trials of one invocation in a step.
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
    /// The numbers of its tables, which have been moved here.
    numbers: LazyTable<f64>,
    number_count: usize,
    /// The number of collisions of each process, and then of those past a table.
    counts: Buffer,
    /// Empty buffers to bind in place of the pages for births that a gas does not need.
    blanks: [Buffer; 2],
    no_ions: Arc<Buffer>,
}

impl ColliderKernel {
    pub(crate) fn new(gpu: &Gpu, collider: &Collider) -> Result<Self, Error> {
        let mut data = ColliderData::of(collider);
        require_plain(&data.tables)?;
        Ok(Self {
            gpu: gpu.clone(),
            number_count: data.tables.numbers.len(),
            numbers: LazyTable::new(std::mem::take(&mut data.tables.numbers)),
            counts: gpu.zeroed(8 * (data.tables.processes + 1))?,
            blanks: [gpu.zeroed(0)?, gpu.zeroed(0)?],
            no_ions: Arc::new(gpu.zeroed(0)?),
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

    /// What a step can do to the colliding store itself.
    pub(crate) fn own_changes(&self) -> Changes {
        let tables = &self.data.tables;
        Changes { removals: tables.attaches, births: tables.ionizes && tables.is_electron }
    }

    /// The key of a store's collisions, unless its species is not the collider's.
    pub(crate) fn key_for<R: Real>(&self, store: &GpuParticles<R>, key: Key) -> Result<Key, Error> {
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
        Ok(key.named(species.name()))
    }

    fn collide<R: Real>(
        &mut self,
        store: &mut GpuParticles<R>,
        mut ions: Option<&mut GpuParticles<R>>,
        key: Key,
    ) -> Result<(), Error> {
        let key = self.key_for(store, key)?;
        let own = self.own_changes();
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

        let half_kick = self.data.half_kick;
        let surroundings = Surroundings {
            half_kick,
            keeps_ions: ions.is_some(),
            ion_stride: ions.as_deref().map_or(0, GpuParticles::stride),
        };
        let program = self.program::<R>(&COLLIDE_IN_GAS, half_kick != Vec3::zero());
        let no_ions = Arc::clone(&self.no_ions);
        let nursery = ions.as_deref().and_then(GpuParticles::nursery);
        let call = (program.call("collide", self.work()).uniform("surroundings", &surroundings))
            .storage("ion_reals", nursery.map_or(&no_ions, |page| &page.reals));
        if count_changes {
            self.queue(&call, store, key, None, false)?;
            store.number_marks(ions.as_deref())?;
        }
        self.queue(&call, store, key, None, true)?;
        if count_changes {
            store.apply(own, true)?;
        }
        ions.map_or(Ok(()), |ions| ions.apply(of_ions, false))
    }

    /// The particles of one workgroup.
    fn span(&self) -> usize {
        if self.data.usual_trials < FEW_TRIALS { TILE } else { GROUP }
    }

    pub(crate) fn work(&self) -> Work {
        let trials = (self.data.usual_trials + 0.25).min(MOST_TRIALS as f64);
        let of_one = trials * (TRIAL_WORK * self.data.tables.gases) as f64;
        Work::per_invocation((8 + of_one as usize) * self.span() / GROUP)
    }

    /// A shader that uses `collide.wgsl`, with the options of that.
    pub(crate) fn program<R: Real>(&self, shader: &'static Shader, is_in_field: bool) -> Program {
        let tables = &self.data.tables;
        with_tallies(specialise::<R>(shader, tables), tables.processes + 1)
            .option("FAMILY", if self.own_changes().births { FAMILY } else { 1 })
            .option("SPAN", self.span())
            .option("AT_MOST_ONCE", self.data.at_most_once)
            .option("IN_FIELD", is_in_field)
    }

    /// Queues a kernel of such a shader, to mark the births and removals or to commit the step.
    /// In a vessel, `field` is the place of the electric field in the arena.
    pub(crate) fn queue<R: Real>(
        &mut self,
        call: &Call<'_>,
        store: &mut GpuParticles<R>,
        key: Key,
        field: Option<usize>,
        commits: bool,
    ) -> Result<(), Error> {
        require_indexable::<R>(self.number_count)?;
        let span = self.span();
        let Self { gpu, data, numbers, counts, blanks: [reals, words], .. } = self;
        let past_table = data.tables.processes;
        let step = Step {
            key: key.to_words(),
            commits,
            past_table,
            duration: data.duration,
            half_kick_per_field: data.half_kick_per_field,
            field: field.unwrap_or(0),
        };
        store.begin_pass();
        let (reals, words) =
            store.nursery().map_or((&*reals, &*words), |Page { reals, words }| (reals, words));
        let call = (call.clone().uniform("gas", &Gas::of(&data.tables)))
            .storage("tables", numbers.on::<R>(gpu)?)
            .uniform("step", &step)
            .storage("wholes", counts)
            .storage("nursery_reals", reals)
            .storage("nursery_words", words);
        store.on_pages(&call, span)
    }
}
