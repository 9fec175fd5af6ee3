//! The host's side of `gas.wgsl` and its two companions: the stages of a step.

use particle_core::system::Fault;
use particle_core::{Grid, Real, Vec3};
use particle_fields::gas::offload::{
    GHOSTS, LEAST_DISSIPATION, LEAST_KEPT, OVERSHOOT, SHOCK_STEP, STAGES, STRONG_SHOCK, Scheme,
    Speeds, StableStep,
};
use particle_fields::gas::{Error as GasError, Gained};

use super::slab::{self, Level, Padded, SLAB, Slab};
use crate::Error;
use crate::books::BOOKS;
use crate::device::{Buffer, Call, GROUP, Program, TILE, shader, wgsl_struct};
use crate::dust::scene::REDUCE;

/// The work of a face's flux, of a cell's update, and of a kernel that only copies or scales a cell.
const FLUX_WORK: usize = 40;
const UPDATE_WORK: usize = 32;
pub(super) const COPY_WORK: usize = 8;

shader!(static GAS = "gas" {
    uses: [BOOKS, REDUCE, SLAB],
    types: [Stage, Level],
    constants: [LEAST_KEPT, OVERSHOOT],
});
shader!(static GAS_FLUX = "gas_flux" {
    uses: [GAS],
    constants: [LEAST_DISSIPATION, SHOCK_STEP, STRONG_SHOCK],
});
shader!(static GAS_FACES = "gas_faces" { uses: [GAS], types: [FixedCell], });

wgsl_struct! {
    struct Stage {
        /// The step over the width of a cell.
        ratio: Vec3<f64>,
        /// As in [`Slide`].
        slid_fractions: [f64; 2],
        slid_rows: [i32; 2],
        step: f64,
        /// No physical velocity component exceeds this.
        speed_limit: f64,
        is_last: bool,
    }
}

wgsl_struct! {
    struct FixedCell {
        /// The density and the velocity.
        state: [f64; 4],
        cell: [i32; 3],
    }
}

/// How far along y the images beyond the lower and the upper x face lie, in whole and part cells.
pub(super) struct Slide {
    pub(super) rows: [i32; 2],
    pub(super) fractions: [f64; 2],
}

impl Slide {
    /// For faces that are offset by this length.
    pub(super) fn new(grid: &Grid, length: f64) -> Self {
        let cells = [-length, length].map(|length| length / grid.spacing().y);
        Self {
            rows: cells.map(|cells| cells.floor().rem_euclid(grid.cells()[1] as f64) as i32),
            fractions: cells.map(|cells| cells - cells.floor()),
        }
    }
}

/// Changes the result of an intermediate stage, given the part of the step that has passed.
type Source<'a> = &'a dyn Fn(&[Slab], f64) -> Result<(), Error>;

/// The solver of a gas in slabs.
#[derive(Debug)]
pub(super) struct Solver<R> {
    pub(super) scheme: Scheme<R>,
    pub(super) slabs: Vec<Slab>,
    /// Whether any cell is marked for first order.
    has_marks: bool,
}

impl<R: Real> Solver<R> {
    pub(super) fn new(scheme: Scheme<R>, slabs: Vec<Slab>) -> Self {
        Self { scheme, slabs, has_marks: false }
    }

    /// Takes the stages of a step into `next`.
    pub(super) fn take_stages(
        &mut self,
        step: StableStep,
        source: Source<'_>,
    ) -> Result<Gained, Fault> {
        if std::mem::take(&mut self.has_marks) {
            self.slabs.iter().for_each(|slab| slab.gpu().clear(&slab.marks, 0..slab.marks.bytes()));
        }
        let grid = self.scheme.grid;
        let mut gained = Gained::default();
        let mut passed = 0.0;
        for part in STAGES {
            let time = step.time + step.length * passed;
            let slide = Slide::new(&grid, self.scheme.shear_rate * grid.size().x * time);
            let stage = Stage {
                ratio: grid.spacing().map(|width| part * step.length / width),
                slid_fractions: slide.fractions,
                slid_rows: slide.rows,
                step: part * step.length,
                speed_limit: step.speed_limit,
                is_last: part == 1.0,
            };
            let is_later = passed > 0.0;
            if is_later {
                source(&self.slabs, passed)?;
            }
            self.find_primitives(&stage, is_later)?;
            while self.sweep(&stage, is_later, step.length, &mut gained)? {}
            if self.scheme.faces.slide_on(&grid) {
                self.match_fluxes(&stage)?;
            }
            passed = part;
        }
        Ok(gained)
    }

    /// Makes the result of the stages the gas.
    pub(super) fn commit(&mut self) {
        self.slabs.iter_mut().for_each(|slab| std::mem::swap(&mut slab.block.gas, &mut slab.next));
    }

    fn find_primitives(&self, stage: &Stage, is_later: bool) -> Result<(), Error> {
        let cells = Program::new::<R>(&GAS);
        let faces = Program::new::<R>(&GAS_FACES);
        for slab in &self.slabs {
            let gas = if is_later { &slab.next } else { &slab.block.gas };
            let primitives = &slab.primitives[usize::from(is_later)];
            let convert = slab.call(&cells, "find_primitives", COPY_WORK, gas);
            slab.on_cells(&convert.storage("primitives", primitives))?;
            let fill = slab.call(&faces, "fill_ghosts", UPDATE_WORK, gas).uniform("stage", stage);
            on_axes(slab, &fill.storage("primitives", primitives), |_| 2 * GHOSTS)?;
        }
        self.exchange(size_of::<[R; 4]>(), |slab| &slab.primitives[usize::from(is_later)])
    }

    /// Tries a stage. Returns true if it marked more cells for first order and must be redone.
    fn sweep(
        &mut self,
        stage: &Stage,
        is_later: bool,
        step: f64,
        gained: &mut Gained,
    ) -> Result<bool, Fault> {
        self.slabs.iter().try_for_each(|slab| self.queue_sweep(slab, stage, is_later))?;
        let findings = slab::take_findings(&self.slabs)?;
        if stage.is_last {
            let volume = self.scheme.grid.cell_volume();
            let [entered, from_faces, from_forces] = slab::take_account(&self.slabs)?;
            gained.boundaries.mass = entered.x * volume;
            gained.boundaries.momentum = from_faces * volume;
            gained.forces.momentum = from_forces * volume;
        }
        let marked: usize = findings.iter().map(|found| found.marked.0 as usize).sum();
        gained.first_order_cells += marked;
        self.has_marks |= marked > 0;
        for (slab, found) in self.slabs.iter().zip(findings) {
            if let Some(number) = found.bad_cell() {
                let cell = self.scheme.grid.coordinates(slab.block.cells.start + number);
                return Err(GasError::Drained { cell, step }.into());
            }
        }
        if marked > 0 {
            self.exchange(size_of::<u32>(), |slab| &slab.marks)?;
        }
        Ok(marked > 0)
    }

    fn queue_sweep(&self, slab: &Slab, stage: &Stage, is_later: bool) -> Result<(), Error> {
        let cells = Program::new::<R>(&GAS);
        let faces = Program::new::<R>(&GAS_FLUX);
        let call = |program, entry, work, is_later: bool| {
            (slab.call(program, entry, work, &slab.block.gas))
                .storage("primitives", &slab.primitives[usize::from(is_later)])
                .storage("fluxes", &slab.fluxes)
                .storage("marks", &slab.marks)
                .storage("atmosphere", &slab.atmosphere)
        };
        on_axes(slab, &call(&faces, "find_fluxes", FLUX_WORK, is_later), |cells| cells + 1)?;
        if self.has_marks {
            on_axes(slab, &call(&faces, "fall_back", FLUX_WORK, false), |cells| cells + 1)?;
        }
        let update = call(&cells, "update_cells", UPDATE_WORK, is_later).uniform("stage", stage);
        slab.on_cells(
            &update.storage("next", &slab.next).storage("books", &slab.block.books.buffer),
        )
    }

    fn match_fluxes(&self, stage: &Stage) -> Result<(), Error> {
        let program = Program::new::<R>(&GAS_FACES);
        // A workgroup goes twice over the two cells of each row.
        let work = UPDATE_WORK * (4 * self.scheme.grid.cells()[1] + GROUP).div_ceil(TILE);
        for slab in &self.slabs {
            let call =
                slab.call(&program, "match_fluxes", work, &slab.next).uniform("stage", stage);
            slab.gpu().dispatch(&call.storage("fluxes", &slab.fluxes), [slab.planes.len(), 1])?;
        }
        Ok(())
    }

    /// Fills the ghost planes between slabs, of an array with so many bytes for each cell.
    fn exchange(&self, bytes: usize, buffer: impl Fn(&Slab) -> &Buffer) -> Result<(), Error> {
        slab::exchange(&self.slabs, |number| {
            let slab = &self.slabs[number];
            let plane = bytes * slab.layout.padded_count / (slab.planes.len() + 2 * GHOSTS);
            Padded { slab, buffer: buffer(slab), start: 0, plane, depth: GHOSTS }
        })
    }

    pub(super) fn fix_boundaries(&self, cells: &[([isize; 3], [R; 4])]) -> Result<(), Error> {
        let program = Program::new::<R>(&GAS_FACES);
        let last_plane = self.scheme.grid.cells()[2] as isize - 1;
        for slab in &self.slabs {
            let is_own =
                |plane: isize| slab.planes.contains(&(plane.clamp(0, last_plane) as usize));
            let own =
                cells.iter().filter(|(cell, _)| is_own(cell[2])).map(|&([i, j, k], state)| {
                    let cell = [i, j, k - slab.planes.start as isize].map(|number| number as i32);
                    FixedCell { state: state.map(R::to_f64), cell }
                });
            let own = Vec::from_iter(own);
            let table = slab.gpu().table::<R>(&own)?;
            for primitives in &slab.primitives {
                let call = (slab.call(&program, "fix_ghosts", COPY_WORK, &slab.next))
                    .uniform("fixed_count", &own.len())
                    .storage("fixed_cells", &table)
                    .storage("primitives", primitives);
                slab.gpu().dispatch(&call, [own.len().div_ceil(TILE), 1])?;
            }
        }
        Ok(())
    }

    /// `None` if a cell is empty or not finite.
    pub(super) fn survey(&self) -> Result<Option<Speeds>, Error> {
        let program = Program::new::<R>(&GAS);
        for slab in &self.slabs {
            let call = |entry, work| {
                slab.call(&program, entry, work, &slab.block.gas).storage("peaks", &slab.peaks)
            };
            slab.on_cells(&call("survey_cells", COPY_WORK))?;
            let join = call("join_surveys", COPY_WORK * slab.block.tiles().div_ceil(TILE));
            slab.gpu().dispatch(&join, [1, 1])?;
        }
        slab::flush(&self.slabs)?;
        let mut speeds = Speeds::default();
        for slab in &self.slabs {
            let [crossing_rate, fastest, bad, _] =
                slab.gpu().read_values::<R, [f64; 4]>(&slab.peaks, 1)?[0];
            if bad != 0.0 {
                return Ok(None);
            }
            speeds.crossing_rate = speeds.crossing_rate.max(crossing_rate);
            speeds.fastest = speeds.fastest.max(fastest);
        }
        Ok(Some(speeds))
    }

    /// Lets the acceleration that was set act for `duration`.
    pub(super) fn accelerate(&self, duration: f64) -> Result<(), Error> {
        let program = Program::new::<R>(&GAS);
        for slab in &self.slabs {
            let Some(acceleration) = &slab.acceleration else { continue };
            let call = slab.call(&program, "accelerate", COPY_WORK, &slab.block.gas);
            slab.on_cells(
                &call.uniform("duration", &duration).storage("acceleration", acceleration),
            )?;
        }
        Ok(())
    }
}

/// Queues a kernel whose workgroups take the tiles of a box for each axis. That box is the slab,
/// with `layers(cells)` along the axis.
fn on_axes(slab: &Slab, call: &Call<'_>, layers: impl Fn(usize) -> usize) -> Result<(), Error> {
    let lengths = slab.layout.cells.into_iter().map(|cells| cells as usize);
    let sizes =
        lengths.filter(|&cells| cells > 1).map(|cells| slab.layout.count / cells * layers(cells));
    slab.gpu().dispatch(call, [sizes.max().unwrap_or(0).div_ceil(TILE), 3])
}
