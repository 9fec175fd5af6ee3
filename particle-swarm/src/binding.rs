//! The command for a binding to another language, which has no console and handles signals itself.

use std::sync::atomic::AtomicBool;

use particle_collisions::Transport;
use particle_core::ranks::Ranks;
use particle_run::{Backend, Error};
use serde_json::Value;

use crate::files::Folder;
pub use crate::observer::Observer;
use crate::sweep::Sweep;
use crate::{Arguments, breakdown, quantity, text, work};

/// What a sweep has found.
#[derive(Debug)]
pub struct Results {
    /// For each field that was finished, its object of `--json` and its coefficients.
    pub points: Vec<(Value, Option<Transport>)>,
    /// The names of the processes.
    pub processes: Vec<String>,
    /// What to cite for the cross sections.
    pub citations: Vec<String>,
    /// An error that lists the fields without a result, if there are any.
    pub verdict: Result<(), Error>,
}

/// The keys of `--json` that every field has, each for a value with its error.
pub fn quantities() -> impl Iterator<Item = &'static str> {
    quantity::all().map(|quantity| quantity.key)
}

/// Does the sweep on the current rayon pool until `stop` is set, and writes any files.
pub fn solve(
    arguments: &Arguments,
    backend: &Backend,
    stop: &AtomicBool,
    observer: &mut dyn Observer,
) -> Result<Results, Error> {
    let medium = arguments.gas.medium()?;
    medium.warnings.iter().for_each(|warning| observer.warn(warning));
    let mut sweep = Sweep::new(arguments, medium)?;
    let out = arguments.options.out.as_deref();
    let mut folder = out.map(|path| Folder::open(path, arguments.overwrite)).transpose()?;
    work::run(&mut sweep, folder.as_mut(), &Ranks::default(), backend, stop, observer)?;
    sweep.breakdown = breakdown::find(&sweep);
    if let Some(folder) = folder.as_mut().filter(|_| !sweep.points.is_empty()) {
        folder.write(&sweep)?;
    }
    let points = sweep.points.iter();
    let points =
        points.map(|point| (text::object(&sweep, point), point.outcome.as_ref().ok().cloned()));
    let processes = sweep.medium.mixture.processes();
    Ok(Results {
        points: points.collect(),
        processes: processes.map(|(process, ..)| process.name().to_owned()).collect(),
        citations: sweep.medium.citations.clone(),
        verdict: sweep.verdict(),
    })
}
