//! On ranks that are threads, which needs no MPI.

use std::path::Path;

use particle_core::Vec3;
use particle_core::ranks::{Ranks, on_threads};
use particle_sim::{BuiltIn, Earlier, Error, Run, Settings, Simulation, Summary};

use crate::{MAIN_CASES, Results, Small, folder};

/// With all the operators that gather each cell's particles on one rank.
const PAIRS: &str = "grid.cells=16 coulomb={species=['electron','He+'],every=3} \
    reactions=[{between=['electron','He+'],rate=1e-7}] resampling={per_cell=[95,100],every=7}";

/// A vessel that is cut among the ranks, across a periodic axis.
const SLABS: &str = "geometry.axes=xy geometry.upper=[0.067,0.05] grid.cells=[70,19] \
    geometry.faces=[['earth','driven'],'periodic'] field.solver=multigrid particles.per_cell=3 \
    emitters=[{on='driven',species='electron'}] average={steps=7,axis='y'} \
    dielectrics=[{name='glass',permittivity=4,parts=[{lower=[0.0603,0],upper=[0.067,0.025]}]}] \
    coulomb={species=['electron','He+'],every=3}";

const OTHER_CASES: [Small; 35] = [
    Small {
        case: "argon-rf",
        keys: "particles.per_cell=3 run.steps_per_period=400 average.periods=0.1",
        steps: 100,
    },
    Small { case: "cylinder", keys: "particles.count=3", steps: 8 },
    Small { case: "streaming", keys: "grid.cells=[6,5,12] dust.to_gas=60", steps: 8 },
    Small { case: "streaming-linear", keys: "grid.cells=12", steps: 8 },
    Small { case: "dustybox", keys: "grid.cells=12", steps: 8 },
    Small { case: "dustywave", keys: "", steps: 8 },
    Small { case: "bondi", keys: "grid.cells=12", steps: 6 },
    Small { case: "boss-bodenheimer", keys: "grid.cells=12", steps: 6 },
    Small { case: "orbits", keys: "particles.count=500", steps: 8 },
    Small { case: "nbody", keys: "particles.count=2100", steps: 4 },
    Small { case: "nbody", keys: "particles.count=1200 gravity.solver=tree", steps: 4 },
    Small { case: "plasma", keys: PAIRS, steps: 40 },
    Small { case: "plasma", keys: SLABS, steps: 20 },
    Small {
        case: "diode",
        keys: "grid.cells=16 average.steps=30 diode.geometry=coaxial",
        steps: 100,
    },
    Small { case: "discharge-2d", keys: "grid.cells=12 average.periods=0.03", steps: 30 },
    Small {
        case: "reactor",
        keys: "grid.cells=16 particles.per_cell=8 average.periods=0.1",
        steps: 70,
    },
    Small { case: "box", keys: "grid.cells=[4,3,12] grid.faces=outflow", steps: 8 },
    Small { case: "box", keys: "grid.cells=[4,1,12] dust.stopping_time=0.1,1", steps: 8 },
    Small { case: "box", keys: "grid.cells=12 gravity.constant=30 gas.noise=0.5", steps: 30 },
    Small {
        case: "box",
        keys: "grid.cells=[6,8,12] disc.omega=2 disc.stratified=true disc.orbital_advection=true \
               gravity.constant=1",
        steps: 8,
    },
    Small {
        case: "box",
        keys: "grid.cells=[8,8,12] disc.omega=2 disc.orbital_advection=true driving.mach=0.5 \
               dust.stopping_time=0.01 dust.law=epstein gravity.constant=30 sink.checks=[] \
               gas.noise=0.5 gas.scalars=[{name='dye',fraction='z>0'}] gas.magnetic_field=[0,0,'z']",
        steps: 12,
    },
    // In these two the cuts follow the dust, at step 256.
    Small {
        case: "box",
        keys: "grid.cells=[4,1,24] grid.faces=fixed dust.stopping_time=1 dust.profile=z>0.2 \
               particles.per_cell=20",
        steps: 520,
    },
    Small {
        case: "planetesimals",
        keys: "grid.cells=[8,8,16] dust.height=0.01 gravity.strength=6 gravity.start=0.2 \
               particles.per_cell=2",
        steps: 520,
    },
    Small { case: "stratified", keys: "grid.cells=12 grid.z_faces=outflow", steps: 8 },
    Small { case: "dust-swing", keys: "grid.cells=[8,8,12]", steps: 8 },
    Small { case: "turbulence", keys: "grid.cells=12", steps: 8 },
    Small {
        case: "turbulence",
        keys: "grid.cells=12 gravity.constant=3 gravity.start=0.1 sink.checks=[]",
        steps: 40,
    },
    Small {
        case: "disc",
        keys: "particles.count=50 dust.stokes=0.1,1 disc.inner_radius=0.9",
        steps: 8,
    },
    Small { case: "sph", keys: "particles.count=300", steps: 4 },
    Small {
        case: "cloud",
        keys: "particles.count=600 sinks.density_threshold=500 run.block_steps=true",
        steps: 56,
    },
    Small {
        case: "sph",
        keys: "particles.count=900 box.faces=periodic cloud.box_size=7 cosmology.scale_factor=0.5 gas.equation=adiabatic",
        steps: 4,
    },
    Small { case: "evrard", keys: "particles.count=900", steps: 4 },
    Small { case: "sedov", keys: "particles.count=432", steps: 4 },
    Small {
        case: "nbody",
        keys: "particles.count=900 gravity.block_steps=true gravity.solver=tree",
        steps: 4,
    },
    Small { case: "bodies", keys: "", steps: 8 },
];

fn settings(folder: &Path, small: Small, steps: u64) -> Settings {
    let file = folder.join(small.case);
    let mut settings =
        Settings::load(if file.exists() { &file } else { Path::new(small.case) }).unwrap();
    for (key, value) in small.keys(steps).iter().filter_map(|pair| pair.split_once('=')) {
        settings.set(key, value).unwrap();
    }
    settings
}

/// What each rank is told at the end.
fn run(size: usize, out: &Path, settings: &Settings) -> Vec<Result<Summary, Error>> {
    let run = Run::new(out).with_earlier(Earlier::Resume);
    on_threads(size, |ranks| run.clone().with_ranks(&ranks).execute(settings, &mut |_| {}))
}

/// Runs a case on each of some numbers of ranks in turn, and resumes it from one to the next.
fn handed_on(small: Small, precision: &str, sizes: &[usize]) {
    let folder = folder();
    let [serial, shared] = ["serial", "shared"].map(|name| folder.path().join(name));
    let legs = sizes
        .iter()
        .zip(1..)
        .map(|(&size, leg)| (size, &shared, leg * small.steps / sizes.len() as u64));
    for (size, out, steps) in legs.chain([(1, &serial, small.steps)]) {
        let mut settings = settings(folder.path(), small, steps);
        settings.set("run.precision", precision).unwrap();
        let summary = run(size, out, &settings).remove(0).unwrap();
        let is_shared = summary.warnings.iter().all(|warning| !warning.contains("all of the work"));
        assert!(is_shared, "{small:?}");
    }
    Results::of(&shared).assert_equals(&Results::of(&serial), small);
}

#[test]
fn every_case_has_the_results_of_one_process() {
    let all = || MAIN_CASES.into_iter().chain(OTHER_CASES);
    assert!(BuiltIn::all().iter().all(|case| all().any(|small| small.case == case.name())));
    all().for_each(|small| handed_on(small, "f64", &[2, 4, 3]));
}

/// Eight ranks can cut a grid of eight cells a side only in two along each axis.
#[test]
fn eight_ranks_cut_a_box_along_three_axes() {
    let cases = [
        Small { case: "shu", keys: "grid.cells=8", steps: 16 },
        Small {
            case: "planetesimals",
            keys: "grid.cells=8 dust.height=0.01 gravity.strength=6 gravity.start=0.2 \
                   particles.per_cell=2",
            steps: 270,
        },
        Small {
            case: "turbulence",
            keys: "grid.cells=8 gravity.constant=3 gravity.start=0.1 sink.checks=[]",
            steps: 30,
        },
    ];
    cases.into_iter().for_each(|small| handed_on(small, "f64", &[8]));
}

#[test]
fn the_same_holds_in_single_precision() {
    MAIN_CASES.into_iter().for_each(|small| handed_on(small, "f32", &[4, 3]));
}

/// Otherwise equal digests would say little.
#[test]
fn the_small_cases_have_births_losses_sinks_and_stars() {
    let folder = folder();
    let [plasma, discharge, _, shu, cloud] = MAIN_CASES.map(|small| {
        let mut simulation = Simulation::<f64>::new(&settings(folder.path(), small, 1)).unwrap();
        simulation.advance(small.steps).unwrap();
        Vec::from_iter(simulation.stores().iter().map(|one| (one.len() as u64, one.next_id())))
    });
    assert!(plasma[1].0 > 50 && plasma[0].0 < plasma[0].1, "{plasma:?}");
    assert!(discharge[1].1 > 960 && discharge[0].0 < discharge[0].1, "{discharge:?}");
    assert!(shu[0].0 > 0 && cloud[1].0 > 0 && cloud[2].0 > 0, "{shu:?} {cloud:?}");
}

#[test]
fn each_rank_holds_its_share_and_the_cuts_follow_a_clump() {
    let small =
        Small { case: "streaming", keys: "grid.cells=[4,32] particles.per_cell=24", steps: 1 };
    let settings = settings(Path::new(""), small, 1);
    let clumped = |ranks: Ranks| {
        let mut simulation = Simulation::<f64>::shared(&ranks, &settings).unwrap();
        let at_first = simulation.stores()[0].len();
        let squeeze = |store: &mut particle_core::Particles<f64>| {
            let mut grains = store.view_mut();
            for index in 0..grains.len() {
                let at = grains.position::<f64>(index);
                grains.set_position(index, Vec3 { z: 0.4 * at.z - 0.025, ..at });
            }
        };
        simulation.edit("dust", squeeze).unwrap();
        let before = simulation.stores()[0].len();
        simulation.advance(260).unwrap();
        (simulation.summary().unwrap().digest, [at_first, before, simulation.stores()[0].len()])
    };
    let (serial, shared) = (clumped(Ranks::default()), on_threads(2, clumped));
    let (all, [at_first, before, after]) = (serial.1[0], shared[0].1);
    assert_eq!((&shared[0].0, at_first, before), (&serial.0, all / 2, all));
    assert!(after < 2 * all / 3, "{after} of {all}");
}

#[test]
fn a_file_of_particles_is_read_in_shares() {
    for small in [MAIN_CASES[2], MAIN_CASES[4]] {
        let folder = folder();
        let [first, serial, shared] =
            ["first", "serial", "shared"].map(|name| folder.path().join(name));
        let mut settings = settings(folder.path(), small, 4);
        run(1, &first, &settings).remove(0).unwrap();
        settings.set("particles.file", first.join("snapshot-00000004.vtp").display()).unwrap();
        run(1, &serial, &settings).remove(0).unwrap();
        run(3, &shared, &settings).remove(0).unwrap();
        Results::of(&shared).assert_equals(&Results::of(&serial), small);
    }
}

#[test]
fn an_error_on_one_rank_is_the_error_of_all() {
    let folder = folder();
    let table = folder.path().join("table.csv");
    std::fs::write(&table, "x,y,z\n0,0,0.1\n0,0,0.2\n0,0,7\n").unwrap();
    let small = Small { case: "cylinder", keys: "particles.count=3", steps: 4 };
    let mut settings = settings(folder.path(), small, small.steps);
    settings.set("particles.file", table.display()).unwrap();
    let out = folder.path().join("out");
    for result in run(3, &out, &settings) {
        let error = result.unwrap_err();
        assert!(error.to_string().starts_with("rank 2: `ion`: particle 2 is outside"), "{error}");
        assert_eq!(error.exit_status(), 2);
    }
    assert!(!out.exists());
}

#[test]
fn a_grid_that_is_too_small_to_cut_says_so() {
    let (folder, small) = (folder(), Small { case: "dustybox", keys: "grid.cells=4", steps: 4 });
    let settings = settings(folder.path(), small, 4);
    let [serial, shared] = ["serial", "shared"].map(|name| folder.path().join(name));
    run(1, &serial, &settings).remove(0).unwrap();
    let warnings = run(2, &shared, &settings).remove(0).unwrap().warnings;
    assert!(warnings.iter().any(|warning| warning.contains("each rank does all of the work")));
    Results::of(&shared).assert_equals(&Results::of(&serial), small);
}
