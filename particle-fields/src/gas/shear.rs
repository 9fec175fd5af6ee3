//! Shearing-periodic faces: f(x + Lx, y) = f(x, y + q Omega Lx t).
//!
//! What lies across such a face is on other ranks, and on different ones as time goes on. So a rank
//! at either face gets the cells next to both, for all y and its own z.

use bytemuck::Pod;
use particle_core::lanes::{Kernel, dispatch};
use particle_core::mesh::Quad;
use particle_core::ranks::transfer::{Region, Transfer, extent, packed, region};
use particle_core::ranks::{Block, Domain};
use particle_core::{ArrayLayout, Error, Lanes, Real, parallel};

use super::flux::OVERSHOOT;
use super::primitives::{GHOSTS, Primitives, Shape};
use super::state::Setup;
use super::sweep::RowReport;

/// The fewest values of a block whose faces are worth a thread.
const CELLS_PER_TASK: usize = 1 << 14;

/// The cells across a strip of ghosts.
const WIDTH: usize = 2 * GHOSTS as usize;

/// The four quantities of a cell, or their fluxes.
type Values = Quad<f64>;

/// A shift along the periodic y axis by six-point interpolation. Its weights are the same for every
/// cell and add up to one, so it keeps the sum over the cells.
struct Shift {
    whole: usize,
    weights: [f64; 6],
    len: usize,
}

impl Shift {
    /// The shift that gives the gas `boxes` box lengths further along x.
    fn new(setup: &Setup, time: f64, boxes: isize) -> Self {
        let grid = &setup.grid;
        let len = setup.grid.cells()[1];
        let cells = boxes as f64 * setup.shear_rate * grid.size().x * time / grid.spacing().y;
        let fraction = cells - cells.floor();
        let lagrange = |node: usize| {
            let others = (0..6).filter(|&other| other != node).map(|other| other as f64);
            others.map(|other| (fraction + 2.0 - other) / (node as f64 - other)).product()
        };
        let whole = (cells.floor() - 2.0).rem_euclid(len as f64) as usize;
        Self { whole, weights: core::array::from_fn(lagrange), len }
    }

    /// The shifted values at `j`, and the two sets that they lie between.
    #[inline(always)]
    fn at(&self, j: usize, values: impl Fn(usize) -> Values) -> (Values, [Values; 2]) {
        let mut near = [Values::ZERO; 6];
        let mut row = j + self.whole;
        for near in &mut near {
            // A division here would take a tenth of a step.
            row -= if row >= self.len { self.len } else { 0 };
            *near = values(row);
            row += 1;
        }
        let mut change = Values::ZERO;
        for (&weight, values) in self.weights.iter().zip(near) {
            change = change + (values - near[2]) * weight;
        }
        (near[2] + change, [near[2], near[3]])
    }

    /// [`at`](Self::at) for density and velocity, which stay within a margin of those two sets.
    #[inline(always)]
    fn limited(&self, j: usize, sound_speed: f64, values: impl Fn(usize) -> Values) -> [f64; 4] {
        let (Quad(shifted), [Quad(a), Quad(b)]) = self.at(j, values);
        let scales = [Lanes::min(a[0], b[0]), sound_speed, sound_speed, sound_speed];
        core::array::from_fn(|k| {
            let margin = OVERSHOOT * scales[k];
            let raised = Lanes::max(shifted[k], Lanes::min(a[k], b[k]) - margin);
            Lanes::min(raised, Lanes::max(a[k], b[k]) + margin)
        })
    }
}

/// The cells within some depth of the x faces: those of the upper face, and then of the lower.
#[derive(Clone, Debug)]
struct Strip {
    /// Empty on a rank that is at neither face.
    region: Region,
    transfer: Transfer,
}

impl Strip {
    fn new(domain: &Domain, depth: isize) -> Self {
        let [nx, ny, _] = domain.grid().cells();
        let held = |rank| region(domain.block_of(rank));
        let wanted = |rank| {
            let [x, _, z] = held(rank);
            let is_at_face = x.start == 0 || x.end == nx as isize;
            if is_at_face { [-depth..depth, 0..ny as isize, z] } else { Region::default() }
        };
        let transfer = Transfer::new(domain.ranks(), &held, &wanted, [nx, 0, 0]);
        Self { region: wanted(domain.ranks().rank()), transfer }
    }

    /// `read` gives the value at a place of an array in which `layout` places the block's cells.
    fn gather<T: Pod + Send>(
        &self,
        layout: ArrayLayout,
        read: impl Fn(usize) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        let mut strip = vec![T::zeroed(); extent(&self.region).iter().product()];
        self.transfer.copy_from([layout, packed(&self.region)], read, &mut strip)?;
        Ok(strip)
    }
}

/// A layer of ghost cells, at `i` along x in the block, and the column of the strip that it shows.
struct Layer {
    i: isize,
    column: usize,
    shift: Shift,
}

/// Sets the `layers` in one plane of the primitives, from that plane's `rows` of the strip.
struct FillPlane<'a, R> {
    setup: &'a Setup,
    shape: Shape,
    layers: &'a [Layer],
    rows: &'a [[[R; 4]; WIDTH]],
    /// The places of the primitives before the block's first plane.
    skipped: usize,
    values: &'a mut [R],
}

impl<R: Real> Kernel<R> for FillPlane<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) {
        let Self { setup, shape, layers, rows, skipped, values } = self;
        for j in 0..shape.cells[1] {
            for Layer { i, column, shift } in layers {
                let state = shift.limited(
                    setup.block.first()[1] + j,
                    setup.sound_speed,
                    #[inline(always)]
                    |j| {
                        let [a, b, c, d] = rows[j][*column];
                        Quad([a.to_f64(), b.to_f64(), c.to_f64(), d.to_f64()])
                    },
                );
                let place = shape.place([*i, j as isize, 0]) - skipped;
                for (quantity, value) in state.into_iter().enumerate() {
                    values[place + quantity * shape.pitch] = R::of(value);
                }
            }
        }
    }
}

/// A cell of this rank's block next to an x face.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// Its row in the grid.
    pub(super) j: usize,
    /// 0 at the lower face, and 1 at the upper.
    pub(super) side: usize,
    /// Its number in the block.
    pub(super) cell: usize,
}

#[derive(Clone, Debug)]
pub(super) struct SlidingFaces {
    block: Block,
    /// Whether the block is at the lower and at the upper face.
    is_at: [bool; 2],
    ghost_strip: Strip,
    edge_strip: Strip,
}

impl SlidingFaces {
    pub(super) fn new(domain: &Domain) -> Self {
        let block = domain.block();
        let first = block.first()[0];
        Self {
            block,
            is_at: [first == 0, first + block.cells()[0] == domain.grid().cells()[0]],
            ghost_strip: Strip::new(domain, GHOSTS),
            edge_strip: Strip::new(domain, 1),
        }
    }

    /// Sets the ghost cells beyond the x faces.
    pub(super) fn fill<R: Real>(
        &self,
        primitives: &mut Primitives<R>,
        setup: &Setup,
        time: f64,
    ) -> Result<(), Error> {
        let shape = primitives.shape;
        let strip = self.ghost_strip.gather(shape.layout(), |place| primitives.get(place))?;
        let [nx, ny, _] = setup.grid.cells();
        let first_x = self.block.first()[0];
        let mut layers = Vec::new();
        for side in (0..2).filter(|&side| self.is_at[side]) {
            for depth in 0..GHOSTS {
                let layer = [-1 - depth, nx as isize + depth][side];
                let column = [GHOSTS - 1 - depth, GHOSTS + depth][side] as usize;
                let shift = Shift::new(setup, time, layer.div_euclid(nx as isize));
                layers.push(Layer { i: layer - first_x as isize, column, shift });
            }
        }
        // Each plane of the block is one thread's. Those of ghosts have no part in the strip.
        let plane = shape.strides[2];
        let skipped = shape.place([0; 3]) / plane * plane;
        let count = strip.len() / (WIDTH * ny);
        let planes = (0..count * plane, &mut primitives.values[skipped..][..count * plane]);
        parallel::for_each(planes, CELLS_PER_TASK.next_multiple_of(plane), |(places, values)| {
            for (k, values) in (places.start / plane..).zip(values.chunks_exact_mut(plane)) {
                let rows = &strip.as_chunks::<WIDTH>().0[k * ny..][..ny];
                dispatch(FillPlane { setup, shape, layers: &layers, rows, skipped, values });
            }
        });
        Ok(())
    }

    /// For each of the block's planes and each row of the grid, the values next to the lower and the
    /// upper face. `value` gives them by the number of a cell in its block, and its side.
    pub(super) fn gather_edges<T: Pod + Send>(
        &self,
        value: impl Fn(usize, usize) -> T + Sync,
    ) -> Result<Vec<[T; 2]>, Error> {
        let nx = self.block.cells()[0];
        let side = |cell: usize| usize::from(!(self.is_at[0] && cell.is_multiple_of(nx)));
        let layout = self.block.padded([0; 3]);
        let strip = self.edge_strip.gather(layout, |cell| value(cell, side(cell)))?;
        Ok(strip.as_chunks().0.iter().map(|&[upper, lower]| [lower, upper]).collect())
    }

    /// Those of one of the block's planes.
    pub(super) fn edges(&self, plane: usize) -> impl Iterator<Item = Edge> {
        let [nx, ny, _] = self.block.cells();
        let sides = (0..ny).flat_map(|j| [(j, 0), (j, 1)]).filter(|&(_, side)| self.is_at[side]);
        sides.map(move |(j, side)| Edge {
            j: self.block.first()[1] + j,
            side,
            cell: (plane * ny + j) * nx + side * (nx - 1),
        })
    }

    /// Corrects the cells next to the x faces so that what leaves by one face enters by the other:
    /// each face takes the mean of its own flux and the other's, shifted (Gressel and Ziegler 2007).
    pub(super) fn match_fluxes<R: Real>(
        &self,
        [density, momentum @ ..]: [&mut [R]; 4],
        rows: &[RowReport],
        setup: &Setup,
        time: f64,
        step: f64,
    ) -> Result<(), Error> {
        /// After the four fluxes.
        const DENSITY: usize = 4;
        let nx = self.block.cells()[0];
        let ny = setup.grid.cells()[1];
        let faces = self.gather_edges(|cell, side| {
            let [mass, x, y, z] = rows[cell / nx].x_faces[side];
            [mass, x, y, z, rows[cell / nx].x_densities[side]]
        })?;
        let shifts = [-1, 1].map(|boxes| Shift::new(setup, time, boxes));
        let half = 0.5 * step / setup.grid.spacing().x;
        let find_gains = |rows: &[[[f64; 5]; 2]], gains: &mut [[Values; 2]]| {
            let fluxes = |j: usize, side: usize| Quad(core::array::from_fn(|k| rows[j][side][k]));
            let mut gentle = true;
            for (j, gains) in gains.iter_mut().enumerate() {
                for (side, gain) in gains.iter_mut().enumerate() {
                    let (other, _) = shifts[side].at(j, |j| fluxes(j, 1 - side));
                    *gain = (other - fluxes(j, side)) * [half, -half][side];
                    gentle &= gain.0[0].abs() < 0.5 * rows[j][side][DENSITY];
                }
            }
            // Beside a near vacuum the correction could take more than a cell holds. Its total is
            // then shared out by mass.
            if !gentle {
                let densities = rows.as_flattened().iter().map(|edge| edge[DENSITY]);
                let mass: f64 = densities.clone().sum();
                let gains = gains.as_flattened_mut();
                let Quad(total) = gains.iter().fold(Values::ZERO, |sum, &gain| sum + gain);
                for (gain, density) in gains.iter_mut().zip(densities) {
                    *gain = Quad(total.map(|total| total * density / mass));
                }
            }
        };
        if faces.is_empty() {
            return Ok(());
        }
        let per_plane = nx * self.block.cells()[1];
        let cells = (0..density.len(), (density, momentum));
        let chunk = CELLS_PER_TASK.next_multiple_of(per_plane);
        parallel::for_each(cells, chunk, |(cells, (density, [x, y, z]))| {
            let mut conserved = [density, x, y, z];
            let mut gains = vec![[Values::ZERO; 2]; ny];
            for plane in cells.start / per_plane..cells.end / per_plane {
                find_gains(&faces[plane * ny..][..ny], &mut gains);
                for Edge { j, side, cell } in self.edges(plane) {
                    for (values, gain) in conserved.iter_mut().zip(gains[j][side].0) {
                        values[cell - cells.start] += R::of(gain);
                    }
                }
            }
        });
        Ok(())
    }
}
