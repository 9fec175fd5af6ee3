//! The averages of a vessel that is on a device.
//!
//! The sums on the nodes grow there, and join the host's window when it closes or is asked for.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use particle_core::Real;
use particle_core::system::{Fault, Saved, Step, System};

use super::{Average, ENERGY_STRIDE, Rate, Window};
use crate::pic::arena::{Arena, Product, SharedArena, Terms, lock};
use crate::pic::equations::Places;
use crate::pic::residence::{MIXED_BACK_ENDS, Residence};
use crate::pic::vessel::Vessel;

/// In single precision a sum joins the host's after so many terms, before it loses a part in 10⁴.
const MOST_SINGLE_TERMS: f64 = 4096.0;

/// What the open window has gained on a device.
#[derive(Debug)]
pub(super) struct DeviceSums {
    arena: SharedArena,
    places: Places,
    /// The sums of the averaged vectors, and then each member's profiles of work and of creation.
    sums: Range<usize>,
    /// The numbers in one such set of profiles.
    profiles: usize,
    /// The matrix that takes the nodes to means across the axis.
    to_profile: usize,
    per_volume: Vec<f64>,
    /// For each member, what turns the deposited Δ(v²) into J.
    half_masses: Vec<f64>,
    /// The open window with these sums, once it has been asked for.
    whole: OnceLock<Option<Window>>,
}

impl DeviceSums {
    /// The place of a member's profiles of work. Those of its creation follow.
    fn profiles_of(&self, member: usize) -> usize {
        self.sums.start + self.places.averaged().len() + 2 * member * self.profiles
    }

    fn added_to(&self, open: &Window) -> Result<Window, Fault> {
        let sums = lock(&self.arena).read_averages(self.sums.clone())?;
        let places = &self.places;
        let vector = |first, number| &sums[places.vector(first - places.shares, number)];
        let per_volume = |sums: &mut [f64], terms: &[f64], factor: f64| {
            let terms = terms.iter().zip(&self.per_volume).map(|(term, v)| factor * term * v);
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        };
        let add_rate = |rate: &mut Rate, on_nodes: &[f64], profiles: usize, factor: f64| {
            per_volume(&mut rate.on_nodes, on_nodes, factor);
            let terms = &sums[profiles - self.sums.start..];
            rate.profiles.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
        };
        let mut window = open.clone();
        let potential = vector(places.potential, 0);
        window.potential.iter_mut().zip(potential).for_each(|(sum, term)| *sum += term);
        for (member, own) in window.species.iter_mut().enumerate() {
            let profiles = self.profiles_of(member);
            let created = vector(places.created, member);
            per_volume(&mut own.density, vector(places.shares, member), 1.0);
            add_rate(
                &mut own.power,
                vector(places.work, member),
                profiles,
                self.half_masses[member],
            );
            add_rate(&mut own.creation, created, profiles + self.profiles, 1.0);
        }
        Ok(window)
    }
}

impl Average {
    /// The steps so far. If the device is lost, which every other call says, its part is missing.
    pub(super) fn open_window(&self) -> &Window {
        let Some(device) = &self.device else { return &self.open };
        device.whole.get_or_init(|| device.added_to(&self.open).ok()).as_ref().unwrap_or(&self.open)
    }

    /// Moves the device's sums into the open window.
    fn take_from_device(&mut self) -> Result<(), Fault> {
        let Some(device) = &self.device else { return Ok(()) };
        self.open = device.added_to(&self.open)?;
        lock(&device.arena).clear(device.sums.clone());
        Ok(())
    }

    /// Saves or restores the open window. Saving leaves the device's sums where they are, so that
    /// the averages do not depend on when checkpoints were written.
    pub(super) fn open_state<R>(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        let Some(device) = &self.device else { return self.open.state("open", &self.nodes, state) };
        let before = device.added_to(&self.open)?;
        let mut after = before.clone();
        after.state("open", &self.nodes, state)?;
        if after != before {
            self.open = after;
            self.device = None;
        }
        Ok(())
    }

    /// Measures the step if a device has taken it, and returns whether it has.
    pub(super) fn apply_on_device<R: Real>(
        &mut self,
        system: &mut System<R>,
        step: Step,
    ) -> Result<bool, Fault> {
        let vessel = system.host_field(self.vessel)?;
        let residence = vessel.residence.as_deref().filter(|own| own.step == Some(step.number));
        let shared = residence.map(|residence| residence.arena.clone());
        let is_present = |own: &DeviceSums| shared.iter().any(|new| Arc::ptr_eq(new, &own.arena));
        if !self.device.as_ref().is_some_and(is_present) {
            self.take_from_device()?;
            self.device = None;
        }
        let (Some(residence), Some(shared)) = (residence, shared) else { return Ok(false) };
        if vessel.members.iter().any(|member| member.last_push.is_some()) {
            return Err(MIXED_BACK_ENDS.into());
        }
        let mut device = match self.device.take() {
            Some(device) => device,
            None => self.allocate(system, vessel, residence)?,
        };
        device.whole.take();
        let added = self.add_on_device(vessel, residence, &device, &mut *lock(&shared), step);
        self.device = Some(device);
        added?;

        let is_sampled = step.number.is_multiple_of(ENERGY_STRIDE * self.stride);
        for sums in self.open.species.iter_mut().filter(|_| is_sampled) {
            let region = self.probes.regions.iter().find(|(store, _)| *store == sums.store);
            if let Some(&(store, region)) = region {
                sums.speeds.absorb(&lock(&shared).sample_speeds(system, store, region)?);
            }
        }
        let is_long = size_of::<R>() == 4 && self.open.steps % MOST_SINGLE_TERMS == 0.0;
        if is_long || self.open.steps >= self.steps as f64 {
            self.take_from_device()?;
        }
        Ok(true)
    }

    fn allocate<R: Real>(
        &self,
        system: &System<R>,
        vessel: &Vessel,
        residence: &Residence,
    ) -> Result<DeviceSums, Fault> {
        let arena = &mut *lock(&residence.arena);
        let profiles = self.open.species.first().map_or(0, |own| own.power.profiles.len());
        let length = residence.places.averaged().len() + 2 * vessel.members.len() * profiles;
        let start = arena.allocate(length)?;
        let mut to_profile = Terms::default();
        for (node, &slab) in self.slabs.iter().enumerate() {
            to_profile.add(slab, node, self.per_slab_volume[slab]);
        }
        let species =
            vessel.members.iter().map(|own| system.host_stores()[own.store.index()].species());
        Ok(DeviceSums {
            arena: residence.arena.clone(),
            places: residence.places.clone(),
            sums: start..start + length,
            profiles,
            to_profile: to_profile.upload(arena)?,
            per_volume: vessel.nodes.per_volume.clone(),
            half_masses: species.map(|own| 0.5 * own.mass() * own.weight()).collect(),
            whole: OnceLock::new(),
        })
    }

    fn add_on_device(
        &mut self,
        vessel: &Vessel,
        residence: &Residence,
        device: &DeviceSums,
        arena: &mut dyn Arena,
        step: Step,
    ) -> Result<(), Fault> {
        let places = &device.places;
        let sums = device.sums.start;
        self.open.steps += 1.0;
        self.add_circuits(vessel, step);
        arena.combine(sums..sums + places.averaged().len(), [(1.0, sums), (1.0, places.shares)])?;
        for number in 0..self.open.species.len() {
            let member = &vessel.members[number];
            let record = &residence.records[number];
            let phases = self.open.species[number].power.times.len();
            let mut add_profile = |vector, profiles: usize, phase: usize, factor| {
                let from = places.vector(vector, number).start;
                let to = device.profiles_of(number) + profiles + phase * self.per_slab_volume.len();
                arena.multiply(
                    Product { from, to, factor, ..Product::of(device.to_profile) }.added(),
                )
            };
            let present = self.phase(step, 0, phases);
            if record.has_created {
                add_profile(places.created, device.profiles, present, 1.0)?;
            }
            // A long step's work is spread over the phases that it covers.
            let covered = if record.has_work { member.cadence.step(1.0) } else { 0.0 };
            let worked =
                Vec::from_iter((0..covered as u64).map(|back| self.phase(step, back, phases)));
            for run in worked.chunk_by(|a, b| a == b) {
                add_profile(places.work, 0, run[0], run.len() as f64 / covered)?;
            }

            let own = &mut self.open.species[number];
            own.steps += 1.0;
            own.work += member.record.work;
            self.open.energy_defect -= member.record.work;
            own.creation.times[present] += step.length;
            worked.iter().for_each(|&phase| own.power.times[phase] += step.length);
            for (surface, found) in &record.impacts {
                let impacts = &mut own.impacts[surface.index()];
                impacts.energies.absorb(&found.energies);
                impacts.angles.bins.iter_mut().zip(&found.angles).for_each(|(sum, n)| *sum += n);
                impacts.energy += found.energy;
            }
            for &(surface, count) in &member.record.emitted {
                own.impacts[surface.index()].emitted += count;
            }
        }
        Ok(())
    }
}
