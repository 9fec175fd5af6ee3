//! Finds what a kick gave a batch of particles, from their velocities before and after.

use super::books::{Account, BATCH, ROW, Row};
use crate::conserved::Halves;
use crate::lanes::{Kernel, dispatch, prefetch};
use crate::{Lanes, Real, Totals, Vec3, View};

/// One thread's scratch for booking kicks. It holds what each particle gained per unit mass.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(super) struct Kicks {
    /// The velocities before the kick, until their changes replace them.
    momenta: [Row; 3],
    angular_momenta: [Row; 3],
    /// The changes of v², which are twice the energies.
    squares: Row,
}

/// What the particles gained, from the balance of an account that [`Kicks::book`] has added to.
/// `mass` is that of each particle, or 1 if their own masses were given.
pub(super) fn gained(balance: Totals, mass: f64) -> Totals {
    Totals { energy: 0.5 * balance.energy, ..balance } * mass
}

impl Kicks {
    pub(super) const EMPTY: Self = {
        let row = [0.0; ROW];
        Self { momenta: [row; 3], angular_momenta: [row; 3], squares: row }
    };

    /// Keeps the velocities of up to [`BATCH`] particles that are about to be kicked.
    pub(super) fn remember<R: Real>(&mut self, particles: View<'_, R>) {
        dispatch(Remember { kicks: self, particles: &particles });
    }

    /// Books the kick of the same particles, with their `masses` if those differ.
    pub(super) fn book<R: Real>(
        &mut self,
        particles: View<'_, R>,
        masses: Option<&[f64; BATCH]>,
        account: &mut Account,
    ) {
        dispatch(Book { kicks: self, particles: &particles, masses, account });
    }

    #[inline(always)]
    fn find_gains<L: Lanes<Real = f64>, R: Real>(
        &mut self,
        positions: [&[R]; 3],
        velocities: [&[R]; 3],
        index: usize,
    ) {
        let old = Vec3::<L>::load(&self.momenta, index);
        let new = widened(velocities, index);
        let change = new - old;
        change.store(&mut self.momenta, index);
        change.dot(new + old).store(&mut self.squares[index..]);
        widened(positions, index).cross(change).store(&mut self.angular_momenta, index);
    }
}

#[inline(always)]
fn widened<L: Lanes<Real = f64>, R: Real>(arrays: [&[R]; 3], index: usize) -> Vec3<L> {
    Vec3::from_fn(
        #[inline(always)]
        |axis| {
            let values = &arrays[axis][index..index + L::WIDTH];
            L::from_fn(
                #[inline(always)]
                |lane| values[lane].to_f64(),
            )
        },
    )
}

struct Remember<'a, R> {
    kicks: &'a mut Kicks,
    particles: &'a View<'a, R>,
}

impl<R: Real> Kernel<f64> for Remember<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        for (before, now) in self.kicks.momenta.iter_mut().zip(self.particles.velocities()) {
            before.iter_mut().zip(now).for_each(|(before, now)| *before = now.to_f64());
        }
    }
}

struct Book<'a, R> {
    kicks: &'a mut Kicks,
    particles: &'a View<'a, R>,
    masses: Option<&'a [f64; BATCH]>,
    account: &'a mut Account,
}

impl<R: Real> Kernel<f64> for Book<'_, R> {
    type Output = ();

    /// Its loops also ask for the next batch bit by bit, so that the memory works while they do.
    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self { kicks, particles, masses, account } = self;
        let count = particles.len().min(BATCH);
        let [x, y, z] = particles.positions();
        let [u, v, w] = particles.velocities();
        let positions = [&x[..count], &y[..count], &z[..count]];
        let velocities = [&u[..count], &v[..count], &w[..count]];
        for index in (0..count / L::WIDTH).map(|vector| vector * L::WIDTH) {
            prefetch(u, BATCH + index);
            kicks.find_gains::<L, R>(positions, velocities, index);
        }
        for index in count - count % L::WIDTH..count {
            kicks.find_gains::<f64, R>(positions, velocities, index);
        }
        let [px, py, pz] = &mut kicks.momenta;
        let [lx, ly, lz] = &mut kicks.angular_momenta;
        let mut rows = [px, py, pz, lx, ly, lz, &mut kicks.squares];
        if let Some(masses) = masses {
            for terms in &mut rows {
                terms[..count].iter_mut().zip(masses).for_each(|(term, mass)| *term *= mass);
            }
        }
        // All the loops come first, so that the slow ends of the sums overlap each other.
        let mut halves = [Halves::<L>::new(); 7];
        for (row, terms) in rows.iter().enumerate() {
            // Each row asks for half of an array.
            let array = positions[row / 2 % 3];
            let start = BATCH + row % 2 * BATCH / 2;
            halves[row] = Halves::of(&terms[..count], |index| prefetch(array, start + index / 2));
        }
        // A kick changes neither the mass, which comes first, nor the charge, which comes last.
        let mut upper = [0.0; 9];
        let mut lower = [0.0; 9];
        for (row, terms) in rows.iter().enumerate() {
            match halves[row].exact_sums(&terms[..count]) {
                Some(sums) => [upper[1 + row], lower[1 + row]] = sums,
                None => account.sums[1 + row].add_wide_block(&terms[..count]),
            }
        }
        account.add(Totals::from_array(upper));
        account.add(Totals::from_array(lower));
    }
}
