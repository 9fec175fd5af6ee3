//! The kick and the drift of a batch of particles, in vectors.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::{BATCH, FixedPoint, GridField, NodeStencils, Quad};
use particle_core::{Error, Lanes, Mask, Vec3};
use particle_integrators::Boris;

use super::batch::Row;
use super::deposit::Sums;
use super::space::Space;

/// On a [`Split`] scale, the terms of so many batches add up exactly in `f64`.
pub(super) const EXACT_BATCHES: usize = 8;

/// The electric field on the nodes and their ghosts, with the components of the grid's own axes.
#[derive(Clone, Debug)]
pub(super) enum Electric {
    Planar(GridField<[f64; 2]>),
    Spatial(GridField<Quad<f64>>),
}

/// A static magnetic field.
#[derive(Debug)]
pub(super) enum Magnetic {
    None,
    Uniform(Vec3<f64>),
    OnNodes(GridField<Quad<f64>>),
}

/// Two scales that between them hold 88 bits of a term, so that sums of terms have no order.
#[derive(Clone, Copy, Debug)]
pub(super) struct Split([FixedPoint; 2]);

impl Split {
    pub(super) fn new(largest_term: f64) -> Result<Self, Error> {
        // Room for 2¹⁸ terms in 62 bits is room for 2⁹ in 53.
        let terms = (EXACT_BATCHES * BATCH) << 9;
        let coarse = FixedPoint::new(largest_term, terms)?;
        Ok(Self([coarse, FixedPoint::new(coarse.quantum(), terms)?]))
    }

    #[inline(always)]
    fn add<L: Lanes<Real = f64>>(&self, term: L, sums: &mut [L; 2]) {
        let coarse = self.0[0].round(term);
        sums[0] += coarse;
        sums[1] += self.0[1].round(term - coarse);
    }
}

/// What a step is for all the particles of a species.
#[derive(Clone, Copy)]
pub(super) struct Leap<'a> {
    pub(super) space: &'a Space,
    pub(super) electric: &'a Electric,
    pub(super) uniform_electric: Vec3<f64>,
    pub(super) magnetic: &'a Magnetic,
    /// See [`Layout::clearances`](super::Layout::clearances).
    pub(super) clearances: &'a [f64],
    pub(super) boris: Boris<f64>,
    /// q Δt / m
    pub(super) kick_per_field: f64,
    pub(super) step: f64,
    /// See [`Space::has_cells`].
    pub(super) has_cells: [bool; 3],
    /// The components of the velocity that can change.
    pub(super) changing: [bool; 3],
    /// Whether the store holds `f32`.
    pub(super) is_single: bool,
    /// For Δv and Δ(v²), each times the factor of the weight.
    pub(super) impulse_scale: Split,
    pub(super) work_scale: Split,
}

/// The particles of a batch, which a step changes in place.
pub(super) struct Batch<'a> {
    /// Only those along the grid's axes are the particles'.
    pub(super) positions: [&'a mut Row; 3],
    pub(super) velocities: [&'a mut Row; 3],
    /// The factors of the weights, which are zero past the last particle.
    pub(super) factors: &'a Row,
}

/// What a step notes of a batch.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub(super) struct Notes {
    /// The positions and the velocities before the step.
    pub(super) from: [Row; 3],
    before: [Row; 3],
    /// Δ(v²) times the factor of the weight.
    work: Row,
    /// The last row is zero.
    electric: [Row; 4],
    magnetic: [Row; 3],
    stencils: NodeStencils,
}

impl Notes {
    pub(super) fn new() -> Box<Self> {
        let zeros = [0.0; BATCH];
        Box::new(Self {
            from: [zeros; 3],
            before: [zeros; 3],
            work: zeros,
            electric: [zeros; 4],
            magnetic: [zeros; 3],
            stencils: NodeStencils::EMPTY,
        })
    }
}

/// The two parts of the sums of Δv along each axis, and then of Δ(v²).
pub(super) type Gains = [[f64; 2]; 4];

impl Leap<'_> {
    /// Kicks and moves a batch, and adds to the `gains` and to any sums of the `work`. Returns a bit
    /// for each particle that may have met a face or a solid.
    #[inline(never)]
    pub(super) fn take(
        &self,
        (batch, notes): (&mut Batch<'_>, &mut Notes),
        gains: &mut Gains,
        work: Option<(FixedPoint, &mut Sums)>,
        prefetched: &[&[u8]],
    ) -> u64 {
        dispatch(Advance { leap: self, batch, notes, gains, work, prefetched })
    }

    /// The same as [`Space::axes`], at less cost.
    #[inline(always)]
    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|&axis| self.has_cells[axis])
    }

    #[inline(always)]
    fn gather<L: Lanes<Real = f64>>(&self, batch: &Batch, notes: &mut Notes, prefetched: &[&[u8]]) {
        let Notes { stencils, electric, magnetic, .. } = notes;
        let [x, y, z] = &batch.positions;
        match self.electric {
            Electric::Planar(field) => {
                stencils.locate::<L>(field.block(), [x, y, z]);
                let rows = electric.first_chunk_mut().expect("there are four rows");
                stencils.gather_pairs(field, rows, prefetched);
            }
            Electric::Spatial(field) => {
                stencils.locate::<L>(field.block(), [x, y, z]);
                let rows = electric.first_chunk_mut().expect("there are four rows");
                stencils.gather_vectors(field, rows, prefetched);
            }
        }
        match self.magnetic {
            Magnetic::None => (),
            Magnetic::Uniform(field) => (0..3).for_each(|axis| magnetic[axis].fill(field[axis])),
            Magnetic::OnNodes(field) => stencils.gather_vectors(field, magnetic, &[]),
        }
    }

    /// What the electric field added to the velocity of one particle of a batch.
    pub(super) fn kick(&self, notes: &Notes, particle: usize) -> Vec3<f64> {
        self.electric_at::<f64>(notes, self.rows(), particle) * self.kick_per_field
    }

    /// The row of a batch's electric field for each axis.
    #[inline(always)]
    fn rows(&self) -> [usize; 3] {
        let mut rows = [3; 3];
        self.axes().enumerate().for_each(|(row, axis)| rows[axis] = row);
        rows
    }

    #[inline(always)]
    fn electric_at<L: Lanes<Real = f64>>(
        &self,
        notes: &Notes,
        rows: [usize; 3],
        i: usize,
    ) -> Vec3<L> {
        Vec3::new(
            L::load(&notes.electric[rows[0]][i..]) + L::splat(self.uniform_electric.x),
            L::load(&notes.electric[rows[1]][i..]) + L::splat(self.uniform_electric.y),
            L::load(&notes.electric[rows[2]][i..]) + L::splat(self.uniform_electric.z),
        )
    }

    #[inline(always)]
    fn accelerate<L: Lanes<Real = f64>>(&self, batch: &mut Batch, notes: &mut Notes) {
        let rows = self.rows();
        if let Magnetic::None = self.magnetic {
            let per_field = L::splat(self.kick_per_field);
            for axis in (0..3).filter(|&axis| self.changing[axis]) {
                let uniform = L::splat(self.uniform_electric[axis]);
                let electric = &notes.electric[rows[axis]];
                let velocities = &mut *batch.velocities[axis];
                for i in vectors::<L>() {
                    let before = L::load(&velocities[i..]);
                    let kick = (L::load(&electric[i..]) + uniform) * per_field;
                    before.store(&mut notes.before[axis][i..]);
                    (before + kick).store(&mut velocities[i..]);
                }
            }
            return;
        }
        let boris = self.boris;
        let [u, v, w] = &mut batch.velocities;
        let mut velocities = [&mut **u, v, w];
        for i in vectors::<L>() {
            let magnetic = Vec3::<L>::load(&notes.magnetic, i);
            let electric = self.electric_at::<L>(notes, rows, i);
            let before = Vec3::<L>::load(&velocities, i);
            before.store(&mut notes.before, i);
            boris.kicked(before, electric, magnetic).store(&mut velocities, i);
        }
    }

    #[inline(always)]
    fn drift<L: Lanes<Real = f64>>(&self, batch: &mut Batch, notes: &mut Notes) {
        let step = L::splat(self.step);
        for axis in self.axes() {
            let positions = &mut *batch.positions[axis];
            let velocities = &*batch.velocities[axis];
            for i in vectors::<L>() {
                let from = L::load(&positions[i..]);
                let moved = L::load(&velocities[i..]) * step;
                from.store(&mut notes.from[axis][i..]);
                (from + moved).store(&mut positions[i..]);
            }
        }
        if !self.space.is_cylindrical() {
            return;
        }
        // The particle has left the plane y = 0, and is turned back about the axis.
        let radii = &mut *batch.positions[0];
        let [outwards, around, _] = &mut batch.velocities;
        for i in vectors::<L>() {
            let radial = L::load(&outwards[i..]);
            let azimuthal = L::load(&around[i..]);
            let x = L::load(&radii[i..]);
            let y = azimuthal * step;
            let radius = (x * x + y * y).sqrt();
            let is_on_axis = radius.equal(L::of(0.0));
            let per_radius = L::of(1.0) / radius;
            let cos = L::select(is_on_axis, L::of(1.0), x * per_radius);
            let sin = L::select(is_on_axis, L::of(0.0), y * per_radius);
            radius.store(&mut radii[i..]);
            (cos * radial + sin * azimuthal).store(&mut outwards[i..]);
            (cos * azimuthal - sin * radial).store(&mut around[i..]);
        }
    }

    #[inline(always)]
    fn book<L: Lanes<Real = f64>>(&self, batch: &Batch, notes: &mut Notes, gains: &mut Gains) {
        let (impulse_scale, work_scale) = (self.impulse_scale, self.work_scale);
        let factors = batch.factors;
        notes.work.fill(0.0);
        for axis in (0..3).filter(|&axis| self.changing[axis]) {
            let velocities = &*batch.velocities[axis];
            let mut impulse = [L::of(0.0); 2];
            for i in vectors::<L>() {
                let before = L::load(&notes.before[axis][i..]);
                let after = L::load(&velocities[i..]);
                let change = (after - before) * L::load(&factors[i..]);
                impulse_scale.add(change, &mut impulse);
                let work = L::load(&notes.work[i..]) + change * (after + before);
                work.store(&mut notes.work[i..]);
            }
            add_lanes(impulse, &mut gains[axis]);
        }
        let mut work = [L::of(0.0); 2];
        for i in vectors::<L>() {
            work_scale.add(L::load(&notes.work[i..]), &mut work);
        }
        add_lanes(work, &mut gains[3]);
    }

    /// A bit for each particle that is outside the grid, or has come near a solid.
    #[inline(always)]
    fn obstructed<L: Lanes<Real = f64>>(&self, batch: &Batch, notes: &Notes) -> u64 {
        let grid = &self.space.grid;
        let mut clear = u64::MAX;
        for axis in self.axes() {
            let lower = L::splat(grid.lower()[axis]);
            let upper = L::splat(grid.upper()[axis]);
            let mut inside = 0;
            for i in vectors::<L>() {
                let to = L::load(&batch.positions[axis][i..]);
                inside |= u64::from((lower.less_equal(to) & to.less(upper)).bits()) << i;
            }
            clear &= inside;
        }
        if self.clearances.is_empty() {
            return !clear;
        }
        let mut cells = [0.0; BATCH];
        let mut crossed = [0.0; BATCH];
        let mut stride = 1;
        for axis in self.axes() {
            let lower = L::splat(grid.lower()[axis]);
            let per_length = L::splat(self.space.per_length[axis]);
            let last = L::splat((grid.cells()[axis] - 1) as f64);
            for i in vectors::<L>() {
                let from = ((L::load(&notes.from[axis][i..]) - lower) * per_length).floor();
                let from = from.max(L::of(0.0)).min(last);
                let to = ((L::load(&batch.positions[axis][i..]) - lower) * per_length).floor();
                (L::load(&cells[i..]) + from * L::splat(stride as f64)).store(&mut cells[i..]);
                L::load(&crossed[i..]).max((to - from).abs()).store(&mut crossed[i..]);
            }
            stride *= grid.cells()[axis];
        }
        let mut far_from_solids = 0;
        for i in vectors::<L>() {
            let clearance = L::gather(self.clearances, L::load(&cells[i..]));
            far_from_solids |= u64::from(L::load(&crossed[i..]).less_equal(clearance).bits()) << i;
        }
        !(clear & far_from_solids)
    }
}

struct Advance<'a, 'b> {
    leap: &'a Leap<'a>,
    batch: &'a mut Batch<'b>,
    notes: &'a mut Notes,
    gains: &'a mut Gains,
    work: Option<(FixedPoint, &'a mut Sums)>,
    prefetched: &'a [&'a [u8]],
}

impl Kernel<f64> for Advance<'_, '_> {
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) -> u64 {
        let Self { leap, batch, notes, gains, work, prefetched } = self;
        leap.gather::<L>(batch, notes, prefetched);
        leap.accelerate::<L>(batch, notes);
        leap.drift::<L>(batch, notes);
        if leap.is_single {
            for row in batch.positions.iter_mut().chain(&mut batch.velocities) {
                row.iter_mut().for_each(|x| *x = f64::from(*x as f32));
            }
        }
        leap.book::<L>(batch, notes, gains);
        if let Some((scale, sums)) = work {
            notes.stencils.deposit(&notes.work, scale, sums);
        }
        leap.obstructed::<L>(batch, notes)
    }
}

/// Where the vectors of a batch start.
#[inline(always)]
fn vectors<L: Lanes>() -> impl Iterator<Item = usize> {
    (0..BATCH / L::WIDTH).map(|vector| vector * L::WIDTH)
}

#[inline(always)]
fn add_lanes<L: Lanes<Real = f64>>(parts: [L; 2], sums: &mut [f64; 2]) {
    for lane in 0..L::WIDTH {
        sums[0] += parts[0].lane(lane);
        sums[1] += parts[1].lane(lane);
    }
}
