//! The direct sum's usual case: accelerations alone, in open space and without a spline.
//!
//! Two bodies at a time meet one vector from each of the other blocks. Their pairs go through
//! several short loops, since in one long loop the processor would wait for each square root.
//!
//! In `f64` the divider finds 1/r³ for the first body, and the multipliers find it for the second.
//! A body's place in its block decides which it is, so the vector width does not.

use particle_core::lanes::inverse_root;
use particle_core::{Lanes, Real, Vec3};

use super::Gravity;
use super::blocks::{BLOCK, Block, Sums};
use super::direct::{Side, TILE};
use super::law::{is_single, least_square};

/// One vector of another block, and its pairs with two bodies. It is an odd number of vectors long,
/// so that the entries of an array spread over all the sets of the cache.
#[derive(Clone, Copy)]
struct Other<L> {
    position: Vec3<L>,
    mass: L,
    /// The opposite of what it has gained so far.
    reaction: Vec3<L>,
    /// Those of the two bodies of an even turn, and of an odd one.
    separations: [[Vec3<L>; 2]; 2],
    /// The softened r² of the latest turn.
    squares: [L; 2],
    /// The first step towards 1/r³ for the second body of that turn.
    estimate: L,
    /// 1/r³ of the turn before, or r³ until the divider has inverted it.
    strengths: [L; 2],
    _padding: L,
}

/// The scratch for the pairs between some blocks and up to [`TILE`] others.
pub(super) struct Pairs<L> {
    others: [Other<L>; TILE],
    /// eps², and in `f64` at least so much that 1/r³ is finite for bodies at the same place.
    softening: L,
    /// Whether all the bodies have one mass, by which the sums are then multiplied only once.
    same_mass: bool,
}

impl<L: Lanes> Pairs<L> {
    #[inline(always)]
    pub(super) fn new(gravity: Gravity, same_mass: bool) -> Self {
        let zero = L::of(0.0);
        let other = Other {
            position: Vec3::zero(),
            mass: zero,
            reaction: Vec3::zero(),
            separations: [[Vec3::zero(); 2]; 2],
            squares: [zero; 2],
            estimate: zero,
            strengths: [L::of(1.0); 2],
            _padding: zero,
        };
        let eps = gravity.softening_length();
        let least = if is_single::<L::Real>() { 0.0 } else { least_square::<L::Real>() };
        Self { others: [other; TILE], softening: L::of(least.max(eps * eps)), same_mass }
    }

    /// Sets the partial sums of each body of the `targets`, and adds to the sums of the others.
    #[inline(always)]
    pub(super) fn accelerate(
        &mut self,
        targets: &[Block<L::Real>],
        partial: &mut [Sums<L::Real>],
        (blocks, sums): Side<'_, L::Real>,
    ) {
        let others = &mut self.others[..blocks.len()];
        let factor = L::splat(if self.same_mass { targets[0].mass[0] } else { L::Real::ONE });
        let turns = targets.len() * BLOCK / 2;
        for vector in 0..BLOCK / L::WIDTH {
            let slot = vector * L::WIDTH;
            for (other, block) in others.iter_mut().zip(blocks) {
                other.position.x = L::load(&block.position[0][slot..]);
                other.position.y = L::load(&block.position[1][slot..]);
                other.position.z = L::load(&block.position[2][slot..]);
                other.mass = L::load(&block.mass[slot..]);
                other.reaction = Vec3::zero();
            }
            let first = Turn::new(targets, 0);
            for other in &mut *others {
                other.measure(&first, self.softening);
                other.estimate();
            }
            for number in 0..turns {
                // The last turn has no next, and measures itself again for nothing.
                let next = Turn::new(targets, Ord::min(number + 1, turns - 1));
                let turn = Turn::new(targets, number);
                for other in &mut *others {
                    other.cube();
                    other.measure(&next, self.softening);
                }
                for other in &mut *others {
                    other.divide();
                    other.estimate();
                }
                let accelerations = match self.same_mass {
                    true => sum_for_unit_masses(others, &turn),
                    false => sum(others, &turn),
                };
                for (partial, acceleration) in partial[2 * number..].iter_mut().zip(accelerations) {
                    (acceleration * factor).store(&mut partial.acceleration, slot);
                }
            }
            for (other, sums) in others.iter().zip(&mut *sums) {
                let theirs = &mut sums.acceleration;
                (Vec3::load(theirs, slot) - other.reaction * factor).store(theirs, slot);
            }
        }
    }
}

/// Two neighbouring bodies of the targets.
struct Turn<R> {
    positions: [Vec3<R>; 2],
    masses: [R; 2],
    parity: usize,
}

impl<R: Real> Turn<R> {
    #[inline(always)]
    fn new(targets: &[Block<R>], number: usize) -> Self {
        let block = &targets[2 * number / BLOCK];
        let first = 2 * number % BLOCK;
        Self {
            positions: [Vec3::load(&block.position, first), Vec3::load(&block.position, first + 1)],
            masses: [block.mass[first], block.mass[first + 1]],
            parity: number % 2,
        }
    }
}

impl<L: Lanes> Other<L> {
    #[inline(always)]
    fn measure(&mut self, turn: &Turn<L::Real>, softening: L) {
        let position = self.position;
        for body in 0..2 {
            let d = position - Vec3::splat(turn.positions[body]);
            self.separations[turn.parity][body] = d;
            self.squares[body] = (d.x * d.x + d.y * d.y) + (d.z * d.z + softening);
        }
    }

    #[inline(always)]
    fn estimate(&mut self) {
        if !is_single::<L::Real>() {
            self.estimate = inverse_root::estimate(self.squares[1]);
        }
    }

    #[inline(always)]
    fn cube(&mut self) {
        self.strengths[1] = match is_single::<L::Real>() {
            true => cubed_root(self.squares[1]),
            false => inverse_root::cubed(self.squares[1], self.estimate),
        };
        self.strengths[0] = cubed_root(self.squares[0]);
    }

    #[inline(always)]
    fn divide(&mut self) {
        self.strengths[0] = L::of(1.0) / self.strengths[0];
        if is_single::<L::Real>() {
            self.strengths[1] = L::of(1.0) / self.strengths[1];
        }
    }
}

/// r³. The range of `f32` leaves no room for a least softening, so there it is infinite for bodies
/// that are to ignore each other.
#[inline(always)]
fn cubed_root<L: Lanes>(mut square: L) -> L {
    if is_single::<L::Real>() {
        let is_apart = L::of(least_square::<L::Real>()).less(square);
        square = L::select(is_apart, square, L::of(f64::INFINITY));
    }
    square * square.sqrt()
}

/// Returns the accelerations of the two bodies, and adds to the others' reactions.
#[inline(always)]
fn sum<L: Lanes>(others: &mut [Other<L>], turn: &Turn<L::Real>) -> [Vec3<L>; 2] {
    let mut accelerations = [Vec3::zero(); 2];
    for (body, acceleration) in accelerations.iter_mut().enumerate() {
        let mass = L::splat(turn.masses[body]);
        for other in &mut *others {
            let separation = other.separations[turn.parity][body];
            *acceleration += separation * (other.strengths[body] * other.mass);
            other.reaction += separation * (other.strengths[body] * mass);
        }
    }
    accelerations
}

/// [`sum`], where a pair's two accelerations are one product.
#[inline(always)]
fn sum_for_unit_masses<L: Lanes>(others: &mut [Other<L>], turn: &Turn<L::Real>) -> [Vec3<L>; 2] {
    let mut accelerations = [Vec3::zero(); 2];
    for other in others {
        let first = other.separations[turn.parity][0] * other.strengths[0];
        let second = other.separations[turn.parity][1] * other.strengths[1];
        accelerations[0] += first;
        accelerations[1] += second;
        other.reaction += first + second;
    }
    accelerations
}
