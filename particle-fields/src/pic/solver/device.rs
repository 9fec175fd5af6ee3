//! Either method of solution, as operations on a device's arena.

use std::ops::Range;

use particle_core::system::Fault;

use super::elimination::Elimination;
use super::multigrid::{COARSEST, SWEEPS, coarsen};
use super::{Method, Network};
use crate::pic::Error;
use crate::pic::arena::{Arena, Product, Reduction, Terms};

/// It finds the potential of the free nodes, at fixed places. It may spoil the charges.
#[derive(Debug)]
pub(in crate::pic) struct DeviceSolver(Kind);

#[derive(Debug)]
enum Kind {
    Direct(Elimination),
    Multigrid(Gradients),
}

/// Conjugate gradients, as on the host.
#[derive(Debug)]
struct Gradients {
    levels: Vec<Level>,
    coarsest: Elimination,
    tolerance: f64,
    iterations: usize,
    charge: Range<usize>,
    potential: usize,
    direction: usize,
}

/// A grid that has a coarser one. The finest one's charge and potential are the residual and the
/// correction of the gradients.
#[derive(Debug)]
struct Level {
    /// Matrices: the equations, the inverse of their diagonal, and the ways to the next grid and back.
    network: usize,
    elastances: usize,
    restriction: usize,
    prolongation: usize,
    /// Places.
    charge: usize,
    potential: usize,
    residual: usize,
}

impl DeviceSolver {
    pub(in crate::pic) fn new(
        arena: &mut dyn Arena,
        network: Network,
        method: Method,
        charge: usize,
        potential: usize,
    ) -> Result<Self, Fault> {
        let (tolerance, iterations) = match method {
            Method::Multigrid { tolerance, iterations } if network.len() > COARSEST => {
                (tolerance, iterations)
            }
            _ => {
                let elimination = Elimination::new(arena, &network, charge, potential)?;
                return Ok(Self(Kind::Direct(elimination)));
            }
        };
        let length = network.len();
        let mut levels = Vec::new();
        let mut fine = network;
        let mut places = [arena.allocate(length)?, arena.allocate(length)?];
        while fine.len() > COARSEST {
            let (coarse, descent) = coarsen(&fine)?;
            let next = [arena.allocate(coarse.len())?, arena.allocate(coarse.len())?];
            levels.push(Level::new(arena, &fine, &descent.parents, places, next)?);
            places = next;
            fine = coarse;
        }
        Ok(Self(Kind::Multigrid(Gradients {
            levels,
            coarsest: Elimination::new(arena, &fine, places[0], places[1])?,
            tolerance,
            iterations,
            charge: charge..charge + length,
            potential,
            direction: arena.allocate(length)?,
        })))
    }

    pub(in crate::pic) fn solve(&self, arena: &mut dyn Arena) -> Result<(), Fault> {
        match &self.0 {
            Kind::Direct(elimination) => elimination.solve(arena),
            Kind::Multigrid(gradients) => gradients.solve(arena),
        }
    }
}

impl Gradients {
    fn solve(&self, arena: &mut dyn Arena) -> Result<(), Fault> {
        let Self { potential, direction, tolerance, .. } = *self;
        let finest = &self.levels[0];
        let residual = finest.charge;
        let correction = finest.potential;
        let vector = |place: usize| place..place + self.charge.len();
        finest.find_residual(arena, self.charge.start, potential, residual)?;
        let mut previous = f64::INFINITY;
        for iterations in 0.. {
            self.cycle(arena, &self.levels)?;
            let found = arena.reduce(&[
                Reduction::Dot(vector(residual), correction),
                Reduction::Dot(self.charge.clone(), potential),
                Reduction::Largest(self.charge.clone()),
            ])?;
            let [defect, energy, largest_charge] = [found[0], found[1], found[2]];
            if largest_charge == 0.0 {
                let from = self.charge.start;
                let zeros = Product { from, to: potential, ..Product::of(finest.elastances) };
                return arena.multiply(zeros);
            }
            let error = (defect / energy.abs()).sqrt();
            if error <= tolerance {
                break;
            }
            if iterations == self.iterations || !defect.is_finite() {
                return Err(Error::NotConverged { iterations, error, tolerance }.into());
            }
            arena
                .combine(vector(direction), [(1.0, correction), (defect / previous, direction)])?;
            let response = correction;
            arena.multiply(Product {
                from: direction,
                to: response,
                ..Product::of(finest.network)
            })?;
            let length = defect / arena.reduce(&[Reduction::Dot(vector(direction), response)])?[0];
            arena.combine(vector(potential), [(1.0, potential), (length, direction)])?;
            arena.combine(vector(residual), [(1.0, residual), (-length, response)])?;
            previous = defect;
        }
        Ok(())
    }

    /// One V-cycle, from a potential of zero.
    fn cycle(&self, arena: &mut dyn Arena, levels: &[Level]) -> Result<(), Fault> {
        let Some((level, coarser)) = levels.split_first() else {
            return self.coarsest.solve(arena);
        };
        let relaxed = |from, factor| Product {
            from,
            to: level.potential,
            factor,
            ..Product::of(level.elastances)
        };
        let find_residual = |arena: &mut dyn Arena| {
            level.find_residual(arena, level.charge, level.potential, level.residual)
        };
        let sweep = |arena: &mut dyn Arena, weight| {
            find_residual(arena)?;
            arena.multiply(relaxed(level.residual, weight).added())
        };
        arena.multiply(relaxed(level.charge, SWEEPS[0]))?;
        sweep(arena, SWEEPS[1])?;
        find_residual(arena)?;
        arena.multiply(Product::of(level.restriction))?;
        self.cycle(arena, coarser)?;
        arena.multiply(Product::of(level.prolongation).added())?;
        sweep(arena, SWEEPS[1])?;
        sweep(arena, SWEEPS[0])
    }
}

impl Level {
    fn new(
        arena: &mut dyn Arena,
        fine: &Network,
        parents: &[u32],
        [charge, potential]: [usize; 2],
        [coarse_charge, coarse_potential]: [usize; 2],
    ) -> Result<Self, Fault> {
        let residual = arena.allocate(fine.len())?;
        let [mut network, mut elastances, mut restriction, mut prolongation] =
            <[Terms; 4]>::default();
        for node in (0..fine.len()).filter(|&node| fine.total(node) > 0.0) {
            network.add(node, node, fine.total(node));
            for (other, capacitance) in fine.neighbours(node) {
                network.add(node, other, -capacitance);
            }
            elastances.add(node, node, fine.total(node).recip());
            let parent = parents[node] as usize;
            restriction.add(coarse_charge + parent, residual + node, 1.0);
            prolongation.add(potential + node, coarse_potential + parent, 1.0);
        }
        Ok(Self {
            network: network.upload(arena)?,
            elastances: elastances.upload(arena)?,
            restriction: restriction.upload(arena)?,
            prolongation: prolongation.upload(arena)?,
            charge,
            potential,
            residual,
        })
    }

    /// The part of a charge that a potential leaves unexplained.
    fn find_residual(
        &self,
        arena: &mut dyn Arena,
        charge: usize,
        potential: usize,
        to: usize,
    ) -> Result<(), Fault> {
        let matrix = self.network;
        arena.multiply(Product { matrix, from: potential, to, base: Some(charge), factor: -1.0 })
    }
}
