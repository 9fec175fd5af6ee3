//! Saving a simulation, and going on from where it was saved.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crc32fast::Hasher;
use particle_core::ranks::Ranks;
use particle_core::{Particles, Real};
use particle_io::checkpoint::{Checkpoint, CheckpointWriter};
use particle_io::{ReadOptions, WriteOptions};

use super::{Counters, Simulation};
use crate::case::{Fault, Journals, Outcome, State};
use crate::keys::InputFiles;
use crate::{Error, Preset, Settings};

const KEYS: &str = "run.keys";
const CASE: &str = "case";

/// Saves or restores some state of the caller's.
type More<'a> = &'a mut dyn FnMut(&mut State<'_>, &mut Journals) -> Outcome;

/// Whether a key may change between a checkpoint and the run that resumes it.
fn may_change(key: &str) -> bool {
    ["run.steps", "run.end_time", "particles.max_bytes", "particles.limit"].contains(&key)
        || key.starts_with("output.")
}

/// A checkpoint of a run, and the keys that it was run with.
struct SavedRun<'a> {
    path: &'a Path,
    checkpoint: Checkpoint,
    keys: BTreeMap<String, String>,
}

impl<'a> SavedRun<'a> {
    /// Fails unless it is of the case of `settings`.
    fn open(path: &'a Path, settings: &Settings) -> Result<Self, Error> {
        let refuse = |fault| refusal(path, fault);
        // A run must be able to read whatever it wrote, and the keys bound the size of its stores.
        let checkpoint = Checkpoint::open(path, &ReadOptions::default().with_limit(u64::MAX))?;
        if !checkpoint.has_array(KEYS) {
            return Err(refuse(
                "holds particles but no run; start from them with particles.file".into(),
            ));
        }
        let mut keys = BTreeMap::<String, String>::new();
        State::restoring_from(&checkpoint).value(KEYS, &mut keys).map_err(refuse)?;
        // An earlier release saved some keys that may now change.
        keys.retain(|key, _| !may_change(key));
        let theirs = keys.get(CASE).map_or("", String::as_str);
        let ours = settings.case().name();
        if theirs != ours {
            return Err(refuse(
                format!("is a checkpoint of the case `{theirs}`, not `{ours}`").into(),
            ));
        }
        Ok(Self { path, checkpoint, keys })
    }
}

fn refusal(path: &Path, fault: Fault) -> Error {
    file_error(fault).unwrap_or_else(|fault| Error::input(format!("{}: {fault}", path.display())))
}

impl<R: Real> Simulation<R> {
    /// Writes a checkpoint. Any earlier file of that name stays whole until the new one is.
    pub fn save(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.save_with(&mut Journals::new(path.as_ref()), &mut |_, _| Ok(()))
    }

    /// Goes on from a checkpoint, with the very steps of a run that was never stopped.
    ///
    /// `run.steps`, `run.end_time`, `particles.limit` and the `output` keys may differ from the
    /// checkpoint's. Any other change, or one to the contents of an input file, is refused by name.
    pub fn resume<C: AsRef<Preset>>(
        settings: &Settings<C>,
        path: impl AsRef<Path>,
    ) -> Result<Self, Error> {
        Self::resume_shared(&Ranks::default(), settings, path)
    }

    /// [`resume`](Self::resume) on any number of ranks, each of which reads its share of the file.
    pub fn resume_shared<C: AsRef<Preset>>(
        ranks: &Ranks,
        settings: &Settings<C>,
        path: impl AsRef<Path>,
    ) -> Result<Self, Error> {
        Self::resume_with(ranks, &settings.plain(), path.as_ref(), &mut |_, _| Ok(()))
    }

    /// [`save`](Self::save), with `more` state of the caller's.
    pub(crate) fn save_with(
        &mut self,
        journals: &mut Journals,
        more: More<'_>,
    ) -> Result<(), Error> {
        self.require_whole()?;
        self.check_finite()?;
        let options = WriteOptions::default().with_ranks(&self.ranks);
        let mut writer = CheckpointWriter::create(journals.checkpoint(), &options)?;
        let state = &mut State::saving_to(&mut writer);
        let saved =
            state.value(KEYS, &mut self.fixed_keys).and_then(|()| self.state(state, journals));
        let step = self.steps();
        saved.and_then(|()| more(state, journals)).map_err(|fault| {
            file_error(fault)
                .unwrap_or_else(|fault| Error::failure(format!("step {step}: {fault}")))
        })?;
        let parts = self.parts()?;
        Ok(writer.finish(&self.header(), &parts.iter().map(AsRef::as_ref).collect::<Vec<_>>())?)
    }

    pub(crate) fn resume_with(
        ranks: &Ranks,
        settings: &Settings,
        path: &Path,
        more: More<'_>,
    ) -> Result<Self, Error> {
        let saved = SavedRun::open(path, settings)?;
        let mut simulation = Self::shared(ranks, settings)?;
        simulation.take_state(saved, &|_| false, more).map(|()| simulation)
    }

    /// [`resume_with`](Self::resume_with) in a simulation that has just been made.
    pub(crate) fn restore_with(
        &mut self,
        path: &Path,
        may_differ: &dyn Fn(&str) -> bool,
        more: More<'_>,
    ) -> Result<(), Error> {
        self.require_whole()?;
        if self.steps() > 0 || self.backend.is_gpu() {
            return Err(Error::input("only a simulation that has just been made can be restored"));
        }
        self.take_state(SavedRun::open(path, &self.settings)?, may_differ, more)
    }

    fn take_state(
        &mut self,
        SavedRun { path, checkpoint, keys }: SavedRun<'_>,
        may_differ: &dyn Fn(&str) -> bool,
        more: More<'_>,
    ) -> Result<(), Error> {
        let refuse = |fault| refusal(path, fault);
        self.compare(&keys, may_differ).map_err(refuse)?;
        self.broken = true;
        let state = &mut State::restoring_from(&checkpoint);
        let journals = &mut Journals::new(path);
        self.restore_stores(&checkpoint)
            .and_then(|()| self.state(state, journals))
            .and_then(|()| more(state, journals))
            .map_err(refuse)?;
        self.broken = false;
        self.sentinel.last_finite = self.steps();
        self.update_stop_reason();
        Ok(())
    }

    /// The keys that a run must share with this one to resume it, as text.
    pub(crate) fn fixed_keys(&self) -> String {
        self.fixed_keys.iter().map(|(key, value)| format!("{key} = {value}\n")).collect()
    }

    fn state(&mut self, state: &mut State<'_>, journals: &mut Journals) -> Outcome {
        let mut counters = self.counters;
        self.ranks.reduce(std::slice::from_mut(&mut counters.particle_steps), u64::wrapping_add)?;
        state.value("run.counters", &mut counters)?;
        let particle_steps = if self.ranks.is_first() { counters.particle_steps } else { 0 };
        self.counters = Counters { particle_steps, ..counters };
        self.history.state(state, journals)?;
        for name in self.added_diagnostics.state(state)? {
            self.history.add_column(&name, None);
        }
        self.added_parts_state(state)?;
        state.added_value("run.warnings", &mut self.watched)?;
        self.case.state(state)
    }

    fn compare(
        &self,
        saved: &BTreeMap<String, String>,
        may_differ: &dyn Fn(&str) -> bool,
    ) -> Outcome {
        let now = &self.fixed_keys;
        // A key that a later release adds is no change while it keeps its default.
        let added = now
            .keys()
            .filter(|key| !saved.contains_key(*key) && !self.settings.keys.is_default(key));
        let changed = saved.keys().filter(|key| saved.get(*key) != now.get(*key)).chain(added);
        let describe = |key: &String| {
            let [was, is] =
                [saved, now].map(|keys| keys.get(key).map_or("not set", String::as_str));
            format!("{key} was {was} and is now {is}")
        };
        let changes: Vec<String> = changed.filter(|key| !may_differ(key)).map(describe).collect();
        if changes.is_empty() {
            return Ok(());
        }
        Err(format!(
            "cannot resume, because {}. Only run.steps, run.end_time, particles.limit and \
             output.* may change; undo that, or start a new run in another folder",
            changes.join("; ")
        )
        .into())
    }

    fn restore_stores(&mut self, saved: &Checkpoint) -> Outcome {
        let system = self.case.system_mut();
        let holders: Vec<Ranks> =
            system.store_ids().map(|id| system.ranks_of(id).clone()).collect();
        let file = saved.particles();
        let stores = system.host_stores_mut();
        let names = file.contents().iter().map(|contents| contents.species().name());
        if !names.eq(stores.iter().map(|store| store.species().name())) {
            return Err("holds other species than the case has".into());
        }
        // The new stores go first, so that the particles are never in memory twice.
        stores.iter_mut().for_each(|store| *store = Particles::new(store.species().clone()));
        for ((store, contents), ranks) in stores.iter_mut().zip(file.contents()).zip(&holders) {
            *store = file.read_share(contents, ranks)?;
        }
        Ok(())
    }
}

fn file_error(fault: Fault) -> Result<Error, Fault> {
    fault.downcast::<particle_io::Error>().map(|error| Error::File(*error))
}

/// The keys that a resumed run must share, with each input file standing for its contents.
pub(super) fn fixed_keys(
    settings: &Settings,
    files: &InputFiles,
    ranks: &Ranks,
) -> Result<BTreeMap<String, String>, Error> {
    let mut keys = settings.keys.listing();
    keys.retain(|key, _| !may_change(key));
    let mut contents = BTreeMap::<String, Vec<String>>::new();
    for (key, path) in files.borrow().iter() {
        // A list of files is listed under one key.
        let list = key
            .rsplit_once('.')
            .filter(|_| !keys.contains_key(key))
            .map_or(key.as_str(), |(list, _)| list);
        let found = fingerprint(path, ranks)?;
        contents.entry(list.to_owned()).or_default().push(found);
    }
    keys.extend(contents.into_iter().map(|(key, files)| (key, files.join(", "))));
    keys.insert(CASE.to_owned(), settings.case().name().to_owned());
    Ok(keys)
}

/// The length and the checksum of a file, of which each rank reads a share.
fn fingerprint(path: &Path, ranks: &Ranks) -> Result<String, Error> {
    let read_share = || {
        let mut file = File::open(path)?;
        let length = file.metadata()?.len();
        let share = ranks.share(length as usize);
        // A pipe has no length and cannot seek, so one process simply reads to the end.
        let most = if ranks.is_serial() { u64::MAX } else { share.len() as u64 };
        if share.start > 0 {
            file.seek(SeekFrom::Start(share.start as u64))?;
        }
        let mut reader = flate2::CrcReader::new(file.take(most));
        let length = io::copy(&mut reader, &mut io::sink())?;
        io::Result::Ok([reader.crc().sum().into(), length])
    };
    let own = read_share().map_err(|error| Error::input(format!("{}: {error}", path.display())))?;
    let shares = ranks.all_gather(&[own])?.concat();
    let mut checksum = Hasher::new();
    for &[sum, length] in &shares {
        checksum.combine(&Hasher::new_with_initial_len(sum as u32, length));
    }
    let length: u64 = shares.iter().map(|[_, length]| length).sum();
    Ok(format!("a file of {length} bytes with checksum {:08x}", checksum.finalize()))
}
