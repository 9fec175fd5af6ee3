//! The presets `evrard` and `sedov`.

use std::error::Error;

use measure::Report;
use particle_sim::{Settings, Simulation};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

/// At t = 0.8: the name, the value from 1,000 spherical shells, and that of SWIFT with 30,000 particles.
const EVRARD: [(&str, f64, f64); 3] = [
    ("kinetic_energy", 0.413, 0.373),
    ("thermal_energy", 0.468, 0.418),
    ("potential_energy", -1.497, -1.404),
];
/// R over (E t^2 / rho)^(1/5), for gamma = 5/3.
const SEDOV: f64 = 1.151_666_4;

fn run(case: &str, keys: &str) -> Outcome<Simulation<f64>> {
    let mut settings = Settings::load(case)?;
    for (key, value) in keys.split_whitespace().filter_map(|pair| pair.split_once('=')) {
        settings.set(key, value)?;
    }
    let mut run = Simulation::new(&settings)?;
    while !run.is_finished() {
        run.step()?;
    }
    Ok(run)
}

fn worst_energy_error(run: &Simulation<f64>) -> Outcome<f64> {
    Ok(run.history()?.column("energy_error").into_iter().fold(0.0, f64::max))
}

fn evrard(report: &mut Report) -> Outcome {
    let run = run("evrard", "run.end_time=1.5")?;
    let history = run.history()?;
    for (name, reference, swift) in EVRARD {
        let row = history.series(name).into_iter().find(|(time, _)| (time - 0.8).abs() < 1e-9);
        let (_, value) = row.ok_or("no step ends at 0.8")?;
        report.absolute(
            &format!("{name} at 0.8, as near as SWIFT's"),
            value,
            reference,
            (swift - reference).abs(),
        );
    }
    report.at_most(
        "the worst error of the energy, through the bounce",
        worst_energy_error(&run)?,
        5e-3,
    );
    Ok(())
}

fn sedov(report: &mut Report) -> Outcome {
    for (energy, time) in [(1.0_f64, 0.05_f64), (300.0, 0.002)] {
        let keys =
            format!("blast.energy={energy} run.end_time={time} run.max_time_step={}", 0.1 * time);
        let run = run("sedov", &keys)?;
        let radius = run.summary()?.metrics.get("shock_radius").unwrap_or(f64::NAN);
        let exact = SEDOV * (energy * run.time() * run.time()).powf(0.2);
        report.relative(&format!("shock_radius, E = {energy}"), radius, exact, 0.03);
        report.at_most("the worst error of the energy", worst_energy_error(&run)?, 0.01);
    }
    let unlimited = run("sedov", "scheme.limiter=false")?;
    report.at_least(
        "the same without the limiter, which must fail",
        worst_energy_error(&unlimited)?,
        0.01,
    );
    Ok(())
}

fn main() -> std::process::ExitCode {
    let mut report = Report::from_args();
    if report.section("evrard") {
        evrard(&mut report).unwrap_or_else(|error| report.fail("the run", error));
    }
    if report.section("sedov") {
        sedov(&mut report).unwrap_or_else(|error| report.fail("the runs", error));
    }
    report.finish()
}
