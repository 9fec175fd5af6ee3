//! The case `cylinder` beside parfis, and how it scales.

use std::process::ExitCode;

use measure::{Outcome, Peer, Report, by_turns, mean_of, on_threads, peak_memory_of};
use particle_sim::{Settings, Simulation};

const MILLION: usize = 1_000_000;
const TURNS: usize = 5;
const INDEXED: &[(&str, &str)] = &[("grid.index", "true")];

fn start(count: usize, keys: &[(&str, &str)]) -> Simulation<f64> {
    let mut settings = Settings::load("cylinder").expect("a built-in case");
    settings.set("particles.count", count).expect("a key of the case");
    for (key, value) in keys {
        settings.set(key, value).expect("a key of the case");
    }
    Simulation::new(&settings).expect("valid settings")
}

/// Seconds per particle-step of the whole run loop, over `steps` steps after the first.
fn cost(threads: usize, count: usize, steps: usize, keys: &[(&str, &str)]) -> f64 {
    on_threads(threads, || {
        let mut run = start(count, keys);
        mean_of(steps, || run.step().expect("a step")) / count as f64
    })
}

fn memory(report: &mut Report) -> Outcome {
    // The small run is kept, or the large one would take over its memory and seem to need less.
    let mut kept = Vec::new();
    for (name, count) in [("1e6", MILLION), ("1e7", 10 * MILLION)] {
        let (run, bytes) = peak_memory_of(|| {
            on_threads(1, || {
                let mut run = start(count, &[]);
                run.advance(5).map(|()| run)
            })
        });
        kept.push(run?);
        match bytes.map(|bytes| bytes as f64 / count as f64) {
            Some(bytes) => report.at_most(&format!("bytes per particle of {name}"), bytes, 60.0),
            None => report.skip("bytes per particle", "needs Linux"),
        }
    }
    Ok(())
}

fn beside_parfis(report: &mut Report) -> Outcome {
    let script = "particle-sim/python/time_parfis.py";
    let Some(parfis) = Peer::from_pypi(report, "parfis", script) else { return Ok(()) };
    let [early, late, plain, indexed] = by_turns(TURNS, || {
        let [count, seconds @ ..] = parfis.numbers::<31>(&["30"])?;
        let mean = |seconds: &[f64]| seconds.iter().sum::<f64>() / (seconds.len() as f64 * count);
        // A hundred steps hold one row of history, so the rate is that of a whole run.
        let [plain, indexed] = [&[], INDEXED].map(|keys| cost(1, count as usize, 100, keys));
        Ok([mean(&seconds[..10]), mean(&seconds[20..]), plain, indexed])
    })?;
    report.rate("cylinder", 1.0 / plain, "particle-steps/s");
    report.rate("cylinder, indexed at every step", 1.0 / indexed, "particle-steps/s");
    // Parfis slows down as its linked lists lose the order of memory.
    for (steps, peer) in [("1 to 10", early), ("21 to 30", late)] {
        report.rate(&format!("parfis, steps {steps}"), 1.0 / peer, "particle-steps/s");
        report.ratio("  cylinder over parfis", peer / plain, 25.0, Some(50.0));
        report.ratio("  indexed at every step, over parfis", peer / indexed, 5.0, None);
    }
    Ok(())
}

fn size(report: &mut Report) -> Outcome {
    for (name, keys, steps) in [("plain", &[][..], 30), ("indexed", INDEXED, 10)] {
        let turn = || Ok([MILLION, 10 * MILLION].map(|count| cost(1, count, steps, keys)));
        let [few, many] = by_turns(TURNS, turn)?;
        report.rate(&format!("{name}, 1e7"), 1.0 / many, "particle-steps/s");
        // A million particles partly fit in the last cache, and ten million do not.
        report.at_most(&format!("{name}: cost per particle, 1e7 over 1e6"), many / few, 1.5);
    }
    Ok(())
}

fn threads(report: &mut Report) -> Outcome {
    let field = &[("field.magnetic", "[0, 0, 0.01]")][..];
    let runs = [
        ("1e6", MILLION, &[][..]),
        ("1e6, indexed", MILLION, INDEXED),
        ("1e6, in a field", MILLION, field),
        ("2e4", 20_000, &[]),
    ];
    for (name, count, keys) in runs {
        let steps = 30 * MILLION / count;
        let turn = || Ok([1, 2].map(|threads| cost(threads, count, steps, keys)));
        let [one, two] = by_turns(TURNS, turn)?;
        report.rate(&format!("{name}, one thread"), 1.0 / one, "particle-steps/s");
        report.ratio(&format!("{name}: two threads over one"), one / two, 1.0, None);
    }
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    report.run("Cylinder: memory while stepping", memory);
    report.run("Cylinder beside parfis, one thread", beside_parfis);
    report.run("Cylinder: from 1e6 to 1e7 particles", size);
    report.run("Cylinder: two threads", threads);
    report.finish()
}
