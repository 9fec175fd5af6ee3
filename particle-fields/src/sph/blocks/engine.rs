//! One step of the system: kick, drift, kick, with a step of its own for each particle.
//!
//! Nothing here passes over the particles that are not active, except at the ends of the system's
//! step and when the tree is rebuilt. That is done once the active ones have made up for its cost.

use particle_core::ranks::Ranks;
use particle_core::system::Fault;
use particle_core::{Error, ExactSum, Tally, Totals, Vec3, Workers};
use particle_integrators::gravity::tree::Split;

use super::passes::Worker;
use super::physics::{Physics, Stepping};
use super::schedule::Schedule;
use super::state::{GONE, State};
use super::timeline::Timeline;
use crate::poisson::LongRange;
use crate::sph::expansion::{Moment, Span};

/// The tree is rebuilt after this many updates for each of its particles.
const UPDATES_PER_TREE: usize = 2;
/// So it is once newborns have this many leaves of their own.
const MOST_ROOTS: usize = 64;

/// The stores, as the engine needs them.
pub(super) trait Host {
    /// The ids in a store.
    fn ids(&self, store: u8) -> &[u64];

    /// The stores of which each rank holds a part.
    fn spread_stores(&self) -> Vec<u8>;

    /// Sends each particle of such a store to the rank that `owner` gives for its id.
    fn migrate(&mut self, store: u8, owner: &dyn Fn(u64) -> usize) -> Result<(), Error>;

    /// Adds, removes and changes particles, while the active ones are between two of their steps.
    fn act(&mut self, engine: &mut Engine) -> Result<(), Fault>;
}

/// What the second kick of an active particle needs.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Closing {
    /// Half of the step that it ends.
    pub(super) half: f64,
    /// The new acceleration, and the new rate of change of P / rho.
    pub(super) acceleration: Vec3<f64>,
    pub(super) heating: f64,
}

/// What a step adds up.
#[derive(Clone, Debug, Default)]
pub(super) struct Counts {
    /// Of this rank's particles.
    pub(super) walls: Tally,
    pub(super) sub_steps: u64,
    pub(super) updates: u64,
}

/// It keeps nothing from one step of the system to the next but memory.
#[derive(Clone, Debug)]
pub(super) struct Engine {
    pub(super) physics: Physics,
    pub(super) ranks: Ranks,
    pub(super) state: State,
    pub(super) schedule: Schedule,
    pub(super) timeline: Timeline,
    pub(super) moment: Moment,
    pub(super) mesh: Option<LongRange>,
    /// Of the box around the particles, as the step began.
    pub(super) diagonal: f64,
    /// For each active particle, until the sinks act.
    pub(super) closing: Vec<Closing>,
    pub(super) workers: Workers<Worker>,
    /// The places of the particles that are to end their steps early.
    woken: Vec<u32>,
    /// How often the places have changed.
    pub(super) rebuilds: u64,
    pub(super) counts: Counts,
    /// By this rank's particles.
    pub(super) radiated: ExactSum,
}

impl Engine {
    pub(super) fn new(physics: Physics, ranks: &Ranks) -> Self {
        Self {
            physics,
            ranks: ranks.clone(),
            state: State::default(),
            schedule: Schedule::default(),
            timeline: Timeline::new(f64::INFINITY),
            moment: Moment::default(),
            mesh: None,
            diagonal: 0.0,
            closing: Vec::new(),
            workers: Workers::default(),
            woken: Vec::new(),
            rebuilds: 0,
            counts: Counts::default(),
            radiated: ExactSum::ZERO,
        }
    }

    /// The length of each periodic axis, and zero for the others.
    pub(super) fn periods(&self) -> Vec3<f64> {
        let Some(periodic) = self.physics.periodic::<f64>() else { return Vec3::zero() };
        Vec3::from_fn(|axis| if periodic.axes()[axis] { periodic.length()[axis] } else { 0.0 })
    }

    /// Finds the forces on the particles of the state, and the steps that they ask for.
    pub(super) fn evaluate(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        self.begin(f64::INFINITY, host)?;
        self.guess_lengths();
        self.end_steps()?;
        // The second pass starts from the right lengths, as a second evaluation would.
        self.find_densities()?;
        self.find_densities()?;
        self.find_gravity(0)?;
        self.find_forces()?;
        self.close_steps(host)?;
        Ok(self.add_long_range(1.0, 0.0)?)
    }

    /// Takes all the particles through one step of the system.
    pub(super) fn advance(&mut self, span: &Span, host: &mut dyn Host) -> Result<(), Fault> {
        self.begin(span.length, host)?;
        self.add_long_range(-1.0, 0.5 * span.length)?;
        let mut updates_of_tree = 0;
        while !self.timeline.has_ended() {
            self.open_steps(host)?;
            let is_worn = updates_of_tree > UPDATES_PER_TREE * self.schedule.tree.body_count();
            if is_worn || self.schedule.tree.roots().count() > MOST_ROOTS {
                self.rebuild(host)?;
                updates_of_tree = 0;
            } else {
                self.schedule.renew_all(&self.state, self.timeline.now())?;
            }
            self.timeline = self.timeline.end_of(self.schedule.deepest_level());
            self.moment = span.at(self.timeline.fraction());
            if self.has_left_the_box() {
                self.rebuild(host)?;
            }
            self.schedule.activate(&self.state, self.timeline.lowest_active());
            self.end_steps()?;
            if self.timeline.has_ended() {
                self.solve_mesh()?;
            }
            self.find_densities()?;
            self.find_gravity(0)?;
            self.find_forces()?;
            self.close_steps(host)?;
            let updates = self.ranks.count(self.schedule.active.len())?;
            updates_of_tree += updates;
            self.counts.updates += updates as u64;
            self.counts.sub_steps += 1;
            host.act(self)?;
        }
        Ok(self.add_long_range(1.0, 0.5 * span.length)?)
    }

    /// Builds the tree and the mesh's field, with all the particles active.
    fn begin(&mut self, length: f64, host: &mut dyn Host) -> Result<(), Error> {
        self.timeline = Timeline::new(length);
        self.counts = Counts::default();
        self.radiated = ExactSum::ZERO;
        self.woken.clear();
        self.rebuild(host)?;
        let [low, high] = self.schedule.tree.bounds(0.0);
        self.diagonal = Some((high - low).norm()).filter(|&diagonal| diagonal > 0.0).unwrap_or(1.0);
        let grid = self.physics.mesh(self.schedule.tree.body_count())?;
        if grid.as_ref() != self.mesh.as_ref().map(LongRange::grid) {
            self.mesh = None;
            self.mesh = grid.as_ref().map(|grid| LongRange::new(&self.ranks, grid)).transpose()?;
        }
        self.schedule.activate(&self.state, 0);
        self.solve_mesh()
    }

    /// Whether the paths are spread over so many periods that searches would need ever more images. They
    /// are wrapped into the box only when the tree is rebuilt.
    fn has_left_the_box(&self) -> bool {
        let [low, high] = self.schedule.tree.bounds(self.timeline.now());
        let periods = self.periods();
        (0..3).any(|axis| periods[axis] > 0.0 && high[axis] - low[axis] > 3.0 * periods[axis])
    }

    fn rebuild(&mut self, host: &mut dyn Host) -> Result<(), Error> {
        let now = self.timeline.now();
        if let Some(periodic) = self.physics.periodic::<f64>() {
            for path in &mut self.state.paths {
                path.origin += periodic.wrap(path.at(now)) - path.at(now);
            }
        }
        self.rebuilds += 1;
        // The sort takes its place.
        self.closing = Vec::new();
        self.state.compact();
        let state = &self.state;
        // The updates that a particle will take in a step of the system.
        let work = |place: usize| match self.timeline.step(0) / state.records[place].wanted {
            updates if updates > 1.0 => updates.min(1e6),
            _ => 1.0,
        };
        let split =
            Split::new(&self.ranks, state.len(), &|place| state.paths[place].at(now), &work)?;
        if !self.ranks.is_serial() {
            self.migrate(&split, host)?;
        }
        let id = |store, index: u32| host.ids(store)[index as usize];
        self.schedule.rebuild(&split, &mut self.state, now, &id)
    }

    /// Gives gas that has no smoothing length one from the size of its part of the tree.
    fn guess_lengths(&mut self) {
        let tree = &self.schedule.tree;
        for place in 0..self.state.len() {
            if self.state.is_gas(place) && self.state.fluids[place].inverse_support == 0.0 {
                let leaf = tree.leaf_of(place);
                let [low, high] =
                    tree.nodes()[tree.nodes()[leaf].parent().unwrap_or(leaf)].bounds(0.0);
                self.state.fluids[place].inverse_support =
                    1.0 / (0.5 * (high - low).norm()).max(1e-9 * self.diagonal);
            }
        }
    }

    /// The first kick of the active particles, each by half of its new step.
    fn open_steps(&mut self, host: &dyn Host) -> Result<(), Fault> {
        let now = self.timeline.now();
        for number in 0..self.schedule.active.len() {
            let place = self.schedule.active[number] as usize;
            if self.state.statuses[place].store != GONE {
                let level = self.level_for(place, host)?.max(self.timeline.lowest_active());
                self.set_step(place, level, now);
            }
        }
        for place in std::mem::take(&mut self.woken) {
            let place = place as usize;
            let status = self.state.statuses[place];
            let level = self.level_for(place, host)?;
            if status.store != GONE && level > status.level {
                let start = 2.0 * self.state.fluids[place].middle
                    - self.timeline.end_of(status.level).now();
                self.set_step(place, level, start);
                self.schedule.touch(place);
            }
        }
        Ok(())
    }

    fn level_for(&self, place: usize, host: &dyn Host) -> Result<u8, Fault> {
        let wanted = self.state.records[place].wanted;
        match self.physics.stepping {
            Stepping::Shared => Ok(0),
            _ => self.timeline.level_for(wanted).ok_or_else(|| {
                let id = self.id_at(place, host);
                format!("particle {id} needs a step of {wanted:e}, below 2^-48 of the longest; use more softening").into()
            }),
        }
    }

    pub(super) fn id_at(&self, place: usize, host: &dyn Host) -> u64 {
        host.ids(self.state.statuses[place].store)[self.state.records[place].index as usize]
    }

    /// Makes the step that a particle began at `start` end with the present one of a level. If it was
    /// to end later, its first kick is taken back in part, as though it had been the right one.
    fn set_step(&mut self, place: usize, level: u8, start: f64) {
        let half = 0.5 * (self.timeline.end_of(level).now() - start);
        self.state.statuses[place].level = level;
        self.state.kick(place, start + half, start);
        self.state.set_reach(place, half);
    }

    /// Has a particle take a step no longer than `wanted`, from the next chance on.
    pub(super) fn ask_to_wake(&mut self, place: usize, wanted: f64) {
        let record = &mut self.state.records[place];
        if wanted < record.wanted {
            record.wanted = wanted;
            if self.state.statuses[place].level < self.timeline.lowest_active() {
                self.woken.push(place as u32);
            }
        }
    }

    /// Brings the active particles to the present, at their old rates.
    fn end_steps(&mut self) -> Result<(), Error> {
        let now = self.timeline.now();
        self.closing.clear();
        self.closing.reserve_exact(self.schedule.active.len());
        for &place in &self.schedule.active {
            let place = place as usize;
            self.closing.push(Closing {
                half: now - self.state.fluids[place].middle,
                ..Closing::default()
            });
            self.state.kick(place, now, now);
            self.state.records[place].wanted = f64::INFINITY;
        }
        self.schedule.refit(&self.state, now)
    }

    /// Turns that into the second kick, at the new rates.
    fn close_steps(&mut self, host: &dyn Host) -> Result<(), Fault> {
        let now = self.timeline.now();
        let walls =
            self.physics.bounds.and_then(|bounds| bounds.walls::<f64>()).filter(|_| now > 0.0);
        let has_energy_equation =
            self.physics.gas.as_ref().is_some_and(|gas| gas.ideal().is_some());
        for number in 0..self.schedule.active.len() {
            let place = self.schedule.active[number] as usize;
            let Closing { half, acceleration, heating } = self.closing[number];
            if !(acceleration.is_finite() && heating.is_finite()) {
                let id = self.id_at(place, host);
                return Err(format!(
                    "the force on particle {id} is not finite; use other units or more softening"
                )
                .into());
            }
            let fluid = &mut self.state.fluids[place];
            let change = (acceleration - fluid.acceleration) * half;
            if has_energy_equation {
                fluid.pressure_over_density =
                    (fluid.pressure_over_density + (heating - fluid.heating) * half).max(0.0);
            }
            fluid.acceleration = acceleration;
            fluid.heating = heating;
            self.state.deflect(place, change, now);

            let path = &mut self.state.paths[place];
            let before = [path.at(now), path.velocity];
            if let Some([position, velocity]) = walls.and_then(|walls| walls.reflect(before)) {
                let held = |[x, v]: [Vec3<f64>; 2]| Totals::of_particle(path.mass, 0.0, x, v);
                self.counts.walls.add(held([position, velocity]) - held(before));
                path.velocity = velocity;
                path.origin = position - velocity * now;
            }
        }
        Ok(())
    }
}
