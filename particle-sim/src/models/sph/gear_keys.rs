//! The keys of the sinks and the stars, and the GEAR model that they make.

use std::num::NonZeroUsize;

use particle_core::Real;
use particle_core::random::Key;
use particle_fields::sph;
use particle_run::case::{Blame, NotNegative, Outcome, Positive, invalid};
use particle_sinks::gear::{
    AccretionRadius, Chemistry, Criterion, Imf, Model, Population, SchmidtLaw,
};
use serde::Deserialize;

use super::keys::Keys;
use super::scene::Scene;

#[derive(Deserialize)]
pub(super) struct SinkKeys {
    pub(super) enabled: bool,
    pub(super) density_threshold: Positive,
    maximal_density: Option<Positive>,
    temperature_threshold: Option<Positive>,
    criteria_off: Vec<Criterion>,
    radius: Option<Positive>,
    neighbours: Option<NonZeroUsize>,
    inner_fraction: f64,
    mass_cap: Option<Positive>,
    old_age: Option<Positive>,
    dead_age: Option<Positive>,
    young_step: Option<Positive>,
    old_step: Option<Positive>,
    courant: Positive,
    backlog_factor: Positive,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ImfName {
    Kroupa,
    Salpeter,
}

#[derive(Deserialize)]
pub(super) struct StarKeys {
    imf: ImfName,
    breaks: Option<Vec<f64>>,
    slopes: Option<Vec<f64>>,
    split: f64,
    continuous_mass: Positive,
    least_remnant: NotNegative,
    remnant_ratio: f64,
    dispersion: NotNegative,
}

#[derive(Deserialize)]
pub(super) struct FirstStarKeys {
    metallicity: Option<f64>,
    solar_iron: Positive,
    breaks: Vec<f64>,
    slopes: Vec<f64>,
    split: f64,
    continuous_mass: Positive,
}

#[derive(Deserialize)]
pub(super) struct SchmidtKeys {
    efficiency: f64,
    density_threshold: Option<NotNegative>,
    temperature_threshold: Option<NotNegative>,
}

fn or_infinite(limit: Option<Positive>) -> f64 {
    limit.map_or(f64::INFINITY, |limit| limit.0)
}

fn custom_imf(section: &str, breaks: &[f64], slopes: &[f64], sun: f64) -> Outcome<Imf> {
    let breaks = &Vec::from_iter(breaks.iter().map(|mass| mass * sun));
    let flat = vec![0.0; breaks.len().saturating_sub(1)];
    Imf::new(breaks, &flat).key(&format!("{section}.breaks"))?;
    Imf::new(breaks, slopes).key(&format!("{section}.slopes"))
}

impl Keys {
    pub(super) fn density_threshold(&self) -> f64 {
        self.sinks.density_threshold.0
    }

    pub(super) fn accretion_radius(&self, scene: &Scene) -> f64 {
        let length = sph::smoothing_length(scene.particle_mass, self.density_threshold());
        self.sinks.radius.map_or(sph::KERNEL_SUPPORT * length, |radius| radius.0)
    }

    pub(super) fn chemistry(&self) -> Outcome<Chemistry> {
        let chemistry = &self.chemistry;
        Chemistry::new([""; 0], chemistry.network).key("chemistry.network")?;
        Chemistry::new(&chemistry.elements, chemistry.network).key("chemistry.elements")
    }

    pub(super) fn model(&self, scene: &Scene, key: Key) -> Outcome<Model> {
        let Self { sinks, stars, first_stars: first, schmidt, .. } = self;
        let sun = self.constants.solar_mass();
        let imf = match (&stars.breaks, &stars.slopes, stars.imf) {
            (Some(breaks), Some(slopes), _) => custom_imf("stars", breaks, slopes, sun)?,
            (Some(_), None, _) => return Err(invalid("stars.breaks", "needs stars.slopes too")),
            (None, Some(_), _) => return Err(invalid("stars.slopes", "needs stars.breaks too")),
            (None, None, ImfName::Kroupa) => Imf::kroupa(sun)?,
            (None, None, ImfName::Salpeter) => Imf::salpeter(sun)?,
        };
        let population = Population::new(imf, stars.split * sun, stars.continuous_mass.0 * sun)
            .key("stars.split")?;
        let largest = self.accretion_radius(scene);
        let maximal_density =
            sinks.maximal_density.map_or(4.0 * self.density_threshold(), |given| given.0);
        let radius = sinks.neighbours.map_or(AccretionRadius::Fixed(largest), |count| {
            AccretionRadius::Kernel { neighbours: count.get(), largest }
        });
        let mut model = Model::new(self.constant(), radius, self.density_threshold(), population)?
            .with_key(key)
            .with_chemistry(self.chemistry()?)
            .with_kernel_support(sph::KERNEL_SUPPORT)?
            .with_temperature_threshold(or_infinite(sinks.temperature_threshold))?
            .with_maximal_density(maximal_density)
            .key("sinks.maximal_density")?
            .with_inner_fraction(sinks.inner_fraction)
            .key("sinks.inner_fraction")?
            .with_mass_cap(or_infinite(sinks.mass_cap))?
            .with_ages(or_infinite(sinks.old_age), or_infinite(sinks.dead_age))?
            .with_step_ceilings(or_infinite(sinks.young_step), or_infinite(sinks.old_step))?
            .with_step_factors(sinks.courant.0, sinks.backlog_factor.0)?
            .with_remnant(stars.least_remnant.0 * sun, stars.remnant_ratio)
            .key("stars.remnant_ratio")?
            .with_dispersion(stars.dispersion.0)?;
        if self.cosmology.expands() {
            model = model.cosmological();
        }
        model = sinks.criteria_off.iter().copied().fold(model, Model::without);
        if let Some(metallicity) = first.metallicity {
            let imf = custom_imf("first_stars", &first.breaks, &first.slopes, sun)?;
            let population = Population::new(imf, first.split * sun, first.continuous_mass.0 * sun);
            let threshold = first.solar_iron.0 * Real::powf(10.0, metallicity);
            model = (model.with_first_stars(population.key("first_stars.split")?, "Fe", threshold))
                .key("first_stars.metallicity")?;
        }
        let density = schmidt.density_threshold.map_or(self.density_threshold(), |given| given.0);
        let law = SchmidtLaw::new(schmidt.efficiency, density).key("schmidt.efficiency")?;
        let law = schmidt.temperature_threshold.map_or(Ok(law), |limit| law.below(limit.0))?;
        Ok(if schmidt.efficiency > 0.0 { model.with_schmidt_law(law) } else { model })
    }
}
