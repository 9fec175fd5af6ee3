// Double precision: the same names as in f32.wgsl, where they are explained.

enable wgpu_f64;

alias real = f64;

const DOUBLE = true;
const EPSILON: real = 2.220446049250313e-16;
const SMALLEST_NORMAL: real = 2.2250738585072014e-308;
const INTO_SINGLE: real = 0x1p-897;
const HIGHEST_POWER_BITS = 0x7e800000u;
const SMALLEST_SQUARE: real = 1e-200;

// Without AVX-512, lavapipe's `round` leaves an `f64` above 2^24 as it is. Its `floor` is right.
fn nearest(x: real) -> real {
    let below = floor(x);
    let is_odd = below != 2.0 * floor(0.5 * below);
    return below + select(ZERO, ONE, x - below > 0.5 || (x - below == 0.5 && is_odd));
}

// `ldexp` of an `f64` would need 64-bit integers. The count of a loop keeps its factors apart.
fn scaled(x: real, n: i32) -> real {
    var product = x;
    for (var left = n; left != 0; left -= clamp(left, -120, 120)) {
        product *= power_of_two(clamp(left, -120, 120));
    }
    return product;
}

// `frexp` of an `f64` would need 64-bit integers, so the number is first scaled to fit an `f32`.
fn split(x: real) -> Split {
    var parts = scaled_down(scaled_down(Split(x, 0), 0x1p512, 0x1p-512, 512), 0x1p256, 0x1p-256, 256);
    parts = scaled_down(scaled_down(parts, 0x1p128, 0x1p-128, 128), 0x1p64, 0x1p-64, 64);
    let rest = frexp(f32(parts.fraction)).exp;
    return Split(parts.fraction * power_of_two(-rest), parts.exponent + rest);
}

fn scaled_down(parts: Split, large: real, small: real, bits: i32) -> Split {
    let direction = i32(parts.fraction >= large) - i32(parts.fraction < small);
    let factor = select(select(ONE, small, direction > 0), large, direction < 0);
    return Split(parts.fraction * factor, parts.exponent + direction * bits);
}
