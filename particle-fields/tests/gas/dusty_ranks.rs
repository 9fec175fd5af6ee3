//! Gas and dust that are cut into blocks have the bits of a whole box.

use particle_core::load::Velocities;
use particle_core::random::Key;
use particle_core::ranks::{Domain, Ranks, on_threads};
use particle_core::system::System;
use particle_core::{Faces, Grid, Particles, Species, Vec3};
use particle_fields::gas::{Error, Gas};
use particle_integrators::dust::{Dust, Grains, Integrator, ShearingSheet};

/// The digest, count and booked momentum of fast grains, and the gas that they leave.
fn evolve(
    ranks: &Ranks,
    (faces, parts): (Faces, [usize; 3]),
    (loading, speed): (f64, f64),
) -> Result<(u64, usize, Vec3<f64>, Vec<f64>), Error> {
    let grid = Grid::new([7, 12, 9], [-0.5, -1.0, -0.5], [0.5, 1.0, 0.5])?;
    let blocks = Domain::with_most_parts(ranks, &grid, [true; 3], parts)?;
    let laws = [Integrator::Exponential, Integrator::FullyImplicit]
        .map(|integrator| Grains::constant(0.02).unwrap().with_integrator(integrator));
    let gas = Gas::<f64>::within(&blocks, 1.0)?;
    let dust = Dust::within(&blocks, laws)?;
    let mut gas = gas.bounded_by(faces)?;
    let mut dust = dust.bounded_by(faces)?;
    if faces == Faces::SHEARING {
        gas = gas.with_rotation(1.0, 1.5)?;
        // The faces are then offset by a third of the box.
        gas.set_time(0.47)?;
        dust = dust.with_sheet(ShearingSheet::keplerian(1.0)?)?;
    }
    let mut dust = dust.with_sharpening(true);
    let spread = Velocities::Uniform { lower: [-speed; 3].into(), upper: [speed; 3].into() };
    let mut stores = Vec::new();
    for name in ["fine", "coarse"] {
        let mut store = Particles::new(Species::new(name, loading * grid.cell_volume())?);
        System::<f64>::new(ranks)
            .loader(Key::new(1))
            .with_velocities(spread)
            .per_cell(&mut store, &grid, 2)?;
        dust.blocks().migrate(&mut store)?;
        stores.push(store);
    }
    let mut booked = Vec3::zero();
    for _ in 0..4 {
        let (_, exchange) = gas.step_with_dust(&mut dust, &mut stores, 0.015)?;
        booked += exchange.boundaries.momentum + Vec3::from([exchange.removed as f64; 3]);
        stores.iter_mut().try_for_each(|store| dust.blocks().migrate_nearby(store))?;
    }
    let digest = ranks.digest(&stores[0])? ^ ranks.digest(&stores[1])?;
    Ok((digest, ranks.count(stores[0].len())?, booked, blocks.gather_cells(gas.momentum()[1])?))
}

#[test]
fn any_split_gives_the_bits_of_the_whole() {
    for faces in [Faces::PERIODIC, Faces::SHEARING, Faces::REFLECTING, Faces::OUTFLOW] {
        // The second loading makes the cells stiff.
        for dust in [(0.02, 7.0), (1.0, 2.0)] {
            let whole = evolve(&Ranks::default(), (faces, [1; 3]), dust).unwrap();
            assert_eq!(whole.1 < 2 * 756, faces == Faces::OUTFLOW);
            let splits = [[1, 1, 3], [2, 2, 2], [2, 1, 1], [1, 4, 1]];
            for &parts in &splits[..if faces == Faces::SHEARING { 4 } else { 2 }] {
                let run = |ranks| evolve(&ranks, (faces, parts), dust).unwrap();
                let cut = on_threads(parts.iter().product(), run);
                assert!(cut[0] == whole, "{faces:?} in {parts:?} with {dust:?}");
            }
        }
    }
}

#[test]
fn a_grain_that_outruns_the_ghost_cells_is_an_error() {
    let messages = on_threads(3, |ranks| {
        let error = evolve(&ranks, (Faces::PERIODIC, [1, 1, 3]), (0.02, 30.0)).unwrap_err();
        ranks.agree(Some(error.to_string().as_bytes())).unwrap_err().message
    });
    assert!(String::from_utf8_lossy(&messages[2]).contains("too far beyond its rank's block"));
}
