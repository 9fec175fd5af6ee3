//! One gas's cross sections, merged for look-up in constant time.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use particle_core::Lanes;

use super::Channel;
use super::bins::{BANDS, FINE};
use super::sums::{Part, Sums};
use crate::Error;

/// A gas as the projectile meets it. Energies are ½ m g², for the relative speed g.
///
/// The cross sections are exact. The bins only find an interval of the [`Sums`], and bound the
/// frequency.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    /// The processes, with a plain elastic one first if there is any.
    pub(crate) channels: Vec<Channel>,
    pub(crate) fraction: f64,
    /// √(kT/M)
    pub(crate) thermal_speed: f64,
    /// The lowest energy at which a table ends above zero.
    pub(crate) data_end: f64,
    /// The running sums of fraction × cross section over the channels.
    pub(super) sums: Sums,
    /// Per fine bin: the interval in which it starts.
    pub(super) first_interval: Vec<u32>,
    /// Per fine bin: a frequency below that of the plain elastic channel, and one above the total.
    /// Nearly every trial is decided by these two alone.
    pub(crate) squeeze: Vec<[f64; 2]>,
    /// Per band: the highest of the upper frequencies.
    band_peaks: Vec<f64>,
}

/// The likeliest plain process of a fine bin after the first, with the frequencies between which a
/// trial surely is that process.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RunnerUp {
    pub(crate) from: f64,
    pub(crate) to: f64,
    pub(crate) loss: f64,
    pub(crate) share: f64,
}

impl Target {
    pub(super) fn new(
        mut channels: Vec<Channel>,
        fraction: f64,
        thermal_speed: f64,
    ) -> Result<Self, Error> {
        channels.sort_by_key(|channel| !channel.is_plain_elastic());
        let sums = Sums::new(&channels, fraction)?;
        let first_interval = (0..FINE.count()).map(|bin| sums.interval(FINE.edge(bin)) as u32);
        let first_interval = first_interval.collect();

        let data_end = channels.iter().map(Channel::data_end).fold(f64::INFINITY, f64::min);
        let squeeze = Vec::new();
        let band_peaks = vec![0.0; BANDS.count()];
        let mut target = Self {
            channels,
            fraction,
            thermal_speed,
            data_end,
            sums,
            first_interval,
            squeeze,
            band_peaks,
        };
        target.squeeze = (0..FINE.count()).map(|bin| target.squeeze_of(bin)).collect();
        for (bin, [_, high]) in target.squeeze.iter().enumerate() {
            let peak = &mut target.band_peaks[BANDS.index(FINE.edge(bin))];
            *peak = peak.max(*high);
        }
        Ok(target)
    }

    fn squeeze_of(&self, bin: usize) -> [f64; 2] {
        let [low, _] = self.frequencies_up_to(0, bin);
        let [_, high] = self.frequencies_up_to(self.sums.parts.len() - 1, bin);
        // Widened, so that they still hold when rounded to `f32`.
        let low = if self.channels[0].is_plain_elastic() { low * (1.0 - 1e-6) } else { 0.0 };
        [low, high * (1.0 + 1e-6)]
    }

    /// A lower and an upper bound, in a fine bin, on the frequency up to and including a part.
    fn frequencies_up_to(&self, part: usize, bin: usize) -> [f64; 2] {
        let mut low = f64::INFINITY;
        let mut high = 0.0_f64;
        for (interval, from, to) in self.pieces(bin) {
            let ends = [from, to].map(|energy| self.sums.up_to(part, interval, energy));
            low = low.min(ends[0].min(ends[1]) * Lanes::sqrt(from));
            high = high.max(ends[0].max(ends[1]) * Lanes::sqrt(to));
        }
        [low, high]
    }

    /// One for each fine bin. It is empty where there is no such process.
    pub(crate) fn runners_up(&self) -> Vec<RunnerUp> {
        let plain =
            self.sums.parts.iter().enumerate().skip(1).filter_map(|(part, kind)| match kind {
                Part::Channel(index) if self.channels[*index].plain => Some((part, *index)),
                _ => None,
            });
        // The likeliest process at the start of each interval.
        let likeliest = |interval: usize| {
            let up_to = |part| self.sums.up_to(part, interval, self.sums.knots[interval]);
            let own = |&(part, _): &(usize, usize)| up_to(part) - up_to(part - 1);
            plain.clone().max_by(|a, b| own(a).total_cmp(&own(b)))
        };
        let likeliest: Vec<_> = (0..self.sums.knots.len() - 1).map(likeliest).collect();
        let of_bin = |bin: usize| {
            let (part, index) = likeliest[self.first_interval[bin] as usize]?;
            let [_, from] = self.frequencies_up_to(part - 1, bin);
            let [to, _] = self.frequencies_up_to(part, bin);
            let Channel { loss, share, .. } = self.channels[index];
            Some(RunnerUp { from, to, loss, share })
        };
        (0..FINE.count()).map(|bin| of_bin(bin).unwrap_or_default()).collect()
    }

    /// The parts of a fine bin on which the cross sections are linear: interval, from and to.
    fn pieces(&self, bin: usize) -> impl Iterator<Item = (usize, f64, f64)> {
        let from = FINE.edge(bin);
        let to = FINE.edge(bin + 1);
        let knots = &self.sums.knots;
        (self.first_interval[bin] as usize..)
            .take_while(move |&interval| knots[interval] < to)
            .map(move |k| (k, knots[k].max(from), knots[k + 1].min(to)))
    }

    /// A bound on the frequency between two energies, with room for their rounding.
    pub(super) fn highest_frequency(&self, from: f64, to: f64) -> f64 {
        let bands = BANDS.index(from * (1.0 - 1e-5))..=BANDS.index(to * (1.0 + 1e-5));
        // Four maxima side by side do not wait for each other.
        let (fours, rest) = self.band_peaks[bands].as_chunks::<4>();
        let larger = |most: [f64; 4], four: &[f64; 4]| from_fn(|k| Lanes::max(most[k], four[k]));
        fours.iter().fold([0.0; 4], larger).iter().chain(rest).copied().fold(0.0, Lanes::max)
    }

    /// With the channels' frequencies laid end to end, the one that covers `frequency`.
    #[inline]
    pub(crate) fn choose(&self, energy: f64, frequency: f64) -> Option<&Channel> {
        let mut interval = self.first_interval[FINE.index(energy)] as usize;
        let knots = &self.sums.knots;
        while interval + 2 < knots.len() && knots[interval + 1] <= energy {
            interval += 1;
        }
        self.sums.choose(interval, energy, frequency).map(|channel| &self.channels[channel])
    }
}
