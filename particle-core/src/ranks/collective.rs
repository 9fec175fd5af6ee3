//! Reductions and gathers, all by recursive doubling: log2(ranks) rounds of one message each.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::Ordering::Relaxed;

use bytemuck::Pod;

use super::Ranks;
use crate::{Error, ExactSum, Tally};

/// Why the ranks stopped: the error of the lowest rank that had one of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// That rank.
    pub rank: usize,
    /// What it gave to [`Ranks::agree`].
    pub message: Vec<u8>,
    /// Whether every rank gave the very same.
    pub everywhere: bool,
}

impl Ranks {
    /// Combines the ranks' values, element by element, and gives the result to all.
    ///
    /// For the result not to depend on the ranks, `combine` must be exact, as a maximum or a sum of
    /// integers is.
    pub fn reduce<T: Pod>(
        &self,
        values: &mut [T],
        combine: impl Fn(T, T) -> T,
    ) -> Result<(), Error> {
        if self.is_serial() {
            return Ok(());
        }
        let merge = |lower: &mut Vec<u8>, upper: &[u8]| {
            same_length(lower.len(), upper.len())?;
            let size = size_of::<T>().max(1);
            for (a, b) in lower.chunks_exact_mut(size).zip(upper.chunks_exact(size)) {
                let both =
                    combine(bytemuck::pod_read_unaligned(a), bytemuck::pod_read_unaligned(b));
                a.copy_from_slice(bytemuck::bytes_of(&both));
            }
            Ok(())
        };
        let all = self.combine(bytemuck::cast_slice(values).to_vec(), &merge)?;
        copy_bytes(&all, values)
    }

    /// Adds whole numbers, such as a fixed-point deposit or a histogram. They wrap on overflow.
    pub fn sum(&self, values: &mut [i64]) -> Result<(), Error> {
        self.reduce(values, i64::wrapping_add)
    }

    /// The sum of one count from each rank.
    pub fn count(&self, count: usize) -> Result<usize, Error> {
        self.reduce_one(count as u64, u64::saturating_add).map(|count| count as usize)
    }

    /// The largest value. It is NaN if any is.
    pub fn max(&self, value: f64) -> Result<f64, Error> {
        self.reduce_one(value, |a, b| match a.is_nan() || b.is_nan() {
            true => f64::NAN,
            false => core::cmp::max_by(a, b, f64::total_cmp),
        })
    }

    /// The smallest value. It is NaN if any is.
    pub fn min(&self, value: f64) -> Result<f64, Error> {
        self.max(-value).map(|value| -value)
    }

    /// Whether it is true on any rank.
    pub fn any(&self, truth: bool) -> Result<bool, Error> {
        self.reduce_one(u8::from(truth), u8::max).map(|any| any != 0)
    }

    /// Returns once every rank has come here.
    pub fn barrier(&self) -> Result<(), Error> {
        self.reduce::<u8>(&mut [], u8::max)
    }

    /// Adds exact sums, so that each rounds to what one process would have found.
    pub fn sum_exact(&self, sums: &mut [ExactSum]) -> Result<(), Error> {
        self.sum_together(sums, [])
    }

    /// [`sum_exact`](Self::sum_exact), and a wrapping sum of some arrays of counts, in one go.
    pub fn sum_together<const N: usize>(
        &self,
        sums: &mut [ExactSum],
        counts: [&mut [u64]; N],
    ) -> Result<(), Error> {
        self.sum_with_words(sums, counts, u64::wrapping_add)
    }

    /// [`sum_exact`](Self::sum_exact), and the largest of each of some values, in one go.
    #[doc(hidden)]
    pub fn sum_with_maxima(&self, sums: &mut [ExactSum], maxima: &mut [f64]) -> Result<(), Error> {
        let larger = |a, b| f64::from_bits(a).max(f64::from_bits(b)).to_bits();
        self.sum_with_words(sums, [bytemuck::cast_slice_mut(maxima)], larger)
    }

    fn sum_with_words<const N: usize>(
        &self,
        sums: &mut [ExactSum],
        counts: [&mut [u64]; N],
        combine: fn(u64, u64) -> u64,
    ) -> Result<(), Error> {
        if self.is_serial() {
            return Ok(());
        }
        let count = sums.len();
        let mut bytes = Vec::new();
        let merge = |lower: &mut Vec<u8>, mut upper: &[u8]| {
            let mine = core::mem::take(lower);
            let mut mine = &mine[..];
            for _ in 0..count {
                let mut sum = ExactSum::decode(&mut mine).ok_or(OUT_OF_STEP)?;
                sum.merge(&ExactSum::decode(&mut upper).ok_or(OUT_OF_STEP)?);
                sum.encode(lower);
            }
            for (&a, &b) in mine.as_chunks().0.iter().zip(upper.as_chunks().0) {
                lower.extend(combine(u64::from_ne_bytes(a), u64::from_ne_bytes(b)).to_ne_bytes());
            }
            same_length(mine.len(), upper.len())
        };
        sums.iter().for_each(|sum| sum.encode(&mut bytes));
        counts.iter().for_each(|counts| bytes.extend(bytemuck::cast_slice(counts)));
        let all = self.combine(bytes, &merge)?;
        let mut all = &all[..];
        for sum in sums {
            *sum = ExactSum::decode(&mut all).ok_or(OUT_OF_STEP)?;
        }
        let words = counts.into_iter().flatten().zip(all.as_chunks().0);
        words.for_each(|(count, &word)| *count = u64::from_ne_bytes(word));
        Ok(())
    }

    /// Adds the ranks' tallies.
    pub fn tally(&self, tally: &mut Tally) -> Result<(), Error> {
        self.sum_exact(tally.sums_mut())
    }

    /// Every rank's list, in order of rank. The lists may differ in length.
    pub fn all_gather<T: Pod>(&self, values: &[T]) -> Result<Vec<Vec<T>>, Error> {
        if self.is_serial() {
            return Ok(vec![values.to_vec()]);
        }
        let length = (values.len() as u64).to_ne_bytes();
        let append = |lower: &mut Vec<u8>, upper: &[u8]| {
            lower.extend_from_slice(upper);
            Ok(())
        };
        let all = self.combine([&length, bytemuck::cast_slice(values)].concat(), &append)?;
        let mut rest = &all[..];
        let next = |_| {
            let (length, tail) = rest.split_first_chunk().ok_or(OUT_OF_STEP)?;
            let length = u64::from_ne_bytes(*length) as usize;
            let bytes;
            (bytes, rest) =
                tail.split_at_checked(length.saturating_mul(size_of::<T>())).ok_or(OUT_OF_STEP)?;
            let mut list = vec![T::zeroed(); length];
            copy_bytes(bytes, &mut list).map(|()| list)
        };
        (0..self.size()).map(next).collect()
    }

    /// Replaces a list with those of all the ranks, end to end. Returns where this rank's is.
    pub fn all_gather_in_place<T: Pod>(&self, list: &mut Vec<T>) -> Result<Range<usize>, Error> {
        if self.is_serial() {
            return Ok(0..list.len());
        }
        let all = self.all_gather(list)?;
        let first: usize = all[..self.rank()].iter().map(Vec::len).sum();
        let own = first..first + list.len();
        *list = all.concat();
        Ok(own)
    }

    /// Finds out whether any rank has failed, wherever the others have got to.
    ///
    /// Call it on every rank with what became of a piece of work: `None`, or its error's message.
    /// Ranks that are still waiting for a failed one get [`Error::OtherRank`], and so come here too.
    /// All get the same answer, and can then go on talking.
    pub fn agree(&self, error: Option<&[u8]>) -> Result<(), Failure> {
        let own = |message: &[u8]| Failure {
            rank: self.rank(),
            message: message.to_vec(),
            everywhere: self.is_serial(),
        };
        let Some(link) = &self.0 else { return error.map(own).map_or(Ok(()), Err) };
        if error.is_none() && self.barrier().is_ok() {
            return Ok(());
        }
        let peer_has_failed = link.peer_has_failed.swap(false, Relaxed);
        link.communicator.abandon();
        let marked = error.filter(|_| !peer_has_failed).map(|message| [&[1], message].concat());
        let all = self.all_gather(&marked.unwrap_or_default()).unwrap_or_default();
        Err(match all.iter().position(|message| !message.is_empty()) {
            Some(rank) => Failure {
                rank,
                message: all[rank][1..].to_vec(),
                everywhere: all.iter().all(|other| *other == all[rank]),
            },
            None => own(error.unwrap_or_default()),
        })
    }

    fn reduce_one<T: Pod>(&self, value: T, combine: impl Fn(T, T) -> T) -> Result<T, Error> {
        let mut values = [value];
        self.reduce(&mut values, combine).map(|()| values[0])
    }

    /// Merges all the ranks' bytes in order of rank. `merge` gets those of the lower ranks first.
    fn combine(&self, mut bytes: Vec<u8>, merge: &Merge<'_>) -> Result<Vec<u8>, Error> {
        let rank = self.rank();
        let size = self.size();
        // The first ranks pair up, so that a power of two remains.
        let remaining = 1 << size.ilog2();
        let pairs = size - remaining;
        let talk = |to: &[(usize, &[u8])], from: usize| {
            let mut received = [(from, Vec::new())];
            self.exchange(to, &mut received).map(|()| core::mem::take(&mut received[0].1))
        };
        let paired = rank < 2 * pairs;
        if paired && rank % 2 == 1 {
            return talk(&[(rank - 1, &bytes)], rank - 1);
        }
        if paired {
            merge(&mut bytes, &talk(&[], rank + 1)?)?;
        }
        let place = if paired { rank / 2 } else { rank - pairs };
        for other in (0..remaining.ilog2()).map(|round| place ^ (1 << round)) {
            let peer = if other < pairs { 2 * other } else { other + pairs };
            let mut theirs = talk(&[(peer, &bytes)], peer)?;
            if other < place {
                core::mem::swap(&mut bytes, &mut theirs);
            }
            merge(&mut bytes, &theirs)?;
        }
        if paired {
            self.exchange(&[(rank + 1, &bytes)], &mut [])?;
        }
        Ok(bytes)
    }
}

type Merge<'a> = dyn Fn(&mut Vec<u8>, &[u8]) -> Result<(), Error> + 'a;

pub(super) const OUT_OF_STEP: Error =
    Error::Ranks("the ranks are out of step; all must make the same calls with the same sizes");

pub(super) fn same_length(found: usize, expected: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(OUT_OF_STEP) }
}

/// Fills `values` from a message, which need not be aligned.
pub(super) fn copy_bytes<T: Pod>(bytes: &[u8], values: &mut [T]) -> Result<(), Error> {
    same_length(bytes.len(), size_of_val(values))?;
    bytemuck::cast_slice_mut(values).copy_from_slice(bytes);
    Ok(())
}
