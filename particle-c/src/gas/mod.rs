//! The host's gas on the grid.

mod cells;
mod view;

use std::ffi::c_void;

pub(crate) use view::HostGrid;

/// The gas of this rank's block, as amounts per volume in the host's arrays.
///
/// Each pointer is to a quantity's value in the lowest ghost cell, and all have the same strides.
/// Ghost cells are neither read nor written. Separate arrays, and one that holds each cell's values
/// together, are used where they lie. Any other layout is copied in and out by each call.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct ParticleGas {
    /// That of the system.
    pub precision: i32,
    /// The cells of the block along x, y and z, without ghosts.
    pub cells: [i64; 3],
    /// The ghost cells below them.
    pub ghosts: [i64; 3],
    /// The bytes from a cell to the next along each axis. All zero stands for packed arrays in
    /// which x runs fastest, with as many ghosts above as below.
    pub strides: [i64; 3],
    /// The density.
    pub density: *mut c_void,
    /// The momentum along x, y and z.
    pub momentum: [*mut c_void; 3],
    /// Thermal, kinetic and magnetic energy together, or null. It gets the work and the heat.
    pub energy: *mut c_void,
    /// The isothermal sound speed, if it is uniform. Give this or one of the next two.
    pub sound_speed: f64,
    /// The isothermal sound speed of each cell, or null.
    pub sound_speeds: *const c_void,
    /// The adiabatic index, for a sound speed from the energy, or 0.
    pub adiabatic_index: f64,
    /// The magnetic field at the cells' centres, or all null.
    pub magnetic: [*const c_void; 3],
    /// Its pressure is B^2/(2 permeability).
    pub permeability: f64,
    /// The potential of all but the sinks, for their check 'potential-minimum', or null.
    pub potential: *const c_void,
    /// The number of passive scalars, which sinks take with the gas.
    pub scalar_count: i64,
    /// The first of them, as density times fraction.
    pub scalars: *mut c_void,
    /// The bytes from each scalar of a cell to the next.
    pub scalar_stride: i64,
}
