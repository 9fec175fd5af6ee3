//! One check of all that an operator promises.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::ops::Range;
use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::TestCaseError;

use super::{Law, check_cases, conserves};
use crate::random::Key;
use crate::ranks::{Domain, Ranks, on_threads};
use crate::system::{Books, Fault, Operator, Saved, Step, System};
use crate::{Real, Residuals};

const CASES: u32 = 6;
const STEPS: u64 = 6;
/// Odd, so that a sub-cycled operator is stopped between two of its own steps.
const RESTART: u64 = 3;
const RANKS: usize = 3;

/// Checks an operator on a few values of `strategy`. For each, `build` fills an empty system and
/// returns the operator, which then takes six steps of `longest_step` or of its own limit.
///
/// It panics, with the smallest value that fails, unless:
///
/// - the books explain every change in the `laws`, within `tolerance`;
/// - the particles, fields and books have the same bits on any threads and instruction set;
/// - they have on three ranks, too;
/// - and they have if a new system and operator take over halfway, from what was saved.
#[track_caller]
pub fn check_operator<R: Real, S: Strategy<Value: Sync>, O: Operator<R>>(
    strategy: S,
    build: impl Fn(&S::Value, &mut System<R>) -> Result<O, Fault> + Sync,
    longest_step: f64,
    laws: &[Law],
    tolerance: f64,
) {
    check(strategy, build, longest_step, laws, tolerance, Some(RANKS));
}

/// [`check_operator`] without the run on three ranks, for an operator that serves one process, as
/// those on a GPU do.
#[track_caller]
pub fn check_serial_operator<R: Real, S: Strategy<Value: Sync>, O: Operator<R>>(
    strategy: S,
    build: impl Fn(&S::Value, &mut System<R>) -> Result<O, Fault> + Sync,
    longest_step: f64,
    laws: &[Law],
    tolerance: f64,
) {
    check(strategy, build, longest_step, laws, tolerance, None);
}

#[track_caller]
fn check<R: Real, S: Strategy<Value: Sync>, O: Operator<R>>(
    strategy: S,
    build: impl Fn(&S::Value, &mut System<R>) -> Result<O, Fault> + Sync,
    longest_step: f64,
    laws: &[Law],
    tolerance: f64,
    rank_count: Option<usize>,
) {
    check_cases(CASES, strategy, |value| {
        let trial = Trial { build: &|system: &mut System<R>| build(&value, system), longest_step };
        let run = |ranks: &Ranks, restarts| trial.run(ranks, restarts).map_err(|e| e.to_string());
        let unbroken = run(&Ranks::default(), false).map_err(TestCaseError::fail)?;
        conserves(unbroken.residuals, laws, tolerance)?;

        let agrees = |other: Result<FinalState, String>, cause: &str| {
            let other = other.map_err(|error| TestCaseError::fail(format!("{cause}: {error}")))?;
            prop_assert!(other.digests == unbroken.digests, "{cause} changes the particles");
            prop_assert!(other.state == unbroken.state, "{cause} changes the saved state");
            prop_assert_eq!(&other.books, &unbroken.books, "{} changes the books", cause);
            Ok(())
        };
        agrees(run(&Ranks::default(), true), "a restart")?;
        if let Some(count) = rank_count {
            let mut all = on_threads(count, |ranks| run(&ranks, false));
            let echo = crate::Error::OtherRank.to_string();
            let cause = all.iter().position(|own| own.as_ref().is_err_and(|e| !e.ends_with(&echo)));
            agrees(all.swap_remove(cause.unwrap_or(0)), "sharing among ranks")?;
        }
        #[cfg(feature = "rayon")]
        let _ = super::assert_same_bits(|| run(&Ranks::default(), false));
        Ok(())
    });
}

struct Trial<'a, R, O> {
    build: &'a (dyn Fn(&mut System<R>) -> Result<O, Fault> + Sync),
    longest_step: f64,
}

#[derive(Debug, PartialEq)]
struct FinalState {
    digests: Vec<u64>,
    state: Checkpoint,
    books: Books,
    residuals: Residuals,
}

/// A system in motion.
struct Running<R, O> {
    system: System<R>,
    operator: O,
    time: f64,
}

impl<R: Real, O: Operator<R>> Trial<'_, R, O> {
    fn start(&self, ranks: &Ranks) -> Result<Running<R, O>, Fault> {
        let mut system = System::new(ranks);
        let mut operator = (self.build)(&mut system)?;
        operator.start(&mut system)?;
        system.open_books()?;
        Ok(Running { system, operator, time: 0.0 })
    }

    fn run(&self, ranks: &Ranks, restarts: bool) -> Result<FinalState, Fault> {
        let mut running = self.start(ranks)?;
        running.advance(0..RESTART, self.longest_step)?;
        if restarts {
            let mut checkpoint = Checkpoint::default();
            running.state(&mut checkpoint)?;
            let mut resumed = self.start(ranks)?;
            resumed.system.host_stores_mut().clone_from_slice(running.system.host_stores());
            *resumed.system.books_mut()? = running.system.books()?.clone();
            resumed.time = running.time;
            checkpoint.is_restoring = true;
            resumed.state(&mut checkpoint)?;
            resumed.operator.resume(&mut resumed.system)?;
            running = resumed;
        }
        running.advance(RESTART..STEPS, self.longest_step)?;

        let mut state = Checkpoint::default();
        running.state(&mut state)?;
        let system = &running.system;
        let digests = system.store_ids().map(|id| system.ranks_of(id).digest(system.store(id)?));
        Ok(FinalState {
            digests: digests.collect::<Result<_, _>>()?,
            state,
            books: system.books()?.clone(),
            residuals: system.residuals()?,
        })
    }
}

impl<R: Real, O: Operator<R>> Running<R, O> {
    fn advance(&mut self, numbers: Range<u64>, longest_step: f64) -> Result<(), Fault> {
        for number in numbers {
            let longest = Step::new(Key::new(1), number, self.time, longest_step);
            self.time += self.system.advance(&mut self.operator, longest)?;
        }
        self.system.fetch()
    }

    fn state(&mut self, checkpoint: &mut Checkpoint) -> Result<(), Fault> {
        checkpoint.owner = "field";
        self.system.field_states(checkpoint)?;
        checkpoint.owner = "operator";
        self.operator.state(checkpoint)
    }
}

/// Only the first rank's is complete.
#[derive(Debug, Default, PartialEq)]
struct Checkpoint {
    /// The bits of each list, by its owner and name.
    saved: BTreeMap<(&'static str, String), Vec<u64>>,
    owner: &'static str,
    is_restoring: bool,
}

impl<R: Real> Saved<R> for Checkpoint {
    fn numbers(&mut self, name: &str, values: &mut Vec<f64>) -> Result<(), Fault> {
        let key = (self.owner, name.into());
        if self.is_restoring {
            let bits = self.saved.remove(&key).ok_or(format!("`{name}` was not saved"))?;
            *values = bits.into_iter().map(f64::from_bits).collect();
        } else if self.saved.insert(key, values.iter().map(|x| x.to_bits()).collect()).is_some() {
            return Err(format!("`{name}` is saved twice").into());
        }
        Ok(())
    }

    fn cells(&mut self, name: &str, domain: &Domain, own: &mut [R]) -> Result<(), Fault> {
        let mut whole = domain.gather_cells(own)?.into_iter().map(R::to_f64).collect();
        Saved::<R>::numbers(self, name, &mut whole)?;
        if self.is_restoring {
            domain.scatter_cells(&whole.into_iter().map(R::of).collect::<Vec<_>>(), own)?;
        }
        Ok(())
    }
}
