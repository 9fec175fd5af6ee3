//! What bounds the particles.

use particle_core::{
    Error, Face, FaceError, Faces, Grid, MASS_COLUMN, Particles, Periodic, Real, Tally, Totals,
    Vec3,
};

/// The box of a grid, whose cells do not matter, and its faces.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) grid: Grid,
    pub(super) faces: Faces,
}

impl Bounds {
    /// Refuses shearing and fixed faces.
    pub(super) fn new(grid: &Grid, faces: Faces) -> Result<Self, FaceError> {
        let mut all = faces.to_array().into_iter().flatten();
        match all.find(|face| ![Face::Periodic, Face::Outflow, Face::Reflecting].contains(face)) {
            Some(face) => Err(FaceError::Unsupported { part: "SPH", face }),
            None => Ok(Self { grid: *grid, faces }),
        }
    }

    /// The reflecting faces, if there are any.
    pub(super) fn walls<R: Real>(&self) -> Option<Walls<R>> {
        let faces = self.faces.to_array();
        let walls = |side: usize, corner: Vec3<f64>, none: R| {
            let is_wall = |axis: usize| faces[axis][side] == Face::Reflecting;
            Vec3::from_fn(|axis| if is_wall(axis) { R::of(corner[axis]) } else { none })
        };
        faces.as_flattened().contains(&Face::Reflecting).then(|| Walls {
            lower: walls(0, self.grid.lower(), -R::INFINITY),
            upper: walls(1, self.grid.upper(), R::INFINITY),
        })
    }

    /// The box, if any axis is periodic.
    pub(super) fn periodic<R: Real>(&self) -> Option<Periodic<R>> {
        let axes = self.faces.periodic();
        axes.contains(&true).then(|| Periodic::new(&self.grid, axes))
    }

    /// Brings the particles back into the box, and adds what reflections gave them to `gained`.
    pub(super) fn confine<R: Real>(
        &self,
        store: &mut Particles<R>,
        gained: &mut Tally,
    ) -> Result<(), Error> {
        if let Some(periodic) = self.periodic() {
            periodic.wrap_all(store.view_mut());
        }
        let Some(walls) = self.walls::<R>() else { return Ok(()) };
        let (mut view, [masses]) = store.view_and_columns_mut([MASS_COLUMN])?;
        let [masses] = masses.arrays::<R, 1>()?;
        for (index, mass) in masses.iter().enumerate() {
            let before = [view.position::<R>(index), view.velocity::<R>(index)];
            let Some([x, v]) = walls.reflect(before) else { continue };
            let held = |[x, v]: [Vec3<R>; 2]| {
                Totals::of_particle(mass.to_f64(), 0.0, x.to_f64(), v.to_f64())
            };
            gained.add(-held(before));
            gained.add(held([x, v]));
            view.set_position(index, x);
            view.set_velocity(index, v);
        }
        Ok(())
    }
}

/// The places of the reflecting faces. Any other face is infinitely far.
#[derive(Clone, Copy, Debug)]
pub(super) struct Walls<R> {
    lower: Vec3<R>,
    upper: Vec3<R>,
}

impl<R: Real> Walls<R> {
    /// The position and velocity of a particle that is turned back, if it is beyond a wall.
    #[inline]
    pub(super) fn reflect(&self, [mut x, mut v]: [Vec3<R>; 2]) -> Option<[Vec3<R>; 2]> {
        let Self { lower, upper } = *self;
        if !(0..3).any(|axis| x[axis] < lower[axis] || x[axis] > upper[axis]) {
            return None;
        }
        for axis in 0..3 {
            let face = x[axis].max(lower[axis]).min(upper[axis]);
            if face != x[axis] {
                v[axis] = v[axis].copysign(face - x[axis]);
                x[axis] = (face + (face - x[axis])).max(lower[axis]).min(upper[axis]);
            }
        }
        Some([x, v])
    }
}
