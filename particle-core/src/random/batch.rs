//! Many streams side by side, for vector kernels.

use super::Key;
use super::stream::unit;
use crate::Real;

/// `N` streams that advance together. Each gives the numbers of the [`Stream`](super::Stream) with
/// the same key and id.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct StreamBatch<const N: usize>([[u32; N]; 4]);

impl<const N: usize> StreamBatch<N> {
    /// The streams of the ids `id(0)` to `id(N - 1)`.
    #[inline(always)]
    pub fn new(key: Key, id: impl Fn(usize) -> u64) -> Self {
        let mut words = [[0; N]; 4];
        for lane in 0..N {
            for (words, word) in words.iter_mut().zip(key.state(id(lane))) {
                words[lane] = word;
            }
        }
        Self(words)
    }

    /// The next uniform number of each stream. Inside a [`Kernel`](crate::lanes::Kernel) the loop
    /// becomes vector code.
    #[inline(always)]
    pub fn uniform<R: Real>(&mut self, numbers: &mut [R; N]) {
        for (lane, number) in numbers.iter_mut().enumerate() {
            *number = unit(self.next(lane));
        }
    }

    /// The next 32 bits of each stream, for a kernel that makes its own variates.
    #[doc(hidden)]
    #[inline(always)]
    pub fn words(&mut self, words: &mut [u32; N]) {
        for (lane, word) in words.iter_mut().enumerate() {
            *word = self.next(lane);
        }
    }

    /// xoshiro128++ (Blackman and Vigna 2021)
    #[inline(always)]
    fn next(&mut self, lane: usize) -> u32 {
        let [s0, s1, s2, s3] = &mut self.0;
        let a = s0[lane];
        let b = s1[lane];
        let c = s2[lane] ^ s0[lane];
        let d = s3[lane] ^ s1[lane];
        let bits = a.wrapping_add(s3[lane]).rotate_left(7).wrapping_add(a);
        s0[lane] = a ^ d;
        s1[lane] = b ^ c;
        s2[lane] = c ^ (b << 9);
        s3[lane] = d.rotate_left(11);
        bits
    }
}
