//! The parameters of a kernel, laid out as WGSL lays out a struct.

use std::marker::PhantomData;

use particle_core::{Real, Vec3};

use super::{Precision, Wgsl};

/// The bytes of a uniform struct. Give its members in the order of their declaration.
#[derive(Clone, Debug, Default)]
#[must_use]
pub(crate) struct Uniform<R> {
    bytes: Vec<u8>,
    real: PhantomData<R>,
}

impl<R: Real> Uniform<R> {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// Members of type `u32`.
    pub(crate) fn words(self, values: impl IntoIterator<Item = usize>) -> Self {
        values.into_iter().fold(self, |all, value| all.member(&[value as u32]))
    }

    /// Members of type `real`.
    pub(crate) fn reals(self, values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(self, |all, value| all.member(&[R::of(value)]))
    }

    /// Members of type `Vector`.
    pub(crate) fn vectors(self, values: impl IntoIterator<Item = Vec3<f64>>) -> Self {
        values.into_iter().fold(self, |all, v| all.member(&[v.x, v.y, v.z].map(R::of)))
    }

    /// Members of type `vec4<real>`.
    pub(crate) fn quads(self, values: impl IntoIterator<Item = [f64; 4]>) -> Self {
        values.into_iter().fold(self, |all, quad| all.member(&quad.map(R::of)))
    }

    /// Members of type `vec3<i32>`.
    pub(crate) fn triples(self, values: impl IntoIterator<Item = [usize; 3]>) -> Self {
        values.into_iter().fold(self, |all, triple| all.member(&triple.map(|n| n as i32)))
    }

    /// A scalar or a vector, which is aligned to its size rounded up to a power of two.
    fn member<T: bytemuck::Pod>(mut self, values: &[T]) -> Self {
        let alignment = size_of_val(values).next_power_of_two();
        self.bytes.resize(self.bytes.len().next_multiple_of(alignment), 0);
        self.bytes.extend_from_slice(bytemuck::cast_slice(values));
        self
    }
}

impl<R: Real> Wgsl for Uniform<R> {
    fn name() -> String {
        String::new()
    }

    fn alignment(_: Precision) -> usize {
        32
    }

    fn size(_: Precision) -> usize {
        512
    }

    fn write(&self, _: Precision, bytes: &mut [u8]) {
        bytes[..self.bytes.len()].copy_from_slice(&self.bytes);
    }

    fn read(precision: Precision, bytes: &[u8]) -> Self {
        Self { bytes: bytes[..Self::size(precision)].to_vec(), real: PhantomData }
    }
}
