//! Initial conditions.

use core::f64::consts::PI;

use particle_core::random::Key;
use particle_core::ranks::Ranks;
use particle_core::{Error, Lanes, MASS_COLUMN, Particles, Real, Species, Update, Vec3, ViewMut};

use super::{columns, smoothing_length};

/// A store `gas` of exactly `count` equal particles at rest, which share `mass`: the points of a
/// cubic lattice that are nearest to `centre`, spaced to fill a sphere of `radius`.
pub fn uniform_sphere<R: Real>(
    count: usize,
    mass: f64,
    centre: Vec3<f64>,
    radius: f64,
) -> Result<Particles<R>, Error> {
    uniform_sphere_shared(&Ranks::default(), count, mass, centre, radius)
}

/// This rank's even share of a [`uniform_sphere`].
pub fn uniform_sphere_shared<R: Real>(
    ranks: &Ranks,
    count: usize,
    mass: f64,
    centre: Vec3<f64>,
    radius: f64,
) -> Result<Particles<R>, Error> {
    let own = ranks.share(count);
    Error::require_positive("the number of gas particles", count as f64)?;
    Error::require_positive("the sphere's radius", radius)?;
    let each = Error::require_positive("the sphere's mass", mass)? / count as f64;
    let mut gas = Particles::new(Species::new("gas", each)?);
    columns::add_to_gas(&mut gas)?;
    gas.reserve(own.len())?;
    gas.skip_ids_to(own.start as u64)?;
    let in_spacings = Real::cbrt(0.75 * count as f64 / PI);
    let spacing = radius / in_spacings;
    let half = in_spacings as i32 + 2;
    let row = move || (-half..half).map(|k| f64::from(k) + 0.5);
    let plane = move || row().flat_map(move |y| row().map(move |x| (x, y)));
    let lattice = || row().flat_map(|z| plane().map(move |(x, y)| Vec3::new(x, y, z)));
    // The outermost shell is seldom full. Its points are picked evenly, by a hash of their number.
    let shell = |point: Vec3<f64>| (4.0 * point.norm_squared()) as u64;
    let rank = |(number, point): (u64, Vec3<f64>)| (shell(point), Key::new(0).bits(number));
    let mut shells = vec![0; 12 * (half * half) as usize];
    lattice().for_each(|point| shells[shell(point) as usize] += 1);
    let mut inside = 0;
    let mut outermost = 0;
    while inside + shells[outermost] < count {
        inside += shells[outermost];
        outermost += 1;
    }
    let candidates = (0..).zip(lattice()).filter(|&(_, point)| shell(point) == outermost as u64);
    let last = *Vec::from_iter(candidates.map(rank)).select_nth_unstable(count - inside - 1).1;
    let points = (0..).zip(lattice()).filter(|&numbered| rank(numbered) <= last);
    for (_, point) in points.skip(own.start).take(own.len()) {
        gas.insert(Vec3::of(centre + point * spacing), Vec3::zero())?;
    }
    gas.skip_ids_to(count as u64)?;
    gas.values_mut(MASS_COLUMN)?.fill(R::of(each));
    let length = smoothing_length(1.0, 1.0) * spacing;
    gas.values_mut(columns::SMOOTHING_LENGTH)?.fill(R::of(length));
    Ok(gas)
}

/// A random velocity field without divergence, with the spectrum E(k) ~ k^-2 of supersonic
/// turbulence: a sum of plane shear waves, evenly spread in ln k.
#[derive(Clone, Debug)]
pub struct Turbulence {
    waves: Vec<Wave>,
}

#[derive(Clone, Copy, Debug)]
struct Wave {
    /// In turns per unit length.
    number: Vec3<f64>,
    /// In turns.
    phase: f64,
    amplitude: Vec3<f64>,
}

impl Turbulence {
    /// Waves from `longest` down to `shortest`.
    pub fn new(key: Key, longest: f64, shortest: f64) -> Result<Self, Error> {
        const WAVES: u32 = 256;
        Error::require_positive("the longest wavelength", longest)?;
        let valid = shortest > 0.0 && shortest <= longest;
        Error::require("the shortest wavelength", shortest, valid, "positive, up to the longest")?;
        let wave = |k: u32| {
            let mut stream = key.stream(k.into());
            let shrink = Real::powf(shortest / longest, f64::from(k) / f64::from(WAVES - 1));
            let direction = stream.isotropic::<f64>();
            let amplitude = direction.cross(stream.maxwellian(shrink.sqrt()));
            Wave { number: direction / (longest * shrink), phase: stream.uniform(), amplitude }
        };
        Ok(Self { waves: (0..WAVES).map(wave).collect() })
    }

    /// Replaces the velocities by the field's, shifted to no net momentum and scaled to a
    /// mass-weighted root mean square of `speed`.
    pub fn stir<R: Real>(&self, gas: &mut Particles<R>, speed: f64) -> Result<(), Error> {
        self.stir_shared(&Ranks::default(), gas, speed)
    }

    /// [`stir`](Self::stir) for a gas of which each rank holds a part.
    pub fn stir_shared<R: Real>(
        &self,
        ranks: &Ranks,
        gas: &mut Particles<R>,
        speed: f64,
    ) -> Result<(), Error> {
        Error::require_non_negative("the turbulent speed", speed)?;
        gas.values::<R>(MASS_COLUMN)?;
        gas.view_mut().update(&Waves(&self.waves));
        let held = ranks.census(gas)?.totals;
        let mean = held.momentum / held.mass;
        let variance = 2.0 * held.energy / held.mass - mean.norm_squared();
        // A single particle has no motion about the mean, but for round-off.
        let factor = if variance > 1e-6 { speed / variance.sqrt() } else { 0.0 };
        let mut view = gas.view_mut();
        for index in 0..view.len() {
            let velocity = (view.velocity::<R>(index).to_f64() - mean) * factor;
            view.set_velocity(index, Vec3::<R>::of(velocity));
        }
        view.check_finite()
    }
}

struct Waves<'a>(&'a [Wave]);

impl<R: Real> Update<R> for Waves<'_> {
    #[inline(always)]
    fn update<L: Lanes<Real = R>>(&self, particles: &mut ViewMut<'_, R>, index: usize) {
        let position = particles.position::<L>(index);
        let mut velocity = Vec3::<L>::zero();
        for wave in self.0 {
            let turns = position.dot(Vec3::of(wave.number)) + L::of(wave.phase);
            velocity += Vec3::of(wave.amplitude) * turns.sin_cos_turns().0;
        }
        particles.set_velocity(index, velocity);
    }
}
