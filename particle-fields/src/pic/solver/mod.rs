//! The linear equations of Poisson's equation, and two ways to solve them.

mod device;
mod direct;
mod dissection;
mod elimination;
mod multigrid;
mod network;

pub(super) use device::DeviceSolver;
use direct::Direct;
use multigrid::Multigrid;
pub(super) use network::Network;

use super::Error;

/// How the field is solved for. Either way has the same bits on any threads and processor.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// Sparse LDLᵀ factors in the order of nested dissection, which are exact to round-off.
    Direct,
    /// Conjugate gradients with a multigrid cycle, from the last step's potential.
    Multigrid {
        /// The relative error of the field at which it stops, as a root mean square.
        tolerance: f64,
        /// The most that one solve may take.
        iterations: usize,
    },
}

impl Method {
    /// Multigrid to a part in 10⁷.
    pub const MULTIGRID: Self = Self::Multigrid { tolerance: 1e-7, iterations: 200 };

    /// Whether a grid with so many nodes along each axis is cut among ranks, if each can have four
    /// planes of it. Factors are not, nor is a line.
    pub fn cuts(self, nodes: [usize; 3]) -> bool {
        let is_line = nodes.iter().filter(|&&count| count > 1).count() == 1;
        self != Self::Direct && !is_line && nodes.iter().product::<usize>() > multigrid::COARSEST
    }

    /// The faster one for a grid with so many nodes along each axis.
    ///
    /// The factors' size and cost are set by the plane that cuts the grid in two.
    pub fn fastest(nodes: [usize; 3]) -> Self {
        const LARGEST_CUT: usize = 800;
        let longest = nodes.into_iter().max().unwrap_or(1).max(1);
        let cut = nodes.iter().product::<usize>() / longest;
        if cut <= LARGEST_CUT { Self::Direct } else { Self::MULTIGRID }
    }
}

#[derive(Debug)]
pub(super) enum Solver {
    Direct(Box<Direct>),
    Multigrid(Box<Multigrid>),
}

impl Solver {
    pub(super) fn new(network: Network, method: Method) -> Result<Self, Error> {
        Ok(match method {
            Method::Direct => Self::Direct(Box::new(Direct::new(&network)?)),
            Method::Multigrid { tolerance, iterations } => {
                let is_useful = tolerance > 0.0 && tolerance < 1.0;
                let range = "between 0 and 1";
                particle_core::Error::require(
                    "the field's tolerance",
                    tolerance,
                    is_useful,
                    range,
                )?;
                Self::Multigrid(Box::new(Multigrid::new(network, tolerance, iterations)?))
            }
        })
    }

    /// The potentials of the free nodes, from their charges. `potential` comes with a guess. Both
    /// are zero on the fixed nodes.
    pub(super) fn solve(&mut self, charge: &[f64], potential: &mut [f64]) -> Result<(), Error> {
        match self {
            Self::Direct(direct) => {
                direct.solve(charge, potential);
                Ok(())
            }
            Self::Multigrid(multigrid) => multigrid.solve(charge, potential),
        }
    }
}
