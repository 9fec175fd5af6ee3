//! The fastest signal on the grid, and the step that it allows.

use core::ops::Range;

use particle_core::lanes::{Kernel, MAX_WIDTH, dispatch};
use particle_core::{Lanes, Mask, Real, Vec3, parallel};

use super::fields::vector_starts;
use super::offload::Speeds;
use super::{Error, Gas};

/// Fifth-order upwinding with three Runge-Kutta stages is stable up to 1.43.
pub(super) const MAX_COURANT: f64 = 1.4;
/// The angle that a rotating frame may turn through in a step, at a Courant number of 1.
const MAX_TURN: f64 = 0.25;
const CHUNK: usize = 1 << 13;

/// The four numbers of a [`Survey`] over some cells, and then the fixed faces' highest speeds along
/// x, y and z, which may be on different ranks.
pub(super) type Maxima = [f64; 7];

/// Maxima over the cells.
#[derive(Clone, Copy, Debug)]
pub(super) struct Survey {
    /// Of the sum of |u| / dx over the axes.
    crossing_rate: f64,
    /// Of the sum of |g| / dx over the axes.
    pull: f64,
    /// Of any component of the velocity.
    pub(super) speed: f64,
    /// Of any component of the acceleration.
    pub(super) acceleration: f64,
}

impl<R: Real> Gas<R> {
    /// The longest step that the Courant number allows. It is infinite if nothing limits it.
    pub fn step_limit(&self) -> Result<f64, Error> {
        Ok(self.limit(&self.survey()?, self.setup.courant))
    }

    /// The step h at which the sum over the axes of (|u| + c + |g| h) h / dx is `courant`.
    pub(super) fn limit(&self, survey: &Survey, courant: f64) -> f64 {
        let setup = &self.setup;
        let per_cell = self.cells_per_length();
        let widest = setup.grid.lower().x.abs().max(setup.grid.upper().x);
        let shear = setup.shear_in_fluxes().abs() * widest;
        let sound = setup.sound_speed * (per_cell.x + per_cell.y + per_cell.z);
        // The limiter needs each axis to stay within half the sum.
        let alone = if setup.grid.dimensions() == 1 { 2.0 } else { 1.0 };
        let rate = alone * (survey.crossing_rate + sound + shear * per_cell.y);
        let crossing = 2.0 / (rate + (rate * rate + 4.0 * alone * survey.pull * courant).sqrt());
        courant * crossing.min(MAX_TURN / setup.rotation.abs())
    }

    /// 1 / dx, or zero along a collapsed axis.
    fn cells_per_length(&self) -> Vec3<f64> {
        let grid = &self.setup.grid;
        Vec3::from_fn(|axis| if grid.cells()[axis] > 1 { 1.0 / grid.spacing()[axis] } else { 0.0 })
    }

    /// Of all the ranks' cells.
    pub(super) fn survey(&self) -> Result<Survey, Error> {
        let mut maxima = self.own_maxima()?;
        self.ranks().reduce(&mut maxima, f64::max)?;
        Ok(self.survey_from(maxima))
    }

    pub(super) fn survey_from(&self, maxima: Maxima) -> Survey {
        let [crossing_rate, pull, speed, acceleration, x, y, z] = maxima;
        let fixed_rate = Vec3::new(x, y, z).dot(self.cells_per_length());
        let vertical = self.atmosphere.as_ref().map_or(0.0, |own| own.strongest);
        Survey {
            crossing_rate: crossing_rate.max(fixed_rate),
            pull: pull + vertical * self.cells_per_length().z,
            speed: speed.max(x).max(y).max(z),
            acceleration: acceleration + vertical,
        }
    }

    /// Fails with the first cell that is empty or not finite.
    pub(super) fn own_maxima(&self) -> Result<Maxima, Error> {
        let block = &self.setup.block;
        let of_chunk = |cells: Range<usize>| {
            let short = cells.len() < MAX_WIDTH;
            let scan = Scan(self, cells.clone());
            let maxima = if short { scan.run::<R>() } else { dispatch(scan) };
            let is_bad = |&cell: &usize| Scan(self, cell..cell + 1).run::<R>().is_none();
            maxima.ok_or_else(|| cells.clone().find(is_bad).unwrap_or(cells.start))
        };
        let larger = |left: Result<[f64; 4], usize>, right: Result<[f64; 4], usize>| {
            let left = left?;
            let right = right?;
            Ok(core::array::from_fn(|k| left[k].max(right[k])))
        };
        let on_host = || parallel::map_reduce(0..block.cell_count(), CHUNK, of_chunk, larger);
        let on_device = |speeds: Speeds| Ok([speeds.crossing_rate, 0.0, speeds.fastest, 0.0]);
        match self.residence.speeds.map_or_else(on_host, on_device) {
            Ok([crossing_rate, pull, speed, acceleration]) => {
                let Vec3 { x, y, z } = self.boundaries.fixed_speeds;
                Ok([crossing_rate, pull, speed, acceleration, x, y, z])
            }
            Err(index) => Err(Error::BadCell {
                cell: block.coordinates(index).map(|n| n as isize),
                density: self.density()[index].to_f64(),
            }),
        }
    }
}

struct Scan<'a, R: Real>(&'a Gas<R>, Range<usize>);

impl<R: Real> Kernel<R> for Scan<'_, R> {
    type Output = Option<[f64; 4]>;

    #[inline(always)]
    fn run<L: Lanes<Real = R>>(self) -> Option<[f64; 4]> {
        let Self(gas, cells) = self;
        let per_cell = Vec3::<L>::of(gas.cells_per_length());
        let [density, momentum @ ..] = gas.conserved.arrays();
        let acceleration = gas.acceleration.as_ref().map(|fields| fields.arrays());
        let zero = L::of(0.0);
        let mut maxima = [zero; 4];
        let mut valid = zero.is_finite();
        for offset in vector_starts(cells.len(), L::WIDTH) {
            let cell = cells.start + offset;
            let density = L::load(&density[cell..]);
            let u = (Vec3::<L>::load(&momentum, cell) * (L::of(1.0) / density)).map(L::abs);
            valid = valid & zero.less(density) & density.is_finite() & u.is_finite();
            maxima[0] = maxima[0].max(u.dot(per_cell));
            maxima[2] = maxima[2].max(u.x.max(u.y).max(u.z));
            if let Some(acceleration) = &acceleration {
                let g = Vec3::<L>::load(acceleration, cell).map(L::abs);
                valid = valid & g.is_finite();
                maxima[1] = maxima[1].max(g.dot(per_cell));
                maxima[3] = maxima[3].max(g.x.max(g.y).max(g.z));
            }
        }
        let mut largest = [0.0_f64; 4];
        for (largest, maximum) in largest.iter_mut().zip(maxima) {
            for lane in 0..L::WIDTH {
                *largest = largest.max(maximum.lane(lane).to_f64());
            }
        }
        valid.all().then_some(largest)
    }
}
