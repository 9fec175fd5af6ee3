//! A file that several ranks write is the file of one process, and any number can read it.

use std::path::Path;

use particle_core::Particles;
use particle_core::ranks::{Ranks, on_threads};
use particle_io::{Header, ReadOptions, Reader};

use crate::samples::{EXTENSIONS, essence, options_for, read, rows_of, some_columns, store};

/// The first rank has a few particles, the second none, and the third more than a block of them.
fn part(whole: &Particles<f32>, rank: usize) -> Particles<f32> {
    let ends = [0, 10, 10, 35_000, usize::MAX];
    rows_of(whole, ends[rank].min(whole.len())..ends[rank + 1].min(whole.len()))
}

fn write(
    path: &Path,
    stores: &[Particles<f32>],
    ranks: &Ranks,
    compress: bool,
) -> Result<(), String> {
    let parts: Vec<_> = stores.iter().map(|whole| part(whole, ranks.rank())).collect();
    let options = options_for(path.extension().unwrap().to_str().unwrap());
    let options = options.with_compression(compress).with_ranks(ranks);
    let written = particle_io::write(path, &Header::default(), &Vec::from_iter(&parts), &options);
    let error = written.err().map(|error| error.to_string());
    let agreed = ranks.agree(error.as_deref().map(str::as_bytes));
    agreed.map_err(|failure| String::from_utf8(failure.message).unwrap())
}

#[test]
fn parts_are_written_as_one_file_and_read_in_shares() {
    let folder = tempfile::tempdir().unwrap();
    let stores = [("gas", 36_001), ("sinks", 2), ("stars", 0)]
        .map(|(name, count)| store::<f32>(name, count, &some_columns(), 1));
    for (extension, compress) in EXTENSIONS.iter().flat_map(|one| [(one, false), (one, true)]) {
        let path = folder.path().join("parts").with_extension(extension);
        on_threads(4, |ranks| write(&path, &stores, &ranks, compress).unwrap());
        let whole = read::<f32>(&path).unwrap();
        assert_eq!(Vec::from_iter(whole.iter().map(essence)), stores.each_ref().map(essence));

        on_threads(3, |ranks| {
            let file = Reader::open(&path, &ReadOptions::default()).unwrap();
            for (contents, whole) in file.contents().iter().zip(&whole) {
                let share = file.read_share::<f32>(contents, &ranks).unwrap();
                assert_eq!(share.ids(), &whole.ids()[ranks.share(whole.len())], "{extension}");
                assert_eq!(essence(&ranks.replicate(&share).unwrap()), essence(whole));
            }
        });
    }
}

#[test]
fn rows_without_ids_are_numbered_through_all_the_shares() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("table.csv");
    std::fs::write(&path, "x,y\n0,5\n1,5\n2,5\n3,5\n4,5\n").unwrap();
    on_threads(3, |ranks| {
        let file = Reader::open(&path, &ReadOptions::default()).unwrap();
        let share = file.read_share::<f64>(&file.contents()[0], &ranks).unwrap();
        let rows = Vec::from_iter(ranks.share(5).map(|row| row as u64));
        assert_eq!((share.ids(), share.next_id()), (&rows[..], 5));
        assert_eq!(share.positions()[0], Vec::from_iter(rows.iter().map(|&row| row as f64)));
    });
}

#[test]
fn a_file_that_cannot_be_written_releases_every_rank() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("no such folder/parts.vtp");
    for result in on_threads(3, |ranks| write(&path, &[store("gas", 20, &[], 1)], &ranks, false)) {
        assert!(result.unwrap_err().contains("cannot be written"));
    }
    let path = folder.path().join("parts.vtp");
    let unlike = |ranks: Ranks| {
        write(&path, &[store("gas", 20, &some_columns()[..ranks.rank()], 1)], &ranks, false)
    };
    assert!(on_threads(2, unlike)[1].as_ref().unwrap_err().contains("stores differ"));
    assert!(!path.exists());
}
