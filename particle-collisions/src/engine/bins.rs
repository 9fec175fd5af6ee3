//! Energy bins of nearly constant relative width, found from a number's bits.

use particle_core::{Lanes, Real};

/// The binary exponents of the lowest and highest energies in eV: from 60 neV to 1.07 GeV.
pub(crate) const EXPONENTS: (i32, i32) = (-24, 30);

/// Where the tables end, in eV.
pub(crate) const TOP: f64 = (1u64 << EXPONENTS.1) as f64;
const BOTTOM: f64 = 1.0 / (1u64 << -EXPONENTS.0) as f64;

/// Each factor of two in energy is cut into this many equal bins. The first reaches down to zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bins(usize);

/// For cross sections and energy distributions: at most 0.8% wide.
pub(crate) const FINE: Bins = Bins(128);
/// For frequency bounds.
pub(crate) const BANDS: Bins = Bins(16);

impl Bins {
    #[inline(always)]
    pub(crate) const fn count(self) -> usize {
        self.0 * (EXPONENTS.1 - EXPONENTS.0) as usize
    }

    /// The bits of a mantissa that tell its bin.
    #[inline(always)]
    pub(crate) const fn bits(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    /// [`index`](Self::index) for an energy that is not negative. A plain loop over it becomes
    /// vector code.
    #[inline(always)]
    pub(crate) fn locate<R: Real>(self, energy: R) -> u32 {
        // The word that holds the exponent, the fraction's bits in it, and the exponent's bias.
        let (word, fraction, bias) = match size_of::<R>() {
            4 => (bytemuck::cast::<R, u32>(energy), 23, 127),
            _ => ((bytemuck::cast::<R, u64>(energy) >> 32) as u32, 20, 1023),
        };
        let first = (bias + EXPONENTS.0) << self.bits();
        let bin = (word >> (fraction - self.bits())) as i32 - first;
        bin.clamp(0, self.count() as i32 - 1) as u32
    }

    /// The number of an energy's bin. Energies from [`TOP`] up are in the last.
    #[inline]
    pub(crate) fn index(self, energy: f64) -> usize {
        let above = Lanes::max(energy, BOTTOM).to_bits() - BOTTOM.to_bits();
        ((above >> (52 - self.0.trailing_zeros())) as usize).min(self.count() - 1)
    }

    /// The lowest energy of a bin.
    pub(crate) fn edge(self, bin: usize) -> f64 {
        let above = (bin as u64) << (52 - self.0.trailing_zeros());
        if bin == 0 { 0.0 } else { f64::from_bits(BOTTOM.to_bits() + above) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_energy_is_located_between_the_edges_of_its_bin() {
        for bins in [FINE, BANDS] {
            let last = bins.count() as u32 - 1;
            for bin in 1..=last {
                let edge = bins.edge(bin as usize);
                let single = edge as f32;
                assert_eq!([edge.next_down(), edge].map(|e| bins.locate(e)), [bin - 1, bin]);
                assert_eq!([single.next_down(), single].map(|e| bins.locate(e)), [bin - 1, bin]);
            }
            assert_eq!([0.0, TOP, f64::INFINITY].map(|e| bins.locate(e)), [0, last, last]);
        }
    }
}
