//! The vessel's field, from the table `[field]`.

use particle_core::Vec3;
use particle_fields::pic::{Error, Layout, Method, SpaceCharge, Vessel};
use particle_run::case::{Blame, Outcome, Setup, invalid};

use super::geometry::Geometry;
use super::keys::{FieldKeys, SolverName, SpaceChargeName};
use super::nodes::own_positions;
use crate::models::plasma::magnetic::{Magnet, Region};

/// What a node takes in the field, the solver and two windows, and more for each species.
const BYTES_PER_NODE: f64 = 600.0;
const BYTES_PER_NODE_AND_SPECIES: f64 = 200.0;
/// What a cell takes on every rank, even if the grid is cut: its solid, and its first density.
const BYTES_PER_CELL: f64 = 60.0;

/// Refuses a grid that cannot fit in memory.
pub(super) fn reserve(
    keys: &FieldKeys,
    geometry: &Geometry,
    species: usize,
    setup: &mut Setup<'_>,
) -> Outcome {
    let nodes = geometry.space.nodes();
    let count: f64 = nodes.iter().map(|&count| count as f64).product();
    let bytes = count * (BYTES_PER_NODE + BYTES_PER_NODE_AND_SPECIES * species as f64);
    let planes = nodes.into_iter().rfind(|&count| count > 1).unwrap_or(1);
    let ranks = setup.ranks().size();
    let is_cut = ranks > 1 && planes >= 4 * ranks && method(keys, nodes)?.cuts(nodes);
    let own = if is_cut { bytes / ranks as f64 + count * BYTES_PER_CELL } else { bytes };
    setup.reserve("grid.cells", own)
}

/// The vessel without species, and the strongest magnetic field in its gas.
pub(super) fn vessel(
    keys: &FieldKeys,
    geometry: &Geometry,
    layout: &Layout,
    time_step: f64,
    setup: &mut Setup<'_>,
) -> Outcome<(Vessel, f64)> {
    let space_charge = match keys.space_charge {
        SpaceChargeName::Full => SpaceCharge::Full,
        SpaceChargeName::Neutralized => SpaceCharge::Neutralized,
        SpaceChargeName::Ignored => SpaceCharge::Ignored,
    };
    let magnet = magnet(keys, geometry, setup)?;
    let method = method(keys, layout.space().nodes())?;
    let vessel = Vessel::shared(setup.ranks(), layout.clone(), space_charge, method, time_step);
    let vessel = vessel.map_err(|error| match error {
        Error::Unfixed => {
            invalid("electrodes", format!("{error}, with field.space_charge = \"neutralized\""))
        }
        Error::NotConverged { .. } => invalid("field.iterations", error),
        other => invalid("electrodes", other),
    })?;
    let at = |position| Ok(magnet.at(position)? + Vec3::from(keys.magnetic));
    let magnetic = own_positions(&vessel).map(at).collect::<Outcome<Vec<_>>>()?;
    let in_gas = magnetic.iter().zip(vessel.volumes()).filter(|(_, volume)| **volume > 0.0);
    let strongest = in_gas.map(|(field, _)| field.norm()).fold(0.0, f64::max);
    let strongest = vessel.node_domain().ranks().max(strongest)?;
    let vessel = vessel.with_electric_field(keys.electric.into()).key("field.electric")?;
    Ok((vessel.with_magnetic_field(&magnetic).key("field.magnetic")?, strongest))
}

/// That of `field.coils` and `field.map`, to which `field.magnetic` is added.
fn magnet(keys: &FieldKeys, geometry: &Geometry, setup: &mut Setup<'_>) -> Outcome<Magnet> {
    let space = &geometry.space;
    let magnet = Magnet::new([0.0; 3], &keys.coils, keys.map.as_ref(), setup)?;
    if geometry.axes.is_round() && !magnet.is_axisymmetric() {
        return Err(invalid(
            magnet.varying_key(),
            "must be symmetric about the z axis, in r and z",
        ));
    }
    if geometry.has_axis() && keys.magnetic[..2] != [0.0; 2] {
        return Err(invalid(
            "field.magnetic",
            "can only be axial, in a grid that reaches the axis",
        ));
    }
    let lower = space.node_position(0);
    let mut upper = lower;
    space.axes().for_each(|axis| upper[axis] = space.grid().upper()[axis]);
    magnet.check(&match geometry.axes.is_round() {
        true => Region::Round { radii: [lower.x, upper.x], heights: [lower.z, upper.z] },
        false => Region::Box { lower, upper },
    })?;
    Ok(magnet)
}

fn method(keys: &FieldKeys, nodes: [usize; 3]) -> Outcome<Method> {
    let is_tuned = keys.tolerance.is_some() || keys.iterations.is_some();
    let method = match keys.solver {
        SolverName::Direct if is_tuned => {
            return Err(invalid(
                "field.solver",
                "the direct solver has no tolerance or iterations",
            ));
        }
        SolverName::Direct => Method::Direct,
        SolverName::Auto if !is_tuned => Method::fastest(nodes),
        SolverName::Auto | SolverName::Multigrid => Method::MULTIGRID,
    };
    let Method::Multigrid { tolerance, iterations } = method else { return Ok(method) };
    let tolerance = keys.tolerance.map_or(tolerance, |tolerance| tolerance.0);
    if tolerance > 1e-3 {
        return Err(invalid(
            "field.tolerance",
            "must be at most 1e-3, or the field is mostly noise",
        ));
    }
    Ok(Method::Multigrid { tolerance, iterations: keys.iterations.unwrap_or(iterations) })
}
