//! A node, and the paths of its bodies.

use core::ops::Range;

use bytemuck::{Pod, Zeroable};
use particle_core::{Lanes, Vec3};

use super::expansion::Symmetric;

/// A body that moves in a straight line.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Path {
    /// Where the line is at the time zero.
    pub origin: Vec3<f64>,
    /// Zero for a test particle.
    pub mass: f64,
    /// The velocity.
    pub velocity: Vec3<f64>,
    /// The radius of its spline. A pair takes the larger of its two.
    pub softening: f64,
}

impl Path {
    /// The position at `time`.
    #[inline(always)]
    pub fn at(&self, time: f64) -> Vec3<f64> {
        self.origin + self.velocity * time
    }
}

/// In the link to a right child, marks the first of two children that lie side by side.
const PAIR: u32 = 1 << 31;
/// The link, and the first body, of a node whose inside is on another rank.
const CLOSED: u32 = u32::MAX;

/// A run of bodies, as they were when it was last fitted to them.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    first: u32,
    count: u32,
    /// Zero for a leaf.
    right: u32,
    /// `u32::MAX` for a root.
    parent: u32,
    time: f64,
    /// The centre of mass, and its velocity.
    centre: Vec3<f64>,
    velocity: Vec3<f64>,
    /// No body moves faster about the centre.
    dispersion: f64,
    /// No body is further from the centre.
    radius: f64,
    pub(super) mass: f64,
    /// The least and the largest softening.
    pub(super) softening: [f64; 2],
    /// The corners of the box around the bodies, from the centre, rounded outwards.
    corners: [Vec3<f32>; 2],
    /// The second moments about the centre. They are not brought up to a later time.
    moments: [Vec3<f64>; 2],
}

impl Node {
    pub(super) fn over(bodies: Range<usize>, parent: Option<usize>) -> Self {
        Self { first: bodies.start as u32, count: bodies.len() as u32, ..Self::default() }
            .under(parent)
    }

    /// The places of its bodies. Where some are on other ranks, only the length has a meaning.
    #[inline(always)]
    pub fn bodies(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.count as usize
    }

    /// The node above it.
    #[inline]
    pub fn parent(&self) -> Option<usize> {
        (self.parent != u32::MAX).then_some(self.parent as usize)
    }

    /// Those of the node with this `index`.
    #[inline(always)]
    pub(super) fn children(&self, index: usize) -> Option<[usize; 2]> {
        match self.right {
            0 | CLOSED => None,
            1..PAIR => Some([index + 1, self.right as usize]),
            _ => Some([0, 1].map(|child| (self.right - PAIR) as usize + child)),
        }
    }

    /// Whether its children, or its bodies, are on another rank and have not been imported.
    #[inline(always)]
    pub fn is_closed(&self) -> bool {
        self.right == CLOSED
    }

    pub(super) fn has_bodies_here(&self) -> bool {
        self.right == 0
    }

    pub(super) fn closed(self) -> Self {
        Self { first: CLOSED, right: CLOSED, ..self }
    }

    pub(super) fn under(self, parent: Option<usize>) -> Self {
        Self { parent: parent.map_or(u32::MAX, |parent| parent as u32), ..self }
    }

    pub(super) fn open_leaf(&mut self, first: usize) {
        self.first = first as u32;
        self.right = 0;
    }

    pub(super) fn open_to_pair(&mut self, left: usize) {
        self.right = PAIR + left as u32;
    }

    /// Takes the children or the bodies of a copy.
    pub(super) fn open_as(&mut self, copy: &Self) {
        self.first = copy.first;
        self.right = copy.right;
    }

    /// An imported node, once its import's nodes and bodies come after so many others.
    pub(super) fn moved(self, nodes: usize, bodies: usize) -> Self {
        match self.right {
            CLOSED => self,
            0 => Self { first: self.first + bodies as u32, ..self },
            _ => Self { right: self.right + nodes as u32, ..self },
        }
    }

    /// Takes all but the links from another node.
    pub(super) fn take_fit(&mut self, fitted: &Self) {
        *self = Self { first: self.first, right: self.right, parent: self.parent, ..*fitted };
    }

    pub(super) fn set_right_child(&mut self, right: usize) {
        self.right = right as u32;
    }

    #[inline(always)]
    pub(super) fn centre(&self, time: f64) -> Vec3<f64> {
        self.centre + self.velocity * (time - self.time)
    }

    #[inline(always)]
    pub(super) fn moments(&self) -> Symmetric<f64> {
        Symmetric { squares: self.moments[0], products: self.moments[1] }
    }

    #[inline(always)]
    pub(super) fn radius(&self, time: f64) -> f64 {
        self.radius + self.dispersion * (time - self.time)
    }

    /// The corners of a box that holds its bodies at `time`, which must not be before the fit.
    #[inline(always)]
    pub fn bounds(&self, time: f64) -> [Vec3<f64>; 2] {
        let centre = self.centre(time);
        let growth = Vec3::from([self.dispersion * (time - self.time); 3]);
        [centre + self.corners[0].to_f64() - growth, centre + self.corners[1].to_f64() + growth]
    }

    fn set_corners(&mut self, [low, high]: [Vec3<f64>; 2]) {
        self.corners = [Vec3::of(low).map(f32::next_down), Vec3::of(high).map(f32::next_up)];
    }

    pub(super) fn fit_to_paths(&mut self, paths: &[Path], time: f64) {
        let point = |path: &Path| (path.mass, path.at(time), path.velocity);
        self.find_centre(paths.iter().map(point), time);
        let mut radius_squared = 0.0;
        let mut dispersion_squared = 0.0;
        self.softening = [paths[0].softening; 2];
        let mut corners = [paths[0].at(time) - self.centre; 2];
        let mut moments = Symmetric::zero();
        for path in paths {
            let offset = path.at(time) - self.centre;
            let drift = path.velocity - self.velocity;
            radius_squared = Lanes::max(radius_squared, offset.norm_squared());
            dispersion_squared = Lanes::max(dispersion_squared, drift.norm_squared());
            self.softening = widened(self.softening, [path.softening; 2]);
            corners = union(corners, [offset; 2]);
            moments += Symmetric::square_of(offset) * path.mass;
        }
        self.moments = [moments.squares, moments.products];
        self.set_corners(corners);
        self.radius = Lanes::sqrt(radius_squared);
        self.dispersion = Lanes::sqrt(dispersion_squared);
    }

    pub(super) fn fit_to_children(&mut self, left: &Self, right: &Self, time: f64) {
        let point = |child: &Self| (child.mass, child.centre(time), child.velocity);
        self.find_centre([point(left), point(right)].into_iter(), time);
        self.softening = widened(left.softening, right.softening);
        let [low, high] = union(left.bounds(time), right.bounds(time));
        let corners = [low - self.centre, high - self.centre];
        self.set_corners(corners);
        self.radius = 0.0;
        self.dispersion = 0.0;
        let mut moments = left.moments() + right.moments();
        for child in [left, right] {
            let offset = child.centre(time) - self.centre;
            let drift = child.velocity - self.velocity;
            self.radius = Lanes::max(self.radius, offset.norm() + child.radius(time));
            self.dispersion = Lanes::max(self.dispersion, drift.norm() + child.dispersion);
            moments += Symmetric::square_of(offset) * child.mass;
        }
        self.moments = [moments.squares, moments.products];
        let corner = Vec3::from_fn(|axis| Lanes::max(-corners[0][axis], corners[1][axis]));
        self.radius = Lanes::min(self.radius, corner.norm());
    }

    /// From the mass, position and velocity of each part. Without mass, the first part stands for all.
    #[inline(always)]
    fn find_centre(
        &mut self,
        mut parts: impl Iterator<Item = (f64, Vec3<f64>, Vec3<f64>)>,
        time: f64,
    ) {
        self.time = time;
        (self.mass, self.centre, self.velocity) = parts.next().unwrap_or_default();
        let mut moment = Vec3::zero();
        let mut momentum = Vec3::zero();
        for (mass, position, velocity) in parts {
            self.mass += mass;
            moment += (position - self.centre) * mass;
            momentum += (velocity - self.velocity) * mass;
        }
        if self.mass > 0.0 {
            self.centre += moment / self.mass;
            self.velocity += momentum / self.mass;
        }
    }
}

/// The box around two boxes.
#[inline(always)]
pub(super) fn union(a: [Vec3<f64>; 2], b: [Vec3<f64>; 2]) -> [Vec3<f64>; 2] {
    [
        Vec3::from_fn(|axis| Lanes::min(a[0][axis], b[0][axis])),
        Vec3::from_fn(|axis| Lanes::max(a[1][axis], b[1][axis])),
    ]
}

/// The interval around two intervals.
#[inline(always)]
pub(super) fn widened(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [Lanes::min(a[0], b[0]), Lanes::max(a[1], b[1])]
}
