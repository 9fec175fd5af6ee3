//! The host's side of `books.wgsl` and `fixed_point.wgsl`: counts, faults and exact sums.

use std::ops::Range;

use particle_core::{ExactSum, Real, Vec3};

use crate::device::{
    Array, Atomic, Buffer, Precision, Program, Rest, Wgsl, shader, wgsl_enum, wgsl_struct,
};
use crate::{Error, Gpu};

/// The sums of one account, as the three columns of a WGSL `Totals`.
pub(crate) type Account = [Vec3<f64>; 3];

/// The sums of an account, and the place of the energy among them.
const TOTALS: usize = 9;
const ENERGY_SUM: usize = 2;
/// The 32-bit digits of a number that spans every exponent, with room for carries.
const SINGLE_DIGITS: usize = 13;
const DOUBLE_DIGITS: usize = 69;
const LOWEST_SINGLE_EXPONENT: i32 = f32::MIN_EXP;
const LOWEST_DOUBLE_EXPONENT: i32 = f64::MIN_EXP;
const EXPONENTS: usize = 6;
/// The most whole numbers that a workgroup gathers in its own memory.
const MOST_TALLIES: usize = 512;

shader!(pub(crate) static FIXED_POINT = "fixed_point" {});
shader!(pub(crate) static TALLIES = "tallies" { uses: [FIXED_POINT], options: [TALLIES = MOST_TALLIES], });
shader!(pub(crate) static BOOKS = "books" {
    types: [Fault, Head],
    constants: [
        TOTALS, ENERGY_SUM, SINGLE_DIGITS, DOUBLE_DIGITS, LOWEST_SINGLE_EXPONENT, LOWEST_DOUBLE_EXPONENT,
    ],
});

wgsl_enum! {
    /// What a kernel can report of a particle, or of a step.
    pub(crate) enum Fault {
        NotFinite,
        Outside,
        TooManyContacts,
        TooManyCrossings,
        TooManyTrials,
        TooLargeFamily,
        TooFast,
        BoundExceeded,
        NoRoom,
        NoRoomForIons,
        IdOverflow,
        Unstable,
    }
}

wgsl_struct! {
    /// The start of the books, which the sums follow.
    #[derive(Default)]
    pub(crate) struct Head {
        pub(crate) count: Atomic,
        next_id: Array<Atomic, 2>,
        /// The ticket of the pass that found a fault. All later passes do nothing.
        pub(crate) halted: Atomic,
        /// For each kind of fault, the complement of the lowest index that has it.
        faults: Array<Atomic, { Fault::ALL.len() }>,
        /// Whether this step has marked any particle, and how many leave, are born, and are made for
        /// other stores.
        marked: Atomic,
        pub(crate) gone: Atomic,
        born: Atomic,
        pub(crate) made: Atomic,
        /// For scales: the highest exponents that were met, counted from the lowest but one.
        exponents: Array<Atomic, EXPONENTS>,
        sums: Rest<Atomic>,
    }
}

impl Head {
    /// That of a store with nothing pending.
    pub(crate) fn of(count: usize, next_id: u64) -> Self {
        let next_id = Array(bytemuck::cast::<u64, [u32; 2]>(next_id).map(Atomic));
        Self { count: Atomic(count as u32), next_id, ..Self::default() }
    }

    pub(crate) fn next_id(&self) -> u64 {
        bytemuck::cast(self.next_id.0.map(|word| word.0))
    }

    /// The first kind of fault that was reported, and the lowest index that has it.
    pub(crate) fn fault(&self) -> Option<(Fault, usize)> {
        let kind = self.faults.0.iter().position(|index| index.0 != 0)?;
        Some((Fault::ALL[kind], !self.faults.0[kind].0 as usize))
    }

    /// The exponent of a power of two above all that was noted in a slot, if anything was.
    pub(crate) fn exponent<R: Real>(&self, slot: usize) -> Option<i32> {
        let noted = self.exponents.0[slot].0 as i32;
        (noted > 0).then(|| noted - 1 + lowest_exponent::<R>())
    }

    /// It holds no `real`, so either precision serves.
    fn bytes() -> usize {
        Self::size(Precision::Single)
    }
}

#[derive(Debug)]
pub(crate) struct Books {
    pub(crate) buffer: Buffer,
    /// The digits of each half of a sum, and the exponent of the first.
    digits: usize,
    lowest: i32,
}

impl Books {
    pub(crate) fn new<R: Real>(gpu: &Gpu, accounts: usize) -> Result<Self, Error> {
        let digits = if size_of::<R>() == 4 { SINGLE_DIGITS } else { DOUBLE_DIGITS };
        let buffer = gpu.zeroed(start_of(accounts, digits))?;
        Ok(Self { buffer, digits, lowest: lowest_exponent::<R>() - 64 })
    }

    pub(crate) fn head(&self, gpu: &Gpu) -> Result<Head, Error> {
        Ok(gpu.read_values::<f32, Head>(&self.buffer, 1)?[0])
    }

    pub(crate) fn set_head(&self, gpu: &Gpu, head: &Head) -> Result<(), Error> {
        gpu.write_values::<f32>(&self.buffer, &[*head])
    }

    pub(crate) fn clear_exponents(&self, gpu: &Gpu) {
        gpu.clear(&self.buffer, Head::bytes() - 4 * EXPONENTS..Head::bytes());
    }

    /// The balances of some accounts, which are left empty.
    pub(crate) fn take(&self, gpu: &Gpu, accounts: Range<usize>) -> Result<Vec<Account>, Error> {
        let bytes = start_of(accounts.start, self.digits)..start_of(accounts.end, self.digits);
        let mut words = vec![0_u32; bytes.len() / 4];
        gpu.read(&self.buffer, bytes.start, bytemuck::cast_slice_mut(&mut words))?;
        gpu.clear(&self.buffer, bytes);
        let sums: Vec<f64> = words.chunks(2 * self.digits + 1).map(|sum| self.value(sum)).collect();
        Ok(bytemuck::cast_slice(&sums).to_vec())
    }

    /// The energy of one account, which is left zero.
    #[cfg(feature = "fields")]
    pub(crate) fn take_energy(&self, gpu: &Gpu, account: usize) -> Result<f64, Error> {
        let mut words = vec![0_u32; 2 * self.digits + 1];
        let start = start_of(account, self.digits) + ENERGY_SUM * size_of_val(&words[..]);
        gpu.read(&self.buffer, start, bytemuck::cast_slice_mut(&mut words))?;
        gpu.clear(&self.buffer, start..start + size_of_val(&words[..]));
        Ok(self.value(&words))
    }

    /// A flag for terms that were not finite, and the digits of the positive and the negative ones.
    fn value(&self, words: &[u32]) -> f64 {
        let mut sum = ExactSum::ZERO;
        for (digits, sign) in words[1..].chunks(self.digits).zip([1.0, -1.0]) {
            for (k, &digit) in digits.iter().enumerate().filter(|&(_, &digit)| digit != 0) {
                sum.add(libm::scalbn(sign * f64::from(digit), self.lowest + 32 * k as i32));
            }
        }
        if words[0] == 0 { sum.value() } else { f64::NAN }
    }
}

fn start_of(account: usize, digits: usize) -> usize {
    Head::bytes() + 4 * account * TOTALS * (2 * digits + 1)
}

fn lowest_exponent<R: Real>() -> i32 {
    if size_of::<R>() == 4 { LOWEST_SINGLE_EXPONENT } else { LOWEST_DOUBLE_EXPONENT }
}

/// A program that uses `tallies.wgsl` for the first so many whole numbers.
pub(crate) fn with_tallies(program: Program, count: usize) -> Program {
    program.option("TALLIES", count.min(MOST_TALLIES))
}

/// The first `count` sums of whole numbers in a buffer.
pub(crate) fn wholes(gpu: &Gpu, buffer: &Buffer, count: usize) -> Result<Vec<i64>, Error> {
    let mut sums = vec![0; count];
    gpu.read(buffer, 0, bytemuck::cast_slice_mut(&mut sums)).map(|()| sums)
}

/// A scale on which terms become whole numbers whose sum fits 64 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Scale {
    /// No term reaches 2 to this power.
    exponent: i32,
    /// The bits of a term.
    bits: i32,
}

impl Scale {
    /// The finest for so many terms, each with shares that may add up to twice its size.
    pub(crate) fn new<R: Real>(exponent: i32, terms: usize) -> Self {
        let for_sum = (2 * terms as u64).leading_zeros() as i32 - 1;
        Self { exponent: exponent.max(lowest_exponent::<R>() + 2), bits: for_sum.min(50) }
    }

    /// The power of two that makes a term a number of quanta, for `scaled` in a kernel.
    pub(crate) fn shift(&self) -> i32 {
        self.bits - self.exponent
    }

    pub(crate) fn quantum(&self) -> f64 {
        libm::scalbn(1.0, self.exponent - self.bits)
    }
}
