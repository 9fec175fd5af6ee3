//! Drag against exact solutions, and its conservation laws.

mod boundaries;
mod conservation;
mod disc;
mod feedback;
mod global;
mod host;
mod laws;
mod refusals;
mod routes;
mod schemes;

use particle_integrators::dust::Integrator;

const INTEGRATORS: [Integrator; 4] = [
    Integrator::Explicit,
    Integrator::SemiImplicit,
    Integrator::FullyImplicit,
    Integrator::Exponential,
];
