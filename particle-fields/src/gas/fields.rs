//! Arrays with a value per cell.

use core::ops::{Deref, DerefMut};

use particle_core::lanes::MAX_WIDTH;
use particle_core::{Error, Real};

/// Keeps arrays of a power-of-two length from falling on the same cache sets.
const STAGGER: usize = 3 * MAX_WIDTH;
/// In bytes.
const CACHE_LINE: usize = 64;

/// An array in which one chosen place starts a cache line, so that no vector straddles two. That of
/// a clone may not, which only costs time.
#[derive(Clone, Debug)]
pub(super) struct Aligned<R> {
    values: Vec<R>,
    skipped: usize,
}

impl<R: Real> Aligned<R> {
    pub(super) fn new(len: usize, value: R, place: usize) -> Result<Self, Error> {
        let mut values = filled(len.saturating_add(CACHE_LINE / size_of::<R>()), value)?;
        let address = values.as_ptr().wrapping_add(place).addr();
        let skipped = (address.next_multiple_of(CACHE_LINE) - address) / size_of::<R>();
        values.truncate(skipped + len);
        Ok(Self { values, skipped })
    }
}

impl<R> Deref for Aligned<R> {
    type Target = [R];

    #[inline(always)]
    fn deref(&self) -> &[R] {
        &self.values[self.skipped..]
    }
}

impl<R> DerefMut for Aligned<R> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [R] {
        &mut self.values[self.skipped..]
    }
}

/// `N` arrays of equal length in one allocation.
#[derive(Clone, Debug)]
pub(super) struct Fields<R, const N: usize> {
    values: Aligned<R>,
    len: usize,
    /// The places from one array to the next.
    pitch: usize,
}

impl<R: Real, const N: usize> Fields<R, N> {
    pub(super) fn new(len: usize) -> Result<Self, Error> {
        let pitch = len.next_multiple_of(MAX_WIDTH) + STAGGER;
        Ok(Self { values: Aligned::new(N * pitch, R::ZERO, 0)?, len, pitch })
    }

    #[inline(always)]
    pub(super) fn arrays(&self) -> [&[R]; N] {
        core::array::from_fn(|k| &self.values[k * self.pitch..][..self.len])
    }

    pub(super) fn arrays_mut(&mut self) -> [&mut [R]; N] {
        let len = self.len;
        let mut parts = self.values.chunks_exact_mut(self.pitch);
        core::array::from_fn(|_| &mut parts.next().expect("there are N arrays")[..len])
    }
}

/// `vec![value; len]`, with an error where that would abort.
pub(super) fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| Error::OutOfMemory { count: len })?;
    values.resize(len, value);
    Ok(values)
}

/// Where the vectors that cover `len >= width` values start. The last may overlap the one before.
#[inline(always)]
pub(super) fn vector_starts(len: usize, width: usize) -> impl Iterator<Item = usize> {
    assert!(len >= width, "a row is shorter than a vector");
    (0..len.div_ceil(width)).map(move |vector| (vector * width).min(len - width))
}
