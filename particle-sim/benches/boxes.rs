//! `stratified` beside Athena, and the shares of self-gravity and of sinks in a step. One thread.

#[path = "peers/athena.rs"]
mod athena;

use std::process::ExitCode;

use athena::{Sheet, Until};
use measure::{Outcome, Peer, Report, by_turns, on_threads, timed};
use particle_core::random::Key;
use particle_core::{MASS_COLUMN, Particles, Vec3};
use particle_sim::{Settings, Simulation};

/// Holds the path of Athena's C version, built for its problem `par_strat2d`.
const VARIABLE: &str = "PARTICLE_ATHENA_STRATIFIED";
/// The time, in 1/Omega, that each code follows the layer for in a turn.
const SPAN: f64 = 2.0;

/// The defaults of `stratified`.
const LAYER: Sheet = Sheet {
    cells: 64,
    size: 0.2,
    particle: "parnumgrid=4096 tshuf=2000",
    problem: "tsmin=0.3 tsmax=0.3 tscrit=0.01 hparmin=0.025 hparmax=0.025 mratio=0.02 vsc1=0.05 \
              ipert=0",
};

fn simulation(case: &str, keys: &str) -> Outcome<Simulation<f64>> {
    let mut settings = Settings::load(case)?;
    for (key, value) in keys.split_whitespace().filter_map(|pair| pair.split_once('=')) {
        settings.set(key, value)?;
    }
    Ok(Simulation::new(&settings)?)
}

fn stratified_seconds() -> Outcome<f64> {
    let mut run = simulation("stratified", &format!("run.end_time={SPAN}"))?;
    let finish = || {
        while !run.is_finished() {
            run.step()?;
        }
        Ok::<_, particle_sim::Error>(())
    };
    let (done, seconds) = on_threads(1, || timed(finish));
    Ok(done.map(|()| seconds)?)
}

fn beside_athena(report: &mut Report) -> Outcome {
    let Some(athena) = Peer::built(report, "Athena", VARIABLE) else {
        report.rate("stratified", stratified_seconds()? / SPAN, "s for a time of 1/Omega");
        return Ok(());
    };
    let [theirs, ours] = by_turns(5, || {
        let theirs = LAYER.run(&athena, Until::Time(SPAN))?;
        Ok([theirs.seconds / theirs.time, stratified_seconds()? / SPAN])
    })?;
    report.rate("Athena", theirs, "s for a time of 1/Omega");
    report.rate("stratified", ours, "s for a time of 1/Omega");
    report.ratio("stratified over Athena", theirs / ours, 8.0, None);
    Ok(())
}

/// The part of a step of the second run that the first does without, in turns of so many `steps`.
fn share(report: &Report, runs: [Simulation<f64>; 2], steps: u64, turns: usize) -> Outcome<f64> {
    let step = |run: &mut Simulation<f64>| {
        let (done, seconds) = on_threads(1, || timed(|| run.advance(steps)));
        done.map(|()| seconds / steps as f64)
    };
    let [mut first, mut second] = runs;
    let [without, with] = by_turns(turns, || Ok([step(&mut first)?, step(&mut second)?]))?;
    report.rate("a step without", without, "s");
    report.rate("a step with", with, "s");
    Ok(1.0 - without / with)
}

fn self_gravity(report: &mut Report) -> Outcome {
    let [off, on] =
        ["gravity.start=1e9", "gravity.start=0"].map(|key| simulation("planetesimals", key));
    // Each turn has four searches for clumps.
    let share = share(report, [off?, on?], 64, 8)?;
    report.at_most("share of self-gravity", share, 1.0 / 3.0);
    Ok(())
}

fn sinks(report: &mut Report) -> Outcome {
    const COUNT: usize = 1000;
    let keys = "grid.cells=128 gravity.constant=1 sink.merge_radius=0 output.history_every=1000";
    let mut with_sinks = simulation("box", keys)?;
    let scatter = |sinks: &mut Particles<f64>| {
        for id in 0..COUNT as u64 {
            let mut stream = Key::new(1).stream(id);
            sinks.insert(Vec3::from_fn(|_| stream.uniform::<f64>() - 0.5), Vec3::zero())?;
        }
        // Together they weigh as much as the gas.
        sinks.values_mut(MASS_COLUMN).map(|masses| masses.fill(1.0 / COUNT as f64))
    };
    with_sinks.edit("sinks", scatter)??;
    let share = share(report, [simulation("box", keys)?, with_sinks], 1, 12)?;
    report.at_most("share of the sinks", share, 0.2);
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    report.run("stratified, beside Athena", beside_athena);
    report.run("self-gravity in planetesimals", self_gravity);
    report.run("1,000 sinks in 128^3 cells", sinks);
    report.finish()
}
