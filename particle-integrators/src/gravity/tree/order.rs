//! Puts bodies in order along a Morton curve, and cuts that into nodes.

use alloc::vec::Vec;
use core::cmp::Ordering;
use core::ops::Range;

use particle_core::{Error, Vec3, parallel};

use super::node::union;
use super::split::{END_OF_CURVE, Split};
use super::{LEAF, Node, Role};

#[derive(Clone, Copy)]
struct Place {
    key: u64,
    body: u32,
}

/// A node that is all on one rank, and whose parent is not.
#[derive(Clone, Copy)]
struct Branch {
    /// Of one of its bodies.
    key: u64,
    count: usize,
    owner: usize,
}

/// The order of this rank's bodies, and the nodes that are not its own.
pub(super) struct Arranged {
    pub(super) order: Vec<u32>,
    pub(super) roles: Vec<(usize, Role)>,
}

/// Adds this rank's nodes and those above them to `nodes`. They are not yet fitted.
pub(super) fn arrange(
    split: &Split,
    count: usize,
    position: &dyn Fn(usize) -> Vec3<f64>,
    compare: &dyn Fn(usize, usize) -> Ordering,
    nodes: &mut Vec<Node>,
) -> Result<Arranged, Error> {
    let mut places = Vec::new();
    places.try_reserve_exact(count).map_err(|_| Error::OutOfMemory { count })?;
    places.extend((0..count as u32).map(|body| Place { key: 0, body }));
    // Room for leaves that are a quarter full, which costs nothing unless it is used.
    nodes.try_reserve_exact(8 * count / LEAF).map_err(|_| Error::OutOfMemory { count })?;
    let rank = split.ranks.rank();
    let mut builder = Builder { position, compare, nodes, rank, placed: 0, roles: Vec::new() };
    builder.sort_within(split.bounds, &mut places);

    let mut own = Vec::new();
    list_branches(&places, 0..END_OF_CURVE, &split.own_keys(), &mut own);
    if own.iter().map(|[_, count]| count).sum::<u64>() != count as u64 {
        return Err(Error::Ranks("bodies must go to their owners before the tree is made"));
    }
    let mut branches = Vec::new();
    for (owner, listed) in split.ranks.all_gather(&own)?.into_iter().enumerate() {
        let branch = |[key, count]: [u64; 2]| Branch { key, count: count as usize, owner };
        branches.extend(listed.into_iter().map(branch));
    }
    if !branches.is_empty() {
        builder.join(&branches, &mut places, None);
    }
    Ok(Arranged { order: places.iter().map(|place| place.body).collect(), roles: builder.roles })
}

/// Lists a key and the count of each largest cell of the curve within `own` that has bodies.
fn list_branches(places: &[Place], cell: Range<u64>, own: &Range<u64>, list: &mut Vec<[u64; 2]>) {
    let Some(first) = places.first() else { return };
    if own.start <= cell.start && cell.end <= own.end {
        list.push([first.key, places.len() as u64]);
    } else if cell.end - cell.start > 1 {
        let middle = cell.start.midpoint(cell.end);
        let (lower, upper) = places.split_at(places.partition_point(|place| place.key < middle));
        list_branches(lower, cell.start..middle, own, list);
        list_branches(upper, middle..cell.end, own, list);
    }
}

struct Builder<'a> {
    position: &'a dyn Fn(usize) -> Vec3<f64>,
    compare: &'a dyn Fn(usize, usize) -> Ordering,
    nodes: &'a mut Vec<Node>,
    rank: usize,
    /// The bodies of this rank that are in a node so far.
    placed: usize,
    roles: Vec<(usize, Role)>,
}

impl Builder<'_> {
    /// Adds the node that holds these branches, and all below it that this rank has.
    fn join(&mut self, branches: &[Branch], places: &mut [Place], parent: Option<usize>) {
        let node = self.nodes.len();
        let first = self.placed;
        match *branches {
            [Branch { count, owner, .. }] if owner == self.rank => {
                self.divide(&mut places[first..first + count], first, parent);
                self.placed += count;
                self.roles.push((node, Role::OwnBranch));
            }
            [Branch { count, owner, .. }] => {
                self.nodes.push(Node::over(0..count, parent).closed());
                self.roles.push((node, Role::Remote { owner: owner as u32 }));
            }
            _ => {
                let count: usize = branches.iter().map(|branch| branch.count).sum();
                self.nodes.push(Node::over(first..first + count, parent));
                self.roles.push((node, Role::Top));
                let bit = (branches[0].key ^ branches[branches.len() - 1].key).ilog2();
                let cut = branches.partition_point(|branch| branch.key >> bit & 1 == 0);
                self.join(&branches[..cut], places, Some(node));
                let right_child = self.nodes.len();
                self.nodes[node].set_right_child(right_child);
                self.join(&branches[cut..], places, Some(node));
            }
        }
    }

    /// Sorts some bodies along a curve through the cube around them.
    fn sort(&self, places: &mut [Place]) {
        let boxes = places.iter().map(|place| [(self.position)(place.body as usize); 2]);
        self.sort_within(boxes.reduce(union).unwrap_or_default(), places);
    }

    fn sort_within(&self, bounds: [Vec3<f64>; 2], places: &mut [Place]) {
        let key = morton_key(bounds);
        places.iter_mut().for_each(|place| place.key = key((self.position)(place.body as usize)));
        sort_by_key(places);
        for run in places.chunk_by_mut(|a, b| a.key == b.key).filter(|run| run.len() > 1) {
            run.sort_unstable_by(|a, b| (self.compare)(a.body as usize, b.body as usize));
        }
    }

    /// Cuts a run, which starts at `first`, where the curve crosses the coarsest cell boundary.
    fn divide(&mut self, places: &mut [Place], first: usize, parent: Option<usize>) {
        let node = self.nodes.len();
        self.nodes.push(Node::over(first..first + places.len(), parent));
        if places.len() <= LEAF {
            return;
        }
        let differing = |places: &[Place]| places[0].key ^ places[places.len() - 1].key;
        if differing(places) == 0 {
            // The bodies are in one of the finest cells, so they get a curve of their own.
            self.sort(places);
        }
        let cut = match differing(places).checked_ilog2() {
            Some(bit) => places.partition_point(|place| place.key >> bit & 1 == 0),
            None => places.len() / 2,
        };
        let (left, right) = places.split_at_mut(cut);
        self.divide(left, first, Some(node));
        let right_child = self.nodes.len();
        self.nodes[node].set_right_child(right_child);
        self.divide(right, first + cut, Some(node));
    }
}

fn sort_by_key(places: &mut [Place]) {
    if places.len() < 1 << 15 || parallel::thread_count() == 1 {
        return places.sort_unstable_by_key(|place| place.key);
    }
    let (left, _, right) = places.select_nth_unstable_by_key(places.len() / 2, |place| place.key);
    parallel::join(|| sort_by_key(left), || sort_by_key(right));
}

/// The place of a point on a Morton curve through a cube that holds the box between two corners.
pub fn morton_key([low, high]: [Vec3<f64>; 2]) -> impl Fn(Vec3<f64>) -> u64 {
    let size = high - low;
    let scale = f64::from((1 << 21) - 1) / size.x.max(size.y).max(size.z);
    move |point| {
        let cell = ((point - low) * scale).map(|x| spread(x as u64));
        cell.x | cell.y << 1 | cell.z << 2
    }
}

/// Puts two zeros after each of the lowest 21 bits.
#[inline]
fn spread(bits: u64) -> u64 {
    const STAGES: [(u32, u64); 5] = [
        (32, 0x001f_0000_0000_ffff),
        (16, 0x001f_0000_ff00_00ff),
        (8, 0x100f_00f0_0f00_f00f),
        (4, 0x10c3_0c30_c30c_30c3),
        (2, 0x1249_2492_4924_9249),
    ];
    STAGES.iter().fold(bits & 0x1f_ffff, |x, (shift, mask)| (x | x << shift) & mask)
}
