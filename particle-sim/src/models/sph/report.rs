//! The figures of the sinks and the stars.

use particle_core::{MASS_COLUMN, Real};
use particle_sinks::gear::columns::{
    BIRTH_MASS, BIRTH_TIME, GAS_SWALLOWS, SINK_SWALLOWS, STALLED, STAR_COUNT, STAR_TYPE,
    TARGET_MASS,
};
use particle_sinks::gear::{Criterion, Population, StarType};

use super::stars::Collapse;
use crate::models::sums::total;
use crate::models::units::UnitNames;
use particle_run::History;
use particle_run::case::Outcome;
use particle_run::report::{Plot, Report, number};

/// The bins of stellar mass in a factor of ten.
const BINS_PER_DECADE: f64 = 5.0;
const SINKS_LISTED: usize = 12;

impl<R: Real> Collapse<'_, R> {
    pub(super) fn write_report(
        &self,
        history: &History,
        units: UnitNames,
        report: &mut Report,
    ) -> Outcome {
        let masses = ["gas", "sink", "star"].into_iter().fold(
            Plot::new("Mass in gas, sinks and stars", &units.time_label(), &units.mass_label()),
            |plot, name| plot.line(name, history.series(&format!("{name}_mass"))),
        );
        report.plot(masses).plot(self.mass_function(units)?);
        self.sink_histories()?.report(units, report);
        self.list_sinks(units, report)?;
        let counts = Criterion::ALL
            .map(|criterion| self.records.events.rejections.by(criterion).to_string());
        let names = Criterion::ALL.map(|criterion| criterion.name().replace('_', " "));
        report
            .heading("Why gas did not become sinks")
            .text("Each gas particle counts once in each of its steps, under the first criterion that it failed.")
            .table(&names.each_ref().map(String::as_str), [counts]);
        Ok(())
    }

    /// The single stars in bins of log m, beside what the IMF expects of the mass that was spawned.
    fn mass_function(&self, units: UnitNames) -> Outcome<Plot> {
        let masses = self.stars.values::<R>(BIRTH_MASS)?;
        let types = self.stars.values::<u8>(STAR_TYPE)?;
        let of_type = |wanted: StarType| -> Vec<f64> {
            let stars = masses.iter().zip(types).filter(|(_, kind)| **kind == wanted as u8);
            stars.map(|(mass, _)| mass.to_f64()).collect()
        };
        let single = of_type(StarType::Discrete);
        let continuous = of_type(StarType::Continuous);
        let single_mass = total(self.ranks, single.iter().copied())?;
        let continuous_mass = total(self.ranks, continuous.iter().copied())?;
        let spawned = single_mass + continuous_mass;
        let model = self.model;
        let population = model.population();
        let ends = model.first_stars().into_iter().chain([population]);
        let [low, high] = ends.fold([f64::MAX, 0.0], |[low, high]: [f64; 2], population| {
            [low.min(population.split()), high.max(population.imf().range()[1])]
        });
        let mut counted = Vec::new();
        for ([from, to], centre, decades) in bins(low, high, BINS_PER_DECADE) {
            let own = single.iter().filter(|mass| (from..to).contains(*mass)).count();
            let count = self.ranks.count(own)? as f64;
            counted.push((centre, count / decades, count.sqrt() / decades));
        }
        let expected = |population: &Population| {
            let imf = population.imf();
            let [low, high] = population.imf().range();
            let point = |([from, to], centre, decades): ([f64; 2], f64, f64)| {
                (centre, spawned * imf.number_between(from, to) / decades)
            };
            bins(low, high, 20.0).map(point).collect::<Vec<_>>()
        };
        let caption = match spawned > 0.0 {
            true => format!(
                "{} single stars. The {} particles of lighter stars hold {:.0}% of the mass that \
                 was spawned, and the IMF {:.0}%. The heaviest stars come late, since a sink \
                 waits until it can afford one.",
                self.ranks.count(single.len())?,
                self.ranks.count(continuous.len())?,
                100.0 * continuous_mass / spawned,
                100.0 * population.continuous_fraction(),
            ),
            false => "No sink has spawned a star yet.".to_owned(),
        };
        let plot = Plot::new(
            "Star masses against the IMF",
            &units.mass_label(),
            "stars per decade of mass",
        )
        .log_x()
        .log_y()
        .error_bars("single stars", counted)
        .dashed("IMF", expected(population))
        .caption(&caption);
        Ok(model
            .first_stars()
            .into_iter()
            .fold(plot, |plot, first| plot.dashed("first stars' IMF", expected(first))))
    }

    fn list_sinks(&self, units: UnitNames, report: &mut Report) -> Outcome {
        let store = self.sinks;
        let masses = self.sinks.values::<R>(MASS_COLUMN)?;
        let targets = store.values::<R>(TARGET_MASS)?;
        let births = store.values::<R>(BIRTH_TIME)?;
        let [gas, sinks, stars] =
            [GAS_SWALLOWS, SINK_SWALLOWS, STAR_COUNT].map(|name| store.values::<u32>(name));
        let gas = gas?;
        let sinks = sinks?;
        let stars = stars?;
        let stalled = store.values::<u8>(STALLED)?;
        let mut order: Vec<usize> = (0..store.len()).collect();
        order.sort_unstable_by_key(|&k| {
            (stalled[k] == 0, std::cmp::Reverse(stars[k]), store.ids()[k])
        });
        let rows = order.iter().take(SINKS_LISTED).map(|&k| {
            let reals = [births[k], masses[k], targets[k]].map(|x| number(x.to_f64()));
            let counts = [gas[k], sinks[k], stars[k]].map(|count| count.to_string());
            let stalled = if stalled[k] == 0 { "no" } else { "yes" }.to_owned();
            [store.ids()[k].to_string()].into_iter().chain(reals).chain(counts).chain([stalled])
        });
        let header = [
            "id",
            &format!("born ({})", units.time),
            "mass",
            "next star",
            "gas swallowed",
            "sinks swallowed",
            "stars",
            "stalled",
        ];
        if !store.is_empty() {
            let listed = store.len().min(SINKS_LISTED);
            let all = store.len();
            let text =
                format!("{listed} of {all}: the stalled ones first, then those with most stars.");
            report.heading("Sinks").text(&text).table(&header, rows);
        }
        Ok(())
    }
}

/// Equal bins of log m from `low` to `high`: the edges, the centre and the width of each.
fn bins(low: f64, high: f64, per_decade: f64) -> impl Iterator<Item = ([f64; 2], f64, f64)> {
    let decades = particle_core::Lanes::ln(high / low) / std::f64::consts::LN_10;
    let count = (decades * per_decade).ceil();
    let at = move |place: f64| low * Real::powf(high / low, place / count);
    (0..count as u32)
        .map(f64::from)
        .map(move |k| ([at(k), at(k + 1.0)], at(k + 0.5), decades / count))
}
