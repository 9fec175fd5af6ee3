//! The sums over a window of steps, and the means that follow from them.

use particle_core::ranks::Domain;
use particle_core::system::{Fault, Saved, StoreId};

use super::histogram::Histogram;
use crate::pic::state::save_array;
use crate::pic::{Error, SurfaceId};

/// The bins of an impact's energy.
pub const ENERGY_BINS: usize = 512;
/// The bins of its angle.
pub const ANGLE_BINS: usize = 90;
/// The bins of the root of the energy in a region.
pub const SPEED_BINS: usize = 256;
/// The range with which the bins of energy start, in eV.
pub const LEAST_ENERGY_TOP: f64 = 1.0 / 1024.0;
/// The same for its root.
pub const LEAST_SPEED_TOP: f64 = 1.0 / 32.0;

/// The means over a window of steps. A mean of no steps is zero.
///
/// Lists by phase have a value for each of some equal parts of the period, from the time zero.
/// Lists by node have this rank's [nodes](crate::pic::Vessel::node_domain).
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub(super) time_step: f64,
    pub(super) steps: f64,
    pub(super) potential: Vec<f64>,
    /// The circuits' work, less the gain of the field's energy and the work on the particles.
    pub(super) energy_defect: f64,
    pub(super) species: Vec<SpeciesWindow>,
    /// Of each surface.
    pub(super) terminals: Vec<Terminal>,
}

/// The means of one species.
#[derive(Clone, Debug, PartialEq)]
pub struct SpeciesWindow {
    pub(super) store: StoreId,
    pub(super) steps: f64,
    pub(super) time_step: f64,
    pub(super) density: Vec<f64>,
    pub(super) work: f64,
    pub(super) power: Rate,
    pub(super) creation: Rate,
    /// At each surface.
    pub(super) impacts: Vec<Impacts>,
    /// Of the root of the energy in eV.
    pub(super) speeds: Histogram,
}

/// The mean of something per cubic metre and second.
#[derive(Clone, Debug, PartialEq)]
pub struct Rate {
    pub(super) on_nodes: Vec<f64>,
    /// For each phase, a value for each node of the axis.
    pub(super) profiles: Vec<f64>,
    /// The time that was sampled at each phase.
    pub(super) times: Vec<f64>,
}

/// The particles of one species that one surface absorbed.
#[derive(Clone, Debug, PartialEq)]
pub struct Impacts {
    pub(super) energies: Histogram,
    pub(super) angles: Histogram,
    /// The sum of the energies in eV.
    pub(super) energy: f64,
    pub(super) emitted: f64,
}

/// An electrode's voltage and the current from its circuit into it.
#[derive(Clone, Debug, PartialEq)]
pub struct Terminal {
    pub(super) voltages: Vec<f64>,
    pub(super) currents: Vec<f64>,
    pub(super) steps: Vec<f64>,
}

fn divided(sums: &[f64], by: f64) -> Vec<f64> {
    sums.iter().map(|&sum| ratio(sum, by)).collect()
}

fn ratio(sum: f64, by: f64) -> f64 {
    if by > 0.0 { sum / by } else { 0.0 }
}

impl Window {
    /// The time that it covers, in s.
    pub fn duration(&self) -> f64 {
        self.steps * self.time_step
    }

    /// The potential on each node, in V.
    pub fn potential(&self) -> Vec<f64> {
        divided(&self.potential, self.steps)
    }

    /// The energy in J that the circuits gave, and neither the field nor the particles got. It is
    /// the method's error, unless a uniform field or a source of charge has done work.
    pub fn energy_defect(&self) -> f64 {
        self.energy_defect
    }

    /// The means of a species.
    pub fn species(&self, store: StoreId) -> Result<&SpeciesWindow, Error> {
        let found = self.species.iter().find(|species| species.store == store);
        found.ok_or(Error::Setup("the store is no species of the vessel"))
    }

    /// The means of an electrode.
    pub fn terminal(&self, electrode: SurfaceId) -> Result<&Terminal, Error> {
        self.terminals.get(electrode.index()).ok_or(Error::Setup("the surface is another vessel's"))
    }

    pub(super) fn state<R>(
        &mut self,
        name: &str,
        nodes: &Domain,
        state: &mut dyn Saved<R>,
    ) -> Result<(), Fault> {
        state.number(&format!("{name}.steps"), &mut self.steps)?;
        state.number(&format!("{name}.energy_defect"), &mut self.energy_defect)?;
        state.wide_cells(&format!("{name}.potential"), nodes, &mut self.potential)?;
        for (number, species) in self.species.iter_mut().enumerate() {
            species.steps = self.steps;
            species.state(&format!("{name}.species.{number}"), nodes, state)?;
        }
        for (number, terminal) in self.terminals.iter_mut().enumerate() {
            save_array(state, &format!("{name}.voltages.{number}"), &mut terminal.voltages)?;
            save_array(state, &format!("{name}.currents.{number}"), &mut terminal.currents)?;
            save_array(state, &format!("{name}.steps.{number}"), &mut terminal.steps)?;
        }
        Ok(())
    }
}

impl SpeciesWindow {
    pub(super) fn new(store: StoreId, time_step: f64, rate: &Rate, surfaces: usize) -> Self {
        let impacts = Impacts {
            energies: Histogram::new(ENERGY_BINS, LEAST_ENERGY_TOP),
            angles: Histogram::new(ANGLE_BINS, 90.0),
            energy: 0.0,
            emitted: 0.0,
        };
        Self {
            store,
            steps: 0.0,
            time_step,
            density: rate.on_nodes.clone(),
            work: 0.0,
            power: rate.clone(),
            creation: rate.clone(),
            impacts: vec![impacts; surfaces],
            speeds: Histogram::new(SPEED_BINS, LEAST_SPEED_TOP),
        }
    }

    /// The number density on each node, in m⁻³.
    pub fn density(&self) -> Vec<f64> {
        divided(&self.density, self.steps)
    }

    /// What it takes from the field in the whole vessel, in W.
    pub fn power(&self) -> f64 {
        ratio(self.work, self.steps * self.time_step)
    }

    /// Where and when it does so, in W/m³.
    pub fn power_density(&self) -> &Rate {
        &self.power
    }

    /// Where and when the collisions of other species make it, in m⁻³ s⁻¹. For a positive ion that
    /// is the rate of ionisation.
    pub fn creation(&self) -> &Rate {
        &self.creation
    }

    /// Its impacts on a surface.
    pub fn impacts(&self, surface: SurfaceId) -> Result<&Impacts, Error> {
        self.impacts.get(surface.index()).ok_or(Error::Setup("the surface is another vessel's"))
    }

    /// Energies in eV, and the probability function there in eV^-3/2, in the region that was asked
    /// for. Times the root of the energy, its integral is 1. Empty if no particle was there.
    pub fn energy_probability(&self) -> Vec<(f64, f64)> {
        let width = self.speeds.width();
        let of_bin = |(root, density): (f64, f64)| {
            // With u² the energy, f √E dE is 2 f u² du.
            let mean_square = root * root + width * width / 12.0;
            (mean_square, 0.5 * density / mean_square)
        };
        self.speeds.density().into_iter().map(of_bin).collect()
    }

    /// The mean energy in that region, in eV.
    pub fn mean_energy_ev(&self) -> Option<f64> {
        let bins = self.energy_probability();
        let sum: f64 = bins.iter().zip(&self.speeds.bins).map(|((energy, _), n)| energy * n).sum();
        (!bins.is_empty()).then(|| sum / self.speeds.total())
    }

    fn state<R>(
        &mut self,
        name: &str,
        nodes: &Domain,
        state: &mut dyn Saved<R>,
    ) -> Result<(), Fault> {
        state.number(&format!("{name}.work"), &mut self.work)?;
        state.wide_cells(&format!("{name}.density"), nodes, &mut self.density)?;
        self.power.state(&format!("{name}.power"), nodes, state)?;
        self.creation.state(&format!("{name}.creation"), nodes, state)?;
        self.speeds.state(&format!("{name}.speeds"), state)?;
        for (surface, impacts) in self.impacts.iter_mut().enumerate() {
            impacts.energies.state(&format!("{name}.energies.{surface}"), state)?;
            impacts.angles.state(&format!("{name}.angles.{surface}"), state)?;
            state.number(&format!("{name}.energy.{surface}"), &mut impacts.energy)?;
            state.number(&format!("{name}.emitted.{surface}"), &mut impacts.emitted)?;
        }
        Ok(())
    }
}

impl Rate {
    /// The mean over time on each node.
    pub fn on_nodes(&self) -> Vec<f64> {
        divided(&self.on_nodes, self.times.iter().sum())
    }

    /// For each phase, the mean across the axis that was asked for, on each of its nodes.
    pub fn by_phase(&self) -> Vec<Vec<f64>> {
        let profiles = self.profiles.chunks(self.profiles.len() / self.times.len());
        profiles.zip(&self.times).map(|(profile, &time)| divided(profile, time)).collect()
    }

    fn state<R>(
        &mut self,
        name: &str,
        nodes: &Domain,
        state: &mut dyn Saved<R>,
    ) -> Result<(), Fault> {
        state.wide_cells(name, nodes, &mut self.on_nodes)?;
        save_array(state, &format!("{name}.profiles"), &mut self.profiles)?;
        save_array(state, &format!("{name}.times"), &mut self.times)
    }
}

impl Impacts {
    /// The number of real particles that were absorbed.
    pub fn count(&self) -> f64 {
        self.angles.total()
    }

    /// The number that the surface gave off, as secondaries or by itself.
    pub fn emitted(&self) -> f64 {
        self.emitted
    }

    /// The absorbed ones' mean energy in eV, if there were any.
    pub fn mean_energy_ev(&self) -> Option<f64> {
        (self.count() > 0.0).then(|| self.energy / self.count())
    }

    /// Energies in eV, and the part of the particles per eV there. Empty if there were none.
    pub fn energies(&self) -> Vec<(f64, f64)> {
        self.energies.density()
    }

    /// Angles from the normal in degrees, and the part of the particles per degree there.
    pub fn angles(&self) -> Vec<(f64, f64)> {
        self.angles.density()
    }
}

impl Terminal {
    /// The mean voltage, which behind a capacitor is the self-bias.
    pub fn mean_voltage(&self) -> f64 {
        ratio(self.voltages.iter().sum(), self.steps.iter().sum())
    }

    /// The mean current, in A.
    pub fn mean_current(&self) -> f64 {
        ratio(self.currents.iter().sum(), self.steps.iter().sum())
    }

    /// For each phase that the window has seen: its middle as a part of the period, the voltage
    /// and the current.
    pub fn by_phase(&self) -> Vec<[f64; 3]> {
        let phases = (0..self.steps.len()).filter(|&phase| self.steps[phase] > 0.0);
        let means = |phase: usize| {
            let middle = (phase as f64 + 0.5) / self.steps.len() as f64;
            let steps = self.steps[phase];
            [middle, self.voltages[phase] / steps, self.currents[phase] / steps]
        };
        phases.map(means).collect()
    }
}
