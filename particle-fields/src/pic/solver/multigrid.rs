//! Conjugate gradients, with a V-cycle of multigrid as the preconditioner.
//!
//! A coarse node is a block of up to 2 × 2 × 2 fine ones, and its capacitors are the sums of theirs,
//! so electrodes and dielectrics of any shape need no special care. Among ranks the finer grids are cut,
//! and each rank works through the coarsest ones whole.

use std::ops::Range;

use super::Network;
use super::direct::Direct;
use crate::pic::Error;
use crate::pic::dot::dot;
use crate::pic::slab::Slab;

/// A grid with no more nodes than this is solved directly.
pub(super) const COARSEST: usize = 1000;
/// One with no more than this costs less than its messages would, and is not cut.
const LARGEST_WHOLE: usize = 5000;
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
    descent: Descent,
    scratch: Vec<f64>,
    coarse_charge: Vec<f64>,
    coarse_potential: Vec<f64>,
}

/// How a grid's nodes make up those of the next.
#[derive(Debug)]
pub(super) struct Descent {
    coarse: Slab,
    /// The coarse node that each is a part of.
    pub(super) parents: Vec<u32>,
    /// The nodes that are parts of the coarse ones which this rank sums.
    summed: Range<usize>,
}

impl Descent {
    /// Gives each rank the sums that it needs of the others'. `fine` is the grid that they are from.
    fn share(&self, fine: &Slab, sums: &mut [f64]) -> Result<(), particle_core::Error> {
        if self.coarse.is_cut() { Ok(()) } else { fine.complete(sums) }
    }
}

impl Multigrid {
    pub(super) fn new(network: Network, tolerance: f64, iterations: usize) -> Result<Self, Error> {
        let mut levels = Vec::new();
        let mut fine = network.clone();
        while fine.slab.domain().grid().cell_count() > COARSEST {
            let (coarse, descent) = coarsen(&fine)?;
            let totals = (0..fine.len()).map(|node| fine.total(node));
            levels.push(Level {
                elastances: totals.map(|sum| if sum > 0.0 { sum.recip() } else { 0.0 }).collect(),
                descent,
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
        let slab = &network.slab;
        if !slab.ranks().any(charge[slab.own()].iter().any(|&charge| charge != 0.0))? {
            potential.fill(0.0);
            return Ok(());
        }
        slab.fill_nearest(potential)?;
        network.apply(potential, residual, |node, held| charge[node] - held);
        direction.fill(0.0);
        let mut previous = f64::INFINITY;
        let mut iterations = 0;
        loop {
            correction.fill(0.0);
            cycle(levels, coarsest, residual, correction)?;
            // Twice the energy of the field's error, as far as the cycle is exact.
            let [defect, energy] = slab.sums(|run| {
                let of = |a: &[f64], b: &[f64]| dot(&a[run.clone()], &b[run.clone()]);
                [of(residual, correction), of(charge, potential)]
            })?;
            let error = (defect / energy.abs()).sqrt();
            if error <= self.tolerance {
                return Ok(());
            }
            if iterations == self.iterations || !defect.is_finite() {
                return Err(Error::NotConverged { iterations, error, tolerance: self.tolerance });
            }
            let kept = defect / previous;
            direction.iter_mut().zip(&*correction).for_each(|(old, new)| *old = new + kept * *old);
            let response = &mut *correction;
            slab.fill_nearest(direction)?;
            network.apply(direction, response, |_, held| held);
            let length = defect / slab.dot(direction, response)?;
            potential.iter_mut().zip(&*direction).for_each(|(sum, term)| *sum += length * term);
            residual.iter_mut().zip(&*response).for_each(|(sum, term)| *sum -= length * term);
            previous = defect;
            iterations += 1;
        }
    }
}

/// One V-cycle, from a `potential` of zero. It is symmetric, as conjugate gradients need.
fn cycle(
    levels: &mut [Level],
    coarsest: &mut Direct,
    charge: &[f64],
    potential: &mut [f64],
) -> Result<(), particle_core::Error> {
    let Some((level, coarser)) = levels.split_first_mut() else {
        coarsest.solve(charge, potential);
        return Ok(());
    };
    let Level { network, elastances, descent, scratch, coarse_charge, coarse_potential } = level;
    let slab = &network.slab;
    let sweep = |weight: f64, from: &mut [f64], to: &mut [f64]| {
        slab.fill_nearest(from)?;
        let relax = |node: usize, held: f64| weight * elastances[node] * (charge[node] - held);
        network.apply(from, to, |node, held| from[node] + relax(node, held));
        Ok(())
    };
    for (first, (elastance, charge)) in scratch.iter_mut().zip(elastances.iter().zip(charge)) {
        *first = SWEEPS[0] * elastance * charge;
    }
    sweep(SWEEPS[1], scratch, potential)?;

    slab.fill_nearest(potential)?;
    network.apply(potential, scratch, |node, held| charge[node] - held);
    slab.fill_nearest(scratch)?;
    coarse_charge.fill(0.0);
    let parts =
        descent.parents[descent.summed.clone()].iter().zip(&scratch[descent.summed.clone()]);
    parts.for_each(|(&parent, left)| coarse_charge[parent as usize] += left);
    descent.share(slab, coarse_charge)?;
    coarse_potential.fill(0.0);
    cycle(coarser, coarsest, coarse_charge, coarse_potential)?;
    descent.coarse.fill_nearest(coarse_potential)?;
    let own = descent.parents[slab.own()].iter().zip(&elastances[slab.own()]);
    for (sum, (&parent, &elastance)) in potential[slab.own()].iter_mut().zip(own) {
        *sum += if elastance > 0.0 { coarse_potential[parent as usize] } else { 0.0 };
    }

    sweep(SWEEPS[1], potential, scratch)?;
    sweep(SWEEPS[0], scratch, potential)
}

/// The next grid. Only the axes whose nodes are the most tightly coupled are halved, since the
/// sweeps leave errors rough along the others.
pub(super) fn coarsen(fine: &Network) -> Result<(Network, Descent), particle_core::Error> {
    let slab = &fine.slab;
    let nodes = slab.nodes();
    let sums =
        slab.sums(|run| fine.to_next.each_ref().map(|along| along[run.clone()].iter().sum()))?;
    let coupling = [0, 1, 2].map(|axis| if nodes[axis] > 2 { sums[axis] } else { -1.0 });
    let tightest = coupling.into_iter().fold(0.0, f64::max);
    let factors = coupling.map(|coupling| if coupling >= 0.4 * tightest { 2 } else { 1 });
    let mut coarse = Network::new(slab.coarser(factors, LARGEST_WHOLE)?);

    let cut = slab.axis();
    let planes = slab.planes();
    let [first, end] = [planes.start, planes.end]
        .map(|plane| slab.places_of(plane.next_multiple_of(factors[cut]).min(nodes[cut])).start);
    let coordinates = |node: usize| slab.domain().grid().coordinates(slab.node_at(node));
    let mut parents = vec![0; fine.len()];
    for (node, parent) in (slab.own().start..end).zip(&mut parents[slab.own().start..]) {
        let at = coordinates(node);
        let mut at = [0, 1, 2].map(|axis| at[axis] / factors[axis]);
        at[cut] = (at[cut] as isize - coarse.slab.held_planes().start) as usize;
        *parent = coarse.index(at) as u32;
    }
    for (node, &parent) in (first..end).zip(&parents[first..]) {
        let parent = parent as usize;
        let at = coordinates(node);
        let leads_out = |&k: &usize| (at[k] + 1) % nodes[k] / factors[k] != at[k] / factors[k];
        // The nodes of a halved axis are twice as far apart, and so halve their capacitance.
        coarse.to_earth[parent] += 0.5 * fine.to_earth[node];
        for axis in (0..3).filter(leads_out) {
            coarse.to_next[axis][parent] += fine.to_next[axis][node] / factors[axis] as f64;
        }
    }
    let descent = Descent { coarse: coarse.slab.clone(), parents, summed: first..end };
    for sums in coarse.to_next.iter_mut().chain([&mut coarse.to_earth]) {
        descent.share(slab, sums)?;
        descent.coarse.fill(std::slice::from_mut(sums))?;
    }
    Ok((coarse, descent))
}
