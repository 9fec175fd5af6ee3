//! Tutorial 6: turn a core that your grid cannot resolve into a sink, and lose nothing by it.

use particle_core::{ArrayLayout, Grid, Totals};
use particle_sinks::Sinks;
use particle_sinks::grid::{Check, GasView, GridSinks, Rules, SoundSpeed, truelove_density};

fn main() -> Result<(), particle_sinks::Error> {
    // Your arrays: a core that falls in and turns about z. G, the sound speed and a cell are 1.
    let grid = Grid::new([17; 3], [-8.5; 3], [8.5; 3])?;
    let mut density = vec![0.0; grid.cell_count()];
    let [mut px, mut py, mut pz] = [(); 3].map(|()| density.clone());
    for cell in 0..grid.cell_count() {
        let at = grid.centre(grid.coordinates(cell));
        density[cell] = 2.0 / (1.0 + at.norm_squared()).powi(2);
        px[cell] = density[cell] * (-0.1 * at.x - 0.05 * at.y);
        py[cell] = density[cell] * (-0.1 * at.y + 0.05 * at.x);
        pz[cell] = density[cell] * (-0.1 * at.z);
    }

    let layout = ArrayLayout::padded(&grid, [0; 3]);
    let momentum = [&mut px[..], &mut py[..], &mut pz[..]];
    let mut gas = GasView::new(layout, &mut density, momentum, SoundSpeed::Uniform(1.0));
    let before = gas.census(&grid)?;

    let rules = Rules::default().with_checks(&[Check::Converging]);
    let mut model = GridSinks::new(&grid, 1.0, rules)?;
    let mut sinks = Sinks::<f64>::new();
    model.create(&mut gas, &mut sinks)?;
    model.accrete(&mut gas, &mut sinks, 0.1)?;

    let after = gas.census(&grid)? + sinks.census();
    let unexplained = after.residuals(&before, Totals::default());
    let sink = sinks.body(0);
    println!("the sink has a mass of {:.3} and a spin of {:.3}", sink.mass, sink.spin.z);
    assert!(sinks.len() == 1 && sink.spin.z > 0.0);
    assert!(unexplained.mass < 1e-14 && unexplained.angular_momentum < 1e-14);

    // What is left is no denser than the grid can resolve, to a rounding.
    let threshold = truelove_density(1.0, 1.0, 1.0, 0.125)?;
    assert!(density.iter().all(|&left| left < threshold + 1e-14));
    Ok(())
}
