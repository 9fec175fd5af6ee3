//! The gas that GEAR's model gets at a sub-step: the dense gas that is active, and the gas around that
//! and around the active sinks. Every rank gets a copy of all of it, and does the same.

use particle_core::ranks::Ranks;
use particle_core::{Error, Particles, Real, Vec3};
use particle_sinks::gear::{GasView, Model};

use super::engine::Engine;
use super::schedule::gap;
use super::sharing::Surroundings;
use crate::sph::kernel::KERNEL_SUPPORT;

/// The arrays of the view, but for those of the fractions.
const SCALARS: usize = 14;

/// The gas that the model gets.
#[derive(Debug)]
pub(super) struct Nearby<R> {
    /// Of this rank's part, whose rows start at `first_row`.
    pub(super) places: Vec<usize>,
    first_row: usize,
    is_listed: Vec<bool>,
    ids: Vec<u64>,
    /// Zero for a particle that is not active.
    pub(super) steps: Vec<f64>,
    /// The arrays of the [`view`](Self::view), end to end.
    values: Vec<R>,
    fraction_count: usize,
}

impl<R: Real> Nearby<R> {
    pub(super) fn new() -> Self {
        Self {
            places: Vec::new(),
            first_row: 0,
            is_listed: Vec::new(),
            ids: Vec::new(),
            steps: Vec::new(),
            values: Vec::new(),
            fraction_count: 0,
        }
    }

    /// Lists this rank's gas for the model and its steps, given the places of its sinks.
    /// Returns how many of its active particles are too thin for the model.
    pub(super) fn choose(
        &mut self,
        engine: &Engine,
        model: &Model,
        sinks: impl Iterator<Item = usize>,
    ) -> Result<u64, Error> {
        let now = engine.timeline.now();
        let a = engine.moment.scale_factor;
        let state = &engine.state;
        // The margins cover the rounding to the stores' precision.
        let least_density = 0.9999 * model.least_density() * (a * a * a);
        let radius = 1.001 * model.largest_radius() / a;
        let mut boxes = Vec::new();
        let mut dense = Vec::new();
        let mut too_thin = 0;
        for group in &engine.schedule.groups {
            let mut around = None;
            for (number, place) in engine.active_gas(group.clone()) {
                if state.fluids[place].density < least_density {
                    too_thin += 1;
                    continue;
                }
                dense.push((place, 2.0 * engine.closing[number].half * (a * a)));
                let reach = radius.max(1.001 * f64::from(state.statuses[place].reach));
                let own = Surroundings { bounds: [state.paths[place].at(now); 2], reach };
                around = Some(around.map_or(own, |others| own.joined(others)));
            }
            boxes.extend(around);
        }
        for place in sinks.filter(|&place| engine.is_active(place)) {
            boxes.push(Surroundings { bounds: [state.paths[place].at(now); 2], reach: radius });
        }
        engine.ranks.all_gather_in_place(&mut boxes)?;
        let Self { places, is_listed, steps, .. } = self;
        engine.gas_near(&boxes, places, is_listed);
        let mut dense = dense.into_iter().peekable();
        steps.clear();
        steps.extend(places.iter().map(|&place| {
            dense.next_if(|&(other, _)| other == place).map_or(0.0, |(_, step)| step)
        }));
        Ok(too_thin)
    }

    /// Joins the ranks' copies, in the order of the tree.
    pub(super) fn share(&mut self, ranks: &Ranks) -> Result<(), Error> {
        self.first_row = ranks.all_gather_in_place(&mut self.ids)?.start;
        if ranks.is_serial() || self.ids.is_empty() {
            return Ok(());
        }
        ranks.all_gather_in_place(&mut self.steps)?;
        let parts = ranks.all_gather(&self.values)?;
        let arrays = SCALARS + self.fraction_count;
        self.values.clear();
        for (array, part) in (0..arrays).flat_map(|k| parts.iter().map(move |part| (k, part))) {
            let rows = part.len() / arrays;
            self.values.extend_from_slice(&part[array * rows..][..rows]);
        }
        Ok(())
    }

    /// The place of the particle in a row of the view, if this rank has it.
    pub(super) fn place_of(&self, row: usize) -> Option<usize> {
        self.places.get(row.checked_sub(self.first_row)?).copied()
    }

    pub(super) fn view(&self) -> Result<GasView<'_, R>, Error> {
        let mut arrays = self.values.chunks_exact(self.ids.len().max(1));
        let count = SCALARS + self.fraction_count;
        GasView::of_arrays(&self.ids, (0..count).map(|_| arrays.next().unwrap_or_default()))
    }

    /// Frees what [`fill`](Self::fill) made.
    pub(super) fn drop_copy(&mut self) {
        self.ids = Vec::new();
        self.values = Vec::new();
    }

    /// Copies the gas at `places`, as predicted for the present.
    pub(super) fn fill(&mut self, engine: &Engine, gas: &Particles<R>, fractions: &[&[R]]) {
        let Some(thermodynamics) = &engine.physics.gas else { return };
        let now = engine.timeline.now();
        let a = engine.moment.scale_factor;
        self.ids.clear();
        let count = self.places.len();
        self.values.resize((SCALARS + fractions.len()) * count, R::ZERO);
        self.fraction_count = fractions.len();
        for (row, &place) in self.places.iter().enumerate() {
            let record = &engine.state.records[place];
            let fluid = engine.state.fluids[place].at(now);
            let thermal = thermodynamics
                .at(fluid.density / (a * a * a), fluid.pressure_over_density / (a * a));
            let [position, velocity] = engine.present(place);
            let values: [f64; SCALARS] = [
                position.x,
                position.y,
                position.z,
                velocity.x,
                velocity.y,
                velocity.z,
                engine.state.paths[place].mass,
                1.0 / (KERNEL_SUPPORT * fluid.inverse_support),
                fluid.density,
                thermal.pressure_over_density * thermodynamics.energy_per_pressure(),
                thermal.temperature,
                thermal.sound_speed,
                fluid.divergence,
                record.potential,
            ];
            let index = record.index as usize;
            let values =
                values.into_iter().map(R::of).chain(fractions.iter().map(|values| values[index]));
            self.values[row..]
                .iter_mut()
                .step_by(count)
                .zip(values)
                .for_each(|(slot, value)| *slot = value);
            self.ids.push(gas.ids()[index]);
        }
    }
}

impl Engine {
    /// A particle's position inside the box, and its predicted velocity.
    pub(super) fn present(&self, place: usize) -> [Vec3<f64>; 2] {
        let now = self.timeline.now();
        let position = self.state.paths[place].at(now);
        let fluid = &self.state.fluids[place];
        [
            self.physics.periodic().map_or(position, |periodic| periodic.wrap(position)),
            self.state.paths[place].velocity + fluid.acceleration * (now - fluid.middle),
        ]
    }

    pub(super) fn is_active(&self, place: usize) -> bool {
        self.state.statuses[place].level >= self.timeline.lowest_active()
    }

    /// The places of this rank's gas within reach of some boxes, in rising order. `is_listed` is scratch that
    /// stays all false.
    fn gas_near(&self, boxes: &[Surroundings], places: &mut Vec<usize>, is_listed: &mut Vec<bool>) {
        let now = self.timeline.now();
        let images = self.images(boxes.iter().map(|around| around.reach).fold(0.0, f64::max));
        let mut pending = Vec::new();
        places.clear();
        is_listed.resize(self.state.len(), false);
        for &Surroundings { bounds: [low, high], reach } in boxes {
            for [low, high] in images.iter().map(|&image| [low - image, high - image]) {
                self.schedule.for_each_leaf_near(
                    now,
                    [low, high],
                    reach,
                    false,
                    &mut pending,
                    |leaf| {
                        for place in leaf.filter(|&place| self.state.is_gas(place)) {
                            let at = self.state.paths[place].at(now);
                            if !is_listed[place]
                                && gap([at; 2], [low, high]).norm_squared() <= reach * reach
                            {
                                is_listed[place] = true;
                                places.push(place);
                            }
                        }
                    },
                );
            }
        }
        places.iter().for_each(|&place| is_listed[place] = false);
        places.sort_unstable();
    }
}
