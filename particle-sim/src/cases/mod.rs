//! The built-in cases. Each is a first state, default keys and a measurement for one of the
//! [models](crate::models), and has a commented TOML file and a line here.

mod bondi;
mod boss_bodenheimer;
mod diode;
mod disc;
mod discharge;
mod dust_layer;
mod dust_swing;
mod dustybox;
mod dustywave;
mod evrard;
mod keyed_box;
mod keys;
mod linear;
mod listed_bodies;
mod nbody;
mod orbits;
mod sedov;
mod shu;
mod streaming;
mod streaming_linear;
mod turbulence;

use particle_run::{Catalog, Error, Preset};

use crate::models::{plasma, sph};

/// A built-in case.
#[derive(Debug)]
pub struct BuiltIn(Preset);

/// The entry for the case whose keys are in `NAME.toml`, and then in any file of its model.
macro_rules! case {
    ($name:literal, $build:path $(, $of_model:literal)?) => {{
        let keys = concat!(
            include_str!(concat!($name, ".toml"))
            $(, include_str!(concat!("../models/", $of_model)))?
        );
        BuiltIn(Preset::new($name, keys, $build, $build))
    }};
}

static CASES: &[BuiltIn] = &[
    case!("cylinder", plasma::vessel::build),
    case!("discharge", discharge::build),
    case!("argon-rf", discharge::build),
    case!("diode", diode::build),
    case!("discharge-2d", plasma::pic::build),
    case!("reactor", plasma::pic::build),
    case!("dustybox", dustybox::build, "gas_box/drag.toml"),
    case!("dustywave", dustywave::build, "gas_box/drag.toml"),
    case!("streaming-linear", streaming_linear::build, "gas_box/drag.toml"),
    case!("streaming", streaming::build, "gas_box/drag.toml"),
    case!("stratified", dust_layer::stratified, "gas_box/drag.toml"),
    case!("dust-swing", dust_swing::build, "gas_box/drag.toml"),
    case!("planetesimals", dust_layer::planetesimals, "gas_box/drag.toml"),
    case!("orbits", orbits::build),
    case!("nbody", nbody::build),
    case!("disc", disc::build),
    case!("bondi", bondi::build),
    case!("shu", shu::build),
    case!("boss-bodenheimer", boss_bodenheimer::build),
    case!("turbulence", turbulence::build),
    case!("cloud", sph::cloud, "sph/keys.toml"),
    case!("evrard", evrard::build),
    case!("sedov", sedov::build),
    case!("plasma", plasma::pic::build),
    case!("box", keyed_box::build, "gas_box/drag.toml"),
    case!("sph", sph::build, "sph/keys.toml"),
    case!("bodies", listed_bodies::build),
];

impl BuiltIn {
    /// Every built-in case.
    pub fn all() -> &'static [Self] {
        CASES
    }

    /// The case of this name.
    pub fn named(name: &str) -> Result<&'static Self, Error> {
        <Self as Catalog>::named(name)
    }

    /// The name.
    pub fn name(&self) -> &'static str {
        self.0.name()
    }

    /// What it simulates, in one line.
    pub fn description(&self) -> &'static str {
        self.0.description()
    }

    /// Every key with its default, as a commented TOML file to edit.
    pub fn toml(&self) -> String {
        self.0.toml()
    }
}

impl AsRef<Preset> for BuiltIn {
    fn as_ref(&self) -> &Preset {
        &self.0
    }
}

impl Catalog for BuiltIn {
    const KEYS_COMMAND: &str = "particle cases";

    fn all() -> &'static [Self] {
        CASES
    }
}
