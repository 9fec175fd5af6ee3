//! Where a store's arrays lie on the device.
//!
//! A page holds as many particles as fit in one binding, in two buffers: one of `real` and one of
//! `u32`. Each has a plane for every number of a particle. A column of another type is widened or
//! split into planes of `u32`.

use std::ops::Range;

use particle_core::offload::RawArrays;
use particle_core::{Element, ElementType, MASS_COLUMN, Particles, Real, WEIGHT_COLUMN};

use crate::device::{Buffer, TILE};
use crate::{Error, Gpu};

/// The planes of words before the columns': two of the id, and three of marks, which are scratch for
/// births and removals.
pub(super) const ID: usize = 0;
pub(super) const GONE: usize = 2;
pub(super) const BORN: usize = 3;
pub(super) const MADE: usize = 4;
pub(super) const FIRST_COLUMN: usize = 5;
/// With one particle for each invocation, a page is then within the limit on workgroups.
const LONGEST_PAGE: usize = 1 << 22;

#[derive(Debug)]
pub(crate) struct Page {
    pub(crate) reals: Buffer,
    pub(crate) words: Buffer,
}

/// One array of a store.
#[derive(Clone, Copy, Debug)]
pub(super) struct Array {
    element: ElementType,
    is_real: bool,
    pub(super) plane: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// In the order of [`RawArrays::array_bytes`].
    pub(super) arrays: Vec<Array>,
    pub(super) real_planes: usize,
    pub(super) word_planes: usize,
    /// The planes of the mass and the weight column, or zero where there is none.
    pub(super) mass_plane: usize,
    pub(super) weight_plane: usize,
    real_size: usize,
}

#[derive(Debug)]
pub(super) struct Pages {
    pub(super) layout: Layout,
    /// The particles that a page can hold.
    pub(super) stride: usize,
    pub(super) pages: Vec<Page>,
}

impl Layout {
    pub(super) fn of<R: Real>(particles: &Particles<R>) -> Self {
        let ids = Array { element: u64::TYPE, is_real: false, plane: ID };
        let specs = particles.columns().iter().map(|column| column.spec());
        let columns = specs.flat_map(|spec| std::iter::repeat_n(spec.element(), spec.width()));
        let mut arrays = vec![ids];
        let mut real_planes = 0;
        let mut word_planes = FIRST_COLUMN;
        for element in [R::TYPE; 6].into_iter().chain(columns) {
            let is_real = element == R::TYPE;
            let planes = if is_real { &mut real_planes } else { &mut word_planes };
            arrays.push(Array { element, is_real, plane: *planes });
            *planes += if is_real { 1 } else { element.size().div_ceil(4) };
        }
        let [mass_plane, weight_plane] = [MASS_COLUMN, WEIGHT_COLUMN].map(|name| {
            particles.array_number::<R>(name, 0).map_or(0, |array| arrays[array].plane)
        });
        Self {
            arrays,
            real_planes,
            word_planes,
            mass_plane,
            weight_plane,
            real_size: size_of::<R>(),
        }
    }

    /// The bytes of one particle in the two buffers.
    fn sizes(&self) -> [usize; 2] {
        [self.real_planes * self.real_size, self.word_planes * 4]
    }
}

impl Pages {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, stride: 0, pages: Vec::new() }
    }

    pub(super) fn capacity(&self) -> usize {
        self.stride * self.pages.len()
    }

    /// Makes room for `capacity` particles, and keeps the first `count`. On an error nothing has
    /// changed.
    pub(super) fn grow(&mut self, gpu: &Gpu, count: usize, capacity: usize) -> Result<(), Error> {
        let [reals, words] = self.layout.sizes();
        let longest = (gpu.largest_binding() / reals.max(words)).min(LONGEST_PAGE) / TILE * TILE;
        if longest == 0 {
            return Err(Error::Unsupported { what: "so many columns within one binding" });
        }
        gpu.require_room(
            (capacity.saturating_sub(self.capacity()) as u64)
                .saturating_mul((reals + words) as u64),
        )?;
        if capacity >= 1 << 31 {
            return Err(Error::Unsupported { what: "2^31 or more particles in one store" });
        }
        let stride = capacity.max(1).next_multiple_of(TILE).min(longest);
        let kept = if stride == self.stride { self.pages.len() } else { 0 };
        let added = (kept..capacity.max(1).div_ceil(stride)).map(|_| self.page(gpu, stride));
        let added = added.collect::<Result<Vec<_>, _>>()?;
        // Only a store of one page has a stride that can still grow.
        if let (0, [old]) = (kept, &self.pages[..]) {
            let Layout { real_planes, word_planes, real_size, .. } = self.layout;
            let buffers = [(&old.reals, &added[0].reals), (&old.words, &added[0].words)];
            for ((from, to), (planes, size)) in
                buffers.into_iter().zip([(real_planes, real_size), (word_planes, 4)])
            {
                for plane in (0..planes).filter(|_| count > 0) {
                    let start = plane * self.stride * size;
                    gpu.copy(from, start..start + count * size, to, plane * stride * size);
                }
            }
        }
        self.pages.truncate(kept);
        self.pages.extend(added);
        self.stride = stride;
        Ok(())
    }

    pub(super) fn page(&self, gpu: &Gpu, stride: usize) -> Result<Page, Error> {
        let [reals, words] = self.layout.sizes();
        Ok(Page { reals: gpu.zeroed(reals * stride)?, words: gpu.zeroed(words * stride)? })
    }

    /// Writes the values of an array from the particle at `first` on.
    pub(super) fn write(
        &self,
        gpu: &Gpu,
        array: usize,
        first: usize,
        bytes: &[u8],
    ) -> Result<(), Error> {
        let Array { element, is_real, plane } = self.layout.arrays[array];
        let size = element.size();
        for (page, at, part) in self.parts(first, bytes.len() / size) {
            let bytes = &bytes[part.start * size..part.end * size];
            if is_real {
                gpu.write(&page.reals, (plane * self.stride + at) * size, bytes)?;
                continue;
            }
            for half in 0..size.div_ceil(4) {
                let word = |value: &[u8]| match value[4 * half..].first_chunk() {
                    Some(word) => u32::from_le_bytes(*word),
                    None => value[0].into(),
                };
                let words: Vec<u32> = bytes.chunks_exact(size).map(word).collect();
                gpu.write(
                    &page.words,
                    ((plane + half) * self.stride + at) * 4,
                    bytemuck::cast_slice(&words),
                )?;
            }
        }
        Ok(())
    }

    /// The reverse of [`write`](Self::write).
    pub(super) fn read(
        &self,
        gpu: &Gpu,
        array: usize,
        first: usize,
        bytes: &mut [u8],
    ) -> Result<(), Error> {
        let Array { element, is_real, plane } = self.layout.arrays[array];
        let size = element.size();
        for (page, at, part) in self.parts(first, bytes.len() / size) {
            let bytes = &mut bytes[part.start * size..part.end * size];
            if is_real {
                gpu.read(&page.reals, (plane * self.stride + at) * size, bytes)?;
                continue;
            }
            let mut words = vec![[0; 4]; part.len()];
            for half in 0..size.div_ceil(4) {
                gpu.read(
                    &page.words,
                    ((plane + half) * self.stride + at) * 4,
                    words.as_flattened_mut(),
                )?;
                for (value, word) in bytes.chunks_exact_mut(size).zip(&words) {
                    match value[4 * half..].first_chunk_mut() {
                        Some(place) => *place = *word,
                        None => value[0] = word[0],
                    }
                }
            }
        }
        Ok(())
    }

    /// For `count` particles from `first` on: each page that has some, where they start in it, and
    /// which of them those are.
    fn parts(
        &self,
        first: usize,
        count: usize,
    ) -> impl Iterator<Item = (&Page, usize, Range<usize>)> {
        (0..).step_by(self.stride).zip(&self.pages).filter_map(move |(start, page)| {
            let from = first.max(start);
            let to = (first + count).min(start + self.stride);
            (from < to).then(|| (page, from - start, from - first..to - first))
        })
    }
}
