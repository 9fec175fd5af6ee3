//! A case's particles, taken from the user's file.

use std::path::Path;

use bytemuck::{cast_slice, cast_slice_mut};
use particle_core::ranks::Ranks;
use particle_core::{
    ColumnSpec, Dimensions, ElementType, MASS_COLUMN, Particles, Real, WEIGHT_COLUMN,
};
use particle_io::{Cause, Contents, Format, Reader};

use crate::case::{Blame, Case, Conversion, Fault, Imported, InputFile, Outcome, Setup, invalid};
use crate::keys::ParticleKeys;
use crate::report::number;

const KEY: &str = "particles.file";

/// Opens `particles.file`, if it is set.
pub(super) fn open(keys: &ParticleKeys) -> Outcome<Option<Reader>> {
    let open = |file: &InputFile| Reader::open(file.path(), &keys.read_options()).map_err(blame);
    keys.file.as_ref().map(open).transpose()
}

/// Each species of the file replaces the case's store of that name. A file with a single species
/// of another name replaces the first store, and Athena's kinds, which have no names, go in order.
pub(super) fn import<R: Real>(
    file: &Reader,
    path: &Path,
    case: &mut dyn Case<R>,
    setup: &mut Setup<'_>,
) -> Outcome {
    if case.system().host_stores().is_empty() {
        return Err(invalid(KEY, "with these keys, the case has no particles for it to replace"));
    }
    let mut notes = file.notes().to_vec();
    let conversion = Conversion::new(file.header().units(), case.model().header().units());
    let is_static = case.model().header().scale_factor().is_none();
    if let Some(scale_factor) = file.header().scale_factor().filter(|&a| a != 1.0 && is_static) {
        notes.push(format!(
            "is from a cosmological run at the scale factor {}, and the case does not expand: its \
             comoving lengths are taken as physical",
            number(scale_factor)
        ));
    }
    let mut filled = Vec::new();
    let system = case.system_mut();
    let holders: Vec<Ranks> = system.store_ids().map(|id| system.ranks_of(id).clone()).collect();
    let stores = system.host_stores_mut();
    let names: Vec<String> = stores.iter().map(|store| store.species().name().to_owned()).collect();
    let mut loaded = vec![false; stores.len()];
    for (kind, contents) in file.contents().iter().enumerate() {
        let name = contents.species().name();
        let same = names.iter().position(|other| other == name);
        let like = || names.iter().position(|other| other.eq_ignore_ascii_case(name));
        let at = match same.or_else(like).filter(|&at| !loaded[at]) {
            Some(at) => at,
            None if file.contents().len() == 1 => 0,
            None if file.format() == Format::Athena && kind < stores.len() => kind,
            None if contents.count() == 0 => continue,
            None => {
                let names = names.join(", ");
                return Err(invalid(
                    KEY,
                    format!("holds `{name}`, and the case's species are {names}"),
                ));
            }
        };
        let columns = stores[at].columns().iter().map(|column| column.spec());
        let extra: usize = columns.map(|spec| spec.width() * spec.element().size()).sum();
        let ranks = &holders[at];
        let count = ranks.share(contents.count()).len();
        let bytes = count as f64 * (8 + 6 * size_of::<R>() + extra) as f64;
        // A conversion holds a second store, in double precision.
        let copies = if conversion.changes_anything() { 1 + 8 / size_of::<R>() } else { 1 };
        setup.reserve(KEY, bytes * copies as f64)?;
        let mut store = match conversion.changes_anything() {
            true => read_converted(file, contents, &stores[at], ranks, conversion)?,
            false => file.read_share_like(contents, &stores[at], ranks).map_err(blame)?,
        };
        ranks.check_ids(&store).key(KEY)?;
        notes.extend(complete(contents, &mut store, conversion)?);
        filled.push((names[at].clone(), contents));
        stores[at] = store;
        loaded[at] = true;
    }
    if !loaded.contains(&true) {
        return Err(invalid(KEY, "holds no particles"));
    }
    let kept = stores.iter().zip(loaded).filter(|(store, loaded)| !loaded && !store.is_empty());
    notes.extend(kept.map(|(store, _)| {
        format!("has no `{}`, which the case makes itself", store.species().name())
    }));
    notes.iter().for_each(|note| setup.warn(format_args!("{}: {note}", path.display())));
    case.imported(&Imported::new(file.header(), conversion, filled), setup)
}

/// Reads a store like `model` in the case's units, going by the dimensions of its columns.
///
/// The numbers pass through double precision: a mass in grams may not fit in `f32`, where the
/// same in solar masses does.
fn read_converted<R: Real>(
    file: &Reader,
    contents: &Contents,
    model: &Particles<R>,
    ranks: &Ranks,
    conversion: Conversion,
) -> Outcome<Particles<R>> {
    let is_real = |spec: &ColumnSpec| matches!(spec.element(), ElementType::F32 | ElementType::F64);
    let specs = || model.columns().iter().map(|column| column.spec());
    let mut wide = Particles::<f64>::new(model.species().clone());
    let mut store = Particles::<R>::new(model.species().clone());
    for spec in specs() {
        let double = ColumnSpec::new::<f64>(spec.name()).with_labels(spec.labels());
        wide.add_column(if is_real(spec) { double } else { spec.clone() })?;
        store.add_column(spec.clone())?;
    }
    let wide = file.read_share_like(contents, &wide, ranks).map_err(blame)?;
    store.insert_with_ids(wide.len(), |ids| {
        ids.copy_from_slice(wide.ids());
        Ok::<_, particle_core::Error>(())
    })?;
    store.skip_ids_to(wide.next_id())?;

    let (position, velocity) = store.view_mut().into_arrays();
    for axis in 0..3 {
        let length = conversion.scale(Dimensions::LENGTH);
        scale_into(position[axis], wide.positions()[axis], length);
        let speed = conversion.scale(Dimensions::VELOCITY);
        scale_into(velocity[axis], wide.velocities()[axis], speed);
    }
    for spec in specs() {
        let factor = conversion.scale(spec.dimensions());
        let components = store.column_mut(spec.name())?.bytes_mut();
        for (to, from) in components.zip(wide.column(spec.name())?.bytes()) {
            match spec.element() {
                ElementType::F32 => scale_into::<f32>(cast_slice_mut(to), cast_slice(from), factor),
                ElementType::F64 => scale_into::<f64>(cast_slice_mut(to), cast_slice(from), factor),
                _ => to.copy_from_slice(from),
            }
        }
    }
    Ok(store)
}

fn scale_into<T: Real>(to: &mut [T], from: &[f64], factor: f64) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = T::of(from * factor));
}

fn blame(error: particle_io::Error) -> Fault {
    match error.cause() {
        Cause::TooLarge { .. } => invalid(KEY, format!("{error}; raise particles.max_bytes")),
        cause => invalid(KEY, cause),
    }
}

/// Fills in a missing mass or weight, and says how else the file's columns differ from the store's.
fn complete<R: Real>(
    contents: &Contents,
    store: &mut Particles<R>,
    conversion: Conversion,
) -> Outcome<Vec<String>> {
    let name = contents.species().name();
    let theirs: Vec<&str> = contents.columns().iter().map(|spec| spec.name()).collect();
    let ours: Vec<String> =
        store.columns().iter().map(|column| column.spec().name().to_owned()).collect();
    let mut zeros = Vec::new();
    let mut notes = Vec::new();
    for column in ours
        .iter()
        .filter(|column| contents.count() > 0 && !theirs.contains(&column.as_str()))
        .collect::<Vec<_>>()
    {
        let masses = [
            contents.species().mass() * conversion.scale(Dimensions::MASS),
            store.species().mass(),
        ];
        let value = match column.as_str() {
            WEIGHT_COLUMN => 1.0,
            MASS_COLUMN => (masses.into_iter().find(|&mass| mass > 0.0)).ok_or_else(|| {
                invalid(KEY, format!("gives no mass for `{name}`; add a column `mass`"))
            })?,
            other => {
                zeros.push(other);
                continue;
            }
        };
        if column == MASS_COLUMN && contents.species().mass() == 0.0 {
            notes.push(format!(
                "`{name}` has no column `mass`, so each particle is given the case's {}",
                number(value)
            ));
        }
        store.values_mut::<R>(column)?.fill(R::of(value));
    }
    let wanted = |column: &&str| {
        ["id", "position", "velocity"].contains(column) || store.column(column).is_ok()
    };
    let unused: Vec<&str> = theirs.into_iter().filter(|column| !wanted(column)).collect();
    let say = |columns: &[&str], what: &str| {
        (!columns.is_empty()).then(|| format!("`{name}` has {what}: {}", columns.join(", ")))
    };
    let zeros = say(&zeros, "none of these columns, which start at 0 or are derived");
    notes.extend(zeros);
    notes.extend(say(&unused, "columns that the case does not use"));
    Ok(notes)
}
