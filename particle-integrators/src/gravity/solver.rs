//! The accelerations and potentials that bodies cause in each other.

use alloc::vec::Vec;

use particle_core::ranks::Ranks;
use particle_core::{Error, ExactSum, Grid, Periodic, Real, Vec3};

use super::blocks::{BLOCK, Block, Body, Space, Sums};
use super::law::power_of_two_below;
use super::tree::{Attraction, Felt};
use super::tree_sum::TreeSum;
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
    /// Whether each of the ranks gives only its own bodies.
    pub(super) is_spread: bool,
    tree: TreeSum,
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
        0.5 * self.twice_the_energy(masses).value()
    }

    /// The same for bodies that are [spread](Solver::spread_over) over `ranks`.
    pub fn shared_potential_energy(&self, ranks: &Ranks, masses: &[R]) -> Result<f64, Error> {
        let mut sum = [self.twice_the_energy(masses)];
        ranks.sum_exact(&mut sum).map(|()| 0.5 * sum[0].value())
    }

    fn twice_the_energy(&self, masses: &[R]) -> ExactSum {
        masses.iter().zip(&self.potential).map(|(m, phi)| m.to_f64() * phi.to_f64()).collect()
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
            is_spread: false,
            tree: TreeSum::default(),
            forces: Forces::default(),
        }
    }

    /// Shares the work among `ranks`. Each must give every [`solve`](Self::solve) all the bodies in
    /// the same order, and gets all the forces, with the bits that one process finds.
    #[must_use]
    pub fn with_ranks(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), is_spread: false, ..self }
    }

    /// For bodies that are spread over `ranks` in any way. Each gives every [`solve`](Self::solve)
    /// its own bodies, and gets their forces, with the bits that one process finds.
    ///
    /// With a tree, a rank holds an even share of the bodies and what it needs of the others'. A
    /// direct sum copies all of them to every rank.
    #[must_use]
    pub fn spread_over(self, ranks: &Ranks) -> Self {
        Self { ranks: ranks.clone(), is_spread: true, ..self }
    }

    /// Those that the bodies are spread over.
    pub(super) fn holders(&self) -> Ranks {
        if self.is_spread { self.ranks.clone() } else { Ranks::default() }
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
        if self.is_tree() || self.holders().is_serial() {
            return self.find_of_given(positions, masses, potentials);
        }
        let mut all = [positions[0], positions[1], positions[2], masses].map(<[R]>::to_vec);
        let mut own = 0..0;
        for values in &mut all {
            own = self.ranks.all_gather_in_place(values)?;
        }
        let [x, y, z, masses] = &all;
        self.find_of_given([x, y, z], masses, potentials)?;
        for values in self.forces.acceleration.iter_mut().chain([&mut self.forces.potential]) {
            *values = values[own.clone()].to_vec();
        }
        Ok(())
    }

    fn find_of_given(
        &mut self,
        positions: [&[R]; 3],
        masses: &[R],
        potentials: bool,
    ) -> Result<(), Error> {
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
        let mut scales = [extent, heaviest];
        self.holders().reduce(&mut scales, f64::max)?;
        let [length, mass] = scales.map(power_of_two_below);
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
        let attraction = Attraction { opening_angle, plummer, short_range: None };
        let (holders, helpers) = match self.is_spread {
            true => (&self.ranks, &Ranks::default()),
            false => (&Ranks::default(), &self.ranks),
        };
        let felt = self.tree.find(&self.bodies, attraction, softening, [holders, helpers])?;
        self.sums.resize(felt.len().div_ceil(BLOCK), Sums::default());
        for (sums, felt) in self.sums.iter_mut().zip(felt.chunks(BLOCK)) {
            for (slot, &Felt { acceleration, potential, .. }) in felt.iter().enumerate() {
                Vec3::<R>::of(acceleration).store(&mut sums.acceleration, slot);
                sums.depth[slot] = R::of(-potential);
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
