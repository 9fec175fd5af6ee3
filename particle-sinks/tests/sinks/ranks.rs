//! Creation, accretion and merging across the cuts between ranks, against one process.

use particle_core::ranks::{Domain, Ranks, on_threads};
use particle_core::{Grid, Vec3};
use particle_sinks::grid::{Accretion, GridSinks, Rules};
use particle_sinks::{Body, Merging, Sinks};

use crate::host::{Gas, Host, THRESHOLD, sinks_of};

const CELLS: [usize; 3] = [12, 10, 10];

/// A peak whose eight cells tie at the corner where eight blocks meet, and one on a periodic edge.
fn gas(at: Vec3<f64>) -> Gas {
    let bump = |centre: [f64; 3]| (-0.5 * (at - Vec3::from(centre)).norm_squared()).exp();
    let peaks = bump([6.0, 5.0, 5.0]) + bump([0.0, 0.5, 1.5]) + bump([12.0, 0.5, 1.5]);
    let velocity = Vec3::new(6.0 - at.x, 5.0 - at.y, 5.0 - at.z) * 0.01;
    let (density, fractions) = (THRESHOLD * (0.3 + 4.0 * peaks), [0.01 * at.x, 0.5]);
    Gas { density, velocity, potential: -9.0 * peaks, fractions, ..Gas::default() }
}

/// The digest of the sinks after each operation, their number, and the densities.
fn evolve(ranks: &Ranks, parts: [usize; 3]) -> (Vec<u64>, [usize; 2], Vec<f64>) {
    let grid = Grid::new(CELLS, [0.0; 3], CELLS.map(|n| n as f64)).unwrap();
    let blocks = Domain::with_most_parts(ranks, &grid, [true; 3], parts).unwrap();
    let corner = Vec3::from(blocks.block().first().map(|n| n as f64));
    let mut host = Host::<f64>::new(blocks.block().cells(), |at| gas(at + corner));
    host.adiabatic = true;
    let rules = Rules::default().with_radius(2.5).with_periodic([true; 3]);
    let rules = rules.with_accretion(Accretion::BondiHoyle);
    let rules = rules.with_checks(&[particle_sinks::grid::Check::PotentialMinimum]);
    let mut model = GridSinks::new(&grid, 1.0, rules).unwrap().within(&blocks).unwrap();
    // A pair on either side of a cut, which ask for the same cells and then merge.
    let mut sinks: Sinks<f64> =
        sinks_of(&[5.8, 6.2].map(|x| Body::new(0.3, [x, 9.7, 8.9], [0.1, 0.0, 0.0])));

    let mut digests = Vec::new();
    let created = host.with_view(|gas| model.create(gas, &mut sinks)).unwrap().sinks;
    for _ in 0..2 {
        host.with_view(|gas| model.accrete(gas, &mut sinks, 0.5)).unwrap();
        digests.push(sinks.particles().digest());
        host.with_view(|gas| model.kick(gas, &mut sinks, 0.1)).unwrap();
        Merging::within(1.0).unwrap().apply(&mut sinks).unwrap();
        digests.push(sinks.particles().digest());
    }
    let own = Vec::from_iter(host.cells().into_iter().map(|(place, _)| host.arrays[0][place]));
    let mut whole = vec![0.0; grid.cell_count()];
    blocks.all_gather_cells(&own, &mut whole).unwrap();
    (digests, [created, sinks.len()], whole)
}

#[test]
fn every_rank_ends_with_the_sinks_and_the_gas_of_one_process() {
    for parts in [[2, 2, 2], [1, 3, 2], [4, 1, 1]] {
        let whole = evolve(&Ranks::default(), [1; 3]);
        assert_eq!(whole.1, [2, 3]);
        for cut in on_threads(parts.iter().product(), |ranks| evolve(&ranks, parts)) {
            assert!(cut == whole, "{parts:?}");
        }
    }
}
