//! Orbital advection: the background flow moves each column of cells along y by any distance.
//!
//! A column is turned by whole cells, and the remaining fraction of a cell crosses each face as a
//! flux. Mass and momentum are conserved, and the density stays positive.

use particle_core::ranks::Domain;
use particle_core::ranks::transfer::{Region, Transfer, extent, grown, packed, region};
use particle_core::{Error, Lanes, Real, parallel};

use super::fields::Fields;
use super::flux::OVERSHOOT;
use super::state::Setup;

/// The cells before a column's first that the flux into it needs.
const BEHIND: usize = 3;
/// The cells beyond its last.
const AHEAD: usize = 2;

/// Sets `to` to the density and momentum of `from`, carried by the background flow for `time`.
pub(super) fn advect<R: Real>(
    setup: &Setup,
    domain: &Domain,
    time: f64,
    from: &Fields<R, 4>,
    to: &mut Fields<R, 4>,
) -> Result<(), Error> {
    if domain.parts()[1] == 1 {
        carry(setup, time, from, &region(setup.block), to);
        return Ok(());
    }
    // Each block takes in as many rows at both ends as the fastest column may need.
    let grid = &setup.grid;
    let rows = grid.cells()[1];
    let widest = grid.lower().x.abs().max(grid.upper().x.abs());
    let furthest = (setup.shear_rate * widest * time / grid.spacing().y).abs();
    let reach = furthest.min(rows as f64) as usize + 1 + BEHIND;
    let block_of = |rank| region(domain.block_of(rank));
    let window_of = |rank| {
        let [x, y, z] = grown(&block_of(rank), [0, reach, 0]);
        [x, if y.len() < rows { y } else { 0..rows as isize }, z]
    };
    let transfer = Transfer::new(domain.ranks(), &block_of, &window_of, [0, rows, 0]);
    let window = window_of(domain.ranks().rank());
    let layouts = [setup.block.padded([0; 3]), packed(&window)];
    let mut upstream = Fields::<R, 4>::new(extent(&window).iter().product())?;
    for (own, copy) in from.arrays().into_iter().zip(upstream.arrays_mut()) {
        transfer.copy(layouts, own, copy)?;
    }
    carry(setup, time, &upstream, &window, to);
    Ok(())
}

/// [`advect`], from the cells of a `window` that holds all that comes to the block.
fn carry<R: Real>(
    setup: &Setup,
    time: f64,
    from: &Fields<R, 4>,
    window: &Region,
    to: &mut Fields<R, 4>,
) {
    let Setup { grid, block, .. } = setup;
    let [nx, ny, _] = block.cells();
    let period = grid.cells()[1];
    let own_first = (block.first()[1] as isize - window[1].start) as f64;
    let [new_density, new_momentum @ ..] = to.arrays_mut();
    let planes = (0..block.cell_count(), (new_density, new_momentum));
    parallel::for_each(planes, nx * ny, |(places, (new_density, [x, y, z]))| {
        let plane = places.start / (nx * ny);
        let from = from.arrays().map(|values| &values[plane * nx * window[1].len()..]);
        let mut to = [new_density, x, y, z];
        let mut column = Column::new(ny);
        for i in 0..nx {
            let radius = grid.centre([block.first()[0] + i, 0, 0]).x;
            let cells = -setup.shear_rate * radius * time / grid.spacing().y;
            let first = (own_first - cells.floor() - BEHIND as f64).rem_euclid(period as f64);
            for (values, from) in column.conserved.iter_mut().zip(from) {
                let rows = (first as usize..period).chain((0..period).cycle());
                values.iter_mut().zip(rows).for_each(|(to, j)| *to = from[j * nx + i].to_f64());
            }
            column.find_fluxes(cells - cells.floor(), setup.sound_speed);
            for ((to, values), fluxes) in to.iter_mut().zip(&column.conserved).zip(&column.fluxes) {
                for (j, faces) in fluxes.windows(2).enumerate() {
                    to[j * nx + i] = R::of(values[BEHIND + j] + (faces[0] - faces[1]));
                }
            }
        }
    });
}

/// One column of cells along y, with its periodic images at both ends.
struct Column {
    conserved: [Vec<f64>; 4],
    velocity: Vec<f64>,
    /// What crosses the lower face of each cell, and the upper face of the last.
    fluxes: [Vec<f64>; 4],
}

impl Column {
    fn new(cells: usize) -> Self {
        let padded = vec![0.0; BEHIND + cells + AHEAD];
        Self {
            conserved: core::array::from_fn(|_| padded.clone()),
            velocity: padded,
            fluxes: core::array::from_fn(|_| vec![0.0; cells + 1]),
        }
    }

    /// The fluxes of a move by `fraction` of a cell, from 0 to 1. The velocities ride on the mass.
    fn find_fluxes(&mut self, fraction: f64, sound_speed: f64) {
        let [density, momentum @ ..] = &self.conserved;
        let [mass_flux, momentum_fluxes @ ..] = &mut self.fluxes;
        let weights = Weights::new(fraction);
        for (flux, near) in mass_flux.iter_mut().zip(density.array_windows::<5>()) {
            let margin = OVERSHOOT * Lanes::min(Lanes::min(near[1], near[2]), near[3]);
            *flux = fraction * near[2] + weights.excess(near, fraction, margin);
        }
        for (fluxes, momentum) in momentum_fluxes.iter_mut().zip(momentum) {
            for (velocity, (p, rho)) in self.velocity.iter_mut().zip(momentum.iter().zip(density)) {
                *velocity = p / rho;
            }
            let masses = mass_flux.iter().zip(&density[2..]);
            let faces = fluxes.iter_mut().zip(self.velocity.array_windows::<5>());
            for ((flux, near), (leaving, held)) in faces.zip(masses) {
                let excess = weights.excess(near, leaving / held, OVERSHOOT * sound_speed);
                *flux = leaving * near[2] + held * excess;
            }
        }
    }
}

/// The mean over the part of a cell that leaves, less the cell's own, as weights of the first to the
/// fourth difference of five cells.
struct Weights([f64; 4]);

impl Weights {
    fn new(fraction: f64) -> Self {
        let second = -(1.0 - fraction * fraction) / 6.0;
        let third = second * (2.0 - fraction) / 4.0;
        Self([(1.0 - fraction) / 2.0, second, third, -third * (2.0 + fraction) / 5.0])
    }

    /// What the `part` that leaves the middle cell carries beyond its share of the cell's mean.
    ///
    /// Within `margin`, neither what leaves nor what stays passes the neighbour on its side.
    #[inline(always)]
    fn excess(&self, q: &[f64; 5], part: f64, margin: f64) -> f64 {
        let [far, behind, across, ahead] = [q[1] - q[0], q[2] - q[1], q[3] - q[2], q[4] - q[3]];
        let second = across - behind;
        let third = (ahead - across) - second;
        let fourth = third - (second - (behind - far));
        let [a, b, c, d] = self.0;
        let excess = part * (a * across + b * second + c * third + d * fourth);
        let of_leaving = part * across;
        let of_staying = (1.0 - part) * behind;
        let margin = margin * part * (1.0 - part);
        let lowest = Lanes::min(Lanes::max(of_leaving, of_staying), 0.0) - margin;
        let highest = Lanes::max(Lanes::min(of_leaving, of_staying), 0.0) + margin;
        Lanes::min(Lanes::max(excess, lowest), highest)
    }
}
