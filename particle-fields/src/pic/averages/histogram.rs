//! A histogram that finds its own range.

use particle_core::system::{Fault, Saved};

use crate::pic::arena::Bins;
use crate::pic::state::save_array;

/// Equal bins from zero. When a value lies beyond them, they merge in pairs and the range doubles.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Histogram {
    pub(super) top: f64,
    pub(super) bins: Vec<f64>,
}

impl Histogram {
    /// `bins` must be even.
    pub(super) fn new(bins: usize, top: f64) -> Self {
        Self { top, bins: vec![0.0; bins] }
    }

    pub(super) fn width(&self) -> f64 {
        self.top / self.bins.len() as f64
    }

    /// Widens the range until it holds a finite value.
    pub(super) fn cover(&mut self, value: f64) {
        while value > self.top && value.is_finite() {
            let half = self.bins.len() / 2;
            (0..half).for_each(|bin| self.bins[bin] = self.bins[2 * bin] + self.bins[2 * bin + 1]);
            self.bins[half..].fill(0.0);
            self.top *= 2.0;
        }
    }

    /// The bin of a value within the range.
    pub(super) fn bin(&self, value: f64) -> usize {
        ((value / self.width()) as usize).min(self.bins.len() - 1)
    }

    pub(super) fn add(&mut self, value: f64, weight: f64) {
        self.cover(value);
        let bin = self.bin(value);
        self.bins[bin] += weight;
    }

    /// Adds as many bins as this has, whose range differs by a power of two.
    pub(super) fn absorb(&mut self, other: &Bins) {
        self.cover(other.top);
        let merged = (self.top / other.top) as usize;
        for (bin, count) in other.counts.iter().enumerate() {
            self.bins[bin / merged] += count;
        }
    }

    pub(super) fn total(&self) -> f64 {
        self.bins.iter().sum()
    }

    /// The middle of each bin, and the probability density there. Empty if nothing was added.
    pub(super) fn density(&self) -> Vec<(f64, f64)> {
        let per_count = 1.0 / (self.total() * self.width());
        let bins = self.bins.iter().zip(0..).filter(|_| per_count.is_finite());
        bins.map(|(count, bin)| ((f64::from(bin) + 0.5) * self.width(), count * per_count))
            .collect()
    }

    pub(super) fn state<R>(&mut self, name: &str, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        state.number(&format!("{name}.top"), &mut self.top)?;
        particle_core::Error::require_positive("the range of a saved histogram", self.top)?;
        save_array(state, name, &mut self.bins)
    }
}
