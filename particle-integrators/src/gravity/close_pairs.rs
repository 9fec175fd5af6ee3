//! Sub-steps for bodies that come close.

use alloc::vec::Vec;

use particle_core::{Error, Lanes, Real, Vec3, View, ViewMut};

use super::Proximity;
use super::blocks::Space;
use super::proximity::bounds;
use crate::fourth_order::{DRIFTS, KICKS};

/// Inside this part of the radius, the whole force is near.
const CORE: f64 = 0.1;
/// Pairs are watched out to this many radii, since their paths bend.
const MARGIN: f64 = 1.25;
/// The most sub-steps that one group may take in one drift.
const MOST_SUB_STEPS: u64 = 10_000_000;

/// Which pairs take sub-steps, and how short those are.
///
/// The force between two bodies is split smoothly into a near part, which vanishes beyond `radius`,
/// and a far part (Chambers 1999; Oshino, Funato and Makino 2011). The far part kicks with the
/// whole step. In between, each group of close bodies follows its near forces with fourth-order
/// sub-steps of its own, so a tight binary slows nothing else down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ClosePairs {
    radius: f64,
    accuracy: f64,
}

impl ClosePairs {
    /// Sub-steps inside `radius`. Choose it so that a passing body takes several steps to cross it.
    pub fn within(radius: f64) -> Result<Self, Error> {
        let radius = Error::require_positive("the radius of close pairs", radius)?;
        Ok(Self { radius, accuracy: 0.02 })
    }

    /// A sub-step is this fraction of the shortest r/v or sqrt(r^3/GM) in the group. By default 0.02.
    pub fn with_accuracy(self, accuracy: f64) -> Result<Self, Error> {
        let valid = accuracy > 0.0 && accuracy <= 0.5;
        Error::require("the accuracy of sub-steps", accuracy, valid, "above 0 and at most 0.5")?;
        Ok(Self { accuracy, ..self })
    }

    /// The near acceleration towards a unit mass at `separation`.
    fn near(&self, space: &Space<f64>, separation: Vec3<f64>) -> Vec3<f64> {
        let r2 = separation.norm_squared();
        if r2 >= self.radius * self.radius {
            return Vec3::zero();
        }
        let x = ((Lanes::sqrt(r2) / self.radius - CORE) / (1.0 - CORE)).max(0.0);
        let far = x * x * x * x * (35.0 + x * (-84.0 + x * (70.0 - 20.0 * x)));
        separation * (space.gravity.pull(1.0, r2).strength * (1.0 - far))
    }
}

#[derive(Clone, Copy, Debug)]
struct Member {
    position: Vec3<f64>,
    velocity: Vec3<f64>,
    mass: f64,
}

/// The near half of the split system, with its scratch.
#[derive(Clone, Debug)]
pub(super) struct NearForces {
    rule: ClosePairs,
    space: Space<f64>,
    proximity: Proximity,
    pairs: Vec<[usize; 2]>,
    members: Vec<Member>,
    moved: Vec<(usize, Member)>,
}

impl NearForces {
    pub(super) fn new(rule: ClosePairs, space: Space<f64>) -> Self {
        Self {
            rule,
            space,
            proximity: Proximity::default(),
            pairs: Vec::new(),
            members: Vec::new(),
            moved: Vec::new(),
        }
    }

    /// Takes the near part out of the whole accelerations.
    pub(super) fn subtract<R: Real>(
        &mut self,
        bodies: View<'_, R>,
        masses: &[R],
        accelerations: &mut [Vec<R>; 3],
    ) {
        let position = |index: usize| bodies.position::<R>(index).to_f64();
        let points = (0..bodies.len()).map(position);
        let close =
            self.proximity
                .search(points, self.rule.radius, self.space.periodic, &mut |_, _, _| true);
        self.pairs.clear();
        self.pairs.extend(close.iter().flat_map(|&[i, j]| [[i, j], [j, i]]));
        self.pairs.sort_unstable_by_key(|&[i, j]| (i, bodies.id(j)));
        for partners in self.pairs.chunk_by(|a, b| a[0] == b[0]) {
            let index = partners[0][0];
            let mut far = Vec3::<R>::load(accelerations, index).to_f64();
            for &[_, j] in partners {
                let separation = self.space.separation(position(index), position(j));
                far -= self.rule.near(&self.space, separation) * masses[j].to_f64();
            }
            Vec3::<R>::of(far).store(accelerations, index);
        }
    }

    /// Follows the groups for `duration`, and returns the sub-steps that they took.
    /// [`place`](Self::place) then puts them where they ended.
    pub(super) fn follow<R: Real>(
        &mut self,
        bodies: View<'_, R>,
        masses: &[R],
        duration: f64,
    ) -> Result<u64, Error> {
        let member = |index: usize| Member {
            position: bodies.position::<R>(index).to_f64(),
            velocity: bodies.velocity::<R>(index).to_f64(),
            mass: masses[index].to_f64(),
        };
        let watched = MARGIN * self.rule.radius;
        let [slowest, fastest] = bounds((0..bodies.len()).map(|index| member(index).velocity));
        let reach = watched + (fastest - slowest).norm() * duration.abs();
        let points = (0..bodies.len()).map(|index| member(index).position);
        self.proximity.search(points, reach, self.space.periodic, &mut |i, j, separation| {
            let a = member(i);
            let b = member(j);
            let path = (b.velocity - a.velocity) * duration;
            // The fraction of the straight path at which they are closest; zero if it is 0/0.
            let closest = (-separation.dot(path) / path.norm_squared()).clamp(0.0, 1.0);
            let gap = separation + path * Lanes::max(closest, 0.0);
            a.mass + b.mass > 0.0 && gap.norm() < watched
        });
        self.moved.clear();
        let mut sub_steps = 0;
        for group in self.proximity.groups(&|index| bodies.id(index)) {
            // In the frame of the first member, a tight pair far from the origin loses no digits.
            let origin = member(group[0]);
            self.members.clear();
            self.members.extend(group.iter().map(|&index| member(index)).map(|body| Member {
                position: body.position - origin.position,
                velocity: body.velocity - origin.velocity,
                ..body
            }));
            sub_steps += integrate(&self.rule, &self.space, &mut self.members, duration)?;
            self.moved.extend(group.iter().zip(&self.members).map(|(&index, body)| {
                let position = origin.position + (body.position + origin.velocity * duration);
                (index, Member { position, velocity: body.velocity + origin.velocity, ..*body })
            }));
        }
        Ok(sub_steps)
    }

    pub(super) fn place<R: Real>(&self, mut bodies: ViewMut<'_, R>) {
        for &(index, body) in &self.moved {
            bodies.set_position(index, Vec3::<R>::of(body.position));
            bodies.set_velocity(index, Vec3::<R>::of(body.velocity));
        }
    }
}

fn integrate(
    rule: &ClosePairs,
    space: &Space<f64>,
    members: &mut [Member],
    duration: f64,
) -> Result<u64, Error> {
    let mut remaining = duration;
    let mut taken = 0;
    let mut pace = fastest_pace(rule, space, members, 0.0);
    while remaining != 0.0 {
        // Judged at its middle, a step is nearly the same backwards, which stops a steady drift.
        let guess = remaining / (remaining.abs() * pace / rule.accuracy).max(1.0);
        pace = fastest_pace(rule, space, members, 0.5 * guess);
        let needed = remaining.abs() * pace / rule.accuracy;
        let step = remaining / (-Lanes::floor(-needed)).max(1.0);
        taken += 1;
        if taken > MOST_SUB_STEPS || needed.is_nan() || remaining - step == remaining {
            return Err(Error::OutOfRange {
                name: "the number of sub-steps that a close pair needs",
                value: needed + taken as f64,
                requirement: "at most 1e7; soften the force, merge the pair or shorten the step",
            });
        }
        for (stage, drift) in DRIFTS.into_iter().enumerate() {
            members.iter_mut().for_each(|body| body.position += body.velocity * (drift * step));
            if let Some(fraction) = KICKS.get(stage) {
                kick(rule, space, members, fraction * step);
            }
        }
        remaining -= step;
    }
    Ok(taken)
}

fn kick(rule: &ClosePairs, space: &Space<f64>, mut members: &mut [Member], duration: f64) {
    while let Some((a, rest)) = members.split_first_mut() {
        for b in rest.iter_mut() {
            let gain = rule.near(space, space.separation(a.position, b.position)) * duration;
            a.velocity += gain * b.mass;
            b.velocity -= gain * a.mass;
        }
        members = rest;
    }
}

/// The largest v/r or sqrt(GM/r^3) of any pair, with r softened, after coasting for a `time`.
fn fastest_pace(rule: &ClosePairs, space: &Space<f64>, members: &[Member], time: f64) -> f64 {
    let softening = space.gravity.softening_length();
    let mut squared: f64 = 0.0;
    for (k, a) in members.iter().enumerate() {
        for b in members[..k].iter().filter(|b| a.mass + b.mass > 0.0) {
            let velocity = b.velocity - a.velocity;
            let apart = (space.separation(a.position, b.position) + velocity * time).norm_squared();
            let r2 = match apart + softening * softening {
                // Points at the very same place ignore each other, but not once they have parted.
                0.0 => rule.radius * rule.radius,
                r2 => r2,
            };
            let orbital = space.gravity.constant() * (a.mass + b.mass) / Lanes::sqrt(r2);
            squared = squared.max(orbital.max(velocity.norm_squared()) / r2);
        }
    }
    Lanes::sqrt(squared)
}
