//! The keys that may change between steps.
//!
//! Each sets a drive or a force and nothing else: no first state, unit, weight or time step.

/// The cases, or all if none is listed, and the key with `*` for the number of an entry.
const DRIVES: [(&[&str], &str); 11] = [
    (&[], "electrodes.voltage"),
    (&[], "electrodes.bias"),
    (&[], "electrodes.*.bias"),
    (&[], "electrodes.*.harmonics.*.amplitude"),
    (&[], "electrodes.*.harmonics.*.phase"),
    (&[], "emitters.*.current_density"),
    (&[], "field.electric"),
    (&[], "field.magnetic"),
    (&[], "field.coils.*.current"),
    (&["box", "turbulence"], "driving.mach"),
    (&["box"], "disc.headwind"),
];

fn of_case(case: &str) -> impl Iterator<Item = &'static str> {
    DRIVES
        .iter()
        .filter(move |(cases, _)| cases.is_empty() || cases.contains(&case))
        .map(|(_, key)| *key)
}

pub(super) fn is_drive(case: &str, key: &str) -> bool {
    let parts = key.split('.').map(|part| if part.parse::<usize>().is_ok() { "*" } else { part });
    let pattern = parts.collect::<Vec<_>>().join(".");
    of_case(case).any(|own| own == pattern)
}

pub(super) fn refusal(case: &str, keys: &[String]) -> String {
    format!(
        "{} cannot change in a run. These can, where the case has them: {}, run.steps, \
         run.end_time, particles.limit and output.*",
        keys.join(", "),
        of_case(case).collect::<Vec<_>>().join(", ")
    )
}
