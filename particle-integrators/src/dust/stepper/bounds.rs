//! The box that the grains live in.

use particle_core::{Face, Faces, Grid, Lanes, Mask, Periodic, Real, Vec3};

use super::columns::vectors;
use super::error::Error;
use crate::dust::sheet::ShearingSheet;

/// The grid's box, its faces, and the frame that it is in.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds<R> {
    grid: Grid,
    /// Those of x are shearing ones exactly if they slide.
    faces: Faces,
    sheet: ShearingSheet,
    periodic: Periodic<R>,
    /// The lowest and the highest coordinates inside. Collapsed axes have no limits.
    lowest: Vec3<R>,
    highest: Vec3<R>,
}

impl<R: Real> Bounds<R> {
    pub(super) fn new(grid: &Grid, faces: Faces, sheet: ShearingSheet) -> Result<Self, Error> {
        let extends = grid.cells().map(|cells| cells > 1);
        let wraps = [0, 1, 2].map(|axis| extends[axis] && faces.periodic()[axis]);
        let mut faces = faces.without_shear();
        if wraps[0] && extends[1] && sheet.shear_rate() != 0.0 {
            let [_, y, z] = faces.to_array();
            faces = Faces::new([[Face::Shearing; 2], y, z])
                .map_err(|_| Error::Setup("shearing-periodic x faces need periodic y faces"))?;
        }
        let lowest = Vec3::from_fn(|axis| match extends[axis] {
            true => inside(grid.lower()[axis], R::next_up, |x, face| x >= face),
            false => -R::INFINITY,
        });
        let highest = Vec3::from_fn(|axis| match extends[axis] {
            true => inside(grid.upper()[axis], R::next_down, |x, face| x < face),
            false => R::INFINITY,
        });
        Ok(Self {
            grid: *grid,
            faces,
            sheet,
            periodic: Periodic::new(grid, wraps),
            lowest,
            highest,
        })
    }

    #[inline(always)]
    pub(super) fn grid(&self) -> &Grid {
        &self.grid
    }

    pub(super) fn faces(&self) -> Faces {
        self.faces
    }

    #[inline(always)]
    pub(super) fn sheet(&self) -> ShearingSheet {
        self.sheet
    }

    pub(super) fn lowest(&self) -> Vec3<R> {
        self.lowest
    }

    pub(super) fn highest(&self) -> Vec3<R> {
        self.highest
    }

    /// The time for which a grain moves along each axis: none along a collapsed one.
    #[inline(always)]
    pub(super) fn durations(&self, time: f64) -> Vec3<f64> {
        Vec3::from_fn(|axis| if self.grid.cells()[axis] > 1 { time } else { 0.0 })
    }

    /// Whether the x faces slide past each other.
    pub(super) fn slides(&self) -> bool {
        self.faces.slide_on(&self.grid)
    }

    /// How far along y a grain jumps at this time when it leaves by the outer x face.
    pub(super) fn slide(&self, time: f64) -> f64 {
        if self.slides() { self.sheet.shear_rate() * self.grid.size().x * time } else { 0.0 }
    }

    /// Whether y is collapsed.
    #[inline(always)]
    pub(super) fn is_flat(&self) -> bool {
        self.grid.cells()[1] == 1
    }

    /// A bit for each of a batch's positions that is outside. Their bounding box usually shows that
    /// none is.
    #[inline(always)]
    pub(super) fn outside<L: Lanes<Real = R>>(
        &self,
        BoundingBox { low, high }: BoundingBox<L>,
        positions: &[impl AsRef<[R]>; 3],
    ) -> u64 {
        let mut outside = 0;
        if self.excludes(low, high) != 0 {
            for i in vectors::<L>() {
                let at = Vec3::<L>::load(positions, i);
                outside |= u64::from(self.excludes(at, at)) << i;
            }
        }
        outside
    }

    /// A bit for each lane whose box reaches outside.
    #[inline(always)]
    fn excludes<L: Lanes<Real = R>>(&self, lowest: Vec3<L>, highest: Vec3<L>) -> u32 {
        let lower = Vec3::<L>::splat(self.lowest);
        let upper = Vec3::<L>::splat(self.highest);
        let below = lowest.x.less(lower.x) | lowest.y.less(lower.y) | lowest.z.less(lower.z);
        (below | upper.x.less(highest.x) | upper.y.less(highest.y) | upper.z.less(highest.z)).bits()
    }

    fn wrap(&self, mut at: Vec3<R>, time: f64) -> Vec3<R> {
        let x = self.periodic.wrap_along(0, at.x);
        let size = self.grid.size();
        if x != at.x && self.slide(time) != 0.0 {
            let jump = Lanes::round_ties_even((at.x - x).to_f64() / size.x) * self.slide(time);
            at.y += R::of(jump - size.y * Lanes::round_ties_even(jump / size.y));
        }
        self.periodic.wrap(at)
    }

    /// Where a grain that is outside samples the gas: at its image, or on the face.
    #[inline(never)]
    pub(super) fn sampling_place(&self, at: Vec3<R>, time: f64) -> Vec3<R> {
        let at = self.wrap(at, time);
        Vec3::from_fn(|axis| at[axis].max(self.lowest[axis]).min(self.highest[axis]))
    }

    /// The position and velocity of a grain that has crossed a face, unless it has left for good.
    #[inline(never)]
    pub(super) fn bring_back(
        &self,
        at: Vec3<R>,
        mut velocity: Vec3<R>,
        time: f64,
    ) -> Option<(Vec3<R>, Vec3<R>)> {
        let Self { lowest: lower, highest: upper, .. } = self;
        let mut at = self.wrap(at, time);
        for axis in 0..3 {
            if at[axis] < lower[axis] || at[axis] > upper[axis] {
                // In the unfolded picture, each box length that the grain is outside is one face.
                let origin = self.grid.lower()[axis];
                let size = self.grid.size()[axis];
                let side = usize::from(at[axis] > upper[axis]);
                let boxes = (at[axis].to_f64() - origin) / size;
                let beyond = if side == 0 { -boxes } else { boxes - 1.0 }.max(0.0);
                let is_open = self.faces.to_array()[axis].map(Face::is_open);
                if is_open[side] || (beyond > 1.0 && is_open[1 - side]) {
                    return None;
                }
                let lap = beyond - 2.0 * Lanes::floor(0.5 * beyond);
                let depth = if lap > 1.0 { 2.0 - lap } else { lap };
                let inside = origin + size * if side == 0 { depth } else { 1.0 - depth };
                at[axis] = R::of(inside).max(lower[axis]).min(upper[axis]);
                velocity[axis] = if lap > 1.0 { velocity[axis] } else { -velocity[axis] };
            }
        }
        Some((at, velocity))
    }
}

/// The lowest and the highest of some coordinates, in lanes. It passes over NaN.
#[derive(Clone, Copy)]
pub(super) struct BoundingBox<L> {
    low: Vec3<L>,
    high: Vec3<L>,
}

impl<L: Lanes> BoundingBox<L> {
    #[inline(always)]
    pub(super) fn empty() -> Self {
        let far = Vec3::new(L::of(f64::INFINITY), L::of(f64::INFINITY), L::of(f64::INFINITY));
        Self { low: far, high: -far }
    }

    /// [`include`](Self::include), but for y.
    #[inline(always)]
    pub(super) fn include_flat(&mut self, at: Vec3<L>) {
        let (low, high) = (self.low.y, self.high.y);
        self.include(at);
        self.low.y = low;
        self.high.y = high;
    }

    #[inline(always)]
    pub(super) fn include(&mut self, at: Vec3<L>) {
        let Self { low, high } = *self;
        self.low = Vec3::new(at.x.min(low.x), at.y.min(low.y), at.z.min(low.z));
        self.high = Vec3::new(at.x.max(high.x), at.y.max(high.y), at.z.max(high.z));
    }
}

/// The number nearest to `face` that `is_inside`.
fn inside<R: Real>(face: f64, inwards: fn(R) -> R, is_inside: fn(f64, f64) -> bool) -> R {
    let nearest = R::of(face);
    if is_inside(nearest.to_f64(), face) { nearest } else { inwards(nearest) }
}
