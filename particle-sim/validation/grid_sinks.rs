//! Sinks on a grid, against the solutions of Shu and Bondi, and the Boss-Bodenheimer binary.

use std::process::ExitCode;

use measure::Report;
use particle_sim::{Backend, Settings, Simulation};

/// e^(3/2) / 4.
const BONDI: f64 = 1.120_422_267_6;
/// The error that a sink's rate may have.
const TOLERANCE: f64 = 0.05;
/// A rounding in each of a thousand steps.
const ROUND_OFF: f64 = 2e-13;
/// The Bondi radii to run on 32^3 cells, in cells. Up to about one cell, and in the wind, the sink
/// accretes by the formula that it is compared with, so those runs check only its coding.
const RADII: [f64; 11] = [0.01, 0.09, 0.3, 1.0, 2.0, 3.0, 4.0, 5.0, 7.0, 10.5, 16.0];

/// Runs on one back end, and the residuals of those since the books were last checked.
#[derive(Default)]
struct Runs {
    backend: Backend,
    residuals: Vec<f64>,
}

impl Runs {
    /// Runs a case to its end.
    fn run(&mut self, case: &str, keys: &[(&str, f64)]) -> Simulation<f64> {
        let mut settings = Settings::load(case).unwrap();
        keys.iter().for_each(|(key, value)| _ = settings.set(key, value).unwrap());
        let mut simulation = Simulation::new(&settings).unwrap();
        simulation.use_backend(&self.backend).unwrap();
        while !simulation.is_finished() {
            simulation.step().unwrap();
        }
        let summary = simulation.summary().unwrap();
        self.residuals.extend(summary.residuals.iter().map(|(_, value)| value));
        simulation
    }

    fn rate(&mut self, case: &str, keys: &[(&str, f64)]) -> f64 {
        self.run(case, keys).summary().unwrap().metrics.get("accretion_rate").unwrap()
    }

    fn check_books(&mut self, report: &mut Report) {
        let largest = self.residuals.drain(..).fold(0.0, f64::max);
        report.at_most("largest residual of mass or momentum", largest, ROUND_OFF);
    }

    fn bondi_at_rest(&mut self, report: &mut Report, cells: f64, radii: &[f64]) {
        for &radius in radii {
            let rate = self.rate("bondi", &[("sink.bondi_radius", radius), ("grid.cells", cells)]);
            report.relative(&format!("Bondi radius {radius} cells"), rate, BONDI, TOLERANCE);
        }
        self.check_books(report);
    }

    fn bondi_in_a_wind(&mut self, report: &mut Report) {
        for mach in [0.5_f64, 3.0] {
            let keys = [("sink.bondi_radius", 0.09), ("gas.mach", mach), ("run.end_time", 20.0)];
            let expected = BONDI.hypot(mach) / (1.0 + mach * mach).powi(2);
            report.relative(
                &format!("Mach {mach}"),
                self.rate("bondi", &keys),
                expected,
                TOLERANCE,
            );
        }
        self.check_books(report);
    }
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    let mut runs = Runs::default();
    if report.section("Shu's collapse, 64^3 cells: rate in c^3/G") {
        for (a, expected) in [(3.0, 3.186), (4.0, 5.591)] {
            let measured = runs.rate("shu", &[("cloud.overdensity", a)]);
            report.relative(&format!("A = {a}"), measured, expected, TOLERANCE);
        }
        runs.check_books(&mut report);
    }
    if report.section("Bondi accretion from a uniform start, 32^3 cells") {
        runs.bondi_at_rest(&mut report, 32.0, &RADII);
    }
    if report.section("Bondi accretion with the faces further off, 64^3 cells") {
        runs.bondi_at_rest(&mut report, 64.0, &[4.0, 12.0]);
    }
    if report.section("A small sink in a wind, against the Bondi-Hoyle formula") {
        runs.bondi_in_a_wind(&mut report);
    }
    if report.section("On the GPU, 32^3 cells: in a wind, and at rest") {
        match Backend::gpu() {
            Ok(backend) => {
                let mut runs = Runs { backend, ..Runs::default() };
                runs.bondi_in_a_wind(&mut report);
                runs.bondi_at_rest(&mut report, 32.0, &RADII);
            }
            Err(error) => report.skip("Bondi accretion", &error.to_string()),
        }
    }
    if report.section("Boss-Bodenheimer cloud, 48^3 cells") {
        let simulation = runs.run("boss-bodenheimer", &[]);
        let sinks = simulation.stores()[0];
        report.equal("sinks", sinks.len(), 2);
        if let Ok(&[first, second]) = sinks.values::<f64>("mass") {
            // The cloud looks the same after half a turn; only round-off, amplified, breaks that.
            report.relative("mass of one over that of the other", first / second, 1.0, 1e-6);
            report.rate("mass of each", first, "Msun");
            let (x, v) =
                (sinks.position(0) - sinks.position(1), sinks.velocity(0) - sinks.velocity(1));
            report.rate("separation", x.norm(), "au");
            // G is 4 pi^2 in these units.
            let binding = 4.0 * std::f64::consts::PI.powi(2) * (first + second) / x.norm();
            report.at_most(
                "kinetic over binding energy of the pair",
                0.5 * v.norm_squared() / binding,
                1.0,
            );
        }
        runs.check_books(&mut report);
    }
    report.finish()
}
