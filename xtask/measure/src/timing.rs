//! Wall-clock timing.

use std::hint::black_box;
use std::time::Instant;

use crate::Outcome;

/// Runs `work` once, and returns its result and the seconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// The median of each side of a comparison. `turn` measures every side once, and is called `turns`
/// times, so that a machine whose speed wanders treats all sides alike.
///
/// Within a turn, a side must give a total or a mean, and never its best. The best of many short
/// runs finds quiet moments that a slower side cannot.
pub fn by_turns<const N: usize>(
    turns: usize,
    mut turn: impl FnMut() -> Outcome<[f64; N]>,
) -> Outcome<[f64; N]> {
    let all = (0..turns.max(1)).map(|_| turn()).collect::<Outcome<Vec<_>>>()?;
    if let Some(value) = all.iter().flatten().find(|value| !value.is_finite() || **value <= 0.0) {
        return Err(format!("a turn measured {value}, which is no time or rate").into());
    }
    Ok(std::array::from_fn(|side| median(all.iter().map(|turn| turn[side]).collect())))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2])
}

/// The mean seconds of several runs. One more comes first, and warms the caches.
pub fn mean_of<T>(runs: usize, mut work: impl FnMut() -> T) -> f64 {
    black_box(work());
    timed(|| (0..runs).for_each(|_| drop(black_box(work())))).1 / runs as f64
}

/// Runs `work` in a rayon pool of its own, with this many threads.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.expect("the system refused to start threads").install(work)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn medians(turns: &[[f64; 2]]) -> Outcome<[f64; 2]> {
        let mut left = turns.iter();
        by_turns(turns.len(), || Ok(*left.next().unwrap()))
    }

    #[test]
    fn each_side_counts_with_its_own_median() {
        assert_eq!(medians(&[[9.0, 20.0], [1.0, 90.0], [2.0, 10.0]]).unwrap(), [2.0, 20.0]);
        assert_eq!(medians(&[[3.0, 20.0], [1.0, 40.0]]).unwrap(), [2.0, 30.0]);
    }

    #[test]
    fn a_median_does_not_hide_a_turn_that_measured_nothing() {
        for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            assert!(medians(&[[1.0, 1.0], [1.0, bad], [1.0, 1.0]]).is_err(), "{bad}");
        }
    }
}
