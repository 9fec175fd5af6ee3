//! The host's arrays of particles.

use std::ffi::c_void;
use std::ops::Range;

use particle_core::{ElementType, Real};

use crate::status::{Outcome, given};

/// `float`, or `real(c_float)`.
pub const PARTICLE_F32: i32 = 1;
/// `double`, or `real(c_double)`.
pub const PARTICLE_F64: i32 = 2;
/// `uint8_t`. This and the types below occur only in the columns of sinks and stars.
pub const PARTICLE_U8: i32 = 3;
/// `int32_t`.
pub const PARTICLE_I32: i32 = 4;
/// `uint32_t`.
pub const PARTICLE_U32: i32 = 5;
/// `int64_t`.
pub const PARTICLE_I64: i32 = 6;
/// `uint64_t`.
pub const PARTICLE_U64: i32 = 7;

/// One value for each particle.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct ParticleArray {
    /// The first value.
    pub data: *mut c_void,
    /// The bytes from one value to the next, or 0 if they are packed. Packed values are used where
    /// they lie. Others are copied in and out by each call.
    pub stride: i64,
}

/// Some particles, in arrays that do not overlap.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct ParticleArrays {
    /// That of the system.
    pub precision: i32,
    /// The number of particles. With none, the arrays may be null.
    pub count: i64,
    /// Along x, y and z.
    pub position: [ParticleArray; 3],
    /// Along x, y and z.
    pub velocity: [ParticleArray; 3],
    /// Null if all have the mass of their species.
    pub mass: ParticleArray,
    /// 64-bit integers from 0 up, which no two particles of a species share. Random numbers go by
    /// them. It may be null, except in a lent store on several ranks.
    pub id: ParticleArray,
}

impl ParticleArray {
    pub(crate) fn packed<T>(values: *const T) -> Self {
        Self { data: values.cast_mut().cast(), stride: 0 }
    }
}

pub(crate) fn type_code(element: ElementType) -> i32 {
    match element {
        ElementType::F32 => PARTICLE_F32,
        ElementType::F64 => PARTICLE_F64,
        ElementType::U8 => PARTICLE_U8,
        ElementType::I32 => PARTICLE_I32,
        ElementType::U32 => PARTICLE_U32,
        ElementType::I64 => PARTICLE_I64,
        ElementType::U64 => PARTICLE_U64,
    }
}

pub(crate) fn require_precision<R: Real>(what: &str, precision: i32) -> Outcome {
    if precision == type_code(R::TYPE) {
        return Ok(());
    }
    let own = R::TYPE.to_string().to_uppercase();
    Err(format!("the `precision` of {what} must be the system's, PARTICLE_{own}").into())
}

pub(crate) fn overlap(first: &Range<usize>, second: &Range<usize>) -> bool {
    first.start < second.end && second.start < first.end
}

/// A [`ParticleArray`] as a slice: of the host's memory if it is packed, and else of a copy.
#[derive(Debug)]
pub(crate) struct HostArray<T> {
    first: *mut T,
    count: usize,
    /// In bytes.
    stride: isize,
    copy: Vec<T>,
}

// SAFETY: the host promises that nothing else uses its arrays during a call, on whichever thread.
unsafe impl<T: Send> Send for HostArray<T> {}

impl<T: Copy> HostArray<T> {
    /// # Safety
    /// `array` must have `count` values whenever the result is used, and nothing else may use them
    /// while a slice of the result lives.
    pub(crate) unsafe fn new(name: &str, array: ParticleArray, count: usize) -> Outcome<Self> {
        let size = size_of::<T>() as isize;
        if count == 0 {
            return Ok(Self { first: std::ptr::dangling_mut(), count, stride: size, copy: vec![] });
        }
        let first = array.data.cast::<T>();
        given(name, (!first.is_null()).then_some(()))?;
        let stride = if array.stride == 0 { size } else { isize::try_from(array.stride)? };
        if stride.unsigned_abs() < size_of::<T>() {
            let problem = format!("the stride of `{name}` is {stride}, less than one value");
            return Err(format!("{problem}; strides are in bytes").into());
        }
        if isize::try_from(count).ok().and_then(|count| count.checked_mul(stride)).is_none() {
            return Err(format!("`{name}` would be larger than memory").into());
        }
        Ok(Self { first, count, stride, copy: Vec::new() })
    }

    fn is_packed(&self) -> bool {
        self.stride == size_of::<T>() as isize && self.first.is_aligned()
    }

    fn place(&self, index: usize) -> *mut T {
        self.first.wrapping_byte_offset(index as isize * self.stride)
    }

    /// The addresses that are surely its own.
    pub(crate) fn addresses(&self) -> Range<usize> {
        let values = if self.is_packed() { self.count } else { self.count.min(1) };
        self.first.addr()..self.first.addr().saturating_add(values * size_of::<T>())
    }

    /// Brings any copy up to date.
    pub(crate) fn load(&mut self) {
        if !self.is_packed() {
            let mut copy = std::mem::take(&mut self.copy);
            copy.clear();
            // SAFETY: the promise of `new`.
            copy.extend((0..self.count).map(|index| unsafe { self.place(index).read_unaligned() }));
            self.copy = copy;
        }
    }

    /// Writes any copy back.
    pub(crate) fn save(&self) {
        for (index, &value) in self.copy.iter().enumerate() {
            // SAFETY: the promise of `new`.
            unsafe { self.place(index).write_unaligned(value) };
        }
    }

    /// The values, as of the last [`load`](Self::load).
    pub(crate) fn values(&self) -> &[T] {
        match self.is_packed() {
            // SAFETY: the promise of `new`, and the values are packed and aligned.
            true => unsafe { std::slice::from_raw_parts(self.first, self.count) },
            false => &self.copy,
        }
    }

    pub(crate) fn values_mut(&mut self) -> &mut [T] {
        match self.is_packed() {
            // SAFETY: as in `values`.
            true => unsafe { std::slice::from_raw_parts_mut(self.first, self.count) },
            false => &mut self.copy,
        }
    }

    /// An array that is read in one call.
    ///
    /// # Safety
    /// As for [`new`](Self::new).
    pub(crate) unsafe fn loaded(name: &str, array: ParticleArray, count: usize) -> Outcome<Self> {
        // SAFETY: the caller's promise.
        let mut array = unsafe { Self::new(name, array, count) }?;
        array.load();
        Ok(array)
    }
}
