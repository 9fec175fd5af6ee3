//! Negative powers of a square root in `f64`, without the processor's divider.
//!
//! A kernel whose square roots and divisions keep the divider busy can give a share of them to the
//! multipliers. The two halves are apart so that it can do other work in between. They serve the
//! family's crates, and are no part of the API.

use super::Lanes;

/// k / √x within 5e-7, where k⁷ = 15/8, for x from 1e-200 to 1e200 and in `f64` only.
///
/// Halving the representation halves the exponent, which gives a y with x y² from 0.692 to 0.781.
/// The cubic is the minimax one for k / √t on that range, among those that lead with -t³.
#[inline(always)]
pub fn estimate<L: Lanes>(x: L) -> L {
    let y = L::of(f64::from_bits(0x5fe3_1400_0000_0000)).bit_sub(x.bit_half());
    let t = x * y * y;
    let offset = t - L::of(0.616_613_987_315_606_8);
    let linear = y * (L::of(1.859_858_316_146_913_8) - t);
    linear * (offset * offset + L::of(1.120_364_578_408_421_7))
}

/// x^(-3/2) within three times the precision's epsilon, from the [`estimate`] y for x.
///
/// It is y³ t^(-3/2) with t = x y², and the Taylor series of that power about k² ends at the square.
/// The choice of k makes the square's coefficient 1, which saves a multiplication.
#[inline(always)]
pub fn cubed<L: Lanes>(x: L, y: L) -> L {
    let y2 = y * y;
    let offset = x * y2 - L::of(1.675_438_145_948_688_2);
    y2 * y * (offset * offset + L::of(0.534_684_377_314_281_5))
}
