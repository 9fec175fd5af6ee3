//! Reads particles from a file of any format.

use std::path::{Path, PathBuf};

use particle_core::ranks::Ranks;
use particle_core::{ColumnSpec, ElementType, MASS_COLUMN, Particles, Real, WEIGHT_COLUMN};

use crate::catalog::{Catalog, Contents, Source};
use crate::error::{Cause, Result, on_file};
use crate::numbers::Target;
use crate::renumber::renumber_if_needed;
use crate::table::{ID, POSITION, VELOCITY};
use crate::{
    Error, Format, Header, Meshes, ReadOptions, athena, checkpoint, csv, mesh_source, system, vtk,
    vtk_grid,
};

/// An open particle file. Opening lists and checks what it holds; reading decodes the arrays
/// straight into a store.
#[derive(Debug)]
pub struct Reader {
    path: PathBuf,
    format: Format,
    catalog: Catalog,
    options: ReadOptions,
    /// The bytes of all the species as stores of `f32`, and of `f64`.
    bytes: [u64; 2],
}

impl Reader {
    /// Opens a file, whose format is [detected](Format::detect).
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        let path = path.as_ref();
        let format = Format::detect(path)?;
        on_file(path, || Self::new(path, format, list(format, path, options)?, options))
    }

    pub(crate) fn new(
        path: &Path,
        format: Format,
        catalog: Catalog,
        options: &ReadOptions,
    ) -> Result<Self> {
        catalog.header.check()?;
        let format = catalog.format.unwrap_or(format);
        let bytes = [ElementType::F32, ElementType::F64].map(|real| decoded_bytes(&catalog, real));
        let mut reader =
            Self { path: path.to_owned(), format, catalog, options: options.clone(), bytes };
        options.admit(reader.decoded_bytes(reader.precision()))?;
        let catalog = &mut reader.catalog;
        renumber_if_needed(catalog, format)?;
        catalog.notes.extend(catalog.species.iter().filter_map(Contents::gaps));
        Ok(reader)
    }

    /// The format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The time, box and units.
    pub fn header(&self) -> &Header {
        &self.catalog.header
    }

    /// The species in the file.
    pub fn contents(&self) -> &[Contents] {
        &self.catalog.species
    }

    /// What the reader passes over or has to assume, in words for the user.
    pub fn notes(&self) -> &[String] {
        &self.catalog.notes
    }

    /// The precision that reads the file without loss: `F32` or `F64`.
    pub fn precision(&self) -> ElementType {
        let columns = || self.contents().iter().flat_map(Contents::columns);
        let mut reals = columns().filter(|spec| is_real(spec.name())).peekable();
        let single = reals.peek().is_some() && reals.all(|spec| spec.element() == ElementType::F32);
        if single { ElementType::F32 } else { ElementType::F64 }
    }

    /// Reads the values on grids, in the units of the [`header`](Self::header). There is one entry
    /// for each grid, and none for a file of particles alone.
    pub fn meshes(&self) -> Result<Vec<Meshes>, Error> {
        on_file(&self.path, || mesh_source::decode(&self.catalog.meshes, &self.options))
    }

    /// Reads every species. Position, velocity, mass and weight become `R`, and other columns keep
    /// their types. Ids are taken as they are: see [`Particles::check_ids`].
    pub fn read<R: Real>(&self) -> Result<Vec<Particles<R>>, Error> {
        self.contents()
            .iter()
            .map(|contents| self.read_share(contents, &Ranks::default()))
            .collect()
    }

    /// As [`read`](Self::read), for this rank's even share of one of the
    /// [`contents`](Self::contents). All `ranks` must make the call. Each reads only its own rows,
    /// unless the file is a compressed `.npz` or `.vtp`, another program's `.vtp`, a table or a `.lis`.
    pub fn read_share<R: Real>(
        &self,
        contents: &Contents,
        ranks: &Ranks,
    ) -> Result<Particles<R>, Error> {
        on_file(&self.path, || {
            self.options.admit(self.decoded_bytes(R::TYPE))?;
            let mut store = Particles::new(contents.species().clone());
            for spec in contents.columns() {
                match spec.name() {
                    ID | POSITION | VELOCITY => {}
                    name if is_real(name) => store.add_column(retyped(spec, R::TYPE))?,
                    _ => store.add_column(spec.clone())?,
                }
            }
            decode(contents, store, ranks)
        })
    }

    /// Reads one of the [`contents`](Self::contents) into a new store with the species and
    /// columns of `model`, converting types. Columns that the file lacks are zero, and columns
    /// that `model` lacks are left out.
    pub fn read_like<R: Real>(
        &self,
        contents: &Contents,
        model: &Particles<R>,
    ) -> Result<Particles<R>, Error> {
        self.read_share_like(contents, model, &Ranks::default())
    }

    /// [`read_like`](Self::read_like) for this rank's even share.
    pub fn read_share_like<R: Real>(
        &self,
        contents: &Contents,
        model: &Particles<R>,
        ranks: &Ranks,
    ) -> Result<Particles<R>, Error> {
        on_file(&self.path, || {
            self.options.admit(self.decoded_bytes(R::TYPE))?;
            let mut store = Particles::new(model.species().clone());
            for column in model.columns() {
                store.add_column(column.spec().clone())?;
            }
            decode(contents, store, ranks)
        })
    }

    pub(crate) fn has_meshes(&self) -> bool {
        !self.catalog.meshes.is_empty()
    }

    fn decoded_bytes(&self, real: ElementType) -> u64 {
        self.bytes[usize::from(real != ElementType::F32)]
    }
}

/// The bytes of all the species, as stores of the precision `real`.
fn decoded_bytes(catalog: &Catalog, real: ElementType) -> u64 {
    let of_species = |contents: &Contents| {
        let size = |spec: &ColumnSpec| match spec.name() {
            ID | POSITION | VELOCITY => 0,
            name if is_real(name) => real.size(),
            _ => spec.width() * spec.element().size(),
        };
        let each = 8 + 6 * real.size() + contents.columns().iter().map(size).sum::<usize>();
        (contents.count() as u64).saturating_mul(each as u64)
    };
    catalog.species.iter().map(of_species).fold(0, u64::saturating_add)
}

/// Whether a store holds this quantity in its own precision.
fn is_real(name: &str) -> bool {
    [POSITION, VELOCITY, MASS_COLUMN, WEIGHT_COLUMN].contains(&name)
}

fn retyped(spec: &ColumnSpec, element: ElementType) -> ColumnSpec {
    let bare = ColumnSpec::of_type(spec.name(), element);
    bare.with_labels(spec.labels()).with_dimensions(spec.dimensions())
}

/// Fills an empty store.
fn decode<R: Real>(
    contents: &Contents,
    mut store: Particles<R>,
    ranks: &Ranks,
) -> Result<Particles<R>> {
    let rows = ranks.share(contents.count());
    let skipped = [rows.start, contents.count() - rows.end];
    let spec = |source: &Source| &contents.columns()[source.column];
    let run = |source: &Source, element: ElementType, mut components: Vec<&mut [u8]>| {
        let mut components: Vec<_> = components.drain(source.components.clone()).collect();
        components.iter_mut().for_each(|bytes| system::prefer_huge_pages(bytes));
        let place = || format!("`{}` of `{}`", spec(source).name(), contents.species().name());
        let ranks = ranks.clone();
        (source.decode)(&mut Target { number: element.into(), components, skipped, ranks }).map_err(
            |cause| match cause {
                Cause::Damaged(problem) => Cause::Damaged(format!("{}: {problem}", place())),
                Cause::Invalid(problem) => Cause::Invalid(format!("{}: {problem}", place())),
                other => other,
            },
        )
    };
    match contents.sources.iter().find(|source| spec(source).name() == ID) {
        Some(source) => store.insert_with_ids(rows.len(), |ids| {
            run(source, ElementType::U64, vec![bytemuck::cast_slice_mut(ids)])
        }),
        None => store
            .skip_ids_to(rows.start as u64)
            .and_then(|()| store.insert_zeroed(rows.len()))
            .map_err(Cause::from),
    }
    .map_err(|cause| match cause {
        Cause::Store(particle_core::Error::IdOverflow) => Cause::Invalid(format!(
            "`{}` has an id that is negative, or 2^63 or more",
            contents.species().name()
        )),
        other => other,
    })?;
    let mut next_id = [store.next_id().max(contents.next_id)];
    ranks.reduce(&mut next_id, u64::max)?;
    store.skip_ids_to(next_id[0])?;
    for source in &contents.sources {
        match spec(source).name() {
            name @ (POSITION | VELOCITY) => {
                let (position, velocity) = store.view_mut().into_arrays();
                let arrays = if name == POSITION { position } else { velocity };
                run(source, R::TYPE, arrays.map(bytemuck::cast_slice_mut).into())?;
            }
            name => {
                let Ok(column) = store.column_mut(name) else { continue };
                same_components(spec(source), column.spec())?;
                run(source, column.spec().element(), column.bytes_mut().collect())?;
            }
        }
    }
    Ok(store)
}

/// Components go by position, so their number must agree, and so must their names if the file has
/// any.
fn same_components(found: &ColumnSpec, wanted: &ColumnSpec) -> Result {
    let agree = |(at, (found, wanted)): (usize, (&String, &String))| {
        found.eq_ignore_ascii_case(wanted) || *found == at.to_string()
    };
    let mut pairs = found.labels().iter().zip(wanted.labels()).enumerate();
    if found.width() == wanted.width() && pairs.all(agree) {
        return Ok(());
    }
    Err(Cause::Invalid(format!(
        "`{}` has the components {:?} where {:?} are needed",
        found.name(),
        found.labels(),
        wanted.labels()
    )))
}

/// What a file of this format holds.
fn list(format: Format, path: &Path, options: &ReadOptions) -> Result<Catalog> {
    let one_frame = || match options.frame {
        Some(1..) => Err(Cause::Invalid("holds only one frame, number 0".to_owned())),
        _ => Ok(()),
    };
    if !format.needs_hdf5() {
        one_frame()?;
    }
    match format {
        Format::VtkGrid => vtk_grid::list(path, options),
        Format::Athena => athena::list(path, options),
        Format::Npz => checkpoint::list(path, options),
        Format::Vtk => vtk::list(path, options),
        Format::Csv => csv::list(path, options),
        #[cfg(feature = "hdf5")]
        Format::Cgns => crate::cgns::list(path, options),
        #[cfg(feature = "hdf5")]
        Format::Swift | Format::Gadget | Format::OpenPmd => {
            let (file, input) = crate::hdf::open(path, options)?;
            if crate::openpmd::is_openpmd(&file) {
                return crate::openpmd::list(&file, input);
            }
            one_frame()?;
            crate::swift::list(path, &file, &input)
        }
        #[cfg(not(feature = "hdf5"))]
        Format::Cgns | Format::Swift | Format::Gadget | Format::OpenPmd => Err(Cause::NoHdf5),
    }
}
