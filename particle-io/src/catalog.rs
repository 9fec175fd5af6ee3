//! What a file holds, as each format's reader lists it before any array is decoded.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use particle_core::{ColumnSpec, Dimensions, ElementType, MASS_COLUMN, Species};

use crate::error::{Cause, Result};
use crate::mesh_source::MeshSource;
use crate::names::meaning;
use crate::numbers::Target;
use crate::table::{ID, Identity, POSITION, VELOCITY, basic_spec};
use crate::{Format, Header};

/// More components in one species than any real file has. It bounds the work of listing them.
const MOST_COMPONENTS: usize = 4096;

/// Decodes one array of the file.
pub(crate) type Decoder = Box<dyn Fn(&mut Target<'_>) -> Result + Send + Sync>;

/// An array of the file, and the components of the column that it fills.
pub(crate) struct Source {
    pub(crate) column: usize,
    pub(crate) components: Range<usize>,
    pub(crate) decode: Decoder,
}

#[derive(Debug, Default)]
pub(crate) struct Catalog {
    /// The format, where only the contents tell it.
    pub(crate) format: Option<Format>,
    pub(crate) header: Header,
    pub(crate) species: Vec<Contents>,
    pub(crate) meshes: Vec<MeshSource>,
    /// What the reader passed over, or had to assume.
    pub(crate) notes: Vec<String>,
    /// The names of species that have been claimed, and how often each was wanted.
    pub(crate) names: BTreeMap<String, usize>,
}

impl Catalog {
    /// `wanted`, or if that has been claimed, the same with a number at its end.
    pub(crate) fn claim_name(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while self.names.contains_key(&name) {
            let copies = self.names.entry(wanted.to_owned()).or_default();
            *copies += 1;
            name = format!("{wanted}_{copies}");
        }
        self.names.insert(name.clone(), 1);
        name
    }
}

/// One species in a file.
pub struct Contents {
    species: Species,
    count: usize,
    pub(crate) next_id: u64,
    columns: Vec<ColumnSpec>,
    pub(crate) sources: Vec<Source>,
}

impl Contents {
    /// The species. Where the file gives no mass or charge for it, they are zero.
    pub fn species(&self) -> &Species {
        &self.species
    }

    /// The number of particles.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The quantities that the file holds, `id`, `position` and `velocity` among them.
    pub fn columns(&self) -> &[ColumnSpec] {
        &self.columns
    }

    pub(crate) fn new(identity: &Identity, count: usize) -> Result<Self> {
        Ok(Self { next_id: identity.next_id, ..Self::of_species(identity.species()?, count) })
    }

    pub(crate) fn of_species(species: Species, count: usize) -> Self {
        Self { species, count, next_id: 0, columns: Vec::new(), sources: Vec::new() }
    }

    pub(crate) fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|spec| spec.name() == name)
    }

    /// Puts the arrays of the column `name`, if there is one, in a column of the same width.
    pub(crate) fn replace_spec(&mut self, name: &str, spec: ColumnSpec) {
        if let Some(at) = self.column(name) {
            self.columns[at] = spec;
        }
    }

    /// Lists an array that fills some `components` of the column `spec`.
    pub(crate) fn add(
        &mut self,
        spec: ColumnSpec,
        components: Range<usize>,
        decode: Decoder,
    ) -> Result {
        let problem = |text: &str| {
            Cause::Invalid(format!("`{}` of `{}` {text}", spec.name(), self.species.name()))
        };
        let column = self.column(spec.name()).unwrap_or(self.columns.len());
        let width = match spec.name() {
            POSITION | VELOCITY => 3,
            ID => 1,
            _ => spec.width(),
        };
        if components.end > width || spec.width() != width {
            return Err(problem(&format!("must have {width} components")));
        }
        let overlaps = |other: &Source| {
            let shared =
                components.start < other.components.end && other.components.start < components.end;
            other.column == column && (shared || self.columns[column].width() != width)
        };
        if self.sources.iter().any(overlaps) {
            return Err(problem("is given twice; rename or remove one"));
        }
        if self.columns.iter().map(ColumnSpec::width).sum::<usize>() > MOST_COMPONENTS {
            return Err(problem(&format!("is past the limit of {MOST_COMPONENTS} components")));
        }
        match self.columns.get_mut(column) {
            // Of components in different precisions, the wider sets the column's.
            Some(known) if known.element().size() < spec.element().size() => *known = spec,
            Some(_) => {}
            None => self.columns.push(spec),
        }
        self.sources.push(Source { column, components, decode });
        Ok(())
    }

    /// Lists an array that another program wrote, going by its name. `labels` are those of its
    /// components, and none makes it a scalar.
    pub(crate) fn add_foreign(&mut self, spec: ColumnSpec, decode: Decoder) -> Result {
        let Some((name, first)) = meaning(spec.name()) else {
            return self.add(spec.clone(), 0..spec.width(), decode);
        };
        let real =
            if spec.element() == ElementType::F32 { ElementType::F32 } else { ElementType::F64 };
        let dimensions = if name == MASS_COLUMN { Dimensions::MASS } else { Dimensions::NONE };
        let scalar = ColumnSpec::of_type(name, real).with_dimensions(dimensions);
        self.add(basic_spec(name, real).unwrap_or(scalar), first..first + spec.width(), decode)
    }

    /// Says which parts of the id, position and velocity the file leaves out.
    pub(crate) fn gaps(&self) -> Option<String> {
        let filled = |name: &str, axis: usize| {
            let fills = |source: &Source| source.components.contains(&axis);
            self.sources
                .iter()
                .any(|source| Some(source.column) == self.column(name) && fills(source))
        };
        let mut missing = Vec::new();
        for (name, prefix) in [(POSITION, ""), (VELOCITY, "v")] {
            let absent = (0..3).filter(|&axis| !filled(name, axis));
            missing.extend(absent.map(|axis| format!("{prefix}{}", ["x", "y", "z"][axis])));
        }
        let zeros =
            (!missing.is_empty()).then(|| format!("no {} (taken as 0)", missing.join(", ")));
        let ids = (!filled(ID, 0)).then(|| "no ids (numbered in order)".to_owned());
        let gaps: Vec<String> = zeros.into_iter().chain(ids).collect();
        (self.count > 0 && !gaps.is_empty())
            .then(|| format!("`{}` has {}", self.species.name(), gaps.join(" and ")))
    }
}

impl fmt::Debug for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { species, count, columns, .. } = self;
        write!(f, "{count} of {species:?} with {columns:?}")
    }
}

/// Labels 0, 1, 2 and so on for an array of `width` unnamed components, or none for a scalar.
pub(crate) fn numbered(name: &str, width: usize) -> Result<Vec<String>> {
    match width {
        1 => Ok(Vec::new()),
        2..=MOST_COMPONENTS => Ok((0..width).map(|component| component.to_string()).collect()),
        _ => Err(Cause::Invalid(format!(
            "`{name}` has {width} components, and must have 1 to {MOST_COMPONENTS}"
        ))),
    }
}
