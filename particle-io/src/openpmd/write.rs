//! Writes a file of one iteration.

use std::path::Path;

use super::attributes::{set_number, set_text};
use super::contents::Fill;
use super::{HEADER_ATTRIBUTE, write_meshes, write_particles};
use crate::error::{Cause, Result};
use crate::hdf::{self, Failure, NewFile};
use crate::table::{Table, to_json};
use crate::{Header, Meshes, Units, WriteOptions, system};

const BASE_PATH: &str = "/data/%T/";

pub(crate) fn write(
    path: &Path,
    header: &Header,
    tables: &[Table<'_>],
    meshes: &[Meshes],
    options: &WriteOptions,
) -> Result<Vec<String>> {
    // In both ways, the groups are closed before the file is.
    if options.ranks.is_serial() {
        let new = NewFile::create(path)?;
        lay_out(&new, path, header, tables, meshes, options, &mut |content, dataset, number| {
            content.write(tables, meshes, &mut |place, bytes| {
                hdf::write_rows(dataset, place / number.size(), number, bytes).writing()
            })?;
            // The library reports no error when it closes a dataset.
            dataset.flush().writing()
        })?;
        new.publish()?;
    } else {
        let (file, offsets) = hdf::create_shared(path, &options.ranks, |new, offsets| {
            let fill: Fill<'_> = &mut |content, dataset, _| offsets.add(content, dataset);
            lay_out(new, path, header, tables, meshes, options, fill)
        })?;
        for (content, offset) in offsets {
            content.write(tables, meshes, &mut |place, bytes| {
                system::write_at(file.file(), offset + place as u64, bytes).map_err(Cause::Write)
            })?;
        }
        file.publish()?;
    }
    let note = "the numbers are in arbitrary units, which the openPMD file labels as SI";
    Ok(header.units().is_none().then(|| note.to_owned()).into_iter().collect())
}

fn lay_out(
    new: &NewFile,
    path: &Path,
    header: &Header,
    tables: &[Table<'_>],
    meshes: &[Meshes],
    options: &WriteOptions,
    fill: Fill<'_>,
) -> Result {
    let root = &new.file;
    set_text(root, "openPMD", "1.1.0")?;
    set_number(root, "openPMDextension", 0_u32)?;
    set_text(root, "basePath", BASE_PATH)?;
    let pattern = series_pattern(path, header.step());
    let encoding = if pattern.is_some() { "fileBased" } else { "groupBased" };
    set_text(root, "iterationEncoding", encoding)?;
    set_text(root, "iterationFormat", pattern.as_deref().unwrap_or(BASE_PATH))?;
    set_text(root, "software", "particle")?;
    set_text(root, "softwareVersion", env!("CARGO_PKG_VERSION"))?;

    let data = hdf::create_group(root, "data").writing()?;
    let iteration = hdf::create_group(&data, &header.step().to_string()).writing()?;
    let units = header.units().unwrap_or(Units::SI);
    let [_, _, seconds, ..] = units.to_si();
    set_number(&iteration, "time", header.time())?;
    set_number(&iteration, "dt", header.mean_step())?;
    set_number(&iteration, "timeUnitSI", seconds)?;
    set_text(&iteration, HEADER_ATTRIBUTE, &to_json(header))?;

    if meshes.iter().any(|grid| !grid.all().is_empty()) {
        set_text(root, "meshesPath", "meshes/")?;
        let group = hdf::create_group(&iteration, "meshes").writing()?;
        for grid in meshes.iter().enumerate() {
            write_meshes::write(&group, grid, units, options, fill)?;
        }
    }
    if !tables.is_empty() {
        set_text(root, "particlesPath", "particles/")?;
        let group = hdf::create_group(&iteration, "particles").writing()?;
        for table in tables.iter().enumerate() {
            write_particles::write(&group, table, units, options, fill)?;
        }
    }
    Ok(())
}

/// The name of the file with `%T` for its step, if it ends in that as one of a series does.
fn series_pattern(path: &Path, step: u64) -> Option<String> {
    let stem = path.file_stem()?.to_str()?;
    let prefix = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    let extension = path.extension()?.to_str()?;
    (stem[prefix.len()..].parse() == Ok(step)).then(|| format!("{prefix}%T.{extension}"))
}
