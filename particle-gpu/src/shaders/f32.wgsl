// Single precision. Every other file is written in terms of `real`.

alias real = f32;

const DOUBLE = false;
const EPSILON: real = 1.1920928955078125e-7;
const SMALLEST_NORMAL: real = 1.1754943508222875e-38;
// Brings every finite number within the range of `f32`.
const INTO_SINGLE: real = 1.0;
// The bits of the highest power of two, once it is there.
const HIGHEST_POWER_BITS = 0x7f000000u;
// Below this, a squared distance counts as zero.
const SMALLEST_SQUARE: real = 1e-24;

// The nearest whole number; a tie goes to the even one.
fn nearest(x: real) -> real {
    return round(x);
}

// x times 2^n, where 2^n itself may not fit. A compiler is free to reorder a product of two factors,
// and then that overflows. Some work `ldexp` out as a product too, so it takes three steps.
fn scaled(x: real, n: i32) -> real {
    return ldexp(ldexp(ldexp(x, n / 3), n / 3), n - 2 * (n / 3));
}

// A positive normal number as a fraction from about 1/2 to below 1, and a power of two.
fn split(x: real) -> Split {
    return Split(frexp(x).fract, frexp(x).exp);
}
