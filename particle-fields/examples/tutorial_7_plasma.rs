//! Tutorial 7: a system and its operators. Electrons oscillate in their own field.

use std::f64::consts::TAU;

use particle_core::constants::{ELECTRON_MASS, ELEMENTARY_CHARGE, VACUUM_PERMITTIVITY};
use particle_core::random::Key;
use particle_core::system::{Fault, Operator, Step, System};
use particle_core::{Cadence, Grid, Particles, Species};
use particle_fields::pic::{Coordinates, Layout, Method, Push, Solve, Space, SpaceCharge, Vessel};

/// Of the electrons, in m⁻³.
const DENSITY: f64 = 1e14;
/// Of the periodic box, in m. Its cross section is a square metre.
const LENGTH: f64 = 0.1;
const COUNT: u32 = 4096;

fn main() -> Result<(), Fault> {
    let frequency =
        ELEMENTARY_CHARGE * (DENSITY / (VACUUM_PERMITTIVITY * ELECTRON_MASS)).sqrt() / TAU;
    let step = 1.0 / (200.0 * frequency);

    // Cold electrons, moved off their even spacing by a small wave.
    let weight = DENSITY * LENGTH / f64::from(COUNT);
    let mut electrons = Particles::<f64>::new(Species::electron().with_weight(weight)?);
    for number in 0..COUNT {
        let part = (f64::from(number) + 0.5) / f64::from(COUNT);
        let x = LENGTH * (part + 0.005 * (TAU * part).sin());
        electrons.insert([x, 0.5, 0.5], [0.0; 3])?;
    }

    let grid = Grid::new([64, 1, 1], [0.0; 3], [LENGTH, 1.0, 1.0])?;
    let layout = Layout::new(Space::new(&grid, Coordinates::Cartesian, [true, false, false])?);
    let vessel = Vessel::new(layout, SpaceCharge::Neutralized, Method::Direct, step)?;

    let mut system = System::default();
    let electrons = system.add(electrons);
    let vessel = system.add_field(vessel.with_species(electrons, Cadence::every(1)?)?);
    let mut operators: Vec<Box<dyn Operator<f64>>> =
        vec![Box::new(Solve::new(vessel)), Box::new(Push::new(&system, vessel, electrons)?)];
    operators.start(&mut system)?;
    system.open_books()?;

    let mut energies = Vec::new();
    for number in 0..550 {
        system.advance(&mut operators, Step::fixed(Key::new(1), number, step))?;
        energies.push(system.field(vessel)?.field_energy());
    }

    // The field's energy peaks twice in a period.
    let is_peak = |&n: &usize| energies[n - 1] < energies[n] && energies[n] >= energies[n + 1];
    let peaks: Vec<usize> = (1..energies.len() - 1).filter(is_peak).collect();
    let measured = 2.0 / ((peaks[4] - peaks[0]) as f64 * step);
    println!("the plasma oscillates at {measured:.3e} Hz; theory gives {frequency:.3e}");
    // The peaks are found to a step, which is a 400th of the time between them.
    assert!((measured / frequency - 1.0).abs() < 0.005);
    assert!(system.residuals()?.energy < 1e-13);
    Ok(())
}
