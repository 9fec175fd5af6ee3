//! The table `[cosmology]`, and a file's particles in an expanding box.

use std::f64::consts::PI;

use particle_core::{Particles, Real};
use particle_fields::sph::Expansion;
use particle_fields::sph::columns::INTERNAL_ENERGY;
use particle_io::{Comoving, Cosmology, Header};
use particle_run::case::{Blame, NotNegative, Outcome, Positive, Setup, invalid};
use particle_run::report::number;
use serde::Deserialize;

use super::constants::Constants;

#[derive(Deserialize)]
pub(super) struct CosmologyKeys {
    scale_factor: Option<Positive>,
    end_scale_factor: Option<Positive>,
    h: Positive,
    omega_matter: NotNegative,
    omega_lambda: f64,
    /// For the headers of snapshots alone.
    #[serde(skip)]
    omega_baryon: f64,
}

impl CosmologyKeys {
    pub(super) fn expands(&self) -> bool {
        self.scale_factor.is_some()
    }

    /// Takes the values that the user has not given from the header of a cosmological file.
    pub(super) fn follow(&mut self, header: &Header, setup: &mut Setup<'_>) {
        let Some(scale_factor) = header.scale_factor() else { return };
        let mut take = |key: &str, given: f64, stated: f64| {
            let key = format!("cosmology.{key}");
            if setup.is_default(&key) {
                setup.derived(&key, number(stated));
            }
            if setup.is_default(&key) { stated } else { given }
        };
        let given = self.scale_factor.map_or(scale_factor, |given| given.0);
        self.scale_factor = Some(Positive(take("scale_factor", given, scale_factor)));
        match header.cosmology() {
            Some(universe) => {
                self.h.0 = take("h", self.h.0, universe.h);
                self.omega_matter.0 = take("omega_matter", self.omega_matter.0, universe.omega_matter);
                self.omega_lambda = take("omega_lambda", self.omega_lambda, universe.omega_lambda);
                self.omega_baryon = universe.omega_baryon;
            }
            None => setup.warn("particles.file has a scale factor but no cosmology, so that of [cosmology] is used"),
        }
    }

    pub(super) fn expansion(&self, constants: &Constants) -> Outcome<Option<Expansion>> {
        let Some(Positive(first)) = self.scale_factor else {
            return match self.end_scale_factor {
                Some(_) => {
                    Err(invalid("cosmology.end_scale_factor", "needs cosmology.scale_factor too"))
                }
                None => Ok(None),
            };
        };
        let hubble_constant = self.h.0 * constants.hubble_constant();
        let expansion =
            Expansion::new(hubble_constant, self.omega_matter.0, self.omega_lambda, first)
                .key("cosmology.omega_lambda")?;
        let until = |last: Positive| expansion.until(last.0).key("cosmology.end_scale_factor");
        self.end_scale_factor.map_or(Ok(expansion), until).map(Some)
    }

    /// `header` with the universe, if that expands.
    pub(super) fn stated_in(&self, header: Header) -> Header {
        let Some(Positive(scale_factor)) = self.scale_factor else { return header };
        let universe = Cosmology {
            h: self.h.0,
            omega_matter: self.omega_matter.0,
            omega_baryon: self.omega_baryon,
            omega_lambda: self.omega_lambda,
        };
        header
            .with_scale_factor(scale_factor)
            .with_cosmology(universe)
            .with_comoving(Comoving::Gear)
    }

    /// Brings a file's particles from peculiar velocities to a^2 dx/dt, and to physical energies.
    pub(super) fn convert<R: Real>(&self, header: &Header, stores: &mut [Particles<R>]) {
        let Some(Positive(a)) = self.scale_factor else { return };
        if header.comoving() == Some(Comoving::Gear) {
            return;
        }
        let scale = |values: &mut [R], factor: f64| {
            values.iter_mut().for_each(|value| *value = R::of(value.to_f64() * factor))
        };
        for store in stores {
            store.view_mut().into_arrays().1.into_iter().for_each(|values| scale(values, a));
            if let Some((energies, stated)) =
                store.values_mut::<R>(INTERNAL_ENERGY).ok().zip(header.scale_factor())
            {
                scale(energies, 1.0 / (stated * stated));
            }
        }
    }

    /// Warns if the mean comoving `density` of the box is not that of the universe.
    pub(super) fn check_density(
        &self,
        density: f64,
        gravity: f64,
        constants: &Constants,
        setup: &mut Setup<'_>,
    ) {
        let hubble_constant = self.h.0 * constants.hubble_constant();
        let omega = density * 8.0 * PI * gravity / (3.0 * hubble_constant * hubble_constant);
        if self.expands() && gravity > 0.0 && (omega - self.omega_matter.0).abs() > 0.02 * omega {
            setup.warn(format_args!(
                "the mass in the box makes Omega = {}, but cosmology.omega_matter is {}, so structure grows at the wrong rate",
                number(omega),
                number(self.omega_matter.0)
            ));
        }
    }
}
