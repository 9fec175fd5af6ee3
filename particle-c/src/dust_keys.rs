//! The keys of dust, and of each of its species.

use particle_core::Real;
use particle_core::mesh::Weighting;
use particle_integrators::dust::{Dust, Grains, Integrator, ShearingSheet};
use serde::Deserialize;

use crate::grid::Blocks;
use crate::status::Outcome;

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum WeightingName {
    #[default]
    Tsc,
    Cic,
    Ngp,
    Quadratic,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DustKeys {
    weighting: WeightingName,
    sharpen: bool,
    omega: f64,
    shear: Option<f64>,
    headwind: f64,
    stratified: bool,
    pub(crate) includes_shear: bool,
    pub(crate) orbital_advection: bool,
}

impl DustKeys {
    pub(crate) fn dust<R: Real>(&self, blocks: &Blocks, species: &[Grains]) -> Outcome<Dust<R>> {
        let weighting = match self.weighting {
            WeightingName::Tsc => Weighting::Tsc,
            WeightingName::Cic => Weighting::Cic,
            WeightingName::Ngp => Weighting::Ngp,
            WeightingName::Quadratic => Weighting::Quadratic,
        };
        let dust = Dust::within(&blocks.domain, species.iter().cloned())?;
        let dust = dust.with_weighting(weighting).with_sharpening(self.sharpen);
        Ok(dust.bounded_by(blocks.faces)?.with_sheet(self.sheet()?)?)
    }

    fn sheet(&self) -> Outcome<ShearingSheet> {
        if self.omega == 0.0 {
            let of_disc = self.shear.is_some() || self.headwind != 0.0 || self.stratified;
            if of_disc || self.includes_shear || self.orbital_advection {
                return Err("the keys of a shearing sheet need `omega`".into());
            }
            return Ok(ShearingSheet::default());
        }
        let sheet = ShearingSheet::new(self.omega, self.shear.unwrap_or(1.5))?;
        let sheet = sheet.with_pressure_gradient(self.headwind)?;
        Ok(if self.stratified { sheet.with_vertical_gravity() } else { sheet })
    }
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum IntegratorName {
    #[default]
    Exponential,
    SemiImplicit,
    FullyImplicit,
    Explicit,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GrainKeys {
    stopping_time: Option<f64>,
    radius: Option<f64>,
    solid_density: Option<f64>,
    free_path_density: Option<f64>,
    integrator: IntegratorName,
}

impl GrainKeys {
    pub(crate) fn grains(&self) -> Outcome<Grains> {
        let grains =
            match (self.stopping_time, self.radius, self.solid_density, self.free_path_density) {
                (Some(time), None, None, None) => Grains::constant(time)?,
                (None, Some(radius), Some(solid), None) => Grains::epstein(radius, solid)?,
                (None, Some(radius), Some(solid), Some(path)) => {
                    Grains::epstein_stokes(radius, solid, path)?
                }
                _ => {
                    return Err(
                        "give either `stopping_time`, or `radius` and `solid_density`".into()
                    );
                }
            };
        Ok(grains.with_integrator(match self.integrator {
            IntegratorName::Exponential => Integrator::Exponential,
            IntegratorName::SemiImplicit => Integrator::SemiImplicit,
            IntegratorName::FullyImplicit => Integrator::FullyImplicit,
            IntegratorName::Explicit => Integrator::Explicit,
        }))
    }
}
