//! What a sink asks of its zone at the Bondi-Hoyle rate.

use particle_core::Vec3;

use super::bondi;
use super::offload::Parameters;
use super::zone::Site;
use crate::Body;

/// The Bondi-Hoyle radius is held within this factor of a cell. Far outside, the rate no longer
/// depends on it, or is nothing.
const RADIUS_RANGE: f64 = 1e12;

/// The gas within a sink's accretion radius.
#[derive(Clone, Copy, Debug)]
pub struct ZoneGas {
    /// The mean by mass.
    pub velocity: Vec3<f64>,
    /// The mean by mass.
    pub sound_speed_squared: f64,
    /// The sum of the density times r^4, with r in cells.
    pub weighted_density: f64,
}

/// The mass that a sink asks for, which it takes as density times exp(-r^2 / spread^2).
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Demand {
    pub mass: f64,
    pub spread: f64,
}

/// r^4, with r in cells of this `width`.
pub(super) fn outer_weight(site: &Site, width: f64) -> f64 {
    let r2 = (site.offset / width).norm_squared();
    r2 * r2
}

impl Demand {
    /// The density far away is what makes Bondi's profile hold as much as the `zone` does. Both are
    /// weighted by r^4, since accretion and softening disturb the inner cells.
    pub(super) fn new(
        parameters: &Parameters,
        sink: &Body,
        gas: &ZoneGas,
        zone: impl Iterator<Item = Site>,
        duration: f64,
    ) -> Self {
        let width = parameters.width;
        let gm = parameters.gravity.constant() * sink.mass;
        let c2 = gas.sound_speed_squared.max(gm / (RADIUS_RANGE * width));
        let v2 = (gas.velocity - sink.velocity).norm_squared();
        let radius = (gm / (c2 + v2)).max(width / RADIUS_RANGE);

        let profile = |site: &Site| bondi::flow(site.offset.norm().max(0.5 * width) / radius).0;
        let of_profile: f64 = zone.map(|site| outer_weight(&site, width) * profile(&site)).sum();
        let far_density = gas.weighted_density / of_profile;
        Self {
            mass: far_density * bondi::swept(gm, c2, v2) * duration,
            spread: radius.clamp(0.25 * width, 0.5 * parameters.radius * width),
        }
    }
}
