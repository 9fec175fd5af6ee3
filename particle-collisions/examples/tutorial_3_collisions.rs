//! Tutorial 3: electrons in a field and a gas, with a ledger of what they gain from each.

use particle_collisions::{Collider, ModelGas};
use particle_core::constants::{ELEMENTARY_CHARGE, TOWNSEND};
use particle_core::random::Key;
use particle_core::{Ledger, Particles, Species, Vec3};
use particle_integrators::{Electromagnetic, Flight};

fn main() -> Result<(), particle_collisions::Error> {
    let gas = ModelGas::named("reid-ramp")?.mixture();
    let step = 2e-8;
    let mut electrons = Particles::<f64>::new(Species::electron());
    electrons.insert_zeroed(5000)?;

    let electric = Vec3::new(0.0, 0.0, 12.0 * TOWNSEND * gas.density());
    let field = Electromagnetic { electric, magnetic: Vec3::zero() };
    let flight = Flight::new(electrons.species().charge_to_mass(), field)?;
    let mut collider = Collider::new(electrons.species(), &gas, step)?;

    let mut ledger = Ledger::new(electrons.census());
    for number in 0..500 {
        let before = electrons.census();
        flight.step(electrons.view_mut(), step)?;
        ledger.book("field", electrons.census().totals - before.totals);
        // The key names this step's random numbers, so a restart needs only the step's number.
        let outcome = collider.collide(&mut electrons, Key::new(1).with(number))?;
        ledger.book("collisions", outcome.gained());
    }

    let now = electrons.census();
    let mean_ev = now.totals.energy / (5000.0 * ELEMENTARY_CHARGE);
    let unexplained = ledger.residuals(&now).energy;
    println!("mean energy {mean_ev:.3} eV (Reid: 0.269); unexplained energy {unexplained:.0e}");
    assert!((mean_ev - 0.269).abs() < 0.01 && unexplained < 1e-13);
    Ok(())
}
