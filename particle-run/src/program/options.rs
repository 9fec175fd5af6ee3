//! The options that `swarm` and `run` share.

use std::path::PathBuf;

use particle_core::lanes::InstructionSet;

use crate::{Backend, Error, Precision};

use super::console;

use super::launch;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Choice {
    Cpu,
    Gpu,
}

#[derive(Debug, clap::Args)]
pub struct Options {
    /// Seed of the random streams [default: 1]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Number of threads; results do not depend on it [default: every core, shared among ranks]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Floating-point type of the particles [default: f64]
    #[arg(long, value_name = "f32|f64")]
    pub precision: Option<Precision>,
    /// Where the kernels run
    #[arg(long, value_enum, default_value = "cpu")]
    backend: Choice,
    /// Folder for the output files
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
}

impl Options {
    /// Opens the chosen back end. A GPU's adapter is named on standard error.
    pub fn backend(&self) -> Result<Backend, Error> {
        match self.backend {
            Choice::Cpu => Ok(Backend::default()),
            Choice::Gpu => Backend::gpu()
                .inspect(|backend| console::note(format_args!("running on {backend}"))),
        }
    }

    pub fn is_for_gpu(&self) -> bool {
        self.backend == Choice::Gpu
    }

    /// Does `work` inside a pool of the chosen number of threads.
    pub fn install(&self, work: impl FnOnce() -> Result<(), Error> + Send) -> Result<(), Error> {
        InstructionSet::from_environment().map_err(Error::input)?;
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or_else(launch::default_threads, usize::from))
            .stack_size(8 << 20)
            .build()
            .map_err(|error| {
                Error::failure(format_args!("cannot start the threads: {error}; lower --threads"))
            })?
            .install(work)
    }
}
