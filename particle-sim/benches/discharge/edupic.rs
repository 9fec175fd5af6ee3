//! `argon-rf` beside eduPIC, on one thread and from the same particles.

use std::fs;

use measure::{Outcome, Peer, Report, by_turns, numbers, on_threads, output_of, timed};
use particle_core::Particles;
use particle_sim::{Settings, Simulation};

/// Holds the path of eduPIC's C version, built with its own constants.
const VARIABLE: &str = "PARTICLE_EDUPIC";
const STEPS_PER_PERIOD: u64 = 4000;
/// Both codes move the ions once in this many steps.
const ION_STEPS: f64 = 20.0;
const GAP: f64 = 0.025;

/// In each turn, both codes take one period from the same state.
pub(crate) fn beside_edupic(report: &mut Report) -> Outcome {
    let Some(edupic) = Peer::built(report, "eduPIC", VARIABLE) else { return Ok(()) };
    let mut run = Simulation::<f64>::new(&Settings::load("argon-rf")?)?;
    // The sheaths form, and our sine comes to where eduPIC's cosine starts.
    run.advance(2 * STEPS_PER_PERIOD + STEPS_PER_PERIOD / 4)?;

    let empty = [run.stores()[0].empty_like()?, run.stores()[1].empty_like()?];
    let setting_up = one_period(&edupic, &[&empty[0], &empty[1]])?.seconds;
    let [theirs, ours, their_moves, our_moves] = by_turns(3, || {
        let period = one_period(&edupic, &run.stores())?;
        let theirs = period.particle_steps / (period.seconds - setting_up);

        let before = run.summary()?.particle_steps;
        let (done, seconds) = on_threads(1, || timed(|| run.advance(STEPS_PER_PERIOD)));
        done?;
        let moved = (run.summary()?.particle_steps - before) as f64;
        Ok([theirs, moved / seconds, period.particle_steps, moved])
    })?;
    // The two hold the same plasma, whose count changes by far less than this in a period.
    report.relative("particle-steps, against eduPIC's", our_moves, their_moves, 0.02);
    report.rate("eduPIC", theirs, "particle-steps/s");
    report.rate("argon-rf", ours, "particle-steps/s");
    report.ratio("argon-rf over eduPIC", ours / theirs, 8.0, None);
    Ok(())
}

struct Work {
    particle_steps: f64,
    seconds: f64,
}

/// Runs eduPIC for a period from these electrons and ions, with its measurements off.
fn one_period(edupic: &Peer, stores: &[&Particles<f64>]) -> Outcome<Work> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("picdata.bin"), bytemuck::cast_slice(&restart_file(stores)))?;
    let (output, seconds) = timed(|| output_of(edupic.command().arg("1").current_dir(&folder)));
    output?;
    let log = fs::read_to_string(folder.path().join("conv.dat"))?;
    let [_period, electrons, ions] = numbers(&log)?[..] else {
        return Err(format!("eduPIC's conv.dat should hold one row, but holds `{log}`").into());
    };
    let particle_steps = STEPS_PER_PERIOD as f64 * (electrons + ions / ION_STEPS);
    Ok(Work { particle_steps, seconds })
}

/// The time and the periods done, and then each species' count, x and velocities. eduPIC drives the
/// electrode at x = 0, so x is mirrored.
fn restart_file(stores: &[&Particles<f64>]) -> Vec<f64> {
    let mut numbers = vec![0.0, 0.0];
    for store in stores {
        let [along, y, z] = store.velocities();
        numbers.push(store.len() as f64);
        numbers.extend(store.positions()[0].iter().map(|x| GAP - x));
        numbers.extend(along.iter().map(|v| -v));
        numbers.extend(y.iter().chain(z));
    }
    numbers
}
