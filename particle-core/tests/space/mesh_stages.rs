//! The stages that a fused kernel calls, against [`Mesh::gather`] and [`Deposit`].

use std::array::from_fn;

use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::line::{GROUP, LineField, LinePass, LineSums, RUN, RoundedSum};
use particle_core::mesh::{
    Amounts, BATCH, Centring, Deposit, FixedPoint, GridField, Mesh, PaddedBlock, Stencils,
    Weighting,
};
use particle_core::ranks::{Domain, Ranks, on_threads};
use particle_core::{Faces, Grid, Lanes, Particles, Vec3};

use crate::ion;

/// Scattered multiples of 2^-12 from 0 up to 1, whose weights on a grid of unit cells are exact.
fn scattered(number: usize) -> f64 {
    (number * number * 2_654_435_761 % 4093) as f64 / 4096.0
}

fn density(mesh: Mesh, positions: impl Iterator<Item = Vec3<f64>>) -> Vec<f64> {
    let mut cloud = Particles::<f64>::new(ion());
    for at in positions {
        cloud.insert(at, [0.0; 3]).unwrap();
    }
    let mut density = vec![0.0; mesh.point_count()];
    Deposit::new(mesh).add_density(cloud.view(), Amounts::Same(1.0), &mut density).unwrap();
    density
}

fn block_agrees_with_mesh<const WIDTH: usize>(ranks: &Ranks, weighting: Weighting, wraps: bool) {
    let size = [9.0, 1.0, 4.0];
    let grid = Grid::new([9, 1, 4], [0.0; 3], size).unwrap();
    let faces = if wraps { Faces::PERIODIC } else { Faces::REFLECTING };
    let mesh = Mesh::new(&grid, Centring::Cells, weighting).unwrap().with_periodic([wraps; 3]);
    let domain = Domain::new(ranks, &grid, [false; 3]).unwrap();
    let block = PaddedBlock::new::<f64>(&domain, &faces).unwrap();
    let own_cells = || (0..domain.block().cell_count()).map(|n| domain.block().coordinates(n));
    let place = |cell: [usize; 3]| block.place(from_fn(|k| cell[k] - domain.block().first()[k]));

    let all = (0..BATCH).map(|n| Vec3::from_fn(|axis| scattered(3 * n + axis) * size[axis]));
    let own: Vec<_> = all.clone().filter(|&at| domain.owner(at) == ranks.rank()).collect();
    let positions = from_fn(|axis| from_fn(|n| own[n % own.len()][axis]));
    let mut stencils = Stencils::<f64, WIDTH>::EMPTY;
    stencils.locate::<f64>(&block, weighting, &positions);
    assert_eq!(stencils.out_of_reach(), 0);

    let values: Vec<f64> = (0..grid.cell_count()).map(|cell| (cell * cell % 17) as f64).collect();
    let mut field = GridField::<[f64; 1]>::unallocated(&block);
    field.allocate().unwrap();
    own_cells().for_each(|cell| field[place(cell)] = [values[grid.index(cell)]]);
    field.fill_ghosts(0.0).unwrap();
    let mut gathered = [[0.0; BATCH]];
    stencils.gather(&field, &mut gathered, &[]);
    for (&at, found) in own.iter().zip(gathered[0]) {
        assert_eq!([found], mesh.gather([&values], at));
    }

    let scale = FixedPoint::new(1.0, BATCH).unwrap();
    let mut sums = GridField::<[i64; 1]>::unallocated(&block);
    sums.allocate().unwrap();
    stencils.deposit(&[[1.0; BATCH]], own.len(), [scale], &mut sums);
    sums.fold_ghosts().unwrap();
    let expected = density(mesh, all);
    for cell in own_cells() {
        // Up to 9 shares of each particle are rounded, and `Deposit` moves what that leaves over.
        let error = scale.decode(sums[place(cell)][0]) - expected[grid.index(cell)];
        assert!(error.abs() <= 9.0 * BATCH as f64 * scale.quantum());
    }
}

#[test]
fn stencils_on_the_blocks_of_any_ranks_agree_with_the_whole_mesh() {
    for count in [1, 3] {
        on_threads(count, |ranks| {
            for wraps in [false, true] {
                block_agrees_with_mesh::<1>(&ranks, Weighting::Ngp, wraps);
                block_agrees_with_mesh::<2>(&ranks, Weighting::Cic, wraps);
                block_agrees_with_mesh::<3>(&ranks, Weighting::Cic, wraps);
                block_agrees_with_mesh::<3>(&ranks, Weighting::Tsc, wraps);
            }
        });
    }
}

const CELLS: usize = 64;
const STRETCH: f64 = 1.0 + 1.0 / 64.0;

/// Gathers at the positions, stretches them and deposits them, a run at a time.
struct OnLine<'a> {
    field: LineField<'a>,
    positions: &'a mut [f64],
    sums: &'a mut LineSums,
}

impl Kernel<f64> for OnLine<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) -> Vec<f64> {
        let mut all = Vec::new();
        let mut pass = LinePass::<L>::new(self.field, self.sums);
        for run in self.positions.as_chunks_mut::<GROUP>().0.chunks_mut(RUN / GROUP) {
            pass.locate(run);
            for (g, x) in run.iter_mut().enumerate() {
                let left_out = pass.advance(g, x, |_, positions, values| {
                    all.extend((0..L::WIDTH).map(|lane| values.lane(lane)));
                    // Some groups leave their windows, and some particles the line.
                    positions * L::of(STRETCH)
                });
                for k in (0..GROUP).filter(|&k| left_out >> k & 1 == 1 && x[k] <= CELLS as f64) {
                    pass.deposit(x[k]);
                }
            }
        }
        pass.finish();
        all
    }
}

#[test]
fn a_line_has_the_linear_weights_of_a_mesh_in_any_order() {
    let grid = Grid::new([CELLS, 1, 1], [0.0; 3], [CELLS as f64, 1.0, 1.0]).unwrap();
    let mesh = Mesh::new(&grid, Centring::Nodes, Weighting::Cic).unwrap();
    let nodes: Vec<f64> = (0..=CELLS).map(|node| (node * node % 17) as f64).collect();
    // Enough particles that the packed counts are emptied on the way.
    let unordered: Vec<f64> = (0..300 * RUN).map(|n| scattered(n) * CELLS as f64).collect();
    let mut ordered = unordered.clone();
    ordered.sort_by(f64::total_cmp);
    for positions in [&unordered, &ordered] {
        let mut scratch = Vec::new();
        let field = LineField::new(&nodes, 1.0, 1.0, &mut scratch);
        let mut sums = LineSums::new(CELLS).unwrap();
        let mut moved = positions.clone();
        let gathered = dispatch(OnLine { field, positions: &mut moved, sums: &mut sums });

        let places = || positions.iter().map(|&x| Vec3::new(x, 0.5, 0.5));
        assert!(places().map(|at| mesh.gather([&nodes], at)[0]).eq(gathered));
        let counts = sums.nodes().map(|sum| sum as f64 / LineSums::WHOLE as f64);
        let found = counts.enumerate().map(|(node, count)| count / mesh.volume(node));
        let stretched = positions.iter().map(|x| x * STRETCH);
        assert!(stretched.clone().eq(moved));
        let on_line = stretched.filter(|&x| x <= CELLS as f64).map(|x| Vec3::new(x, 0.5, 0.5));
        assert_eq!(found.collect::<Vec<_>>(), density(mesh, on_line));
    }
}

#[test]
fn a_rounded_sum_takes_halves_away_from_zero_whatever_came_before() {
    let scale = FixedPoint::new(1.0, 1 << 20).unwrap();
    for before in [0.0, 1.0, -3.0] {
        for (quanta, rounded) in [(0.5, 1.0), (1.5, 2.0), (-0.5, -1.0), (2.49, 2.0), (0.0, 0.0)] {
            let mut sum = RoundedSum::<f64>::new(scale);
            sum.add(before * scale.quantum());
            sum.add(quanta * scale.quantum());
            assert_eq!(sum.quanta() as f64, before + rounded);
        }
    }
}
