//! The size, box and temperature of the cloud: from the keys, or from the user's file.

use std::f64::consts::PI;

use particle_core::ranks::Ranks;
use particle_core::{Grid, MASS_COLUMN, Particles, Real, Vec3};
use particle_fields::sph::columns::{DENSITY, INTERNAL_ENERGY, TEMPERATURE};
use serde::{Deserialize, Serialize};

use super::figures::Window;
use super::keys::{Equation, Keys};
use super::physics::Faces;
use crate::models::sums::{extent, range, total};
use particle_run::case::{Imported, Outcome, Setup, invalid};
use particle_run::report::number;

/// The relative difference within which a file and a key agree.
const AGREEMENT: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Scene {
    /// Of all the gas.
    pub(super) mass: f64,
    /// The mean mass of a gas particle, which sets the softening and the accretion radius.
    pub(super) particle_mass: f64,
    pub(super) centre: [f64; 3],
    pub(super) radius: f64,
    /// The corners of the box.
    pub(super) lower: [f64; 3],
    pub(super) upper: [f64; 3],
    pub(super) temperature: f64,
}

impl Scene {
    pub(super) fn mean_density(&self) -> f64 {
        0.75 * self.mass / (PI * self.radius * self.radius * self.radius)
    }

    /// The mean distance between the particles.
    pub(super) fn spacing(&self, faces: Faces) -> f64 {
        let volume = (0..3).map(|axis| self.upper[axis] - self.lower[axis]).product::<f64>();
        let density =
            if faces == Faces::Periodic { self.mass / volume } else { self.mean_density() };
        Real::cbrt(self.particle_mass / density)
    }

    /// The box, with so many cells along each axis.
    pub(super) fn grid(&self, cells: usize) -> Result<Grid, particle_core::Error> {
        Grid::new([cells; 3], self.lower, self.upper)
    }

    /// What a picture shows: the cloud, or all of a periodic box.
    pub(super) fn window(&self, faces: Faces) -> Window {
        let Self { centre, radius, lower, upper, .. } = *self;
        let half_box = 0.5 * (upper[0] - lower[0]).max(upper[1] - lower[1]);
        match faces {
            Faces::Periodic => Window {
                centre: [0, 1, 2].map(|k| 0.5 * (lower[k] + upper[k])),
                half_width: half_box,
            },
            _ => Window { centre, half_width: (1.3 * radius).min(half_box) },
        }
    }

    /// The box in words.
    pub(super) fn describe_box(&self) -> String {
        let corner = |at: [f64; 3]| match at == [at[0]; 3] {
            true => number(at[0]),
            false => format!("({})", at.map(number).join(", ")),
        };
        format!("{} to {}", corner(self.lower), corner(self.upper))
    }

    /// The scene of a file's gas, or else of its first other species. Each store is spread over its
    /// `holders`. A key that the user gave holds.
    pub(super) fn of_file<R: Real>(
        keys: &Keys,
        holders: &[Ranks],
        stores: &[Particles<R>],
        file: &Imported<'_>,
        setup: &mut Setup<'_>,
    ) -> Outcome<Self> {
        let counts = holders.iter().zip(stores).map(|(ranks, store)| ranks.count(store.len()));
        let counts = counts.collect::<Result<Vec<_>, _>>()?;
        let has_gas = counts[0] > 0;
        let leading = counts.iter().position(|&count| count > 0).unwrap_or(0);
        let gas = Gas { store: &stores[leading], ranks: &holders[leading] };
        let masses = gas.store.values::<R>(MASS_COLUMN)?;
        if gas.ranks.any(masses.iter().any(|mass| !(*mass > R::ZERO && mass.is_finite())))? {
            let name = gas.store.species().name();
            return Err(invalid(
                "particles.file",
                format!("holds a {name} particle without a positive mass"),
            ));
        }
        let count = counts[leading];
        let mut scene = keys.scene();
        scene.mass = gas.weighted_sum(|_| 1.0)?;
        scene.particle_mass = scene.mass / count as f64;
        let position = |index: usize| gas.store.position(index).to_f64();
        for axis in 0..3 {
            scene.centre[axis] = gas.weighted_sum(|index| position(index)[axis])? / scene.mass;
        }
        let centre = Vec3::from(scene.centre);
        let inertia = gas.weighted_sum(|index| (position(index) - centre).norm_squared())?;
        // That of a uniform sphere. It only bounds the kernels and sizes the box, so a cloud that
        // is about as large as the keys' keeps theirs, as one from a snapshot should.
        let radius = (inertia / (0.6 * scene.mass)).sqrt();
        let is_alike = (0.5..2.0).contains(&(radius / scene.radius));
        if setup.is_default("cloud.radius") && radius > 0.0 && !is_alike {
            scene.radius = radius;
            setup.derived("cloud.radius", number(radius));
        }
        scene.take_box(keys, stores, file, setup)?;
        if has_gas && keys.gas.equation == Equation::Isothermal {
            scene.take_temperature(keys, &gas, file, setup)?;
        }

        let all = total_mass(holders, stores)?;
        if !setup.is_default("cloud.mass") && (all / keys.cloud.mass.0 - 1.0).abs() > AGREEMENT {
            let mass = number(all);
            setup.warn(format_args!(
                "cloud.mass is not used: particles.file holds a mass of {mass}"
            ));
        }
        setup.derived("particles.count", count);
        setup.derived("cloud.mass", number(scene.mass));
        let lengths = [
            ("sinks.radius", keys.accretion_radius(&scene)),
            ("gravity.softening", keys.softening(&scene)),
        ];
        for (key, length) in lengths.into_iter().skip(usize::from(!keys.sinks.enabled)) {
            if setup.is_default(key) {
                setup.derived(key, number(length));
            }
        }
        Ok(scene)
    }

    /// The file's box, or else a cube about the particles.
    fn take_box<R: Real>(
        &mut self,
        keys: &Keys,
        stores: &[Particles<R>],
        file: &Imported<'_>,
        setup: &mut Setup<'_>,
    ) -> Outcome {
        let [mut least, mut most] = [[0.0; 3]; 2];
        for axis in 0..3 {
            [least[axis], most[axis]] = extent(setup.ranks(), stores, axis)?;
        }
        let rounded = |x: f64| R::of(x).to_f64();
        let holds = |[lower, upper]: &[[f64; 3]; 2]| {
            (0..3).all(|k| rounded(lower[k]) <= least[k] && most[k] <= rounded(upper[k]))
        };
        let has_volume = |[lower, upper]: &[[f64; 3]; 2]| (0..3).all(|k| lower[k] < upper[k]);
        let stated = file.header().bounds().filter(has_volume);
        let about_particles = |size: f64| {
            [-size, size].map(|size| [0, 1, 2].map(|k| 0.5 * (least[k] + most[k] + size)))
        };
        let size = keys.cloud.box_size.map(|size| size.0);
        let has_size = |[lower, upper]: &[[f64; 3]; 2]| {
            let agrees =
                |size: f64, k: usize| ((upper[k] - lower[k]) / size - 1.0).abs() < AGREEMENT;
            size.is_none_or(|size| (0..3).all(|k| agrees(size, k)))
        };
        if keys.domain.faces == Faces::Periodic {
            // Particles outside the box are wrapped into it.
            let of_key = size.map(|size| [[0.0; 3], [size; 3]]);
            [self.lower, self.upper] = stated.filter(has_size).or(of_key).ok_or_else(|| {
                invalid(
                    "cloud.box_size",
                    "must be given for a periodic box, since particles.file has none",
                )
            })?;
            setup.derived("cloud.box_size", self.describe_box());
            return Ok(());
        }
        let taken = stated.filter(holds).filter(has_size);
        let widest = (0..3).map(|k| most[k] - least[k]).fold(0.0, f64::max);
        [self.lower, self.upper] = match (taken, size) {
            (Some(corners), _) => corners,
            (None, Some(size)) => {
                Some([[0.0; 3], [size; 3]]).filter(holds).unwrap_or(about_particles(size))
            }
            (None, None) => about_particles((10.0 * self.radius).max(2.0 * widest)),
        };
        let words = self.describe_box();
        setup.derived("cloud.box_size", &words);
        if stated.is_some() && taken.is_none() && keys.domain.faces == Faces::Reflecting {
            let why = match stated.filter(holds) {
                Some(_) => "differs from cloud.box_size",
                None => "leaves out some of its particles",
            };
            setup
                .warn(format_args!("the box of particles.file {why}; the box is taken as {words}"));
        }
        if file.header().is_periodic() {
            setup.warn("the box of particles.file is periodic, and this one is not; see box.faces");
        }
        Ok(())
    }

    /// The mean by mass of the file's temperatures, or of those that its thermal energies imply.
    fn take_temperature<R: Real>(
        &mut self,
        keys: &Keys,
        gas: &Gas<'_, R>,
        file: &Imported<'_>,
        setup: &mut Setup<'_>,
    ) -> Outcome {
        const KEY: &str = "gas.temperature";
        let mut stated = None;
        let per_energy = 1.0 / keys.energy_per_kelvin();
        // A column that the file lacks holds zeros, and so does one that is only a placeholder.
        for (column, kelvins) in [(INTERNAL_ENERGY, per_energy), (TEMPERATURE, 1.0)] {
            let values = gas.store.values::<R>(column)?;
            if gas.ranks.any(values.iter().any(|&value| value != R::ZERO))? {
                stated = Some((values, kelvins));
            }
        }
        let Some((values, kelvins)) = stated else {
            if setup.is_default(KEY) {
                let taken = number(self.temperature);
                let lacks =
                    if file.has_column("gas", TEMPERATURE) { "only zeros for the" } else { "no" };
                setup.warn(format_args!(
                    "particles.file has {lacks} temperature, so {KEY} is taken as {taken} K"
                ));
            }
            return Ok(());
        };
        let densities = gas.store.values::<R>(DENSITY)?;
        let temperature = |index: usize| {
            kelvins * values[index].to_f64() / (1.0 + keys.gas.heating(densities[index].to_f64()))
        };
        let [coldest, hottest] = range(gas.ranks, (0..values.len()).map(temperature))?;
        if !(coldest >= 0.0 && hottest.is_finite()) {
            return Err(invalid(
                "particles.file",
                "holds a temperature that is negative or infinite",
            ));
        }
        let mean = (gas.weighted_sum(temperature)? / self.mass).clamp(coldest, hottest);
        if setup.is_default(KEY) {
            self.temperature = mean;
            setup.derived(KEY, number(mean));
        }
        if (hottest - self.temperature).max(self.temperature - coldest) > AGREEMENT * hottest {
            let range = match hottest - coldest > AGREEMENT * hottest {
                true => format!("{} to {}", number(coldest), number(hottest)),
                false => number(mean),
            };
            setup.warn(format_args!(
                "the gas of particles.file is at {range} K, but all of it is run at {KEY} = {} K",
                number(self.temperature)
            ));
        }
        Ok(())
    }
}

/// That of some stores, each of which is spread over its `holders`.
pub(super) fn total_mass<R: Real>(holders: &[Ranks], stores: &[Particles<R>]) -> Outcome<f64> {
    holders.iter().zip(stores).map(|(ranks, store)| Ok(ranks.census(store)?.totals.mass)).sum()
}

/// The gas of all the ranks.
pub(super) struct Gas<'a, R> {
    pub(super) store: &'a Particles<R>,
    pub(super) ranks: &'a Ranks,
}

impl<R: Real> Gas<'_, R> {
    /// The sum over the particles of their mass times `value(index)`.
    pub(super) fn weighted_sum(&self, value: impl Fn(usize) -> f64) -> Outcome<f64> {
        let masses = self.store.values::<R>(MASS_COLUMN)?.iter().enumerate();
        total(self.ranks, masses.map(|(index, mass)| mass.to_f64() * value(index)))
    }
}
