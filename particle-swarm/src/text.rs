//! What goes to standard output.

use particle_collisions::{EnergyBin, Estimate, Transport};
use particle_run::report::number;
use serde_json::{Value, json};

use crate::quantity;
use crate::sweep::{Point, Sweep};
use crate::table::{self, concise};
use particle_run::program::columns;

pub(crate) fn tables(sweep: &Sweep<'_>) -> String {
    let mut parts = vec![sweep.title()];
    parts.extend(table::all(sweep).iter().map(|rows| columns::align(rows, 0)));
    parts.extend(sweep.breakdown.map(|field| {
        format!("Breakdown, where ionisation overtakes attachment: {} Td", concise(field))
    }));
    if sweep.solved().next().is_some() {
        let mut notes = table::notes(sweep);
        let (collisions, seconds) = sweep.work();
        let seconds = number((seconds * 100.0).round() / 100.0);
        notes.push(match collisions {
            0.0 => format!("Solved in {seconds} s."),
            _ => format!("{collisions:.2e} real collisions in {seconds} s."),
        });
        notes.extend(sweep.medium.citations.iter().map(|citation| format!("Cite: {citation}")));
        parts.push(notes.join("\n"));
    }
    parts.join("\n\n")
}

pub(crate) fn json(sweep: &Sweep<'_>) -> String {
    format!("{:#}", sweep.points.iter().map(|point| object(sweep, point)).collect::<Value>())
}

pub(crate) fn object(sweep: &Sweep<'_>, Point { field_td, seconds, outcome }: &Point) -> Value {
    let mut object = json!({ "field_td": field_td, "seconds": seconds });
    match outcome {
        Ok(transport) => {
            for quantity in quantity::all() {
                object[quantity.key] = estimate(quantity.of(sweep, transport));
            }
            object["method"] = transport.method.name().into();
            object["real_collisions"] = transport.real_collisions.into();
            object["warnings"] = transport.warnings.iter().map(ToString::to_string).collect();
            object["breakdown_field_td"] = estimate(sweep.breakdown);
            object["power_imbalance"] = transport.power.imbalance().into();
            object["discretization"] = json!(transport.discretization);
            object["rates"] = rates(sweep, transport);
            object["energy_distribution"] = distribution(&transport.energy_distribution);
        }
        Err(error) => object["failure"] = error.to_string().into(),
    }
    object
}

fn estimate(estimate: Option<Estimate>) -> Value {
    estimate
        .map_or(Value::Null, |Estimate { value, error }| json!({ "value": value, "error": error }))
}

fn rates(sweep: &Sweep<'_>, transport: &Transport) -> Value {
    let processes = sweep.medium.mixture.processes().enumerate();
    let rates = processes.map(|(index, (process, gas, _))| {
        json!({
            "gas": gas.name(),
            "process": process.name(),
            "kind": process.kind().name(),
            "loss_ev": process.energy_loss_ev(),
            "rate_m3_s": estimate(Some(transport.rate_coefficients[index])),
            "method": transport.rate_methods[index].name(),
            "power_ev_m3_s": estimate(transport.power.losses.get(index).copied()),
        })
    });
    rates.collect()
}

fn distribution(bins: &[EnergyBin]) -> Value {
    let column = |of: fn(&EnergyBin) -> f64| bins.iter().map(of).collect::<Value>();
    json!({
        "from_ev": column(|bin| bin.from_ev),
        "to_ev": column(|bin| bin.to_ev),
        "f0": column(|bin| bin.f0().value),
        "f0_error": column(|bin| bin.f0().error),
    })
}
