//! Conjugate gradients, with a V-cycle of multigrid as the preconditioner.
//!
//! A coarse node is a block of up to 2 × 2 × 2 fine ones, and its capacitors are the sums of theirs,
//! so electrodes and dielectrics of any shape need no special care.

use super::direct::Direct;
use super::{Network, dot};
use crate::pic::Error;

/// A grid with no more nodes than this is solved directly.
pub(super) const COARSEST: usize = 1000;
/// The weights of two Jacobi sweeps: one over the roots of Chebyshev's polynomial on [1/3, 2], which
/// holds the eigenvalues of the errors that the next grid cannot show.
pub(super) const SWEEPS: [f64; 2] = [0.569_5, 1.731_9];

#[derive(Debug)]
pub(in crate::pic) struct Multigrid {
    network: Network,
    levels: Vec<Level>,
    coarsest: Direct,
    tolerance: f64,
    iterations: usize,
    /// Scratch for the conjugate gradients.
    residual: Vec<f64>,
    correction: Vec<f64>,
    direction: Vec<f64>,
}

/// A grid that has a coarser one.
#[derive(Debug)]
struct Level {
    network: Network,
    /// One over each node's capacitance, or zero if it is fixed.
    elastances: Vec<f64>,
    /// The coarse node that each is a part of.
    parents: Vec<u32>,
    scratch: Vec<f64>,
    coarse_charge: Vec<f64>,
    coarse_potential: Vec<f64>,
}

impl Multigrid {
    pub(super) fn new(network: Network, tolerance: f64, iterations: usize) -> Result<Self, Error> {
        let mut levels = Vec::new();
        let mut fine = network.clone();
        while fine.len() > COARSEST {
            let (coarse, parents) = coarsen(&fine);
            let totals = (0..fine.len()).map(|node| fine.total(node));
            levels.push(Level {
                elastances: totals.map(|sum| if sum > 0.0 { sum.recip() } else { 0.0 }).collect(),
                parents,
                scratch: vec![0.0; fine.len()],
                coarse_charge: vec![0.0; coarse.len()],
                coarse_potential: vec![0.0; coarse.len()],
                network: fine,
            });
            fine = coarse;
        }
        let zeros = vec![0.0; network.len()];
        Ok(Self {
            network,
            levels,
            coarsest: Direct::new(&fine)?,
            tolerance,
            iterations,
            residual: zeros.clone(),
            correction: zeros.clone(),
            direction: zeros,
        })
    }

    pub(super) fn solve(&mut self, charge: &[f64], potential: &mut [f64]) -> Result<(), Error> {
        let Self { network, levels, coarsest, residual, correction, direction, .. } = self;
        if charge.iter().all(|&charge| charge == 0.0) {
            potential.fill(0.0);
            return Ok(());
        }
        network.apply(potential, residual, |node, held| charge[node] - held);
        direction.fill(0.0);
        let mut previous = f64::INFINITY;
        let mut iterations = 0;
        loop {
            correction.fill(0.0);
            cycle(levels, coarsest, residual, correction);
            // Twice the energy of the field's error, as far as the cycle is exact.
            let defect = dot(residual, correction);
            let error = (defect / dot(charge, potential).abs()).sqrt();
            if error <= self.tolerance {
                return Ok(());
            }
            if iterations == self.iterations || !defect.is_finite() {
                return Err(Error::NotConverged { iterations, error, tolerance: self.tolerance });
            }
            let kept = defect / previous;
            direction.iter_mut().zip(&*correction).for_each(|(old, new)| *old = new + kept * *old);
            let response = &mut *correction;
            network.apply(direction, response, |_, held| held);
            let length = defect / dot(direction, response);
            potential.iter_mut().zip(&*direction).for_each(|(sum, term)| *sum += length * term);
            residual.iter_mut().zip(&*response).for_each(|(sum, term)| *sum -= length * term);
            previous = defect;
            iterations += 1;
        }
    }
}

/// One V-cycle, from a `potential` of zero. It is symmetric, as conjugate gradients need.
fn cycle(levels: &mut [Level], coarsest: &mut Direct, charge: &[f64], potential: &mut [f64]) {
    let Some((level, coarser)) = levels.split_first_mut() else {
        return coarsest.solve(charge, potential);
    };
    let Level { network, elastances, parents, scratch, coarse_charge, coarse_potential } = level;
    let sweep = |weight: f64, from: &[f64], to: &mut [f64]| {
        let relax = |node: usize, held: f64| weight * elastances[node] * (charge[node] - held);
        network.apply(from, to, |node, held| from[node] + relax(node, held));
    };
    for (first, (elastance, charge)) in scratch.iter_mut().zip(elastances.iter().zip(charge)) {
        *first = SWEEPS[0] * elastance * charge;
    }
    sweep(SWEEPS[1], scratch, potential);

    network.apply(potential, scratch, |node, held| charge[node] - held);
    coarse_charge.fill(0.0);
    parents
        .iter()
        .zip(&*scratch)
        .for_each(|(&parent, left)| coarse_charge[parent as usize] += left);
    coarse_potential.fill(0.0);
    cycle(coarser, coarsest, coarse_charge, coarse_potential);
    for (sum, (&parent, &elastance)) in potential.iter_mut().zip(parents.iter().zip(&*elastances)) {
        *sum += if elastance > 0.0 { coarse_potential[parent as usize] } else { 0.0 };
    }

    sweep(SWEEPS[1], potential, scratch);
    sweep(SWEEPS[0], scratch, potential);
}

/// The next grid, and the node there of each one here. Only the axes whose nodes are the most
/// tightly coupled are halved, since the sweeps leave errors rough along the others.
pub(super) fn coarsen(fine: &Network) -> (Network, Vec<u32>) {
    let coupling = [0, 1, 2].map(|axis| match fine.nodes[axis] {
        1 | 2 => -1.0,
        _ => fine.to_next[axis].iter().sum::<f64>(),
    });
    let tightest = coupling.into_iter().fold(0.0, f64::max);
    let factors = coupling.map(|coupling| if coupling >= 0.4 * tightest { 2 } else { 1 });
    let nodes = [0, 1, 2].map(|axis| fine.nodes[axis].div_ceil(factors[axis]));
    let mut coarse = Network::new(nodes, fine.periodic);
    let parent = |node: usize| {
        let at = fine.coordinates(node);
        coarse.index([0, 1, 2].map(|axis| at[axis] / factors[axis])) as u32
    };
    let parents: Vec<u32> = (0..fine.len()).map(parent).collect();
    for (node, &parent) in parents.iter().enumerate() {
        // The nodes of a halved axis are twice as far apart, and so halve their capacitance.
        coarse.to_earth[parent as usize] += 0.5 * fine.to_earth[node];
        for axis in (0..3).filter(|&axis| parents[fine.shifted(node, axis, 1)] != parent) {
            coarse.to_next[axis][parent as usize] +=
                fine.to_next[axis][node] / factors[axis] as f64;
        }
    }
    (coarse, parents)
}
