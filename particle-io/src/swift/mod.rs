//! SWIFT's snapshots and initial conditions.

mod cells;
mod contents;
mod fields;
mod gadget;
mod metadata;
mod pieces;
mod read;
mod sorting;
mod unit_attributes;
mod write;

pub(crate) use pieces::list;
pub(crate) use write::write;

use crate::WriteOptions;
use crate::error::{Cause, Result};
use crate::table::Table;

/// For each particle type, the name of its species here and of SWIFT's link to its group.
const TYPES: [(&str, &str); 7] = [
    ("gas", "GasParticles"),
    ("dark_matter", "DMParticles"),
    ("background_dark_matter", "DMBackgroundParticles"),
    ("sinks", "SinkParticles"),
    ("stars", "StarsParticles"),
    ("black_holes", "BHParticles"),
    ("neutrinos", "NeutrinoParticles"),
];

/// Attributes that hold, as JSON, what SWIFT has no place for: a group's species, and a dataset's
/// column. The latter is `null` for a dataset that only repeats what is elsewhere in the file.
const SPECIES_ATTRIBUTE: &str = "ParticleSpecies";
const COLUMN_ATTRIBUTE: &str = "ParticleColumn";
/// For a dataset that holds only one component of its column: which.
const COMPONENT_ATTRIBUTE: &str = "ParticleComponent";
const NAMED_COLUMNS: &str = "SubgridScheme/NamedColumns";

fn group_name(particle_type: usize) -> String {
    format!("PartType{particle_type}")
}

/// The particle type of each table: the user's choice, or else the one that its name says.
pub(crate) fn types(tables: &[Table<'_>], options: &WriteOptions) -> Result<Vec<usize>> {
    let names: Vec<&str> = tables.iter().map(|table| table.identity.name.as_str()).collect();
    if let Some((unknown, _)) =
        options.swift_types.iter().find(|(name, _)| !names.contains(&name.as_str()))
    {
        let names = names.join(", ");
        return Err(Cause::Invalid(format!(
            "`{unknown}` has a SWIFT type, but the species are {names}"
        )));
    }
    let mut types = Vec::new();
    for name in &names {
        let chosen = options.swift_types.iter().rfind(|(other, _)| other == name);
        let lower = name.to_lowercase();
        let by_name = TYPES
            .iter()
            .position(|(own, _)| *own == lower || own.strip_suffix('s') == Some(&lower));
        // Gadget's bulge takes one of the types that have gravity alone.
        let is_free = |&number: &usize| !names.contains(&TYPES[number].0);
        let by_name =
            by_name.or([2, 1].into_iter().find(is_free).filter(|_| lower == gadget::BULGE));
        let found = chosen
            .map(|&(_, number)| usize::from(number))
            .or(by_name)
            .filter(|&number| number < TYPES.len());
        let found = found.ok_or_else(|| Cause::NoSwiftType((*name).to_owned()))?;
        if let Some(other) = types.iter().position(|&other| other == found) {
            let other = names[other];
            return Err(Cause::Invalid(format!(
                "`{other}` and `{name}` are both of SWIFT's type {found}; change one"
            )));
        }
        types.push(found);
    }
    Ok(types)
}
