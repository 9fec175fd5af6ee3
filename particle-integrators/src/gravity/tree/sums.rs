//! Sums over lists of sources. The sources are the lanes of a vector, so one target fills it.
//!
//! Each sum keeps sixteen parts whatever the width of the vectors, and adds those in a fixed order.

use alloc::vec::Vec;

use particle_core::lanes::{Kernel, MAX_WIDTH};
use particle_core::{Lanes, Mask, Real, Vec3};

use super::expansion::{Expansion, Symmetric, TERMS};
use super::law::Law;

/// The place of the massless sources that fill a list's last block.
const FAR_AWAY: f64 = 1e9;

/// Sources with `N` numbers each. The first five are the position, the mass and the softening.
#[derive(Clone, Debug, Default)]
pub(super) struct List<W, const N: usize> {
    blocks: Vec<Block<W, N>>,
    len: usize,
}

#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
struct Block<W, const N: usize>([[W; MAX_WIDTH]; N]);

/// Single bodies.
pub(super) type Bodies<W> = List<W, 5>;
/// Nodes, which also have their six second moments.
pub(super) type Cells<W> = List<W, 11>;

impl<W: Real, const N: usize> List<W, N> {
    pub(super) fn clear(&mut self) {
        self.len = 0;
    }

    pub(super) fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub(super) fn push(&mut self, values: [f64; N]) {
        if self.len == self.blocks.len() * MAX_WIDTH {
            self.blocks.push(Block([[W::ZERO; MAX_WIDTH]; N]));
        }
        let Block(rows) = &mut self.blocks[self.len / MAX_WIDTH];
        for (row, value) in rows.iter_mut().zip(values) {
            row[self.len % MAX_WIDTH] = W::of(value);
        }
        self.len += 1;
    }

    /// Fills the last block. It must come before any sum.
    pub(super) fn finish(&mut self) {
        let mut nothing = [0.0; N];
        nothing[0] = FAR_AWAY;
        while !self.len.is_multiple_of(MAX_WIDTH) {
            self.push(nothing);
        }
    }

    #[inline(always)]
    fn blocks(&self) -> &[Block<W, N>] {
        &self.blocks[..self.len / MAX_WIDTH]
    }
}

impl<W: Real, const N: usize> Block<W, N> {
    #[inline(always)]
    fn number<L: Lanes<Real = W>>(&self, row: usize, slot: usize) -> L {
        L::load(&self.0[row][slot..])
    }

    #[inline(always)]
    fn vector<L: Lanes<Real = W>>(&self, row: usize, slot: usize) -> Vec3<L> {
        Vec3::new(self.number(row, slot), self.number(row + 1, slot), self.number(row + 2, slot))
    }
}

#[inline(always)]
fn total<W: Real>(mut parts: [W; MAX_WIDTH]) -> f64 {
    for half in [8, 4, 2, 1] {
        for k in 0..half {
            parts[k] += parts[k + half];
        }
    }
    parts[0].to_f64()
}

/// What a node does at a target, to the quadrupole.
struct Multipole<L> {
    depth: L,
    acceleration: Vec3<L>,
    direction: Vec3<L>,
    /// The weights of [`Expansion::add_tide`].
    tide: [L; 4],
}

/// With d from the target to the centre, second moments S, and g_n the n-th of [`Law::derivatives`]:
///
/// ```text
/// depth = M g0 + (g2 d.S.d - g1 tr S) / 2
/// a     = [M g1 + (g3 d.S.d - g2 tr S) / 2] d - g2 S.d
/// ```
#[inline(always)]
fn multipole<L: Lanes>(
    law: &Law,
    block: &Block<L::Real, 11>,
    slot: usize,
    target: Vec3<L>,
) -> Multipole<L> {
    let d = block.vector::<L>(0, slot) - target;
    let mass = block.number::<L>(3, slot);
    let (s, [c0, c1, c2, c3]) = law.derivatives(d.norm_squared(), block.number(4, slot));
    let moments = Symmetric { squares: block.vector(5, slot), products: block.vector(8, slot) };
    let e = d * s;
    let s2 = s * s;
    let se = moments.dot(e);
    let ese = e.dot(se);
    let trace = moments.trace();
    let half_s2 = L::of(0.5) * s2;
    let radial = s2 * (mass * c1 + half_s2 * (c3 * ese - c2 * trace));
    let second = mass * s * s2;
    let third = second * s;
    Multipole {
        depth: s * (mass * c0 + half_s2 * (c2 * ese - c1 * trace)),
        acceleration: e * radial - se * (c2 * s2) * s2,
        direction: e,
        tide: [second * c1, second * c2, third * c2, third * c3],
    }
}

/// The series about the origin of the potential of some cells.
pub(super) struct Expand<'a, W> {
    pub(super) law: Law,
    pub(super) cells: &'a Cells<W>,
}

impl<W: Real> Kernel<W> for Expand<'_, W> {
    type Output = [f64; TERMS];

    #[inline(always)]
    fn run<L: Lanes<Real = W>>(self) -> [f64; TERMS] {
        let mut parts = [[W::ZERO; MAX_WIDTH]; TERMS];
        for slot in (0..MAX_WIDTH).step_by(L::WIDTH) {
            let mut series = Expansion::<L>::zero();
            for block in self.cells.blocks() {
                let cell = multipole::<L>(&self.law, block, slot, Vec3::zero());
                series.depth += cell.depth;
                series.gradient += cell.acceleration;
                series.add_tide(cell.direction, cell.tide);
            }
            let terms = series.terms();
            for k in 0..TERMS {
                terms[k].store(&mut parts[k][slot..]);
            }
        }
        let mut totals = [0.0; TERMS];
        for k in 0..TERMS {
            totals[k] = total(parts[k]);
        }
        totals
    }
}

/// A body that feels the sources, and the sums for it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Target {
    pub(super) position: Vec3<f64>,
    pub(super) mass: f64,
    pub(super) softening: f64,
    pub(super) acceleration: Vec3<f64>,
    pub(super) depth: f64,
    /// The largest (m + m') / r^3 with any single body.
    pub(super) tightest_pair: f64,
}

/// What cells and single bodies do at each of some targets.
pub(super) struct Attract<'a, W> {
    pub(super) law: Law,
    pub(super) cells: &'a Cells<W>,
    pub(super) bodies: &'a Bodies<W>,
    pub(super) targets: &'a mut [Target],
    /// Bodies within this distance are left out, since `W` has too few digits for their separation.
    pub(super) too_close: f64,
    /// Gets the places of each such target and body.
    pub(super) left_out: &'a mut Vec<[u32; 2]>,
}

impl<W: Real> Kernel<W> for Attract<'_, W> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = W>>(self) {
        let zero = L::of(0.0);
        let close_squared = L::of(self.too_close * self.too_close);
        for (number, target) in self.targets.iter_mut().enumerate() {
            let position = Vec3::<L>::of(target.position);
            let own_mass = L::of(target.mass);
            let own_softening = L::of(target.softening);
            let mut accelerations = [[W::ZERO; MAX_WIDTH]; 3];
            let mut depths = [W::ZERO; MAX_WIDTH];
            let mut tightest = zero;
            for slot in (0..MAX_WIDTH).step_by(L::WIDTH) {
                let mut acceleration = Vec3::<L>::zero();
                let mut depth = zero;
                for block in self.cells.blocks() {
                    let cell = multipole(&self.law, block, slot, position);
                    acceleration += cell.acceleration;
                    depth += cell.depth;
                }
                for (place, block) in self.bodies.blocks().iter().enumerate() {
                    let d = block.vector::<L>(0, slot) - position;
                    let mass = block.number::<L>(3, slot);
                    let spline = block.number::<L>(4, slot).max(own_softening);
                    let r2 = d.norm_squared();
                    let is_inside = r2.less(spline * spline);
                    let is_close = r2.less(close_squared);
                    let mut pull = self.law.unsoftened(r2);
                    if (is_inside | is_close).any() {
                        if (is_inside & !is_close).any() {
                            pull = self.law.softened(r2, spline);
                        }
                        pull.depth = L::select(is_close, zero, pull.depth);
                        pull.strength = L::select(is_close, zero, pull.strength);
                        for lane in is_close.lanes() {
                            let body = place * MAX_WIDTH + slot + lane;
                            self.left_out.push([number as u32, body as u32]);
                        }
                    }
                    acceleration += d * (mass * pull.strength);
                    depth += mass * pull.depth;
                    tightest = tightest.max((mass + own_mass) * pull.strength);
                }
                acceleration.store(&mut accelerations, slot);
                depth.store(&mut depths[slot..]);
            }
            let [x, y, z] = accelerations;
            target.acceleration = Vec3::new(total(x), total(y), total(z));
            target.depth = total(depths);
            let lanes = (0..L::WIDTH).map(|lane| tightest.lane(lane).to_f64());
            target.tightest_pair = lanes.fold(0.0, Lanes::max);
        }
    }
}
