//! The functions that the hosts do not reach, and mistakes.

#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "each test is a host that keeps the header's contract"
)]

mod charged;
mod layouts;
mod mistakes;
mod stars;
mod state;

use std::ffi::{CStr, c_void};
use std::ptr::null_mut;

use particle_c::*;

fn message() -> String {
    unsafe { CStr::from_ptr(particle_message()) }.to_string_lossy().into()
}

#[track_caller]
fn ok(status: i32) {
    assert_eq!(status, PARTICLE_OK, "{}", message());
}

#[track_caller]
fn refused(status: i32, words: &str) {
    assert_eq!(status, PARTICLE_ERROR, "expected an error with `{words}`");
    assert!(message().contains(words), "`{words}` is not in: {}", message());
}

/// The handle that a constructor gives.
#[track_caller]
fn made<T>(make: impl FnOnce(Option<&mut *mut T>) -> i32) -> *mut T {
    let mut handle = null_mut();
    ok(make(Some(&mut handle)));
    handle
}

/// The value that a call gives.
#[track_caller]
fn read<T: Default>(call: impl FnOnce(Option<&mut T>) -> i32) -> T {
    let mut value = T::default();
    ok(call(Some(&mut value)));
    value
}

/// Periodic, with cells of unit width.
fn grid(cells: [i64; 3]) -> ParticleGrid {
    ParticleGrid { cells, upper: cells.map(|count| count as f64), ..ParticleGrid::default() }
}

fn system(grid: Option<&ParticleGrid>) -> *mut ParticleSystem {
    made(|out| unsafe { particle_system_new(PARTICLE_F64, grid, None, out) })
}

fn store(system: *mut ParticleSystem, keys: &CStr) -> *mut ParticleStore {
    made(|out| unsafe { particle_store_new(system, keys.as_ptr(), out) })
}

fn packed<T>(values: &mut [T]) -> ParticleArray {
    ParticleArray { data: values.as_mut_ptr().cast(), stride: 0 }
}

/// Rows of position, velocity and, if they have a seventh number, mass.
fn rows<const N: usize>(rows: &mut [[f64; N]]) -> ParticleArrays {
    let first = rows.as_mut_ptr().cast::<f64>();
    let column = |k| ParticleArray { data: first.wrapping_add(k).cast(), stride: 8 * N as i64 };
    ParticleArrays {
        precision: PARTICLE_F64,
        count: rows.len() as i64,
        position: [0, 1, 2].map(column),
        velocity: [3, 4, 5].map(column),
        mass: if N > 6 { column(6) } else { ParticleArray::default() },
        id: ParticleArray::default(),
    }
}

fn insert<const N: usize>(store: *mut ParticleStore, particles: &mut [[f64; N]]) {
    ok(unsafe { particle_store_insert(store, Some(&rows(particles))) });
}

/// Each particle's position and velocity.
fn contents(store: *mut ParticleStore) -> Vec<[f64; 6]> {
    let arrays: ParticleArrays = read(|out| particle_store_arrays(store, out));
    let all = [arrays.position, arrays.velocity].concat();
    let row = |index| std::array::from_fn(|k| unsafe { *all[k].data.cast::<f64>().add(index) });
    (0..arrays.count as usize).map(row).collect()
}

fn totals(store: *mut ParticleStore) -> ParticleTotals {
    read(|out| particle_store_totals(store, out))
}

fn residuals(system: *mut ParticleSystem) -> ParticleResiduals {
    read(|out| particle_books_residuals(system, out))
}

/// An isothermal gas at rest, in four packed arrays that follow each other.
fn still_gas(cells: [i64; 3], values: &mut Vec<f64>) -> ParticleGas {
    let count = cells.iter().product::<i64>() as usize;
    *values = [vec![1.0; count], vec![0.0; 3 * count]].concat();
    let first = values.as_mut_ptr();
    let array = |k: usize| first.wrapping_add(k * count).cast::<c_void>();
    ParticleGas {
        precision: PARTICLE_F64,
        cells,
        density: array(0),
        momentum: [1, 2, 3].map(array),
        sound_speed: 1.0,
        ..ParticleGas::default()
    }
}

fn dust(system: *mut ParticleSystem, grains: *mut ParticleStore, keys: &CStr) -> *mut ParticleDust {
    let dust = made(|out| unsafe { particle_dust_new(system, c"".as_ptr(), out) });
    ok(unsafe { particle_dust_add(dust, grains, keys.as_ptr()) });
    dust
}

fn path_in(folder: &tempfile::TempDir) -> std::ffi::CString {
    std::ffi::CString::new(folder.path().join("state.npz").to_str().unwrap()).unwrap()
}
