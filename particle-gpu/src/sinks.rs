//! Sinks in a gas whose grid is on one device, or is shared among several.
//!
//! The sinks go to every device. Each measures what its own cells give them; the host adds that up
//! and changes the sinks; and only then do the devices change their gas.

use std::ops::Range;

use particle_core::{Error as CoreError, Real, Totals, Vec3};
use particle_sinks::grid::offload::{self, GasArrays, Gathered, Parameters};
use particle_sinks::grid::{Accreted, Accretion, GasView, GridSinks};
use particle_sinks::{Body, Sinks, Transfer};

use crate::books::{Account, BOOKS, Books};
use crate::device::{Buffer, GROUP, LAW, Program, TILE, Uniform, Work, shader};
use crate::mover::softening_lengths;
use crate::{Error, Gpu};

shader!(static SINKS = "sinks" { uses: [BOOKS, LAW], });

/// Every cell loops over the sinks, and a kernel's loops are limited.
const MOST_SINKS: usize = 4096;
const LARGEST_BLOCK: usize = 1 << 24;
/// The plane after those of the density and the momentum.
const FIRST_SCALAR: usize = 4;

/// A gas on a grid, on the device, with the rules of the sinks in it.
///
/// [`kick`](Self::kick) and [`accrete`](Self::accrete) are those of [`GridSinks`], for accretion by
/// the Truelove criterion. They transfer only the sinks and their sums.
///
/// It is for a host with a gas solver of its own. In a system, load the operator `SinkStep`.
#[derive(Debug)]
pub struct GpuGas<R> {
    parameters: Parameters,
    arrays: GasArrays,
    blocks: Vec<Block>,
    program: Program,
    real: std::marker::PhantomData<R>,
}

/// Cells that follow each other in the grid's numbering.
#[derive(Debug)]
struct Block {
    gpu: Gpu,
    cells: Range<usize>,
    gas: Buffer,
    sinks: Option<Buffer>,
    books: Books,
    account_count: usize,
}

impl<R: Real> GpuGas<R> {
    /// Shares the cells of `gas` evenly among `devices`, in slabs across the slowest axis.
    pub fn new(devices: &[Gpu], sinks: &GridSinks<R>, gas: &GasView<'_, R>) -> Result<Self, Error> {
        let parameters = Parameters::of(sinks);
        if parameters.accretion != Accretion::Truelove {
            return Err(Error::Unsupported { what: "Bondi-Hoyle accretion" });
        }
        CoreError::require_positive("the number of devices", devices.len() as f64)?;
        let arrays = GasArrays::of(gas, &parameters.grid)?;
        let count = parameters.grid.cell_count();
        let mut blocks = Vec::new();
        let cell_bytes = size_of::<R>() * Planes::of(&arrays).count;
        for (number, gpu) in devices.iter().enumerate() {
            gpu.require::<R>()?;
            let [start, end] = [number, number + 1].map(|number| count * number / devices.len());
            let longest = (gpu.largest_binding() / cell_bytes).clamp(1, LARGEST_BLOCK);
            for cells in (start..end).step_by(longest).map(|first| first..end.min(first + longest))
            {
                blocks.push(Block {
                    gpu: gpu.clone(),
                    gas: gpu.zeroed(cells.len() * cell_bytes)?,
                    cells,
                    sinks: None,
                    books: Books::new::<R>(gpu, 1)?,
                    account_count: 1,
                });
            }
        }
        let program = Program::new::<R>(&SINKS);
        let mut made = Self { parameters, arrays, blocks, program, real: Default::default() };
        made.upload(gas).map(|()| made)
    }

    /// Replaces the gas by one with the same arrays.
    pub fn upload(&mut self, gas: &GasView<'_, R>) -> Result<(), Error> {
        self.require_same_arrays(gas)?;
        self.blocks.iter().try_for_each(|Block { gpu, cells, gas: buffer, .. }| {
            gpu.write(
                buffer,
                0,
                bytemuck::cast_slice(&offload::pack(gas, &self.parameters.grid, cells.clone())?),
            )
        })
    }

    /// Copies back the arrays that sinks change.
    pub fn download(&self, gas: &mut GasView<'_, R>) -> Result<(), Error> {
        self.require_same_arrays(gas)?;
        for Block { gpu, cells, gas: buffer, .. } in &self.blocks {
            let mut packed = vec![R::ZERO; cells.len() * Planes::of(&self.arrays).magnetic];
            gpu.read(buffer, 0, bytemuck::cast_slice_mut(&mut packed))?;
            offload::unpack(gas, &self.parameters.grid, cells.clone(), &packed);
        }
        Ok(())
    }

    /// Changes the momenta of gas and sinks by their mutual gravity over `duration`.
    pub fn kick(&mut self, sinks: &mut Sinks<R>, duration: f64) -> Result<Transfer, Error> {
        let order = self.send(sinks, CoreError::require_finite("the duration", duration)?, 1)?;
        let mut transfer = Transfer::default();
        let volume = self.parameters.grid.cell_volume();
        if order.is_empty() {
            return Ok(transfer);
        }
        let tiles = |block: &Block| block.cells.len().div_ceil(TILE);
        self.run("measure_pull", [order.len(), 1], |block| [tiles(block), order.len()])?;
        let mut kicked = sinks.clone();
        for (&index, [_, pull, _]) in order.iter().zip(self.gather(order.len())?) {
            let sink = sinks.body(index);
            let impulse = pull * volume;
            let velocity = sink.velocity + impulse / sink.mass;
            kicked.set_body(index, Body { velocity, ..sink })?;
            transfer.moved += Totals { momentum: impulse, ..Totals::default() };
            transfer.gained.energy += 0.5 * impulse.dot(sink.velocity + velocity);
        }
        self.run("kick_gas", [order.len(), 1], |block| [tiles(block), 1])?;
        transfer.gained.energy += self.gather(1)?[0][0].z * volume;
        *sinks = kicked;
        Ok(transfer)
    }

    /// Lets the sinks take what exceeds the Truelove density, with its magnetic term if the gas has
    /// a field. Sinks that share a cell share its excess equally.
    pub fn accrete(&mut self, sinks: &mut Sinks<R>) -> Result<Accreted, Error> {
        let scalars = self.arrays.scalars;
        let name = "the gas's list of scalars, which must match the sinks',";
        CoreError::require_length(name, scalars, sinks.scalar_count())?;
        let each = 2 + scalars.div_ceil(9);
        let order = self.send(sinks, 0.0, each)?;
        let groups = [self.extent().iter().product::<usize>().div_ceil(GROUP), order.len()];
        self.run("measure_accretion", [order.len(), each], |_| groups)?;

        let volume = self.parameters.grid.cell_volume();
        let width = self.parameters.width;
        let mut accreted = Accreted::default();
        let mut fed = sinks.clone();
        for (&index, accounts) in order.iter().zip(self.gather(order.len() * each)?.chunks(each)) {
            let [amounts, momentum, spin] = accounts[0];
            let [counts, moment, images] = accounts[1];
            let sums: &[f64] = bytemuck::cast_slice(&accounts[2..]);
            let gathered = Gathered {
                cells: counts.x as u64,
                mass: amounts.x * volume,
                heat: amounts.y * volume,
                kinetic_energy: amounts.z * volume,
                momentum: momentum * volume,
                moment: moment * (volume * width),
                angular_momentum: spin * (volume * width),
                images: images * (volume * width),
                scalars: sums[..scalars].iter().map(|sum| sum * volume).collect(),
            };
            accreted.transfer += self.parameters.absorb(&mut fed, index, &gathered)?;
            accreted.limited_cells += counts.y as usize;
        }
        self.run("drain_gas", [order.len(), each], |_| groups)?;
        *sinks = fed;
        Ok(accreted)
    }

    fn require_same_arrays(&self, gas: &GasView<'_, R>) -> Result<(), Error> {
        match GasArrays::of(gas, &self.parameters.grid)? == self.arrays {
            true => Ok(()),
            false => Err(Error::Unsupported {
                what: "a gas whose arrays or sound speed change from call to call",
            }),
        }
    }

    /// Sends the sinks to every block, with room for their accounts. Returns their indices by id.
    fn send(
        &mut self,
        sinks: &Sinks<R>,
        duration: f64,
        accounts_each: usize,
    ) -> Result<Vec<usize>, Error> {
        sinks.check()?;
        if sinks.len() > MOST_SINKS {
            return Err(Error::Unsupported { what: "more than 4096 sinks" });
        }
        let mut order: Vec<usize> = (0..sinks.len()).collect();
        order.sort_unstable_by_key(|&index| sinks.id(index));
        let Parameters { grid, periodic, gravity, width, .. } = &self.parameters;
        let record = |&index: &usize| {
            let Body { mass, position, velocity: v, .. } = sinks.body(index);
            let position = periodic.map_or(position, |periodic| periodic.wrap(position));
            let [i, j, k] = grid.cell_at(position);
            let spacing = grid.spacing();
            let off =
                Vec3::from_fn(|axis| (position - grid.centre([i, j, k]))[axis] / spacing[axis]);
            let weight = gravity.constant() * mass * duration / (width * width);
            [i as f64, j as f64, k as f64, weight, off.x, off.y, off.z, 0.0, v.x, v.y, v.z, 0.0]
                .map(R::of)
        };
        let records: Vec<_> = order.iter().map(record).collect();
        let accounts = order.len() * accounts_each;
        for Block { gpu, sinks, books, account_count, .. } in &mut self.blocks {
            gpu.write(
                gpu.keep(sinks, size_of_val(&records[..]))?,
                0,
                bytemuck::cast_slice(&records),
            )?;
            if *account_count < accounts {
                *books = Books::new::<R>(gpu, accounts)?;
                *account_count = accounts;
            }
        }
        Ok(order)
    }

    /// The cells along each axis of a box that holds a sink's zone.
    fn extent(&self) -> [usize; 3] {
        let Parameters { grid, reach, .. } = &self.parameters;
        [0, 1, 2].map(|axis| {
            (2 * ((reach / grid.spacing()[axis] + 0.5) as usize) + 1).min(grid.cells()[axis])
        })
    }

    /// Queues a kernel on every block, for so many sinks with so many accounts each.
    fn run(
        &self,
        entry: &'static str,
        [sink_count, accounts_each]: [usize; 2],
        groups: impl Fn(&Block) -> [usize; 2],
    ) -> Result<(), Error> {
        let Parameters { grid, periodic, gravity, width, reach, threshold, .. } = self.parameters;
        let arrays = self.arrays;
        let Planes { energy, magnetic, sound_speed, count } = Planes::of(&arrays);
        let present = |plane: usize, next: usize| if next > plane { plane } else { 0 };
        let periodic = periodic.map_or([0; 3], |periodic| periodic.axes().map(usize::from));
        let c = arrays.sound_speed.unwrap_or(0.0);
        for block in &self.blocks {
            let numbers = (Uniform::<R>::new().triples([grid.cells(), periodic, self.extent()]))
                .vectors([grid.spacing() / width])
                .words([block.cells.start, block.cells.len(), sink_count, accounts_each])
                .words([
                    present(energy, magnetic),
                    present(magnetic, sound_speed),
                    present(sound_speed, count),
                ])
                .words([FIRST_SCALAR, arrays.scalars])
                .reals(softening_lengths(&gravity)?.map(|length| length / width))
                .reals([
                    (reach / width) * (reach / width),
                    threshold,
                    c * c,
                    arrays.gamma.unwrap_or(0.0),
                ])
                .reals([arrays.permeability.map_or(0.0, f64::recip)]);
            for sinks in block.sinks.iter() {
                let call = self
                    .program
                    .call(entry, Work::per_item(16 + sink_count))
                    .storage("books", &block.books.buffer)
                    .uniform("block", &numbers);
                block.gpu.dispatch(
                    &call.storage("gas", &block.gas).storage("sinks", sinks),
                    groups(block),
                )?;
            }
        }
        // All devices are at work before the host waits for the first.
        self.blocks.iter().try_for_each(|block| block.gpu.flush())
    }

    /// The first accounts, summed over the blocks.
    fn gather(&self, accounts: usize) -> Result<Vec<Account>, Error> {
        let mut sums = vec![Account::default(); accounts];
        for Block { gpu, books, .. } in self.blocks.iter().filter(|_| accounts > 0) {
            for (sum, own) in sums.iter_mut().zip(books.take(gpu, 0..accounts)?) {
                *sum = [0, 1, 2].map(|k| sum[k] + own[k]);
            }
        }
        Ok(sums)
    }
}

/// The first plane of each array that a gas may lack. Sinks change the planes before `magnetic`.
struct Planes {
    energy: usize,
    magnetic: usize,
    sound_speed: usize,
    /// The number of all the planes.
    count: usize,
}

impl Planes {
    fn of(arrays: &GasArrays) -> Self {
        let energy = FIRST_SCALAR + arrays.scalars;
        let magnetic = energy + usize::from(arrays.has_energy);
        let sound_speed = magnetic + 3 * usize::from(arrays.permeability.is_some());
        let count = sound_speed + usize::from(arrays.sound_speed.or(arrays.gamma).is_none());
        Self { energy, magnetic, sound_speed, count }
    }
}
