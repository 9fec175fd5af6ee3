//! A hash of the values on a case's grids.

use particle_core::random::Key;
use particle_core::ranks::Domain;
use particle_core::{Error, Real};

use super::Outcome;

/// The wrapping sum, over arrays and cells, of a hash of the name, the place and the value's bits.
/// Only the first rank's is complete.
#[derive(Debug, Default)]
pub struct GridDigest(u64);

impl GridDigest {
    /// Adds an array that every rank holds whole.
    pub fn array<R: Real>(&mut self, name: &str, values: &[R]) {
        self.0 = self.0.wrapping_add(sum_of_hashes(name, values.iter().zip(0..)));
    }

    /// Adds a grid of which this rank holds the block `own`.
    pub fn cells<R: Real>(&mut self, name: &str, domain: &Domain, own: &[R]) -> Outcome {
        if domain.ranks().is_serial() {
            self.array(name, own);
            return Ok(());
        }
        let block = domain.block();
        Error::require_length("an array of cells", own.len(), block.cell_count())?;
        let [nx, ny, _] = domain.grid().cells();
        let places = (0..own.len()).map(|index| {
            let [i, j, k] = block.coordinates(index);
            (i + nx * (j + ny * k)) as u64
        });
        let mut sum = [sum_of_hashes(name, own.iter().zip(places))];
        domain.ranks().reduce(&mut sum, u64::wrapping_add)?;
        self.0 = self.0.wrapping_add(sum[0]);
        Ok(())
    }

    pub(crate) fn value(&self) -> u64 {
        self.0
    }
}

/// Over some values of an array, each with its place there.
fn sum_of_hashes<'a, R: Real>(name: &str, values: impl Iterator<Item = (&'a R, u64)>) -> u64 {
    let key = Key::new(0).named(name);
    let hashes = values.map(|(value, place)| key.with(place).bits(value.to_f64().to_bits()));
    hashes.fold(0, u64::wrapping_add)
}
