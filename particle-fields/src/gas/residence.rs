//! Which of a gas's two copies is up to date: the host's, or that on a device.

use std::sync::Arc;

use particle_core::Real;
use particle_core::system::{Fault, Field, FieldId, System};

use super::fields::Fields;
use super::offload::{DeviceGas, GasBackend, Scheme, Speeds, StableStep};
use super::{Gained, Gas};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Latest {
    #[default]
    Host,
    Both,
    Device,
}

/// A gas's copy on a device, if it has one.
#[derive(Debug, Default)]
pub(super) struct Residence<R: Real> {
    /// It keeps its memory while the host changes the gas.
    copy: Option<(Box<dyn DeviceGas<R>>, Scheme<R>)>,
    latest: Latest,
    /// The device's survey of the present cells.
    pub(super) speeds: Option<Speeds>,
    /// Whether the copy has the present ghost cells of the fixed faces.
    pub(super) has_fixed_cells: bool,
    /// Whether it has the acceleration of the latest solution for self-gravity.
    #[cfg(feature = "sinks")]
    pub(super) has_gravity: bool,
}

/// A clone of a gas is on the host alone.
impl<R: Real> Clone for Residence<R> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl<R: Real> Residence<R> {
    pub(super) fn is_ahead(&self) -> bool {
        self.latest == Latest::Device
    }

    /// The copy, if it is up to date.
    pub(super) fn current(&mut self) -> Option<&mut dyn DeviceGas<R>> {
        let (copy, _) = self.copy.as_mut().filter(|_| self.latest != Latest::Host)?;
        Some(&mut **copy)
    }

    /// The same, to change its cells.
    pub(super) fn changing(&mut self) -> Option<&mut dyn DeviceGas<R>> {
        if self.latest != Latest::Host {
            self.latest = Latest::Device;
            self.speeds = None;
        }
        self.current()
    }

    pub(super) fn fetch(&mut self, conserved: &mut Fields<R, 4>) -> Result<(), Fault> {
        if let Some((copy, _)) = self.copy.as_ref().filter(|_| self.is_ahead()) {
            copy.download(&mut conserved.arrays_mut())?;
            self.latest = Latest::Both;
        }
        Ok(())
    }

    /// Fetches the density alone, for a new solution.
    #[cfg(feature = "sinks")]
    pub(super) fn fetch_for_gravity(&mut self, conserved: &mut Fields<R, 4>) -> Result<(), Fault> {
        self.has_gravity = false;
        let copy = self.copy.as_ref().filter(|_| self.is_ahead());
        copy.map_or(Ok(()), |(copy, _)| copy.download(&mut conserved.arrays_mut()[..1]))
    }

    pub(super) fn leave(&mut self) {
        *self = Self { copy: self.copy.take(), ..Self::default() };
    }
}

pub(super) fn refusal(what: &str) -> Fault {
    format!("the GPU cannot do {what}; use the CPU").into()
}

/// Lends a system's gas to `work`: on the back end's devices if it can stay there, or on the host.
pub(super) fn with_gas<R: Real, T>(
    system: &mut System<R>,
    id: FieldId<Gas<R>>,
    backend: Option<Arc<dyn GasBackend<R>>>,
    work: impl FnOnce(&mut Gas<R>, &mut System<R>) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let Some(backend) = backend else { return system.with_field(id, work) };
    let scheme = match Scheme::of(system.host_field(id)?) {
        Ok(scheme) => scheme,
        Err(_) if backend.device_count() == 1 => return system.with_field(id, work),
        Err(what) => return Err(refusal(&format!("{what} on several devices"))),
    };
    system.host_field_mut(id)?.move_to_device(&*backend, scheme)?;
    system.with_host_field(id, work)
}

impl<R: Real> Gas<R> {
    fn move_to_device(
        &mut self,
        backend: &dyn GasBackend<R>,
        scheme: Scheme<R>,
    ) -> Result<(), Fault> {
        let copy = self.residence.copy.as_ref();
        if !copy.is_some_and(|(copy, made_for)| backend.holds(&**copy) && *made_for == scheme) {
            self.fetch()?;
            self.residence = Residence::default();
            self.residence.copy = Some((backend.allocate(&scheme)?, scheme));
        }
        if self.residence.latest == Latest::Host {
            self.upload()?;
        }
        if !self.residence.has_fixed_cells
            && let Some(copy) = self.residence.current()
        {
            let mut fixed = Vec::new();
            self.boundaries.for_each_fixed(|cell, state| fixed.push((cell, state)));
            copy.fix_boundaries(&fixed)?;
            self.residence.has_fixed_cells = true;
        }
        Ok(())
    }

    fn upload(&mut self) -> Result<(), Fault> {
        let Some((copy, _)) = &mut self.residence.copy else { return Ok(()) };
        let field = self.magnetic_field.iter().flat_map(Fields::arrays);
        copy.upload(&Vec::from_iter(self.conserved.arrays().into_iter().chain(field)))?;
        self.residence.latest = Latest::Both;
        self.residence.speeds = None;
        Ok(())
    }

    /// Gives a copy that is in use the cells that the host has fetched and changed.
    #[cfg(feature = "sinks")]
    pub(super) fn update_device(&mut self) -> Result<(), Fault> {
        if self.residence.latest == Latest::Both { self.upload() } else { Ok(()) }
    }

    /// Has a copy that is in use find its speeds. If it has a bad cell, the cells are fetched
    /// instead, so that the host's own survey names it.
    fn survey_device(&mut self) -> Result<(), Fault> {
        if self.residence.speeds.is_none()
            && let Some(copy) = self.residence.current()
        {
            self.residence.speeds = copy.survey()?;
            if self.residence.speeds.is_none() {
                self.fetch()?;
            }
        }
        Ok(())
    }

    /// [`step_limit`](Self::step_limit), on the device if the gas is there.
    pub(super) fn step_limit_where_it_is(&mut self) -> Result<f64, Fault> {
        self.survey_device()?;
        Ok(self.step_limit()?)
    }

    /// [`step`](Self::step), on the device if the gas is there.
    pub(super) fn step_where_it_is(&mut self, length: f64) -> Result<Gained, Fault> {
        match self.residence.current() {
            Some(_) => self.step_device(length, |copy, step| copy.step(step)),
            None => Ok(self.step(length)?),
        }
    }

    /// Checks a step of a gas that is on the device, and has `advance` take it.
    pub(super) fn step_device<T>(
        &mut self,
        length: f64,
        advance: impl FnOnce(&mut dyn DeviceGas<R>, StableStep) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.survey_device()?;
        let speed_limit = self.check_step(length)?.speed_limit;
        let step = StableStep { time: self.time, length, speed_limit };
        let copy = self.residence.changing().ok_or("the gas is not on a device")?;
        let gained = advance(copy, step)?;
        self.time += length;
        Ok(gained)
    }
}
