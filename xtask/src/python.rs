//! The project's Python environment, and the scripts in each crate's `python` folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::steps::{Steps, run, succeeds};
use crate::workspace::Workspace;
use crate::{Result, setup};

/// The list of packages that the suite needs.
pub(crate) const FOR_CHECKS: &str = "requirements.txt";

/// The list of peers that the benchmarks time.
pub(crate) const FOR_BENCHMARKS: &str = "requirements-bench.txt";

fn python(workspace: &Workspace, args: &str) -> Command {
    let program = if cfg!(windows) { ".venv/Scripts/python.exe" } else { ".venv/bin/python" };
    let mut command = workspace.command(workspace.root.join(program));
    command.args(args.split_whitespace());
    command
}

/// Creates `.venv` if it does not work, and installs the packages of these lists.
pub(crate) fn install(workspace: &Workspace, requirements: &[&str]) -> Result {
    if !succeeds(&mut python(workspace, "-m pip --version")) {
        let system = if cfg!(windows) { "python" } else { "python3" };
        run(workspace.command(system).args(["-m", "venv", ".venv"]))?;
    }
    let mut pip =
        python(workspace, "-m pip install --quiet --disable-pip-version-check --no-compile");
    for list in requirements {
        pip.arg("--requirement").arg(Path::new("xtask").join(list));
    }
    run(&mut pip)
}

fn is_ready(workspace: &Workspace) -> Result<bool> {
    const PROBE: &str = "import sys, importlib.metadata as m; [m.version(p) for p in sys.argv[1:]]";
    let pins = setup::listed(workspace, FOR_CHECKS)?;
    let names = pins.iter().filter_map(|pin| pin.split(['=', '[', ';', ' ']).next());
    Ok(succeeds(python(workspace, "-c").arg(PROBE).args(names)))
}

/// The Python files of each crate that has some, from the root of the workspace.
fn scripts(workspace: &Workspace) -> Vec<Vec<PathBuf>> {
    let folders = workspace
        .packages
        .iter()
        .filter_map(|package| fs::read_dir(package.folder.join("python")).ok());
    let list = |folder: fs::ReadDir| {
        let paths = folder.flatten().map(|entry| entry.path());
        let mut files: Vec<PathBuf> = paths
            .filter(|path| path.extension().is_some_and(|extension| extension == "py"))
            .filter_map(|path| Some(path.strip_prefix(&workspace.root).ok()?.into()))
            .collect();
        files.sort();
        files
    };
    folders.map(list).filter(|files| !files.is_empty()).collect()
}

/// Lints every script, then runs each `check_*.py` on the programs of the last build.
pub(crate) fn check(workspace: &Workspace, missing: &[&str], steps: &mut Steps) -> Result {
    let by_crate = scripts(workspace);
    let all = by_crate.concat();
    if all.is_empty() {
        return Ok(());
    }
    if !is_ready(workspace)? {
        steps.skip("ruff, mypy and the Python checks", "the packages of xtask/requirements.txt");
        return Ok(());
    }
    steps.step("ruff", || {
        run(python(workspace, "-m ruff check").args(&all))?;
        run(python(workspace, "-m ruff format --check").args(&all))
    });
    // Crate by crate, because two of them may have modules of one name.
    let mypy =
        |files| run(python(workspace, "-m mypy --strict --ignore-missing-imports").args(files));
    steps.step("mypy", || by_crate.iter().try_for_each(mypy));

    let programs = workspace.target.join("debug");
    for script in &all {
        let (title, stem) =
            (script.to_string_lossy(), script.file_stem().unwrap_or_default().to_string_lossy());
        if !stem.starts_with("check_") {
            continue;
        }
        if let Some(feature) = missing.iter().find(|feature| stem.contains(**feature)) {
            steps.skip(&title, &format!("the `{feature}` feature"));
            continue;
        }
        steps.step(&title, || {
            let scratch = workspace.target.join("python-checks").join(&*stem);
            if scratch.exists() {
                fs::remove_dir_all(&scratch)?;
            }
            fs::create_dir_all(&scratch)?;
            run(python(workspace, "")
                .arg(script)
                .env("PARTICLE", programs.join(format!("particle{}", std::env::consts::EXE_SUFFIX)))
                .env("PARTICLE_EXAMPLES", programs.join("examples"))
                .env("PARTICLE_SCRATCH", scratch))
        });
    }
    Ok(())
}
