//! What a system holds at one time, and how far that is from what it should.

use core::ops::{Add, Range};

use super::{Tally, Totals};
use crate::lanes::{Kernel, dispatch};
use crate::{Lanes, Real, Vec3, View, parallel};

const BLOCK: usize = 256;
/// The padding keeps the rows of a block out of each other's cache sets.
const ROW: usize = BLOCK + 8;
const CHUNK: usize = 64 * BLOCK;

/// The totals of a system, with the sums of magnitudes that their round-off is measured against.
///
/// The censuses of the parts of a system add up to that of the whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Census {
    /// The sum over the parts.
    pub totals: Totals,
    /// The sum of the parts' magnitudes.
    pub magnitudes: Totals,
}

/// What is unaccounted for of each quantity, relative to its sum of magnitudes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[allow(missing_docs, reason = "the fields are those of `Totals`")]
#[non_exhaustive]
pub struct Residuals {
    pub mass: f64,
    pub momentum: f64,
    pub angular_momentum: f64,
    pub energy: f64,
    pub charge: f64,
}

impl Census {
    /// The census of particles, where `mass_and_charge(index)` gives those of one.
    ///
    /// The sums are exact, so they do not depend on the order of the particles.
    pub fn of_view<R: Real>(
        particles: View<'_, R>,
        mass_and_charge: impl Fn(usize) -> (f64, f64) + Sync,
    ) -> Self {
        Self::of_tallies(&Self::tallies(particles, mass_and_charge))
    }

    /// The census with these totals and magnitudes.
    pub fn of_tallies([totals, magnitudes]: &[Tally; 2]) -> Self {
        Self { totals: totals.totals(), magnitudes: magnitudes.totals() }
    }

    /// [`of_view`](Self::of_view) before it is rounded, so that parts can be added exactly.
    pub fn tallies<R: Real>(
        particles: View<'_, R>,
        mass_and_charge: impl Fn(usize) -> (f64, f64) + Sync,
    ) -> [Tally; 2] {
        let fill = |block: Range<usize>, state: &mut State| {
            let len = block.len();
            let arrays = [particles.positions(), particles.velocities()];
            for (wide, array) in state.iter_mut().zip(arrays.as_flattened()) {
                wide.iter_mut().zip(&array[block.clone()]).for_each(|(w, x)| *w = x.to_f64());
            }
            for (k, index) in block.enumerate() {
                (state[6][k], state[7][k]) = mass_and_charge(index);
            }
            state.iter_mut().for_each(|values| values[len..].fill(0.0));
        };
        Self::of_blocks(particles.len(), &fill)
    }

    fn of_blocks(len: usize, fill: &(dyn Fn(Range<usize>, &mut State) + Sync)) -> [Tally; 2] {
        let of_chunk = |chunk: Range<usize>| {
            let mut tallies = <[Tally; 2]>::default();
            let mut state = [[0.0; ROW]; 8];
            for start in chunk.clone().step_by(BLOCK) {
                fill(start..chunk.end.min(start + BLOCK), &mut state);
                dispatch(AddBlock(&state, &mut tallies));
            }
            tallies
        };
        let merge = |mut left: [Tally; 2], right: [Tally; 2]| {
            left.iter_mut().zip(&right).for_each(|(left, right)| left.merge(right));
            left
        };
        parallel::map_reduce(0..len, CHUNK, of_chunk, merge)
    }

    /// How far `self` is from `before` plus what was `gained` from outside since then.
    pub fn residuals(&self, before: &Self, gained: Totals) -> Residuals {
        let missing = (self.totals - before.totals - gained).abs();
        let old = before.magnitudes;
        let new = self.magnitudes;
        let relative = |size: fn(&Totals) -> f64| match size(&missing) {
            0.0 => 0.0,
            missing => missing / size(&old).max(size(&new)).max(size(&gained.abs())),
        };
        Residuals {
            mass: relative(|t| t.mass),
            momentum: relative(|t| t.momentum.x + t.momentum.y + t.momentum.z),
            angular_momentum: relative(|t| t.angular_momentum.dot(Vec3::new(1.0, 1.0, 1.0))),
            energy: relative(|t| t.energy),
            charge: relative(|t| t.charge),
        }
    }
}

/// The census of a single part, such as the energy of a field.
impl From<Totals> for Census {
    fn from(totals: Totals) -> Self {
        Self { totals, magnitudes: totals.abs() }
    }
}

impl Add for Census {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { totals: self.totals + other.totals, magnitudes: self.magnitudes + other.magnitudes }
    }
}

impl core::iter::Sum for Census {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Self::add)
    }
}

#[cfg(feature = "alloc")]
impl<R: Real> crate::Particles<R> {
    /// What the particles hold, with their [`MASS_COLUMN`](crate::MASS_COLUMN) and
    /// [`WEIGHT_COLUMN`](crate::WEIGHT_COLUMN) if they have them.
    pub fn census(&self) -> Census {
        Census::of_tallies(&self.tallies())
    }

    /// The census before it is rounded.
    pub(crate) fn tallies(&self) -> [Tally; 2] {
        let species = self.species();
        let masses = self.values::<R>(crate::MASS_COLUMN).ok();
        let weights = self.values::<R>(crate::WEIGHT_COLUMN).ok();
        Census::tallies(self.view(), |index| {
            let weight = species.weight() * weights.map_or(1.0, |w| w[index].to_f64());
            let mass = masses.map_or(species.mass(), |m| m[index].to_f64());
            (mass * weight, species.charge() * weight)
        })
    }
}

/// Position, velocity, mass and charge of a block of particles.
type State = [[f64; ROW]; 8];

struct AddBlock<'a>(&'a State, &'a mut [Tally; 2]);

impl Kernel<f64> for AddBlock<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self([x, y, z, u, v, w, mass, charge], [totals, magnitudes]) = self;
        let mut terms = [[0.0; ROW]; 9];
        for k in (0..BLOCK / L::WIDTH).map(|vector| vector * L::WIDTH) {
            // The arithmetic of `Totals::of_particle`.
            let mass = L::load(&mass[k..]);
            let velocity = Vec3::<L>::load(&[u, v, w], k);
            let momentum = velocity * mass;
            let [masses, px, py, pz, lx, ly, lz, energies, charges] = &mut terms;
            mass.store(&mut masses[k..]);
            momentum.store(&mut [px, py, pz], k);
            Vec3::load(&[x, y, z], k).cross(momentum).store(&mut [lx, ly, lz], k);
            (L::of(0.5) * momentum.dot(velocity)).store(&mut energies[k..]);
            L::load(&charge[k..]).store(&mut charges[k..]);
        }
        for (k, terms) in terms.iter_mut().enumerate() {
            let terms = &mut terms[..BLOCK];
            totals.0[k].add_block::<L>(terms);
            terms.iter_mut().for_each(|term| *term = term.abs());
            magnitudes.0[k].add_block::<L>(terms);
        }
    }
}
