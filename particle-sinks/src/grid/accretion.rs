//! Sinks post requests to cells, and each cell limits their sum.

use particle_core::{Error as CoreError, ExactSum, Lanes, Real};

use super::demand::{Demand, ZoneGas, outer_weight};
use super::gas::Cell;
use super::model::{bulk_motion, match_scalars};
use super::offload::Parameters;
use super::zone::Site;
use super::{Accretion, GasView, GridSinks};
use crate::{Body, Error, Sinks, Transfer};

/// The part of a cell that Bondi-Hoyle accretion may take in one step.
pub const LARGEST_BITE: f64 = 0.25;

/// What [`GridSinks::accrete`] did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Accreted {
    /// What went from the gas to the sinks. Its energy includes the heat, if there is an array.
    pub transfer: Transfer,
    /// The cells that gave less than the sinks together asked for.
    pub limited_cells: usize,
}

/// What one sink asks of one cell, and later what it gets, as a density.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request {
    cell: [usize; 3],
    state: Cell,
    /// The cell's number in the grid.
    place: usize,
    /// The sink's rank by id.
    sink: usize,
    density: f64,
}

impl<R: Real> GridSinks<R> {
    /// Lets the sinks accrete for `duration`, which only Bondi-Hoyle accretion depends on.
    ///
    /// Gas goes with its momentum, scalars and energy, and joins the sink by a
    /// [`Union`](crate::Union). Where sinks ask more of a cell than it may give, all get the same
    /// part of their request. Only the sinks' own cells are touched.
    pub fn accrete(
        &mut self,
        gas: &mut GasView<'_, R>,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<Accreted, Error> {
        CoreError::require_non_negative("the duration", duration)?;
        self.prepare(gas, sinks)?;
        match_scalars(gas, sinks)?;
        self.requests.clear();
        self.share_zones(gas, self.bodies.iter().map(|(_, sink)| sink.position))?;
        for sink in 0..self.bodies.len() {
            self.read_zone(gas, self.bodies[sink].1.position)?;
            self.post_requests(sink, duration);
        }
        let limited_cells = self.limit_requests();

        // In f32 a spin may overflow, after other sinks have taken gas that the cells still hold.
        let before = (size_of::<R>() == 4 && sinks.len() > 1).then(|| sinks.clone());
        let transfer = self.feed(gas, sinks).inspect_err(|_| {
            if let Some(before) = before {
                *sinks = before;
            }
        })?;
        self.requests.sort_unstable_by_key(|request| (request.place, request.sink));
        for granted in self.requests.chunk_by(|a, b| a.place == b.place) {
            let Request { cell, state, .. } = &granted[0];
            gas.remove(*cell, state, granted.iter().map(|request| request.density).sum());
        }
        Ok(Accreted { transfer, limited_cells })
    }

    /// Unites each sink with the gas that it was granted. The cells do not change.
    fn feed(&mut self, gas: &GasView<'_, R>, sinks: &mut Sinks<R>) -> Result<Transfer, Error> {
        let mut transfer = Transfer::default();
        self.requests.sort_unstable_by_key(|request| request.sink);
        for granted in self.requests.chunk_by(|a, b| a.sink == b.sink) {
            let (index, body) = self.bodies[granted[0].sink];
            self.union.restart(body.position, body.velocity);
            let mut heat = ExactSum::ZERO;
            for Request { cell, state, density, .. } in granted {
                heat.add(gas.hand_over(&self.geometry, (*cell, state), *density, &mut self.union));
            }
            transfer += sinks.absorb(index, &mut self.union)?.with_heat(heat.value());
        }
        Ok(transfer)
    }

    fn post_requests(&mut self, sink: usize, duration: f64) {
        let kernel = match self.rules.accretion {
            Accretion::Truelove => None,
            _ => self.bondi_hoyle(&self.bodies[sink].1, duration),
        };
        for &(site, state) in &self.zone {
            let share = kernel.map_or(0.0, |kernel| kernel.share(&site, &state));
            let density = share.max(self.excess_to_take(&state));
            if density > 0.0 {
                let place = self.geometry.grid.index(site.cell);
                self.requests.push(Request { cell: site.cell, state, place, sink, density });
            }
        }
    }

    fn excess_to_take(&self, cell: &Cell) -> f64 {
        if self.rules.accretion == Accretion::BondiHoyle { 0.0 } else { self.excess(cell) }
    }

    /// Turns requests into grants, and returns the number of cells that cut them.
    fn limit_requests(&mut self) -> usize {
        let mut requests = core::mem::take(&mut self.requests);
        requests.sort_unstable_by_key(|request| (request.place, request.sink));
        let bite = if self.rules.accretion == Accretion::Truelove { 0.0 } else { LARGEST_BITE };
        let mut limited = 0;
        for same_cell in requests.chunk_by_mut(|a, b| a.place == b.place) {
            let state = same_cell[0].state;
            let asked: f64 = same_cell.iter().map(|request| request.density).sum();
            let allowed = self.excess_to_take(&state).max(bite * state.density);
            limited += usize::from(asked > allowed);
            let given = GasView::<R>::can_lose(&state, asked.min(allowed));
            same_cell
                .iter_mut()
                .for_each(|request| request.density = given * (request.density / asked));
        }
        requests.retain(|request| request.density > 0.0);
        self.requests = requests;
        limited
    }

    /// The Bondi-Hoyle accretion of the sink whose zone has been read, unless that is empty.
    fn bondi_hoyle(&self, sink: &Body, duration: f64) -> Option<Kernel> {
        let zone = &self.zone[..];
        let width = self.geometry.width;
        let (velocity, density) = bulk_motion(zone);
        let sum = |term: &dyn Fn(&Site, &Cell) -> f64| -> f64 {
            zone.iter().map(|(site, cell)| term(site, cell)).sum()
        };
        let gas = ZoneGas {
            velocity,
            sound_speed_squared: sum(&|_, cell| cell.density * cell.sound_speed_squared) / density,
            weighted_density: sum(&|site, cell| outer_weight(site, width) * cell.density),
        };
        let sites = zone.iter().map(|&(site, _)| site);
        let demand = Demand::new(&Parameters::of(self), sink, &gas, sites, duration);
        let unit = Kernel { spread: demand.spread, scale: 1.0 };
        let scale =
            demand.mass / (self.geometry.volume * sum(&|site, cell| unit.share(site, cell)));
        (density > 0.0 && scale.is_finite()).then_some(Kernel { scale, ..unit })
    }
}

/// Spreads a sink's demand over its cells, as density times exp(-r^2 / spread^2).
#[derive(Clone, Copy)]
struct Kernel {
    spread: f64,
    scale: f64,
}

impl Kernel {
    fn share(&self, site: &Site, cell: &Cell) -> f64 {
        self.scale * cell.density * Lanes::exp(-(site.offset / self.spread).norm_squared())
    }
}
