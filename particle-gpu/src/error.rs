//! What can go wrong.

/// A device that is missing or has failed, bad input, or a limit that was reached.
///
/// Steps are queued, so what goes wrong in one is reported by the next call that reads from its
/// store. The store has then skipped all later steps, and still holds every particle.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No adapter answered, or it gave no device.
    #[error(
        "no GPU adapter was found ({reason}); install a Vulkan, Metal or DirectX 12 driver, or use \
         the CPU"
    )]
    NoAdapter {
        /// What wgpu said.
        reason: String,
    },
    /// The device has no double precision.
    #[error("the device on `{adapter}` has no f64; use f32, another adapter or the CPU")]
    NoDouble {
        /// The adapter's name.
        adapter: String,
    },
    /// The device's arithmetic is not what the kernels need.
    #[error("the device on `{adapter}` {fault}; use another precision or adapter, or the CPU")]
    BadArithmetic {
        /// The adapter's name.
        adapter: String,
        /// What it does.
        fault: &'static str,
    },
    /// The device, or its [memory limit](crate::Gpu::with_memory_limit), refused a buffer.
    #[error(
        "the GPU has no room for {bytes} more bytes beside the {in_use} in use; use fewer \
         particles or cells, or f32"
    )]
    OutOfMemory {
        /// The size of the buffer.
        bytes: u64,
        /// What the other buffers of this crate take.
        in_use: u64,
    },
    /// A step of collisions made more particles than a store has room for. It was not taken.
    #[error(
        "a step makes {births} particles of `{species}`, where there is room for {room}, so the \
         last {skipped} steps were not taken; reserve more or take shorter steps, and repeat them"
    )]
    TooManyBirths {
        /// The species that has no room.
        species: String,
        /// How many it was to gain.
        births: usize,
        /// How many it can gain in one step.
        room: usize,
        /// The calls of any stepper on the colliding store that did nothing, that one included.
        skipped: usize,
    },
    /// One particle needs more work in one step than a kernel may do.
    #[error("particle {id} {what} in one step, which is too much for the GPU; shorten the step")]
    StepTooLong {
        /// The lowest id at fault.
        id: u64,
        /// Which limit it passed.
        what: &'static str,
    },
    /// The device is gone, and with it whatever was not downloaded.
    #[error("the GPU was lost ({reason}); start again from the last download or checkpoint")]
    DeviceLost {
        /// What the driver said.
        reason: String,
    },
    /// Something that only the CPU can do.
    #[error("the GPU cannot do {what}; use the CPU")]
    Unsupported {
        /// What was asked for.
        what: &'static str,
    },
    /// Two things that must share a device do not.
    #[error(
        "the particles and the stepper are on different devices; load both with the same `Gpu`"
    )]
    DifferentDevices,
    /// wgpu or the driver refused a kernel or a command.
    #[error("the GPU refused a command: {message}")]
    Refused {
        /// What it said.
        message: String,
    },
    /// Bad input, or a bad particle.
    #[error(transparent)]
    Core(#[from] particle_core::Error),
    /// From collisions.
    #[error(transparent)]
    Collisions(#[from] particle_collisions::Error),
    /// From sinks.
    #[error(transparent)]
    Sinks(#[from] particle_sinks::Error),
}
