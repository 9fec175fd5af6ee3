//! Dust and sinks in a gas that stays on the device, against the CPU and in slabs.

use particle_core::geometry::Cuboid;
use particle_core::mesh::Weighting;
use particle_core::{ColumnSpec, Face, Faces, MASS_COLUMN, Real, Species, Vec3};
use particle_fields::gas::{DustyStep, Gas, SinkStep};
use particle_fields::poisson::SelfGravity;
use particle_gpu::{Gpu, Gpus};
use particle_integrators::dust::{Dust, Grains, Integrator, ShearingSheet};
use particle_sinks::grid::{Accretion, GridSinks, Rules};
use particle_sinks::{Body, Merging, Sinks};

use crate::boxes::{
    Contents, Outcome, Run, SHEARING, one_and_several, own_gpu, rough_gas, roundings_apart,
};
use crate::samples;

const STEPS: u64 = 4;

/// A gas with so many grains of each law, and `ratio` of dust for each unit of gas.
fn dusty<R: Real>(
    devices: Option<&Gpus>,
    gas: &Gas<R>,
    dust: Dust<R>,
    [species, count]: [usize; 2],
    ratio: f64,
) -> Outcome<Run<R>> {
    let grain = Species::new("dust", ratio * 8.0 / (count * species) as f64)?;
    let grains = samples::cloud::<R>(grain, &Cuboid::from(gas.grid()), count, 1.0);
    Run::new(devices, gas.clone(), |system, gas| {
        let stores = Vec::from_iter((0..species).map(|_| system.add(grains.clone())));
        Ok(Contents::Dust(Box::new(DustyStep::new(system, gas, &stores, dust)?)))
    })
}

/// One device must follow the CPU, and slabs must have its bits. Returns the grains that are left.
fn compare_dust<R: Real>(
    gas: &Gas<R>,
    dust: impl Fn() -> Outcome<Dust<R>>,
    species: usize,
    ratio: f64,
) -> Outcome<Option<usize>> {
    let Some([one, several]) = one_and_several() else { return Ok(None) };
    let numbers =
        |devices| dusty(devices, gas, dust()?, [species, 1500], ratio)?.numbers_after(STEPS);
    let found = numbers(Some(&one))?;
    // As for the gas alone, with the rounding of the deposits, which grows with the load.
    let roundings = STEPS as f64 * (32.0 + 30.0 * ratio);
    assert!(roundings_apart::<R>(&found, &numbers(None)?) <= roundings);
    assert!(numbers(Some(&several))? == found);
    Ok(Some((found.len() - 1 - 4 * gas.grid().cell_count()) / 7))
}

#[test]
fn a_sheared_box_agrees_with_light_and_with_stiff_cells() -> Outcome {
    let sheet = ShearingSheet::keplerian(1.0)?.with_pressure_gradient(0.05)?;
    let mut gas = rough_gas::<f64>([5, 4, 9], SHEARING, 0.3)?.with_rotation(1.0, 1.5)?;
    gas.set_time(0.7)?;
    let dust = || {
        let laws = [Grains::constant(0.2)?, Grains::constant(0.02)?];
        Ok(Dust::new(gas.grid(), laws)?.with_sheet(sheet)?.with_sharpening(true))
    };
    compare_dust(&gas, dust, 2, 0.1)?;
    compare_dust(&gas, dust, 2, 30.0).map(drop)
}

#[test]
fn walls_outflow_and_a_varying_explicit_drag_agree_in_f32() -> Outcome {
    let faces = [[Face::Periodic; 2], [Face::Periodic; 2], [Face::Reflecting, Face::Outflow]];
    let gas = rough_gas::<f32>([6, 1, 10], faces, 0.3)?;
    let dust = || {
        let law = Grains::epstein(0.1, 1.0)?.with_integrator(Integrator::Explicit);
        let dust = Dust::new(gas.grid(), [law])?.bounded_by(Faces::new(faces)?)?;
        Ok(dust.with_weighting(Weighting::Cic))
    };
    assert!(compare_dust(&gas, dust, 1, 0.1)?.is_none_or(|left| left < 1500));
    Ok(())
}

/// The power of two that makes these deposits whole numbers is far above the largest `f32`.
#[test]
fn a_very_thin_mixture_moves_as_a_dense_one_does_in_f32() -> Outcome {
    let Some([one, _]) = one_and_several() else { return Ok(()) };
    let grains = |unit: f32| -> Outcome<Vec<f64>> {
        let mut gas = rough_gas::<f32>([6, 1, 10], [[Face::Periodic; 2]; 3], 0.3)?;
        let (density, momentum) = gas.arrays_mut();
        [density].into_iter().chain(momentum).flatten().for_each(|value| *value *= unit);
        let dust = Dust::new(gas.grid(), [Grains::constant(0.2)?])?;
        let run = dusty(Some(&one), &gas, dust, [1, 300], unit.into())?;
        Ok(run.numbers_after(STEPS)?.split_off(1 + 4 * 60))
    };
    assert!(roundings_apart::<f32>(&grains(2.0_f32.powi(-90))?, &grains(1.0)?) <= STEPS as f64);
    Ok(())
}

/// The narrow device cuts this box in two at z = 0, and its pages hold 2048 grains.
#[test]
fn a_box_past_one_binding_is_cut_and_its_grains_change_slab_with_their_masses() -> Outcome {
    let (Some(wide), Some(narrow)) = (crate::gpu(), crate::narrow_gpu()) else { return Ok(()) };
    let gas = rough_gas::<f64>([26, 1, 16], [[Face::Periodic; 2]; 3], 0.1)?;
    let below_the_cut = Cuboid::new([-1.0, -1.0, -0.02], [1.0, 1.0, 0.0])?;
    let mut grains = samples::cloud::<f64>(Species::new("dust", 1.0)?, &below_the_cut, 5000, 0.1);
    grains.add_column(ColumnSpec::new::<f64>(MASS_COLUMN))?;
    for index in 0..grains.len() {
        grains.values_mut(MASS_COLUMN)?[index] = 1e-5 * (1 + index % 7) as f64;
        grains.view_mut().set_velocity(index, Vec3::new(0.0, 0.0, 1.0));
    }
    let numbers = |gpu: &Gpu| {
        let run = Run::new(Some(&gpu.clone().into()), gas.clone(), |system, id| {
            let stores = [system.add(grains.clone())];
            let dust = Dust::new(gas.grid(), [Grains::constant(0.2)?])?;
            Ok(Contents::Dust(Box::new(DustyStep::new(system, id, &stores, dust)?)))
        });
        run?.numbers_after(STEPS)
    };
    let found = numbers(&narrow)?;
    let heights = &found[found.len() - 5 * 5000..][..5000];
    assert!(heights.iter().all(|&z| z > 0.0));
    assert!(found == numbers(&wide)?);
    Ok(())
}

/// Two sinks that share cells, across the cuts between slabs. With `collapse`, a third forms.
fn with_sinks(
    devices: Option<&Gpus>,
    cells: usize,
    accretion: Accretion,
    collapse: bool,
) -> Outcome<Run<f64>> {
    let faces = [[Face::Outflow; 2]; 3];
    let mut gas = rough_gas::<f64>([cells; 3], faces, 0.3)?;
    let grid = *gas.grid();
    // The Truelove density is 1.8 on 12 cells, and more with the field.
    gas.magnetic_field_mut()?[1].fill(0.3);
    gas.arrays_mut().0[grid.index([2, 9, 9])] = if collapse { 8.0 } else { 1.0 };
    gas.arrays_mut().0[grid.index([6, 5, 4])] = 6.0;
    let rules = Rules::default().with_radius(2.5).with_accretion(accretion).with_checks(&[]);
    let mut sinks = Sinks::new();
    sinks.insert(Body::new(0.4, Vec3::new(0.1, -0.1, -0.3), Vec3::new(0.2, 0.0, 0.1)), &[])?;
    sinks.insert(Body::new(0.1, Vec3::new(0.3, -0.4, -0.2), Vec3::zero()), &[])?;
    Run::new(devices, gas, |system, gas| {
        let mut step = SinkStep::new(system, gas, sinks, GridSinks::new(&grid, 1.0, rules)?)?;
        if collapse {
            let gravity = SelfGravity::bounded_by(&grid, 1.0, Faces::new(faces)?)?;
            step = step.with_self_gravity(system, gravity, Merging::within(0.01)?)?;
        }
        Ok(Contents::Sinks(Box::new(step)))
    })
}

#[test]
fn sinks_form_pull_and_accrete_by_each_rule_as_on_the_cpu() -> Outcome {
    let Some(back_ends) = one_and_several() else { return Ok(()) };
    for (accretion, collapse) in
        [(Accretion::Truelove, true), (Accretion::BondiHoyle, false), (Accretion::Both, false)]
    {
        let numbers = |devices| with_sinks(devices, 12, accretion, collapse)?.numbers_after(STEPS);
        let expected = numbers(None)?;
        let sinks = (expected.len() - 1 - 4 * 12 * 12 * 12) / 8;
        assert_eq!(sinks > 2, collapse);
        for devices in &back_ends {
            // As for the gas alone, and as much again for the two kicks and the accretion.
            assert!(
                roundings_apart::<f64>(&numbers(Some(devices))?, &expected) <= 64.0 * STEPS as f64
            );
        }
    }
    Ok(())
}

#[test]
fn what_crosses_does_not_grow_and_no_submission_passes_the_limit() -> Outcome {
    let Some(gpu) = own_gpu() else { return Ok(()) };
    let devices = Gpus::from(gpu.clone());
    let with_dust = |cells: usize, count| {
        let gas = rough_gas::<f64>([cells, 1, cells], [[Face::Periodic; 2]; 3], 0.1)?;
        let dust = Dust::new(gas.grid(), [Grains::constant(0.2)?])?;
        dusty(Some(&devices), &gas, dust, [1, count], 0.1)
    };
    let with_sinks = |cells| with_sinks(Some(&devices), cells, Accretion::BondiHoyle, false);
    let numbers = || -> Outcome<_> {
        Ok([with_dust(40, 5000)?.numbers_after(1)?, with_sinks(16)?.numbers_after(1)?])
    };

    // One workgroup of grains fits this limit, and twelve of the fifteen that find the fluxes.
    let usual = gpu.work_limit();
    let limit = 1 << 19;
    let gpu = gpu.with_work_limit(limit);
    let in_parts = numbers()?;
    assert!((limit / 2..=limit).contains(&gpu.largest_submission()));
    let gpus = &[gpu.with_work_limit(usual)];
    assert!(numbers()? == in_parts);

    assert_eq!(
        with_dust(8, 200)?.bytes_per_step(gpus)?,
        with_dust(40, 5000)?.bytes_per_step(gpus)?
    );
    assert_eq!(with_sinks(10)?.bytes_per_step(gpus)?, with_sinks(16)?.bytes_per_step(gpus)?);
    Ok(())
}
