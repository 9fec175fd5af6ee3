//! `cargo xtask test`.
//!
//! Machine code is generated once, with every feature on, and again for `particle-mpi` on MPICH.
//! Every other step only type-checks.

use std::process::Command;
use std::thread;

use crate::steps::{Steps, chosen, run, run_quietly, succeeds};
use crate::workspace::Workspace;
use crate::{Arguments, Result, api, features, imports, no_std, python, setup};

const STEPS: [&str; 10] =
    ["format", "lint", "imports", "tests", "mpich", "docs", "api", "features", "no-std", "python"];

/// As Debian names it, beside Open MPI's `mpicc`.
const MPICH_COMPILER: &str = "mpicc.mpich";

/// The crates whose tests take minutes to build. `--quick` only lints them.
const LARGE_CRATES: [&str; 6] =
    ["particle-c", "particle-gpu", "particle-py", "particle-run", "particle-sim", "particle-swarm"];

/// `cargo xtask test --quick`.
pub(crate) fn run_quick(workspace: &Workspace, arguments: &Arguments) -> Result {
    if arguments.setup || !arguments.words.is_empty() {
        return Err("--quick takes no steps, and no --setup".into());
    }
    let mut steps = Steps::default();
    let missing = setup::missing_features(workspace, &mut steps);
    lints(workspace, &missing, |_| true, &mut steps);
    let mut tests = workspace.cargo("test --workspace --locked --no-fail-fast --quiet --tests");
    tests.args(LARGE_CRATES.map(|name| format!("--exclude={name}")));
    steps.step("tests of the small crates", || run(&mut tests));
    steps.list_skipped("the other tests and steps: leave out --quick");
    steps.finish()
}

/// Cargo on the whole workspace, with every feature that is not `missing`.
fn on_everything(workspace: &Workspace, missing: &[&str], subcommand: &str, rest: &str) -> Command {
    let features = workspace.features_without(missing);
    workspace.cargo(&format!("{subcommand} --workspace --locked {features} {rest}"))
}

fn lints(
    workspace: &Workspace,
    missing: &[&str],
    wanted: impl Fn(&str) -> bool,
    steps: &mut Steps,
) {
    let clippy = on_everything(workspace, missing, "clippy", "--all-targets -- -D warnings");
    let with_tool =
        [("format", "fmt", workspace.cargo("fmt --all --check")), ("lint", "clippy", clippy)];
    for (step, tool, mut command) in with_tool.into_iter().filter(|(step, ..)| wanted(step)) {
        if succeeds(workspace.cargo(tool).arg("--version")) {
            steps.step(step, || run(&mut command));
        } else {
            steps.skip(step, &format!("`cargo {tool}`"));
        }
    }
    if wanted("imports") {
        steps.step("imports", || imports::check(workspace));
    }
}

pub(crate) fn run_all(workspace: &Workspace, arguments: &Arguments) -> Result {
    let wanted = chosen(&STEPS, &arguments.words)?;

    let mut steps = Steps::default();
    if arguments.setup {
        steps.step("setup", || setup::install(workspace, &[python::FOR_CHECKS]));
    }
    let missing = setup::missing_features(workspace, &mut steps);
    let everything = |subcommand, rest| on_everything(workspace, &missing, subcommand, rest);

    lints(workspace, &missing, &wanted, &mut steps);
    if wanted("tests") || wanted("python") {
        // In one call, so that the Python module and the examples do not leave a core idle later.
        steps.step("build", || run(&mut everything("build", "--lib --bins --examples --tests")));
    }
    let docs = || {
        let mut docs = everything("doc", "--quiet --no-deps --lib");
        run_quietly(docs.env("RUSTDOCFLAGS", "-D warnings"))
    };
    // The tests do not keep two cores busy, so the steps that only type-check run beside them.
    thread::scope(|scope| {
        let features = || features::check_each(workspace, &missing);
        let beside = [
            ("features", wanted("features").then(|| scope.spawn(features))),
            ("no-std", wanted("no-std").then(|| scope.spawn(|| no_std::prove(workspace)))),
            ("docs", (wanted("docs") || wanted("api")).then(|| scope.spawn(docs))),
        ];
        if wanted("tests") {
            let mut tests = everything("test", "--no-fail-fast --quiet");
            if arguments.setup {
                // An adapter and the compilers have just been installed, so no test may be skipped.
                tests.env("PARTICLE_REQUIRE_GPU", "1").env("PARTICLE_REQUIRE_TOOLS", "1");
            }
            steps.step("tests and doc tests", || run(&mut tests));
        }
        if wanted("python") {
            python::check(workspace, &missing, &mut steps)?;
        }
        if wanted("mpich") && succeeds(workspace.command(MPICH_COMPILER).arg("-show")) {
            steps.step("mpich", || on_mpich(workspace));
        } else if wanted("mpich") {
            steps.skip("mpich", &format!("`{MPICH_COMPILER}`"));
        }
        for (step, check) in beside {
            if let Some(check) = check {
                steps.step(step, || check.join().map_err(|_| "the check has panicked")?);
            }
        }
        Result::Ok(())
    })?;
    if wanted("api") && missing.is_empty() {
        steps.step("api", || api::compare(workspace));
    } else if wanted("api") {
        steps.skip("api", "every feature");
    }
    steps.finish()
}

/// Runs the tests of `particle-mpi` on MPICH. They are built in a folder of their own, since Cargo
/// does not know which library a build is for.
fn on_mpich(workspace: &Workspace) -> Result {
    let mut tests =
        workspace.cargo("test --quiet --locked --package particle-mpi --features mpi --test ranks");
    tests.arg("--target-dir").arg(workspace.target.join("mpich"));
    // These tests compute little, and an unoptimised build takes a fraction of the time.
    run(tests.env("MPICC", MPICH_COMPILER).env("CARGO_PROFILE_DEV_OPT_LEVEL", "0"))
}
