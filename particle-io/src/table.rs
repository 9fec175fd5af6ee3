//! A store as the writers see it: named fields of bytes, whatever its precision.

use std::collections::BTreeSet;
use std::io;
use std::ops::Range;

use particle_core::{ColumnSpec, Dimensions, ElementType, Particles, Real, Species};
use serde::{Deserialize, Serialize};

use crate::Header;
use crate::component::Component;
use crate::error::{Cause, Result};
use crate::numbers::{Number, Value};

pub(crate) const ID: &str = "id";
pub(crate) const POSITION: &str = "position";
pub(crate) const VELOCITY: &str = "velocity";

/// The form of the id, the position or the velocity, with floating-point type `real`.
pub(crate) fn basic_spec(name: &str, real: ElementType) -> Option<ColumnSpec> {
    let vector = ColumnSpec::of_type(name, real).with_labels(["x", "y", "z"]);
    match name {
        ID => Some(ColumnSpec::new::<u64>(ID)),
        POSITION => Some(vector.with_dimensions(Dimensions::LENGTH)),
        VELOCITY => Some(vector.with_dimensions(Dimensions::VELOCITY)),
        _ => None,
    }
}

/// What a store is beside its arrays. Each format keeps this as JSON, in a place of its own.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) name: String,
    pub(crate) mass: f64,
    pub(crate) charge: f64,
    pub(crate) weight: f64,
    pub(crate) next_id: u64,
}

impl Identity {
    /// A species of which only the name is known.
    pub(crate) fn named(name: &str) -> Self {
        Self { name: name.to_owned(), mass: 0.0, charge: 0.0, weight: 1.0, next_id: 0 }
    }

    pub(crate) fn species(&self) -> Result<Species> {
        let species = Species::new(&self.name, self.mass)?;
        Ok(species.with_charge(self.charge)?.with_weight(self.weight)?)
    }
}

#[derive(Debug)]
pub(crate) struct Field<'a> {
    pub(crate) spec: ColumnSpec,
    pub(crate) components: Vec<Component<'a>>,
}

impl<'a> Field<'a> {
    fn new(spec: ColumnSpec, arrays: impl IntoIterator<Item = &'a [u8]>) -> Self {
        let component = |bytes| Component::new(bytes, spec.element().size());
        Self { components: arrays.into_iter().map(component).collect(), spec }
    }

    #[cfg(feature = "hdf5")]
    pub(crate) fn row_bytes(&self) -> usize {
        self.spec.element().size() * self.components.len()
    }

    /// Some rows of one component, whatever their type.
    pub(crate) fn numbers(&self, component: usize, rows: Range<usize>) -> Result<Vec<Value>> {
        let number = Number::from(self.spec.element());
        let bytes = self.components[component].read(rows).map_err(Cause::Write)?;
        Ok(bytes.chunks_exact(number.size()).map(|bytes| number.decode(bytes)).collect())
    }

    /// Fills `rows` with the values from particle `first` on, with their components side by side.
    pub(crate) fn copy_rows(&self, first: usize, rows: &mut [u8]) -> io::Result<()> {
        match self.spec.element().size() {
            8 => self.interleave::<8>(first, rows.as_chunks_mut().0),
            4 => self.interleave::<4>(first, rows.as_chunks_mut().0),
            _ => self.interleave::<1>(first, rows.as_chunks_mut().0),
        }
    }

    fn interleave<const SIZE: usize>(
        &self,
        first: usize,
        rows: &mut [[u8; SIZE]],
    ) -> io::Result<()> {
        let wanted = first..first + rows.len() / self.components.len();
        let read = self.components.iter().map(|component| component.read(wanted.clone()));
        let arrays = read.collect::<io::Result<Vec<_>>>()?;
        let from = |component: usize| arrays[component].as_chunks::<SIZE>().0;
        match self.components.len() {
            1 => rows.copy_from_slice(&from(0)[..rows.len()]),
            3 => {
                let vectors = from(0).iter().zip(from(1)).zip(from(2));
                rows.as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(vectors)
                    .for_each(|(row, ((x, y), z))| *row = [*x, *y, *z]);
            }
            width => (0..width).for_each(|at| {
                rows.iter_mut()
                    .skip(at)
                    .step_by(width)
                    .zip(from(at))
                    .for_each(|(to, from)| *to = *from);
            }),
        }
        Ok(())
    }

    /// The shape of `rows` of it: a list for a plain scalar, and otherwise a table.
    pub(crate) fn shape(&self, rows: usize) -> Vec<usize> {
        if self.spec.labels().is_empty() { vec![rows] } else { vec![rows, self.spec.width()] }
    }
}

#[derive(Debug)]
pub(crate) struct Table<'a> {
    pub(crate) identity: Identity,
    /// The rows in the file.
    pub(crate) count: usize,
    /// Those of them that this rank writes. The first of these is row 0 of the fields.
    pub(crate) own: Range<usize>,
    /// The id, the position, the velocity, and then the store's columns.
    pub(crate) fields: Vec<Field<'a>>,
}

impl<'a> Table<'a> {
    /// The tables of one snapshot, which must be fit to write in any format.
    pub(crate) fn all<R: Real>(header: &Header, stores: &[&'a Particles<R>]) -> Result<Vec<Self>> {
        header.check()?;
        let mut seen = BTreeSet::new();
        let mut names = stores.iter().map(|store| store.species().name());
        if let Some(name) = names.find(|name| !seen.insert(*name)) {
            return Err(Cause::Invalid(format!("two species are named `{name}`; rename one")));
        }
        Ok(stores.iter().map(|store| Self::of(store)).collect())
    }

    fn of<R: Real>(store: &'a Particles<R>) -> Self {
        let basic = [
            (ID, vec![bytemuck::cast_slice(store.ids())]),
            (POSITION, store.positions().map(bytemuck::cast_slice).to_vec()),
            (VELOCITY, store.velocities().map(bytemuck::cast_slice).to_vec()),
        ];
        let basic = basic.into_iter().filter_map(|(name, components)| {
            Some(Field::new(basic_spec(name, R::TYPE)?, components))
        });
        let columns = (store.columns().iter())
            .map(|column| Field::new(column.spec().clone(), column.bytes()));
        let species = store.species();
        let identity = Identity {
            name: species.name().to_owned(),
            mass: species.mass(),
            charge: species.charge(),
            weight: species.weight(),
            next_id: store.next_id(),
        };
        Self {
            identity,
            count: store.len(),
            own: 0..store.len(),
            fields: basic.chain(columns).collect(),
        }
    }

    pub(crate) fn field(&self, name: &str) -> Option<&Field<'a>> {
        self.fields.iter().find(|field| field.spec.name() == name)
    }

    pub(crate) fn position(&self) -> &Field<'a> {
        &self.fields[1]
    }
}

/// JSON for metadata, all of whose types are plain data.
pub(crate) fn to_json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("plain data with text keys always serialise")
}

pub(crate) fn from_json<T: for<'de> Deserialize<'de>>(what: &str, text: &[u8]) -> Result<T> {
    serde_json::from_slice(text).map_err(|error| Cause::Damaged(format!("{what}: {error}")))
}

/// `wanted`, cut to `longest` bytes, or if that is `taken` the same with a number at its end.
pub(crate) fn free_name(wanted: &str, longest: usize, taken: impl Fn(&str) -> bool) -> String {
    let mut suffix = String::new();
    for number in 2.. {
        let stem = &wanted[..wanted.floor_char_boundary(longest - suffix.len())];
        let name = format!("{}{suffix}", stem.trim_end());
        if !name.is_empty() && !taken(&name) {
            return name;
        }
        suffix = format!("_{number}");
    }
    unreachable!("there are more numbers than names")
}
