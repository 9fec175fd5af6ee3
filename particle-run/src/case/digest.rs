//! A hash of the values on a case's grids.

use particle_core::Real;
use particle_core::random::Key;
use particle_core::ranks::Domain;

use super::Outcome;

/// The wrapping sum, over arrays and cells, of a hash of the name, the place and the value's bits.
#[derive(Debug, Default)]
pub struct GridDigest(u64);

impl GridDigest {
    /// Adds an array that every rank holds whole.
    pub fn array<R: Real>(&mut self, name: &str, values: &[R]) {
        let key = Key::new(0).named(name);
        for (place, &value) in values.iter().enumerate() {
            self.0 = self.0.wrapping_add(hash(key, place, value));
        }
    }

    /// Adds a grid of which this rank holds the block `own`.
    pub fn cells<R: Real>(&mut self, name: &str, domain: &Domain, own: &[R]) -> Outcome {
        let key = Key::new(0).named(name);
        let block = domain.block();
        let mut sum = [0_u64];
        for (index, value) in own.iter().enumerate() {
            let place = domain.grid().index(block.coordinates(index));
            sum[0] = sum[0].wrapping_add(hash(key, place, *value));
        }
        domain.ranks().reduce(&mut sum, u64::wrapping_add)?;
        self.0 = self.0.wrapping_add(sum[0]);
        Ok(())
    }

    pub(crate) fn value(&self) -> u64 {
        self.0
    }
}

fn hash<R: Real>(key: Key, place: usize, value: R) -> u64 {
    key.with(place as u64).bits(value.to_f64().to_bits())
}
