//! Measurements of a vessel, averaged over windows of steps.

mod device;
mod histogram;
mod window;

use histogram::Histogram;
use particle_core::mesh::FixedPoint;
use particle_core::parallel;
use particle_core::ranks::Domain;
use particle_core::system::{Fault, FieldId, Operator, Saved, Step, StoreId, System};
use particle_core::{Real, Vec3, View};
pub use window::{ANGLE_BINS, ENERGY_BINS, LEAST_ENERGY_TOP, LEAST_SPEED_TOP, SPEED_BINS};
pub use window::{Impacts, Rate, SpeciesWindow, Terminal, Window};

use super::Error;
use super::deposit::{largest_factor, weight_factors};
use super::flight::energy_ev;
use super::vessel::{Member, Vessel};

/// The most parts of a period for rates against place, and for waveforms.
const RATE_PHASES: usize = 32;
const WAVEFORM_PHASES: usize = 200;
/// Energies in a region are sampled once in so many of the steps that sample the work.
const ENERGY_STRIDE: u64 = 3;

/// What [`Average`] measures beside the means on the nodes and at the surfaces.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Probes {
    /// The period of the drive, in s. Without one, there is a single phase.
    pub period: Option<f64>,
    /// The axis along which rates are resolved against the phase.
    pub axis: usize,
    /// Species, each with the lower and upper corners of a region in which to find its energies.
    pub regions: Vec<(StoreId, [Vec3<f64>; 2])>,
}

/// The [`Operator`] that measures a [`Vessel`] over windows of equally many steps. It comes last in a
/// step, and changes no particle.
#[derive(Debug)]
pub struct Average {
    vessel: FieldId<Vessel>,
    steps: u64,
    probes: Probes,
    /// The steps between two samples of where the field does work.
    stride: u64,
    nodes: Domain,
    /// For each own node, its place along the axis. For each of those, one over the volume of gas.
    slabs: Vec<usize>,
    per_slab_volume: Vec<f64>,
    empty: Window,
    open: Window,
    closed: Window,
    device: Option<device::DeviceSums>,
}

impl Average {
    /// Windows of so many `steps`, for the species that the vessel has now.
    pub fn new<R: Real>(
        system: &System<R>,
        vessel: FieldId<Vessel>,
        steps: u64,
        probes: Probes,
    ) -> Result<Self, Fault> {
        let field = system.field(vessel)?;
        let space = &field.layout.space;
        particle_core::Error::require_positive("the steps of a window", steps as f64)?;
        if !space.axes().any(|axis| axis == probes.axis) {
            return Err(Error::Setup("the axis of the profiles must have several cells").into());
        }
        probes.regions.iter().try_for_each(|(store, _)| field.member(*store).map(drop))?;
        let period = probes.period.unwrap_or(field.time_step);
        let period = particle_core::Error::require_positive("the period", period)?;
        let steps_per_period = ((period / field.time_step).round() as usize).max(1);
        let rate_phases = RATE_PHASES.min(steps_per_period);
        let fits = |&stride: &u64| stride as usize * rate_phases <= steps_per_period;
        let stride = [11, 7, 3].into_iter().find(|stride| probes.period.is_none() || fits(stride));

        let nodes = field.slab.own().map(|place| field.slab.node_at(place));
        let slabs: Vec<usize> =
            nodes.map(|node| space.node_coordinates(node)[probes.axis]).collect();
        let volumes = field.slab.binned(&slabs, space.nodes()[probes.axis], field.volumes())?;
        let rate = Rate {
            on_nodes: vec![0.0; slabs.len()],
            profiles: vec![0.0; rate_phases * volumes.len()],
            times: vec![0.0; rate_phases],
        };
        let surfaces = field.layout.surfaces.len();
        let zeros = vec![0.0; WAVEFORM_PHASES.min(steps_per_period)];
        let terminal = Terminal { voltages: zeros.clone(), currents: zeros.clone(), steps: zeros };
        let of_member =
            |member: &Member| SpeciesWindow::new(member.store, field.time_step, &rate, surfaces);
        let empty = Window {
            time_step: field.time_step,
            steps: 0.0,
            potential: rate.on_nodes.clone(),
            energy_defect: 0.0,
            species: field.members.iter().map(of_member).collect(),
            terminals: vec![terminal; surfaces],
        };
        Ok(Self {
            vessel,
            steps,
            probes,
            stride: stride.unwrap_or(1),
            nodes: field.node_domain().clone(),
            slabs,
            per_slab_volume: volumes
                .iter()
                .map(|&v| if v > 0.0 { v.recip() } else { 0.0 })
                .collect(),
            open: empty.clone(),
            closed: empty.clone(),
            empty,
            device: None,
        })
    }

    /// The last whole window, or the steps so far until there is one.
    pub fn window(&self) -> &Window {
        if self.closed.steps > 0.0 { &self.closed } else { self.open_window() }
    }

    /// Which of `phases` equal parts of the period a step starts in.
    fn phase(&self, step: Step, steps_back: u64, phases: usize) -> usize {
        let Some(period) = self.probes.period else { return 0 };
        // A quarter of a step keeps the rounding of the time from deciding.
        let turns = (step.time + (0.25 - steps_back as f64) * step.length) / period;
        ((turns.rem_euclid(1.0) * phases as f64) as usize).min(phases - 1)
    }

    fn add_circuits(&mut self, vessel: &Vessel, step: Step) {
        let circuit = &vessel.circuit;
        self.open.energy_defect += circuit.work - vessel.field_energy_gain;
        for surface in 0..self.open.terminals.len() {
            let phase = self.phase(step, 0, self.open.terminals[surface].steps.len());
            let terminal = &mut self.open.terminals[surface];
            terminal.voltages[phase] += circuit.voltages[surface];
            terminal.currents[phase] += circuit.currents[surface];
            terminal.steps[phase] += 1.0;
        }
    }

    fn add_rates(&mut self, vessel: &Vessel, number: usize, step: Step) -> Result<(), Error> {
        let member = &vessel.members[number];
        let per_volume = &vessel.nodes.per_volume[vessel.slab.own()];
        let slab_count = self.per_slab_volume.len();
        let phase_count = self.open.species[number].power.times.len();
        let present = self.phase(step, 0, phase_count);
        let creation = &mut self.open.species[number].creation;
        creation.times[present] += step.length;
        for &(position, weight) in &member.record.created {
            for &(node, share) in vessel.layout.space.weights(position).iter() {
                let slab = vessel.layout.space.node_coordinates(node)[self.probes.axis];
                if let Some(own) = vessel.slab.own_number(node) {
                    creation.on_nodes[own] += weight * share * per_volume[own];
                }
                creation.profiles[present * slab_count + slab] +=
                    weight * share * self.per_slab_volume[slab];
            }
        }
        if member.record.work_on_nodes.is_empty() {
            return Ok(());
        }
        let work = &member.record.work_on_nodes;
        let power = self.open.species[number].power.on_nodes.iter_mut();
        power.zip(work.iter().zip(per_volume)).for_each(|(sum, (work, per))| *sum += work * per);
        let mut profile = vessel.slab.binned(&self.slabs, slab_count, work)?;
        profile.iter_mut().zip(&self.per_slab_volume).for_each(|(work, per)| *work *= per);
        // A long step's work is spread over the phases that it covers.
        let covered = member.cadence.step(1.0);
        for steps_back in 0..covered as u64 {
            let phase = self.phase(step, steps_back, phase_count);
            let power = &mut self.open.species[number].power;
            power.times[phase] += step.length;
            let sums = &mut power.profiles[phase * slab_count..];
            sums.iter_mut().zip(&profile).for_each(|(sum, work)| *sum += work / covered);
        }
        Ok(())
    }

    fn add_species<R: Real>(
        &mut self,
        vessel: &Vessel,
        system: &System<R>,
        number: usize,
        step: Step,
    ) -> Result<(), Fault> {
        self.add_rates(vessel, number, step)?;
        let member = &vessel.members[number];
        let species = system.store(member.store)?.species();
        let sums = &mut self.open.species[number];
        sums.steps += 1.0;
        sums.density
            .iter_mut()
            .zip(vessel.density(member.store)?)
            .for_each(|(sum, density)| *sum += density);
        sums.work += member.record.work;
        self.open.energy_defect -= member.record.work;
        for contact in member.record.contacts.iter().filter(|contact| contact.is_absorbed()) {
            let Some(surface) = contact.surface() else { continue };
            let impacts = &mut sums.impacts[surface.index()];
            let energy = energy_ev(species, contact.velocity);
            let normal = contact.site().normal;
            let across = contact.velocity.cross(normal).norm();
            let angle = Real::atan2(across, contact.velocity.dot(normal).abs()).to_degrees();
            impacts.energies.add(energy, contact.weight);
            impacts.angles.add(angle.min(90.0), contact.weight);
            impacts.energy += energy * contact.weight;
        }
        for &(surface, count) in &member.record.emitted {
            sums.impacts[surface.index()].emitted += count;
        }
        let region = self.probes.regions.iter().find(|(store, _)| *store == member.store);
        match region.filter(|_| step.number.is_multiple_of(ENERGY_STRIDE * self.stride)) {
            Some(&(store, region)) => {
                sample_speeds(vessel, system, store, region, &mut sums.speeds)
            }
            None => Ok(()),
        }
    }
}

/// Adds the root of the energy of each particle in a region, on all ranks.
fn sample_speeds<R: Real>(
    vessel: &Vessel,
    system: &System<R>,
    store: StoreId,
    [lower, upper]: [Vec3<f64>; 2],
    speeds: &mut Histogram,
) -> Result<(), Fault> {
    const CHUNK: usize = 1 << 15;
    let particles = system.store(store)?;
    let ranks = system.ranks_of(store);
    let factors = weight_factors(particles);
    let axes = vessel.layout.space.axes();
    let in_region = |part: View<'_, R>| {
        let mut inside = vec![true; part.len()];
        for axis in axes.clone() {
            for (inside, x) in inside.iter_mut().zip(part.positions()[axis]) {
                *inside &= (lower[axis] <= x.to_f64()) & (x.to_f64() <= upper[axis]);
            }
        }
        let sample = |index: usize| {
            let root = energy_ev(particles.species(), part.velocity::<R>(index).to_f64()).sqrt();
            (root, factors.map_or(1.0, |factors| factors[part.start() + index].to_f64()))
        };
        (0..part.len()).filter(|&index| inside[index]).map(sample).collect::<Vec<_>>()
    };
    let join = |mut left: Vec<_>, right| {
        left.extend(right);
        left
    };
    let samples = parallel::map_reduce(particles.view(), CHUNK, in_region, join);
    speeds.cover(ranks.max(samples.iter().fold(0.0, |most, &(root, _)| root.max(most)))?);

    let largest = ranks.max(largest_factor(factors)?)?;
    let scale = FixedPoint::new(largest, ranks.count(particles.len())?.max(1))?;
    let mut counts = vec![0; speeds.bins.len()];
    for (root, factor) in samples {
        counts[speeds.bin(root)] += scale.encode(factor);
    }
    ranks.sum(&mut counts)?;
    speeds.bins.iter_mut().zip(counts).for_each(|(sum, count)| *sum += scale.decode(count));
    Ok(())
}

impl<R: Real> Operator<R> for Average {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        system.field_mut(self.vessel)?.work_stride = Some(self.stride);
        Ok(())
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        if !self.apply_on_device(system, step)? {
            let vessel = system.field(self.vessel)?;
            self.open.steps += 1.0;
            let potential = self.open.potential.iter_mut().zip(vessel.potential());
            potential.for_each(|(sum, term)| *sum += term);
            self.add_circuits(vessel, step);
            for number in 0..self.open.species.len() {
                self.add_species(vessel, system, number, step)?;
            }
        }
        if self.open.steps >= self.steps as f64 {
            std::mem::swap(&mut self.open, &mut self.closed);
            self.open.clone_from(&self.empty);
        }
        Ok(())
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        self.open_state(state)?;
        self.closed.state("closed", &self.nodes, state)
    }
}
