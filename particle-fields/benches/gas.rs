//! The speed of the isothermal gas, against the same scheme without vectors.

use std::f64::consts::TAU;
use std::process::ExitCode;

use measure::{Report, by_turns, mean_of, on_threads};
use particle_core::lanes::InstructionSet;
use particle_core::{Grid, Real, Vec3};
use particle_fields::gas::Gas;

/// Cell-steps per second of a transonic flow.
fn rate<R: Real>(cells: [usize; 3], threads: usize, set: InstructionSet) -> f64 {
    let grid = Grid::new(cells, [0.0; 3], [TAU; 3]).unwrap();
    let mut gas = Gas::<R>::new(&grid, 1.0).unwrap();
    gas.fill(|at| (2.0 + at.x.cos(), Vec3::new(at.z.sin(), at.x.sin(), at.y.sin()))).unwrap();
    let seconds = on_threads(threads, || {
        set.use_on_this_thread();
        mean_of(5, || gas.step(gas.step_limit().unwrap()).unwrap())
    });
    grid.cell_count() as f64 / seconds
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    let set = InstructionSet::current();
    for (title, cells) in [("gas, 128 x 128", [128, 1, 128]), ("gas, 64 x 64 x 64", [64; 3])] {
        report.run(title, |report| {
            let [one, two, single, scalar] = by_turns(5, || {
                let [one, two] = [1, 2].map(|threads| rate::<f64>(cells, threads, set));
                let scalar = rate::<f64>(cells, 1, InstructionSet::Scalar);
                Ok([one, two, rate::<f32>(cells, 1, set), scalar])
            })?;
            report.rate("f64, one thread", one, "cell-steps/s");
            report.rate("f64, two threads", two, "cell-steps/s");
            report.rate("f32, one thread", single, "cell-steps/s");
            report.ratio("vectors against one lane", one / scalar, 2.0, None);
            Ok(())
        });
    }
    report.finish()
}
