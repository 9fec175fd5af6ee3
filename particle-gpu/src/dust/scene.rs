//! The parameters of the kernels that work on grains.

use particle_core::{Face, Real, Vec3};
use particle_integrators::dust::Integrator;
use particle_integrators::dust::device::{Plan, THERMAL_SPEED};

use crate::books::FIXED_POINT;
use crate::device::{
    Buffer, Call, ELEMENTARY, Program, Work, shader, triple, wgsl_enum, wgsl_struct,
};
use crate::store::{MESH, PAGE, Weights};
use crate::{Error, GpuParticles};

/// The most amounts that one survey deposits.
pub(crate) const MOST_DEPOSITS: usize = 3;
/// The work of a grain for each cell of its stencil: up to seven gathers of a vector, and the
/// atomic additions of three deposits.
const WORK_PER_SHARE: usize = 48;

shader!(pub(crate) static REDUCE = "reduce" {});
shader!(static DRAG = "drag" {
    uses: [PAGE, ELEMENTARY, MESH],
    types: [DragScheme, GrainFace, Scene, Grains],
    constants: [THERMAL_SPEED],
    options: [
        SAMPLES_TWICE = true, CORRECTS = true, VARIES = true,
        WIDTH_X = 3_u32, WIDTH_Y = 1_u32, WIDTH_Z = 3_u32,
    ],
});
shader!(static DUST = "dust" {
    uses: [FIXED_POINT, REDUCE, DRAG],
    types: [Amount, SurveyLayout],
    options: [BOUNDED = true, ABSORBS = true],
});

wgsl_enum! {
    enum DragScheme {
        Exponential,
        SemiImplicit,
        FullyImplicit,
        Explicit,
    }
}

wgsl_enum! {
    enum GrainFace {
        Wraps,
        Reflects,
        LetsOut,
    }
}

wgsl_enum! {
    /// What a grain adds to the cells, as a vector and a scalar, in the order of `Passes::survey`.
    pub(crate) enum Amount {
        /// P and K.
        Load,
        /// The impulse of other forces, and 1.
        Forced,
        /// b and b^2.
        Relaxation,
        /// The frictional heat.
        Heat,
    }
}

wgsl_struct! {
    pub(super) struct SurveyLayout {
        /// For each deposit, the powers of two that make its vector and its scalar numbers of quanta.
        pub(super) vector_shifts: [i32; MOST_DEPOSITS],
        pub(super) scalar_shifts: [i32; MOST_DEPOSITS],
        /// The amounts to deposit are `deposits` from number `first` on.
        pub(super) first: usize,
        pub(super) deposits: usize,
        pub(super) table_length: usize,
    }
}

wgsl_struct! {
    struct Scene {
        lower: Vec3<f64>,
        size: Vec3<f64>,
        /// Cells per length; zero along a collapsed axis.
        per_length: Vec3<f64>,
        /// The lowest and the highest coordinates inside.
        first: Vec3<f64>,
        last: Vec3<f64>,
        cells: [i32; 3],
        lower_faces: [GrainFace; 3],
        upper_faces: [GrainFace; 3],
        /// As in [`TableLayout`].
        first_plane: i32,
        planes: i32,
        medium: usize,
        steady: usize,
        transient: usize,
        mean: usize,
        weighting: Weights,
        step: f64,
        /// The sheet: 2 Omega, -(2 - q) Omega, q Omega, and the forces along x and per unit of z.
        forward: f64,
        back: f64,
        shear_rate: f64,
        inward: f64,
        vertical: f64,
        /// The jump along y at a shearing face, in the middle of the step and at its end.
        middle_slide: f64,
        final_slide: f64,
        highest_rate: f64,
    }
}

wgsl_struct! {
    struct Grains {
        integrator: DragScheme,
        /// 1 / t_s if that is constant; otherwise 1 / (solid density times radius).
        rate: f64,
        /// The radius over the mean free path at unit density; zero where drag is always Epstein's.
        size: f64,
        /// Makes a mass a density.
        load: f64,
        /// The time from the start of the step to the middle sample.
        to_middle: f64,
        /// The h / t_s above which a grain takes the first correction, and the second.
        correct_above: f64,
        correct_again_above: f64,
    }
}

/// Where the tables are in their buffer, and which cells they have.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TableLayout {
    /// The cells and ghost cells of each.
    pub(crate) length: usize,
    /// The planes of the grid in which grains may sample them. The first may be -1.
    pub(crate) first_plane: i32,
    pub(crate) planes: usize,
    /// The place of each table, or zero if it is not in use. The gas velocity is at zero.
    pub(crate) medium: usize,
    pub(crate) steady: usize,
    pub(crate) transient: usize,
    pub(crate) mean: usize,
}

/// What the kernels need to know of one species.
pub(super) struct Kernels {
    program: Program,
    work: Work,
    scene: Scene,
    grains: Grains,
}

impl Kernels {
    pub(super) fn new<R: Real>(
        plan: &Plan<R>,
        layout: &TableLayout,
        species: usize,
        store: &GpuParticles<R>,
    ) -> Result<Self, Error> {
        let law = plan.laws[species];
        let (integrator, samples_twice) = match law.integrator {
            Integrator::Exponential => (DragScheme::Exponential, false),
            Integrator::SemiImplicit => (DragScheme::SemiImplicit, false),
            Integrator::FullyImplicit => (DragScheme::FullyImplicit, true),
            Integrator::Explicit => (DragScheme::Explicit, true),
            _ => return Err(Error::Unsupported { what: "this integrator" }),
        };
        let widths = plan.ghosts.map(|ghosts| 1 + 2 * ghosts);
        let program = Program::new::<R>(&DUST)
            .option("SAMPLES_TWICE", samples_twice)
            .option("CORRECTS", law.correct_above[0].is_finite())
            .option("VARIES", law.varies)
            .option("WIDTH_X", widths[0])
            .option("WIDTH_Y", widths[1])
            .option("WIDTH_Z", widths[2])
            .option("BOUNDED", is_bounded(plan))
            .option("ABSORBS", has_open_face(plan));
        let grains = Grains {
            integrator,
            rate: law.rate,
            size: law.size,
            load: store.mass_scale() / plan.grid.cell_volume(),
            to_middle: law.first_sample * plan.step,
            correct_above: law.correct_above[0].min(1.0),
            correct_again_above: law.correct_above[1].min(1.0),
        };
        let work = Work::per_item(WORK_PER_SHARE * (1 + widths.iter().product::<usize>()));
        Ok(Self { program, work, scene: Scene::new(plan, layout)?, grains })
    }

    pub(super) fn call<'a>(&'a self, entry: &'static str, tables: &'a Buffer) -> Call<'a> {
        let call = self.program.call(entry, self.work).uniform("scene", &self.scene);
        call.uniform("grains", &self.grains).storage("tables", tables)
    }
}

impl Scene {
    fn new<R: Real>(plan: &Plan<R>, layout: &TableLayout) -> Result<Self, Error> {
        let Plan { grid, frame, .. } = plan;
        let cells = grid.cells();
        let unless_collapsed = |vector: Vec3<f64>| {
            Vec3::from_fn(|axis| if cells[axis] > 1 { vector[axis] } else { 0.0 })
        };
        let faces = |side: usize| {
            let [x, y, z] = plan.faces.to_array().map(|ends| GrainFace::of(ends[side]));
            Ok::<_, Error>([x?, y?, z?])
        };
        Ok(Self {
            lower: grid.lower(),
            size: grid.size(),
            per_length: unless_collapsed(Vec3::from_fn(|k| cells[k] as f64 / grid.size()[k])),
            first: unless_collapsed(plan.lowest.to_f64()),
            last: unless_collapsed(plan.highest.to_f64()),
            cells: triple(cells),
            lower_faces: faces(0)?,
            upper_faces: faces(1)?,
            first_plane: layout.first_plane,
            planes: layout.planes as i32,
            medium: layout.medium,
            steady: layout.steady,
            transient: layout.transient,
            mean: layout.mean,
            weighting: Weights::of(plan.weighting)?,
            step: plan.step,
            forward: frame.forward,
            back: frame.back,
            shear_rate: frame.shear_rate,
            inward: frame.inward,
            vertical: frame.vertical,
            middle_slide: plan.middle_slide,
            final_slide: plan.final_slide,
            highest_rate: plan.highest_rate.min(0.5 / R::MIN_POSITIVE.to_f64()),
        })
    }
}

impl GrainFace {
    fn of(face: Face) -> Result<Self, Error> {
        match face {
            _ if face.wraps() => Ok(Self::Wraps),
            Face::Reflecting => Ok(Self::Reflects),
            _ if face.is_open() => Ok(Self::LetsOut),
            _ => Err(Error::Unsupported { what: "this kind of face" }),
        }
    }
}

pub(super) fn has_open_face<R>(plan: &Plan<R>) -> bool {
    plan.faces.to_array().into_iter().flatten().any(Face::is_open)
}

pub(super) fn is_bounded<R>(plan: &Plan<R>) -> bool {
    plan.faces.periodic() != [true; 3]
}
