//! The variable that holds a process to an instruction set.

use std::env;

use measure::rerun_test_with;
use particle_core::Lanes;
use particle_core::lanes::{InstructionSet, Kernel, dispatch};

const VARIABLE: &str = "PARTICLE_INSTRUCTION_SET";
/// The lanes of `f64` in each set.
const WIDTHS: [(&str, usize); 4] = [("scalar", 1), ("neon", 2), ("avx2", 4), ("avx512", 8)];

struct Width;

impl Kernel<f64> for Width {
    type Output = usize;

    fn run<L: Lanes<Real = f64>>(self) -> usize {
        L::WIDTH
    }
}

fn is_available(name: &str) -> bool {
    InstructionSet::available().any(|set| set.to_string() == name)
}

fn check_this_process(value: &str) {
    let widest = WIDTHS.into_iter().rfind(|(name, _)| is_available(name)).unwrap();
    let named = WIDTHS.into_iter().find(|&(name, _)| name == value && is_available(name));
    let (_, expected) = named.unwrap_or(widest);
    assert_eq!(dispatch(Width), expected);
    assert_eq!(std::thread::spawn(|| dispatch(Width)).join().unwrap(), expected);
    assert_eq!(InstructionSet::from_environment().is_ok(), named.is_some() || value.is_empty());

    assert!(InstructionSet::Scalar.use_on_this_thread());
    assert_eq!(dispatch(Width), 1);
}

#[test]
fn the_variable_holds_every_thread_and_a_bad_value_gets_one_warning() {
    if let Ok(value) = env::var(VARIABLE) {
        return check_this_process(&value);
    }
    assert_eq!(rerun_test_with(VARIABLE, ""), "");
    for (name, _) in WIDTHS {
        let warnings = rerun_test_with(VARIABLE, name);
        let lacks = format!("{VARIABLE} is `{name}`, which this processor lacks");
        assert_eq!(warnings.matches(&lacks).count(), usize::from(!is_available(name)));
    }
    let warning = rerun_test_with(VARIABLE, "sse9");
    assert!(warning.contains("`sse9`, which is no instruction set"), "{warning}");
    assert!(warning.contains("choose from scalar"), "{warning}");
}
