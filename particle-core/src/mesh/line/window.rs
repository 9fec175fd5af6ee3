//! The gather and the deposit in two neighbouring cells, in registers.

use super::field::LineField;
use super::group::{GROUP, Group, Offsets, exact_total, vectors, widen};
use super::sums::{LineSums, SHIFTER};
use crate::mesh::fixed_point::nearest_whole;
use crate::{Lanes, Real};

/// The middle node of the window that is tried for a group: the nearest to its middle particle. No
/// window has the last cell, so none reaches past the end of the line by rounding.
///
/// The line must have three cells at least.
#[inline(always)]
pub(super) fn middle_node<R: Real>(field: &LineField<'_>, x: &Group<R>) -> u32 {
    let nearest = (field.in_cells(x[GROUP / 2].to_f64()) + (SHIFTER + 0.5)).to_bits() >> 32;
    (nearest as u32 % SHIFTER as u32).max(1).min(field.cells() as u32 - 2)
}

/// Whether the whole group is within a cell of the node.
#[inline(always)]
pub(super) fn is_in_window<L: Lanes<Real = f64>, R: Real>(
    field: &LineField<'_>,
    node: u32,
    x: &Group<R>,
) -> bool {
    let middle = L::splat(f64::from(2 * node as i32));
    let mut offsets = Offsets::new();
    for k in vectors::<L>() {
        offsets.include(widen::<L, R>(&x[k..]) * L::splat(2.0 * field.per_length()) - middle);
    }
    offsets.are_inside()
}

/// The field at a group whose window has this middle node.
#[inline(always)]
pub(super) fn gather_in_window<L: Lanes<Real = f64>, R: Real>(
    field: &LineField<'_>,
    node: u32,
    x: &Group<R>,
) -> Group<f64> {
    let below = field.in_cell(node as usize - 1);
    let above = field.in_cell(node as usize);
    let middle = L::splat(f64::from(node as i32));
    let mut values = [0.0; GROUP];
    for k in vectors::<L>() {
        let s = field.in_cells(widen::<L, R>(&x[k..]));
        let is_below = s.less(middle);
        let a = L::select(is_below, L::splat(below[0]), L::splat(above[0]));
        let b = L::select(is_below, L::splat(below[1]), L::splat(above[1]));
        (a + b * s).store(&mut values[k..]);
    }
    values
}

/// What one group deposits on either side of a node, if it stays there.
pub(super) struct GroupSums<L> {
    /// Twice the node's place.
    middle: L,
    /// The sum of the offsets from the node, in half cells, and that of their magnitudes.
    sums: L,
    distances: L,
    offsets: Offsets<L>,
}

impl<L: Lanes<Real = f64>> GroupSums<L> {
    #[inline(always)]
    pub(super) fn new(node: u32) -> Self {
        // Adding to −0 changes no number, so the compiler leaves it out.
        let zero = L::of(-0.0);
        let middle = L::splat(2.0 * LineSums::place(f64::from(node as i32)));
        Self { middle, sums: zero, distances: zero, offsets: Offsets::new() }
    }

    /// Adds particles at positions in half cells, rounded as [`LineSums::place`] does.
    #[inline(always)]
    pub(super) fn add(&mut self, positions: L) {
        let offsets = (positions + L::splat(2.0 * SHIFTER)) - self.middle;
        self.sums += offsets;
        self.distances += offsets.abs();
        self.offsets.include(offsets);
    }
}

/// The same for many groups. Offsets are multiples of 2⁻³¹, so their sums are exact.
#[derive(Debug)]
pub(super) struct SumsWindow<L> {
    node: u32,
    count: u64,
    sums: L,
    distances: L,
}

impl<L: Lanes<Real = f64>> SumsWindow<L> {
    /// The most particles whose sums stay well within the 53 bits of `f64`.
    const MOST: u64 = 1 << 18;

    #[inline(always)]
    pub(super) fn new(node: u32) -> Self {
        Self { node, count: 0, sums: L::of(0.0), distances: L::of(0.0) }
    }

    #[inline(always)]
    pub(super) fn has_room_at(&self, node: u32) -> bool {
        self.node == node && self.count < Self::MOST
    }

    /// Adds a group, unless any of it is outside.
    #[inline(always)]
    pub(super) fn try_add(&mut self, group: GroupSums<L>) -> bool {
        let is_inside = group.offsets.are_inside();
        if is_inside {
            self.count += GROUP as u64;
            self.sums += group.sums;
            self.distances += group.distances;
        }
        is_inside
    }

    #[inline(always)]
    pub(super) fn add_to(&self, sums: &mut LineSums) {
        if self.count > 0 {
            let unit = (LineSums::WHOLE / 4) as f64;
            let right = nearest_whole(exact_total(self.distances + self.sums) * unit) as u64;
            let left = nearest_whole(exact_total(self.distances - self.sums) * unit) as u64;
            let middle = self.count * LineSums::WHOLE - left - right;
            sums.add_around(self.node as usize, [left, middle, right]);
        }
    }
}
