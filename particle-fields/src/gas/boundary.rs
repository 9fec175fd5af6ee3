//! What lies beyond each face of the grid.

use core::convert::Infallible;

use particle_core::ranks::{Domain, Halo};
use particle_core::{Face, Faces, Real, Vec3};

use super::Error;
use super::images::{self, Image, Normal};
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
    /// The density and the velocity of each fixed ghost cell, row by row.
    fixed: Vec<[R; 4]>,
    /// Takes new ones until all are known to be valid.
    spare: Vec<[R; 4]>,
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

    /// Visits the first cell and the length of each row of fixed ghost cells, in the order of memory.
    #[inline(always)]
    fn try_each_fixed_row<E>(
        &self,
        mut visit: impl FnMut([isize; 3], usize) -> Result<(), E>,
    ) -> Result<(), E> {
        let cells = self.domain.block().cells();
        for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            if cells[axis] > 1 && self.own[axis][side] == Some(Face::Fixed) {
                let mut ranges = cells.map(|n| 0..n as isize);
                ranges[axis] =
                    [-GHOSTS..0, ranges[axis].end..ranges[axis].end + GHOSTS][side].clone();
                for k in ranges[2].clone() {
                    for j in ranges[1].clone() {
                        visit([ranges[0].start, j, k], ranges[0].len())?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Visits each fixed ghost cell with its density and velocity, once they are set.
    #[inline(always)]
    pub(super) fn for_each_fixed(&self, mut visit: impl FnMut([isize; 3], [R; 4])) {
        let mut states = self.fixed.iter();
        let Ok(()) = self.try_each_fixed_row(|[i, j, k], len| {
            (i..).zip(states.by_ref().take(len)).for_each(|(i, &state)| visit([i, j, k], state));
            Ok::<_, Infallible>(())
        });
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
        let first = block.first().map(|n| n as isize);
        let centre = |axis: usize, n: isize| lower[axis] + (n as f64 + 0.5) * spacing[axis];
        self.try_each_fixed_row(|[i, j, k], len| {
            let [j, k] = [first[1] + j, first[2] + k];
            for i in (first[0] + i..).take(len) {
                let (density, velocity) =
                    state(Vec3::new(centre(0, i), centre(1, j), centre(2, k)));
                let state @ [_, u, v, w] = checked::<R>([i, j, k], density, velocity)?;
                speeds =
                    Vec3::new(u.abs().max(speeds.x), v.abs().max(speeds.y), w.abs().max(speeds.z));
                fixed.push(state);
            }
            Ok::<_, Error>(())
        })?;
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
        let mut images = Vec::new();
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
            let normal = match face {
                Face::Reflecting => Normal::Reversed,
                Face::Outflow if setup.is_stratified && axis == 2 => Normal::Outwards,
                _ => Normal::Kept,
            };
            images.push(Image { axis, from: source.clamp(0, n - 1), to: layer, normal });
        }
        images::copy(primitives, &images);
        Ok(self.halo.fill(&mut [&mut primitives.values])?)
    }

    /// Sets the ghost cells of the fixed faces, which then last through a step.
    pub(super) fn fill_fixed(&self, primitives: &mut Primitives<R>) {
        self.for_each_fixed(|cell, state| primitives.set(primitives.shape.place(cell), state));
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
        let image = |Layer { coordinate: to, face, .. }| {
            let source = if face.wraps() { to.rem_euclid(n) } else { to };
            Image { axis, from: source.clamp(0, n - 1), to, normal: Normal::Kept }
        };
        let layers = self.layers().filter(|layer| layer.axis == axis);
        images::copy(fractions, &Vec::from_iter(layers.map(image)));
        Ok(self.halo.fill(&mut [&mut fractions.values])?)
    }
}
