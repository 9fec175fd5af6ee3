//! Tutorial 4: couple grains to a gas solver that knows nothing of them, and measure how they damp
//! a sound wave.

use std::f64::consts::TAU;

use particle_core::{ArrayLayout, Grid, Particles, Species};
use particle_integrators::dust::{Dust, Grains, HostGas, HostGasMut};

/// Somebody else's solver: a periodic, isothermal gas in one dimension, with a sound speed of 1.
mod solver {
    /// Density and three momenta for each cell, with a ghost cell at both ends.
    #[derive(Clone)]
    pub(crate) struct Tube(pub(crate) Vec<[f64; 4]>);

    impl Tube {
        /// Adds `time` times the rate of change of `stage`, by central differences.
        pub(crate) fn advance(&mut self, stage: &mut Self, time: f64) {
            let cells = self.0.len() - 2;
            stage.0[0] = stage.0[cells];
            stage.0[cells + 1] = stage.0[1];
            let flux = |[rho, x, y, z]: [f64; 4]| [x, x * x / rho + rho, x * y / rho, x * z / rho];
            for (cell, near) in self.0[1..].iter_mut().zip(stage.0.windows(3)) {
                for (k, value) in cell.iter_mut().enumerate() {
                    *value += 0.5 * time * cells as f64 * (flux(near[0])[k] - flux(near[2])[k]);
                }
            }
        }
    }
}

use solver::Tube;

// The whole adapter: where the numbers are.
impl HostGas<f64> for Tube {
    fn layout(&self) -> ArrayLayout {
        ArrayLayout::strided([4, 0, 0], [1, 0, 0])
    }
    fn density(&self) -> &[f64] {
        self.0.as_flattened()
    }
    fn momentum(&self, axis: usize) -> &[f64] {
        &self.0.as_flattened()[1 + axis..]
    }
    fn sound_speed(&self, _: usize) -> f64 {
        1.0
    }
}

impl HostGasMut<f64> for Tube {
    fn momentum_mut(&mut self, axis: usize) -> &mut [f64] {
        &mut self.0.as_flattened_mut()[1 + axis..]
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let cells = 128;
    let step = 0.002;
    let grid = Grid::new([cells, 1, 1], [0.0; 3], [1.0; 3])?;
    let mut gas = Tube(vec![[1.0, 0.0, 0.0, 0.0]; cells + 2]);
    let mut stores = [Particles::new(Species::new("dust", grid.cell_volume())?)];
    for cell in 0..cells {
        // Gas and dust of equal density, in a wave that travels along x.
        let at = grid.centre([cell, 0, 0]);
        let wave = 1e-6 * (TAU * at.x).cos();
        let speed = wave * 0.5_f64.sqrt();
        gas.0[1 + cell] = [1.0 + wave, speed, 0.0, 0.0];
        stores[0].insert(at, [speed, 0.0, 0.0])?;
    }
    let mut dust = Dust::new(&grid, [Grains::constant(0.01)?])?.with_sharpening(true);

    let variance =
        |gas: &Tube| gas.0[1..=cells].iter().map(|cell| (cell[0] - 1.0).powi(2)).sum::<f64>();
    let before = variance(&gas);
    let steps = 2828;
    for done in 0..steps {
        // The host's own midpoint step, with three more lines.
        let coupling = dust.begin(&mut stores, &gas, f64::from(done) * step, step)?;
        let mut middle = gas.clone();
        middle.advance(&mut gas, 0.5 * step);
        coupling.act_on(0.5, &mut middle)?;
        gas.advance(&mut middle, step);
        coupling.finish(&mut gas)?;
    }

    let rate = 0.5 * (before / variance(&gas)).ln() / (f64::from(steps) * step);
    println!("the wave decays at {rate:.5}; linear theory gives 0.04935");
    assert!((rate / 0.04935 - 1.0).abs() < 0.01);
    Ok(())
}
