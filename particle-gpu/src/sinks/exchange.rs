//! The host's side of `sinks.wgsl`: what is sent to the blocks of a gas, and the sinks' pull.

use std::marker::PhantomData;
use std::ops::Range;

use particle_core::{Error as CoreError, Real, Totals, Vec3};
use particle_sinks::grid::Accretion;
use particle_sinks::grid::offload::{GasArrays, LARGEST_BITE, MAGNETIC_SUPPORT, Parameters};
use particle_sinks::{Body, Sinks, Transfer};

use crate::books::{Account, BOOKS, Books};
use crate::device::{
    Buffer, ELEMENTARY, GROUP, LAW, Precision, Program, TILE, Wgsl, Work, shader, triple,
    wgsl_struct,
};
use crate::mover::softening_lengths;
use crate::{Error, Gpu};

/// Every cell loops over the sinks, and a kernel's loops are limited.
const MOST_SINKS: usize = 4096;
/// The plane after those of the density and the momentum.
const FIRST_SCALAR: usize = 4;
/// The work of one sink on one cell, and that of a cell apart from the sinks.
const PAIR_WORK: usize = 4;
const CELL_WORK: usize = 16;

shader!(static SINKS = "sinks" {
    uses: [BOOKS, ELEMENTARY, LAW],
    types: [BlockLayout, Sink],
    constants: [FIRST_SCALAR, LARGEST_BITE, MAGNETIC_SUPPORT],
});

wgsl_struct! {
    struct BlockLayout {
        cells: [i32; 3],
        periodic: [i32; 3],
        /// The cells of the box about a sink that holds its zone.
        extent: [i32; 3],
        /// The sides of a cell, over the longest.
        aspect: Vec3<f64>,
        /// Plummer's length and the spline's.
        softening: [f64; 2],
        /// The block is the cells from number `first` on.
        first: usize,
        count: usize,
        sinks: usize,
        accounts_per_sink: usize,
        /// Planes after the density and the momentum. Zero if there is none.
        energy: usize,
        magnetic: usize,
        sound_speed: usize,
        scalars: usize,
        /// Whether sinks ask for what exceeds the Truelove density, and for the Bondi-Hoyle rate.
        takes_excess: bool,
        takes_rate: bool,
        reach_squared: f64,
        /// The Truelove density at unit sound speed.
        threshold: f64,
        sound_speed_squared: f64,
        /// Zero for an isothermal gas.
        gamma: f64,
        inverse_permeability: f64,
    }
}

wgsl_struct! {
    #[derive(Default)]
    pub(super) struct Sink {
        /// The nearest cell.
        cell: [i32; 3],
        /// G m times the duration.
        weight: f64,
        /// From that cell's centre, in cells.
        fraction: Vec3<f64>,
        /// At the Bondi-Hoyle rate, it asks a cell for this part times exp(-r^2 / spread^2).
        pub(super) scale: f64,
        velocity: Vec3<f64>,
        pub(super) per_spread_squared: f64,
    }
}

/// Cells that follow each other in the grid's numbering, with a plane for each of their numbers.
#[derive(Debug)]
pub(crate) struct Block {
    pub(crate) gpu: Gpu,
    pub(crate) cells: Range<usize>,
    pub(crate) gas: Buffer,
    /// They have at least one account, and all are empty between kernels.
    pub(crate) books: Books,
    account_count: usize,
    sinks: Option<Buffer>,
}

impl Block {
    pub(crate) fn new<R: Real>(
        gpu: &Gpu,
        cells: Range<usize>,
        planes: usize,
    ) -> Result<Self, Error> {
        gpu.require::<R>()?;
        Ok(Self {
            gpu: gpu.clone(),
            gas: gpu.zeroed(cells.len() * planes * size_of::<R>())?,
            cells,
            books: Books::new::<R>(gpu, 1)?,
            account_count: 1,
            sinks: None,
        })
    }

    pub(crate) fn tiles(&self) -> usize {
        self.cells.len().div_ceil(TILE)
    }
}

/// What the workgroups of a kernel take.
#[derive(Clone, Copy)]
pub(super) enum Groups {
    /// A tile of cells, with all the sinks.
    Tiles,
    /// A tile of cells, with one sink.
    TilesBySinks,
    /// A part of one sink's zone.
    Zones,
}

/// One exchange between sinks and the blocks of a gas.
pub(crate) struct Exchange<'a, R> {
    pub(super) parameters: Parameters,
    pub(super) arrays: GasArrays,
    blocks: Vec<&'a mut Block>,
    /// The sinks that were sent, and the accounts of each.
    sink_count: usize,
    accounts_each: usize,
    real: PhantomData<R>,
}

impl<'a, R: Real> Exchange<'a, R> {
    pub(crate) fn new(
        parameters: Parameters,
        arrays: GasArrays,
        blocks: impl Iterator<Item = &'a mut Block>,
    ) -> Self {
        let blocks = blocks.collect();
        Self { parameters, arrays, blocks, sink_count: 0, accounts_each: 1, real: PhantomData }
    }

    pub(crate) fn kick(mut self, sinks: &mut Sinks<R>, duration: f64) -> Result<Transfer, Error> {
        CoreError::require_finite("the duration", duration)?;
        let order = in_order_of_id(sinks)?;
        let mut transfer = Transfer::default();
        if order.is_empty() {
            return Ok(transfer);
        }
        let volume = self.parameters.grid.cell_volume();
        self.send(&self.records(sinks, &order, duration), 1)?;
        self.run("measure_pull", Groups::TilesBySinks)?;
        let mut kicked = sinks.clone();
        for (&index, [_, pull, _]) in order.iter().zip(self.gather(order.len())?) {
            let sink = sinks.body(index);
            let impulse = pull * volume;
            let velocity = sink.velocity + impulse / sink.mass;
            kicked.set_body(index, Body { velocity, ..sink })?;
            transfer.moved += Totals { momentum: impulse, ..Totals::default() };
            transfer.gained.energy += 0.5 * impulse.dot(sink.velocity + velocity);
        }
        self.run("kick_gas", Groups::Tiles)?;
        transfer.gained.energy += self.gather(1)?[0][0].z * volume;
        *sinks = kicked;
        Ok(transfer)
    }

    /// Whether a cell that no sink reaches is above the Truelove density.
    #[cfg(feature = "fields")]
    pub(crate) fn has_dense_cell(mut self, sinks: &Sinks<R>) -> Result<bool, Error> {
        self.send(&self.records(sinks, &in_order_of_id(sinks)?, 0.0), 1)?;
        self.run("count_dense_cells", Groups::Tiles)?;
        Ok(self.gather(1)?[0][0].x > 0.0)
    }

    pub(super) fn records(&self, sinks: &Sinks<R>, order: &[usize], duration: f64) -> Vec<Sink> {
        let Parameters { grid, periodic, gravity, width, .. } = &self.parameters;
        let record = |&index: &usize| {
            let Body { mass, position, velocity, .. } = sinks.body(index);
            let position = periodic.map_or(position, |periodic| periodic.wrap(position));
            let cell = grid.cell_at(position);
            let offset = position - grid.centre(cell);
            Sink {
                cell: triple(cell),
                weight: gravity.constant() * mass * duration / (width * width),
                fraction: Vec3::from_fn(|axis| offset[axis] / grid.spacing()[axis]),
                velocity,
                ..Sink::default()
            }
        };
        order.iter().map(record).collect()
    }

    /// Sends the sinks to every block, with room for their accounts.
    pub(super) fn send(&mut self, records: &[Sink], accounts_each: usize) -> Result<(), Error> {
        self.sink_count = records.len();
        self.accounts_each = accounts_each;
        let accounts = records.len() * accounts_each;
        let bytes = records.len() * Sink::stride(Precision::of::<R>());
        for Block { gpu, sinks, books, account_count, .. } in &mut self.blocks {
            gpu.write_values::<R>(gpu.keep(sinks, bytes)?, records)?;
            if *account_count < accounts {
                *books = Books::new::<R>(gpu, accounts)?;
                *account_count = accounts;
            }
        }
        Ok(())
    }

    /// The cells along each axis of a box that holds a sink's zone.
    fn extent(&self) -> [usize; 3] {
        let Parameters { grid, reach, .. } = &self.parameters;
        [0, 1, 2].map(|axis| {
            (2 * ((reach / grid.spacing()[axis] + 0.5) as usize) + 1).min(grid.cells()[axis])
        })
    }

    fn layout(&self, block: &Block) -> Result<BlockLayout, Error> {
        let Parameters { grid, periodic, gravity, width, reach, accretion, .. } = self.parameters;
        let planes = Planes::of(&self.arrays);
        let present = |plane: usize, next: usize| if next > plane { plane } else { 0 };
        let sound_speed = self.arrays.sound_speed.unwrap_or(0.0);
        Ok(BlockLayout {
            cells: triple(grid.cells()),
            periodic: triple(periodic.map_or([false; 3], |periodic| periodic.axes())),
            extent: triple(self.extent()),
            aspect: grid.spacing() / width,
            softening: softening_lengths(&gravity)?.map(|length| length / width),
            first: block.cells.start,
            count: block.cells.len(),
            sinks: self.sink_count,
            accounts_per_sink: self.accounts_each,
            energy: present(planes.energy, planes.magnetic),
            magnetic: present(planes.magnetic, planes.sound_speed),
            sound_speed: present(planes.sound_speed, planes.count),
            scalars: self.arrays.scalars,
            takes_excess: accretion != Accretion::BondiHoyle,
            takes_rate: accretion != Accretion::Truelove,
            reach_squared: (reach / width) * (reach / width),
            threshold: self.parameters.threshold,
            sound_speed_squared: sound_speed * sound_speed,
            gamma: self.arrays.gamma.unwrap_or(0.0),
            inverse_permeability: self.arrays.permeability.map_or(0.0, f64::recip),
        })
    }

    /// Queues a kernel on every block, for the sinks that were sent.
    pub(super) fn run(&self, entry: &'static str, groups: Groups) -> Result<(), Error> {
        let program = Program::new::<R>(&SINKS);
        let with_all_sinks = CELL_WORK + PAIR_WORK * self.sink_count;
        let zone = self.extent().iter().product::<usize>().div_ceil(GROUP);
        for block in &self.blocks {
            let (groups, work) = match groups {
                Groups::Tiles => ([block.tiles(), 1], Work::per_item(with_all_sinks)),
                Groups::TilesBySinks => {
                    ([block.tiles(), self.sink_count], Work::per_item(2 * PAIR_WORK))
                }
                Groups::Zones => {
                    let units = 2 * with_all_sinks + CELL_WORK * self.accounts_each;
                    ([zone, self.sink_count], Work::per_invocation(units))
                }
            };
            let Some(sinks) = &block.sinks else { continue };
            let call = (program.call(entry, work).uniform("block", &self.layout(block)?))
                .storage("books", &block.books.buffer)
                .storage("gas", &block.gas)
                .storage("sinks", sinks);
            block.gpu.dispatch(&call, groups)?;
        }
        // All devices are at work before the host waits for the first.
        self.blocks.iter().try_for_each(|block| block.gpu.flush())
    }

    /// The first accounts, summed over the blocks.
    pub(super) fn gather(&self, accounts: usize) -> Result<Vec<Account>, Error> {
        let mut sums = vec![Account::default(); accounts];
        for Block { gpu, books, .. } in self.blocks.iter().filter(|_| accounts > 0) {
            for (sum, own) in sums.iter_mut().zip(books.take(gpu, 0..accounts)?) {
                *sum = [0, 1, 2].map(|k| sum[k] + own[k]);
            }
        }
        Ok(sums)
    }
}

/// Checks the sinks, and returns their indices by id.
pub(super) fn in_order_of_id<R: Real>(sinks: &Sinks<R>) -> Result<Vec<usize>, Error> {
    sinks.check()?;
    if sinks.len() > MOST_SINKS {
        return Err(Error::Unsupported { what: "more than 4096 sinks" });
    }
    let mut order: Vec<usize> = (0..sinks.len()).collect();
    order.sort_unstable_by_key(|&index| sinks.id(index));
    Ok(order)
}

/// The first plane of each array that a gas may lack. Sinks change the planes before `magnetic`.
pub(super) struct Planes {
    energy: usize,
    pub(super) magnetic: usize,
    sound_speed: usize,
    /// The number of all the planes.
    pub(super) count: usize,
}

impl Planes {
    pub(super) fn of(arrays: &GasArrays) -> Self {
        let energy = FIRST_SCALAR + arrays.scalars;
        let magnetic = energy + usize::from(arrays.has_energy);
        let sound_speed = magnetic + 3 * usize::from(arrays.permeability.is_some());
        let count = sound_speed + usize::from(arrays.sound_speed.or(arrays.gamma).is_none());
        Self { energy, magnetic, sound_speed, count }
    }
}
