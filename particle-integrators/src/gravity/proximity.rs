//! Pairs of nearby points, and the groups that they link.

use alloc::vec::Vec;

use particle_core::{Error, Periodic, Real, TiledIndex, Vec3};

/// From so many points on, cells are faster than a sweep, whose cost grows as their square.
const MANY: usize = 512;

/// Finds close pairs among scattered points, and joins them into groups (friends of friends).
///
/// It sweeps a few points along one axis, and sorts many into cells. It needs no grid, and keeps
/// its memory between calls.
#[derive(Clone, Debug, Default)]
pub struct Proximity {
    sorted: Vec<(Vec3<f64>, usize)>,
    coordinates: [Vec<f64>; 3],
    /// With the box that it was made for.
    cells: Option<(TiledIndex, Option<Periodic<f64>>)>,
    pairs: Vec<[usize; 2]>,
    parents: Vec<usize>,
    /// The group's root, and the point.
    members: Vec<(usize, usize)>,
    grouped: Vec<usize>,
}

impl Proximity {
    /// Finds the pairs that are at most `reach` apart and that `keep` accepts, each once.
    ///
    /// `keep(i, j, separation)` gets the indices of two points in either order, and the vector from
    /// `i` to the nearest image of `j`.
    pub fn search(
        &mut self,
        points: impl Iterator<Item = Vec3<f64>>,
        reach: f64,
        periodic: Option<Periodic<f64>>,
        keep: &mut dyn FnMut(usize, usize, Vec3<f64>) -> bool,
    ) -> &[[usize; 2]] {
        self.sorted.clear();
        self.sorted.extend(points.map(|x| periodic.map_or(x, |p| p.wrap(x))).zip(0..));
        self.pairs.clear();
        if self.sorted.len() < MANY || self.search_cells(reach, periodic, keep).is_err() {
            self.sweep(reach, periodic, keep);
        }
        &self.pairs
    }

    /// Fails, before it finds any pair, if no cell can have this reach: zero or infinity.
    fn search_cells(
        &mut self,
        reach: f64,
        periodic: Option<Periodic<f64>>,
        keep: &mut dyn FnMut(usize, usize, Vec3<f64>) -> bool,
    ) -> Result<(), Error> {
        let Self { sorted: points, coordinates, cells, pairs, .. } = self;
        for (axis, values) in coordinates.iter_mut().enumerate() {
            values.clear();
            values.extend(points.iter().map(|(point, _)| point[axis]));
        }
        cells.take_if(|(_, made_for)| *made_for != periodic);
        let (index, _) = cells.get_or_insert_with(|| (TiledIndex::new(periodic), periodic));
        // Cells are from half as wide as this to as wide, so a search spans three along each axis.
        index.update(coordinates.each_ref().map(Vec::as_slice), 2.0 * reach)?;
        for &(from, i) in &*points {
            // The margin keeps a pair that is `reach` apart, however its cells were rounded.
            index.for_each_list_near(from, 1.000_001 * reach, |list| {
                for j in list.iter().map(|&j| j as usize).filter(|&j| j > i) {
                    let apart = points[j].0 - from;
                    let d = periodic.map_or(apart, |p| p.nearest_image(apart));
                    if d.norm_squared() <= reach * reach && keep(i, j, d) {
                        pairs.push([i, j]);
                    }
                }
            });
        }
        Ok(())
    }

    fn sweep(
        &mut self,
        reach: f64,
        periodic: Option<Periodic<f64>>,
        keep: &mut dyn FnMut(usize, usize, Vec3<f64>) -> bool,
    ) {
        let axis = longest_axis(bounds(self.sorted.iter().map(|point| point.0)));
        self.sorted.sort_unstable_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
        for (place, &(from, i)) in self.sorted.iter().enumerate() {
            let later = self.sorted[place + 1..].iter().map(|point| (point, false));
            let around = self.sorted[..place].iter().map(|point| (point, true));
            for (&(to, j), wrapped) in later.chain(around) {
                let d = periodic.map_or(to - from, |p| p.nearest_image(to - from));
                if !(0.0..=reach).contains(&d[axis]) || wrapped && d[axis] == 0.0 {
                    break;
                }
                if d.norm_squared() <= reach * reach && keep(i, j, d) {
                    self.pairs.push([i, j]);
                }
            }
        }
    }

    /// The groups of two or more that the pairs of the last search link.
    ///
    /// The members of a group come in order of `key`, and the groups in order of their first
    /// members' keys. With ids for keys, nothing depends on the order of the points.
    pub fn groups(
        &mut self,
        key: &dyn Fn(usize) -> u64,
    ) -> impl Iterator<Item = &[usize]> + use<'_> {
        let parents = &mut self.parents;
        parents.clear();
        parents.extend(0..self.sorted.len());
        let rank = |point: usize| (key(point), point);
        for &[i, j] in &self.pairs {
            let a = root(parents, i);
            let b = root(parents, j);
            if rank(a) < rank(b) { parents[b] = a } else { parents[a] = b }
        }
        self.members.clear();
        self.members.extend(self.pairs.as_flattened().iter().map(|&i| (root(parents, i), i)));
        self.members.sort_unstable_by_key(|&(root, point)| (rank(root), rank(point)));
        self.members.dedup();
        self.grouped.clear();
        self.grouped.extend(self.members.iter().map(|member| member.1));
        parents.clear();
        parents.resize(self.sorted.len(), 0);
        self.members.iter().for_each(|&(root, point)| parents[point] = root);
        let roots = &*parents;
        self.grouped.chunk_by(move |&a, &b| roots[a] == roots[b])
    }
}

fn root(parents: &mut [usize], mut point: usize) -> usize {
    while parents[point] != point {
        parents[point] = parents[parents[point]];
        point = parents[point];
    }
    point
}

/// The lowest and the highest corner of the box around some points.
#[inline(always)]
pub(super) fn bounds<R: Real>(points: impl Iterator<Item = Vec3<R>>) -> [Vec3<R>; 2] {
    let far = Vec3::new(R::INFINITY, R::INFINITY, R::INFINITY);
    points.fold([far, -far], |[low, high], p| {
        [Vec3::from_fn(|k| low[k].min(p[k])), Vec3::from_fn(|k| high[k].max(p[k]))]
    })
}

/// The axis along which a box is longest.
fn longest_axis<R: Real>([low, high]: [Vec3<R>; 2]) -> usize {
    let size = high - low;
    (1..3).fold(0, |longest, axis| if size[axis] > size[longest] { axis } else { longest })
}
