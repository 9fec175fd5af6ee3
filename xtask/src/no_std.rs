//! Proves that the `#![no_std]` crates link neither `std` nor, unless asked, an allocator.
//!
//! A plain `cargo check` passes even if a dependency links `std`. The probe in `no-std/lib.rs` does
//! not. It sits in a workspace of its own, so that no other crate turns features on.

use std::fs;
use std::process::Command;

use crate::Result;
use crate::steps::run_quietly;
use crate::workspace::{Package, Workspace};

const MANIFEST: &str = r#"[workspace]

[package]
name = "no-std-probe"
edition = "2024"

[lib]
path = "lib.rs"
crate-type = ["staticlib"]

[features]
allocator = []

[profile.dev]
debug = false
panic = "abort"

[dependencies]
"#;

/// Prints nothing, so that it can run beside the tests.
pub(crate) fn prove(workspace: &Workspace) -> Result {
    let declares_no_std = |package: &&Package| {
        let source = fs::read_to_string(package.folder.join("src/lib.rs"));
        source.is_ok_and(|source| source.lines().any(|line| line == "#![no_std]"))
    };
    let all: Vec<&Package> = workspace.packages.iter().filter(declares_no_std).collect();
    // The others always allocate.
    let bare: Vec<&Package> = all.iter().copied().filter(|p| p.has_feature("alloc")).collect();

    run_quietly(probe(workspace, &all, &["alloc", "serde"])?.arg("--features=allocator"))?;
    must_fail(probe(workspace, &all, &["std"])?.arg("--features=allocator"), "E0152")?;

    run_quietly(&mut probe(workspace, &bare, &[])?)?;
    must_fail(&mut probe(workspace, &bare, &["alloc"])?, "no global memory allocator")
}

/// Writes a probe of `packages`, each with those of the `features` that it has.
fn probe(workspace: &Workspace, packages: &[&Package], features: &[&str]) -> Result<Command> {
    let (mut manifest, mut source) =
        (MANIFEST.to_owned(), include_str!("../no-std/lib.rs").to_owned());
    for package in packages {
        let Package { name, folder, .. } = package;
        let features: Vec<_> =
            features.iter().filter(|feature| package.has_feature(feature)).collect();
        manifest += &format!(
            "{name} = {{ path = {folder:?}, default-features = false, features = {features:?} }}\n"
        );
        // A crate that is never named is never linked.
        source += &format!("extern crate {};\n", name.replace('-', "_"));
    }
    let folder = workspace.target.join("no-std");
    fs::create_dir_all(&folder)?;
    fs::write(folder.join("Cargo.toml"), manifest)?;
    fs::write(folder.join("lib.rs"), source)?;
    fs::copy(workspace.root.join("Cargo.lock"), folder.join("Cargo.lock"))?;

    let mut command = workspace.cargo("check --quiet --target-dir");
    command.arg(&workspace.target).current_dir(folder);
    Ok(command)
}

/// A negative control: the probe has to notice what it was given on purpose.
fn must_fail(command: &mut Command, message: &str) -> Result {
    let output = command.output()?;
    let errors = String::from_utf8_lossy(&output.stderr);
    if output.status.success() || !errors.contains(message) {
        return Err(format!("the negative control did not fail with `{message}`\n{errors}").into());
    }
    Ok(())
}
