//! Runs LoKI-MC on one of our gases, on one thread.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use measure::{Outcome, Peer, output_of};
use particle_collisions::{Kind, Mixture};

/// Holds the path of the program `lokimc`.
pub(crate) const VARIABLE: &str = "PARTICLE_LOKI_MC";
/// So few electrons stay in the cache.
const ELECTRONS: usize = 1000;
/// The mean number of an electron's flights between two samples. LoKI-MC's default of 1 is slower.
const SYNCHRONIZATION: usize = 30;
/// The tables end this far above their thresholds, in eV.
const TABLE_SPAN: f64 = 1000.0;

pub(crate) struct Solution {
    /// Real collisions per second of LoKI-MC's own clock, which leaves reading and writing out.
    pub(crate) rate: f64,
    pub(crate) mean_energy_ev: f64,
}

/// It ends when it has taken so many `samples` of the steady swarm.
pub(crate) fn solve(
    loki: &Peer,
    mixture: &Mixture,
    field_td: f64,
    samples: usize,
) -> Outcome<Solution> {
    let folder = tempfile::tempdir()?;
    let input = folder.path().join("Input");
    fs::create_dir(&input)?;
    fs::write(input.join("gas.txt"), cross_sections(mixture)?)?;
    fs::write(input.join("setup.in"), setup(mixture, field_td, samples))?;
    output_of(loki.command().args(["setup.in", "1"]).current_dir(&folder))?;

    let output = folder.path().join("Output/swarm");
    let details = output.join("MCSimDetails.txt");
    let collisions = number_after(&details, "total number of real collisions:")?;
    Ok(Solution {
        rate: collisions / number_after(&details, "Elapsed time:")?,
        mean_energy_ev: number_after(&output.join("swarmParameters.txt"), "Mean energy =")?,
    })
}

/// The processes of a pure gas, which is called A, with the comments that LoKI-MC reads.
fn cross_sections(mixture: &Mixture) -> Outcome<String> {
    let mut text = String::new();
    for (index, (process, ..)) in mixture.processes().enumerate() {
        let (products, kind) = match process.kind() {
            Kind::Elastic => ("A(gnd)".to_owned(), "Elastic"),
            Kind::Excitation => (format!("A(x{index})"), "Excitation"),
            Kind::Ionization => (format!("e + A(+,x{index})"), "Ionization"),
            other => return Err(format!("this benchmark cannot write {}", other.name()).into()),
        };
        let loss = process.energy_loss_ev();
        writeln!(text, "PROCESS: {kind}\nPARAM.: E = {loss} eV")?;
        writeln!(text, "COMMENT: [e + A(gnd) -> e + {products}, {kind}]\n-----")?;
        let table = process.cross_section();
        let top = loss + TABLE_SPAN;
        let inner = table.energies().iter().copied().filter(|&e| loss < e && e < top);
        let mut energies = Vec::from_iter([loss].into_iter().chain(inner).chain([top]));
        energies.dedup();
        for energy in energies {
            writeln!(text, "{energy:e} {:e}", table.at(energy))?;
        }
        writeln!(text, "-----")?;
    }
    Ok(text)
}

fn setup(mixture: &Mixture, field_td: f64, samples: usize) -> String {
    let mass = mixture.components()[0].0.mass();
    let is_warm = mixture.temperature() > 0.0;
    // For a gas at rest, the temperature only turns the pressure into a density.
    let kelvin = if is_warm { mixture.temperature() } else { 300.0 };
    format!(
        "workingConditions:
  reducedElecField: {field_td}
  elecFieldAngle: 180
  reducedMagField: 0
  excitationFrequency: 0
  gasTemperature: {kelvin}
  gasPressure: 100
electronKinetics:
  isOn: true
  eedfType: boltzmannMC
  numericsMC:
    nElectrons: {ELECTRONS}
    synchronizationTimeXMaxCollisionFrequency: {SYNCHRONIZATION}
    nIntegrationPoints: {samples}
    gasTemperatureEffect: {is_warm}
  ionizationOperatorType: equalSharing
  LXCatFiles:
    - gas.txt
  gasProperties:
    fraction:
      - A = 1
    mass:
      - A = {mass:e}
  stateProperties:
    population:
      - A(gnd) = 1
gui:
  isOn: false
output:
  isOn: true
  folder: swarm
  dataFiles:
    - MCSimDetails
    - swarmParameters
"
    )
}

fn number_after(file: &Path, label: &str) -> Outcome<f64> {
    let name = file.file_name().unwrap_or_default().display();
    let text = fs::read_to_string(file).map_err(|error| format!("LoKI-MC's {name}: {error}"))?;
    let word = text.split_once(label).and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(word.ok_or_else(|| format!("LoKI-MC's {name} lacks `{label}`"))?.parse()?)
}
