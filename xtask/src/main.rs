//! The project's workflows. `cargo xtask` lists them.

mod against;
mod api;
mod features;
mod imports;
mod install_c;
mod measurements;
mod no_std;
mod package;
mod promise;
mod python;
mod setup;
mod steps;
mod suite;
mod workspace;

use std::process::ExitCode;

use measurements::Programs;
use steps::run;
use workspace::Workspace;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const USAGE: &str = "\
Usage: cargo xtask WORKFLOW

  demo                                      Electron transport in argon: a table and plots
  test [STEP...] [--setup]                  The full suite, or the steps named
  test --quick                              The lints, and the tests of the small crates
  validate [NAME [SECTION...]] [--data DIR] Long physics checks against reference values
  bench [NAME [SECTION...]] [--data DIR]    Rates, and ratios to peers and baselines
  bench --against REV [WORK] [--data DIR]   The speed of the present code over a commit's
  package                                   Builds the packages, and uses them as a stranger would
  install-c PREFIX [mpi]                    Installs the library for C, C++ and Fortran
  api                                       Rewrites the API's listings and the C header

Steps: format, lint, imports, tests, mpich, docs, api, features, no-std, python.
NAME is a part of a program's or crate's name, and SECTION or WORK a part of a title.
--setup first installs the system and Python packages that the workflow needs. Without it, nothing
is installed, and whatever cannot run is listed as skipped.";

/// What follows the name of the workflow.
#[derive(Debug, Default)]
struct Arguments {
    words: Vec<String>,
    setup: bool,
    quick: bool,
    against: Option<String>,
    data: Option<std::path::PathBuf>,
}

impl Arguments {
    fn parse(mut args: impl Iterator<Item = String>) -> Result<Self> {
        let mut parsed = Self::default();
        while let Some(arg) = args.next() {
            match arg.as_str() {
                "--setup" => parsed.setup = true,
                "--quick" => parsed.quick = true,
                "--against" => {
                    parsed.against = Some(args.next().ok_or("--against needs a commit")?);
                }
                "--data" => {
                    let folder = args.next().ok_or("--data needs a folder")?;
                    let found = std::fs::canonicalize(&folder);
                    parsed.data = Some(found.map_err(|error| format!("--data {folder}: {error}"))?);
                }
                flag if flag.starts_with('-') => {
                    return Err(format!("there is no option {flag}\n\n{USAGE}").into());
                }
                _ => parsed.words.push(arg),
            }
        }
        Ok(parsed)
    }
}

fn demo(workspace: &Workspace) -> Result {
    let out = workspace.target.join("demo");
    let mut command = workspace.cargo("run --profile demo-build --package particle-swarm --");
    command.args(["--gas", "argon", "--field", "0.1:1000:13", "--overwrite", "--out"]);
    run(command.arg(&out))?;
    println!("\nFor the plots, open {} in a browser.", out.join("report.html").display());
    Ok(())
}

fn dispatch() -> Result {
    let mut args = std::env::args().skip(1);
    let workflow = args.next().unwrap_or_default();
    let arguments = Arguments::parse(args)?;
    if arguments.quick && workflow != "test" {
        return Err("--quick is an option of `test`".into());
    }
    if let Some(revision) = &arguments.against {
        if workflow != "bench" || arguments.setup {
            return Err("--against is an option of `bench`, and has nothing to set up".into());
        }
        return against::compare(&Workspace::load()?, revision, &arguments);
    }
    match workflow.as_str() {
        "demo" => demo(&Workspace::load()?),
        "test" if arguments.quick => suite::run_quick(&Workspace::load()?, &arguments),
        "test" => suite::run_all(&Workspace::load()?, &arguments),
        "validate" => measurements::run_all(&Workspace::load()?, Programs::Validation, &arguments),
        "bench" => measurements::run_all(&Workspace::load()?, Programs::Benchmarks, &arguments),
        "package" => package::prove(&Workspace::load()?, &arguments),
        "install-c" => install_c::from_arguments(&Workspace::load()?, &arguments),
        "api" => api::write(&Workspace::load()?),
        "" | "help" | "--help" | "-h" => {
            println!("{USAGE}");
            Ok(())
        }
        other => Err(format!("there is no workflow `{other}`\n\n{USAGE}").into()),
    }
}

fn main() -> ExitCode {
    match dispatch() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
