//! Energy bins of nearly constant relative width, found from a number's bits.

use particle_core::Lanes;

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
    pub(crate) const fn bits(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    /// The number of the bin in each lane. Energies from [`TOP`] up are in the last bin.
    #[inline(always)]
    pub(crate) fn locate<L: Lanes>(self, energy: L) -> L {
        let (exponent, mantissa) = energy.max(L::of(BOTTOM)).split_exponent();
        let per_octave = L::of(self.0 as f64);
        let octaves = exponent - L::of(f64::from(EXPONENTS.0 + 1));
        (octaves * per_octave + (mantissa * per_octave).floor())
            .min(L::of(self.count() as f64 - 1.0))
    }

    /// [`locate`](Self::locate) for one number.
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
