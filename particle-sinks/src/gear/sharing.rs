//! Gas that is spread over several ranks, with sinks and stars that all of them hold.
//!
//! Only the gas within reach of a sink, or of a particle that may become one, can take part in a
//! step. Every rank gets a copy of that little gas and takes the whole step on it. So all do the
//! same to their sinks, wherever the cuts run.

use alloc::vec;
use alloc::vec::Vec;

use particle_core::ranks::Ranks;
use particle_core::{Error as CoreError, ExactSum, Particles, Real, Vec3, View};

use super::formation::FormationTests;
use super::{AccretionRadius, Epoch, Events, GasView, Gear, Rejections};
use crate::{Error, Sinks};

/// Covers the rounding of a radius on its way through a store.
const SLACK: f64 = 1.001;

/// Some of the gas of all the ranks.
pub(super) struct Nearby<R> {
    ids: Vec<u64>,
    /// In the order of [`arrays`].
    arrays: Vec<Vec<R>>,
    /// Where this rank's particles start, and their indices in its own gas.
    first: usize,
    own: Vec<usize>,
}

fn arrays<'a, R: Real>(gas: &'a GasView<'_, R>) -> Vec<&'a [R]> {
    let scalars = [
        gas.masses,
        gas.smoothing_lengths,
        gas.densities,
        gas.internal_energies,
        gas.temperatures,
        gas.sound_speeds,
        gas.velocity_divergences,
        gas.potentials,
    ];
    [&gas.particles.positions()[..], &gas.particles.velocities(), &scalars, &gas.fractions].concat()
}

impl<R: Real> Nearby<R> {
    fn gather(ranks: &Ranks, gas: &GasView<'_, R>, wanted: &[bool]) -> Result<Self, CoreError> {
        let ids = gas.particles.ids().ok_or(CoreError::Ranks("gas on several ranks needs ids"))?;
        let own = Vec::from_iter((0..wanted.len()).filter(|&k| wanted[k]));
        let sources = arrays(gas);
        let mut ids = Vec::from_iter(own.iter().map(|&k| ids[k]));
        let first = ranks.all_gather_in_place(&mut ids)?.start;
        let rows = own.iter().flat_map(|&k| sources.iter().map(move |values| values[k]));
        let rows = ranks.all_gather(&Vec::from_iter(rows))?.concat();
        let column = |k: usize| rows.iter().skip(k).step_by(sources.len()).copied().collect();
        Ok(Self { ids, arrays: (0..sources.len()).map(column).collect(), first, own })
    }

    pub(super) fn view(&self) -> Result<GasView<'_, R>, CoreError> {
        GasView::of_arrays(&self.ids, self.arrays.iter().map(Vec::as_slice))
    }
}

impl<'a, R: Real> GasView<'a, R> {
    /// The view of the three arrays of the positions and of the velocities, the eight of the scalars
    /// in the order of the fields, and then any of the fractions.
    #[doc(hidden)]
    pub fn of_arrays(
        ids: &'a [u64],
        mut arrays: impl Iterator<Item = &'a [R]>,
    ) -> Result<Self, CoreError> {
        let mut next = || arrays.next().unwrap_or_default();
        Ok(Self {
            particles: View::new([next(), next(), next()], [next(), next(), next()])?
                .with_ids(ids)?,
            masses: next(),
            smoothing_lengths: next(),
            densities: next(),
            internal_energies: next(),
            temperatures: next(),
            sound_speeds: next(),
            velocity_divergences: next(),
            potentials: next(),
            fractions: arrays.collect(),
        })
    }
}

impl Gear {
    /// [`run`](Self::run) on several ranks.
    pub(super) fn run_on_ranks<R: Real>(
        &mut self,
        gas: &GasView<'_, R>,
        (sinks, stars): (&mut Sinks<R>, &mut Particles<R>),
        epoch: Epoch,
        duration: f64,
    ) -> Result<Events, Error> {
        self.check_and_read(gas, sinks, &epoch)?;
        let tests = FormationTests { model: &self.model, gas, epoch: &epoch };
        let count = gas.masses.len();
        let failed: Vec<_> = (0..count).map(|index| tests.first_failure(index)).collect();
        let sphere = |index: usize| {
            let Vec3 { x, y, z } = gas.position(index);
            let support = tests.support(index);
            [x, y, z, support.max(self.furthest(support, &epoch))]
        };
        let candidates = Vec::from_iter((0..count).filter(|&k| failed[k].is_none()).map(sphere));
        let spheres = self.ranks.all_gather(&candidates)?.concat();
        let picks = self.model.picks_for_stars(gas, &epoch, |_| duration);
        let mut wanted: Vec<bool> = (0..count).map(picks).collect();
        self.mark_near(gas, &epoch, spheres, &mut wanted)?;

        let mut rejections = Rejections::default();
        let mut mass = [ExactSum::ZERO];
        for index in (0..count).filter(|&index| !wanted[index]) {
            failed[index].into_iter().for_each(|failed| rejections.count(failed));
            mass[0].add(gas.masses[index].to_f64());
        }
        self.ranks.sum_together(&mut mass, [&mut rejections.0])?;

        let nearby = Nearby::gather(&self.ranks, gas, &wanted)?;
        let step = self.begin(nearby.view()?, sinks, stars, epoch)?;
        [step.gear.remote_gas_mass] = mass;
        let events = step.run(duration);
        self.search.taken.retain_mut(|index| {
            let own = index.checked_sub(nearby.first).and_then(|k| nearby.own.get(k));
            own.map(|&own| *index = own).is_some()
        });
        let mut events = events?;
        events.rejections += rejections;
        Ok(events)
    }

    /// The gas of all the ranks that is within reach of a living sink.
    pub(super) fn near_sinks<R: Real>(
        &mut self,
        gas: &GasView<'_, R>,
        sinks: &Sinks<R>,
        epoch: &Epoch,
    ) -> Result<Nearby<R>, Error> {
        self.check_and_read(gas, sinks, epoch)?;
        let mut wanted = vec![false; gas.masses.len()];
        self.mark_near(gas, epoch, Vec::new(), &mut wanted)?;
        Ok(Nearby::gather(&self.ranks, gas, &wanted)?)
    }

    /// How far a sink of this radius may look in one step.
    fn furthest(&self, radius: f64, epoch: &Epoch) -> f64 {
        let largest = self.model.radius.largest() / epoch.scale_factor;
        match self.model.radius {
            AccretionRadius::Fixed(_) => largest,
            AccretionRadius::Kernel { .. } => largest.min(2.0 * radius),
        }
    }

    /// Marks the gas that a living sink may look at, or that is in one of `spheres`.
    fn mark_near<R: Real>(
        &mut self,
        gas: &GasView<'_, R>,
        epoch: &Epoch,
        mut spheres: Vec<[f64; 4]>,
        wanted: &mut [bool],
    ) -> Result<(), Error> {
        spheres.extend(self.sink_states.iter().filter(|sink| sink.alive).map(|sink| {
            let Vec3 { x, y, z } = sink.position;
            [x, y, z, self.furthest(sink.radius, epoch)]
        }));
        let mut near = Vec::new();
        for [x, y, z, radius] in spheres {
            self.search.prepare(gas, &self.model, epoch)?;
            self.search.near(gas, Vec3::new(x, y, z), SLACK * radius, &mut near);
            near.iter().for_each(|&(index, _)| wanted[index] = true);
        }
        Ok(())
    }
}
