//! The Boris step on 1e7 particles, against the memory bandwidth measured in the same run.

use std::hint::black_box;
use std::process::ExitCode;

use measure::{Report, by_turns, mean_of, on_threads};
use particle_core::lanes::{InstructionSet, Kernel, dispatch};
use particle_core::{Lanes, Particles, Species, Vec3, parallel};
use particle_integrators::{Boris, Electromagnetic};

const COUNT: usize = 10_000_000;

/// STREAM's triad, in place: a += s b. Like the Boris step, it writes only lines that it has read.
struct Triad<'a>(&'a mut [f64], &'a [f64]);

impl Kernel<f64> for Triad<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        self.0.iter_mut().zip(self.1).for_each(|(a, b)| *a += 3.0 * b);
    }
}

fn bandwidth() -> f64 {
    let (mut a, b) = (vec![1.0; 3 * COUNT], vec![2.0; 3 * COUNT + 40]);
    let seconds = mean_of(5, || {
        let arrays = (black_box(&mut a[..]), &b[40..]);
        parallel::for_each(arrays, 1 << 16, |(a, b)| dispatch(Triad(a, b)));
    });
    (3 * size_of_val(&a[..])) as f64 / seconds
}

fn seconds_per_particle(count: usize, steps: usize) -> f64 {
    let mut particles = Particles::<f64>::new(Species::electron());
    particles.insert_zeroed(count).unwrap();
    let boris = Boris::new(1.0, 0.01).unwrap();
    let field = black_box(Electromagnetic {
        electric: Vec3::new(0.1, 0.2, 0.3),
        magnetic: Vec3::new(0.3, 0.1, 1.0),
    });
    let run = || (0..steps).for_each(|_| boris.step(particles.view_mut(), &field).unwrap());
    mean_of(5, run) / (count * steps) as f64
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    for threads in [1, 2] {
        report.run(&format!("Boris, 1e7 particles, f64, {threads} thread(s)"), |report| {
            let turn = || Ok([bandwidth(), seconds_per_particle(COUNT, 1)]);
            let [peak, seconds] = on_threads(threads, || by_turns(5, turn))?;
            // Six values are read and six written.
            let moved = 96.0 / seconds;
            report.rate("triad", peak / 1e9, "GB/s");
            report.rate("Boris", moved / 1e9, "GB/s");
            report.rate("Boris", seconds * 1e9, "ns per particle");
            report.ratio("share of the memory bandwidth", moved / peak, 0.8, None);
            Ok(())
        });
    }
    // A kernel that is not inlined into the dispatcher shows here, as no faster than scalar.
    if report.section("Boris from the cache, by instruction set") {
        for set in InstructionSet::available() {
            let seconds = on_threads(1, || {
                set.use_on_this_thread();
                seconds_per_particle(4096, 500)
            });
            report.rate(&set.to_string(), seconds * 1e9, "ns per particle");
        }
    }
    report.finish()
}
