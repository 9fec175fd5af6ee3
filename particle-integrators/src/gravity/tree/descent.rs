//! The gravity at some of a tree's bodies, by cell-to-cell expansions (Dehnen 2002).
//!
//! The descent follows the targets down the tree, with a list of the sources that are still to be
//! taken. At each node, those that are far enough enter its series, which its children inherit. At a
//! group of bodies the rest act on each body: cells by their quadrupoles, and leaves body by body.
//!
//! What a body gets depends on the tree alone, and not on which others are targets.

use alloc::vec::Vec;
use core::ops::Range;

use bytemuck::{Pod, Zeroable};
use particle_core::lanes::dispatch;
use particle_core::{Lanes, Real, Vec3, parallel};

use super::expansion::Expansion;
use super::law::Law;
use super::sums::{Attract, Bodies, Cells, Expand, Target};
use super::{Node, Path, Tree};
use crate::gravity::law::power_of_two_below;

/// The most bodies that share one list of cells and bodies.
const GROUP: usize = 64;
/// Fewer targets are not worth a thread.
const PARALLEL_ABOVE: usize = 256;
/// Below this angle the method's error nears the round-off of `f32`, so the sums are in `f64`.
const SINGLE_PRECISION_FROM: f64 = 0.2;
/// So they are for up to this many bodies, where speed hardly matters.
const FEW_BODIES: usize = 256;
/// A cell that gives this part of the field is opened at just the opening angle.
const TYPICAL_SHARE: f64 = 0.012;
/// The largest angle of a cell over the opening angle, however light it is.
const WIDEST: f64 = 1.6;
/// The part of a cell's allowed error that one in a series may make. Those errors add up more.
const SERIES_SHARE: f64 = 0.3;
/// In a larger system than this, more cells add their errors, so each is allowed less.
const MANY_BODIES: f64 = 1e5;

/// The law of gravity with G = 1, and how accurately a tree is to sum it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Attraction {
    /// See [`Solver::tree`](crate::gravity::Solver::tree).
    pub opening_angle: f64,
    /// Plummer's softening length. Splines are the paths' own.
    pub plummer: f64,
    /// The periods of a periodic box, and the radius of the ball whose gravity is left to a mesh. The
    /// ball's density is (1 - r^2 / R^2)^3.
    pub short_range: Option<(Vec3<f64>, f64)>,
}

/// What the other bodies do at one.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Felt {
    /// The acceleration.
    pub acceleration: Vec3<f64>,
    /// The potential.
    pub potential: f64,
    /// The largest (m + m') / r^3 with any body nearby: the square of their orbital frequency.
    pub tightest_pair: f64,
}

impl Attraction {
    /// Sets what each of the `targets` feels at `time`. Those are places in `paths`, in rising order.
    pub fn at(&self, tree: &Tree, paths: &[Path], time: f64, targets: &[u32], felt: &mut [Felt]) {
        let roots = || tree.roots().map(|root| &tree.nodes[root]);
        let [low, high] = tree.bounds(time);
        let softening = roots().map(|root| root.softening[1]).fold(self.plummer, f64::max);
        let range = self.short_range.map(|(_, range)| range.max(softening));
        let periods = self.short_range.map_or(Vec3::zero(), |(periods, _)| periods);
        let angle = self.opening_angle;
        let excess = (paths.len() as f64 / MANY_BODIES).max(1.0);
        let descent = Descent {
            tree,
            paths,
            time,
            law: Law {
                plummer_squared: self.plummer * self.plummer,
                inverse_range: self.short_range.map_or(0.0, |(_, range)| 1.0 / range),
            },
            images: tree.images(time, periods, range.unwrap_or(0.0)),
            range: range.unwrap_or(f64::INFINITY),
            widest_angle: (WIDEST * angle).min(0.9),
            tolerance: TYPICAL_SHARE * angle * angle * angle / Lanes::sqrt(Lanes::sqrt(excess)),
            extent: power_of_two_below(
                (high - low).norm().max(softening).max(range.unwrap_or(0.0)),
            ),
            mass_unit: power_of_two_below(roots().map(|root| root.mass).sum()),
        };
        match angle >= SINGLE_PRECISION_FROM && paths.len() > FEW_BODIES {
            true => descent.start::<f32>(targets, felt),
            false => descent.start::<f64>(targets, felt),
        }
    }
}

struct Descent<'a> {
    tree: &'a Tree,
    paths: &'a [Path],
    time: f64,
    law: Law,
    images: Vec<Vec3<f64>>,
    /// Nothing acts from further away.
    range: f64,
    widest_angle: f64,
    /// The error that one cell may make, over the field.
    tolerance: f64,
    /// About the size of the whole system.
    extent: f64,
    mass_unit: f64,
}

/// One image of a node, at the present time.
#[derive(Clone, Copy)]
struct Source {
    centre: Vec3<f64>,
    radius: f64,
    mass: f64,
    softening: [f64; 2],
    node: u32,
    image: u32,
}

/// What a node hands down to its children.
#[derive(Clone)]
struct Inherited {
    centre: Vec3<f64>,
    radius: f64,
    series: Expansion<f64>,
    /// The sum of M / d^2 over the sources in the series.
    far_field: f64,
    /// The same over all sources, smoothed over the node.
    field: f64,
    /// The other sources, as places in [`Scratch::sources`].
    sources: Range<usize>,
}

/// The node that is the target, and the units in which its sums fit `f32`.
struct Frame {
    centre: Vec3<f64>,
    radius: f64,
    softening: [f64; 2],
    unit: f64,
    per_length: f64,
    per_mass: f64,
}

#[derive(Default)]
struct Scratch<W> {
    /// The lists of the nodes on the way down, end to end.
    sources: Vec<Source>,
    pending: Vec<Source>,
    cells: Cells<W>,
    bodies: Bodies<W>,
    /// The place and the image of each of `bodies`.
    body_places: Vec<[u32; 2]>,
    targets: Vec<Target>,
    left_out: Vec<[u32; 2]>,
}

impl Descent<'_> {
    fn start<W: Real + Default>(&self, mut targets: &[u32], mut felt: &mut [Felt]) {
        let mut scratch = Scratch::<W>::default();
        for image in 0..self.images.len() as u32 {
            self.tree.roots().for_each(|root| self.list(root, image, &mut scratch.sources));
        }
        let sources = 0..scratch.sources.len();
        for root in self.tree.roots() {
            let node = &self.tree.nodes[root];
            let count = targets.partition_point(|&body| (body as usize) < node.bodies().end);
            let own = targets.split_off(..count).unwrap_or_default();
            let out = felt.split_off_mut(..count).unwrap_or_default();
            let nothing = Inherited {
                centre: node.centre(self.time),
                radius: f64::INFINITY,
                series: Expansion::zero(),
                far_field: 0.0,
                field: 0.0,
                sources: sources.clone(),
            };
            self.descend(root, own, out, &nothing, &mut scratch);
        }
    }

    /// Adds a node to a list, unless it has no mass.
    #[inline(always)]
    fn list(&self, node: usize, image: u32, list: &mut Vec<Source>) {
        let held = &self.tree.nodes[node];
        if held.mass > 0.0 {
            list.push(Source {
                centre: held.centre(self.time) + self.images[image as usize],
                radius: held.radius(self.time),
                mass: held.mass,
                softening: held.softening,
                node: node as u32,
                image,
            });
        }
    }

    fn descend<W: Real + Default>(
        &self,
        node: usize,
        targets: &[u32],
        felt: &mut [Felt],
        above: &Inherited,
        scratch: &mut Scratch<W>,
    ) {
        if targets.is_empty() {
            return;
        }
        let held = &self.tree.nodes[node];
        let frame = self.frame(held);
        let here = self.expand(&frame, above, scratch);
        match self.tree.children(node).filter(|_| held.bodies().len() > GROUP) {
            None => {
                self.list_near(held, &frame, &here, scratch);
                self.sum_near(&frame, &here, targets, felt, scratch);
            }
            Some([left, right]) => {
                let cut = self.tree.nodes[left].bodies().end;
                let count = targets.partition_point(|&body| (body as usize) < cut);
                let (first, second) = targets.split_at(count);
                let (first_out, second_out) = felt.split_at_mut(count);
                if first.len().min(second.len()) > PARALLEL_ABOVE && parallel::thread_count() > 1 {
                    let sources = scratch.sources[here.sources.clone()].to_vec();
                    let copy = Inherited { sources: 0..sources.len(), ..here.clone() };
                    let other = &mut Scratch::<W> { sources, ..Scratch::default() };
                    parallel::join(
                        || self.descend(left, first, first_out, &here, scratch),
                        || self.descend(right, second, second_out, &copy, other),
                    );
                } else {
                    self.descend(left, first, first_out, &here, scratch);
                    self.descend(right, second, second_out, &here, scratch);
                }
            }
        }
        scratch.sources.truncate(here.sources.start);
    }

    fn frame(&self, node: &Node) -> Frame {
        let radius = node.radius(self.time);
        // Half-way in the logarithm between the nearest and the furthest sources.
        let unit = power_of_two_below(Lanes::sqrt(radius.max(1e-12 * self.extent) * self.extent));
        Frame {
            centre: node.centre(self.time),
            radius,
            softening: node.softening,
            unit,
            per_length: 1.0 / unit,
            per_mass: 1.0 / self.mass_unit,
        }
    }

    /// Whether a source may act as a whole across the distance sqrt(`d2`), of which the source and
    /// the target may take up `size`. The error is about (M / d^2) (size / d)^3.
    #[inline(always)]
    fn is_far(&self, source: &Source, frame: &Frame, d2: f64, size: f64, allowed: f64) -> bool {
        let inverse = 1.0 / d2;
        let angle_squared = size * size * inverse;
        let pull = source.mass * inverse;
        let error_squared = (pull * angle_squared) * (pull * angle_squared) * angle_squared;
        // A multipole needs one law for all of its pairs.
        let largest = Lanes::max(source.softening[1], frame.softening[1]);
        let has_one_law = (Lanes::max(source.softening[0], frame.softening[0]) == largest)
            | ((size + largest) * (size + largest) < d2);
        (angle_squared < self.widest_angle * self.widest_angle)
            & (error_squared < allowed * allowed)
            & has_one_law
    }

    #[inline(always)]
    fn add_cell<W: Real>(&self, source: &Source, frame: &Frame, cells: &mut Cells<W>) {
        let Vec3 { x, y, z } = (source.centre - frame.centre) * frame.per_length;
        let softening = Lanes::max(source.softening[1], frame.softening[1]) * frame.per_length;
        let moments = self.tree.nodes[source.node as usize].moments
            * (frame.per_mass * frame.per_length * frame.per_length);
        let [xx, yy, zz] = moments.squares.into();
        let [yz, zx, xy] = moments.products.into();
        cells.push([x, y, z, source.mass * frame.per_mass, softening, xx, yy, zz, yz, zx, xy]);
    }

    /// M / d^2 of a source, smoothed over its size, the target's and the softening.
    #[inline(always)]
    fn field_of(&self, source: &Source, frame: &Frame, d2: f64) -> f64 {
        let size = source.radius + frame.radius;
        let softening = Lanes::max(source.softening[1], frame.softening[1]);
        let smoothed = d2 + size * size + softening * softening + self.law.plummer_squared;
        if smoothed > 0.0 { source.mass / smoothed } else { 0.0 }
    }

    /// The field of some sources at a node that is too small to take its parent's.
    fn rough_field(&self, frame: &Frame, sources: &[Source], pending: &mut Vec<Source>) -> f64 {
        pending.clear();
        pending.extend_from_slice(sources);
        let mut field = 0.0;
        while let Some(source) = pending.pop() {
            let d2 = (source.centre - frame.centre).norm_squared();
            let size = source.radius + frame.radius;
            let is_unresolved = source.radius > frame.radius && source.radius * source.radius > d2;
            match self.tree.children(source.node as usize).filter(|_| is_unresolved) {
                Some(children) => {
                    children.into_iter().for_each(|child| self.list(child, source.image, pending))
                }
                None if d2 < (self.range + size) * (self.range + size) => {
                    field += self.field_of(&source, frame, d2)
                }
                None => {}
            }
        }
        field
    }

    /// Takes the sources that are far from a node into its series, and opens those that are larger.
    fn expand<W: Real>(
        &self,
        frame: &Frame,
        above: &Inherited,
        scratch: &mut Scratch<W>,
    ) -> Inherited {
        let Scratch { sources, pending, cells, .. } = scratch;
        let field = match frame.radius < 0.25 * above.radius {
            true => {
                above.far_field + self.rough_field(frame, &sources[above.sources.clone()], pending)
            }
            false => above.field,
        };
        let allowed = SERIES_SHARE * self.tolerance * field;
        let first = sources.len();
        let mut far_field = above.far_field;
        let mut near_field = 0.0;
        cells.clear();
        pending.clear();
        pending.extend_from_slice(&sources[above.sources.clone()]);
        let mut next = 0;
        while let Some(&source) = pending.get(next) {
            next += 1;
            let d2 = (source.centre - frame.centre).norm_squared();
            let size = source.radius + frame.radius;
            if d2 > (self.range + size) * (self.range + size) {
                continue;
            }
            let field = self.field_of(&source, frame, d2);
            if self.is_far(&source, frame, d2, size, allowed) {
                far_field += field;
                self.add_cell(&source, frame, cells);
                continue;
            }
            let children = self.tree.children(source.node as usize);
            match children.filter(|_| source.radius > frame.radius) {
                Some([left, right]) => {
                    self.list(left, source.image, pending);
                    self.list(right, source.image, pending);
                }
                None => {
                    near_field += field;
                    sources.push(source);
                }
            }
        }
        let mut series = above.series.shifted(frame.centre - above.centre);
        if !cells.is_empty() {
            cells.finish();
            let added = dispatch(Expand { law: self.law.in_unit(frame.unit), cells });
            let mut units = [self.mass_unit * frame.per_length; 4];
            (1..4).for_each(|order| units[order] = units[order - 1] * frame.per_length);
            let mut terms = series.terms();
            for (k, term) in terms.iter_mut().enumerate() {
                *term += added[k] * units[Expansion::<f64>::ORDERS[k]];
            }
            series = Expansion::from_terms(terms);
        }
        let field = far_field + near_field;
        Inherited {
            centre: frame.centre,
            radius: frame.radius,
            series,
            far_field,
            field,
            sources: first..sources.len(),
        }
    }

    /// Sorts the remaining sources of a group into cells and single bodies.
    fn list_near<W: Real>(
        &self,
        group: &Node,
        frame: &Frame,
        here: &Inherited,
        scratch: &mut Scratch<W>,
    ) {
        let Scratch { sources, pending, cells, bodies, body_places, .. } = scratch;
        let [low, high] = group.bounds(self.time);
        let allowed = self.tolerance * here.field;
        cells.clear();
        bodies.clear();
        body_places.clear();
        pending.clear();
        pending.extend_from_slice(&sources[here.sources.clone()]);
        let mut next = 0;
        while let Some(&source) = pending.get(next) {
            next += 1;
            let outside = |axis: usize| {
                let x = source.centre[axis];
                Lanes::max(Lanes::max(low[axis] - x, x - high[axis]), 0.0)
            };
            let d2 = Vec3::from_fn(outside).norm_squared();
            if d2 > (self.range + source.radius) * (self.range + source.radius) {
                continue;
            }
            let places = self.tree.nodes[source.node as usize].bodies();
            // A few bodies cost no more than their quadrupole, and may be the target's close pair.
            if places.len() > 2
                && d2 > 1e-4 * frame.radius * frame.radius
                && self.is_far(&source, frame, d2, source.radius, allowed)
            {
                self.add_cell(&source, frame, cells);
            } else if let Some([left, right]) = self.tree.children(source.node as usize) {
                self.list(left, source.image, pending);
                self.list(right, source.image, pending);
            } else {
                let shift = self.images[source.image as usize] - frame.centre;
                for (place, path) in places.clone().zip(&self.paths[places]) {
                    if path.mass > 0.0 {
                        let Vec3 { x, y, z } = (path.at(self.time) + shift) * frame.per_length;
                        let softening = path.softening * frame.per_length;
                        bodies.push([x, y, z, path.mass * frame.per_mass, softening]);
                        body_places.push([place as u32, source.image]);
                    }
                }
            }
        }
        cells.finish();
        bodies.finish();
    }

    /// Adds the listed cells and bodies to the series, at each target.
    fn sum_near<W: Real>(
        &self,
        frame: &Frame,
        here: &Inherited,
        places: &[u32],
        felt: &mut [Felt],
        scratch: &mut Scratch<W>,
    ) {
        let Scratch { cells, bodies, body_places, targets, left_out, .. } = scratch;
        let path = |place: u32| &self.paths[place as usize];
        targets.clear();
        targets.extend(places.iter().map(|&place| Target {
            position: (path(place).at(self.time) - frame.centre) * frame.per_length,
            mass: path(place).mass * frame.per_mass,
            softening: path(place).softening * frame.per_length,
            ..Target::default()
        }));
        left_out.clear();
        let law = self.law.in_unit(frame.unit);
        let too_close = 1e-2 * frame.radius.max(1e-12 * self.extent) * frame.per_length;
        dispatch(Attract { law, cells, bodies, targets, too_close, left_out });

        let depth_unit = self.mass_unit * frame.per_length;
        let acceleration_unit = depth_unit * frame.per_length;
        for (felt, target) in felt.iter_mut().zip(&*targets) {
            let far = here.series.shifted(target.position * frame.unit);
            *felt = Felt {
                acceleration: far.gradient + target.acceleration * acceleration_unit,
                potential: -(far.depth + target.depth * depth_unit),
                tightest_pair: target.tightest_pair * acceleration_unit * frame.per_length,
            };
        }
        // The order in which they were found depends on the width of the vectors.
        left_out.sort_unstable();
        for &[target, body] in &*left_out {
            let own = places[target as usize];
            let [other, image] = body_places[body as usize];
            if (other, image) != (own, 0) {
                let there = path(other).at(self.time) + self.images[image as usize];
                let apart = there - path(own).at(self.time);
                let spline = path(own).softening.max(path(other).softening);
                let pull = self.law.softened(apart.norm_squared(), spline);
                let felt = &mut felt[target as usize];
                felt.acceleration += apart * (path(other).mass * pull.strength);
                felt.potential -= path(other).mass * pull.depth;
                let pair = (path(own).mass + path(other).mass) * pull.strength;
                felt.tightest_pair = felt.tightest_pair.max(pair);
            }
        }
    }
}
