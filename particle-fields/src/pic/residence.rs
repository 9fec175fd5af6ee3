//! A vessel whose field is on a device. The host keeps the circuits, which take a few sums in a step.

use std::any::Any;
use std::ops::Range;

use particle_core::system::{Fault, Step, StoreId};
use particle_core::{Cadence, Vec3};

use super::arena::{Bins, SharedArena, lock};
use super::equations::{Equations, Places};
use super::layout::SurfaceId;
use super::leap::Magnetic;
use super::vessel::Vessel;
use super::{Error, Layout};

pub(super) const MIXED_BACK_ENDS: Error =
    Error::Setup("load a vessel's solve, pushes, collisions and emitters with the same back end");

/// A vessel's copy on a device.
#[derive(Debug)]
pub(super) struct Residence {
    pub(super) arena: SharedArena,
    pub(super) places: Places,
    pub(super) equations: Equations,
    /// The charge of one real particle of each member.
    pub(super) charges: Vec<f64>,
    /// Whether the device has changed the arrays since they were last the host's.
    pub(super) is_ahead: bool,
    /// The arrays as they were then, to tell whether the host has changed them.
    agreed: Vec<Vec<f64>>,
    /// The number of the step that the device last solved for.
    pub(super) step: Option<u64>,
    /// The largest magnitude of any component of the fields then.
    pub(super) largest_component: f64,
    pub(super) records: Vec<DeviceRecord>,
}

/// What befell a member in the present step, beside what is in its `Record`.
#[derive(Clone, Debug, Default)]
pub(super) struct DeviceRecord {
    pub(super) has_work: bool,
    pub(super) has_created: bool,
    pub(super) impacts: Vec<(SurfaceId, ImpactSums)>,
}

/// The real particles that a surface absorbed in a step.
#[derive(Clone, Debug)]
pub struct ImpactSums {
    /// By their energy in eV.
    pub energies: Bins,
    /// By their angle from the normal, in bins of a degree.
    pub angles: Vec<f64>,
    /// The sum of their energies in eV.
    pub energy: f64,
}

/// One species of a vessel.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct MemberData {
    /// Its place among the members.
    pub number: usize,
    pub store: StoreId,
    pub cadence: Cadence,
    pub step: f64,
}

/// A vessel, for an operator that a device has loaded.
#[derive(Debug)]
pub struct Resident<'a> {
    vessel: &'a mut Vessel,
    /// It goes back into the vessel when this is dropped.
    residence: Option<Box<Residence>>,
    was_ahead: bool,
}

impl Drop for Resident<'_> {
    fn drop(&mut self) {
        self.vessel.residence = self.residence.take();
    }
}

impl Vessel {
    /// The arrays that a step changes and the next one needs, each with its place.
    fn arrays(&mut self, places: &Places) -> Vec<(Range<usize>, &mut Vec<f64>)> {
        let mut arrays = vec![
            (places.vector(places.potential, 0), &mut self.potential),
            (places.vector(places.surface_charge, 0), &mut self.surface_charge),
        ];
        let means = self.members.iter_mut().zip(&places.fields);
        let means = means.filter_map(|(member, &place)| Some((member.mean_field.as_mut()?, place)));
        for (field, place) in [(&mut self.electric, places.electric)].into_iter().chain(means) {
            let components = field.iter_mut().filter(|component| !component.is_empty());
            arrays.extend(components.enumerate().map(|(k, own)| (places.vector(place, k), own)));
        }
        arrays
    }

    /// Brings the arrays back from the device, if that is ahead.
    pub(super) fn fetch_arrays(&mut self) -> Result<(), Fault> {
        let Some(residence) = self.residence.take_if(|residence| residence.is_ahead) else {
            return Ok(());
        };
        Resident { vessel: self, residence: Some(residence), was_ahead: true }.download()
    }
}

impl<'a> Resident<'a> {
    /// Takes the vessel to the device, unless it is there already. `is_ours` knows the device's
    /// arena, and `make` gives a new one for a layout and a uniform field. `charges` are those of
    /// one particle of each store.
    pub fn enter(
        vessel: &'a mut Vessel,
        charges: &[f64],
        is_ours: impl FnOnce(&dyn Any) -> bool,
        make: impl FnOnce(&Layout, Vec3<f64>) -> Result<SharedArena, Fault>,
    ) -> Result<Self, Fault> {
        if vessel.slab.is_cut() {
            return Err("a vessel that is cut among ranks has no GPU path".into());
        }
        if !vessel.residence.as_ref().is_some_and(|own| is_ours(&*lock(&own.arena))) {
            vessel.fetch_arrays()?;
            vessel.residence = None;
            let residence =
                Residence::new(vessel, charges, make(&vessel.layout, vessel.uniform_electric)?)?;
            vessel.residence = Some(Box::new(residence));
        }
        let was_ahead = vessel.residence.as_ref().is_some_and(|own| own.is_ahead);
        let mut resident = Self { residence: vessel.residence.take(), vessel, was_ahead };
        resident.upload().map(|()| resident)
    }

    pub(super) fn parts(&mut self) -> (&mut Vessel, &mut Residence) {
        (self.vessel, self.residence.as_mut().expect("it is there until this is dropped"))
    }

    fn residence(&self) -> &Residence {
        self.residence.as_ref().expect("it is there until this is dropped")
    }

    /// Sends the arrays that the host has changed.
    fn upload(&mut self) -> Result<(), Fault> {
        let (vessel, residence) = self.parts();
        if residence.is_ahead {
            return Ok(());
        }
        for (number, (places, values)) in vessel.arrays(&residence.places).into_iter().enumerate() {
            residence.agreed.resize(residence.agreed.len().max(number + 1), Vec::new());
            if residence.agreed[number] != *values {
                lock(&residence.arena).write(places.start, values)?;
                residence.agreed[number].clone_from(values);
            }
        }
        residence.is_ahead = true;
        Ok(())
    }

    fn download(&mut self) -> Result<(), Fault> {
        let (vessel, Residence { arena, places, agreed, is_ahead, .. }) = self.parts();
        let mut arena = lock(arena);
        agreed.clear();
        for (places, values) in vessel.arrays(places) {
            *values = arena.read(places)?;
            agreed.push(values.clone());
        }
        for (number, member) in vessel.members.iter_mut().enumerate() {
            let shares = arena.read(places.vector(places.shares, number))?;
            member.density =
                shares.iter().zip(&vessel.nodes.per_volume).map(|(n, v)| n * v).collect();
        }
        *is_ahead = false;
        Ok(())
    }

    /// Ends a visit that changed nothing on the device.
    pub fn leave_unchanged(mut self) {
        self.parts().1.is_ahead = self.was_ahead;
    }

    /// The arena that holds the arrays.
    pub fn arena(&self) -> SharedArena {
        self.residence().arena.clone()
    }

    /// Their places there.
    pub fn places(&self) -> &Places {
        &self.residence().places
    }

    /// The time step.
    pub fn time_step(&self) -> f64 {
        self.vessel.time_step
    }

    /// The magnetic field if that is uniform, and otherwise zero.
    pub fn uniform_magnetic(&self) -> Vec3<f64> {
        match self.vessel.magnetic {
            Magnetic::Uniform(field) => field,
            _ => Vec3::zero(),
        }
    }

    /// Each species.
    pub fn members(&self) -> Vec<MemberData> {
        let members = self.vessel.members.iter().enumerate();
        members
            .map(|(number, own)| MemberData {
                number,
                store: own.store,
                cadence: own.cadence,
                step: own.step,
            })
            .collect()
    }

    /// The species of a store.
    pub fn member(&self, store: StoreId) -> Result<MemberData, Error> {
        Ok(self.members()[self.vessel.member(store)?])
    }

    /// Fails unless the device has solved for this step.
    pub fn require_solved(&self, step: Step) -> Result<(), Error> {
        if self.residence().step == Some(step.number) { Ok(()) } else { Err(MIXED_BACK_ENDS) }
    }

    /// Whether anything takes averages.
    pub fn is_averaged(&self) -> bool {
        self.vessel.work_stride.is_some()
    }

    /// If a member's push is to deposit its work in this step, a bound on the field. It must then
    /// do so.
    pub fn sample_work(&mut self, member: usize, step: Step) -> Option<f64> {
        let (vessel, residence) = self.parts();
        let is_sub_cycled = vessel.members[member].mean_field.is_some();
        vessel.work_stride.filter(|&stride| is_sub_cycled || step.number.is_multiple_of(stride))?;
        residence.records[member].has_work = true;
        Some(2.0 * residence.largest_component + vessel.uniform_electric.norm())
    }

    /// Notes the field's work on a member, in J.
    pub fn add_work(&mut self, member: usize, work: f64) {
        self.vessel.members[member].record.work += work;
    }

    /// Notes that collisions have deposited what they made of a member.
    pub fn add_created(&mut self, member: usize) {
        self.parts().1.records[member].has_created = true;
    }

    /// Notes what a surface absorbed of a member.
    pub fn add_impacts(&mut self, member: usize, surface: SurfaceId, sums: ImpactSums) {
        self.parts().1.records[member].impacts.push((surface, sums));
    }

    /// Notes the real particles of a member that a surface gave off.
    pub fn add_emitted(&mut self, member: usize, surface: SurfaceId, count: f64) {
        self.vessel.members[member].record.emitted.push((surface, count));
    }

    /// Leaves a charge on a surface, if that is an electrode. A dielectric's stays on the device.
    pub fn collect(&mut self, surface: SurfaceId, charge: f64) {
        if self.vessel.layout.is_electrode(surface) {
            self.vessel.circuit.collected[surface.index()] += charge;
        }
    }
}

impl Residence {
    fn new(vessel: &Vessel, charges: &[f64], shared: SharedArena) -> Result<Self, Fault> {
        let charges: Vec<f64> =
            vessel.members.iter().map(|own| charges[own.store.index()]).collect();
        let places = Places::new(vessel, &mut *lock(&shared))?;
        let equations = Equations::new(vessel, &charges, &places, &mut *lock(&shared))?;
        Ok(Self {
            arena: shared,
            places,
            equations,
            charges,
            is_ahead: false,
            agreed: Vec::new(),
            step: None,
            largest_component: 0.0,
            records: Vec::new(),
        })
    }
}
