//! A circular cylinder.

use super::{Exit, Exits, Shape, within};
use crate::{Error, Lanes, Real, Vec3};

/// A circular cylinder about the z axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cylinder {
    radius: f64,
    ends: [f64; 2],
    /// In `f32` and in `f64`, the squared radius less a margin for the rounding of two squares.
    clear_squares: (f32, f64),
}

impl Cylinder {
    /// The number of the curved face.
    pub const SIDE: usize = 0;
    /// The number of the face at the lower z.
    pub const BOTTOM: usize = 1;
    /// The number of the face at the upper z.
    pub const TOP: usize = 2;

    /// The cylinder of this radius from z = `bottom` to z = `top`.
    pub fn new(radius: f64, bottom: f64, top: f64) -> Result<Self, Error> {
        Error::require_positive("the cylinder's radius", radius)?;
        Error::require_positive("the cylinder's length", top - bottom)?;
        let clear_square = |epsilon: f64| radius * radius * (1.0 - 4.0 * epsilon);
        let clear_squares = (clear_square(f32::EPSILON.into()) as f32, clear_square(f64::EPSILON));
        Ok(Self { radius, ends: [bottom, top], clear_squares })
    }

    #[inline(always)]
    fn side_exits<L: Lanes>(&self, from: Vec3<L>, path: Vec3<L>) -> Exits<L> {
        let from = across(from);
        let path = across(path);
        let zero = L::of(0.0);
        let radius_squared = L::of(self.radius * self.radius);
        // The larger root of a t² + 2 b t + c = 0, in the form that does not cancel.
        let a = path.norm_squared();
        let b = from.dot(path);
        let c = from.norm_squared() - radius_squared;
        let sum = b.abs() + (b * b - a * c).max(zero).sqrt();
        let fraction = L::select(zero.less(b), -c, sum) / L::select(zero.less(b), sum, a);
        let leaves = radius_squared.less((from + path).norm_squared()) & zero.less(a);
        let exits = Exits::new(leaves, fraction, from, L::of(Self::SIDE as f64));
        Exits { normal: from + path * exits.fraction, ..exits }
    }
}

#[inline(always)]
fn across<L: Lanes>(vector: Vec3<L>) -> Vec3<L> {
    Vec3::new(vector.x, vector.y, L::of(0.0))
}

impl Shape for Cylinder {
    fn bounds(&self) -> [Vec3<f64>; 2] {
        let r = self.radius;
        let [bottom, top] = self.ends;
        [Vec3::new(-r, -r, bottom), Vec3::new(r, r, top)]
    }

    #[inline]
    fn contains(&self, point: Vec3<f64>) -> bool {
        point.x * point.x + point.y * point.y <= self.radius * self.radius
            && (self.ends[0]..=self.ends[1]).contains(&point.z)
    }

    #[inline]
    fn exit(&self, from: Vec3<f64>, path: Vec3<f64>) -> Option<Exit> {
        self.exits(from, path)?.single()
    }

    #[inline(always)]
    fn exits<L: Lanes>(&self, from: Vec3<L>, path: Vec3<L>) -> Option<Exits<L>> {
        let ends = Exits::of_slab(2, self.ends, Self::BOTTOM, from, path);
        Some(ends.or_earlier(self.side_exits(from, path)))
    }

    fn faces(&self) -> &[&str] {
        &["side", "bottom", "top"]
    }

    fn opposite(&self, face: usize) -> Option<(usize, Vec3<f64>)> {
        let up = Vec3::new(0.0, 0.0, self.ends[1] - self.ends[0]);
        match face {
            Self::BOTTOM => Some((Self::TOP, up)),
            Self::TOP => Some((Self::BOTTOM, -up)),
            _ => None,
        }
    }

    #[inline(always)]
    fn is_clear<L: Lanes>(&self, _: Vec3<L>, to: Vec3<L>) -> L::Mask {
        let (single, double) = self.clear_squares;
        let limit = if size_of::<L::Real>() == 4 { single.into() } else { double };
        (to.x * to.x + to.y * to.y).less(L::of(limit)) & within(to.z, self.ends)
    }

    /// Every chord of the path is as long as the last, so each bounce turns position and velocity
    /// by the same angle about the axis. In the limit of grazing the particle slides along the wall.
    fn glide(
        &self,
        face: usize,
        (position, velocity): (Vec3<f64>, Vec3<f64>),
        time: f64,
    ) -> Option<(Vec3<f64>, Vec3<f64>, f64)> {
        if face != Self::SIDE {
            return None;
        }
        let end = Exits::of_slab(2, self.ends, Self::BOTTOM, position, velocity * time).single();
        let time = end.map_or(time, |end| time * end.fraction);
        // The inward and the azimuthal velocity, both times the radius.
        let inward = -across(position).dot(velocity);
        let around = position.cross(velocity).z;
        let chord_time = 2.0 * inward / across(velocity).norm_squared();
        let (angle, time) = if inward > f64::EPSILON * around.abs() {
            let chords = Lanes::floor(time / chord_time);
            let turn = 2.0 * Real::atan2(inward, around.abs()).copysign(around);
            (chords * turn, (chords * chord_time).min(time))
        } else {
            (around * time / across(position).norm_squared(), time)
        };
        let sin = Real::sin(angle);
        let cos = Real::cos(angle);
        let turned = |v: Vec3<f64>| Vec3::new(cos * v.x - sin * v.y, sin * v.x + cos * v.y, v.z);
        Some((turned(position) + Vec3::new(0.0, 0.0, velocity.z * time), turned(velocity), time))
    }
}
