//! The values on a box's grid, for snapshots and images.

use particle_core::mesh::Centring;
use particle_core::{Dimensions, Particles, Real};
use particle_io::{MeshGeometry, Meshes};
use particle_run::case::Outcome;

use super::GasBox;
use crate::models::sums::widened;

impl<R: Real> GasBox<R> {
    /// The density of some of the dust's stores, with TSC weights. Only the first rank gets it.
    pub(crate) fn gathered_density(&self, grains: &[Particles<R>]) -> Outcome<Vec<f64>> {
        Ok(self.gas().domain().gather_cells(&self.gas().density_of(grains)?)?)
    }

    /// This rank's block of the gas's density, velocity, fractions and field, and of the density of
    /// the dust and its species.
    pub(super) fn meshes(&self) -> Outcome<Option<Meshes>> {
        let gas = self.gas();
        let grid = self.grid();
        let geometry = MeshGeometry::Cartesian;
        let mut meshes =
            Meshes::new(geometry, Centring::Cells, grid.cells(), grid.lower(), grid.spacing())?
                .within(gas.domain())?;
        let mut densities = vec![("gas", widened(gas.density()).collect())];
        if !self.grains().is_empty() {
            densities.push(("dust", gas.density_of(self.grains())?));
        }
        for species in self.grains().chunks(1).filter(|_| self.grains().len() > 1) {
            densities.push((species[0].species().name(), gas.density_of(species)?));
        }
        for (name, density) in densities {
            meshes = meshes.with_scalar(format!("{name}_density"), Dimensions::DENSITY, density)?;
        }
        let per_mass = |amounts: &[R]| {
            Vec::from_iter(widened(amounts).zip(widened(gas.density())).map(|(q, rho)| q / rho))
        };
        for (name, fraction) in self.scalars.iter().zip(gas.scalars().map(per_mass)) {
            meshes = meshes.with_scalar(format!("{name}_fraction"), Dimensions::NONE, fraction)?;
        }
        let velocity = gas.momentum().map(per_mass);
        meshes = meshes.with_vector("gas_velocity", Dimensions::VELOCITY, velocity)?;
        if let Some(field) = gas.magnetic_field() {
            let field = field.map(|own| widened(own).collect());
            // Its square is a pressure, which no whole powers of the base units can state.
            meshes = meshes.with_vector("magnetic_field", Dimensions::NONE, field)?;
        }
        Ok(Some(meshes))
    }
}
