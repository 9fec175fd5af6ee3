//! A vessel's operators on the device. The tests of `particle-sim` compare whole discharges.

use particle_core::backend::{Cpu, Load};
use particle_core::constants::VACUUM_PERMITTIVITY;
use particle_core::load::Velocities;
use particle_core::random::Key;
use particle_core::system::{FieldId, Operator, Step, StoreId, System};
use particle_core::{Cadence, Grid, Particles, Real, Species, Vec3};
use particle_fields::pic::{
    Coordinates, Drive, Filling, Layout, Method, Push, Response, Solve, Space, SpaceCharge,
    SurfaceId, Vessel, Waveform, Yield,
};
use particle_gpu::Gpu;

use crate::agreement::ulps;
use crate::{device_with, gpu};

type Outcome<T = ()> = Result<T, particle_core::system::Fault>;

const GAP: f64 = 0.01;
const VOLTAGE: f64 = 100.0;
const PERMITTIVITY: f64 = 4.0;
const STEP: f64 = 2.5e-10;

struct Capacitor<R> {
    system: System<R>,
    vessel: FieldId<Vessel>,
    electrons: StoreId,
    anode: SurfaceId,
}

/// A square metre of two plates, with a quarter of the gap glass, and so many electrons.
fn capacitor<R: Real>(cells: [usize; 3], method: Method, count: usize) -> Outcome<Capacitor<R>> {
    let grid = Grid::new(cells, [0.0; 3], [GAP, 1.0, 1.0])?;
    let mut layout = Layout::new(Space::new(&grid, Coordinates::Cartesian, [false, true, true])?);
    let cathode = layout.add_electrode("cathode", Drive::default())?;
    let anode = layout.add_electrode("anode", Drive::source(Waveform::constant(VOLTAGE)?))?;
    let glass = layout.add_dielectric("glass", PERMITTIVITY)?;
    layout.cover(cathode, 0, 0)?;
    layout.cover(anode, 0, 1)?;
    layout.fill(glass, |position| position.x < 0.25 * GAP)?;

    let mut system = System::<R>::default();
    let mut electrons = Particles::new(Species::electron().with_weight(1e6)?);
    if count > 0 {
        let filling = Filling::new(&layout, |_| 1e6 * count as f64 / (0.75 * GAP))?;
        let velocities = Velocities::Maxwellian { thermal_speed: 2e6, drift: Vec3::zero() };
        filling.load(&mut electrons, system.ranks(), Key::new(1), velocities)?;
    }
    let electrons = system.add(electrons);
    let vessel = Vessel::new(layout, SpaceCharge::Full, method, STEP)?;
    let vessel = system.add_field(vessel.with_species(electrons, Cadence::every(1)?)?);
    Ok(Capacitor { system, vessel, electrons, anode })
}

fn step(number: u64) -> Step {
    Step::fixed(Key::new(2), number, STEP)
}

/// The relative errors of the potential and of the energy.
fn field_errors<R: Real>(gpu: &Gpu, cells: [usize; 3], method: Method) -> Outcome<[f64; 2]> {
    let Capacitor { mut system, vessel, .. } = capacitor::<R>(cells, method, 0)?;
    gpu.load(Solve::new(vessel))?.apply(&mut system, step(0))?;
    system.fetch()?;
    let vessel = system.field(vessel)?;
    // Glass counts as a thinner layer of vacuum.
    let thickness = |x: f64| x.min(0.25 * GAP) / PERMITTIVITY + (x - 0.25 * GAP).max(0.0);
    let errors = vessel.potential().iter().enumerate().map(|(node, found)| {
        let x = vessel.layout().space().node_position(node).x;
        (found / VOLTAGE - thickness(x) / thickness(GAP)).abs()
    });
    let energy = 0.5 * VACUUM_PERMITTIVITY / thickness(GAP) * VOLTAGE * VOLTAGE;
    Ok([
        errors.sum::<f64>() / vessel.potential().len() as f64,
        vessel.field_energy() / energy - 1.0,
    ])
}

#[test]
fn a_layered_capacitor_has_its_exact_field_by_either_method() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    // The plates of the second have so many nodes that their charges are summed in parts.
    for cells in [[2000, 1, 1], [4, 400, 1], [8, 6, 5]] {
        let [potential, energy] = field_errors::<f64>(&gpu, cells, Method::Direct)?;
        // The condition of the line's equations is 2000².
        assert!(potential < 1e-10 && energy.abs() < 1e-9, "{cells:?}: {potential} {energy}");
        let [potential, _] = field_errors::<f32>(&gpu, cells, Method::Direct)?;
        assert!(potential < 8.0 * f64::from(f32::EPSILON), "{cells:?}: {potential}");
    }
    let [potential, _] = field_errors::<f64>(&gpu, [64, 40, 1], Method::MULTIGRID)?;
    assert!(potential < 1e-7, "{potential}");
    Ok(())
}

/// The electrons after some steps in which the anode answers each with more than one.
fn bombarded<B>(backend: &B) -> Outcome<Particles<f64>>
where
    B: Load<Solve, Loaded: Operator<f64>, Error: std::error::Error + Send + Sync + 'static>,
    B: Load<Push, Loaded: Operator<f64>, Error: std::error::Error + Send + Sync + 'static>,
{
    let Capacitor { mut system, vessel, electrons, anode } =
        capacitor::<f64>([8, 4, 1], Method::Direct, 10_200)?;
    let response = Response::default().with_secondaries(electrons, Yield::constant(1.5)?, 1e6)?;
    let push = Push::new(&system, vessel, electrons)?.with_response(anode, response)?;
    let mut solve = backend.load(Solve::new(vessel))?;
    let mut push = backend.load(push)?;
    for number in 0..3 {
        solve.apply(&mut system, step(number))?;
        push.apply(&mut system, step(number))?;
    }
    system.fetch()?;
    let mut electrons = system.store(electrons)?.clone();
    electrons.sort_by_id()?;
    Ok(electrons)
}

#[test]
fn impacts_and_secondaries_cross_pages() -> Outcome {
    // Its pages hold 10,240 particles.
    let narrow = device_with(particle_gpu::wgpu::Features::SHADER_F64, 1 << 19);
    let (Some(gpu), Some(narrow)) = (gpu(), narrow) else { return Ok(()) };
    let found = bombarded(&gpu)?;
    assert!(found.next_id() > 12_000, "{}", found.next_id());
    // Three steps of a few units each, which the field passes from particle to particle.
    let difference = ulps(&found, &bombarded(&Cpu)?);
    assert!(difference < 100.0, "{difference}");
    assert_eq!(bombarded(&narrow)?.digest(), found.digest());
    Ok(())
}

#[test]
fn a_push_on_the_device_refuses_a_solve_on_the_host() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let Capacitor { mut system, vessel, electrons, .. } =
        capacitor::<f32>([4, 1, 1], Method::Direct, 10)?;
    let mut push = gpu.load(Push::new(&system, vessel, electrons)?)?;
    Solve::new(vessel).apply(&mut system, step(0))?;
    let refusal = push.apply(&mut system, step(0)).unwrap_err().to_string();
    assert!(refusal.contains("the same back end"), "{refusal}");
    Ok(())
}
