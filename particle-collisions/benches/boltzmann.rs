//! The Boltzmann solver against bolos and boltzpmp, on argon at an accuracy of 0.1%.
//!
//! All three read one file, and take turns on one thread. A peer is told the range of energies, and
//! gets the fewest cells with which it reaches the accuracy, or else 400. Our solver finds both for
//! itself, aiming at that accuracy, and gives the diffusion and bulk coefficients as well.

use std::fmt::Write;
use std::path::Path;
use std::process::ExitCode;

use measure::{Outcome, Peer, Report, by_turns, mean_of, on_threads};
use particle_collisions::read::{Catalog, Selection, Source};
use particle_collisions::{Kind, Method, Mixture, ModelGas, Swarm};
use particle_core::constants::ELECTRON_MASS;

const SCRIPT: &str = "particle-collisions/python/time_solvers.py";
const ACCURACY: f64 = 1e-3;
/// In a turn, each side solves this many times after a first.
const RUNS: usize = 5;

struct Field {
    td: f64,
    /// Where a peer's grid ends.
    top_ev: f64,
    /// The mean energy and the flux drift, from a separate solution in six terms on 1200 cells.
    reference: [f64; 2],
}

const FIELDS: [Field; 4] = [
    Field { td: 0.1, top_ev: 3.0, reference: [0.8454, 1692.3] },
    Field { td: 1.0, top_ev: 8.0, reference: [2.3695, 2932.0] },
    Field { td: 10.0, top_ev: 16.0, reference: [5.3197, 10205.0] },
    Field { td: 100.0, top_ev: 30.0, reference: [6.8105, 77942.0] },
];

impl Field {
    fn error(&self, found: [f64; 2]) -> f64 {
        let errors = found.iter().zip(self.reference).map(|(found, right)| found / right - 1.0);
        errors.map(f64::abs).fold(0.0, f64::max)
    }
}

/// The built-in argon as an LXCat file, with a hundred rows in a decade.
fn argon_file() -> String {
    let argon = ModelGas::named(ModelGas::ARGON).unwrap();
    let mut text = String::new();
    for process in argon.gas().processes() {
        let loss = process.energy_loss_ev();
        let heading = match process.kind() {
            Kind::Elastic => format!("ELASTIC\nAr\n{:e}", ELECTRON_MASS / argon.gas().mass()),
            Kind::Excitation => format!("EXCITATION\nAr -> Ar*\n{loss}"),
            _ => format!("IONIZATION\nAr -> Ar^+\n{loss}"),
        };
        writeln!(text, "{heading}\n----------").unwrap();
        let above = (-400..=300).map(|row| 10.0_f64.powf(f64::from(row) / 100.0));
        for energy in [0.0].into_iter().chain(above).map(|above| loss + above) {
            writeln!(text, "{energy:e}\t{:e}", process.cross_section().at(energy)).unwrap();
        }
        writeln!(text, "----------\n").unwrap();
    }
    text
}

/// Seconds, and the larger error of energy and drift.
fn ours(argon: &Mixture, field: &Field) -> Outcome<[f64; 2]> {
    // The solver aims at a quarter of the tolerance.
    let swarm =
        Swarm::new(argon, field.td).with_method(Method::Boltzmann).with_tolerance(4.0 * ACCURACY);
    let found = swarm.solve::<f64>()?;
    let error = field.error([found.mean_energy_ev.value, found.flux.drift.z.value]);
    Ok([mean_of(RUNS, || swarm.solve::<f64>()), error])
}

fn compare(report: &mut Report, name: &str, file: &Path, target: f64) -> Outcome {
    let Some(peer) = Peer::from_pypi(report, name, SCRIPT) else { return Ok(()) };
    let theirs = |field: &Field, cells: u32| -> Outcome<[f64; 2]> {
        let numbers = [field.td, field.top_ev, cells.into(), RUNS as f64].map(|n| n.to_string());
        let arguments = [[name.into(), file.display().to_string()].as_slice(), &numbers].concat();
        let [seconds, energy, drift] = peer.numbers(&arguments)?;
        Ok([seconds, field.error([energy, drift])])
    };
    let mut catalog = Catalog::new();
    catalog.add(&Source::open(file)?)?;
    let argon = catalog.select(&Selection::new(1e22, 300.0).with_gas("Ar", 1.0))?;
    let mut our_total = 0.0;
    let mut their_total = 0.0;
    for field in &FIELDS {
        let mut cells = 100;
        while cells < 400 && theirs(field, cells)?[1] > ACCURACY {
            cells *= 2;
        }
        let [our_time, our_error, their_time, their_error] = by_turns(5, || {
            let [our_time, our_error] = ours(argon.mixture(), field)?;
            let [their_time, their_error] = theirs(field, cells)?;
            Ok([our_time, our_error, their_time, their_error])
        })?;
        let td = field.td;
        report.at_most(&format!("{td} Td: our error"), our_error, ACCURACY);
        report.rate(&format!("{td} Td: their error, with {cells} cells"), their_error, "");
        report.rate(&format!("{td} Td: our time"), 1e3 * our_time, "ms");
        report.rate(&format!("{td} Td: their time"), 1e3 * their_time, "ms");
        our_total += our_time;
        their_total += their_time;
    }
    let ratio = their_total / our_total;
    report.ratio(&format!("over {name}, all four fields"), ratio, target, Some(10.0));
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("argon.txt");
    std::fs::write(&file, argon_file()).unwrap();
    for (peer, target) in [("bolos", 8.0), ("boltzpmp", 3.0)] {
        let title = format!("Boltzmann solver: argon beside {peer}");
        report.run(&title, |report| on_threads(1, || compare(report, peer, &file, target)));
    }
    report.finish()
}
