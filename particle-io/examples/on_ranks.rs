//! Converts a file on three ranks, each of which reads and writes only its share of the particles.
//! The ranks are threads here; under MPI they come from `particle_mpi::World`.
//!
//! `cargo run -p particle-io --example on_ranks -- FROM TO [--compress] [--openpmd]`

use particle_core::ranks::{Ranks, on_threads};
use particle_core::{ElementType, Real};
use particle_io::{Error, ReadOptions, Reader, WriteOptions};

fn convert(from: &str, to: &str, options: &WriteOptions, ranks: &Ranks) -> Result<(), Error> {
    let file = Reader::open(from, &ReadOptions::default())?;
    let options = options.clone().with_ranks(ranks);
    match file.precision() {
        ElementType::F32 => rewrite::<f32>(&file, to, &options, ranks),
        _ => rewrite::<f64>(&file, to, &options, ranks),
    }
}

fn rewrite<R: Real>(
    file: &Reader,
    to: &str,
    options: &WriteOptions,
    ranks: &Ranks,
) -> Result<(), Error> {
    let shares = file.contents().iter().map(|species| file.read_share::<R>(species, ranks));
    let shares = shares.collect::<Result<Vec<_>, _>>()?;
    particle_io::write(to, file.header(), &Vec::from_iter(&shares), options).map(drop)
}

fn main() -> Result<(), String> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [from, to, flags @ ..] = &arguments[..] else {
        return Err("give the file to read, and the file to write".to_owned());
    };
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let options =
        WriteOptions::default().with_compression(has("--compress")).with_openpmd(has("--openpmd"));
    let outcomes = on_threads(3, |ranks| {
        let error = convert(from, to, &options, &ranks).err().map(|error| error.to_string());
        ranks.agree(error.as_deref().map(str::as_bytes))
    });
    let outcome = outcomes.into_iter().collect::<Result<(), _>>();
    outcome.map_err(|failure| String::from_utf8_lossy(&failure.message).into_owned())
}
