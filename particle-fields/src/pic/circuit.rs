//! The voltages and currents of the electrodes.
//!
//! An electrode holds the charge q that its circuit has delivered, and what it has collected. With
//! a source U, a capacitor C and a resistor R in series, its voltage is U − q/C − R dq/dt. The
//! current is the backward difference of second order, so the circuit is stable at any step.
//!
//! Green's reciprocity gives an electrode's charge before the field is known: it is Σ Cₖₗ Vₗ, less
//! each charge in the vessel times the potential that one volt on the electrode makes there.

use particle_core::system::{Fault, Saved};

use super::dot::dot;
use super::layout::Layout;
use super::poisson::Poisson;
use super::slab::Slab;
use super::state::save_array;
use super::{Drive, Error};

/// All lists have a value for each surface, which for a dielectric is zero.
#[derive(Debug)]
pub(super) struct Circuit {
    drives: Vec<Option<Drive>>,
    loaded: Vec<Loaded>,
    /// The inverse of the matrix of the loaded electrodes' equations, by rows.
    inverse: Vec<Vec<f64>>,
    time_step: f64,
    pub(super) voltages: Vec<f64>,
    /// The charge of the particles that have arrived, less that of those which have left.
    pub(super) collected: Vec<f64>,
    /// q at the last solve of a step, and at the one before.
    pub(super) delivered: Vec<f64>,
    earlier: Vec<f64>,
    /// The voltages at the last solve of a step.
    settled_voltages: Vec<f64>,
    /// The mean of dq/dt since the solve before the last.
    pub(super) currents: Vec<f64>,
    /// ∫ Σ V dq over that time.
    pub(super) work: f64,
    /// 0 until a step has been taken, and then 1.
    has_stepped: f64,
}

/// An electrode whose voltage depends on its charge.
#[derive(Debug)]
struct Loaded {
    surface: usize,
    drive: Drive,
    /// The potential with one volt on it, none on the others, and no charge.
    unit_potential: Vec<f64>,
    /// The charge on each electrode then.
    capacitances: Vec<f64>,
}

impl Loaded {
    /// The factors of its voltage and of q in its equation.
    fn factors(&self, time_step: f64) -> (f64, f64) {
        match self.drive.floats {
            true => (0.0, self.capacitances[self.surface].recip()),
            false => (1.0, self.drive.elastance + 1.5 * self.drive.resistance / time_step),
        }
    }
}

impl Circuit {
    pub(super) fn new(
        layout: &Layout,
        slab: &Slab,
        poisson: &mut Poisson,
        time_step: f64,
    ) -> Result<Self, Error> {
        let drives: Vec<_> = layout.surfaces().map(|(id, _)| layout.drive(id).cloned()).collect();
        let zeros = vec![0.0; drives.len()];
        let no_charge = slab.zeros();
        let mut loaded = Vec::new();
        for (surface, drive) in drives.iter().enumerate() {
            let Some(drive) = drive.clone().filter(|drive| !drive.is_ideal()) else { continue };
            let mut voltages = zeros.clone();
            voltages[surface] = 1.0;
            let mut unit_potential = no_charge.clone();
            poisson.solve(&no_charge, &voltages, &mut unit_potential)?;
            let capacitances = poisson.electrode_charges(&no_charge, &voltages, &unit_potential)?;
            loaded.push(Loaded { surface, drive, unit_potential, capacitances });
        }
        let row = |own: &Loaded| {
            let (of_voltage, of_charge) = own.factors(time_step);
            let entry = |other: &Loaded| {
                let direct = if other.surface == own.surface { of_voltage } else { 0.0 };
                direct + of_charge * own.capacitances[other.surface]
            };
            loaded.iter().map(entry).collect()
        };
        Ok(Self {
            inverse: invert(loaded.iter().map(row).collect())?,
            drives,
            loaded,
            time_step,
            voltages: zeros.clone(),
            collected: zeros.clone(),
            delivered: zeros.clone(),
            earlier: zeros.clone(),
            settled_voltages: zeros.clone(),
            currents: zeros,
            work: 0.0,
            has_stepped: 0.0,
        })
    }

    /// Sets the voltages at a time, for these charges on the nodes. Returns q of each loaded electrode.
    pub(super) fn find_voltages(
        &mut self,
        time: f64,
        slab: &Slab,
        charge: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let induced = self.unit_potentials().map(|unit| slab.dot(unit, charge));
        let induced = induced.collect::<Result<Vec<f64>, _>>()?;
        Ok(self.find_voltages_with(time, &induced))
    }

    /// The potential of one volt on each loaded electrode.
    pub(super) fn unit_potentials(&self) -> impl Iterator<Item = &[f64]> {
        self.loaded.iter().map(|own| &own.unit_potential[..])
    }

    /// [`find_voltages`](Self::find_voltages), given the dot product of each of those with the charges.
    pub(super) fn find_voltages_with(&mut self, time: f64, induced: &[f64]) -> Vec<f64> {
        for (voltage, drive) in self.voltages.iter_mut().zip(&self.drives) {
            let ideal = drive.as_ref().filter(|drive| drive.is_ideal());
            *voltage = ideal.map_or(0.0, |drive| drive.source.at(time));
        }
        // Each one's q if all the loaded ones were at zero volts.
        let base = |(own, induced): (&Loaded, &f64)| {
            dot(&own.capacitances, &self.voltages) - induced - self.collected[own.surface]
        };
        let bases: Vec<f64> = self.loaded.iter().zip(induced).map(base).collect();
        let right_side = |(own, base): (&Loaded, &f64)| {
            let past = 2.0 * self.delivered[own.surface] - 0.5 * self.earlier[own.surface];
            let driving = own.drive.source.at(time) + own.drive.resistance * past / self.time_step;
            driving - own.factors(self.time_step).1 * base
        };
        let right_sides: Vec<f64> = self.loaded.iter().zip(&bases).map(right_side).collect();
        for (own, row) in self.loaded.iter().zip(&self.inverse) {
            self.voltages[own.surface] = dot(row, &right_sides);
        }
        let charge_of = |(own, base): (&Loaded, f64)| {
            let by =
                |other: &Loaded| own.capacitances[other.surface] * self.voltages[other.surface];
            if own.drive.floats { 0.0 } else { base + self.loaded.iter().map(by).sum::<f64>() }
        };
        self.loaded.iter().zip(bases).map(charge_of).collect()
    }

    /// Moves on by a step. The ideal electrodes have delivered what their `charges` lack, and the
    /// loaded ones what [`find_voltages`](Self::find_voltages) returned.
    pub(super) fn advance(&mut self, charges: &[f64], of_loaded: &[f64]) {
        std::mem::swap(&mut self.delivered, &mut self.earlier);
        for (surface, delivered) in self.delivered.iter_mut().enumerate() {
            *delivered = charges[surface] - self.collected[surface];
        }
        self.loaded.iter().zip(of_loaded).for_each(|(own, &q)| self.delivered[own.surface] = q);
        self.work = 0.0;
        for (surface, current) in self.currents.iter_mut().enumerate() {
            // What charges the electrodes before the first step is no current of the run.
            let passed = self.has_stepped * (self.delivered[surface] - self.earlier[surface]);
            *current = passed / self.time_step;
            self.work += 0.5 * (self.voltages[surface] + self.settled_voltages[surface]) * passed;
        }
        self.settled_voltages.copy_from_slice(&self.voltages);
        self.has_stepped = 1.0;
    }

    pub(super) fn has_stepped(&self) -> bool {
        self.has_stepped > 0.0
    }

    pub(super) fn state<R>(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        save_array(state, "voltages", &mut self.voltages)?;
        save_array(state, "settled_voltages", &mut self.settled_voltages)?;
        save_array(state, "collected", &mut self.collected)?;
        save_array(state, "delivered", &mut self.delivered)?;
        save_array(state, "delivered_earlier", &mut self.earlier)?;
        save_array(state, "currents", &mut self.currents)?;
        state.number("has_stepped", &mut self.has_stepped)
    }
}

/// Gauss-Jordan elimination. The matrix is diagonally dominant, so it needs no pivoting.
fn invert(mut rows: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>, Error> {
    for pivot in 0..rows.len() {
        let diagonal = std::mem::replace(&mut rows[pivot][pivot], 1.0);
        if !(diagonal.is_finite() && diagonal > 0.0) {
            return Err(Error::Unfixed);
        }
        rows[pivot].iter_mut().for_each(|entry| *entry /= diagonal);
        let scaled = rows[pivot].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(number, _)| *number != pivot) {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(&scaled).for_each(|(entry, other)| *entry -= factor * other);
        }
    }
    Ok(rows)
}
