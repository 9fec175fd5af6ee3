//! What one process does to one projectile.

use alloc::vec::Vec;

use particle_core::constants::{ELECTRON_MASS, ELEMENTARY_CHARGE};
use particle_core::random::Stream;
use particle_core::{Lanes, Species, Vec3};

use super::AREA;
use crate::{Encounter, Error, Frame, Gas, Kind, Process, Product, Scattering, Sharing};

/// The projectile's velocity after a collision of two bodies.
///
/// The relative velocity g turns into `direction` and g² falls by `loss`. The centre of mass moves
/// on as before, so v′ = v + M/(m + M) (g′ − g), where `share` is M/(m + M).
#[inline(always)]
pub(crate) fn deflected<L: Lanes>(
    velocity: Vec3<L>,
    relative: Vec3<L>,
    direction: Vec3<L>,
    loss: L,
    share: L,
) -> Vec3<L> {
    let speed = (relative.norm_squared() - loss).max(L::of(0.0)).sqrt();
    with_relative(velocity, relative, direction * speed, share)
}

/// The projectile's velocity once the relative velocity has changed from `before` to `after`.
#[inline(always)]
pub(crate) fn with_relative<L: Lanes>(
    velocity: Vec3<L>,
    before: Vec3<L>,
    after: Vec3<L>,
    share: L,
) -> Vec3<L> {
    velocity + (after - before) * share
}

/// A process, with the masses of the projectile and the gas worked in.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    /// The process's place in [`Mixture::processes`](crate::Mixture::processes).
    pub(crate) index: usize,
    pub(crate) process: Process,
    /// M/(m + M), or 1 without recoil.
    pub(crate) share: f64,
    /// What the process takes from g². It is also the true threshold, since the motion of the
    /// centre of mass cannot be spent.
    pub(crate) loss: f64,
    /// Whether [`deflected`] with an isotropic direction is all that happens.
    pub(crate) plain: bool,
    /// The table's energy over g².
    pub(super) table_scale: f64,
    /// The masses and charge; the velocities are zero.
    pub(super) pair: Encounter,
    speed_unit: f64,
}

impl Channel {
    pub(super) fn new(
        process: &Process,
        index: usize,
        projectile: &Species,
        gas: &Gas,
        speed_unit: f64,
    ) -> Self {
        let reduced = gas.mass() / (gas.mass() + projectile.mass());
        let share = if process.recoils() { reduced } else { 1.0 };
        let two_bodies =
            matches!(process.kind(), Kind::Elastic | Kind::Isotropic | Kind::Excitation);
        // What attachment and a user's process do with the energy is not ours to limit.
        let spent = two_bodies || matches!(process.kind(), Kind::Ionization | Kind::Detachment);
        Self {
            index,
            process: process.clone(),
            share,
            loss: if spent { process.energy_loss_ev() / share } else { 0.0 },
            plain: two_bodies && *process.scattering() == Scattering::Isotropic,
            table_scale: if process.frame() == Frame::CentreOfMass { reduced } else { 1.0 },
            pair: Encounter {
                velocity: Vec3::zero(),
                mass: projectile.mass(),
                charge: projectile.charge(),
                target_velocity: Vec3::zero(),
                target_mass: gas.mass(),
            },
            speed_unit,
        }
    }

    #[inline]
    pub(crate) fn is_plain_elastic(&self) -> bool {
        self.plain && self.loss == 0.0
    }

    pub(crate) fn is_electron(&self) -> bool {
        let Encounter { mass, charge, .. } = self.pair;
        (mass / ELECTRON_MASS - 1.0).abs() < 1e-3 && (charge / ELEMENTARY_CHARGE + 1.0).abs() < 1e-3
    }

    /// The values of g² between which the cross section is linear.
    pub(super) fn knots(&self) -> impl Iterator<Item = f64> {
        let energies = self.process.cross_section().energies().iter();
        energies.map(|energy| energy / self.table_scale).chain([self.loss.max(0.0)])
    }

    /// The g² at which the table ends, unless it has come down to zero there.
    pub(crate) fn data_end(&self) -> f64 {
        let table = self.process.cross_section();
        let open = table.values().last().is_some_and(|&value| value > 0.0);
        if open { table.max_energy() / self.table_scale } else { f64::INFINITY }
    }

    /// The cross section in m² at a value of g².
    pub(crate) fn cross_section(&self, energy: f64) -> f64 {
        let table = self.process.cross_section();
        if energy < self.loss { 0.0 } else { table.at(energy * self.table_scale) }
    }

    /// The cross section at both ends of a stretch without knots. It is extended from the inside,
    /// where rounding cannot put a sample on the wrong side of a step.
    pub(super) fn cross_section_over(&self, from: f64, to: f64) -> [f64; 2] {
        let [a, b] = [0.25, 0.75].map(|part| self.cross_section(from + part * (to - from)));
        [a - 0.5 * (b - a), b + 0.5 * (b - a)].map(|value| value.max(0.0))
    }

    /// The mean of cross section times speed over a range of g², in the engine's units.
    pub(crate) fn mean_rate(&self, from: f64, to: f64) -> f64 {
        let energies = self.process.cross_section().energies();
        let first = energies.partition_point(|energy| energy / self.table_scale <= from);
        let knots = energies[first..].iter().map(|energy| energy / self.table_scale);
        let mut start = from.max(self.loss);
        let mut area = 0.0;
        for end in knots.take_while(|&knot| knot < to).chain([to]) {
            if end > start {
                let [left, right] = self.cross_section_over(start, end);
                area +=
                    0.5 * (left * Lanes::sqrt(start) + right * Lanes::sqrt(end)) * (end - start);
                start = end;
            }
        }
        area / (AREA * (to - from))
    }

    /// Whether [`mean_power`](Self::mean_power) is all that the process takes from the swarm.
    pub(crate) fn has_known_power(&self) -> bool {
        match self.process.kind() {
            Kind::Custom(_) => false,
            Kind::Ionization => self.is_electron(),
            _ => true,
        }
    }

    /// The mean rate at which the process takes energy from the projectile, over a range of g².
    ///
    /// With h for the frequency of momentum transfer and u for the molecule's velocity, recoil
    /// takes 2 share h ((1 − share) g² + u·g). Over a Maxwellian gas with the thermal speed θ, the
    /// mean of h u·g is that of −θ² d(g³h)/(g² dg).
    pub(crate) fn mean_power(&self, from: f64, to: f64, thermal_speed: f64) -> f64 {
        let middle = 0.5 * (from + to);
        let rate = self.mean_rate(from, to);
        let transferred = |energy: f64| match self.process.kind() {
            Kind::Backscatter => 2.0,
            _ if *self.process.scattering() == Scattering::Isotropic || energy <= self.loss => 1.0,
            _ => {
                let cosine = self.process.scattering().mean_cosine(energy * self.table_scale);
                1.0 - cosine * Lanes::sqrt(1.0 - self.loss / energy)
            }
        };
        if matches!(self.process.kind(), Kind::Attachment | Kind::Detachment) {
            return rate * middle;
        }
        let cubed =
            |energy: f64| transferred(energy) * self.cross_section(energy) / AREA * energy * energy;
        let divergence = 2.0 * (cubed(to) - cubed(from)) / ((to - from) * Lanes::sqrt(middle));
        let recoil = (1.0 - self.share) * transferred(middle) * rate * middle
            - thermal_speed * thermal_speed * divergence;
        self.share * (self.share * self.loss * rate + 2.0 * recoil)
    }

    /// The projectile's new velocity, unless it is gone. `direction` is isotropic; `random` is
    /// called for if more is needed. Unlike the other velocities, the products' are in m/s.
    #[inline(always)]
    pub(crate) fn react(
        &self,
        (velocity, target): (Vec3<f64>, Vec3<f64>),
        direction: Vec3<f64>,
        random: impl FnOnce() -> Stream,
        products: &mut Vec<Product>,
    ) -> Result<Option<Vec3<f64>>, Error> {
        if self.plain {
            return Ok(Some(deflected(
                velocity,
                velocity - target,
                direction,
                self.loss,
                self.share,
            )));
        }
        self.react_in_general((velocity, target), direction, random, products)
    }

    #[inline(never)]
    fn react_in_general(
        &self,
        (velocity, target): (Vec3<f64>, Vec3<f64>),
        direction: Vec3<f64>,
        random: impl FnOnce() -> Stream,
        products: &mut Vec<Product>,
    ) -> Result<Option<Vec3<f64>>, Error> {
        let relative = velocity - target;
        let after = match self.process.kind() {
            Kind::Backscatter => Some(velocity - relative * (2.0 * self.share)),
            kind @ (Kind::Attachment | Kind::Detachment) => {
                let Encounter { mass, target_mass, .. } = self.pair;
                let centre_of_mass = target + relative * (mass / (mass + target_mass));
                let product =
                    if *kind == Kind::Attachment { Product::Attached } else { Product::Electron };
                products.push(product(centre_of_mass * self.speed_unit));
                None
            }
            Kind::Ionization => {
                Some(self.ionize((velocity, target), direction, random(), products))
            }
            Kind::Custom(reaction) => {
                let velocity = velocity * self.speed_unit;
                let target_velocity = target * self.speed_unit;
                let encounter = Encounter { velocity, target_velocity, ..self.pair };
                reaction.react(&encounter, &mut random(), products).map(|v| v / self.speed_unit)
            }
            Kind::Elastic | Kind::Isotropic | Kind::Excitation => {
                let direction = self.scattered(relative, direction);
                Some(deflected(velocity, relative, direction, self.loss, self.share))
            }
        };
        let mut velocities = after.into_iter().chain(products.iter().map(Product::velocity));
        if velocities.all(Vec3::is_finite) {
            Ok(after)
        } else {
            Err(Error::BadReaction(self.process.name().into()))
        }
    }

    /// The new direction of the relative velocity, made from an isotropic one.
    fn scattered(&self, relative: Vec3<f64>, isotropic: Vec3<f64>) -> Vec3<f64> {
        let energy = relative.norm_squared();
        if *self.process.scattering() == Scattering::Isotropic || energy == 0.0 {
            return isotropic;
        }
        // About any axis, the polar cosine of an isotropic vector is uniform, and its azimuth is
        // uniform and independent.
        let axis = relative / Lanes::sqrt(energy);
        let uniform = (0.5 - 0.5 * isotropic.dot(axis)).clamp(0.0, 1.0);
        let across = isotropic.cross(axis).cross(axis);
        if across.norm() == 0.0 {
            return axis;
        }
        let cos = self.process.scattering().cos_angle(energy * self.table_scale, uniform);
        axis * cos - across * (Lanes::sqrt((1.0 - cos * cos).max(0.0)) / across.norm())
    }

    /// Three bodies in Jacobi coordinates, which conserves momentum and energy for any masses: the
    /// projectile leaves the molecule as in an excitation, and the molecule then flies apart.
    fn ionize(
        &self,
        (velocity, target): (Vec3<f64>, Vec3<f64>),
        isotropic: Vec3<f64>,
        mut random: Stream,
        products: &mut Vec<Product>,
    ) -> Vec3<f64> {
        let Encounter { mass, target_mass, .. } = self.pair;
        let is_electron = self.is_electron();
        let light = if is_electron { mass } else { ELECTRON_MASS };
        let relative = velocity - target;
        let energy = relative.norm_squared();

        // A heavy projectile can give an electron only what a head-on collision would, and is
        // hardly deflected by it.
        let head_on = 4.0 * mass * light / ((mass + light) * (mass + light)) * energy;
        let shared = ((energy - self.loss) * self.share).clamp(0.0, head_on);
        let ejected = match self.process.sharing() {
            Sharing::Equal => 0.5 * shared,
            Sharing::Uniform => shared * random.uniform::<f64>(),
            Sharing::Opal { .. } => {
                let width = self.process.opal_width_ev();
                width * libm::tan(random.uniform::<f64>() * libm::atan(0.5 * shared / width))
            }
        };
        let straight = !is_electron && *self.process.scattering() == Scattering::Isotropic;
        let direction = if straight && energy > 0.0 {
            relative / Lanes::sqrt(energy)
        } else {
            self.scattered(relative, isotropic)
        };
        let loss = self.loss + ejected / self.share;
        let after = deflected(velocity, relative, direction, loss, self.share);

        let inverse_mass = if self.process.recoils() { 1.0 / target_mass } else { 0.0 };
        let molecule = target - (after - velocity) * (mass * inverse_mass);
        let ion_share = (1.0 - light * inverse_mass).max(f64::EPSILON);
        let apart = random.isotropic() * Lanes::sqrt(ejected * mass / (light * ion_share));
        let electron = (molecule + apart * ion_share) * self.speed_unit;
        let freed = if is_electron { Product::Projectile } else { Product::Electron };
        products.push(freed(electron));
        products.push(Product::Ion((molecule - apart * (light * inverse_mass)) * self.speed_unit));
        after
    }
}
