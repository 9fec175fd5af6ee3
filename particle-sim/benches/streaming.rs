//! The speed and memory of `streaming` with 16 grains per cell, gas solver included.

#[path = "peers/athena.rs"]
mod athena;

use std::f64::consts::TAU;
use std::hint::black_box;
use std::process::ExitCode;

use athena::{Sheet, Until};
use measure::{Outcome, Peer, Report, by_turns, mean_of, on_threads, peak_memory_of, timed};
use particle_core::Vec3;
use particle_sim::{Settings, Simulation};

/// Holds the path of Athena's C version, built for its problem `streaming2d_single`.
const VARIABLE: &str = "PARTICLE_ATHENA_STREAMING";
/// The defaults of `streaming`, with 16 grains at random places for each cell. Athena sorts them
/// by cell as it starts.
const SHEET: Sheet = Sheet {
    cells: 128,
    size: 0.1,
    particle: "parnumcell=16 tshuf=100",
    problem: "tstop=0.1 mratio=1 etavk=0.05 ipert=3",
};
const TURNS: usize = 5;
/// Enough steps to hold everything that is not done in each: a sort, and a row of the history.
const STEPS: u64 = 256;

fn simulation(cells: usize) -> Simulation<f64> {
    let mut settings = Settings::load("streaming").unwrap();
    settings.set("grid.cells", cells).unwrap().set("particles.per_cell", 16).unwrap();
    let mut simulation = Simulation::new(&settings).unwrap();
    // The grains lose the order that they were loaded in, as they do in a run.
    displace(&mut simulation, |at, id| {
        at + Vec3::new((id as f64).sin(), 0.0, (id as f64).cos()) * 0.01
    });
    simulation
}

fn displace(simulation: &mut Simulation<f64>, to: impl Fn(Vec3<f64>, u64) -> Vec3<f64>) {
    let edited = simulation.edit("dust", |store| {
        let mut grains = store.view_mut();
        for index in 0..grains.len() {
            let at = to(grains.position(index), grains.id(index));
            grains.set_position(index, at.map(|x| x - 0.1 * (x / 0.1).round()));
        }
    });
    edited.unwrap();
}

/// The particle-steps per second of the next `steps` steps.
fn rate(run: &mut Simulation<f64>, threads: usize, steps: u64) -> Outcome<f64> {
    let (done, seconds) = on_threads(threads, || timed(|| run.advance(steps)));
    done?;
    Ok(run.stores()[0].len() as f64 * steps as f64 / seconds)
}

/// The grains' part of a step as one would first write it: an array of structures, a predictor
/// deposit, then a semi-implicit kick and its deposit. It has no gas solver and no books.
fn plain_rate() -> f64 {
    const N: usize = 128;
    let stencil = |at: [f64; 2]| {
        let [x, z] = at.map(|x| {
            let cell = (x + N as f64) as usize;
            let d = x + N as f64 - cell as f64 - 0.5;
            let weights = [0.5 * (0.5 - d) * (0.5 - d), 0.75 - d * d, 0.5 * (0.5 + d) * (0.5 + d)];
            [0, 1, 2].map(|k| ((cell + k - 1) % N, weights[k]))
        });
        std::array::from_fn::<_, 9, _>(|k| (x[k % 3].0 + N * z[k / 3].0, x[k % 3].1 * z[k / 3].1))
    };
    let place =
        |k: usize| [(k as f64 / 16.0) % N as f64, (k / 16 / N) as f64 + (k as f64 * 0.618).fract()];
    let mut grains: Vec<_> =
        (0..16 * N * N).map(|k| (place(k), Vec3::new(0.01, 0.02, 0.0))).collect();
    let (gas, mut feedback) =
        (vec![Vec3::new(0.0, 0.03, 0.0); N * N], vec![Vec3::<f64>::zero(); N * N]);
    let (h, z) = black_box((0.6, 0.005));
    let seconds = mean_of(32, || {
        let gather = |cells: &[(usize, f64); 9]| {
            cells.iter().fold(Vec3::zero(), |u, &(cell, w)| u + gas[cell] * w)
        };
        for (at, v) in &grains {
            let cells = stencil(*at);
            let impulse = (gather(&cells) - *v) * (0.5 * z);
            cells.iter().for_each(|&(cell, w)| feedback[cell] -= impulse * w);
        }
        for (at, v) in &mut grains {
            let cells = stencil([at[0] + 0.5 * h * v.x, at[1] + 0.5 * h * v.z]);
            let (turn, b) = (0.1 * z, 2.0 + z);
            let forced = |v: Vec3<f64>| Vec3::new(2.0 * (v.y - 0.05), -0.5 * v.x, 0.0) * turn;
            let f = (gather(&cells) - *v) * z + forced(*v);
            let planar = Vec3::new(b * f.x + 2.0 * turn * f.y, b * f.y - 0.5 * turn * f.x, 0.0);
            let change =
                planar * (2.0 / (b * b + turn * turn)) + Vec3::new(0.0, 0.0, 2.0 * f.z / b);
            let mean = *v + change * 0.5;
            cells.iter().for_each(|&(cell, w)| feedback[cell] -= (change - forced(mean)) * w);
            let wrap =
                |x: f64| if (0.0..N as f64).contains(&x) { x } else { x.rem_euclid(N as f64) };
            *at = [at[0] + h * mean.x, at[1] + h * mean.z].map(wrap);
            *v += change;
        }
        black_box(&mut feedback);
    });
    grains.len() as f64 / seconds
}

fn size(report: &mut Report) -> Outcome {
    let (mut large, bytes) = peak_memory_of(|| {
        let mut large = simulation(405);
        on_threads(1, || large.advance(2).unwrap());
        large
    });
    let count = large.stores()[0].len();
    match bytes {
        Some(bytes) => {
            report.at_most("bytes per grain, gas included", bytes as f64 / count as f64, 80.0)
        }
        None => report.skip("bytes per grain", "this system does not report peak memory"),
    }
    let mut small = simulation(128);
    let [large, small] =
        by_turns(TURNS, || Ok([rate(&mut large, 1, 32)?, rate(&mut small, 1, 32)?]))?;
    report.ratio("against 128 x 128", large / small, 0.7, None);
    Ok(())
}

fn speed(report: &mut Report) -> Outcome {
    let [mut alone, mut threaded, mut clumped] = [128; 3].map(simulation);
    // Filaments that cross in knots of some 40 times the mean density.
    let fold = |x: f64| x - 0.85 * (TAU * x / 0.02).sin() * 0.02 / TAU;
    displace(&mut clumped, |at, _| Vec3::new(fold(at.x), at.y, fold(at.z)));
    let [one, two, clumped, plain] = by_turns(TURNS, || {
        let one = rate(&mut alone, 1, STEPS)?;
        Ok([one, rate(&mut threaded, 2, STEPS)?, rate(&mut clumped, 1, STEPS)?, plain_rate()])
    })?;
    report.rate("one thread", one, "particle-steps/s");
    report.rate("plain scalar loop, grains alone", plain, "particle-steps/s");
    report.ratio("against the plain loop", one / plain, 1.0, None);
    report.ratio("two threads against one", two / one, 1.7, None);
    report.ratio("clumped against smooth", clumped / one, 0.7, None);
    Ok(())
}

/// In each turn, both codes take the same number of steps from their start.
fn beside_athena(report: &mut Report) -> Outcome {
    let Some(athena) = Peer::built(report, "Athena", VARIABLE) else { return Ok(()) };
    let moved = (16 * SHEET.cells * SHEET.cells) as f64 * STEPS as f64;
    let [theirs, ours, their_time, our_time] = by_turns(3, || {
        let theirs = SHEET.run(&athena, Until::Step(STEPS))?;
        let mut run = simulation(SHEET.cells);
        let ours = rate(&mut run, 1, STEPS)?;
        Ok([moved / theirs.seconds, ours, theirs.time, run.time()])
    })?;
    report.rate("Athena", theirs, "particle-steps/s");
    report.rate("streaming", ours, "particle-steps/s");
    report.ratio("streaming over Athena", ours / theirs, 10.0, Some(20.0));
    // Each code has its own Courant number.
    let in_time = (ours * our_time) / (theirs * their_time);
    report.rate("the same, for equal simulated times", in_time, "times");
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    // This comes first, while the allocator has no memory to use again.
    report.run("streaming, ten times the size", size);
    report.run("streaming, 128 x 128 cells", speed);
    report.run("streaming, beside Athena", beside_athena);
    report.finish()
}
