//! Accretion by the Truelove criterion, at the Bondi-Hoyle rate, or by both.

use particle_core::{Error as CoreError, Real};
use particle_sinks::Sinks;
use particle_sinks::grid::offload::{Gathered, ZoneGas};
use particle_sinks::grid::{Accreted, Accretion};

use super::exchange::{Exchange, Groups, Sink, in_order_of_id};
use crate::Error;

impl<R: Real> Exchange<'_, R> {
    pub(crate) fn accrete(
        mut self,
        sinks: &mut Sinks<R>,
        duration: f64,
    ) -> Result<Accreted, Error> {
        CoreError::require_non_negative("the duration", duration)?;
        let scalars = self.arrays.scalars;
        let name = "the gas's list of scalars, which must match the sinks',";
        CoreError::require_length(name, scalars, sinks.scalar_count())?;
        let order = in_order_of_id(sinks)?;
        let mut records = self.records(sinks, &order, 0.0);
        if self.parameters.accretion != Accretion::Truelove {
            self.find_rates(sinks, &order, &mut records, duration)?;
        }
        let each = 2 + scalars.div_ceil(9);
        self.send(&records, each)?;
        self.run("measure_accretion", Groups::Zones)?;

        let volume = self.parameters.grid.cell_volume();
        let width = self.parameters.width;
        let mut accreted = Accreted::default();
        let mut fed = sinks.clone();
        for (&index, accounts) in order.iter().zip(self.gather(order.len() * each)?.chunks(each)) {
            let [amounts, momentum, spin] = accounts[0];
            let [counts, moment, images] = accounts[1];
            let sums: &[f64] = bytemuck::cast_slice(&accounts[2..]);
            let gathered = Gathered {
                cells: counts.x as u64,
                mass: amounts.x * volume,
                heat: amounts.y * volume,
                kinetic_energy: amounts.z * volume,
                momentum: momentum * volume,
                moment: moment * (volume * width),
                angular_momentum: spin * (volume * width),
                images: images * (volume * width),
                scalars: sums[..scalars].iter().map(|sum| sum * volume).collect(),
            };
            accreted.transfer += self.parameters.absorb(&mut fed, index, &gathered)?;
            accreted.limited_cells += counts.y as usize;
        }
        self.run("drain_gas", Groups::Zones)?;
        *sinks = fed;
        Ok(accreted)
    }

    /// Sets what each sink asks of its cells at the Bondi-Hoyle rate. The gas in its zone gives the
    /// mass and the spread, and a second measurement what that spread would take.
    fn find_rates(
        &mut self,
        sinks: &Sinks<R>,
        order: &[usize],
        records: &mut [Sink],
        duration: f64,
    ) -> Result<(), Error> {
        let parameters = self.parameters;
        self.send(records, 1)?;
        self.run("measure_zone", Groups::Zones)?;
        let mut masses = Vec::new();
        for (number, [sums, momentum, _]) in self.gather(order.len())?.into_iter().enumerate() {
            let [density, pressure, weighted_density] = sums.into();
            if density == 0.0 {
                masses.push(0.0);
                continue;
            }
            let gas = ZoneGas {
                velocity: momentum / density,
                sound_speed_squared: pressure / density,
                weighted_density,
            };
            let demand = parameters.demand(&sinks.body(order[number]), &gas, duration);
            let per_spread = parameters.width / demand.spread;
            records[number].per_spread_squared = per_spread * per_spread;
            masses.push(demand.mass);
        }
        self.send(records, 1)?;
        self.run("measure_zone", Groups::Zones)?;
        for (number, [_, _, spread]) in self.gather(order.len())?.into_iter().enumerate() {
            let scale = masses[number] / (parameters.grid.cell_volume() * spread.x);
            records[number].scale = if R::of(scale).is_finite() { scale } else { 0.0 };
        }
        Ok(())
    }
}
