//! A tree of bodies that drift along straight paths, and the gravity that it gives any of them.
//!
//! It is the seam between this crate and hosts with individual time steps, and no part of the API.
//!
//! A node remembers when it was last fitted to its bodies, and how they moved. So it is good at any
//! later time, and only the nodes above a body whose path has changed need fitting again.
//!
//! Ranks each hold one run of the bodies. The nodes are those of one process, whatever the runs.

mod attraction;
mod descent;
mod expansion;
mod law;
mod near;
mod node;
mod order;
mod remote;
mod split;
mod sums;
mod wishes;

use alloc::vec::Vec;

pub use attraction::Attraction;
use bytemuck::{Pod, Zeroable};
pub use node::{Node, Path};
pub use order::morton_key;
use particle_core::ranks::Ranks;
use particle_core::{Error, Vec3};
pub use remote::Import;
pub use split::Split;

/// The most bodies in a leaf.
const LEAF: usize = 16;
/// The most bodies that share one list of cells and bodies.
const GROUP: usize = 64;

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

/// Whose a node is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It has bodies of several ranks, and all the ranks fit it.
    Top,
    /// It is all on this rank, and its parent is not.
    OwnBranch,
    /// It is below such a one.
    Own,
    /// It is another rank's branch.
    Remote {
        /// That rank.
        owner: u32,
    },
}

/// A forest over an array of [`Path`]s, which is the caller's. Each node holds a run of them.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    /// Depth first, so that a node's left child is the next. Any imported ones follow.
    nodes: Vec<Node>,
    roots: Vec<u32>,
    /// Of this rank's bodies.
    len: usize,
    ranks: Ranks,
    /// For each node but the imported ones. One process has none.
    roles: Vec<Role>,
    /// The nodes of all the ranks' branches, in one order for all.
    branches: Vec<usize>,
    /// How much wider than usual this rank has had to import, as a logarithm to base 2.
    pub extra_margin: f64,
}

impl Tree {
    /// Makes one tree over the `count` bodies that `split` gives this rank, and returns the order
    /// that their paths must be put in. [`fit_all`](Self::fit_all) must follow.
    ///
    /// The order is that of a Morton curve. `compare` settles it for bodies at one place on that.
    pub fn arrange(
        &mut self,
        split: &Split,
        count: usize,
        position: impl Fn(usize) -> Vec3<f64>,
        compare: impl Fn(usize, usize) -> core::cmp::Ordering,
    ) -> Result<Vec<u32>, Error> {
        Error::require("the number of bodies", count as f64, count < 1 << 28, "below 2^28")?;
        self.nodes.clear();
        self.roots.clear();
        self.roles.clear();
        self.branches.clear();
        self.len = count;
        self.ranks.clone_from(&split.ranks);
        let arranged = order::arrange(split, count, &position, &compare, &mut self.nodes)?;
        self.roots.extend((!self.nodes.is_empty()).then_some(0));
        arranged.roles.into_iter().for_each(|(node, role)| self.set_role(node, role));
        Ok(arranged.order)
    }

    fn set_role(&mut self, node: usize, role: Role) {
        if !self.ranks.is_serial() {
            self.roles.resize(self.nodes.len(), Role::Own);
            self.roles[node] = role;
            self.branches.extend((role != Role::Top).then_some(node));
        }
    }

    /// Whose a node is that has not been imported.
    #[inline]
    pub fn role(&self, node: usize) -> Role {
        self.roles.get(node).copied().unwrap_or(Role::Own)
    }

    /// Whether this rank alone fits a node.
    #[inline]
    pub fn is_own(&self, node: usize) -> bool {
        matches!(self.role(node), Role::Own | Role::OwnBranch)
    }

    /// Those that hold the bodies.
    pub fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    /// The number of bodies on all the ranks.
    pub fn body_count(&self) -> usize {
        self.roots().map(|root| self.nodes[root].bodies().len()).sum()
    }

    /// Gives the paths that every rank has added at the end of its array leaves of their own. They
    /// are then those of the rank `owner`, and the others must drop them.
    pub fn extend(&mut self, paths: &[Path], time: f64, owner: usize) {
        let is_own = owner == self.ranks.rank();
        let mut first = self.len;
        while let Some(leader) = paths.get(first) {
            let is_near =
                |path: &&Path| (path.at(time) - leader.at(time)).norm() <= 2.0 * leader.softening;
            let count = 1 + paths[first + 1..].iter().take(LEAF - 1).take_while(is_near).count();
            let node = self.nodes.len();
            self.roots.push(node as u32);
            self.nodes.push(Node::over(first..first + count, None));
            self.fit(node, paths, time);
            if is_own {
                self.set_role(node, Role::OwnBranch);
                self.len += count;
            } else {
                self.set_role(node, Role::Remote { owner: owner as u32 });
                self.nodes[node] = self.nodes[node].closed();
            }
            first += count;
        }
    }

    /// Fits every node to the paths as they are at `time`. It is collective.
    pub fn fit_all(&mut self, paths: &[Path], time: f64) -> Result<(), Error> {
        for node in (0..self.nodes.len()).rev() {
            if self.is_own(node) {
                self.fit(node, paths, time);
            }
        }
        self.share_branches(|_| Some(0))?;
        for node in (0..self.roles.len()).rev() {
            if self.role(node) == Role::Top {
                self.fit(node, paths, time);
            }
        }
        Ok(())
    }

    /// Fits a leaf to its paths, or another node to its children.
    pub fn fit(&mut self, node: usize, paths: &[Path], time: f64) {
        let (upper, lower) = self.nodes.split_at_mut(node + 1);
        let own = &mut upper[node];
        match own.children(node) {
            Some([_, right]) => own.fit_to_children(&lower[0], &lower[right - node - 1], time),
            None => own.fit_to_paths(&paths[own.bodies()], time),
        }
    }

    /// All the nodes. A child comes after its parent.
    #[inline]
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The nodes that have no parent, in the order of their bodies.
    pub fn roots(&self) -> impl DoubleEndedIterator<Item = usize> + Clone {
        self.roots.iter().map(|&root| root as usize)
    }

    /// The two children of a node, unless it is a leaf or is closed.
    #[inline]
    pub fn children(&self, node: usize) -> Option<[usize; 2]> {
        self.nodes[node].children(node)
    }

    /// The leaf that holds one of this rank's bodies.
    pub fn leaf_of(&self, body: usize) -> usize {
        let starts_by = |&node: &usize| self.nodes[node].bodies().start <= body;
        let mut node = self.roots().rfind(starts_by).unwrap_or(0);
        while let Some([left, right]) = self.children(node) {
            node = if starts_by(&right) { right } else { left };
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
