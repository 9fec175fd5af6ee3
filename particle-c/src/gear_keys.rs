//! The keys of GEAR's model.

use particle_core::Periodic;
use particle_core::random::Key;
use particle_sinks::gear::{
    AccretionRadius, Chemistry, Criterion, Imf, Model, Population, SchmidtLaw,
};
use serde::Deserialize;

use crate::keys::with;
use crate::status::Outcome;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StarKeys {
    solar_mass: Option<f64>,
    breaks: Option<Vec<f64>>,
    slopes: Option<Vec<f64>>,
    split: f64,
    continuous_mass: f64,
}

impl StarKeys {
    fn population(&self) -> Outcome<Population> {
        let imf = match (self.solar_mass, &self.breaks, &self.slopes) {
            (Some(solar_mass), None, None) => Imf::kroupa(solar_mass)?,
            (None, Some(breaks), Some(slopes)) => Imf::new(breaks, slopes)?,
            _ => return Err("stars need either `solar_mass`, or `breaks` and `slopes`".into()),
        };
        Ok(Population::new(imf, self.split, self.continuous_mass)?)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FirstStarKeys {
    stars: StarKeys,
    element: String,
    below: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SchmidtKeys {
    efficiency: f64,
    density: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Keys {
    gravity: f64,
    radius: f64,
    neighbours: Option<usize>,
    density_threshold: f64,
    stars: StarKeys,
    first_stars: Option<FirstStarKeys>,
    schmidt: Option<SchmidtKeys>,
    temperature_threshold: Option<f64>,
    maximal_density: Option<f64>,
    kernel_support: Option<f64>,
    inner_fraction: Option<f64>,
    mass_cap: Option<f64>,
    dispersion: Option<f64>,
    #[serde(default)]
    criteria_off: Vec<String>,
    #[serde(default)]
    elements: Vec<String>,
    #[serde(default)]
    network: u8,
    #[serde(default)]
    pub(crate) cosmological: bool,
    seed: Option<u64>,
}

impl Keys {
    pub(crate) fn model(&self, periodic: Option<Periodic<f64>>) -> Outcome<Model> {
        let radius = match self.neighbours {
            Some(neighbours) => AccretionRadius::Kernel { neighbours, largest: self.radius },
            None => AccretionRadius::Fixed(self.radius),
        };
        let mut model =
            Model::new(self.gravity, radius, self.density_threshold, self.stars.population()?)?
                .with_chemistry(Chemistry::new(&self.elements, self.network)?)
                .with_key(Key::new(self.seed.unwrap_or(1)));
        model = periodic.into_iter().fold(model, Model::with_periodic);
        model = with(model, self.temperature_threshold, Model::with_temperature_threshold)?;
        model = with(model, self.maximal_density, Model::with_maximal_density)?;
        model = with(model, self.kernel_support, Model::with_kernel_support)?;
        model = with(model, self.inner_fraction, Model::with_inner_fraction)?;
        model = with(model, self.mass_cap, Model::with_mass_cap)?;
        model = with(model, self.dispersion, Model::with_dispersion)?;
        if let Some(FirstStarKeys { stars, element, below }) = &self.first_stars {
            model = model.with_first_stars(stars.population()?, element, *below)?;
        }
        if let Some(SchmidtKeys { efficiency, density }) = self.schmidt {
            model = model.with_schmidt_law(SchmidtLaw::new(efficiency, density)?);
        }
        for name in &self.criteria_off {
            let criterion =
                Criterion::ALL.into_iter().find(|own| own.name() == name).ok_or_else(|| {
                    let names = Criterion::ALL.map(Criterion::name).join(", ");
                    format!("there is no criterion `{name}`, only {names}")
                })?;
            model = model.without(criterion);
        }
        Ok(if self.cosmological { model.cosmological() } else { model })
    }
}
