//! The walls that are plain data, and so can go to the device.

use particle_core::geometry::{Cuboid, Cylinder, Shape};
use particle_core::walls::{Wall, Walls};
use particle_core::{Real, Vec3};

use crate::books::{TALLIES, with_tallies};
use crate::device::{Array, Buffer, Program, RANDOM, shader, wgsl_enum, wgsl_struct};
use crate::store::FACE_BOOKS;
use crate::{Error, Gpu};

/// A shape that the GPU can trace paths in: a `Cuboid` or a `Cylinder`. Other shapes are for the CPU.
///
/// Implement it for a type that is one of those two, such as an enum of both. The device takes the
/// size from [`Shape::bounds`], and the faces in the order of that shape.
pub trait GpuShape: Shape {
    /// Whether it is a `Cylinder`, and not a `Cuboid`.
    fn is_round(&self) -> bool;
}

impl GpuShape for Cuboid {
    fn is_round(&self) -> bool {
        false
    }
}

impl GpuShape for Cylinder {
    fn is_round(&self) -> bool {
        true
    }
}

/// The most walls that a particle may meet in one step.
const MOST_CONTACTS: usize = 4096;
const CONTACT_WORK: f64 = 16.0;

shader!(pub(super) static WALLS = "walls" {
    uses: [FACE_BOOKS, RANDOM, TALLIES],
    types: [WallKind, FaceWall, WallNumbers],
    constants: [MOST_CONTACTS],
    options: [ROUND = true, THERMAL_WALLS = true],
});

wgsl_enum! {
    enum WallKind {
        Periodic,
        Specular,
        Thermal,
        Absorbing,
    }
}

wgsl_struct! {
    #[derive(Default)]
    struct FaceWall {
        kind: WallKind,
        thermal_speed: f64,
        /// An array in a uniform needs a stride of 16 bytes.
        padding: [f64; 2],
    }
}

wgsl_struct! {
    pub(super) struct WallNumbers {
        /// The outermost numbers of this precision that are inside.
        lower: Vec3<f64>,
        upper: Vec3<f64>,
        faces: Array<FaceWall, 6>,
        radius_squared: f64,
    }
}

/// A shape and its walls on the device.
#[derive(Debug)]
pub(super) struct Vessel {
    pub(super) faces: Vec<String>,
    pub(super) numbers: WallNumbers,
    pub(super) contacts: Buffer,
    pub(super) absorbs: bool,
    is_round: bool,
    emits: bool,
}

impl Vessel {
    pub(super) fn new<R: Real>(gpu: &Gpu, walls: &Walls<impl GpuShape>) -> Result<Self, Error> {
        let shape = walls.shape();
        let mut faces = [FaceWall::default(); 6];
        for (face, wall) in faces.iter_mut().zip(walls.walls()) {
            let (kind, thermal_speed) = match *wall {
                Wall::Periodic => (WallKind::Periodic, 0.0),
                Wall::Specular => (WallKind::Specular, 0.0),
                Wall::Thermal { thermal_speed } => (WallKind::Thermal, thermal_speed),
                Wall::Absorbing => (WallKind::Absorbing, 0.0),
                _ => return Err(Error::Unsupported { what: "this kind of wall" }),
            };
            *face = FaceWall { kind, thermal_speed, ..FaceWall::default() };
        }
        let [lower, upper] = shape.bounds();
        let inside = |face: f64, sign: f64, inwards: fn(R) -> R| match R::of(face) {
            nearest if (nearest.to_f64() - face) * sign > 0.0 => inwards(nearest).to_f64(),
            nearest => nearest.to_f64(),
        };
        let numbers = WallNumbers {
            lower: lower.map(|face| inside(face, -1.0, R::next_up)),
            upper: upper.map(|face| inside(face, 1.0, R::next_down)),
            faces: Array(faces),
            radius_squared: upper.x * upper.x,
        };
        Ok(Self {
            faces: shape.faces().iter().map(|&name| name.into()).collect(),
            numbers,
            contacts: gpu.zeroed(8 * faces.len())?,
            absorbs: walls.walls().contains(&Wall::Absorbing),
            is_round: shape.is_round(),
            emits: walls.walls().iter().any(|wall| matches!(wall, Wall::Thermal { .. })),
        })
    }

    /// The work of tracing a path of this length.
    pub(super) fn work(&self, path: f64) -> usize {
        let size = self.numbers.upper - self.numbers.lower;
        let contacts = path / size.x + path / size.y + path / size.z;
        (CONTACT_WORK * contacts.min(MOST_CONTACTS as f64)) as usize
    }

    pub(super) fn declare(vessel: Option<&Self>, program: Program) -> Program {
        let has = |property: fn(&Self) -> bool| vessel.is_some_and(property);
        let faces = vessel.map_or(1, |vessel| vessel.faces.len());
        (with_tallies(program, faces)
            .option("FACE_SLOTS", faces)
            .option("ROUND", has(|vessel| vessel.is_round)))
        .option("THERMAL_WALLS", has(|vessel| vessel.emits))
        .option("ABSORBS", has(|vessel| vessel.absorbs))
    }
}
