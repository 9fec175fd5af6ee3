//! A gas that stays on the device: against the CPU, in slabs, and beside the host's own operators.

use particle_core::random::Key;
use particle_core::{Error as CoreError, Face, Real, Vec3};
use particle_fields::gas::{Error as GasError, Gas};
use particle_gpu::Gpus;

use crate::boxes::{Outcome, Run, SHEARING, one_and_several, own_gpu, rough_gas, roundings_apart};

const STEPS: u64 = 4;
/// A stage rounds each cell some tens of times, and a step has three.
const ROUNDINGS: f64 = 32.0 * STEPS as f64;

/// One device must follow the CPU within `roundings`, and slabs must have its bits.
fn compare<R: Real>(gas: &Gas<R>, roundings: f64) -> Outcome {
    let Some([one, several]) = one_and_several() else { return Ok(()) };
    let numbers = |devices| Run::alone(devices, gas.clone())?.numbers_after(STEPS);
    let found = numbers(Some(&one))?;
    assert!(roundings_apart::<R>(&found, &numbers(None)?) <= roundings);
    if gas.grid().cells()[2] >= 9 {
        assert!(numbers(Some(&several))? == found);
    }
    Ok(())
}

#[test]
fn every_kind_of_face_agrees_with_the_cpu_and_in_slabs() -> Outcome {
    use Face::{Fixed, Outflow, Periodic, Reflecting};
    let mixed = [[Fixed, Outflow], [Reflecting, Fixed], [Fixed, Reflecting]];
    compare(&rough_gas::<f64>([12, 9, 11], mixed, 0.5)?, ROUNDINGS)?;
    compare(
        &rough_gas::<f64>([2, 1, 9], [[Reflecting; 2], [Periodic; 2], [Periodic; 2]], 0.5)?,
        ROUNDINGS,
    )?;
    compare(&rough_gas::<f32>([40, 1, 1], mixed, 0.5)?, ROUNDINGS)
}

#[test]
fn a_stratified_shearing_box_agrees_with_the_cpu_and_in_slabs() -> Outcome {
    let faces = [SHEARING[0], SHEARING[1], [Face::Outflow; 2]];
    let gas = rough_gas::<f64>([6, 7, 10], faces, 0.3)?.with_rotation(1.0, 1.5)?;
    let mut gas = gas.with_vertical_gravity()?;
    gas.set_time(0.7)?;
    compare(&gas, ROUNDINGS)
}

#[test]
fn cells_beside_a_vacuum_fall_back_to_first_order_as_on_the_cpu() -> Outcome {
    let mut gas = rough_gas::<f64>([6, 7, 9], SHEARING, 10.0)?.with_rotation(1.0, 1.5)?;
    gas.set_time(0.7)?;
    let grid = *gas.grid();
    gas.fill(|at| {
        let mut stream = Key::new(3).stream(grid.index(grid.cell_at(at)) as u64);
        (1e-6_f64.powf(stream.uniform()), stream.maxwellian(10.0))
    })?;
    let marked = gas.clone().step(gas.step_limit()?)?.first_order_cells;
    assert!(marked > 0);
    // The momenta are ten times as large, and their fluxes a hundred times.
    compare(&gas, 100.0 * ROUNDINGS)
}

#[test]
fn the_host_gets_the_gas_when_it_asks_and_its_changes_reach_the_device() -> Outcome {
    let Some([one, _]) = one_and_several() else { return Ok(()) };
    let faces = [[Face::Fixed; 2]; 3];
    let numbers = |devices: Option<&Gpus>| {
        let mut run = Run::alone(devices, rough_gas::<f64>([5, 4, 3], faces, 0.5)?)?;
        run.advance(1)?;
        let unfetched = run.system.field(run.gas).err().and_then(|fault| fault.downcast().ok());
        assert_eq!(unfetched, devices.map(|_| Box::new(CoreError::NotFetched)));
        let gas = run.system.field_mut(run.gas)?;
        gas.arrays_mut().0[7] *= 2.0;
        gas.fix_boundaries(|_| (0.5, Vec3::zero()))?;
        run.system.open_books()?;
        run.numbers_after(STEPS - 1)
    };
    assert!(roundings_apart::<f64>(&numbers(Some(&one))?, &numbers(None)?) <= ROUNDINGS);
    Ok(())
}

#[test]
fn a_bad_cell_is_named_and_what_has_no_path_is_refused() -> Outcome {
    let Some([one, several]) = one_and_several() else { return Ok(()) };
    let gas = rough_gas::<f64>([4, 4, 9], [[Face::Periodic; 2]; 3], 0.5)?;
    let mut run = Run::alone(Some(&several), gas.clone())?;
    run.system.field_mut(run.gas)?.arrays_mut().0[gas.grid().index([1, 2, 7])] = -1.0;
    let error = run.advance(1).unwrap_err();
    assert_eq!(error.downcast_ref(), Some(&GasError::BadCell { cell: [1, 2, 7], density: -1.0 }));

    let refusal = |devices, gas| Run::alone(Some(devices), gas).err().unwrap().to_string();
    assert!(refusal(&one, gas.with_scalars(1)?).contains("passive scalars"));
    assert!(refusal(&several, rough_gas([4, 4, 8], SHEARING, 0.5)?).contains("use fewer devices"));
    Ok(())
}

#[test]
fn only_ghost_planes_cross_between_two_devices() -> Outcome {
    let (Some(first), Some(second)) = (own_gpu(), own_gpu()) else { return Ok(()) };
    let gpus = [first, second];
    let bytes = |count: usize, cells| {
        let gas = rough_gas::<f64>(cells, [[Face::Periodic; 2]; 3], 0.1)?;
        Run::alone(Some(&Gpus::new(gpus[..count].to_vec())?), gas)?.bytes_per_step(&gpus)
    };
    assert_eq!(bytes(1, [4; 3])?, bytes(1, [16; 3])?);
    assert_eq!(bytes(2, [4, 4, 6])?, bytes(2, [4, 4, 60])?);
    // In each of three stages, three padded planes go down and up at each of four joints.
    let more_cells = (14 * 14 - 10 * 10) * 3 * 3 * 2 * 4;
    assert_eq!(bytes(2, [8, 8, 6])? - bytes(2, [4, 4, 6])?, more_cells * 32);
    Ok(())
}
