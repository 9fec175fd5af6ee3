//! Poisson's equation in a vessel, by finite volumes about the nodes.

use particle_core::ExactSum;
use particle_core::constants::VACUUM_PERMITTIVITY;

use super::Error;
use super::layout::{Layout, Material, SurfaceId};
use super::slab::Slab;
use super::solver::{Method, Network, Solver};

/// A capacitor from a node of an electrode to a node that is not that electrode's.
#[derive(Clone, Copy, Debug)]
struct Link {
    electrode: SurfaceId,
    other: usize,
    capacitance: f64,
}

/// Nodes are counted by their places in a [`Slab`]'s arrays, and the lists have only the own ones.
#[derive(Debug)]
pub(super) struct Poisson {
    slab: Slab,
    solver: Solver,
    links: Vec<Link>,
    /// The nodes of the electrodes.
    fixed: Vec<(usize, SurfaceId)>,
    /// Without electrodes the first node is held at zero, which takes no charge if the rest add up
    /// to none.
    pin: Option<usize>,
    /// Scratch: the charge that the free nodes' own capacitors must hold.
    source: Vec<f64>,
}

impl Poisson {
    pub(super) fn new(layout: &Layout, slab: &Slab, method: Method) -> Result<Self, Error> {
        let owners = owners(layout, slab)?;
        let own_nodes = slab.own();
        let fixed: Vec<(usize, SurfaceId)> =
            slab.own().filter_map(|node| Some((node, owners[node]?))).collect();
        let is_pinned = !slab.ranks().any(!fixed.is_empty())?;
        let pin = slab.place_of(0).filter(|_| is_pinned);
        let is_fixed = |node: usize| owners[node].is_some() || pin == Some(node);
        let mut network = capacitors(layout, slab);
        let mut links = Vec::new();
        for axis in layout.space.axes() {
            for (_, node) in slab.held() {
                let next = network.shifted(node, axis, 1);
                if !is_fixed(node) && !is_fixed(next) {
                    continue;
                }
                let capacitance = std::mem::take(&mut network.to_next[axis][node]);
                for (own, other) in [(node, next), (next, node)] {
                    if !is_fixed(other) {
                        network.to_earth[other] += capacitance;
                    }
                    let is_link = capacitance > 0.0
                        && owners[own] != owners[other]
                        && own_nodes.contains(&other);
                    if let Some(electrode) = owners[own].filter(|_| is_link) {
                        links.push(Link { electrode, other, capacitance });
                    }
                }
            }
        }
        let source = vec![0.0; network.len()];
        let solver = Solver::new(network, method)?;
        Ok(Self { slab: slab.clone(), solver, links, fixed, pin, source })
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
        for node in self.fixed.iter().map(|&(node, _)| node).chain(self.pin) {
            self.source[node] = 0.0;
            potential[node] = 0.0;
        }
        let solved = self.solver.solve(&self.source, potential);
        self.fixed.iter().for_each(|&(node, owner)| potential[node] = voltages[owner.index()]);
        solved.and_then(|()| Ok(self.slab.fill_nearest(potential)?))
    }

    /// The charge on each surface that is an electrode, by Gauss's law.
    pub(super) fn electrode_charges(
        &self,
        charge: &[f64],
        voltages: &[f64],
        potential: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let mut charges = vec![ExactSum::ZERO; voltages.len()];
        for link in &self.links {
            let electrode = link.electrode.index();
            charges[electrode]
                .add(link.capacitance * (voltages[electrode] - potential[link.other]));
        }
        self.fixed.iter().for_each(|&(node, owner)| charges[owner.index()].add(-charge[node]));
        self.slab.ranks().sum_exact(&mut charges)?;
        Ok(charges.iter().map(ExactSum::value).collect())
    }
}

/// The electrode that each held node belongs to.
pub(super) fn owners(layout: &Layout, slab: &Slab) -> Result<Vec<Option<SurfaceId>>, Error> {
    let space = &layout.space;
    let mut owners: Vec<Option<SurfaceId>> = vec![None; slab.held_nodes().iter().product()];
    for (node, place) in slab.held() {
        let at = space.node_coordinates(node);
        let faces = space.axes().flat_map(|axis| [(axis, 0), (axis, 1)]);
        let faces = faces.filter(|&(axis, side)| at[axis] == side * space.grid.cells()[axis]);
        let covers = faces.filter_map(|(axis, side)| layout.faces[axis][side]);
        owners[place] =
            covers.filter(|&cover| layout.is_electrode(cover)).min_by_key(|cover| cover.0);
    }
    for cell in slab.cells_at_held(&space.grid) {
        let solid = layout.solids[cell];
        let Some(electrode) = solid.filter(|&solid| layout.is_electrode(solid)) else { continue };
        for (node, _) in space.corners(space.grid.coordinates(cell)) {
            let Some(place) = slab.place_of(node) else { continue };
            if let Some(other) = owners[place].replace(electrode).filter(|&old| old != electrode) {
                return Err(layout.overlap(other, electrode, space.node_position(node)));
            }
        }
    }
    Ok(owners)
}

/// The capacitors between the held nodes: each cell gives its edges ε × area / length.
pub(super) fn capacitors(layout: &Layout, slab: &Slab) -> Network {
    let space = &layout.space;
    let mut network = Network::new(slab.clone());
    for number in slab.cells_at_held(&space.grid) {
        let solid = layout.solids[number];
        let permittivity = match solid.map(|solid| &layout.surfaces[solid.index()].material) {
            Some(Material::Dielectric(relative)) => relative * VACUUM_PERMITTIVITY,
            _ => VACUUM_PERMITTIVITY,
        };
        let cell = space.grid.coordinates(number);
        for (node, sides) in space.corners(cell) {
            let Some(node) = slab.place_of(node) else { continue };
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
