//! Rows of 16 bytes as the lanes of AVX2 registers.
//!
//! Two rows that are half a register apart are loaded into the halves of one, and no shuffle
//! crosses the middle. That takes a third of the operations that the compiler finds by itself.

#![cfg(target_arch = "x86_64")]

use core::arch::x86_64::{
    __m256, __m256d, _mm256_loadu2_m128, _mm256_loadu2_m128d, _mm256_shuffle_ps,
    _mm256_unpackhi_pd, _mm256_unpackhi_ps, _mm256_unpacklo_pd, _mm256_unpacklo_ps,
};

/// The two columns of four rows.
///
/// # Safety
/// The processor must have AVX2.
#[inline(always)]
pub(super) unsafe fn pairs<'a>(row: impl Fn(usize) -> &'a [f64; 2]) -> [__m256d; 2] {
    // SAFETY: the caller's promise, and each load reads two whole rows.
    unsafe {
        let even = _mm256_loadu2_m128d(row(2).as_ptr(), row(0).as_ptr());
        let odd = _mm256_loadu2_m128d(row(3).as_ptr(), row(1).as_ptr());
        [_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd)]
    }
}

/// The four columns of eight rows.
///
/// # Safety
/// The processor must have AVX2.
#[inline(always)]
pub(super) unsafe fn fours<'a>(row: impl Fn(usize) -> &'a [f32; 4]) -> [__m256; 4] {
    // SAFETY: the caller's promise, and each load reads two whole rows.
    unsafe {
        let a = _mm256_loadu2_m128(row(4).as_ptr(), row(0).as_ptr());
        let b = _mm256_loadu2_m128(row(5).as_ptr(), row(1).as_ptr());
        let c = _mm256_loadu2_m128(row(6).as_ptr(), row(2).as_ptr());
        let d = _mm256_loadu2_m128(row(7).as_ptr(), row(3).as_ptr());
        let front = [_mm256_unpacklo_ps(a, b), _mm256_unpacklo_ps(c, d)];
        let back = [_mm256_unpackhi_ps(a, b), _mm256_unpackhi_ps(c, d)];
        [
            _mm256_shuffle_ps::<0x44>(front[0], front[1]),
            _mm256_shuffle_ps::<0xee>(front[0], front[1]),
            _mm256_shuffle_ps::<0x44>(back[0], back[1]),
            _mm256_shuffle_ps::<0xee>(back[0], back[1]),
        ]
    }
}
