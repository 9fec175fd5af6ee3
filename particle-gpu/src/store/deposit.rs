//! From particles to a density on a mesh.

use particle_core::backend::Store;
use particle_core::mesh::{Centring, Mesh, Weighting};
use particle_core::offload::RawArrays;
use particle_core::{Error as CoreError, Real, Vec3};

use super::{GpuParticles, PAGE};
use crate::Error;
use crate::books::{FIXED_POINT, Scale, wholes};
use crate::device::{Program, TILE, Work, shader, triple, wgsl_enum, wgsl_struct};

shader!(pub(crate) static MESH = "mesh" { types: [Weights, MeshLayout], });
shader!(static DEPOSIT = "deposit" { uses: [PAGE, MESH, FIXED_POINT], types: [Spread], });

wgsl_enum! {
    pub(crate) enum Weights {
        Ngp,
        Cic,
        Tsc,
        Quadratic,
    }
}

wgsl_struct! {
    #[derive(Default)]
    pub(crate) struct MeshLayout {
        lower: Vec3<f64>,
        inverse_spacing: Vec3<f64>,
        /// How far the first point is from the lower face, in cells.
        inset: Vec3<f64>,
        cells: [i32; 3],
        points: [i32; 3],
        periodic: [i32; 3],
        /// The points along each axis that share a particle.
        width: [i32; 3],
        weighting: Weights,
    }
}

wgsl_struct! {
    struct Spread {
        /// The plane of the amounts, or zero if each is 1.
        plane: usize,
        /// The power of two that makes an amount a number of quanta.
        shift: i32,
    }
}

impl<R: Real> GpuParticles<R> {
    pub(super) fn add_density(
        &mut self,
        mesh: &Mesh,
        column: Option<&str>,
        density: &mut [f64],
    ) -> Result<(), Error> {
        mesh.check::<f64>(density.len())?;
        let array = column
            .map(|name| self.form.values::<R>(name).and(self.form.array_number::<R>(name, 0)));
        let plane = array.transpose()?.map_or(0, |array| self.pages.layout.arrays[array].plane);
        let program = Program::new::<R>(&DEPOSIT);
        let points = MeshLayout::of(mesh)?;
        let sums = self.gpu.zeroed(8 * density.len())?;

        let mut exponent = 1;
        if column.is_some() {
            self.books.clear_exponents(&self.gpu);
            let spread = Spread { plane, shift: 0 };
            self.pass(
                &program.call("find_largest", Work::per_item(1)).uniform("spread", &spread),
                TILE,
            )?;
            exponent = self.books.head(&self.gpu)?.exponent::<R>(0).unwrap_or(0);
            CoreError::require_finite("an amount", self.measured()?[0][0].x)?;
        }
        let scale = Scale::new::<R>(exponent, self.count()?);
        let spread = Spread { plane, shift: scale.shift() };
        let call = program
            .call("deposit", Work::per_item(4 + 4 * points.shares()))
            .uniform("spread", &spread)
            .uniform("mesh", &points);
        self.pass(&call.storage("wholes", &sums), TILE)?;
        self.settle()?;
        let sums = wholes(&self.gpu, &sums, density.len())?;
        for (point, (density, sum)) in density.iter_mut().zip(sums).enumerate() {
            *density += sum as f64 * scale.quantum() / mesh.volume(point);
        }
        Ok(())
    }
}

impl MeshLayout {
    pub(crate) fn of(mesh: &Mesh) -> Result<Self, Error> {
        let grid = mesh.grid();
        let cells = grid.cells();
        let on_nodes = mesh.centring() == Centring::Nodes;
        Ok(Self {
            lower: grid.lower(),
            inverse_spacing: grid.spacing().map(f64::recip),
            inset: Vec3::from_fn(|axis| if on_nodes && cells[axis] > 1 { 0.0 } else { 0.5 }),
            cells: triple(cells),
            points: triple(mesh.points()),
            periodic: triple(mesh.periodic()),
            width: triple(cells.map(|cells| if cells > 1 { mesh.weighting().width() } else { 1 })),
            weighting: Weights::of(mesh.weighting())?,
        })
    }

    /// The points that share a particle.
    pub(crate) fn shares(&self) -> usize {
        self.width.iter().product::<i32>() as usize
    }
}

impl Weights {
    pub(crate) fn of(weighting: Weighting) -> Result<Self, Error> {
        match weighting {
            Weighting::Ngp => Ok(Self::Ngp),
            Weighting::Cic => Ok(Self::Cic),
            Weighting::Tsc => Ok(Self::Tsc),
            Weighting::Quadratic => Ok(Self::Quadratic),
            _ => Err(Error::Unsupported { what: "these weights" }),
        }
    }
}
