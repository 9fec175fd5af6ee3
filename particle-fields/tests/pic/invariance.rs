//! Conservation and the same bits, for a discharge that has every part.

use particle_collisions::{Collider, ModelGas, Product};
use particle_core::constants::{ATOMIC_MASS, ELEMENTARY_CHARGE};
use particle_core::load::Velocities;
use particle_core::random::Key;
use particle_core::system::{Fault, FieldId, Operator, Step, System};
use particle_core::testing::{Law, check_operator};
use particle_core::{Cadence, Particles, Real, Species, Vec3};
use particle_fields::pic::*;
use proptest::prelude::*;

use crate::rig::{layout, magnetized, plate};

const STEP: f64 = 2e-10;
const SIZE: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
struct Choice {
    seed: u64,
    has_weights: bool,
    is_magnetized: bool,
}

/// Fails unless the charge closes over particles, surfaces and circuits, and every part has acted.
struct Audit(FieldId<Vessel>, f64);

impl<R: Real> Operator<R> for Audit {
    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        let residual = system.field(self.0)?.charge_residual();
        assert!(residual < self.1, "the charge is off by {residual}");
        let electrons = system.store_ids().next().unwrap();
        let events = [
            "absorbed by glass",
            "reflected by glass",
            "emitted by glass",
            "emitted by rod",
            "collisions",
        ];
        for event in events.into_iter().filter(|_| step.number == 5) {
            assert!(system.books()?.events(electrons, event) > 0, "nothing was {event}");
        }
        Ok(())
    }
}

fn discharge<R: Real>(
    (coordinates, cells, method): (Coordinates, [usize; 3], Method),
    choice: &Choice,
    system: &mut System<R>,
) -> Result<Vec<Box<dyn Operator<R>>>, Fault> {
    let mut layout = layout(coordinates, cells, [SIZE; 3], [false, true, false]);
    let source = Waveform::constant(-20.0)?.with_harmonic(80.0, 2e8, 1.0)?;
    let rod = layout
        .add_electrode("rod", Drive::source(source).with_resistor(30.0)?.with_capacitor(1e-12)?)?;
    let glass = layout.add_dielectric("glass", 4.0)?;
    let probe = layout.add_electrode("probe", Drive::floating())?;
    let in_parts = |at: Vec3<f64>| at / SIZE;
    layout.fill(glass, |at| in_parts(at).x > 0.8 && in_parts(at).z < 0.7)?;
    layout.fill(rod, |at| in_parts(at).x < 0.2 && in_parts(at).z < 0.6)?;
    layout.fill(probe, |at| (0.9..1.0).contains(&in_parts(at).x) && in_parts(at).z < 0.6)?;
    match cells[2] {
        1 => {
            let screen = layout.add_electrode("screen", Drive::default())?;
            layout.fill(screen, |at| (0.4..0.5).contains(&in_parts(at).x))?;
        }
        _ => drop(plate(&mut layout, 2, 1, Drive::default())),
    }

    let filling = Filling::new(&layout, |at| 1e13 * (1.0 + in_parts(at).x))?;
    let weight = filling.total() / 9000.0;
    let ion = Species::new("ion", 4.0 * ATOMIC_MASS)?.with_charge(ELEMENTARY_CHARGE)?;
    let mut stores = Vec::new();
    for (species, thermal_speed) in [(Species::electron(), 2.5e6), (ion, 3e5)] {
        let mut particles = Particles::new(species.with_weight(weight)?);
        let velocities = Velocities::Maxwellian { thermal_speed, drift: Vec3::zero() };
        let key = Key::new(choice.seed);
        match choice.has_weights {
            true => filling.load_weighted(
                &mut particles,
                system.ranks(),
                key,
                velocities,
                (9000 / filling.cell_count()).max(1),
            )?,
            false => filling.load(&mut particles, system.ranks(), key, velocities)?,
        }
        stores.push(system.add(particles));
    }
    let [electrons, ions] = stores[..] else { unreachable!("there are two species") };
    let strength = if choice.is_magnetized { 0.01 } else { 0.0 };
    let vessel = Vessel::shared(system.ranks(), layout, SpaceCharge::Full, method, STEP)?;
    let is_cut = !vessel.node_domain().ranks().is_serial();
    assert_eq!(is_cut, method != Method::Direct && !system.ranks().is_serial());
    let vessel = vessel
        .with_species(electrons, Cadence::every(1)?)?
        .with_species(ions, Cadence::every(2)?)?;
    let vessel = magnetized(vessel, |at| Vec3::new(0.0, in_parts(at).x, 1.0) * strength);
    let vessel = system.add_field(vessel);

    let gas = ModelGas::named("lucas-saelee-1")?;
    let gas = particle_collisions::Mixture::pure(gas.gas().clone(), 1e22, 300.0)?;
    let collider = Collider::new(system.store(electrons)?.species(), &gas, STEP)?;
    let to_ions = move |birth: &particle_collisions::Birth| {
        matches!(birth.product, Product::Ion(_)).then_some(ions)
    };
    let answer = Response::default().with_reflection(Yield::constant(0.3)?)?;
    let answer = answer.with_secondaries(electrons, Yield::constant(0.7)?, 5e5)?;
    let emission = Emission::CurrentDensity(1.0);
    let mut probes = Probes::default();
    probes.period = Some(4.0 * STEP);
    probes.regions.push((electrons, [Vec3::zero(), Vec3::from([0.7 * SIZE; 3])]));
    let rate = Filling::new(system.field(vessel)?.layout(), |_| 1e20)?;
    // Shares of a deposit have 48 bits, and multigrid stops at its tolerance.
    let tolerance = if method == Method::Direct { 1e-12 } else { 1e-6 };
    Ok(vec![
        Box::new(Solve::new(vessel)),
        Box::new(Collide::new(system, vessel, electrons, collider, to_ions)?),
        Box::new(Push::new(system, vessel, electrons)?.with_response(glass, answer.clone())?),
        Box::new(Push::new(system, vessel, ions)?.with_response(rod, answer)?),
        Box::new(Emit::new(system, vessel, rod, electrons, emission, 3e5)?),
        Box::new(Inject::new(ions, rate, Velocities::Fixed(Vec3::new(1e4, 0.0, 0.0)))?),
        Box::new(Average::new(system, vessel, 4, probes)?),
        Box::new(Audit(vessel, tolerance)),
    ])
}

fn check<R: Real>(geometry: (Coordinates, [usize; 3], Method)) {
    let choices = any::<(u64, bool, bool)>();
    let choices = choices.prop_map(|(seed, has_weights, is_magnetized)| Choice {
        seed,
        has_weights,
        is_magnetized,
    });
    let laws = [Law::Mass, Law::Momentum, Law::Energy, Law::Charge];
    // In f32 too, since the books take each number as the store holds it.
    let build = |choice: &Choice, system: &mut System<R>| discharge(geometry, choice, system);
    check_operator(choices, build, STEP, &laws, 1e-13);
}

#[test]
fn on_a_line() {
    check::<f64>((Coordinates::Cartesian, [30, 1, 1], Method::Direct));
}

#[test]
fn in_r_z_and_single_precision() {
    check::<f32>((Coordinates::Cylindrical, [20, 1, 10], Method::Direct));
}

#[test]
fn in_three_dimensions_by_multigrid() {
    check::<f64>((Coordinates::Cartesian, [20, 5, 13], Method::MULTIGRID));
}

/// The cuts fall on odd planes, and the next grid is cut too.
#[test]
fn in_r_z_by_multigrid() {
    check::<f32>((Coordinates::Cylindrical, [24, 1, 430], Method::MULTIGRID));
}
