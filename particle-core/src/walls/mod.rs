//! Walls that wrap, reflect, re-emit or absorb, and book what they take.
//!
//! ```
//! use particle_core::geometry::Cylinder;
//! use particle_core::random::Key;
//! use particle_core::walls::{Enclosure, Wall, Walls};
//! use particle_core::{Particles, Species, Vec3};
//!
//! let tube = Cylinder::new(1.0, 0.0, 10.0)?;
//! let walls = Walls::new(tube, &[Wall::Specular, Wall::Absorbing, Wall::Absorbing])?;
//! let mut enclosure = Enclosure::new(walls);
//!
//! let mut atoms = Particles::<f64>::new(Species::new("atom", 2.0)?);
//! atoms.insert([0.0, 0.0, 5.0], [1.5, 0.0, 0.0])?;
//! atoms.insert([0.0, 0.0, 5.0], [0.0, 0.0, 9.0])?;
//! let faces = enclosure.drift(&mut atoms, 1.0, Key::new(1))?;
//!
//! assert_eq!((atoms.len(), atoms.position(0)), (1, Vec3::new(0.5, 0.0, 5.0)));
//! assert_eq!(faces[Cylinder::SIDE].gained.momentum.x, -6.0);
//! assert_eq!(faces[Cylinder::TOP].gained.mass, -2.0);
//! # Ok::<(), particle_core::Error>(())
//! ```

#[cfg(feature = "alloc")]
mod books;
#[cfg(feature = "alloc")]
mod bounces;
#[cfg(feature = "alloc")]
mod clear;
#[cfg(feature = "alloc")]
mod enclosure;
#[cfg(feature = "alloc")]
mod kicks;
#[cfg(feature = "alloc")]
mod step;
mod trace;

#[cfg(feature = "alloc")]
pub use books::FaceBook;
#[cfg(feature = "alloc")]
pub use enclosure::Enclosure;
#[cfg(feature = "alloc")]
pub use step::Kick;
pub use trace::{Contact, Phase};

use crate::Error;
use crate::geometry::Shape;

/// The most faces that a shape with walls can have.
const MAX_FACES: usize = 16;

/// What a face does to a particle that reaches it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Wall {
    /// Lets it in again through the opposite face.
    Periodic,
    /// Reverses its normal velocity.
    Specular,
    /// Emits it anew, as from a gas at the wall's temperature behind the face.
    Thermal {
        /// √(kT/m), for the wall's temperature and the particle's mass.
        thermal_speed: f64,
    },
    /// Keeps it.
    Absorbing,
}

/// A [`Shape`] with a [`Wall`] on each face. It needs no allocator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Walls<S> {
    shape: S,
    walls: [Wall; MAX_FACES],
}

impl<S: Shape> Walls<S> {
    /// Takes a wall for each of the shape's [`faces`](Shape::faces), of which there may be 16.
    pub fn new(shape: S, walls: &[Wall]) -> Result<Self, Error> {
        let faces = shape.faces().len();
        Error::require("the number of faces", faces as f64, faces <= MAX_FACES, "at most 16")?;
        Error::require_length("the list of walls", walls.len(), faces)?;
        for (face, wall) in walls.iter().enumerate() {
            let opposite = shape.opposite(face).and_then(|(opposite, _)| walls.get(opposite));
            match *wall {
                Wall::Periodic if opposite != Some(&Wall::Periodic) => {
                    return Err(Error::LonePeriodicFace { face });
                }
                Wall::Thermal { thermal_speed } => {
                    Error::require_positive("a thermal wall's thermal speed", thermal_speed)?;
                }
                _ => {}
            }
        }
        let walls = core::array::from_fn(|face| *walls.get(face).unwrap_or(&Wall::Specular));
        Ok(Self { shape, walls })
    }

    /// The same wall on every face.
    pub fn all(shape: S, wall: Wall) -> Result<Self, Error> {
        let faces = shape.faces().len().min(MAX_FACES);
        Self::new(shape, &[wall; MAX_FACES][..faces])
    }

    /// The shape.
    pub fn shape(&self) -> &S {
        &self.shape
    }

    /// The wall on each face.
    pub fn walls(&self) -> &[Wall] {
        &self.walls[..self.shape.faces().len()]
    }
}
