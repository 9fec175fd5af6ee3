//! A step of dust, which stays open from one of the host's calls to another.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use particle_core::{ArrayLayout, Real, Species};
use particle_integrators::dust::{Coupling, Dust, Gained, GrainView, HostGas, HostGasMut};
use particle_sinks::grid::GasView;

use crate::status::Outcome;
use crate::store::Store;

/// A gas, and how its solver treats the background flow of a shearing sheet.
pub(crate) struct ShearedGas<'a, R> {
    pub(crate) view: GasView<'a, R>,
    pub(crate) includes_shear: bool,
    pub(crate) has_orbital_advection: bool,
}

impl<R: Real> HostGas<R> for ShearedGas<'_, R> {
    fn layout(&self) -> ArrayLayout {
        self.view.layout()
    }

    fn density(&self) -> &[R] {
        self.view.density()
    }

    fn momentum(&self, axis: usize) -> &[R] {
        self.view.momentum(axis)
    }

    fn sound_speed(&self, place: usize) -> R {
        self.view.sound_speed(place)
    }

    fn includes_shear(&self) -> bool {
        self.includes_shear
    }

    fn has_orbital_advection(&self) -> bool {
        self.has_orbital_advection
    }
}

impl<R: Real> HostGasMut<R> for ShearedGas<'_, R> {
    fn momentum_mut(&mut self, axis: usize) -> &mut [R] {
        self.view.momentum_mut(axis)
    }

    fn momenta_mut(&mut self) -> Option<[&mut [R]; 3]> {
        self.view.momenta_mut()
    }

    fn energy_mut(&mut self) -> Option<&mut [R]> {
        self.view.energy_mut()
    }
}

/// One species, out of its system for the time of a step.
pub(crate) struct Member<R> {
    pub(crate) store: Store<R>,
    species: Species,
    /// The places of the grains that have left the grid.
    pub(crate) left: Vec<usize>,
}

impl<R: Real> Member<R> {
    pub(crate) fn new(store: Store<R>) -> Self {
        Self { species: store.species.clone(), store, left: Vec::new() }
    }

    fn view(&mut self) -> Outcome<GrainView<'_, R>> {
        let (particles, masses) = self.store.view()?;
        let view = GrainView::new(particles, &self.species, &mut self.left)?;
        Ok(crate::keys::with(view, masses, GrainView::with_masses)?)
    }
}

/// All that a step borrows.
pub(crate) struct Parts<R: Real> {
    pub(crate) dust: Dust<R>,
    pub(crate) members: Vec<Member<R>>,
}

impl<R: Real> Parts<R> {
    pub(crate) fn views(&mut self) -> Outcome<(&mut Dust<R>, Vec<GrainView<'_, R>>)> {
        Ok((&mut self.dust, self.members.iter_mut().map(Member::view).collect::<Outcome<_>>()?))
    }
}

/// A [`Coupling`] together with what it borrows.
pub(crate) struct OpenStep<R: Real> {
    /// It borrows from `parts`, which nothing else touches while it lives.
    coupling: Option<Coupling<'static, R>>,
    /// From a `Box`, so that the parts stay where they are when this moves.
    parts: NonNull<Parts<R>>,
}

// SAFETY: it owns the parts, as a `Box` would, and they and the coupling may change threads.
unsafe impl<R: Real> Send for OpenStep<R>
where
    Parts<R>: Send,
    Coupling<'static, R>: Send,
{
}

impl<R: Real> OpenStep<R> {
    /// The step, and whether it could begin. If not, it can only be closed.
    pub(crate) fn begin(
        parts: Parts<R>,
        gas: &dyn HostGas<R>,
        time: f64,
        step: f64,
    ) -> (Self, Outcome) {
        let mut open = Self { coupling: None, parts: Box::leak(Box::new(parts)).into() };
        // SAFETY: the parts live until `close` or `drop`, and both end this borrow first.
        let parts: &'static mut Parts<R> = unsafe { open.parts.as_mut() };
        let begun =
            parts.views().and_then(|(dust, views)| Ok(dust.begin_views(views, gas, time, step)?));
        let begun = begun.map(|coupling| open.coupling = Some(coupling));
        (open, begun)
    }

    pub(crate) fn act_on(&self, part: f64, stage: &mut dyn HostGasMut<R>) -> Outcome {
        Ok(self.coupling.as_ref().ok_or("the step has not begun")?.act_on(part, stage)?)
    }

    pub(crate) fn finish(&mut self, gas: &mut dyn HostGasMut<R>) -> Outcome<Gained> {
        Ok(self.coupling.take().ok_or("the step has not begun")?.finish(gas)?)
    }

    /// Gives the parts back. A step that was not finished is abandoned.
    pub(crate) fn close(self) -> Parts<R> {
        let mut open = ManuallyDrop::new(self);
        open.coupling = None;
        // SAFETY: the pointer came from a `Box`, nothing borrows from it now, and `drop` will not
        // run.
        *unsafe { Box::from_raw(open.parts.as_ptr()) }
    }
}

impl<R: Real> Drop for OpenStep<R> {
    fn drop(&mut self) {
        self.coupling = None;
        // SAFETY: the pointer came from a `Box`, and nothing borrows from it now.
        drop(unsafe { Box::from_raw(self.parts.as_ptr()) });
    }
}
