//! The swarm solver against published benchmarks and exact solutions.

use std::process::ExitCode;

use measure::Report;
use particle_collisions::read::{Catalog, Selection, Source};
use particle_collisions::{Estimate, Mixture, ModelGas, Swarm, Transport};
use particle_core::constants::{
    ATOMIC_MASS, BOLTZMANN, ELECTRON_MASS, ELEMENTARY_CHARGE, TOWNSEND,
};

/// The published values of energy and drift, and of diffusion, differ by about this much.
const FIRST: f64 = 0.005;
const SECOND: f64 = 0.02;
/// A run's own error is a tenth of those.
const TOLERANCE: f64 = 5e-4;

type Quantity = (&'static str, fn(&Transport) -> Estimate);

const ENERGY: Quantity = ("energy, eV", |t| t.mean_energy_ev);
const DRIFT: Quantity = ("flux drift, m/s", |t| t.flux.drift.z);
const BULK_DRIFT: Quantity = ("bulk drift, m/s", |t| t.bulk.drift.z);
const ACROSS: Quantity = ("flux N D_T", |t| t.flux.transverse_diffusion);
const BULK_ACROSS: Quantity = ("bulk N D_T", |t| t.bulk.transverse_diffusion);
const ALONG: Quantity = ("flux N D_L", |t| t.flux.diffusion.z);
const BULK_ALONG: Quantity = ("bulk N D_L", |t| t.bulk.diffusion.z);
const IONIZATION: Quantity = ("ionisation, m3/s", |t| t.ionization_rate);
const ATTACHMENT: Quantity = ("attachment, m3/s", |t| t.attachment_rate);

fn compare(report: &mut Report, name: &str, swarm: &Swarm<'_>, rows: &[(Quantity, f64, f64)]) {
    match swarm.solve::<f64>() {
        Ok(transport) => rows.iter().for_each(|((quantity, of), reference, tolerance)| {
            let name = format!("{name}: {quantity}");
            report.relative(&name, of(&transport).value.abs(), *reference, *tolerance);
        }),
        Err(error) => report.fail(name, error),
    }
}

fn model(name: &str) -> Mixture {
    ModelGas::named(name).unwrap().mixture()
}

/// 1 and 12 Td: MultiBolt. 24 Td: LoKI-MC. Both as tabulated by Dias et al. (2023).
fn reid_ramp(report: &mut Report) {
    let gas = model("reid-ramp");
    for (field, [energy, drift, across, along]) in [
        (1.0, [0.1014, 1.272e4, 0.9746e24, 0.7593e24]),
        (12.0, [0.2688, 6.839e4, 1.134e24, 0.5688e24]),
        (24.0, [0.4081, 8.881e4, 1.138e24, 0.4595e24]),
    ] {
        let first = [(ENERGY, energy, FIRST), (DRIFT, drift, FIRST)];
        let rows = [first, [(ACROSS, across, SECOND), (ALONG, along, SECOND)]].concat();
        compare(
            report,
            &format!("{field} Td"),
            &Swarm::new(&gas, field).with_tolerance(TOLERANCE),
            &rows,
        );
    }
    // The model of Ness (1994). The values are from an unpublished Monte Carlo program, which is
    // not in the repository. LoKI-MC confirms them: see docs/validation.md.
    for (field, [energy, drift, sideways, across_both, along_b, along_e]) in [
        (50.0, [0.2616, 6.404e4, 2.016e4, 1.082e24, 1.125e24, 0.552e24]),
        (200.0, [0.1816, 2.574e4, 4.207e4, 0.295e24, 1.120e24, 0.325e24]),
    ] {
        let rows: [(Quantity, _, _); 6] = [
            (ENERGY, energy, FIRST),
            (DRIFT, drift, FIRST),
            (("drift along E x B", |t| t.flux.drift.y), sideways, FIRST),
            (("N D along E x B", |t| t.flux.diffusion.y), across_both, SECOND),
            (("N D along B", |t| t.flux.diffusion.x), along_b, SECOND),
            (ALONG, along_e, SECOND),
        ];
        let swarm = Swarm::new(&gas, 12.0).with_magnetic(field, 90.0).with_tolerance(TOLERANCE);
        compare(report, &format!("12 Td, {field} Hx"), &swarm, &rows);
    }
}

/// Nolan et al. (1997), as tabulated by Dias et al. (2023).
fn lucas_saelee(report: &mut Report) {
    let (ionizing, attaching) = (ModelGas::lucas_saelee, ModelGas::ness_robson);
    for (name, gas, growth, values) in [
        ("F = 0", ionizing(0.0), 0.0, [5.57, 7.32, 7.32, 2.72, 2.72, 2.66, 2.66]),
        ("F = 0.5", ionizing(0.5), 1.33, [5.22, 7.32, 8.58, 2.55, 2.73, 2.49, 2.85]),
        ("F = 1", ionizing(1.0), 2.42, [4.97, 7.32, 9.47, 2.43, 2.72, 2.38, 2.94]),
        ("p = 0.5", attaching(5e-4, 0.5), -1.62, [5.44, 7.33, 7.02, 2.67, 2.61, 2.61, 2.64]),
        ("p = -0.5", attaching(2e-3, -0.5), -1.19, [5.56, 7.32, 7.32, 2.73, 2.73, 2.66, 2.66]),
    ] {
        let mut rows = vec![(ENERGY, values[0], FIRST)];
        rows.extend(
            [DRIFT, BULK_DRIFT].iter().zip(&values[1..]).map(|(&q, v)| (q, v * 1e4, FIRST)),
        );
        let diffusion = [ACROSS, BULK_ACROSS, ALONG, BULK_ALONG];
        rows.extend(diffusion.iter().zip(&values[3..]).map(|(&q, v)| (q, v * 1e25, SECOND)));
        if growth != 0.0 {
            let quantity = if growth > 0.0 { IONIZATION } else { ATTACHMENT };
            rows.push((quantity, f64::abs(growth) * 1e-17, SECOND));
        }
        let gas = gas.unwrap().mixture();
        compare(report, name, &Swarm::new(&gas, 10.0).with_tolerance(2.0 * TOLERANCE), &rows);
    }
}

fn warm_gases(report: &mut Report) {
    let (m, big) = (ELECTRON_MASS, 4.0 * ATOMIC_MASS);
    let rate = 6e-20 * (2.0 * ELEMENTARY_CHARGE / m).sqrt();
    let drift = ELEMENTARY_CHARGE * TOWNSEND * (m + big) / (m * big * rate);
    let energy = (1.5 * BOLTZMANN * 293.0 + 0.5 * (m + big) * drift * drift) / ELEMENTARY_CHARGE;
    let gas = model("maxwell");
    let rows = [(ENERGY, energy, FIRST), (DRIFT, drift, FIRST)];
    compare(report, "Maxwell, 293 K, 1 Td", &Swarm::new(&gas, 1.0).with_tolerance(1.5e-3), &rows);
    // Davydov's distribution, by quadrature.
    let gas = model("hard-sphere");
    let rows = [(ENERGY, 0.6292, FIRST), (DRIFT, 5181.0, FIRST), (ACROSS, 2.478e24, SECOND)];
    compare(
        report,
        "hard sphere, 293 K, 1 Td",
        &Swarm::new(&gas, 1.0).with_tolerance(1.5e-3),
        &rows,
    );
}

/// LoKI-MC where there is a value from it, and otherwise particle_swarm. Mobilities are N μ / 1e24.
fn real_gases(report: &mut Report) {
    for (file, name, field, energy, mobility, bulk) in [
        ("siglo_N2.txt", "N2", 10.0, 0.958, 1.750, None),
        ("siglo_N2.txt", "N2", 100.0, 2.391, 1.053, None),
        ("siglo_N2.txt", "N2", 500.0, 9.387, 0.775, Some(0.905)),
        ("istlisbon_Ar.txt", "Ar", 100.0, 6.780, 0.828, Some(0.888)),
        ("istlisbon_Ar.txt", "Ar", 500.0, 10.21, 0.671, Some(0.889)),
    ] {
        let Some(path) = report.data(&format!("lxcat/{file}")) else { continue };
        let mut catalog = Catalog::new();
        catalog.add(&Source::open(path).unwrap()).unwrap();
        let gas = catalog.select(&Selection::new(1e22, 300.0).with_gas(name, 1.0)).unwrap();
        let drift = |mobility: f64| mobility * 1e24 * field * TOWNSEND;
        let mut rows = vec![(ENERGY, energy, SECOND), (DRIFT, drift(mobility), SECOND)];
        rows.extend(bulk.map(|mobility| (BULK_DRIFT, drift(mobility), SECOND)));
        let swarm = Swarm::new(gas.mixture(), field).with_tolerance(2.0 * TOLERANCE);
        compare(report, &format!("{name}, {field} Td"), &swarm, &rows);
    }
}

/// The standard deviation over seeds, divided by the root mean square of the reported errors.
fn scatter(report: &mut Report) {
    const SEEDS: u64 = 30;
    // For 29 degrees of freedom, 99.99% of such ratios lie here; there are 12 of them.
    let allowed = 0.53..=1.54;
    let first = [ENERGY, DRIFT, ACROSS, ALONG];
    let growing = [ENERGY, DRIFT, BULK_DRIFT, ACROSS, ALONG, BULK_ACROSS, BULK_ALONG, IONIZATION];
    for (name, field, quantities) in
        [("reid-ramp", 12.0, &first[..]), ("lucas-saelee-1", 10.0, &growing)]
    {
        let gas = model(name);
        let run = |seed| {
            Swarm::new(&gas, field).with_tolerance(4e-3).with_seed(seed).solve::<f64>().unwrap()
        };
        let runs: Vec<Transport> = (1..=SEEDS).map(run).collect();
        for (quantity, of) in quantities {
            let count = SEEDS as f64;
            let mean = runs.iter().map(|run| of(run).value).sum::<f64>() / count;
            let spread =
                runs.iter().map(|run| (of(run).value - mean).powi(2)).sum::<f64>() / (count - 1.0);
            let claimed = runs.iter().map(|run| of(run).error.powi(2)).sum::<f64>() / count;
            report.within(
                &format!("{name}: {quantity}"),
                (spread / claimed).sqrt(),
                allowed.clone(),
            );
        }
    }
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    let sections: [(_, fn(&mut Report)); 5] = [
        ("Reid ramp", reid_ramp),
        ("Lucas-Saelee and Ness-Robson, 10 Td", lucas_saelee),
        ("Warm model gases", warm_gases),
        ("Nitrogen and argon, 300 K", real_gases),
        ("Scatter over 30 seeds, relative to the reported error", scatter),
    ];
    for (title, section) in sections {
        if report.section(title) {
            section(&mut report);
        }
    }
    report.finish()
}
