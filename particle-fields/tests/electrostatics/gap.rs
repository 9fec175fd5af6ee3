use particle_core::load::{Loader, Velocities};
use particle_core::mesh::{Amounts, Centring, Deposit, Mesh, Weighting};
use particle_core::random::Key;
use particle_core::{Error, Grid, Particles, Real, Species, Vec3, testing};
use particle_fields::plasma::{GapPusher, debye_length, plasma_frequency};
use particle_fields::poisson::Electrodes;
use particle_integrators::{Leapfrog, MeshField};

const GAP: f64 = 0.067;
const CELLS: usize = 13;

fn grid() -> Grid {
    Grid::new([CELLS, 1, 1], [0.0; 3], [GAP, 1.0, 1.0]).unwrap()
}

/// Particles with q/m = 2, of which some leave in a step of 0.01.
fn warm<R: Real>(per_cell: usize) -> (Particles<R>, GapPusher<R>) {
    let species = Species::new("ion", 3.0).and_then(|ion| ion.with_charge(6.0)?.with_weight(5.0));
    let mut particles = Particles::new(species.unwrap());
    let velocities = Velocities::Maxwellian { thermal_speed: 0.5, drift: Vec3::zero() };
    let loader = Loader::new(Key::new(1)).with_velocities(velocities);
    loader.per_cell(&mut particles, &grid(), per_cell).unwrap();
    let pusher = GapPusher::new(&Electrodes::new(GAP, CELLS).unwrap(), &particles, 0.01).unwrap();
    (particles, pusher)
}

fn field() -> Vec<f64> {
    (0..=CELLS as u64).map(|node| 10.0 * Key::new(2).stream(node).normal::<f64>()).collect()
}

#[test]
fn the_fused_push_equals_a_general_gather_kick_drift_and_deposit() {
    let (mut fused, mut pusher) = warm::<f64>(41);
    let mut plain = fused.clone();
    pusher.push(&mut fused, &field()).unwrap();

    let mesh = Mesh::new(&grid(), Centring::Nodes, Weighting::Cic).unwrap();
    let (along, across): (Vec<f64>, _) = (field().iter().map(|e| 2.0 * e).collect(), [0.0; 14]);
    let leapfrog = Leapfrog::new(0.01).unwrap();
    let acceleration = MeshField::new(&mesh, [&along, &across, &across]).unwrap();
    leapfrog.kick(plain.view_mut(), &acceleration).unwrap();
    leapfrog.drift(plain.view_mut());
    for index in 0..plain.len() {
        if !(0.0..=GAP).contains(&plain.position(index).x) {
            plain.remove_later(index);
        }
    }
    assert!(plain.apply_removals() > 10);
    assert_eq!(fused.ids(), plain.ids());
    for index in 0..plain.len() {
        // Round-off of the position in cells, times the kick's slope.
        assert!((fused.velocity(index) - plain.velocity(index)).norm() < 1e-14);
        assert!((fused.position(index).x - plain.position(index).x).abs() < 1e-16);
    }
    let mut density = [0.0; CELLS + 1];
    Deposit::new(mesh).add_density(plain.view(), Amounts::Same(5.0), &mut density).unwrap();
    for (fused, plain) in pusher.density().zip(density) {
        // Shares are held to 2^-32.
        assert!((fused / plain - 1.0).abs() < 3e-10);
    }
}

fn books_close<R: Real>() {
    let (mut particles, mut pusher) = warm::<R>(6000);
    let before = particles.census();
    let exchange = pusher.push(&mut particles, &field()).unwrap();
    let [left, right] = exchange.electrodes;
    assert!(left.momentum.x > 0.0 && right.momentum.x < 0.0 && left.charge < 0.0);
    let residuals = particles.census().residuals(&before, exchange.field + left + right);
    // Bookings are of the stored velocities, so f32 closes as well as f64: to the quantum of the
    // fixed-point sums, 2^-44 of a bound that is some hundred times the mean term.
    for residual in [residuals.mass, residuals.momentum, residuals.energy, residuals.charge] {
        assert!(residual < 1e-12, "{residuals:?}");
    }
    let widths = (0..=CELLS).map(|node| if node % CELLS == 0 { 0.5 } else { 1.0 });
    let sum: f64 = pusher.density().zip(widths).map(|(density, width)| density * width).sum();
    assert!((sum * GAP / CELLS as f64 / (5.0 * particles.len() as f64) - 1.0).abs() < 2e-15);
}

#[test]
fn the_books_close_and_the_density_holds_every_particle() {
    books_close::<f64>();
    books_close::<f32>();
}

#[test]
fn threads_order_and_restarts_change_no_bit() {
    let run = |reversed: bool| {
        let (mut particles, mut pusher) = warm::<f64>(3000);
        if reversed {
            particles.reorder(&(0..particles.len() as u32).rev().collect::<Vec<_>>()).unwrap();
        }
        let exchange = pusher.push(&mut particles, &field()).unwrap();
        pusher.insert(&mut particles, Vec3::new(GAP, 0.0, 0.0), Vec3::zero()).unwrap();
        let anew = GapPusher::new(&Electrodes::new(GAP, CELLS).unwrap(), &particles, 0.01).unwrap();
        assert!(anew.density().eq(pusher.density()));
        (particles.digest(), exchange, pusher.density().collect::<Vec<_>>())
    };
    assert_eq!(testing::assert_same_bits(|| run(false)), run(true));
}

#[test]
fn a_store_in_order_of_position_gives_the_bits_of_a_shuffled_one() {
    fn run<R: Real>(cells: usize, sorted: bool) -> impl PartialEq + std::fmt::Debug + Send {
        let (mut particles, _) = warm::<R>(200);
        let mut order: Vec<u32> = (0..particles.len() as u32).collect();
        order.sort_by_key(|&index| Key::new(3).bits(index.into()));
        particles.reorder(&order).unwrap();
        let mut pusher =
            GapPusher::new(&Electrodes::new(GAP, cells).unwrap(), &particles, 1e-3).unwrap();
        if sorted {
            pusher.sort(&mut particles).unwrap();
            assert!(particles.position(0).x.to_f64() < 0.25 * GAP / cells as f64);
        }
        let field: Vec<f64> = field().into_iter().cycle().take(cells + 1).collect();
        let exchanges: Vec<_> =
            (0..8).map(|_| pusher.push(&mut particles, &field).unwrap()).collect();
        (particles.digest(), exchanges, pusher.density().collect::<Vec<_>>())
    }
    for cells in [1, 2, 31, 64] {
        assert_eq!(testing::assert_same_bits(|| run::<f64>(cells, true)), run::<f64>(cells, false));
        assert_eq!(testing::assert_same_bits(|| run::<f32>(cells, true)), run::<f32>(cells, false));
    }
}

#[test]
fn bad_particles_and_fields_are_named() {
    let (mut particles, mut pusher) = warm::<f64>(3);
    let beyond = Vec3::new(GAP.next_up(), 0.0, 0.0);
    assert_eq!(pusher.insert(&mut particles, beyond, beyond), Err(Error::Outside { id: 39 }));
    assert!(pusher.push(&mut particles, &[f64::NAN; CELLS + 1]).is_err());
    particles.view_mut().set_velocity(7, Vec3::new(f64::NAN, 0.0, 0.0));
    assert_eq!(pusher.push(&mut particles, &field()), Err(Error::NotFinite { id: 7 }));

    // Many bad ones, in order of position and so in windows, must not overflow the books.
    let (mut particles, mut pusher) = warm::<f64>(400);
    pusher.sort(&mut particles).unwrap();
    let bad = (100..particles.len()).step_by(200);
    bad.clone().for_each(|k| particles.view_mut().set_velocity(k, Vec3::new(f64::NAN, 0.0, 0.0)));
    let id = bad.map(|k| particles.ids()[k]).min().unwrap();
    assert_eq!(pusher.push(&mut particles, &field()), Err(Error::NotFinite { id }));
}

#[test]
fn plasma_scales_match_the_formulary() {
    // For n in cm^-3 and T in eV: 5.64e4 sqrt(n) rad/s and 743 sqrt(T/n) cm, to three digits.
    let electron = Species::electron();
    assert!((plasma_frequency(&electron, 1e16) / 5.64e9 - 1.0).abs() < 1e-3);
    let thermal_speed = (4.0 * -electron.charge_to_mass()).sqrt();
    assert!((debye_length(&electron, 1e16, thermal_speed) / 1.486e-4 - 1.0).abs() < 1e-3);
}
