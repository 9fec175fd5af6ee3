//! The direct sum of a [`Solver`](super::Solver), dealt out to ranks that all hold the same bodies.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use particle_core::ranks::Ranks;
use particle_core::{Error, Real};

use super::blocks::{Block, Sums};
use super::direct::{Job, TILE, rectangle, triangle};

/// The pairs within the first run of blocks if the second is empty, or else those between the two.
type Piece = [Range<usize>; 2];
/// Pieces that share no body.
type Round = Vec<Piece>;

/// Cuts the triangle of pairs just as one process does, so each body gets its terms in that order.
pub(super) fn sum_pairs<R: Real>(
    ranks: &Ranks,
    job: &Job<R>,
    blocks: &[Block<R>],
    sums: &mut [Sums<R>],
) -> Result<(), Error> {
    if ranks.is_serial() || blocks.len() <= TILE {
        triangle(job, (blocks, sums));
        return Ok(());
    }
    let depth = (2 * ranks.size()).next_power_of_two().ilog2();
    for round in rounds([0..blocks.len(), 0..0], depth) {
        let dealt = |rank: usize| round.iter().skip(rank).step_by(ranks.size()).cloned();
        for [left, right] in dealt(ranks.rank()) {
            if right.is_empty() {
                triangle(job, (&blocks[left.clone()], &mut sums[left]));
            } else {
                let (lower, upper) = sums.split_at_mut(right.start);
                let upper = (&blocks[right.clone()], &mut upper[..right.len()]);
                rectangle(job, (&blocks[left.clone()], &mut lower[left]), upper);
            }
        }
        publish(ranks, sums, &|rank| dealt(rank).flatten().collect())?;
    }
    Ok(())
}

fn rounds([left, right]: Piece, depth: u32) -> Vec<Round> {
    let halves = |run: &Range<usize>| {
        let middle = run.start + run.len() / 2;
        [run.start..middle, middle..run.end]
    };
    let together = |first: Piece, second: Piece| {
        let mut all = rounds(first, depth - 1);
        let other = rounds(second, depth - 1);
        all.resize(all.len().max(other.len()), Round::new());
        all.iter_mut().zip(other).for_each(|(round, more)| round.extend(more));
        all
    };
    let [a, b] = halves(&left);
    let [c, d] = halves(&right);
    if depth == 0 || (if right.is_empty() { left.len() } else { right.len() }) <= TILE {
        vec![vec![[left, right]]]
    } else if right.is_empty() {
        [together([a.clone(), 0..0], [b.clone(), 0..0]), rounds([a, b], depth - 1)].concat()
    } else {
        let first = together([a.clone(), c.clone()], [b.clone(), d.clone()]);
        [first, together([a, d], [b, c])].concat()
    }
}

/// Gives all ranks the sums of the blocks that each has `worked` on.
fn publish<R: Real>(
    ranks: &Ranks,
    sums: &mut [Sums<R>],
    worked: &dyn Fn(usize) -> Vec<Range<usize>>,
) -> Result<(), Error> {
    if ranks.is_serial() {
        return Ok(());
    }
    let plain = |Sums { acceleration: [x, y, z], depth }: Sums<R>| [x, y, z, depth];
    let own: Vec<_> = worked(ranks.rank()).into_iter().flatten().map(|k| plain(sums[k])).collect();
    for (rank, found) in ranks.all_gather(&own)?.into_iter().enumerate() {
        for (block, [x, y, z, depth]) in worked(rank).into_iter().flatten().zip(found) {
            sums[block] = Sums { acceleration: [x, y, z], depth };
        }
    }
    Ok(())
}
