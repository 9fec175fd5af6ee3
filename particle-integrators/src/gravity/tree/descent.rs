//! The gravity at some of a tree's bodies, by cell-to-cell expansions (Dehnen 2002).
//!
//! The descent follows the targets down the tree, with a list of the sources that are still to be
//! taken. At each node, those that are far enough enter its series, which its children inherit. At a
//! group of bodies the rest act on each body: cells by their quadrupoles, and leaves body by body.
//!
//! What a body gets depends on the tree alone, and not on which others are targets.

use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::{AtomicBool, Ordering::Relaxed};

use particle_core::lanes::dispatch;
use particle_core::{Lanes, Real, Vec3, parallel};

use super::expansion::Expansion;
use super::law::Law;
use super::sums::{Bodies, Cells, Expand, Target};
use super::{Felt, GROUP, LEAF, Node, Path, Tree};
use crate::gravity::law::power_of_two_below;

/// Fewer targets are not worth a thread.
const PARALLEL_ABOVE: usize = 256;
/// The part of a cell's allowed error that one in a series may make. Those errors add up more.
pub(super) const SERIES_SHARE: f64 = 0.3;

pub(super) struct Descent<'a> {
    pub(super) tree: &'a Tree,
    pub(super) paths: &'a [Path],
    pub(super) time: f64,
    pub(super) law: Law,
    pub(super) images: Vec<Vec3<f64>>,
    /// Nothing acts from further away.
    pub(super) range: f64,
    pub(super) widest_angle: f64,
    /// The error that one cell may make, over the field.
    pub(super) tolerance: f64,
    /// In a periodic box, the sum of M / d^2 within the range at the mean density.
    pub(super) background: f64,
    /// About the size of the whole system.
    pub(super) extent: f64,
    pub(super) mass_unit: f64,
    /// Whether it has needed the inside of a closed node.
    pub(super) has_missed: AtomicBool,
}

/// One image of a node, at the present time.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub(super) centre: Vec3<f64>,
    pub(super) radius: f64,
    pub(super) mass: f64,
    pub(super) softening: [f64; 2],
    pub(super) node: u32,
    pub(super) image: u32,
}

/// What a node hands down to its children.
#[derive(Clone)]
pub(super) struct Inherited {
    pub(super) centre: Vec3<f64>,
    pub(super) radius: f64,
    pub(super) series: Expansion<f64>,
    /// The sum of M / d^2 over the sources in the series.
    pub(super) far_field: f64,
    /// The same over all sources, smoothed over the node.
    pub(super) field: f64,
    /// The other sources, as places in [`Scratch::sources`].
    pub(super) sources: Range<usize>,
}

/// The node that is the target, and the units in which its sums fit `f32`.
pub(super) struct Frame {
    pub(super) centre: Vec3<f64>,
    pub(super) radius: f64,
    pub(super) softening: [f64; 2],
    pub(super) unit: f64,
    pub(super) per_length: f64,
    pub(super) per_mass: f64,
}

#[derive(Default)]
pub(super) struct Scratch<W> {
    /// The lists of the nodes on the way down, end to end.
    pub(super) sources: Vec<Source>,
    pub(super) pending: Vec<Source>,
    pub(super) cells: Cells<W>,
    pub(super) bodies: Bodies<W>,
    /// The place and the image of each of `bodies`.
    pub(super) body_places: Vec<[u32; 2]>,
    pub(super) targets: Vec<Target>,
    pub(super) left_out: Vec<[u32; 2]>,
}

impl Descent<'_> {
    pub(super) fn start<W: Real + Default>(&self, mut targets: &[u32], mut felt: &mut [Felt]) {
        let mut scratch = Scratch::<W>::default();
        for image in 0..self.images.len() as u32 {
            self.tree.roots().for_each(|root| self.list(root, image, &mut scratch.sources));
        }
        let sources = 0..scratch.sources.len();
        for root in self.tree.roots().rev() {
            let node = &self.tree.nodes[root];
            let earlier = targets.partition_point(|&body| (body as usize) < node.bodies().start);
            let own = targets.split_off(earlier..).unwrap_or_default();
            let out = felt.split_off_mut(earlier..).unwrap_or_default();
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
    pub(super) fn list(&self, node: usize, image: u32, list: &mut Vec<Source>) {
        if self.tree.nodes[node].mass > 0.0 {
            list.push(self.source(node, image));
        }
    }

    #[inline(always)]
    pub(super) fn source(&self, node: usize, image: u32) -> Source {
        let held = &self.tree.nodes[node];
        Source {
            centre: held.centre(self.time) + self.images[image as usize],
            radius: held.radius(self.time),
            mass: held.mass,
            softening: held.softening,
            node: node as u32,
            image,
        }
    }

    /// The children of a source that is to be opened, unless it is a leaf.
    #[inline(always)]
    fn open(&self, source: &Source) -> Option<[usize; 2]> {
        let held = &self.tree.nodes[source.node as usize];
        if held.is_closed() && held.bodies().len() > LEAF {
            self.has_missed.store(true, Relaxed);
        }
        held.children(source.node as usize)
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
                let cut = self.tree.nodes[right].bodies().start;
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

    /// The error that one cell may make where the sum of M / d^2 is `field`. Near the mean density of a
    /// periodic box, nine tenths of that sum cancel.
    pub(super) fn allowed_error(&self, field: f64) -> f64 {
        let uncancelled = if field > 0.0 { field / (field + 10.0 * self.background) } else { 0.0 };
        self.tolerance * field * uncancelled
    }

    /// Whether a source may act as a whole across the distance sqrt(`d2`), of which the source and
    /// the target may take up `size`. The error is about (M / d^2) (size / d)^3.
    #[inline(always)]
    pub(super) fn is_far(
        &self,
        source: &Source,
        softening: [f64; 2],
        d2: f64,
        size: f64,
        allowed: f64,
    ) -> bool {
        let inverse = 1.0 / d2;
        let angle_squared = size * size * inverse;
        let pull = source.mass * inverse;
        let error_squared = (pull * angle_squared) * (pull * angle_squared) * angle_squared;
        // A multipole needs one law for all of its pairs.
        let largest = Lanes::max(source.softening[1], softening[1]);
        let has_one_law = (Lanes::max(source.softening[0], softening[0]) == largest)
            | ((size + largest) * (size + largest) < d2);
        (angle_squared < self.widest_angle * self.widest_angle)
            & (error_squared < allowed * allowed)
            & has_one_law
    }

    #[inline(always)]
    pub(super) fn add_cell<W: Real>(&self, source: &Source, frame: &Frame, cells: &mut Cells<W>) {
        let Vec3 { x, y, z } = (source.centre - frame.centre) * frame.per_length;
        let softening = Lanes::max(source.softening[1], frame.softening[1]) * frame.per_length;
        let moments = self.tree.nodes[source.node as usize].moments()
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
            match is_unresolved.then(|| self.open(&source)).flatten() {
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
        let allowed = SERIES_SHARE * self.allowed_error(field);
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
            if self.is_far(&source, frame.softening, d2, size, allowed) {
                far_field += field;
                self.add_cell(&source, frame, cells);
                continue;
            }
            match (source.radius > frame.radius).then(|| self.open(&source)).flatten() {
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
}
