//! The variable that holds a run to an instruction set.

use particle_core::lanes::InstructionSet;
use particle_sim::{Settings, Simulation};

use crate::{expect, particle, results};

const VARIABLE: &str = "PARTICLE_INSTRUCTION_SET";
const RUN: &str = "run nbody --set particles.count=50 --set run.steps=3 --out out --overwrite";
const REFUSAL: &str = "PARTICLE_INSTRUCTION_SET is `sse9`, which is no instruction set";

#[test]
fn the_summary_names_the_set_and_nothing_else_changes() {
    let folder = tempfile::tempdir().unwrap();
    let run = |set: InstructionSet| {
        let mut command = particle(folder.path(), RUN);
        command.env(VARIABLE, set.to_string());
        expect(0, command);
        let (mut summary, history) = results(&folder.path().join("out"));
        assert_eq!(summary["instruction_set"].take(), set.to_string());
        (summary, history)
    };
    let expected = run(InstructionSet::Scalar);
    InstructionSet::available().skip(1).for_each(|set| assert_eq!(run(set), expected));
}

#[test]
fn the_commands_refuse_an_unknown_set() {
    let folder = tempfile::tempdir().unwrap();
    for arguments in [RUN, "swarm --gas reid-ramp --field 12 --out out"] {
        let mut command = particle(folder.path(), arguments);
        command.env(VARIABLE, "sse9");
        let (_, stderr) = expect(2, command);
        assert!(stderr.starts_with(&format!("error: {REFUSAL}")), "{stderr}");
    }
    assert!(!folder.path().join("out").exists());
}

#[test]
fn the_library_refuses_an_unknown_set() {
    if std::env::var(VARIABLE).is_ok_and(|value| value == "sse9") {
        let error = Simulation::<f64>::new(&Settings::load("nbody").unwrap()).unwrap_err();
        assert!(error.to_string().starts_with(REFUSAL), "{error}");
    } else {
        measure::rerun_test_with(VARIABLE, "sse9");
    }
}
