//! Values on the nodes, of which a rank may have only a slab.

use particle_core::ranks::Domain;
use particle_core::{ExactSum, Real, Vec3};
use particle_fields::pic::Vessel;
use particle_run::case::Outcome;

use super::Plasma;

/// Where this rank's nodes are.
pub(super) fn own_positions(vessel: &Vessel) -> impl Iterator<Item = Vec3<f64>> {
    let domain = vessel.node_domain();
    let block = domain.block();
    let first = domain.grid().index(block.first());
    (first..first + block.cell_count()).map(|node| vessel.layout().space().node_position(node))
}

impl<R: Real> Plasma<R> {
    pub(super) fn nodes(&self) -> &Domain {
        self.field().node_domain()
    }

    /// The values at some nodes of the grid, from whichever ranks have them.
    pub(super) fn values_at(&self, own: &[f64], nodes: &[[usize; 3]]) -> Outcome<Vec<f64>> {
        let block = self.nodes().block();
        let bits = |&node: &[usize; 3]| block.index(node).map_or(0, |index| own[index].to_bits());
        let mut bits: Vec<u64> = nodes.iter().map(bits).collect();
        self.nodes().ranks().reduce(&mut bits, |a, b| a | b)?;
        Ok(bits.into_iter().map(f64::from_bits).collect())
    }

    /// The integral of a quantity over the gas.
    pub(super) fn integral(&self, own: impl IntoIterator<Item = f64>) -> Outcome<f64> {
        let mut sum = [ExactSum::ZERO];
        own.into_iter().zip(self.field().volumes()).for_each(|(x, volume)| sum[0].add(x * volume));
        self.nodes().ranks().sum_exact(&mut sum)?;
        Ok(sum[0].value())
    }

    /// The largest value on any node, or zero if none is positive.
    pub(super) fn largest(&self, own: impl IntoIterator<Item = f64>) -> Outcome<f64> {
        Ok(self.nodes().ranks().max(own.into_iter().fold(0.0, f64::max))?)
    }
}
