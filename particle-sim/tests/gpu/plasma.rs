//! The model `plasma` on a GPU: against the CPU particle for particle, and what crosses in a step.

use particle_core::Real;
use particle_sim::{Backend, Settings, Simulation};

use crate::{Outcome, state};

const HOT: &str = "species.0.temperature=4e5\naverage.periods=0.03";

/// Between them these have every geometry, kind of surface, circuit, field and product.
const VESSELS: [(&str, &str); 6] = [
    ("discharge-2d", "grid.cells=12\nparticles.per_cell=8\ngas.density=2e22"),
    (
        "reactor",
        "grid.cells=[12,16]
         particles.per_cell=6
         gas.pressure=60
         species.1.every=3
         species.1.weight=2e6
         species.1.temperature=2e8
         field.coils=[{z=-0.02,radius=0.05,current=100}]
         surfaces=[{species=['He+'],emits='electron',yield=1.5,temperature=2e4},{species=['electron'],reflection=0.5}]",
    ),
    ("examples/oxygen.toml", "particles.per_cell=8\ngrid.cells=64\ngas.pressure=300\nreactions=[]"),
    (
        "plasma",
        "geometry={axes='xyz',lower=[0,0,0],upper=[0.03,0.02,0.02],faces=[['earth','driven'],'periodic','mirror']}
         grid.cells=[12,10,10]
         particles.per_cell=1
         gas.pressure=0
         field={solver='multigrid',tolerance=1e-13,magnetic=[0,1e-3,2e-3]}
         electrodes.driven.resistance=50
         emitters=[{on='earth',species='electron',current_density=3,temperature=2000}]",
    ),
    (
        "plasma",
        "geometry.faces=['periodic']
         electrodes=[]
         run.time_step=1e-10
         gas.pressure=0
         particles.per_cell=8
         field.space_charge='neutralized'
         species.1.density=1e14
         species.1.source=1e22",
    ),
    ("diode", ""),
];

fn settings(case: &str, keys: &str) -> Outcome<Settings> {
    let mut settings = match case.ends_with(".toml") {
        true => Settings::load(format!("{}/{case}", env!("CARGO_MANIFEST_DIR")))?,
        false => Settings::load(case)?,
    };
    let hot = match case {
        "diode" => "",
        _ if keys.contains("time_step") => "average.steps=12",
        _ => HOT,
    };
    let lines = [keys, hot, "output.history_every=4"].into_iter().flat_map(str::lines);
    for (key, value) in lines.filter_map(|line| line.trim().split_once('=')) {
        settings.set(key, value)?;
    }
    Ok(settings)
}

/// Some steps on each back end, with a checkpoint between two.
fn run<R: Real>(settings: &Settings, legs: &[(&Backend, u64)]) -> Outcome<Simulation<R>> {
    let folder = tempfile::tempdir()?;
    let checkpoint = folder.path().join("checkpoint");
    let mut simulation = Simulation::<R>::new(settings)?;
    for (number, &(backend, steps)) in legs.iter().enumerate() {
        if number > 0 {
            simulation.save(&checkpoint)?;
            simulation = Simulation::resume(settings, &checkpoint)?;
        }
        simulation.use_backend(backend)?;
        simulation.advance(steps)?;
    }
    Ok(simulation)
}

/// Every metric, profile, mean on the grid and column of the history.
fn measurements<R: Real>(simulation: &Simulation<R>) -> Outcome<Vec<(String, Vec<f64>)>> {
    let metrics = simulation.summary()?.metrics;
    let history = simulation.history()?;
    let mut all = simulation.profiles()?;
    all.extend(metrics.iter().map(|(name, value)| (name, vec![value])));
    all.extend(history.names().iter().map(|name| (name.to_string(), history.column(name))));
    for table in simulation.tables()? {
        all.extend(
            table
                .columns()
                .iter()
                .map(|(name, values)| (format!("{} {name}", table.name()), values.clone())),
        );
    }
    Ok(all)
}

fn assert_close(name: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{name}");
    let size = expected.iter().fold(0.0, |size: f64, x| size.max(x.abs()));
    for (a, b) in found.iter().zip(expected).filter(|(a, b)| !(a.is_nan() && b.is_nan())) {
        // What is zero but for rounding has no size of its own.
        assert!((a - b).abs() <= tolerance * size + 1e-12, "{name}: {a} for {b}");
    }
}

#[test]
fn each_vessel_follows_the_cpu_repeats_itself_and_resumes_on_either() -> Outcome {
    let Some(gpu) = measure::needs_gpu(Backend::gpu()) else { return Ok(()) };
    let cpu = Backend::default();
    for (number, (case, keys)) in VESSELS.into_iter().enumerate() {
        let case_name = format!("{number}, {case}");
        let settings = settings(case, keys).map_err(|error| format!("{case_name}: {error}"))?;
        let run = |legs: &[_]| {
            run::<f64>(&settings, legs).map_err(|error| format!("{case_name}: {error}"))
        };
        let expected = run(&[(&cpu, 18)])?;
        let unbroken = run(&[(&gpu, 18)])?;
        let resumed = run(&[(&gpu, 7), (&gpu, 11)])?;
        assert_eq!(
            resumed.summary()?.state_digest,
            unbroken.summary()?.state_digest,
            "{case_name}"
        );
        let (ids, numbers) = state(&expected)?;
        for found in [unbroken, run(&[(&gpu, 7), (&cpu, 11)])?, run(&[(&cpu, 7), (&gpu, 11)])?] {
            let (found_ids, found_numbers) = state(&found)?;
            assert!(found_ids == ids, "{case_name}: {} ids for {}", found_ids.len(), ids.len());
            // Round-off, which the field and the surfaces magnify; a fault would be of order 1.
            for (ours, theirs) in found_numbers.iter().zip(&numbers) {
                assert_close(&case_name, ours, theirs, 1e-9);
            }
            // The work on the nodes is a sum of quanta, whose size differs between the back ends.
            for ((name, ours), (_, theirs)) in
                measurements(&found)?.iter().zip(measurements(&expected)?)
            {
                assert_close(&format!("{case_name}: {name}"), ours, &theirs, 1e-6);
            }
            // The charges of the diode's electrodes are differences that lose three digits.
            let of_cpu = expected.summary()?.residuals;
            for ((name, ours), (_, theirs)) in found.summary()?.residuals.iter().zip(of_cpu.iter())
            {
                assert!(ours < 1e-12 + 2.0 * theirs, "{case_name}: {name} {ours}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_reactor_in_single_precision_has_the_cpus_field_and_repeats_itself() -> Outcome {
    let Some(gpu) = measure::needs_gpu(Backend::gpu()) else { return Ok(()) };
    let settings = settings(VESSELS[1].0, VESSELS[1].1)?;
    let expected = run::<f32>(&settings, &[(&Backend::default(), 12)])?;
    let found = run::<f32>(&settings, &[(&gpu, 12)])?;
    let resumed = run::<f32>(&settings, &[(&gpu, 5), (&gpu, 7)])?;
    assert_eq!(resumed.summary()?.state_digest, found.summary()?.state_digest);
    // Rounding may decide a contact or a collision otherwise, and a node has some twenty particles.
    for ((name, ours), (_, theirs)) in found.profiles()?.iter().zip(expected.profiles()?) {
        assert_close(name, ours, &theirs, 0.02);
    }
    for (name, residual) in found.summary()?.residuals.iter() {
        assert!(residual < 1e-5, "{name} {residual}");
    }
    Ok(())
}

#[test]
fn what_crosses_in_a_step_does_not_grow_and_no_submission_passes_the_limit() -> Outcome {
    let Some(gpu) = measure::needs_gpu(particle_gpu::Gpu::new()) else { return Ok(()) };
    let crossed = |keys: &str| -> Outcome<_> {
        let simulation =
            run::<f32>(&settings("discharge-2d", keys)?, &[(&gpu.clone().into(), 26)])?;
        let summary = simulation.summary()?;
        Ok((summary.device_bytes_per_step.ok_or("nothing crossed")?, summary.state_digest))
    };
    let (few, _) = crossed("grid.cells=8\nparticles.per_cell=4")?;
    let larger = "grid.cells=48\nparticles.per_cell=8";
    let (many, digest) = crossed(larger)?;
    // A store that has to grow reads its count once more. The potential alone would be 10 kB.
    assert!(many < few + 100.0, "{many} for {few}");

    let unlimited = gpu.largest_submission();
    let limit = 1 << 18;
    assert!(unlimited > 4 * limit);
    let limited = particle_gpu::Gpu::new()?.with_work_limit(limit);
    let simulation =
        run::<f32>(&settings("discharge-2d", larger)?, &[(&limited.clone().into(), 26)])?;
    assert_eq!(simulation.summary()?.state_digest, digest);
    assert!(limited.largest_submission() <= limit);
    Ok(())
}
