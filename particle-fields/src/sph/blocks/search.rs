//! The neighbours of a group of gas particles.
//!
//! One walk through the tree lists the candidates for all of them, and a quick test in `f32` picks
//! each one's own. The sums then take those as the lanes of vectors, so few lanes are wasted however
//! few of the group are active.

use particle_core::lanes::{Kernel, MAX_WIDTH, dispatch};
use particle_core::{Lanes, Mask, Periodic, Vec3};

use super::physics::Physics;
use super::schedule::Schedule;
use super::state::State;
use super::timeline::Timeline;
use crate::sph::Thermodynamics;
use crate::sph::expansion::Moment;

/// Every sum over neighbours keeps this many parts whatever the width of the vectors, and adds those
/// in a fixed order.
pub(super) const PARTS: usize = MAX_WIDTH / 2;
/// The candidates whose verdicts fill one word.
const WORD: usize = 64;

#[inline(always)]
pub(super) fn total(parts: [f64; PARTS]) -> f64 {
    let [a, b, c, d, e, f, g, h] = parts;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// What the passes over the gas read.
pub(super) struct Scene<'a> {
    pub(super) state: &'a State,
    pub(super) schedule: &'a Schedule,
    pub(super) physics: &'a Physics,
    pub(super) gas: &'a Thermodynamics,
    pub(super) timeline: Timeline,
    pub(super) moment: Moment,
    pub(super) periodic: Option<Periodic<f64>>,
    /// The shifts of the periodic images that may hold a neighbour.
    pub(super) images: &'a [Vec3<f64>],
    /// The longest smoothing length.
    pub(super) longest: f64,
}

/// Some neighbours of a particle, at the present time.
pub(super) struct Neighbours<L> {
    /// From the particle to each.
    pub(super) apart: Vec3<L>,
    /// Their velocities, less the particle's.
    pub(super) receding: Vec3<L>,
    pub(super) mass: L,
    /// The time since the middle of their steps.
    pub(super) lag: L,
}

impl Scene<'_> {
    /// The particles at these `places`, as seen from a `position` and a `velocity`.
    #[inline(always)]
    pub(super) fn gather<L: Lanes<Real = f64>>(
        &self,
        places: L,
        now: L,
        position: Vec3<L>,
        velocity: Vec3<L>,
    ) -> Neighbours<L> {
        let paths: &[f64] = bytemuck::cast_slice(&self.state.paths);
        let start = places * L::of(8.0);
        let [x, y, z, mass] = L::gather_four(paths, start);
        let [u, v, w, _] = L::gather_four(paths, start + L::of(4.0));
        let [ax, ay, az, middle] = self.fluid_row(places, 0);
        let drift = Vec3::new(u, v, w);
        let lag = now - middle;
        let apart = Vec3::new(x, y, z) + drift * now - position;
        Neighbours {
            apart: match &self.periodic {
                Some(periodic) => periodic.nearest_image(apart),
                None => apart,
            },
            receding: drift + Vec3::new(ax, ay, az) * lag - velocity,
            mass,
            lag,
        }
    }

    /// One row of the [`Fluid`](super::state::Fluid) at each of these places.
    #[inline(always)]
    pub(super) fn fluid_row<L: Lanes<Real = f64>>(&self, places: L, row: u8) -> [L; 4] {
        let start = places * L::of(12.0) + L::of(f64::from(4 * row));
        L::gather_four(bytemuck::cast_slice(&self.state.fluids), start)
    }
}

/// Up to a word of candidates: x, y and z from the middle of the group, and the square of the reach.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
struct Candidates {
    rows: [[f32; WORD]; 4],
    places: [u32; WORD],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Search {
    /// The place of each particle whose neighbours are wanted, and how far to look.
    pub(super) seekers: Vec<(usize, f64)>,
    pending: Vec<usize>,
    candidates: Vec<Candidates>,
    /// The seekers in the form of the candidates.
    spheres: Vec<[f32; 4]>,
    /// Their neighbours' places, end to end. Each list is filled up with the seeker's own.
    found: Vec<f64>,
    /// Where each list starts, and its length without the filling.
    lists: Vec<[usize; 2]>,
}

impl Search {
    /// Lists the gas within the reach of each seeker, itself too, and maybe a few more. If the search
    /// is `mutual`, so it does the gas that has the seeker within its own reach.
    ///
    /// Returns false if some of that gas is on another rank, and has not been imported.
    pub(super) fn run(&mut self, scene: &Scene<'_>, mutual: bool) -> bool {
        let mut is_complete = true;
        let now = scene.timeline.now();
        let paths = &scene.state.paths;
        let mut low = Vec3::from([f64::INFINITY; 3]);
        let mut high = -low;
        let mut reach = 0.0;
        for &(place, radius) in &self.seekers {
            let position = paths[place].at(now);
            low = Vec3::from_fn(|axis| Lanes::min(low[axis], position[axis]));
            high = Vec3::from_fn(|axis| Lanes::max(high[axis], position[axis]));
            reach = Lanes::max(reach, radius);
        }
        let middle = (low + high) * 0.5;
        let scale = 1.0 / (reach + (high - low).norm());
        // In these units, rounding moves a point by less than the margin.
        let widened = |radius: f32| (radius * 1.0001 + 1e-6) * (radius * 1.0001 + 1e-6);
        let half = Vec3::<f32>::of((high - middle) * scale);
        let own_reach = widened((reach * scale) as f32);
        let their_scale = if mutual { scale as f32 } else { 0.0 };
        let mut count = 0;
        for &image in scene.images {
            let origin = middle - image;
            let bounds = [low - image, high - image];
            is_complete &= scene.schedule.for_each_leaf_near(
                now,
                bounds,
                reach * 1.0001,
                mutual,
                &mut self.pending,
                |places| {
                    if count + places.len() >= self.candidates.len() * WORD {
                        self.candidates
                            .push(Candidates { rows: [[0.0; WORD]; 4], places: [0; WORD] });
                    }
                    let statuses = &scene.state.statuses[places.clone()];
                    for ((place, path), status) in places.clone().zip(&paths[places]).zip(statuses)
                    {
                        let at = Vec3::<f32>::of((path.at(now) - origin) * scale);
                        let theirs = widened(status.reach * their_scale);
                        let word = &mut self.candidates[count / WORD];
                        let slot = count % WORD;
                        for (row, value) in word.rows.iter_mut().zip([at.x, at.y, at.z, theirs]) {
                            row[slot] = value;
                        }
                        word.places[slot] = place as u32;
                        let gap = Vec3::from_fn(|k| Lanes::max(at[k].abs() - half[k], 0.0))
                            .norm_squared();
                        // Without a branch, which the processor could not predict.
                        count += usize::from(
                            (status.reach > 0.0) & (gap < Lanes::max(own_reach, theirs)),
                        );
                    }
                },
            );
        }
        self.spheres.clear();
        self.spheres.extend(self.seekers.iter().map(|&(place, radius)| {
            let at = Vec3::<f32>::of((paths[place].at(now) - middle) * scale);
            [at.x, at.y, at.z, widened((radius * scale) as f32)]
        }));
        dispatch(Pick { search: self, count });
        is_complete
    }

    /// The places of the neighbours of a seeker, with the filling; and their number without it.
    #[inline(always)]
    pub(super) fn list(&self, seeker: usize) -> (&[f64], usize) {
        let [start, count] = self.lists[seeker];
        (&self.found[start..start + count.next_multiple_of(PARTS)], count)
    }
}

struct Pick<'a> {
    search: &'a mut Search,
    /// Of the candidates.
    count: usize,
}

impl Kernel<f32> for Pick<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f32>>(self) {
        let Search { seekers, candidates, spheres, found, lists, .. } = self.search;
        lists.clear();
        let mut end = 0;
        for (&(place, _), &[x, y, z, reach]) in seekers.iter().zip(&*spheres) {
            if found.len() < end + self.count + PARTS {
                found.resize(end + self.count + PARTS, 0.0);
            }
            let position = Vec3::<L>::splat(Vec3::new(x, y, z));
            let start = end;
            for (number, word) in candidates[..self.count.div_ceil(WORD)].iter().enumerate() {
                let [xs, ys, zs, reaches] = &word.rows;
                let mut verdicts = 0;
                for vector in 0..WORD / L::WIDTH {
                    let slot = vector * L::WIDTH;
                    let apart = Vec3::<L>::load(&[xs, ys, zs], slot) - position;
                    let is_near =
                        apart.norm_squared().less(L::load(&reaches[slot..]).max(L::splat(reach)));
                    verdicts |= u64::from(is_near.bits()) << slot;
                }
                verdicts &= u64::MAX >> WORD.saturating_sub(self.count - number * WORD);
                for slot in &mut found[end..end + verdicts.count_ones() as usize] {
                    *slot = f64::from(word.places[verdicts.trailing_zeros() as usize % WORD]);
                    verdicts &= verdicts - 1;
                    end += 1;
                }
            }
            lists.push([start, end - start]);
            found[end..end + PARTS].fill(place as f64);
            end = end.next_multiple_of(PARTS);
        }
    }
}
