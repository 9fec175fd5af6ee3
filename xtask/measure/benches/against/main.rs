//! Two `particle` programs by turns, on the same works. `cargo xtask bench --against REV` builds
//! them and runs this.
//!
//! The arguments are `EARLIER PRESENT [--floors] [SECTION...] [--data DIR]`, of which the first two
//! are the programs' paths. `--floors` says that the earlier one is the release that the floors and
//! goals are stated over. Without it the ratios are only printed.

mod program;
mod works;

use std::process::ExitCode;

use measure::{Outcome, Report, by_turns};
use program::Program;
use works::{Job, WORKS, Work};

const TURNS: usize = 5;
/// The instruction set that the floors are stated for.
const SET_OF_FLOORS: &str = "avx2";
/// The least gain from a second thread.
const TWO_THREADS: f64 = 1.7;
/// Other random numbers change a population or a mean energy by well under this.
const SAME_WORK: f64 = 0.01;

struct Comparison {
    earlier: Program,
    present: Program,
    checks_floors: bool,
}

impl Comparison {
    /// The instruction set that both programs use, unless neither can say. It is an error if they
    /// would use different ones.
    fn instruction_set(&self) -> Outcome<Option<String>> {
        let present = self.present.instruction_set()?;
        let earlier = match self.earlier.instruction_set()? {
            Some(set) => Some(set),
            None => self.present.widest_instruction_set()?,
        };
        if earlier == present {
            return Ok(present);
        }
        let [earlier, present] = [earlier, present].map(|set| set.unwrap_or("its widest".into()));
        Err(format!(
            "the earlier program would use {earlier} and the present one {present}, since one is \
             too old to be held to a set; unset PARTICLE_INSTRUCTION_SET to compare them on the widest"
        )
        .into())
    }

    fn compare(&self, report: &mut Report, work: &Work) -> Outcome {
        let data = match work.job.data().map(|name| report.data(name)) {
            Some(None) => return Ok(()),
            found => found.flatten(),
        };
        let run = |program: &Program, threads| program.run(&work.job, data.as_deref(), threads);
        let mut extents = Vec::new();
        let [earlier, present, on_two] = by_turns(TURNS, || {
            let earlier = run(&self.earlier, 1)?;
            let present = run(&self.present, 1)?;
            extents = Vec::from_iter(present.extent.into_iter().zip(earlier.extent));
            Ok([earlier.rate, present.rate, run(&self.present, 2)?.rate])
        })?;
        for ((name, present), (_, earlier)) in extents {
            report.relative(&format!("the same work: {name}"), present, earlier, SAME_WORK);
        }
        let unit = if let Job::Swarm { .. } = work.job { "real collisions/s" } else { "steps/s" };
        report.rate("the earlier program", earlier, unit);
        report.rate("the present one", present, unit);
        let ratios = [
            ("present over earlier", present / earlier, work.floor, Some(work.goal)),
            ("two threads over one", on_two / present, TWO_THREADS, None),
        ];
        for (name, ratio, floor, goal) in ratios {
            if self.checks_floors {
                report.ratio(name, ratio, floor, goal);
            } else {
                report.rate(name, ratio, "times");
            }
        }
        Ok(())
    }
}

fn main() -> ExitCode {
    let is_release = std::env::args().any(|word| word == "--floors");
    let mut words = std::env::args().skip(1);
    let paths = words.next().zip(words.next()).filter(|(first, _)| !first.starts_with('-'));
    let mut report = Report::new(words);
    let Some((earlier, present)) = paths else {
        report.fail("the arguments", "start with the paths of two `particle` programs");
        return report.finish();
    };
    let [earlier, present] = [earlier, present].map(|path| Program(path.into()));
    let mut comparison = Comparison { earlier, present, checks_floors: false };
    let set = match comparison.instruction_set() {
        Ok(set) => set.unwrap_or("the widest instruction set".into()),
        Err(error) => {
            report.fail("the instruction sets", error);
            return report.finish();
        }
    };
    println!("Both programs use {set}. Each figure is the median of {TURNS} turns.");
    comparison.checks_floors = is_release && set == SET_OF_FLOORS;
    if is_release && !comparison.checks_floors {
        let reason = format!("they are for {SET_OF_FLOORS}, and both programs use {set}");
        report.skip("the floors", &reason);
    }
    for work in &WORKS {
        report.run(work.title, |report| comparison.compare(report, work));
    }
    report.finish()
}
