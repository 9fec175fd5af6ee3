//! The command `particle swarm`: from cross sections to tables of transport coefficients.
//!
//! The physics is `particle_collisions::Swarm`. This crate has the options, the sweep and its files,
//! for a program of yours to offer:
//!
//! ```
//! use particle_swarm::clap::{self, Parser};
//!
//! #[derive(Parser)]
//! struct Program {
//!     #[command(flatten)]
//!     swarm: particle_swarm::Arguments,
//! }
//!
//! let program = Program::parse_from(["mine", "--gas", "argon", "--field", "1"]);
//! particle_swarm::execute(&program.swarm, &Default::default()).expect("argon is built in");
//! ```

mod arguments;
#[doc(hidden)]
pub mod binding;
mod breakdown;
mod csv;
mod export;
mod fields;
mod files;
mod forecast;
mod format;
mod gas;
mod observer;
mod page;
mod quantity;
mod sweep;
mod table;
mod text;
mod work;

pub use arguments::Arguments;
pub use clap;
use files::Folder;
use observer::Console;
use particle_core::ranks::Ranks;
use particle_run::Error;
use particle_run::program::{console, signals};
use sweep::Sweep;

/// Does the sweep, prints its table and writes its files. Several `ranks` share the fields.
pub fn execute(arguments: &Arguments, ranks: &Ranks) -> Result<(), Error> {
    arguments.options.install(|| {
        let medium = arguments.gas.medium()?;
        medium.warnings.iter().for_each(console::warn);
        let mut sweep = Sweep::new(arguments, medium)?;
        let out = arguments.options.out.as_deref().filter(|_| ranks.is_first());
        let mut folder = out.map(|path| Folder::open(path, arguments.overwrite)).transpose()?;

        let backend = arguments.options.backend()?;
        let stop = signals::stop_request()?;
        work::run(&mut sweep, folder.as_mut(), ranks, &backend, &stop, &mut Console::default())?;
        sweep.breakdown = breakdown::find(&sweep);
        let printed =
            console::print(if arguments.json { text::json(&sweep) } else { text::tables(&sweep) });
        if let Some(folder) = folder.as_mut().filter(|_| !sweep.points.is_empty()) {
            folder.write(&sweep)?;
            console::note(format_args!("wrote {}", folder.report().display()));
        }
        printed.and(sweep.verdict())
    })
}
