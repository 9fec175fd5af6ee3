//! Files of which each rank writes and reads its own part, against those of one process.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use particle_core::mesh::Centring;
use particle_core::ranks::{Block, Communicator, Domain, Ranks, on_threads};
use particle_core::{Dimensions, Grid, Particles};
use particle_io::checkpoint::{Checkpoint, CheckpointWriter};
use particle_io::{Error, Header, MeshGeometry, Meshes, ReadOptions, Reader, WriteOptions};

use crate::samples::{assert_refused, essence, options_for, read, rows_of, some_columns, store};

const PARTICLE_FORMATS: &[&str] =
    if cfg!(feature = "hdf5") { &["npz", "vtp", "hdf5", "h5"] } else { &["npz", "vtp"] };
const GRID_FORMATS: &[&str] = if cfg!(feature = "hdf5") { &["vtk", "h5"] } else { &["vtk"] };

#[track_caller]
fn assert_same_bytes(one: &Path, other: &Path) {
    assert!(fs::read(one).unwrap() == fs::read(other).unwrap(), "{} differs", one.display());
}

#[test]
fn the_ranks_write_the_file_of_one_process_and_send_few() {
    let folder = tempfile::tempdir().unwrap();
    let whole = store::<f64>("gas", 40_000, &some_columns(), 1);
    // Ranks with none, one or two particles share their neighbours' groups of base64.
    for ends in [[0, 0, 1, 2, 2, 40_000], [0, 4, 39_998, 39_999, 40_000, 40_000]] {
        for extension in PARTICLE_FORMATS {
            let [serial, shared] =
                ["serial", "shared"].map(|name| folder.path().join(name).with_extension(extension));
            let header = Header::default();
            particle_io::write(&serial, &header, &[&whole], &options_for(extension)).unwrap();
            on_threads(5, |ranks| {
                let own = rows_of(&whole, ends[ranks.rank()]..ends[ranks.rank() + 1]);
                let options = options_for(extension).with_ranks(&ranks);
                particle_io::write(&shared, &header, &[&own], &options).unwrap();
                // Less than the ids alone.
                assert!(ranks.traffic().bytes < 100_000, "{extension}: {:?}", ranks.traffic());
            });
            let [found, expected] = [&shared, &serial].map(|path| read::<f64>(path).unwrap());
            assert_eq!(found[0].ids(), expected[0].ids(), "{extension}");
            assert_eq!(essence(&found[0]), essence(&whole), "{extension}");
            // Where the HDF5 library puts its own records depends on when it is told to flush.
            if !extension.starts_with('h') {
                assert_same_bytes(&shared, &serial);
            }
        }
    }
}

fn grid() -> Grid {
    Grid::new([7, 5, 6], [0.0; 3], [1.0; 3]).unwrap()
}

/// Eight uneven blocks, cut along every axis.
fn uneven(ranks: &Ranks) -> Domain {
    Domain::with_cuts(ranks, &grid(), [true; 3], [&[2], &[4], &[1]]).unwrap()
}

/// A value for each cell that tells where the cell is.
fn values(block: Block, offset: f64) -> Vec<f64> {
    let cells = (0..block.cell_count()).map(|index| block.coordinates(index));
    cells.map(|[i, j, k]| (100 * i + 10 * j + k) as f64 + offset).collect()
}

fn meshes(domain: &Domain) -> Meshes {
    let own = |offset| values(domain.block(), offset);
    Meshes::new(MeshGeometry::Cartesian, Centring::Cells, grid().cells(), [0.0; 3], [0.5; 3])
        .and_then(|grid| grid.within(domain))
        .and_then(|grid| grid.with_vector("flow", Dimensions::VELOCITY, [0.1, 0.2, 0.3].map(own)))
        .and_then(|grid| grid.with_scalar("density", Dimensions::DENSITY, own(0.4)))
        .unwrap()
}

#[test]
fn blocks_of_a_grid_make_the_file_of_the_whole() {
    let folder = tempfile::tempdir().unwrap();
    let whole = meshes(&Domain::whole(&grid()));
    for (extension, compress) in GRID_FORMATS.iter().flat_map(|one| [(one, false), (one, true)]) {
        let write = |name: &str, domain: &Domain, ranks: &Ranks| {
            let path = folder.path().join(name).with_extension(extension);
            let options = options_for(extension).with_compression(compress).with_ranks(ranks);
            let grids = [meshes(domain)];
            particle_io::write_with_meshes::<f64>(&path, &Header::default(), &[], &grids, &options)
                .map(|_| path)
        };
        let serial = write("serial", &Domain::whole(&grid()), &Ranks::default()).unwrap();
        on_threads(8, |ranks| {
            let domain = uneven(&ranks);
            let shared = write("shared", &domain, &ranks).unwrap();
            if ranks.is_first() {
                assert_same_bytes(&shared, &serial);
            }
            assert_refused(write("alone", &domain, &Ranks::default()), "with_ranks");
            let gathered = meshes(&domain).gathered().unwrap();
            assert_eq!(gathered.as_ref(), ranks.is_first().then_some(&whole));
        });
    }
}

fn dust() -> Particles<f64> {
    store("dust", 500, &some_columns(), 2)
}

fn save(path: &Path, domain: &Domain, step: u64, compress: bool) -> Result<(), Error> {
    let ranks = domain.ranks();
    let options = WriteOptions::default().with_compression(compress).with_ranks(ranks);
    let mut writer = CheckpointWriter::create(path, &options)?;
    writer.array("books", &[1.5, 2.5])?;
    writer.cells("gas", domain, &values(domain.block(), 0.5))?;
    writer.finish(&Header::default().at(step, 0.0), &[&rows_of(&dust(), ranks.share(500))])
}

/// Reads this rank's cells and particles, and holds them against those that were saved.
fn restore(path: &Path, ranks: &Ranks) -> Result<(), Error> {
    let saved = Checkpoint::open(path, &ReadOptions::default())?;
    let domain = Domain::new(ranks, &grid(), [true; 3]).unwrap();
    let mut own = vec![0.0; domain.block().cell_count()];
    saved.cells_into("gas", &domain, &mut own)?;
    assert_eq!(own, values(domain.block(), 0.5));
    let file = saved.particles();
    let share = file.read_share::<f64>(&file.contents()[0], ranks)?;
    assert_eq!(essence(&share), essence(&rows_of(&dust(), ranks.share(500))));
    saved.verify(ranks)
}

#[test]
fn a_checkpoint_of_eight_blocks_is_read_in_any_others() {
    let folder = tempfile::tempdir().unwrap();
    let [serial, shared] = ["serial.npz", "shared.npz"].map(|name| folder.path().join(name));
    for compress in [true, false] {
        on_threads(8, |ranks| save(&shared, &uneven(&ranks), 1, compress).unwrap());
        for count in [1, 3, 12] {
            on_threads(count, |ranks| restore(&shared, &ranks).unwrap());
        }
    }
    save(&serial, &Domain::whole(&grid()), 1, false).unwrap();
    assert_same_bytes(&shared, &serial);
}

#[test]
fn every_rank_learns_that_one_ranks_part_is_missing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("checkpoint.npz");
    save(&path, &Domain::whole(&grid()), 1, false).unwrap();
    let whole = fs::read(&path).unwrap();
    for (value, array) in [(645.5, "state/gas"), (dust().positions()[1][499], "position")] {
        let mut bytes = whole.clone();
        let at = bytes.windows(8).position(|window| window == value.to_le_bytes()).unwrap();
        bytes[at..at + 8].fill(0);
        fs::write(&path, bytes).unwrap();
        on_threads(3, |ranks| {
            let words = format!("{array}` fails its checksum");
            assert_refused(restore(&path, &ranks), &words);
            let saved = Checkpoint::open(&path, &ReadOptions::default()).unwrap();
            assert_refused(saved.verify(&ranks), &words);
        });
    }
}

/// A rank that gets no further than some number of exchanges.
#[derive(Debug)]
struct Mortal {
    ranks: Ranks,
    exchanges_left: AtomicUsize,
}

impl Communicator for Mortal {
    fn rank(&self) -> usize {
        self.ranks.rank()
    }

    fn size(&self) -> usize {
        self.ranks.size()
    }

    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, Vec<u8>)],
    ) -> Result<(), particle_core::Error> {
        match self.exchanges_left.fetch_sub(1, Relaxed) {
            0 => Err(particle_core::Error::Ranks("killed")),
            _ => self.ranks.exchange(sends, receives),
        }
    }

    fn abandon(&self) {}
}

#[test]
fn a_rank_that_ends_at_any_point_of_a_write_leaves_a_whole_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("checkpoint.npz");
    for victim in [0, 1] {
        save(&path, &Domain::whole(&grid()), 1, false).unwrap();
        let mut steps = Vec::new();
        for exchanges in 0.. {
            let outcomes = on_threads(3, |ranks| {
                let left = if ranks.rank() == victim { exchanges } else { usize::MAX };
                let mortal =
                    Ranks::new(Mortal { ranks: ranks.clone(), exchanges_left: left.into() });
                let saved =
                    save(&path, &Domain::new(&mortal, &grid(), [true; 3]).unwrap(), 2, false);
                ranks.agree(saved.is_err().then_some(b"failed")).is_ok()
            });
            restore(&path, &Ranks::default()).unwrap();
            steps.push(Reader::open(&path, &ReadOptions::default()).unwrap().header().step());
            if outcomes[0] {
                break;
            }
        }
        // The old one stays until the last exchanges, which only tell that the new one is in place.
        let old = steps.iter().take_while(|&&step| step == 1).count();
        assert!(old > 20 && (1..=4).contains(&(steps.len() - old)), "{steps:?}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        assert_eq!(essence(&read::<f64>(&path).unwrap()[0]), essence(&dust()));
    }
}
