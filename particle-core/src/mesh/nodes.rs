//! Linear weights on the nodes of a mesh, with the lanes over the particles.
//!
//! A node's value of one or two numbers does not fill a vector, as [`Stencils`](super::Stencils)
//! would have it. This is twice as fast for those.

use super::batch::BATCH;
use super::block::PaddedBlock;
use super::field::GridField;
use super::fixed_point::{FixedPoint, nearest_whole};
use super::quad::Quad;
use crate::Lanes;
use crate::lanes::prefetch;

type Row = [f64; BATCH];

/// The cells and linear weights of a [`BATCH`] of particles, on the block of a mesh of
/// [nodes](super::Centring::Nodes). Call its methods from a [`Kernel`](crate::lanes::Kernel).
///
/// A field of another block gives wrong results or a panic.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct NodeStencils {
    /// For each axis that has several cells, the weight of the upper node.
    upper: [Row; 3],
    /// Scratch: what each particle has gathered, and what it gives to each corner.
    gathered: [Quad<f64>; BATCH],
    shares: [[i64; BATCH]; 8],
    /// The place of the lowest node in a field.
    corners: [u32; BATCH],
    dimensions: usize,
    /// Of those axes. The first is 1.
    strides: [usize; 3],
}

#[inline(always)]
fn between(lower: Quad<f64>, upper: Quad<f64>, weight: f64) -> Quad<f64> {
    lower + (upper - lower) * weight
}

impl NodeStencils {
    /// Stencils that have no weight yet.
    pub const EMPTY: Self = Self {
        upper: [[0.0; BATCH]; 3],
        gathered: [Quad::ZERO; BATCH],
        shares: [[0; BATCH]; 8],
        corners: [0; BATCH],
        dimensions: 1,
        strides: [0; 3],
    };

    /// Finds the stencils of `positions`, which must be inside the grid.
    #[inline(always)]
    pub fn locate<L: Lanes<Real = f64>>(&mut self, block: &PaddedBlock, positions: [&Row; 3]) {
        match block.stencil_axes().len() {
            1 => self.locate_in::<L, 1>(block, positions),
            2 => self.locate_in::<L, 2>(block, positions),
            _ => self.locate_in::<L, 3>(block, positions),
        }
    }

    #[inline(always)]
    fn locate_in<L: Lanes<Real = f64>, const D: usize>(
        &mut self,
        block: &PaddedBlock,
        positions: [&Row; 3],
    ) {
        let along = &block.stencil_axes()[..D];
        let axes: [_; D] = core::array::from_fn(|slot| along[slot].axis);
        let rows: [_; D] = core::array::from_fn(|slot| positions[along[slot].number]);
        let strides: [_; D] = core::array::from_fn(|slot| along[slot].stride);
        let origin = L::of(block.origin() as f64);
        self.dimensions = D;
        self.strides[..D].copy_from_slice(&strides);
        for i in (0..BATCH / L::WIDTH).map(|vector| vector * L::WIDTH) {
            let mut corner = origin;
            for slot in 0..D {
                let (cell, weight) = axes[slot].cell(axes[slot].scale(L::load(&rows[slot][i..])));
                weight.store(&mut self.upper[slot][i..]);
                corner += if slot == 0 { cell } else { cell * L::of(strides[slot] as f64) };
            }
            corner.store_indices(&mut self.corners[i..]);
        }
    }

    /// Panics unless every node of every stencil is among the first `len` of a field.
    #[inline(always)]
    fn assert_within(&self, len: usize) {
        let highest = self.corners.iter().fold(0, |highest, &corner| corner.max(highest));
        let reach = 1 + self.strides[1..self.dimensions].iter().sum::<usize>();
        assert!(highest as usize + reach < len, "the stencils are those of another block");
    }

    /// The two components of `field` at each particle. Its ghosts must be filled.
    ///
    /// Meanwhile, the start of each array of `prefetched` is fetched from memory.
    #[inline(always)]
    pub fn gather_pairs(
        &mut self,
        field: &GridField<[f64; 2]>,
        values: &mut [Row; 2],
        prefetched: &[&[u8]],
    ) {
        self.assert_within(field.len());
        let nodes = field.as_ptr();
        self.gather(
            prefetched,
            // SAFETY: this node and the next are in a stencil, and so in the field.
            #[inline(always)]
            |node, _| Quad(unsafe { nodes.add(node).cast::<[f64; 4]>().read() }),
        );
        for (particle, &Quad([a, b, next_a, next_b])) in self.gathered.iter().enumerate() {
            values[0][particle] = a + (next_a - a) * self.upper[0][particle];
            values[1][particle] = b + (next_b - b) * self.upper[0][particle];
        }
    }

    /// [`gather_pairs`](Self::gather_pairs) for the vectors of a field.
    #[inline(always)]
    pub fn gather_vectors(
        &mut self,
        field: &GridField<Quad<f64>>,
        values: &mut [Row; 3],
        prefetched: &[&[u8]],
    ) {
        self.assert_within(field.len());
        let nodes = field.as_ptr();
        self.gather(
            prefetched,
            // SAFETY: this node and the next are in a stencil, and so in the field.
            #[inline(always)]
            |node, weight| unsafe { between(*nodes.add(node), *nodes.add(node + 1), weight) },
        );
        for (particle, Quad(vector)) in self.gathered.iter().enumerate() {
            (0..3).for_each(|axis| values[axis][particle] = vector[axis]);
        }
    }

    /// Interpolates between the edges of each cell that lie along the first axis. `on_edge` gets
    /// the lower node of one, and the weight of the upper.
    #[inline(always)]
    fn gather(&mut self, prefetched: &[&[u8]], on_edge: impl Fn(usize, f64) -> Quad<f64>) {
        match self.dimensions {
            1 => self.gather_in::<1>(prefetched, on_edge),
            2 => self.gather_in::<2>(prefetched, on_edge),
            _ => self.gather_in::<3>(prefetched, on_edge),
        }
    }

    #[inline(always)]
    fn gather_in<const D: usize>(
        &mut self,
        prefetched: &[&[u8]],
        on_edge: impl Fn(usize, f64) -> Quad<f64>,
    ) {
        const IN_A_LINE: usize = 8;
        let [_, row, plane] = self.strides;
        for line in (0..BATCH / IN_A_LINE).map(|line| line * IN_A_LINE) {
            prefetched.iter().for_each(|array| prefetch(array, line * size_of::<f64>()));
            for particle in line..line + IN_A_LINE {
                let corner = self.corners[particle] as usize;
                let first = self.upper[0][particle];
                let second = self.upper[1][particle];
                let mut sum = on_edge(corner, first);
                if D > 1 {
                    sum = between(sum, on_edge(corner + row, first), second);
                }
                if D > 2 {
                    let near = on_edge(corner + plane, first);
                    let above = between(near, on_edge(corner + plane + row, first), second);
                    sum = between(sum, above, self.upper[2][particle]);
                }
                self.gathered[particle] = sum;
            }
        }
    }

    /// Shares out the `amounts` among the nodes of `sums`, in the quanta of `scale`. The shares of
    /// each add up to its amount exactly. A batch that is not full has amounts of zero.
    #[inline(always)]
    pub fn deposit(&mut self, amounts: &Row, scale: FixedPoint, sums: &mut GridField<[i64; 1]>) {
        let sums = sums.as_flattened_mut();
        match self.dimensions {
            1 => self.share_out::<2>(amounts, scale, sums),
            2 => self.share_out::<4>(amounts, scale, sums),
            _ => self.share_out::<8>(amounts, scale, sums),
        }
    }

    #[inline(always)]
    fn share_out<const CORNERS: usize>(
        &mut self,
        amounts: &Row,
        scale: FixedPoint,
        sums: &mut [i64],
    ) {
        for (particle, &amount) in amounts.iter().enumerate() {
            // Each axis in turn gives a part of every share to the node beyond.
            let mut real = [scale.in_quanta(amount); CORNERS];
            let mut whole = [nearest_whole(real[0]); CORNERS];
            for axis in 0..CORNERS.ilog2() as usize {
                for corner in 0..1 << axis {
                    let beyond = corner + (1 << axis);
                    real[beyond] = real[corner] * self.upper[axis][particle];
                    real[corner] -= real[beyond];
                    whole[beyond] = nearest_whole(real[beyond]);
                    whole[corner] = whole[corner].wrapping_sub(whole[beyond]);
                }
            }
            for (shares, share) in self.shares.iter_mut().zip(whole) {
                shares[particle] = share;
            }
        }
        self.assert_within(sums.len());
        let [_, row, plane] = self.strides;
        let offset = |corner: usize| (corner & 1) + (corner >> 1 & 1) * row + (corner >> 2) * plane;
        for (particle, &first) in self.corners.iter().enumerate() {
            for (corner, shares) in self.shares[..CORNERS].iter().enumerate() {
                // SAFETY: the node is in a stencil, and so in the field.
                unsafe {
                    let sum = sums.as_mut_ptr().add(first as usize + offset(corner));
                    // The compiler would add to two nodes at once. A particle in the next cell
                    // then reads half of that store, which stalls.
                    sum.write_volatile(sum.read_volatile().wrapping_add(shares[particle]));
                }
            }
        }
    }
}
