//! openPMD in HDF5: meshes and particles. Version 1.1 of the standard is written.

mod attributes;
mod contents;
mod read;
mod read_meshes;
mod read_particles;
mod record;
mod write;
mod write_meshes;
mod write_particles;

use particle_core::ColumnSpec;
pub(crate) use read::{is_openpmd, list};
use serde::{Deserialize, Serialize};
pub(crate) use write::write;

use crate::table::Identity;

/// Attributes that hold, as JSON, what the standard has no place for: the box and the base units
/// of an iteration, the exact form of a species, and the exact name of a mesh.
const HEADER_ATTRIBUTE: &str = "ParticleHeader";
const SPECIES_ATTRIBUTE: &str = "ParticleSpecies";
const NAME_ATTRIBUTE: &str = "ParticleName";

const AXES: [&str; 3] = ["x", "y", "z"];
/// The components of a vector in the geometry `thetaMode`.
const CYLINDRICAL_AXES: [&str; 3] = ["r", "t", "z"];

/// The records of a species to which the standard gives a meaning, and that are no columns here.
const CHARGE: &str = "charge";
const MOMENTUM: &str = "momentum";
const POSITION_OFFSET: &str = "positionOffset";
const WEIGHTING: &str = "weighting";
const PATCHES: &str = "particlePatches";

/// A species as its store had it.
#[derive(Debug, Serialize, Deserialize)]
struct StoredSpecies {
    identity: Identity,
    columns: Vec<StoredColumn>,
}

#[derive(Debug, Serialize, Deserialize)]
struct StoredColumn {
    spec: ColumnSpec,
    record: String,
    /// The name of each component in the record; none for a scalar.
    components: Vec<String>,
}
