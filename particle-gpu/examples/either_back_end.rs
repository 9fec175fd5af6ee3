//! Electrons that multiply in a tube of gas, and the ions that they leave behind: on the CPU or,
//! by a feature alone, on the GPU.
//!
//! ```sh
//! cargo run --release -p particle-gpu --example either_back_end
//! cargo run --release -p particle-gpu --example either_back_end --features example-on-gpu
//! ```
//!
//! As the `main.rs` of a crate of your own it needs this manifest, and builds no GPU code unless the
//! feature is on:
//!
//! ```toml
//! [features]
//! example-on-gpu = ["dep:particle-gpu"]
//!
//! [dependencies]
//! particle-collisions = { path = "../particle/particle-collisions" }
//! particle-core = { path = "../particle/particle-core" }
//! particle-gpu = { path = "../particle/particle-gpu", optional = true }
//! particle-integrators = { path = "../particle/particle-integrators" }
//! ```

use particle_collisions::{Collider, Collisions, ModelGas};
use particle_core::backend::Load;
use particle_core::constants::ELEMENTARY_CHARGE;
use particle_core::geometry::Cylinder;
use particle_core::random::Key;
use particle_core::system::{Fault, Operator, Step, System};
use particle_core::walls::{Wall, Walls};
use particle_core::{Particles, Species, Vec3};
use particle_integrators::mover::Mover;
use particle_integrators::{Boris, Electromagnetic, Push};

const STEP: f64 = 1e-9;

fn main() -> Result<(), Fault> {
    #[cfg(not(feature = "example-on-gpu"))]
    let backend = particle_core::backend::Cpu;
    #[cfg(feature = "example-on-gpu")]
    let backend = particle_gpu::Gpu::new()?;

    let seed = Key::new(1);
    let gas = ModelGas::named("lucas-saelee-1")?;
    let electron = Species::electron();
    let ion = Species::new("ion", gas.gas().mass())?.with_charge(ELEMENTARY_CHARGE)?;
    let tube = Cylinder::new(0.5, 0.0, 2.0)?;

    let mut system = System::<f64>::default();
    let electrons = system.add(Particles::new(electron.clone()));
    let ions = system.add(Particles::new(ion.clone()));
    system.loader(seed).uniform(system.store_mut(electrons)?, &tube, 10_000)?;

    let field = Electromagnetic {
        electric: Vec3::new(0.0, 0.0, -100.0),
        magnetic: Vec3::new(0.0, 0.0, 1e-4),
    };
    let walls = Walls::new(tube, &[Wall::Specular, Wall::Absorbing, Wall::Absorbing])?;
    let mover = |species: &Species| {
        Mover::new(Boris::new(species.charge_to_mass(), STEP)?, field).within(walls)
    };
    let collider =
        Collider::new(&electron, &gas.mixture(), STEP)?.with_electric_field(field.electric);
    let mut operators: Vec<Box<dyn Operator<f64>>> = vec![
        Box::new(backend.load(Collisions::new(electrons, collider).with_ions(ions))?),
        Box::new(backend.load(Push::new(electrons, mover(&electron)?))?),
        Box::new(backend.load(Push::new(ions, mover(&ion)?))?),
    ];
    operators.start(&mut system)?;
    system.open_books()?;
    for number in 0..300 {
        system.advance(&mut operators, Step::fixed(seed, number, STEP))?;
    }

    system.fetch()?;
    let books = system.books()?;
    // A particle is in the tube, or one of its ends has taken it.
    let all = |store| -> Result<u64, Fault> {
        let absorbed = books.events(store, "top") + books.events(store, "bottom");
        Ok(system.store(store)?.len() as u64 + absorbed)
    };
    let residuals = system.residuals()?;
    println!(
        "{backend:?}: 10000 electrons became {}, and made {} ions",
        all(electrons)?,
        all(ions)?
    );
    println!("unexplained: {:.0e} of the energy", residuals.energy);
    assert!(all(ions)? > 0 && all(electrons)? == 10_000 + all(ions)? && residuals.energy < 1e-13);
    Ok(())
}
