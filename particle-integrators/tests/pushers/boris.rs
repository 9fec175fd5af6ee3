use particle_core::testing::{self, assert_same_bits, round_off, vector};
use particle_core::{Real, Vec3};
use particle_integrators::{Boris, Electromagnetic, FieldFn};
use proptest::prelude::*;

use crate::{assert_second_order, crowd, one, runge_kutta, species};

#[test]
fn orbits_in_varying_fields_converge_at_second_order() {
    let electric = |x: Vec3<f64>| Vec3::new(0.3 - x.y, 0.2 * x.z, 0.5);
    let magnetic = |x: Vec3<f64>| Vec3::new(0.1, 0.4 * x.x, 1.0 + 0.2 * x.y);
    let field = Electromagnetic { electric: FieldFn(electric), magnetic: FieldFn(magnetic) };
    let start = (Vec3::new(0.1, 0.2, 0.3), Vec3::new(1.0, -0.5, 0.25));
    for light in [None, Some(0.7)] {
        let exact = runge_kutta(start, 2.0, |(x, u)| {
            let v = u / light.map_or(1.0, |c: f64| (1.0 + u.norm_squared() / (c * c)).sqrt());
            (v, (electric(x) + v.cross(magnetic(x))) * -1.5)
        });
        assert_second_order(exact, |steps| {
            let plain = Boris::new(-1.5, 2.0 / steps as f64).unwrap();
            let boris = light.map_or(plain, |c| plain.relativistic(c).unwrap());
            let mut particles = one(start);
            boris.stagger(particles.view_mut(), &field).unwrap();
            (0..steps).for_each(|_| boris.step(particles.view_mut(), &field).unwrap());
            boris.synchronize(particles.view_mut(), &field).unwrap();
            particles
        });
    }
}

fn pure_magnetic_field<R: Real>() {
    let particles = testing::particles::<R>(species(), 1..40, 1.0, 3.0);
    testing::check((particles, vector::<R>(5.0), -3.0..3.0, any::<bool>()), |case| {
        let (start, magnetic, log_step, relativistic) = case;
        let plain = Boris::new(-2.0, 10f64.powf(log_step))?;
        let boris = if relativistic { plain.relativistic(1.0)? } else { plain };
        let mut end = start.clone();
        boris.step(end.view_mut(), &Electromagnetic { electric: Vec3::zero(), magnetic })?;
        for i in 0..end.len() {
            let [before, after] = [&start, &end].map(|p| p.velocity(i).to_f64().norm());
            // Two cross products and a division.
            prop_assert!((after - before).abs() <= before * round_off::<R>(8));
        }
        Ok(())
    });
}

#[test]
fn a_pure_magnetic_field_keeps_the_speed_at_any_step() {
    pure_magnetic_field::<f32>();
    pure_magnetic_field::<f64>();
}

fn same_bits<R: Real>() {
    let start = crowd::<R>();
    let field = Electromagnetic { electric: start.velocities(), magnetic: start.positions() };
    let plain = Boris::new(1.0, 0.3).unwrap();
    for boris in [plain, plain.relativistic(2.0).unwrap()] {
        let last = start.len() - 1;
        let (_, velocity) = assert_same_bits(|| {
            let mut particles = start.clone();
            boris.step(particles.view_mut(), &field).unwrap();
            (particles.digest(), particles.velocity(last))
        });
        let (x, v) = (start.position(last), start.velocity(last));
        assert_eq!(velocity, boris.kicked(v, v, x), "each particle gets its own field");
    }
}

#[test]
fn per_particle_fields_give_the_same_bits_everywhere() {
    same_bits::<f32>();
    same_bits::<f64>();
}

#[test]
fn uniform_fields_kick_as_the_general_formula_does() {
    let start = crowd::<f64>();
    let boris = Boris::new(1.0, 0.3).unwrap();
    let oblique = Vec3::new(0.3, -0.7, 1.1);
    let axial = Vec3::new(0.0, 0.0, -1.3);
    for (electric, magnetic) in [(Vec3::zero(), axial), (Vec3::zero(), oblique), (oblique, axial)] {
        let mut expected = start.clone();
        for index in 0..start.len() {
            let velocity = boris.kicked(start.velocity(index), electric, magnetic);
            expected.view_mut().set_velocity(index, velocity);
        }
        let found = assert_same_bits(|| {
            let mut particles = start.clone();
            boris.kick(particles.view_mut(), &Electromagnetic { electric, magnetic }).unwrap();
            particles.digest()
        });
        assert_eq!(found, expected.digest(), "{electric:?}, {magnetic:?}");
    }
}
