//! The potential that the seven-point Laplacian gives a point mass in an endless grid.
//!
//! It is the integral over time of the lattice's heat kernel, which is a product over the axes:
//!
//! ```text
//! g(n) = 1 / V  integral of  p(n_x, t / dx^2) p(n_y, t / dy^2) p(n_z, t / dz^2) dt
//! p(n, s) = 1 / pi  integral from 0 to pi of  exp(-4 s sin^2(a / 2)) cos(n a) da
//! ```

use std::f64::consts::{PI, TAU};

use particle_core::{Error, Lanes, Vec3};

use super::transform::zeros;

/// The spacing of the nodes in ln t. The error of the sum is about exp(-pi^2 / this).
const LOG_STEP: f64 = 0.5;
/// How far ln t goes below the narrowest cell's square, and above the farthest distance's.
const LOG_MARGIN: f64 = 18.0;

/// 4 pi g, which tends to 1 / r, for the offsets from 0 to below `counts`. x runs fastest.
pub(super) fn lattice_depths(spacing: Vec3<f64>, counts: [usize; 3]) -> Result<Vec<f64>, Error> {
    let narrowest = spacing.x.min(spacing.y).min(spacing.z);
    let widths = spacing / narrowest;
    let farthest = Vec3::from_fn(|axis| counts[axis] as f64 * widths[axis]).norm_squared();
    let nodes = (Lanes::ln(farthest) + 2.0 * LOG_MARGIN) / LOG_STEP;
    let factor = 4.0 * PI * LOG_STEP / (widths.x * widths.y * widths.z * narrowest);
    let mut depths = zeros::<f64>(counts.into_iter().fold(1, usize::saturating_mul))?;
    for node in 0..nodes as u32 {
        let time = Lanes::exp(f64::from(node) * LOG_STEP - LOG_MARGIN);
        let [x, y, z] =
            [0, 1, 2].map(|axis| heat_kernel(counts[axis], time / (widths[axis] * widths[axis])));
        for (row, depths) in depths.chunks_exact_mut(counts[0]).enumerate() {
            let weight = factor * time * y[row % counts[1]] * z[row / counts[1]];
            depths.iter_mut().zip(&x).for_each(|(depth, x)| *depth += weight * x);
        }
    }
    Ok(depths)
}

/// p(n, `time`) for each n below `count`, by the midpoint rule over the angles that matter.
fn heat_kernel(count: usize, time: f64) -> Vec<f64> {
    let nodes = 64 + count;
    let width = f64::min(PI, 10.0 / time.sqrt()) / nodes as f64;
    let mut kernel = vec![0.0; count];
    for turns in (0..nodes).map(|node| (node as f64 + 0.5) * width / TAU) {
        let (sine, _) = (0.5 * turns).sin_cos_turns();
        let weight = Lanes::exp(-4.0 * time * sine * sine) * width / PI;
        for (n, value) in kernel.iter_mut().enumerate() {
            *value += weight * (n as f64 * turns).sin_cos_turns().1;
        }
    }
    kernel
}
