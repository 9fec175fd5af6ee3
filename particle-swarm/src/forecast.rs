//! How much of a sweep is left, for the progress bar.

use std::ops::Range;

use particle_collisions::Method;
use particle_run::report::number;
use rayon::prelude::*;

use crate::observer::Observer;
use crate::sweep::Sweep;

/// From this many flights up, which is minutes of one core, the solver is worth a mention.
const LONG: f64 = 1e10;

pub(crate) struct Forecast {
    fields: Vec<f64>,
    /// The work of each field, in any unit. Where that is unknown, the bar shows one field at a time.
    weights: Option<Vec<f64>>,
    /// The field that the bar was made for.
    shown: usize,
}

impl Forecast {
    pub(crate) fn new(sweep: &Sweep<'_>, observer: &mut dyn Observer) -> Self {
        let fields = sweep.fields.clone();
        let weights = match sweep.method {
            Method::MonteCarlo => flights(sweep, observer),
            // No field takes more than a few seconds.
            _ => Some(vec![1.0; fields.len()]),
        };
        Self { fields, weights, shown: 0 }
    }

    /// Shows that the fields of this round are under way.
    pub(crate) fn show(
        &mut self,
        round: Range<usize>,
        now: Option<particle_collisions::Progress>,
        observer: &mut dyn Observer,
    ) {
        let fraction = now.map_or(0.0, |now| now.fraction);
        let field = number(self.fields[round.start]);
        if let Some(weights) = &self.weights {
            let work = |fields: Range<usize>| weights[fields].iter().sum::<f64>();
            let done = work(0..round.start) + fraction * work(round);
            return observer.progress(done / work(0..weights.len()), format_args!("{field} Td"));
        }
        if std::mem::replace(&mut self.shown, round.start) != round.start {
            observer.restart();
        }
        let place = format!("of field {}/{}, {field} Td", round.start + 1, self.fields.len());
        match now.filter(|_| fraction == 0.0).map(|now| now.real_collisions as f64) {
            Some(collisions) => observer
                .progress(0.0, format_args!("{place}, settling: {collisions:.1e} collisions")),
            None => observer.progress(fraction, format_args!("{place}")),
        }
    }
}

/// The flights that each field should take, if the solver can tell.
fn flights(sweep: &Sweep<'_>, observer: &mut dyn Observer) -> Option<Vec<f64>> {
    let of_field = |&field: &f64| sweep.swarm(field).expected_flights();
    let flights: Vec<f64> = sweep.fields.par_iter().map(of_field).collect::<Option<_>>()?;
    let (most, field) = flights.iter().zip(&sweep.fields).max_by(|a, b| a.0.total_cmp(b.0))?;
    if *most > LONG {
        let reason = sweep.arguments.monte_carlo_option().unwrap_or("--method monte-carlo");
        observer.note(&format!(
            "at {} Td, Monte Carlo needs about {most:.0e} flights; without {reason}, the Boltzmann \
             solver would take that field in about a second",
            number(*field)
        ));
    }
    let limit = sweep.arguments.max_flights.unwrap_or(particle_collisions::Swarm::MAX_FLIGHTS);
    Some(flights.into_iter().map(|flights| flights.min(limit as f64)).collect())
}
