//! Memory on the device, counted against its limit.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use particle_core::Real;
use wgpu::BufferUsages as Usage;

use super::layout::bytes_of;
use super::{Gpu, Precision, Wgsl};
use crate::Error;

/// A buffer that kernels can read and write.
#[derive(Debug)]
pub(crate) struct Buffer {
    pub(super) raw: wgpu::Buffer,
    in_use: Arc<AtomicU64>,
}

impl Buffer {
    pub(crate) fn bytes(&self) -> usize {
        self.raw.size() as usize
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        self.in_use.fetch_sub(self.raw.size(), Ordering::Relaxed);
    }
}

/// Numbers or structs that go to the device in a precision when a kernel first needs them in it.
#[derive(Debug)]
pub(crate) struct LazyTable<T> {
    values: Vec<T>,
    uploaded: [Option<Buffer>; 2],
}

impl<T: Wgsl> LazyTable<T> {
    pub(crate) fn new(values: Vec<T>) -> Self {
        Self { values, uploaded: [None, None] }
    }

    pub(crate) fn on<R: Real>(&mut self, gpu: &Gpu) -> Result<&Buffer, Error> {
        let slot = &mut self.uploaded[Precision::of::<R>() as usize];
        let buffer = slot.take().map_or_else(|| gpu.table::<R>(&self.values), Ok)?;
        Ok(slot.insert(buffer))
    }
}

impl Gpu {
    /// A buffer of zeros. It is never empty, so it can always be bound.
    pub(crate) fn zeroed(&self, bytes: usize) -> Result<Buffer, Error> {
        if bytes > self.largest_binding() {
            return Err(Error::Unsupported { what: "a table or mesh larger than one binding" });
        }
        let size = bytes.max(256).next_multiple_of(32) as u64;
        self.require_room(size)?;
        let usage = Usage::STORAGE | Usage::UNIFORM | Usage::COPY_SRC | Usage::COPY_DST;
        let raw = self.allocate(size, usage)?;
        self.0.in_use.fetch_add(size, Ordering::Relaxed);
        Ok(Buffer { raw, in_use: Arc::clone(&self.0.in_use) })
    }

    /// A buffer of these numbers or structs, for kernels in the precision `R`.
    pub(crate) fn table<R: Real>(&self, values: &[impl Wgsl]) -> Result<Buffer, Error> {
        let bytes = bytes_of(Precision::of::<R>(), values);
        let buffer = self.zeroed(bytes.len())?;
        self.write(&buffer, 0, &bytes).map(|()| buffer)
    }

    /// Writes numbers or structs at the start of a buffer.
    pub(crate) fn write_values<R>(
        &self,
        buffer: &Buffer,
        values: &[impl Wgsl],
    ) -> Result<(), Error> {
        self.write(buffer, 0, &bytes_of(Precision::of::<R>(), values))
    }

    /// The first `count` numbers or structs of a buffer.
    pub(crate) fn read_values<R, T: Wgsl>(
        &self,
        buffer: &Buffer,
        count: usize,
    ) -> Result<Vec<T>, Error> {
        let precision = Precision::of::<R>();
        let mut bytes = vec![0; count * T::stride(precision)];
        self.read(buffer, 0, &mut bytes)?;
        Ok(bytes.chunks(T::stride(precision)).map(|one| T::read(precision, one)).collect())
    }

    /// The buffer in `slot`, made anew unless it has at least `bytes`.
    pub(crate) fn keep<'a>(
        &self,
        slot: &'a mut Option<Buffer>,
        bytes: usize,
    ) -> Result<&'a Buffer, Error> {
        let kept = slot.take().filter(|buffer| buffer.bytes() >= bytes);
        Ok(slot.insert(kept.map_or_else(|| self.zeroed(bytes), Ok)?))
    }

    /// The buffer in `slot`, made anew with room to spare unless it holds `count` of `T`.
    pub(crate) fn keep_list<'a, R, T: Wgsl>(
        &self,
        slot: &'a mut Option<Buffer>,
        count: usize,
    ) -> Result<&'a Buffer, Error> {
        let bytes = count * T::stride(Precision::of::<R>());
        self.keep(slot, bytes.next_power_of_two().min(self.largest_binding()).max(bytes))
    }

    /// Fails if `bytes` more would pass the memory limit.
    pub(crate) fn require_room(&self, bytes: u64) -> Result<(), Error> {
        let limit = self.0.memory_limit.load(Ordering::Relaxed);
        let fits = self.memory_in_use().saturating_add(bytes) <= limit;
        if fits { Ok(()) } else { Err(self.out_of_memory(bytes)) }
    }

    pub(super) fn allocate(&self, size: u64, usage: Usage) -> Result<wgpu::Buffer, Error> {
        let settings =
            wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        self.guarded(size, || self.0.device.create_buffer(&settings))
    }
}
