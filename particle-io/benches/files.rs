//! Writing and reading 1e7 particles, beside h5py on the same arrays in the same folder.

use std::process::ExitCode;

use measure::{Outcome, Peer, Report, by_turns, on_threads, peak_memory_of, timed};
use particle_core::random::Key;
use particle_core::{Particles, Species};
use particle_io::{Header, ReadOptions, Reader, Units, WriteOptions};

const COUNT: usize = 10_000_000;
const TURNS: usize = 5;
const WORKS: [&str; 2] = ["writing and syncing", "reading"];
const H5PY: &str = "particle-io/python/time_h5py.py";

/// Gas in no order at all, which is the worst case for a file that is sorted by cell.
fn gas() -> Result<Particles<f64>, particle_core::Error> {
    let mut gas = Particles::new(Species::new("gas", 1.0)?);
    gas.add_column(particle_core::ColumnSpec::new::<f64>("mass"))?;
    gas.insert_zeroed(COUNT)?;
    gas.values_mut("mass")?.fill(1.0);
    let (mut stream, (position, velocity)) = (Key::new(1).stream(0), gas.view_mut().into_arrays());
    position.into_iter().chain(velocity).flatten().for_each(|value| *value = stream.uniform());
    Ok(gas)
}

fn compare(report: &mut Report, gas: &Particles<f64>, extension: &str) -> Outcome {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let path = folder.path().join(format!("gas.{extension}"));
    let header = Header::default().with_units(Units::SI).with_bounds([0.0; 3], [1.0; 3]);
    let write = || particle_io::write(&path, &header, &[gas], &WriteOptions::default());
    let read = || Reader::open(&path, &ReadOptions::default())?.read::<f64>();

    let store = 64.0 * COUNT as f64;
    let (written, writing_memory) = peak_memory_of(write);
    written?;
    let (back, reading_memory) = peak_memory_of(read);
    report.equal("same digest after a round trip", back?[0].digest() == gas.digest(), true);
    match writing_memory.zip(reading_memory) {
        // A second copy would make these 1 and 2. SWIFT's writer has 18 MB of buffers on each
        // of up to four threads, and 2 bytes for each particle.
        Some((writing, reading)) => {
            report.at_most("memory added by writing, in stores", writing as f64 / store, 0.2);
            report.at_most("memory added by reading, in stores", reading as f64 / store, 1.1);
        }
        None => report.skip("memory", "this system does not tell"),
    }

    // The seconds to write and to read.
    let time = || -> Outcome<[f64; 2]> {
        std::fs::remove_file(&path)?;
        let (written, writing) = timed(write);
        written?;
        let (back, reading) = timed(read);
        back?;
        Ok([writing, reading])
    };
    let rate = |seconds: f64| store / seconds / 1e6;
    let h5py = if extension == "npz" { None } else { Peer::from_pypi(report, "h5py", H5PY) };
    let Some(h5py) = h5py else {
        for (work, seconds) in WORKS.into_iter().zip(by_turns(TURNS, time)?) {
            report.rate(work, rate(seconds), "MB/s");
        }
        return Ok(());
    };
    let medians: [f64; 6] = by_turns(TURNS, || {
        let sides = [on_threads(1, time)?, on_threads(2, time)?, h5py.numbers(&[&path])?];
        Ok(sides.as_flattened().try_into()?)
    })?;
    for (at, work) in WORKS.into_iter().enumerate() {
        let [one, two, h5py] = [0, 1, 2].map(|side| rate(medians[2 * side + at]));
        report.rate(&format!("{work}, two threads"), two, "MB/s");
        report.rate(&format!("{work}, h5py"), h5py, "MB/s");
        report.rate(&format!("{work}: one thread against h5py's one"), one / h5py, "x");
        report.ratio(&format!("{work}: two against h5py's one"), two / h5py, 0.8, None);
    }
    Ok(())
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    for (title, extension) in
        [("CGNS files", "cgns"), ("SWIFT files", "hdf5"), ("Checkpoint files", "npz")]
    {
        report.run(title, |report| compare(report, &gas()?, extension));
    }
    report.finish()
}
