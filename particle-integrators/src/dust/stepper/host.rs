//! How the grains see a host's gas.

use particle_core::{ArrayLayout, Error, Lanes, Real, Vec3};

/// A gas in the host's own arrays, one value for each cell of the grid or of this rank's block.
///
/// Ghost cells are stepped over, never read or written. If quantities are interleaved, return the
/// array from each one's first value on.
pub trait HostGas<R: Real>: Sync {
    /// Where the cells sit in each array.
    fn layout(&self) -> ArrayLayout;

    /// The density.
    fn density(&self) -> &[R];

    /// One component of the momentum density.
    fn momentum(&self, axis: usize) -> &[R];

    /// The isothermal sound speed of the cell at this place in the arrays. Only stopping times that
    /// are not constant ask for it.
    fn sound_speed(&self, place: usize) -> R;

    /// Whether the momentum includes the background flow of a shearing sheet. The grains'
    /// velocities never do.
    fn includes_shear(&self) -> bool {
        false
    }

    /// Whether the background flow moves the gas apart from the rest of its step, by half before the
    /// grains read it and by half after they have moved. They then sample it as it lies in between.
    fn has_orbital_advection(&self) -> bool {
        false
    }
}

/// A gas that the grains can push back on.
pub trait HostGasMut<R: Real>: HostGas<R> {
    /// The array of [`momentum`](HostGas::momentum), to change.
    fn momentum_mut(&mut self, axis: usize) -> &mut [R];

    /// All three of those, if they are separate arrays. Where they also have no ghost cells and x
    /// runs fastest, threads then share the writing.
    fn momenta_mut(&mut self) -> Option<[&mut [R]; 3]> {
        None
    }

    /// The total energy density, if the gas has one. It gets the work of the drag and the
    /// frictional heat.
    fn energy_mut(&mut self) -> Option<&mut [R]> {
        None
    }
}

/// Fails if an array of this length does not reach the last cell.
pub(super) fn require_room(
    len: usize,
    layout: &ArrayLayout,
    cells: [usize; 3],
) -> Result<(), Error> {
    let needed = layout.index(cells.map(|n| n as isize - 1)) + 1;
    Error::require_length("an array of the gas", len.min(needed), needed)
}

/// A host's density and momentum, checked to be long enough.
#[derive(Clone, Copy)]
pub(super) struct HostArrays<'a, R> {
    pub(super) layout: ArrayLayout,
    pub(super) density: &'a [R],
    pub(super) momentum: [&'a [R]; 3],
}

impl<'a, R: Real> HostArrays<'a, R> {
    pub(super) fn of(gas: &'a dyn HostGas<R>, cells: [usize; 3]) -> Result<Self, Error> {
        let layout = gas.layout();
        let density = gas.density();
        let momentum = [0, 1, 2].map(|axis| gas.momentum(axis));
        let shortest = momentum.iter().map(|array| array.len()).fold(density.len(), usize::min);
        require_room(shortest, &layout, cells)?;
        Ok(Self { layout, density, momentum })
    }
}

/// A host's arrays from the first cell of a row on.
#[derive(Clone, Copy)]
pub(super) struct HostRow<'a, R> {
    density: &'a [R],
    momentum: [&'a [R]; 3],
    stride: usize,
}

impl<'a, R: Real> HostArrays<'a, R> {
    /// The row that starts at the place `first`.
    #[inline(always)]
    pub(super) fn row(&self, first: usize) -> HostRow<'a, R> {
        let [x, y, z] = self.momentum;
        HostRow {
            density: &self.density[first..],
            momentum: [&x[first..], &y[first..], &z[first..]],
            stride: self.layout.strides()[0],
        }
    }
}

impl<R: Real> HostRow<'_, R> {
    /// The density and the momentum density of the cells from number `i` on.
    #[inline(always)]
    pub(super) fn load<L: Lanes<Real = R>>(&self, i: usize) -> (L, Vec3<L>) {
        let place = i * self.stride;
        (L::load(&self.density[place..]), Vec3::load(&self.momentum, place))
    }
}
