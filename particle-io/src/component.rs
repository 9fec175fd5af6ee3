//! One array to be written, whose rows may be spread over several ranks.
//!
//! Where the format allows it, each rank writes its own rows: see [`spread`]. Otherwise the first
//! rank asks the others for theirs a block at a time, so that no rank ever holds much more than its
//! own: see [`gathered`].

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use particle_core::ranks::Ranks;

use crate::error::{Cause, Result};
use crate::table::Table;

/// The rows that are fetched at a time.
#[cfg(feature = "hdf5")]
const BLOCK: usize = 1 << 15;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Component<'a> {
    /// The first rows, and on one process all of them.
    here: &'a [u8],
    /// The bytes of a value.
    size: usize,
    elsewhere: Option<Elsewhere<'a>>,
}

#[derive(Clone, Copy, Debug)]
struct Elsewhere<'a> {
    ranks: &'a Ranks,
    /// Its place among all the components of all the tables.
    number: usize,
    /// The end of each rank's rows.
    ends: &'a [usize],
}

impl<'a> Component<'a> {
    pub(crate) fn new(here: &'a [u8], size: usize) -> Self {
        Self { here, size, elsewhere: None }
    }

    /// This rank's rows.
    pub(crate) fn here(&self) -> &'a [u8] {
        self.here
    }

    #[cfg(feature = "hdf5")]
    pub(crate) fn count(&self) -> usize {
        let spread = self.elsewhere.and_then(|elsewhere| elsewhere.ends.last().copied());
        spread.unwrap_or(self.here.len() / self.size)
    }

    /// All the rows, in ranges that are cheap to [`read`](Self::read).
    #[cfg(feature = "hdf5")]
    pub(crate) fn blocks(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let count = self.count();
        let block = if self.elsewhere.is_some() { BLOCK } else { count.max(1) };
        (0..count).step_by(block).map(move |first| first..count.min(first + block))
    }

    pub(crate) fn read(&self, rows: Range<usize>) -> io::Result<Cow<'a, [u8]>> {
        let bytes = rows.start * self.size..rows.end * self.size;
        let Some(Elsewhere { ranks, number, ends }) =
            self.elsewhere.filter(|_| bytes.end > self.here.len())
        else {
            return Ok(self.here[bytes].into());
        };
        let mut found = self.here.get(bytes.start..).unwrap_or_default().to_vec();
        for (rank, &[start, end]) in (1..).zip(ends.array_windows()) {
            let from = rows.start.max(start);
            let to = rows.end.min(end);
            if from < to {
                let request = [number, from - start, to - start].map(|n| n as u64);
                let mut answer = [(rank, Vec::new())];
                let asked = ranks.exchange(&[(rank, bytemuck::cast_slice(&request))], &mut answer);
                asked.map_err(io::Error::other)?;
                found.extend_from_slice(&answer[0].1);
            }
        }
        Ok(found.into())
    }

    /// [`read`](Self::read), as numbers.
    #[cfg(feature = "hdf5")]
    pub(crate) fn values<T: bytemuck::Pod>(&self, rows: Range<usize>) -> Result<Cow<'a, [T]>> {
        Ok(match self.read(rows).map_err(Cause::Write)? {
            Cow::Borrowed(bytes) => bytemuck::cast_slice::<u8, T>(bytes).into(),
            Cow::Owned(bytes) => {
                bytes.chunks_exact(self.size).map(bytemuck::pod_read_unaligned).collect()
            }
        })
    }
}

/// For each table, where each rank's rows end. The tables must be alike on all ranks.
fn ends_of_rows(ranks: &Ranks, tables: &[Table<'_>]) -> Result<Vec<Vec<usize>>> {
    let forms = tables.iter().map(|table| (&table.identity, table.fields.iter().map(|f| &f.spec)));
    let form =
        format!("{:?}", forms.map(|(id, specs)| (id, Vec::from_iter(specs))).collect::<Vec<_>>());
    let checksum = crc32fast::hash(form.as_bytes());
    let counts = tables.iter().map(|table| table.count);
    let all = ranks.all_gather(&counts.chain([checksum as usize]).collect::<Vec<_>>())?;
    if all.iter().any(|counts| counts.last() != all[0].last()) {
        let problem = "the ranks' stores differ in their species, columns or next id";
        return Err(Cause::Invalid(problem.to_owned()));
    }
    let ends_of = |table: usize| {
        let add = |end: &mut usize, counts: &Vec<usize>| {
            *end += counts[table];
            Some(*end)
        };
        all.iter().scan(0, add).collect::<Vec<_>>()
    };
    Ok((0..tables.len()).map(ends_of).collect())
}

/// The tables of this rank's particles, as parts of those of all the ranks.
pub(crate) fn spread<'a>(ranks: &Ranks, mut tables: Vec<Table<'a>>) -> Result<Vec<Table<'a>>> {
    let ends = ends_of_rows(ranks, &tables)?;
    for (table, ends) in tables.iter_mut().zip(ends) {
        let end = ends[ranks.rank()];
        table.own = end - table.count..end;
        table.count = ends[ranks.size() - 1];
    }
    Ok(tables)
}

/// Calls `write` on the first rank, with tables that reach all the ranks' particles. The others
/// serve it until it is done, and get the default result.
pub(crate) fn gathered<T: Default>(
    ranks: &Ranks,
    tables: Vec<Table<'_>>,
    write: impl FnOnce(&[Table<'_>]) -> Result<T>,
) -> Result<T> {
    if ranks.is_serial() {
        return write(&tables);
    }
    let ends = ends_of_rows(ranks, &tables)?;
    if !ranks.is_first() {
        return serve(ranks, &tables).map(|()| T::default());
    }
    let mut tables = tables;
    let mut numbers = 0..;
    for (table, ends) in tables.iter_mut().zip(&ends) {
        table.count = ends[ranks.size() - 1];
        table.own = 0..table.count;
        let components = table.fields.iter_mut().flat_map(|field| &mut field.components);
        for (component, number) in components.zip(&mut numbers) {
            component.elsewhere = Some(Elsewhere { ranks, number, ends });
        }
    }
    let result = write(&tables)?;
    let dismissals: Vec<(usize, &[u8])> = (1..ranks.size()).map(|rank| (rank, &[][..])).collect();
    ranks.exchange(&dismissals, &mut [])?;
    Ok(result)
}

fn serve(ranks: &Ranks, tables: &[Table<'_>]) -> Result {
    let fields = tables.iter().flat_map(|table| &table.fields);
    let components: Vec<&Component<'_>> = fields.flat_map(|field| &field.components).collect();
    let mut request = [(0, Vec::new())];
    loop {
        ranks.exchange(&[], &mut request)?;
        let Ok(words) = bytemuck::try_pod_read_unaligned::<[u64; 3]>(&request[0].1) else {
            return Ok(());
        };
        let [number, from, to] = words.map(|word| word as usize);
        let rows = components[number].read(from..to).map_err(Cause::Write)?;
        ranks.exchange(&[(0, &rows)], &mut [])?;
    }
}
