//! The dust cases against exact solutions, linear theory and published runs.

use std::process::ExitCode;

use measure::Report;
use particle_sim::{Backend, Settings, Simulation, Summary};

fn run(case: &str, keys: &[(&str, String)]) -> Summary {
    run_on(&Backend::default(), case, keys)
}

fn run_on(backend: &Backend, case: &str, keys: &[(&str, String)]) -> Summary {
    let mut settings = Settings::load(case).unwrap();
    keys.iter().for_each(|(key, value)| _ = settings.set(key, value).unwrap());
    measure::on_threads(rayon::current_num_threads(), || {
        let mut simulation = Simulation::<f64>::new(&settings).unwrap();
        simulation.use_backend(backend).unwrap();
        while !simulation.is_finished() {
            simulation.step().unwrap();
        }
        simulation.summary().unwrap()
    })
}

fn metric(summary: &Summary, name: &str) -> f64 {
    summary.metrics.get(name).unwrap()
}

fn dustybox(report: &mut Report) {
    for ratio in [0.01, 0.1, 1.0, 10.0, 100.0, 1000.0] {
        let summary = run("dustybox", &[("dust.to_gas", ratio.to_string())]);
        // Second order: (rate x step)^2 / 30 for the fastest rate that is not stiff, 11.
        report.at_most(
            &format!("dust-to-gas {ratio}: velocity error"),
            metric(&summary, "velocity_error"),
            4e-4,
        );
    }
}

fn dustywave(report: &mut Report) {
    let four = ("[0.1, 0.215443, 0.464159, 1]", "[0.1, 0.233333, 0.366667, 0.5]");
    for (name, (times, ratios), damping, frequency) in [
        ("one species", ("0.4", "2.24"), 1.915_896, 4.410_541),
        ("four species", four, 0.912_413, 5.493_799),
    ] {
        let summary = run(
            "dustywave",
            &[("dust.stopping_time", times.into()), ("dust.to_gas", ratios.into())],
        );
        // Second order in time: (lambda h)^2 = 1e-3.
        report.relative(
            &format!("{name}: damping"),
            metric(&summary, "damping_rate"),
            damping,
            1e-3,
        );
        report.relative(
            &format!("{name}: frequency"),
            metric(&summary, "frequency"),
            frequency,
            1e-3,
        );
    }
}

/// A mode of the streaming instability: its name; its Stokes number, dust-to-gas ratio and
/// wavenumber; its growth rate in the literature; the cells to run it with; and the cells from
/// which the dust density, and then all eight fields, must be within 5%.
type Mode = (&'static str, [&'static str; 3], f64, &'static [usize], [usize; 2]);

const MODES: [Mode; 5] = [
    ("linA", ["0.1", "3", "30"], 0.419_009_1, &[8, 16, 32, 64], [16, 16]),
    ("linB", ["0.1", "0.2", "6"], 0.015_486_2, &[8, 16, 32, 64], [16, 32]),
    ("linC", ["0.01", "2", "1500"], 0.598_069, &[8, 16, 32, 64], [32, 64]),
    ("linD", ["0.001", "2", "2000"], 0.315_437, &[8, 16, 32, 64], [32, 64]),
    ("two species", ["[0.0425, 0.1]", "[1, 0.5]", "50"], 0.302_726_3, &[16, 32], [16, 32]),
];

fn converge(report: &mut Report, (_, values, growth, resolutions, resolved): Mode) {
    for &cells in resolutions {
        let names = ["dust.stokes", "dust.to_gas", "mode.wavenumber"];
        let mut keys: Vec<_> = names.into_iter().zip(values.map(String::from)).collect();
        keys.push(("grid.cells", cells.to_string()));
        let summary = run("streaming-linear", &keys);
        let error = |rate: f64| 100.0 * (rate / growth - 1.0);
        let worst = summary
            .metrics
            .iter()
            .map(|(_, rate)| error(rate))
            .max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let density = error(metric(&summary, "growth_rates.dust_density"));
        let rows = [("dust density", density), ("worst of 8 fields", worst.unwrap())];
        for ((name, percent), resolved) in rows.into_iter().zip(resolved) {
            let name = format!("{cells} cells: {name}, error in %");
            if cells >= resolved {
                report.absolute(&name, percent, 0.0, 5.0);
            } else {
                report.rate(&name, percent, "");
            }
        }
    }
}

/// The velocities of run AB in Baronett, Yang and Zhu (2024), on 2048 cells along each axis.
const PUBLISHED: [(&str, f64); 6] = [
    ("dust_drift", -0.11),
    ("dust_sigma_x", 0.17),
    ("dust_sigma_z", 0.13),
    ("gas_drift", 0.11),
    ("gas_sigma_x", 0.21),
    ("gas_sigma_z", 0.15),
];

fn run_ab(backend: &Backend, cells: usize) -> Summary {
    let keys = [("grid.cells", cells.to_string()), ("output.history_every", "100".into())];
    run_on(backend, "streaming", &keys)
}

fn check_clumps_and_books(report: &mut Report, summary: &Summary) {
    // Noise alone gives a peak below 2 and a dispersion of 0.1.
    report.at_least("peak dust density", metric(summary, "dust_density_max"), 5.0);
    report.at_least("dispersion of the dust density", metric(summary, "dust_density_sigma"), 0.5);
    report.at_most("momentum residual", summary.residuals.get("momentum").unwrap(), 1e-12);
}

fn saturated(report: &mut Report) {
    let summary = run_ab(&Backend::default(), 128);
    check_clumps_and_books(report, &summary);
    for (name, published) in PUBLISHED {
        // Bai and Stone (2010) find transport good to 20% at twice this resolution.
        report.relative(name, metric(&summary, name), published, 0.3);
    }
}

/// A software adapter can afford only 64 cells, which are too few for the published velocities. So
/// the reference is the CPU on the same grid.
fn saturated_on_gpu(report: &mut Report, gpu: &Backend) {
    let reference = run_ab(&Backend::default(), 64);
    let summary = run_ab(gpu, 64);
    check_clumps_and_books(report, &summary);
    for (name, _) in PUBLISHED {
        // The flow is chaotic, so two runs differ as two seeds do: by up to 7% in the rms.
        report.relative(name, metric(&summary, name), metric(&reference, name), 0.2);
    }
    if let Some(bytes) = summary.device_bytes_per_step {
        report.rate("crossing in a step", bytes, "bytes");
    }
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    if report.section("dustybox") {
        dustybox(&mut report);
    }
    if report.section("dustywave") {
        dustywave(&mut report);
    }
    for mode in MODES {
        if report.section(&format!("streaming-linear, {}", mode.0)) {
            converge(&mut report, mode);
        }
    }
    if report.section("streaming, nonlinear run AB") {
        saturated(&mut report);
    }
    if report.section("streaming on the GPU") {
        match Backend::gpu() {
            Ok(gpu) => saturated_on_gpu(&mut report, &gpu),
            Err(error) => report.skip("run AB", &error.to_string()),
        }
    }
    report.finish()
}
