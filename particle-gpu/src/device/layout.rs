//! Rust types as WGSL sees them. A struct or an enum is written once, in Rust, and both its WGSL
//! declaration and its bytes come from that, so the two sides cannot disagree.

use std::marker::PhantomData;

use particle_core::Vec3;

/// What `real` is in a kernel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Precision {
    Single,
    Double,
}

impl Precision {
    pub(crate) fn of<R>() -> Self {
        if size_of::<R>() == 4 { Self::Single } else { Self::Double }
    }
}

/// A type that can cross to a kernel, laid out by the rules of WGSL.
pub(crate) trait Wgsl: Sized {
    /// The type's name in WGSL.
    fn name() -> String;

    fn alignment(precision: Precision) -> usize;

    fn size(precision: Precision) -> usize;

    /// Writes the value at the start of `bytes`.
    fn write(&self, precision: Precision, bytes: &mut [u8]);

    /// The value at the start of `bytes`.
    fn read(precision: Precision, bytes: &[u8]) -> Self;

    /// The distance between two in an array.
    fn stride(precision: Precision) -> usize {
        Self::size(precision).next_multiple_of(Self::alignment(precision))
    }
}

/// The bytes of a WGSL array of these values.
pub(crate) fn bytes_of<T: Wgsl>(precision: Precision, values: &[T]) -> Vec<u8> {
    let stride = T::stride(precision);
    let mut bytes = vec![0; stride * values.len()];
    for (value, place) in values.iter().zip(bytes.chunks_mut(stride)) {
        value.write(precision, place);
    }
    bytes
}

/// The offset of a struct's next member, given the `end` of the members so far, which it moves on.
pub(crate) fn next_offset<T: Wgsl>(precision: Precision, end: &mut usize) -> usize {
    let offset = end.next_multiple_of(T::alignment(precision));
    *end = offset + T::size(precision);
    offset
}

/// A word that kernels change by atomic operations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Atomic(pub(crate) u32);

/// Implements [`Wgsl`] for a type that crosses as 32 bits.
macro_rules! word {
    ($type:ty, $name:literal, $to_word:expr, $from_word:expr) => {
        impl Wgsl for $type {
            fn name() -> String {
                $name.into()
            }
            fn alignment(_: Precision) -> usize {
                4
            }
            fn size(_: Precision) -> usize {
                4
            }
            fn write(&self, _: Precision, bytes: &mut [u8]) {
                let to_word: fn(Self) -> u32 = $to_word;
                bytes[..4].copy_from_slice(&to_word(*self).to_le_bytes());
            }
            fn read(_: Precision, bytes: &[u8]) -> Self {
                let from_word: fn(u32) -> Self = $from_word;
                from_word(bytemuck::pod_read_unaligned(&bytes[..4]))
            }
        }
    };
}

word!(u32, "u32", |word| word, |word| word);
word!(i32, "i32", i32::cast_unsigned, u32::cast_signed);
word!(usize, "u32", |number| number as u32, |word| word as usize);
word!(bool, "u32", u32::from, |word| word != 0);
word!(Atomic, "atomic<u32>", |atomic| atomic.0, Atomic);

/// It is rounded to the kernel's precision.
impl Wgsl for f64 {
    fn name() -> String {
        "real".into()
    }

    fn alignment(precision: Precision) -> usize {
        Self::size(precision)
    }

    fn size(precision: Precision) -> usize {
        match precision {
            Precision::Single => 4,
            Precision::Double => 8,
        }
    }

    fn write(&self, precision: Precision, bytes: &mut [u8]) {
        match precision {
            Precision::Single => bytes[..4].copy_from_slice(&(*self as f32).to_le_bytes()),
            Precision::Double => bytes[..8].copy_from_slice(&self.to_le_bytes()),
        }
    }

    fn read(precision: Precision, bytes: &[u8]) -> Self {
        match precision {
            Precision::Single => bytemuck::pod_read_unaligned::<f32>(&bytes[..4]).into(),
            Precision::Double => bytemuck::pod_read_unaligned(&bytes[..8]),
        }
    }
}

/// A vector of two to four scalars.
impl<T: Wgsl, const N: usize> Wgsl for [T; N] {
    fn name() -> String {
        const { assert!(2 <= N && N <= 4, "WGSL has no such vector; use `Array`") };
        format!("vec{N}<{}>", T::name())
    }

    fn alignment(precision: Precision) -> usize {
        N.next_power_of_two() * T::size(precision)
    }

    fn size(precision: Precision) -> usize {
        N * T::stride(precision)
    }

    fn write(&self, precision: Precision, bytes: &mut [u8]) {
        for (k, value) in self.iter().enumerate() {
            value.write(precision, &mut bytes[k * T::stride(precision)..]);
        }
    }

    fn read(precision: Precision, bytes: &[u8]) -> Self {
        std::array::from_fn(|k| T::read(precision, &bytes[k * T::stride(precision)..]))
    }
}

impl Wgsl for Vec3<f64> {
    fn name() -> String {
        <[f64; 3]>::name()
    }

    fn alignment(precision: Precision) -> usize {
        <[f64; 3]>::alignment(precision)
    }

    fn size(precision: Precision) -> usize {
        <[f64; 3]>::size(precision)
    }

    fn write(&self, precision: Precision, bytes: &mut [u8]) {
        [self.x, self.y, self.z].write(precision, bytes);
    }

    fn read(precision: Precision, bytes: &[u8]) -> Self {
        <[f64; 3]>::read(precision, bytes).into()
    }
}

/// A WGSL `array<T, N>`. In a uniform, the stride of `T` must be a multiple of 16 bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Array<T, const N: usize>(pub(crate) [T; N]);

impl<T: Default, const N: usize> Default for Array<T, N> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| T::default()))
    }
}

impl<T: Wgsl, const N: usize> Wgsl for Array<T, N> {
    fn name() -> String {
        format!("array<{}, {N}>", T::name())
    }

    fn alignment(precision: Precision) -> usize {
        T::alignment(precision)
    }

    fn size(precision: Precision) -> usize {
        <[T; N]>::size(precision)
    }

    fn write(&self, precision: Precision, bytes: &mut [u8]) {
        self.0.write(precision, bytes);
    }

    fn read(precision: Precision, bytes: &[u8]) -> Self {
        Self(Wgsl::read(precision, bytes))
    }
}

/// The last member of a struct in storage: an array that fills the rest of the buffer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rest<T>(PhantomData<T>);

impl<T: Wgsl> Wgsl for Rest<T> {
    fn name() -> String {
        format!("array<{}>", T::name())
    }

    fn alignment(precision: Precision) -> usize {
        T::alignment(precision)
    }

    fn size(_: Precision) -> usize {
        0
    }

    fn write(&self, _: Precision, _: &mut [u8]) {}

    fn read(_: Precision, _: &[u8]) -> Self {
        Self(PhantomData)
    }
}

/// A `vec3<i32>` of counts or flags.
pub(crate) fn triple(values: [impl Into<usize>; 3]) -> [i32; 3] {
    values.map(|value| value.into() as i32)
}
