//! The host's side of `vessel_impacts.wgsl`: what the surfaces absorbed, and histograms.

use particle_core::backend::Store;
use particle_core::{Real, Vec3};
use particle_fields::pic::SurfaceId;
use particle_fields::pic::offload::{
    ANGLE_BINS, Bins, ENERGY_BINS, ImpactSums, LEAST_ENERGY_TOP, LEAST_SPEED_TOP, SPEED_BINS,
};

use super::births::LISTS;
use super::grid::{SURFACE_TALLIES, SurfaceTally, VESSEL};
use super::{VesselArena, energy_per_square};
use crate::books::{Scale, TALLIES, with_tallies};
use crate::device::{Buffer, ELEMENTARY, GROUP, Program, TILE, Work, shader, wgsl_struct};
use crate::store::PAGE;
use crate::{Error, GpuParticles};

shader!(static IMPACTS = "vessel_impacts" {
    uses: [PAGE, ELEMENTARY, TALLIES, VESSEL, LISTS],
    types: [Binning],
    constants: [ENERGY_BINS, ANGLE_BINS],
});

wgsl_struct! {
    #[derive(Default)]
    struct Binning {
        /// The corners of a region.
        lower: Vec3<f64>,
        upper: Vec3<f64>,
        energy_per_square: f64,
        /// The power of two that makes a weight's factor a number of quanta.
        shift: i32,
        /// That of the least range of a histogram.
        least_exponent: i32,
        first_bin: usize,
        /// The impacts in the list. For speeds it is the bins, or zero to find the largest.
        count: usize,
    }
}

/// The whole numbers that a push left.
pub(super) struct Findings {
    wholes: Vec<i64>,
    first_bin: usize,
    /// The real particles in one quantum of weight.
    pub(super) quantum: f64,
}

impl Findings {
    /// A tally of the surface of this number, or after the last, of the mirrors.
    pub(super) fn tally(&self, surface: usize, kind: SurfaceTally) -> i64 {
        self.wholes[surface * SURFACE_TALLIES + kind as usize]
    }

    /// The histograms of a surface, if they were made.
    pub(super) fn impacts(&self, surface: SurfaceId) -> Option<ImpactSums> {
        let number = surface.index();
        let bins = self.wholes[self.first_bin..].chunks(ENERGY_BINS + ANGLE_BINS).nth(number)?;
        let mut counts: Vec<f64> =
            bins.iter().map(|&quanta| quanta as f64 * self.quantum).collect();
        let angles = counts.split_off(ENERGY_BINS);
        let top = top_above(self.tally(number, SurfaceTally::TopEnergy), LEAST_ENERGY_TOP);
        let energy = self.tally(number, SurfaceTally::Energy) as f64 * self.quantum * top;
        Some(ImpactSums { energies: Bins { top, counts }, angles, energy })
    }
}

/// The range that `part_of_range` takes, for the bits of the largest value.
fn top_above(bits: i64, least: f64) -> f64 {
    libm::scalbn(1.0, (bits >> 23) as i32 - 126).max(least)
}

impl<R: Real> VesselArena<R> {
    fn binning(&self, store: &GpuParticles<R>, scale: Scale, least_top: f64) -> Binning {
        Binning {
            energy_per_square: energy_per_square(store),
            shift: scale.shift(),
            least_exponent: libm::ilogb(least_top),
            first_bin: self.cells.first_bin,
            ..Binning::default()
        }
    }

    fn impacts_program(&self) -> Program {
        with_tallies(self.cells.program::<R>(&IMPACTS), self.cells.first_bin)
    }

    /// Lists the `count` particles that are marked as gone, and tallies them. What dielectrics have
    /// absorbed is left in the nodes' sums.
    pub(super) fn list_impacts(
        &self,
        store: &mut GpuParticles<R>,
        sites: &Buffer,
        count: usize,
        scale: Scale,
        with_histograms: bool,
    ) -> Result<Findings, Error> {
        let program = self.impacts_program();
        let binning = Binning { count, ..self.binning(store, scale, LEAST_ENERGY_TOP) };
        let call = |entry, work| {
            self.bind(program.call(entry, work))
                .uniform("binning", &binning)
                .storage("sites", sites)
        };
        store.pass(&call("list_impacts", Work::per_item(32)), TILE)?;
        let first_bin = self.cells.first_bin;
        let mut used = first_bin;
        if with_histograms {
            let groups = count.div_ceil(GROUP).max(1);
            self.gpu.dispatch(&call("bin_impacts", Work::per_invocation(32)), [groups, 1])?;
            used = self.cells.first_node_sum;
        }
        let quantum = scale.quantum() * store.species().weight();
        Ok(Findings { wholes: self.take_wholes(used)?, first_bin, quantum })
    }

    /// The root of the energy in eV of a store's particles in a region.
    pub(super) fn speeds_in(
        &self,
        store: &mut GpuParticles<R>,
        [lower, upper]: [Vec3<f64>; 2],
    ) -> Result<Bins, Error> {
        let program = self.impacts_program();
        let scale = self.weights_of(store)?.scale::<R>();
        for count in [0, SPEED_BINS] {
            let binning =
                Binning { lower, upper, count, ..self.binning(store, scale, LEAST_SPEED_TOP) };
            let call = self.bind(program.call("sample_speeds", Work::per_item(8)));
            store.pass(&call.uniform("binning", &binning), TILE)?;
        }
        let wholes = self.take_wholes(self.cells.first_bin + SPEED_BINS)?;
        let counts = wholes[self.cells.first_bin..].iter().map(|&sum| sum as f64 * scale.quantum());
        Ok(Bins { top: top_above(wholes[0], LEAST_SPEED_TOP), counts: counts.collect() })
    }
}
