//! Gas particles become sinks.

use alloc::vec::Vec;

use particle_core::{Real, TiledIndex, Vec3};

use super::columns::SMOOTHING_LENGTH;
use super::search::{Neighbour, Search};
use super::stars::Origin;
use super::step::Worker;
use super::{AccretionRadius, Criterion, Epoch, GasView, Gear, Model, Step};
use crate::Error;

/// The fewest particles that are worth a thread.
const GRANULE: usize = 32;

/// A gas particle that has passed all the criteria but the overlap.
#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    index: usize,
    id: u64,
    potential: f64,
    position: Vec3<f64>,
    radius: f64,
}

impl<R: Real> Step<'_, R> {
    /// Turns each gas particle that meets every [`Criterion`] into a sink, in order of id.
    pub fn form_sinks(&mut self) -> Result<(), Error> {
        self.gear.read_sinks(self.sinks, &self.epoch)?;
        self.find_candidates()?;
        self.drop_overlaps()?;
        for candidate in &self.gear.candidates {
            self.gas.check_fractions(candidate.index, &self.gear.model.chemistry)?;
        }
        for number in 0..self.gear.candidates.len() {
            let Candidate { index, radius, .. } = self.gear.candidates[number];
            let fractions: Vec<f64> = self.gas.fractions_of(index).collect();
            let sink = self.sinks.insert(self.gas.body(index), &fractions)?;
            self.gear.search.take(index);
            self.events.sinks_formed += 1;
            let store = self.sinks.particles_mut();
            Origin::in_gas(&self.gas, index, &self.epoch).write(store, sink, &self.epoch)?;
            store.values_mut(SMOOTHING_LENGTH)?[sink] =
                R::of(radius / self.gear.model.kernel_support);
            self.draw_target(sink)?;
        }
        Ok(())
    }

    fn find_candidates(&mut self) -> Result<(), Error> {
        let Gear { model, search, chosen, workers, candidates, .. } = &mut *self.gear;
        let tests = FormationTests { model, gas: &self.gas, epoch: &self.epoch };
        chosen.clear();
        candidates.clear();
        let mut taken = search.taken.iter().peekable();
        let left = (0..self.gas.masses.len()).filter(|index| taken.next_if_eq(&index).is_none());
        for index in left.filter(|&index| self.gas_steps.is_none_or(|steps| steps[index] > 0.0)) {
            match tests.first_failure(index) {
                Some(failed) => self.events.rejections.count(failed),
                None => chosen.push(index),
            }
        }
        if chosen.is_empty() {
            return Ok(());
        }
        search.prepare(&self.gas, model, &self.epoch)?;
        workers.share(&chosen[..], GRANULE, Worker::default, |_, indices, worker| {
            for &index in indices {
                match tests.among_neighbours(index, search, &mut worker.near) {
                    Ok(candidate) => worker.candidates.push(candidate),
                    Err(failed) => worker.rejections.count(failed),
                }
            }
        });
        for worker in workers.iter_mut() {
            candidates.append(&mut worker.candidates);
            self.events.rejections += core::mem::take(&mut worker.rejections);
        }
        Ok(())
    }

    /// Keeps the candidates that are clear of sinks and of deeper candidates, in order of id.
    fn drop_overlaps(&mut self) -> Result<(), Error> {
        let Gear { model, candidates, sink_states, .. } = &mut *self.gear;
        let is_tested = model.rejects(Criterion::Overlap, || false);
        if is_tested && !candidates.is_empty() {
            candidates
                .sort_unstable_by(|a, b| a.potential.total_cmp(&b.potential).then(a.id.cmp(&b.id)));
            // The spheres of the living sinks, and then those of the candidates.
            let living = sink_states.iter().filter(|sink| sink.alive);
            let mut spheres: Vec<_> = living.map(|sink| (sink.position, sink.radius)).collect();
            let mut is_sink = alloc::vec![true; spheres.len()];
            spheres.extend(candidates.iter().map(|new| (new.position, new.radius)));
            let centres = [0, 1, 2].map(|axis| Vec::from_iter(spheres.iter().map(|s| s.0[axis])));
            let widest = spheres.iter().map(|&(_, radius)| radius).fold(0.0, f64::max);
            let mut index = TiledIndex::new(model.periodic);
            index.update(centres.each_ref().map(Vec::as_slice), 2.0 * widest)?;
            candidates.retain(|new| {
                let overlaps = |&other: &u32| {
                    let (position, radius) = spheres[other as usize];
                    let apart = position - new.position;
                    let apart = model.periodic.as_ref().map_or(apart, |p| p.nearest_image(apart));
                    is_sink.get(other as usize) == Some(&true)
                        && apart.norm_squared() < (radius + new.radius) * (radius + new.radius)
                };
                let mut is_clear = true;
                index.for_each_list_near(new.position, widest + new.radius, |list| {
                    is_clear = is_clear && !list.iter().any(overlaps);
                });
                is_sink.push(is_clear);
                if !is_clear {
                    self.events.rejections.count(Criterion::Overlap);
                }
                is_clear
            });
        }
        candidates.sort_unstable_by_key(|candidate| candidate.id);
        Ok(())
    }
}

/// Tests gas particles against the criteria for becoming a sink.
pub(super) struct FormationTests<'a, R> {
    pub(super) model: &'a Model,
    pub(super) gas: &'a GasView<'a, R>,
    pub(super) epoch: &'a Epoch,
}

/// The energies of the gas within the accretion radius, in the frame of the particle at its centre.
struct Energies {
    thermal: f64,
    kinetic: f64,
    rotational: f64,
    /// |E_g|.
    binding: f64,
}

impl<R: Real> FormationTests<'_, R> {
    #[inline]
    fn density(&self, index: usize) -> f64 {
        self.epoch.density(self.gas.densities[index].to_f64())
    }

    #[inline]
    pub(super) fn support(&self, index: usize) -> f64 {
        self.model.kernel_support * self.gas.smoothing_lengths[index].to_f64()
    }

    /// The first criterion that a particle fails on its own.
    #[inline]
    pub(super) fn first_failure(&self, index: usize) -> Option<Criterion> {
        let Self { model, gas, epoch } = *self;
        let density = self.density(index);
        let fails = |criterion, passes| model.rejects(criterion, || passes).then_some(criterion);
        if density > model.maximal_density {
            return None;
        }
        fails(Criterion::Density, density >= model.density_threshold).or_else(|| {
            let cool = gas.temperatures[index].to_f64() <= model.temperature_threshold;
            let contracting = epoch.divergence(gas.velocity_divergences[index].to_f64()) <= 0.0;
            let compact = self.support(index) * epoch.scale_factor < model.radius.largest();
            fails(Criterion::Temperature, cool)
                .or(fails(Criterion::Contraction, contracting))
                .or(fails(Criterion::SmoothingLength, compact))
        })
    }

    fn among_neighbours(
        &self,
        index: usize,
        search: &Search,
        near: &mut Vec<Neighbour>,
    ) -> Result<Candidate, Criterion> {
        let Self { model, gas, epoch } = *self;
        let require = |criterion, passes: &dyn Fn() -> bool| match model.rejects(criterion, passes)
        {
            true => Err(criterion),
            false => Ok(()),
        };
        let depth = |index: usize| (gas.potentials[index].to_f64(), gas.particles.id(index));
        let position = gas.position(index);
        let (potential, id) = depth(index);
        search.near(gas, position, self.support(index), near);
        require(Criterion::Neighbours, &|| near.len() > 1)?;
        let lowest = || near.iter().all(|&(other, _)| depth(other) >= (potential, id));
        require(Criterion::PotentialMinimum, &lowest)?;

        let largest = model.radius.largest() / epoch.scale_factor;
        let radius = match model.radius {
            AccretionRadius::Fixed(_) => largest,
            AccretionRadius::Kernel { .. } => self.support(index).min(largest),
        };
        if self.density(index) <= model.maximal_density {
            search.near(gas, position, radius, near);
            near.sort_unstable_by_key(|&(other, _)| gas.particles.id(other));
            let Energies { thermal, kinetic, rotational, binding } = self.energies(index, near);
            require(Criterion::Jeans, &|| {
                thermal < 0.5 * binding && thermal + rotational < binding
            })?;
            require(Criterion::Bound, &|| kinetic + thermal < binding)?;
        }
        Ok(Candidate { index, id, potential, position, radius })
    }

    /// E_th = sum m u, E_kin = sum m dv^2 / 2 and E_g = sum m (Phi - Phi_max) / 2. E_rot is the norm
    /// of the three sums of m l_k^2 / (2 R_k^2), with l = dr x dv and R_k the distance from axis k.
    fn energies(&self, centre: usize, near: &[Neighbour]) -> Energies {
        let Self { gas, epoch, .. } = *self;
        let potential = |index: usize| gas.potentials[index].to_f64();
        let highest = near.iter().map(|&(index, _)| potential(index)).fold(f64::MIN, f64::max);
        let mut thermal = 0.0;
        let mut kinetic = 0.0;
        let mut binding = 0.0;
        let mut rotation = Vec3::zero();
        for &(index, apart) in near {
            let mass = gas.masses[index].to_f64();
            let (r, v) = epoch.relative(apart, gas.velocity(index) - gas.velocity(centre));
            thermal += mass * gas.internal_energies[index].to_f64();
            kinetic += 0.5 * mass * v.norm_squared();
            binding += 0.5 * mass * (highest - potential(index)) / epoch.scale_factor;
            let l = r.cross(v);
            let squares = r.map(|x| x * x);
            rotation += Vec3::from_fn(|k| match squares[(k + 1) % 3] + squares[(k + 2) % 3] {
                0.0 => 0.0,
                from_axis_squared => 0.5 * mass * l[k] * l[k] / from_axis_squared,
            });
        }
        Energies { thermal, kinetic, rotational: rotation.norm(), binding }
    }
}
