//! The gas as a picture, and against the distance from a centre.

use std::f64::consts::PI;

use particle_core::ranks::Ranks;
use particle_core::{ExactSum, MASS_COLUMN, Particles, Real, Vec3};
use particle_fields::sph::KERNEL_SUPPORT;
use particle_fields::sph::columns::{DENSITY, INTERNAL_ENERGY, SMOOTHING_LENGTH};
use particle_run::case::Outcome;
use particle_run::report::{Image, Plot, Report};

use crate::models::units::UnitNames;

const PIXELS: usize = 256;
/// The most shells of a profile.
const SHELLS: usize = 200;

/// A square in x and y.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub(super) centre: [f64; 3],
    pub(super) half_width: f64,
}

/// The mass of a store seen along z. A particle is spread over its kernel, as (1 - r^2 / H^2)^4.
pub(super) fn column_density<R: Real>(
    ranks: &Ranks,
    store: &Particles<R>,
    window: Window,
    periods: Option<[f64; 2]>,
    units: UnitNames,
) -> Outcome<Image> {
    let half = window.half_width;
    let edges = window.centre.map(|middle| [middle - half, middle + half]);
    let pixel = 2.0 * half / PIXELS as f64;
    let masses = store.values::<R>(MASS_COLUMN)?;
    let lengths = store.values::<R>(SMOOTHING_LENGTH).ok();
    let mut order: Vec<usize> = (0..store.len()).collect();
    order.sort_unstable_by_key(|&index| store.ids()[index]);
    let mut values = vec![0.0; PIXELS * PIXELS];
    for index in order {
        let position = store.position(index).to_f64();
        let length = lengths.map_or(0.0, |lengths| lengths[index].to_f64());
        let reach = (KERNEL_SUPPORT * length / pixel).max(1.5);
        let peak = 5.0 * masses[index].to_f64() / (PI * (reach * pixel) * (reach * pixel));
        // The pixels that it covers along an axis, in any image, and their distances over its reach.
        let covered = |axis: usize| {
            let shifts =
                periods.map_or(vec![0.0], |periods| vec![0.0, periods[axis], -periods[axis]]);
            let images = shifts
                .into_iter()
                .map(move |shift| (position[axis] + shift - edges[axis][0]) / pixel - 0.5);
            let span =
                move |x: f64| (x - reach + 1.0) as usize..PIXELS.min((x + reach + 1.0) as usize);
            Vec::from_iter(
                images.flat_map(|x| span(x).map(move |at| (at, (at as f64 - x) / reach))),
            )
        };
        let columns = covered(0);
        for (row, dy) in covered(1) {
            for &(column, dx) in &columns {
                let inside = (1.0 - dx * dx - dy * dy).max(0.0);
                values[row * PIXELS + column] += peak * (inside * inside) * (inside * inside);
            }
        }
    }
    ranks.reduce(&mut values, |a, b| a + b)?;
    let top = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let least = values.iter().copied().fold(0.5 * top, f64::min).max(1e-3 * top);
    let label = format!("{} ({})", store.species().name(), units.mass_per_area);
    Ok(Image::new("Seen along z", &label, [PIXELS; 2], values)
        .log()
        .range([least, top])
        .x_axis(&format!("x ({})", units.length), edges[0])
        .y_axis(&format!("y ({})", units.length), edges[1]))
}

/// The means over shells about a centre, which hold equally many particles.
#[derive(Default)]
pub(crate) struct Profile {
    pub(crate) radius: Vec<f64>,
    pub(crate) density: Vec<f64>,
    radial_velocity: Vec<f64>,
    internal_energy: Vec<f64>,
}

impl Profile {
    /// Of a gas that is spread over `ranks`.
    pub(super) fn new<R: Real>(
        ranks: &Ranks,
        gas: &Particles<R>,
        centre: Vec3<f64>,
    ) -> Outcome<Self> {
        let densities = gas.values::<R>(DENSITY)?;
        let energies = gas.values::<R>(INTERNAL_ENERGY)?;
        let offset = |index: usize| gas.position(index).to_f64() - centre;
        // The bits of a distance rise with it.
        let key = |index: usize| {
            u128::from(offset(index).norm().to_bits()) << 64 | u128::from(gas.ids()[index])
        };
        let count = ranks.count(gas.len())?;
        let each = count.div_ceil(SHELLS).max(16);
        let mut keys = Vec::from_iter((0..gas.len()).map(key));
        keys.sort_unstable();
        let firsts = order_statistics(ranks, &keys, &Vec::from_iter((0..count).step_by(each)))?;
        let mut sums = vec![ExactSum::ZERO; 4 * firsts.len()];
        for index in 0..gas.len() {
            let radius = offset(index).norm();
            let outwards =
                gas.velocity(index).to_f64().dot(offset(index)) / radius.max(f64::MIN_POSITIVE);
            let terms = [radius, densities[index].to_f64(), outwards, energies[index].to_f64()];
            let own = key(index);
            let shell = firsts.partition_point(|&first| first <= own) - 1;
            sums[4 * shell..].iter_mut().zip(terms).for_each(|(sum, term)| sum.add(term));
        }
        ranks.sum_exact(&mut sums)?;
        let means = |quantity: usize| {
            let mean = |shell: usize| {
                sums[4 * shell + quantity].value() / each.min(count - shell * each) as f64
            };
            (0..firsts.len()).map(mean).collect()
        };
        Ok(Self {
            radius: means(0),
            density: means(1),
            radial_velocity: means(2),
            internal_energy: means(3),
        })
    }

    pub(super) fn columns(self) -> Vec<(String, Vec<f64>)> {
        let Self { radius, density, radial_velocity, internal_energy } = self;
        let columns = [
            ("radius", radius),
            ("density", density),
            ("radial_velocity", radial_velocity),
            ("internal_energy", internal_energy),
        ];
        columns.into_iter().map(|(name, values)| (name.to_owned(), values)).collect()
    }

    pub(super) fn report(&self, report: &mut Report) {
        let plot = |title: &str, label: &str, values: &[f64]| {
            Plot::new(title, "radius", label)
                .points("mean of a shell", self.radius.iter().copied().zip(values.iter().copied()))
        };
        report.plot(plot("Density", "density", &self.density).log_y());
        report.plot(plot("Radial velocity", "velocity", &self.radial_velocity));
    }
}

/// The keys that have these places in the order of all the ranks' sorted `keys`, found bit by bit.
fn order_statistics(ranks: &Ranks, keys: &[u128], places: &[usize]) -> Outcome<Vec<u128>> {
    let mut found = vec![0_u128; places.len()];
    for bit in (0..u128::BITS).rev().map(|bit| 1 << bit) {
        let below = |key: &u128| keys.partition_point(|&other| other < key | bit) as i64;
        let mut counts = Vec::from_iter(found.iter().map(below));
        ranks.sum(&mut counts)?;
        for ((key, count), &place) in found.iter_mut().zip(counts).zip(places) {
            *key |= if count as usize <= place { bit } else { 0 };
        }
    }
    Ok(found)
}
