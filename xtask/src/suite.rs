//! `cargo xtask test`.
//!
//! Machine code is generated once, with every feature on, and again for `particle-mpi` on MPICH.
//! Every other step only type-checks.

use crate::steps::{Steps, chosen, run, succeeds};
use crate::workspace::Workspace;
use crate::{Arguments, Result, api, imports, no_std, python, setup};

const STEPS: [&str; 10] =
    ["format", "lint", "imports", "tests", "mpich", "docs", "api", "features", "no-std", "python"];

/// As Debian names it, beside Open MPI's `mpicc`.
const MPICH_COMPILER: &str = "mpicc.mpich";

pub(crate) fn run_all(workspace: &Workspace, arguments: &Arguments) -> Result {
    let wanted = chosen(&STEPS, &arguments.words)?;

    let mut steps = Steps::default();
    if arguments.setup {
        steps.step("setup", || setup::install(workspace, &[python::FOR_CHECKS]));
    }
    let missing = setup::missing_features(workspace, &mut steps);
    let features = workspace.features_without(&missing);
    let everything = |subcommand: &str, rest: &str| {
        workspace.cargo(&format!("{subcommand} --workspace --locked {features} {rest}"))
    };

    let with_tool = [
        ("format", "fmt", workspace.cargo("fmt --all --check")),
        ("lint", "clippy", everything("clippy", "--all-targets -- -D warnings")),
    ];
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
    if wanted("tests") {
        steps.step("tests: build", || run(&mut everything("test", "--no-run")));
        let mut tests = everything("test", "--no-fail-fast --quiet");
        if arguments.setup {
            // An adapter and the compilers have just been installed, so no test may be skipped.
            tests.env("PARTICLE_REQUIRE_GPU", "1").env("PARTICLE_REQUIRE_TOOLS", "1");
        }
        steps.step("tests and doc tests", || run(&mut tests));
    }
    if wanted("mpich") && succeeds(workspace.command(MPICH_COMPILER).arg("-show")) {
        steps.step("mpich", || on_mpich(workspace));
    } else if wanted("mpich") {
        steps.skip("mpich", &format!("`{MPICH_COMPILER}`"));
    }
    if wanted("docs") || wanted("api") {
        steps.step("docs", || {
            run(everything("doc", "--no-deps --lib").env("RUSTDOCFLAGS", "-D warnings"))
        });
    }
    if wanted("api") && missing.is_empty() {
        steps.step("api", || api::compare(workspace));
    } else if wanted("api") {
        steps.skip("api", "every feature");
    }
    if wanted("features") {
        steps.step("features", || each_feature(workspace, &missing));
    }
    if wanted("no-std") {
        steps.step("no-std", || no_std::prove(workspace));
    }
    if wanted("python") {
        python::check(
            workspace,
            &missing,
            &mut everything("build", "--quiet --lib --bins --examples --tests"),
            &mut steps,
        )?;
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

/// Checks each crate by itself: with no feature, and with each one alone.
fn each_feature(workspace: &Workspace, missing: &[&str]) -> Result {
    let has_clippy = succeeds(&mut workspace.cargo("clippy --version"));
    let (check, strict) = if has_clippy { ("clippy", "-- -D warnings") } else { ("check", "") };
    for package in workspace.packages.iter().filter(|package| !package.features.is_empty()) {
        let features =
            package.features.iter().map(String::as_str).filter(|name| !missing.contains(name));
        for feature in [""].into_iter().chain(features) {
            let name = &package.name;
            println!("{name} [{feature}]");
            run(&mut workspace.cargo(&format!(
                "{check} --quiet --locked --package {name} --no-default-features --features={feature} {strict}"
            )))?;
        }
    }
    Ok(())
}
