//! Awkward counts, what is transferred, and what happens when the device cannot go on.

#![expect(deprecated, reason = "a stepper runs an operator's kernel on one bare store")]

use std::sync::Arc;

use particle_collisions::{
    Collider, CrossSection, Encounter, Gas, Kind, Mixture, Process, Product, Reaction,
};
use particle_core::backend::{Cpu, Load, Stepper, Store};
use particle_core::geometry::Cuboid;
use particle_core::mesh::{Centring, Mesh, Weighting};
use particle_core::random::Stream;
use particle_core::walls::{Enclosure, Wall, Walls};
use particle_core::{ColumnSpec, Error as Core, Grid, MASS_COLUMN, Particles, Species, Vec3};
use particle_gpu::{Error, Gpu, Traffic, wgpu};
use particle_integrators::Leapfrog;
use particle_integrators::gravity::{FixedSteps, Gravity, NBody, Scheme, Softening, Solver};
use particle_integrators::mover::Mover;

use crate::agreement::ulps;
use crate::samples::{self, cube, key, tube};
use crate::{Outcome, device_with, gpu, narrow_gpu};

fn in_a_box() -> Outcome<Mover<Leapfrog<f64>, Vec3<f64>, Enclosure<Cuboid>>> {
    Ok(Mover::new(Leapfrog::new(0.2)?, Vec3::new(0.3, 0.0, 0.1)).within(samples::mixed_cube())?)
}

/// Particles after five steps among walls that absorb some, and the traffic of those steps.
fn among_walls(gpu: &Gpu, count: usize) -> Outcome<(Particles<f64>, Traffic)> {
    let mut mover = gpu.load(in_a_box()?)?;
    let mut store = gpu.load(samples::ions::<f64>(&cube(), count))?;
    let before = gpu.traffic();
    (0..5).try_for_each(|step| mover.advance(&mut store, key(step)))?;
    gpu.finish()?;
    let traffic = gpu.traffic() - before;
    assert!(store.residuals()?.momentum <= 5.0 * f64::EPSILON);
    Ok((store.download()?, traffic))
}

#[test]
fn any_count_works_on_one_page_or_on_many() -> Outcome {
    let (Some(gpu), Some(narrow)) = (gpu(), narrow_gpu()) else { return Ok(()) };
    // None, one, and one past a workgroup, a tile and a narrow page; then five such pages.
    for count in [0, 1, 129, 1025, 2049, 9000] {
        let mut mover = in_a_box()?;
        let mut expected = Cpu.load(samples::ions::<f64>(&cube(), count))?;
        (0..5).try_for_each(|step| mover.advance(&mut expected, key(step)))?;
        let (found, _) = among_walls(&gpu, count)?;
        // Flat walls magnify no difference, so those of the steps at most add up.
        let found_ulps = ulps(&found, &expected.download()?);
        assert!(found_ulps <= 5.0 * 4.0, "{count}: {found_ulps}");
        assert_eq!(among_walls(&narrow, count)?.0.digest(), found.digest(), "{count}");
    }
    Ok(())
}

#[test]
fn births_and_removals_cross_pages() -> Outcome {
    // The tables of this gas need bindings of 512 KiB, which make pages of 10,240.
    let (Some(gpu), Some(narrow)) = (gpu(), device_with(wgpu::Features::SHADER_F64, 1 << 19))
    else {
        return Ok(());
    };
    let mut collider = Collider::new(&Species::electron(), &samples::everything(), 2e-9)?;
    for (count, gpu) in
        [(0, &narrow), (1, &narrow), (129, &narrow), (10_200, &narrow), (1025, &gpu)]
    {
        let electrons = samples::electrons::<f64>(count);
        let (mut found, mut expected) = (gpu.upload(&electrons)?, Cpu.load(electrons)?);
        let mut loaded = gpu.load(collider.clone())?;
        for step in 0..3 {
            loaded.advance(&mut found, key(step))?;
            collider.advance(&mut expected, key(step))?;
        }
        assert!(ulps(&found.download()?, &expected.download()?) < 1e3, "{count}");
    }
    Ok(())
}

#[test]
fn resident_steps_share_a_submission_and_transfer_no_particles() -> Outcome {
    let Some(own) = device_with(wgpu::Features::SHADER_F64, 128 << 20) else { return Ok(()) };
    let ((_, few), (_, many)) = (among_walls(&own, 100)?, among_walls(&own, 20_000)?);
    assert_eq!(few, many);
    assert_eq!((many.submissions, many.downloaded), (1, 0));
    Ok(())
}

#[test]
fn no_submission_passes_the_limit_on_work_and_the_bits_do_not_depend_on_it() -> Outcome {
    let (Some(gpu), Some(own)) = (gpu(), device_with(wgpu::Features::SHADER_F64, 128 << 20)) else {
        return Ok(());
    };
    let limit = 1 << 18;
    let own = own.with_work_limit(limit);
    let mut bodies = samples::ions::<f64>(&cube(), 1500);
    bodies.add_column(ColumnSpec::new::<f64>(MASS_COLUMN))?;
    bodies.values_mut::<f64>(MASS_COLUMN)?.fill(1e-3);
    let law = Gravity::new(1.0, Softening::Plummer(0.1))?;
    let stepped = |gpu: &Gpu| -> Outcome<u64> {
        let mut store = gpu.upload(&bodies)?;
        let nbody = NBody::new(Solver::direct(law), Scheme::Leapfrog);
        gpu.load(FixedSteps::new(nbody, 0.1)?)?.advance(&mut store, key(0))?;
        Ok(store.download()?.digest())
    };
    assert_eq!(stepped(&own)?, stepped(&gpu)?);
    assert!(own.traffic().submissions >= 1500 * 1500 / limit);
    assert_eq!(among_walls(&own, 40_000)?.0.digest(), among_walls(&gpu, 40_000)?.0.digest());
    assert!((limit / 2..=limit).contains(&own.largest_submission()));

    let refused = stepped(&own.with_work_limit(1 << 16)).unwrap_err();
    assert!(refused.to_string().contains("more work than the limit"), "{refused}");
    Ok(())
}

#[test]
fn too_many_births_skip_the_step_and_lose_nothing() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let mut collider = Collider::new(&Species::electron(), &samples::everything(), 2e-8)?;
    let electrons = samples::cloud::<f64>(Species::electron(), &tube(), 3000, 5e6);
    let (mut store, mut loaded) = (gpu.upload(&electrons)?, gpu.load(collider.clone())?);
    (0..4).try_for_each(|step| loaded.advance(&mut store, key(step)))?;
    let Err(Error::TooManyBirths { births, room, skipped, .. }) = store.count() else {
        panic!("they fitted")
    };
    assert!(births > room && (2..=4).contains(&skipped));

    // The store is as the last whole step left it, and with more room it takes the next.
    let (mut expected, taken) = (Cpu.load(electrons)?, 4 - skipped as u64);
    (0..taken).try_for_each(|step| collider.advance(&mut expected, key(step)))?;
    assert!(ulps(&store.download()?, &expected.download()?) < 1e3);
    assert_eq!(loaded.counts()?, collider.counts());
    store.reserve(births)?;
    loaded.advance(&mut store, key(taken))?;
    collider.advance(&mut expected, key(taken))?;
    assert_eq!(store.read::<u64>("id", 0)?, expected.read::<u64>("id", 0)?);
    assert!(store.residuals()?.energy <= 4.0 * f64::EPSILON);
    Ok(())
}

#[test]
fn a_bad_particle_is_named_and_none_is_lost() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let mover = Mover::new(Leapfrog::new(1.0)?, Vec3::<f64>::zero())
        .within(Walls::all(tube(), Wall::Specular)?)?;
    let mut mover = gpu.load(mover)?;
    let mut collider =
        gpu.load(Collider::new(&Species::electron(), &samples::everything(), 2e-9)?)?;
    for (name, value, collides, expected) in [
        ("velocity", f64::NAN, false, Core::NotFinite { id: 1200 }.into()),
        ("position", 5.0, false, Core::Outside { id: 1200 }.into()),
        (
            "velocity",
            1e5,
            false,
            Error::StepTooLong { id: 1200, what: "meets the walls 4096 times" },
        ),
        ("velocity", f64::INFINITY, true, Core::NotFinite { id: 1200 }.into()),
    ] {
        let mut store = gpu.load(samples::cloud::<f64>(Species::electron(), &tube(), 1500, 0.1))?;
        let mut values = store.read::<f64>(name, 2)?;
        (values[1200], values[1400]) = (value, value);
        store.write(name, 2, &values)?;
        if collides {
            collider.advance(&mut store, key(0))?
        } else {
            mover.advance(&mut store, key(0))?
        }
        assert_eq!(store.count(), Err(expected));
        assert_eq!(store.count(), Ok(1500));
    }
    Ok(())
}

#[test]
fn a_mesh_may_be_as_large_as_the_adapter_allows() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
    let adapters = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    let info = gpu.device().adapter_info();
    let adapter = adapters.iter().find(|adapter| adapter.get_info() == info).ok_or("no adapter")?;
    assert_eq!(gpu.device().limits(), adapter.limits());
    Ok(())
}

#[test]
fn masses_of_any_size_are_deposited_in_single_precision() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let grid = Grid::new([4; 3], [-1.0; 3], [1.0; 3])?;
    let mesh = Mesh::new(&grid, Centring::Cells, Weighting::Cic)?;
    // An electron in kg, whose number of quanta for each kg is beyond `f32`, and a star in g.
    for mass in [9.1e-31, 2e33] {
        let mut store = samples::ions::<f32>(&cube(), 100);
        store.add_column(ColumnSpec::new::<f32>(MASS_COLUMN))?;
        store.values_mut::<f32>(MASS_COLUMN)?.fill(mass);
        let mut density = vec![0.0; mesh.point_count()];
        gpu.upload(&store)?.deposit(&mesh, Some(MASS_COLUMN), &mut density)?;
        let total = density.iter().sum::<f64>() * mesh.volume(0);
        assert!((total / (100.0 * f64::from(mass)) - 1.0).abs() < 1e-12, "{total}");
    }
    Ok(())
}

#[test]
fn no_adapter_is_an_error() {
    let mut settings = wgpu::InstanceDescriptor::new_without_display_handle();
    settings.backends = wgpu::Backends::empty();
    assert!(matches!(
        Gpu::from_instance(&wgpu::Instance::new(settings)),
        Err(Error::NoAdapter { .. })
    ));
}

#[test]
fn a_device_without_f64_refuses_it_and_runs_f32() -> Outcome {
    let Some(single) = device_with(wgpu::Features::empty(), 128 << 20) else { return Ok(()) };
    assert!(matches!(single.upload(&samples::electrons::<f64>(10)), Err(Error::NoDouble { .. })));
    let mut store = single.load(samples::electrons::<f32>(10))?;
    single
        .load(Collider::new(&Species::electron(), &samples::everything(), 2e-9)?)?
        .advance(&mut store, key(0))?;
    assert!(store.residuals()?.energy < f64::from(f32::EPSILON));
    Ok(())
}

#[test]
fn a_full_device_keeps_what_it_has_and_a_lost_one_says_so() -> Outcome {
    let Some(own) = device_with(wgpu::Features::empty(), 128 << 20) else { return Ok(()) };
    let (own, ions) = (own.with_memory_limit(1 << 20), samples::ions::<f32>(&tube(), 2000));
    let mut store = own.upload(&ions)?;
    let in_use = own.memory_in_use();
    assert!(matches!(
        own.upload(&samples::ions::<f32>(&tube(), 30_000)),
        Err(Error::OutOfMemory { .. })
    ));
    for more in [30_000, 20_000, usize::MAX] {
        assert!(matches!(store.reserve(more), Err(Error::OutOfMemory { .. })), "{more}");
    }
    assert_eq!((store.download()?.digest(), own.memory_in_use()), (ions.digest(), in_use));

    let mut mover = own.load(Mover::new(Leapfrog::new(1.0)?, Vec3::<f32>::zero()))?;
    mover.advance(&mut store, key(0))?;
    own.device().destroy();
    let mut kept = ions.clone();
    assert!(matches!(store.download_into(&mut kept), Err(Error::DeviceLost { .. })));
    assert_eq!(kept.digest(), ions.digest());
    assert!(matches!(mover.advance(&mut store, key(1)), Err(Error::DeviceLost { .. })));
    assert!(matches!(own.upload(&ions), Err(Error::DeviceLost { .. })));
    Ok(())
}

struct Vanish;

impl Reaction for Vanish {
    fn react(&self, _: &Encounter, _: &mut Stream, _: &mut Vec<Product>) -> Option<Vec3<f64>> {
        None
    }
}

#[test]
fn what_only_the_cpu_can_do_is_refused() -> Outcome {
    let (Some(gpu), Some(other)) = (gpu(), narrow_gpu()) else { return Ok(()) };
    let own = Process::new(
        "vanish",
        Kind::Custom(Arc::new(Vanish)),
        0.0,
        CrossSection::from_table([(0.0, 1e-20), (9.0, 1e-20)])?,
    )?;
    let collider = Collider::new(
        &Species::electron(),
        &Mixture::pure(Gas::new("own", 1e-26, vec![own])?, 1e20, 0.0)?,
        1e-9,
    )?;
    assert!(matches!(gpu.load(collider), Err(Error::Unsupported { .. })));
    let tree = NBody::new(
        Solver::<f32>::tree(Gravity::new(1.0, Softening::None)?, 0.5)?,
        Scheme::Leapfrog,
    );
    assert!(matches!(gpu.load(FixedSteps::new(tree, 0.1)?), Err(Error::Unsupported { .. })));

    let mut mover = other.load(Mover::new(Leapfrog::new(1.0)?, Vec3::<f32>::zero()))?;
    assert_eq!(
        mover.advance(&mut gpu.load(samples::ions(&tube(), 1))?, key(0)),
        Err(Error::DifferentDevices)
    );
    Ok(())
}
