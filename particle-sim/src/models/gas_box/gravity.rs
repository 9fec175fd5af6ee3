//! The gravity of a box with dust or with rotation, and the clumps and sinks that dust makes.

use std::f64::consts::PI;

use particle_core::Real;
use particle_core::system::{FieldId, System};
use particle_fields::gas::{Gas, GasAccretion, GravityKick, MeshGravity};
use particle_integrators::dust::Dust;
use particle_run::Model;
use particle_run::case::{Blame, NotNegative, Outcome, Watch};
use particle_sinks::Sinks;
use particle_sinks::dust::{Clump, ClumpFinder, DustSinkStep};
use particle_sinks::grid::Rules;
use serde::Deserialize;

use super::GasBox;
use super::gas::GasSetup;
use super::sinks::LEAST_JEANS_CELLS;

/// The solver and its tables in an isolated box, which needs the most. The ranks share them.
pub(super) const BYTES_PER_CELL: f64 = 120.0;

/// The density at which a clump's gravity matches the tide of a Keplerian sheet.
pub(crate) fn roche_density(omega: f64, constant: f64) -> f64 {
    9.0 * omega * omega / (4.0 * PI * constant)
}

/// The table `[clumps]`.
#[derive(Deserialize)]
pub(crate) struct ClumpKeys {
    density: NotNegative,
    pub(crate) to_sinks: bool,
}

impl ClumpKeys {
    /// The least density of a clump. It is zero if none is given and the box does not rotate.
    pub(crate) fn threshold(&self, omega: f64, constant: f64) -> f64 {
        if self.density.0 > 0.0 { self.density.0 } else { roche_density(omega, constant) }
    }
}

/// What it takes to add self-gravity to a gas that may have dust or rotation.
#[derive(Clone, Copy)]
pub(crate) struct GravitySetup {
    /// G.
    pub(crate) constant: f64,
    pub(crate) of_gas: bool,
    pub(crate) start: f64,
    pub(crate) clumps: Option<ClumpSetup>,
    /// With these, sinks also form from the gas and take it.
    pub(crate) gas_rules: Option<Rules>,
    /// Of the sinks' accretion of grains, in cells.
    pub(crate) accretion_radius: f64,
    pub(crate) merging_radius: f64,
}

/// What becomes of clumps of dust.
#[derive(Clone, Copy)]
pub(crate) struct ClumpSetup {
    pub(crate) threshold: f64,
    /// Otherwise they are only listed.
    pub(crate) become_sinks: bool,
}

/// The operators that gravity puts before and after the step of gas and dust.
pub(super) struct GravityOperators<R: Real> {
    kicks: [GravityKick<R>; 2],
    sinks: Option<DustSinkStep<R>>,
    accretion: Option<GasAccretion<R>>,
}

impl GravitySetup {
    /// Whether sinks can form, from either dust or gas.
    pub(crate) fn has_sinks(&self) -> bool {
        self.clumps.is_some_and(|clumps| clumps.become_sinks) || self.gas_rules.is_some()
    }

    fn finder<R: Real>(&self, gas_setup: &GasSetup, threshold: f64) -> Outcome<ClumpFinder> {
        let frame = Dust::<R>::new(&gas_setup.grid, [])?
            .bounded_by(gas_setup.faces_in_sheet()?)?
            .with_sheet(gas_setup.sheet)?;
        ClumpFinder::new(&frame, self.constant, threshold).key("grid.cells")
    }

    /// Adds any sinks to a system whose stores are all of grains.
    pub(super) fn operators<R: Real>(
        &self,
        gas_setup: &GasSetup,
        system: &mut System<R>,
        gas: FieldId<Gas<R>>,
    ) -> Outcome<GravityOperators<R>> {
        let sinks = self.has_sinks().then(|| self.sinks(gas_setup, system)).transpose()?;
        let gravity = MeshGravity::new(self.constant).starting_at(self.start);
        let gravity = if self.of_gas { gravity } else { gravity.without_gas() };
        let stores = Vec::from_iter(system.store_ids());
        let kicks = gravity.kicks(system, gas, &stores).key("grid.faces")?;
        let accretion = |(sinks, rules)| {
            GasAccretion::new(system, &kicks[0], sinks, rules)
                .map_err(|error| format!("{error}; or set gravity.gas_sinks = false"))
                .key("sink.radius")
        };
        let accretion = sinks.as_ref().zip(self.gas_rules).map(accretion).transpose()?;
        Ok(GravityOperators { kicks, sinks, accretion })
    }

    fn sinks<R: Real>(
        &self,
        gas_setup: &GasSetup,
        system: &mut System<R>,
    ) -> Outcome<DustSinkStep<R>> {
        let clumps = self.clumps.filter(|clumps| clumps.become_sinks);
        let finder = self.finder::<R>(gas_setup, clumps.map_or(f64::MAX, |own| own.threshold))?;
        let grains = Vec::from_iter(system.store_ids());
        Ok(DustSinkStep::new(system, gas_setup.with_scalars(Sinks::new())?, &grains, finder)
            .starting_at(if clumps.is_some() { self.start } else { f64::INFINITY })
            .with_accretion_radius(self.accretion_radius)
            .key("sink.radius")?
            .with_merging_radius(self.merging_radius)?)
    }
}

impl<R: Real> GravityOperators<R> {
    /// Adds them to `model`, around what `add_steps` adds.
    pub(super) fn around(
        self,
        model: Model<R>,
        add_steps: impl FnOnce(Model<R>) -> Model<R>,
    ) -> Model<R> {
        let [opening, closing] = self.kicks;
        let model = self.accretion.into_iter().fold(model.with(opening), Model::with);
        self.sinks.into_iter().fold(add_steps(model), Model::with).with(closing)
    }
}

/// The finder of a box whose clumps do not become sinks.
pub(super) fn listing_finder<R: Real>(gas_setup: &GasSetup) -> Outcome<Option<ClumpFinder>> {
    let Some(gravity) = gas_setup.gravity else { return Ok(None) };
    let listed = gravity.clumps.filter(|clumps| !clumps.become_sinks);
    listed.map(|clumps| gravity.finder::<R>(gas_setup, clumps.threshold)).transpose()
}

impl<R: Real> GasBox<R> {
    /// The bound clumps of dust, in a box where they do not become sinks.
    pub(super) fn clumps(&self) -> Outcome<Option<Vec<Clump>>> {
        let Some(finder) = &self.clump_finder else { return Ok(None) };
        let grains = Vec::from_iter(self.grains());
        Ok(Some(finder.find(self.ranks(), &grains, self.gas().time())?))
    }
}

/// Warns of a gas that collapses below the grid.
pub(super) fn watch<R: Real>(gas_box: &GasBox<R>, watch: &mut Watch<'_>) -> Outcome {
    let is_on = |gravity: &GravitySetup| gravity.of_gas && watch.now().time >= gravity.start;
    let Some(gravity) = gas_box.gravity.filter(is_on) else { return Ok(()) };
    let cells = gas_box.jeans_cells(gravity.constant)?;
    if gravity.gas_rules.is_some() {
        super::sinks::watch_jeans_length(cells, watch);
    } else if cells < LEAST_JEANS_CELLS {
        watch.warn(
            "Jeans length",
            format!(
                "the Jeans length has fallen to {cells:.1} cells, so the grid sets how the gas \
                 fragments, and no sink takes it; raise grid.cells"
            ),
        );
    }
    Ok(())
}
