//! What grains add to the cells, and to the books. The symbols are those of [`load`](super::load).

use bytemuck::{Pod, Zeroable};
use particle_core::lanes::Kernel;
use particle_core::mesh::{BATCH, FixedPoint};
use particle_core::{Lanes, Mask, Real, Vec3};

use super::batch::{Batch, Response};
use super::columns::{Column, State, scalar_part, vector_part, vectors};
use super::settings::{ChangeTables, Scene};

/// A vector and a scalar for each grain, times its mass over the volume of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Amount {
    /// P and K.
    Load,
    /// The impulse of the forces other than drag, and 1.
    Forced,
    /// b and b^2, as x and y.
    Relaxation,
    /// The frictional heat, as the scalar.
    Heat,
    /// The work of the drag and that of the other forces, as x and y.
    Work,
}

pub(super) const AMOUNTS: usize = 5;

/// What the grains of a batch gather of the gas's [`ChangeTables`].
#[derive(Debug)]
#[repr(C, align(64))]
pub(super) struct GatheredChange<R> {
    steady: [Column<R>; 4],
    transient: [Column<R>; 4],
    mean: [Column<R>; 4],
    has_transient: bool,
}

impl<R: Real> GatheredChange<R> {
    /// A gas that does not change.
    pub(super) const NONE: Self = {
        let zero = [[R::ZERO; BATCH]; 4];
        Self { steady: zero, transient: zero, mean: zero, has_transient: false }
    };

    pub(super) fn gather(&mut self, batch: &Batch<R>, tables: &ChangeTables<'_, R>) {
        batch.middle().gather_table(tables.steady, &mut self.steady);
        self.has_transient = tables.transient.is_some();
        if let Some(transient) = tables.transient {
            batch.middle().gather_table(transient, &mut self.transient);
        }
        if let Some(mean) = tables.mean {
            batch.middle().gather_table(mean, &mut self.mean);
        }
    }

    /// The drag impulse that the change adds: k d_s + b theta (d - d_s).
    #[inline(always)]
    pub(super) fn impulse<L: Lanes<Real = R>>(&self, batch: &Batch<R>, i: usize) -> Vec3<L> {
        let Response { follows, relaxes } = batch.response::<L>(i);
        let steady = vector_part(&self.steady, i) * follows;
        if self.has_transient { steady + vector_part(&self.transient, i) * relaxes } else { steady }
    }
}

/// The sums of one amount over some grains.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sums {
    /// Of the vector, in quanta.
    pub(super) total: [i64; 3],
    pub(super) largest: Magnitudes,
}

/// A magnitude for the components of an amount's vector, and one for its scalar.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Magnitudes {
    pub(super) vector: f64,
    pub(super) scalar: f64,
}

impl Sums {
    /// Adds the vectors of a batch to the total.
    #[inline(always)]
    pub(super) fn add<R: Real>(&mut self, columns: &[Column<R>; 4], scale: FixedPoint) {
        for (total, column) in self.total.iter_mut().zip(columns) {
            let mut sum = 0_i64;
            for value in column {
                sum = sum.wrapping_add(scale.encode(value.to_f64()));
            }
            *total = total.wrapping_add(sum);
        }
    }

    pub(super) fn merge(self, other: Self) -> Self {
        Self {
            total: [0, 1, 2].map(|axis| self.total[axis].wrapping_add(other.total[axis])),
            largest: Magnitudes {
                vector: self.largest.vector.max(other.largest.vector),
                scalar: self.largest.scalar.max(other.largest.scalar),
            },
        }
    }
}

/// Works out one amount for a batch in `columns`, and adds that of its first `count` grains to
/// `sums`.
pub(super) struct Measure<'a, R> {
    pub(super) amount: Amount,
    pub(super) state: &'a State<'a, R>,
    /// The mass of each grain over the volume of a cell.
    pub(super) densities: &'a Column<R>,
    pub(super) batch: &'a Batch<R>,
    pub(super) change: &'a GatheredChange<R>,
    pub(super) scene: &'a Scene<'a, R>,
    pub(super) count: usize,
    /// That of the vector.
    pub(super) scale: FixedPoint,
    pub(super) columns: &'a mut [Column<R>; 4],
    pub(super) sums: &'a mut Sums,
}

impl<R: Real> Measure<'_, R> {
    /// The vector and the scalar of an amount, per unit mass.
    #[inline(always)]
    fn per_mass<L: Lanes<Real = R>>(&self, amount: Amount, i: usize) -> (Vec3<L>, L) {
        let Self { batch, change, scene, .. } = self;
        let zero = L::of(0.0);
        let kick = batch.kick::<L>(i);
        let forced = batch.forced::<L>(i);
        let Response { follows, relaxes } = batch.response::<L>(i);
        match amount {
            Amount::Load => (forced - kick, follows),
            Amount::Forced => (forced, L::of(1.0)),
            Amount::Relaxation => (Vec3::new(relaxes, relaxes * relaxes, zero), zero),
            Amount::Heat | Amount::Work => {
                let frame = scene.settings.bounds.sheet().frame::<L>();
                let half_step = L::of(0.5 * scene.step.length);
                let added_drag = change.impulse::<L>(batch, i);
                let whole_kick =
                    kick + frame.solve(added_drag, half_step, frame.inverse(half_step));
                let mean = Vec3::<L>::load(&self.state.velocity, i) + whole_kick * L::of(0.5);
                let drag = kick - forced + added_drag;
                if amount == Amount::Work {
                    return (Vec3::new(drag.dot(mean), (whole_kick - drag).dot(mean), zero), zero);
                }
                // The heat is the work that the gas does on the drag, less what reaches the grain.
                let by_gas = (kick - forced).dot(vector_part(&change.mean, i))
                    + follows * scalar_part(&change.steady, i)
                    + relaxes * scalar_part(&change.transient, i);
                (Vec3::zero(), by_gas - drag.dot(mean))
            }
        }
    }

    /// Fills the columns. Returns a bit for each grain that is not finite, or has a negative mass.
    #[inline(always)]
    fn fill<L: Lanes<Real = R>>(&mut self, amount: Amount) -> u64 {
        let zero = L::of(0.0);
        let position = self.state.position;
        let mut largest_vector = zero;
        let mut largest_scalar = zero;
        let mut bad = 0;
        for i in vectors::<L>() {
            let density = L::load(&self.densities[i..]);
            let (vector, scalar) = self.per_mass::<L>(amount, i);
            let vector = vector * density;
            let scalar = scalar * density;
            let size = vector.map(L::abs);
            largest_vector = largest_vector.max(size.x.max(size.y).max(size.z));
            largest_scalar = largest_scalar.max(scalar.abs());
            // Every pass that could meet a bad grain asks for its load.
            if amount == Amount::Load {
                let at = Vec3::<L>::load(&position, i);
                let all = (size.x + size.y) + (size.z + scalar) + (at.x + at.y + at.z);
                bad |= u64::from((!(all.is_finite() & zero.less_equal(density))).bits()) << i;
            }
            for (k, value) in [vector.x, vector.y, vector.z, scalar].into_iter().enumerate() {
                value.store(&mut self.columns[k][i..]);
            }
        }
        raise(&mut self.sums.largest.vector, largest_vector);
        raise(&mut self.sums.largest.scalar, largest_scalar);
        bad
    }
}

/// Raises `largest` to the largest of the lanes.
#[inline(always)]
pub(super) fn raise<L: Lanes>(largest: &mut f64, values: L) {
    for lane in L::of(*largest).less(values).lanes() {
        *largest = largest.max(values.lane(lane).to_f64());
    }
}

impl<R: Real> Kernel<R> for Measure<'_, R> {
    /// A bit for each bad grain.
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(mut self) -> u64 {
        // Each arm is a loop without the choice inside it.
        let bad = match self.amount {
            Amount::Load => self.fill::<L>(Amount::Load),
            Amount::Forced => self.fill::<L>(Amount::Forced),
            other => self.fill::<L>(other),
        };
        if self.count < BATCH {
            self.columns[..3].iter_mut().for_each(|column| column[self.count..].fill(R::ZERO));
        }
        self.sums.add(self.columns, self.scale);
        bad
    }
}
