//! The host's side of `vessel.wgsl`: a vessel's cells, and the sums that its kernels add to.

use particle_core::{Real, Vec3};
use particle_fields::pic::offload::{ANGLE_BINS, Boundaries, ENERGY_BINS, MIRRORS, SPEED_BINS};
use particle_fields::pic::{Coordinates, Layout, SurfaceId};

use super::algebra::ARENA;
use crate::books::FIXED_POINT;
use crate::device::{Buffer, KeptUniform, Program, Shader, shader, triple, wgsl_enum, wgsl_struct};
use crate::{Error, Gpu};

/// What a path can meet is a surface's number, with this bit for a dielectric, or one of the next three.
const DIELECTRIC: u32 = 1 << 8;
const MIRROR: u32 = 1 << 9;
const OPEN: u32 = 1 << 10;
const ENDLESS: u32 = 1 << 11;
const CLEARANCE_SHIFT: u32 = 16;
/// The most sides of cells that one invocation's paths may cross.
const MOST_CROSSINGS: usize = 4096;
pub(super) const SURFACE_TALLIES: usize = SurfaceTally::ALL.len();

shader!(pub(super) static VESSEL = "vessel" {
    uses: [ARENA, FIXED_POINT],
    types: [VesselGrid, SurfaceTally],
    constants: [DIELECTRIC, MIRROR, OPEN, ENDLESS, CLEARANCE_SHIFT, MOST_CROSSINGS, SURFACE_TALLIES],
    options: [HAS_X = true, HAS_Y = false, HAS_Z = true, CYLINDRICAL = true, SOLID = true],
});

wgsl_enum! {
    /// The whole numbers that a push finds for each surface.
    pub(super) enum SurfaceTally {
        Absorbed,
        Reflected,
        /// The quanta of the absorbed particles' weights.
        Weight,
        /// The bits of their highest energy in eV, as an `f32`.
        TopEnergy,
        /// Those quanta, times the energy as a part of its histogram's range.
        Energy,
    }
}

wgsl_struct! {
    pub(super) struct VesselGrid {
        /// The position at the place zero.
        origin: Vec3<f64>,
        upper: Vec3<f64>,
        /// Both are zero along an axis of one cell.
        spacing: Vec3<f64>,
        per_length: Vec3<f64>,
        /// What rounding can do to a place.
        margin: Vec3<f64>,
        uniform_electric: Vec3<f64>,
        cells: [i32; 3],
        nodes: [i32; 3],
        /// What a path meets there. A periodic face is open.
        lower_faces: [u32; 3],
        upper_faces: [u32; 3],
        node_count: usize,
        surfaces: usize,
        first_node_sum: usize,
    }
}

/// A vessel's layout on the device.
#[derive(Debug)]
pub(super) struct Cells {
    pub(super) numbers: KeptUniform<VesselGrid>,
    pub(super) contents: Buffer,
    /// Each surface, and what a path meets there.
    pub(super) surfaces: Vec<(SurfaceId, u32)>,
    /// The accounts of the surfaces, and then that of the mirrors.
    pub(super) names: Vec<String>,
    /// The whole numbers are the surfaces' tallies, their histograms, and a sum for each node.
    pub(super) first_bin: usize,
    pub(super) first_node_sum: usize,
    pub(super) node_count: usize,
    varies: [bool; 3],
    is_cylindrical: bool,
    has_solids: bool,
}

impl Cells {
    pub(super) fn new<R: Real>(
        gpu: &Gpu,
        layout: &Layout,
        uniform_electric: Vec3<f64>,
    ) -> Result<Self, Error> {
        let space = layout.space();
        let grid = space.grid();
        let Boundaries { periodic, faces, clearances } = Boundaries::of(layout);
        let code = |surface: SurfaceId| {
            surface.index() as u32 | if layout.is_electrode(surface) { 0 } else { DIELECTRIC }
        };
        let faces = |side: usize| {
            let bare = periodic.map(|wraps| if wraps { OPEN } else { MIRROR });
            [0, 1, 2].map(|axis| faces[axis][side].map_or(bare[axis], code))
        };
        let contents = clearances.iter().enumerate().map(|(cell, &clearance)| {
            layout.solid_in(cell).map_or(OPEN, code) | (clearance as u32) << CLEARANCE_SHIFT
        });
        let varies = grid.cells().map(|cells| cells > 1);
        let where_it_varies = |value: &dyn Fn(usize) -> f64| {
            Vec3::from_fn(|axis| if varies[axis] { value(axis) } else { 0.0 })
        };
        // The host's margin in `f64`: the rounding of the store, and four of the arithmetic.
        let rounding = 5.0 * R::EPSILON.to_f64();
        let largest = |axis: usize| grid.lower()[axis].abs() + grid.upper()[axis].abs();
        let surfaces = layout.surfaces().count();
        let first_bin = (surfaces + 1) * SURFACE_TALLIES;
        let first_node_sum = first_bin + SPEED_BINS.max(surfaces * (ENERGY_BINS + ANGLE_BINS));
        let numbers = VesselGrid {
            origin: space.node_position(0),
            upper: grid.upper(),
            spacing: where_it_varies(&|axis| grid.spacing()[axis]),
            per_length: where_it_varies(&|axis| grid.spacing()[axis].recip()),
            margin: where_it_varies(&|axis| rounding * largest(axis) / grid.spacing()[axis]),
            uniform_electric,
            cells: triple(grid.cells()),
            nodes: triple(space.nodes()),
            lower_faces: faces(0),
            upper_faces: faces(1),
            node_count: space.node_count(),
            surfaces,
            first_node_sum,
        };
        let names = layout.surfaces().map(|(_, name)| name).chain([MIRRORS]);
        Ok(Self {
            numbers: gpu.kept_uniform::<R, _>(&numbers)?,
            contents: gpu.table::<R>(&Vec::from_iter(contents))?,
            surfaces: layout.surfaces().map(|(surface, _)| (surface, code(surface))).collect(),
            names: names.map(String::from).collect(),
            first_bin,
            first_node_sum,
            node_count: space.node_count(),
            varies,
            is_cylindrical: space.coordinates() == Coordinates::Cylindrical,
            has_solids: !clearances.is_empty(),
        })
    }

    pub(super) fn program<R: Real>(&self, shader: &'static Shader) -> Program {
        self.declare(Program::new::<R>(shader))
    }

    pub(super) fn declare(&self, program: Program) -> Program {
        (program.option("HAS_X", self.varies[0]))
            .option("HAS_Y", self.varies[1])
            .option("HAS_Z", self.varies[2])
            .option("CYLINDRICAL", self.is_cylindrical)
            .option("SOLID", self.has_solids)
    }

    /// The work of one visit to the nodes around a particle.
    pub(super) fn stencil_work(&self) -> usize {
        3 << self.varies.iter().filter(|&&varies| varies).count()
    }

    pub(super) fn has_dielectric(&self) -> bool {
        self.surfaces.iter().any(|(_, code)| code & DIELECTRIC != 0)
    }
}
