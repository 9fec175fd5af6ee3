//! Resuming after a part of the output is lost.

use std::fs;
use std::path::Path;

use particle_core::ranks::on_threads;
use tempfile::tempdir;

use super::{assert_refused, run, settings, text};
use crate::{Earlier, Error, Event, Run, Summary, agree};

const EVERY: &str = "output.checkpoint_every=10";

/// Resumes on so many ranks, and returns the first one's summary and notes.
fn resume(folder: &Path, count: usize, key: &str) -> Result<(Summary, String), Error> {
    let mut outcomes = on_threads(count, |ranks| {
        let mut notes = String::new();
        let run = Run::new(folder).with_earlier(Earlier::Resume).with_ranks(&ranks);
        let summary = run.execute(&settings(&[EVERY, key]), &mut |event| {
            if let Event::Note(note) = event {
                notes += note;
            }
        });
        Ok((agree(&ranks, summary)?, notes))
    });
    outcomes.swap_remove(0)
}

/// Puts zeros where a rank's positions were, as a write that never reached the disk does.
fn lose_a_stretch(path: &Path) {
    let mut bytes = fs::read(path).unwrap();
    let name = bytes.windows(12).position(|window| window == b"position.npy").unwrap();
    bytes[name + 300..name + 400].fill(0);
    fs::write(path, bytes).unwrap();
}

fn cut_short(path: &Path) {
    fs::File::options().write(true).open(path).unwrap().set_len(2000).unwrap();
}

fn remove(path: &Path) {
    fs::remove_file(path).unwrap();
}

#[test]
fn the_checkpoint_before_takes_the_place_of_a_lost_one() {
    let whole = tempdir().unwrap();
    let unbroken = run(whole.path(), Earlier::Keep, &[EVERY, "run.steps=40"]).unwrap();
    assert!(!whole.path().join("checkpoint.previous.npz").exists());
    let losses = [
        (lose_a_stretch as fn(&Path), "checksum"),
        (cut_short, "incomplete"),
        (remove, "is missing"),
    ];
    for (lose, words) in losses {
        for count in [1, 3] {
            let folder = tempdir().unwrap();
            let folder = folder.path();
            resume(folder, 4, "run.steps=25").unwrap();
            lose(&folder.join("checkpoint.npz"));
            let (resumed, notes) = resume(folder, count, "run.steps=40").unwrap();
            let said = [words, "takes its place", "resuming from step 20"];
            assert!(said.iter().all(|words| notes.contains(words)), "{notes}");
            assert_eq!(resumed.state_digest, unbroken.state_digest);
            assert_eq!(text(folder, "history.csv"), text(whole.path(), "history.csv"));
            assert_eq!(folder.join("checkpoint.damaged.npz").exists(), words != "is missing");
            assert_eq!(folder.join("checkpoint.previous.npz").exists(), count > 1);
        }
    }
}

#[test]
fn with_no_whole_checkpoint_the_run_is_refused_and_nothing_moves() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    resume(folder, 4, "run.steps=25").unwrap();
    let both = ["checkpoint.npz", "checkpoint.previous.npz"].map(|name| folder.join(name));
    both.iter().for_each(|path| lose_a_stretch(path));
    assert_refused(resume(folder, 3, "run.steps=40"), &["checkpoint.npz", "checksum"]);
    assert!(both.iter().all(|path| path.exists()));
    run(folder, Earlier::Overwrite, &["run.steps=1"]).unwrap();
    assert!(!both[1].exists());
}

#[test]
fn an_input_file_is_known_again_on_other_ranks() {
    let folder = tempdir().unwrap();
    let table = folder.path().join("stones.csv");
    let key = format!("particles.file={}", table.display());
    let out = folder.path().join("out");
    fs::write(&table, "x,y\n0,5\n1,5\n2,5\n").unwrap();
    for count in [4, 1, 3] {
        resume(&out, count, &key).unwrap();
    }
    fs::write(&table, "x,y\n0,5\n1,5\n2,6\n").unwrap();
    assert_refused(resume(&out, 3, &key), &["particles.file was a file of 16 bytes"]);
}

#[test]
fn a_write_that_was_killed_is_cleared_away_and_told_of() {
    let folder = tempdir().unwrap();
    let folder = folder.path();
    assert!(!resume(folder, 2, "run.steps=5").unwrap().1.contains("unfinished"));
    let draft = folder.join(".particle-0123456789abcdef.partial");
    fs::write(&draft, "PK").unwrap();
    let (_, notes) = resume(folder, 3, "run.steps=6").unwrap();
    assert!(notes.contains("unfinished file") && notes.contains("from step 5"), "{notes}");
    assert!(!draft.exists());
}
