//! What openPMD, CGNS and SWIFT files need of the HDF5 library.

mod direct;
mod layout;
mod raw;

use std::io;
use std::path::Path;
use std::sync::Arc;

pub(crate) use direct::Scattered;
use direct::Stretch;
use hdf5::dataset::{AllocTime, FillTime};
use hdf5::plist::file_create::LinkCreationOrder;
use hdf5::types::{FloatSize, IntSize, TypeDescriptor, VarLenAscii, VarLenUnicode};
use hdf5::{Container, Dataset, Datatype, File, Group, H5Type, Location};
pub(crate) use layout::create_shared;
use particle_core::ElementType;
pub(crate) use raw::{read_rows, write_rows};

use crate::ReadOptions;
use crate::atomic::Draft;
use crate::catalog::Decoder;
use crate::error::{Cause, Result};
use crate::numbers::{Kind, Number};

/// Attributes and lists of names are small, whatever a damaged file claims.
const MOST_METADATA: usize = 1 << 20;
/// Smaller arrays gain nothing from compression.
const LEAST_COMPRESSED: usize = 4096;
const CHUNK_BYTES: usize = 1 << 17;

/// Says which way the library failed.
pub(crate) trait Failure<T> {
    fn reading(self) -> Result<T>;
    fn writing(self) -> Result<T>;
}

impl<T> Failure<T> for hdf5::Result<T> {
    fn reading(self) -> Result<T> {
        self.map_err(Cause::damaged)
    }

    fn writing(self) -> Result<T> {
        self.map_err(|error| {
            // The system's own error, such as a full disk, is buried in a paragraph of detail.
            let text = error.to_string();
            let code =
                text.split("errno = ").nth(1).and_then(|rest| rest.split(',').next()?.parse().ok());
            Cause::Write(code.map_or_else(|| io::Error::other(text), io::Error::from_raw_os_error))
        })
    }
}

/// What reading the arrays of an open file takes.
#[derive(Debug)]
pub(crate) struct Input<'a> {
    pub(crate) options: &'a ReadOptions,
    plain: Arc<std::fs::File>,
}

pub(crate) fn open<'a>(path: &Path, options: &'a ReadOptions) -> Result<(File, Input<'a>)> {
    let start = crate::format::first_bytes(path)?;
    // A file that is only read needs no lock, which many cluster file systems refuse.
    let opened = File::with_options().with_fapl(|access| access.file_locking(false)).open(path);
    if opened.is_err() && !start.starts_with(crate::format::HDF5_SIGNATURE) {
        let adf = start.windows(12).any(|window| window == b"ADF Database");
        let cure = if adf { "; convert this older kind of CGNS file with adf2hdf" } else { "" };
        return Err(Cause::Foreign(format!("is not an HDF5 file{cure}")));
    }
    let plain = Arc::new(std::fs::File::open(path).map_err(Cause::Read)?);
    Ok((opened.reading()?, Input { options, plain }))
}

/// An HDF5 file that replaces its destination once it is complete.
#[derive(Debug)]
pub(crate) struct NewFile {
    pub(crate) file: File,
    plain: Arc<std::fs::File>,
    draft: Draft,
}

impl NewFile {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let (draft, plain) = Draft::create(path).map_err(Cause::Write)?;
        // From the format of HDF5 1.10 on, every piece of metadata has a checksum. The cache holds
        // a chunk for each cell that a SWIFT snapshot fills at once.
        let file = File::with_options()
            .with_fapl(|access| {
                access.libver_v110().file_locking(false).chunk_cache(10_007, 160 * CHUNK_BYTES, 1.0)
            })
            .with_fcpl(|create| {
                create.link_creation_order(LinkCreationOrder::Indexed).obj_track_times(false)
            })
            .create(draft.path());
        Ok(Self { file: file.writing()?, plain: Arc::new(plain), draft })
    }

    pub(crate) fn publish(self) -> Result {
        self.close()?.0.publish().map_err(Cause::Write)
    }

    /// Ends the library's part in the file.
    fn close(self) -> Result<(Draft, Arc<std::fs::File>)> {
        self.file.flush().and_then(|()| self.file.close()).writing()?;
        Ok((self.draft, self.plain))
    }
}

/// A group that keeps its members in the order in which they are made.
pub(crate) fn create_group(parent: &Group, name: &str) -> hdf5::Result<Group> {
    let builder = parent.create_group_builder().obj_track_times(false);
    builder.with_gcpl(|create| create.link_creation_order(LinkCreationOrder::Indexed)).create(name)
}

/// The members of a group, in the order in which they were made if the file records it.
pub(crate) fn members(group: &Group) -> Result<Vec<(String, hdf5::LinkType)>> {
    let mut links =
        group.links(hdf5::IndexType::Name, hdf5::IterationOrder::Increasing).reading()?;
    links.sort_by_key(|(_, link)| link.creation_order);
    Ok(links.into_iter().map(|(name, link)| (name, link.link_type)).collect())
}

fn datatype(number: Number) -> hdf5::Result<Datatype> {
    let whole = IntSize::from_int(number.size()).unwrap_or(IntSize::U8);
    Datatype::from_descriptor(&match number.kind() {
        Kind::Float => {
            TypeDescriptor::Float(FloatSize::from_int(number.size()).unwrap_or(FloatSize::U8))
        }
        Kind::Signed => TypeDescriptor::Integer(whole),
        Kind::Unsigned => TypeDescriptor::Unsigned(whole),
    })
}

pub(crate) fn create_dataset(
    parent: &Group,
    name: &str,
    number: Number,
    shape: &[usize],
    compress: bool,
) -> hdf5::Result<Dataset> {
    let mut builder = parent
        .new_dataset_builder()
        .obj_track_times(false)
        .empty_as(datatype(number)?)
        .shape(shape);
    let bytes = shape.iter().product::<usize>() * number.size();
    if compress && bytes >= LEAST_COMPRESSED {
        let mut chunk = shape.to_vec();
        chunk[0] = CHUNK_BYTES.div_ceil(bytes / shape[0]).min(shape[0]);
        builder = builder.chunk(chunk).shuffle().deflate(1);
    } else if bytes > 0 {
        builder = builder.alloc_time(Some(AllocTime::Early)).fill_time(FillTime::Never);
    }
    builder.create(name)
}

/// Writes a small array into its dataset's own header, and returns whether it is small enough.
///
/// Such a dataset needs no flush of its own, which takes as long as the library's cache is full.
pub(crate) fn write_if_small(
    parent: &Group,
    name: &str,
    [stored, given]: [Number; 2],
    shape: &[usize],
    bytes: impl FnOnce() -> Result<Vec<u8>>,
) -> Result<bool> {
    if !(1..LEAST_COMPRESSED as u64).contains(&bytes_of(shape, stored)) {
        return Ok(false);
    }
    let builder = parent.new_dataset_builder().obj_track_times(false);
    let builder = builder.empty_as(datatype(stored).writing()?).shape(shape);
    let dataset = builder.layout(hdf5::dataset::Layout::Compact).create(name).writing()?;
    write_rows(&dataset, 0, given, &bytes()?).writing().map(|()| true)
}

/// An array of numbers in a file that is being read.
#[derive(Clone, Debug)]
pub(crate) struct Array {
    dataset: Dataset,
    stretch: Option<Stretch>,
    pub(crate) number: Number,
    pub(crate) shape: Vec<usize>,
}

impl Array {
    /// Checks that a dataset is safe to read. `None` if it holds something other than numbers.
    pub(crate) fn new(dataset: Dataset, input: &Input<'_>) -> Result<Option<Self>> {
        let Some(number) = raw::number_type(&dataset.dtype().reading()?) else { return Ok(None) };
        let shape = dataset.get_shape().reading()?;
        let storage = dataset.dcpl().reading()?;
        // The library would fill in zeros for a missing file, and open whatever file is named.
        if dataset.layout() == hdf5::dataset::Layout::Virtual || !storage.external().is_empty() {
            let name = dataset.name();
            return Err(Cause::Unsupported(format!(
                "keeps `{name}` in other files; read those instead"
            )));
        }
        // The library decodes a whole chunk at a time, however little of it is in use.
        input.options.admit(bytes_of(&dataset.chunk().unwrap_or_default(), number))?;
        Ok(Some(Self {
            stretch: Stretch::of(&dataset, number, &input.plain),
            dataset,
            number,
            shape,
        }))
    }

    pub(crate) fn bytes(&self) -> u64 {
        bytes_of(&self.shape, self.number)
    }

    /// Every value, in the order of the file.
    pub(crate) fn load(&self) -> Result<Vec<u8>> {
        let mut bytes =
            crate::numbers::zeroed(usize::try_from(self.bytes()).unwrap_or(usize::MAX))?;
        read_rows(&self.dataset, 0, self.number, &mut bytes).reading()?;
        Ok(bytes)
    }

    /// Fills `values` with whole rows from `first`, converted by the library.
    pub(crate) fn read_as_f64(&self, first: usize, values: &mut [f64]) -> Result {
        let bytes = bytemuck::cast_slice_mut(values);
        read_rows(&self.dataset, first, ElementType::F64.into(), bytes).reading()
    }

    /// The type to decode the array as, for a column of `element`: a `u64` that had to be stored
    /// signed is taken bit for bit.
    pub(crate) fn meant_as(&self, element: ElementType) -> Number {
        let signed = element == ElementType::U64 && self.number == ElementType::I64.into();
        if signed { element.into() } else { self.number }
    }

    /// Decodes the array as rows of the given type, which may differ from the file's in its sign.
    pub(crate) fn decoder(self, meant: Number) -> Decoder {
        Box::new(move |target| {
            let row_bytes = meant.size() * target.components.len();
            match &self.stretch {
                Some(stretch) => target.fill_in_parallel(meant, &|first, rows| {
                    stretch.read(first * row_bytes, rows).map_err(Cause::reading)
                }),
                None => target.fill_wanted(meant, &mut |first, rows| {
                    read_rows(&self.dataset, first, self.number, rows).reading()
                }),
            }
        })
    }
}

fn bytes_of(shape: &[usize], number: Number) -> u64 {
    shape.iter().fold(number.size() as u64, |bytes, &length| bytes.saturating_mul(length as u64))
}

/// Sets an attribute to a list of numbers.
pub(crate) fn set_numbers<T: H5Type + bytemuck::Pod>(
    on: &Location,
    name: &str,
    values: &[T],
) -> hdf5::Result<()> {
    raw::write_all(
        &*on.new_attr::<T>().shape(values.len()).create(name)?,
        bytemuck::cast_slice(values),
    )
}

/// Sets an attribute to one string, in a field of `size` bytes or as many as it needs.
pub(crate) fn set_text(on: &Location, name: &str, text: &str, size: usize) -> hdf5::Result<()> {
    let mut bytes = text.as_bytes().to_vec();
    bytes.resize(size.max(text.len() + 1), 0);
    raw::write_all(
        &*on.new_attr_builder().empty_as(raw::string_type(bytes.len())?).create(name)?,
        &bytes,
    )
}

/// Sets an attribute to a list of strings of one length.
pub(crate) fn set_texts(on: &Location, name: &str, texts: &[&str]) -> hdf5::Result<()> {
    let size = texts.iter().map(|text| text.len() + 1).fold(1, usize::max);
    let padded = texts.iter().flat_map(|text| text.bytes().chain(std::iter::repeat(0)).take(size));
    let builder = on.new_attr_builder().empty_as(raw::string_type(size)?);
    raw::write_all(&*builder.shape(texts.len()).create(name)?, &padded.collect::<Vec<u8>>())
}

/// Writes a dataset of strings of one length.
pub(crate) fn write_texts(parent: &Group, name: &str, texts: &[String]) -> hdf5::Result<()> {
    let size = texts.iter().map(|text| text.len() + 1).fold(32, usize::max);
    let padded =
        |text: &String| text.bytes().chain(std::iter::repeat(0)).take(size).collect::<Vec<u8>>();
    let builder =
        parent.new_dataset_builder().obj_track_times(false).empty_as(raw::string_type(size)?);
    raw::write_all(
        &*builder.shape(texts.len()).create(name)?,
        &texts.iter().flat_map(padded).collect::<Vec<u8>>(),
    )
}

fn check_small(container: &Container) -> Result {
    let each = container.dtype().reading()?.size();
    match container.get_shape().reading()?.into_iter().fold(each, usize::saturating_mul) {
        ..=MOST_METADATA => Ok(()),
        _ => Err(Cause::damaged("an attribute or a list of names is absurdly long")),
    }
}

/// The numbers of an attribute; none if it is absent.
pub(crate) fn numbers(on: &Location, name: &str) -> Result<Vec<f64>> {
    let Ok(attribute) = on.attr(name) else { return Ok(Vec::new()) };
    check_small(&attribute)?;
    attribute.read_raw().map_err(|_| Cause::Damaged(format!("`{name}` does not hold numbers")))
}

/// The strings of an attribute or dataset, of fixed or variable length.
pub(crate) fn texts(container: &Container) -> Result<Vec<String>> {
    check_small(container)?;
    let lossy = |bytes: &[u8]| {
        String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
            .into_owned()
    };
    match container.dtype().and_then(|stored| stored.to_descriptor()).reading()? {
        TypeDescriptor::FixedAscii(size @ 1..) | TypeDescriptor::FixedUnicode(size @ 1..) => {
            let mut bytes = vec![0; size * container.size()];
            raw::read_all(container, &mut bytes).reading()?;
            Ok(bytes.chunks(size).map(lossy).collect())
        }
        TypeDescriptor::VarLenAscii => Ok(container
            .read_raw::<VarLenAscii>()
            .reading()?
            .iter()
            .map(|text| lossy(text.as_bytes()))
            .collect()),
        TypeDescriptor::VarLenUnicode => Ok(container
            .read_raw::<VarLenUnicode>()
            .reading()?
            .iter()
            .map(|text| lossy(text.as_bytes()))
            .collect()),
        _ => Err(Cause::damaged("a name is not text")),
    }
}

/// The string of an attribute, if there is one.
pub(crate) fn text(on: &Location, name: &str) -> Result<Option<String>> {
    on.attr(name).map_or(Ok(None), |attribute| Ok(texts(&attribute)?.into_iter().next()))
}
