//! Parameters that stay on the device, so that a dispatch with them uploads nothing.

use std::collections::HashMap;
use std::marker::PhantomData;

use particle_core::Real;

use super::layout::bytes_of;
use super::program::Argument;
use super::{Buffer, Call, Gpu, Precision, Wgsl};
use crate::Error;

/// A value of the type `T` on the device.
#[derive(Debug)]
pub(crate) struct KeptUniform<T>(Buffer, PhantomData<T>);

/// Each value that has been asked for.
#[derive(Debug)]
pub(crate) struct KeptUniforms<T>(HashMap<Vec<u8>, KeptUniform<T>>);

impl<T> Default for KeptUniforms<T> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl Gpu {
    pub(crate) fn kept_uniform<R: Real, T: Wgsl>(
        &self,
        value: &T,
    ) -> Result<KeptUniform<T>, Error> {
        Ok(KeptUniform(self.table::<R>(std::slice::from_ref(value))?, PhantomData))
    }
}

impl<T: Wgsl> KeptUniforms<T> {
    pub(crate) fn get<R: Real>(&mut self, gpu: &Gpu, value: &T) -> Result<&KeptUniform<T>, Error> {
        let bytes = bytes_of(Precision::of::<R>(), std::slice::from_ref(value));
        if !self.0.contains_key(&bytes) {
            self.0.insert(bytes.clone(), gpu.kept_uniform::<R, T>(value)?);
        }
        Ok(&self.0[&bytes])
    }
}

impl<'a> Call<'a> {
    pub(crate) fn kept_uniform<T: Wgsl>(
        mut self,
        name: &'static str,
        kept: &'a KeptUniform<T>,
    ) -> Self {
        self.arguments.push((name, Argument::Kept { buffer: &kept.0, type_name: T::name }));
        self
    }
}
