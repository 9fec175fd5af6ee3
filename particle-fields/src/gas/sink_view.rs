//! The gas as sinks take it.

use particle_core::Real;
use particle_core::system::Fault;
use particle_sinks::grid::{GasView, GridSinks, SinkKernels, SoundSpeed};
use particle_sinks::{EventKind, Sinks, Story};

use super::Gas;
use crate::poisson::SelfGravity;

/// The potential in which sinks may form.
#[derive(Clone, Copy)]
pub(super) enum Potential<'a, R> {
    /// There is no self-gravity, and no sink forms.
    None,
    OfGas(&'a [R]),
    /// That of the sinks is in it.
    Total(&'a [R]),
}

/// One step's creation and accretion.
pub(super) struct Feeding<'a, R> {
    pub(super) model: &'a mut GridSinks<R>,
    pub(super) kernels: &'a mut dyn SinkKernels<R>,
    pub(super) potential: Potential<'a, R>,
    pub(super) story: &'a mut Story,
    /// Of the births.
    pub(super) time: f64,
    pub(super) duration: f64,
}

impl<R: Real> Feeding<'_, R> {
    /// Adds the mass that leaves the gas to `accreted`.
    pub(super) fn apply(
        self,
        gas: &mut Gas<R>,
        sinks: &mut Sinks<R>,
        accreted: &mut f64,
    ) -> Result<(), Fault> {
        let Self { model, kernels, potential, story, time, duration } = self;
        let earlier = sinks.len();
        if !matches!(potential, Potential::None) && gas.fetch_for_creation(model, sinks)? {
            let created = gas.lend_view(potential, |view| model.create(view, sinks))?;
            *accreted += created.transfer.moved.mass;
            if created.sinks > 0 {
                gas.update_device()?;
            }
        }
        let taken = match gas.residence.changing() {
            Some(copy) => copy.accrete(model, sinks, duration)?,
            None => gas
                .lend_view(Potential::None, |view| kernels.accrete(model, view, sinks, duration))?,
        };
        *accreted += taken.transfer.moved.mass;
        for index in earlier..sinks.len() {
            story.record(time, sinks.id(index), EventKind::Birth, sinks.body(index).mass);
        }
        Ok(())
    }
}

impl<R: Real> Gas<R> {
    /// This rank's cells, as sinks take them. The passive scalars and the magnetic field are left out.
    pub fn view(&mut self) -> GasView<'_, R> {
        let layout = self.domain().block().padded([0; 3]);
        let sound_speed = SoundSpeed::Uniform(self.sound_speed());
        let (density, momentum) = self.arrays_mut();
        GasView::new(layout, density, momentum, sound_speed)
    }

    /// [`GridSinks::kick`], where the gas is.
    pub(super) fn kick_sinks(
        &mut self,
        kernels: &mut dyn SinkKernels<R>,
        model: &mut GridSinks<R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<(), Fault> {
        match self.residence.changing() {
            Some(copy) => copy.kick(model, sinks, duration),
            None => {
                self.lend_view(Potential::None, |view| kernels.kick(model, view, sinks, duration))
            }
        }
    }

    /// [`SelfGravity::kick`], where the gas is.
    pub(super) fn kick_by(&mut self, gravity: &SelfGravity<R>, duration: f64) -> Result<(), Fault> {
        let has_gravity = self.residence.has_gravity;
        let Some(copy) = self.residence.changing() else {
            let (density, momentum) = self.arrays_mut();
            return Ok(gravity.kick(density, momentum, duration)?);
        };
        if !has_gravity {
            copy.set_acceleration(gravity.acceleration())?;
        }
        copy.accelerate(duration)?;
        self.residence.has_gravity = true;
        Ok(())
    }

    /// Whether a sink may form. Only then does a gas on a device cross to the host, which decides.
    fn fetch_for_creation(
        &mut self,
        model: &GridSinks<R>,
        sinks: &Sinks<R>,
    ) -> Result<bool, Fault> {
        if let Some(copy) = self.residence.current()
            && !copy.has_dense_cell(model, sinks)?
        {
            return Ok(false);
        }
        self.residence.fetch(&mut self.conserved).map(|()| true)
    }

    /// Lets `work` see this rank's cells with all that they hold.
    pub(super) fn lend_view<T>(
        &mut self,
        potential: Potential<'_, R>,
        work: impl FnOnce(&mut GasView<'_, R>) -> T,
    ) -> T {
        let layout = self.domain().block().padded([0; 3]);
        let sound_speed = SoundSpeed::Uniform(self.sound_speed());
        let [density, momentum @ ..] = self.conserved.arrays_mut();
        let mut scalars = Vec::from_iter(self.scalars.iter_mut().map(Vec::as_mut_slice));
        let mut view =
            GasView::new(layout, density, momentum, sound_speed).with_scalars(&mut scalars);
        if let Some(field) = &self.magnetic_field {
            view = view.with_magnetic_field(field.arrays(), 1.0);
        }
        work(&mut match potential {
            Potential::None => view,
            Potential::OfGas(potential) => view.with_potential(potential),
            Potential::Total(potential) => view.with_total_potential(potential),
        })
    }
}
