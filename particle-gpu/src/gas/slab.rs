//! One device's slab of a gas: its buffers, and the ghost planes that it trades with its neighbours.

use std::ops::Range;

use particle_core::{Face, Real, Vec3};
use particle_fields::gas::offload::{GHOSTS, Scheme};

use crate::books::Account;
use crate::device::{
    Array, Atomic, Buffer, Call, Program, Work, shader, triple, wgsl_enum, wgsl_struct,
};
use crate::sinks::Block;
use crate::{Error, Gpu};

shader!(pub(super) static SLAB = "slab" { types: [SlabFace, SlabLayout, Findings], });

wgsl_enum! {
    pub(super) enum SlabFace {
        Periodic,
        /// Periodic, with the shear's offset along y.
        Sliding,
        Reflecting,
        Outflow,
        Fixed,
        /// Another slab lies behind it.
        Joined,
    }
}

wgsl_struct! {
    pub(super) struct SlabLayout {
        pub(super) cells: [i32; 3],
        pub(super) ghosts: [i32; 3],
        pub(super) lower_faces: [SlabFace; 3],
        pub(super) upper_faces: [SlabFace; 3],
        /// 1 / dx, or zero along a collapsed axis.
        pub(super) per_length: Vec3<f64>,
        /// The cells, and the same with the ghosts.
        pub(super) count: usize,
        pub(super) padded_count: usize,
        is_stratified: bool,
        has_atmosphere: bool,
        sound_speed: f64,
        per_sound_speed: f64,
        /// 2 Omega, and (2 - q) Omega.
        twice_omega: f64,
        epicycle: f64,
        /// The background flow along y is this times x / dx, which the first cell has at its centre.
        drift_per_cell: f64,
        first_centre: f64,
    }
}

wgsl_struct! {
    /// What kernels have met since the host last looked.
    #[derive(Default)]
    pub(super) struct Findings {
        /// The cells that were newly marked for first order.
        pub(super) marked: Atomic,
        /// The complement of the lowest number of a cell that is left empty or not finite.
        bad_cell: Atomic,
        pub(super) has_stiff_cell: Atomic,
        pub(super) has_negative_load: Atomic,
    }
}

impl Findings {
    /// The number in its slab.
    pub(super) fn bad_cell(&self) -> Option<usize> {
        (self.bad_cell.0 != 0).then_some(!self.bad_cell.0 as usize)
    }
}

wgsl_struct! {
    /// The vertical gravity at one height.
    pub(super) struct Level {
        /// What takes the densities of the six cells about a z face to its height.
        density_ratios: Array<f64, 6>,
        /// The acceleration of the cells above that face.
        gravity: f64,
    }
}

/// Whole planes of cells. The buffers are those of `gas.wgsl`.
#[derive(Debug)]
pub(super) struct Slab {
    /// The gas at the start of the step.
    pub(super) block: Block,
    pub(super) planes: Range<usize>,
    pub(super) layout: SlabLayout,
    pub(super) next: Buffer,
    /// Those of the start of the step, and those of a later stage.
    pub(super) primitives: [Buffer; 2],
    pub(super) fluxes: Buffer,
    pub(super) marks: Buffer,
    pub(super) atmosphere: Buffer,
    pub(super) peaks: Buffer,
    pub(super) acceleration: Option<Buffer>,
    findings: Buffer,
}

impl SlabFace {
    fn of(face: Face, slides: bool) -> Result<Self, Error> {
        match face {
            Face::Shearing if slides => Ok(Self::Sliding),
            Face::Periodic | Face::Shearing => Ok(Self::Periodic),
            Face::Reflecting => Ok(Self::Reflecting),
            Face::Outflow => Ok(Self::Outflow),
            Face::Fixed => Ok(Self::Fixed),
            _ => Err(Error::Unsupported { what: "this kind of face" }),
        }
    }
}

impl SlabLayout {
    fn new<R: Real>(scheme: &Scheme<R>, planes: &Range<usize>) -> Result<Self, Error> {
        let Scheme { grid, faces, sound_speed, rotation, shear_rate, .. } = *scheme;
        let [nx, ny, nz] = grid.cells();
        let slides = faces.slide_on(&grid);
        if slides && nx < GHOSTS {
            return Err(Error::Unsupported { what: "shearing faces only two cells apart" });
        }
        let is_joined = [planes.start > 0, planes.end < nz]
            .map(|is_inner| is_inner || (planes.len() < nz && faces.periodic()[2]));
        let faces_on = |side: usize| {
            let [x, y, z] = faces.to_array().map(|ends| SlabFace::of(ends[side], slides));
            Ok::<_, Error>([x?, y?, if is_joined[side] { SlabFace::Joined } else { z? }])
        };
        let cells = [nx, ny, planes.len()];
        let ghosts = cells.map(|cells| if cells > 1 { GHOSTS } else { 0 });
        let spacing = grid.spacing();
        Ok(Self {
            cells: triple(cells),
            ghosts: triple(ghosts),
            lower_faces: faces_on(0)?,
            upper_faces: faces_on(1)?,
            per_length: Vec3::from_fn(|k| if cells[k] > 1 { 1.0 / spacing[k] } else { 0.0 }),
            count: cells.iter().product(),
            padded_count: (0..3).map(|axis| cells[axis] + 2 * ghosts[axis]).product(),
            is_stratified: scheme.is_stratified,
            has_atmosphere: !scheme.vertical_gravity.is_empty(),
            sound_speed,
            per_sound_speed: 1.0 / sound_speed,
            twice_omega: 2.0 * rotation,
            epicycle: 2.0 * rotation - shear_rate,
            drift_per_cell: -shear_rate * spacing.x,
            first_centre: grid.lower().x / spacing.x + 0.5,
        })
    }
}

impl Slab {
    pub(super) fn new<R: Real>(
        gpu: &Gpu,
        scheme: &Scheme<R>,
        planes: Range<usize>,
    ) -> Result<Self, Error> {
        let layout = SlabLayout::new(scheme, &planes)?;
        let first = layout.count / planes.len() * planes.start;
        let numbers = if scheme.is_magnetic { 7 } else { 4 };
        let block = Block::new::<R>(gpu, first..first + layout.count, numbers)?;
        let padded = layout.padded_count * size_of::<[R; 4]>();
        let level = |face: usize| {
            let density_ratios = Array(scheme.density_ratios.get(face)?.map(R::to_f64));
            let gravity = scheme.vertical_gravity.get(face).map_or(0.0, |own| own.to_f64());
            Some(Level { density_ratios, gravity })
        };
        let levels = Vec::from_iter((planes.start..=planes.end).filter_map(level));
        Ok(Self {
            next: gpu.zeroed(block.gas.bytes())?,
            primitives: [gpu.zeroed(padded)?, gpu.zeroed(padded)?],
            fluxes: gpu.zeroed(3 * padded)?,
            marks: gpu.zeroed(4 * layout.padded_count)?,
            atmosphere: gpu.table::<R>(&levels)?,
            peaks: gpu.zeroed(block.tiles() * size_of::<[R; 4]>())?,
            acceleration: None,
            findings: gpu.table::<R>(&[Findings::default()])?,
            block,
            planes,
            layout,
        })
    }

    pub(super) fn gpu(&self) -> &Gpu {
        &self.block.gpu
    }

    /// A kernel of `slab.wgsl` that works on `gas`, with so much work for each cell.
    pub(super) fn call<'a>(
        &'a self,
        program: &'a Program,
        entry: &'static str,
        work: usize,
        gas: &'a Buffer,
    ) -> Call<'a> {
        let call = program.call(entry, Work::per_item(work)).uniform("slab", &self.layout);
        call.storage("gas", gas).storage("findings", &self.findings)
    }

    /// Queues a kernel whose workgroups take the tiles of the cells.
    pub(super) fn on_cells(&self, call: &Call<'_>) -> Result<(), Error> {
        self.gpu().dispatch(call, [self.block.tiles(), 1])
    }
}

/// Sets every device to work, before the host waits for the first.
pub(super) fn flush(slabs: &[Slab]) -> Result<(), Error> {
    slabs.iter().filter(|_| slabs.len() > 1).try_for_each(|slab| slab.gpu().flush())
}

/// The findings of each slab, which are left empty.
pub(super) fn take_findings(slabs: &[Slab]) -> Result<Vec<Findings>, Error> {
    flush(slabs)?;
    let take = |slab: &Slab| {
        let found = slab.gpu().read_values::<f32, Findings>(&slab.findings, 1)?[0];
        slab.gpu().clear(&slab.findings, 0..slab.findings.bytes());
        Ok(found)
    };
    slabs.iter().map(take).collect()
}

/// The sum of the slabs' first accounts, which are left empty.
pub(super) fn take_account(slabs: &[Slab]) -> Result<Account, Error> {
    let mut sum = Account::default();
    for slab in slabs {
        let own = slab.block.books.take(slab.gpu(), 0..1)?[0];
        sum = [0, 1, 2].map(|k| sum[k] + own[k]);
    }
    Ok(sum)
}

/// A padded array of one slab, as a run of planes across z.
pub(super) struct Padded<'a> {
    pub(super) slab: &'a Slab,
    pub(super) buffer: &'a Buffer,
    /// Where it starts in the buffer, and the length of a plane, in bytes.
    pub(super) start: usize,
    pub(super) plane: usize,
    /// The ghost planes at each end.
    pub(super) depth: usize,
}

impl Padded<'_> {
    /// The bytes of the ghost planes on a side.
    pub(super) fn ghosts(&self, side: usize) -> Range<usize> {
        self.layers([0, self.depth + self.slab.planes.len()][side])
    }

    /// Those of as many of its own planes, next to them.
    pub(super) fn edge(&self, side: usize) -> Range<usize> {
        self.layers([self.depth, self.slab.planes.len()][side])
    }

    fn layers(&self, first: usize) -> Range<usize> {
        self.start + first * self.plane..self.start + (first + self.depth) * self.plane
    }

    /// Copies some bytes to a buffer of any slab. Between two devices they go through the host.
    pub(super) fn send(
        &self,
        bytes: Range<usize>,
        to: &Slab,
        buffer: &Buffer,
        offset: usize,
    ) -> Result<(), Error> {
        let gpu = self.slab.gpu();
        if gpu.require_same(to.gpu()).is_ok() {
            gpu.copy(self.buffer, bytes, buffer, offset);
            return Ok(());
        }
        let mut values = vec![0; bytes.len()];
        gpu.read(self.buffer, bytes.start, &mut values)?;
        to.gpu().write(buffer, offset, &values)
    }
}

/// Each slab and side that another slab lies behind, with that slab.
pub(super) fn joints(slabs: &[Slab]) -> impl Iterator<Item = (usize, usize, usize)> {
    let count = slabs.len();
    let all = (0..count)
        .flat_map(move |own| [(own, 0, (own + count - 1) % count), (own, 1, (own + 1) % count)]);
    all.filter(|&(own, side, _)| {
        let layout = &slabs[own].layout;
        [layout.lower_faces, layout.upper_faces][side][2] == SlabFace::Joined
    })
}

/// Fills the ghost planes between slabs. `array` gives that of a slab's number.
pub(super) fn exchange<'a>(
    slabs: &[Slab],
    array: impl Fn(usize) -> Padded<'a>,
) -> Result<(), Error> {
    flush(slabs)?;
    for (own, side, other) in joints(slabs) {
        let [to, from] = [own, other].map(&array);
        from.send(from.edge(1 - side), to.slab, to.buffer, to.ghosts(side).start)?;
    }
    Ok(())
}
