//! The particles in a fixed order, in compact groups, and the search around a group.
//!
//! A group's particles are the lanes of a vector. They all go through one list of candidates, in
//! rising order, and a candidate out of a lane's reach adds exactly zero. So a particle's sums
//! depend on its true neighbours alone: not on its group, the cells or the width of the vectors.

use core::ops::Range;

use particle_core::lanes::MAX_WIDTH;
use particle_core::{Error, Grid, Lanes, Periodic, TiledIndex, Vec3, parallel};
use particle_integrators::gravity::tree::morton_key;

/// The most particles in a group.
pub(super) const GROUP: usize = MAX_WIDTH;
/// Searches go this much further than the kernels, which leaves those room to grow.
pub(super) const MARGIN: f64 = 1.08;

#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Point {
    pub(super) position: Vec3<f64>,
    pub(super) mass: f64,
    pub(super) velocity: Vec3<f64>,
    /// The first guess of the smoothing length.
    pub(super) guess: f64,
}

/// Consecutive points, and the box around them.
#[derive(Clone, Debug)]
pub(super) struct Group {
    pub(super) members: Range<usize>,
    centre: Vec3<f64>,
    half_size: Vec3<f64>,
}

impl Group {
    /// The point in a lane. Spare lanes repeat the last one.
    #[inline(always)]
    pub(super) fn member(&self, lane: usize) -> usize {
        (self.members.start + lane).min(self.members.end - 1)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    key: u64,
    id: u64,
    /// In the store.
    pub(super) index: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Neighbours {
    pub(super) space: Periodic<f64>,
    /// In order along a Morton curve, and then of id.
    pub(super) places: Vec<Place>,
    pub(super) points: Vec<Point>,
    pub(super) groups: Vec<Group>,
    pub(super) group_of: Vec<u32>,
    /// The points with an index from this on are ghosts.
    live: usize,
    positions: [Vec<f64>; 3],
    /// An index of all the points for each width of cell in use, in rising order.
    widths: Vec<f64>,
    levels: Vec<TiledIndex>,
}

impl Neighbours {
    pub(super) fn new(periodic: Option<Periodic<f64>>) -> Self {
        let unit = Grid::new([1; 3], [0.0; 3], [1.0; 3]).expect("the unit cube is a grid");
        let space = periodic.unwrap_or(Periodic::new(&unit, [false; 3]));
        Self {
            space,
            places: Vec::new(),
            points: Vec::new(),
            groups: Vec::new(),
            group_of: Vec::new(),
            live: 0,
            positions: Default::default(),
            widths: Vec::new(),
            levels: Vec::new(),
        }
    }

    /// Sorts and groups the points, which come in the order of `ids` and lie in a given box. The
    /// first are `live`, and the rest ghosts.
    pub(super) fn arrange(
        &mut self,
        ids: &[u64],
        unsorted: &[Point],
        bounds: [Vec3<f64>; 2],
        live: usize,
    ) {
        self.live = live;
        let key = morton_key(bounds);
        self.places.clear();
        self.places.extend(
            unsorted.iter().zip(ids).enumerate().map(|(index, (point, &id))| Place {
                key: key(point.position),
                id,
                index,
            }),
        );
        sort(&mut self.places);
        self.points.clear();
        self.points.extend(self.places.iter().map(|place| unsorted[place.index]));
        for (axis, coordinates) in self.positions.iter_mut().enumerate() {
            coordinates.clear();
            coordinates.extend(self.points.iter().map(|point| point.position[axis]));
        }
        self.groups.clear();
        self.group_of.clear();
        self.divide(0..ids.len());
    }

    #[inline]
    pub(super) fn is_ghost(&self, point: usize) -> bool {
        self.places[point].index >= self.live
    }

    /// Halves a run of points where the curve crosses the coarsest cell boundary, until it fits.
    fn divide(&mut self, members: Range<usize>) {
        if members.len() > GROUP {
            let places = &self.places[members.clone()];
            let first = places[0].key;
            let before = match (first ^ places[places.len() - 1].key).checked_ilog2() {
                Some(bit) => places.partition_point(|place| place.key >> bit == first >> bit),
                None => places.len() / 2,
            };
            self.divide(members.start..members.start + before);
            self.divide(members.start + before..members.end);
        } else if !members.is_empty() {
            let [low, high] = bounds(&self.points[members.clone()]);
            let centre = (low + high) * 0.5;
            let rounding = (low.map(f64::abs) + high.map(f64::abs)) * (4.0 * f64::EPSILON);
            self.group_of.resize(members.end, self.groups.len() as u32);
            self.groups.push(Group { members, centre, half_size: high - centre + rounding });
        }
    }

    /// [`spacing`] about one of the points.
    pub(super) fn spacing(&self, point: usize) -> f64 {
        spacing(point, self.points.len(), |point| self.points[point].position)
    }

    /// Builds an index for each power of two that `reach` spans among the groups.
    pub(super) fn index(&mut self, reach: impl Fn(&[Point]) -> f64) -> Result<(), Error> {
        self.widths.clear();
        for group in &self.groups {
            let width = TiledIndex::cell_width(reach(&self.points[group.members.clone()]));
            if let Err(at) = self.widths.binary_search_by(|other| other.total_cmp(&width)) {
                self.widths.insert(at, width);
            }
        }
        let periodic = self.space.axes().contains(&true).then_some(self.space);
        self.levels.resize(self.widths.len(), TiledIndex::new(periodic));
        let positions = self.positions.each_ref().map(Vec::as_slice);
        let update = |(levels, widths): (&mut [TiledIndex], &[f64])| {
            levels.iter_mut().zip(widths).try_for_each(|(level, &w)| level.update(positions, w))
        };
        parallel::map_reduce((&mut self.levels[..], &self.widths[..]), 1, update, Result::and)
    }

    /// The positions and velocities of a group's members from lane `first` on.
    #[inline(always)]
    pub(super) fn motion<L: Lanes<Real = f64>>(
        &self,
        group: &Group,
        first: usize,
    ) -> (Vec3<L>, Vec3<L>) {
        let mut positions = [[0.0; GROUP]; 3];
        let mut velocities = [[0.0; GROUP]; 3];
        for lane in 0..L::WIDTH {
            let point = &self.points[group.member(first + lane)];
            point.position.store(&mut positions, lane);
            point.velocity.store(&mut velocities, lane);
        }
        (Vec3::load(&positions, 0), Vec3::load(&velocities, 0))
    }

    /// The square of the distance from a group's box to a point.
    #[inline(always)]
    pub(super) fn gap_squared(&self, group: &Group, point: usize) -> f64 {
        let apart = self.space.nearest_image(self.points[point].position - group.centre);
        let outside = apart.map(f64::abs) - group.half_size;
        // The factor keeps rounding from hiding a point at the very edge of a kernel.
        outside.map(|x| if x > 0.0 { x } else { 0.0 }).norm_squared() * (1.0 - 1e-12)
    }

    /// Lists the points within `reach` of a group's box, in rising order.
    #[inline(never)]
    pub(super) fn collect(&self, group: &Group, reach: f64, found: &mut Vec<u32>) {
        let level = self.widths.partition_point(|&width| width <= reach).saturating_sub(1);
        let half = group.half_size;
        found.clear();
        let radius = reach + half.x.max(half.y).max(half.z);
        self.levels[level].for_each_list_near(group.centre, radius, |list| {
            append_if(found, list.iter().copied(), |j| self.gap_squared(group, j) < reach * reach);
        });
        found.sort_unstable();
    }
}

/// Appends the points that pass `test`, without a branch that the processor could mispredict.
#[inline(always)]
pub(super) fn append_if(
    found: &mut Vec<u32>,
    points: impl ExactSizeIterator<Item = u32>,
    test: impl Fn(usize) -> bool,
) {
    let mut count = found.len();
    found.resize(count + points.len(), 0);
    for point in points {
        found[count] = point;
        count += usize::from(test(point as usize));
    }
    found.truncate(count);
}

pub(super) fn bounds(points: &[Point]) -> [Vec3<f64>; 2] {
    let first = points.first().map_or(Vec3::zero(), |point| point.position);
    points.iter().fold([first; 2], |[low, high], Point { position, .. }| {
        [Vec3::from_fn(|k| low[k].min(position[k])), Vec3::from_fn(|k| high[k].max(position[k]))]
    })
}

fn sort(places: &mut [Place]) {
    let order = |place: &Place| (place.key, place.id);
    if places.len() < 1 << 13 {
        return places.sort_unstable_by_key(order);
    }
    let (left, _, right) = places.select_nth_unstable_by_key(places.len() / 2, order);
    parallel::join(|| sort(left), || sort(right));
}

/// The points on each side of one along the curve that tell their spacing.
pub(super) const SPAN: usize = 8;

/// Roughly the spacing of `count` points around one of them, from those next to it on the curve.
pub(super) fn spacing(point: usize, count: usize, position: impl Fn(usize) -> Vec3<f64>) -> f64 {
    let mut squares = [f64::INFINITY; 2 * SPAN + 1];
    for (square, other) in squares.iter_mut().zip(point.saturating_sub(SPAN)..count) {
        if other <= point + SPAN {
            *square = (position(other) - position(point)).norm_squared();
        }
    }
    squares.select_nth_unstable_by(4, f64::total_cmp).1.sqrt()
}
