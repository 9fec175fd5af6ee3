//! The command line of a run.

pub mod columns;
pub mod console;
pub mod launch;
mod options;
mod progress;
mod run;
pub mod signals;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};
pub use options::Options;
pub use progress::Progress;
pub use run::RunArguments;

use crate::{Error, Preset, Settings};

#[derive(clap::Parser)]
struct OneCase {
    /// A TOML file with the keys that differ from the defaults
    file: Option<PathBuf>,
    /// Print every key with its default, as a TOML file to edit
    #[arg(long, exclusive = true)]
    keys: bool,
    #[command(flatten)]
    run: RunArguments,
    /// Work alone, even if mpirun or srun started this process among others
    #[arg(long)]
    no_mpi: bool,
}

/// The whole `main` of a program that runs one case, with the options of `particle run`.
///
/// Its one argument is an optional case file, and `--keys` prints one to edit. With the `mpi`
/// feature it runs under `mpirun`.
pub fn main(preset: &'static Preset) -> ExitCode {
    let parse = || {
        let command = OneCase::command().name(preset.name()).about(preset.description());
        OneCase::from_arg_matches(&command.try_get_matches()?)
    };
    exit_code(parse, |OneCase { file, keys, run, no_mpi }| {
        if keys {
            return console::print(preset.toml());
        }
        launch::together(no_mpi, |ranks| match &file {
            Some(file) => run.execute(Settings::from_file(preset, file)?, file, ranks),
            None => run.execute(Settings::new(preset)?, preset.name().as_ref(), ranks),
        })
    })
}

/// Parses the command line and does the work. Under a launcher, each message is printed once.
pub fn exit_code<A>(
    parse: impl FnOnce() -> Result<A, clap::Error>,
    work: impl FnOnce(A) -> Result<(), Error>,
) -> ExitCode {
    signals::survive_file_size_limit();
    let outcome = match parse() {
        Ok(arguments) => work(arguments),
        Err(help) if !help.use_stderr() && launch::is_later() => return ExitCode::SUCCESS,
        Err(usage) if usage.use_stderr() && launch::must_join_to_fail() => {
            let text = usage.to_string();
            let problem = text.trim_start_matches("error: ").trim_end();
            launch::together(false, |_| Err(Error::input(problem)))
        }
        Err(usage) => {
            launch::let_first_speak();
            usage.exit()
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::note(format_args!("error: {error}"));
            ExitCode::from(error.exit_status())
        }
    }
}
