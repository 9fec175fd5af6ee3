//! The stepper's shorter routes against its general ones.

use particle_core::random::Key;
use particle_core::{ArrayLayout, Grid, Particles, Species, Vec3};
use particle_integrators::dust::{Dust, Grains, HostGas, HostGasMut, Integrator, ShearingSheet};

use crate::host::{Host, unit_box};

const STOPPING_TIME: f64 = 0.3;
const STEP: f64 = 0.02;
/// Neither a whole number of batches, nor of vectors.
const GRAINS: usize = 331;

fn rough_gas(grid: Grid) -> Host {
    let mut random = Key::new(1).stream(0);
    Host::new(grid, |_| (1.0 + random.uniform::<f64>(), random.isotropic::<f64>() * 0.2))
}

fn grains(total_mass: f64) -> Particles<f64> {
    let mut store = Particles::new(Species::new("dust", total_mass / GRAINS as f64).unwrap());
    let mut random = Key::new(2).stream(0);
    for _ in 0..GRAINS {
        let position = Vec3::from_fn(|_| random.uniform::<f64>() - 0.5);
        store.insert(position, random.isotropic::<f64>() * 0.4).unwrap();
    }
    store
}

fn stepper(grid: &Grid, grains: Grains) -> Dust<f64> {
    let sheet = ShearingSheet::new(1.3, 1.1).unwrap().with_pressure_gradient(0.07).unwrap();
    let dust = Dust::new(grid, [grains.with_integrator(Integrator::SemiImplicit)]).unwrap();
    dust.with_sheet(sheet.with_vertical_gravity()).unwrap().with_sharpening(true)
}

#[test]
fn a_constant_stopping_time_does_what_a_law_that_returns_it_does() {
    // The rows of the second grid get gaps between them.
    for grid in [[7, 5, 6], [126, 1, 3]].map(unit_box) {
        let run = |law: Grains| {
            let mut gas = rough_gas(grid);
            let mut stores = [grains(1.0)];
            let gained = gas.step(&mut stepper(&grid, law), &mut stores, STEP);
            let of_gas = gas.cells().map(|(_, place)| gas.velocity(place));
            let of_grains =
                (0..GRAINS).flat_map(|i| [stores[0].position(i), stores[0].velocity(i)]);
            let booked = [gained.drag.momentum, gained.forces.momentum];
            Vec::from_iter(of_gas.chain(of_grains).chain(booked))
        };
        let constant = run(Grains::constant(STOPPING_TIME).unwrap());
        let custom = run(Grains::custom(|_| STOPPING_TIME));
        for (a, b) in constant.into_iter().zip(custom) {
            // All are of order one or less, and a step changes them by about 0.02.
            assert!((a - b).norm() < 1e-14, "{a:?} {b:?}");
        }
    }
}

/// A host with an array for each quantity, whose rows the stepper takes in vectors.
struct Planar {
    grid: Grid,
    arrays: [Vec<f64>; 4],
}

impl Planar {
    fn of(host: &Host) -> Self {
        let array = |k: usize| host.cells().map(|(_, place)| host.values[place + k]).collect();
        Self { grid: host.grid, arrays: [0, 1, 2, 3].map(array) }
    }
}

impl HostGas<f64> for Planar {
    fn layout(&self) -> ArrayLayout {
        ArrayLayout::padded(&self.grid, [0; 3])
    }

    fn density(&self) -> &[f64] {
        &self.arrays[0]
    }

    fn momentum(&self, axis: usize) -> &[f64] {
        &self.arrays[1 + axis]
    }

    fn sound_speed(&self, _: usize) -> f64 {
        2.0
    }

    fn includes_shear(&self) -> bool {
        true
    }
}

impl HostGasMut<f64> for Planar {
    fn momentum_mut(&mut self, axis: usize) -> &mut [f64] {
        &mut self.arrays[1 + axis]
    }

    fn momenta_mut(&mut self) -> Option<[&mut [f64]; 3]> {
        let [_, x, y, z] = &mut self.arrays;
        Some([x, y, z])
    }
}

#[test]
fn the_layout_of_a_host_changes_no_bit() {
    let grid = unit_box([19, 4, 3]);
    // The heavier dust makes some of the cells stiff.
    for total_mass in [0.5, 12.0] {
        let mut dust = stepper(&grid, Grains::constant(STOPPING_TIME).unwrap());
        let mut interleaved = Host { includes_shear: true, ..rough_gas(grid) };
        let mut planar = Planar::of(&interleaved);
        let mut stores = [[grains(total_mass)], [grains(total_mass)]];

        let coupling = dust.begin(&mut stores[0], &interleaved, 0.3, STEP).unwrap();
        coupling.act_on(0.5, &mut interleaved).unwrap();
        let first = coupling.finish(&mut interleaved).unwrap();

        let coupling = dust.begin(&mut stores[1], &planar, 0.3, STEP).unwrap();
        let [density, x, y, z] = &mut planar.arrays;
        coupling.act_on_cells(0.5, 0, density, [x, y, z]);
        assert_eq!(coupling.finish(&mut planar).unwrap(), first);
        assert!(planar.arrays == Planar::of(&interleaved).arrays);
        assert_eq!(stores[0][0].digest(), stores[1][0].digest());
    }
}
