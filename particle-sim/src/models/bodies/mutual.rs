//! Bodies under their own gravity.
//!
//! With a tree each rank holds a share of the bodies. For the sum over pairs it holds them all.

use particle_core::ranks::Ranks;
use particle_core::system::{StoreId, System};
use particle_core::{Census, ColumnSpec, Dimensions, MASS_COLUMN, Particles, Real, Species};
use particle_fields::sph::{BlockSteps, Physics};
use particle_integrators::gravity::{ClosePairs, NBody, NBodyPush, Scheme, Solver};
use particle_run::case::{
    Blame, Case, Clock, Imported, NotNegative, Outcome, Positive, Setup, State, Values, Watch,
    invalid,
};
use particle_run::report::{Report, number};
use particle_run::{Backend, History, Model};
use serde::Deserialize;

use super::kepler::{self, ENERGY_LIMIT};
use super::keys::{RunKeys, Shape, constant_for_file};
use super::{header, scales, seen_from_above};
use crate::models::accuracy::{percent, rounded_down, watch_moves, watch_tree};
use crate::models::sample::sample;

/// The table `[gravity]`.
#[derive(Deserialize)]
pub(crate) struct GravityKeys {
    pub(crate) constant: Positive,
    pub(crate) softening: Shape,
    pub(crate) softening_length: NotNegative,
    solver: Method,
    opening_angle: f64,
    close_pairs: NotNegative,
    block_steps: bool,
    step_factor: f64,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Method {
    Direct,
    Tree,
}

/// The two keys of the law of gravity that a file of bodies may decide.
#[derive(Clone, Copy, PartialEq, serde::Serialize, Deserialize)]
struct Law {
    constant: f64,
    softening_length: f64,
}

impl GravityKeys {
    fn law(&self) -> Law {
        Law { constant: self.constant.0, softening_length: self.softening_length.0 }
    }

    fn solver<R: Real>(&self, law: Law, ranks: &Ranks) -> Outcome<Solver<R>> {
        let law = self.softening.law(law.constant, law.softening_length)?;
        let solver = match self.solver {
            Method::Direct => Solver::direct(law),
            Method::Tree => Solver::tree(law, self.opening_angle).key("gravity.opening_angle")?,
        };
        Ok(if self.spreads_bodies() { solver.spread_over(ranks) } else { solver.with_ranks(ranks) })
    }

    /// The sum over all pairs and the search for close ones need every body on every rank.
    fn spreads_bodies(&self) -> bool {
        self.block_steps || matches!(self.solver, Method::Tree) && self.close_pairs.0 == 0.0
    }

    /// The ranks that the bodies are spread over.
    pub(crate) fn holders(&self, setup: &Setup<'_>) -> Ranks {
        if self.spreads_bodies() { setup.ranks().clone() } else { Ranks::default() }
    }

    /// For block steps. A tree that opens every node is the direct sum.
    fn physics(&self, law: Law) -> Outcome<Physics> {
        let angle = if matches!(self.solver, Method::Tree) { self.opening_angle } else { 0.0 };
        let law = self.softening.law(law.constant, law.softening_length)?;
        let physics = Physics::default().with_gravity(law, angle).key("gravity.opening_angle")?;
        physics.with_courant(self.step_factor).key("gravity.step_factor")
    }

    fn stepper<R: Real>(&self, solver: &Solver<R>, scheme: Scheme) -> Outcome<NBody<R>> {
        let nbody = NBody::new(solver.clone(), scheme);
        Ok(match self.close_pairs.0 {
            0.0 => nbody,
            radius => nbody.with_close_pairs(ClosePairs::within(radius)?),
        })
    }
}

/// An empty store for `count` bodies, or for those of the user's file. Bodies that a file gives no
/// mass share a mass of 1, however many they are.
pub(crate) fn store<R: Real>(
    setup: &mut Setup<'_>,
    holders: &Ranks,
    key: &str,
    count: usize,
) -> Outcome<Particles<R>> {
    let in_file = setup.file().map(|file| file.contents().iter().map(|each| each.count()).sum());
    let count: usize = in_file.unwrap_or(count);
    setup.reserve(key, holders.share(count).len() as f64 * (8 + 56 * size_of::<R>()) as f64)?;
    let mut bodies = Particles::new(Species::new("bodies", 1.0 / count.max(1) as f64)?);
    bodies.add_column(ColumnSpec::new::<R>(MASS_COLUMN).with_dimensions(Dimensions::MASS))?;
    Ok(bodies)
}

/// The case in which bodies pull each other. Each of their [holders](GravityKeys::holders) gives its own.
pub(crate) fn case<R: Real>(
    setup: &mut Setup<'_>,
    run: &RunKeys,
    keys: GravityKeys,
    bodies: Particles<R>,
) -> Outcome<Box<dyn Case<R>>> {
    let law = keys.law();
    let solver = keys.solver(law, setup.ranks())?;
    let nbody = keys.stepper(&solver, run.scheme)?;
    if !setup.ranks().is_serial() && !keys.spreads_bodies() {
        setup.warn("the ranks share the work of gravity, but each holds all of the bodies");
    }
    let mut system = System::new(setup.ranks());
    let store = if keys.spreads_bodies() { system.add(bodies) } else { system.add_whole(bodies) };
    let time_step = run.time_step.0;
    let model = if keys.block_steps {
        if run.scheme != Scheme::Leapfrog || keys.close_pairs.0 > 0.0 {
            return Err(invalid(
                "gravity.block_steps",
                "needs run.scheme = \"leapfrog\" and gravity.close_pairs = 0",
            ));
        }
        let steps = BlockSteps::new(&mut system, None, &[store], keys.physics(law)?)?;
        Model::new(setup, system, time_step)?.with(steps)
    } else {
        if setup.is_changed("gravity.step_factor") {
            setup.warn("gravity.step_factor has no effect without gravity.block_steps");
        }
        Model::new(setup, system, time_step)?.with_portable(NBodyPush { store, nbody })
    };
    let model = model.with_header(header(setup));
    let scheme = run.scheme;
    Ok(Box::new(Mutual { model, store, keys, law, scheme, solver, time_step, initial_energy: 0.0 }))
}

struct Mutual<R> {
    model: Model<R>,
    store: StoreId,
    keys: GravityKeys,
    law: Law,
    scheme: Scheme,
    /// The solver before it has taken any memory, for the diagnostics.
    solver: Solver<R>,
    time_step: f64,
    initial_energy: f64,
}

impl<R: Real> Mutual<R> {
    fn bodies(&self) -> &Particles<R> {
        &self.model.system().host_stores()[self.store.index()]
    }

    /// The ranks that they are spread over.
    fn holders(&self) -> &Ranks {
        self.model.system().ranks_of(self.store)
    }

    fn census(&self) -> Outcome<Census> {
        Ok(self.holders().census(self.bodies())?)
    }

    fn sub_steps(&self) -> Outcome<u64> {
        Ok(self.model.system().books()?.events(self.store, "sub_steps"))
    }

    /// The diagnostics of these [`energies`](Self::energies).
    fn describe(&self, [kinetic, potential]: [f64; 2], out: &mut Values) {
        out.set("kinetic_energy", kinetic).set("potential_energy", potential);
        let change = (kinetic + potential - self.initial_energy).abs();
        out.set("energy_error", change / self.energy_unit());
    }

    /// What `energy_error` is measured against.
    fn energy_unit(&self) -> f64 {
        if self.initial_energy == 0.0 { 1.0 } else { self.initial_energy.abs() }
    }

    fn set_law(&mut self, law: Law) -> Outcome {
        self.law = law;
        self.solver = self.keys.solver(law, self.model.system().ranks())?;
        if let Some((steps, _)) = self.model.operator_mut::<BlockSteps<R>>() {
            steps.set_physics(self.keys.physics(law)?);
        } else if let Some((push, _)) = self.model.operator_mut::<NBodyPush<R>>() {
            push.nbody = self.keys.stepper(&self.solver, self.scheme)?;
        }
        Ok(())
    }

    /// The momentum that the tree added, over the bodies' magnitudes; none while all are at rest.
    fn tree_momentum_error(&self) -> Outcome<Option<f64>> {
        let Ok(books) = self.model.system().books() else { return Ok(None) };
        let ledger = books.ledger();
        let sizes = [*ledger.initial(), self.census()?].map(|c| c.magnitudes.momentum);
        let scale = sizes[0].norm().max(sizes[1].norm());
        let account = if self.keys.block_steps { "block steps" } else { "tree" };
        Ok((scale > 0.0).then(|| ledger.balance(account).momentum.norm() / scale))
    }

    /// Warns of the latest row's energy, or at the end, of the worst row's.
    fn watch_energy(&self, watch: &mut Watch<'_>) -> Outcome {
        let history = watch.history();
        let latest = |name| history.latest(name).unwrap_or(0.0);
        let error = match watch.is_end() {
            true => history.column("energy_error").into_iter().fold(0.0, f64::max),
            false => latest("energy_error"),
        };
        // A system that is barely bound has almost no energy, but two large terms.
        let terms = latest("kinetic_energy") - latest("potential_energy");
        let error = error * self.energy_unit() / self.initial_energy.abs().max(0.05 * terms);
        if error > ENERGY_LIMIT {
            let mut cure = format!("run.time_step = {}", kepler::step_for(self.time_step, error));
            if self.keys.block_steps {
                cure = format!(
                    "gravity.step_factor = {}",
                    kepler::step_for(self.keys.step_factor, error)
                );
            } else if self.law.softening_length == 0.0 && self.keys.close_pairs.0 == 0.0 {
                let census = self.census()?.totals;
                let speed = (2.0 * census.energy / census.mass).sqrt();
                let radius = rounded_down(20.0 * speed * self.time_step);
                cure += &format!(", or for close encounters, gravity.close_pairs = {radius}");
            }
            watch.warn("energy", format!("the energy is off by {}; set {cure}", percent(error)));
        }
        Ok(())
    }

    /// The kinetic and the potential energy.
    fn energies(&self) -> Outcome<[f64; 2]> {
        let masses = self.bodies().values(MASS_COLUMN)?;
        let mut solver = self.solver.clone();
        let potential = solver
            .solve(self.bodies().positions(), masses)?
            .shared_potential_energy(self.holders(), masses)?;
        Ok([self.census()?.totals.energy, potential])
    }
}

impl<R: Real> Case<R> for Mutual<R> {
    fn model(&self) -> &Model<R> {
        &self.model
    }

    fn model_mut(&mut self) -> &mut Model<R> {
        &mut self.model
    }

    fn imported(&mut self, file: &Imported<'_>, setup: &mut Setup<'_>) -> Outcome {
        const SOFTENING: &str = "gravity.softening_length";
        let mut law = self.law;
        setup.derived("particles.count", self.holders().count(self.bodies().len())?);
        law.constant = constant_for_file(law.constant, setup);
        if setup.is_default(SOFTENING) {
            law.softening_length =
                scales::softening_length(self.holders(), self.bodies(), law.softening_length)?;
            let length = number(law.softening_length);
            setup.derived(SOFTENING, &length);
            if law.softening_length != self.law.softening_length {
                setup.warn(format_args!(
                    "{SOFTENING} is taken as {length}, to suit the file's bodies"
                ));
            }
        }
        self.set_law(law)?;
        let [kinetic, potential] = self.energies()?;
        // Bodies at rest may be meant to collapse. Any others should be near their balance.
        let virial_ratio = -2.0 * kinetic / potential;
        let is_odd = kinetic > 0.0 && potential < 0.0 && !(1e-3..4.0).contains(&virial_ratio);
        if is_odd && file.header().units().is_none() && setup.is_default("gravity.constant") {
            setup.warn(format_args!(
                "particles.file states no units, so gravity.constant is taken as 1; its bodies \
                 would be in virial balance with gravity.constant = {}",
                number(virial_ratio)
            ));
        }
        if file.header().is_periodic() || file.header().scale_factor().is_some() {
            setup.warn("the file's bodies are run in open space, with no box and no expansion");
        }
        Ok(())
    }

    fn start(&mut self) -> Outcome {
        self.initial_energy = self.energies()?.iter().sum();
        self.model.start()
    }

    fn warnings(&self) -> Vec<String> {
        let is_slow = matches!(self.keys.solver, Method::Direct) && self.bodies().len() > 30_000;
        let warning = "a direct sum over so many bodies is slow; set gravity.solver = \"tree\"";
        Vec::from_iter(is_slow.then(|| warning.to_owned()))
    }

    fn use_backend(&mut self, backend: &Backend) -> Outcome {
        if backend.is_gpu() && self.keys.block_steps {
            return Err(
                "block steps have no GPU path; unset gravity.block_steps, or use --backend cpu"
                    .into(),
            );
        }
        let is_plain = matches!(self.keys.solver, Method::Direct) && self.keys.close_pairs.0 == 0.0;
        if backend.is_gpu() && !is_plain {
            let cure =
                "set gravity.solver = \"direct\" and gravity.close_pairs = 0, or use --backend cpu";
            return Err(format!("the tree and sub-steps have no GPU path; {cure}").into());
        }
        self.model.use_backend(backend)
    }

    #[cfg(feature = "gpu")]
    fn device_diagnostics(&mut self, now: Clock, out: &mut Values) -> Outcome {
        let Some((push, system)) = self.model.operator_mut::<particle_gpu::GpuNBodyPush<R>>()
        else {
            return self.diagnostics(now, out);
        };
        let kinetic = system.census(self.store)?.totals.energy;
        let potential = push.potential_energy(system)?;
        self.describe([kinetic, potential], out);
        Ok(())
    }

    fn state(&mut self, state: &mut State<'_>) -> Outcome {
        // A checkpoint without a law was run with that of the keys.
        let mut law = if state.has("law") { self.law } else { self.keys.law() };
        state.added_value("law", &mut law)?;
        if law != self.law {
            self.set_law(law)?;
        }
        let mut sub_steps = self.sub_steps()?;
        state.ledger("ledger", self.model.system_mut())?;
        state.value("sub_steps", &mut sub_steps)?;
        if state.restoring() {
            self.model.system_mut().count_events(self.store, "sub_steps", sub_steps);
        }
        state.value("initial_energy", &mut self.initial_energy)
    }

    fn diagnostics(&self, _now: Clock, out: &mut Values) -> Outcome {
        self.describe(self.energies()?, out);
        Ok(())
    }

    fn residuals(&self, out: &mut Values) -> Outcome {
        let residuals = self.model.system().residuals()?;
        out.set("mass", residuals.mass).set("momentum", residuals.momentum);
        out.set("angular_momentum", residuals.angular_momentum);
        Ok(())
    }

    fn metrics(&self, history: &History, out: &mut Values) -> Outcome {
        let last = |name| history.latest(name).unwrap_or(0.0);
        let potential = last("potential_energy");
        let virial = (potential < 0.0).then(|| -2.0 * last("kinetic_energy") / potential);
        out.set("energy_error", last("energy_error")).set_or_null("virial_ratio", virial);
        out.set_or_null("tree_momentum_error", self.tree_momentum_error()?);
        out.set("sub_steps", self.sub_steps()? as f64);
        Ok(())
    }

    fn watch(&self, watch: &mut Watch<'_>) -> Outcome {
        if self.keys.block_steps {
            self.watch_energy(watch)?;
            if let Some(error) = self.tree_momentum_error()?.filter(|&error| error > ENERGY_LIMIT) {
                let cure = "lower gravity.step_factor or gravity.opening_angle";
                watch.warn(
                    "tree",
                    format!("unequal steps have added {} to the momentum; {cure}", percent(error)),
                );
            }
            return self.model.watch(watch);
        }
        let step = self.time_step;
        // Sub-steps take over most of the force within half of their radius.
        let floor = self.solver.gravity().softening_length().max(0.5 * self.keys.close_pairs.0);
        let orbit =
            scales::tightest_orbit(self.holders(), self.bodies(), self.law.constant, floor, step)?;
        let softening = kepler::resolved_distance(orbit.gm, step);
        if let Some(warning) = kepler::step_warning(step, orbit.time, softening) {
            watch.warn("pericentre", warning);
        }
        self.watch_energy(watch)?;
        watch_tree(watch, self.tree_momentum_error()?, self.keys.opening_angle);
        // Bodies that start from rest are slow at first, which does no harm.
        let binding = -watch.history().latest("potential_energy").unwrap_or(0.0);
        if watch.is_end() || self.census()?.totals.energy > 0.05 * binding {
            watch_moves(watch, self.holders(), self.bodies(), step)?;
        }
        Ok(())
    }

    fn report(&self, history: &History, report: &mut Report) -> Outcome {
        let sampled = sample(self.holders(), self.bodies())?;
        let mut sizes = Vec::from_iter(sampled.iter().map(|[at, _]| at.x.abs().max(at.y.abs())));
        sizes.sort_by(f64::total_cmp);
        let edge = 1.1 * sizes.get(sizes.len() * 9 / 10).copied().unwrap_or(1.0);
        report.plot(
            seen_from_above(self.holders(), self.bodies())?
                .x_range([-edge, edge])
                .y_range([-edge, edge]),
        );
        report.plot(history.plot("Energy", "energy", &["kinetic_energy", "potential_energy"]));
        Ok(())
    }
}
