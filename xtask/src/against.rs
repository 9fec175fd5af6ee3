//! `cargo xtask bench --against REV`.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};

use crate::measurements::run_program;
use crate::steps::{Steps, run};
use crate::workspace::Workspace;
use crate::{Arguments, Result};

/// The benchmark that compares two programs.
pub(crate) const BENCHMARK: &str = "against";

/// The release that its floors and goals are stated over.
const RELEASE: &str = "784864c";

pub(crate) fn compare(workspace: &Workspace, revision: &str, arguments: &Arguments) -> Result {
    let commit = commit_of(workspace, revision)?;
    let folder = workspace.target.join("against").join(&commit);
    let source = folder.join("source");
    if !source.exists() {
        unpack(workspace, &commit, &source)?;
    }
    println!("Building {revision} in {}", folder.display());
    let earlier = build(workspace, &source, &folder.join("target"))?;
    println!("Building the present code");
    let present = build(workspace, &workspace.root, &workspace.target)?;

    let mut command =
        workspace.cargo(&format!("bench --quiet --package measure --bench {BENCHMARK} --"));
    command.args([earlier, present]).args(&arguments.words);
    if commit.starts_with(RELEASE) {
        command.arg("--floors");
    }
    let mut steps = Steps::default();
    run_program(workspace, &format!("against {revision}"), command, arguments, &mut steps)?;
    steps.finish()
}

/// The full hash of a branch, a tag or any other name of a commit.
fn commit_of(workspace: &Workspace, revision: &str) -> Result<String> {
    let mut git = workspace.command("git");
    git.args(["rev-parse", "--quiet", "--verify", "--end-of-options"]);
    let output = git.arg(format!("{revision}^{{commit}}")).output();
    let output = output.map_err(|error| format!("--against needs git: {error}"))?;
    if !output.status.success() {
        return Err(format!("--against {revision}: this checkout has no such commit").into());
    }
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}

/// Writes the files of `commit` into `source`, which gets that name only when it is whole.
fn unpack(workspace: &Workspace, commit: &str, source: &Path) -> Result {
    let partial = source.with_extension("partial");
    let archive = source.with_extension("tar");
    fs::create_dir_all(&partial)?;
    run(workspace.command("git").args(["archive", commit, "--output"]).arg(&archive))?;
    run(workspace.command("tar").arg("-xf").arg(&archive).arg("-C").arg(&partial))?;
    fs::remove_file(archive)?;
    Ok(fs::rename(partial, source)?)
}

/// Builds the `particle` program of `source` as a user would, and returns its path.
fn build(workspace: &Workspace, source: &Path, target: &Path) -> Result<PathBuf> {
    let mut cargo =
        workspace.cargo("build --release --locked --package particle-sim --bin particle");
    run(cargo.arg("--target-dir").arg(target).current_dir(source))?;
    Ok(target.join("release").join(format!("particle{EXE_SUFFIX}")))
}
