//! `particle devices`: lists the GPU adapters, and tries each against the CPU.

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Only name the adapters
    #[arg(long)]
    list: bool,
}

#[cfg(not(feature = "gpu"))]
pub(crate) fn execute(Arguments { list: _ }: Arguments) -> Result<(), particle_sim::Error> {
    Err(particle_sim::Error::input("this build has no GPU back end; build with --features gpu"))
}

#[cfg(feature = "gpu")]
pub(crate) use trials::execute;

#[cfg(feature = "gpu")]
mod trials {
    use particle_core::{Particles, Real, Vec3};
    use particle_gpu::Gpu;
    use particle_run::program::console::print;
    use particle_sim::{Backend, Error, Settings, Simulation};

    use super::Arguments;

    /// Small cases that between them use the kernels, each with what it tries.
    const TRIALS: [(&str, &str, &str); 5] = [
        (
            "walls, collisions",
            "cylinder",
            "particles.count=2000 run.time_step=1e-9 walls.top=absorbing field.electric=[0,0,-1e3] \
             gas.name=lucas-saelee-1 gas.density=1e22 species.0.mass=5.4858e-4 species.0.charge=-1 \
             species.0.speed=4e6",
        ),
        ("gravity", "nbody", "particles.count=300"),
        ("plasma", "discharge-2d", "grid.cells=12 particles.per_cell=16 species.0.temperature=3e5"),
        ("dust", "streaming", "grid.cells=8"),
        ("sinks", "shu", "grid.cells=16"),
    ];
    const STEPS: u64 = 3;
    /// The largest difference, in units in the last place of the largest number of its kind. Walls
    /// and fields magnify a few units of rounding, and a fault is of the order of the number itself.
    const LARGEST_DIFFERENCE: f64 = 1e3;

    pub(crate) fn execute(Arguments { list }: Arguments) -> Result<(), Error> {
        let mut failed = 0;
        for (number, gpu) in Gpu::each_adapter().map_err(Error::failure)?.enumerate() {
            let gpu = match gpu {
                Ok(gpu) => gpu,
                Err(error) => {
                    failed += 1;
                    print(format_args!("{error}"))?;
                    continue;
                }
            };
            let kind = if gpu.is_software() { ", software" } else { "" };
            let choice = if number == 0 { ", the default" } else { "" };
            print(format_args!("{gpu}{kind}{choice}"))?;
            if !list {
                let sound = [try_in::<f32>(&gpu)?, try_in::<f64>(&gpu)?];
                failed += usize::from(sound.contains(&false));
            }
        }
        match failed {
            0 => Ok(()),
            _ => Err(Error::failure(format!(
                "{failed} of the adapters failed; choose another with WGPU_ADAPTER_NAME, or use \
                 what passed"
            ))),
        }
    }

    /// Prints a line for each trial, and returns whether none failed.
    fn try_in<R: Real>(gpu: &Gpu) -> Result<bool, Error> {
        let line =
            |what: &str, verdict: &str| print(format_args!("  {}  {what:18} {verdict}", R::TYPE));
        match gpu.rounding_error::<R>() {
            Ok(error) => line("arithmetic", &format!("ok, within {error:.0} ulp"))?,
            Err(particle_gpu::Error::NoDouble { .. }) => {
                return line("arithmetic", "not offered; use --precision f32").map(|()| true);
            }
            Err(error) => return line("arithmetic", &format!("FAILED: {error}")).map(|()| false),
        }
        let mut is_sound = true;
        for (what, case, keys) in TRIALS {
            let verdict = compare::<R>(gpu, case, keys);
            is_sound &= verdict.is_ok();
            line(what, &verdict.unwrap_or_else(|error| format!("FAILED: {error}")))?;
        }
        Ok(is_sound)
    }

    fn compare<R: Real>(gpu: &Gpu, case: &str, keys: &str) -> Result<String, Error> {
        let mut settings = Settings::load(case)?;
        for (key, value) in keys.split_whitespace().filter_map(|pair| pair.split_once('=')) {
            settings.set(key, value)?;
        }
        let run = |backend: Backend| {
            let mut simulation = Simulation::<R>::new(&settings)?;
            simulation.use_backend(&backend)?;
            simulation.advance(STEPS).map(|()| simulation)
        };
        let expected = run(Backend::default())?;
        let found = run(gpu.clone().into())?;
        if run(gpu.clone().into())?.summary()?.state_digest != found.summary()?.state_digest {
            return Err(Error::failure("two runs differ"));
        }
        let stores = found.stores().into_iter().zip(expected.stores());
        let mut differences: Vec<f64> = stores.flat_map(|(a, b)| differences(a, b)).collect();
        differences.sort_by(f64::total_cmp);
        // In `f32` the CPU works collisions and contacts out in `f64`, and may decide a few otherwise.
        let excused = if size_of::<R>() == 4 { differences.len() / 200 } else { 0 };
        match differences.iter().rev().nth(excused) {
            Some(&largest) if largest <= LARGEST_DIFFERENCE => {
                Ok(format!("ok, within {:.0} ulp of the CPU, and repeats", largest.ceil()))
            }
            Some(largest) => Err(Error::failure(format!("{largest:.1e} ulp from the CPU"))),
            None => Err(Error::failure("no particle is left to compare")),
        }
    }

    /// For each id, how far its particles are apart. It is infinite if only one store has the id.
    fn differences<R: Real>(found: &Particles<R>, expected: &Particles<R>) -> Vec<f64> {
        let phases = |store: &Particles<R>| -> std::collections::BTreeMap<u64, [Vec3<f64>; 2]> {
            let phase = |index| [store.position(index).to_f64(), store.velocity(index).to_f64()];
            store.ids().iter().copied().zip((0..store.len()).map(phase)).collect()
        };
        let mut found = phases(found);
        let expected = phases(expected);
        // A sink at rest at the origin has no size of its own, so the case's unit serves.
        let size = |kind: usize| {
            let largest = expected.values().map(|own| own[kind].norm()).fold(0.0, f64::max);
            if expected.len() > 1 && largest > 0.0 { largest } else { largest.max(1.0) }
        };
        let units = [0, 1].map(|kind| size(kind) * R::EPSILON.to_f64());
        let mut differences = Vec::new();
        for (id, own) in &expected {
            let apart = |other: [Vec3<f64>; 2]| {
                (0..2).map(|kind| (own[kind] - other[kind]).norm() / units[kind]).sum()
            };
            differences.push(found.remove(id).map_or(f64::INFINITY, apart));
        }
        differences.extend(found.keys().map(|_| f64::INFINITY));
        differences
    }
}
