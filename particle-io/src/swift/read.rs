//! Lists a snapshot or a file of initial conditions.

use std::path::Path;

use hdf5::{Group, LinkType};
use particle_core::{ColumnSpec, ElementType, MASS_COLUMN};

use super::fields;
use super::gadget::{BULGE, Gadget};
use super::pieces::in_piece;
use super::{
    COLUMN_ATTRIBUTE, COMPONENT_ATTRIBUTE, NAMED_COLUMNS, SPECIES_ATTRIBUTE, TYPES, group_name,
    metadata, unit_attributes,
};
use crate::catalog::{Catalog, Contents, Decoder, numbered};
use crate::error::{Cause, Result};
use crate::hdf::{self, Array, Failure, Input};
use crate::header::{Scaling, from_powers};
use crate::numbers::{self, Kind, Number};
use crate::table::{ID, Identity, POSITION, VELOCITY, from_json};
use crate::{Comoving, Format};

/// Lists one file. If it is a `piece` of a snapshot, that is its path.
pub(super) fn list_file(
    file: &hdf5::File,
    input: &Input<'_>,
    piece: Option<&Path>,
) -> Result<Catalog> {
    let members = hdf::members(file)?;
    if members.iter().any(|(_, link)| *link == LinkType::External) {
        return Err(Cause::Unsupported("links to other files; read those instead".to_owned()));
    }
    let top = |name| metadata::numbers(file, "Header", name);
    if file.link_exists("Header") {
        file.group("Header").reading()?;
    }
    let counts = Some(top("NumPart_ThisFile")?)
        .filter(|counts| !counts.is_empty())
        .map_or_else(|| top("NumPart_Total"), Ok)?;
    if counts.is_empty() {
        let cure =
            if file.link_exists(" hdf5version") { "; a CGNS file must be named .cgns" } else { "" };
        return Err(Cause::Foreign(format!(
            "is an HDF5 file, but has no SWIFT header and is not openPMD{cure}"
        )));
    }
    let mut catalog = Catalog { header: metadata::read(file)?, ..Catalog::default() };
    let mut gadget = None;
    if let Some((conventions, header)) = Gadget::detect(file, &catalog.header, &mut catalog.notes)?
    {
        catalog.format = Some(Format::Gadget);
        catalog.header = header;
        gadget = Some(conventions);
    }
    let has_entropies = top("Flag_Entropy_ICs")?.first().is_some_and(|&flag| flag != 0.0);
    let listing = Listing { file, input, piece, gadget, has_entropies };
    let masses = top("MassTable")?;
    // In the order of the file where it has one, which for our own is the order of the stores.
    let place = |number: &usize| members.iter().position(|(name, _)| *name == group_name(*number));
    let mut numbers: Vec<usize> = (0..TYPES.len()).collect();
    numbers.sort_by_key(place);
    for number in numbers {
        let count = counts.get(number).copied().unwrap_or(0.0);
        let name = group_name(number);
        if !(count >= 0.0 && count.fract() == 0.0) || (count > 0.0 && place(&number).is_none()) {
            return Err(Cause::Damaged(format!(
                "the header counts {count} particles for {name}, which it lacks"
            )));
        }
        if place(&number).is_some() {
            let group = file.group(&name).reading()?;
            if gadget.is_some() && number == 3 && !group.link_exists("Coordinates") {
                catalog.notes.push(format!("passed over {name}, whose tracers have no positions"));
                continue;
            }
            let species = if gadget.is_some() && number == 3 { BULGE } else { TYPES[number].0 };
            let mass = masses.get(number).copied().unwrap_or(0.0);
            let mass = mass * gadget.map_or(1.0, Gadget::mass_factor);
            let plain = Identity { mass, ..Identity::named(species) };
            let ours = hdf::text(&group, SPECIES_ATTRIBUTE)?;
            let identity =
                ours.map_or(Ok(plain), |text| from_json(SPECIES_ATTRIBUTE, text.as_bytes()))?;
            let mut contents = Contents::new(&identity, count as usize)?;
            list_type(&listing, &group, &mut contents, &mut catalog)?;
            if !contents.columns().is_empty() {
                catalog.species.push(contents);
            }
        }
    }
    Ok(catalog)
}

/// What holds for all the particle types of a file.
struct Listing<'a> {
    file: &'a Group,
    input: &'a Input<'a>,
    piece: Option<&'a Path>,
    gadget: Option<Gadget>,
    /// Whether the dataset of internal energies holds entropies in their place.
    has_entropies: bool,
}

impl Listing<'_> {
    /// The decoder of the array at `path`. That of a piece opens its file anew, since a snapshot may
    /// have more pieces than a process may have open files.
    fn decoder(&self, array: &Array, path: &str, meant: Number) -> Decoder {
        let Some(piece) = self.piece.map(Path::to_owned) else {
            return array.clone().decoder(meant);
        };
        let options = self.input.options.clone();
        let path = path.to_owned();
        let listed = (array.number, array.shape.clone());
        Box::new(move |target| {
            let mut decode = || {
                let (file, input) = hdf::open(&piece, &options)?;
                let array = Array::new(file.dataset(&path).reading()?, &input)?;
                let array = array.filter(|array| (array.number, array.shape.clone()) == listed);
                let changed = || Cause::Damaged(format!("{path} has changed since it was opened"));
                array.ok_or_else(changed)?.decoder(meant)(target)
            };
            decode().map_err(|cause| in_piece(&piece, cause))
        })
    }
}

fn list_type(
    listing: &Listing<'_>,
    group: &Group,
    contents: &mut Contents,
    catalog: &mut Catalog,
) -> Result {
    let members = hdf::members(group)?;
    let present = |species: &&str| members.iter().any(|(name, _)| name == species);
    let primordial: Vec<&str> = fields::primordial_species().filter(present).collect();
    let initial_names = fields::initial_names(catalog.header.scale_factor().is_some());
    for (name, link) in &members {
        let repeats = |(other, initial): &(&str, &str)| name == initial && present(other);
        let is_repeated = initial_names.iter().any(repeats);
        if is_repeated && *link == LinkType::Soft {
            continue;
        }
        let path = format!("{}/{name}", group.name());
        let broken =
            |_| Cause::Damaged(format!("{path} cannot be opened, or is a broken link or a cycle"));
        if *link == LinkType::External {
            return Err(Cause::Unsupported(format!(
                "keeps {path} in another file; read that instead"
            )));
        }
        let info = group.loc_info_by_name(name).map_err(broken)?;
        let here = info.loc_type == hdf5::LocationType::Dataset
            && info.fileno == group.loc_info().reading()?.fileno;
        let dataset = here.then(|| group.dataset(name)).transpose().reading()?;
        let array = dataset
            .clone()
            .map(|dataset| Array::new(dataset, listing.input))
            .transpose()?
            .flatten();
        let Some((dataset, array)) =
            dataset.zip(array).filter(|(_, array)| matches!(array.shape.len(), 1 | 2))
        else {
            catalog.notes.push(format!("passed over {path}, which is no list or table of numbers"));
            continue;
        };
        let rows = array.shape[0];
        let width = array.shape.get(1).copied().unwrap_or(1);
        if rows != contents.count() {
            let count = contents.count();
            return Err(Cause::Damaged(format!(
                "{path} has {rows} rows, where the header counts {count} particles"
            )));
        }
        let ours = hdf::text(&dataset, COLUMN_ATTRIBUTE)?
            .map(|text| from_json::<Option<ColumnSpec>>(&path, text.as_bytes()));
        let first = hdf::numbers(&dataset, COMPONENT_ATTRIBUTE)?.first().map(|&at| at as usize);
        match (ours.transpose()?, primordial.iter().position(|species| species == name)) {
            (Some(None), _) => {}
            (Some(Some(spec)), _) if first.is_some() || spec.width() == width => {
                let first = first.unwrap_or(0);
                let header = &catalog.header;
                let is_momentum =
                    header.comoving() == Some(Comoving::Gear) && spec.name() == VELOCITY;
                let factor = header.scale_factor().filter(|_| is_momentum).unwrap_or(1.0);
                let scaling = unit_attributes::read(&dataset, &spec)?;
                keep_unusual(scaling, &spec, contents, catalog);
                let decoder = scaled(listing.decoder(&array, &path, array.number), factor);
                contents.add(spec, first..first.saturating_add(width), decoder)?;
            }
            (None, Some(at)) if width == 1 => {
                let spec = ColumnSpec::of_type(fields::PRIMORDIAL_COLUMN, array.number.element());
                let spec = spec.with_labels(primordial.iter().copied());
                contents.add(spec, at..at + 1, listing.decoder(&array, &path, array.number))?;
            }
            _ if is_repeated => catalog.notes.push(format!("passed over {path}, for its plural")),
            _ => {
                let spec = foreign_spec(listing, name, array.number.element(), width)?;
                let converted = listing.gadget.map(|gadget| gadget.convert(&dataset, &spec));
                let (factor, scaling) = match converted.transpose()?.flatten() {
                    Some((factor, scaling)) => (factor, Some(scaling)),
                    None => (1.0, unit_attributes::read(&dataset, &spec)?),
                };
                let is_float = array.number.kind() == Kind::Float;
                if is_float
                    && scaling.is_none()
                    && listing.gadget.is_some_and(Gadget::has_hubble_factors)
                {
                    catalog
                        .notes
                        .push(format!("{path} states no units, and keeps any factor of h"));
                }
                let stated = scaling.map(|scaling| from_powers(scaling.units).unwrap_or_default());
                let dimensions = stated.unwrap_or(spec.dimensions());
                let spec = spec.with_dimensions(dimensions);
                keep_unusual(scaling, &spec, contents, catalog);
                let meant =
                    if spec.name() == ID { array.meant_as(ElementType::U64) } else { array.number };
                if [POSITION, VELOCITY].contains(&spec.name()) && width != 3 {
                    return Err(Cause::Damaged(format!("{path} has {width} components, not 3")));
                }
                let decoder = scaled(listing.decoder(&array, &path, meant), factor);
                match [ID, POSITION, VELOCITY, MASS_COLUMN].contains(&spec.name()) {
                    true => contents.add_foreign(spec, decoder)?,
                    false => contents.add(spec, 0..width, decoder)?,
                }
            }
        }
    }
    if contents.count() > 0 && contents.column(POSITION).is_none() {
        return Err(Cause::Damaged(format!("{} has no Coordinates", group.name())));
    }
    Ok(())
}

/// Keeps in the header what a column's name and dimensions do not say, for the next writer.
fn keep_unusual(
    scaling: Option<Scaling>,
    spec: &ColumnSpec,
    contents: &Contents,
    catalog: &mut Catalog,
) {
    let usual = unit_attributes::usual(spec, catalog.header.comoving().unwrap_or(Comoving::Swift));
    if let Some(scaling) = scaling.filter(|scaling| *scaling != usual) {
        catalog.header.set_scaling(contents.species().name(), spec.name(), scaling);
    }
}

fn scaled(decode: Decoder, factor: f64) -> Decoder {
    Box::new(move |target| {
        decode(target)?;
        let number = target.number;
        target.components.iter_mut().for_each(|bytes| numbers::scale(number, bytes, factor));
        Ok(())
    })
}

fn foreign_spec(
    listing: &Listing<'_>,
    name: &str,
    element: ElementType,
    width: usize,
) -> Result<ColumnSpec> {
    let file = listing.file;
    let column = match fields::column_name(name) {
        "internal_energy" if listing.has_entropies => "entropy",
        column => column,
    };
    let listed = [name, fields::of_column(column).map_or(name, |known| known.1)];
    let listed =
        listed.iter().find_map(|name| file.dataset(&format!("{NAMED_COLUMNS}/{name}")).ok());
    let numbers = numbered(name, width)?;
    let labels = match listed.map(|names| hdf::texts(&names)).transpose()? {
        Some(labels) if labels.len() == width => labels,
        _ if width == 3 && !column.contains("fractions") => {
            ["x", "y", "z"].map(str::to_owned).into()
        }
        _ => numbers,
    };
    let dimensions = fields::dimensions(column);
    Ok(ColumnSpec::of_type(column, element).with_labels(labels).with_dimensions(dimensions))
}
