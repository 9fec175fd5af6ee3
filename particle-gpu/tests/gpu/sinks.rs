//! Sinks on one device and on two, against the criterion itself and against the CPU.

use particle_core::{ArrayLayout, Grid, Real, Vec3};
use particle_gpu::{Error, Gpu, GpuGas};
use particle_sinks::grid::{
    Accretion, GasView, GridSinks, Rules, SoundSpeed, magnetic_truelove_density,
};
use particle_sinks::{Body, Sinks};

use crate::{Outcome, gpu, narrow_gpu};

/// Density, momentum, energy, two scalars and a magnetic field, with a layer of ghost cells.
#[derive(Clone)]
struct Arrays<R>(ArrayLayout, [Vec<R>; 10]);

impl<R: Real> Arrays<R> {
    fn new(grid: &Grid, value: impl Fn(usize, usize) -> f64) -> Self {
        let layout = ArrayLayout::padded(grid, [1; 3]);
        let array =
            |field| (0..layout.array_len(grid)).map(|place| R::of(value(field, place))).collect();
        Self(layout, std::array::from_fn(array))
    }

    fn with<T>(
        &mut self,
        sound_speed: SoundSpeed<'static, R>,
        work: impl FnOnce(&mut GasView<'_, R>) -> T,
    ) -> T {
        let [density, px, py, pz, energy, first, second, bx, by, bz] =
            self.1.each_mut().map(Vec::as_mut_slice);
        let mut scalars = [first, second];
        let gas = GasView::new(self.0, density, [px, py, pz], sound_speed).with_energy(energy);
        work(&mut gas.with_magnetic_field([bx, by, bz], 1.0).with_scalars(&mut scalars))
    }
}

fn sinks_at<R: Real>(positions: &[[f64; 3]]) -> Outcome<Sinks<R>> {
    let mut sinks = Sinks::new();
    sinks.add_scalars("metals", ["C", "O"])?;
    for &position in positions {
        sinks.insert(
            Body::new(50.0, Vec3::from(position), Vec3::new(0.2, -0.1, 0.3)),
            &[0.1, 0.2],
        )?;
    }
    Ok(sinks)
}

#[test]
fn a_sink_takes_the_excess_over_the_magnetic_truelove_density_on_both_back_ends() -> Outcome {
    let grid = Grid::new([12; 3], [0.0; 3], [12.0; 3])?;
    let mut model = GridSinks::<f64>::new(&grid, 1.0, Rules::default().with_radius(2.0))?;
    // At rest with density 2, sound speed 1 and a magnetic pressure of 1/2: beta is 4.
    let start =
        Arrays::new(&grid, |field, _| [2.0, 0.0, 0.0, 0.0, 9.0, 0.2, 0.4, 0.0, 1.0, 0.0][field]);
    for devices in [None].into_iter().chain(gpu().zip(narrow_gpu()).map(|(a, b)| Some([a, b]))) {
        // The two devices meet at z = 6, within the 33 cells that the sink reaches.
        let mut sinks = sinks_at(&[[6.5; 3]])?;
        let accreted = start.clone().with(SoundSpeed::Uniform(1.0), |gas| match &devices {
            Some(devices) => GpuGas::new(devices, &model, gas)?.accrete(&mut sinks),
            None => Ok(model.accrete(gas, &mut sinks, 1.0)?),
        })?;
        let excess = 33.0 * (2.0 - magnetic_truelove_density(1.0, 1.0, 1.0, 0.125, 4.0)?);
        assert_eq!(accreted.transfer.parts, 33);
        assert!((sinks.masses()[0] / (50.0 + excess) - 1.0).abs() < 4.0 * f64::EPSILON);
    }
    Ok(())
}

/// A kick and an accretion of three sinks: two that share cells, and one across a periodic edge.
fn compare<R: Real>(
    devices: &[Gpu],
    sound_speed: SoundSpeed<'static, R>,
    accretion: Accretion,
) -> Outcome {
    let grid = Grid::new([16, 12, 14], [0.0; 3], [16.0, 12.0, 11.0])?;
    let mut model = GridSinks::<R>::new(
        &grid,
        0.05,
        Rules::default()
            .with_radius(3.0)
            .with_periodic([true, false, true])
            .with_accretion(accretion),
    )?;
    let wave = |field: usize, place: usize| 0.4 * ((field * 5 + place) as f64).sin();
    let mut theirs = Arrays::<R>::new(&grid, |field, place| {
        [2.0, 0.0, 0.0, 0.0, 5.0, 0.5, 0.5, 0.0, 0.5, 0.0][field] + wave(field, place)
    });
    let mut expected = sinks_at::<R>(&[[7.3, 6.1, 5.2], [9.4, 5.0, 6.3], [0.2, 0.7, 10.8]])?;
    let (mut ours, mut found) = (theirs.clone(), expected.clone());

    let wanted = theirs.with(sound_speed, |gas| -> Outcome<_> {
        Ok((model.kick(gas, &mut expected, 0.1)?, model.accrete(gas, &mut expected, 2.0)?))
    })?;
    let got = ours.with(sound_speed, |gas| -> Outcome<_> {
        let mut resident = GpuGas::new(devices, &model, gas)?;
        let books = (resident.kick(&mut found, 0.1)?, resident.accrete_for(&mut found, 2.0)?);
        Ok(resident.download(gas).map(|()| books)?)
    })?;

    assert!(wanted.1.limited_cells > 0 && wanted.1.transfer.moved.mass > 10.0);
    assert_eq!(
        (got.1.limited_cells, got.1.transfer.parts),
        (wanted.1.limited_cells, wanted.1.transfer.parts)
    );
    // The numbers of a cell are below 8, and those of a sink sum a hundred cells with levers of 10.
    let (of_cell, of_sum) = (4.0 * 8.0 * R::EPSILON.to_f64(), 4.0 * 1e3 * R::EPSILON.to_f64());
    let cells = ours.1.iter().flatten().zip(theirs.1.iter().flatten());
    let worst = cells.map(|(&a, &b)| (a - b).abs().to_f64()).fold(0.0, f64::max);
    assert!(worst <= of_cell, "{worst}");
    let (kick, accretion) = ([got.0, wanted.0], [got.1.transfer, wanted.1.transfer]);
    let books =
        [kick, accretion].into_iter().flat_map(|[a, b]| [a.moved - b.moved, a.gained - b.gained]);
    for apart in
        books.chain((0..3).map(|index| found.body(index).totals() - expected.body(index).totals()))
    {
        assert!(apart.abs().to_array().iter().all(|&apart| apart <= of_sum), "{apart:?}");
    }
    assert!((0..3).all(|index| {
        found.fractions(index).zip(expected.fractions(index)).all(|(a, b)| (a - b).abs() <= of_cell)
    }));
    Ok(())
}

#[test]
fn one_device_and_two_agree_with_the_cpu() -> Outcome {
    let (Some(first), Some(second)) = (gpu(), narrow_gpu()) else { return Ok(()) };
    let both = [first, second];
    compare::<f32>(&both[..1], SoundSpeed::Uniform(1.0), Accretion::Truelove)?;
    compare::<f32>(&both[..1], SoundSpeed::Uniform(1.0), Accretion::BondiHoyle)?;
    compare::<f64>(&both, SoundSpeed::Adiabatic(1.4), Accretion::Truelove)?;
    compare::<f64>(&both, SoundSpeed::Adiabatic(1.4), Accretion::Both)
}

#[test]
fn bondi_hoyle_accretion_needs_a_duration() -> Outcome {
    let Some(gpu) = gpu() else { return Ok(()) };
    let grid = Grid::new([8; 3], [0.0; 3], [8.0; 3])?;
    let model =
        GridSinks::<f64>::new(&grid, 1.0, Rules::default().with_accretion(Accretion::BondiHoyle))?;
    let mut gas = Arrays::new(&grid, |_, _| 0.0)
        .with(SoundSpeed::Uniform(1.0), |gas| GpuGas::new(&[gpu], &model, gas))?;
    let mut sinks = sinks_at(&[[4.0; 3]])?;
    assert!(matches!(gas.accrete(&mut sinks), Err(Error::Unsupported { .. })));
    // An empty zone gives nothing.
    assert_eq!(gas.accrete_for(&mut sinks, 1.0)?.transfer.parts, 0);
    Ok(())
}
