//! Real collisions per second of the swarm solver, beside LoKI-MC and a plain scalar loop.

mod loki;

use std::process::ExitCode;

use measure::{Outcome, Peer, Report, by_turns, on_threads, timed};
use particle_collisions::read::{Catalog, Selection, Source};
use particle_collisions::{Mixture, ModelGas, Swarm};
use particle_core::constants::{ELECTRON_MASS, ELEMENTARY_CHARGE, TOWNSEND};
use particle_core::lanes::InstructionSet;
use particle_core::random::Key;
use particle_core::{Real, Vec3};

const TURNS: usize = 5;

struct Work {
    field_td: f64,
    /// The relative error to reach, which sets the length of a run.
    tolerance: f64,
    /// Where the plain loop's tables end.
    top_ev: f64,
    /// Enough for about 1e7 collisions or more in LoKI-MC, beside which its start is small.
    loki_samples: usize,
    /// The least ratio to LoKI-MC.
    target: f64,
    goal: f64,
}

const REID: Work = Work {
    field_td: 12.0,
    tolerance: 5e-4,
    top_ev: 2.0,
    loki_samples: 3000,
    target: 20.0,
    goal: 50.0,
};
const NITROGEN: Work = Work {
    field_td: 100.0,
    tolerance: 1e-3,
    top_ev: 30.0,
    loki_samples: 1000,
    target: 8.0,
    goal: 20.0,
};
const ARGON: Work = Work { tolerance: 4e-3, top_ev: 50.0, loki_samples: 500, ..NITROGEN };

/// The textbook loop for a gas at rest: one bound up to `top_ev`, and tables on an even grid.
/// Returns real collisions per second and the mean energy.
fn plain_loop(mixture: &Mixture, field_td: f64, top_ev: f64) -> (f64, f64) {
    const ROWS: usize = 10_000;
    let per_ev = 2.0 * ELEMENTARY_CHARGE / ELECTRON_MASS;
    let processes: Vec<_> = mixture.processes().map(|(process, ..)| process).collect();
    let mass = mixture.components()[0].0.mass();
    let row = |k: usize| {
        let energy = (k as f64 + 0.5) * top_ev / ROWS as f64;
        let rates =
            processes.iter().map(|p| p.cross_section().at(energy) * (energy * per_ev).sqrt());
        let mut sums: Vec<f64> = rates.collect();
        (1..sums.len()).for_each(|k| sums[k] += sums[k - 1]);
        sums
    };
    let table: Vec<_> = (0..ROWS).map(row).collect();
    let bound = table.iter().map(|sums| sums[sums.len() - 1]).fold(0.0, f64::max);
    let acceleration = ELEMENTARY_CHARGE * field_td * TOWNSEND / ELECTRON_MASS;

    let mut random = Key::new(1).stream(0);
    let (mut v, mut x, mut real, mut trials, mut energies) =
        (Vec3::zero(), Vec3::zero(), 0, 0.0, 0.0);
    let ((), seconds) = timed(|| {
        while real < 3_000_000 {
            let time = -random.uniform::<f64>().ln() / bound;
            x += (v + Vec3::new(0.0, 0.0, 0.5 * acceleration * time)) * time;
            v.z += acceleration * time;
            let energy = v.norm_squared() / per_ev;
            (trials, energies) = (trials + 1.0, energies + energy);
            let sums = &table[((energy * (ROWS as f64 / top_ev)) as usize).min(ROWS - 1)];
            let pick = random.uniform::<f64>() * bound;
            if pick < sums[sums.len() - 1] {
                let loss = processes[sums.partition_point(|&sum| sum <= pick)].energy_loss_ev();
                let turned = random.isotropic() * ((energy - loss).max(0.0) * per_ev).sqrt();
                v += (turned - v) * (mass / (mass + ELECTRON_MASS));
                real += 1;
            }
        }
    });
    std::hint::black_box(x);
    (f64::from(real) / seconds, energies / trials)
}

/// Real collisions per second over a whole calculation.
fn rate<R: Real>(swarm: &Swarm<'_>, threads: usize, set: InstructionSet) -> Outcome<f64> {
    let (transport, seconds) = on_threads(threads, || {
        set.use_on_this_thread();
        timed(|| swarm.solve::<R>())
    });
    Ok(transport?.real_collisions as f64 / seconds)
}

/// The summed rate of two separate calculations at once: all that this machine's second core can give.
fn separate_pair(swarm: &Swarm<'_>, set: InstructionSet) -> Outcome<f64> {
    std::thread::scope(|scope| {
        let other = scope.spawn(|| rate::<f64>(swarm, 1, set));
        // The faster one may have ended up alone, so the slower one counts for both.
        Ok(2.0 * rate::<f64>(swarm, 1, set)?.min(other.join().unwrap()?))
    })
}

fn compare(report: &mut Report, gas: &Mixture, work: &Work) -> Outcome {
    let swarm = Swarm::new(gas, work.field_td).with_tolerance(work.tolerance);
    let set = InstructionSet::current();
    let transport = swarm.solve::<f64>()?;
    let energy = transport.mean_energy_ev.value;
    let [plain, plain_energy, one, two, pair] = by_turns(TURNS, || {
        let (plain, plain_energy) = plain_loop(gas, work.field_td, work.top_ev);
        let one = rate::<f64>(&swarm, 1, set)?;
        Ok([plain, plain_energy, one, rate::<f64>(&swarm, 2, set)?, separate_pair(&swarm, set)?])
    })?;
    report.relative("the plain loop does the same work: energy", plain_energy, energy, 0.02);
    report.rate("plain scalar loop", plain, "real collisions/s");
    report.rate("one thread", one, "real collisions/s");
    report.rate("one thread, f32", rate::<f32>(&swarm, 1, set)?, "real collisions/s");
    for other in InstructionSet::available().filter(|&other| other != set) {
        let shorter = swarm.clone().with_tolerance(2.0 * work.tolerance);
        let rate = rate::<f64>(&shorter, 1, other)?;
        report.rate(&format!("one thread, {other}"), rate, "real collisions/s");
    }
    let share = transport.real_collisions as f64 / transport.flights as f64;
    report.rate("flights that end in a real collision", 100.0 * share, "%");
    report.rate("over the plain loop", one / plain, "times");
    report.ratio("two threads over one", two / one, 1.8, None);
    report.rate("two separate runs at once, over one", pair / one, "times");

    let Some(peer) = Peer::built(report, "LoKI-MC", loki::VARIABLE) else { return Ok(()) };
    let [theirs, their_energy, ours] = by_turns(3, || {
        let theirs = loki::solve(&peer, gas, work.field_td, work.loki_samples)?;
        Ok([theirs.rate, theirs.mean_energy_ev, rate::<f64>(&swarm, 1, set)?])
    })?;
    // Its statistical error is a few tenths of a per cent.
    report.relative("LoKI-MC does the same work: energy", their_energy, energy, 0.02);
    report.rate("LoKI-MC", theirs, "real collisions/s");
    report.ratio("over LoKI-MC", ours / theirs, work.target, Some(work.goal));
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    report.run("Swarm: Reid ramp, 12 Td, gas at rest", |report| {
        compare(report, &ModelGas::named("reid-ramp")?.mixture(), &REID)
    });
    let gases = [
        ("argon", "Ar", "lxcat/istlisbon_Ar.txt", 0.0, ARGON),
        ("nitrogen", "N2", "lxcat/siglo_N2.txt", 0.0, NITROGEN),
        ("nitrogen", "N2", "lxcat/siglo_N2.txt", 300.0, NITROGEN),
    ];
    for (name, formula, file, kelvin, work) in gases {
        report.run(&format!("Swarm: {name}, 100 Td, {kelvin} K"), |report| {
            let Some(path) = report.data(file) else { return Ok(()) };
            let mut catalog = Catalog::new();
            catalog.add(&Source::open(path)?)?;
            let gas = catalog.select(&Selection::new(1e22, kelvin).with_gas(formula, 1.0))?;
            compare(report, gas.mixture(), &work)
        });
    }
    report.finish()
}
