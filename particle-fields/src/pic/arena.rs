//! What a device must do for a vessel's field: linear algebra on one long array of its own.

use std::any::Any;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use particle_core::Vec3;
use particle_core::system::{Fault, StoreId};

/// An array of numbers on a device. Vectors lie in it at places that [`allocate`](Self::allocate)
/// gives. Only what returns numbers waits for the device.
pub trait Arena: Any + Debug + Send {
    /// The place of so many new zeros.
    fn allocate(&mut self, length: usize) -> Result<usize, Fault>;

    /// Keeps a matrix for [`multiply`](Self::multiply), and returns its number.
    fn add_matrix(&mut self, matrix: &Sparse) -> Result<usize, Fault>;

    /// Sets the numbers from a place on.
    fn write(&mut self, place: usize, values: &[f64]) -> Result<(), Fault>;

    /// The numbers at some places.
    fn read(&mut self, places: Range<usize>) -> Result<Vec<f64>, Fault>;

    /// The same for averages, which are output and no part of a step.
    fn read_averages(&mut self, places: Range<usize>) -> Result<Vec<f64>, Fault>;

    /// Sets some numbers to zero.
    fn clear(&mut self, places: Range<usize>);

    /// Multiplies a vector by a matrix.
    fn multiply(&mut self, product: Product) -> Result<(), Fault>;

    /// Sets a vector to the sum of two, each given by a factor and a place.
    fn combine(&mut self, to: Range<usize>, terms: [(f64, usize); 2]) -> Result<(), Fault>;

    /// One number for each reduction.
    fn reduce(&mut self, reductions: &[Reduction]) -> Result<Vec<f64>, Fault>;

    /// The root of the energy in eV of a store's particles in a region, in so many bins. `system`
    /// is the `System`, and a particle counts with the factor of its weight.
    fn sample_speeds(
        &mut self,
        system: &mut dyn Any,
        store: StoreId,
        region: [Vec3<f64>; 2],
    ) -> Result<Bins, Fault>;
}

/// An arena that a vessel and its averages share.
pub type SharedArena = Arc<Mutex<dyn Arena>>;

/// The arena is whole between any two calls, so a panic elsewhere spoils nothing.
pub fn lock(arena: &SharedArena) -> MutexGuard<'_, dyn Arena> {
    arena.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Equal bins from zero to a power of two.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Bins {
    pub top: f64,
    pub counts: Vec<f64>,
}

/// For each row r that the matrix has: `to[r] = base[r] + factor × Σ entry × from[column]`.
///
/// It must not write what it reads, except a row's own base.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the equation says it")]
pub struct Product {
    pub matrix: usize,
    pub from: usize,
    pub to: usize,
    pub base: Option<usize>,
    pub factor: f64,
}

impl Product {
    /// That of a matrix whose rows and columns are places in the arena.
    pub(super) fn of(matrix: usize) -> Self {
        Self { matrix, from: 0, to: 0, base: None, factor: 1.0 }
    }

    /// The same, added to what is there.
    pub(super) fn added(self) -> Self {
        Self { base: Some(self.to), ..self }
    }
}

/// One number of a vector.
#[derive(Clone, Debug)]
pub enum Reduction {
    /// The sum.
    Sum(Range<usize>),
    /// The sum of the magnitudes.
    Magnitude(Range<usize>),
    /// The largest magnitude.
    Largest(Range<usize>),
    /// The dot product with the vector at another place.
    Dot(Range<usize>, usize),
}

/// A matrix, as the rows that have any terms.
#[derive(Clone, Debug, Default)]
pub struct Sparse {
    /// The number of each row, and where its terms end.
    pub rows: Vec<(usize, usize)>,
    /// The column and the entry of each term.
    pub terms: Vec<(u32, f64)>,
}

/// The terms of a matrix in any order, each as its row, its column and its entry.
#[derive(Clone, Debug, Default)]
pub(super) struct Terms(Vec<(u32, u32, f64)>);

impl Terms {
    pub(super) fn add(&mut self, row: usize, column: usize, entry: f64) {
        if entry != 0.0 {
            self.0.push((row as u32, column as u32, entry));
        }
    }

    /// Gives the matrix to an arena, and returns its number there.
    pub(super) fn upload(mut self, arena: &mut dyn Arena) -> Result<usize, Fault> {
        self.0.sort_by_key(|&(row, ..)| row);
        let mut matrix = Sparse::default();
        for row in self.0.chunk_by(|a, b| a.0 == b.0) {
            matrix.terms.extend(row.iter().map(|&(_, column, entry)| (column, entry)));
            matrix.rows.push((row[0].0 as usize, matrix.terms.len()));
        }
        arena.add_matrix(&matrix)
    }
}
