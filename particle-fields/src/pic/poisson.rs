//! Poisson's equation in a vessel, by finite volumes about the nodes.

use particle_core::constants::VACUUM_PERMITTIVITY;

use super::Error;
use super::layout::{Layout, Material, SurfaceId};
use super::solver::{Method, Network, Solver};

/// A capacitor from a node of an electrode to a node that is not that electrode's.
#[derive(Clone, Copy, Debug)]
struct Link {
    electrode: SurfaceId,
    other: usize,
    capacitance: f64,
}

#[derive(Debug)]
pub(super) struct Poisson {
    solver: Solver,
    links: Vec<Link>,
    /// The nodes of the electrodes.
    fixed: Vec<(usize, SurfaceId)>,
    /// Without electrodes the first node is held at zero, which takes no charge if the rest add up
    /// to none.
    is_pinned: bool,
    /// Scratch: the charge that the free nodes' own capacitors must hold.
    source: Vec<f64>,
}

impl Poisson {
    pub(super) fn new(layout: &Layout, method: Method) -> Result<Self, Error> {
        let owners = owners(layout)?;
        let fixed: Vec<(usize, SurfaceId)> =
            owners.iter().enumerate().filter_map(|(node, owner)| Some((node, (*owner)?))).collect();
        let is_pinned = fixed.is_empty();
        let is_fixed = |node: usize| owners[node].is_some() || (is_pinned && node == 0);
        let mut network = capacitors(layout);
        let mut links = Vec::new();
        for axis in layout.space.axes() {
            for node in 0..network.len() {
                let next = network.shifted(node, axis, 1);
                if !is_fixed(node) && !is_fixed(next) {
                    continue;
                }
                let capacitance = std::mem::take(&mut network.to_next[axis][node]);
                for (own, other) in [(node, next), (next, node)] {
                    if !is_fixed(other) {
                        network.to_earth[other] += capacitance;
                    }
                    let is_link = capacitance > 0.0 && owners[own] != owners[other];
                    if let Some(electrode) = owners[own].filter(|_| is_link) {
                        links.push(Link { electrode, other, capacitance });
                    }
                }
            }
        }
        let source = vec![0.0; network.len()];
        Ok(Self { solver: Solver::new(network, method)?, links, fixed, is_pinned, source })
    }

    /// The potential of these charges on the nodes, and of a voltage for each surface that is an
    /// electrode. `potential` comes with a guess.
    pub(super) fn solve(
        &mut self,
        charge: &[f64],
        voltages: &[f64],
        potential: &mut [f64],
    ) -> Result<(), Error> {
        self.source.copy_from_slice(charge);
        for link in &self.links {
            self.source[link.other] += link.capacitance * voltages[link.electrode.index()];
        }
        let pin = self.is_pinned.then_some(0);
        for node in self.fixed.iter().map(|&(node, _)| node).chain(pin) {
            self.source[node] = 0.0;
            potential[node] = 0.0;
        }
        let solved = self.solver.solve(&self.source, potential);
        self.fixed.iter().for_each(|&(node, owner)| potential[node] = voltages[owner.index()]);
        solved
    }

    /// The charge on each surface that is an electrode, by Gauss's law.
    pub(super) fn electrode_charges(
        &self,
        charge: &[f64],
        voltages: &[f64],
        potential: &[f64],
    ) -> Vec<f64> {
        let mut charges = vec![0.0; voltages.len()];
        for link in &self.links {
            let electrode = link.electrode.index();
            charges[electrode] += link.capacitance * (voltages[electrode] - potential[link.other]);
        }
        self.fixed.iter().for_each(|&(node, owner)| charges[owner.index()] -= charge[node]);
        charges
    }
}

/// The electrode that each node belongs to.
pub(super) fn owners(layout: &Layout) -> Result<Vec<Option<SurfaceId>>, Error> {
    let space = &layout.space;
    let mut owners: Vec<Option<SurfaceId>> = vec![None; space.node_count()];
    for (node, owner) in owners.iter_mut().enumerate() {
        let at = space.node_coordinates(node);
        let faces = space.axes().flat_map(|axis| [(axis, 0), (axis, 1)]);
        let faces = faces.filter(|&(axis, side)| at[axis] == side * space.grid.cells()[axis]);
        let covers = faces.filter_map(|(axis, side)| layout.faces[axis][side]);
        *owner = covers.filter(|&cover| layout.is_electrode(cover)).min_by_key(|cover| cover.0);
    }
    for (cell, solid) in layout.solids.iter().enumerate() {
        let Some(electrode) = solid.filter(|&solid| layout.is_electrode(solid)) else { continue };
        for (node, _) in space.corners(space.grid.coordinates(cell)) {
            if let Some(other) = owners[node].replace(electrode).filter(|&old| old != electrode) {
                return Err(layout.overlap(other, electrode, space.node_position(node)));
            }
        }
    }
    Ok(owners)
}

/// The capacitors between all the nodes: each cell gives its edges ε × area / length.
pub(super) fn capacitors(layout: &Layout) -> Network {
    let space = &layout.space;
    let mut network = Network::new(space.nodes(), space.periodic);
    for (number, solid) in layout.solids.iter().enumerate() {
        let permittivity = match solid.map(|solid| &layout.surfaces[solid.index()].material) {
            Some(Material::Dielectric(relative)) => relative * VACUUM_PERMITTIVITY,
            _ => VACUUM_PERMITTIVITY,
        };
        let cell = space.grid.coordinates(number);
        for (node, sides) in space.corners(cell) {
            for axis in space.axes().filter(|&axis| sides[axis] == 0) {
                let others = (0..3).filter(|&other| other != axis);
                let across: f64 = others.map(|k| space.half_extent(k, cell[k], sides[k])).product();
                let area = across * space.girth(axis, cell[axis] as f64 + 0.5);
                network.to_next[axis][node] += permittivity * area * space.per_length[axis];
            }
        }
    }
    network
}
