//! Numbers as files store them, and their way into the arrays of a store.

use std::io::Read;
#[cfg(feature = "hdf5")]
use std::ops::Range;

use particle_core::ranks::Ranks;
use particle_core::{Element, ElementType};

use crate::error::{Cause, Result};

/// The bytes that are converted or interleaved at a time: enough to make a system call cheap, and
/// few enough to stay in the cache.
pub(crate) const BLOCK_BYTES: usize = 1 << 18;

/// Threads that fill less than this would fault in the same huge pages.
#[cfg(feature = "hdf5")]
const LEAST_SHARE: usize = 1 << 23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Float,
    Signed,
    Unsigned,
}

/// The type of a number in a file. Files have more of them than stores do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Number {
    kind: Kind,
    size: usize,
    big_endian: bool,
}

impl From<ElementType> for Number {
    fn from(element: ElementType) -> Self {
        let kind = match element {
            ElementType::F32 | ElementType::F64 => Kind::Float,
            ElementType::I32 | ElementType::I64 => Kind::Signed,
            ElementType::U8 | ElementType::U32 | ElementType::U64 => Kind::Unsigned,
        };
        Self { kind, size: element.size(), big_endian: false }
    }
}

impl Number {
    #[cfg(feature = "hdf5")]
    pub(crate) const CHARACTER: Self = Self { kind: Kind::Signed, size: 1, big_endian: false };

    pub(crate) fn new(kind: Kind, size: usize, big_endian: bool) -> Option<Self> {
        let sizes: &[usize] = if kind == Kind::Float { &[4, 8] } else { &[1, 2, 4, 8] };
        sizes.contains(&size).then_some(Self { kind, size, big_endian: big_endian && size > 1 })
    }

    pub(crate) fn with_big_endian(self, big_endian: bool) -> Self {
        Self { big_endian: big_endian && self.size > 1, ..self }
    }

    pub(crate) fn kind(self) -> Kind {
        self.kind
    }

    pub(crate) fn size(self) -> usize {
        self.size
    }

    /// The smallest type of column that holds every such number.
    pub(crate) fn element(self) -> ElementType {
        match (self.kind, self.size) {
            (Kind::Float, 4) => ElementType::F32,
            (Kind::Float, _) => ElementType::F64,
            (Kind::Signed, 8) => ElementType::I64,
            (Kind::Signed, _) => ElementType::I32,
            (Kind::Unsigned, 1) => ElementType::U8,
            (Kind::Unsigned, 8) => ElementType::U64,
            (Kind::Unsigned, _) => ElementType::U32,
        }
    }

    pub(crate) fn decode(self, bytes: &[u8]) -> Value {
        let unused = 64 - 8 * self.size as u32;
        let word = match *bytes {
            [a] => a.into(),
            [a, b] => u16::from_le_bytes([a, b]).into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            _ => bytemuck::pod_read_unaligned::<u64>(bytes),
        };
        let word = if self.big_endian { word.swap_bytes() >> unused } else { word };
        match self.kind {
            Kind::Float if self.size == 4 => Value::Float(f32::from_bits(word as u32).into()),
            Kind::Float => Value::Float(f64::from_bits(word)),
            Kind::Signed => Value::Whole(((word << unused) as i64 >> unused).into()),
            Kind::Unsigned => Value::Whole(word.into()),
        }
    }

    /// Stores `value`, little-endian. A float may be rounded, and nothing else may change.
    pub(crate) fn encode(self, value: Value, bytes: &mut [u8]) -> Result {
        let bits = 8 * self.size as u32;
        let float = value.to_f64();
        let low = -i128::from(self.kind == Kind::Signed) << (bits - 1);
        let word = match self.kind {
            Kind::Float if bits == 64 => Some(float.to_bits()),
            Kind::Float => Some(float as f32)
                .filter(|narrow| narrow.is_finite() == float.is_finite())
                .map(|narrow| narrow.to_bits().into()),
            _ => {
                value.to_whole().filter(|n| (low..low + (1 << bits)).contains(n)).map(|n| n as u64)
            }
        };
        let word = word.ok_or_else(|| {
            Cause::Invalid(format!("the value {float:?} does not fit the type {}", self.element()))
        })?;
        match bytes.len() {
            8 => bytes.copy_from_slice(&word.to_le_bytes()),
            4 => bytes.copy_from_slice(&word.to_le_bytes()[..4]),
            size => bytes.copy_from_slice(&word.to_le_bytes()[..size]),
        }
        Ok(())
    }
}

/// A number of any type, without loss.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    Float(f64),
    Whole(i128),
}

impl Value {
    pub(crate) fn to_f64(self) -> f64 {
        match self {
            Self::Float(float) => float,
            Self::Whole(whole) => whole as f64,
        }
    }

    pub(crate) fn to_whole(self) -> Option<i128> {
        match self {
            Self::Float(float) => (float.fract() == 0.0).then_some(float as i128),
            Self::Whole(whole) => Some(whole),
        }
    }
}

/// Some components of one quantity of a store, to be filled from a file.
#[derive(Debug)]
pub(crate) struct Target<'a> {
    pub(crate) number: Number,
    pub(crate) components: Vec<&'a mut [u8]>,
    /// The rows of the file before and after those that are wanted.
    pub(crate) skipped: [usize; 2],
    /// The ranks that decode the array together. Their rows follow each other, and leave none out.
    pub(crate) ranks: Ranks,
}

impl<'a> Target<'a> {
    pub(crate) fn of<T: Element>(values: &'a mut [T]) -> Self {
        Self::whole(T::TYPE.into(), vec![bytemuck::cast_slice_mut(values)])
    }

    fn whole(number: Number, components: Vec<&'a mut [u8]>) -> Self {
        Self { number, components, skipped: [0; 2], ranks: Ranks::default() }
    }

    /// The rows that are wanted, as if the file had no others.
    pub(crate) fn wanted(&mut self) -> Target<'_> {
        Target::whole(self.number, self.components.iter_mut().map(|bytes| &mut **bytes).collect())
    }

    /// The rows that are wanted among some `rows`, as if the file had only those. `None` if there
    /// are none.
    #[cfg(feature = "hdf5")]
    pub(crate) fn within(&mut self, rows: Range<usize>) -> Option<Target<'_>> {
        let [before, after] = self.skipped;
        let from = rows.start.max(before);
        let to = rows.end.min(self.rows() - after);
        if from >= to {
            return None;
        }
        let bytes = (from - before) * self.number.size..(to - before) * self.number.size;
        let components = self.components.iter_mut().map(|all| &mut all[bytes.clone()]).collect();
        let skipped = [from - rows.start, rows.end - to];
        Some(Target { skipped, ..Target::whole(self.number, components) })
    }

    /// The rows that the file must have.
    pub(crate) fn rows(&self) -> usize {
        self.skipped[0]
            + self.components.first().map_or(0, |bytes| bytes.len() / self.number.size)
            + self.skipped[1]
    }

    /// Each component as a target of its own.
    pub(crate) fn split(&mut self) -> impl Iterator<Item = Target<'_>> {
        let number = self.number;
        let skipped = self.skipped;
        let components = self.components.iter_mut();
        components.map(move |bytes| Target { skipped, ..Target::whole(number, vec![bytes]) })
    }

    /// Fills every row from `source`, which writes the rows from a given one into a buffer, with
    /// their components side by side. Where nothing needs converting, that buffer is the store.
    pub(crate) fn fill(
        &mut self,
        stored: Number,
        source: &mut dyn FnMut(usize, &mut [u8]) -> Result,
    ) -> Result {
        if let ([only], true) =
            (&mut self.components[..], stored == self.number && self.skipped == [0; 2])
        {
            return source(0, only);
        }
        let rows = self.rows();
        let row_bytes = stored.size * self.components.len();
        let block = BLOCK_BYTES.div_ceil(row_bytes.max(1));
        let mut buffer = vec![0; block.min(rows) * row_bytes];
        for first in (0..rows).step_by(block) {
            let buffer = &mut buffer[..block.min(rows - first) * row_bytes];
            // Every row is read, since a stream cannot skip and has its checksum at the end.
            source(first, buffer)?;
            let from = first.max(self.skipped[0]);
            let end = rows - self.skipped[1];
            let wanted =
                (from - first) * row_bytes..buffer.len().min(end.saturating_sub(first) * row_bytes);
            let Some(buffer) = buffer.get(wanted).filter(|rows| !rows.is_empty()) else { continue };
            let first = from - self.skipped[0];
            if let ([x, y, z], true) = (&mut self.components[..], stored == self.number) {
                let to = [x, y, z].map(|bytes| &mut bytes[first * stored.size..]);
                match stored.size {
                    8 => part_vectors::<8>(buffer, to),
                    4 => part_vectors::<4>(buffer, to),
                    _ => part_vectors::<1>(buffer, to),
                }
                continue;
            }
            for (component, bytes) in self.components.iter_mut().enumerate() {
                let from = &buffer[component * stored.size..];
                let to = &mut bytes[first * self.number.size..];
                match stored.size {
                    8 if stored == self.number => pick::<8>(from, row_bytes, to),
                    4 if stored == self.number => pick::<4>(from, row_bytes, to),
                    size => (from.chunks(row_bytes).zip(to.chunks_exact_mut(self.number.size)))
                        .try_for_each(|(row, to)| {
                            self.number.encode(stored.decode(&row[..size]), to)
                        })?,
                }
            }
        }
        Ok(())
    }

    /// [`fill`](Self::fill), from a source that can serve any rows. It is asked, in order, only for
    /// those that are wanted.
    pub(crate) fn fill_wanted(
        &mut self,
        stored: Number,
        source: &mut dyn FnMut(usize, &mut [u8]) -> Result,
    ) -> Result {
        let [before, _] = self.skipped;
        self.wanted().fill(stored, &mut |first, rows| source(before + first, rows))
    }

    /// [`fill_wanted`](Self::fill_wanted), from a source that can serve any thread.
    #[cfg(feature = "hdf5")]
    pub(crate) fn fill_in_parallel(
        &mut self,
        stored: Number,
        source: &(dyn Fn(usize, &mut [u8]) -> Result + Sync),
    ) -> Result {
        let number = self.number;
        let [before, _] = self.skipped;
        if self.skipped != [0; 2] {
            let mut wanted = self.wanted();
            if wanted.rows() == 0 {
                return Ok(());
            }
            return wanted.fill_in_parallel(stored, &|first, rows| source(before + first, rows));
        }
        let half = self.rows() / 2;
        if half * number.size < LEAST_SHARE {
            return self.fill(stored, &mut |first, rows| source(first, rows));
        }
        let (early, late) =
            self.components.iter_mut().map(|bytes| bytes.split_at_mut(half * number.size)).unzip();
        let (early, late) = particle_core::parallel::join(
            || Target::whole(number, early).fill_in_parallel(stored, source),
            || {
                Target::whole(number, late)
                    .fill_in_parallel(stored, &|first, rows| source(half + first, rows))
            },
        );
        early.and(late)
    }

    /// [`fill`](Self::fill), from a stream of rows.
    pub(crate) fn fill_from(&mut self, stored: Number, stream: &mut dyn Read) -> Result {
        self.fill(stored, &mut |_, buffer| stream.read_exact(buffer).map_err(Cause::reading))
    }
}

/// Multiplies an array of floating-point numbers. Whole numbers stay as they are.
#[cfg(feature = "hdf5")]
pub(crate) fn scale(number: Number, bytes: &mut [u8], factor: f64) {
    if number.kind != Kind::Float || factor == 1.0 {
        return;
    }
    if number.size == 4 {
        for value in bytes.as_chunks_mut().0 {
            *value = ((f64::from(f32::from_le_bytes(*value)) * factor) as f32).to_le_bytes();
        }
    } else {
        for value in bytes.as_chunks_mut().0 {
            *value = (f64::from_le_bytes(*value) * factor).to_le_bytes();
        }
    }
}

/// `count` zeros, or an error where `vec!` would abort.
pub(crate) fn zeroed<T: Element>(count: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(count).map_err(|_| particle_core::Error::OutOfMemory { count })?;
    values.resize(count, T::default());
    Ok(values)
}

fn part_vectors<const SIZE: usize>(rows: &[u8], to: [&mut [u8]; 3]) {
    let [x, y, z] = to.map(|bytes| bytes.as_chunks_mut::<SIZE>().0);
    for (row, ((x, y), z)) in
        rows.as_chunks().0.as_chunks().0.iter().zip(x.iter_mut().zip(y).zip(z))
    {
        [*x, *y, *z] = *row;
    }
}

/// Copies the first `SIZE` bytes of each row.
fn pick<const SIZE: usize>(rows: &[u8], row_bytes: usize, to: &mut [u8]) {
    let from = rows.as_chunks::<SIZE>().0.iter().step_by(row_bytes / SIZE);
    to.as_chunks_mut::<SIZE>().0.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(from: Number, bytes: &[u8], to: ElementType) -> Option<Vec<u8>> {
        let mut out = vec![0; to.size()];
        Number::from(to).encode(from.decode(bytes), &mut out).ok().map(|()| out)
    }

    #[test]
    fn conversion_keeps_the_value_or_refuses() {
        let short = Number::new(Kind::Signed, 2, true).unwrap();
        let minus_300 = (-300i16).to_be_bytes();
        assert_eq!(convert(short, &minus_300, ElementType::I64).unwrap(), (-300i64).to_le_bytes());
        assert_eq!(convert(short, &minus_300, ElementType::F32).unwrap(), (-300f32).to_le_bytes());
        assert_eq!(convert(short, &minus_300, ElementType::U32), None);

        let double = ElementType::F64.into();
        let long = ElementType::U64.into();
        assert_eq!(convert(double, &255f64.to_le_bytes(), ElementType::U8).unwrap(), [255]);
        for misfit in [256.0, 1.5, f64::NAN, f64::INFINITY] {
            assert_eq!(convert(double, &f64::to_le_bytes(misfit), ElementType::U8), None);
        }
        assert_eq!(convert(double, &1e39f64.to_le_bytes(), ElementType::F32), None);
        let odd = ((1u64 << 62) + 1).to_le_bytes();
        assert_eq!(convert(long, &odd, ElementType::I64).unwrap(), odd);
        assert_eq!(convert(long, &(1u64 << 63).to_le_bytes(), ElementType::I64), None);
    }
}
