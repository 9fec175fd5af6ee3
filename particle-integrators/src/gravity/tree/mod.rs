//! A tree of bodies that drift along straight paths, and the gravity that it gives any of them.
//!
//! It is the seam between this crate and hosts with individual time steps, and no part of the API.
//!
//! A node remembers when it was last fitted to its bodies, and how they moved. So it is good at any
//! later time, and only the nodes above a body whose path has changed need fitting again.

mod attraction;
mod descent;
mod expansion;
mod law;
mod near;
mod node;
mod order;
mod sums;

use alloc::vec::Vec;

pub use attraction::Attraction;
use bytemuck::{Pod, Zeroable};
pub use node::{Node, Path};
pub use order::morton_key;
use particle_core::{Error, Vec3};

/// The most bodies in a leaf.
const LEAF: usize = 16;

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

/// A forest over an array of [`Path`]s, which is the caller's. Each node holds a run of them.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    /// Depth first, so that a node's left child is the next.
    nodes: Vec<Node>,
    roots: Vec<u32>,
}

impl Tree {
    /// Makes one tree over `count` bodies, and returns the order that their paths must be put in.
    /// [`fit_all`](Self::fit_all) must follow.
    ///
    /// The order is that of a Morton curve. `compare` settles it for bodies at one place on that.
    pub fn arrange(
        &mut self,
        count: usize,
        position: impl Fn(usize) -> Vec3<f64>,
        compare: impl Fn(usize, usize) -> core::cmp::Ordering,
    ) -> Result<Vec<u32>, Error> {
        Error::require("the number of bodies", count as f64, count < 1 << 28, "below 2^28")?;
        self.nodes.clear();
        self.roots.clear();
        if count > 0 {
            self.roots.push(0);
        }
        order::arrange(count, &position, &compare, &mut self.nodes)
    }

    /// Gives the paths that have been added at the end of the array leaves of their own.
    pub fn extend(&mut self, paths: &[Path], time: f64) {
        let mut first = self.roots.last().map_or(0, |&root| self.nodes[root as usize].bodies().end);
        while let Some(leader) = paths.get(first) {
            let is_near =
                |path: &&Path| (path.at(time) - leader.at(time)).norm() <= 2.0 * leader.softening;
            let count = 1 + paths[first + 1..].iter().take(LEAF - 1).take_while(is_near).count();
            self.roots.push(self.nodes.len() as u32);
            self.nodes.push(Node::over(first..first + count, None));
            self.fit(self.nodes.len() - 1, paths, time);
            first += count;
        }
    }

    /// Fits every node to the paths as they are at `time`.
    pub fn fit_all(&mut self, paths: &[Path], time: f64) {
        (0..self.nodes.len()).rev().for_each(|node| self.fit(node, paths, time));
    }

    /// Fits a leaf to its paths, or another node to its children.
    pub fn fit(&mut self, node: usize, paths: &[Path], time: f64) {
        let (upper, lower) = self.nodes.split_at_mut(node + 1);
        let own = &mut upper[node];
        match own.right_child() {
            Some(right) => own.fit_to_children(&lower[0], &lower[right - node - 1], time),
            None => own.fit_to_paths(&paths[own.bodies()], time),
        }
    }

    /// All the nodes. A child comes after its parent.
    #[inline]
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The nodes that have no parent, in the order of their bodies.
    pub fn roots(&self) -> impl Iterator<Item = usize> + Clone {
        self.roots.iter().map(|&root| root as usize)
    }

    /// The two children of a node, unless it is a leaf.
    #[inline]
    pub fn children(&self, node: usize) -> Option<[usize; 2]> {
        self.nodes[node].right_child().map(|right| [node + 1, right])
    }

    /// The leaf that holds a body.
    pub fn leaf_of(&self, body: usize) -> usize {
        let is_before = |&root: &u32| self.nodes[root as usize].bodies().end <= body;
        let mut node = self.roots[self.roots.partition_point(is_before)] as usize;
        while let Some([left, right]) = self.children(node) {
            node = if body < self.nodes[left].bodies().end { left } else { right };
        }
        node
    }

    /// The corners of a box that holds all the bodies at `time`.
    pub fn bounds(&self, time: f64) -> [Vec3<f64>; 2] {
        let boxes = self.roots().map(|root| self.nodes[root].bounds(time));
        boxes.reduce(node::union).unwrap_or_default()
    }

    /// The shifts by whole `periods` that bring some body within `reach` of another. The first is
    /// zero, and an axis whose period is zero has no images.
    pub fn images(&self, time: f64, periods: Vec3<f64>, reach: f64) -> Vec<Vec3<f64>> {
        let [low, high] = self.bounds(time);
        let mut shifts = alloc::vec![Vec3::zero()];
        for axis in (0..3).filter(|&axis| periods[axis] > 0.0) {
            let laps = ((high[axis] - low[axis] + reach) / periods[axis]) as u32;
            let earlier = shifts.len();
            for lap in (1..=laps).flat_map(|lap| [f64::from(lap), -f64::from(lap)]) {
                shifts.extend_from_within(..earlier);
                let added = shifts.len() - earlier;
                shifts[added..].iter_mut().for_each(|shift| shift[axis] = lap * periods[axis]);
            }
        }
        shifts
    }
}
