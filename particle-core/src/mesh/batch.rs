//! The gather and the deposit of a batch of particles on a padded block.

use core::borrow::{Borrow, BorrowMut};
use core::mem::MaybeUninit;
use core::ops::Range;

use super::block::{PaddedBlock, Reach, StencilAxis};
use super::field::{GridField, add_wholes};
use super::fixed_point::{FixedPoint, nearest_whole};
use super::stencil::Stencil;
use super::weighting::Weighting;
use crate::lanes::{Kernel, dispatch, prefetch};
use crate::{Lanes, Mask, Real};

/// The particles that go through each stage together. A batch's arrays stay in the first cache.
pub const BATCH: usize = 64;

/// The particles in a cache line of `f64`.
const CACHE_LINE: usize = 8;

/// Particles in order of cell soon need the points this far past a stencil. In three dimensions a
/// field seldom fits in the caches, so they are asked for.
const POINTS_AHEAD: usize = 64;

/// Where the vectors of a batch start.
#[inline(always)]
fn vectors<L: Lanes>() -> impl Iterator<Item = usize> {
    (0..BATCH / L::WIDTH).map(|vector| vector * L::WIDTH)
}

/// The points and weights of a [`BATCH`] of particles, for any number of gathers and deposits on
/// the fields of one [`PaddedBlock`].
///
/// A stencil is `WIDTH` points wide, which must be at least the [`width`](Weighting::width) of the
/// weights and at most 3. A field of another block gives wrong results or a panic.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct Stencils<R, const WIDTH: usize = 3> {
    /// For each of the block's stencil axes, the weights of the points along it.
    weights: [[[R; BATCH]; WIDTH]; 3],
    /// The place of the lowest point in a field.
    corners: [u32; BATCH],
    out_of_reach: u64,
}

impl<R: Real, const WIDTH: usize> Stencils<R, WIDTH> {
    /// Stencils that have no weight yet.
    pub const EMPTY: Self =
        Self { weights: [[[R::ZERO; BATCH]; WIDTH]; 3], corners: [0; BATCH], out_of_reach: 0 };

    /// Finds the stencils of `positions`, which must be inside the grid. Call it from a [`Kernel`],
    /// which may also work the positions out.
    #[inline(always)]
    pub fn locate<L: Lanes<Real = R>>(
        &mut self,
        block: &PaddedBlock,
        weighting: Weighting,
        positions: &[[R; BATCH]; 3],
    ) {
        // Each arm is a loop without the choices inside it.
        match (weighting, block.stencil_axes()) {
            (Weighting::Tsc, axes @ [_, _]) => {
                self.weigh::<L, false>(axes, Weighting::Tsc, positions);
            }
            (Weighting::Tsc, axes @ [_, _, _]) => {
                self.weigh::<L, false>(axes, Weighting::Tsc, positions);
            }
            (other, axes) => self.weigh::<L, false>(axes, other, positions),
        }
        if self.out_of_reach != 0 && WIDTH == 3 {
            self.find_across_sliding_faces(block, positions);
        }
    }

    /// Moves the stencils of those out of reach that are at a sliding face to the block's strip.
    #[cold]
    #[inline(never)]
    fn find_across_sliding_faces(&mut self, block: &PaddedBlock, positions: &[[R; BATCH]; 3]) {
        let Some(strip) = block.strip() else { return };
        let axes = block.stencil_axes();
        let lost = self.out_of_reach;
        for particle in (0..BATCH).filter(|particle| lost >> particle & 1 == 1) {
            let cell = |along: &StencilAxis| {
                along.axis.nearest(along.axis.scale(positions[along.number][particle])).0.to_f64()
            };
            let plane = axes.get(2).map_or(Some(0), |z| {
                let number = z.reach.map_or(Some(cell(z) as usize), |own| own.number_of(cell(z)));
                number.map(|number| number * z.stride)
            });
            let corner = strip.corner(cell(&axes[0]) as usize, cell(&axes[1]) as usize);
            if let Some((corner, plane)) = corner.zip(plane) {
                self.corners[particle] = (corner + plane) as u32;
                self.out_of_reach &= !(1 << particle);
            }
        }
    }

    /// [`locate`](Self::locate) for positions anywhere, and for any centring.
    #[inline(always)]
    pub(super) fn locate_anywhere<L: Lanes<Real = R>>(
        &mut self,
        block: &PaddedBlock,
        weighting: Weighting,
        positions: &[[R; BATCH]; 3],
    ) {
        self.weigh::<L, true>(block.stencil_axes(), weighting, positions);
    }

    /// A bit for each particle that is more than a cell outside this rank's block, and has not just
    /// crossed a shearing face. Its stencil is that of the nearest cell within reach.
    #[inline(always)]
    pub fn out_of_reach(&self) -> u64 {
        self.out_of_reach
    }

    /// The weighted sum of `field` for each particle, as one array per component. The field's
    /// ghosts must be filled.
    ///
    /// Meanwhile, the batch that follows each array of `prefetched` is fetched from memory.
    pub fn gather<T, const N: usize>(
        &self,
        field: &GridField<T>,
        values: &mut [[R; BATCH]; N],
        prefetched: &[&[R; BATCH]],
    ) where
        T: Borrow<[R; N]> + Copy + Default + Send,
    {
        let strides = Strides::of(field.block());
        let gather = Gather { stencils: self, strides, field, values, prefetched };
        match field.block().stencil_axes().len() {
            1 => dispatch(Along::<_, 1>(gather)),
            2 => dispatch(Along::<_, 2>(gather)),
            _ => dispatch(Along::<_, 3>(gather)),
        }
    }

    /// Shares out the `amounts` of the first `count` particles among the cells of `sums`, each
    /// component in the quanta of its scale. Returns the places that may have changed.
    pub fn deposit<T, const N: usize>(
        &self,
        amounts: &[[R; BATCH]; N],
        count: usize,
        scales: [FixedPoint; N],
        sums: &mut GridField<T>,
    ) -> Range<usize>
    where
        T: BorrowMut<[i64; N]> + Copy + Default + Send,
    {
        let dimensions = sums.block().stencil_axes().len();
        let strides = Strides::of(sums.block());
        let deposit = Deposit { stencils: self, strides, amounts, count, scales, sums };
        match dimensions {
            1 => dispatch(Along::<_, 1>(deposit)),
            2 => dispatch(Along::<_, 2>(deposit)),
            _ => dispatch(Along::<_, 3>(deposit)),
        }
    }

    /// [`deposit`](Self::deposit) of one amount. The last point of each stencil takes up the
    /// rounding of all the shares, so they add up to the amount exactly.
    pub(super) fn deposit_exactly(
        &self,
        amounts: &[[R; BATCH]; 1],
        count: usize,
        scale: FixedPoint,
        sums: &mut GridField<[i64; 1]>,
    ) {
        let dimensions = sums.block().stencil_axes().len();
        let strides = Strides::of(sums.block());
        let deposit = Deposit { stencils: self, strides, amounts, count, scales: [scale], sums };
        match dimensions {
            1 => deposit.share_out::<1, true>(),
            2 => deposit.share_out::<2, true>(),
            _ => deposit.share_out::<3, true>(),
        }
    }

    #[inline(always)]
    fn weigh<L: Lanes<Real = R>, const ANYWHERE: bool>(
        &mut self,
        axes: &[StencilAxis],
        weighting: Weighting,
        positions: &[[R; BATCH]; 3],
    ) {
        assert!(weighting.width() <= WIDTH && WIDTH <= 3, "the stencils do not fit the weights");
        let mut out_of_reach = 0;
        let mut corners = [R::ZERO; BATCH];
        for (along, weights) in axes.iter().zip(&mut self.weights) {
            let StencilAxis { number, axis, stride, reach } = *along;
            let stride = L::of(stride as f64);
            for i in vectors::<L>() {
                let scaled = axis.scale(L::load(&positions[number][i..]));
                let (mut before, offset) =
                    axis.nearest(if ANYWHERE { axis.confine(scaled) } else { scaled });
                if let Some(reach) = reach {
                    let (within, outside) = count_from_reach(reach, axis.points(), before);
                    before = within;
                    out_of_reach |= u64::from(outside) << i;
                }
                let (skipped, shares) = weighting.weights_of_width(WIDTH, offset);
                for k in 0..WIDTH {
                    shares[k].store(&mut weights[k][i..]);
                }
                // The layer of ghosts makes the nearest point's number the place of the one before.
                let first = if WIDTH < 3 { before + skipped } else { before };
                (L::load(&corners[i..]) + first * stride).store(&mut corners[i..]);
            }
        }
        for i in vectors::<L>() {
            L::load(&corners[i..]).store_indices(&mut self.corners[i..]);
        }
        self.out_of_reach = out_of_reach;
    }

    /// The stencil of one particle, in the precision `P`.
    #[inline(always)]
    fn of_particle<P: Real, const DIMENSIONS: usize>(&self, particle: usize) -> Stencil<P> {
        let mut stencil = Stencil::single_point();
        for axis in 0..DIMENSIONS {
            let mut weights = [P::ZERO; 3];
            for (weight, column) in weights.iter_mut().zip(&self.weights[axis]) {
                *weight = P::of(column[particle].to_f64());
            }
            stencil.extend_along(axis, WIDTH, weights);
        }
        stencil
    }
}

/// Renumbers cells from the start of this rank's reach. Returns a bit for each that is out of it.
#[inline(always)]
fn count_from_reach<L: Lanes>(reach: Reach, count: usize, cell: L) -> (L, u32) {
    let zero = L::of(0.0);
    let period = L::of(reach.period);
    let last_of_grid = L::of((count - 1) as f64);
    let cell = cell - L::of(reach.first);
    let cell = L::select(cell.less(zero), cell + period, cell);
    let cell = L::select(last_of_grid.less(cell), cell - period, cell);
    let within = cell.max(zero).min(L::of(reach.last));
    (within, zero.less((within - cell).abs()).bits())
}

/// The places from one row of a stencil to the next, and from one plane to the next. That they have
/// 32 bits lets the compiler check the bounds of a whole stencil at once.
#[derive(Clone, Copy)]
struct Strides {
    row: u32,
    plane: u32,
}

impl Strides {
    #[inline(always)]
    fn of(block: &PaddedBlock) -> Self {
        let stride =
            |axis| block.stencil_axes().get(axis).map_or(0, |along: &StencilAxis| along.stride);
        Self { row: stride(1) as u32, plane: stride(2) as u32 }
    }

    /// The place of a stencil's point, from its corner.
    #[inline(always)]
    fn offset(self, [i, j, k]: [usize; 3]) -> usize {
        i + j * self.row as usize + k * self.plane as usize
    }

    /// The places from a stencil's first point to just past its last.
    #[inline(always)]
    fn span(self, width: usize, dimensions: usize) -> usize {
        let last = |axis: usize| if axis < dimensions { width - 1 } else { 0 };
        self.offset([last(0), last(1), last(2)]) + 1
    }
}

/// The components for each particle of a batch, aligned to the cache lines.
#[repr(align(64))]
struct Rows<T, const N: usize>([MaybeUninit<[T; N]>; BATCH]);

/// A gather or a deposit, compiled for stencils that extend along so many axes.
struct Along<K, const DIMENSIONS: usize>(K);

struct Gather<'a, R, T, const WIDTH: usize, const N: usize> {
    stencils: &'a Stencils<R, WIDTH>,
    strides: Strides,
    field: &'a [T],
    values: &'a mut [[R; BATCH]; N],
    prefetched: &'a [&'a [R; BATCH]],
}

impl<R, T, const WIDTH: usize, const N: usize, const DIMENSIONS: usize> Kernel<R>
    for Along<Gather<'_, R, T, WIDTH, N>, DIMENSIONS>
where
    R: Real,
    T: Borrow<[R; N]>,
{
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Gather { stencils, strides, field, values, prefetched } = self.0;
        let span = strides.span(WIDTH, DIMENSIONS);
        let Rows(sums) = &mut Rows([MaybeUninit::uninit(); BATCH]);
        for line in 0..BATCH / CACHE_LINE {
            let first = line * CACHE_LINE;
            prefetched.iter().for_each(|array| prefetch(&array[..], BATCH + first));
            for (particle, sum) in (first..).zip(&mut sums[first..][..CACHE_LINE]) {
                let corner = stencils.corners[particle] as usize;
                if DIMENSIONS == 3 {
                    prefetch(field, corner + span + POINTS_AHEAD);
                }
                let points = &field[corner..corner + span];
                sum.write(stencils.of_particle::<R, DIMENSIONS>(particle).gather(
                    #[inline(always)]
                    |point| {
                        // SAFETY: the span ends past the offset of the stencil's last point.
                        *unsafe { points.get_unchecked(strides.offset(point)) }.borrow()
                    },
                ));
            }
        }
        for (particle, sum) in sums.iter().enumerate() {
            // SAFETY: the loop above wrote every one.
            let sum: [R; N] = unsafe { sum.assume_init() };
            for k in 0..N {
                values[k][particle] = sum[k];
            }
        }
    }
}

struct Deposit<'a, R, T, const WIDTH: usize, const N: usize> {
    stencils: &'a Stencils<R, WIDTH>,
    strides: Strides,
    amounts: &'a [[R; BATCH]; N],
    count: usize,
    scales: [FixedPoint; N],
    sums: &'a mut [T],
}

impl<R: Real, T: BorrowMut<[i64; N]>, const WIDTH: usize, const N: usize>
    Deposit<'_, R, T, WIDTH, N>
{
    #[inline(always)]
    fn share_out<const DIMENSIONS: usize, const EXACTLY: bool>(self) {
        let Self { stencils, strides, amounts, count, scales, sums } = self;
        let span = strides.span(WIDTH, DIMENSIONS);
        let Rows(quanta) = &mut Rows([MaybeUninit::uninit(); BATCH]);
        for (particle, quanta) in quanta.iter_mut().enumerate() {
            let mut scaled = [0.0; N];
            for k in 0..N {
                scaled[k] = scales[k].in_quanta(amounts[k][particle].to_f64());
            }
            quanta.write(scaled);
        }
        for (particle, quanta) in quanta.iter().enumerate().take(count) {
            let stencil = stencils.of_particle::<f64, DIMENSIONS>(particle);
            // SAFETY: the loop above wrote every one.
            let quanta: [f64; N] = unsafe { quanta.assume_init() };
            let corner = stencils.corners[particle] as usize;
            if DIMENSIONS == 3 {
                prefetch(sums, corner + span + POINTS_AHEAD);
            }
            let points = &mut sums[corner..corner + span];
            let mut remainder = quanta.map(nearest_whole);
            stencil.deposit(
                quanta,
                points,
                #[inline(always)]
                |point| strides.offset(point),
                #[inline(always)]
                |sums, share| {
                    // Rounding and adding in one loop lets the components become one vector.
                    let sums: &mut [i64; N] = sums.borrow_mut();
                    for k in 0..N {
                        let before = sums[k];
                        let share = nearest_whole(share[k]);
                        sums[k] = before.wrapping_add(share);
                        if EXACTLY {
                            remainder[k] = remainder[k].wrapping_sub(share);
                        }
                    }
                },
            );
            if EXACTLY {
                add_wholes(&mut points[span - 1], remainder);
            }
        }
    }
}

impl<R: Real, T: BorrowMut<[i64; N]>, const WIDTH: usize, const N: usize, const DIMENSIONS: usize>
    Kernel<R> for Along<Deposit<'_, R, T, WIDTH, N>, DIMENSIONS>
{
    type Output = Range<usize>;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> Range<usize> {
        let corners = &self.0.stencils.corners;
        let span = self.0.strides.span(WIDTH, DIMENSIONS);
        self.0.share_out::<DIMENSIONS, false>();
        let mut lowest = u32::MAX;
        let mut highest = 0;
        for &corner in corners {
            lowest = lowest.min(corner);
            highest = highest.max(corner);
        }
        lowest as usize..highest as usize + span
    }
}
