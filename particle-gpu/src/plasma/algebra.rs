//! The host's side of `algebra.wgsl`: sparse products and reductions in one array.

use std::collections::HashMap;
use std::ops::Range;

use particle_core::Real;
use particle_fields::pic::offload::{Product, Reduction, Sparse};

use crate::books::FIXED_POINT;
use crate::device::{
    Buffer, GROUP, KeptUniforms, Program, TILE, Work, shader, wgsl_enum, wgsl_struct,
};
use crate::{Error, Gpu};

/// A matrix with a longer row than this has its rows summed in parts first.
const LONGEST_ROW: usize = 1024;
/// The most workgroups of one reduction.
const MOST_PARTS: usize = 1024;

shader!(pub(super) static ARENA = "arena" {});
shader!(static ALGEBRA = "algebra" {
    uses: [ARENA, FIXED_POINT],
    types: [Row, MatrixProduct, Combination, ReductionKind, VectorReduction, Decoding],
});

wgsl_struct! {
    struct Row {
        number: usize,
        /// Its terms.
        start: usize,
        end: usize,
    }
}

wgsl_struct! {
    struct MatrixProduct {
        rows: usize,
        source: usize,
        destination: usize,
        has_base: bool,
        base: usize,
        factor: f64,
    }
}

wgsl_struct! {
    struct Combination {
        factors: [f64; 2],
        sources: [usize; 2],
        destination: usize,
        count: usize,
    }
}

wgsl_enum! {
    enum ReductionKind {
        Sum,
        Magnitude,
        Largest,
        Dot,
    }
}

wgsl_struct! {
    #[derive(PartialEq, Eq, Hash)]
    struct VectorReduction {
        kind: ReductionKind,
        start: usize,
        count: usize,
        /// The second vector of a dot product.
        other: usize,
        /// The workgroups that share it, and the place of the first one's result.
        parts: usize,
        first_part: usize,
    }
}

wgsl_struct! {
    pub(super) struct Decoding {
        pub(super) first_sum: usize,
        pub(super) count: usize,
        pub(super) destination: usize,
        pub(super) adds: bool,
        /// An amount is `factor` times a sum of quanta, over 2 to the power `shift`.
        pub(super) shift: i32,
        pub(super) factor: f64,
    }
}

/// A sparse matrix, by rows.
#[derive(Debug)]
struct Rows {
    count: usize,
    longest: usize,
    rows: Buffer,
    columns: Buffer,
    entries: Buffer,
}

#[derive(Debug)]
struct Matrix {
    /// For long rows: the matrix that sums their parts, and the place of those sums.
    parts: Option<(Rows, usize)>,
    whole: Rows,
}

/// An array that grows, with matrices that act on it.
#[derive(Debug)]
pub(super) struct Algebra<R> {
    gpu: Gpu,
    program: Program,
    pub(super) numbers: Buffer,
    length: usize,
    matrices: Vec<Matrix>,
    /// A solve has more products on a finer grid, and their parameters cross only once.
    products: KeptUniforms<MatrixProduct>,
    reductions: HashMap<Vec<VectorReduction>, Buffer>,
    reduced: Option<Buffer>,
    real: std::marker::PhantomData<R>,
}

impl<R: Real> Algebra<R> {
    pub(super) fn new(gpu: &Gpu) -> Result<Self, Error> {
        Ok(Self {
            gpu: gpu.clone(),
            program: Program::new::<R>(&ALGEBRA),
            numbers: gpu.zeroed(0)?,
            length: 0,
            matrices: Vec::new(),
            products: KeptUniforms::default(),
            reductions: HashMap::new(),
            reduced: None,
            real: std::marker::PhantomData,
        })
    }

    fn bytes(places: Range<usize>) -> Range<usize> {
        places.start * size_of::<R>()..places.end * size_of::<R>()
    }

    pub(super) fn allocate(&mut self, length: usize) -> Result<usize, Error> {
        let place = self.length;
        let needed = Self::bytes(0..place + length).end;
        if needed > self.numbers.bytes() {
            let ample = (needed + needed / 4).min(self.gpu.largest_binding());
            let larger = self.gpu.zeroed(needed.max(ample))?;
            self.gpu.copy(&self.numbers, Self::bytes(0..place), &larger, 0);
            self.numbers = larger;
        }
        self.length += length;
        Ok(place)
    }

    pub(super) fn write(&self, place: usize, values: &[f64]) -> Result<(), Error> {
        let values: Vec<R> = values.iter().map(|&value| R::of(value)).collect();
        self.gpu.write(&self.numbers, place * size_of::<R>(), bytemuck::cast_slice(&values))
    }

    pub(super) fn read(&self, places: Range<usize>) -> Result<Vec<f64>, Error> {
        let mut values = vec![R::ZERO; places.len()];
        let start = Self::bytes(places).start;
        self.gpu.read(&self.numbers, start, bytemuck::cast_slice_mut(&mut values))?;
        Ok(values.into_iter().map(R::to_f64).collect())
    }

    pub(super) fn clear(&self, places: Range<usize>) {
        self.gpu.clear(&self.numbers, Self::bytes(places));
    }

    pub(super) fn add_matrix(&mut self, matrix: &Sparse) -> Result<usize, Error> {
        let rows = rows_of(matrix);
        let longest = rows.iter().map(|row| row.end - row.start).max().unwrap_or(0);
        let matrix = if longest <= LONGEST_ROW {
            Matrix { parts: None, whole: self.upload(&rows, &matrix.terms)? }
        } else {
            let (parts, whole) = split(&rows, longest.isqrt());
            let ones: Vec<_> = (0..parts.len() as u32).map(|part| (part, 1.0)).collect();
            let parts = (self.upload(&parts, &matrix.terms)?, self.allocate(parts.len())?);
            Matrix { parts: Some(parts), whole: self.upload(&whole, &ones)? }
        };
        self.matrices.push(matrix);
        Ok(self.matrices.len() - 1)
    }

    fn upload(&self, rows: &[Row], terms: &[(u32, f64)]) -> Result<Rows, Error> {
        let (columns, entries): (Vec<u32>, Vec<f64>) = terms.iter().copied().unzip();
        Ok(Rows {
            count: rows.len(),
            longest: rows.iter().map(|row| row.end - row.start).max().unwrap_or(0),
            rows: self.gpu.table::<R>(rows)?,
            columns: self.gpu.table::<R>(&columns)?,
            entries: self.gpu.table::<R>(&entries)?,
        })
    }

    pub(super) fn multiply(&mut self, product: Product) -> Result<(), Error> {
        let Self { gpu, program, numbers, matrices, products, .. } = self;
        let mut queue = |rows: &Rows, product: Product| {
            if rows.count == 0 {
                return Ok(());
            }
            let parameters = MatrixProduct {
                rows: rows.count,
                source: product.from,
                destination: product.to,
                has_base: product.base.is_some(),
                base: product.base.unwrap_or(0),
                factor: product.factor,
            };
            let kept = products.get::<R>(gpu, &parameters)?;
            let call = program.call("multiply", Work::per_invocation(2 + 2 * rows.longest));
            let call = (call.storage("arena", numbers))
                .kept_uniform("product", kept)
                .storage("rows", &rows.rows)
                .storage("columns", &rows.columns)
                .storage("entries", &rows.entries);
            gpu.dispatch(&call, [rows.count.div_ceil(GROUP), 1])
        };
        let Matrix { parts, whole } = &matrices[product.matrix];
        let Some((parts, sums)) = parts else { return queue(whole, product) };
        queue(parts, Product { to: *sums, base: None, factor: 1.0, ..product })?;
        queue(whole, Product { from: *sums, ..product })
    }

    pub(super) fn combine(&self, to: Range<usize>, terms: [(f64, usize); 2]) -> Result<(), Error> {
        let combination = Combination {
            factors: terms.map(|(factor, _)| factor),
            sources: terms.map(|(_, place)| place),
            destination: to.start,
            count: to.len(),
        };
        let call = self.program.call("combine", Work::per_invocation(2));
        let call = call.storage("arena", &self.numbers).uniform("combination", &combination);
        self.gpu.dispatch(&call, [to.len().div_ceil(GROUP), 1])
    }

    pub(super) fn reduce(&mut self, reductions: &[Reduction]) -> Result<Vec<f64>, Error> {
        let Self { gpu, program, numbers, .. } = self;
        let list = list_of(reductions);
        let Some(&VectorReduction { parts, first_part, .. }) = list.last() else {
            return Ok(Vec::new());
        };
        let longest = list.iter().map(|reduction| reduction.count).max().unwrap_or(0);
        if !self.reductions.contains_key(&list) {
            self.reductions.insert(list.clone(), gpu.table::<R>(&list)?);
        }
        let reduced = gpu.keep(&mut self.reduced, (first_part + parts) * size_of::<R>())?;
        let call = |entry, terms: usize| {
            (program.call(entry, Work::per_invocation(8 + terms.div_ceil(GROUP))))
                .storage("reductions", &self.reductions[&list])
                .storage("reduced", reduced)
        };
        let of_parts = call("reduce_parts", longest / parts).storage("arena", numbers);
        gpu.dispatch(&of_parts, [parts, list.len()])?;
        gpu.dispatch(&call("reduce_whole", parts), [list.len(), 1])?;
        gpu.read_values::<R, f64>(reduced, list.len())
    }

    pub(super) fn decode(&self, wholes: &Buffer, decoding: &Decoding) -> Result<(), Error> {
        let call = self.program.call("decode", Work::per_invocation(4));
        let call = call.storage("arena", &self.numbers).storage("wholes", wholes);
        self.gpu.dispatch(&call.uniform("decoding", decoding), [decoding.count.div_ceil(GROUP), 1])
    }
}

fn rows_of(matrix: &Sparse) -> Vec<Row> {
    let starts = [0].into_iter().chain(matrix.rows.iter().map(|&(_, end)| end));
    matrix
        .rows
        .iter()
        .zip(starts)
        .map(|(&(number, end), start)| Row { number, start, end })
        .collect()
}

/// Rows of no more than `length` terms, and the rows that add those up.
fn split(rows: &[Row], length: usize) -> (Vec<Row>, Vec<Row>) {
    let mut parts = Vec::new();
    let mut whole = Vec::new();
    for row in rows {
        let first = parts.len();
        for start in (row.start..row.end).step_by(length) {
            parts.push(Row { number: parts.len(), start, end: row.end.min(start + length) });
        }
        whole.push(Row { number: row.number, start: first, end: parts.len() });
    }
    (parts, whole)
}

fn list_of(reductions: &[Reduction]) -> Vec<VectorReduction> {
    let plain = reductions.iter().map(|reduction| match reduction {
        Reduction::Sum(places) => (ReductionKind::Sum, places, 0),
        Reduction::Magnitude(places) => (ReductionKind::Magnitude, places, 0),
        Reduction::Largest(places) => (ReductionKind::Largest, places, 0),
        Reduction::Dot(places, other) => (ReductionKind::Dot, places, *other),
    });
    let longest = plain.clone().map(|(_, places, _)| places.len()).max().unwrap_or(0);
    let parts = longest.div_ceil(4 * TILE).clamp(1, MOST_PARTS);
    let numbered = plain.enumerate().map(|(number, (kind, places, other))| VectorReduction {
        kind,
        start: places.start,
        count: places.len(),
        other,
        parts,
        first_part: reductions.len() + number * parts,
    });
    numbered.collect()
}
