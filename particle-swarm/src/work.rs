//! Solves the fields of a sweep, over threads and ranks.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use particle_collisions::{Method, Progress, Swarm, Transport};
use particle_core::Real;
use particle_core::ranks::Ranks;
use particle_run::{Backend, Error, Precision};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::files::Folder;
use crate::forecast::Forecast;
use crate::observer::Observer;
use crate::sweep::{Point, Sweep};

/// Goes through the fields in rounds. After each, every rank has all the results, and the folder is
/// brought up to date. A field that fails does not stop the others. `stop` does, and the finished
/// fields stay.
pub(crate) fn run(
    sweep: &mut Sweep<'_>,
    mut folder: Option<&mut Folder>,
    ranks: &Ranks,
    backend: &Backend,
    stop: &AtomicBool,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    backend.warning().iter().for_each(|warning| observer.warn(warning));
    let mut forecast = Forecast::new(sweep, observer);
    // Monte Carlo shares each field among the threads. The solver takes one field on each.
    let is_solving = sweep.method == Method::Boltzmann;
    let share = if is_solving { 4 * rayon::current_num_threads() } else { 1 };
    let share = ranks.max(share as f64)? as usize;

    while sweep.points.len() < sweep.fields.len() {
        let first = sweep.points.len();
        let round = &sweep.fields[first..sweep.fields.len().min(first + share * ranks.size())];
        let own: Vec<f64> =
            round.iter().copied().skip(ranks.rank()).step_by(ranks.size()).collect();
        let solver = Solver { sweep, backend, stop };
        let own = if is_solving {
            forecast.show(first..first + round.len(), None, observer);
            own.par_iter().map(|&field| solver.solve(field, &mut |_| ())).collect()
        } else {
            let mut follow = |now| {
                forecast.show(first..first + round.len(), Some(now), observer);
                // A failure to write shows when the next field ends.
                let _ = folder.as_mut().map(|folder| folder.catch_up(sweep));
            };
            own.iter().map(|&field| solver.solve(field, &mut follow)).collect()
        };

        let expected = first + round.len();
        for point in all_gather(own, ranks)?.into_iter().map_while(|point| point) {
            if let (Err(error @ Error::Input(_)), []) = (&point.outcome, &sweep.points[..]) {
                return Err(Error::input(error));
            }
            point.warnings().iter().for_each(|warning| observer.warn(warning));
            sweep.points.push(point);
        }
        if sweep.points.len() < expected {
            break;
        }
        let written = folder.as_mut().map_or(Ok(()), |folder| folder.catch_up(sweep));
        // The last write reports it, after the results are printed.
        if let Err(error) = written {
            observer.warn(&error.to_string());
            folder = None;
        }
    }
    Ok(())
}

struct Solver<'a> {
    sweep: &'a Sweep<'a>,
    backend: &'a Backend,
    stop: &'a AtomicBool,
}

impl Solver<'_> {
    /// The outcome at a field, unless a signal came first.
    fn solve(&self, field_td: f64, observer: &mut dyn FnMut(Progress)) -> Option<Point> {
        let mut is_stopped = false;
        let mut observer = |now| {
            observer(now);
            is_stopped = self.stop.load(Ordering::Relaxed);
            if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let start = Instant::now();
        let swarm = self.sweep.swarm(field_td);
        let outcome = match self.sweep.precision {
            Precision::F32 => solve::<f32>(&swarm, self.backend, &mut observer),
            Precision::F64 => solve::<f64>(&swarm, self.backend, &mut observer),
        };
        (!is_stopped).then(|| Point { field_td, seconds: start.elapsed().as_secs_f64(), outcome })
    }
}

#[cfg_attr(not(feature = "gpu"), expect(unused_variables, reason = "it can only be the CPU"))]
fn solve<R: Real>(
    swarm: &Swarm<'_>,
    backend: &Backend,
    observer: &mut dyn FnMut(Progress) -> ControlFlow<()>,
) -> Result<Transport, Error> {
    #[cfg(feature = "gpu")]
    if let Some(gpu) = backend.device() {
        use particle_gpu::Error::{Collisions, NoDouble, Unsupported};
        return gpu.solve_swarm::<R>(swarm, observer).map_err(|error| match error {
            Collisions(error) => classify(error),
            NoDouble { .. } | Unsupported { .. } => Error::input(error),
            _ => Error::failure(error),
        });
    }
    swarm.solve_with::<R>(observer).map_err(classify)
}

/// A [`Point`] as it is sent to the other ranks.
#[derive(Deserialize, Serialize)]
struct SentPoint {
    field_td: f64,
    seconds: f64,
    outcome: Result<Transport, SentError>,
}

#[derive(Deserialize, Serialize)]
enum SentError {
    Input(String),
    Failure(String),
}

impl From<Point> for SentPoint {
    fn from(Point { field_td, seconds, outcome }: Point) -> Self {
        let outcome = outcome.map_err(|error| match error.exit_status() {
            2 => SentError::Input(error.to_string()),
            _ => SentError::Failure(error.to_string()),
        });
        Self { field_td, seconds, outcome }
    }
}

impl From<SentPoint> for Point {
    fn from(SentPoint { field_td, seconds, outcome }: SentPoint) -> Self {
        let outcome = outcome.map_err(|error| match error {
            SentError::Input(text) => Error::Input(text),
            SentError::Failure(text) => Error::Failure(text),
        });
        Self { field_td, seconds, outcome }
    }
}

/// Every rank's points, in the order in which they were dealt out.
fn all_gather(own: Vec<Option<Point>>, ranks: &Ranks) -> Result<Vec<Option<Point>>, Error> {
    if ranks.is_serial() {
        return Ok(own);
    }
    let sent: Vec<_> = own.into_iter().map(|point| point.map(SentPoint::from)).collect();
    let mut points = Vec::new();
    for message in ranks.all_gather(&postcard::to_allocvec(&sent).map_err(Error::failure)?)? {
        let received: Vec<Option<SentPoint>> =
            postcard::from_bytes(&message).map_err(Error::failure)?;
        points.extend(received.into_iter().map(|point| point.map(Point::from)).enumerate());
    }
    points.sort_by_key(|&(turn, _)| turn);
    Ok(points.into_iter().map(|(_, point)| point).collect())
}

fn classify(error: particle_collisions::Error) -> Error {
    use particle_collisions::Error::{
        Avalanche, BoundExceeded, Extinct, NeverSettles, Runaway, Unsolved,
    };
    match error {
        NeverSettles { .. } => Error::failure(format_args!("{error} (--max-flights, --field)")),
        Runaway { .. } | Avalanche | Extinct | BoundExceeded { .. } | Unsolved => {
            Error::failure(error)
        }
        _ => Error::input(error),
    }
}
