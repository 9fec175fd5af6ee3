//! Random numbers in `f32` for all the slots at once.
//!
//! They are drawn for blocks of slots that are as wide as the widest vector, so the vector width
//! changes none of them. Inside a kernel the plain loops become vector code. Each is a short chain
//! of operations, of which the processor can overlap many.

use core::f32::consts::{FRAC_1_SQRT_2, LN_2};

use particle_core::Lanes;
use particle_core::lanes::MAX_WIDTH;
use particle_core::random::{Key, StreamBatch};

/// The members that fly together.
pub(super) const SLOTS: usize = 64;
/// The random streams, each of which serves one slot of a block.
pub(super) const STREAMS: usize = MAX_WIDTH;
const BLOCKS: usize = SLOTS / STREAMS;

/// 2⁻³¹, which brings a signed word between −1 and 1.
const PER_WORD: f32 = 1.0 / (1_u32 << 31) as f32;

/// sin(πx/2)/x and cos(πx/2) in powers of x², interpolated at the Chebyshev points of x² from 0
/// to 1. Both are good to 1.1 × 10⁻⁷ there.
const SIN: [f32; 5] =
    [core::f32::consts::FRAC_PI_2, -0.645_963_8, 0.079_689_92, -4.674_143_6e-3, 1.516_717e-4];
const COS: [f32; 5] = [0.999_999_94, -1.233_698_2, 0.253_650_67, -0.020_810_515, 8.581_345e-4];

type Block<T> = [T; STREAMS];

#[repr(C, align(64))]
pub(super) struct Variates {
    /// Exponential with mean 1.
    pub(super) wait: [f32; SLOTS],
    /// Uniform between 0 and 1.
    pub(super) choice: [f32; SLOTS],
    /// An isotropic unit vector.
    pub(super) direction: [[f32; SLOTS]; 3],
    /// The molecule's velocity over its thermal speed. Zero, and not drawn, in a gas at rest.
    pub(super) molecule: [[f32; SLOTS]; 3],
    source: Source,
}

#[repr(C, align(64))]
struct Source {
    streams: StreamBatch<STREAMS>,
    words: [Block<u32>; BLOCKS],
    scratch: [Block<f32>; BLOCKS],
}

impl Variates {
    pub(super) fn new(key: Key) -> Self {
        let zeros = [0.0; SLOTS];
        let source = Source {
            streams: StreamBatch::new(key, |stream| stream as u64),
            words: [[0; STREAMS]; BLOCKS],
            scratch: [[0.0; STREAMS]; BLOCKS],
        };
        Self { wait: zeros, choice: zeros, direction: [zeros; 3], molecule: [zeros; 3], source }
    }

    /// Draws the numbers of the first `count` slots.
    #[inline(always)]
    pub(super) fn draw(&mut self, count: usize, is_warm: bool) {
        let Self { wait, choice, direction, molecule, source } = self;
        let used = count.div_ceil(STREAMS).min(BLOCKS);
        source.exponential(blocks(wait, used));
        source.map(blocks(choice, used), uniform);

        let [x, y, z] = direction;
        source.map(blocks(z, used), signed_uniform);
        for (squares, heights) in blocks(x, used).iter_mut().zip(blocks(z, used)) {
            for (square, z) in squares.iter_mut().zip(heights) {
                *square = 0.5 - 0.5 * *z * *z;
            }
        }
        source.on_circle(blocks(x, used), blocks(y, used));

        if is_warm {
            // Box and Muller (1958). For z, each pair serves a slot in either half.
            let [x, y, z] = molecule;
            source.exponential(blocks(x, used));
            source.on_circle(blocks(x, used), blocks(y, used));
            let (low, high) = z.split_at_mut(SLOTS / 2);
            let used = used.min(BLOCKS / 2);
            source.exponential(blocks(low, used));
            source.on_circle(blocks(low, used), blocks(high, used));
        }
    }
}

#[inline(always)]
fn blocks(values: &mut [f32], count: usize) -> &mut [Block<f32>] {
    &mut values.as_chunks_mut().0[..count]
}

impl Source {
    #[inline(always)]
    fn draw_words(&mut self, blocks: usize) {
        let mut streams = self.streams.clone();
        for words in &mut self.words[..blocks] {
            streams.words(words);
        }
        self.streams = streams;
    }

    #[inline(always)]
    fn map(&mut self, values: &mut [Block<f32>], of_word: fn(u32) -> f32) {
        self.draw_words(values.len());
        for (values, words) in values.iter_mut().zip(&self.words) {
            for lane in 0..STREAMS {
                values[lane] = of_word(words[lane]);
            }
        }
    }

    /// −ln u, for u at the midpoint of one of 2³⁰ equal parts of (0, 1).
    #[inline(always)]
    fn exponential(&mut self, values: &mut [Block<f32>]) {
        self.draw_words(values.len());
        for ((values, ratios), words) in values.iter_mut().zip(&mut self.scratch).zip(&self.words) {
            for lane in 0..STREAMS {
                (values[lane], ratios[lane]) = split_logarithm(words[lane]);
            }
        }
        for (values, ratios) in values.iter_mut().zip(&self.scratch) {
            for lane in 0..STREAMS {
                values[lane] += twice_artanh(ratios[lane]);
            }
        }
    }

    /// Points that are uniform on circles. At first `x` holds half the square of each radius.
    #[inline(always)]
    fn on_circle(&mut self, x: &mut [Block<f32>], y: &mut [Block<f32>]) {
        self.draw_words(x.len());
        for ((x, y), words) in x.iter_mut().zip(y).zip(&self.words) {
            for lane in 0..STREAMS {
                let radius = Lanes::sqrt(x[lane] + x[lane]);
                let (cos, sin) = on_unit_circle(words[lane]);
                x[lane] = radius * cos;
                y[lane] = radius * sin;
            }
        }
    }
}

/// The midpoint of one of 2²³ equal parts of (0, 1).
#[inline(always)]
fn uniform(word: u32) -> f32 {
    f32::from_bits(word >> 9 | 1.0_f32.to_bits()) - (1.0 - 0.5 * f32::EPSILON)
}

#[inline(always)]
fn signed_uniform(word: u32) -> f32 {
    word as i32 as f32 * PER_WORD
}

/// `(a, s)` with −ln u = a + 2 artanh s and |s| < 0.172, for the uniform number u of a word.
#[inline(always)]
fn split_logarithm(word: u32) -> (f32, f32) {
    // u = 2^n m, with m from 1/√2 to √2.
    let lowest = FRAC_1_SQRT_2.to_bits() as i32;
    let above = ((word >> 1 | 1) as i32 as f32).to_bits() as i32 - (lowest + (31 << 23));
    let n = (above >> 23) as f32;
    let m = f32::from_bits(((above & ((1 << 23) - 1)) + lowest) as u32);
    (-LN_2 * n, (1.0 - m) / (1.0 + m))
}

/// The next term of the series is below 3 × 10⁻⁸.
#[inline(always)]
fn twice_artanh(s: f32) -> f32 {
    let square = s * s;
    s * (2.0 + square * (2.0 / 3.0)) + s * (square * square) * (2.0 / 5.0 + square * (2.0 / 7.0))
}

/// The word gives an angle on half of the circle, and its lowest bit picks the half.
#[inline(always)]
fn on_unit_circle(word: u32) -> (f32, f32) {
    let x = signed_uniform(word);
    let cos = polynomial(COS, x * x);
    (f32::from_bits(cos.to_bits() ^ word << 31), x * polynomial(SIN, x * x))
}

#[inline(always)]
fn polynomial([a, b, c, d, e]: [f32; 5], x: f32) -> f32 {
    let square = x * x;
    (a + b * x) + square * ((c + d * x) + e * square)
}

#[cfg(test)]
mod tests {
    use core::f64::consts::FRAC_PI_2;

    use super::*;

    #[test]
    fn logarithms_and_points_on_the_circle_are_good_to_rounding() {
        let key = Key::new(1);
        let words = (0..100_000).map(|k| key.bits(k) as u32 >> (k % 32));
        for word in words.chain([0, u32::MAX, 1 << 31, (1 << 31) - 1]) {
            let exact = -libm::log(f64::from(word >> 1 | 1) * f64::from(PER_WORD));
            let (whole, ratio) = split_logarithm(word);
            let found = f64::from(whole + twice_artanh(ratio));
            // A few roundings of `f32`, of the number itself or of 1.
            assert!(found >= 0.0 && (found - exact).abs() < 2e-7 * exact.max(1.0), "{word}");

            let angle = FRAC_PI_2 * f64::from(word as i32) * f64::from(PER_WORD);
            let half = if word % 2 == 0 { 1.0 } else { -1.0 };
            let (cos, sin) = on_unit_circle(word);
            assert!((f64::from(cos) - half * libm::cos(angle)).abs() < 4e-7, "{word}");
            assert!((f64::from(sin) - libm::sin(angle)).abs() < 4e-7, "{word}");
        }
    }

    #[test]
    fn the_numbers_of_two_slots_have_their_moments_and_are_independent() {
        const DRAWS: usize = 40_000;
        let mut variates = Variates::new(Key::new(1));
        let mut products = [[0.0; 16]; 16];
        for _ in 0..DRAWS {
            variates.draw(SLOTS, true);
            // Each with mean 0 and variance 1. The two slots share a pair of normal numbers.
            let standard = |slot: usize| {
                let [x, y, z] = variates.direction.map(|axis| axis[slot] * Lanes::sqrt(3.0));
                let [u, v, w] = variates.molecule.map(|axis| axis[slot]);
                let choice = (variates.choice[slot] - 0.5) * Lanes::sqrt(12.0);
                [variates.wait[slot] - 1.0, choice, x, y, z, u, v, w].map(f64::from)
            };
            let numbers = [standard(3), standard(3 + SLOTS / 2)];
            for (row, a) in products.iter_mut().zip(numbers.as_flattened()) {
                row.iter_mut().zip(numbers.as_flattened()).for_each(|(sum, b)| *sum += a * b);
            }
        }
        for (i, j) in (0..16).flat_map(|i| (0..16).map(move |j| (i, j))) {
            // Five standard errors. A square's variance is at most 8, which is the exponential's.
            let (expected, variance) = if i == j { (1.0, 8.0) } else { (0.0, 1.0) };
            let error = products[i][j] / DRAWS as f64 - expected;
            assert!(error.abs() < 5.0 * libm::sqrt(variance / DRAWS as f64), "{i}, {j}: {error}");
        }
    }
}
