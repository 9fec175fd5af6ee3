//! Cuts the Morton curve into one run for each rank.
//!
//! A cut falls where the whole tree divides a node of more than a group of bodies. So the tree is
//! the same on any number of ranks, and each of its groups and leaves is on one of them.

use alloc::vec;
use alloc::vec::Vec;

use bytemuck::{Pod, Zeroable};
use particle_core::ranks::Ranks;
use particle_core::{Error, Vec3};

use super::node::union;
use super::{GROUP, morton_key};

/// No key is this high.
pub(super) const END_OF_CURVE: u64 = 1 << 63;
/// The cuts come from a sample of at least so many bodies in all, and so many for each rank.
const SAMPLES: usize = 1 << 14;
const SAMPLES_PER_RANK: usize = 64;
/// The keys on each side of a point that together are more than a group.
const SIDE: usize = GROUP / 2 + 1;

/// Which rank holds the bodies at any place.
#[derive(Clone, Debug, Default)]
pub struct Split {
    pub(super) ranks: Ranks,
    /// The corners of the box around the bodies of all the ranks.
    pub(super) bounds: [Vec3<f64>; 2],
    /// The first key of each rank but the first.
    cuts: Vec<u64>,
}

/// What one rank's bodies are like.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Holding {
    bounds: [Vec3<f64>; 2],
    count: f64,
    work: f64,
}

/// The distances along the curve from a point to the nearest bodies, in rising order: below it, and
/// from it on. Where there are too few, the rest are `u64::MAX`.
type Nearest = [u64; SIDE];

impl Split {
    /// For the `count` bodies that each rank has, wherever those are. Half of a rank's share goes by
    /// their number, and half by their `work`.
    pub fn new(
        ranks: &Ranks,
        count: usize,
        position: &dyn Fn(usize) -> Vec3<f64>,
        work: &dyn Fn(usize) -> f64,
    ) -> Result<Self, Error> {
        let nothing = [f64::INFINITY, f64::NEG_INFINITY].map(|end| Vec3::from([end; 3]));
        let bounds = (0..count).map(|body| [position(body); 2]).fold(nothing, union);
        if ranks.is_serial() {
            return Ok(Self { bounds, ..Self::default() });
        }
        let mut all = [Holding { bounds, count: count as f64, work: (0..count).map(work).sum() }];
        ranks.reduce(&mut all, |a, b| Holding {
            bounds: union(a.bounds, b.bounds),
            count: a.count + b.count,
            work: a.work + b.work,
        })?;
        let [all] = all;
        Error::require("the number of bodies", all.count, all.count < 2e9, "below 2e9")?;
        let key = morton_key(all.bounds);
        let keys = Vec::from_iter((0..count).map(|body| key(position(body))));

        let wanted = SAMPLES.max(SAMPLES_PER_RANK * ranks.size()) as f64;
        let mut samples = Vec::new();
        let mut due = (ranks.rank() as f64 + 0.5) / ranks.size() as f64;
        for (body, &key) in keys.iter().enumerate() {
            due += 0.5 * wanted * (1.0 / all.count + work(body) / all.work);
            samples.resize(samples.len() + due as usize, key);
            due -= f64::from(due as u32);
        }
        ranks.all_gather_in_place(&mut samples)?;
        samples.sort_unstable();
        let quantile = |rank| samples.get(samples.len() * rank / ranks.size()).copied();
        let points = Vec::from_iter((1..ranks.size()).filter_map(quantile));

        let mut nearest = nearest_to(&points, &keys);
        ranks.reduce(nearest.as_flattened_mut(), merged)?;
        let mut cuts = Vec::from_iter(points.into_iter().zip(nearest).filter_map(cut_near));
        cuts.resize(ranks.size() - 1, END_OF_CURVE);
        cuts.sort_unstable();
        Ok(Self { ranks: ranks.clone(), bounds: all.bounds, cuts })
    }

    /// The corners of the box around the bodies of all the ranks.
    pub fn bounds(&self) -> [Vec3<f64>; 2] {
        self.bounds
    }

    /// The rank that is to hold a body.
    pub fn owner(&self) -> impl Fn(Vec3<f64>) -> usize {
        let key = morton_key(self.bounds);
        move |position| {
            let key = key(position);
            self.cuts.partition_point(|&cut| cut <= key)
        }
    }

    /// This rank's keys.
    pub(super) fn own_keys(&self) -> core::ops::Range<u64> {
        let rank = self.ranks.rank();
        let first = rank.checked_sub(1).map_or(0, |earlier| self.cuts[earlier]);
        first..self.cuts.get(rank).copied().unwrap_or(END_OF_CURVE)
    }
}

/// For each of the rising `points`, the nearest of the keys that lie between it and the next points.
fn nearest_to(points: &[u64], keys: &[u64]) -> Vec<[Nearest; 2]> {
    let mut nearest = vec![[[u64::MAX; SIDE]; 2]; points.len()];
    for &key in keys {
        let next = points.partition_point(|&point| point <= key);
        if let Some(point) = points.get(next) {
            insert(&mut nearest[next][0], point - key);
        }
        if let Some(previous) = next.checked_sub(1) {
            insert(&mut nearest[previous][1], key - points[previous]);
        }
    }
    nearest
}

#[inline]
fn insert(nearest: &mut Nearest, distance: u64) {
    if distance < nearest[SIDE - 1] {
        let place = nearest.partition_point(|&other| other <= distance);
        nearest.copy_within(place..SIDE - 1, place + 1);
        nearest[place] = distance;
    }
}

fn merged(mut nearest: Nearest, others: Nearest) -> Nearest {
    others.into_iter().for_each(|distance| insert(&mut nearest, distance));
    nearest
}

/// The coarsest boundary of a cell among the bodies nearest to a point, if there are enough.
fn cut_near((point, [below, above]): (u64, [Nearest; 2])) -> Option<u64> {
    let lowest = point.checked_sub(below[SIDE - 1])?;
    let highest = point.checked_add(above[SIDE - 1]).filter(|&key| key < END_OF_CURVE)?;
    let bit = (lowest ^ highest).checked_ilog2()?;
    Some(highest >> bit << bit)
}
