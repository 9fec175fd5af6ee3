//! What lies beyond each face of the grid.

use particle_core::ranks::{Domain, Halo};
use particle_core::{Face, Faces, Real, Vec3};

use super::Error;
use super::primitives::{GHOSTS, Primitives, Shape};
use super::shear::SlidingFaces;
use super::state::{Setup, checked};

/// The six faces, and what it takes to fill the ghost cells beyond them.
#[derive(Clone, Debug)]
pub(super) struct Boundaries<R> {
    pub(super) faces: Faces,
    /// Those of this rank's block. A face that another block lies behind has none.
    pub(super) own: [[Option<Face>; 2]; 3],
    pub(super) domain: Domain,
    halo: Halo,
    /// The x faces, if they slide past each other.
    pub(super) sliding: Option<SlidingFaces>,
    /// Each fixed ghost cell with its density and velocity.
    pub(super) fixed: Vec<([isize; 3], [R; 4])>,
    /// Takes new ones until all are known to be valid.
    spare: Vec<([isize; 3], [R; 4])>,
    /// The largest magnitude of each velocity component among them.
    pub(super) fixed_speeds: Vec3<f64>,
}

/// A layer of ghost cells.
struct Layer {
    axis: usize,
    /// Its coordinate along that axis, in the block.
    coordinate: isize,
    face: Face,
}

impl<R: Real> Boundaries<R> {
    pub(super) fn new(faces: Faces, domain: &Domain) -> Result<Self, Error> {
        let slides = faces.slide_on(domain.grid());
        let domain = domain.clone().with_periodic(faces.periodic());
        let domain = if slides { domain.with_shearing_faces() } else { domain };
        let block = domain.block();
        let parts = domain.parts();
        let mut joined = faces.periodic();
        joined[0] &= !slides;
        let own = core::array::from_fn(|axis| {
            let first = block.first()[axis];
            let is_outer = [first == 0, first + block.cells()[axis] == domain.grid().cells()[axis]];
            let is_joined = parts[axis] > 1 && joined[axis];
            [0, 1]
                .map(|side| (is_outer[side] && !is_joined).then_some(faces.to_array()[axis][side]))
        });
        let shape = Shape::new(block);
        let halo = Halo::between_ranks(&domain.clone().with_periodic(joined), &shape.layout());
        Ok(Self {
            faces,
            own,
            halo: halo.with_quantities(4, shape.pitch),
            sliding: slides.then(|| SlidingFaces::new(&domain)),
            domain,
            fixed: Vec::new(),
            spare: Vec::new(),
            fixed_speeds: Vec3::zero(),
        })
    }

    /// The layers of ghost cells that no other rank fills.
    fn layers(&self) -> impl Iterator<Item = Layer> {
        let cells = self.domain.block().cells();
        (0..3).filter(move |&axis| cells[axis] > 1).flat_map(move |axis| {
            let [lower, upper] = self.own[axis];
            let n = cells[axis] as isize;
            let layers =
                (0..GHOSTS).flat_map(move |depth| [(-1 - depth, lower), (n + depth, upper)]);
            layers
                .filter_map(move |(coordinate, face)| Some(Layer { axis, coordinate, face: face? }))
        })
    }

    pub(super) fn fix(
        &mut self,
        Setup { grid, block, .. }: &Setup,
        state: impl Fn(Vec3<f64>) -> (f64, Vec3<f64>),
    ) -> Result<(), Error> {
        let mut fixed = core::mem::take(&mut self.spare);
        fixed.clear();
        let mut speeds = Vec3::<R>::zero();
        let lower = grid.lower();
        let spacing = grid.spacing();
        for Layer { axis, coordinate, .. } in
            self.layers().filter(|layer| layer.face == Face::Fixed)
        {
            let mut ranges = block.cells().map(|n| 0..n as isize);
            ranges[axis] = coordinate..coordinate + 1;
            for k in ranges[2].clone() {
                for j in ranges[1].clone() {
                    for cell in ranges[0].clone().map(|i| [i, j, k]) {
                        let whole = [0, 1, 2].map(|a| cell[a] + block.first()[a] as isize);
                        let centre = |a: usize| lower[a] + (whole[a] as f64 + 0.5) * spacing[a];
                        let (density, velocity) = state(Vec3::from_fn(centre));
                        let state = checked::<R>(whole, density, velocity)?;
                        speeds = Vec3::from_fn(|axis| speeds[axis].max(state[axis + 1].abs()));
                        fixed.push((cell, state));
                    }
                }
            }
        }
        self.fixed_speeds = speeds.to_f64();
        self.spare = core::mem::replace(&mut self.fixed, fixed);
        Ok(())
    }

    /// Fails if a fixed face has no state.
    pub(super) fn check(&self) -> Result<(), Error> {
        if self.fixed.is_empty() && self.layers().any(|layer| layer.face == Face::Fixed) {
            return Err(Error::Boundaries(
                "a fixed face has no state; call `fix_boundaries` first",
            ));
        }
        Ok(())
    }

    /// Sets the ghost cells but for the [fixed](Self::fill_fixed) ones. The corners are never read.
    pub(super) fn fill(
        &self,
        primitives: &mut Primitives<R>,
        setup: &Setup,
        time: f64,
    ) -> Result<(), Error> {
        if let Some(sliding) = &self.sliding {
            sliding.fill(primitives, setup, time)?;
        }
        let cells = setup.block.cells();
        for Layer { axis, coordinate: layer, face } in self.layers() {
            let n = cells[axis] as isize;
            let source = match face {
                Face::Fixed => continue,
                Face::Shearing if self.sliding.is_some() => continue,
                Face::Periodic | Face::Shearing => layer.rem_euclid(n),
                Face::Reflecting if layer < 0 => -1 - layer,
                Face::Reflecting => 2 * n - 1 - layer,
                _ => layer,
            };
            copy_layer(primitives, axis, [source.clamp(0, n - 1), layer], face);
            if setup.is_stratified && axis == 2 && face == Face::Outflow {
                stop_infall(primitives, layer);
            }
        }
        Ok(self.halo.fill(&mut [&mut primitives.values])?)
    }

    /// Sets the ghost cells of the fixed faces, which then last through a step.
    pub(super) fn fill_fixed(&self, primitives: &mut Primitives<R>) {
        for &(cell, state) in &self.fixed {
            primitives.set(primitives.shape.place(cell), state);
        }
    }

    /// Sets the ghost cells along one axis, for scalars in the place of the velocity. A face that
    /// does not wrap repeats the cells next to it.
    pub(super) fn fill_fractions(
        &self,
        fractions: &mut Primitives<R>,
        setup: &Setup,
        axis: usize,
        time: f64,
    ) -> Result<(), Error> {
        let n = setup.block.cells()[axis] as isize;
        if let Some(sliding) = self.sliding.as_ref().filter(|_| axis == 0) {
            sliding.fill(fractions, setup, time)?;
            return Ok(self.halo.fill(&mut [&mut fractions.values])?);
        }
        for Layer { coordinate, face, .. } in self.layers().filter(|layer| layer.axis == axis) {
            let source = if face.wraps() { coordinate.rem_euclid(n) } else { coordinate };
            copy_layer(fractions, axis, [source.clamp(0, n - 1), coordinate], Face::Outflow);
        }
        Ok(self.halo.fill(&mut [&mut fractions.values])?)
    }
}

/// Keeps a plane of ghost cells from moving towards the box. The atmosphere beyond an outflow face
/// has no end, and would otherwise pour in once it had begun to fall.
fn stop_infall<R: Real>(primitives: &mut Primitives<R>, layer: isize) {
    let Primitives { values, shape } = primitives;
    let [nx, ny, _] = shape.cells;
    for j in 0..ny as isize {
        for velocity in &mut values[shape.place([0, j, layer]) + 3 * shape.pitch..][..nx] {
            *velocity = if layer < 0 { velocity.min(R::ZERO) } else { velocity.max(R::ZERO) };
        }
    }
}

fn copy_layer<R: Real>(
    primitives: &mut Primitives<R>,
    axis: usize,
    [from, to]: [isize; 2],
    face: Face,
) {
    let Primitives { values, shape } = primitives;
    let mut counts = shape.cells;
    counts[axis] = 1;
    let place = |mut cell: [isize; 3], layer| {
        cell[axis] = layer;
        shape.place(cell)
    };
    for k in 0..counts[2] as isize {
        for j in 0..counts[1] as isize {
            let from = place([0, j, k], from);
            let to = place([0, j, k], to);
            for offset in (0..4).map(|quantity| quantity * shape.pitch) {
                match counts[0] {
                    1 => values[to + offset] = values[from + offset],
                    len => values.copy_within(from + offset..from + offset + len, to + offset),
                }
            }
            if face == Face::Reflecting {
                let normal = &mut values[to + (axis + 1) * shape.pitch..][..counts[0]];
                normal.iter_mut().for_each(|velocity| *velocity = -*velocity);
            }
        }
    }
}
