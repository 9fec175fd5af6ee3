//! The gather, the move and the deposit in one loop.

use super::field::{FoundCells, LineField};
use super::group::{GROUP, Group, Offsets, RUN, narrow, vectors, widen};
use super::sums::{LineSums, Pending};
use super::window::{GroupSums, SumsWindow, gather_in_window, is_in_window, middle_node};
use crate::lanes::prefetch;
use crate::{Lanes, Real};

const GROUPS: usize = RUN / GROUP;
/// A run is searched for windows if particles at its two ends are fewer cells apart than this.
const WIDEST_RUN: f64 = 8.0;
/// Keeps the vectors clear of the ends of the line by more than rounding, in cells.
const MARGIN: f64 = 1e-6;

/// Takes particles through a gather, a move of your own, and a deposit.
///
/// [`locate`](Self::locate) a run, [`advance`](Self::advance) each of its groups, and after the
/// last run [`finish`](Self::finish).
#[derive(Debug)]
#[repr(C, align(64))]
pub struct LinePass<'a, L> {
    /// The last group that had no window. It is deposited while the next such group moves, since
    /// the two take different parts of the processor.
    pending: Pending,
    /// For each group of the run: the middle node of its window, or else its particles' cells.
    cells: FoundCells<'a, GROUPS>,
    windows: [Option<u32>; GROUPS],
    /// What the groups in the latest window have deposited.
    window: SumsWindow<L>,
    /// Turns a position into a number that is below 2 in magnitude if it is clear of the ends.
    clear_scale: f64,
    clear_shift: f64,
    sums: &'a mut LineSums,
}

impl<'a, L: Lanes<Real = f64>> LinePass<'a, L> {
    /// Panics unless the field and the sums have the same cells.
    #[inline(always)]
    pub fn new(field: LineField<'a>, sums: &'a mut LineSums) -> Self {
        assert_eq!(field.cells(), sums.cells(), "the field and the sums are on different lines");
        let centre = 0.5 * field.cells() as f64;
        let per_cell = 2.0 / (centre - MARGIN);
        Self {
            pending: Pending::new(sums),
            cells: FoundCells::new(field),
            windows: [None; GROUPS],
            window: SumsWindow::new(0),
            clear_scale: field.in_cells(per_cell),
            clear_shift: centre * per_cell,
            sums,
        }
    }

    /// Finds the places of the first [`RUN`] of these particles.
    #[inline(always)]
    pub fn locate<R: Real>(&mut self, x: &[Group<R>]) {
        let field = self.cells.field();
        let x = &x[..x.len().min(GROUPS)];
        let (Some(first), Some(last)) = (x.first(), x.last()) else { return };
        let apart = |k: usize| (first[k] - last[GROUP - 1 - k]).to_f64().abs();
        let is_ordered = field.in_cells(apart(0) + apart(1) + apart(2)) < 3.0 * WIDEST_RUN;
        self.windows = [None; GROUPS];
        if is_ordered && field.cells() >= 3 {
            let mut nodes = [0; GROUPS];
            nodes.iter_mut().zip(x).for_each(|(node, x)| *node = middle_node(&field, x));
            for ((window, node), x) in self.windows.iter_mut().zip(nodes).zip(x) {
                *window = is_in_window::<L, R>(&field, node, x).then_some(node);
            }
        }
        for (g, x) in x.iter().enumerate() {
            if self.windows[g].is_none() {
                self.cells.find::<L, R>(g, x);
            }
        }
    }

    /// Moves the group with the number `g` in the run that was last located. `step(place in the
    /// group, positions, field there)` returns the new positions of a vector of particles, which
    /// must be numbers that `R` holds.
    ///
    /// Returns, as bits, those that were not deposited: all that are past an end of the line or
    /// NaN, and some that are within 10⁻⁶ cells of an end.
    #[inline(always)]
    pub fn advance<R: Real>(
        &mut self,
        g: usize,
        x: &mut Group<R>,
        mut step: impl FnMut(usize, L, L) -> L,
    ) -> u64 {
        for k in (RUN..RUN + GROUP).step_by(64 / size_of::<R>()) {
            prefetch(x, k);
        }
        let field = self.cells.field();
        let Some(node) = self.windows[g] else {
            let mut words = self.sums.words(GROUP);
            let mut offsets = Offsets::<L>::new();
            for k in vectors::<L>() {
                let before = widen::<L, R>(&x[k..]);
                let after = step(k, before, self.cells.gather(g, k, before));
                narrow(after, &mut x[k..]);
                self.pending.deposit(k..k + L::WIDTH, &mut words);
                self.pending.set(k, LineSums::place(field.in_cells(after)));
                offsets.include(after * L::splat(self.clear_scale) - L::splat(self.clear_shift));
            }
            return if offsets.are_inside() { 0 } else { self.hide_unclear(x) };
        };
        if !self.window.has_room_at(node) {
            self.window.add_to(self.sums);
            self.window = SumsWindow::new(node);
        }
        // A loop of its own shortens the chain of operations in the next, and frees registers.
        let values = gather_in_window::<L, R>(&field, node, x);
        let mut deposit = GroupSums::<L>::new(node);
        for k in vectors::<L>() {
            let after = step(k, widen::<L, R>(&x[k..]), L::load(&values[k..]));
            narrow(after, &mut x[k..]);
            deposit.add(after * L::splat(2.0 * field.per_length()));
        }
        if self.window.try_add(deposit) { 0 } else { self.make_pending(x) }
    }

    /// Deposits one particle that is on the line.
    #[inline(always)]
    pub fn deposit(&mut self, x: f64) {
        self.sums.add(LineSums::place(self.cells.field().in_cells(x)));
    }

    /// Completes the sums.
    #[inline(always)]
    pub fn finish(self) {
        self.pending.deposit(0..GROUP, &mut self.sums.words(GROUP));
        self.window.add_to(self.sums);
    }

    /// Takes those that may not be on the line out of the pending group, and returns them.
    #[cold]
    fn hide_unclear<R: Real>(&mut self, x: &Group<R>) -> u64 {
        let mut hidden = 0;
        for (k, x) in x.iter().enumerate() {
            let is_clear = (x.to_f64() * self.clear_scale - self.clear_shift).abs() < 2.0;
            if !is_clear {
                self.pending.set(k, self.sums.nowhere());
                hidden |= 1 << k;
            }
        }
        hidden
    }

    /// Takes a group that has left its window. Returns those that may not be on the line.
    #[cold]
    fn make_pending<R: Real>(&mut self, x: &Group<R>) -> u64 {
        self.pending.deposit(0..GROUP, &mut self.sums.words(GROUP));
        for (k, x) in x.iter().enumerate() {
            self.pending.set(k, LineSums::place(self.cells.field().in_cells(x.to_f64())));
        }
        self.hide_unclear(x)
    }
}
