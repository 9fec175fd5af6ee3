//! Puts bodies in order along a Morton curve, and cuts that into nodes.

use alloc::vec::Vec;
use core::cmp::Ordering;

use particle_core::{Error, Vec3, parallel};

use super::node::union;
use super::{LEAF, Node};

#[derive(Clone, Copy)]
struct Place {
    key: u64,
    body: u32,
}

/// The bodies' order. Their nodes, which are not yet fitted, are added to `nodes`.
pub(super) fn arrange(
    count: usize,
    position: &dyn Fn(usize) -> Vec3<f64>,
    compare: &dyn Fn(usize, usize) -> Ordering,
    nodes: &mut Vec<Node>,
) -> Result<Vec<u32>, Error> {
    let mut places = Vec::new();
    places.try_reserve_exact(count).map_err(|_| Error::OutOfMemory { count })?;
    places.extend((0..count as u32).map(|body| Place { key: 0, body }));
    // Room for leaves that are a quarter full, which costs nothing unless it is used.
    nodes.try_reserve_exact(8 * count / LEAF).map_err(|_| Error::OutOfMemory { count })?;
    if count > 0 {
        let mut builder = Builder { position, compare, nodes };
        builder.sort(&mut places);
        builder.divide(&mut places, 0, None);
    }
    Ok(places.iter().map(|place| place.body).collect())
}

struct Builder<'a> {
    position: &'a dyn Fn(usize) -> Vec3<f64>,
    compare: &'a dyn Fn(usize, usize) -> Ordering,
    nodes: &'a mut Vec<Node>,
}

impl Builder<'_> {
    /// Sorts some bodies along a curve through the cube around them.
    fn sort(&self, places: &mut [Place]) {
        let position = |place: &Place| (self.position)(place.body as usize);
        let boxes = places.iter().map(|place| [position(place); 2]);
        let bounds = boxes.reduce(union).unwrap_or_default();
        let key = morton_key(bounds);
        places.iter_mut().for_each(|place| place.key = key(position(place)));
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
