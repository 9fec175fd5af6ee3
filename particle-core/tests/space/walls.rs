use std::f64::consts::TAU;

use particle_core::geometry::{CellGroups, Cuboid, Cylinder, Shape};
use particle_core::load::{Loader, Velocities};
use particle_core::random::Key;
use particle_core::testing::{self, Law, proptest::prelude::*};
use particle_core::walls::{Enclosure, Phase, Wall, Walls};
use particle_core::{
    ColumnSpec, Error, Grid, Particles, Real, Totals, Vec3, ViewMut, WEIGHT_COLUMN,
};

use crate::shapes::Shell;
use crate::{assert_mean, ion, reverse};

const KEY: Key = Key::new(1);
const HOT: Wall = Wall::Thermal { thermal_speed: 2.0 };
const LAWS: [Law; 5] = [Law::Mass, Law::Momentum, Law::AngularMomentum, Law::Energy, Law::Charge];

/// No face of these is a number that `f32` can hold.
fn cylinder() -> Cylinder {
    Cylinder::new(0.7, -0.1, 1.3).unwrap()
}

fn cuboid() -> Cuboid {
    Cuboid::new([-0.7, 0.1, -0.3], [0.3, 0.9, 1.1]).unwrap()
}

fn gas<R: Real>(shape: &impl Shape, seed: u64, count: usize, thermal_speed: f64) -> Particles<R> {
    let mut gas = Particles::new(ion());
    let velocities = Velocities::Maxwellian { thermal_speed, drift: Vec3::zero() };
    Loader::new(Key::new(seed))
        .with_velocities(velocities)
        .uniform(&mut gas, shape, count)
        .unwrap();
    gas
}

fn fly<R: Real>(walls: &Walls<impl Shape>, state: Phase<R>, time: f64) -> Phase<R> {
    walls.trace(state, time, (KEY, 0), |_| ()).unwrap().unwrap()
}

/// Two walls for a pair of opposite faces.
fn pairs() -> impl Strategy<Value = [Wall; 2]> {
    let wall = || prop::sample::select(&[Wall::Specular, HOT, Wall::Absorbing]);
    prop_oneof![1 => Just([Wall::Periodic; 2]), 3 => [wall(), wall()]]
}

/// Drifts a gas, and checks that each particle is inside or booked.
fn accounted_for<R: Real>(
    walls: Walls<impl Shape + Copy>,
    seed: u64,
    speed: f64,
) -> Result<(), TestCaseError> {
    let (shape, mut enclosure) = (*walls.shape(), Enclosure::new(walls));
    let mut gas = gas::<R>(&shape, seed, 37, speed);
    gas.add_column(ColumnSpec::new::<R>(WEIGHT_COLUMN)).unwrap();
    (gas.values_mut(WEIGHT_COLUMN).unwrap().iter_mut().zip(1..))
        .for_each(|(w, k)| *w = R::of(f64::from(k)));
    let mut ledger = particle_core::Ledger::new(gas.census());
    for (face, book) in enclosure.drift(&mut gas, 1.0, KEY).unwrap().iter().enumerate() {
        ledger.book(shape.faces()[face], book.gained);
    }
    prop_assert!((0..gas.len()).all(|i| shape.contains(gas.position(i).to_f64())));
    // A few roundings for each wall that a particle meets.
    let tolerance = testing::round_off::<R>(8 + 8 * speed as usize);
    testing::conserves(ledger.residuals(&gas.census()), &LAWS, tolerance)
}

#[test]
fn no_particle_is_outside_or_lost_whatever_the_walls_and_the_speed() {
    let speeds = prop::sample::select(&[0.05, 1.0, 40.0]);
    testing::check(([pairs(), pairs(), pairs()], any::<u64>(), speeds), |(pairs, seed, speed)| {
        let boxed = Walls::new(cuboid(), pairs.as_flattened()).unwrap();
        let solid = pairs[0].map(|wall| if wall == Wall::Periodic { Wall::Specular } else { wall });
        let round = Walls::new(cylinder(), &[solid[0], pairs[1][0], pairs[1][1]]).unwrap();
        accounted_for::<f64>(boxed, seed, speed)?;
        accounted_for::<f32>(boxed, seed, speed)?;
        accounted_for::<f64>(round, seed, speed)?;
        accounted_for::<f32>(round, seed, speed)?;
        accounted_for::<f32>(Walls::new(Shell(0.4), &solid).unwrap(), seed, speed)
    });
}

/// Puts particles on `points` and an ulp to either side along each axis, at rest and moving along
/// and across the faces, and has some of them end there in place of starting there.
fn stay_inside<R: Real>(walls: Walls<impl Shape + Copy>, points: &[Vec3<f64>]) {
    let mut gas = Particles::<R>::new(ion());
    let thirds = |n: usize| Vec3::new(n % 3, n / 3 % 3, n / 9);
    for (point, n) in points.iter().flat_map(|&point| (0..27).map(move |n| (point, n))) {
        let x = Vec3::<R>::of(point);
        let x = Vec3::from_fn(|k| [x[k].next_down(), x[k], x[k].next_up()][thirds(n)[k]]);
        for speed in [1e-30, R::EPSILON.to_f64(), 0.3] {
            for direction in (0..27).map(|m| thirds(m).map(|third| third as f64 - 1.0)) {
                gas.insert(x, Vec3::of(direction * speed)).unwrap();
            }
        }
        let centre = Vec3::<R>::of(Vec3::new(0.0, 0.5, 0.5));
        gas.insert(centre, x - centre).unwrap();
    }
    let (count, shape, mut enclosure) = (gas.len(), *walls.shape(), Enclosure::new(walls));
    for _ in 0..2 {
        enclosure.drift(&mut gas, 1.0, KEY).unwrap();
        assert!(gas.len() == count && (0..count).all(|i| shape.contains(gas.position(i).to_f64())));
    }
}

#[test]
fn an_ulp_to_either_side_of_each_face_edge_and_corner_ends_inside() {
    let [lower, upper] = cuboid().bounds();
    let place = |n: usize, k: usize| {
        [lower[k], 0.5 * (lower[k] + upper[k]), upper[k]][n / [1, 3, 9][k] % 3]
    };
    let on_box: Vec<_> = (0..27).map(|n| Vec3::from_fn(|k| place(n, k))).collect();
    let rim = |n: usize| (TAU * (n / 3) as f64 / 12.0).sin_cos();
    let on_cylinder: Vec<_> = (0..36)
        .map(|n| Vec3::new(0.7 * rim(n).0, 0.7 * rim(n).1, [-0.1, 0.5, 1.3][n % 3]))
        .collect();
    for (side, ends) in
        [(Wall::Specular, Wall::Specular), (Wall::Specular, Wall::Periodic), (HOT, HOT)]
    {
        let round = Walls::new(cylinder(), &[side, ends, ends]).unwrap();
        stay_inside::<f64>(round, &on_cylinder);
        stay_inside::<f32>(round, &on_cylinder);
        stay_inside::<f64>(Walls::all(cuboid(), ends).unwrap(), &on_box);
        stay_inside::<f32>(Walls::all(cuboid(), ends).unwrap(), &on_box);
    }
}

#[test]
fn the_vector_passes_give_the_bits_of_tracing_each_particle() {
    fn compare(walls: Walls<impl Shape + Copy>) {
        let before = gas::<f64>(walls.shape(), 1, 3001, 0.3);
        testing::assert_same_bits(|| {
            let mut after = before.clone();
            let faces = Enclosure::new(walls).drift(&mut after, 1.0, KEY).unwrap().to_vec();
            for i in 0..before.len() {
                let traced = fly(&walls, (before.position(i), before.velocity(i)), 1.0);
                assert_eq!((after.position(i), after.velocity(i)), traced);
            }
            faces
        });
    }
    compare(Walls::all(cuboid(), Wall::Specular).unwrap());
    compare(Walls::new(cylinder(), &[Wall::Specular, Wall::Periodic, Wall::Periodic]).unwrap());
}

#[test]
fn a_box_folds_or_wraps_the_straight_path() {
    testing::check((any::<u64>(), testing::vector::<f64>(300.0)), |(seed, v)| {
        let (x, [lower, upper]) =
            (gas::<f64>(&cuboid(), seed, 1, 0.0).position(0), cuboid().bounds());
        let folded = fly(&Walls::all(cuboid(), Wall::Specular).unwrap(), (x, v), 1.0);
        let wrapped = fly(&Walls::all(cuboid(), Wall::Periodic).unwrap(), (x, v), 1.0);
        for k in 0..3 {
            let (length, straight) = (upper[k] - lower[k], x[k] + v[k] - lower[k]);
            let back = straight.rem_euclid(2.0 * length) - length;
            // Up to a thousand contacts, each rounding the time left of a path of 300.
            prop_assert!((folded.0[k] - (upper[k] - back.abs())).abs() < 1e-10);
            prop_assert!((wrapped.0[k] - lower[k] - straight.rem_euclid(length)).abs() < 1e-10);
            prop_assert_eq!((folded.1[k], wrapped.1[k]), (-back.signum() * v[k], v[k]));
        }
        Ok(())
    });
}

fn keeps_speed_and_spin<R: Real>() {
    let walls = Walls::all(cylinder(), Wall::Specular).unwrap();
    let paths = (0.0..TAU, -18.0..0.0, -18.0..0.2, -2.0..1.5, -1.0..1.0);
    testing::check(paths, |(place, depth, slant, speed, rise): (f64, f64, f64, f64, f64)| {
        let (radius, heading) = (0.7 * (1.0 - 10_f64.powf(depth)), place + 10_f64.powf(slant));
        let x = Vec3::<R>::of(Vec3::new(radius * place.cos(), radius * place.sin(), 0.5));
        let v = Vec3::<R>::of(Vec3::new(-heading.sin(), heading.cos(), rise) * 10_f64.powf(speed));
        let (end, w) = fly(&walls, (x, v), 1.0);
        let [x, v, end, w] = [x, v, end, w].map(Vec3::to_f64);
        prop_assert!(cylinder().contains(end));
        // A few roundings for each of the five contacts between one end and the other.
        let tolerance = testing::round_off::<R>(16 + 8 * v.norm() as usize) * v.norm();
        prop_assert!((w.norm() - v.norm()).abs() < tolerance);
        prop_assert!((end.cross(w).z - x.cross(v).z).abs() < tolerance);
        Ok(())
    });
}

#[test]
fn a_specular_cylinder_keeps_speed_and_axial_angular_momentum_down_to_grazing() {
    keeps_speed_and_spin::<f64>();
    keeps_speed_and_spin::<f32>();
}

#[test]
fn a_regular_polygon_of_any_number_of_sides_closes() {
    let tube = Cylinder::new(1.0, -9.0, 9.0).unwrap();
    let walls = Walls::all(tube, Wall::Specular).unwrap();
    for sides in [2.0, 3.0, 5.0, 64.0, 1e4, 1e12] {
        let half_angle: f64 = 0.5 * TAU / sides;
        let (x, v) = (Vec3::new(half_angle.cos(), 0.0, 0.0), Vec3::new(0.0, 1.0, 0.25));
        let perimeter = 2.0 * sides * half_angle.sin();
        let (end, w) = fly(&walls, (x, v), perimeter);
        // An ulp in the radius changes each turn by an ulp over the angle, and there are pi over
        // the angle turns. At grazing, the angle itself is known only to the root of an ulp.
        let tolerance = f64::min(1e-14 / half_angle.powi(2), 1e-7);
        assert!((end - x - Vec3::new(0.0, 0.0, 0.25 * perimeter)).norm() < tolerance, "{sides}");
        assert!((w - v).norm() < tolerance, "{sides}");
    }
}

#[test]
fn a_users_shape_gets_a_tangent_path_and_one_through_its_obstacle_right() {
    let walls = Walls::all(Shell(0.25), Wall::Specular).unwrap();
    let (x, v) =
        fly::<f64>(&walls, (Vec3::new(1.0, 0.0, 0.0), Vec3::new(0.0, 1.0, 0.0)), 0.25 * TAU);
    // The path is steepened to 1e-3, and its chords lie within the square of that of the wall.
    assert!((x - Vec3::new(0.0, 1.0, 0.0)).norm() < 1e-6);
    assert!((v.x + 1.0).abs() < 1e-6 && (v.norm() - 1.0).abs() < 1e-13);
    let across = fly(&walls, (Vec3::new(-0.5, 0.0, 0.0), Vec3::new(1.0, 0.0, 0.0)), 0.875);
    assert_eq!(across, (Vec3::new(-0.875, 0.0, 0.0), Vec3::new(-1.0, 0.0, 0.0)));
}

#[test]
fn thermal_walls_bring_a_gas_to_their_temperature_and_pressure() {
    let (mut gas, count) = (gas::<f64>(&cylinder(), 1, 8000, 6.0), 8000.0);
    let mut enclosure = Enclosure::new(Walls::all(cylinder(), HOT).unwrap());
    let mut forces = Vec::new();
    for step in 0..60 {
        let top = enclosure.drift(&mut gas, 0.4, KEY.with(step)).unwrap()[Cylinder::TOP];
        forces.push(-top.gained.momentum.z / 0.4);
    }
    assert_mean((0..gas.len()).map(|i| gas.velocity(i).norm_squared()), 12.0);
    assert_mean((0..gas.len()).map(|i| gas.position(i).x.powi(2)), 0.49 / 4.0);
    assert_mean(forces[30..].iter().copied(), count * 10.0 * 4.0 / 1.4);
}

#[test]
fn threads_order_and_cell_groups_change_no_bit() {
    let walls = Walls::new(Shell(0.4), &[HOT, Wall::Absorbing]).unwrap();
    let grid = Grid::new([24; 3], [-1.0; 3], [1.0; 3]).unwrap();
    let run = |mut enclosure: Enclosure<Shell>, reversed: bool| {
        let mut gas = gas::<f64>(&Shell(0.4), 1, 20_001, 0.05);
        if reversed {
            reverse(&mut gas);
        }
        let faces = enclosure.drift(&mut gas, 1.0, KEY).unwrap().to_vec();
        assert_eq!(gas.len() as u64 + faces[1].contacts, 20_001);
        (gas.digest(), faces)
    };
    let expected = testing::assert_same_bits(|| run(Enclosure::new(walls), false));
    let grouped = Enclosure::new(walls).with_groups(CellGroups::new(&grid, &Shell(0.4)).unwrap());
    assert_eq!(run(grouped, true), expected);
}

#[test]
fn a_kick_is_booked_apart_from_the_walls_with_the_same_bits_everywhere() {
    let turn = |mut block: ViewMut<'_, f32>| {
        for i in 0..block.len() {
            let v = block.velocity::<f32>(i);
            block.set_velocity(i, Vec3::new(-v.y, v.x, v.z + 0.5));
        }
        Ok(())
    };
    testing::assert_same_bits(|| {
        let mut gas = gas::<f32>(&cylinder(), 1, 17_003, 1.0);
        let mut enclosure = Enclosure::new(Walls::all(cylinder(), Wall::Specular).unwrap());
        let before = gas.census();
        let (kick, faces) = enclosure.push(&mut gas, 0.1, KEY, turn).unwrap();
        assert!((kick.momentum.z / (5.0 * 17_003.0) - 1.0).abs() < testing::round_off::<f32>(2));
        let gained = faces.iter().fold(kick, |sum: Totals, face| sum + face.gained);
        let residuals = gas.census().residuals(&before, gained);
        testing::conserves(residuals, &LAWS, testing::round_off::<f32>(1)).unwrap();
        (gas.digest(), gained)
    });
}

#[test]
fn a_kick_is_booked_with_each_particles_weight_and_in_any_order() {
    let turn = |v: Vec3<f64>| Vec3::new(0.6 * v.x - 0.8 * v.y, 0.8 * v.x + 0.6 * v.y, v.z + 0.5);
    let kick = |mut block: ViewMut<'_, f64>| {
        (0..block.len()).for_each(|i| block.set_velocity(i, turn(block.velocity(i))));
        Ok(())
    };
    for is_weighted in [false, true] {
        let mut start = gas::<f64>(&cylinder(), 1, 1003, 1.0);
        // One so slow that its batch needs the sum for terms of any size.
        start.view_mut().set_velocity(300, Vec3::new(1e-30, 0.0, 0.0));
        if is_weighted {
            start.add_column(ColumnSpec::new::<f64>(WEIGHT_COLUMN)).unwrap();
            let weights = start.values_mut::<f64>(WEIGHT_COLUMN).unwrap();
            weights.iter_mut().zip(1..).for_each(|(weight, k)| *weight = f64::from(k));
        }
        let booked = |mut gas: Particles<f64>| {
            let mut enclosure = Enclosure::new(Walls::all(cylinder(), Wall::Specular).unwrap());
            enclosure.push(&mut gas, 0.1, KEY, kick).unwrap().0
        };
        let gained = testing::assert_same_bits(|| booked(start.clone()));
        let mut kicked = start.clone();
        kick(kicked.view_mut()).unwrap();
        let residuals = kicked.census().residuals(&start.census(), gained);
        testing::conserves(residuals, &LAWS, testing::round_off::<f64>(1)).unwrap();
        reverse(&mut start);
        assert_eq!(booked(start), gained);
    }
}

#[test]
fn bad_walls_and_bad_particles_are_named() {
    assert_eq!(Walls::all(cylinder(), Wall::Periodic), Err(Error::LonePeriodicFace { face: 0 }));
    let lone = Walls::new(cylinder(), &[HOT, HOT, Wall::Periodic]);
    assert_eq!(lone, Err(Error::LonePeriodicFace { face: 2 }));
    assert!(Walls::all(cuboid(), Wall::Thermal { thermal_speed: 0.0 }).is_err());
    let mut enclosure = Enclosure::new(Walls::all(cylinder(), Wall::Specular).unwrap());
    let faults = [
        ([0.0, 0.0, 2.0], [0.0; 3], Error::Outside { id: 20 }),
        ([0.0; 3], [0.0, f64::NAN, 0.0], Error::NotFinite { id: 20 }),
        ([0.0; 3], [0.0, 0.0, 1e30], Error::Runaway { id: 20 }),
    ];
    for (position, velocity, error) in faults {
        let mut gas = gas::<f64>(&cylinder(), 1, 50, 1.0);
        gas.view_mut().set_position(20, Vec3::from(position));
        gas.view_mut().set_velocity(20, Vec3::from(velocity));
        assert_eq!(enclosure.drift(&mut gas, 1.0, KEY), Err(error));
    }
}
