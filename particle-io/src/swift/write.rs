//! Writes a snapshot.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use hdf5::{Dataset, Group};
use particle_core::{ColumnSpec, Dimensions, ElementType, MASS_COLUMN};

use super::cells::Cells;
use super::contents::{self, Content};
use super::fields;
use super::sorting::Sorting;
use super::{
    COLUMN_ATTRIBUTE, COMPONENT_ATTRIBUTE, NAMED_COLUMNS, SPECIES_ATTRIBUTE, TYPES, group_name,
    metadata, unit_attributes,
};
use crate::error::Result;
use crate::hdf::{self, Failure, NewFile, Scattered, set_numbers};
use crate::header::Scaling;
use crate::table::{Field, Table, VELOCITY, free_name, to_json};
use crate::{Comoving, Header, WriteOptions};

const OUTSIDE: &str = "some particles lie outside SWIFT's box, which starts at the origin; they are \
                       not shifted, so yt will leave them out";
const NO_UNITS: &str =
    "SWIFT needs units and these numbers have none, so its readers will take them for cgs";

/// An empty dataset, the type of its numbers, and what belongs in it.
struct Pending {
    content: Content,
    element: ElementType,
    dataset: Dataset,
}

/// The particles of a snapshot, sorted by cell.
struct Sorted<'a> {
    tables: &'a [Table<'a>],
    types: Vec<usize>,
    cells: Cells,
    sortings: Vec<Sorting>,
}

struct Snapshot<'a> {
    new: &'a NewFile,
    header: &'a Header,
    compress: bool,
    /// The labels of each name of a dataset. One list serves every particle type.
    labels: BTreeMap<String, Vec<String>>,
    notes: Vec<String>,
}

pub(crate) fn write(
    path: &Path,
    header: &Header,
    tables: &[Table<'_>],
    options: &WriteOptions,
) -> Result<Vec<String>> {
    let types = super::types(tables, options)?;
    let header = &with_convention(header, tables);
    let ranks = &options.ranks;
    let cells = Cells::new(header, tables, ranks)?;
    let sortings = tables.iter().map(|table| Sorting::new(&cells, table, ranks));
    let sortings = sortings.collect::<Result<_>>()?;
    let sorted = Sorted { tables, types, cells, sortings };
    let compress = options.compress;
    let fill = |table: usize, datasets: &[(Content, Scattered)]| {
        contents::fill(&tables[table], &sorted.sortings[table], datasets, compress)
    };

    if ranks.is_serial() {
        let new = NewFile::create(path)?;
        let notes =
            Snapshot::new(&new, header, compress).lay_out(&sorted, &mut |table, empty| {
                let opened = empty.into_iter().map(|Pending { content, element, dataset }| {
                    (content, Scattered::new(dataset, element.into(), &new))
                });
                fill(table, &Vec::from_iter(opened))
            })?;
        return new.publish().map(|()| notes);
    }

    let mut notes = Vec::new();
    let (file, offsets) = hdf::create_shared(path, ranks, |new, offsets| {
        notes = Snapshot::new(new, header, compress).lay_out(&sorted, &mut |table, empty| {
            empty.iter().try_for_each(|one| offsets.add((table, one.content), &one.dataset))
        })?;
        Ok(())
    })?;
    for of_table in offsets.chunk_by(|((one, _), _), ((next, _), _)| one == next) {
        let opened = of_table.iter().map(|&((_, content), offset)| {
            (content, Scattered::Shared(Arc::clone(file.file()), offset))
        });
        let ((table, _), _) = of_table[0];
        fill(table, &Vec::from_iter(opened))?;
    }
    file.publish().map(|()| notes)
}

/// The header, with the GEAR model's convention if it has none and that model's sinks are here.
fn with_convention(header: &Header, tables: &[Table<'_>]) -> Header {
    let is_gear = |table: &Table<'_>| {
        let has = |name: &str| table.fields.iter().any(|field| field.spec.name() == name);
        has("target_type") && has("birth_scale_factor")
    };
    match header.scale_factor() {
        Some(_) if header.comoving().is_none() && tables.iter().any(is_gear) => {
            header.clone().with_comoving(Comoving::Gear)
        }
        _ => header.clone(),
    }
}

/// What goes into each of a field's datasets: all of it, or one numbered component.
fn parts<'a>(field: &Field<'a>) -> Vec<(Option<usize>, Field<'a>)> {
    let Field { spec, components } = field;
    if spec.name() != fields::PRIMORDIAL_COLUMN || spec.labels().is_empty() {
        return vec![(None, Field { spec: spec.clone(), components: components.clone() })];
    }
    let part = |(at, label): (usize, &String)| {
        let spec = ColumnSpec::of_type(label, spec.element()).with_dimensions(spec.dimensions());
        (Some(at), Field { spec, components: vec![components[at]] })
    };
    spec.labels().iter().enumerate().map(part).collect()
}

impl<'a> Snapshot<'a> {
    fn new(new: &'a NewFile, header: &'a Header, compress: bool) -> Self {
        Self { new, header, compress, labels: BTreeMap::new(), notes: Vec::new() }
    }

    /// Writes all but the particles' values, and gives `take` the number and the empty datasets of
    /// each table. Returns what the format could not hold.
    fn lay_out(
        mut self,
        Sorted { tables, types, cells, sortings }: &Sorted<'_>,
        take: &mut dyn FnMut(usize, Vec<Pending>) -> Result,
    ) -> Result<Vec<String>> {
        let file = &self.new.file;
        let counts = std::array::from_fn(|number| {
            Some(tables[types.iter().position(|&other| other == number)?].count)
        });
        metadata::write(file, self.header, cells, counts).writing()?;
        let cell_group = cells.describe(file).writing()?;
        for (table, (sorting, &number)) in sortings.iter().zip(types).enumerate() {
            sorting.describe(cells, &cell_group, &group_name(number)).writing()?;
            take(table, self.species(&tables[table], number).writing()?)?;
        }
        let outside = sortings.iter().any(|sorting| sorting.leaves(cells.box_size));
        let named = file.group(NAMED_COLUMNS).writing()?;
        for (name, labels) in &self.labels {
            if !labels.is_empty() && labels != &["x", "y", "z"] {
                hdf::write_texts(&named, name, labels).writing()?;
            }
        }
        self.notes.extend(outside.then(|| OUTSIDE.to_owned()));
        self.notes.extend(self.header.units().is_none().then(|| NO_UNITS.to_owned()));
        Ok(self.notes)
    }

    /// Makes a particle type's group, and returns each empty dataset with what belongs in it.
    fn species(&mut self, table: &Table<'_>, number: usize) -> hdf5::Result<Vec<Pending>> {
        let group = hdf::create_group(&self.new.file, &group_name(number))?;
        self.new.file.link_soft(&format!("/{}", group_name(number)), TYPES[number].1)?;
        hdf::set_text(&group, SPECIES_ATTRIBUTE, &to_json(&table.identity), 0)?;
        let convention = self.header.comoving().unwrap_or(Comoving::Swift);
        let scale_factor = self.header.scale_factor().unwrap_or(1.0);
        let mut datasets = Vec::new();
        for (place, field) in table.fields.iter().enumerate() {
            let scaling = self.scaling(table, &field.spec);
            let is_momentum = convention == Comoving::Gear && field.spec.name() == VELOCITY;
            let factor = if is_momentum { 1.0 / scale_factor } else { 1.0 };
            for (component, part) in parts(field) {
                let name =
                    self.claim(&group, &fields::dataset_name(part.spec.name(), number), &part.spec);
                let dataset =
                    self.dataset(&group, &name, &part.shape(table.count), &part.spec, scaling)?;
                hdf::set_text(&dataset, COLUMN_ATTRIBUTE, &to_json(&field.spec), 0)?;
                if let Some(at) = component {
                    set_numbers(&dataset, COMPONENT_ATTRIBUTE, &[at as i32])?;
                }
                let content = Content::Field { field: place, component, factor };
                datasets.push(Pending { content, element: field.spec.element(), dataset });
            }
        }
        if table.fields.iter().all(|field| field.spec.name() != MASS_COLUMN) {
            datasets.insert(0, self.equal_masses(&group, table)?);
        }
        set_numbers(&group, "NumberOfFields", &[group.len() as i32])?;
        datasets.extend(self.physical_energies(&group, table)?);
        for (name, initial) in fields::initial_names(self.header.scale_factor().is_some()) {
            if group.link_exists(name) && !group.link_exists(initial) {
                group.link_soft(name, initial)?;
            }
        }
        set_numbers(&group, "NumberOfParticles", &[table.count as i64])?;
        set_numbers(&group, "TotalNumberOfParticles", &[table.count as i64])?;
        Ok(datasets)
    }

    fn scaling(&self, table: &Table<'_>, spec: &ColumnSpec) -> Scaling {
        let usual = unit_attributes::usual(spec, self.header.comoving().unwrap_or(Comoving::Swift));
        self.header.scaling(&table.identity.name, spec.name()).unwrap_or(usual)
    }

    /// SWIFT starts from physical internal energies, so comoving ones need a second dataset.
    fn physical_energies(&self, group: &Group, table: &Table<'_>) -> hdf5::Result<Option<Pending>> {
        const NAME: &str = "InternalEnergy";
        let energies = table.fields.iter().position(|field| field.spec.name() == "internal_energy");
        let Some(place) = energies else { return Ok(None) };
        let field = &table.fields[place];
        let spec = &field.spec;
        let scaling = self.scaling(table, spec);
        let factor = self.header.scale_factor().unwrap_or(1.0).powf(scaling.scale_factor);
        if factor == 1.0 || group.link_exists(NAME) {
            return Ok(None);
        }
        let physical = Scaling { scale_factor: 0.0, ..scaling };
        let dataset = self.dataset(group, NAME, &field.shape(table.count), spec, physical)?;
        hdf::set_text(&dataset, COLUMN_ATTRIBUTE, "null", 0)?;
        let content = Content::Field { field: place, component: None, factor };
        Ok(Some(Pending { content, element: spec.element(), dataset }))
    }

    /// A name that no other column of the species has, nor any column with other labels.
    fn claim(&mut self, group: &Group, wanted: &str, spec: &ColumnSpec) -> String {
        let labels = spec.labels();
        let taken = |name: &str| {
            let for_masses = name == "Masses" && spec.name() != MASS_COLUMN;
            for_masses
                || group.link_exists(name)
                || self.labels.get(name).is_some_and(|other| other != labels)
        };
        let name = free_name(wanted, 200, taken);
        if name != wanted {
            self.notes.push(format!("a column `{}` appears in SWIFT as `{name}`", spec.name()));
        }
        self.labels.insert(name.clone(), labels.to_vec());
        name
    }

    /// Every reader needs masses, so a species with one mass has it repeated.
    fn equal_masses(&mut self, group: &Group, table: &Table<'_>) -> hdf5::Result<Pending> {
        let spec = ColumnSpec::new::<f64>(MASS_COLUMN).with_dimensions(Dimensions::MASS);
        let dataset =
            self.dataset(group, "Masses", &[table.count], &spec, self.scaling(table, &spec))?;
        hdf::set_text(&dataset, COLUMN_ATTRIBUTE, "null", 0)?;
        let weights =
            table.fields.iter().find(|field| field.spec.name() == particle_core::WEIGHT_COLUMN);
        if weights.is_some() {
            self.notes.push(format!(
                "the Masses of `{}` leave out its column of weights",
                table.identity.name
            ));
        }
        Ok(Pending { content: Content::EqualMasses, element: spec.element(), dataset })
    }

    /// Makes a dataset, with the attributes that give its unit.
    fn dataset(
        &self,
        group: &Group,
        name: &str,
        shape: &[usize],
        spec: &ColumnSpec,
        scaling: Scaling,
    ) -> hdf5::Result<Dataset> {
        let dataset =
            hdf::create_dataset(group, name, spec.element().into(), shape, self.compress)?;
        unit_attributes::write(&dataset, scaling, self.header)?;
        let description = fields::of_column(spec.name()).map_or(spec.name(), |known| known.4);
        hdf::set_text(&dataset, "Lossy compression filter", "None", 0)?;
        hdf::set_text(&dataset, "Description", description, 0).map(|()| dataset)
    }
}
