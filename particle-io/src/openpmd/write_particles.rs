//! Writes one species: its columns as they are, and what the standard's readers expect beside them.

use hdf5::{Group, Location};
use particle_core::{Dimensions, ElementType, MASS_COLUMN, WEIGHT_COLUMN};

use super::attributes::{set_dimensions, set_number, set_text};
use super::contents::{Content, Fill};
use super::{
    AXES, CHARGE, MOMENTUM, PATCHES, POSITION_OFFSET, SPECIES_ATTRIBUTE, StoredColumn,
    StoredSpecies, WEIGHTING,
};
use crate::error::Result;
use crate::hdf::{self, Failure};
use crate::names::identifier;
use crate::table::{Table, to_json};
use crate::{Units, WriteOptions};

const MOMENTUM_DIMENSIONS: Dimensions = Dimensions::mechanical(1, 1, -1);
const CHARGE_DIMENSIONS: Dimensions = Dimensions { current: 1, ..Dimensions::TIME };

struct SpeciesWriter<'a> {
    group: Group,
    table: &'a Table<'a>,
    /// The table's place among those of the file.
    place: usize,
    units: Units,
    compress: bool,
}

pub(super) fn write(
    particles: &Group,
    (place, table): (usize, &Table<'_>),
    units: Units,
    options: &WriteOptions,
    fill: Fill<'_>,
) -> Result {
    let name = identifier(&table.identity.name, |name| particles.link_exists(name));
    let group = hdf::create_group(particles, &name).writing()?;
    let writer = SpeciesWriter { group, table, place, units, compress: options.compress };
    let columns = (0..table.fields.len()).map(|field| writer.column(field, fill));
    let columns = columns.collect::<Result<_>>()?;
    writer.standard_records(fill)?;
    let stored = StoredSpecies { identity: table.identity.clone(), columns };
    set_text(&writer.group, SPECIES_ATTRIBUTE, &to_json(&stored))
}

impl SpeciesWriter<'_> {
    fn column(&self, field: usize, fill: Fill<'_>) -> Result<StoredColumn> {
        let spec = &self.table.fields[field].spec;
        let is_taken = |name: &str| {
            [CHARGE, MOMENTUM, PATCHES, POSITION_OFFSET, WEIGHTING].contains(&name)
                || (name == MASS_COLUMN && spec.name() != MASS_COLUMN)
                || self.group.link_exists(name)
        };
        let record = identifier(spec.name(), is_taken);
        let mut labels: Vec<String> = Vec::new();
        for label in spec.labels() {
            labels.push(identifier(label, |name| labels.iter().any(|other| other == name)));
        }
        self.record(&record, &labels, spec.dimensions(), |parent, name, component| {
            let content = Content::Column { table: self.place, field, component };
            self.dataset(parent, name, spec.element(), content, fill)
        })?;
        Ok(StoredColumn { spec: spec.clone(), record, components: labels })
    }

    /// The offset of the positions, and the mass, charge, weighting and momentum.
    fn standard_records(&self, fill: Fill<'_>) -> Result {
        let identity = &self.table.identity;
        let field = |name| self.table.field(name);
        let axes = AXES.map(str::to_owned);
        let constant = |name, labels: &[String], dimensions, value| {
            self.record(name, labels, dimensions, |parent, name, _| {
                self.constant(parent, name, value)
            })
        };
        constant(POSITION_OFFSET, &axes, Dimensions::LENGTH, 0.0)?;
        constant(CHARGE, &[], CHARGE_DIMENSIONS, identity.charge)?;
        match field(WEIGHT_COLUMN) {
            None => constant(WEIGHTING, &[], Dimensions::NONE, identity.weight)?,
            Some(_) => self.record(WEIGHTING, &[], Dimensions::NONE, |parent, name, _| {
                let content = Content::Weighting { table: self.place };
                self.dataset(parent, name, ElementType::F64, content, fill)
            })?,
        }
        let masses = field(MASS_COLUMN);
        if masses.is_none() {
            constant(MASS_COLUMN, &[], Dimensions::MASS, identity.mass)?;
        }
        let has_mass = masses.is_some() || identity.mass > 0.0;
        if !has_mass {
            return Ok(());
        }
        self.record(MOMENTUM, &axes, MOMENTUM_DIMENSIONS, |parent, name, axis| {
            let content = Content::Momentum { table: self.place, axis };
            self.dataset(parent, name, ElementType::F64, content, fill)
        })
    }

    /// Makes a record, whose components `component` makes from their parent, name and number.
    fn record(
        &self,
        name: &str,
        labels: &[String],
        dimensions: Dimensions,
        mut component: impl FnMut(&Group, &str, usize) -> Result<Location>,
    ) -> Result {
        // A store's column of masses need not say what it is.
        let dimensions = if name == MASS_COLUMN { Dimensions::MASS } else { dimensions };
        let mut with_unit = |parent: &Group, name: &str, at| {
            let made = component(parent, name, at)?;
            set_number(&made, "unitSI", self.units.size_of(dimensions)).map(|()| made)
        };
        let record = if labels.is_empty() {
            with_unit(&self.group, name, 0)?
        } else {
            let group = hdf::create_group(&self.group, name).writing()?;
            for (at, label) in labels.iter().enumerate() {
                with_unit(&group, label, at)?;
            }
            (*group).clone()
        };
        // Every value but the weighting is that of one real particle.
        let adds_up = [MASS_COLUMN, CHARGE, MOMENTUM, WEIGHTING].contains(&name);
        set_number(&record, "macroWeighted", u32::from(name == WEIGHTING))?;
        set_number(&record, "weightingPower", f64::from(adds_up))?;
        set_dimensions(&record, dimensions)
    }

    fn dataset(
        &self,
        parent: &Group,
        name: &str,
        element: ElementType,
        content: Content,
        fill: Fill<'_>,
    ) -> Result<Location> {
        let shape = [self.table.count];
        let dataset =
            hdf::create_dataset(parent, name, element.into(), &shape, self.compress).writing()?;
        fill(content, &dataset, element.into())?;
        Ok((**dataset).clone())
    }

    fn constant(&self, parent: &Group, name: &str, value: f64) -> Result<Location> {
        let group = hdf::create_group(parent, name).writing()?;
        set_number(&group, "value", value)?;
        hdf::set_numbers(&group, "shape", &[self.table.count as u64]).writing()?;
        Ok((*group).clone())
    }
}
