use particle_core::lanes::{Interleaved, Kernel, MAX_WIDTH, dispatch, inverse_root};
use particle_core::random::Key;
use particle_core::testing::assert_same_bits;
use particle_core::{Lanes, Mask, Real, parallel};

/// Numbers of every size and sign, and the special values.
fn samples<R: Real>() -> Vec<R> {
    let mut stream = Key::new(1).stream(0);
    let special =
        [0.0, -0.0, 1.0, 0.5, 2.5, -0.5, 1e-42, 1e-310, 88.5, 709.5, -103.0, -745.0, 1e30];
    let mut values: Vec<R> = special.into_iter().map(R::of).collect();
    values.extend([R::INFINITY, -R::INFINITY, R::of(f64::NAN)]);
    for scale in [1e-20, 1e-5, 0.3, 1.0, 5.0, 50.0, 300.0, 1e20] {
        values.extend((0..4096).map(|_| R::of(scale * stream.normal::<f64>())));
    }
    values
}

/// The error in ulp of the larger of `exact` and `floor`.
fn ulps<R: Real>(found: R, exact: f64, floor: f64) -> f64 {
    let rounded = R::of(exact);
    if !rounded.is_finite() {
        let same = found == rounded || (found.to_f64().is_nan() && exact.is_nan());
        return if same { 0.0 } else { f64::INFINITY };
    }
    let size = R::of(exact.abs().max(floor));
    (found.to_f64() - exact).abs() / (size.next_up() - size).to_f64()
}

fn elementary_functions<R: Real>() {
    for x in samples::<R>() {
        let wide = x.to_f64();
        // The documented bounds.
        assert!(ulps(x.exp(), libm::exp(wide), 0.0) <= 2.0, "exp {x}");
        assert!(ulps(x.exp_m1(), libm::expm1(wide), 0.0) <= 3.0, "exp_m1 {x}");
        assert!(ulps(x.ln(), libm::log(wide), 0.0) <= 2.0, "ln {x}");
        // The reference rounds its own argument, which is worth one more ulp.
        let angle = (wide - wide.round()) * std::f64::consts::TAU;
        let (sin, cos) = x.sin_cos_turns();
        assert!(ulps(sin, libm::sin(angle), 1.0) <= 3.0, "sin {x}");
        assert!(ulps(cos, libm::cos(angle), 1.0) <= 3.0, "cos {x}");
    }
}

#[test]
fn elementary_functions_match_libm() {
    elementary_functions::<f32>();
    elementary_functions::<f64>();
}

struct Everything<'a, R>(&'a [R]);

impl<R: Real> Kernel<R> for Everything<'_, R> {
    type Output = Vec<u64>;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> Vec<u64> {
        let mut bits = Vec::new();
        let table = &self.0[16..116];
        for values in self.0.chunks_exact(L::WIDTH) {
            let x = L::load(values);
            let index = (x.abs() * L::of(30.0)).floor().min(L::of(120.0));
            let (sin, cos) = x.sin_cos_turns();
            let [a, b, c, d] = L::gather_four(table, index);
            let (low, high) = (x.min(cos), x.max(L::of(-0.0)));
            let rounded = x.round_ties_even().copysign(L::gather(table, index));
            let mut indices = [0; MAX_WIDTH];
            index.store_indices(&mut indices);
            let pairs = table.as_chunks().0;
            let [e, f] = L::from_pairs(|lane| &pairs[indices[lane] as usize % pairs.len()]);
            let results =
                [x.exp(), x.exp_m1(), x.ln(), x.sqrt(), sin, low, high, rounded, a, b, c, d, e, f];
            let negative: Vec<usize> = x.less(L::of(0.0)).lanes().collect();
            for (lane, &index) in indices.iter().enumerate().take(L::WIDTH) {
                bits.extend([u64::from(index), u64::from(negative.contains(&lane))]);
                for result in results {
                    let value = result.lane(lane).to_f64();
                    bits.push(if value.is_nan() { 1 } else { value.to_bits() });
                }
            }
        }
        bits
    }
}

#[test]
fn every_operation_gives_the_same_bits_at_every_width() {
    let (single, double) = (samples::<f32>(), samples::<f64>());
    assert_same_bits(|| (dispatch(Everything(&single)), dispatch(Everything(&double))));
    assert_same_bits(|| dispatch(Interleaved(Everything(&double))));
}

#[test]
fn gathers_stop_at_the_end_of_the_table() {
    let table = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0];
    assert_eq!([f64::gather(&table, 2.0), f64::gather(&table, 9.0)], [2.0, 5.0]);
    assert_eq!(f64::gather_four(&table, 1.0), [1.0, 2.0, 3.0, 4.0]);
    assert_eq!(f64::gather_four(&table, 9.0), [2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn chunks_combine_in_one_tree_on_any_number_of_threads() {
    let tree = assert_same_bits(|| {
        parallel::map_reduce(0..9, 2, |chunk| format!("{chunk:?}"), |a, b| format!("({a} {b})"))
    });
    assert_eq!(tree, "((0..2 2..4) (4..6 (6..8 8..9)))");
}

#[test]
fn the_inverse_cubed_root_is_within_its_bound_at_every_exponent() {
    let mut stream = Key::new(1).stream(0);
    for exponent in -664..664 {
        for sample in 0..200 {
            let fraction = stream.uniform::<f64>() + 1e-10 * stream.uniform::<f64>();
            let mantissa = [1.0, 2.0_f64.next_down()].get(sample).copied();
            let x = libm::scalbn(mantissa.unwrap_or(1.0 + fraction), exponent);
            let found = inverse_root::cubed(x, inverse_root::estimate(x));
            // x^(3/2) as the sum of two numbers, from the exact remainders of fused operations.
            let root = x.sqrt();
            let cube = x * root;
            let rest = libm::fma(x, root, -cube) + 0.5 * root * libm::fma(-root, root, x);
            let error = libm::fma(found, cube, -1.0) + found * rest;
            assert!(error.abs() <= 3.0 * f64::EPSILON, "{x:e} is off by {error:e}");
        }
    }
}
