//! The part of an FFT that ranks share: a real transform along one axis, and a transposition.
//!
//! The cells go from the ranks' blocks to whole lines along that axis, which are transformed. Each
//! rank then takes the slabs of some modes, each with every cell of the other two axes, and a solver
//! works on those. The way back is the same. Every line is transformed whole, by the same plan, so
//! the bits do not depend on the ranks.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use particle_core::ranks::transfer::{Region, Transfer, extent, grown, packed, region};
use particle_core::ranks::{Block, Domain, share};
use particle_core::{ArrayLayout, Error, Workers, parallel};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;

/// The fewest values that are worth a thread.
const GRANULE: usize = 1 << 12;

pub(super) fn zeros<T: Clone + Default>(count: usize) -> Result<Vec<T>, Error> {
    let mut values = Vec::new();
    values.try_reserve_exact(count).map_err(|_| Error::OutOfMemory { count })?;
    values.resize(count, T::default());
    Ok(values)
}

/// The cells that are transformed, and those that a rank gets back.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    /// That of the real transform: 0 or 1.
    pub(super) axis: usize,
    /// Of the transform. It may exceed that of a line.
    pub(super) length: usize,
    /// The cells beyond each face that take part, with no source. An axis with none is periodic.
    pub(super) margins: [usize; 3],
    /// The layers of ghost cells around a block of the result.
    pub(super) ghosts: usize,
}

/// How a line goes on to the length of its transform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Padding {
    Zeros,
    /// As an even function of the distance from its first cell.
    Mirror,
}

impl Padding {
    /// Fills a line whose first `known` values are set.
    pub(super) fn fill<T: Copy + Default>(self, line: &mut [T], known: usize) {
        let length = line.len();
        match self {
            Self::Zeros => line[known..].fill(T::default()),
            Self::Mirror => (length / 2 + 1..length).for_each(|k| line[k] = line[length - k]),
        }
    }
}

/// One mode of the real transform: for each plane, its row along the other axis.
pub(super) type Slab<'a, 'b> = &'a mut [&'b mut [Complex64]];

#[derive(Clone)]
pub(super) struct Transform {
    plan: Plan,
    block: Block,
    shape: Shape,
    /// All the cells, with the margins.
    whole: Region,
    /// This rank's lines.
    lines: Region,
    /// The modes whose slabs it has.
    modes: Range<usize>,
    to_lines: Transfer,
    to_blocks: Transfer,
    /// To the slabs, and back. One process needs none.
    transpositions: Option<[Transfer; 2]>,
    /// Of the lines, with x running fastest.
    values: Vec<f64>,
    /// Indexed `[plane][mode][line]`.
    modes_of_lines: Vec<Complex64>,
    /// Likewise, with all the planes and lines.
    slabs: Vec<Complex64>,
    workers: Workers<Scratch>,
}

/// The transform of the lines in one plane.
#[derive(Clone)]
struct Plan {
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
    /// The lines in a plane, and the cells in a line.
    count: usize,
    cells: usize,
    /// The places from one line to the next, and from one cell of a line to the next.
    line_stride: usize,
    cell_stride: usize,
}

#[derive(Clone)]
struct Scratch {
    line: Vec<f64>,
    modes: Vec<Complex64>,
    fft: Vec<Complex64>,
}

impl Transform {
    pub(super) fn new(domain: &Domain, shape: Shape) -> Result<Self, Error> {
        let ranks = domain.ranks();
        let across = 1 - shape.axis;
        let cells = domain.grid().cells();
        let whole = grown(&region(Block::whole(domain.grid())), shape.margins);
        let mode_count = shape.length / 2 + 1;
        let block_of = |rank| region(domain.block_of(rank));
        let with_ghosts = |rank| grown(&block_of(rank), [shape.ghosts; 3]);
        let lines_of = |rank| lines_of(domain, rank, shape.axis, &whole);
        let periods = [0, 1, 2].map(|axis| if shape.margins[axis] == 0 { cells[axis] } else { 0 });
        let transformed = |rank| in_modes(&lines_of(rank), across, 0..mode_count);
        let slabs_of = |rank| in_modes(&whole, across, share(mode_count, rank, ranks.size()));
        let transpositions = (!ranks.is_serial()).then(|| {
            let forward = Transfer::new(ranks, &transformed, &slabs_of, [0; 3]);
            let back = forward.reversed();
            [forward, back]
        });

        let size = |region: &Region| extent(region).into_iter().fold(1, usize::saturating_mul);
        let lines = lines_of(ranks.rank());
        let values = zeros(size(&lines))?;
        let modes_of_lines = zeros(size(&transformed(ranks.rank())))?;
        let slabs = zeros(if ranks.is_serial() { 0 } else { size(&slabs_of(ranks.rank())) })?;
        let mut planner = RealFftPlanner::new();
        let strides = packed(&lines).strides();
        Ok(Self {
            plan: Plan {
                forward: planner.plan_fft_forward(shape.length),
                inverse: planner.plan_fft_inverse(shape.length),
                count: lines[across].len(),
                cells: lines[shape.axis].len(),
                line_stride: strides[across],
                cell_stride: strides[shape.axis],
            },
            block: domain.block(),
            shape,
            modes: ranks.share(mode_count),
            to_lines: Transfer::new(ranks, &block_of, &lines_of, [0; 3]),
            to_blocks: Transfer::new(ranks, &lines_of, &with_ghosts, periods),
            transpositions,
            whole,
            lines,
            values,
            modes_of_lines,
            slabs,
            workers: Workers::default(),
        })
    }

    /// The modes whose slabs this rank has.
    pub(super) fn modes(&self) -> Range<usize> {
        self.modes.clone()
    }

    /// The number of cells along each axis, with the margins.
    pub(super) fn extent(&self) -> [usize; 3] {
        extent(&self.whole)
    }

    /// Takes the source from an array in which `layout` places the cells of this rank's block.
    pub(super) fn load(&mut self, source: &[f64], layout: ArrayLayout) -> Result<(), Error> {
        if self.shape.margins != [0; 3] {
            parallel::for_each(&mut self.values[..], 4 * GRANULE, |values| values.fill(0.0));
        }
        self.to_lines.copy([layout, packed(&self.lines)], source, &mut self.values)
    }

    /// Has `values` give the source at this rank's cells, which it counts from the lowest margin.
    pub(super) fn load_with(
        &mut self,
        values: impl FnOnce([Range<usize>; 3]) -> Result<Vec<f64>, Error>,
    ) -> Result<(), Error> {
        self.values = values([0, 1, 2].map(|axis| {
            let first = self.lines[axis].start.abs_diff(self.whole[axis].start);
            first..first + self.lines[axis].len()
        }))?;
        Ok(())
    }

    /// Transforms the lines, and deals the slabs out.
    pub(super) fn forward(&mut self, padding: Padding) -> Result<(), Error> {
        let Self { plan, values, modes_of_lines, workers, .. } = self;
        let mut planes = plan.planes(values, modes_of_lines);
        let granule = GRANULE.div_ceil((plan.count * plan.cells).max(1));
        let transform = |_, planes: &mut [Plane<'_>], scratch: &mut Scratch| {
            planes.iter_mut().for_each(|plane| plan.forward(plane, padding, scratch));
        };
        workers.share(&mut planes[..], granule, || plan.scratch(), transform);
        // The mean of a line is not finite if any of its values is not.
        for mean in planes.iter().flat_map(|plane| &plane.modes[..plan.count]) {
            Error::require_finite("the sum of the source", mean.re)?;
        }
        let Some([to_slabs, _]) = &self.transpositions else { return Ok(()) };
        transpose(to_slabs, self.layouts(), &self.modes_of_lines, &mut self.slabs)
    }

    /// Calls `work` on each of this rank's slabs and its entry of `per_mode`, with threads.
    pub(super) fn for_each_slab<T: Send, S: Send>(
        &mut self,
        per_mode: &mut [T],
        workers: &mut Workers<S>,
        new_scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut T, Slab<'_, '_>, &mut S) + Sync,
    ) {
        if self.modes.is_empty() {
            return;
        }
        let width = self.whole[1 - self.shape.axis].len();
        let depth = self.whole[2].len();
        let values =
            if self.transpositions.is_some() { &mut self.slabs } else { &mut self.modes_of_lines };
        let planes = values.chunks_exact_mut(width * self.modes.len());
        let mut planes = Vec::from_iter(planes.map(|plane| plane.chunks_exact_mut(width)));
        let mut rows = Vec::with_capacity(depth * self.modes.len());
        for _ in self.modes.clone() {
            rows.extend(planes.iter_mut().filter_map(Iterator::next));
        }
        let mut slabs = Vec::from_iter(per_mode.iter_mut().zip(rows.chunks_exact_mut(depth)));
        let granule = GRANULE.div_ceil(width * depth);
        workers.share(&mut slabs[..], granule, new_scratch, |_, slabs, scratch| {
            slabs.iter_mut().for_each(|(entry, slab)| work(entry, slab, scratch));
        });
    }

    /// Transforms back, and sets `result`: this rank's block with its ghost cells.
    pub(super) fn inverse(&mut self, result: &mut [f64]) -> Result<(), Error> {
        if let Some([_, to_lines]) = &self.transpositions {
            let [of_lines, of_slabs] = self.layouts();
            transpose(to_lines, [of_slabs, of_lines], &self.slabs, &mut self.modes_of_lines)?;
        }
        let Self { plan, values, modes_of_lines, workers, .. } = self;
        let mut planes = plan.planes(values, modes_of_lines);
        let granule = GRANULE.div_ceil((plan.count * plan.cells).max(1));
        let transform = |_, planes: &mut [Plane<'_>], scratch: &mut Scratch| {
            planes.iter_mut().for_each(|plane| plan.inverse(plane, scratch));
        };
        workers.share(&mut planes[..], granule, || plan.scratch(), transform);
        let of_result = packed(&grown(&region(self.block), [self.shape.ghosts; 3]));
        self.to_blocks.copy([packed(&self.lines), of_result], &self.values, result)
    }

    /// Those of the lines' modes and of the slabs.
    fn layouts(&self) -> [ArrayLayout; 2] {
        let across = 1 - self.shape.axis;
        [
            packed(&in_modes(&self.lines, across, 0..self.shape.length / 2 + 1)),
            packed(&in_modes(&self.whole, across, self.modes())),
        ]
    }
}

/// A rank's lines along `axis`. The ranks whose blocks lie on the same lines divide them.
fn lines_of(domain: &Domain, rank: usize, axis: usize, whole: &Region) -> Region {
    let place = domain.place(rank);
    let parts = domain.parts();
    let mut lines = region(domain.block_of(rank));
    for (k, range) in lines.iter_mut().enumerate() {
        if k == axis || place[k] == 0 {
            range.start = whole[k].start;
        }
        if k == axis || place[k] + 1 == parts[k] {
            range.end = whole[k].end;
        }
    }
    let longer = if lines[1 - axis].len() > lines[2].len() { 1 - axis } else { 2 };
    let own = share(lines[longer].len(), place[axis], parts[axis]);
    let first = lines[longer].start;
    lines[longer] = first + own.start as isize..first + own.end as isize;
    lines
}

/// Some modes of these lines, as a box whose axes are the line, the mode and the plane.
fn in_modes(lines: &Region, across: usize, modes: Range<usize>) -> Region {
    [lines[across].clone(), modes.start as isize..modes.end as isize, lines[2].clone()]
}

fn transpose(
    transfer: &Transfer,
    layouts: [ArrayLayout; 2],
    source: &[Complex64],
    target: &mut [Complex64],
) -> Result<(), Error> {
    transfer.apply(
        layouts,
        &|start, row: &mut [[f64; 2]]| {
            row.iter_mut().zip(&source[start..]).for_each(|(to, from)| *to = [from.re, from.im]);
        },
        &mut |start, row| {
            for (to, &[re, im]) in target[start..].iter_mut().zip(row) {
                *to = Complex64::new(re, im);
            }
        },
    )
}

/// The lines of one plane, and their modes.
struct Plane<'a> {
    values: &'a mut [f64],
    modes: &'a mut [Complex64],
}

impl Plan {
    fn planes<'a>(&self, values: &'a mut [f64], modes: &'a mut [Complex64]) -> Vec<Plane<'a>> {
        // A rank may have no lines at all.
        let count = self.count.max(1);
        let values = values.chunks_exact_mut(count * self.cells);
        let modes = modes.chunks_exact_mut(count * self.forward.complex_len());
        values.zip(modes).map(|(values, modes)| Plane { values, modes }).collect()
    }

    fn scratch(&self) -> Scratch {
        let fft = self.forward.get_scratch_len().max(self.inverse.get_scratch_len());
        Scratch {
            line: self.forward.make_input_vec(),
            modes: self.forward.make_output_vec(),
            fft: vec![Complex64::ZERO; fft],
        }
    }

    fn forward(&self, plane: &mut Plane<'_>, padding: Padding, scratch: &mut Scratch) {
        let Scratch { line, modes, fft } = scratch;
        for number in 0..self.count {
            let values = &plane.values[number * self.line_stride..];
            for (k, value) in line[..self.cells].iter_mut().enumerate() {
                *value = values[k * self.cell_stride];
            }
            padding.fill(line, self.cells);
            let done = self.forward.process_with_scratch(line, modes, fft);
            done.expect("the buffers have the plan's lengths");
            let rows = plane.modes.chunks_exact_mut(self.count);
            rows.zip(&*modes).for_each(|(row, mode)| row[number] = *mode);
        }
    }

    fn inverse(&self, plane: &mut Plane<'_>, scratch: &mut Scratch) {
        let Scratch { line, modes, fft } = scratch;
        for number in 0..self.count {
            let rows = plane.modes.chunks_exact(self.count);
            modes.iter_mut().zip(rows).for_each(|(mode, row)| *mode = row[number]);
            // The longest and the shortest wave of a real line are real, as the library demands.
            modes[0].im = 0.0;
            if line.len().is_multiple_of(2) {
                modes[line.len() / 2].im = 0.0;
            }
            let done = self.inverse.process_with_scratch(modes, line, fft);
            done.expect("the buffers have the plan's lengths");
            let values = &mut plane.values[number * self.line_stride..];
            for (k, value) in line[..self.cells].iter().enumerate() {
                values[k * self.cell_stride] = *value;
            }
        }
    }
}

impl fmt::Debug for Transform {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Transform of {:?} as {:?}", self.whole, self.shape)
    }
}
