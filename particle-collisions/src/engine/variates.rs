//! The random numbers of one trial collision, for many particles at once.

use particle_core::random::{StreamBatch, direction, normal_pair};
use particle_core::{Lanes, Real, Vec3};

/// No vector of three normal numbers is longer than this. Each of the two Box-Muller radii is at
/// most √(−2 ln 2⁻³³), since a uniform number has at most 32 bits, here and in a swarm.
pub(super) const LARGEST_NORMAL: f64 = 9.57;

/// One trial's worth of variates from each of `N` streams, in the order of the fields.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub(crate) struct Variates<R, const N: usize> {
    /// Uniform, until the caller makes it the free time times the frequency bound.
    pub(crate) wait: [R; N],
    /// Uniform. It picks the process, or none.
    pub(crate) choice: [R; N],
    /// An isotropic unit vector.
    pub(crate) direction: [[R; N]; 3],
    /// The molecule's velocity over its thermal speed. Zero, and not drawn, in a gas at rest.
    pub(crate) target: [[R; N]; 3],
}

impl<R: Real, const N: usize> Variates<R, N> {
    pub(crate) fn new() -> Self {
        let zeros = [R::ZERO; N];
        Self { wait: zeros, choice: zeros, direction: [zeros; 3], target: [zeros; 3] }
    }

    #[inline(always)]
    pub(crate) fn draw<L: Lanes<Real = R>>(&mut self, streams: &mut StreamBatch<N>, warm: bool) {
        let [polar, azimuthal, spare] = &mut self.direction;
        streams.uniform(&mut self.wait);
        streams.uniform(&mut self.choice);
        streams.uniform(polar);
        streams.uniform(azimuthal);
        if warm {
            for numbers in &mut self.target {
                streams.uniform(numbers);
            }
            streams.uniform(spare);
            for at in (0..N / L::WIDTH).map(|vector| vector * L::WIDTH) {
                let uniform = Vec3::<L>::load(&self.target, at);
                let (x, y) = normal_pair(uniform.x, uniform.y);
                let (z, _) = normal_pair(uniform.z, L::load(&spare[at..]));
                Vec3::new(x, y, z).store(&mut self.target, at);
            }
        }
        for at in (0..N / L::WIDTH).map(|vector| vector * L::WIDTH) {
            let uniform = Vec3::<L>::load(&self.direction, at);
            direction(uniform.x, uniform.y).store(&mut self.direction, at);
        }
    }
}
