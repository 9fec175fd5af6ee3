//! The sum over all pairs, each taken once.
//!
//! The triangle of pairs is cut into two triangles and a rectangle, and a rectangle into four.
//! Pieces that share no body run at the same time, and every body gets its terms in an order that
//! the number of bodies alone decides.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::parallel::{Split, join};
use particle_core::{Lanes, Real, Vec3};

use super::Softening;
use super::accelerate::Pairs;
use super::blocks::{BLOCK, Block, Space, Sums};

/// The most blocks on one side of a piece. The pairs of one vector from each fit a cache of 32 KiB.
pub(super) const TILE: usize = 32;
/// The blocks that share one copy of the others' vectors.
const GROUP: usize = 4;

/// What to sum.
#[derive(Clone, Copy)]
pub(super) struct Job<R> {
    pub(super) space: Space<R>,
    /// If false, the depths are left incomplete.
    pub(super) potentials: bool,
}

pub(super) type Side<'a, R> = (&'a [Block<R>], &'a mut [Sums<R>]);

fn halves<R: Real>(side: Side<'_, R>) -> (Side<'_, R>, Side<'_, R>) {
    let middle = side.0.len() / 2;
    side.split(middle)
}

/// Adds what all of these bodies do to each other.
pub(super) fn triangle<R: Real>(job: &Job<R>, side: Side<'_, R>) {
    if side.0.len() <= TILE {
        return dispatch(Tile { job, targets: side, sources: None });
    }
    let (a, b) = halves(side);
    join(|| triangle(job, (a.0, &mut *a.1)), || triangle(job, (b.0, &mut *b.1)));
    rectangle(job, a, b);
}

pub(super) fn rectangle<R: Real>(job: &Job<R>, left: Side<'_, R>, right: Side<'_, R>) {
    if right.0.len() <= TILE {
        return dispatch(Tile { job, targets: left, sources: Some(right) });
    }
    let (a, b) = halves(left);
    let (c, d) = halves(right);
    join(
        || rectangle(job, (a.0, &mut *a.1), (c.0, &mut *c.1)),
        || rectangle(job, (b.0, &mut *b.1), (d.0, &mut *d.1)),
    );
    join(|| rectangle(job, a, d), || rectangle(job, b, c));
}

/// The pairs between two sides, or without sources, those among the targets.
struct Tile<'a, R> {
    job: &'a Job<R>,
    targets: Side<'a, R>,
    sources: Option<Side<'a, R>>,
}

impl<R: Real> Kernel<R> for Tile<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { job: &Job { space, potentials }, targets: (blocks, sums), mut sources } = self;
        if sources.is_none() {
            for (block, sums) in blocks.iter().zip(&mut *sums) {
                space.within::<L>(block, sums);
            }
            if blocks.len() < 2 {
                return;
            }
        }
        let spline = matches!(space.gravity.softening(), Softening::Spline(_));
        let plain = !(potentials || spline || space.periodic.is_some());
        let mut all = blocks.iter().chain(sources.as_ref().map_or(&[][..], |side| side.0));
        let same_mass = all.all(|block| block.mass == [blocks[0].mass[0]; BLOCK]);
        let mut pairs = Pairs::<L>::new(space.gravity, same_mass);
        // For each body of a group, one partial sum per slot of the others, whatever the width.
        let mut partial = [[Sums::default(); BLOCK]; GROUP];
        let group = if plain && sources.is_some() { GROUP } else { 1 };
        for (number, targets) in blocks.chunks(group).enumerate() {
            let start = number * group;
            let end = start + targets.len();
            let (done, later) = sums.split_at_mut(end);
            let others = match &mut sources {
                Some((blocks, sums)) => (*blocks, &mut **sums),
                None => (&blocks[end..], later),
            };
            if others.0.is_empty() {
                continue;
            } else if plain {
                pairs.accelerate(targets, partial.as_flattened_mut(), others);
            } else {
                between::<L>(&space, &targets[0], &mut partial[0], others);
            }
            for (partial, sums) in partial.iter().zip(&mut done[start..]) {
                add_totals(partial, sums);
            }
        }
    }
}

/// The pairs between one block and many: sets the partial sums of the one, and adds to the many.
#[inline(always)]
fn between<L: Lanes>(
    space: &Space<L::Real>,
    block: &Block<L::Real>,
    partial: &mut [Sums<L::Real>; BLOCK],
    (others, their_sums): Side<'_, L::Real>,
) {
    for (body, partial) in partial.iter_mut().enumerate() {
        let position = Vec3::<L>::splat(Vec3::load(&block.position, body));
        let mass = L::splat(block.mass[body]);
        for vector in 0..BLOCK / L::WIDTH {
            let slot = vector * L::WIDTH;
            let mut acceleration = Vec3::zero();
            let mut depth = L::of(0.0);
            for (other, theirs) in others.iter().zip(their_sums.iter_mut()) {
                let d = space.separation(position, Vec3::load(&other.position, slot));
                let unit = space.gravity.weighted(L::of(1.0), d.norm_squared());
                let other_mass = L::load(&other.mass[slot..]);
                acceleration += d * (other_mass * unit.strength);
                depth += other_mass * unit.depth;
                theirs.add(slot, -(d * (mass * unit.strength)), mass * unit.depth);
            }
            acceleration.store(&mut partial.acceleration, slot);
            depth.store(&mut partial.depth[slot..]);
        }
    }
}

/// Out of line, since with wide vectors the compiler turns this into slow gathers.
#[inline(never)]
fn add_totals<R: Real>(partial: &[Sums<R>; BLOCK], sums: &mut Sums<R>) {
    for (body, Sums { acceleration: [x, y, z], depth }) in partial.iter().enumerate() {
        sums.add(body, Vec3::new(total(x), total(y), total(z)), total(depth));
    }
}

#[inline(always)]
fn total<R: Real>(terms: &[R; BLOCK]) -> R {
    let mut four = [R::ZERO; 4];
    for k in 0..4 {
        four[k] = (terms[k] + terms[k + 8]) + (terms[k + 4] + terms[k + 12]);
    }
    (four[0] + four[2]) + (four[1] + four[3])
}
