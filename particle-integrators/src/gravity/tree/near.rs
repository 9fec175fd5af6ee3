//! The end of the descent: the sources that act on each body of a group.

use core::sync::atomic::Ordering::Relaxed;

use particle_core::lanes::dispatch;
use particle_core::{Lanes, Real, Vec3};

use super::descent::{Descent, Frame, Inherited, Scratch};
use super::sums::{Attract, Target};
use super::{Felt, Node};

impl Descent<'_> {
    /// Sorts the remaining sources of a group into cells and single bodies.
    pub(super) fn list_near<W: Real>(
        &self,
        group: &Node,
        frame: &Frame,
        here: &Inherited,
        scratch: &mut Scratch<W>,
    ) {
        let Scratch { sources, pending, cells, bodies, body_places, .. } = scratch;
        let [low, high] = group.bounds(self.time);
        let allowed = self.allowed_error(here.field);
        cells.clear();
        bodies.clear();
        body_places.clear();
        pending.clear();
        pending.extend_from_slice(&sources[here.sources.clone()]);
        let mut next = 0;
        while let Some(&source) = pending.get(next) {
            next += 1;
            let outside = |axis: usize| {
                let x = source.centre[axis];
                Lanes::max(Lanes::max(low[axis] - x, x - high[axis]), 0.0)
            };
            let d2 = Vec3::from_fn(outside).norm_squared();
            if d2 > (self.range + source.radius) * (self.range + source.radius) {
                continue;
            }
            let places = self.tree.nodes[source.node as usize].bodies();
            // A few bodies cost no more than their quadrupole, and may be the target's close pair.
            if places.len() > 2
                && d2 > 1e-4 * frame.radius * frame.radius
                && self.is_far(&source, frame.softening, d2, source.radius, allowed)
            {
                self.add_cell(&source, frame, cells);
            } else if let Some([left, right]) = self.tree.children(source.node as usize) {
                self.list(left, source.image, pending);
                self.list(right, source.image, pending);
            } else if self.tree.nodes[source.node as usize].is_closed() {
                self.has_missed.store(true, Relaxed);
            } else {
                let shift = self.images[source.image as usize] - frame.centre;
                for (place, path) in places.clone().zip(&self.paths[places]) {
                    if path.mass > 0.0 {
                        let Vec3 { x, y, z } = (path.at(self.time) + shift) * frame.per_length;
                        let softening = path.softening * frame.per_length;
                        bodies.push([x, y, z, path.mass * frame.per_mass, softening]);
                        body_places.push([place as u32, source.image]);
                    }
                }
            }
        }
        cells.finish();
        bodies.finish();
    }

    /// Adds the listed cells and bodies to the series, at each target.
    pub(super) fn sum_near<W: Real>(
        &self,
        frame: &Frame,
        here: &Inherited,
        places: &[u32],
        felt: &mut [Felt],
        scratch: &mut Scratch<W>,
    ) {
        let Scratch { cells, bodies, body_places, targets, left_out, .. } = scratch;
        let path = |place: u32| &self.paths[place as usize];
        targets.clear();
        targets.extend(places.iter().map(|&place| Target {
            position: (path(place).at(self.time) - frame.centre) * frame.per_length,
            mass: path(place).mass * frame.per_mass,
            softening: path(place).softening * frame.per_length,
            ..Target::default()
        }));
        left_out.clear();
        let law = self.law.in_unit(frame.unit);
        let too_close = 1e-2 * frame.radius.max(1e-12 * self.extent) * frame.per_length;
        dispatch(Attract { law, cells, bodies, targets, too_close, left_out });

        let depth_unit = self.mass_unit * frame.per_length;
        let acceleration_unit = depth_unit * frame.per_length;
        for (felt, target) in felt.iter_mut().zip(&*targets) {
            let far = here.series.shifted(target.position * frame.unit);
            *felt = Felt {
                acceleration: far.gradient + target.acceleration * acceleration_unit,
                potential: -(far.depth + target.depth * depth_unit),
                tightest_pair: target.tightest_pair * acceleration_unit * frame.per_length,
            };
        }
        // The order in which they were found depends on the width of the vectors.
        left_out.sort_unstable();
        for &[target, body] in &*left_out {
            let own = places[target as usize];
            let [other, image] = body_places[body as usize];
            if (other, image) != (own, 0) {
                let there = path(other).at(self.time) + self.images[image as usize];
                let apart = there - path(own).at(self.time);
                let spline = path(own).softening.max(path(other).softening);
                let pull = self.law.softened(apart.norm_squared(), spline);
                let felt = &mut felt[target as usize];
                felt.acceleration += apart * (path(other).mass * pull.strength);
                felt.potential -= path(other).mass * pull.depth;
                let pair = (path(own).mass + path(other).mass) * pull.strength;
                felt.tightest_pair = felt.tightest_pair.max(pair);
            }
        }
    }
}
