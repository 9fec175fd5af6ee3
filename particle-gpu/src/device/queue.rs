//! Commands that wait to be submitted together, and transfers.

use std::num::NonZeroU64;
use std::ops::{Range, Sub};
use std::sync::{Arc, mpsc};

use wgpu::BufferUsages as Usage;

use super::program::{Argument, Pipeline};
use super::work::BYTES_PER_UNIT;
use super::{Buffer, Call, Gpu, lock};
use crate::Error;

/// The bytes of parameters that one submission can have: those of about a thousand dispatches.
const PARAMETER_BYTES: usize = 1 << 20;
/// The most workgroups along one axis of a dispatch that every device takes.
const MOST_GROUPS: usize = 65_535;
/// The most bytes that wait in the staging memory of one submission.
const MOST_STAGED: usize = 1 << 26;
/// The most bytes that are staged for one transfer.
const PIECE: usize = 1 << 24;

/// What has gone to and from a device. Subtract two to get what happened in between.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Kernels that were queued.
    pub dispatches: u64,
    /// Batches of commands that were submitted.
    pub submissions: u64,
    /// Bytes to the device, the kernels' parameters included.
    pub uploaded: u64,
    /// Bytes from the device.
    pub downloaded: u64,
    /// Those of them that were averages on a grid, which cross when a window of steps ends.
    pub averages: u64,
}

impl Sub for Traffic {
    type Output = Self;
    fn sub(self, earlier: Self) -> Self {
        Self {
            dispatches: self.dispatches.saturating_sub(earlier.dispatches),
            submissions: self.submissions.saturating_sub(earlier.submissions),
            uploaded: self.uploaded.saturating_sub(earlier.uploaded),
            downloaded: self.downloaded.saturating_sub(earlier.downloaded),
            averages: self.averages.saturating_sub(earlier.averages),
        }
    }
}

enum Command {
    Dispatch(Arc<Pipeline>, wgpu::BindGroup, [u32; 2]),
    Clear(wgpu::Buffer, Range<u64>),
    Copy(wgpu::Buffer, Range<u64>, wgpu::Buffer, u64),
}

#[derive(Default)]
pub(super) struct Pending {
    commands: Vec<Command>,
    /// The work of the commands, and the most that any submission has had.
    work: u64,
    largest_work: u64,
    staged: usize,
    /// The parameters of the dispatches, and the buffer that they will be written to.
    parameters: Vec<u8>,
    parameter_buffer: Option<wgpu::Buffer>,
    readback: Option<wgpu::Buffer>,
    in_flight: Option<wgpu::SubmissionIndex>,
    traffic: Traffic,
}

impl Gpu {
    /// Submits what is queued, and waits until the device has done it.
    pub fn finish(&self) -> Result<(), Error> {
        self.flush().and_then(|()| self.wait(None))
    }

    /// Submits what is queued.
    pub(crate) fn flush(&self) -> Result<(), Error> {
        self.submit(&mut lock(&self.0.pending))
    }

    /// What has gone to and from the device so far.
    pub fn traffic(&self) -> Traffic {
        lock(&self.0.pending).traffic
    }

    /// Notes that some of the bytes that were downloaded are averages.
    #[cfg(feature = "fields")]
    pub(crate) fn count_as_averages(&self, bytes: usize) {
        lock(&self.0.pending).traffic.averages += bytes as u64;
    }

    /// The most work that a submission has held so far, in the unit of
    /// [`with_work_limit`](Self::with_work_limit).
    pub fn largest_submission(&self) -> u64 {
        lock(&self.0.pending).largest_work
    }

    /// Queues a kernel on a rectangle of workgroups, in as many parts as the limit on work calls for.
    pub(crate) fn dispatch(&self, call: &Call<'_>, groups: [usize; 2]) -> Result<(), Error> {
        if groups.contains(&0) {
            return self.require_alive();
        }
        let at_once = (self.work_limit() / call.work.0.max(1)) as usize;
        if at_once == 0 {
            return Err(Error::Unsupported { what: "a workgroup with more work than the limit" });
        }
        let pipeline = self.pipeline(call)?;
        let width = groups[0].min(at_once).min(MOST_GROUPS);
        let height = (at_once / width).min(MOST_GROUPS);
        for y in (0..groups[1]).step_by(height) {
            for x in (0..groups[0]).step_by(width) {
                let part = [width.min(groups[0] - x), height.min(groups[1] - y)];
                self.dispatch_part(call, &pipeline, [x, y], part)?;
            }
        }
        Ok(())
    }

    fn dispatch_part(
        &self,
        call: &Call<'_>,
        pipeline: &Arc<Pipeline>,
        origin: [usize; 2],
        groups: [usize; 2],
    ) -> Result<(), Error> {
        let mut pending = lock(&self.0.pending);
        if pending.parameters.len() + (1 << 14) > PARAMETER_BYTES {
            self.submit(&mut pending)?;
        }
        self.add_work(&mut pending, call.work.0 * (groups[0] * groups[1]) as u64)?;
        let usage = Usage::UNIFORM | Usage::COPY_DST;
        let made = || self.allocate(PARAMETER_BYTES as u64, usage);
        let parameters = &pending.parameter_buffer.clone().map_or_else(made, Ok)?;
        pending.parameter_buffer = Some(parameters.clone());
        let alignment = self.0.device.limits().min_uniform_buffer_offset_alignment as usize;
        let binding = |offset: usize, size: usize| {
            let offset = offset as u64;
            let size = NonZeroU64::new(size.next_multiple_of(32) as u64);
            wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: parameters, offset, size })
        };
        let mut upload = |bytes: &[u8]| {
            let offset = pending.parameters.len();
            let padded = bytes.len().next_multiple_of(alignment);
            pending.parameters.extend_from_slice(bytes);
            pending.parameters.resize(offset + padded, 0);
            pending.traffic.uploaded += padded as u64;
            binding(offset, bytes.len())
        };
        let mut resources = Vec::with_capacity(pipeline.bindings.len());
        for (_, argument) in &call.arguments {
            resources.push(match argument {
                Argument::Storage(buffer) | Argument::Kept { buffer, .. } => {
                    buffer.raw.as_entire_binding()
                }
                Argument::Uniform { bytes, .. } => upload(bytes),
            });
        }
        resources.push(match origin {
            // The end of the buffer is never written, so it holds zeros.
            [0, 0] => binding(PARAMETER_BYTES - alignment, 8),
            _ => upload(bytemuck::bytes_of(&origin.map(|first| first as u32))),
        });
        let entries: Vec<_> = (pipeline.bindings.iter().zip(resources))
            .map(|(&binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        let settings =
            wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
        let arguments = self.guarded(0, || self.0.device.create_bind_group(&settings))?;
        let groups = groups.map(|count| count as u32);
        pending.commands.push(Command::Dispatch(Arc::clone(pipeline), arguments, groups));
        pending.traffic.dispatches += 1;
        Ok(())
    }

    /// Counts the work of the next command, and first submits what is queued if both would be too
    /// much.
    fn add_work(&self, pending: &mut Pending, work: u64) -> Result<(), Error> {
        if pending.work + work > self.work_limit() {
            self.submit(pending)?;
        }
        pending.work += work;
        Ok(())
    }

    /// The most bytes that one command moves.
    fn piece(&self) -> usize {
        self.work_limit().saturating_mul(BYTES_PER_UNIT).min(PIECE as u64) as usize
    }

    /// Queues a command for each piece of a range of bytes.
    fn in_pieces(&self, bytes: Range<usize>, command: impl Fn(Range<u64>) -> Command) {
        let mut pending = lock(&self.0.pending);
        for start in bytes.clone().step_by(self.piece()) {
            let piece = start..bytes.end.min(start + self.piece());
            // The device keeps the failure of a submission, and the next call reports it.
            let _ = self.add_work(&mut pending, work_of(piece.len()));
            pending.commands.push(command(wide(piece)));
        }
    }

    /// Queues the zeroing of some bytes.
    pub(crate) fn clear(&self, buffer: &Buffer, bytes: Range<usize>) {
        self.in_pieces(bytes, |piece| Command::Clear(buffer.raw.clone(), piece));
    }

    /// Queues a copy within the device.
    pub(crate) fn copy(&self, from: &Buffer, bytes: Range<usize>, to: &Buffer, offset: usize) {
        let first = bytes.start as u64;
        self.in_pieces(bytes, |piece| {
            let offset = offset as u64 + piece.start - first;
            Command::Copy(from.raw.clone(), piece, to.raw.clone(), offset)
        });
    }

    /// Writes after all that is queued.
    pub(crate) fn write(&self, buffer: &Buffer, offset: usize, bytes: &[u8]) -> Result<(), Error> {
        let mut pending = lock(&self.0.pending);
        let length = self.piece();
        for (offset, piece) in (offset as u64..).step_by(length).zip(bytes.chunks(length)) {
            // A write goes ahead of the next submission's commands, and is staged until that ends.
            if !pending.commands.is_empty() || pending.staged >= MOST_STAGED {
                self.submit(&mut pending)?;
            }
            self.add_work(&mut pending, work_of(piece.len()))?;
            self.guarded(piece.len() as u64, || {
                self.0.queue.write_buffer(&buffer.raw, offset, piece)
            })?;
            pending.staged += piece.len();
            pending.traffic.uploaded += piece.len() as u64;
        }
        Ok(())
    }

    /// Reads after all that is queued.
    pub(crate) fn read(
        &self,
        buffer: &Buffer,
        offset: usize,
        bytes: &mut [u8],
    ) -> Result<(), Error> {
        let mut pending = lock(&self.0.pending);
        let length = self.piece();
        for (offset, piece) in (offset..).step_by(length).zip(bytes.chunks_mut(length)) {
            self.add_work(&mut pending, work_of(piece.len()))?;
            let size = piece.len() as u64;
            let kept = pending.readback.take().filter(|readback| readback.size() >= size);
            let made =
                || self.allocate(size.next_power_of_two(), Usage::MAP_READ | Usage::COPY_DST);
            let readback = kept.map_or_else(made, Ok)?;
            let range = wide(offset..offset + piece.len());
            pending.commands.push(Command::Copy(buffer.raw.clone(), range, readback.clone(), 0));
            self.submit(&mut pending)?;

            let (sender, receiver) = mpsc::channel();
            let report = move |result| drop(sender.send(result));
            self.guarded(0, || readback.map_async(wgpu::MapMode::Read, ..size, report))?;
            self.wait(None)?;
            let mapped = receiver.recv().is_ok_and(|result| result.is_ok());
            let view = readback.get_mapped_range(..size).ok().filter(|_| mapped);
            piece.copy_from_slice(&view.ok_or_else(|| self.lose("a buffer cannot be read"))?);
            self.guarded(0, || readback.unmap())?;
            pending.readback = Some(readback);
            pending.traffic.downloaded += size;
        }
        self.require_alive()
    }

    /// Steps that were queued and did not run leave every store in doubt, so any failure is final.
    fn submit(&self, pending: &mut Pending) -> Result<(), Error> {
        let submitted = self.guarded(0, || {
            if let Some(buffer) = &pending.parameter_buffer {
                self.0.queue.write_buffer(buffer, 0, &pending.parameters);
            }
            let mut encoder = self.0.device.create_command_encoder(&Default::default());
            let is_dispatch = |command: &Command| matches!(command, Command::Dispatch(..));
            for run in pending.commands.chunk_by(|a, b| is_dispatch(a) && is_dispatch(b)) {
                encode(&mut encoder, run);
            }
            self.0.queue.submit([encoder.finish()])
        });
        pending.commands.clear();
        pending.parameters.clear();
        pending.largest_work = pending.largest_work.max(std::mem::take(&mut pending.work));
        pending.staged = 0;
        pending.traffic.submissions += 1;
        let index = submitted.map_err(|error| self.0.failure.get_or_init(|| error).clone())?;
        // The host stays at most one submission ahead.
        std::mem::replace(&mut pending.in_flight, index)
            .map_or(Ok(()), |previous| self.wait(Some(previous)))
    }

    fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<(), Error> {
        let until = wgpu::PollType::Wait { submission_index, timeout: None };
        self.guarded(0, || self.0.device.poll(until))?.map(drop).map_err(|error| self.lose(error))
    }

    fn lose(&self, reason: impl ToString) -> Error {
        self.0.failure.get_or_init(|| Error::DeviceLost { reason: reason.to_string() }).clone()
    }
}

/// Encodes one transfer, or any number of dispatches as one pass.
fn encode(encoder: &mut wgpu::CommandEncoder, run: &[Command]) {
    match run {
        [Command::Clear(buffer, bytes)] => {
            encoder.clear_buffer(buffer, bytes.start, Some(bytes.end - bytes.start));
        }
        [Command::Copy(from, bytes, to, offset)] => {
            encoder.copy_buffer_to_buffer(from, bytes.start, to, *offset, bytes.end - bytes.start);
        }
        _ => {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            for command in run {
                let Command::Dispatch(pipeline, arguments, [x, y]) = command else { continue };
                pass.set_pipeline(&pipeline.raw);
                pass.set_bind_group(0, arguments, &[]);
                pass.dispatch_workgroups(*x, *y, 1);
            }
        }
    }
}

fn work_of(bytes: usize) -> u64 {
    (bytes as u64).div_ceil(BYTES_PER_UNIT)
}

fn wide(range: Range<usize>) -> Range<u64> {
    range.start as u64..range.end as u64
}
