//! The fields that are plain data, and so can go to the device.

use particle_core::{Real, Vec3};
use particle_integrators::gravity::{Gravity, PointMass, Softening};
use particle_integrators::{Electromagnetic, MeshField, VectorField, offload};
pub(super) use sealed::Fields;
use sealed::Upload;

use crate::device::{Buffer, Call, LAW, Program, shader, wgsl_enum, wgsl_struct};
use crate::store::{MESH, MeshLayout};
use crate::{Error, Gpu};

shader!(pub(super) static FIELDS = "field" {
    uses: [MESH, LAW],
    types: [Form, FieldNumbers, BothFields],
    options: [FORCE = Form::OnMesh, MAGNETIC = Form::PointMass],
});

wgsl_enum! {
    enum Form {
        Uniform,
        PointMass,
        OnMesh,
    }
}

wgsl_struct! {
    #[derive(Default)]
    struct FieldNumbers {
        /// The field itself, or the position of the mass.
        vector: Vec3<f64>,
        /// G M and the softening, with lengths in a unit whose squares fit the precision.
        weight: f64,
        plummer: f64,
        spline: f64,
        per_length: f64,
    }
}

wgsl_struct! {
    struct BothFields {
        force: FieldNumbers,
        force_mesh: MeshLayout,
        magnetic: FieldNumbers,
        magnetic_mesh: MeshLayout,
    }
}

/// A field that the GPU can evaluate: a uniform `Vec3`, a `PointMass`, a `MeshField`, or an
/// `Electromagnetic` of two of them. Closures and the host's arrays are for the CPU. Sealed.
pub trait GpuField<R: Real>: Upload<R> {}

impl<R: Real> GpuField<R> for Vec3<R> {}
impl<R: Real> GpuField<R> for PointMass {}
impl<R: Real> GpuField<R> for MeshField<'_, R> {}
impl<R: Real, E, B> GpuField<R> for Electromagnetic<E, B>
where
    E: GpuField<R> + VectorField<R>,
    B: GpuField<R> + VectorField<R>,
{
}

mod sealed {
    use super::{Error, Field, Gpu};

    pub trait Upload<R> {
        fn upload(&self, gpu: &Gpu) -> Result<Fields<R>, Error>;
    }

    /// A mover's fields on the device.
    #[derive(Debug)]
    pub struct Fields<R> {
        /// The acceleration, or the electric field.
        pub(super) force: Field<R>,
        pub(super) magnetic: Field<R>,
    }
}

#[derive(Debug)]
struct Field<R> {
    form: Form,
    is_zero: bool,
    numbers: FieldNumbers,
    mesh: MeshLayout,
    values: Buffer,
    real: std::marker::PhantomData<R>,
}

impl<R: Real> Field<R> {
    fn new(gpu: &Gpu, form: Form, numbers: FieldNumbers) -> Result<Self, Error> {
        Ok(Self {
            form,
            is_zero: form == Form::Uniform && numbers.vector == Vec3::zero(),
            numbers,
            mesh: MeshLayout::default(),
            real: std::marker::PhantomData,
            values: gpu.zeroed(0)?,
        })
    }

    /// This as the force, with no magnetic field.
    fn alone(self, gpu: &Gpu) -> Result<Fields<R>, Error> {
        Ok(Fields {
            force: self,
            magnetic: Self::new(gpu, Form::Uniform, FieldNumbers::default())?,
        })
    }
}

impl<R: Real> Fields<R> {
    pub(super) fn are_zero(&self) -> bool {
        self.force.is_zero && self.magnetic.is_zero
    }

    /// The work of finding both at one place.
    pub(super) fn work(&self) -> usize {
        4 + 3 * (self.force.mesh.shares() + self.magnetic.mesh.shares())
    }

    pub(super) fn declare(&self, program: Program) -> Program {
        program.option("FORCE", self.force.form).option("MAGNETIC", self.magnetic.form)
    }

    pub(super) fn bind<'a>(&'a self, call: Call<'a>) -> Call<'a> {
        let Self { force, magnetic } = self;
        let both = BothFields {
            force: force.numbers,
            force_mesh: force.mesh,
            magnetic: magnetic.numbers,
            magnetic_mesh: magnetic.mesh,
        };
        call.uniform("fields", &both)
            .storage("force_values", &force.values)
            .storage("magnetic_values", &magnetic.values)
    }
}

impl<R: Real> Upload<R> for Vec3<R> {
    fn upload(&self, gpu: &Gpu) -> Result<Fields<R>, Error> {
        self.check(0)?;
        let numbers = FieldNumbers { vector: self.to_f64(), ..FieldNumbers::default() };
        Field::new(gpu, Form::Uniform, numbers)?.alone(gpu)
    }
}

impl<R: Real> Upload<R> for PointMass {
    fn upload(&self, gpu: &Gpu) -> Result<Fields<R>, Error> {
        VectorField::<R>::check(self, 0)?;
        let (gravity, mass, position) = self.parts();
        let [plummer, spline] = softening_lengths(&gravity)?;
        let per_length = 1.0 / offload::length_unit::<R>(self);
        let weight = gravity.constant() * mass * per_length * per_length;
        let numbers = FieldNumbers {
            vector: position,
            weight,
            plummer: plummer * per_length,
            spline: spline * per_length,
            per_length,
        };
        Field::new(gpu, Form::PointMass, numbers)?.alone(gpu)
    }
}

impl<R: Real> Upload<R> for MeshField<'_, R> {
    fn upload(&self, gpu: &Gpu) -> Result<Fields<R>, Error> {
        let (mesh, [x, y, z]) = self.parts();
        let points: Vec<[R; 4]> = (0..x.len()).map(|k| [x[k], y[k], z[k], R::ZERO]).collect();
        let values = gpu.zeroed(size_of_val(&points[..]))?;
        gpu.write(&values, 0, bytemuck::cast_slice(&points))?;
        let blank = Field::new(gpu, Form::OnMesh, FieldNumbers::default())?;
        Field { mesh: MeshLayout::of(mesh)?, values, ..blank }.alone(gpu)
    }
}

impl<R: Real, E, B> Upload<R> for Electromagnetic<E, B>
where
    E: GpuField<R> + VectorField<R>,
    B: GpuField<R> + VectorField<R>,
{
    fn upload(&self, gpu: &Gpu) -> Result<Fields<R>, Error> {
        let force = self.electric.upload(gpu)?.force;
        let magnetic = self.magnetic.upload(gpu)?.force;
        Ok(Fields { force, magnetic })
    }
}

/// Plummer's length and the spline's, as `law.wgsl` takes them.
pub(crate) fn softening_lengths(gravity: &Gravity) -> Result<[f64; 2], Error> {
    match gravity.softening() {
        Softening::None => Ok([0.0; 2]),
        Softening::Plummer(length) => Ok([length, 0.0]),
        Softening::Spline(radius) => Ok([0.0, radius]),
        _ => Err(Error::Unsupported { what: "this softening" }),
    }
}
