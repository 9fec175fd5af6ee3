//! Rates, dispatches and transfers of each kernel on this machine's GPU, beside its CPU's rates.

#![expect(deprecated, reason = "a stepper runs an operator's kernel on one bare store")]

use std::ops::ControlFlow;
use std::process::ExitCode;

use measure::{Report, timed};
use particle_collisions::{Collider, ModelGas, Swarm};
use particle_core::backend::{Cpu, CpuParticles, Load, Stepper, Store};
use particle_core::geometry::{Cuboid, Cylinder};
use particle_core::load::{Loader, Velocities};
use particle_core::mesh::{Centring, Mesh, Weighting};
use particle_core::random::Key;
use particle_core::walls::{Wall, Walls};
use particle_core::{ArrayLayout, ColumnSpec, Grid, MASS_COLUMN, Particles, Real, Species, Vec3};
use particle_fields::gas::Gas;
use particle_gpu::{Gpu, GpuGas, GpuParticles};
use particle_integrators::dust::{Dust, Grains};
use particle_integrators::gravity::{FixedSteps, Gravity, NBody, Scheme, Softening, Solver};
use particle_integrators::mover::Mover;
use particle_integrators::{Boris, Electromagnetic};
use particle_sinks::grid::{GasView, GridSinks, Rules, SoundSpeed};
use particle_sinks::{Body, Sinks};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

struct Bench {
    report: Report,
    gpu: Gpu,
    /// A software adapter gets less to do.
    count: usize,
    steps: u64,
}

/// Steps on the GPU and on the CPU, each of which handles `items` of the `unit`.
struct Work<'a> {
    items: f64,
    unit: &'a str,
    on_gpu: &'a mut dyn FnMut(Key) -> Outcome,
    on_cpu: &'a mut dyn FnMut(Key) -> Outcome,
}

impl Bench {
    /// The first step compiles the kernels, and is left out.
    fn time(&mut self, work: Work<'_>) -> Outcome {
        let (steps, key) = (self.steps, Key::new(1));
        (work.on_gpu)(key).and_then(|()| (work.on_cpu)(key))?;
        self.gpu.finish()?;
        let before = self.gpu.traffic();
        let queued =
            || (0..steps).try_for_each(|n| (work.on_gpu)(key.with(n))).map(|()| self.gpu.finish());
        let (outcome, there) = timed(queued);
        outcome??;
        let traffic = self.gpu.traffic() - before;
        let (outcome, here) = timed(|| (0..steps).try_for_each(|n| (work.on_cpu)(key.with(n))));
        outcome?;
        let per_step = |total: u64| total as f64 / steps as f64;
        self.report.rate("GPU", work.items * steps as f64 / there, work.unit);
        self.report.rate("GPU over CPU", here / there, "times");
        self.report.rate("dispatches", per_step(traffic.dispatches), "per step");
        self.report.rate("submissions", per_step(traffic.submissions), "per step");
        self.report.rate("uploaded", per_step(traffic.uploaded), "bytes per step");
        self.report.rate("downloaded", per_step(traffic.downloaded), "bytes per step");
        Ok(())
    }

    /// Times a stepper, and checks that a tenth of the particles would cause the same traffic.
    fn stepper<R: Real, T>(
        &mut self,
        title: &str,
        mut stepper: T,
        make: &dyn Fn(usize) -> Outcome<Particles<R>>,
    ) -> Outcome
    where
        T: Clone + Stepper<CpuParticles<R>>,
        Gpu: Load<T, Loaded: Stepper<GpuParticles<R>>>,
    {
        if !self.report.section(&format!("{title}, {}", R::TYPE)) {
            return Ok(());
        }
        let particles = make(self.count)?;
        let in_pairs = particles.column(MASS_COLUMN).is_ok();
        let (items, unit) = match particles.len() as f64 {
            count if in_pairs => (count * count, "interactions/s"),
            count => (count, "particle-steps/s"),
        };
        let (gpu, mut loaded) = (self.gpu.clone(), self.gpu.load(stepper.clone())?);
        let (mut there, mut here) = (gpu.upload(&particles)?, Cpu.load(particles)?);
        let on_gpu = &mut |key| Ok(loaded.advance(&mut there, key)?);
        self.time(Work {
            items,
            unit,
            on_gpu,
            on_cpu: &mut |key| Ok(stepper.advance(&mut here, key)?),
        })?;
        there.count()?;

        // Both fit one page: each further page costs its own few hundred bytes of parameters.
        let mut bytes = |count: usize| -> Outcome<u64> {
            let mut store = gpu.upload(&make(count)?)?;
            loaded.advance(&mut store, Key::new(1))?;
            let before = gpu.traffic();
            loaded.advance(&mut store, Key::new(2))?;
            let traffic = gpu.traffic() - before;
            Ok(store.count().map(|_| traffic.uploaded + traffic.downloaded)?)
        };
        let (few, many) = (bytes(10_000)?, bytes(100_000)?);
        self.report.equal("bytes of a step, with ten times the particles", many, few);
        Ok(())
    }

    fn steppers<R: Real>(&mut self) -> Outcome {
        let (electron, tube) = (Species::electron(), Cylinder::new(1.0, -1.0, 1.0)?);
        let electrons = &|count| cloud::<R>(Species::electron(), count, 1e6);
        let field = Electromagnetic {
            electric: Vec3::of(Vec3::new(1.0, 0.0, 0.0)),
            magnetic: Vec3::of(Vec3::new(0.0, 0.0, 1e-5)),
        };
        let boris = Mover::new(Boris::<R>::new(electron.charge_to_mass(), 1e-8)?, field);
        self.stepper("Boris", boris.clone(), electrons)?;
        self.stepper(
            "Boris among mirrors",
            boris.clone().within(Walls::all(tube, Wall::Specular)?)?,
            electrons,
        )?;
        self.stepper(
            "Boris among absorbing walls",
            boris.within(Walls::all(tube, Wall::Absorbing)?)?,
            electrons,
        )?;
        for (title, gas, step) in
            [("Collisions", "reid-ramp", 1e-9), ("Collisions with births", "lucas-saelee-1", 5e-8)]
        {
            self.stepper(
                title,
                Collider::new(&electron, &ModelGas::named(gas)?.mixture(), step)?,
                electrons,
            )?;
        }
        let direct = NBody::new(
            Solver::direct(Gravity::new(1.0, Softening::Plummer(0.01))?),
            Scheme::Leapfrog,
        );
        self.stepper("Direct gravity", FixedSteps::new(direct, 1e-3)?, &|count| {
            let mut bodies =
                cloud::<R>(Species::new("body", 1.0)?, (count / 50).min(1 << 16), 0.3)?;
            bodies.add_column(ColumnSpec::new::<R>(MASS_COLUMN))?;
            bodies.values_mut(MASS_COLUMN)?.fill(R::of(1e-4));
            Ok(bodies)
        })
    }

    fn on_grids<R: Real>(&mut self) -> Outcome {
        let (gpu, items, unit) = (self.gpu.clone(), self.count as f64, "particle-steps/s");
        let grid = Grid::new([128, 1, 128], [-0.7; 3], [0.7; 3])?;
        let grains = cloud::<R>(Species::new("dust", 1.0 / items)?, self.count, 0.1)?;
        if self.report.section(&format!("TSC deposit on 128 x 128 cells, {}", R::TYPE)) {
            let mesh = Mesh::new(&grid, Centring::Cells, Weighting::Tsc)?;
            let (mut there, mut here) = (gpu.upload(&grains)?, Cpu.load(grains.clone())?);
            let on_gpu =
                &mut |_| Ok(there.deposit(&mesh, None, &mut vec![0.0; mesh.point_count()])?);
            let on_cpu =
                &mut |_| Ok(here.deposit(&mesh, None, &mut vec![0.0; mesh.point_count()])?);
            self.time(Work { items, unit, on_gpu, on_cpu })?;
        }
        if self.report.section(&format!("Dust with feedback on 128 x 128 cells, {}", R::TYPE)) {
            let pair = || -> Outcome<_> {
                Ok((Gas::new(&grid, 1.0)?, Dust::new(&grid, [Grains::constant(0.1)?])?))
            };
            let (mut there, mut here, mut remote) =
                (pair()?, pair()?, gpu.grains(vec![gpu.upload(&grains)?])?);
            let on_gpu = &mut |_| {
                Ok(there.0.step_with_dust_on(&mut there.1, &mut remote, 1e-3).map(drop)?)
            };
            let mut stores = [grains];
            here.1.sort(&mut stores[0]);
            let on_cpu =
                &mut |_| Ok(here.0.step_with_dust(&mut here.1, &mut stores, 1e-3).map(drop)?);
            self.time(Work { items, unit, on_gpu, on_cpu })?;
        }
        if self.report.section(&format!("A sink's pull and accretion on 64^3 cells, {}", R::TYPE)) {
            let grid = Grid::new([64; 3], [0.0; 3], [64.0; 3])?;
            let [mut density, mut x, mut y, mut z] =
                [(); 4].map(|()| vec![R::ONE; grid.cell_count()]);
            let (layout, momentum) =
                (ArrayLayout::padded(&grid, [0; 3]), [&mut x[..], &mut y[..], &mut z[..]]);
            let mut gas = GasView::new(layout, &mut density, momentum, SoundSpeed::Uniform(1.0));
            let (mut model, mut here) =
                (GridSinks::new(&grid, 1.0, Rules::default())?, Sinks::new());
            here.insert(Body::new(1.0, Vec3::new(32.0, 32.0, 32.0), Vec3::zero()), &[])?;
            let (mut resident, mut there) = (GpuGas::new(&[gpu], &model, &gas)?, here.clone());
            let on_gpu = &mut |_| {
                Ok(resident
                    .kick(&mut there, 0.1)
                    .and_then(|_| resident.accrete(&mut there))
                    .map(drop)?)
            };
            let on_cpu = &mut |_| {
                Ok(model
                    .kick(&mut gas, &mut here, 0.1)
                    .and_then(|_| model.accrete(&mut gas, &mut here, 0.1))
                    .map(drop)?)
            };
            self.time(Work {
                items: grid.cell_count() as f64,
                unit: "cell-steps/s",
                on_gpu,
                on_cpu,
            })?;
        }
        Ok(())
    }

    /// A gas with dust, whose cells stay on the device too.
    #[cfg(feature = "fields")]
    fn dusty_gas<R: Real>(&mut self) -> Outcome {
        use particle_core::system::{Operator, Step, System};
        use particle_fields::gas::DustyStep;

        if !self.report.section(&format!("Gas and dust together on 128 x 128 cells, {}", R::TYPE)) {
            return Ok(());
        }
        let items = self.count as f64;
        let grid = Grid::new([128, 1, 128], [-0.7; 3], [0.7; 3])?;
        let make = || -> Outcome<_> {
            let mut system = System::default();
            let grains =
                system.add(cloud::<R>(Species::new("dust", 1.0 / items)?, self.count, 0.1)?);
            let gas = system.add_field(Gas::new(&grid, 1.0)?);
            let dust = Dust::new(&grid, [Grains::constant(0.1)?])?;
            let step = DustyStep::new(&system, gas, &[grains], dust).map_err(|e| e.to_string())?;
            Ok((system, step))
        };
        let (mut on_device, step) = make()?;
        let mut loaded = self.gpu.load(step)?;
        let (mut on_host, mut plain) = make()?;
        // The CPU sorts its grains in the first step, which is not timed.
        let mut numbers = 0..;
        let on_gpu = &mut |key| {
            Ok(loaded
                .apply(&mut on_device, Step::fixed(key, 0, 1e-3))
                .map_err(|e| e.to_string())?)
        };
        let on_cpu = &mut |key| {
            let step = Step::fixed(key, numbers.next().unwrap_or(0), 1e-3);
            Ok(plain.apply(&mut on_host, step).map_err(|e| e.to_string())?)
        };
        self.time(Work { items, unit: "particle-steps/s", on_gpu, on_cpu })
    }

    fn all<R: Real>(&mut self) -> Outcome {
        if let Err(error) = self.gpu.require::<R>() {
            self.report.skip("f64", &error.to_string());
            return Ok(());
        }
        self.steppers::<R>().and_then(|()| self.on_grids::<R>())?;
        #[cfg(feature = "fields")]
        self.dusty_gas::<R>()?;
        if self.report.section(&format!("Swarm in the Reid gas, {}", R::TYPE)) {
            let gas = ModelGas::named("reid-ramp")?.mixture();
            let swarm = Swarm::new(&gas, 12.0).with_tolerance(if self.gpu.is_software() {
                0.02
            } else {
                5e-4
            });
            let (there, seconds) =
                timed(|| self.gpu.solve_swarm::<R>(&swarm, &mut |_| ControlFlow::Continue(())));
            let (rate, (here, seconds)) =
                (there?.real_collisions as f64 / seconds, timed(|| swarm.solve::<R>()));
            self.report.rate("GPU", rate, "real collisions/s");
            self.report.rate(
                "GPU over CPU",
                rate * seconds / here?.real_collisions as f64,
                "times",
            );
        }
        Ok(())
    }
}

fn cloud<R: Real>(species: Species, count: usize, thermal_speed: f64) -> Outcome<Particles<R>> {
    let (mut particles, velocities) =
        (Particles::new(species), Velocities::Maxwellian { thermal_speed, drift: Vec3::zero() });
    Loader::new(Key::new(1)).with_velocities(velocities).uniform(
        &mut particles,
        &Cuboid::new([-0.7; 3], [0.7; 3])?,
        count,
    )?;
    Ok(particles)
}

fn main() -> ExitCode {
    let mut report = Report::from_args();
    let gpu = match Gpu::new() {
        Ok(gpu) => gpu,
        Err(error) => {
            report.skip("every kernel", &error.to_string());
            return report.finish();
        }
    };
    println!("Adapter: {gpu}");
    if gpu.is_software() {
        println!("It is software that runs on the CPU, so its rates say nothing about a GPU.");
    }
    let (count, steps) = if gpu.is_software() { (200_000, 4) } else { (4_000_000, 24) };
    let mut bench = Bench { report, gpu, count, steps };
    if let Err(error) = bench.all::<f32>().and_then(|()| bench.all::<f64>()) {
        bench.report.fail("the benchmark", error);
    }
    bench.report.finish()
}
