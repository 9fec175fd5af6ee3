//! Sinks among grains, as an operator.

use alloc::vec;
use alloc::vec::Vec;

use particle_core::system::{Fault, Operator, Saved, Step, StoreId, System};
use particle_core::{Error as CoreError, Face, Lanes, Particles, Real, Totals, Vec3};
use particle_integrators::dust::{Drag, Integrator};

use super::clumps::ClumpFinder;
use super::frame::Frame;
use super::grains::{Member, gather_members};
use crate::{Body, Error, EventKind, SinkStore, Sinks, Story};

/// Clumps take hundreds of steps to gather, so they need not be looked for in every one.
const STEPS_PER_SEARCH: u64 = 16;
/// A stopping time that leaves no drag in either precision.
const NO_DRAG: f64 = 1e300;
/// The widest radius of accretion, in cells.
const WIDEST_RADIUS: f64 = 16.0;

/// The [`Operator`] that moves sinks in a sheet, lets them take bound grains and merge, and makes a
/// sink of each clump that a [`ClumpFinder`] finds.
///
/// The sinks feel no drag. Their gravity and their gas are not part of it: give their
/// [`store`](Self::store) to the operator that has the grains' gravity. It books
/// `forces on the sinks` and `boundaries`, and closes the books of mass and momentum.
#[derive(Clone, Debug)]
pub struct DustSinkStep<R> {
    grains: Vec<StoreId>,
    sinks: SinkStore<R>,
    finder: ClumpFinder,
    accretion_radius: f64,
    merging_radius: f64,
    start: f64,
    story: Story,
}

impl<R: Real> DustSinkStep<R> {
    /// Adds `sinks` to the system, for the stores of `grains`. They accrete and merge within one cell.
    /// Grains hold none of their scalars.
    pub fn new(
        system: &mut System<R>,
        sinks: Sinks<R>,
        grains: &[StoreId],
        finder: ClumpFinder,
    ) -> Self {
        Self {
            grains: grains.to_vec(),
            sinks: SinkStore::new(system, sinks),
            finder,
            accretion_radius: finder.frame.cell_width(),
            merging_radius: finder.frame.cell_width(),
            start: f64::NEG_INFINITY,
            story: Story::default(),
        }
    }

    /// The same sinks with another radius of accretion, in cells, of at most 16.
    pub fn with_accretion_radius(self, cells: f64) -> Result<Self, Error> {
        let holds = (0.0..=WIDEST_RADIUS).contains(&cells);
        CoreError::require("the radius of accretion", cells, holds, "from 0 to 16 cells")?;
        Ok(Self { accretion_radius: cells * self.finder.frame.cell_width(), ..self })
    }

    /// The same sinks with another radius of merging, in cells.
    pub fn with_merging_radius(self, cells: f64) -> Result<Self, Error> {
        CoreError::require_non_negative("the merging radius", cells)?;
        Ok(Self { merging_radius: cells * self.finder.frame.cell_width(), ..self })
    }

    /// The same, with no sink formed before `time`.
    #[must_use]
    pub fn starting_at(self, time: f64) -> Self {
        Self { start: time, ..self }
    }

    /// The sinks' store.
    pub fn store(&self) -> StoreId {
        self.sinks.id()
    }

    /// The same, for another operator that works on them.
    pub fn sink_store(&self) -> &SinkStore<R> {
        &self.sinks
    }

    /// A copy of the sinks.
    pub fn sinks(&self, system: &System<R>) -> Result<Sinks<R>, Fault> {
        self.sinks.copy(system)
    }

    /// Every birth, merger and escape so far.
    pub fn story(&self) -> &Story {
        &self.story
    }

    fn grains<'a>(&self, system: &'a System<R>) -> Result<Vec<&'a Particles<R>>, CoreError> {
        self.grains.iter().map(|&store| system.store(store)).collect()
    }

    fn remove_grains(&self, system: &mut System<R>, members: &[Member]) -> Result<(), Fault> {
        let rank = system.ranks().rank() as u64;
        for (species, &store) in (0..).zip(&self.grains) {
            let store = system.store_mut(store)?;
            let own = members.iter().filter(|each| each.rank == rank && each.species == species);
            own.for_each(|member| store.remove_later(member.index as usize));
            store.apply_removals();
        }
        Ok(())
    }

    /// Brings back the sinks that have crossed a face, or removes them. Returns what that gained.
    fn cross_faces(&mut self, frame: &Frame, sinks: &mut Sinks<R>) -> Result<Totals, Error> {
        let mut gained = Totals::default();
        for index in 0..sinks.len() {
            let sink = sinks.body(index);
            if let Some(inside) = brought_inside(frame, sink) {
                gained.momentum += (inside.velocity - sink.velocity) * sink.mass;
                sinks.set_body(index, inside)?;
            } else {
                gained.mass -= sink.mass;
                gained.momentum -= sink.velocity * sink.mass;
                self.story.record(frame.time, sinks.id(index), EventKind::Escape, sink.mass);
                sinks.particles_mut().remove_later(index);
            }
        }
        apply_removals(sinks).map(|()| gained)
    }

    /// Gives each grain that is bound to a sink to the one that binds it most.
    fn accrete(
        &self,
        frame: &Frame,
        sinks: &mut Sinks<R>,
        system: &mut System<R>,
    ) -> Result<(), Fault> {
        let bodies = bodies(sinks);
        let radius = self.accretion_radius;
        let reach = frame.grid.spacing().map(|width| -Lanes::floor(-radius / width) as i32);
        // A quick test for most grains, in which cells may share an entry.
        let entries = frame.grid.cell_count().next_power_of_two().min(1 << 20);
        let mut is_near = vec![false; entries];
        let mut cells_and_sinks = Vec::new();
        for (index, sink) in bodies.iter().enumerate() {
            for cell in frame.cells_near(sink.position, reach.into()) {
                is_near[cell & (entries - 1)] = true;
                cells_and_sinks.push((cell, index));
            }
        }
        cells_and_sinks.sort_unstable();
        let sink_of = |grain: &Body| {
            let cell = Some(frame.cell_of(grain.position))
                .filter(|&cell| is_near[cell & (entries - 1)])?;
            let first = cells_and_sinks.partition_point(|&(other, _)| other < cell);
            let near = cells_and_sinks[first..].iter().take_while(|&&(other, _)| other == cell);
            let bound = near.filter_map(|&(_, sink)| {
                Some((frame.binding(&bodies[sink], grain, radius)?, sink))
            });
            bound.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, sink)| sink)
        };
        let members = gather_members(system.ranks(), &self.grains(system)?, sink_of)?;
        for taken in members.chunk_by(|a, b| a.group == b.group) {
            let index = taken[0].group as usize;
            let parts = [bodies[index]].into_iter().chain(taken.iter().map(Member::body));
            let grown = frame.unite(bodies[index].position, parts);
            let diluted = |fraction: f64| fraction * bodies[index].mass / grown.mass;
            let fractions = Vec::from_iter(sinks.fractions(index).map(diluted));
            sinks.write(index, grown, fractions.into_iter())?;
        }
        self.remove_grains(system, &members)
    }

    fn create(
        &mut self,
        time: f64,
        sinks: &mut Sinks<R>,
        system: &mut System<R>,
    ) -> Result<(), Fault> {
        let mut members = Vec::new();
        for clump in self.finder.find(system.ranks(), &self.grains(system)?, time)? {
            let index = sinks.insert(clump.body(), &vec![0.0; sinks.scalar_count()])?;
            self.story.record(time, sinks.id(index), EventKind::Birth, sinks.body(index).mass);
            members.extend(clump.members);
        }
        self.remove_grains(system, &members)
    }

    /// Merges bound pairs, the most bound first, and each sink at most once. The heavier keeps its id.
    fn merge(&mut self, frame: &Frame, sinks: &mut Sinks<R>) -> Result<(), Error> {
        let bodies = bodies(sinks);
        let mut pairs = Vec::new();
        for (second, b) in bodies.iter().enumerate() {
            for (first, a) in bodies[..second].iter().enumerate() {
                let pair = if a.mass >= b.mass { [first, second] } else { [second, first] };
                pairs.extend(frame.binding(a, b, self.merging_radius).map(|energy| (energy, pair)));
            }
        }
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut has_merged = vec![false; bodies.len()];
        for (_, [survivor, gone]) in pairs {
            if has_merged[survivor] || has_merged[gone] {
                continue;
            }
            has_merged[survivor] = true;
            has_merged[gone] = true;
            let parts = [bodies[survivor], bodies[gone]];
            let united = frame.unite(parts[0].position, parts.into_iter());
            let mixed = |(a, b): (f64, f64)| (a * parts[0].mass + b * parts[1].mass) / united.mass;
            let fractions = sinks.fractions(survivor).zip(sinks.fractions(gone)).map(mixed);
            let fractions = Vec::from_iter(fractions);
            sinks.write(survivor, united, fractions.into_iter())?;
            sinks.inherit(survivor, gone)?;
            let kind = EventKind::MergerInto(sinks.id(survivor));
            self.story.record(frame.time, sinks.id(gone), kind, bodies[gone].mass);
            sinks.particles_mut().remove_later(gone);
        }
        apply_removals(sinks)
    }
}

fn bodies<R: Real>(sinks: &Sinks<R>) -> Vec<Body> {
    (0..sinks.len()).map(|index| sinks.body(index)).collect()
}

/// The sinks stay in the order of their ids, which settles every tie.
fn apply_removals<R: Real>(sinks: &mut Sinks<R>) -> Result<(), Error> {
    if sinks.particles_mut().apply_removals() > 0 {
        sinks.particles_mut().sort_by_id()?;
    }
    Ok(())
}

/// Moves the sinks on their epicycles. Returns what the frame's forces gave them.
fn fly<R: Real>(frame: &Frame, sinks: &mut Sinks<R>, duration: f64) -> Result<Totals, Error> {
    let before = sinks.census().totals.momentum;
    let flight = Drag::new(Integrator::SemiImplicit, NO_DRAG, duration)?.with_sheet(frame.sheet);
    let nothing = Vec3::<R>::zero();
    flight.step(sinks.particles_mut().view_mut(), &nothing, &nothing)?;
    Ok(Totals { momentum: sinks.census().totals.momentum - before, ..Totals::default() })
}

/// The sink within the box, unless it has left through an open face.
fn brought_inside(frame: &Frame, mut sink: Body) -> Option<Body> {
    sink.position = frame.wrap(sink.position);
    for axis in (0..3).filter(|&axis| !frame.faces.periodic()[axis]) {
        let lower = frame.grid.lower()[axis];
        let upper = frame.grid.upper()[axis];
        let at = sink.position[axis];
        if !(lower..=upper).contains(&at) {
            if frame.faces.to_array()[axis][usize::from(at > upper)] != Face::Reflecting {
                return None;
            }
            sink.position[axis] = (2.0 * at.clamp(lower, upper) - at).clamp(lower, upper);
            sink.velocity[axis] = -sink.velocity[axis];
        }
    }
    Some(sink)
}

impl<R: Real> Operator<R> for DustSinkStep<R> {
    fn start(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        self.resume(system)
    }

    /// No sink may cross more than half a cell.
    fn step_limit(&mut self, system: &mut System<R>, _: Step) -> Result<f64, Fault> {
        let spacing = self.finder.frame.grid.spacing();
        let mut rate = 0.0;
        for (axis, velocities) in system.store_mut(self.store())?.velocities().iter().enumerate() {
            rate = velocities.iter().map(|v| v.to_f64().abs() / spacing[axis]).fold(rate, f64::max);
        }
        Ok(0.5 / rate)
    }

    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        system.fetch()?;
        let frame = Frame { time: step.time + step.length, ..self.finder.frame };
        let mut sinks = self.sinks(system)?;
        if !sinks.is_empty() {
            system.book_shared("forces on the sinks", fly(&frame, &mut sinks, step.length)?);
            system.book_shared("boundaries", self.cross_faces(&frame, &mut sinks)?);
            self.accrete(&frame, &mut sinks, system)?;
        }
        let is_due = frame.time >= self.start && step.number.is_multiple_of(STEPS_PER_SEARCH);
        if is_due && !self.grains.is_empty() {
            self.create(frame.time, &mut sinks, system)?;
        }
        self.merge(&frame, &mut sinks)?;
        core::mem::swap(system.store_mut(self.store())?, sinks.particles_mut());
        Ok(())
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        self.story.state(state)
    }

    fn resume(&mut self, system: &mut System<R>) -> Result<(), Fault> {
        system.store_mut(self.store())?.sort_by_id()?;
        self.sinks(system).map(drop)
    }
}
