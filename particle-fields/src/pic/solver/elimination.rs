//! The direct solver of a device: block elimination in the order of nested dissection.
//!
//! Eliminating the nodes S of a cut leaves the nodes R around it. With G the inverse of their own
//! block and M = −A_RS G, the charges pass on as b_R += M b_S, and the potentials come back as
//! x_S = G b_S + Mᵀ x_R. All the cuts of one height are independent, so each height is one product
//! with a sparse matrix on the way up, and one on the way down. No entry of G or M is negative, so
//! single precision loses nothing to the condition of the equations.

use std::ops::Range;

use particle_core::system::Fault;

use super::Network;
use crate::pic::arena::{Arena, Product, Terms};

/// A box with no more nodes than this is not cut.
const LEAF: usize = 24;

/// The products that turn charges into potentials, at fixed places. They spoil the charges.
#[derive(Debug)]
pub(super) struct Elimination(Vec<Product>);

/// What is left of a box once its nodes are eliminated.
struct Remainder {
    height: usize,
    /// The nodes around it, and the dense matrix that it adds to their equations.
    nodes: Vec<usize>,
    matrix: Vec<f64>,
}

struct Builder<'a> {
    network: &'a Network,
    charge: usize,
    potential: usize,
    is_eliminated: Vec<bool>,
    /// Scratch: the place of each node in the present front.
    places: Vec<usize>,
    /// For each height, the terms of the way up and of the way down.
    heights: Vec<[Terms; 2]>,
}

impl Elimination {
    pub(super) fn new(
        arena: &mut dyn Arena,
        network: &Network,
        charge: usize,
        potential: usize,
    ) -> Result<Self, Fault> {
        let mut builder = Builder {
            network,
            charge,
            potential,
            is_eliminated: (0..network.len()).map(|node| network.total(node) == 0.0).collect(),
            places: vec![0; network.len()],
            heights: Vec::new(),
        };
        builder.eliminate(network.nodes.map(|count| 0..count));
        let mut ups = Vec::new();
        let mut downs = Vec::new();
        for [up, down] in builder.heights {
            ups.push(Product::of(up.upload(arena)?).added());
            downs.push(Product::of(down.upload(arena)?));
        }
        Ok(Self(ups.into_iter().chain(downs.into_iter().rev()).collect()))
    }

    pub(super) fn solve(&self, arena: &mut dyn Arena) -> Result<(), Fault> {
        self.0.iter().try_for_each(|&product| arena.multiply(product))
    }
}

impl Builder<'_> {
    fn eliminate(&mut self, block: [Range<usize>; 3]) -> Remainder {
        let halves = self.halves(&block).map(|halves| halves.map(|half| self.eliminate(half)));
        let halves = halves.as_ref().map_or(&[][..], |halves| halves);
        let network = self.network;
        let [along_x, along_y, along_z] = &block;
        let rows = along_z.clone().flat_map(|k| along_y.clone().map(move |j| (j, k)));
        let nodes = rows.flat_map(|(j, k)| along_x.clone().map(move |i| network.index([i, j, k])));
        let own: Vec<usize> = nodes.filter(|&node| !self.is_eliminated[node]).collect();

        let linked = own.iter().flat_map(|&node| network.neighbours(node).map(|(other, _)| other));
        let mut around: Vec<usize> =
            linked.chain(halves.iter().flat_map(|half| half.nodes.iter().copied())).collect();
        around.sort_unstable();
        around.dedup();
        around.retain(|&node| !self.is_eliminated[node] && own.binary_search(&node).is_err());

        let front = [&own[..], &around].concat();
        let mut matrix = self.assemble(&front, own.len(), halves);
        sweep(&mut matrix, front.len(), own.len());
        own.iter().for_each(|&node| self.is_eliminated[node] = true);

        let height = halves.iter().map(|half| half.height + 1).max().unwrap_or(0);
        self.record(height, &front, own.len(), &matrix);
        let rest = matrix.chunks(front.len().max(1)).skip(own.len());
        let matrix = rest.flat_map(|row| &row[own.len()..]).copied().collect();
        Remainder { height, nodes: around, matrix }
    }

    /// The boxes on the two sides of a cut across the longest axis. A whole periodic axis is cut at
    /// its end as well.
    fn halves(&self, block: &[Range<usize>; 3]) -> Option<[[Range<usize>; 3]; 2]> {
        let axis = (0..3).max_by_key(|&axis| block[axis].len())?;
        if block.iter().map(Range::len).product::<usize>() <= LEAF {
            return None;
        }
        let wraps = self.network.periodic[axis] && block[axis].len() == self.network.nodes[axis];
        let start = block[axis].start;
        let end = block[axis].end - usize::from(wraps);
        let middle = (start + end) / 2;
        Some([start..middle, middle + 1..end].map(|part| {
            let mut half = block.clone();
            half[axis] = part;
            half
        }))
    }

    /// The dense matrix of a front, whose first `own` nodes are to be eliminated.
    fn assemble(&mut self, front: &[usize], own: usize, halves: &[Remainder]) -> Vec<f64> {
        let size = front.len();
        let mut matrix = vec![0.0; size * size];
        front.iter().enumerate().for_each(|(place, &node)| self.places[node] = place);
        for (row, &node) in front[..own].iter().enumerate() {
            matrix[row * size + row] += self.network.total(node);
            for (other, capacitance) in self.network.neighbours(node) {
                if self.is_eliminated[other] {
                    continue;
                }
                let column = self.places[other];
                matrix[row * size + column] -= capacitance;
                if column >= own {
                    matrix[column * size + row] -= capacitance;
                }
            }
        }
        for half in halves {
            for (&node, row) in half.nodes.iter().zip(half.matrix.chunks(half.nodes.len().max(1))) {
                for (&other, entry) in half.nodes.iter().zip(row) {
                    matrix[self.places[node] * size + self.places[other]] += entry;
                }
            }
        }
        matrix
    }

    /// Adds G and M, which are the first columns of a swept front, to the products of a height.
    fn record(&mut self, height: usize, front: &[usize], own: usize, swept: &[f64]) {
        self.heights.resize_with(self.heights.len().max(height + 1), Default::default);
        let [up, down] = &mut self.heights[height];
        for (row, &node) in front.iter().enumerate() {
            for (&eliminated, &entry) in front[..own].iter().zip(&swept[row * front.len()..]) {
                if row < own {
                    down.add(self.potential + node, self.charge + eliminated, entry);
                } else {
                    up.add(self.charge + node, self.charge + eliminated, entry);
                    down.add(self.potential + eliminated, self.potential + node, entry);
                }
            }
        }
    }
}

/// Gauss-Jordan elimination in place, of the first `pivots` unknowns. It leaves G above M in their
/// columns, and the Schur complement beside M. The matrix must be diagonally dominant.
fn sweep(matrix: &mut [f64], size: usize, pivots: usize) {
    for pivot in 0..pivots {
        let row = &mut matrix[pivot * size..][..size];
        let inverse = std::mem::replace(&mut row[pivot], 1.0).recip();
        row.iter_mut().for_each(|entry| *entry *= inverse);
        let scaled = row.to_vec();
        for (_, row) in matrix.chunks_mut(size).enumerate().filter(|(number, _)| *number != pivot) {
            let factor = std::mem::take(&mut row[pivot]);
            if factor != 0.0 {
                row.iter_mut().zip(&scaled).for_each(|(entry, other)| *entry -= factor * other);
            }
        }
    }
}
