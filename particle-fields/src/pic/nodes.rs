//! From the particles' shares to charges on the nodes, and from the potential to the field there.

use particle_core::constants::VACUUM_PERMITTIVITY;

use super::layout::Layout;
use super::slab::Slab;
use super::space::{Side, Space};

/// What the solids and the coordinates mean for each node that a [`Slab`] holds.
#[derive(Debug)]
pub(super) struct Nodes {
    space: Space,
    /// The volume of gas that linear weights give to each.
    pub(super) volumes: Vec<f64>,
    /// One over that, or zero inside a solid.
    pub(super) per_volume: Vec<f64>,
    /// In r-z, the volume whose charge each passes to the next one outwards.
    pub(super) passed_outwards: Vec<f64>,
    pub(super) borders: Vec<Border>,
}

/// A node that has gas on only one side along an axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct Border {
    pub(super) node: usize,
    pub(super) axis: usize,
    /// The node on that side.
    pub(super) inner: usize,
    /// The field is these factors times the fall of the potential to `inner`, and times the charge
    /// density.
    pub(super) per_volt: f64,
    pub(super) per_density: f64,
}

impl Nodes {
    pub(super) fn new(layout: &Layout, slab: &Slab) -> Self {
        let space = layout.space;
        let count = slab.held_nodes().iter().product();
        let mut volumes = vec![0.0; count];
        let mut passed_outwards = vec![0.0; if space.is_cylindrical() { count } else { 0 }];
        // For each node and axis, whether it is at the lower and at the upper side of a cell of gas.
        let mut bounds_gas = vec![[[false; 2]; 3]; count];
        let gas = slab.cells_at_held(&space.grid).filter(|&cell| layout.solids[cell].is_none());
        for cell in gas.map(|cell| space.grid.coordinates(cell)) {
            for (node, sides) in space.corners(cell) {
                let Some(node) = slab.place_of(node) else { continue };
                let [along_x, along_y, along_z] =
                    [0, 1, 2].map(|axis| space.weighted_extent(axis, cell[axis], sides[axis]));
                volumes[node] += along_x * along_y * along_z;
                if space.is_cylindrical() && sides[0] == 0 {
                    passed_outwards[node] += space.inward_excess() * along_z;
                }
                space.axes().for_each(|axis| bounds_gas[node][axis][sides[axis]] = true);
            }
        }
        let mut borders = Vec::new();
        for (node, sides) in slab.own().zip(&bounds_gas[slab.own()]) {
            for axis in space.axes().filter(|&axis| sides[axis][0] != sides[axis][1]) {
                borders.push(Border::new(layout, slab, node, axis, usize::from(sides[axis][1])));
            }
        }
        let per_volume = volumes.iter().map(|&v| if v > 0.0 { v.recip() } else { 0.0 }).collect();
        Self { space, volumes, per_volume, passed_outwards, borders }
    }

    /// The charge in each node's finite volume, from the charge density that linear weights give.
    ///
    /// In r-z those weights lean towards the axis. Passing the excess outwards keeps the total, and
    /// gives a uniform density its exact field (Ruyten, J. Comput. Phys. 105, 224, 1993).
    pub(super) fn charges(&self, density: &[f64], charges: &mut [f64]) {
        for (charge, (density, volume)) in charges.iter_mut().zip(density.iter().zip(&self.volumes))
        {
            *charge = density * volume;
        }
        for (node, &volume) in self.passed_outwards.iter().enumerate().filter(|(_, v)| **v > 0.0) {
            charges[node] -= density[node] * volume;
            charges[node + 1] += density[node] * volume;
        }
    }

    /// −∇φ by central differences. On a surface it is the field on the side of the gas, from
    /// Gauss's law for the half cell there.
    pub(super) fn field(
        &self,
        slab: &Slab,
        potential: &[f64],
        density: &[f64],
        field: &mut [Vec<f64>; 3],
    ) -> Result<(), particle_core::Error> {
        let nodes = slab.held_nodes();
        for axis in self.space.axes() {
            let stride: usize = nodes[..axis].iter().product();
            let length = stride * nodes[axis];
            let last = length - stride;
            let factor = 0.5 * self.space.per_length[axis];
            let ends = if self.space.periodic[axis] { factor } else { 0.0 };
            for (field, own) in field[axis].chunks_mut(length).zip(potential.chunks(length)) {
                differences(&mut field[stride..last], own, &own[2 * stride..], factor);
                differences(&mut field[..stride], &own[last..], &own[stride..], ends);
                differences(&mut field[last..], &own[last - stride..], own, ends);
            }
        }
        let cut = slab.axis();
        let faces = [0, slab.nodes()[cut] - 1].into_iter().filter(|_| !self.space.periodic[cut]);
        for plane in faces.filter(|plane| slab.planes().contains(plane)) {
            field[cut][slab.places_of(plane)].fill(0.0);
        }
        for &Border { node, axis, inner, per_volt, per_density } in &self.borders {
            field[axis][node] =
                per_volt * (potential[node] - potential[inner]) + per_density * density[node];
        }
        slab.fill(field)
    }
}

fn differences(field: &mut [f64], before: &[f64], after: &[f64], factor: f64) {
    for (field, (before, after)) in field.iter_mut().zip(before.iter().zip(after)) {
        *field = factor * (before - after);
    }
}

impl Border {
    /// For an own node at this side of the gas.
    fn new(layout: &Layout, slab: &Slab, node: usize, axis: usize, side: Side) -> Self {
        let space = &layout.space;
        let cells = space.grid.cells()[axis];
        let nodes = space.nodes();
        let at = space.node_coordinates(slab.node_at(node))[axis];
        let stride: usize = nodes[..axis].iter().product();
        let inner_at = (at + nodes[axis] + 1 - 2 * side) % nodes[axis];
        let inner = slab.node_at(node) - at * stride + inner_at * stride;
        let inner = slab.place_of(inner).expect("an own node's neighbours are held");
        let is_face = !space.periodic[axis] && at == side * cells;
        if is_face && layout.faces[axis][side].is_none() {
            return Self { node, axis, inner, per_volt: 0.0, per_density: 0.0 };
        }
        let cell = [at, inner_at][side];
        let per_area = [1.0, -1.0][side] / space.girth(axis, at as f64);
        Self {
            node,
            axis,
            inner,
            per_volt: per_area * space.girth(axis, cell as f64 + 0.5) * space.per_length[axis],
            per_density: -per_area * space.half_extent(axis, cell, side) / VACUUM_PERMITTIVITY,
        }
    }
}
