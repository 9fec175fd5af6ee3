//! Poisson's equation as a network of capacitors between the nodes of a grid.

use std::ops::Range;

use particle_core::parallel;

use crate::pic::slab::Slab;

/// About as many nodes as a thread takes at a time.
const CHUNK: usize = 8192;

/// The charge on a free node is the sum of capacitance times voltage over its capacitors. A fixed
/// node is at zero volts and has none: those that reach it count as going to earth.
#[derive(Clone, Debug)]
pub(in crate::pic) struct Network {
    pub(in crate::pic) slab: Slab,
    /// Those that this rank holds. A node's number is its place among them.
    pub(in crate::pic) nodes: [usize; 3],
    pub(in crate::pic) periodic: [bool; 3],
    /// Along each axis, the capacitance from each node to the next. The last one's next is the first.
    pub(in crate::pic) to_next: [Vec<f64>; 3],
    pub(in crate::pic) to_earth: Vec<f64>,
}

impl Network {
    /// A network with no capacitors.
    pub(in crate::pic) fn new(slab: Slab) -> Self {
        Self {
            nodes: slab.held_nodes(),
            periodic: slab.domain().periodic(),
            to_next: [(); 3].map(|()| slab.zeros()),
            to_earth: slab.zeros(),
            slab,
        }
    }

    pub(in crate::pic) fn len(&self) -> usize {
        self.to_earth.len()
    }

    pub(super) fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.nodes[0] * (j + self.nodes[1] * k)
    }

    pub(super) fn coordinates(&self, node: usize) -> [usize; 3] {
        let [nx, ny, _] = self.nodes;
        [node % nx, node / nx % ny, node / (nx * ny)]
    }

    /// The node so many places on along an axis, which wraps.
    pub(in crate::pic) fn shifted(&self, node: usize, axis: usize, places: usize) -> usize {
        let mut at = self.coordinates(node);
        at[axis] = (at[axis] + places) % self.nodes[axis];
        self.index(at)
    }

    /// The other end and the capacitance of each of a node's capacitors to free nodes.
    pub(in crate::pic) fn neighbours(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let along = move |axis: usize| {
            let previous = self.shifted(node, axis, self.nodes[axis] - 1);
            let to_next = &self.to_next[axis];
            [(previous, to_next[previous]), (self.shifted(node, axis, 1), to_next[node])]
        };
        (0..3).flat_map(along).filter(|&(_, capacitance)| capacitance > 0.0)
    }

    /// The sum of a node's capacitances, which is zero if it is fixed.
    pub(super) fn total(&self, node: usize) -> f64 {
        self.to_earth[node] + self.neighbours(node).map(|(_, capacitance)| capacitance).sum::<f64>()
    }

    /// Sets each value of `out` to `finish(node, the charge that this potential puts there)`, on the
    /// own nodes. The potential's nearest ghosts must be filled.
    pub(super) fn apply(
        &self,
        potential: &[f64],
        out: &mut [f64],
        finish: impl Fn(usize, f64) -> f64 + Sync,
    ) {
        let length = self.nodes[0];
        let of_rows = |(nodes, out): (Range<usize>, &mut [f64])| {
            for (start, row) in nodes.step_by(length).zip(out.chunks_exact_mut(length)) {
                self.charges_of_row(potential, start, row);
                (start..).zip(row).for_each(|(node, value)| *value = finish(node, *value));
            }
        };
        let own = self.slab.own();
        parallel::for_each((own.clone(), &mut out[own]), CHUNK.next_multiple_of(length), of_rows);
    }

    fn charges_of_row(&self, potential: &[f64], start: usize, charges: &mut [f64]) {
        let length = charges.len();
        let own = &potential[start..][..length];
        let to_earth = &self.to_earth[start..][..length];
        (0..length).for_each(|i| charges[i] = to_earth[i] * own[i]);

        let along = &self.to_next[0][start..][..length];
        let last = length - 1;
        add_links(&mut charges[..last], along, own, &own[1..]);
        add_links(&mut charges[1..], along, &own[1..], own);
        let wrapped = along[last] * (own[last] - own[0]);
        charges[last] += wrapped;
        charges[0] -= wrapped;

        for axis in (1..3).filter(|&axis| self.nodes[axis] > 1) {
            let next = self.shifted(start, axis, 1);
            let previous = self.shifted(start, axis, self.nodes[axis] - 1);
            add_links(charges, &self.to_next[axis][start..], own, &potential[next..]);
            add_links(charges, &self.to_next[axis][previous..], own, &potential[previous..]);
        }
    }
}

#[inline]
fn add_links(charges: &mut [f64], capacitances: &[f64], own: &[f64], others: &[f64]) {
    let links = capacitances.iter().zip(own.iter().zip(others));
    for (charge, (capacitance, (own, other))) in charges.iter_mut().zip(links) {
        *charge += capacitance * (own - other);
    }
}
