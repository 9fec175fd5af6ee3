//! The `particle` program. Each command is one module with an `Arguments` type and an `execute`.

mod cases;
mod convert;
mod devices;
mod inspect;
mod particle_files;
mod run;

use std::process::ExitCode;

use clap::Parser;
use particle_run::program::{exit_code, launch};
use particle_sim::Error;

/// Simulates particles in plasmas, dusty gas and star-forming clouds.
#[derive(Parser)]
#[command(name = "particle", version)]
struct Program {
    #[command(subcommand)]
    command: Command,
    /// Work alone, even if mpirun or srun started this process among others
    #[arg(long, global = true)]
    no_mpi: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Compute the transport coefficients of electrons or ions in a gas
    Swarm(Box<particle_swarm::Arguments>),
    /// Run a case
    Run(run::Arguments),
    /// List the built-in cases, or print one as a TOML file to edit
    Cases(cases::Arguments),
    /// Say what a file holds
    Inspect(inspect::Arguments),
    /// Convert a particle file to another format
    Convert(convert::Arguments),
    /// List the GPU adapters, and try each against the CPU
    Devices(devices::Arguments),
}

/// Only `swarm` and `run` are shared among a launcher's processes. Each does the others itself.
fn execute(Program { command, no_mpi }: Program) -> Result<(), Error> {
    match command {
        Command::Swarm(arguments) => {
            launch::together(no_mpi, |ranks| particle_swarm::execute(&arguments, ranks))
        }
        Command::Run(arguments) => launch::together(no_mpi, |ranks| run::execute(arguments, ranks)),
        Command::Cases(arguments) => cases::execute(arguments),
        Command::Inspect(arguments) => inspect::execute(arguments),
        Command::Convert(arguments) => convert::execute(arguments),
        Command::Devices(arguments) => devices::execute(arguments),
    }
}

fn main() -> ExitCode {
    exit_code(Program::try_parse, execute)
}
