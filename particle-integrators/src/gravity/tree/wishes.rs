//! The nodes of other ranks that the gravity at some targets will open.
//!
//! It is a generous guess, made from a few boxes around the targets. The descent itself finds out if
//! it was too little.

use alloc::vec::Vec;

use bytemuck::{Pod, Zeroable};
use particle_core::{Lanes, Vec3};

use super::descent::{Descent, SERIES_SHARE};
use super::{GROUP, LEAF, Node, Role};

/// More boxes fit the targets better, and make more work for the ranks that are asked.
const BOXES: usize = 48;
/// The descent's field is smoothed over a node, so it may be this much below the estimate here.
const SMOOTHING: f64 = 3.0;
/// The nodes above a box smooth it so much more, and open only sources larger than the box.
const SMOOTHING_ABOVE: f64 = 16.0;

/// A node that holds targets, as one of its images.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Wish {
    bounds: [Vec3<f64>; 2],
    radius: f64,
    /// No more than the sum of M / d^2 at its bodies.
    field: f64,
    /// The factor on the distance within which sources are opened.
    margin: f64,
}

impl Descent<'_> {
    pub(super) fn wishes(&self, targets: &[u32], margin: f64) -> Vec<Wish> {
        let tree = self.tree;
        let has_target = |&node: &usize| {
            let bodies = tree.nodes[node].bodies();
            let next = targets.partition_point(|&target| (target as usize) < bodies.start);
            targets.get(next).is_some_and(|&target| (target as usize) < bodies.end)
        };
        let own = tree.branches.iter().copied().filter(|&node| tree.role(node) == Role::OwnBranch);
        let mut boxes = Vec::from_iter(own.filter(has_target));
        let radius = |node: usize| tree.nodes[node].radius(self.time);
        let most = boxes.len() + BOXES;
        while boxes.len() < most {
            let divisible =
                (0..boxes.len()).filter(|&k| tree.nodes[boxes[k]].bodies().len() > GROUP);
            let widest = divisible.max_by(|&a, &b| radius(boxes[a]).total_cmp(&radius(boxes[b])));
            let Some(widest) = widest else { break };
            let children = tree.children(boxes.swap_remove(widest));
            boxes.extend(children.into_iter().flatten().filter(has_target));
        }
        let mut wishes = Vec::new();
        for node in boxes {
            let bounds = tree.nodes[node].bounds(self.time);
            let field = self.least_field(node) / SMOOTHING;
            wishes.extend(self.images.iter().map(|&image| Wish {
                bounds: bounds.map(|corner| corner - image),
                radius: radius(node),
                field,
                margin,
            }));
        }
        wishes
    }

    /// The sum of m / d^2 over any node's bodies is at least their mass over the mean of d^2.
    fn least_field(&self, node: usize) -> f64 {
        let nodes = &self.tree.nodes;
        let own = &nodes[node];
        let above = core::iter::successors(Some(own), |node| Some(&nodes[node.parent()?]));
        let acting = above.filter(|node| 2.0 * node.radius(self.time) < self.range);
        let field = |node: &Node| {
            let spread = node.moments().squares.dot(Vec3::from([1.0; 3])) / node.mass;
            let apart = (node.centre(self.time) - own.centre(self.time)).norm();
            let furthest = apart + own.radius(self.time);
            let softening = node.softening[1] * node.softening[1] + self.law.plummer_squared;
            node.mass / (spread + furthest * furthest + softening)
        };
        acting.map(field).filter(|field| field.is_finite()).fold(0.0, f64::max)
    }

    /// `softening` has the least and the largest of any body.
    pub(super) fn opens(&self, wish: &Wish, node: usize, softening: [f64; 2]) -> bool {
        let held = &self.tree.nodes[node];
        let source = self.source(node, 0);
        let [low, high] = wish.bounds;
        let outside = |k: usize| {
            Lanes::max(Lanes::max(low[k] - source.centre[k], source.centre[k] - high[k]), 0.0)
        };
        let distance = Vec3::from_fn(outside).norm() / wish.margin;
        if held.mass == 0.0 || distance > self.range + 3.0 * source.radius {
            return false;
        }
        // A leaf is opened only at a group. Any other node is also opened at the smaller ones.
        let (distance, size, allowed) = if held.bodies().len() <= LEAF {
            (distance, source.radius, self.allowed_error(wish.field))
        } else if source.radius < 0.5 * wish.radius {
            (distance, 2.0 * source.radius, SERIES_SHARE * self.allowed_error(wish.field))
        } else {
            let allowed = SERIES_SHARE * self.allowed_error(wish.field / SMOOTHING_ABOVE);
            (Lanes::max(distance - source.radius, 0.0), 2.0 * source.radius, allowed)
        };
        held.bodies().len() <= 2
            || distance <= 1e-2 * wish.radius
            || !self.is_far(&source, softening, distance * distance, size, allowed)
    }
}
