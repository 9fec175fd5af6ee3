//! What `particle-gpu` needs of a vessel and its operators. It is no part of the stable interface.

#![allow(missing_docs, reason = "the fields are those of the types that they describe")]

use particle_core::backend::{Cpu, Load};
use particle_core::system::{FieldId, StoreId};

pub use super::arena::{Arena, Bins, Product, Reduction, SharedArena, Sparse, lock};
pub use super::averages::{ANGLE_BINS, ENERGY_BINS, LEAST_ENERGY_TOP, LEAST_SPEED_TOP, SPEED_BINS};
pub use super::emit::HEAD_START;
pub use super::equations::Places;
pub use super::launch::MOST_LAUNCHES;
use super::layout::inward;
pub use super::push::MIRRORS;
pub use super::residence::{ImpactSums, MemberData, Resident};
use super::{Average, Emission, Emit, Inject, Layout, Push, Solve, SurfaceId, Vessel, Yield};

/// What the public methods of a [`Layout`] do not tell.
#[derive(Clone, Debug)]
pub struct Boundaries {
    pub periodic: [bool; 3],
    /// What covers the lower and the upper face of each axis.
    pub faces: [[Option<SurfaceId>; 2]; 3],
    /// For each cell, the layers of cells around it that hold no solid. Empty if no cell does.
    pub clearances: Vec<f64>,
}

impl Boundaries {
    pub fn of(layout: &Layout) -> Self {
        Self {
            periodic: layout.space.periodic,
            faces: layout.faces,
            clearances: layout.clearances(),
        }
    }
}

pub fn vessel_of(solve: &Solve) -> FieldId<Vessel> {
    solve.vessel
}

/// Energies in eV, with the chance or the yield there.
pub type Curve = Vec<(f64, f64)>;

#[derive(Clone, Debug)]
pub struct PushData {
    pub vessel: FieldId<Vessel>,
    pub store: StoreId,
    /// For each surface. It is empty if the surface reflects nothing.
    pub reflections: Vec<Curve>,
    pub secondaries: Vec<SecondariesData>,
}

#[derive(Clone, Debug)]
pub struct SecondariesData {
    pub surface: SurfaceId,
    /// Its place among those of the surface.
    pub number: u64,
    pub store: StoreId,
    pub per_impact: Curve,
    pub thermal_speed: f64,
}

impl PushData {
    pub fn of(push: &Push) -> Self {
        let curve = |own: &Yield| own.0.clone();
        let mut secondaries = Vec::new();
        for (surface, response) in (0..).map(SurfaceId).zip(&push.responses) {
            secondaries.extend((0..).zip(&response.secondaries).map(|(number, rule)| {
                SecondariesData {
                    surface,
                    number,
                    store: rule.store,
                    per_impact: curve(&rule.per_impact),
                    thermal_speed: rule.thermal_speed,
                }
            }));
        }
        let reflections = push.responses.iter().map(|own| own.reflection.as_ref().map(curve));
        let reflections = reflections.map(Option::unwrap_or_default).collect();
        Self { vessel: push.vessel, store: push.store, reflections, secondaries }
    }
}

#[derive(Clone, Debug)]
pub struct EmitData {
    pub vessel: FieldId<Vessel>,
    pub surface: SurfaceId,
    pub store: StoreId,
    pub emission: Emission,
    pub thermal_speed: f64,
    pub patches: Vec<PatchData>,
}

#[derive(Clone, Copy, Debug)]
pub struct PatchData {
    pub cell: [usize; 3],
    /// The unit vector into the gas.
    pub normal: particle_core::Vec3<f64>,
    pub area: f64,
}

impl EmitData {
    pub fn of(emit: &Emit) -> Self {
        let Emit { vessel, surface, store, emission, thermal_speed, ref patches } = *emit;
        let patches = patches.iter().map(|own| PatchData {
            cell: own.cell,
            normal: inward(own.axis, own.side),
            area: own.area,
        });
        Self { vessel, surface, store, emission, thermal_speed, patches: patches.collect() }
    }
}

#[cfg(feature = "collisions")]
#[derive(Clone, Debug)]
pub struct CollideData {
    pub vessel: FieldId<Vessel>,
    pub store: StoreId,
    pub collider: particle_collisions::Collider,
    /// For each process, the stores of the electron that it frees and of its other product.
    pub routes: Vec<[Option<StoreId>; 2]>,
}

#[cfg(feature = "collisions")]
impl CollideData {
    pub fn of(collide: &super::Collide) -> Self {
        let route = |products: [Option<_>; 2]| products.map(|birth| collide.receiver_of(&birth?));
        let products = particle_collisions::offload::products_of(&collide.collider);
        Self {
            vessel: collide.vessel,
            store: collide.store,
            collider: collide.collider.clone(),
            routes: products.into_iter().map(route).collect(),
        }
    }
}

/// The CPU takes each operator as it is.
macro_rules! load_on_cpu {
    ($($(#[$attribute:meta])* $operator:ty),*) => {$(
        $(#[$attribute])*
        impl Load<$operator> for Cpu {
            type Loaded = $operator;
            type Error = particle_core::Error;

            fn load(&self, operator: $operator) -> Result<$operator, Self::Error> {
                Ok(operator)
            }
        }
    )*};
}

load_on_cpu!(
    Solve,
    Push,
    Emit,
    Inject,
    Average,
    #[cfg(feature = "collisions")]
    super::Collide
);
