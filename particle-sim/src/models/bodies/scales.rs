//! The lengths and times that a set of bodies has of itself.

use crate::models::sums::{total, widened};
use bytemuck::{Pod, Zeroable};
use particle_core::ranks::{Ghosts, Ranks};
use particle_core::{MASS_COLUMN, Particles, Real, Vec3};
use particle_integrators::gravity::tree::Split;
use particle_integrators::gravity::{Gravity, Proximity, Softening, Solver};

use super::kepler::{closest_approach, dynamical_time, resolved_distance};
use crate::models::accuracy::nearest_decade;
use particle_run::case::Outcome;

/// So few bodies are stars or planets, and no sample of a smooth cluster.
const FEW: usize = 16;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Body {
    position: Vec3<f64>,
    velocity: Vec3<f64>,
    mass: f64,
    id: u64,
}

/// This rank's bodies, by their indices.
fn body_at<R: Real>(bodies: &Particles<R>) -> Outcome<impl Fn(usize) -> Body> {
    let masses = bodies.values::<R>(MASS_COLUMN)?;
    Ok(move |index: usize| Body {
        position: bodies.position(index).to_f64(),
        velocity: bodies.velocity(index).to_f64(),
        mass: masses[index].to_f64(),
        id: bodies.ids()[index],
    })
}

/// The heaviest body of all the ranks, and whether it has at least half of all the mass.
fn heaviest<R: Real>(ranks: &Ranks, bodies: &Particles<R>) -> Outcome<Option<(Body, bool)>> {
    let heavier = |a: &Body, b: &Body| a.mass.total_cmp(&b.mass).then(a.id.cmp(&b.id));
    let mut candidates = Vec::from_iter((0..bodies.len()).map(body_at(bodies)?).max_by(heavier));
    ranks.all_gather_in_place(&mut candidates)?;
    let all = total(ranks, widened(bodies.values::<R>(MASS_COLUMN)?))?;
    Ok(candidates.into_iter().max_by(heavier).map(|body| (body, 2.0 * body.mass >= all)))
}

/// The softening for these bodies, where `for_unit_radius` is that of a cluster whose virial radius
/// is 1. A few bodies, or planets about a star, get none.
///
/// The radius is rounded to a power of ten, so a run from a snapshot keeps its softening.
pub(super) fn softening_length<R: Real>(
    ranks: &Ranks,
    bodies: &Particles<R>,
    for_unit_radius: f64,
) -> Outcome<f64> {
    let masses = bodies.values::<R>(MASS_COLUMN)?;
    if ranks.count(masses.len())? <= FEW
        || heaviest(ranks, bodies)?.is_some_and(|(_, dominates)| dominates)
    {
        return Ok(0.0);
    }
    // With G = 1, the potential in the file's units may not fit an f32.
    let widen = |values: &[R]| Vec::from_iter(values.iter().map(|value| value.to_f64()));
    let positions = bodies.positions().map(widen);
    let masses = widen(masses);
    let mut solver = Solver::tree(Gravity::new(1.0, Softening::None)?, 0.7)?.spread_over(ranks);
    let forces = solver.solve(positions.each_ref().map(Vec::as_slice), &masses)?;
    let mass = total(ranks, masses.iter().copied())?;
    let radius = -0.5 * mass * (mass / forces.shared_potential_energy(ranks, &masses)?);
    Ok(for_unit_radius * if radius.is_normal() { nearest_decade(radius) } else { 1.0 })
}

/// The orbit with the shortest dynamical time.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Tightest {
    pub(super) time: f64,
    /// G times the mass of its two bodies.
    pub(super) gm: f64,
}

impl Tightest {
    fn tighter(self, other: Self) -> Self {
        let is_tighter = other.time < self.time || other.time == self.time && other.gm > self.gm;
        if is_tighter { other } else { self }
    }
}

/// The tightest pair, if it is too tight for `step`; otherwise any pair. Distances count as at
/// least `floor`. About a body that has half of the mass, the distance is that of the pericentre.
pub(super) fn tightest_orbit<R: Real>(
    ranks: &Ranks,
    bodies: &Particles<R>,
    constant: f64,
    floor: f64,
    step: f64,
) -> Outcome<Tightest> {
    let gm = |a: &Body, b: &Body| constant * (a.mass + b.mass);
    let mut tightest = [Tightest { time: f64::INFINITY, gm: 0.0 }];
    let mut consider = |gm: f64, distance: f64| {
        let time = dynamical_time(gm, distance.max(floor));
        tightest[0] = tightest[0].tighter(Tightest { time, gm });
    };
    let Some((centre, dominates)) = heaviest(ranks, bodies)? else { return Ok(tightest[0]) };
    let mut largest_gm = 0.0;
    for body in (0..bodies.len()).map(body_at(bodies)?).filter(|body| body.id != centre.id) {
        let apart = body.position - centre.position;
        let velocity = body.velocity - centre.velocity;
        let pair = gm(&body, &centre);
        consider(
            pair,
            if dominates { closest_approach(pair, apart, velocity) } else { apart.norm() },
        );
        largest_gm = gm(&body, &body).max(largest_gm);
    }
    let furthest = resolved_distance(ranks.max(largest_gm)?, step);
    if furthest > floor {
        let mut near = compact_part(ranks, bodies)?;
        let own_count = near.len();
        // The search widens until it meets a pair, since with a very long step all pairs are in reach.
        let mut proximity = Proximity::default();
        for reach in [1e-6, 1e-4, 1e-3, 0.01, 0.04, 0.2, 1.0].map(|part| part * furthest) {
            near.truncate(own_count);
            near.extend(ghosts(ranks, &near, reach)?);
            let mut found = false;
            proximity.search(
                near.iter().map(|body| body.position),
                reach,
                None,
                &mut |i, j, apart| {
                    let pair = gm(&near[i], &near[j]);
                    found |= apart.norm().max(floor) < resolved_distance(pair, step);
                    consider(pair, apart.norm());
                    false
                },
            );
            if ranks.any(found)? {
                break;
            }
        }
    }
    ranks.reduce(&mut tightest, Tightest::tighter)?;
    Ok(tightest[0])
}

/// Copies of as many bodies as this rank has, which lie together.
fn compact_part<R: Real>(ranks: &Ranks, bodies: &Particles<R>) -> Outcome<Vec<Body>> {
    let body = body_at(bodies)?;
    let split = Split::new(ranks, bodies.len(), &|index| body(index).position, &|_| 1.0)?;
    let owner = split.owner();
    let mut lists = vec![Vec::new(); ranks.size()];
    (0..bodies.len()).map(body).for_each(|body| lists[owner(body.position)].push(body));
    Ok(ranks.all_to_all(lists)?.concat())
}

/// The other ranks' bodies within `reach` of these.
fn ghosts(ranks: &Ranks, own: &[Body], reach: f64) -> Outcome<Vec<Body>> {
    if ranks.is_serial() {
        return Ok(Vec::new());
    }
    let positions =
        [0, 1, 2].map(|axis| Vec::from_iter(own.iter().map(|body| body.position[axis])));
    let positions = positions.each_ref().map(Vec::as_slice);
    Ok(Ghosts::within_reach(ranks, positions, &vec![reach; own.len()], None)?.values(own, 1)?)
}
