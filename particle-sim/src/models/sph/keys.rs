//! The keys of the model, and the gas that they describe.

use std::num::NonZeroUsize;

use particle_core::random::Key;
use particle_core::ranks::Ranks;
use particle_core::{Lanes, Particles, Real, Species, Vec3};
use particle_fields::sph::{self, Turbulence};
use particle_io::Contents;
use particle_run::case::{NotNegative, Outcome, Positive, Setup, invalid};
use particle_sinks::gear::Chemistry;
use particle_sinks::gear::columns::{METAL_FRACTIONS, PRIMORDIAL_FRACTIONS};
use serde::Deserialize;

use super::constants::Constants;
use super::cooling::CoolingKeys;
use super::cosmology::CosmologyKeys;
use super::gear_keys::{FirstStarKeys, SchmidtKeys, SinkKeys, StarKeys};
use super::physics::{Faces, SchemeKeys};
use super::scene::Scene;

#[derive(Deserialize)]
pub(super) struct Keys {
    pub(super) run: RunKeys,
    pub(super) particles: ParticleKeys,
    pub(super) cloud: CloudKeys,
    pub(super) gas: GasKeys,
    pub(super) gravity: GravityKeys,
    #[serde(rename = "box")]
    pub(super) domain: BoxKeys,
    pub(super) scheme: SchemeKeys,
    pub(super) cooling: CoolingKeys,
    pub(super) cosmology: CosmologyKeys,
    pub(super) chemistry: ChemistryKeys,
    pub(super) sinks: SinkKeys,
    pub(super) stars: StarKeys,
    pub(super) first_stars: FirstStarKeys,
    pub(super) schmidt: SchmidtKeys,
    /// In the units that the keys are in.
    #[serde(skip)]
    pub(super) constants: Constants,
}

#[derive(Deserialize)]
pub(crate) struct RunKeys {
    pub(crate) max_time_step: Positive,
    pub(crate) block_steps: bool,
}

#[derive(Deserialize)]
pub(super) struct BoxKeys {
    pub(super) faces: Faces,
}

/// The values of `gas.equation`.
#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Equation {
    Isothermal,
    Adiabatic,
}

#[derive(Deserialize)]
pub(super) struct ParticleKeys {
    pub(super) count: NonZeroUsize,
}

#[derive(Deserialize)]
pub(super) struct CloudKeys {
    pub(super) mass: Positive,
    radius: Positive,
    virial_parameter: NotNegative,
    pub(super) box_size: Option<Positive>,
}

#[derive(Deserialize)]
pub(super) struct GasKeys {
    pub(super) equation: Equation,
    temperature: NotNegative,
    molecular_weight: Positive,
    pub(super) critical_density: Option<Positive>,
    pub(super) exponent: f64,
    pub(super) adiabatic_index: f64,
    pub(super) viscosity: f64,
    pub(super) courant: f64,
}

#[derive(Deserialize)]
pub(super) struct GravityKeys {
    pub(super) opening_angle: f64,
    pub(super) constant: Option<NotNegative>,
    pub(super) softening: Option<Positive>,
    pub(super) dark_softening: Option<Positive>,
    pub(super) mesh: Option<usize>,
}

#[derive(Deserialize)]
pub(super) struct ChemistryKeys {
    pub(super) elements: Vec<String>,
    fractions: Vec<f64>,
    gradient: f64,
    pub(super) network: u8,
    species: Option<Vec<f64>>,
}

impl GasKeys {
    /// The part by which the gas is hotter at this density than where it is isothermal.
    pub(super) fn heating(&self, density: f64) -> f64 {
        let excess = |critical: Positive| Real::powf(density / critical.0, self.exponent - 1.0);
        self.critical_density.map_or(0.0, excess)
    }

    /// The work per unit mass that compresses the gas to `density`, over its isothermal P / rho.
    pub(super) fn compression(&self, density: f64, from: f64) -> f64 {
        let stiff = self.critical_density.map(|_| self.heating(density) / (self.exponent - 1.0));
        Lanes::ln(density / from) + stiff.unwrap_or(0.0)
    }
}

impl Keys {
    /// P / rho of the gas at one kelvin.
    pub(super) fn pressure_per_kelvin(&self) -> f64 {
        self.constants.pressure_per_kelvin(self.gas.molecular_weight.0)
    }

    /// The thermal energy per unit mass of the gas at one kelvin.
    pub(super) fn energy_per_kelvin(&self) -> f64 {
        match self.gas.equation {
            Equation::Isothermal => 1.5 * self.pressure_per_kelvin(),
            Equation::Adiabatic => self.pressure_per_kelvin() / (self.gas.adiabatic_index - 1.0),
        }
    }

    pub(super) fn isothermal_speed(&self, temperature: f64) -> f64 {
        self.constants.isothermal_speed(self.gas.molecular_weight.0, temperature)
    }

    /// G, which is zero without gravity.
    pub(super) fn constant(&self) -> f64 {
        self.gravity.constant.map_or(self.constants.gravity(), |given| given.0)
    }

    fn box_size(&self) -> f64 {
        self.cloud.box_size.map_or(10.0 * self.cloud.radius.0, |size| size.0)
    }

    /// Takes the elements and the network that the `gas` of the user's file has, unless the user
    /// gave those keys.
    pub(super) fn follow_chemistry(&mut self, gas: &Contents, setup: &mut Setup<'_>) {
        let labels = |name: &str| {
            let column = gas.columns().iter().find(|spec| spec.name() == name)?;
            Some(column.labels().to_vec()).filter(|labels| !labels.is_empty())
        };
        const ELEMENTS: &str = "chemistry.elements";
        if let Some(elements) = labels(METAL_FRACTIONS).filter(|_| setup.is_default(ELEMENTS)) {
            setup.derived(ELEMENTS, elements.join(", "));
            self.chemistry.elements = elements;
        }
        const NETWORK: &str = "chemistry.network";
        let species = labels(PRIMORDIAL_FRACTIONS).filter(|_| setup.is_default(NETWORK));
        let has_them = |level: &u8| {
            let count = Chemistry::new([""; 0], *level).ok().map(|network| network.count());
            count == species.as_ref().map(Vec::len)
        };
        if let Some(level) = (1..=3).find(has_them) {
            setup.derived(NETWORK, level);
            self.chemistry.network = level;
        }
    }

    /// The cloud that the keys describe.
    pub(super) fn scene(&self) -> Scene {
        Scene {
            mass: self.cloud.mass.0,
            particle_mass: self.cloud.mass.0 / self.particles.count.get() as f64,
            centre: [0.5 * self.box_size(); 3],
            radius: self.cloud.radius.0,
            lower: [0.0; 3],
            upper: [self.box_size(); 3],
            temperature: self.gas.temperature.0,
        }
    }

    /// A store for `count` particles of a file, which share `cloud.mass` unless it gives masses.
    pub(super) fn empty_gas<R: Real>(
        &self,
        chemistry: &Chemistry,
        count: usize,
    ) -> Outcome<Particles<R>> {
        let mut gas = Particles::new(Species::new("gas", self.cloud.mass.0 / count.max(1) as f64)?);
        sph::columns::add_to_gas(&mut gas)?;
        chemistry.add_columns(&mut gas)?;
        Ok(gas)
    }

    /// A uniform sphere in the middle of the box, with its turbulence and its chemistry.
    pub(super) fn gas<R: Real>(
        &self,
        ranks: &Ranks,
        chemistry: &Chemistry,
        key: Key,
    ) -> Outcome<Particles<R>> {
        let CloudKeys { mass: Positive(mass), radius: Positive(radius), .. } = self.cloud;
        let centre = Vec3::from([0.5 * self.box_size(); 3]);
        let mut gas = sph::uniform_sphere_shared::<R>(
            ranks,
            self.particles.count.get(),
            mass,
            centre,
            radius,
        )?;
        let speed = (self.cloud.virial_parameter.0 * 0.6 * self.constant() * mass / radius).sqrt();
        Turbulence::new(key, 2.0 * radius, radius / 8.0)?.stir_shared(ranks, &mut gas, speed)?;

        let ChemistryKeys { fractions: metals, gradient, species, .. } = &self.chemistry;
        let elements = chemistry.elements().len();
        if gradient.abs() > 1.0 {
            return Err(invalid("chemistry.gradient", "must be from -1 to 1"));
        }
        check_fractions("chemistry.fractions", metals, elements, 1.0 + gradient.abs())?;
        if let Some(species) = species {
            check_fractions("chemistry.species", species, chemistry.count() - elements, 1.0)?;
        }
        chemistry.add_columns(&mut gas)?;
        if self.gas.equation == Equation::Adiabatic {
            let energy = self.energy_per_kelvin() * self.gas.temperature.0;
            gas.values_mut(sph::columns::INTERNAL_ENERGY)?.fill(R::of(energy));
        }
        let mut fractions = Vec::new();
        for index in 0..gas.len() {
            let x = ((gas.position(index).x.to_f64() - centre.x) / radius).clamp(-1.0, 1.0);
            fractions.clear();
            fractions.extend(metals.iter().map(|fraction| fraction * (1.0 + gradient * x)));
            let rest = (1.0 - fractions.iter().sum::<f64>()).max(0.0);
            fractions.extend(species.as_deref().unwrap_or(&[0.76 * rest, 0.0, 0.24 * rest]));
            fractions.resize(chemistry.count(), 0.0);
            chemistry.set(&mut gas, index, &fractions)?;
        }
        Ok(gas)
    }
}

/// Each of `count` fractions must stay within 0 to 1 when it is multiplied by `peak`.
fn check_fractions(key: &str, fractions: &[f64], count: usize, peak: f64) -> Outcome {
    if fractions.len() != count {
        return Err(invalid(key, format!("must list {count} mass fractions")));
    }
    match fractions.iter().all(|fraction| (0.0..=1.0).contains(&(fraction * peak))) {
        true => Ok(()),
        false => Err(invalid(key, "must hold fractions from 0 to 1, everywhere in the cloud")),
    }
}
