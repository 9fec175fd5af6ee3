//! What a device's arithmetic is worth.
//!
//! WGSL lets a quotient be off by 2.5 units in the last place, and leaves the result of an overflow
//! open. Vulkan promises no more for `f64` than for `f32`. So each device is measured before its
//! first use in a precision.

use particle_core::Real;
use particle_core::random::Key;

use super::{GROUP, Gpu, Precision, Program, Work, shader, wgsl_struct};
use crate::Error;

/// WGSL allows a root 4.5 units, as one over an inverse root.
const LARGEST_ERROR: f64 = 8.0;

shader!(static ARITHMETIC = "arithmetic" { types: [ArithmeticTrial], });

wgsl_struct! {
    #[derive(Default)]
    struct ArithmeticTrial {
        /// Their sum, product and quotient, and the root of the first.
        results: [f64; 4],
        first: f64,
        second: f64,
        /// A finite number whose product with the first is not.
        large: f64,
        overflow_is_seen: bool,
    }
}

impl Gpu {
    /// The largest error of this device's sums, products, quotients and roots against the CPU's, in
    /// units in the last place. It is an error if that is above 8, or if an overflow goes unseen.
    pub fn rounding_error<R: Real>(&self) -> Result<f64, Error> {
        self.require_feature::<R>()?;
        let known = &self.0.rounding_errors[Precision::of::<R>() as usize];
        if let Some(&error) = known.get() {
            return Ok(error);
        }
        let error = judge::<R>(&self.try_arithmetic::<R>()?)
            .map_err(|fault| Error::BadArithmetic { adapter: self.name().into(), fault })?;
        Ok(*known.get_or_init(|| error))
    }

    fn try_arithmetic<R: Real>(&self) -> Result<Vec<ArithmeticTrial>, Error> {
        let mut stream = Key::new(1).stream(0);
        // A root fills all the digits.
        let mut number = || R::of(100.0 + 1e3 * stream.uniform::<f64>().sqrt()).to_f64();
        let large = 0.25 / R::MIN_POSITIVE.to_f64();
        let trial =
            |_| ArithmeticTrial { first: number(), second: number(), large, ..Default::default() };
        let trials = self.table::<R>(&Vec::from_iter((0..2 * GROUP).map(trial)))?;
        let program = Program::new::<R>(&ARITHMETIC);
        let call = program.call("try_arithmetic", Work::per_invocation(8));
        self.dispatch(&call.storage("trials", &trials), [2, 1])?;
        self.read_values::<R, _>(&trials, 2 * GROUP)
    }
}

/// The largest error, or what is wrong.
fn judge<R: Real>(trials: &[ArithmeticTrial]) -> Result<f64, &'static str> {
    let mut largest = 0.0;
    for &ArithmeticTrial { results, first, second, overflow_is_seen, .. } in trials {
        let exact = [first + second, first * second, first / second, first.sqrt()];
        for (found, exact) in results.into_iter().zip(exact) {
            let unit = libm::scalbn(R::EPSILON.to_f64(), libm::ilogb(exact));
            let error = (found - R::of(exact).to_f64()).abs() / unit;
            if error.is_nan() || error > LARGEST_ERROR {
                return Err("rounds to fewer digits than this precision has");
            }
            largest = error.max(largest);
        }
        if !overflow_is_seen {
            return Err("turns an overflow into an ordinary number in this precision");
        }
    }
    Ok(largest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubles_with_single_quotients_and_hidden_overflows_are_refused() {
        let trial = |quotient: f64, overflow_is_seen| ArithmeticTrial {
            results: [7.0, 12.0, quotient, 2.0],
            first: 4.0,
            second: 3.0,
            large: 0.0,
            overflow_is_seen,
        };
        let exact: f64 = 4.0 / 3.0;
        assert_eq!(judge::<f64>(&[trial(exact.next_up().next_up(), true)]), Ok(2.0));
        assert_eq!(judge::<f32>(&[trial(f64::from(exact as f32), true)]), Ok(0.0));
        assert!(judge::<f64>(&[trial(f64::from(exact as f32), true)]).is_err());
        assert!(judge::<f64>(&[trial(exact, false)]).is_err());
    }
}
