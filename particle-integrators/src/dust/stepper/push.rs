//! The pass that moves the grains. Every check has passed by now, so no grain can fail it.

use alloc::vec::Vec;
use core::ops::Range;

use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::BATCH;
use particle_core::{Lanes, Real, Tally, Totals, Vec3, ViewMut, parallel};

use super::amounts::GatheredChange;
use super::batch::Batch;
use super::bounds::BoundingBox;
use super::columns::{Column, State, padded_tail, set_bits, vectors};
use super::error::Error;
use super::gas::GasTables;
use super::settings::{ChangeTables, Context, Interval, Scene, Settings};
use super::shift::Shift;
use super::survey::{GRANULE, PORTION};
use super::uniform::{UniformKick, fetch_ahead};
use super::view::HostGrains;

/// What the faces of the grid did to the grains of all ranks in a step.
#[derive(Clone, Copy, Debug, Default)]
pub struct AtFaces {
    /// What the grains gained from walls, and by leaving.
    pub gained: Totals,
    /// The number that left.
    pub removed: usize,
}

/// A grain that met a face which does not wrap.
struct Crossing {
    index: usize,
    /// `None` if it has left the grid.
    velocity_before_wall: Option<Vec3<f64>>,
}

/// Moves every grain, through a gas that has undergone `change`.
pub(super) fn push<R: Real>(
    mut stores: HostGrains<'_, R>,
    settings: &Settings<R>,
    step: Interval,
    gas: &mut GasTables<R>,
    change: Option<ChangeTables<'_, R>>,
) -> Result<AtFaces, Error> {
    let volume = settings.bounds.grid().cell_volume();
    let mut gained = Tally::default();
    let mut removed = 0;
    for (species, grains) in settings.species.iter().enumerate() {
        let (particles, own_force) = stores.lend(species);
        let scene = match change.and_then(|change| Shift::new(settings, step, grains, change)) {
            Some(shift) => gas.shifted_scene(settings, step, shift),
            None => Scene { change, ..gas.scene(settings, step) },
        };
        let context = scene.for_species(grains, own_force);
        let share = particles.len().div_ceil(parallel::thread_count());
        let portion = PORTION.min(share.next_multiple_of(GRANULE));
        let join = |mut all: Vec<_>, mut more| {
            all.append(&mut more);
            all
        };
        let crossings =
            parallel::map_reduce(particles, portion, |run| push_run(&context, run), join);

        let store = stores.read(species)?;
        let densities = store.masses_over(volume);
        for &Crossing { index, velocity_before_wall } in &crossings {
            let mass = densities.at(index) * volume;
            let velocity = store.particles.velocity::<R>(index).to_f64();
            gained.add(match velocity_before_wall {
                Some(before) => {
                    Totals { momentum: (velocity - before) * mass, ..Totals::default() }
                }
                None => -Totals::of_particle(mass, 0.0, Vec3::zero(), velocity),
            });
        }
        let left = crossings.iter().filter(|crossing| crossing.velocity_before_wall.is_none());
        removed += stores.remove(species, left.map(|crossing| crossing.index)) as u64;
    }
    if settings.bounds.faces().periodic() != [true; 3] {
        settings.ranks().sum_together(gained.sums_mut(), [core::slice::from_mut(&mut removed)])?;
    }
    Ok(AtFaces { gained: gained.totals(), removed: removed as usize })
}

/// Moves one thread's grains.
fn push_run<R: Real>(context: &Context<'_, R>, grains: ViewMut<'_, R>) -> Vec<Crossing> {
    let scene = &context.scene;
    let start = grains.start();
    let mut crossings = Vec::new();
    let mut batch = Batch::EMPTY;
    batch.start_species(context, false);
    let mut change = GatheredChange::NONE;
    let mut push_batch = |indices: Range<usize>,
                          mut position: [&mut Column<R>; 3],
                          mut velocity: [&mut Column<R>; 3]| {
        let state = State { position: shared(&position), velocity: shared(&velocity) };
        if batch.uniform().is_some() {
            batch.sample_once(&state, context);
        } else {
            batch.find_kicks(&state, context, &mut |_, _| ());
        }
        if let Some(tables) = &scene.change {
            change.gather(&batch, tables);
        }
        let outside = dispatch(Advance {
            position: &mut position,
            velocity: &mut velocity,
            batch: &batch,
            change: scene.change.is_some().then_some(&change),
            scene,
        });
        for i in set_bits(outside).take_while(|&i| i < indices.len()) {
            let index = start + indices.start + i;
            let before = Vec3::load(&velocity, i);
            let bounds = &scene.settings.bounds;
            let Some((at, after)) =
                bounds.bring_back(Vec3::load(&position, i), before, scene.step.end())
            else {
                crossings.push(Crossing { index, velocity_before_wall: None });
                continue;
            };
            at.store(&mut position, i);
            after.store(&mut velocity, i);
            if after != before {
                crossings.push(Crossing { index, velocity_before_wall: Some(before.to_f64()) });
            }
        }
    };
    let count = grains.len();
    let in_whole_batches = count - count % BATCH;
    let (mut positions, mut velocities) = grains.into_arrays();
    for first in (0..in_whole_batches).step_by(BATCH) {
        let position = batch_at(&mut positions, first);
        push_batch(first..first + BATCH, position, batch_at(&mut velocities, first));
    }
    if in_whole_batches < count {
        let mut position = positions.each_ref().map(|values| padded_tail(values));
        let mut velocity = velocities.each_ref().map(|values| padded_tail(values));
        push_batch(in_whole_batches..count, position.each_mut(), velocity.each_mut());
        let arrays = positions.into_iter().chain(velocities);
        for (values, tail) in arrays.zip(position.iter().chain(&velocity)) {
            values[in_whole_batches..].copy_from_slice(&tail[..count % BATCH]);
        }
    }
    crossings
}

#[inline(always)]
fn shared<'a, R>([x, y, z]: &'a [&mut Column<R>; 3]) -> [&'a Column<R>; 3] {
    [x, y, z]
}

/// The whole batch of `arrays` that starts at `first`.
#[inline(always)]
fn batch_at<'a, R>([x, y, z]: &'a mut [&mut [R]; 3], first: usize) -> [&'a mut Column<R>; 3] {
    let column = |values: &'a mut [R]| &mut values.as_chunks_mut().0[first / BATCH];
    [column(x), column(y), column(z)]
}

/// Takes a batch to the end of the step.
struct Advance<'a, 'p, 'v, R> {
    position: &'a mut [&'p mut Column<R>; 3],
    velocity: &'a mut [&'v mut Column<R>; 3],
    batch: &'a Batch<R>,
    change: Option<&'a GatheredChange<R>>,
    scene: &'a Scene<'a, R>,
}

impl<R: Real> Kernel<R> for Advance<'_, '_, '_, R> {
    /// A bit for each grain that ends outside the grid.
    type Output = u64;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> u64 {
        // Each arm is a loop without the choices inside it.
        match (self.batch.uniform(), self.scene.settings.bounds.is_flat()) {
            (Some(&uniform), true) => self.advance::<L>(Some(uniform), true),
            (Some(&uniform), false) => self.advance::<L>(Some(uniform), false),
            (None, is_flat) => self.advance::<L>(None, is_flat),
        }
    }
}

impl<R: Real> Advance<'_, '_, '_, R> {
    #[inline(always)]
    fn advance<L: Lanes<Real = R>>(self, uniform: Option<UniformKick<R>>, is_flat: bool) -> u64 {
        let Self { position: [x, y, z], velocity: [u, v, w], batch, change, scene } = self;
        let mut position: [&mut Column<R>; 3] = [x, y, z];
        let mut velocity: [&mut Column<R>; 3] = [u, v, w];
        let bounds = &scene.settings.bounds;
        let frame = bounds.sheet().frame::<L>();
        let durations = Vec3::of(bounds.durations(scene.step.length));
        let half_step = L::of(0.5 * scene.step.length);
        let inverse = frame.inverse(half_step);
        let mut reached = BoundingBox::empty();
        for i in vectors::<L>() {
            let before = Vec3::load(&velocity, i);
            let kick = match (&uniform, change) {
                (Some(uniform), _) => {
                    fetch_ahead(&position, i);
                    fetch_ahead(&velocity, i);
                    uniform.at(batch.middle(), before, i)
                }
                (None, Some(change)) => {
                    batch.kick(i) + frame.solve(change.impulse::<L>(batch, i), half_step, inverse)
                }
                (None, None) => batch.kick(i),
            };
            let at = frame.drift(Vec3::load(&position, i), before + kick * L::of(0.5), durations);
            (before + kick).store(&mut velocity, i);
            if is_flat {
                at.x.store(&mut position[0][i..]);
                at.z.store(&mut position[2][i..]);
                reached.include_flat(at);
            } else {
                at.store(&mut position, i);
                reached.include(at);
            }
        }
        bounds.outside(reached, &position)
    }
}
