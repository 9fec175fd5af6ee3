//! The columns that [`Sph`](super::Sph) keeps up, beside the mass.

use particle_core::{ColumnSpec, Dimensions, Error, MASS_COLUMN, Particles, Real};

/// h. The last value is the next first guess; with zero, the guess comes from the neighbours.
pub const SMOOTHING_LENGTH: &str = "smoothing_length";
/// The mass density.
pub const DENSITY: &str = "density";
/// div v.
pub const VELOCITY_DIVERGENCE: &str = "velocity_divergence";
/// The thermal energy per unit mass. Without an energy equation it is 3 P / (2 rho).
pub const INTERNAL_ENERGY: &str = "internal_energy";
/// See [`EquationOfState::at_temperature`](super::EquationOfState::at_temperature).
pub const TEMPERATURE: &str = "temperature";
/// The root of dP / d rho.
pub const SOUND_SPEED: &str = "sound_speed";
/// The acceleration by all forces, of gas and other bodies.
pub const ACCELERATION: &str = "acceleration";
/// The gravitational potential, of gas and other bodies. It is zero far away.
pub const POTENTIAL: &str = "potential";

/// With [`BlockSteps`](super::BlockSteps), the step that a particle asks for; zero for any.
pub const TIME_STEP: &str = "time_step";
/// With block steps, a store may have this column: the radius of each particle's spline of gravity.
/// A pair takes the larger of its two. Zero stands for that of the law.
pub const SOFTENING: &str = "softening";

/// What the forces need of a neighbour beside its state: alpha, Balsara's switch, Omega and du/dt.
pub(super) const VISCOSITY: &str = "viscosity_parameter";
pub(super) const SHEAR_SWITCH: &str = "shear_switch";
pub(super) const OMEGA: &str = "kernel_correction";
pub(super) const ENERGY_RATE: &str = "energy_rate";

/// Adds those columns of a gas that `gas` lacks.
pub fn add_to_gas<R: Real>(gas: &mut Particles<R>) -> Result<(), Error> {
    add_to_bodies(gas)?;
    add(gas, SMOOTHING_LENGTH, Dimensions::LENGTH)?;
    add(gas, DENSITY, Dimensions::DENSITY)?;
    add(gas, VELOCITY_DIVERGENCE, Dimensions::mechanical(0, 0, -1))?;
    add(gas, INTERNAL_ENERGY, Dimensions::SPECIFIC_ENERGY)?;
    add(gas, TEMPERATURE, Dimensions::TEMPERATURE)?;
    add(gas, SOUND_SPEED, Dimensions::VELOCITY)
}

/// Adds the mass, the acceleration and the potential, where `bodies` lacks them.
pub fn add_to_bodies<R: Real>(bodies: &mut Particles<R>) -> Result<(), Error> {
    if bodies.column(MASS_COLUMN).is_err() {
        let mass = R::of(bodies.species().mass());
        add(bodies, MASS_COLUMN, Dimensions::MASS)?;
        bodies.values_mut(MASS_COLUMN)?.fill(mass);
    }
    if bodies.column(ACCELERATION).is_err() {
        let vector = ColumnSpec::new::<R>(ACCELERATION).with_labels(["x", "y", "z"]);
        bodies.add_column(vector.with_dimensions(Dimensions::ACCELERATION))?;
    }
    add(bodies, POTENTIAL, Dimensions::SPECIFIC_ENERGY)
}

pub(super) fn add<R: Real>(
    store: &mut Particles<R>,
    name: &str,
    dimensions: Dimensions,
) -> Result<(), Error> {
    match store.column(name) {
        Ok(_) => Ok(()),
        Err(_) => store.add_column(ColumnSpec::new::<R>(name).with_dimensions(dimensions)),
    }
}
