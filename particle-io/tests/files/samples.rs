//! Stores to write, and the comparisons that the tests share.

use std::fmt::Debug;
use std::ops::Range;
use std::path::Path;

use particle_core::random::Key;
use particle_core::{ColumnSpec, Dimensions, Particles, Real, Species};
use particle_io::{Error, ReadOptions, Reader, WriteOptions};

pub(crate) const EXTENSIONS: &[&str] =
    if cfg!(feature = "hdf5") { &["npz", "vtp", "cgns", "hdf5", "h5"] } else { &["npz", "vtp"] };

/// The tests write `.h5` files as openPMD, and `.hdf5` files for SWIFT.
pub(crate) fn options_for(extension: &str) -> WriteOptions {
    WriteOptions::default().with_openpmd(extension == "h5")
}

/// Particles in the unit cube, whose odd ids start past 2^53, and whose columns hold any bits.
pub(crate) fn store<R: Real>(
    name: &str,
    count: usize,
    columns: &[ColumnSpec],
    seed: u64,
) -> Particles<R> {
    let key = Key::new(seed).named(name);
    let species =
        Species::new(name, 0.1).and_then(|species| species.with_charge(-1.6e-19)?.with_weight(3.0));
    let mut store = Particles::new(species.unwrap());
    let number = |ids: &mut [u64]| {
        ids.iter_mut().zip(0..).for_each(|(id, at)| *id = (1 << 60) + 2 * at + 1);
        Ok::<_, particle_core::Error>(())
    };
    store.insert_with_ids(count, number).unwrap();
    store.skip_ids_to(1 << 61).unwrap();
    let (mut stream, (position, velocity)) = (key.stream(0), store.view_mut().into_arrays());
    position.into_iter().chain(velocity).flatten().for_each(|value| *value = stream.uniform());
    for spec in columns {
        if store.add_column(spec.clone()).is_ok() {
            let bytes = store.column_mut(spec.name()).unwrap().bytes_mut().flatten();
            bytes.zip(0..).for_each(|(byte, at)| *byte = key.named(spec.name()).bits(at) as u8);
        }
    }
    store
}

/// Some particles of a store, in their order.
pub(crate) fn rows_of<R: Real>(whole: &Particles<R>, rows: Range<usize>) -> Particles<R> {
    let mut part = whole.empty_like().unwrap();
    let copy_ids = |ids: &mut [u64]| {
        ids.copy_from_slice(&whole.ids()[rows.clone()]);
        Ok::<_, particle_core::Error>(())
    };
    part.insert_with_ids(rows.len(), copy_ids).unwrap();
    let (position, velocity) = part.view_mut().into_arrays();
    let from = whole.positions().into_iter().chain(whole.velocities());
    for (to, from) in position.into_iter().chain(velocity).zip(from) {
        to.copy_from_slice(&from[rows.clone()]);
    }
    for column in whole.columns() {
        let size = column.spec().element().size();
        let components = part.column_mut(column.spec().name()).unwrap().bytes_mut();
        for (to, from) in components.zip(column.bytes()) {
            to.copy_from_slice(&from[rows.start * size..rows.end * size]);
        }
    }
    part
}

pub(crate) fn some_columns() -> Vec<ColumnSpec> {
    vec![
        ColumnSpec::new::<f32>("metal_fractions").with_labels(["Fe", "Mg"]),
        ColumnSpec::new::<u8>("star_type"),
        ColumnSpec::new::<u64>("progenitor_id"),
        ColumnSpec::new::<f64>("spin")
            .with_labels(["x", "y", "z"])
            .with_dimensions(Dimensions::ANGULAR_MOMENTUM),
    ]
}

pub(crate) fn read<R: Real>(path: &Path) -> Result<Vec<Particles<R>>, Error> {
    Reader::open(path, &ReadOptions::default())?.read()
}

/// All that a store is, but for the order of its particles.
pub(crate) fn essence<R: Real>(store: &Particles<R>) -> impl PartialEq + Debug + use<R> {
    let columns: Vec<ColumnSpec> =
        store.columns().iter().map(|column| column.spec().clone()).collect();
    (store.species().clone(), store.len(), store.next_id(), columns, store.digest())
}

#[track_caller]
pub(crate) fn assert_refused<T: Debug>(result: Result<T, Error>, words: &str) {
    let error = result.unwrap_err().to_string();
    assert!(error.contains(words), "`{error}` lacks `{words}`");
}
