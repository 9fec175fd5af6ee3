//! The host's side of `dust_tables.wgsl` and `dust_cells.wgsl`: the dust's work on the cells.

use std::marker::PhantomData;

use particle_core::Real;
use particle_integrators::dust::device::{Plan, STIFF};

use super::slab::{self, Padded, SLAB, Slab};
use super::stages::{COPY_WORK, Slide};
use crate::Error;
use crate::books::{BOOKS, FIXED_POINT, Scale};
use crate::device::{
    Buffer, Call, ELEMENTARY, Program, TILE, shader, triple, wgsl_enum, wgsl_struct,
};
use crate::dust::passes::GrainBuffers;
use crate::dust::scene::{MOST_DEPOSITS, TableLayout};

/// The work of any of these kernels for a cell. That of one at a corner of the grid is more.
const CELL_WORK: usize = 32;
/// The ghost planes of a slab that has a neighbour: a grain may sample a cell beyond its slab.
const CUT_GHOSTS: usize = 2;

shader!(static DUST_TABLES = "dust_tables" {
    uses: [FIXED_POINT, SLAB],
    types: [Table, Coupling, Arrival],
    constants: [STIFF],
});
shader!(static DUST_CELLS = "dust_cells" { uses: [BOOKS, ELEMENTARY, DUST_TABLES], });

wgsl_enum! {
    /// The tables, in their order in a buffer. Those at the end get room when they are first needed.
    pub(super) enum Table {
        /// The velocity that the grains gather, which may be sharpened.
        Seen,
        /// The velocity and the density at the start of the step.
        Start,
        /// P and K.
        Drag,
        /// The steady part of the change; before that, P and K as they were deposited.
        Steady,
        /// The density and the sound speed.
        Medium,
        /// The impulse of other forces on the dust, and its density.
        Forced,
        /// The deposits of b and of b^2, and theta.
        Relaxation,
        /// The transient part of the change.
        Transient,
    }
}

wgsl_struct! {
    #[derive(Default)]
    struct Coupling {
        ghosts: [i32; 3],
        /// For each deposit, the powers of two that made its vector and its scalar numbers of quanta.
        vector_shifts: [i32; MOST_DEPOSITS],
        scalar_shifts: [i32; MOST_DEPOSITS],
        /// As in [`Slide`], in the middle of the step.
        slid_fractions: [f64; 2],
        slid_rows: [i32; 2],
        /// The cells and ghost cells of a table.
        length: usize,
        from_table: Table,
        to_table: Table,
        needs_medium: bool,
        /// Whether any cell of any slab is stiff.
        is_stiff: bool,
        sharpening: f64,
        /// The part of the step that has passed.
        part: f64,
    }
}

wgsl_struct! {
    /// The sums that another slab's ghost planes add to.
    struct Arrival {
        first: usize,
        count: usize,
    }
}

/// The dust's memory on one slab.
#[derive(Debug, Default)]
pub(super) struct SlabTables {
    pub(super) tables: Option<Buffer>,
    pub(super) grains: GrainBuffers,
    arrivals: Option<Buffer>,
}

/// The shape of one step's tables.
#[derive(Clone, Copy)]
pub(super) struct TableShape {
    /// What all kernels share.
    common: Coupling,
    ghosts: [usize; 3],
    /// The cells and ghost cells of a plane.
    plane: usize,
}

impl TableShape {
    pub(super) fn new<R: Real>(plan: &Plan<R>, slab_count: usize, is_stiff: bool) -> Self {
        let mut ghosts = plan.ghosts;
        if slab_count > 1 {
            ghosts[2] = CUT_GHOSTS;
        }
        let slide = Slide::new(&plan.grid, plan.middle_slide);
        let common = Coupling {
            ghosts: triple(ghosts),
            slid_fractions: slide.fractions,
            slid_rows: slide.rows,
            needs_medium: plan.needs_medium(),
            is_stiff,
            // Sharpening would spread the impulse of a stiff cell into cells with little inertia.
            sharpening: if is_stiff { 0.0 } else { plan.sharpening },
            part: 1.0,
            ..Coupling::default()
        };
        let [nx, ny, _] = plan.grid.cells();
        Self { common, ghosts, plane: (nx + 2 * ghosts[0]) * (ny + 2 * ghosts[1]) }
    }

    pub(super) fn is_stiff(&self) -> bool {
        self.common.is_stiff
    }

    fn length(&self, slab: &Slab) -> usize {
        self.plane * (slab.planes.len() + 2 * self.ghosts[2])
    }

    /// The bytes of the tables that are in use.
    pub(super) fn bytes<R>(&self, slab: &Slab) -> usize {
        let last = match self.common {
            Coupling { is_stiff: true, .. } => Table::Transient,
            Coupling { needs_medium: true, .. } => Table::Medium,
            _ => Table::Steady,
        };
        (last as usize + 1) * self.length(slab) * size_of::<[R; 4]>()
    }

    /// The tables as the grains see them, before or after the gas's change `is_solved`.
    pub(super) fn layout(&self, slab: &Slab, is_solved: bool) -> TableLayout {
        let length = self.length(slab);
        let place = |table: Table, is_used: bool| if is_used { table as usize * length } else { 0 };
        let margin = self.ghosts[2].saturating_sub(1);
        TableLayout {
            length,
            first_plane: slab.planes.start as i32 - margin as i32,
            planes: slab.planes.len() + 2 * margin,
            medium: place(Table::Medium, self.common.needs_medium),
            steady: place(Table::Steady, is_solved),
            transient: place(Table::Transient, is_solved && self.is_stiff()),
            mean: 0,
        }
    }
}

/// The kernels on the tables of all the slabs.
pub(super) struct Cells<'a, R> {
    shape: TableShape,
    slabs: &'a [Slab],
    tables: Vec<&'a Buffer>,
    program: Program,
    real: PhantomData<R>,
}

impl<'a, R: Real> Cells<'a, R> {
    /// Every slab must have its tables.
    pub(super) fn new(shape: TableShape, slabs: &'a [Slab], memory: &'a [SlabTables]) -> Self {
        let tables = memory.iter().filter_map(|own| own.tables.as_ref()).collect();
        Self { shape, slabs, tables, program: Program::new::<R>(&DUST_CELLS), real: PhantomData }
    }

    /// A kernel on one slab, which works on `gas`.
    fn call(
        &self,
        number: usize,
        entry: &'static str,
        gas: &'a Buffer,
        coupling: Coupling,
    ) -> Call<'_> {
        let slab = &self.slabs[number];
        let coupling = Coupling { length: self.shape.length(slab), ..coupling };
        let call = slab.call(&self.program, entry, CELL_WORK, gas).uniform("coupling", &coupling);
        call.storage("tables", self.tables[number])
    }

    /// Queues a kernel on the cells of every slab, with the result of a stage as the gas.
    fn run(&self, entry: &'static str, coupling: Coupling) -> Result<(), Error> {
        for (number, slab) in self.slabs.iter().enumerate() {
            let call = self.call(number, entry, &slab.next, coupling);
            slab.on_cells(&call.storage("books", &slab.block.books.buffer))?;
        }
        Ok(())
    }

    /// The array of this number among those of `buffer`, which have so many bytes for each cell.
    fn padded(&self, number: usize, buffer: &'a Buffer, array: usize, bytes: usize) -> Padded<'a> {
        let slab = &self.slabs[number];
        let start = array * self.shape.length(slab) * bytes;
        Padded { slab, buffer, start, plane: self.shape.plane * bytes, depth: CUT_GHOSTS }
    }

    fn fill_ghosts(&self, table: Table) -> Result<(), Error> {
        let coupling = Coupling { to_table: table, ..self.shape.common };
        for (number, slab) in self.slabs.iter().enumerate() {
            let call = self.call(number, "fill_table", &slab.next, coupling);
            slab.gpu().dispatch(&call, [self.shape.length(slab).div_ceil(TILE), 1])?;
        }
        slab::exchange(self.slabs, |number| {
            self.padded(number, self.tables[number], table as usize, size_of::<[R; 4]>())
        })
    }

    fn sharpen(&self, from_table: Table, to_table: Table) -> Result<(), Error> {
        if self.shape.common.sharpening != 0.0 {
            self.fill_ghosts(from_table)?;
        }
        self.run("sharpen", Coupling { from_table, to_table, ..self.shape.common })
    }

    /// Makes the tables that the grains gather of the gas at the start of the step.
    pub(super) fn read_gas(&self) -> Result<(), Error> {
        for (number, slab) in self.slabs.iter().enumerate() {
            slab.on_cells(&self.call(number, "read_gas", &slab.block.gas, self.shape.common))?;
        }
        if self.shape.common.needs_medium {
            self.fill_ghosts(Table::Medium)?;
        }
        self.sharpen(Table::Start, Table::Seen)?;
        self.fill_ghosts(Table::Seen)
    }

    /// Turns the sums of a survey into tables, and finds the stiff cells. `scales` has those of
    /// each deposit.
    pub(super) fn take_deposits(
        &self,
        memory: &'a [SlabTables],
        scales: &[[Scale; 2]],
    ) -> Result<(), Error> {
        let sums = Vec::from_iter(memory.iter().filter_map(|own| own.grains.sums.as_ref()));
        let mut coupling = self.shape.common;
        for (slot, [vector, scalar]) in scales.iter().enumerate() {
            coupling.vector_shifts[slot] = vector.shift();
            coupling.scalar_shifts[slot] = scalar.shift();
            self.add_ghost_planes(memory, &sums, slot)?;
        }
        for (number, slab) in self.slabs.iter().enumerate() {
            let call = self.call(number, "take_deposits", &slab.next, coupling);
            let groups = [slab.block.tiles(), scales.len()];
            slab.gpu().dispatch(&call.storage("wholes", sums[number]), groups)?;
        }
        self.sharpen(Table::Steady, Table::Drag)?;
        if self.shape.is_stiff() { self.run("find_thetas", coupling) } else { Ok(()) }
    }

    /// Adds what each slab has deposited in its ghost planes to the slab that has those planes.
    fn add_ghost_planes(
        &self,
        memory: &[SlabTables],
        sums: &[&'a Buffer],
        slot: usize,
    ) -> Result<(), Error> {
        for (own, side, other) in slab::joints(self.slabs) {
            let [to, from] =
                [own, other].map(|k| self.padded(k, sums[k], slot, size_of::<[i64; 4]>()));
            let Some(arrivals) = &memory[own].arrivals else { continue };
            from.send(from.ghosts(1 - side), to.slab, arrivals, 0)?;
            let bytes = to.edge(side);
            let arrival = Arrival { first: bytes.start / 8, count: bytes.len() / 8 };
            let call = (to.slab.call(&self.program, "add_arrivals", COPY_WORK, &to.slab.next))
                .uniform("arrival", &arrival)
                .storage("arrivals", arrivals)
                .storage("wholes", to.buffer);
            to.slab.gpu().dispatch(&call, [arrival.count.div_ceil(TILE), 1])?;
        }
        Ok(())
    }

    /// Adds the drag to a stage that has come `part` of the way.
    pub(super) fn act_on_stage(&self, part: f64) -> Result<(), Error> {
        self.run("drag_stage", Coupling { part, ..self.shape.common })
    }

    /// Adds it to the last stage, and makes the tables of the gas's change.
    pub(super) fn solve(&self) -> Result<(), Error> {
        self.run("solve_cells", self.shape.common)?;
        self.fill_ghosts(Table::Steady)?;
        if self.shape.is_stiff() { self.fill_ghosts(Table::Transient) } else { Ok(()) }
    }
}

impl SlabTables {
    /// Makes room for tables of this shape.
    pub(super) fn reserve<R>(&mut self, shape: &TableShape, slab: &Slab) -> Result<(), Error> {
        slab.gpu().keep(&mut self.tables, shape.bytes::<R>(slab))?;
        if shape.ghosts[2] == CUT_GHOSTS {
            slab.gpu()
                .keep(&mut self.arrivals, CUT_GHOSTS * shape.plane * size_of::<[i64; 4]>())?;
        }
        Ok(())
    }
}
