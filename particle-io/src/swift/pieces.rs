//! A snapshot in several files, `NAME.0.hdf5`, `NAME.1.hdf5` and so on, read as one.
//!
//! The files are found by their names alone. No link in a file is followed.

use std::path::{Path, PathBuf};

use super::metadata;
use super::read::list_file;
use crate::catalog::{Catalog, Contents, Decoder};
use crate::error::{Cause, Result};
use crate::hdf::{self, Input};
use crate::{ReadOptions, numbers::Target};

/// What a file's header says of the snapshot that it belongs to.
#[derive(Debug, PartialEq)]
struct Whole {
    files: Vec<f64>,
    time: Vec<f64>,
    /// The particles of each type. Some programs keep only the low 32 bits here.
    totals: Vec<f64>,
}

impl Whole {
    fn of(file: &hdf5::File) -> Result<Self> {
        let top = |name| metadata::numbers(file, "Header", name);
        Ok(Self {
            files: top("NumFilesPerSnapshot")?,
            time: top("Time")?,
            totals: top("NumPart_Total")?,
        })
    }

    fn file_count(&self) -> usize {
        self.files.first().map_or(1, |&count| count as usize).max(1)
    }
}

/// Lists the whole snapshot that the file at `path` is, or is a piece of, or joins.
pub(crate) fn list(path: &Path, file: &hdf5::File, input: &Input<'_>) -> Result<Catalog> {
    let is_virtual = metadata::numbers(file, "Header", "Virtual")?.first() == Some(&1.0);
    let whole = Whole::of(file)?;
    let files = whole.file_count();
    let stem = path.with_extension("");
    let piece = |stem: &Path, number: usize| {
        stem.with_added_extension(number.to_string())
            .with_added_extension(path.extension().unwrap_or_default())
    };
    if is_virtual {
        return join(&|number| piece(&stem, number), None, input.options);
    }
    let stem = stem.with_extension("");
    let number = path.with_extension("");
    let number = number.extension().and_then(|number| number.to_str()?.parse::<usize>().ok());
    if files > 1 && number.is_some_and(|number| number < files && piece(&stem, number) == path) {
        return join(&|number| piece(&stem, number), Some(whole), input.options);
    }
    let mut catalog = list_file(file, input, None)?;
    if files > 1 {
        catalog.notes.push(format!(
            "this is one of the snapshot's {files} files; the others are not read, since its name \
             is not like NAME.0.hdf5"
        ));
    }
    Ok(catalog)
}

/// Lists every `piece`. They must agree with each other, and with the file that was `named`.
fn join(
    piece: &dyn Fn(usize) -> PathBuf,
    named: Option<Whole>,
    options: &ReadOptions,
) -> Result<Catalog> {
    let open = |path: &Path| match hdf::open(path, options) {
        Err(Cause::Read(error)) if error.kind() == std::io::ErrorKind::NotFound => {
            Err(Cause::Damaged(format!(
                "its piece {} is missing; to read one piece alone, copy it to a name with no number",
                path.display()
            )))
        }
        opened => opened.map_err(|cause| in_piece(path, cause)),
    };
    let whole = named.map_or_else(|| Whole::of(&open(&piece(0))?.0), Ok)?;
    let mut counted = vec![0_u32; whole.totals.len()];
    let mut catalogs = Vec::new();
    for path in (0..whole.file_count()).map(piece) {
        let (file, input) = open(&path)?;
        let mut list = || {
            if Whole::of(&file)? != whole {
                let problem =
                    "its time or its numbers of files or particles are another snapshot's";
                return Err(Cause::damaged(problem));
            }
            let counts = metadata::numbers(&file, "Header", "NumPart_ThisFile")?;
            for (sum, count) in counted.iter_mut().zip(counts) {
                *sum = sum.wrapping_add(low_bits(count));
            }
            list_file(&file, &input, Some(&path))
        };
        catalogs.push(list().map_err(|cause| in_piece(&path, cause))?);
    }
    let totals = Vec::from_iter(whole.totals.iter().copied().map(low_bits));
    if counted != totals {
        return Err(Cause::Damaged(format!(
            "its pieces hold {counted:?} particles of each type, and its header counts {totals:?}"
        )));
    }
    merged(catalogs)
}

fn low_bits(count: f64) -> u32 {
    count as i64 as u32
}

/// Names the piece in which a fault lies.
pub(super) fn in_piece(path: &Path, cause: Cause) -> Cause {
    let path = path.display();
    match cause {
        Cause::Damaged(problem) => Cause::Damaged(format!("in {path}, {problem}")),
        Cause::TooLarge { .. } | Cause::Store(_) => cause,
        other => Cause::Invalid(format!("in {path}: {other}")),
    }
}

/// One catalog, with each species' rows in the order of the pieces.
fn merged(catalogs: Vec<Catalog>) -> Result<Catalog> {
    let first = &catalogs[0];
    let mut whole =
        Catalog { format: first.format, header: first.header.clone(), ..Catalog::default() };
    let mut species: Vec<Vec<Contents>> = Vec::new();
    for catalog in catalogs {
        for note in catalog.notes {
            if !whole.notes.contains(&note) {
                whole.notes.push(note);
            }
        }
        for contents in catalog.species {
            let name = contents.species().name();
            for spec in contents.columns() {
                if let Some(scaling) = catalog.header.scaling(name, spec.name()) {
                    whole.header.set_scaling(name, spec.name(), scaling);
                }
            }
            match species.iter_mut().find(|parts| parts[0].species().name() == name) {
                Some(parts) => parts.push(contents),
                None => species.push(vec![contents]),
            }
        }
    }
    whole.species = species.into_iter().map(concatenated).collect::<Result<_>>()?;
    Ok(whole)
}

/// One species from its parts. A part with no particles may lack arrays.
fn concatenated(mut parts: Vec<Contents>) -> Result<Contents> {
    if parts.iter().all(|part| part.count() == 0) {
        return Ok(parts.swap_remove(0));
    }
    parts.retain(|part| part.count() > 0);
    let count = parts.iter().map(Contents::count).fold(0, usize::saturating_add);
    let mut whole = Contents::of_species(parts[0].species().clone(), count);
    whole.next_id = parts.iter().map(|part| part.next_id).fold(0, u64::max);
    let mut arrays: Vec<(_, _, Vec<(usize, Decoder)>)> = Vec::new();
    for part in &mut parts {
        for source in std::mem::take(&mut part.sources) {
            let spec = &part.columns()[source.column];
            let decoder = (part.count(), source.decode);
            match arrays.iter_mut().find(|known| known.0 == *spec && known.1 == source.components) {
                Some((_, _, decoders)) => decoders.push(decoder),
                None => arrays.push((spec.clone(), source.components, vec![decoder])),
            }
        }
    }
    for (spec, components, decoders) in arrays {
        if decoders.len() != parts.len() {
            return Err(Cause::Damaged(format!(
                "`{}` of `{}` is missing from some of its pieces, or has another form there",
                spec.name(),
                whole.species().name()
            )));
        }
        whole.add(spec, components, Box::new(move |target| decode_each(&decoders, target)))?;
    }
    Ok(whole)
}

/// Decodes the pieces that have rows of `target`. Each decoder comes with its number of rows.
fn decode_each(decoders: &[(usize, Decoder)], target: &mut Target<'_>) -> Result {
    let mut first = 0;
    for (count, decode) in decoders {
        if let Some(mut part) = target.within(first..first + count) {
            decode(&mut part)?;
        }
        first += count;
    }
    Ok(())
}
