//! What the sinks cost in a step of `cloud`, and how a step grows with the number of gas particles.

use std::error::Error;

use measure::{Report, timed};
use particle_core::random::Key;
use particle_core::{MASS_COLUMN, Vec3};
use particle_sim::{Settings, Simulation};

const COUNTS: [u64; 3] = [10_000, 100_000, 1_000_000];

fn sink_seconds(cloud: &Simulation<f64>) -> f64 {
    cloud.timings().get("sinks").unwrap_or(f64::NAN)
}

/// The default cloud at its start, with sinks of 5 solar masses at random places inside it.
fn cloud_with_sinks(count: u64, sinks: u64) -> Result<Simulation<f64>, Box<dyn Error>> {
    let mut settings = Settings::load("cloud")?;
    settings.set("particles.count", count)?;
    let mut cloud = Simulation::new(&settings)?;
    cloud.edit("sinks", |store| {
        for mut stream in (0..sinks).map(|id| Key::new(0).stream(id)) {
            let offset = stream.isotropic::<f64>() * (3.0 * stream.uniform::<f64>().cbrt());
            store.insert(Vec3::from([15.0; 3]) + offset, stream.maxwellian(1.0))?;
        }
        store.values_mut(MASS_COLUMN).map(|masses| masses.fill(5.0))
    })??;
    Ok(cloud)
}

/// The shortest of some steps, and the sinks' share of them all.
///
/// The first step is left out: it allocates, and clears the gas from inside the new sinks.
fn time_steps(count: u64, sinks: u64) -> Result<(f64, f64), Box<dyn Error>> {
    let mut cloud = cloud_with_sinks(count, sinks)?;
    cloud.step()?;
    let (before, mut shortest, mut total) = (sink_seconds(&cloud), f64::INFINITY, 0.0);
    for _ in 0..(500_000 / count).clamp(3, 10) {
        let (stepped, seconds) = timed(|| cloud.step());
        stepped?;
        (shortest, total) = (shortest.min(seconds), total + seconds);
    }
    Ok((shortest, (sink_seconds(&cloud) - before) / total))
}

fn growth(report: &mut Report, sinks: u64) -> Result<(), Box<dyn Error>> {
    let mut first = None;
    for count in COUNTS {
        let (seconds, share) = time_steps(count, sinks)?;
        report.rate(&format!("a step of {count} gas particles"), 1e3 * seconds, "ms");
        report.at_most("the sinks' share of it", share, 0.1);
        let scaled = seconds / (count as f64 * (count as f64).ln());
        match first {
            Some(first) => report.at_most("its growth over that of N log N", scaled / first, 1.0),
            None => first = Some(scaled),
        }
    }
    Ok(())
}

/// The sinks' seconds in the first steps of a cloud with this many sinks. Their accretion spheres
/// fill the same part of it whatever their number, so each has as many neighbours.
fn seconds_of_sinks(sinks: u64) -> Result<f64, Box<dyn Error>> {
    let mut cloud = cloud_with_sinks(sinks, sinks)?;
    cloud.advance(3)?;
    Ok(sink_seconds(&cloud))
}

fn many_sinks(report: &mut Report) -> Result<(), Box<dyn Error>> {
    let (mut few, mut many) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..3 {
        few = few.min(seconds_of_sinks(16_000)?);
        many = many.min(seconds_of_sinks(160_000)?);
    }
    report.rate("the sinks' part of a step with 16,000", 1e3 * few / 3.0, "ms");
    // Sorting makes it N log N, which is 12.4 times, and the larger run leaves the cache.
    report.at_most("the cost of ten times as many", many / few, 15.0);
    Ok(())
}

fn whole_run(report: &mut Report) -> Result<(), Box<dyn Error>> {
    let mut cloud = Simulation::new(&Settings::load("cloud")?)?;
    while !cloud.is_finished() {
        cloud.step()?;
    }
    let summary = cloud.summary()?;
    report.rate("the whole run", summary.seconds, "s");
    report.at_most("the sinks' share", sink_seconds(&cloud) / summary.seconds, 0.1);
    report.rate("speed", summary.particle_steps as f64 / summary.seconds, "particle-steps/s");
    Ok(())
}

fn main() -> std::process::ExitCode {
    let mut report = Report::from_args();
    for (title, sinks) in [("cloud with one sink", 1), ("cloud with a thousand sinks", 1000)] {
        if report.section(title) {
            growth(&mut report, sinks).unwrap_or_else(|error| report.fail(title, error));
        }
    }
    if report.section("cloud with many sinks") {
        many_sinks(&mut report).unwrap_or_else(|error| report.fail("the runs", error));
    }
    if report.section("cloud, the default run") {
        whole_run(&mut report).unwrap_or_else(|error| report.fail("the run", error));
    }
    report.finish()
}
