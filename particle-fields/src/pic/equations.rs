//! A vessel's field as vectors and sparse matrices in a device's arena.

use std::ops::Range;

use particle_core::system::Fault;

use super::arena::{Arena, Terms};
use super::leap::Magnetic;
use super::nodes::Border;
use super::poisson::{capacitors, owners};
use super::solver::{DeviceSolver, Network};
use super::vessel::{SpaceCharge, Vessel};

/// Where each vector starts in the arena. A field has a vector for each of the grid's own axes.
#[derive(Clone, Debug)]
pub struct Places {
    /// The length of a vector.
    pub nodes: usize,
    /// For each member, its real particles on the nodes. From here to the end of `created` is what
    /// averages sum up.
    pub shares: usize,
    /// In V.
    pub potential: usize,
    /// For each member, Δ(v²) in this step, times the factors of the weights.
    pub work: usize,
    /// For each member, the real particles that collisions made in this step.
    pub created: usize,
    /// In C.
    pub surface_charge: usize,
    /// The field. The mean fields follow it.
    pub electric: usize,
    /// For each member, the field in which it takes its step.
    pub fields: Vec<usize>,
    /// All three components, unless the field is uniform.
    pub magnetic: Option<usize>,
    pub(super) fields_end: usize,
    pub(super) density: usize,
    pub(super) charge: usize,
    /// The right side of the free nodes' equations.
    pub(super) source: usize,
    /// The charge density of a neutralising background.
    pub(super) background: usize,
    /// For each surface.
    pub(super) voltages: usize,
    pub(super) electrode_charges: usize,
    /// For each loaded electrode.
    pub(super) unit_potentials: Vec<usize>,
}

/// The matrices of a solve, in their order.
#[derive(Debug)]
pub(super) struct Equations {
    pub(super) density: usize,
    pub(super) charge: usize,
    /// It also sets the potential of the electrodes' nodes.
    pub(super) source: usize,
    pub(super) solver: DeviceSolver,
    pub(super) field: usize,
    pub(super) electrode_charges: usize,
}

impl Places {
    /// Allocates the vectors, and writes those that never change.
    pub(super) fn new(vessel: &Vessel, arena: &mut dyn Arena) -> Result<Self, Fault> {
        let nodes = vessel.potential.len();
        let of_members = nodes * vessel.members.len();
        let of_field = nodes * vessel.layout.space.axes().count();
        let surfaces = vessel.layout.surfaces.len();
        let shares = arena.allocate(3 * of_members + nodes)?;
        let means = vessel.members.iter().filter(|member| member.mean_field.is_some()).count();
        let electric = arena.allocate((1 + means) * of_field)?;
        let mut last = electric;
        let fields = vessel.members.iter().map(|member| match member.mean_field {
            Some(_) => {
                last += of_field;
                last
            }
            None => electric,
        });
        let mut constant = |values: &[f64]| {
            let place = arena.allocate(values.len())?;
            arena.write(place, values).map(|()| place)
        };
        let magnetic = match &vessel.magnetic {
            Magnetic::OnNodes(field) => {
                let block = field.block();
                let rows =
                    || block.rows().map(|row| &field[block.place(row)..][..block.cells()[0]]);
                let component = |axis: usize| rows().flatten().map(move |quad| quad.0[axis]);
                Some(constant(&Vec::from_iter((0..3).flat_map(component)))?)
            }
            _ => None,
        };
        let unit_potentials = vessel.circuit.unit_potentials().map(constant);
        Ok(Self {
            nodes,
            shares,
            potential: shares + of_members,
            work: shares + of_members + nodes,
            created: shares + 2 * of_members + nodes,
            electric,
            fields: fields.collect(),
            fields_end: electric + (1 + means) * of_field,
            magnetic,
            unit_potentials: unit_potentials.collect::<Result<_, _>>()?,
            surface_charge: arena.allocate(nodes)?,
            density: arena.allocate(nodes)?,
            charge: arena.allocate(nodes)?,
            source: arena.allocate(nodes)?,
            background: arena.allocate(1)?,
            voltages: arena.allocate(surfaces)?,
            electrode_charges: arena.allocate(surfaces)?,
        })
    }

    /// The vector of this number, among those that follow each other from a place on.
    pub fn vector(&self, first: usize, number: usize) -> Range<usize> {
        first + number * self.nodes..first + (number + 1) * self.nodes
    }

    /// The vectors that averages sum up.
    pub(super) fn averaged(&self) -> Range<usize> {
        self.shares..self.vector(self.created, self.fields.len()).start
    }
}

impl Equations {
    /// `charges` are those of one real particle of each member.
    pub(super) fn new(
        vessel: &Vessel,
        charges: &[f64],
        places: &Places,
        arena: &mut dyn Arena,
    ) -> Result<Self, Fault> {
        let (network, source, electrode_charges) = poisson(vessel, places)?;
        Ok(Self {
            density: density(vessel, charges, places).upload(arena)?,
            charge: charge(vessel, places).upload(arena)?,
            source: source.upload(arena)?,
            solver: DeviceSolver::new(
                arena,
                network,
                vessel.method,
                places.source,
                places.potential,
            )?,
            field: field(vessel, places).upload(arena)?,
            electrode_charges: electrode_charges.upload(arena)?,
        })
    }
}

/// The charge density, from the members' shares and the background.
fn density(vessel: &Vessel, charges: &[f64], places: &Places) -> Terms {
    let mut terms = Terms::default();
    if vessel.space_charge == SpaceCharge::Ignored {
        return terms;
    }
    for (node, per_volume) in vessel.nodes.per_volume.iter().enumerate() {
        let row = places.density + node;
        for (member, charge) in charges.iter().enumerate() {
            terms.add(row, places.vector(places.shares, member).start + node, charge * per_volume);
        }
        if vessel.space_charge == SpaceCharge::Neutralized {
            terms.add(row, places.background, 1.0);
        }
    }
    terms
}

/// The charge on each node, as `Nodes::charges` has it, with that on the surfaces.
fn charge(vessel: &Vessel, places: &Places) -> Terms {
    let mut terms = Terms::default();
    if vessel.space_charge == SpaceCharge::Ignored {
        return terms;
    }
    for (node, volume) in vessel.nodes.volumes.iter().enumerate() {
        let passed = vessel.nodes.passed_outwards.get(node).copied().unwrap_or(0.0);
        terms.add(places.charge + node, places.density + node, volume - passed);
        terms.add(places.charge + node + 1, places.density + node, passed);
        terms.add(places.charge + node, places.surface_charge + node, 1.0);
    }
    terms
}

/// The network of the free nodes, their right sides, and the electrodes' charges by Gauss's law.
fn poisson(vessel: &Vessel, places: &Places) -> Result<(Network, Terms, Terms), Fault> {
    let owners = owners(&vessel.layout, &vessel.slab)?;
    let is_pinned = owners.iter().all(Option::is_none);
    let is_fixed = |node: usize| owners[node].is_some() || (is_pinned && node == 0);
    let whole = capacitors(&vessel.layout, &vessel.slab);
    let mut network = whole.clone();
    let mut source = Terms::default();
    let mut charges = Terms::default();
    for (node, owner) in owners.iter().enumerate() {
        if !is_fixed(node) {
            source.add(places.source + node, places.charge + node, 1.0);
            continue;
        }
        for (other, capacitance) in whole.neighbours(node).filter(|&(other, _)| !is_fixed(other)) {
            network.to_earth[other] += capacitance;
        }
        for axis in 0..3 {
            network.to_next[axis][node] = 0.0;
            network.to_next[axis][whole.shifted(node, axis, whole.nodes[axis] - 1)] = 0.0;
        }
        let Some(electrode) = owner else { continue };
        let voltage = places.voltages + electrode.index();
        let held = places.electrode_charges + electrode.index();
        source.add(places.potential + node, voltage, 1.0);
        charges.add(held, places.charge + node, -1.0);
        for (other, capacitance) in whole.neighbours(node) {
            if !is_fixed(other) {
                source.add(places.source + other, voltage, capacitance);
            }
            if owners[other] != *owner {
                charges.add(held, voltage, capacitance);
                charges.add(held, places.potential + other, -capacitance);
            }
        }
    }
    Ok((network, source, charges))
}

/// The field on the nodes, as `Nodes::field` has it.
fn field(vessel: &Vessel, places: &Places) -> Terms {
    let space = &vessel.layout.space;
    let nodes = space.nodes();
    let mut terms = Terms::default();
    for (number, axis) in space.axes().enumerate() {
        let component = places.vector(places.electric, number).start;
        let mut is_border = vec![false; places.nodes];
        for border in vessel.nodes.borders.iter().filter(|border| border.axis == axis) {
            let Border { node, inner, per_volt, per_density, .. } = *border;
            is_border[node] = true;
            terms.add(component + node, places.potential + node, per_volt);
            terms.add(component + node, places.potential + inner, -per_volt);
            terms.add(component + node, places.density + node, per_density);
        }
        let stride: usize = nodes[..axis].iter().product();
        let factor = 0.5 * space.per_length[axis];
        for node in (0..places.nodes).filter(|&node| !is_border[node]) {
            let at = space.node_coordinates(node)[axis];
            if !space.periodic[axis] && (at == 0 || at + 1 == nodes[axis]) {
                continue;
            }
            let shifted = |by: usize| node - at * stride + (at + by) % nodes[axis] * stride;
            terms.add(component + node, places.potential + shifted(nodes[axis] - 1), factor);
            terms.add(component + node, places.potential + shifted(1), -factor);
        }
    }
    terms
}
