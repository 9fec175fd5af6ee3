//! The grid of cells by which a snapshot is sorted, so that a reader can pick out a region.

use hdf5::Group;
use particle_core::Element;
use particle_core::ranks::Ranks;

use crate::component::Component;
use crate::error::Result;
use crate::table::Table;
use crate::{Header, hdf};

/// With more, the writer's buffers would leave the cache or its writes become small.
const MOST_PER_AXIS: usize = 4;
pub(super) const MOST_CELLS: usize = MOST_PER_AXIS.pow(3);

/// The lower and upper corners of a box.
type Extent = [[f64; 3]; 2];
pub(super) const EMPTY: Extent = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];

/// The box that holds two others. A NaN in the second counts for nothing.
#[inline(always)]
pub(super) fn enclose([mut lower, mut upper]: Extent, [from, to]: Extent) -> Extent {
    for axis in 0..3 {
        lower[axis] = if from[axis] < lower[axis] { from[axis] } else { lower[axis] };
        upper[axis] = if to[axis] > upper[axis] { to[axis] } else { upper[axis] };
    }
    [lower, upper]
}

fn extent_of<T: Element + Into<f64>>(axes: &[Component<'_>]) -> Result<Extent> {
    axes[0].blocks().try_fold(EMPTY, |extent, rows| {
        let along = |axis: usize| axes[axis].values::<T>(rows.clone());
        let x = along(0)?;
        let y = along(1)?;
        let z = along(2)?;
        let points =
            x.iter().zip(&*y).zip(&*z).map(|((&x, &y), &z)| [x.into(), y.into(), z.into()]);
        Ok(points.fold(extent, |extent, point| enclose(extent, [point; 2])))
    })
}

#[derive(Debug)]
pub(super) struct Cells {
    pub(super) origin: [f64; 3],
    pub(super) box_size: [f64; 3],
    per_axis: usize,
}

impl Cells {
    /// Cells over the header's box, or else over one that holds the origin and every particle.
    pub(super) fn new(header: &Header, tables: &[Table<'_>], ranks: &Ranks) -> Result<Self> {
        let mut held = [[0.0; 3]; 2];
        for position in tables.iter().map(Table::position).filter(|_| header.bounds().is_none()) {
            let extent_of =
                if position.row_bytes() == 12 { extent_of::<f32> } else { extent_of::<f64> };
            held = enclose(held, extent_of(&position.components)?);
        }
        ranks.reduce(std::slice::from_mut(&mut held), enclose)?;
        let [origin, upper] = header.bounds().unwrap_or_else(|| {
            let [lower, upper] = held;
            // A box does not hold its upper faces.
            [lower, upper.map(|upper| upper * (1.0 + 1e-6))]
                .map(|corner| corner.map(|x| if x.is_finite() { x } else { 0.0 }))
        });
        let box_size = [0, 1, 2]
            .map(|axis| Some(upper[axis] - origin[axis]).filter(|&size| size > 0.0).unwrap_or(1.0));
        let count: usize = tables.iter().map(|table| table.count).sum();
        Ok(Self { origin, box_size, per_axis: if count < 1024 { 2 } else { MOST_PER_AXIS } })
    }

    pub(super) fn count(&self) -> usize {
        self.per_axis.pow(3)
    }

    fn size(&self) -> [f64; 3] {
        self.box_size.map(|size| size / self.per_axis as f64)
    }

    /// In SWIFT's order, z runs fastest.
    pub(super) fn centre(&self, cell: usize) -> [f64; 3] {
        let n = self.per_axis;
        let index = [cell / (n * n), cell / n % n, cell % n];
        [0, 1, 2].map(|axis| self.origin[axis] + (index[axis] as f64 + 0.5) * self.size()[axis])
    }

    /// Narrows down the cells of some particles by their coordinates on the next axis. A particle
    /// outside the box goes to the nearest cell.
    pub(super) fn refine<T: Copy + Into<f64>>(
        &self,
        cells: &mut [u8],
        axis: usize,
        coordinates: &[T],
    ) {
        let face = |k: usize| {
            if k < self.per_axis {
                self.origin[axis] + k as f64 * self.size()[axis]
            } else {
                f64::NAN
            }
        };
        let [first, second, third] = [1, 2, 3].map(face);
        let n = self.per_axis as u8;
        for (cell, &x) in cells.iter_mut().zip(coordinates) {
            let x: f64 = x.into();
            let passed = u8::from(x >= first) + u8::from(x >= second) + u8::from(x >= third);
            *cell = cell.wrapping_mul(n).wrapping_add(passed);
        }
    }

    /// Writes the group `Cells`, with nothing yet about any particle type.
    pub(super) fn describe(&self, file: &Group) -> hdf5::Result<Group> {
        let group = hdf::create_group(file, "Cells")?;
        let about = hdf::create_group(&group, "Meta-data")?;
        hdf::set_numbers(&about, "size", &self.size())?;
        hdf::set_numbers(&about, "dimension", &[self.per_axis as i32; 3])?;
        hdf::set_numbers(&about, "nr_cells", &[self.count() as i32])?;
        let centres: Vec<f64> = (0..self.count()).flat_map(|cell| self.centre(cell)).collect();
        write_small(&group, "Centres", &[self.count(), 3], &centres)?;
        for name in ["Counts", "OffsetsInFile", "Files", "MinPositions", "MaxPositions"] {
            hdf::create_group(&group, name)?;
        }
        Ok(group)
    }
}

pub(super) fn write_small<T: Element>(
    parent: &Group,
    name: &str,
    shape: &[usize],
    values: &[T],
) -> hdf5::Result<()> {
    let dataset = hdf::create_dataset(parent, name, T::TYPE.into(), shape, false)?;
    hdf::write_rows(&dataset, 0, T::TYPE.into(), bytemuck::cast_slice(values))
}
