//! The grid of the keys, and places on it.

use std::num::NonZeroUsize;

use particle_core::{Grid, Vec3};
use particle_fields::pic::{Coordinates, Space};
use particle_run::case::{Blame, Outcome, Setup, invalid};
use particle_run::report::number;

use super::keys::{Axes, BoxKeys, GeometryKeys, PartKeys};

/// The lower and the upper corner of a box.
pub(super) type Corners = [Vec3<f64>; 2];

impl Axes {
    /// The letter of each, with its axis of the grid.
    pub(super) fn letters(self) -> &'static [(&'static str, usize)] {
        match self {
            Self::X => &[("x", 0)],
            Self::Xy => &[("x", 0), ("y", 1)],
            Self::Xyz => &[("x", 0), ("y", 1), ("z", 2)],
            Self::R => &[("r", 0)],
            Self::Rz => &[("r", 0), ("z", 2)],
        }
    }

    /// The letter of an axis of the grid.
    pub(super) fn letter(self, axis: usize) -> &'static str {
        self.letters().iter().find(|(_, other)| *other == axis).map_or("", |(letter, _)| letter)
    }

    /// The axis of the grid that has this letter.
    pub(super) fn named(self, key: &str, name: &str) -> Outcome<usize> {
        let found = self.letters().iter().find(|(letter, _)| *letter == name);
        found.map(|&(_, axis)| axis).ok_or_else(|| invalid(key, "must be one of geometry.axes"))
    }

    /// A value for each of the grid's axes, from a list with one for all of these or one for each.
    pub(super) fn spread<T: Clone>(self, key: &str, values: &[T], rest: [T; 3]) -> Outcome<[T; 3]> {
        let letters = self.letters();
        if values.len() != 1 && values.len() != letters.len() {
            let letters: Vec<&str> = letters.iter().map(|(letter, _)| *letter).collect();
            let problem = format!("must be one value, or one for each of {}", letters.join(", "));
            return Err(invalid(key, problem));
        }
        let mut all = rest;
        for ((_, axis), value) in letters.iter().zip(values.iter().cycle()) {
            all[*axis] = value.clone();
        }
        Ok(all)
    }

    pub(super) fn is_round(self) -> bool {
        matches!(self, Self::R | Self::Rz)
    }
}

/// The grid, with the axes that the user's places have.
#[derive(Clone, Copy)]
pub(super) struct Geometry {
    pub(super) axes: Axes,
    pub(super) space: Space,
}

impl Geometry {
    pub(super) fn new(keys: &GeometryKeys, cells: &[NonZeroUsize]) -> Outcome<Self> {
        let axes = keys.axes;
        let cells = axes.spread("grid.cells", cells, [NonZeroUsize::MIN; 3])?.map(usize::from);
        if axes.letters().iter().any(|&(_, axis)| cells[axis] < 2) {
            return Err(invalid("grid.cells", "must be at least 2 along each of geometry.axes"));
        }
        if keys.depth.is_some() && matches!(axes, Axes::Xyz | Axes::Rz) {
            return Err(invalid("geometry.depth", "has no meaning with these axes; remove it"));
        }
        let depth = keys.depth.map_or(1.0, |depth| depth.0);
        let half = 0.5 * if axes == Axes::X { depth.sqrt() } else { depth };
        let lower = axes.spread("geometry.lower", &keys.lower, [-half; 3])?;
        let upper = axes.spread("geometry.upper", &keys.upper, [half; 3])?;
        let grid = Grid::new(cells, lower, upper).key("geometry.upper")?;

        let faces = axes.spread("geometry.faces", &keys.faces, Default::default())?;
        let periodic = faces.each_ref().map(|pair| pair.iter().any(|face| face == "periodic"));
        let coordinates =
            if axes.is_round() { Coordinates::Cylindrical } else { Coordinates::Cartesian };
        Ok(Self { axes, space: Space::new(&grid, coordinates, periodic).key("geometry")? })
    }

    /// The corners of the grid.
    pub(super) fn corners(&self) -> Corners {
        [self.space.grid().lower(), self.space.grid().upper()]
    }

    /// Whether the grid reaches the axis of rotation.
    pub(super) fn has_axis(&self) -> bool {
        self.axes.is_round() && self.corners()[0].x == 0.0
    }

    /// The middle of the grid, or of its axis of rotation.
    pub(super) fn centre(&self) -> Vec3<f64> {
        let [lower, upper] = self.corners();
        let middle = (lower + upper) * 0.5;
        if self.has_axis() { Vec3 { x: 0.0, ..middle } } else { middle }
    }

    /// The box of some keys, or else the whole grid.
    pub(super) fn region(&self, key: &str, keys: Option<&BoxKeys>) -> Outcome<Corners> {
        self.bounds(key, keys.map(|keys| &keys.lower[..]), keys.map(|keys| &keys.upper[..]))
    }

    fn bounds(&self, key: &str, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Outcome<Corners> {
        let whole = self.corners();
        let corner = |name: &str, given: Option<&[f64]>, rest: Vec3<f64>| match given {
            Some(given) => self.axes.spread(&format!("{key}.{name}"), given, rest.into()),
            None => Ok(rest.into()),
        };
        let lower = Vec3::from(corner("lower", lower, whole[0])?);
        let upper = Vec3::from(corner("upper", upper, whole[1])?);
        let overlaps = |k: usize| lower[k].max(whole[0][k]) < upper[k].min(whole[1][k]);
        if !self.space.axes().all(overlaps) {
            let problem = "must have its lower corner below its upper one, and reach into the grid";
            return Err(invalid(key, problem));
        }
        Ok([lower, upper])
    }

    pub(super) fn is_within(&self, [lower, upper]: Corners, at: Vec3<f64>) -> bool {
        self.space.axes().all(|axis| (lower[axis]..=upper[axis]).contains(&at[axis]))
    }

    /// Whether a part of a solid holds a place. Warns of sides that the grid moves.
    pub(super) fn part(
        &self,
        key: &str,
        keys: &PartKeys,
        setup: &mut Setup<'_>,
    ) -> Outcome<impl Fn(Vec3<f64>) -> bool + use<>> {
        let corners = self.bounds(key, keys.lower.as_deref(), keys.upper.as_deref())?;
        self.warn_of_moved_sides(key, corners, setup);
        let is_round = keys.radius.is_some() || keys.inner_radius.is_some();
        if is_round != keys.centre.is_some() || (keys.along.is_some() && !is_round) {
            return Err(invalid(key, "needs a centre together with a radius or an inner_radius"));
        }
        let centre = keys.centre.as_deref().unwrap_or(&[0.0]);
        let centre = self.axes.spread(&format!("{key}.centre"), centre, [0.0; 3])?;
        let along = keys.along.as_ref().map(|name| self.axes.named(&format!("{key}.along"), name));
        let along = along.transpose()?;
        let inner = keys.inner_radius.map_or(0.0, |radius| radius.0);
        let outer = keys.radius.map_or(f64::INFINITY, |radius| radius.0);
        let geometry = *self;
        Ok(move |at: Vec3<f64>| {
            let across = geometry.space.axes().filter(|&axis| Some(axis) != along);
            let offsets = across.map(|axis| at[axis] - centre[axis]);
            let distance = offsets.map(|offset| offset * offset).sum::<f64>().sqrt();
            geometry.is_within(corners, at) && (inner..=outer).contains(&distance)
        })
    }

    fn warn_of_moved_sides(&self, key: &str, corners: Corners, setup: &mut Setup<'_>) {
        /// In cells.
        const SLIGHT: f64 = 0.05;
        let grid = self.space.grid();
        for (corner, name) in corners.into_iter().zip(["lower", "upper"]) {
            for &(letter, axis) in self.axes.letters() {
                let place = (corner[axis] - grid.lower()[axis]) / grid.spacing()[axis];
                let is_inside = place > 0.0 && place < grid.cells()[axis] as f64;
                if is_inside && (place - place.round()).abs() > SLIGHT {
                    setup.warn(format!(
                        "{key}.{name} has {letter} = {} m, which moves to the nearest node at {} m; \
                         change it, or grid.cells",
                        number(corner[axis]),
                        number(grid.lower()[axis] + place.round() * grid.spacing()[axis])
                    ));
                }
            }
        }
    }
}
