//! What the particles hold, and what they have gained.

use std::ffi::c_char;

use particle_core::{Census, Ledger, Real, Totals};

use crate::status::{Outcome, given, text};
use crate::store::{ParticleStore, Store};
use crate::system::{ParticleSystem, System};

/// Amounts of the conserved quantities.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct ParticleTotals {
    /// Mass.
    pub mass: f64,
    /// Momentum.
    pub momentum: [f64; 3],
    /// Angular momentum about the origin, with the spin of sinks.
    pub angular_momentum: [f64; 3],
    /// Kinetic energy.
    pub energy: f64,
    /// Charge.
    pub charge: f64,
}

/// What the books leave unexplained of each quantity, over the sum of its magnitudes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct ParticleResiduals {
    /// Of mass.
    pub mass: f64,
    /// Of momentum.
    pub momentum: f64,
    /// Of angular momentum, which dust does not book.
    pub angular_momentum: f64,
    /// Of energy. Dust with feedback books it only if the gas has an energy.
    pub energy: f64,
    /// Of charge.
    pub charge: f64,
}

impl From<Totals> for ParticleTotals {
    fn from(Totals { mass, momentum, angular_momentum, energy, charge }: Totals) -> Self {
        Self {
            mass,
            momentum: momentum.into(),
            angular_momentum: angular_momentum.into(),
            energy,
            charge,
        }
    }
}

impl From<ParticleTotals> for Totals {
    fn from(
        ParticleTotals { mass, momentum, angular_momentum, energy, charge }: ParticleTotals,
    ) -> Self {
        Self {
            mass,
            momentum: momentum.into(),
            angular_momentum: angular_momentum.into(),
            energy,
            charge,
        }
    }
}

impl<R: Real> System<R> {
    /// Books a gain, if the books are open.
    pub(crate) fn book(&mut self, account: &str, gained: Totals) {
        self.ledger.iter_mut().for_each(|ledger| ledger.book(account, gained));
    }

    /// Does `work` on a store and, if the books are open, books the change in what it holds.
    pub(crate) fn booking(
        &mut self,
        index: usize,
        account: &str,
        work: impl FnOnce(&mut Store<R>) -> Outcome,
    ) -> Outcome {
        let store = self.stores.get(index)?;
        let Some(ledger) = &mut self.ledger else { return work(store) };
        let before = store.census(&self.ranks)?.totals;
        work(store)?;
        ledger.book(account, store.census(&self.ranks)?.totals - before);
        Ok(())
    }

    fn census(&mut self) -> Outcome<Census> {
        self.stores.all()?.into_iter().map(|store| store.census(&self.ranks)).sum()
    }

    fn open_ledger(&mut self) -> Outcome<&mut Ledger> {
        Ok(self.ledger.as_mut().ok_or("the books are not open; call particle_books_open")?)
    }

    fn balance(&mut self, account: &str) -> Outcome<ParticleTotals> {
        let ledger = self.open_ledger()?;
        let names: Vec<&str> = ledger.accounts().map(|(name, _)| name).collect();
        if !names.contains(&account) {
            return Err(format!("nothing is booked as `{account}`, only as {names:?}").into());
        }
        Ok(ledger.balance(account).into())
    }

    fn residuals(&mut self) -> Outcome<ParticleResiduals> {
        let census = self.census()?;
        let found = self.open_ledger()?.residuals(&census);
        Ok(ParticleResiduals {
            mass: found.mass,
            momentum: found.momentum,
            angular_momentum: found.angular_momentum,
            energy: found.energy,
            charge: found.charge,
        })
    }
}

/// What a store holds on all ranks, in sums that are exact. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn particle_store_totals(
    store: *mut ParticleStore,
    totals: Option<&mut ParticleTotals>,
) -> i32 {
    call!(store, Collective, |system, index| {
        let held = system.stores.get(index)?.census(&system.ranks)?;
        *given("totals", totals)? = held.totals.into();
        Ok(())
    })
}

/// Starts the accounts from what all the stores hold now. Collective.
///
/// Until then nothing is booked. From then on each push also sums its store, before and after.
#[unsafe(no_mangle)]
pub extern "C" fn particle_books_open(system: *mut ParticleSystem) -> i32 {
    call!(system, Collective, |system, _| {
        system.ledger = Some(Ledger::new(system.census()?));
        Ok(())
    })
}

/// Books what the host's own code gave the particles on all ranks. Every rank gives the same.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_books_add(
    system: *mut ParticleSystem,
    account: *const c_char,
    gained: Option<&ParticleTotals>,
) -> i32 {
    // SAFETY: the host promises a string.
    let account = || unsafe { text("account", account) };
    call!(system, Local, |system, _| {
        let gained = Totals::from(*given("gained", gained)?);
        for amount in gained.to_array() {
            particle_core::Error::require_finite("an amount to book", amount)?;
        }
        system.open_ledger()?.book(account()?, gained);
        Ok(())
    })
}

/// What the particles of all ranks have gained under an account, which must have been used.
///
/// Ours are "host" (insertions and removals), "field" (pushers), "gas" (collisions), "drag",
/// "forces" and "boundaries" (dust), "accretion", "gravity" and "mergers" (grid sinks), and "sinks"
/// (GEAR).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_books_account(
    system: *mut ParticleSystem,
    account: *const c_char,
    gained: Option<&mut ParticleTotals>,
) -> i32 {
    // SAFETY: the host promises a string.
    let account = || unsafe { text("account", account) };
    call!(system, Local, |system, _| {
        *given("gained", gained)? = system.balance(account()?)?;
        Ok(())
    })
}

/// Closes the accounts against what the stores hold now. Collective.
#[unsafe(no_mangle)]
pub extern "C" fn particle_books_residuals(
    system: *mut ParticleSystem,
    residuals: Option<&mut ParticleResiduals>,
) -> i32 {
    call!(system, Collective, |system, _| {
        *given("residuals", residuals)? = system.residuals()?;
        Ok(())
    })
}
