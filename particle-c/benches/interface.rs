//! A step through the C functions against the same step in Rust, by turns on the same arrays.

#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "it is a host that keeps the header's contract"
)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::ffi::CStr;
use std::process::ExitCode;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicUsize, Ordering};

use measure::{Report, timed};
use particle_c::*;
use particle_collisions::{Changes, Collider, ModelGas};
use particle_core::random::Key;
use particle_core::{ArrayLayout, Grid, Particles, Species, Vec3};
use particle_integrators::dust::{Dust, GrainView, Grains};
use particle_integrators::{Boris, Electromagnetic};
use particle_sinks::grid::{GasView, SoundSpeed};

const COUNT: usize = 100_000;
const CELLS: usize = 24;
const TURNS: usize = 300;

struct Counting;

static ALLOCATED: AtomicUsize = AtomicUsize::new(0);

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.fetch_add(layout.size(), Ordering::Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn ok(status: i32) {
    assert_eq!(status, PARTICLE_OK, "{:?}", unsafe { CStr::from_ptr(particle_message()) });
}

fn made<T>(make: impl FnOnce(Option<&mut *mut T>) -> i32) -> *mut T {
    let mut handle = null_mut();
    ok(make(Some(&mut handle)));
    handle
}

fn packed<T>(values: &[T]) -> ParticleArray {
    ParticleArray { data: values.as_ptr().cast_mut().cast(), stride: 0 }
}

/// The host's arrays, and a store of the library's that they are lent to.
struct Host {
    particles: Particles<f64>,
    /// The density and the momenta.
    gas: [Vec<f64>; 4],
    system: *mut ParticleSystem,
    store: *mut ParticleStore,
    steps: u64,
}

impl Host {
    /// Particles in the order of their cells, with velocities of about `speed`.
    fn new(species: Species, speed: f64) -> Self {
        let keys = format!(
            "name = 'a', mass = {:e}, charge = {:e}, lent = true\0",
            species.mass(),
            species.charge()
        );
        let mut particles = Particles::new(species);
        for index in 0..COUNT {
            let cell = index * CELLS.pow(3) / COUNT;
            let corner = [cell % CELLS, cell / CELLS % CELLS, cell / (CELLS * CELLS)];
            let spread = |axis: usize| (index as f64 * [0.7549, 0.5698, 0.6180][axis]).fract();
            let position = Vec3::from_fn(|axis| corner[axis] as f64 + spread(axis));
            particles.insert(position, Vec3::from_fn(|axis| speed * (spread(axis) - 0.5))).unwrap();
        }
        let grid = ParticleGrid {
            cells: [CELLS as i64; 3],
            upper: [CELLS as f64; 3],
            ..Default::default()
        };
        let system =
            made(|out| unsafe { particle_system_new(PARTICLE_F64, Some(&grid), None, out) });
        let store = made(|out| unsafe { particle_store_new(system, keys.as_ptr().cast(), out) });
        let gas = [1.0, 0.0, 0.0, 0.0].map(|value| vec![value; CELLS.pow(3)]);
        Self { particles, gas, system, store, steps: 0 }
    }

    fn lend(&mut self) {
        let id = packed(self.particles.ids());
        let (position, velocity) = self.particles.view_mut().into_arrays();
        let writable =
            |values: &mut [f64]| ParticleArray { data: values.as_mut_ptr().cast(), stride: 0 };
        let arrays = ParticleArrays {
            precision: PARTICLE_F64,
            count: COUNT as i64,
            position: position.map(writable),
            velocity: velocity.map(writable),
            id,
            ..Default::default()
        };
        ok(unsafe { particle_store_lend(self.store, Some(&arrays)) });
    }

    fn compare(
        mut self,
        report: &mut Report,
        mut in_rust: impl FnMut(&mut Self),
        mut through_c: impl FnMut(&mut Self),
    ) {
        let mut best = [f64::INFINITY; 2];
        let mut allocated = [0; 2];
        for turn in 0..2 * TURNS {
            let side = turn % 2;
            let before = ALLOCATED.load(Ordering::Relaxed);
            let ((), seconds) = timed(|| match side {
                0 => in_rust(&mut self),
                _ => {
                    self.lend();
                    through_c(&mut self);
                }
            });
            best[side] = best[side].min(seconds);
            allocated[side] = allocated[side].max(ALLOCATED.load(Ordering::Relaxed) - before);
            self.steps += 1;
        }
        report.rate("a step in Rust", 1e3 * best[0], "ms");
        report.at_most("the time through C, over that in Rust", best[1] / best[0], 1.05);
        // The limit is half of the smallest array, so a copy of any would show.
        let more = allocated[1].saturating_sub(allocated[0]);
        report.at_most(
            "the most bytes allocated in a step, beyond Rust's",
            more as f64,
            (8 * CELLS.pow(3) / 2) as f64,
        );
        ok(particle_system_free(self.system));
    }
}

fn push(report: &mut Report) {
    let host = Host::new(Species::new("a", 1.0).unwrap().with_charge(1.0).unwrap(), 1.0);
    let electric = [1e-3, 2e-3, 3e-3].map(|value| vec![value; COUNT]);
    let electric = electric.each_ref().map(Vec::as_slice);
    let field = Electromagnetic { electric, magnetic: Vec3::new(0.0, 0.0, 1.0) };
    let boris = Boris::new(1.0, 0.01).unwrap();
    let pusher =
        made(|out| unsafe { particle_pusher_new(host.store, c"scheme = 'boris'".as_ptr(), out) });
    let electric =
        ParticleField { precision: PARTICLE_F64, values: electric.map(packed), uniform: [0.0; 3] };
    let magnetic = ParticleField { uniform: [0.0, 0.0, 1.0], ..Default::default() };
    host.compare(
        report,
        |host| boris.step(host.particles.view_mut(), &field).unwrap(),
        |_| ok(unsafe { particle_pusher_step(pusher, 0.01, Some(&electric), Some(&magnetic)) }),
    );
}

fn collide(report: &mut Report) {
    let host = Host::new(Species::electron(), 4e5);
    let gas = ModelGas::mix(&[("hard-sphere", 1.0)], 1e22, None).unwrap();
    let mut own = Collider::new(host.particles.species(), &gas, 1e-9).unwrap();
    let keys = c"gas = { hard-sphere = 1 }, density = 1e22";
    let gas = made(|out| unsafe { particle_mixture_new(host.system, keys.as_ptr(), out) });
    let collider = made(|out| unsafe {
        particle_collider_new(gas, host.store, null_mut(), c"step = 1e-9".as_ptr(), out)
    });
    let mut changes = Changes::default();
    host.compare(
        report,
        |host| {
            _ = own
                .collide_view(host.particles.view_mut(), Key::new(1).with(host.steps), &mut changes)
                .unwrap()
        },
        |host| ok(particle_collider_step(collider, host.steps as i64)),
    );
}

fn drag(report: &mut Report) {
    let species = Species::new("a", 0.1).unwrap();
    let host = Host::new(species.clone(), 0.01);
    let grid = Grid::new([CELLS; 3], [0.0; 3], [CELLS as f64; 3]).unwrap();
    let mut own = Dust::new(&grid, [Grains::constant(1.0).unwrap()]).unwrap();
    let dust = made(|out| unsafe { particle_dust_new(host.system, c"".as_ptr(), out) });
    ok(unsafe { particle_dust_add(dust, host.store, c"stopping_time = 1".as_ptr()) });
    let in_rust = |host: &mut Host| {
        let [density, x, y, z] = host.gas.each_mut().map(Vec::as_mut_slice);
        let layout = ArrayLayout::padded(&grid, [0; 3]);
        let mut gas = GasView::new(layout, density, [x, y, z], SoundSpeed::Uniform(1.0));
        let mut left = Vec::new();
        let grains = GrainView::new(host.particles.view_mut(), &species, &mut left).unwrap();
        own.begin_views(vec![grains], &gas, 0.0, 0.01).unwrap().finish(&mut gas).unwrap();
    };
    let through_c = |host: &mut Host| {
        let [density, momentum @ ..] = host.gas.each_mut().map(|values| values.as_mut_ptr().cast());
        let cells = [CELLS as i64; 3];
        let gas = ParticleGas {
            precision: PARTICLE_F64,
            cells,
            density,
            momentum,
            sound_speed: 1.0,
            ..Default::default()
        };
        ok(unsafe { particle_dust_begin(dust, Some(&gas), 0.0, 0.01) });
        ok(unsafe { particle_dust_finish(dust, Some(&gas)) });
    };
    host.compare(report, in_rust, through_c);
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    ok(particle_set_threads(1));
    if report.section("Boris's push of 1e5 particles, through C") {
        push(&mut report);
    }
    if report.section("Collisions of 1e5 particles, through C") {
        collide(&mut report);
    }
    if report.section("Dust with feedback, 1e5 grains, through C") {
        drag(&mut report);
    }
    report.finish()
}
