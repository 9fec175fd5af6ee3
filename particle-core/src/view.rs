//! Borrowed particles: what kernels work on.

use crate::lanes::{Kernel, dispatch};
use crate::parallel::{self, Split};
use crate::{Error, Lanes, Mask, Real, Vec3};

/// Particles that a thread takes at a time: some tens of microseconds of the lightest kernels.
const CHUNK: usize = 1 << 14;

/// Positions and velocities as one slice per component. Use it as [`View`] or [`ViewMut`].
///
/// The slices may be a store's or your own. A particle without an id goes by its index.
#[derive(Clone, Copy, Debug)]
pub struct Slices<'a, S> {
    position: [S; 3],
    velocity: [S; 3],
    /// Empty if there are none.
    ids: &'a [u64],
    start: usize,
}

/// Particles to read.
pub type View<'a, R> = Slices<'a, &'a [R]>;

/// Particles to move.
pub type ViewMut<'a, R> = Slices<'a, &'a mut [R]>;

/// An update of each particle on its own, for [`ViewMut::update`].
pub trait Update<R: Real>: Sync {
    /// Updates the `L::WIDTH` particles from `index` on. Mark it `#[inline(always)]`.
    ///
    /// `particles` is one thread's chunk; see [`Slices::start`].
    fn update<L: Lanes<Real = R>>(&self, particles: &mut ViewMut<'_, R>, index: usize);
}

impl<'a, R: Real, S: core::ops::Deref<Target = [R]>> Slices<'a, S> {
    /// A view of six arrays of equal length.
    pub fn new(position: [S; 3], velocity: [S; 3]) -> Result<Self, Error> {
        for (x, v) in position.iter().zip(&velocity) {
            Error::require_length("a position array", x.len(), position[0].len())?;
            Error::require_length("a velocity array", v.len(), position[0].len())?;
        }
        Ok(Self { position, velocity, ids: &[], start: 0 })
    }

    /// The same view with an id for each particle.
    pub fn with_ids(self, ids: &'a [u64]) -> Result<Self, Error> {
        Error::require_length("the id array", ids.len(), self.len())?;
        Ok(Self { ids, ..self })
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn of_store(position: [S; 3], velocity: [S; 3], ids: &'a [u64]) -> Self {
        Self { position, velocity, ids, start: 0 }
    }

    /// The number of particles.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.position[0].len()
    }

    /// Whether there are no particles.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The index of the first particle in the view that this one was split from.
    #[inline(always)]
    pub fn start(&self) -> usize {
        self.start
    }

    /// The id of the particle at `index`.
    #[inline(always)]
    pub fn id(&self, index: usize) -> u64 {
        self.ids.get(index).copied().unwrap_or((self.start + index) as u64)
    }

    /// All the ids, if the view has them.
    #[inline(always)]
    pub fn ids(&self) -> Option<&'a [u64]> {
        (self.ids.len() == self.len()).then_some(self.ids)
    }

    /// The position at `index`, or with vectors, the `L::WIDTH` positions from there on.
    #[inline(always)]
    pub fn position<L: Lanes<Real = R>>(&self, index: usize) -> Vec3<L> {
        Vec3::load(&self.positions(), index)
    }

    /// The velocity at `index`, or with vectors, the `L::WIDTH` velocities from there on.
    #[inline(always)]
    pub fn velocity<L: Lanes<Real = R>>(&self, index: usize) -> Vec3<L> {
        Vec3::load(&self.velocities(), index)
    }

    /// The arrays of x, y and z.
    #[inline(always)]
    pub fn positions(&self) -> [&[R]; 3] {
        [&self.position[0], &self.position[1], &self.position[2]]
    }

    /// The arrays of the velocity's components.
    #[inline(always)]
    pub fn velocities(&self) -> [&[R]; 3] {
        [&self.velocity[0], &self.velocity[1], &self.velocity[2]]
    }

    /// The same particles, to read.
    #[inline(always)]
    pub fn as_view(&self) -> View<'_, R> {
        let position = self.positions();
        let velocity = self.velocities();
        Slices { position, velocity, ids: self.ids, start: self.start }
    }

    /// Fails with the lowest id whose position or velocity is infinite or NaN.
    pub fn check_finite(&self) -> Result<(), Error> {
        let first = |chunk| dispatch(FirstNotFinite(chunk));
        let lower = |a: Option<u64>, b| a.into_iter().chain(b).min();
        match parallel::map_reduce(self.as_view(), CHUNK, first, lower) {
            Some(id) => Err(Error::NotFinite { id }),
            None => Ok(()),
        }
    }
}

impl<'a, R: Real> ViewMut<'a, R> {
    /// Sets what [`position`](Self::position) reads.
    #[inline(always)]
    pub fn set_position<L: Lanes<Real = R>>(&mut self, index: usize, position: Vec3<L>) {
        position.store(&mut self.position, index);
    }

    /// Sets what [`velocity`](Self::velocity) reads.
    #[inline(always)]
    pub fn set_velocity<L: Lanes<Real = R>>(&mut self, index: usize, velocity: Vec3<L>) {
        velocity.store(&mut self.velocity, index);
    }

    /// The position arrays and the velocity arrays.
    #[inline(always)]
    pub fn into_arrays(self) -> ([&'a mut [R]; 3], [&'a mut [R]; 3]) {
        (self.position, self.velocity)
    }

    /// The same particles, for a shorter time.
    ///
    /// Called at the top of a kernel, it also shows the compiler that the arrays are equally long,
    /// which removes all bounds checks but one.
    #[inline(always)]
    pub fn reborrow(&mut self) -> ViewMut<'_, R> {
        let len = self.len();
        let [x, y, z] = &mut self.position;
        let [u, v, w] = &mut self.velocity;
        Slices {
            position: [&mut x[..len], &mut y[..len], &mut z[..len]],
            velocity: [&mut u[..len], &mut v[..len], &mut w[..len]],
            ids: self.ids,
            start: self.start,
        }
    }

    /// Up to `count` of the particles, from `start` on.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub(crate) fn part(&mut self, start: usize, count: usize) -> ViewMut<'_, R> {
        let end = self.len().min(start + count);
        let [x, y, z] = &mut self.position;
        let [u, v, w] = &mut self.velocity;
        Slices {
            position: [&mut x[start..end], &mut y[start..end], &mut z[start..end]],
            velocity: [&mut u[start..end], &mut v[start..end], &mut w[start..end]],
            ids: self.ids.get(start..end).unwrap_or_default(),
            start: self.start + start,
        }
    }

    /// Applies `update` to every particle, with vectors and threads.
    pub fn update(self, update: &impl Update<R>) {
        parallel::for_each(self, CHUNK, |chunk| dispatch(UpdateAll(chunk, update)));
    }
}

impl<S: Split> Split for Slices<'_, S> {
    fn count(&self) -> usize {
        self.position[0].count()
    }

    fn split(self, middle: usize) -> (Self, Self) {
        let (left, right) = (self.position, self.velocity).split(middle);
        let (left_ids, right_ids) = self.ids.split_at_checked(middle).unwrap_or_default();
        (
            Self { position: left.0, velocity: left.1, ids: left_ids, start: self.start },
            Self {
                position: right.0,
                velocity: right.1,
                ids: right_ids,
                start: self.start + middle,
            },
        )
    }
}

struct UpdateAll<'a, R, U>(ViewMut<'a, R>, &'a U);

impl<R: Real, U: Update<R>> Kernel<R> for UpdateAll<'_, R, U> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(mut self) {
        let mut particles = self.0.reborrow();
        let vectors = particles.len() / L::WIDTH;
        for vector in 0..vectors {
            self.1.update::<L>(&mut particles, vector * L::WIDTH);
        }
        for index in vectors * L::WIDTH..particles.len() {
            self.1.update::<R>(&mut particles, index);
        }
    }
}

struct FirstNotFinite<'a, R>(View<'a, R>);

impl<R: Real> Kernel<R> for FirstNotFinite<'_, R> {
    type Output = Option<u64>;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> Option<u64> {
        let view = self.0;
        let vectors = view.len() / L::WIDTH;
        let mut finite = L::of(0.0).is_finite();
        for index in (0..vectors).map(|vector| vector * L::WIDTH) {
            finite = finite & view.position::<L>(index).is_finite();
            finite = finite & view.velocity::<L>(index).is_finite();
        }
        let suspects = if finite.all() { vectors * L::WIDTH } else { 0 }..view.len();
        suspects
            .filter(|&i| !(view.position::<R>(i).is_finite() && view.velocity::<R>(i).is_finite()))
            .map(|i| view.id(i))
            .min()
    }
}
