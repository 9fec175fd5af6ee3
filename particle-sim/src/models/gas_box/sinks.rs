//! The gravity and the sinks of a box. The functions here do nothing in a box that has none.

use particle_core::ranks::Ranks;
use particle_core::system::System;
use particle_core::{Grid, MASS_COLUMN, Particles, Periodic, Real};
use particle_fields::gas::SinkStep;
use particle_fields::poisson::SelfGravity;
use particle_integrators::gravity::Softening;
use particle_run::History;
use particle_run::case::{
    Blame, Clock, NotNegative, Outcome, PerAxis, Positive, Setup, Values, Watch, invalid,
};
use particle_run::report::{Report, number};
use particle_sinks::dust::DustSinkStep;
use particle_sinks::grid::{Accretion, Check, GridSinks, Rules, jeans_length};
use particle_sinks::{Merging, Sinks};
use serde::Deserialize;

use super::GasBox;
use super::accretion::{Accreted, Record};
use super::gas::GasSetup;
use super::gravity::BYTES_PER_CELL;
use crate::models::sums::{total, widened};

/// Half of the four cells to a Jeans length that Truelove and others (1997) ask for.
pub(super) const LEAST_JEANS_CELLS: f64 = 2.0;
const SINKS_LISTED: usize = 20;

/// The cells along each axis, as `grid.cells` gives them for a box with sinks.
pub(crate) fn cells(given: &PerAxis<usize>) -> Outcome<[usize; 3]> {
    let cells = given.get::<3>().key("grid.cells")?;
    if cells.iter().any(|&count| count < 8) {
        return Err(invalid("grid.cells", "must be at least 8 along each axis"));
    }
    Ok(cells)
}

/// The table `[sink]`, where sinks form during the run.
#[derive(Deserialize)]
pub(crate) struct SinkKeys {
    pub(crate) radius: Positive,
    softening: Positive,
    pub(crate) jeans_number: Positive,
    checks: Vec<Check>,
    pub(crate) merge_radius: NotNegative,
    merge_only_if_bound: bool,
    accretion: Option<Accretion>,
}

impl SinkKeys {
    pub(crate) fn rules(&self) -> Rules {
        Rules::default()
            .with_accretion(self.accretion.unwrap_or_default())
            .with_radius(self.radius.0)
            .with_softening(Softening::Spline(self.softening.0))
            .with_jeans_number(self.jeans_number.0)
            .with_checks(&self.checks)
    }

    fn merging<R: Real>(&self, gas: &GasSetup, model: &GridSinks<R>) -> Outcome<Merging> {
        let radius = self.merge_radius.0 * cell_width(&gas.grid);
        let axes = gas.faces.periodic();
        let periodic = axes.contains(&true).then(|| Periodic::new(&gas.grid, axes));
        let merging = Merging::within(radius).key("sink.merge_radius")?.with_periodic(periodic);
        Ok(if self.merge_only_if_bound { merging.only_if_bound(model.gravity()) } else { merging })
    }
}

/// What it takes to add sinks to a gas.
pub(crate) struct SinkSetup<'a, R> {
    /// G.
    pub(crate) constant: f64,
    pub(crate) rules: Rules,
    /// Those that are there from the start.
    pub(crate) sinks: Sinks<R>,
    /// With these the gas feels its own gravity, and sinks form and merge.
    pub(crate) collapse: Option<&'a SinkKeys>,
    /// When that begins.
    pub(crate) start: f64,
}

impl<'a, R: Real> SinkSetup<'a, R> {
    /// For a gas that collapses under its own gravity, and has no sink yet.
    pub(crate) fn collapsing(constant: f64, keys: &'a SinkKeys) -> Self {
        Self {
            constant,
            rules: keys.rules(),
            sinks: Sinks::new(),
            collapse: Some(keys),
            start: 0.0,
        }
    }
}

/// What a box keeps of its sinks, beside their operator.
pub(super) struct SinkRecord {
    pub(super) accretion: Record,
    self_gravity_from: Option<f64>,
}

impl<R: Real> GasBox<R> {
    /// A gas with sinks.
    pub(crate) fn with_sinks(
        setup: &mut Setup<'_>,
        gas_setup: &GasSetup,
        SinkSetup { constant, rules, sinks, collapse, start }: SinkSetup<'_, R>,
    ) -> Outcome<Self> {
        let grid = &gas_setup.grid;
        let domain = gas_setup.blocks(setup, false);
        let of_gravity = collapse.map_or(0.0, |_| BYTES_PER_CELL / domain.ranks().size() as f64);
        gas_setup.reserve(setup, GasSetup::bytes_per_cell::<R>(&domain) + of_gravity)?;

        let mut system = System::new(domain.ranks());
        let gas = system.add_field(gas_setup.gas(&domain)?);
        let rules = rules.with_periodic(gas_setup.faces.periodic());
        let sink_model = GridSinks::new(grid, constant, rules).key("sink.radius")?;
        let merging = collapse.map(|keys| keys.merging(gas_setup, &sink_model)).transpose()?;
        let mut step = SinkStep::new(&mut system, gas, gas_setup.with_scalars(sinks)?, sink_model)?;
        if let Some(merging) = merging {
            let gravity =
                SelfGravity::on_blocks(&domain, constant, gas_setup.faces).key("grid.faces")?;
            step = step.with_self_gravity(&system, gravity, merging)?.with_self_gravity_from(start);
        }
        let model = gas_setup.model(setup, system, gas, |model| model.with_hybrid(step))?;
        let self_gravity_from = collapse.map(|_| start);
        let sinks = Some(SinkRecord { accretion: Record::default(), self_gravity_from });
        Ok(Self { sinks, ..Self::of_model(model, gas, gas_setup)? })
    }

    /// Whether the box was made [with sinks](Self::with_sinks).
    pub(crate) fn has_gas_sinks(&self) -> bool {
        self.sinks.is_some()
    }

    /// The store of the sinks of either kind, in a box that can have any.
    pub(super) fn sink_store(&self) -> Option<&Particles<R>> {
        self.model.system().host_stores().get(self.dust.len())
    }

    /// The Jeans length of the densest gas, in cells.
    pub(super) fn jeans_cells(&self, constant: f64) -> Outcome<f64> {
        let length = jeans_length(self.gas().sound_speed(), self.peak_density()?, constant)?;
        Ok(length / cell_width(self.grid()))
    }

    /// A copy of the sinks.
    pub(crate) fn sinks(&self) -> Outcome<Sinks<R>> {
        let system = self.model.system();
        match self.model.operator::<DustSinkStep<R>>() {
            Some(step) => step.sinks(system),
            None => self.sink_step().map_or(Ok(Sinks::new()), |step| step.sinks(system)),
        }
    }

    /// The mass of all the sinks.
    pub(crate) fn sink_mass(&self) -> Outcome<f64> {
        let Some(store) = self.sink_store() else { return Ok(0.0) };
        total(&Ranks::default(), widened(store.values::<R>(MASS_COLUMN)?))
    }

    /// What the sinks have taken, from the start of the run to the last row of `history`.
    pub(crate) fn accreted(&self, history: &History) -> Accreted {
        let none = Record::default();
        self.sinks.as_ref().map_or(&none, |sinks| &sinks.accretion).completed_by(history)
    }

    pub(super) fn sink_step(&self) -> Option<&SinkStep<R>> {
        self.model.operator()
    }
}

fn cell_width(grid: &Grid) -> f64 {
    let spacing = grid.spacing();
    spacing.x.max(spacing.y).max(spacing.z)
}

pub(super) fn imported<R: Real>(gas_box: &GasBox<R>, setup: &mut Setup<'_>) {
    let corner = |at: [f64; 3]| at.map(number).join(", ");
    setup.warn(format_args!(
        "particles.file gives only the sinks; the gas starts as the keys make it, in a box from \
         ({}) to ({})",
        corner(gas_box.grid().lower().into()),
        corner(gas_box.grid().upper().into()),
    ));
}

pub(super) fn note_accretion<R: Real>(gas_box: &mut GasBox<R>, now: Clock) -> Outcome {
    let Some(accreted) = gas_box.sink_step().map(SinkStep::accreted) else { return Ok(()) };
    let sink_mass = gas_box.sink_mass()?;
    if let Some(sinks) = &mut gas_box.sinks {
        sinks.accretion.note(now.time, accreted, sink_mass);
    }
    Ok(())
}

pub(super) fn diagnostics<R: Real>(gas_box: &GasBox<R>, out: &mut Values) -> Outcome {
    let Some(step) = gas_box.sink_step() else { return metrics(gas_box, out) };
    out.set("gas_mass", gas_box.gas_mass()?)
        .set("sink_mass", gas_box.sink_mass()?)
        .set("accreted_mass", step.accreted())
        .set("sinks", gas_box.sink_store().map_or(0, Particles::len) as f64)
        .set("peak_density", gas_box.peak_density()?);
    Ok(())
}

pub(super) fn metrics<R: Real>(gas_box: &GasBox<R>, out: &mut Values) -> Outcome {
    if let Some(store) = gas_box.sink_store() {
        out.set("sinks", store.len() as f64).set("sink_mass", gas_box.sink_mass()?);
    }
    Ok(())
}

pub(super) fn watch<R: Real>(gas_box: &GasBox<R>, watch: &mut Watch<'_>) -> Outcome {
    let Some((record, step)) = gas_box.sinks.as_ref().zip(gas_box.sink_step()) else {
        return Ok(());
    };
    let grid = gas_box.grid();
    if record.self_gravity_from.is_some_and(|start| watch.now().time >= start) {
        watch_jeans_length(gas_box.jeans_cells(step.model().gravity().constant())?, watch);
    }
    let sinks = gas_box.sinks()?;
    let is_outside = |&index: &usize| {
        let at = sinks.body(index).position;
        (0..3).any(|axis| !(grid.lower()[axis]..=grid.upper()[axis]).contains(&at[axis]))
    };
    if let Some(id) = (0..sinks.len()).filter(is_outside).map(|k| sinks.id(k)).min() {
        watch.warn(
            "sink outside",
            format!("sink {id} is outside the box, where it pulls the gas but cannot accrete"),
        );
    }
    Ok(())
}

/// Warns of gas that is so dense, with no sink to take it, that the grid makes it fragment.
pub(super) fn watch_jeans_length(cells: f64, watch: &mut Watch<'_>) {
    // A singular sphere starts unresolved, and its sink forms in the first steps.
    if cells < LEAST_JEANS_CELLS && watch.now().step > 16 {
        watch.warn(
            "Jeans length",
            format!(
                "the Jeans length has fallen to {cells:.1} cells, so the grid sets how the gas \
                 fragments; set sink.jeans_number = 0.125 and sink.checks = [], or raise grid.cells"
            ),
        );
    }
}

/// Adds a table of the heaviest sinks.
pub(super) fn list<R: Real>(gas_box: &GasBox<R>, report: &mut Report) -> Outcome {
    let sinks = gas_box.sinks()?;
    let mut heaviest: Vec<usize> = (0..sinks.len()).collect();
    heaviest.sort_by(|&a, &b| sinks.body(b).mass.total_cmp(&sinks.body(a).mass));
    let rows = heaviest.into_iter().take(SINKS_LISTED).map(|index| {
        let sink = sinks.body(index);
        let at = sink.position;
        let values = [sink.mass, at.x, at.y, at.z, sink.velocity.norm(), sink.spin.norm()];
        [sinks.id(index).to_string()].into_iter().chain(values.map(number))
    });
    if !sinks.is_empty() {
        let header = ["id", "mass", "x", "y", "z", "speed", "spin"];
        report.heading("The heaviest sinks").table(&header, rows);
    }
    Ok(())
}
