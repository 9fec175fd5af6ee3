//! The GPU against the CPU, from the same start.

#![expect(deprecated, reason = "a stepper runs an operator's kernel on one bare store")]

use std::ops::ControlFlow;

use particle_collisions::{
    Collider, CrossSection, Kind, Mixture, ModelGas, Process, Product, Swarm,
};
use particle_core::backend::{Cpu, CpuParticles, Load, Stepper, Store};
use particle_core::mesh::{Centring, Mesh, Weighting};
use particle_core::{Grid, MASS_COLUMN, Particles, Real, Species};
use particle_gpu::{Gpu, GpuParticles};
use particle_integrators::gravity::{
    FixedSteps, Gravity, NBody, PointMass, Scheme, Softening, Solver,
};
use particle_integrators::mover::Mover;
use particle_integrators::{Boris, Electromagnetic, FourthOrder, Leapfrog, MeshField};

use crate::samples::{self, cube, key, tube};
use crate::{Outcome, gpu, narrow_gpu};

/// The largest difference in any coordinate or velocity, in units in the last place of the largest
/// of its kind. The ids must be the same.
pub(crate) fn ulps<R: Real>(ours: &Particles<R>, theirs: &Particles<R>) -> f64 {
    assert_eq!(ours.ids(), theirs.ids());
    assert_eq!(ours.next_id(), theirs.next_id());
    let apart = |ours: [&[R]; 3], theirs: [&[R]; 3]| {
        let pairs =
            ours.concat().into_iter().zip(theirs.concat()).map(|(a, b)| (a.to_f64(), b.to_f64()));
        let (difference, size) =
            pairs.fold((0.0, f64::MIN_POSITIVE), |(difference, size), (a, b)| {
                assert!(a.is_finite());
                ((a - b).abs().max(difference), b.abs().max(size))
            });
        difference / (size * R::EPSILON.to_f64())
    };
    apart(ours.positions(), theirs.positions()).max(apart(ours.velocities(), theirs.velocities()))
}

/// [`ulps`] after one step on each back end.
fn one_step<R: Real, T>(gpu: &Gpu, stepper: T, particles: &Particles<R>) -> Outcome<f64>
where
    T: Clone + Stepper<CpuParticles<R>>,
    Gpu: Load<T, Loaded: Stepper<GpuParticles<R>>>,
{
    let (mut here, mut there) = (Cpu.load(particles.clone())?, gpu.upload(particles)?);
    stepper.clone().advance(&mut here, key(0))?;
    gpu.load(stepper)?.advance(&mut there, key(0))?;
    let found = ulps(&there.download()?, &here.download()?);
    println!("{found:.1} ulp: {}", std::any::type_name::<T>());
    // The limits are for a device that rounds as the CPU does. WGSL allows a few units more.
    Ok(found / (1.0 + gpu.rounding_error::<R>()?))
}

fn pushers_agree<R: Real>(gpu: &Gpu) -> Outcome {
    let (ions, fields) = (samples::ions::<R>(&tube(), 1500), samples::crossed_fields::<R>());
    let sun = PointMass::new(Gravity::new(2.0, Softening::Spline(0.6))?, 0.1, [0.1, 0.0, 0.2])?;
    let grid = Grid::new([5, 4, 3], [-0.5; 3], [0.5; 3])?;
    let mesh =
        Mesh::new(&grid, Centring::Cells, Weighting::Tsc)?.with_periodic([true, false, false]);
    let values: Vec<R> = (0..62).map(|k| R::of(f64::from(k).sin())).collect();
    let on_mesh = MeshField::new(&mesh, [&values[..60], &values[1..61], &values[2..]])?;
    let boris = Boris::<R>::new(1.5, 0.1)?;
    let found = [
        one_step(gpu, Mover::new(boris, fields), &ions)?,
        one_step(gpu, Mover::new(boris.relativistic(2.0)?, fields), &ions)?,
        one_step(
            gpu,
            Mover::new(boris, Electromagnetic { electric: on_mesh, magnetic: on_mesh }),
            &ions,
        )?,
        one_step(gpu, Mover::new(Leapfrog::<R>::new(0.1)?, sun), &ions)?,
        one_step(gpu, Mover::new(FourthOrder::<R>::new(0.1)?, sun), &ions)?,
    ];
    // A device may fuse or reorder each product and sum, and need not round a quotient exactly.
    assert!(found.iter().all(|&ulps| ulps <= 4.0), "{found:?}");

    let boris = Mover::new(Boris::<R>::new(1.5, 0.2)?, fields);
    let leapfrog = Mover::new(Leapfrog::<R>::new(0.2)?, fields.electric);
    let found = [
        one_step(gpu, boris.within(samples::mixed_tube())?, &ions)?,
        one_step(gpu, leapfrog.within(samples::mixed_cube())?, &samples::ions(&cube(), 1500))?,
    ];
    // A path may meet several walls, and a shallow bounce magnifies the error of its place.
    assert!(found.iter().all(|&ulps| ulps <= 16.0), "{found:?}");
    Ok(())
}

#[test]
fn pushers_and_walls_agree_in_f64() -> Outcome {
    gpu().map_or(Ok(()), |gpu| pushers_agree::<f64>(&gpu))
}

#[test]
fn pushers_and_walls_agree_in_f32() -> Outcome {
    gpu().map_or(Ok(()), |gpu| pushers_agree::<f32>(&gpu))
}

#[test]
fn gravity_agrees_across_pages_and_in_cgs() -> Outcome {
    let (Some(gpu), Some(narrow)) = (gpu(), narrow_gpu()) else { return Ok(()) };
    let direct =
        NBody::new(Solver::direct(Gravity::new(1.0, Softening::Spline(0.3))?), Scheme::Leapfrog);
    let found = one_step(
        &narrow,
        FixedSteps::<f64>::new(direct, 0.1)?,
        &samples::bodies(2100, [1.0, 1.0, 0.3]),
    )?;
    assert!(found <= 4.0, "{found}");

    // The square of a length, and G m times a length, are far beyond f32.
    let direct = NBody::new(
        Solver::direct(Gravity::new(6.7e-8, Softening::Plummer(1e19))?),
        Scheme::FourthOrder,
    );
    let found = one_step(
        &gpu,
        FixedSteps::<f32>::new(direct, 1e13)?,
        &samples::bodies(300, [1e38, 1e20, 1e5]),
    )?;
    assert!(found <= 4.0, "{found}");
    Ok(())
}

#[test]
fn forces_and_energies_in_cgs_fit_single_precision() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let law = Gravity::new(6.674e-8, Softening::None)?;
    let stars = samples::bodies::<f32>(1000, [4e39, 3e19, 1e5]);
    let masses = stars.values::<f32>(MASS_COLUMN)?;
    let star = |i: usize| (f64::from(masses[i]), stars.position(i).to_f64());
    let pair = |i, j| law.constant() * star(i).0 * star(j).0 / (star(i).1 - star(j).1).norm();
    let exact: f64 = (0..1000).flat_map(|i| (0..i).map(move |j| -pair(i, j))).sum();
    let direct = FixedSteps::<f32>::new(NBody::new(Solver::direct(law), Scheme::Leapfrog), 1.0)?;
    let mut store = gpu.upload(&stars)?;
    // Sums of a thousand terms, each rounded to 6e-8.
    assert!((gpu.load(direct)?.potential_energy(&mut store)? / exact - 1.0).abs() < 1e-5);

    let centre = PointMass::new(law, 1e40, [0.0; 3])?;
    let gm = law.constant() * 1e40;
    let energy = |i| 0.5 * stars.velocity(i).to_f64().norm_squared() - gm / star(i).1.norm();
    let exact: f64 = (0..1000).map(energy).sum();
    assert!((store.orbital_energy(&centre)? / exact - 1.0).abs() < 1e-5);

    let mut star = Particles::<f32>::new(Species::new("star", 0.0)?);
    star.insert([3e19, 0.0, 0.0], [0.0; 3])?;
    let mut store = gpu.upload(&star)?;
    gpu.load(Mover::new(Leapfrog::<f32>::new(1e9)?, centre))?.advance(&mut store, key(0))?;
    let kick = f64::from(store.download()?.velocity(0).x);
    assert!((kick / (1e9 * gm / 9e38) + 1.0).abs() < 1e-6, "{kick}");
    Ok(())
}

#[test]
fn totals_and_deposits_agree_and_ignore_the_order() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let bodies = samples::bodies::<f64>(3000, [1e-40, 1.0, 1e3]);
    let mut store = gpu.upload(&bodies)?;
    let (found, exact) = (store.census()?, bodies.census());
    for (ours, theirs) in [(found.totals, exact.totals), (found.magnitudes, exact.magnitudes)] {
        let mut errors =
            (ours - theirs).abs().to_array().into_iter().zip(exact.magnitudes.to_array());
        assert!(errors.all(|(error, size)| error <= 2.0 * f64::EPSILON * size), "{found:?}");
    }

    // The same particles, with their ids the other way round.
    let mut reversed = gpu.upload(&bodies)?;
    for (name, component) in [("position", 0), ("position", 1), ("position", 2), (MASS_COLUMN, 0)] {
        let values: Vec<f64> = store.read(name, component)?.into_iter().rev().collect();
        reversed.write(name, component, &values)?;
    }
    let grid = Grid::new([6, 5, 4], [-0.9; 3], [0.8; 3])?;
    for weighting in [Weighting::Ngp, Weighting::Cic, Weighting::Tsc, Weighting::Quadratic] {
        for (centring, column) in [(Centring::Cells, None), (Centring::Nodes, Some(MASS_COLUMN))] {
            let mesh = Mesh::new(&grid, centring, weighting)?.with_periodic([false, true, false]);
            let [mut ours, mut again, mut theirs] = [(); 3].map(|()| vec![0.0; mesh.point_count()]);
            store.deposit(&mesh, column, &mut ours)?;
            reversed.deposit(&mesh, column, &mut again)?;
            Cpu.load(bodies.clone())?.deposit(&mesh, column, &mut theirs)?;
            assert_eq!(ours, again);
            // Both round each share to about 2^-47 of the largest amount.
            let largest = theirs.iter().copied().fold(0.0, f64::max);
            assert!(
                ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() < 1e-13 * largest),
                "{weighting:?}"
            );
        }
    }
    Ok(())
}

/// The electrons and the ions after some steps, and the collisions of each process.
fn avalanche(gpu: &Gpu, collider: &Collider) -> Outcome<([Particles<f64>; 2], Vec<u64>)> {
    let mut electrons = gpu.load(samples::electrons::<f64>(3000))?;
    let mut ions = gpu.load(Particles::new(Species::new("ion", 1e-26)?))?;
    let mut collider = gpu.load(collider.clone())?;
    (0..3).try_for_each(|step| collider.advance_with_ions(&mut electrons, &mut ions, key(step)))?;
    assert!(ions.residuals()?.energy < 4.0 * f64::EPSILON);
    Ok(([electrons.download()?, ions.download()?], collider.counts()?))
}

#[test]
fn collisions_are_the_cpus_one_for_one_and_repeat() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let mut collider = Collider::new(&Species::electron(), &samples::everything(), 2e-9)?;
    let (found, counts) = avalanche(&gpu, &collider)?;
    assert_eq!(
        avalanche(&gpu, &collider)?.0.map(|store| store.digest()),
        found.each_ref().map(Particles::digest)
    );

    let (mut electrons, mut ions) =
        (samples::electrons::<f64>(3000), Particles::new(Species::new("ion", 1e-26)?));
    for step in 0..3 {
        for birth in collider.collide(&mut electrons, key(step))?.products() {
            if let Product::Ion(velocity) = birth.product {
                ions.insert(birth.position, velocity)?;
            }
        }
    }
    electrons.sort_by_id()?;
    assert_eq!(counts, collider.counts());
    assert!(counts.iter().all(|&count| count > 50), "{counts:?}");
    assert_eq!(found[0].values::<u64>("ancestor")?, electrons.values::<u64>("ancestor")?);
    // Just above a threshold, the root of the energy that is left magnifies its rounding.
    let found = [ulps(&found[0], &electrons), ulps(&found[1], &ions)];
    assert!(found.iter().all(|&ulps| ulps < 1e3), "{found:?}");
    Ok(())
}

#[test]
fn a_gas_with_hundreds_of_processes_chooses_them_as_the_cpu_does() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    // So many need a tree of tables, with more than one level.
    let base = samples::everything();
    let mut gases = base.components().to_vec();
    for level in 1..=400 {
        let loss = 0.01 * f64::from(level);
        let table = CrossSection::from_table([(loss, 0.0), (2.0 * loss, 3e-22), (1e4, 1e-22)])?;
        let process = Process::new(format!("level {level}"), Kind::Excitation, loss, table)?;
        gases[0].0 = gases[0].0.clone().with_process(process);
    }
    let mixture = Mixture::new(gases, base.density(), base.temperature())?;
    let mut collider = Collider::new(&Species::electron(), &mixture, 2e-9)?;
    let (_, counts) = avalanche(&gpu, &collider)?;

    let mut electrons = samples::electrons::<f64>(3000);
    for step in 0..3 {
        collider.collide(&mut electrons, key(step))?;
    }
    assert_eq!(counts, collider.counts());
    assert!(counts.iter().filter(|&&count| count > 0).count() > 300, "{counts:?}");
    Ok(())
}

#[test]
fn collisions_in_a_field_and_one_at_a_time_are_the_cpus() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let collider = Collider::new(&Species::electron(), &samples::everything(), 2e-9)?;
    let collider = collider.with_electric_field([3e3, 0.0, -4e3].into());
    for mut collider in [collider.clone(), collider.with_one_collision_per_step()] {
        let mut ours = gpu.load(samples::electrons::<f64>(3000))?;
        let mut theirs: CpuParticles<f64> = Cpu.load(samples::electrons::<f64>(3000))?;
        let mut on_device = gpu.load(collider.clone())?;
        on_device.advance(&mut ours, key(0))?;
        collider.advance(&mut theirs, key(0))?;
        assert_eq!(on_device.counts()?, collider.counts());
        for account in ["field", "gas"] {
            let found = ours.ledger()?.balance(account).energy;
            let expected = theirs.ledger()?.balance(account).energy;
            // The round-off of a thousand terms of either sign.
            assert!((found / expected - 1.0).abs() < 1e-11, "{account}: {found}, {expected}");
        }
        let mut expected = theirs.download()?;
        expected.sort_by_id()?;
        // As in the test above.
        assert!(ulps(&ours.download()?, &expected) < 1e3);
    }
    Ok(())
}

#[test]
fn the_swarm_gives_the_published_coefficients() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    // Nolan et al. (1997). The limit is four standard errors, and their three digits.
    let gas = ModelGas::lucas_saelee(1.0)?.mixture();
    let swarm = Swarm::new(&gas, 10.0).with_tolerance(0.05).with_max_flights(100_000_000);
    let found = gpu.solve_swarm::<f32>(&swarm, &mut |_| ControlFlow::Continue(()))?;
    let pairs = [
        (found.mean_energy_ev, 4.97),
        (found.flux.drift.z, 7.32e4),
        (found.bulk.drift.z, 9.47e4),
        (found.ionization_rate, 2.42e-17),
    ];
    for (estimate, published) in pairs {
        assert!(estimate.error < 0.05 * published, "{estimate:?}");
        assert!(
            (estimate.value - published).abs() < 4.0 * estimate.error + 0.002 * published,
            "{estimate:?}"
        );
    }
    Ok(())
}
