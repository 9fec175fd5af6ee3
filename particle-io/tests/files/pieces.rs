//! A SWIFT snapshot in several files.

use std::fs;
use std::path::{Path, PathBuf};

use particle_core::Particles;
use particle_core::ranks::on_threads;
use particle_io::{Header, ReadOptions, Reader, WriteOptions};

use crate::samples::{assert_refused, essence, read, rows_of, some_columns, store};

/// Where the gas and the stars of each piece end. One piece has no gas, and one no stars.
const ENDS: [[usize; 2]; 4] = [[0, 0], [0, 3], [700, 3], [1000, 5]];

fn whole() -> [Particles<f64>; 2] {
    [store("gas", 1000, &some_columns(), 1), store("stars", 5, &[], 1)]
}

fn write_piece(folder: &Path, number: usize, time: f64) -> PathBuf {
    let path = folder.join(format!("snap_0.5.{number}.hdf5"));
    let whole = whole();
    let parts =
        [0, 1].map(|kind| rows_of(&whole[kind], ENDS[number][kind]..ENDS[number + 1][kind]));
    let header = Header::default().at(3, time);
    particle_io::write(&path, &header, &parts.each_ref(), &WriteOptions::default()).unwrap();
    let mut file = hdf5::File::with_options();
    file.with_fapl(|access| access.file_locking(false));
    let top = file.open_rw(&path).unwrap().group("Header").unwrap();
    top.attr("NumFilesPerSnapshot").unwrap().write_raw(&[3]).unwrap();
    top.attr("NumPart_Total").unwrap().write_raw(&[1000, 0, 0, 0, 5, 0, 0]).unwrap();
    path
}

#[test]
fn any_piece_stands_for_the_snapshot_on_any_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let pieces = [0, 1, 2].map(|number| write_piece(folder.path(), number, 1.0));
    for piece in &pieces {
        let found = read::<f64>(piece).unwrap();
        assert_eq!(Vec::from_iter(found.iter().map(essence)), whole().each_ref().map(essence));
    }
    on_threads(7, |ranks| {
        let file = Reader::open(&pieces[0], &ReadOptions::default()).unwrap();
        for (contents, whole) in file.contents().iter().zip(whole()) {
            let share = file.read_share::<f64>(contents, &ranks).unwrap();
            assert_eq!(essence(&ranks.replicate(&share).unwrap()), essence(&whole));
        }
    });
}

#[test]
fn a_piece_that_is_missing_or_does_not_belong_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let first = write_piece(folder.path(), 0, 1.0);
    let second = write_piece(folder.path(), 1, 1.0);
    assert_refused(read::<f64>(&first), "snap_0.5.2.hdf5 is missing");
    let third = write_piece(folder.path(), 2, 2.0);
    assert_refused(read::<f64>(&first), "snap_0.5.2.hdf5, its time");
    fs::copy(&second, &third).unwrap();
    assert_refused(read::<f64>(&first), "its pieces hold [1400, 0, 0, 0, 3, 0, 0]");

    let alone = folder.path().join("alone.hdf5");
    fs::copy(second, &alone).unwrap();
    let file = Reader::open(alone, &ReadOptions::default()).unwrap();
    assert_eq!(file.contents()[0].count(), 700);
    assert!(file.notes().concat().contains("the others are not read"));
}
