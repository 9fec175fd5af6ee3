//! The system, which owns every other object.

use std::collections::VecDeque;
use std::ffi::{CString, c_char};
use std::fmt::Display;

use particle_core::lanes::InstructionSet;
use particle_core::ranks::Ranks;
use particle_core::{Ledger, Real};

use crate::arrays::{PARTICLE_F32, PARTICLE_F64};
use crate::collider::Collisions;
use crate::drag::Drag;
use crate::gear::StarFormation;
use crate::grid::{Blocks, ParticleGrid};
use crate::handles::{self, Handle, Owner};
use crate::mixture::Medium;
use crate::pusher::Pusher;
use crate::sinks::Accretor;
use crate::status::{Outcome, c_string, given, status_of};
use crate::store::Stores;
use crate::swarm::Solver;

/// A precision, the ranks, any grid, the books, and every object that is made from it.
#[derive(Debug)]
pub struct ParticleSystem(());

impl Handle for ParticleSystem {
    const KIND: &'static str = "system";
}

pub(crate) enum AnySystem {
    Single(System<f32>),
    Double(System<f64>),
}

impl AnySystem {
    pub(crate) fn ranks(&self) -> &Ranks {
        match self {
            Self::Single(system) => &system.ranks,
            Self::Double(system) => &system.ranks,
        }
    }
}

pub(crate) struct System<R: Real> {
    pub(crate) owner: Owner,
    pub(crate) ranks: Ranks,
    blocks: Option<Blocks>,
    /// There is none until the books are opened.
    pub(crate) ledger: Option<Ledger>,
    pub(crate) warnings: Warnings,
    pub(crate) stores: Stores<R>,
    pub(crate) pushers: Vec<Pusher>,
    pub(crate) mixtures: Vec<Medium>,
    pub(crate) colliders: Vec<Collisions>,
    pub(crate) swarms: Vec<Solver>,
    pub(crate) dusts: Vec<Drag<R>>,
    pub(crate) sinks: Vec<Accretor<R>>,
    pub(crate) gears: Vec<StarFormation>,
}

impl<R: Real> System<R> {
    fn new(owner: Owner, ranks: Ranks, blocks: Option<Blocks>) -> Self {
        Self {
            owner,
            ranks,
            blocks,
            ledger: None,
            warnings: Warnings::default(),
            stores: Stores::default(),
            pushers: Vec::new(),
            mixtures: Vec::new(),
            colliders: Vec::new(),
            swarms: Vec::new(),
            dusts: Vec::new(),
            sinks: Vec::new(),
            gears: Vec::new(),
        }
    }

    pub(crate) fn blocks(&self) -> Outcome<&Blocks> {
        Ok(self.blocks.as_ref().ok_or("this needs a system that was made with a grid")?)
    }
}

/// Those that the host has not read.
#[derive(Debug, Default)]
pub(crate) struct Warnings {
    waiting: VecDeque<CString>,
    /// The one that the host read last.
    lent: Option<CString>,
}

impl Warnings {
    pub(crate) fn extend(&mut self, warnings: impl IntoIterator<Item: Display>) {
        self.waiting.extend(warnings.into_iter().map(|warning| c_string(&warning.to_string())));
    }

    fn next(&mut self) -> *const c_char {
        self.lent = self.waiting.pop_front();
        self.lent.as_ref().map_or(std::ptr::null(), |warning| warning.as_ptr())
    }
}

fn start_threads(count: usize) -> Result<(), rayon::ThreadPoolBuildError> {
    rayon::ThreadPoolBuilder::new().num_threads(count).build_global()
}

/// Sets the threads that all systems of this process share; 0 is one for each core. Call it before
/// the first system is made. Without it, all work is done on the calling thread. No result depends
/// on it.
#[unsafe(no_mangle)]
pub extern "C" fn particle_set_threads(count: i32) -> i32 {
    status_of(|| -> Outcome {
        let count = u16::try_from(count).ok().filter(|&count| count <= 1024);
        let count = count.ok_or("the number of threads must be from 0 to 1024")?;
        start_threads(count.into()).map_err(|error| {
            format!("cannot set the threads, which is done once, before any system: {error}").into()
        })
    })
}

/// Makes a system. Collective.
///
/// `precision` is PARTICLE_F32 or PARTICLE_F64. `grid` may be null if neither dust nor grid sinks
/// are needed. `communicator` is null for one process, or points to the Fortran form of the host's:
/// `MPI_Comm_c2f(comm)` in C. The system talks on a duplicate of it, from the calling thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn particle_system_new(
    precision: i32,
    grid: Option<&ParticleGrid>,
    communicator: Option<&i32>,
    system: Option<&mut *mut ParticleSystem>,
) -> i32 {
    status_of(|| {
        // This fails, as it should, if the host has chosen.
        let _ = start_threads(1);
        let ranks = match communicator {
            None => Ranks::default(),
            // SAFETY: the host promises a communicator that is alive.
            #[cfg(feature = "mpi")]
            Some(&handle) => unsafe { crate::mpi::ranks(handle, grid.map(|grid| grid.first)) }?,
            #[cfg(not(feature = "mpi"))]
            Some(_) => {
                let problem =
                    "this library was built without MPI; add `mpi` to cargo xtask install-c";
                return Err(particle_core::system::Fault::from(problem).into());
            }
        };
        let owner = Owner::new();
        let mut made = None;
        let making = crate::status::caught(|| -> Outcome {
            let out = given("system", system)?;
            InstructionSet::from_environment()?;
            if ranks.any(grid.is_some())? != grid.is_some() {
                return Err("some ranks give a grid, and others none".into());
            }
            if ranks.max(precision.into())? != f64::from(precision) {
                return Err("the ranks give different precisions".into());
            }
            let blocks = grid.map(|grid| Blocks::new(grid, &ranks)).transpose()?;
            let any = match precision {
                PARTICLE_F32 => AnySystem::Single(System::new(owner, ranks.clone(), blocks)),
                PARTICLE_F64 => AnySystem::Double(System::new(owner, ranks.clone(), blocks)),
                _ => return Err("the precision must be PARTICLE_F32 or PARTICLE_F64".into()),
            };
            made = Some((out, any));
            Ok(())
        });
        crate::status::agree(&ranks, making)?;
        if let Some((out, any)) = made {
            *out = owner.register(any);
        }
        Ok::<_, crate::status::Failure>(())
    })
}

/// Frees a system, and all that was made from it. Collective; call it before `MPI_Finalize`.
#[unsafe(no_mangle)]
pub extern "C" fn particle_system_free(system: *mut ParticleSystem) -> i32 {
    status_of(|| handles::free(system))
}

/// Gives the oldest warning that has not been read, or null. It lasts until the next such call.
/// Mixtures, swarms and colliders have warnings.
#[unsafe(no_mangle)]
pub extern "C" fn particle_system_warning(
    system: *mut ParticleSystem,
    warning: Option<&mut *const c_char>,
) -> i32 {
    call!(system, Local, |system, _| {
        *given("warning", warning)? = system.warnings.next();
        Ok(())
    })
}
