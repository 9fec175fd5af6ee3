//! What each rank does and sends in a step on 1 to 16 ranks, and a model of 1,000 from that.
//!
//! The ranks are threads that sleep while they wait, so a thread's time on a core is its work.

use std::sync::{Arc, Mutex};

use measure::Report;
use particle_core::Error;
use particle_core::ranks::{Communicator, Ranks, on_threads};
use particle_sim::Simulation;

use crate::Job;

const SIZES: [usize; 5] = [1, 2, 4, 8, 16];
/// What the model assumes: the ranks, the seconds of a message, and the bytes in a second.
const MODEL_RANKS: f64 = 1000.0;
const LATENCY: f64 = 2e-6;
const BANDWIDTH: f64 = 5e9;
/// The neighbours of a block inside a grid.
const NEIGHBOURS: f64 = 26.0;

/// The exchanges of one kind.
#[derive(Clone, Copy, Debug, Default)]
struct Exchanges {
    count: f64,
    messages: f64,
    bytes: f64,
}

/// Exchanges by the ranks that they reach. Sixteen ranks are enough to tell the kinds apart.
#[derive(Clone, Copy, Debug, Default)]
struct Sent {
    /// The rounds of reductions and gathers.
    to_one: Exchanges,
    to_some: Exchanges,
    to_all: Exchanges,
}

#[derive(Debug)]
struct Counting {
    ranks: Ranks,
    sent: Arc<Mutex<Sent>>,
}

impl Communicator for Counting {
    fn rank(&self) -> usize {
        self.ranks.rank()
    }

    fn size(&self) -> usize {
        self.ranks.size()
    }

    fn exchange(
        &self,
        sends: &[(usize, &[u8])],
        receives: &mut [(usize, Vec<u8>)],
    ) -> Result<(), Error> {
        let mut sent = self.sent.lock().unwrap();
        let kind = match sends.len() {
            0 | 1 => &mut sent.to_one,
            peers if peers + 1 == self.size() => &mut sent.to_all,
            _ => &mut sent.to_some,
        };
        kind.count += f64::from(!sends.is_empty());
        kind.messages += sends.len() as f64;
        kind.bytes += sends.iter().map(|(_, bytes)| bytes.len() as f64).sum::<f64>();
        self.ranks.exchange(sends, receives)
    }

    fn abandon(&self) {}
}

/// What one rank did in all the counted steps.
#[derive(Clone, Copy)]
struct Done {
    seconds: f64,
    particles: f64,
    sent: Sent,
}

/// The time that this thread has had on a core, where Linux tells.
fn seconds_on_core() -> f64 {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap_or_default();
    text.split(' ').next().and_then(|word| word.parse().ok()).unwrap_or(f64::NAN) * 1e-9
}

fn count(job: &Job, ranks: Ranks) -> Done {
    let sent = Arc::<Mutex<Sent>>::default();
    let ranks = Ranks::new(Counting { ranks, sent: sent.clone() });
    let mut simulation = Simulation::<f64>::shared(&ranks, &job.settings).unwrap();
    simulation.advance(job.settle).unwrap();
    *sent.lock().unwrap() = Sent::default();
    let before = seconds_on_core();
    simulation.advance(job.steps).unwrap();
    let seconds = seconds_on_core() - before;
    let sent = *sent.lock().unwrap();
    let particles = simulation.stores().iter().map(|store| store.len() as f64).sum();
    Done { seconds, particles, sent }
}

pub(crate) fn report(report: &Report, words: &str) {
    let job = Job::new(words.split(' '));
    let steps = job.steps as f64;
    let all =
        SIZES.map(|size| on_threads(size, |ranks| measure::on_threads(1, || count(&job, ranks))));
    let most = |ranks: &[Done], of: &dyn Fn(&Done) -> f64| ranks.iter().map(of).fold(0.0, f64::max);
    let alone = all[0][0].seconds;
    report.rate("1 rank: work", 1e3 * alone / steps, "ms a step");
    for ranks in &all[1..] {
        let size = ranks.len() as f64;
        let rate = |name: &str, value: f64, unit: &str| {
            report.rate(&format!("{size} ranks: {name}"), value, unit);
        };
        let sent = |of: fn(Exchanges) -> f64| {
            most(ranks, &|Done { sent, .. }| of(sent.to_one) + of(sent.to_some) + of(sent.to_all))
        };
        rate("most work", most(ranks, &|done| done.seconds) * size / alone, "even shares");
        rate("most particles", most(ranks, &|done| done.particles), "");
        rate("most messages", sent(|kind| kind.messages) / steps, "a step");
        rate("most bytes", sent(|kind| kind.bytes) / steps, "a step");
    }

    // Each of the model's ranks has as much as one of the last ones, so the problem grows with them.
    let last = &all[SIZES.len() - 1];
    let size = last.len() as f64;
    let waiting = |Done { sent: Sent { to_one, to_some, to_all }, .. }: &Done| {
        let messages = to_one.count * MODEL_RANKS.log2() / size.log2()
            + to_some.count * NEIGHBOURS
            + to_all.count * (MODEL_RANKS - 1.0);
        // A gather grows with the ranks, and a block inside the grid has up to twice the surface.
        let bytes = to_one.bytes * MODEL_RANKS / size + 2.0 * to_some.bytes + to_all.bytes;
        messages * LATENCY + bytes / BANDWIDTH
    };
    let work = most(last, &|done| done.seconds);
    let messages = most(last, &waiting);
    report.rate("a model of 1,000 ranks: work", 1e3 * work / steps, "ms a step");
    report.rate("a model of 1,000 ranks: messages", 1e3 * messages / steps, "ms a step");
    report.rate(
        "a model of 1,000 ranks: efficiency",
        100.0 * alone / size / (work + messages),
        "%",
    );
}
