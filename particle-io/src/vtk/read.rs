//! Reads the points and point data of a `.vtp` file, in any of VTK's encodings but LZ4 and LZMA.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use particle_core::ColumnSpec;
use quick_xml::XmlVersion;
use quick_xml::events::{BytesStart, Event};

use super::encoding::{Base64, PLAIN_HEADER, Packing};
use super::{HEADER_ATTRIBUTE, Listed, SPECIES_ATTRIBUTE, parse_type};
use crate::ReadOptions;
use crate::catalog::{Catalog, Contents, Decoder, numbered};
use crate::error::{Cause, Result};
use crate::format::{first_bytes, is_vtk};
use crate::names::{customary, meaning};
use crate::numbers::{Kind, Number, Target, Value};
use crate::table::{Identity, POSITION, from_json};

/// An XML element, with the arrays that lie anywhere inside it if it is a piece.
#[derive(Debug, Default)]
struct Element {
    attributes: BTreeMap<String, String>,
    parent: String,
    text: String,
    arrays: Vec<Element>,
}

impl Element {
    fn new(tag: &BytesStart<'_>, parent: Option<&String>) -> Result<Self> {
        let mut element = Self { parent: parent.cloned().unwrap_or_default(), ..Self::default() };
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(Cause::damaged)?;
            let value =
                attribute.normalized_value(XmlVersion::Implicit1_0).map_err(Cause::damaged)?;
            element.attributes.insert(attribute.key.into_inner().to_owned(), value.into_owned());
        }
        Ok(element)
    }

    fn get(&self, name: &str) -> &str {
        self.attributes.get(name).map_or("", String::as_str)
    }

    fn count(&self, name: &str, default: usize) -> Result<usize> {
        match self.get(name).trim() {
            "" => Ok(default),
            text => text.parse().map_err(|_| Cause::Damaged(format!("{name} is `{text}`"))),
        }
    }
}

/// What the arrays of a file share.
#[derive(Debug)]
struct Document {
    path: PathBuf,
    big_endian: bool,
    packing: Packing,
    /// Where the appended data start, and whether they are in base64.
    appended: Option<(u64, bool)>,
    /// Whether we wrote it.
    is_own: bool,
}

impl Document {
    fn decode(&self, array: &Element, stored: Number, target: &mut Target<'_>) -> Result {
        let bytes = (target.rows() * target.components.len() * stored.size()) as u64;
        let input: Box<dyn BufRead> = match (array.get("format"), self.appended) {
            _ if bytes == 0 => return Ok(()),
            ("ascii", _) => return decode_text(&array.text, stored, target),
            ("binary", _) => Box::new(Base64::new(array.text.as_bytes())),
            ("appended", Some((start, base64))) => {
                let offset = start.saturating_add(array.count("offset", 0)? as u64);
                let file = self.open_at(offset)?;
                if base64 && self.is_own && !self.packing.compressed && target.skipped != [0; 2] {
                    self.packing.open(Box::new(Base64::new(file)), bytes)?;
                    return self.decode_wanted(offset, stored, target);
                }
                if base64 { Box::new(Base64::new(file)) } else { Box::new(file) }
            }
            (format, _) => {
                return Err(Cause::Damaged(format!("there are no data in format `{format}`")));
            }
        };
        target.fill_from(stored, &mut self.packing.open(input, bytes)?)
    }

    /// Goes straight to the rows that are wanted. Our base64 has no white space, and no padding
    /// but at its end.
    fn decode_wanted(&self, offset: u64, stored: Number, target: &mut Target<'_>) -> Result {
        let before = PLAIN_HEADER + target.skipped[0] * target.components.len() * stored.size();
        let mut input = Base64::new(self.open_at(offset.saturating_add(before as u64 / 3 * 4))?);
        input.read_exact(&mut [0; 2][..before % 3]).map_err(Cause::reading)?;
        target.wanted().fill_from(stored, &mut input)
    }

    fn open_at(&self, offset: u64) -> Result<BufReader<File>> {
        let mut file = BufReader::new(File::open(&self.path).map_err(Cause::Read)?);
        file.seek(SeekFrom::Start(offset)).map_err(Cause::damaged)?;
        Ok(file)
    }
}

fn decode_text(text: &str, stored: Number, target: &mut Target<'_>) -> Result {
    let mut words = text.split_ascii_whitespace();
    let stored = Number::from(stored.element());
    target.fill(stored, &mut |_, buffer| {
        buffer.chunks_exact_mut(stored.size()).try_for_each(|bytes| {
            let word = words.next().ok_or_else(|| Cause::damaged("it has too few values"))?;
            let value = match stored.kind() {
                Kind::Float => word.parse().ok().map(Value::Float),
                _ => word.parse().ok().map(Value::Whole),
            };
            stored.encode(
                value.ok_or_else(|| Cause::Damaged(format!("`{word:.40}` is no number")))?,
                bytes,
            )
        })
    })?;
    words.next().map_or(Ok(()), |_| Err(Cause::damaged("it has too many values")))
}

/// The document, and its elements: the data set with its field data, and then each piece.
fn parse(path: &Path, options: &ReadOptions) -> Result<(Document, Vec<Element>)> {
    let mut file = File::open(path).map_err(Cause::Read)?;
    let length = file.metadata().map_err(Cause::Read)?.len();
    let mut end = Vec::new();
    file.seek(SeekFrom::Start(length.saturating_sub(256))).map_err(Cause::Read)?;
    file.read_to_end(&mut end).and_then(|_| file.rewind()).map_err(Cause::Read)?;
    if !end.windows(10).any(|window| window == b"</VTKFile>") {
        return Err(Cause::damaged("it ends before </VTKFile>"));
    }

    let mut xml = quick_xml::Reader::from_reader(BufReader::new(file).take(options.limit));
    xml.config_mut().expand_empty_elements = true;
    let mut root = Element::default();
    let mut parts = Vec::<Element>::new();
    let mut open = Vec::<String>::new();
    let mut buffer = Vec::new();
    let mut appended = None;
    while appended.is_none() {
        buffer.clear();
        let event = xml.read_event_into(&mut buffer);
        if xml.get_ref().limit() == 0 {
            options.admit(length)?;
        }
        match event.map_err(Cause::damaged)? {
            Event::Start(tag) => {
                let name = tag.name().into_inner();
                let element = Element::new(&tag, open.last())?;
                match (name, parts.last_mut()) {
                    ("VTKFile", _) => root = element,
                    ("PolyData" | "Piece", _) => parts.push(element),
                    ("DataArray" | "Array", Some(part)) => part.arrays.push(element),
                    ("AppendedData", _) => {
                        let skipped = xml.get_mut().skip_until(b'_').map_err(Cause::Read)?;
                        let start = xml.buffer_position() + skipped as u64;
                        appended = Some((start, element.get("encoding") != "raw"));
                    }
                    _ => {}
                }
                open.push(name.to_owned());
            }
            Event::Text(text) if open.last().is_some_and(|name| name == "DataArray") => {
                let array = parts.last_mut().and_then(|part| part.arrays.last_mut());
                array.into_iter().for_each(|array| array.text += &text.xml10_content());
            }
            Event::End(_) => drop(open.pop()),
            Event::Eof => break,
            _ => {}
        }
    }

    if root.get("type") != "PolyData" || parts.is_empty() {
        return Err(Cause::Foreign(format!("holds VTK's {}, not PolyData", root.get("type"))));
    }
    let compressor = root.get("compressor");
    if !["", "vtkZLibDataCompressor"].contains(&compressor) {
        return Err(Cause::Unsupported(format!("uses {compressor}; save it with ZLib or none")));
    }
    let big_endian = root.get("byte_order") == "BigEndian";
    let size =
        parse_type(root.attributes.get("header_type").map_or("UInt32", |name| name), big_endian);
    let size = size.ok_or_else(|| Cause::damaged("its header_type is unknown"))?;
    let packing = Packing { size, compressed: !compressor.is_empty() };
    let is_own = parts[0].attributes.contains_key(HEADER_ATTRIBUTE);
    Ok((Document { path: path.to_owned(), big_endian, packing, appended, is_own }, parts))
}

pub(crate) fn list(path: &Path, options: &ReadOptions) -> Result<Catalog> {
    if !is_vtk(&first_bytes(path)?) {
        return Err(Cause::Foreign("is not a VTK XML file".to_owned()));
    }
    let (document, mut pieces) = parse(path, options)?;
    let document = Arc::new(document);
    let data_set = pieces.remove(0);
    let mut catalog = Catalog::default();
    if let Some(text) = data_set.attributes.get(HEADER_ATTRIBUTE) {
        catalog.header = from_json(HEADER_ATTRIBUTE, text.as_bytes())?;
    }
    for array in &data_set.arrays {
        match (array.get("Name"), parse_type(array.get("type"), document.big_endian)) {
            ("TimeValue", Some(stored)) => {
                let mut time = [0.0];
                document.decode(array, stored, &mut Target::of(&mut time))?;
                catalog.header = catalog.header.clone().at(catalog.header.step(), time[0]);
            }
            ("species_names", _) => {}
            (name, _) => catalog.notes.push(format!("passed over the field data `{name}`")),
        }
    }
    for piece in pieces {
        let contents = list_piece(piece, &document, &mut catalog)?;
        catalog.species.push(contents);
    }
    Ok(catalog)
}

fn list_piece(piece: Element, document: &Arc<Document>, catalog: &mut Catalog) -> Result<Contents> {
    let listed = piece.attributes.get(SPECIES_ATTRIBUTE);
    let listed =
        listed.map(|text| from_json::<Listed>(SPECIES_ATTRIBUTE, text.as_bytes())).transpose()?;
    let mut identity =
        listed.as_ref().map_or(Identity::named("particles"), |own| own.identity.clone());
    identity.name = catalog.claim_name(&identity.name);
    let mut contents = Contents::new(&identity, piece.count("NumberOfPoints", 0)?)?;
    for cells in ["Lines", "Strips", "Polys"] {
        if piece.count(&format!("NumberOf{cells}"), 0)? > 0 {
            catalog.notes.push(format!("passed over the {cells}, and kept their points"));
        }
    }
    let mut own = Vec::new();
    let names: Vec<&str> = (piece.arrays.iter())
        .map(|array| if array.parent == "Points" { POSITION } else { array.get("Name") })
        .collect();
    let names = match listed {
        Some(_) => names.into_iter().map(str::to_owned).collect(),
        None => customary(&names),
    };
    for (array, name) in piece.arrays.into_iter().zip(names) {
        let repeats_points = meaning(&name).is_some_and(|(column, _)| column == POSITION);
        let stored =
            match (array.parent.as_str(), parse_type(array.get("type"), document.big_endian)) {
                ("Points", Some(stored)) => stored,
                ("PointData", Some(stored)) if listed.is_some() || !repeats_points => stored,
                (parent @ ("Points" | "PointData" | "CellData"), _) => {
                    catalog.notes.push(format!("passed over `{name}` in the {parent}"));
                    continue;
                }
                _ => continue,
            };
        let mut labels = numbered(&name, array.count("NumberOfComponents", 1)?)?;
        for (at, label) in labels.iter_mut().enumerate() {
            array
                .attributes
                .get(&format!("ComponentName{at}"))
                .inspect(|given| label.clone_from(given));
        }
        let document = Arc::clone(document);
        let decode: Decoder = Box::new(move |target| document.decode(&array, stored, target));
        match listed {
            Some(_) => own.push((name, decode)),
            None => contents.add_foreign(
                ColumnSpec::of_type(name, stored.element()).with_labels(labels),
                decode,
            )?,
        }
    }
    for (name, spec) in listed.into_iter().flat_map(|listed| listed.columns) {
        let found = own.iter().position(|(other, _)| *other == name);
        let found =
            found.ok_or_else(|| Cause::Damaged(format!("the array `{name}` is missing")))?;
        contents.add(spec.clone(), 0..spec.width(), own.swap_remove(found).1)?;
    }
    if contents.count() > 0 && contents.column(POSITION).is_none() {
        return Err(Cause::damaged("a piece has no Points"));
    }
    Ok(contents)
}
