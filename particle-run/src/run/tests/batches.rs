//! A case that takes several steps at once.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tempfile::tempdir;

use super::{settings, text};
use crate::case::{Changed, Placement};
use crate::{Error, Event, Run, Simulation};

const BATCHED: &str = "particles.batched=true";

#[test]
fn batches_change_no_file_and_no_event() {
    let run = |batched: &str| {
        let keys = [
            batched,
            "particles.growth=0.99",
            "run.steps=inf",
            "run.end_time=25.03",
            "output.history_every=90",
            "output.snapshot_every=77",
            "output.snapshot_interval=10.7",
            "output.checkpoint_every=235",
        ];
        let folder = tempdir().unwrap();
        let mut events = Vec::new();
        let mut listener = |event: Event<'_>| events.push(format!("{event:?}"));
        let summary = Run::new(folder.path()).execute(&settings(&keys), &mut listener).unwrap();
        let files = ["history.csv", "snapshots.pvd"].map(|name| text(folder.path(), name));
        let count = fs::read_dir(folder.path()).unwrap().count();
        let outcome = (summary.digest.clone(), summary.particle_steps, events, files, count);
        (outcome, summary.metrics.get("longest_batch"))
    };
    let (batched, longest) = run(BATCHED);
    assert_eq!(longest, Some(32.0));
    assert_eq!(batched, run("particles.batched=false").0);
}

#[test]
fn a_request_to_stop_cuts_a_batch_short() {
    let folder = tempdir().unwrap();
    let stop = Arc::new(AtomicBool::new(false));
    let run = Run::new(folder.path()).with_stop(stop.clone());
    let stopped = run.execute(&settings(&[BATCHED]), &mut |event| {
        stop.store(matches!(event, Event::Progress { steps: 72, .. }), Ordering::Relaxed);
    });
    assert!(matches!(stopped, Err(Error::Interrupted { step: 73 })), "{stopped:?}");
}

#[test]
fn a_simulation_takes_the_steps_asked_for_and_single_ones_once_a_part_is_added() {
    for (has_part, longest) in [(false, 7.0), (true, 0.0)] {
        let mut simulation = Simulation::<f64>::new(&settings(&[BATCHED])).unwrap();
        if has_part {
            simulation.add_part(Placement::After, Box::new(|_, _| Ok(Changed::Nothing)));
        }
        simulation.advance(45).unwrap();
        let summary = simulation.summary().unwrap();
        assert_eq!((summary.steps, summary.metrics.get("longest_batch")), (45, Some(longest)));
    }
}
