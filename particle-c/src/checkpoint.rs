//! A system's state in a file.

use std::borrow::Cow;
use std::ffi::c_char;

use particle_core::ranks::Ranks;
use particle_core::{Column, Ledger, Particles, Real};
use particle_io::checkpoint::{Checkpoint, CheckpointWriter};
use particle_io::{Header, ReadOptions, WriteOptions};

use crate::status::{Outcome, given, natural, text};
use crate::system::{ParticleSystem, System};

/// The name of the array that holds the books, as JSON.
const BOOKS: &str = "host.books";

impl<R: Real> System<R> {
    fn save(&mut self, path: &str, step: i64, time: f64) -> Outcome {
        let time = particle_core::Error::require_finite("the time", time)?;
        let header = Header::default().at(natural("the step", step)? as u64, time);
        let mut parts = Vec::new();
        for store in self.stores.all()? {
            let is_copy = store.is_whole() && !self.ranks.is_first();
            let Ok(particles) = store.owned() else { continue };
            particles.view().check_finite()?;
            parts.push(if is_copy {
                Cow::Owned(particles.empty_like()?)
            } else {
                Cow::Borrowed(&*particles)
            });
        }
        let options = WriteOptions::default().with_ranks(&self.ranks);
        let mut writer = CheckpointWriter::create(path, &options)?;
        writer.array(BOOKS, &serde_json::to_vec(&self.ledger)?)?;
        Ok(writer.finish(&header, &parts.iter().map(AsRef::as_ref).collect::<Vec<_>>())?)
    }

    /// The file's part for each store that is not lent, with that store's place.
    fn read_stores(&mut self, saved: &Checkpoint) -> Outcome<Vec<(usize, Particles<R>)>> {
        let file = saved.particles();
        let mut contents = file.contents().iter();
        let mut read = Vec::new();
        for (index, store) in self.stores.all()?.into_iter().enumerate() {
            let ranks = if store.is_whole() { &Ranks::default() } else { &self.ranks };
            let Ok(present) = store.owned() else { continue };
            let name = present.species().name();
            let contents = contents.next().filter(|own| own.species() == present.species());
            let contents = contents.ok_or_else(|| {
                format!("it has no `{name}` of this mass, charge and weight, in this place")
            })?;
            if file.precision() != R::TYPE {
                return Err(format!(
                    "it is in {}, and the system in {}",
                    file.precision(),
                    R::TYPE
                )
                .into());
            }
            let particles = file.read_share::<R>(contents, ranks)?;
            let columns = particles.columns().iter().map(Column::spec);
            if !columns.eq(present.columns().iter().map(Column::spec)) {
                return Err(format!("its `{name}` has other columns").into());
            }
            read.push((index, particles));
        }
        match contents.next() {
            Some(more) => {
                Err(format!("the system has no store for its `{}`", more.species().name()).into())
            }
            None => Ok(read),
        }
    }

    fn restore(&mut self, path: &str) -> Outcome<(i64, f64)> {
        let saved = Checkpoint::open(path, &ReadOptions::default().with_limit(u64::MAX))?;
        if !saved.has_array(BOOKS) {
            return Err(format!("{path} was not written by particle_system_save").into());
        }
        let ledger: Option<Ledger> = serde_json::from_slice(&saved.array::<u8>(BOOKS)?)?;
        let cure = "make the stores that were saved, in the same order";
        let mut read =
            self.read_stores(&saved).map_err(|error| format!("{path}: {error}; {cure}"))?;
        for (index, particles) in &mut read {
            if !self.stores.get(*index)?.is_whole() {
                self.send_home(particles)?;
            }
        }
        // No rank changes anything until all have read their part.
        self.ranks.barrier()?;
        for (index, particles) in read {
            *self.stores.get(index)?.owned()? = particles;
        }
        self.ledger = ledger;
        let header = saved.particles().header();
        Ok((header.step().try_into()?, header.time()))
    }
}

/// Writes the books and every store that is not lent to one checkpoint, with the host's step and
/// time. Collective. Any earlier file stays whole until the new one is. Name it NAME.npz, and
/// NumPy, the Python module and `particle convert` read it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_system_save(
    system: *mut ParticleSystem,
    path: *const c_char,
    step: i64,
    time: f64,
) -> i32 {
    // SAFETY: the host promises a string.
    let path = || unsafe { text("path", path) };
    call!(system, Collective, |system, _| system.save(path()?, step, time))
}

/// Replaces those stores and the books by a checkpoint's, on any number of ranks. Collective. Make
/// the same objects first. With the host's own state, the run then goes on with the same bits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_system_restore(
    system: *mut ParticleSystem,
    path: *const c_char,
    step: Option<&mut i64>,
    time: Option<&mut f64>,
) -> i32 {
    // SAFETY: the host promises a string.
    let path = || unsafe { text("path", path) };
    call!(system, Collective, |system, _| {
        let step = given("step", step)?;
        let time = given("time", time)?;
        (*step, *time) = system.restore(path()?)?;
        Ok(())
    })
}
