//! Transforms that ranks share have the bits of one process.

use particle_core::random::Key;
use particle_core::ranks::{Domain, Ranks, on_threads};
use particle_core::{Face, Faces, Grid};
use particle_fields::poisson::SelfGravity;

/// The potential and the acceleration of a random density, on the first rank.
fn solve(ranks: &Ranks, grid: &Grid, faces: Faces, cuts: [&[usize]; 3]) -> Vec<Vec<f64>> {
    let domain = Domain::with_cuts(ranks, grid, [false; 3], cuts).unwrap();
    let block = domain.block();
    let of_cell = |cell| Key::new(5).stream(grid.index(cell) as u64).uniform::<f64>();
    let density = Vec::from_iter((0..block.cell_count()).map(|n| of_cell(block.coordinates(n))));
    let mut gravity = SelfGravity::on_blocks(&domain, 2.0, faces).unwrap();
    if faces.slide_on(grid) {
        gravity.set_slide(0.37).unwrap();
    }
    // A second solution must not see anything of the first.
    gravity.solve(&vec![7.0; density.len()]).unwrap();
    gravity.solve(&density).unwrap();
    let arrays = [gravity.potential()].into_iter().chain(gravity.acceleration());
    let whole = arrays.map(|own| domain.gather_cells(own).unwrap());
    whole.chain([vec![gravity.step_limit()]]).collect()
}

#[test]
fn any_cuts_give_the_bits_of_the_whole() {
    let layer = |x| Faces::new([[x; 2], [Face::Periodic; 2], [Face::Outflow; 2]]).unwrap();
    let layers = [Face::Shearing, Face::Periodic].map(layer);
    // Uneven blocks, blocks of one cell, and more ranks than there are modes or lines to share.
    let cases: [([usize; 3], [&[usize]; 3]); 5] = [
        ([10, 9, 7], [&[], &[], &[2, 3]]),
        ([10, 9, 7], [&[3], &[8], &[4]]),
        ([6, 2, 2], [&[1, 2, 3, 4, 5], &[1], &[]]),
        ([12, 8, 1], [&[5], &[1, 6], &[]]),
        ([9, 1, 1], [&[2, 7], &[], &[]]),
    ];
    for (cells, cuts) in cases {
        let grid = Grid::new(cells, [-0.5; 3], [1.0, 0.7, 0.4]).unwrap();
        let isolated = Some(Faces::OUTFLOW).filter(|_| !cells.contains(&1));
        for faces in [Faces::PERIODIC, Faces::SHEARING].into_iter().chain(layers).chain(isolated) {
            let whole = solve(&Ranks::default(), &grid, faces, [&[]; 3]);
            assert!(whole[1].iter().any(|&pull| pull != 0.0));
            let size = cuts.iter().map(|cuts| cuts.len() + 1).product();
            let shared = on_threads(size, |ranks| solve(&ranks, &grid, faces, cuts));
            assert!(shared[0] == whole, "{faces:?} on {cells:?}, cut at {cuts:?}");
        }
    }
}
