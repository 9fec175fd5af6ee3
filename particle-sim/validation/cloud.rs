//! The default `cloud`: its books, and block steps against one step for all.

#[path = "../tests/cloud/books.rs"]
mod books;

use measure::Report;
use particle_sim::Simulation;

const SEEDS: u64 = 5;

/// The mass in sinks and stars at the end. For the first seed it also checks the books.
fn run(report: &mut Report, block_steps: bool, seed: u64) -> f64 {
    // One step for all ends within a short step of this, and block steps end on it.
    let mut settings = books::settings(&[("run.end_time", "1.16")]);
    settings.set("run.block_steps", block_steps).expect("the key is there");
    settings.set("run.seed", seed).expect("the key is there");
    let mut cloud = Simulation::<f64>::new(&settings).expect("the defaults are valid");
    let gas_at_start = cloud.stores()[0].len() as u64;
    books::finish(&mut cloud);
    let summary = cloud.summary().expect("the run is whole");
    let metric = |name: &str| summary.metrics.get(name).unwrap_or(0.0);
    if seed == 1 {
        for (name, residual) in summary.residuals.iter() {
            // A rounding in each step.
            report.at_most(
                &format!("residual of {name}"),
                residual,
                summary.steps as f64 * f64::EPSILON,
            );
        }
        for (name, reported, held) in books::counts(&cloud, gas_at_start) {
            report.equal(&format!("{name} by the stores' columns"), held, reported);
        }
        for name in ["sinks", "stars"] {
            report.at_least(name, metric(name), 1.0);
        }
    }
    let mass = metric("sink_mass") + metric("star_mass");
    report.rate(
        &format!("seed {seed}, block_steps = {block_steps}"),
        mass,
        "solar masses in sinks and stars",
    );
    mass
}

fn main() -> std::process::ExitCode {
    let mut report = Report::from_args();
    if report.section("cloud: collapse to sinks and stars") {
        let [one, blocks] = [false, true].map(|block_steps| {
            Vec::from_iter((1..=SEEDS).map(|seed| run(&mut report, block_steps, seed)))
        });
        let mean = |masses: &[f64]| masses.iter().sum::<f64>() / SEEDS as f64;
        let squares: f64 = one.iter().map(|mass| (mass - mean(&one)).powi(2)).sum();
        let scatter = (squares / (SEEDS - 1) as f64).sqrt();
        report.absolute(
            "the mean with block steps, within the scatter of one step",
            mean(&blocks),
            mean(&one),
            scatter,
        );
    }
    report.finish()
}
