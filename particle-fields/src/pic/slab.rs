//! A rank's planes of the nodes of a vessel.

use std::ops::Range;

use bytemuck::Pod;
use particle_core::ranks::{Domain, Halo, Ranks, share};
use particle_core::{Error, ExactSum, Grid, parallel};

use super::dot::dot;

/// The planes of ghosts on either side. A particle on a cut may round into the cell beyond it.
const GHOSTS: usize = 2;
/// The fewest planes for each rank, so that none is a rank's ghost on both sides.
const FEWEST_PLANES: usize = 2 * GHOSTS;
/// About as many nodes as a thread sums at a time.
const CHUNK: usize = 1 << 15;

/// A grid of nodes is cut across its slowest axis, so a rank's own are one run of their numbers.
///
/// An array has the *held* nodes: the own ones, and where the grid is cut their ghosts too. Those
/// beyond a face that is not periodic stay zero. Methods that return a `Result` are collective.
#[derive(Clone, Debug)]
pub(super) struct Slab {
    /// It has a cell for each node, and only one rank if the grid is whole.
    domain: Domain,
    axis: usize,
    /// The nodes in one plane.
    plane: usize,
    ghosts: usize,
    /// Whether sums go plane by plane, as those of a grid that can be cut must.
    is_divisible: bool,
    halo: Halo,
    /// For the held planes but the outermost.
    nearest: Halo,
}

impl Slab {
    /// All the nodes of a grid that is never cut.
    pub(super) fn whole(nodes: [usize; 3], periodic: [bool; 3]) -> Result<Self, Error> {
        let grid = Grid::new(nodes, [0.0; 3], [1.0; 3])?;
        let axis = nodes.iter().rposition(|&count| count > 1).unwrap_or(0);
        Ok(Self::of(Domain::whole(&grid).with_periodic(periodic), axis, false))
    }

    /// An even share of the planes for each rank, or all of them if they are too few.
    pub(super) fn shared(self, ranks: &Ranks) -> Result<Self, Error> {
        let planes = self.nodes()[self.axis];
        let starts = (1..ranks.size()).map(|rank| share(planes, rank, ranks.size()).start);
        match planes >= FEWEST_PLANES * ranks.size() {
            true => self.cut(ranks, &starts.collect::<Vec<_>>()),
            false => Ok(Self { is_divisible: true, ..self }),
        }
    }

    /// The grid whose nodes are blocks of so many of these. Each goes to the owner of its first,
    /// unless that would leave a rank none, or the grid has no more than `small` nodes.
    pub(super) fn coarser(&self, factors: [usize; 3], small: usize) -> Result<Self, Error> {
        let nodes = [0, 1, 2].map(|axis| self.nodes()[axis].div_ceil(factors[axis]));
        let grid = Grid::new(nodes, [0.0; 3], [1.0; 3])?;
        let whole = Domain::whole(&grid).with_periodic(self.domain.periodic());
        let whole = Self::of(whole, self.axis, self.is_divisible);
        let mut starts: Vec<usize> =
            self.cuts().map(|cut| cut.div_ceil(factors[self.axis])).collect();
        starts.push(nodes[self.axis]);
        if !self.is_cut() || grid.cell_count() <= small || !starts.is_sorted_by(|a, b| a < b) {
            return Ok(whole);
        }
        starts.pop();
        whole.cut(self.ranks(), &starts)
    }

    fn cut(&self, ranks: &Ranks, starts: &[usize]) -> Result<Self, Error> {
        let domain = self.divide(ranks, self.domain.grid(), starts)?;
        Ok(Self::of(domain, self.axis, true))
    }

    fn divide(&self, ranks: &Ranks, grid: &Grid, starts: &[usize]) -> Result<Domain, Error> {
        let cuts = [0, 1, 2].map(|axis| if axis == self.axis { starts } else { &[] });
        Domain::with_cuts(ranks, grid, self.domain.periodic(), cuts)
    }

    fn of(domain: Domain, axis: usize, is_divisible: bool) -> Self {
        let ghosts = if domain.ranks().is_serial() { 0 } else { GHOSTS };
        let halo = |depth: usize| {
            let depths = [0, 1, 2].map(|other| if other == axis { depth.min(ghosts) } else { 0 });
            Halo::between_ranks(&domain, &domain.block().padded(depths))
        };
        let plane = domain.grid().cells()[..axis].iter().product();
        Self { halo: halo(GHOSTS), nearest: halo(1), domain, axis, plane, ghosts, is_divisible }
    }

    /// The first plane of each rank but the first.
    fn cuts(&self) -> impl Iterator<Item = usize> {
        (1..self.ranks().size()).map(|rank| self.domain.block_of(rank).first()[self.axis])
    }

    /// The cells of `grid`, each with the rank that has the plane below it.
    pub(super) fn cells_of(&self, grid: &Grid) -> Result<Domain, Error> {
        self.divide(self.ranks(), grid, &self.cuts().collect::<Vec<_>>())
    }

    pub(super) fn domain(&self) -> &Domain {
        &self.domain
    }

    pub(super) fn ranks(&self) -> &Ranks {
        self.domain.ranks()
    }

    pub(super) fn is_cut(&self) -> bool {
        self.ghosts > 0
    }

    pub(super) fn axis(&self) -> usize {
        self.axis
    }

    /// The nodes of the whole grid along each axis.
    pub(super) fn nodes(&self) -> [usize; 3] {
        self.domain.grid().cells()
    }

    /// The numbers in the grid of the own planes.
    pub(super) fn planes(&self) -> Range<usize> {
        let block = self.domain.block();
        block.first()[self.axis]..block.first()[self.axis] + block.cells()[self.axis]
    }

    /// Those of the held planes, which run on past the faces.
    pub(super) fn held_planes(&self) -> Range<isize> {
        let Range { start, end } = self.planes();
        start as isize - self.ghosts as isize..(end + self.ghosts) as isize
    }

    /// The held nodes along each axis.
    pub(super) fn held_nodes(&self) -> [usize; 3] {
        let mut nodes = self.nodes();
        nodes[self.axis] = self.held_planes().len();
        nodes
    }

    /// An array of zeros.
    pub(super) fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.held_planes().len() * self.plane]
    }

    /// The places of the own nodes in an array.
    pub(super) fn own(&self) -> Range<usize> {
        self.ghosts * self.plane..(self.ghosts + self.planes().len()) * self.plane
    }

    /// The places of a plane that is counted as [`held_planes`](Self::held_planes) does.
    pub(super) fn places_of(&self, plane: usize) -> Range<usize> {
        let first = (plane + self.ghosts - self.planes().start) * self.plane;
        first..first + self.plane
    }

    /// The number in the grid of the node at a place, which is not past a face.
    pub(super) fn node_at(&self, place: usize) -> usize {
        place + self.planes().start * self.plane - self.ghosts * self.plane
    }

    /// The place of a node of the grid, if it is held.
    #[inline]
    pub(super) fn place_of(&self, node: usize) -> Option<usize> {
        if !self.is_cut() {
            return Some(node);
        }
        let count = self.domain.grid().cell_count() as isize;
        let planes = self.held_planes();
        let place = node as isize - planes.start * self.plane as isize;
        let place = if self.domain.periodic()[self.axis] { place.rem_euclid(count) } else { place };
        usize::try_from(place).ok().filter(|&place| place < planes.len() * self.plane)
    }

    /// The place of a node of the grid among the own ones.
    #[inline]
    pub(super) fn own_number(&self, node: usize) -> Option<usize> {
        let own = self.own();
        self.place_of(node).filter(|place| own.contains(place)).map(|place| place - own.start)
    }

    /// The held nodes in the order of the grid, each with its place.
    pub(super) fn held(&self) -> impl Iterator<Item = (usize, usize)> {
        let firsts = (0..self.nodes()[self.axis]).map(|plane| plane * self.plane);
        let held = firsts.filter_map(|node| Some((node, self.place_of(node)?)));
        held.flat_map(|(node, place)| (node..).zip(place..place + self.plane))
    }

    /// The numbers of the cells of `grid` that have a held corner, in order.
    pub(super) fn cells_at_held(&self, grid: &Grid) -> impl Iterator<Item = usize> {
        let planes = self.nodes()[self.axis];
        let length: usize = grid.cells()[..self.axis].iter().product();
        let is_held = move |plane: usize| self.place_of(plane % planes * self.plane).is_some();
        let layers = (0..grid.cells()[self.axis]).filter(move |&k| is_held(k) || is_held(k + 1));
        layers.flat_map(move |layer| layer * length..(layer + 1) * length)
    }

    /// Whether the cell with these coordinates is this rank's.
    pub(super) fn has_cell(&self, cell: [usize; 3]) -> bool {
        self.planes().contains(&cell[self.axis])
    }

    /// Sets the ghosts of some arrays. Empty ones are passed over.
    pub(super) fn fill<T: Pod>(&self, arrays: &mut [Vec<T>]) -> Result<(), Error> {
        if !self.is_cut() {
            return Ok(());
        }
        let arrays = arrays.iter_mut().filter(|array| !array.is_empty());
        self.halo.fill(&mut arrays.map(Vec::as_mut_slice).collect::<Vec<_>>())
    }

    /// Sets the ghosts that are next to the own planes.
    pub(super) fn fill_nearest(&self, values: &mut [f64]) -> Result<(), Error> {
        self.nearest.fill(&mut [&mut values[self.ghosts.saturating_sub(1) * self.plane..]])
    }

    /// Adds what was deposited on the ghosts to the nodes that they stand for.
    pub(super) fn add_back(&self, sums: &mut [i64]) -> Result<(), Error> {
        self.halo.add_back(&mut [sums])
    }

    /// Gives all ranks each value that one of them has set. The others must have left it zero.
    pub(super) fn complete(&self, values: &mut [f64]) -> Result<(), Error> {
        self.ranks().reduce(bytemuck::cast_slice_mut(values), |a: u64, b: u64| a | b)
    }

    /// The places of the own nodes, in the runs that are summed apart.
    fn run_length(&self) -> usize {
        if self.is_divisible { self.plane } else { self.own().len() }
    }

    /// Sums over the grid, whose bits do not depend on its cuts. `of` sums over a run of places.
    pub(super) fn sums<const N: usize>(
        &self,
        of: impl Fn(Range<usize>) -> [f64; N] + Sync,
    ) -> Result<[f64; N], Error> {
        if !self.is_divisible {
            return Ok(of(self.own()));
        }
        let of_planes = |places: Range<usize>| {
            let mut sums = [ExactSum::ZERO; N];
            for first in places.step_by(self.plane) {
                let terms = of(first..first + self.plane);
                sums.iter_mut().zip(terms).for_each(|(sum, term)| sum.add(term));
            }
            sums
        };
        let merge = |mut left: [ExactSum; N], right: [ExactSum; N]| {
            left.iter_mut().zip(&right).for_each(|(sum, part)| sum.merge(part));
            left
        };
        let chunk = CHUNK.next_multiple_of(self.plane);
        let mut sums = parallel::map_reduce(self.own(), chunk, of_planes, merge);
        self.ranks().sum_exact(&mut sums)?;
        Ok(sums.map(|sum| sum.value()))
    }

    /// Σ aᵢ bᵢ over the grid.
    pub(super) fn dot(&self, a: &[f64], b: &[f64]) -> Result<f64, Error> {
        self.sums(|run| [dot(&a[run.clone()], &b[run])]).map(|[sum]| sum)
    }

    /// The sum of an array over the grid, and that of its magnitudes.
    pub(super) fn totals(&self, values: &[f64]) -> Result<[f64; 2], Error> {
        self.sums(|run| {
            let values = &values[run];
            [values.iter().sum(), values.iter().map(|value| value.abs()).sum()]
        })
    }

    /// For each of `length` bins, the sum of a value of the own nodes that `bins` puts there.
    pub(super) fn binned(
        &self,
        bins: &[usize],
        length: usize,
        values: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let mut sums = vec![ExactSum::ZERO; length];
        let mut parts = vec![0.0; length];
        for (bins, values) in bins.chunks(self.run_length()).zip(values.chunks(self.run_length())) {
            bins.iter().zip(values).for_each(|(&bin, value)| parts[bin] += value);
            sums.iter_mut().zip(&mut parts).for_each(|(sum, part)| sum.add(std::mem::take(part)));
        }
        self.ranks().sum_exact(&mut sums)?;
        Ok(sums.iter().map(ExactSum::value).collect())
    }
}
