//! Where a run gets its simulation.

use std::ops::{Deref, DerefMut};
use std::path::Path;

use particle_core::Real;
use particle_core::ranks::Ranks;

use super::snapshots::Snapshots;
use crate::case::{Journals, State};
use crate::{Error, Settings, Simulation};

pub(super) enum Origin<'a, R: Real> {
    Keys(&'a Settings),
    Lent(&'a mut Simulation<R>),
}

pub(super) enum Held<'a, R: Real> {
    Own(Box<Simulation<R>>, &'a Settings),
    Lent(&'a mut Simulation<R>),
}

impl<'a, R: Real> Origin<'a, R> {
    /// The simulation, in the state of any `checkpoint`, which also restores the `snapshots`.
    pub(super) fn simulation(
        self,
        ranks: &Ranks,
        checkpoint: Option<&Path>,
        snapshots: &mut Snapshots,
    ) -> Result<Held<'a, R>, Error> {
        let more =
            &mut |state: &mut State<'_>, journals: &mut Journals| snapshots.state(state, journals);
        match self {
            Self::Keys(settings) => {
                let simulation = match checkpoint {
                    Some(path) => Simulation::resume_with(ranks, settings, path, more)?,
                    None => Simulation::shared(ranks, settings)?,
                };
                Ok(Held::Own(Box::new(simulation), settings))
            }
            Self::Lent(simulation) => {
                if let Some(path) = checkpoint {
                    simulation.restore_with(path, &|_| false, more)?;
                }
                Ok(Held::Lent(simulation))
            }
        }
    }
}

impl<R: Real> Deref for Held<'_, R> {
    type Target = Simulation<R>;

    fn deref(&self) -> &Simulation<R> {
        match self {
            Self::Own(simulation, _) => simulation,
            Self::Lent(simulation) => simulation,
        }
    }
}

impl<R: Real> DerefMut for Held<'_, R> {
    fn deref_mut(&mut self) -> &mut Simulation<R> {
        match self {
            Self::Own(simulation, _) => simulation,
            Self::Lent(simulation) => simulation,
        }
    }
}
