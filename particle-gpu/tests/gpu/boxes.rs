//! Boxes of gas, dust and sinks, to step on the CPU, on one device or on several.

use std::sync::OnceLock;

use particle_core::backend::{Cpu, Load};
use particle_core::random::Key;
use particle_core::system::{Fault, FieldId, Operator, Step, System};
use particle_core::{Face, Faces, Grid, Real, Vec3};
use particle_fields::gas::{DustyStep, Gas, GasStep, SinkStep};
use particle_gpu::{Gpu, Gpus, wgpu};

pub(crate) type Outcome<T = ()> = Result<T, Fault>;

pub(crate) const SHEARING: [[Face; 2]; 3] =
    [[Face::Shearing; 2], [Face::Periodic; 2], [Face::Periodic; 2]];

/// A device whose traffic no other test adds to.
pub(crate) fn own_gpu() -> Option<Gpu> {
    crate::device_with(wgpu::Features::SHADER_F64, 1 << 27)
}

/// One device, and three slabs on two devices.
pub(crate) fn one_and_several() -> Option<[Gpus; 2]> {
    static SECOND: OnceLock<Option<Gpu>> = OnceLock::new();
    let first = crate::gpu()?;
    let second = SECOND.get_or_init(own_gpu).clone()?;
    Some([first.clone().into(), Gpus::new([first.clone(), second, first]).unwrap()])
}

/// A gas from -1 to 1, whose density and velocity vary from cell to cell, up to this Mach number.
pub(crate) fn rough_gas<R: Real>(
    cells: [usize; 3],
    faces: [[Face; 2]; 3],
    mach: f64,
) -> Outcome<Gas<R>> {
    let state = |at: Vec3<f64>| {
        let wave = |k: f64| (k * (7.0 * at.x + 11.0 * at.y + 13.0 * at.z) + k).sin();
        (1.0 + 0.4 * wave(1.0), Vec3::new(wave(2.0), wave(3.0), wave(4.0)) * mach)
    };
    let mut gas =
        Gas::new(&Grid::new(cells, [-1.0; 3], [1.0; 3])?, 1.0)?.bounded_by(Faces::new(faces)?)?;
    gas.fill(state)?;
    gas.fix_boundaries(state)?;
    Ok(gas)
}

pub(crate) enum Contents<R: Real> {
    GasAlone,
    Dust(Box<DustyStep<R>>),
    Sinks(Box<SinkStep<R>>),
}

pub(crate) struct Run<R: Real> {
    pub(crate) system: System<R>,
    pub(crate) gas: FieldId<Gas<R>>,
    operator: Box<dyn Operator<R>>,
    steps: u64,
}

impl<R: Real> Run<R> {
    /// On `devices`, or on the CPU. `fill` adds what is in the gas.
    pub(crate) fn new(
        devices: Option<&Gpus>,
        gas: Gas<R>,
        fill: impl FnOnce(&mut System<R>, FieldId<Gas<R>>) -> Outcome<Contents<R>>,
    ) -> Outcome<Self> {
        let mut system = System::default();
        let gas = system.add_field(gas);
        let mut operator: Box<dyn Operator<R>> = match (fill(&mut system, gas)?, devices) {
            (Contents::GasAlone, None) => Box::new(GasStep { gas }),
            (Contents::GasAlone, Some(devices)) => Box::new(devices.load(GasStep { gas })?),
            (Contents::Dust(step), None) => Box::new(Cpu.load(*step)?),
            (Contents::Dust(step), Some(devices)) => Box::new(devices.load(*step)?),
            (Contents::Sinks(step), None) => Box::new(Cpu.load(*step)?),
            (Contents::Sinks(step), Some(devices)) => Box::new(devices.load(*step)?),
        };
        operator.start(&mut system)?;
        system.open_books()?;
        Ok(Self { system, gas, operator, steps: 0 })
    }

    pub(crate) fn alone(devices: Option<&Gpus>, gas: Gas<R>) -> Outcome<Self> {
        Self::new(devices, gas, |_, _| Ok(Contents::GasAlone))
    }

    /// Takes steps as long as the limits allow, and fetches nothing.
    pub(crate) fn advance(&mut self, steps: u64) -> Outcome {
        for number in self.steps..self.steps + steps {
            let longest = Step::new(Key::new(1), number, 0.0, f64::INFINITY);
            self.system.advance(&mut *self.operator, longest)?;
        }
        self.steps += steps;
        Ok(())
    }

    /// After so many steps: the time, the cells, and the particles in order of id. The books must
    /// close to a few roundings in each step.
    pub(crate) fn numbers_after(mut self, steps: u64) -> Outcome<Vec<f64>> {
        self.advance(steps)?;
        self.system.fetch()?;
        let residuals = self.system.residuals()?;
        let round_off = 4.0 * steps as f64 * R::EPSILON.to_f64();
        assert!(residuals.mass < round_off && residuals.momentum < round_off, "{residuals:?}");
        let gas = self.system.field(self.gas)?;
        let mut numbers = vec![R::of(gas.time())];
        numbers.extend(gas.density().iter().chain(gas.momentum().into_iter().flatten()));
        for store in self.system.host_stores_mut() {
            store.sort_by_id()?;
            numbers.extend(store.ids().iter().map(|&id| R::of(id as f64)));
            numbers.extend([store.positions(), store.velocities()].concat().concat());
            numbers.extend(store.values::<R>("mass").unwrap_or_default());
        }
        Ok(numbers.into_iter().map(R::to_f64).collect())
    }

    /// The bytes that cross in a step, once everything is on the device.
    pub(crate) fn bytes_per_step(mut self, devices: &[Gpu]) -> Outcome<u64> {
        let crossed = || -> u64 {
            devices.iter().map(|gpu| gpu.traffic().uploaded + gpu.traffic().downloaded).sum()
        };
        self.advance(2)?;
        let mut bytes = Vec::new();
        for _ in 0..3 {
            let before = crossed();
            self.advance(1)?;
            bytes.push(crossed() - before);
        }
        // A survey of the grains is repeated now and then, when the scale of its sums changes.
        Ok(bytes.into_iter().min().unwrap_or(0))
    }
}

/// The largest difference, in units of `R`'s epsilon times the number's size, or times 1.
pub(crate) fn roundings_apart<R: Real>(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().all(|number| number.is_finite()));
    let apart = found.iter().zip(expected).map(|(a, b)| (a - b).abs() / b.abs().max(1.0));
    let roundings = apart.fold(0.0, f64::max) / R::EPSILON.to_f64();
    println!("{roundings:.1} roundings");
    roundings
}
