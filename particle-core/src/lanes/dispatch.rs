//! Picks the instruction set at run time.

use core::fmt;

use fearless_simd::Level;

use super::Lanes;
use crate::Real;

/// Work that is written once for every vector width. Mark `run` `#[inline(always)]`.
///
/// Plain loops inside `run` are compiled for the chosen instruction set too, so the compiler can
/// vectorise what [`Lanes`] does not cover, such as integer arithmetic.
pub trait Kernel<R: Real> {
    /// What the work returns.
    type Output;

    /// Does the work with vectors of type `L`.
    fn run<L: Lanes<Real = R>>(self) -> Self::Output;
}

/// A family of vector instructions. All of them give the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// One lane, on any processor.
    Scalar,
    /// 128 bits, on aarch64.
    Neon,
    /// 256 bits, on x86-64.
    Avx2,
    /// 512 bits, on x86-64 from Ice Lake and Zen 4.
    Avx512,
}

#[cfg(feature = "std")]
std::thread_local! {
    static CHOSEN: core::cell::Cell<Option<InstructionSet>> = const { core::cell::Cell::new(None) };
}

fn level() -> Level {
    Level::try_detect().unwrap_or(Level::baseline())
}

impl InstructionSet {
    /// From the narrowest to the widest.
    const ALL: [Self; 4] = [Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512];

    /// Those that this processor has, from the narrowest to the widest.
    pub fn available() -> impl DoubleEndedIterator<Item = Self> {
        Self::ALL.into_iter().filter(|set| set.present())
    }

    /// The one that kernels use on this thread: the one chosen for the thread, or else the one that
    /// the environment variable `PARTICLE_INSTRUCTION_SET` names, or else the widest.
    pub fn current() -> Self {
        #[cfg(feature = "std")]
        return CHOSEN.get().unwrap_or_else(Self::choose_for_new_thread);
        #[cfg(not(feature = "std"))]
        Self::widest()
    }

    /// The one that `PARTICLE_INSTRUCTION_SET` holds every thread to, if it is set and not empty.
    /// The names are `scalar`, `neon`, `avx2` and `avx512`. A process reads the variable once.
    ///
    /// An unknown name is an error, and so is a set that the processor lacks. A kernel cannot return
    /// that error, so it warns once on standard error and uses the widest set.
    #[cfg(feature = "std")]
    pub fn from_environment() -> Result<Option<Self>, crate::Error> {
        use std::sync::LazyLock;

        static HELD: LazyLock<Result<Option<InstructionSet>, crate::Error>> = LazyLock::new(|| {
            let value = std::env::var_os("PARTICLE_INSTRUCTION_SET").filter(|v| !v.is_empty());
            value.map(|value| InstructionSet::named(&value.to_string_lossy())).transpose()
        });
        HELD.clone()
    }

    /// Makes kernels on this thread use `self`, to compare speeds or results.
    ///
    /// Returns false, and changes nothing, if the processor lacks it.
    #[cfg(feature = "std")]
    pub fn use_on_this_thread(self) -> bool {
        if self.present() {
            CHOSEN.set(Some(self));
        }
        self.present()
    }

    #[cfg(feature = "std")]
    fn named(value: &str) -> Result<Self, crate::Error> {
        let is_named = |set: &Self| set.name().eq_ignore_ascii_case(value);
        Self::available().find(is_named).ok_or_else(|| {
            let is_known = Self::ALL.iter().any(is_named);
            let cause = if is_known { "this processor lacks" } else { "is no instruction set" };
            let choices = std::vec::Vec::from_iter(Self::available().map(Self::name)).join(", ");
            crate::Error::InstructionSet(std::format!(
                "PARTICLE_INSTRUCTION_SET is `{value}`, which {cause}; unset it, or choose from {choices}"
            ))
        })
    }

    #[cfg(feature = "std")]
    #[cold]
    fn choose_for_new_thread() -> Self {
        use std::io::Write;

        static WARNING: std::sync::Once = std::sync::Once::new();
        let widest = Self::widest();
        let held = Self::from_environment().unwrap_or_else(|error| {
            WARNING.call_once(|| {
                _ = writeln!(std::io::stderr(), "warning: {error}. The kernels use {widest}.");
            });
            None
        });
        let set = held.unwrap_or(widest);
        CHOSEN.set(Some(set));
        set
    }

    fn widest() -> Self {
        Self::available().next_back().unwrap_or(Self::Scalar)
    }

    fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Neon => "neon",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
        }
    }

    fn present(self) -> bool {
        match (self, level()) {
            (Self::Scalar, _) => true,
            #[cfg(target_arch = "x86_64")]
            (Self::Avx2, level) => level.as_avx2().is_some(),
            #[cfg(target_arch = "x86_64")]
            (Self::Avx512, level) => level.as_avx512().is_some(),
            #[cfg(target_arch = "aarch64")]
            (Self::Neon, level) => level.as_neon().is_some(),
            _ => false,
        }
    }
}

/// The name that `PARTICLE_INSTRUCTION_SET` takes.
impl fmt::Display for InstructionSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Runs `kernel` with the vectors of [`InstructionSet::current`].
#[inline]
pub fn dispatch<R: Real, K: Kernel<R>>(kernel: K) -> K::Output {
    match InstructionSet::current() {
        // SAFETY: `current` returns only instruction sets that are present.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx512 => unsafe { vectors::run::<R, fearless_simd::Avx512, K>(kernel) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        InstructionSet::Avx2 => unsafe { vectors::run::<R, fearless_simd::Avx2, K>(kernel) },
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        InstructionSet::Neon => unsafe { vectors::run::<R, fearless_simd::Neon, K>(kernel) },
        _ => run_scalar(kernel),
    }
}

#[inline(never)]
fn run_scalar<R: Real, K: Kernel<R>>(kernel: K) -> K::Output {
    kernel.run::<R>()
}

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vectors {
    use super::super::vector::{Present, Vector};
    use super::{Kernel, Real};

    /// # Safety
    /// The processor must have the instruction set `S`.
    #[inline(always)]
    pub(super) unsafe fn run<R: Real, S: Present, K: Kernel<R>>(kernel: K) -> K::Output {
        // SAFETY: the caller's promise.
        let simd = unsafe { S::assume() };
        simd.vectorize(
            #[inline(always)]
            || kernel.run::<Vector<R, S>>(),
        )
    }

    macro_rules! present {
        ($arch:literal, $set:ident) => {
            #[cfg(target_arch = $arch)]
            impl Present for fearless_simd::$set {
                #[inline(always)]
                unsafe fn assume() -> Self {
                    // SAFETY: the caller's promise. As a constant, the proof costs no call.
                    const { unsafe { Self::assume_supported() } }
                }
            }
        };
    }

    present!("x86_64", Avx2);
    present!("x86_64", Avx512);
    present!("aarch64", Neon);
}
