//! The accelerations and potentials that bodies cause in each other.

use alloc::vec::Vec;

use particle_core::ranks::Ranks;
use particle_core::{Error, ExactSum, Grid, Periodic, Real, Vec3};

use super::blocks::{BLOCK, Block, Body, Space, Sums};
use super::law::power_of_two_below;
use super::tree::{Attraction, Felt, Path, Tree};
use super::{Gravity, Softening, direct, sharing};

/// Finds the mutual gravity of bodies, with vectors and threads. It keeps its memory between calls.
///
/// The bits do not depend on the order of the bodies, unless two have the same mass and the very
/// same position. Lengths and masses are scaled inside, so `f32` works in any units.
#[derive(Clone, Debug)]
pub struct Solver<R> {
    gravity: Gravity,
    method: Method,
    pub(super) ranks: Ranks,
    bodies: Vec<Body<R>>,
    blocks: Vec<Block<R>>,
    sums: Vec<Sums<R>>,
    tree: Tree,
    paths: Vec<Path>,
    felt: Vec<Felt>,
    pub(super) forces: Forces<R>,
}

#[derive(Clone, Copy, Debug)]
enum Method {
    Direct,
    NearestImages(Grid, [bool; 3]),
    Tree { opening_angle: f64 },
}

/// What a [`Solver`] found, in the order of the bodies that it was given.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Forces<R> {
    pub(super) acceleration: [Vec<R>; 3],
    potential: Vec<R>,
}

impl<R: Real> Forces<R> {
    /// One array per component: a [`VectorField`](crate::VectorField).
    pub fn accelerations(&self) -> [&[R]; 3] {
        self.acceleration.each_ref().map(Vec::as_slice)
    }

    /// The potential that all the other bodies cause at each. It is zero far away.
    pub fn potentials(&self) -> &[R] {
        &self.potential
    }

    /// The potential energy of the system: half the sum of mass times potential.
    pub fn potential_energy(&self, masses: &[R]) -> f64 {
        let terms = masses.iter().zip(&self.potential).map(|(m, phi)| m.to_f64() * phi.to_f64());
        0.5 * terms.collect::<ExactSum>().value()
    }
}

impl<R: Real> Solver<R> {
    /// The sum over all pairs. It keeps momentum and angular momentum to round-off.
    pub fn direct(gravity: Gravity) -> Self {
        Self::new(gravity, Method::Direct)
    }

    /// The sum over all pairs, between nearest images along the `periodic` axes of the grid's box.
    /// Further images are left out.
    pub fn nearest_images(gravity: Gravity, grid: &Grid, periodic: [bool; 3]) -> Self {
        Self::new(gravity, Method::NearestImages(*grid, periodic))
    }

    /// A tree with quadrupoles and cell-to-cell expansions, which is faster from about a thousand
    /// bodies on.
    ///
    /// A group of bodies that gives about 1% of the field acts as one where its radius is below
    /// `opening_angle` times its distance. A heavier one must be further, and a lighter may be nearer.
    /// At 0.5 the accelerations are off by less than a part in a thousand (rms); 0 gives the direct sum.
    pub fn tree(gravity: Gravity, opening_angle: f64) -> Result<Self, Error> {
        let valid = (0.0..=0.9).contains(&opening_angle);
        Error::require("the tree's opening angle", opening_angle, valid, "from 0 to 0.9")?;
        Ok(Self::new(gravity, Method::Tree { opening_angle }))
    }

    fn new(gravity: Gravity, method: Method) -> Self {
        Self {
            gravity,
            method,
            ranks: Ranks::default(),
            bodies: Vec::new(),
            blocks: Vec::new(),
            sums: Vec::new(),
            tree: Tree::default(),
            paths: Vec::new(),
            felt: Vec::new(),
            forces: Forces::default(),
        }
    }

    /// Shares the work among `ranks`. Each must give every [`solve`](Self::solve) all the bodies in
    /// the same order, and gets all the forces, with the bits that one process finds.
    #[must_use]
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// The law.
    pub fn gravity(&self) -> Gravity {
        self.gravity
    }

    /// What the last [`solve`](Self::solve) found.
    pub fn forces(&self) -> &Forces<R> {
        &self.forces
    }

    pub(super) fn periodic(&self) -> Option<Periodic<f64>> {
        let Method::NearestImages(grid, axes) = &self.method else { return None };
        Some(Periodic::new(grid, *axes))
    }

    pub(super) fn is_tree(&self) -> bool {
        matches!(self.method, Method::Tree { .. })
    }

    /// The accelerations and potentials of these bodies. Those without mass are test particles.
    pub fn solve(&mut self, positions: [&[R]; 3], masses: &[R]) -> Result<&Forces<R>, Error> {
        self.find(positions, masses, true)?;
        Ok(&self.forces)
    }

    /// The accelerations alone, which a direct sum finds faster. They agree with those of
    /// [`solve`](Self::solve) to round-off, and [`forces`](Self::forces) then has no potentials.
    pub fn accelerations(
        &mut self,
        positions: [&[R]; 3],
        masses: &[R],
    ) -> Result<[&[R]; 3], Error> {
        self.find(positions, masses, false)?;
        self.forces.potential.clear();
        Ok(self.forces.accelerations())
    }

    fn find(&mut self, positions: [&[R]; 3], masses: &[R], potentials: bool) -> Result<(), Error> {
        let (length, mass) = self.take_in(positions, masses)?;
        let gravity = self.gravity.scaled(1.0 / length);
        match self.method {
            Method::Direct => self.sum_pairs(Space { gravity, periodic: None }, potentials)?,
            Method::NearestImages(grid, axes) => {
                let scaled = Grid::new([1; 3], grid.lower() / length, grid.upper() / length)?;
                self.sum_pairs(
                    Space { gravity, periodic: Some(Periodic::new(&scaled, axes)) },
                    potentials,
                )?;
            }
            Method::Tree { opening_angle } => self.sum_by_tree(gravity, opening_angle)?,
        }
        self.give_out(self.gravity.constant() * mass / length, length)
    }

    /// Copies the bodies, in units of length and mass that it returns. Those are powers of two, so
    /// nothing is rounded.
    fn take_in(&mut self, positions: [&[R]; 3], masses: &[R]) -> Result<(f64, f64), Error> {
        let count = masses.len();
        Error::require("the number of bodies", count as f64, count < 1 << 31, "below 2^31")?;
        let mut extent = self.gravity.softening_length();
        let mut heaviest = 0.0;
        for coordinates in positions {
            Error::require_length("a position array", coordinates.len(), count)?;
            for x in coordinates {
                extent = Error::require_finite("a body's position", x.to_f64())?.abs().max(extent);
            }
        }
        for mass in masses {
            heaviest = Error::require_non_negative("a body's mass", mass.to_f64())?.max(heaviest);
        }
        if let Method::NearestImages(grid, _) = self.method {
            extent = extent.max(grid.size().norm());
        }
        let length = power_of_two_below(extent);
        let mass = power_of_two_below(heaviest);
        let per_length = 1.0 / length;
        let per_mass = 1.0 / mass;
        self.bodies.clear();
        self.bodies.try_reserve(count).map_err(|_| Error::OutOfMemory { count })?;
        self.bodies.extend((0..count).map(|index| Body {
            position: Vec3::of(Vec3::<R>::load(&positions, index).to_f64() * per_length),
            mass: R::of(masses[index].to_f64() * per_mass),
            index: index as u32,
        }));
        Ok((length, mass))
    }

    fn sum_pairs(&mut self, space: Space<R>, potentials: bool) -> Result<(), Error> {
        self.bodies.sort_unstable_by(|a, b| a.compare(b, 0));
        self.blocks.clear();
        self.blocks.extend(self.bodies.chunks(BLOCK).map(Block::new));
        self.sums.clear();
        self.sums.resize(self.blocks.len(), Sums::default());
        sharing::sum_pairs(
            &self.ranks,
            &direct::Job { space, potentials },
            &self.blocks,
            &mut self.sums,
        )
    }

    fn sum_by_tree(&mut self, gravity: Gravity, opening_angle: f64) -> Result<(), Error> {
        let (plummer, softening) = match gravity.softening() {
            Softening::Spline(radius) => (0.0, radius),
            _ => (gravity.softening_length(), 0.0),
        };
        let bodies = &self.bodies;
        let position = |index: usize| bodies[index].position.to_f64();
        let order =
            self.tree.arrange(bodies.len(), position, |a, b| bodies[a].compare(&bodies[b], 0))?;
        self.bodies = order.into_iter().map(|index| bodies[index as usize]).collect();
        self.paths.clear();
        self.paths.extend(self.bodies.iter().map(|body| Path {
            origin: body.position.to_f64(),
            mass: body.mass.to_f64(),
            velocity: Vec3::zero(),
            softening,
        }));
        self.tree.fit_all(&self.paths, 0.0);

        let targets = Vec::from_iter(self.ranks.share(self.paths.len()).map(|place| place as u32));
        self.felt.resize(targets.len(), Felt::default());
        let attraction = Attraction { opening_angle, plummer, short_range: None };
        attraction.at(&self.tree, &self.paths, 0.0, &targets, &mut self.felt);
        self.ranks.all_gather_in_place(&mut self.felt)?;
        self.sums.resize(self.felt.len().div_ceil(BLOCK), Sums::default());
        for (sums, felt) in self.sums.iter_mut().zip(self.felt.chunks(BLOCK)) {
            for (slot, felt) in felt.iter().enumerate() {
                Vec3::<R>::of(felt.acceleration).store(&mut sums.acceleration, slot);
                sums.depth[slot] = R::of(-felt.potential);
            }
        }
        Ok(())
    }

    fn give_out(&mut self, unit_of_potential: f64, length: f64) -> Result<(), Error> {
        let Forces { acceleration, potential } = &mut self.forces;
        for values in acceleration.iter_mut().chain([&mut *potential]) {
            values.resize(self.bodies.len(), R::ZERO);
        }
        let unit_of_acceleration = unit_of_potential / length;
        for (bodies, sums) in self.bodies.chunks(BLOCK).zip(&self.sums) {
            for (slot, body) in bodies.iter().enumerate() {
                let a = Vec3::<R>::load(&sums.acceleration, slot).to_f64() * unit_of_acceleration;
                let a = Vec3::<R>::of(a);
                let phi = R::of(0.0 - sums.depth[slot].to_f64() * unit_of_potential);
                let sum = a.to_f64().dot(Vec3::new(1.0, 1.0, 1.0)) + phi.to_f64();
                let cure = "finite; use f64, other units or more softening";
                Error::require("a body's acceleration or potential", sum, true, cure)?;
                a.store(acceleration, body.index as usize);
                potential[body.index as usize] = phi;
            }
        }
        Ok(())
    }
}
