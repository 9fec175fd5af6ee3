//! What operators and fields keep in a checkpoint.

use alloc::format;
use alloc::vec::Vec;

use super::Fault;
use crate::ranks::Domain;

/// A checkpoint that is being written or read. Each method saves what it is given or, when
/// restoring, overwrites it. Names must differ.
pub trait Saved<R> {
    /// Numbers that are the same on all ranks.
    fn numbers(&mut self, name: &str, values: &mut Vec<f64>) -> Result<(), Fault>;

    /// One such number.
    fn number(&mut self, name: &str, value: &mut f64) -> Result<(), Fault> {
        let mut values = alloc::vec![*value];
        self.numbers(name, &mut values)?;
        crate::Error::require_length("a saved number", values.len(), 1)?;
        *value = values[0];
        Ok(())
    }

    /// The values of this rank's block of a grid.
    fn cells(&mut self, name: &str, domain: &Domain, own: &mut [R]) -> Result<(), Fault>;

    /// [`cells`](Self::cells) for values that are `f64` in either precision. They are stored as the
    /// [`numbers`](Self::numbers) of the whole grid are.
    fn wide_cells(&mut self, name: &str, domain: &Domain, own: &mut [f64]) -> Result<(), Fault> {
        let mut whole = alloc::vec![0.0; domain.grid().cell_count()];
        domain.all_gather_cells(own, &mut whole)?;
        self.numbers(name, &mut whole)?;
        let of_first = if domain.ranks().is_first() { &whole[..] } else { &[] };
        Ok(domain.scatter_cells(of_first, own)?)
    }
}

/// Keeps the names of each entry of a list apart.
pub(super) struct Numbered<'a, R> {
    pub(super) place: usize,
    pub(super) state: &'a mut dyn Saved<R>,
}

impl<R> Saved<R> for Numbered<'_, R> {
    fn numbers(&mut self, name: &str, values: &mut Vec<f64>) -> Result<(), Fault> {
        self.state.numbers(&format!("{}.{name}", self.place), values)
    }

    fn cells(&mut self, name: &str, domain: &Domain, own: &mut [R]) -> Result<(), Fault> {
        self.state.cells(&format!("{}.{name}", self.place), domain, own)
    }

    fn wide_cells(&mut self, name: &str, domain: &Domain, own: &mut [f64]) -> Result<(), Fault> {
        self.state.wide_cells(&format!("{}.{name}", self.place), domain, own)
    }
}
