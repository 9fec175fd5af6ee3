//! The sum of many small changes of momentum, which does not depend on their order.

use particle_core::ranks::Ranks;
use particle_core::{BatchedSum, Error, ExactSum, Totals, Vec3};

/// Of the momentum, and then of the angular momentum.
#[derive(Clone, Debug, Default)]
pub(super) struct Impulses(Box<[BatchedSum; 6]>);

impl Impulses {
    #[inline]
    pub(super) fn add(&mut self, momentum: Vec3<f64>, angular_momentum: Vec3<f64>) {
        for axis in 0..3 {
            self.0[axis].add(momentum[axis]);
            self.0[3 + axis].add(angular_momentum[axis]);
        }
    }

    /// The sum over all the ranks.
    pub(super) fn total(mut self, ranks: &Ranks) -> Result<Totals, Error> {
        let mut sums = [ExactSum::ZERO; 6];
        self.0.iter_mut().zip(&mut sums).for_each(|(own, sum)| own.move_into(sum));
        ranks.sum_exact(&mut sums)?;
        let momentum = Vec3::from_fn(|axis| sums[axis].value());
        let angular_momentum = Vec3::from_fn(|axis| sums[3 + axis].value());
        Ok(Totals { momentum, angular_momentum, ..Totals::default() })
    }
}
