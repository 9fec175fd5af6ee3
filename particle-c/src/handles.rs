//! The registry of handles.
//!
//! A handle is a number that is never given twice, and is never read as an address. So one that is
//! stale or of the wrong kind is an error, in Fortran too, where all have one type.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use particle_core::system::Fault;

use crate::status::{Failure, Outcome, PARTICLE_PANIC, agree, caught, status_of};
use crate::system::AnySystem;

/// A type that C sees only through a pointer.
pub(crate) trait Handle {
    /// What messages call it.
    const KIND: &'static str;
}

/// Whether all ranks make a call together.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scope {
    Local,
    Collective,
}

struct Guarded {
    system: AnySystem,
    has_panicked: bool,
}

#[derive(Clone)]
struct Entry {
    kind: &'static str,
    /// The number of the system's own handle.
    owner: usize,
    /// Among the system's objects of this kind.
    index: usize,
}

struct Registry {
    entries: BTreeMap<usize, Entry>,
    systems: BTreeMap<usize, Arc<Mutex<Guarded>>>,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry::EMPTY);

/// Far from the small integers that a mistake would pass.
static NEXT: AtomicUsize = AtomicUsize::new(0x5A17_0000);

const BUSY: &str = "the system is in use by another thread";

fn registry() -> MutexGuard<'static, Registry> {
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Names a system, and gives the handles of its objects.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Owner(usize);

impl Owner {
    pub(crate) fn new() -> Self {
        Self(NEXT.fetch_add(16, Ordering::Relaxed))
    }

    /// Registers the system itself.
    pub(crate) fn register<H: Handle>(self, system: AnySystem) -> *mut H {
        let mut registry = registry();
        let guarded = Guarded { system, has_panicked: false };
        registry.systems.insert(self.0, Arc::new(Mutex::new(guarded)));
        registry.entries.insert(self.0, Entry { kind: H::KIND, owner: self.0, index: 0 });
        std::ptr::without_provenance_mut(self.0)
    }

    /// Adds an object to one of the system's lists.
    pub(crate) fn add<H: Handle, T>(self, list: &mut Vec<T>, object: T) -> *mut H {
        let number = NEXT.fetch_add(16, Ordering::Relaxed);
        let entry = Entry { kind: H::KIND, owner: self.0, index: list.len() };
        list.push(object);
        registry().entries.insert(number, entry);
        std::ptr::without_provenance_mut(number)
    }

    /// The place of another argument's object, which must be of this system.
    pub(crate) fn index<H: Handle>(self, handle: *const H) -> Outcome<usize> {
        let entry = registry().entry(handle)?;
        if entry.owner != self.0 {
            return Err(format!("the {} belongs to another system", H::KIND).into());
        }
        Ok(entry.index)
    }
}

impl Registry {
    const EMPTY: Self = Self { entries: BTreeMap::new(), systems: BTreeMap::new() };

    fn entry<H: Handle>(&self, handle: *const H) -> Outcome<Entry> {
        let kind = H::KIND;
        let problem = match self.entries.get(&handle.addr()) {
            Some(entry) if entry.kind == kind => return Ok(entry.clone()),
            Some(entry) => format!("is that of a {}", entry.kind),
            None if handle.is_null() => "is null".to_owned(),
            None => "was never made, or its system has been freed".to_owned(),
        };
        Err(format!("the handle of the {kind} {problem}").into())
    }
}

/// Does `work` on the system of `handle`, and on the place of the handle's object in it.
pub(crate) fn call<H: Handle>(
    handle: *const H,
    scope: Scope,
    work: impl FnOnce(&mut AnySystem, usize) -> Outcome,
) -> i32 {
    status_of(|| -> Result<(), Failure> {
        let registry = registry();
        let entry = registry.entry(handle)?;
        let shared = Arc::clone(&registry.systems[&entry.owner]);
        drop(registry);
        let mut guarded = shared.try_lock().map_err(|_| Fault::from(BUSY))?;
        if guarded.has_panicked {
            return Err(Fault::from("the system has had a fault; free it").into());
        }
        let mut outcome = caught(|| work(&mut guarded.system, entry.index));
        if scope == Scope::Collective {
            outcome = agree(guarded.system.ranks(), outcome);
        }
        guarded.has_panicked = matches!(&outcome, Err(own) if own.status == PARTICLE_PANIC);
        outcome
    })
}

/// Frees a system and forgets all its handles.
pub(crate) fn free<H: Handle>(handle: *const H) -> Outcome {
    let mut registry = registry();
    let owner = registry.entry(handle)?.owner;
    // A call holds a second reference.
    if Arc::strong_count(&registry.systems[&owner]) > 1 {
        return Err(BUSY.into());
    }
    registry.entries.retain(|_, entry| entry.owner != owner);
    let system = registry.systems.remove(&owner);
    if registry.systems.is_empty() {
        // An empty map keeps a node, which a leak checker would show to the host.
        *registry = Registry::EMPTY;
    }
    // Freeing a communicator may wait for other ranks, and other threads need the registry.
    drop(registry);
    drop(system);
    Ok(())
}

/// The status of the same expression in either precision.
macro_rules! call {
    ($handle:expr, $scope:ident, |$system:ident, $index:pat_param| $body:expr) => {
        $crate::handles::call($handle, $crate::handles::Scope::$scope, |any, $index| match any {
            $crate::system::AnySystem::Single($system) => $body,
            $crate::system::AnySystem::Double($system) => $body,
        })
    };
}
