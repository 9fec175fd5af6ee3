//! A collider as plain data.

use alloc::vec::Vec;

use particle_core::{Species, Vec3};

use super::{Birth, Collider};
use crate::engine::bins::BANDS;
use crate::engine::flat::Tables;
use crate::{Kind, Product};

/// The energy in eV that few particles of a collisional plasma pass.
const USUAL_ENERGY: f64 = 1e4;

/// All that a kernel on another device needs to take a [`Collider`]'s steps.
#[derive(Clone, Debug)]
pub struct ColliderData {
    /// The gas, with a bound on the frequency for each band of energy.
    pub tables: Tables,
    /// The step, in the tables' units.
    pub duration: f64,
    /// The most trials that a particle of up to 10 keV expects in a step.
    pub usual_trials: f64,
    /// The kick in half a step, in m/s for each V/m.
    pub half_kick_per_field: f64,
    /// Half of the uniform field's kick in a step, in m/s.
    pub half_kick: Vec3<f64>,
    /// Whether a particle has at most one collision in a step.
    pub at_most_once: bool,
    /// The projectile.
    pub species: Species,
}

impl ColliderData {
    /// That of `collider`.
    pub fn of(collider: &Collider) -> Self {
        Self {
            tables: collider.engine.flat(collider.bounds.clone()),
            duration: collider.duration,
            usual_trials: collider.chances[BANDS.index(USUAL_ENERGY)],
            half_kick_per_field: collider.half_kick_per_field,
            half_kick: collider.electric * collider.half_kick_per_field,
            at_most_once: collider.at_most_once,
            species: collider.species.clone(),
        }
    }
}

/// For each process, a sample of the electron that it frees for another store, and of its other
/// product.
pub fn products_of(collider: &Collider) -> Vec<[Option<Birth>; 2]> {
    let mut products = alloc::vec![[None; 2]; collider.engine.process_count];
    for channel in collider.engine.targets.iter().flat_map(|target| &target.channels) {
        let at_rest = Vec3::zero();
        let made = match channel.process.kind() {
            Kind::Ionization if channel.is_electron() => [None, Some(Product::Ion(at_rest))],
            Kind::Ionization => [Some(Product::Electron(at_rest)), Some(Product::Ion(at_rest))],
            Kind::Attachment => [None, Some(Product::Attached(at_rest))],
            Kind::Detachment => [None, Some(Product::Electron(at_rest))],
            _ => continue,
        };
        let process = channel.index;
        let weight = collider.species.weight();
        let birth = |product| Birth { product, position: at_rest, weight, parent: 0, process };
        products[process] = made.map(|product| product.map(birth));
    }
    products
}
