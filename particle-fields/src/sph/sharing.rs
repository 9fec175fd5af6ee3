//! The ghosts that a rank's particles need for their sums.
//!
//! A smoothing length is known only once its sums are, so each particle is given a limit somewhat
//! above its guess, with ghosts out to that. If one outgrows its limit, the pass is made again.

use particle_core::ranks::{Ghosts, Ranks};
use particle_core::{Error, Periodic, Real, Vec3};
use particle_integrators::gravity::tree::{Split, morton_key};

use super::kernel::KERNEL_SUPPORT;
use super::neighbours::{Point, SPAN, bounds, spacing};

/// A limit over the guess. Few lengths change by more in a step.
const ALLOWANCE: f64 = 1.3;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Named {
    position: Vec3<f64>,
    id: u64,
}

/// With one rank it is empty, and does nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct Sharing {
    pub(super) ranks: Ranks,
    pub(super) ghosts: Ghosts,
    /// For each live particle, the longest smoothing length whose neighbours are all here.
    pub(super) limits: Vec<f64>,
}

impl Sharing {
    /// Sets the limits, and before that any guess that is missing.
    pub(super) fn start(
        &mut self,
        ids: &[u64],
        points: &mut [Point],
        admit: &dyn Fn(f64) -> f64,
    ) -> Result<(), Error> {
        if self.ranks.is_serial() {
            return Ok(());
        }
        if self.ranks.any(points.iter().any(|point| point.guess == 0.0))? {
            let spacings = self.spacings(ids, points)?;
            for (point, spacing) in points.iter_mut().zip(spacings) {
                point.guess = if point.guess == 0.0 { admit(spacing) } else { point.guess };
            }
        }
        self.limits.clear();
        self.limits.extend(points.iter().map(|point| ALLOWANCE * admit(point.guess)));
        Ok(())
    }

    /// [`spacing`] about each point, from the order of all the ranks' points along the curve.
    fn spacings(&self, ids: &[u64], points: &[Point]) -> Result<Vec<f64>, Error> {
        let split = Split::new(&self.ranks, points.len(), &|k| points[k].position, &|_| 1.0)?;
        let owner = split.owner();
        let key = morton_key(split.bounds());
        let named =
            points.iter().zip(ids).map(|(point, &id)| Named { position: point.position, id });
        self.ranks.ask(named.map(|named| (owner(named.position), named)), |own| {
            let mut order = Vec::from_iter(0..own.len());
            order.sort_by_cached_key(|&index| (key(own[index].position), own[index].id));
            let mut curve = Vec::from_iter(order.iter().map(|&index| own[index].position));
            let ends = [&curve[..SPAN.min(own.len())], &curve[own.len().saturating_sub(SPAN)..]];
            let later = self.ranks.all_gather(ends[0])?[self.ranks.rank() + 1..].concat();
            let earlier = self.ranks.all_gather(ends[1])?[..self.ranks.rank()].concat();
            let first = earlier.len();
            curve.splice(0..0, earlier);
            curve.extend(later);
            let mut spacings = vec![0.0; own.len()];
            for (place, index) in (first..).zip(order) {
                spacings[index] = spacing(place, curve.len(), |place| curve[place]);
            }
            Ok(spacings)
        })
    }

    /// Plans the ghosts for the present limits.
    pub(super) fn plan<R: Real>(
        &mut self,
        positions: [&[R]; 3],
        space: Periodic<f64>,
    ) -> Result<(), Error> {
        let reaches: Vec<f64> = self.limits.iter().map(|limit| KERNEL_SUPPORT * limit).collect();
        let periodic = space.axes().contains(&true).then_some(space);
        self.ghosts = Ghosts::within_reach(&self.ranks, positions, &reaches, periodic)?;
        Ok(())
    }

    /// Puts the ghosts' values after those of the live particles, which have `width` each.
    pub(super) fn append<T: bytemuck::Pod>(
        &self,
        values: &mut Vec<T>,
        width: usize,
    ) -> Result<(), Error> {
        values.truncate(self.limits.len() * width);
        let ghosts = self.ghosts.values(values, width)?;
        values.extend(ghosts);
        Ok(())
    }

    /// Doubles the limits of these particles, and says whether any rank had some.
    pub(super) fn relax(&mut self, outgrown: impl Iterator<Item = usize>) -> Result<bool, Error> {
        self.ranks.any(outgrown.map(|index| self.limits[index] *= 2.0).count() > 0)
    }

    /// The box around the points of all the ranks, which fixes their order.
    pub(super) fn bounds(&self, points: &[Point]) -> Result<[Vec3<f64>; 2], Error> {
        let [low, high] = bounds(points);
        let mut ends =
            if points.is_empty() { [Vec3::from([f64::MAX; 3]); 2] } else { [low, -high] };
        self.ranks.reduce(bytemuck::cast_slice_mut(&mut ends), f64::min)?;
        Ok([ends[0], -ends[1]])
    }
}
