//! A system with a list of operators, which takes the steps of every case.

use std::collections::BTreeSet;
use std::fmt;

use particle_core::Real;
use particle_core::random::Key;
use particle_core::system::{Operator, Step, System};
use particle_io::Header;
#[cfg(feature = "gpu")]
use {
    particle_core::backend::{Cpu, Load},
    particle_gpu::Gpu,
};

use super::added::{AddedPart, Placement, WithAdded};
use super::operators::{Entry, Loader, Operators};
use super::{Case, Clock, History, Outcome, Setup, State, Values, Watch};
use crate::Backend;
use crate::report::Report;

/// A system, and operators that are applied to it in turn.
///
/// It is a [`Case`] as it stands. Its history has each store's count and kinetic energy, and the
/// operators' diagnostics. Its summary has the residuals and the counts of events, and its report
/// the accounts.
pub struct Model<R> {
    system: System<R>,
    operators: Operators<R>,
    added: Vec<(Placement, AddedPart<R>)>,
    seed: Key,
    longest_step: f64,
    /// Whether the operators' limits may shorten a step.
    adapts_step: bool,
    header: Header,
}

impl<R: Real> Model<R> {
    /// A model with no operators yet. A step lasts `longest_step`, which may be infinite, or as long
    /// as the operators' limits allow.
    ///
    /// The system must have the ranks of `setup`, or none if every rank is to do all of the work.
    pub fn new(setup: &Setup<'_>, system: System<R>, longest_step: f64) -> Outcome<Self> {
        if longest_step != f64::INFINITY {
            particle_core::Error::require_positive("the time step", longest_step)?;
        }
        if !system.ranks().is_serial() && system.ranks().size() != setup.ranks().size() {
            return Err("the system must be made with `System::new(setup.ranks())`".into());
        }
        Ok(Self {
            system,
            operators: Operators(Vec::new()),
            added: Vec::new(),
            seed: Key::new(setup.seed()),
            longest_step,
            adapts_step: true,
            header: Header::default(),
        })
    }

    /// Adds an operator that runs on the host, after the earlier ones. With a GPU in use, the
    /// particles cross to the host for it.
    #[must_use]
    pub fn with(self, operator: impl Operator<R> + 'static) -> Self {
        self.with_loader(operator, Loader::None)
    }

    fn with_loader(mut self, operator: impl Operator<R> + 'static, loader: Loader<R>) -> Self {
        self.operators.0.push(Entry::new(operator, loader));
        self
    }

    /// Puts these words before any error of the operator that was added last.
    #[must_use]
    pub fn labelled(mut self, label: impl Into<String>) -> Self {
        if let Some(entry) = self.operators.0.last_mut() {
            entry.label = Some(label.into());
        }
        self
    }

    /// Makes every step as long as the longest, whatever the operators' limits.
    #[must_use]
    pub fn with_fixed_step(self) -> Self {
        Self { adapts_step: false, ..self }
    }

    /// Gives the units and the box that snapshots state, and that a file of particles is converted to.
    #[must_use]
    pub fn with_header(self, header: Header) -> Self {
        Self { header, ..self }
    }

    /// The units and the box.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The same, to change.
    pub fn header_mut(&mut self) -> &mut Header {
        &mut self.header
    }

    /// The stores, the fields and the books.
    pub fn system(&self) -> &System<R> {
        &self.system
    }

    /// The same, to change.
    pub fn system_mut(&mut self) -> &mut System<R> {
        &mut self.system
    }

    /// The first operator of the type `O`, which may be one that a GPU has loaded.
    pub fn operator<O: 'static>(&self) -> Option<&O> {
        self.operators.find()
    }

    /// The same to change, with the system to apply it to.
    pub fn operator_mut<O: 'static>(&mut self) -> Option<(&mut O, &mut System<R>)> {
        Some((self.operators.find_mut()?, &mut self.system))
    }

    /// Has the operators rebuild what is not saved, for a case that restores its state itself.
    pub fn resume(&mut self) -> Outcome {
        self.operators.resume(&mut self.system)
    }

    pub(crate) fn add(&mut self, placement: Placement, part: AddedPart<R>) {
        self.added.push((placement, part));
    }

    pub(crate) fn added_count(&self) -> usize {
        self.added.len()
    }

    /// Takes one step, and returns its length.
    pub(crate) fn step(&mut self, now: Clock) -> Outcome<f64> {
        let longest = Step::new(self.seed, now.step, now.time, self.longest_step);
        let mut operators = WithAdded { own: &mut self.operators, added: &mut self.added };
        if self.adapts_step {
            return self.system.advance(&mut operators, longest);
        }
        operators.apply(&mut self.system, longest).map(|()| longest.length)
    }

    fn check_stores(&self) -> Outcome {
        let mut names = BTreeSet::new();
        for (id, store) in self.system.store_ids().zip(self.system.host_stores()) {
            let name = store.species().name();
            if !names.insert(name) {
                return Err(
                    format!("two stores are named `{name}`; each needs its own name").into()
                );
            }
            // Ranks that each loaded the whole store would count every particle many times.
            let mut lowest_ids = Vec::from_iter(store.ids().iter().copied().min());
            self.system.ranks_of(id).all_gather_in_place(&mut lowest_ids)?;
            lowest_ids.sort_unstable();
            if let Some([id, _]) = lowest_ids.windows(2).find(|pair| pair[0] == pair[1]) {
                let cure = "on several ranks, load it with `System::loader`";
                return Err(format!("`{name}`: the id {id} occurs twice; {cure}").into());
            }
        }
        Ok(())
    }
}

#[cfg(feature = "gpu")]
impl<R: Real> Model<R> {
    /// Adds an operator that follows the back end, such as a push or collisions: a GPU loads a copy
    /// of it. Without the `gpu` feature this is [`with`](Self::with).
    #[must_use]
    pub fn with_portable<O>(self, operator: O) -> Self
    where
        O: Operator<R> + Clone + 'static,
        Gpu: Load<O, Loaded: Operator<R> + 'static>,
    {
        let loader = Loader::Copy(|operator, backend| {
            let operator: &O = operator.downcast_ref().expect("an entry keeps its type");
            let gpu = backend.device().expect("only a GPU loads copies");
            Ok(Box::new(gpu.load(operator.clone())?))
        });
        self.with_loader(operator, loader)
    }

    /// Adds an operator that keeps its state on the host, and gives a GPU a part of its work, such
    /// as a gas with dust or sinks. Without the `gpu` feature this is [`with`](Self::with).
    #[must_use]
    pub fn with_hybrid<O>(self, operator: O) -> Self
    where
        O: Operator<R> + 'static,
        Cpu: Load<O, Loaded = O>,
        Gpu: Load<O, Loaded = O>,
    {
        let loader = Loader::Move(|operator, backend| {
            let operator: O = *operator.downcast().expect("an entry keeps its type");
            Ok(match backend.device() {
                Some(gpu) => Box::new(gpu.load(operator)?),
                None => Box::new(Cpu.load(operator)?),
            })
        });
        self.with_loader(operator, loader)
    }
}

#[cfg(not(feature = "gpu"))]
impl<R: Real> Model<R> {
    /// [`with`](Self::with), for an operator that a GPU would load a copy of with the `gpu` feature.
    #[must_use]
    pub fn with_portable<O: Operator<R> + Clone + 'static>(self, operator: O) -> Self {
        self.with(operator)
    }

    /// [`with`](Self::with), for an operator that would give a GPU a part of its work with the
    /// `gpu` feature.
    #[must_use]
    pub fn with_hybrid<O: Operator<R> + 'static>(self, operator: O) -> Self {
        self.with(operator)
    }
}

/// What every other case does too, unless it says otherwise.
impl<R: Real> Case<R> for Model<R> {
    fn model(&self) -> &Self {
        self
    }

    fn model_mut(&mut self) -> &mut Self {
        self
    }

    fn start(&mut self) -> Outcome {
        self.check_stores()?;
        self.operators.start(&mut self.system)?;
        self.system.open_books()
    }

    fn state(&mut self, state: &mut State<'_>) -> Outcome {
        state.value("books", self.system.books_mut()?)?;
        self.system.field_states(&mut state.part("field"))?;
        for (place, entry) in self.operators.0.iter_mut().enumerate() {
            entry.active_mut().state(&mut state.part(&format!("operator.{place}")))?;
        }
        if state.restoring() { self.resume() } else { Ok(()) }
    }

    fn diagnostics(&self, _now: Clock, out: &mut Values) -> Outcome {
        for id in self.system.store_ids() {
            let store = self.system.store(id)?;
            let ranks = self.system.ranks_of(id);
            let name = store.species().name();
            out.set(format!("{name} particles"), ranks.count(store.len())? as f64);
            out.set(format!("{name} kinetic_energy"), ranks.census(store)?.totals.energy);
        }
        for entry in &self.operators.0 {
            for (name, value) in entry.active().diagnostics(&self.system)? {
                if out.get(&name).is_some() {
                    return Err(format!("two diagnostics are named `{name}`").into());
                }
                out.set(name, value);
            }
        }
        Ok(())
    }

    fn residuals(&self, out: &mut Values) -> Outcome {
        out.set_residuals(self.system.residuals()?);
        Ok(())
    }

    fn metrics(&self, history: &History, out: &mut Values) -> Outcome {
        for name in history.diagnostic_names() {
            out.set_or_null(name, history.latest(name));
        }
        for id in self.system.store_ids() {
            let group = format!("{} events", self.system.store(id)?.species().name());
            for (name, count) in self.system.books()?.all_events(id) {
                out.set_in(&group, name, count as f64);
            }
        }
        Ok(())
    }

    fn watch(&self, watch: &mut Watch<'_>) -> Outcome {
        // A message's figures may change from check to check, and it is still the same warning.
        for (place, entry) in self.operators.0.iter().enumerate() {
            for message in entry.active().warnings(&self.system)? {
                let words = message.replace(|letter: char| !letter.is_alphabetic(), "");
                watch.warn(format_args!("{place} {words}"), message);
            }
        }
        Ok(())
    }

    fn report(&self, _history: &History, report: &mut Report) -> Outcome {
        report.heading("What the particles gained").accounts(self.system.books()?.ledger());
        Ok(())
    }

    fn use_backend(&mut self, backend: &Backend) -> Outcome {
        self.operators.use_backend(backend, &mut self.system)
    }
}

impl<R: Real> fmt::Debug for Model<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("system", &self.system).finish_non_exhaustive()
    }
}
