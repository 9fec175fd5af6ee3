//! Problems with exact solutions, for block steps. The validation runs them at a higher resolution.

use std::f64::consts::{PI, TAU};

use particle_core::random::Key;
use particle_core::system::{Operator, Step, StoreId, System};
use particle_core::{Faces, Grid, MASS_COLUMN, Particles, Species, Vec3};
use particle_fields::sph::columns::{self, ACCELERATION, DENSITY, INTERNAL_ENERGY, POTENTIAL};
use particle_fields::sph::{BlockSteps, Expansion, IdealGas, Physics};
use particle_integrators::gravity::{Gravity, Softening};

/// One store under block steps.
pub(crate) struct Run {
    pub(crate) system: System<f64>,
    pub(crate) steps: BlockSteps<f64>,
    pub(crate) store: StoreId,
    number: u64,
    time: f64,
}

impl Run {
    /// The store is the gas if it has that name.
    pub(crate) fn new(particles: Particles<f64>, physics: Physics) -> Self {
        let is_gas = particles.species().name() == "gas";
        let mut system = System::default();
        let store = system.add_whole(particles);
        let bodies = Vec::from_iter((!is_gas).then_some(store));
        let mut steps =
            BlockSteps::new(&mut system, is_gas.then_some(store), &bodies, physics).unwrap();
        steps.start(&mut system).unwrap();
        system.open_books().unwrap();
        Self { system, steps, store, number: 0, time: 0.0 }
    }

    pub(crate) fn step(&mut self, longest: f64) {
        let step = Step::new(Key::new(1), self.number, self.time, longest);
        self.time += self.system.advance(&mut self.steps, step).unwrap();
        self.number += 1;
    }

    pub(crate) fn particles(&self) -> &Particles<f64> {
        self.system.store(self.store).unwrap()
    }

    pub(crate) fn values(&self, column: &str) -> &[f64] {
        self.particles().values(column).unwrap()
    }

    pub(crate) fn acceleration(&self, index: usize) -> Vec3<f64> {
        Vec3::load(
            &self.particles().column(ACCELERATION).unwrap().arrays::<f64, 3>().unwrap(),
            index,
        )
    }
}

/// Particles of one mass at rest.
pub(crate) fn store(
    name: &str,
    mass: f64,
    places: impl IntoIterator<Item = Vec3<f64>>,
) -> Particles<f64> {
    let mut particles = Particles::new(Species::new(name, mass).unwrap());
    places.into_iter().for_each(|place| _ = particles.insert(place, Vec3::zero()).unwrap());
    match name {
        "gas" => columns::add_to_gas(&mut particles).unwrap(),
        _ => columns::add_to_bodies(&mut particles).unwrap(),
    }
    particles
}

/// A body-centred lattice of so many cubic cells, from the origin on.
pub(crate) fn lattice([nx, ny, nz]: [u32; 3], cell: f64) -> impl Iterator<Item = Vec3<f64>> {
    let corners = (0..nx * ny * nz).map(move |k| Vec3::new(k / nz / ny, k / nz % ny, k % nz));
    corners.flat_map(move |corner| {
        [0.25, 0.75].map(|offset| corner.map(|n| (f64::from(n) + offset) * cell))
    })
}

pub(crate) fn periodic(physics: Physics, size: [f64; 3]) -> Physics {
    physics.bounded_by(&Grid::new([1; 3], [0.0; 3], size).unwrap(), Faces::PERIODIC).unwrap()
}

/// Sod's tube with gamma = 1.4 at the time 0.2: measured over exact values of the density on either side
/// of the contact, and of the pressure and the velocity there; and the relative error of the energy.
///
/// The thin gas has `resolution` cells of a lattice per unit length. The exact values are those of
/// Toro's first test (2009).
pub(crate) fn sod_tube(resolution: u32) -> [f64; 5] {
    let cell = 1.0 / f64::from(resolution);
    let dense = lattice([2 * resolution, 8, 8], 0.5 * cell);
    let thin = lattice([resolution, 4, 4], cell).map(|place| place + Vec3::new(1.0, 0.0, 0.0));
    let mut gas = store("gas", cell.powi(3) / 16.0, dense.chain(thin));
    let energies =
        Vec::from_iter(gas.positions()[0].iter().map(|&x| if x < 1.0 { 2.5 } else { 2.0 }));
    gas.values_mut(INTERNAL_ENERGY).unwrap().copy_from_slice(&energies);
    let physics = Physics::default().with_gas(IdealGas::new(1.4, 1.0).unwrap());
    let mut run = Run::new(gas, periodic(physics, [2.0, 4.0 * cell, 4.0 * cell]));
    let before = run.steps.energies(&run.system).unwrap().conserved();
    (0..4).for_each(|_| run.step(0.05));

    let x = run.particles().positions()[0];
    let mean = |from: f64, to: f64, value: &dyn Fn(usize) -> f64| {
        let inside = (0..x.len()).filter(|&k| (1.0 + from..1.0 + to).contains(&x[k]));
        inside.clone().map(value).sum::<f64>() / inside.count() as f64
    };
    let density = |k: usize| run.values(DENSITY)[k];
    // The rarefaction ends at -0.014, the contact is at 0.185 and the shock at 0.350.
    [
        mean(0.04, 0.14, &density) / 0.42632,
        mean(0.24, 0.30, &density) / 0.26557,
        mean(0.04, 0.30, &|k| 0.4 * density(k) * run.values(INTERNAL_ENERGY)[k]) / 0.30313,
        mean(0.04, 0.30, &|k| run.particles().velocity(k).x) / 0.92745,
        run.steps.energies(&run.system).unwrap().conserved() / before - 1.0,
    ]
}

/// erfc, to 1e-13, by the series of erf.
fn erfc(x: f64) -> f64 {
    let terms = (1..120).scan(x, |term, n| {
        *term *= 2.0 * x * x / f64::from(2 * n + 1);
        Some(*term)
    });
    1.0 - 2.0 / PI.sqrt() * (-x * x).exp() * (x + terms.sum::<f64>())
}

/// Ewald's sums for the acceleration and the potential at each mass in a periodic box, with G = 1 and
/// a potential of zero mean. Only the nearest images enter the first sum, which leaves 1e-8.
pub(crate) fn ewald(
    places: &[Vec3<f64>],
    masses: &[f64],
    size: Vec3<f64>,
) -> Vec<(Vec3<f64>, f64)> {
    let alpha = 8.0 / size.x.min(size.y).min(size.z);
    let volume = size.x * size.y * size.z;
    let mean = PI * masses.iter().sum::<f64>() / (alpha * alpha * volume);
    let mut sums = Vec::from_iter(
        masses.iter().map(|mass| (Vec3::zero(), mean + 2.0 * alpha / PI.sqrt() * mass)),
    );
    for (i, (acceleration, potential)) in sums.iter_mut().enumerate() {
        for j in (0..places.len()).filter(|&j| j != i) {
            let apart = places[j] - places[i];
            let apart = Vec3::from_fn(|k| apart[k] - size[k] * (apart[k] / size[k]).round());
            let x = alpha * apart.norm();
            if x < 4.0 {
                let slope = erfc(x) + 2.0 * x / PI.sqrt() * (-x * x).exp();
                *acceleration += apart * (masses[j] * slope / apart.norm().powi(3));
                *potential -= masses[j] * erfc(x) / apart.norm();
            }
        }
    }
    let most = size.map(|length| (8.0 * alpha * length / TAU) as i32);
    let modes = (0..=most.x).flat_map(|i| {
        (-most.y..=most.y).flat_map(move |j| (-most.z..=most.z).map(move |k| [i, j, k]))
    });
    // Each mode stands for its mirror image too.
    for mode in modes.filter(|&mode| mode > [0; 3]) {
        let wave = Vec3::from_fn(|k| TAU * f64::from(mode[k]) / size[k]);
        let exponent = wave.norm_squared() / (4.0 * alpha * alpha);
        if exponent < 16.0 {
            let weight = 8.0 * PI * (-exponent).exp() / (volume * wave.norm_squared());
            let phases = Vec::from_iter(places.iter().map(|place| wave.dot(*place).sin_cos()));
            let sine: f64 = phases.iter().zip(masses).map(|(phase, mass)| mass * phase.0).sum();
            let cosine: f64 = phases.iter().zip(masses).map(|(phase, mass)| mass * phase.1).sum();
            for ((acceleration, potential), (sin, cos)) in sums.iter_mut().zip(phases) {
                *acceleration += wave * (weight * (sine * cos - cosine * sin));
                *potential -= weight * (cosine * cos + sine * sin);
            }
        }
    }
    sums
}

/// Of unequal masses in a periodic box, of which a part is in four clumps: the rms of the relative
/// error of the acceleration against Ewald's, and the rms error of the potential over its rms.
pub(crate) fn periodic_errors(count: usize, clumped: f64, size: [f64; 3]) -> [f64; 2] {
    let size = Vec3::from(size);
    let mut stream = Key::new(3).stream(0);
    let mut anywhere = || Vec3::from_fn(|k| size[k] * stream.uniform::<f64>());
    let centres = [Vec3::zero(), anywhere(), anywhere(), anywhere()];
    let mut places = Vec::from_iter((0..count).map(|_| anywhere()));
    for (k, place) in places.iter_mut().enumerate().take((clumped * count as f64) as usize) {
        *place = centres[k % 4]
            + stream.isotropic::<f64>() * (0.04 * size.x * stream.exponential::<f64>());
    }
    let masses = Vec::from_iter((0..count).map(|k| (1 + k % 3) as f64));
    let mut bodies = store("bodies", 1.0, places.iter().copied());
    bodies.values_mut(MASS_COLUMN).unwrap().copy_from_slice(&masses);
    let physics =
        Physics::default().with_gravity(Gravity::new(1.0, Softening::None).unwrap(), 0.6).unwrap();
    let run = Run::new(bodies, periodic(physics, size.into()));

    let mut sums = [0.0; 3];
    for (index, (acceleration, potential)) in ewald(&places, &masses, size).into_iter().enumerate()
    {
        sums[0] +=
            (run.acceleration(index) - acceleration).norm_squared() / acceleration.norm_squared();
        sums[1] += (run.values(POTENTIAL)[index] - potential).powi(2);
        sums[2] += potential * potential;
    }
    [(sums[0] / count as f64).sqrt(), (sums[1] / sums[2]).sqrt()]
}

/// The growing mode D of a flat universe and dD/dt, with a Hubble constant of 1: D = H times the
/// integral of da / (a H)^3 (Heath 1977).
fn growth(omega_matter: f64, a: f64) -> [f64; 2] {
    let hubble = |a: f64| (omega_matter / a.powi(3) + 1.0 - omega_matter).sqrt();
    let part = |k: u32| (a * (f64::from(k) + 0.5) / 4000.0, a / 4000.0);
    let integral: f64 = (0..4000).map(part).map(|(a, width)| width / (a * hubble(a)).powi(3)).sum();
    let slope = -1.5 * omega_matter / (a.powi(4) * hubble(a));
    [hubble(a) * integral, a * hubble(a) * (slope * integral + hubble(a) / (a * hubble(a)).powi(3))]
}

/// A plane wave of Zel'dovich's in a flat universe, from a = 0.05 to 0.5, when its densest sheet is
/// compressed by 30%. Gives the amplitudes of the displacement and of the velocity over the exact ones,
/// and the error of the energy over the kinetic energy.
pub(crate) fn zeldovich_wave(name: &str, cells: u32, omega_matter: f64) -> [f64; 3] {
    const WIDTH: u32 = 6;
    let cell = 1.0 / f64::from(cells);
    let size = [1.0, f64::from(WIDTH) * cell, f64::from(WIDTH) * cell];
    let places = Vec::from_iter(lattice([cells, WIDTH, WIDTH], cell));
    let mut particles = store(name, 0.5 * cell.powi(3), places.iter().copied());
    let shape =
        |place: &Vec3<f64>| 0.3 / growth(omega_matter, 0.5)[0] * (TAU * place.x).sin() / TAU;
    let shapes = Vec::from_iter(places.iter().map(shape));
    let [first, first_rate] = growth(omega_matter, 0.05);
    let (positions, velocities) = particles.view_mut().into_arrays();
    for (k, shape) in shapes.iter().enumerate() {
        positions[0][k] += first * shape;
        velocities[0][k] = 0.05 * 0.05 * first_rate * shape;
    }
    let law = Gravity::new(3.0 * omega_matter / (8.0 * PI), Softening::Spline(cell)).unwrap();
    let universe =
        Expansion::new(1.0, omega_matter, 1.0 - omega_matter, 0.05).unwrap().until(0.5).unwrap();
    let mut physics = Physics::default().with_gravity(law, 0.6).unwrap().expanding(universe);
    if name == "gas" {
        physics = physics.with_gas(IdealGas::new(5.0 / 3.0, 1.0).unwrap());
    }
    let mut run = Run::new(particles, periodic(physics, size));
    let before = run.steps.energies(&run.system).unwrap().conserved();
    while !run.steps.expansion().unwrap().has_ended() {
        run.step(1.0);
    }

    let amplitude = |value: &dyn Fn(usize) -> f64| {
        let overlap: f64 = shapes.iter().enumerate().map(|(k, shape)| shape * value(k)).sum();
        overlap / shapes.iter().map(|shape| shape * shape).sum::<f64>()
    };
    let [last, last_rate] = growth(omega_matter, 0.5);
    let energies = run.steps.energies(&run.system).unwrap();
    [
        amplitude(&|k| run.particles().position(k).x - places[k].x) / last,
        amplitude(&|k| run.particles().velocity(k).x) / (0.5 * 0.5 * last_rate),
        (energies.conserved() - before) / energies.kinetic,
    ]
}
