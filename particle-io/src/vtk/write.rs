//! Writes a `.vtp` file with one piece for each species.
//!
//! VTK joins the pieces into one set of points, so each must have the same arrays: a species gets
//! NaN, or 0 for whole numbers, in the columns that only others have.

use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use particle_core::ranks::Ranks;
use particle_core::{ColumnSpec, ElementType};

use super::encoding::{encode, encode_share};
use super::{HEADER_ATTRIBUTE, Listed, SPECIES_ATTRIBUTE, escape, printable, type_name};
use crate::atomic::Draft;
use crate::error::{Cause, Result};
use crate::numbers::BLOCK_BYTES;
use crate::shared_file::SharedFile;
use crate::table::{Field, POSITION, Table, free_name, to_json};
use crate::{Header, WriteOptions, system};

const SPECIES_ARRAY: &str = "species";

#[derive(Clone, Copy, Debug)]
enum Values<'a> {
    Stored(&'a Field<'a>),
    /// The same bits in every value.
    Constant(u64),
    /// Whole numbers that rise by one from this.
    Counting(u64),
}

impl Values<'_> {
    fn fill(self, size: usize, first: usize, rows: &mut [u8]) -> io::Result<()> {
        let (start, step) = match self {
            Self::Stored(field) => return field.copy_rows(first, rows),
            Self::Constant(bits) => (bits, 0),
            Self::Counting(from) => (from + first as u64, 1),
        };
        for (value, at) in rows.chunks_exact_mut(size).zip(0..) {
            value.copy_from_slice(&(start + at * step).to_le_bytes()[..size]);
        }
        Ok(())
    }
}

/// The XML of a file, and the arrays that follow it.
#[derive(Debug, Default)]
struct Plan<'a> {
    xml: String,
    arrays: Vec<Array<'a>>,
}

#[derive(Debug)]
struct Array<'a> {
    /// Where its offset goes in the XML.
    slot: usize,
    spec: ColumnSpec,
    table: &'a Table<'a>,
    values: Values<'a>,
}

impl Array<'_> {
    /// The rows, and the bytes of each.
    fn shape(&self) -> [usize; 2] {
        [self.table.count, self.spec.element().size() * self.spec.width()]
    }

    fn fill(&self, first: usize, rows: &mut [u8]) -> io::Result<()> {
        self.values.fill(self.spec.element().size(), first, rows)
    }

    fn enter_offset(&self, xml: &mut String, offset: u64) {
        let offset = format!("\"{}\"", offset - xml.len() as u64);
        xml.replace_range(self.slot..self.slot + offset.len(), &offset);
    }
}

const ENDING: &[u8] = b"\n  </AppendedData>\n</VTKFile>\n";

/// Room in the XML for any offset, which is known only when the arrays before it are compressed.
const OFFSET_WIDTH: usize = 22;

impl<'a> Plan<'a> {
    fn array(&mut self, name: &str, spec: &ColumnSpec, table: &'a Table<'a>, values: Values<'a>) {
        self.xml += &format!(
            "        <DataArray type=\"{}\" Name=\"{}\" NumberOfComponents=\"{}\"",
            type_name(spec.element().into()),
            escape(name),
            spec.width()
        );
        for (at, label) in spec.labels().iter().enumerate() {
            self.xml += &format!(" ComponentName{at}=\"{}\"", escape(label));
        }
        self.xml += " format=\"appended\" offset=";
        self.arrays.push(Array { slot: self.xml.len(), spec: spec.clone(), table, values });
        self.xml += &format!("{:OFFSET_WIDTH$}/>\n", "");
    }

    fn piece(&mut self, index: usize, table: &'a Table<'a>, shared: &[(String, ColumnSpec)]) {
        let rows = table.count;
        let position = table.position();
        let name_of = |spec: &ColumnSpec| {
            shared
                .iter()
                .find(|(_, other)| other == spec)
                .map_or(POSITION, |(name, _)| name)
                .to_owned()
        };
        let columns = table.fields.iter().map(|field| (name_of(&field.spec), field.spec.clone()));
        let listed = Listed { identity: table.identity.clone(), columns: columns.collect() };
        self.xml += &format!(
            "    <Piece NumberOfPoints=\"{rows}\" NumberOfVerts=\"{rows}\" {SPECIES_ATTRIBUTE}=\"{}\">\n      \
             <PointData Vectors=\"velocity\">\n",
            escape(&to_json(&listed))
        );
        for (name, spec) in shared {
            let absent = Values::Constant(match spec.element() {
                ElementType::F32 => f32::NAN.to_bits().into(),
                ElementType::F64 => f64::NAN.to_bits(),
                _ => 0,
            });
            let field = table.fields.iter().find(|field| field.spec == *spec);
            self.array(name, spec, table, field.map_or(absent, Values::Stored));
        }
        self.array(
            SPECIES_ARRAY,
            &ColumnSpec::new::<i32>(""),
            table,
            Values::Constant(index as u64),
        );
        self.xml += "      </PointData>\n      <Points>\n";
        self.array(POSITION, &position.spec, table, Values::Stored(position));
        self.xml += "      </Points>\n      <Verts>\n";
        let index = if i32::try_from(rows).is_ok() { ElementType::I32 } else { ElementType::I64 };
        let first = table.own.start as u64;
        self.array("connectivity", &ColumnSpec::of_type("", index), table, Values::Counting(first));
        self.array("offsets", &ColumnSpec::of_type("", index), table, Values::Counting(first + 1));
        self.xml += "      </Verts>\n    </Piece>\n";
    }

    fn save(mut self, path: &Path, compress: bool) -> io::Result<()> {
        let (draft, file) = Draft::create(path)?;
        let mut out = BufWriter::with_capacity(BLOCK_BYTES, file);
        out.write_all(self.xml.as_bytes())?;
        for array in &self.arrays {
            array.enter_offset(&mut self.xml, out.stream_position()?);
            encode(&mut out, array.shape(), compress, &|first, rows| array.fill(first, rows))?;
        }
        out.write_all(ENDING)?;
        out.rewind()?;
        out.write_all(self.xml.as_bytes())?;
        out.flush()?;
        draft.publish()
    }

    /// Every rank writes its rows of each array, and the first the XML around them.
    fn save_shared(mut self, path: &Path, ranks: &Ranks) -> Result {
        let file = SharedFile::create(path, ranks)?;
        let mut offset = self.xml.len() as u64;
        for array in &self.arrays {
            array.enter_offset(&mut self.xml, offset);
            let source = |first: usize, rows: &mut [u8]| array.fill(first, rows);
            offset += encode_share(&file, offset, array.shape(), array.table.own.clone(), &source)?;
        }
        if ranks.is_first() {
            system::write_at(file.file(), 0, self.xml.as_bytes()).map_err(Cause::Write)?;
            system::write_at(file.file(), offset, ENDING).map_err(Cause::Write)?;
        }
        file.publish()
    }
}

pub(crate) fn write(
    path: &Path,
    header: &Header,
    tables: &[Table<'_>],
    options: &WriteOptions,
) -> Result<Vec<String>> {
    let mut notes = Vec::new();
    let mut shared: Vec<(String, ColumnSpec)> = Vec::new();
    for Field { spec, .. } in tables.iter().flat_map(|table| &table.fields) {
        if spec.name() != POSITION && shared.iter().all(|(_, other)| other != spec) {
            let taken = |name: &str| {
                [SPECIES_ARRAY, POSITION].contains(&name)
                    || shared.iter().any(|(other, _)| other == name)
            };
            let name = free_name(&printable(spec.name()), 200, taken);
            if name != spec.name() {
                notes.push(format!("a column `{}` appears in VTK as `{name}`", spec.name()));
            }
            shared.push((name, spec.clone()));
        }
    }
    // VTK's text form of strings is the code of each byte, with a zero after each string.
    let names =
        tables.iter().map(|table| printable(&table.identity.name) + "\0").collect::<String>();
    let codes: String = names.bytes().map(|byte| format!("{} ", byte as i8)).collect();
    let compressor = if options.compress { " compressor=\"vtkZLibDataCompressor\"" } else { "" };
    let xml = format!(
        r#"<?xml version="1.0"?>
<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64"{compressor}>
  <PolyData {HEADER_ATTRIBUTE}="{}">
    <FieldData>
      <DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{:?}</DataArray>
      <Array type="String" Name="species_names" NumberOfTuples="{}" format="ascii">{codes}</Array>
    </FieldData>
"#,
        escape(&to_json(header)),
        header.time(),
        tables.len()
    );
    let mut plan = Plan { xml, arrays: Vec::new() };
    tables.iter().enumerate().for_each(|(index, table)| plan.piece(index, table, &shared));
    plan.xml += "  </PolyData>\n  <AppendedData encoding=\"base64\">\n   _";
    match options.ranks.is_serial() {
        true => plan.save(path, options.compress).map_err(Cause::Write)?,
        false => plan.save_shared(path, &options.ranks)?,
    }
    Ok(notes)
}
