//! The crates, features and targets that Cargo reports, so that new ones need no entry here.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::Result;

#[derive(Debug)]
pub(crate) struct Workspace {
    pub(crate) root: PathBuf,
    pub(crate) target: PathBuf,
    pub(crate) packages: Vec<Package>,
}

#[derive(Debug)]
pub(crate) struct Package {
    pub(crate) name: String,
    pub(crate) folder: PathBuf,
    /// Every feature but `default`, with what it turns on.
    pub(crate) features: BTreeMap<String, Vec<String>>,
    pub(crate) benches: Vec<Bench>,
}

/// A `[[bench]]` target: a benchmark or a validation program.
#[derive(Debug)]
pub(crate) struct Bench {
    pub(crate) name: String,
    pub(crate) required_features: Vec<String>,
}

impl Workspace {
    pub(crate) fn load() -> Result<Self> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().ok_or("xtask has no parent")?;
        let mut workspace =
            Self { root: root.into(), target: PathBuf::new(), packages: Vec::new() };
        let mut command = workspace.cargo("metadata --no-deps --format-version 1");
        let metadata: Value =
            serde_json::from_slice(&command.stderr(Stdio::inherit()).output()?.stdout)?;
        workspace.target = text(&metadata["target_directory"]).into();
        workspace.packages = items(&metadata["packages"]).map(Package::from_metadata).collect();
        Ok(workspace)
    }

    /// The crates that Rust users depend on.
    pub(crate) fn libraries(&self) -> impl Iterator<Item = &Package> {
        let is_binding = |name: &str| ["particle-c", "particle-py"].contains(&name);
        self.packages
            .iter()
            .filter(move |p| p.name.starts_with("particle-") && !is_binding(&p.name))
    }

    /// A program that starts in the root of the workspace.
    pub(crate) fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.root);
        // `cargo run` sets these for xtask. A build script that watches one would run again, and
        // rebuild its crate, whenever Cargo is called by turns from here and from a shell.
        for (name, _) in std::env::vars_os() {
            if name.to_str().is_some_and(|name| {
                name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_")
            }) {
                command.env_remove(name);
            }
        }
        command
    }

    /// Cargo, with these arguments.
    pub(crate) fn cargo(&self, args: &str) -> Command {
        let mut command = self.command(std::env::var_os("CARGO").unwrap_or("cargo".into()));
        command.args(args.split_whitespace());
        command
    }

    /// A `--features` argument with every feature of every crate, except the `missing` ones.
    pub(crate) fn features_without(&self, missing: &[&str]) -> String {
        let features = self.packages.iter().flat_map(|package| {
            let usable = package.features.keys().filter(|name| !missing.contains(&name.as_str()));
            usable.map(|feature| format!("{}/{feature}", package.name))
        });
        format!("--features={}", features.collect::<Vec<_>>().join(","))
    }
}

impl Package {
    pub(crate) fn from_metadata(package: &Value) -> Self {
        let features = package["features"].as_object().into_iter().flatten();
        let features = features.filter(|(name, _)| *name != "default");
        let benches = items(&package["targets"]).filter(|target| target["kind"][0] == "bench");
        let bench = |target: &Value| Bench {
            name: text(&target["name"]),
            required_features: items(&target["required-features"]).map(text).collect(),
        };
        Self {
            name: text(&package["name"]),
            folder: PathBuf::from(text(&package["manifest_path"])).with_file_name(""),
            features: features
                .map(|(name, on)| (name.clone(), items(on).map(text).collect()))
                .collect(),
            benches: benches.map(bench).collect(),
        }
    }

    pub(crate) fn has_feature(&self, feature: &str) -> bool {
        self.features.contains_key(feature)
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().into()
}
