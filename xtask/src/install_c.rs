//! `cargo xtask install-c`: the libraries, the header, the Fortran module, and the files by which
//! pkg-config and CMake find them.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::Path;
use std::process::Stdio;

use serde_json::Value;

use crate::workspace::Workspace;
use crate::{Arguments, Result};

const STATIC_LIBRARY: &str = "libparticle_c.a";

pub(crate) fn from_arguments(workspace: &Workspace, arguments: &Arguments) -> Result {
    match &arguments.words[..] {
        [prefix] => install(workspace, Path::new(prefix), false),
        [prefix, mpi] if mpi == "mpi" => install(workspace, Path::new(prefix), true),
        _ => Err("write `cargo xtask install-c PREFIX`, and then `mpi` for a host with MPI".into()),
    }
}

/// Builds the libraries, and returns the system's libraries that the static one needs.
fn build(workspace: &Workspace, has_mpi: bool) -> Result<String> {
    let features = if has_mpi { "--features mpi" } else { "" };
    let mut command = workspace.cargo(&format!(
        "rustc --release --locked --package particle-c --lib {features} --message-format json \
         -- --print native-static-libs"
    ));
    let output = command.stderr(Stdio::inherit()).output()?;
    let mut needed = None;
    for line in String::from_utf8(output.stdout)?.lines() {
        let message = &serde_json::from_str::<Value>(line)?["message"];
        let text = message["message"].as_str().unwrap_or_default();
        if let Some(libraries) = text.strip_prefix("native-static-libs: ") {
            needed = Some(libraries.to_owned());
        } else if message["level"] == "error" {
            eprint!("{}", message["rendered"].as_str().unwrap_or(text));
        }
    }
    Ok(needed.filter(|_| output.status.success()).ok_or("the library could not be built")?)
}

/// Writes a new file, so that a program which has the old one open is not disturbed.
fn put(path: &Path, contents: &[u8]) -> Result {
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let draft = path.with_added_extension("new");
        fs::write(&draft, contents)?;
        fs::rename(draft, path)
    };
    write().map_err(|error| format!("{}: {error}", path.display()).into())
}

pub(crate) fn install(workspace: &Workspace, prefix: &Path, has_mpi: bool) -> Result {
    if cfg!(windows) {
        return Err(
            "on Windows, run `cargo build --release -p particle-c` and copy its files".into()
        );
    }
    fs::create_dir_all(prefix).map_err(|error| format!("{}: {error}", prefix.display()))?;
    let needed = build(workspace, has_mpi)?;
    let shared = format!("{DLL_PREFIX}particle_c{DLL_SUFFIX}");
    let source = workspace.root.join("particle-c");
    for name in [STATIC_LIBRARY, &shared] {
        put(
            &prefix.join("lib").join(name),
            &fs::read(workspace.target.join("release").join(name))?,
        )?;
    }
    for name in ["include/particle.h", "include/particle_c.f90"] {
        put(&prefix.join(name), &fs::read(source.join(name))?)?;
    }
    for (folder, name) in [
        ("lib/pkgconfig", "particle-c.pc"),
        ("lib/cmake/Particle", "ParticleConfig.cmake"),
        ("lib/cmake/Particle", "ParticleConfigVersion.cmake"),
    ] {
        let text = fs::read_to_string(source.join("install").join(format!("{name}.in")))?
            .replace("@VERSION@", env!("CARGO_PKG_VERSION"))
            .replace("@SHARED@", &shared)
            .replace("@NEEDED@", &needed);
        put(&prefix.join(folder).join(name), text.as_bytes())?;
    }
    println!("Installed in {}", prefix.display());
    Ok(())
}
