//! The cases on a GPU: against the CPU, repeated, and resumed on the other back end.

mod plasma;

use std::process::Command;

use particle_sim::{Backend, BuiltIn, Error, Settings, Simulation};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const ELECTRONS: &str =
    "species.0.mass=5.4858e-4 species.0.charge=-1 species.0.speed=4e6 species.0.source=2e10";

/// Small forms of the cases that have a GPU path.
const CASES: [(&str, &str); 15] = [
    (
        "cylinder",
        "particles.count=1500 run.time_step=1e-9 walls.top=absorbing field.electric=[0,0,-1e3] gas.name=lucas-saelee-1 gas.density=1e22",
    ),
    ("orbits", "particles.count=1500"),
    ("nbody", "particles.count=200"),
    ("dustybox", ""),
    ("dustywave", "grid.cells=16"),
    ("streaming-linear", "grid.cells=8"),
    ("streaming", "grid.cells=8"),
    ("shu", "grid.cells=16"),
    ("bondi", "grid.cells=12 sink.bondi_radius=2"),
    ("turbulence", "grid.cells=8"),
    ("stratified", "grid.cells=[4,1,16]"),
    (
        "box",
        "grid.cells=6 dust.stopping_time=0.1 dust.velocity=[1,0,0] gas.scalars=[{name='dye',fraction='0.25+x/20'}]",
    ),
    ("boss-bodenheimer", "grid.cells=12"),
    ("box", "grid.cells=6 grid.faces=reflecting dust.stopping_time=0.1 dust.velocity=[1,0,0]"),
    ("bodies", ""),
];

fn settings(case: &str, keys: &str) -> Outcome<Settings> {
    let mut settings = Settings::load(case)?;
    let more = if case == "cylinder" { ELECTRONS } else { "" };
    for pair in [keys, more, "output.history_every=2"].into_iter().flat_map(str::split_whitespace) {
        let (key, value) = pair.split_once('=').ok_or("no value")?;
        settings.set(key, value)?;
    }
    Ok(settings)
}

/// Three steps on each of two back ends, with a checkpoint in between if they are two.
fn run(settings: &Settings, backends: &[&Backend]) -> Outcome<Simulation<f64>> {
    let (mut simulation, folder) = (Simulation::<f64>::new(settings)?, tempfile::tempdir()?);
    simulation.use_backend(backends[0])?;
    simulation.advance(3)?;
    if let Some(backend) = backends.get(1) {
        simulation.save(folder.path().join("checkpoint"))?;
        simulation = Simulation::resume(settings, folder.path().join("checkpoint"))?;
        simulation.use_backend(backend)?;
    }
    simulation.advance(3)?;
    Ok(simulation)
}

/// The ids, and the positions and velocities in their order.
fn state(simulation: &Simulation<f64>) -> Outcome<(Vec<u64>, [Vec<f64>; 2])> {
    let (mut ids, mut numbers) = (Vec::new(), [Vec::new(), Vec::new()]);
    for mut store in simulation.stores().into_iter().cloned() {
        store.sort_by_id()?;
        ids.extend(store.ids());
        numbers[0].extend(store.positions().concat());
        numbers[1].extend(store.velocities().concat());
    }
    Ok((ids, numbers))
}

#[test]
fn each_case_follows_the_cpu_repeats_itself_and_resumes_on_either() -> Outcome {
    let (Some(gpu), cpu) = (measure::needs_gpu(Backend::gpu()), Backend::default()) else {
        return Ok(());
    };
    for (case, keys) in CASES {
        let settings = settings(case, keys)?;
        let (expected, unbroken) = (run(&settings, &[&cpu])?, run(&settings, &[&gpu])?);
        assert_eq!(
            run(&settings, &[&gpu, &gpu])?.summary()?.state_digest,
            unbroken.summary()?.state_digest,
            "{case}"
        );
        let (ids, numbers) = state(&expected)?;
        for found in [unbroken, run(&settings, &[&gpu, &cpu])?, run(&settings, &[&cpu, &gpu])?] {
            let (summary, (found_ids, found_numbers)) = (found.summary()?, state(&found)?);
            assert_eq!(
                (&found_ids, summary.particle_steps),
                (&ids, expected.summary()?.particle_steps),
                "{case}"
            );
            for (ours, theirs) in found_numbers.iter().zip(&numbers) {
                // Round-off, which curved walls and thresholds magnify; a fault would be of order 1.
                let limit = 1e-10 * theirs.iter().fold(1.0, |size, x| x.abs().max(size));
                assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() <= limit), "{case}");
            }
            let (ours, theirs) = (found.history()?, expected.history()?);
            for name in theirs.names() {
                let mut rows = ours.column(name).into_iter().zip(theirs.column(name));
                assert!(
                    rows.all(|(a, b)| (a - b).abs() <= 1e-9 * b.abs().max(1.0)),
                    "{case}: {name}"
                );
            }
            for ((name, ours), (_, theirs)) in
                summary.residuals.iter().zip(expected.summary()?.residuals.iter())
            {
                assert!(ours <= theirs + 1e-14, "{case}: {name} {ours}");
            }
        }
    }
    Ok(())
}

#[test]
fn what_crosses_in_a_step_of_streaming_or_bondi_does_not_grow() -> Outcome {
    let Some(gpu) = measure::needs_gpu(Backend::gpu()) else { return Ok(()) };
    let bytes = |case, keys| -> Outcome<f64> {
        let mut simulation = Simulation::<f64>::new(&settings(case, keys)?)?;
        simulation.use_backend(&gpu)?;
        simulation.advance(3)?;
        // Neither a checkpoint nor a row of the history makes a later step send anything again.
        simulation.save(tempfile::tempdir()?.path().join("checkpoint"))?;
        simulation.advance(2)?;
        Ok(simulation.summary()?.device_bytes_per_step.ok_or("nothing crossed")?)
    };
    let few = bytes("streaming", "grid.cells=8 particles.per_cell=4")?;
    assert_eq!(bytes("streaming", "grid.cells=32 particles.per_cell=8")?, few);
    assert_eq!(bytes("bondi", "grid.cells=20")?, bytes("bondi", "grid.cells=10")?);
    Ok(())
}

#[test]
fn electrons_in_the_reid_gas_have_their_drift_at_a_long_step() -> Outcome {
    let Some(gpu) = measure::needs_gpu(Backend::gpu()) else { return Ok(()) };
    let mut settings = Settings::load("cylinder")?;
    let keys = "particles.count=2000 run.time_step=1e-10 field.electric=0,0,1200 geometry.shape=box
        walls.side=periodic walls.top=periodic walls.bottom=periodic gas.density=1e23
        species.0.mass=5.4858e-4 species.0.charge=-1 species.0.speed=3e5 output.history_every=5";
    for (key, value) in keys.split_whitespace().filter_map(|pair| pair.split_once('=')) {
        settings.set(key, value)?;
    }
    let mut simulation = Simulation::<f32>::new(&settings)?;
    simulation.use_backend(&gpu)?;
    simulation.advance(1000)?;
    let summary = simulation.summary()?;
    let drift = -summary.metrics.get("velocity_z.ion").ok_or("no drift")?;
    // The step's error is 0.8%, and the noise 0.6%. Colliding the lagging velocity gives -14%.
    assert!((drift / 68_370.0 - 1.0).abs() < 0.025, "{drift}");
    // The field's work, which the device books in two kernels, is the fall in potential.
    let error = summary.metrics.get("energy_error.ion").ok_or("no energy error")?;
    assert!(error.abs() < 0.01, "{error}");
    Ok(())
}

#[test]
fn what_has_no_gpu_path_says_so() -> Outcome {
    let Some(gpu) = measure::needs_gpu(Backend::gpu()) else { return Ok(()) };
    let refused = [
        ("discharge", "particles.per_cell=1"),
        ("plasma", "particles.per_cell=1 coulomb.species=['electron']"),
        ("plasma", "particles.per_cell=1 resampling={per_cell=[2,20],every=9}"),
        ("box", "grid.cells=4 gas.scalars=[{name='dye',fraction='0.25+x/20'}]"),
        ("box", "grid.cells=4 dust.stopping_time=1 disc.omega=1 disc.orbital_advection=true"),
        ("planetesimals", "grid.cells=4"),
        ("disc", "particles.count=20"),
        ("nbody", "particles.count=20 gravity.solver=tree"),
        ("cylinder", "particles.count=20 grid.index=true"),
    ];
    let cloud = BuiltIn::named("cloud").is_ok().then_some(("cloud", "particles.count=200"));
    for (case, keys) in refused.into_iter().chain(cloud) {
        let outcome = Simulation::<f32>::new(&settings(case, keys)?)?.use_backend(&gpu);
        assert!(
            matches!(&outcome, Err(Error::Input(why)) if why.contains("--backend cpu")),
            "{case}: {outcome:?}"
        );
    }
    Ok(())
}

#[test]
fn the_program_names_the_adapter_or_says_that_there_is_none() -> Outcome {
    let folder = tempfile::tempdir()?;
    let particle = |arguments: &str, adapter: &str| -> Outcome<_> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_particle"));
        command.current_dir(&folder).args(arguments.split(' ')).args([
            "--backend",
            "gpu",
            "--precision",
            "f32",
        ]);
        let output = command.env("WGPU_ADAPTER_NAME", adapter).output()?;
        Ok((output.status.code(), String::from_utf8(output.stderr)?))
    };
    let commands = [
        "run orbits --set particles.count=10 --set run.steps=3",
        "swarm --gas reid-ramp --field 12 --tolerance 0.1",
    ];
    for command in commands {
        let (status, said) = particle(command, "no such adapter")?;
        assert!(status == Some(1) && said.contains("no GPU adapter"), "{said}");
        assert!(!folder.path().join("out/orbits").exists() || command.starts_with("swarm"));
        let Some(backend) = measure::needs_gpu(Backend::gpu()) else { continue };
        let gpu = backend.device().ok_or("not a GPU")?;
        let (status, said) = particle(command, gpu.name())?;
        assert!(status == Some(0) && said.contains(gpu.name()), "{said}");
        assert_eq!(said.contains("is software"), gpu.is_software(), "{said}");
    }
    Ok(())
}

#[test]
fn the_program_tries_each_adapter_or_says_that_there_is_none() -> Outcome {
    let devices = |adapter: &str| -> Outcome<_> {
        let mut command = Command::new(env!("CARGO_BIN_EXE_particle"));
        let output = command.arg("devices").env("WGPU_ADAPTER_NAME", adapter).output()?;
        Ok((output.status.code(), String::from_utf8([output.stdout, output.stderr].concat())?))
    };
    let (status, said) = devices("no such adapter")?;
    assert!(status == Some(1) && said.contains("no GPU adapter"), "{said}");
    let Some(gpu) = measure::needs_gpu(particle_gpu::Gpu::new()) else { return Ok(()) };
    let (status, said) = devices(gpu.name())?;
    assert!(status == Some(0) && said.starts_with(gpu.name()), "{said}");
    assert!(said.matches("of the CPU, and repeats").count() >= 5, "{said}");
    Ok(())
}
