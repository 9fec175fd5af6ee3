//! `cargo xtask validate` and `cargo xtask bench`.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use crate::steps::{Steps, run};
use crate::workspace::Workspace;
use crate::{Arguments, Result, against, python, setup};

/// Both are `[[bench]]` targets. The names of the first kind start with `validate-`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Programs {
    Validation,
    Benchmarks,
}

pub(crate) fn run_all(workspace: &Workspace, programs: Programs, arguments: &Arguments) -> Result {
    let mut all = Vec::new();
    for package in &workspace.packages {
        for bench in package.benches.iter().filter(|bench| bench.name != against::BENCHMARK) {
            let short = bench.name.strip_prefix("validate-");
            if short.is_some() == (programs == Programs::Validation) {
                all.push((short.unwrap_or(&bench.name), &package.name, bench));
            }
        }
    }
    let (word, sections) =
        arguments.words.split_first().map_or(("", &[][..]), |(word, rest)| (word, rest));
    let is_exact = all.iter().any(|&(name, ..)| name == word);
    let chosen: BTreeMap<_, _> = (all.iter())
        .filter(|(name, package, _)| {
            *name == word || !is_exact && (name.contains(word) || package.contains(word))
        })
        .map(|(name, _, bench)| (name, bench))
        .collect();
    if chosen.is_empty() {
        let names: Vec<&str> = all.iter().map(|&(name, ..)| name).collect();
        return Err(format!("no program matches `{word}`; there are: {}", names.join(", ")).into());
    }

    let mut steps = Steps::default();
    if arguments.setup {
        let lists = [python::FOR_CHECKS, python::FOR_BENCHMARKS];
        let count = if programs == Programs::Benchmarks { 2 } else { 1 };
        steps.step("setup", || setup::install(workspace, &lists[..count]));
    }
    let missing = setup::missing_features(workspace, &mut steps);
    // The same crates and features every time, so that one release build serves every program.
    let features = workspace.features_without(&missing);
    for (name, bench) in chosen {
        if let Some(feature) =
            bench.required_features.iter().find(|name| missing.contains(&name.as_str()))
        {
            steps.skip(name, &format!("the `{feature}` feature"));
            continue;
        }
        let mut command = workspace
            .cargo(&format!("bench --quiet --workspace {features} --bench {} --", bench.name));
        command.args(sections);
        run_program(workspace, name, command, arguments, &mut steps)?;
    }
    steps.finish()
}

/// Runs a benchmark or a validation program as a step, and lists the checks that it left out.
pub(crate) fn run_program(
    workspace: &Workspace,
    name: &str,
    mut command: Command,
    arguments: &Arguments,
    steps: &mut Steps,
) -> Result {
    if let Some(data) = &arguments.data {
        command.arg("--data").arg(data);
    }
    let skip_list = workspace.target.join(format!("skips-{}.txt", std::process::id()));
    fs::write(&skip_list, "")?;
    command.env("MEASURE_SKIP_LIST", &skip_list);
    // Cargo has already said what failed, and its command line is mostly a list of features.
    steps.step(name, || run(&mut command).map_err(|_| "see its output above".into()));
    for line in fs::read_to_string(&skip_list)?.lines() {
        steps.list_skipped(&format!("{name}: {line}"));
    }
    Ok(fs::remove_file(skip_list)?)
}
