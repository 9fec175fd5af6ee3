//! The manual's Rust snippets that are in no example. `python/check_manual.py` finds each one here.
//!
//! They are type-checked and never called, so they add no machine code to the tests. A function's
//! arguments are what its snippet takes for granted.

#![expect(dead_code, unused_variables, reason = "the snippets are only compiled")]

use particle_core::system::{Fault, FieldId, Operator, Step, StoreId, System};
use particle_core::{Grid, Particles, Species, Vec3};
use particle_fields::gas::{DustyStep, Gas};
use particle_integrators::dust::{Dust, Grains};
use particle_sinks::Sinks;

type Outcome = Result<(), Fault>;

fn boltzmann() -> Outcome {
    use particle_collisions::{Method, ModelGas, Swarm};

    let argon = ModelGas::named("argon")?.mixture();
    let transport = Swarm::new(&argon, 1.0).with_method(Method::Boltzmann).solve::<f64>()?;
    Ok(())
}

fn composing(stone: Species) {
    use particle_core::testing::{self, Law};

    struct Wind(StoreId);

    impl Operator<f64> for Wind {
        fn apply(&mut self, system: &mut System<f64>, step: Step) -> Result<(), Fault> {
            let before = system.census(self.0)?.totals;
            let mut view = system.store_mut(self.0)?.view_mut();
            for index in 0..view.len() {
                let velocity: Vec3<f64> = view.velocity(index);
                view.set_velocity(index, velocity + Vec3::new(step.length, 0.0, 0.0));
            }
            let gained = system.census(self.0)?.totals - before;
            system.book(self.0, "wind", gained);
            Ok(())
        }
    }

    let stores = testing::particles(stone, 0..50, 1.0, 1.0);
    let build = |stones: &Particles<f64>, system: &mut System<f64>| {
        Ok(Wind(system.add_share(stones.clone())))
    };
    testing::check_operator(stores, build, 0.1, &[Law::Momentum], 1e-13);
}

fn cross_sections() -> Outcome {
    use particle_collisions::read::{Catalog, Selection, Source};

    let mut catalog = Catalog::new();
    catalog.add(&Source::open("air.txt")?)?;
    let air = Selection::new(2.4e25, 300.0).with_gas("N2", 0.8).with_gas("O2", 0.2);
    let selected = catalog.select(&air.with_database("Phelps"))?;
    let mixture = selected.mixture(); // it also has warnings() and citations()
    Ok(())
}

fn file_formats(dust: Particles<f64>) -> Outcome {
    use particle_io::{Header, ReadOptions, Reader, WriteOptions};

    let header = Header::default().at(100, 2.5); // the step and the time
    particle_io::write("dust.cgns", &header, &[&dust], &WriteOptions::default())?;
    let stores = Reader::open("dust.cgns", &ReadOptions::default())?.read::<f64>()?;
    Ok(())
}

fn gas(grid: Grid, laws: Vec<Grains>) -> Outcome {
    use particle_core::{Face, Faces};
    use particle_integrators::dust::ShearingSheet;

    let faces = Faces::new([[Face::Shearing; 2], [Face::Periodic; 2], [Face::Outflow; 2]])?;
    let gas = Gas::<f64>::new(&grid, 1.0)?.with_rotation(1.0, 1.5)?.bounded_by(faces)?;
    let sheet = ShearingSheet::keplerian(1.0)?;
    let dust = Dust::<f64>::new(&grid, laws)?.with_sheet(sheet)?.bounded_by(faces)?;
    Ok(())
}

#[cfg(feature = "gpu")]
fn gpu([first, second]: [particle_gpu::Gpu; 2], step: DustyStep<f64>) -> Outcome {
    use particle_core::backend::Load;

    let devices = particle_gpu::Gpus::new([first, second])?; // each from Gpu::from_device
    let operator = devices.load(step)?;
    Ok(())
}

fn grid_sinks(
    mut model: particle_sinks::grid::GridSinks<f64>,
    mut gas: particle_sinks::grid::GasView<'_, f64>,
    mut sinks: Sinks<f64>,
    mut merging: particle_sinks::Merging,
    host_limit: f64,
) -> Outcome {
    let step = host_limit.min(model.step_limit(&sinks)?);
    model.kick(&mut gas, &mut sinks, 0.5 * step)?; // gravity between gas and sinks
    // The host advances the gas by `step` here.
    model.drift(&mut sinks, step)?; // gravity among the sinks
    model.create(&mut gas, &mut sinks)?;
    model.accrete(&mut gas, &mut sinks, step)?;
    merging.apply(&mut sinks)?;
    model.kick(&mut gas, &mut sinks, 0.5 * step)?;
    Ok(())
}

#[cfg(feature = "mpi")]
fn mpi_system() -> Outcome {
    let world = particle_mpi::World::start()?;
    let system = System::<f64>::new(world.ranks());
    Ok(())
}

#[cfg(feature = "mpi")]
fn mpi_host(
    communicator: particle_mpi::mpi::topology::SimpleCommunicator,
    grid: Grid,
    periodic: particle_core::Periodic<f64>,
    mut dust: Particles<f64>,
) -> Outcome {
    use particle_core::load::Loader;
    use particle_core::random::Key;
    use particle_mpi::{Domain, Link, Ranks};

    let ranks = Ranks::new(Link::new(&communicator)?); // yours
    let domain = Domain::new(&ranks, &grid, [true; 3])?;
    Loader::new(Key::new(1)).within(&domain).per_cell(&mut dust, &grid, 8)?;
    for _ in 0..1000 {
        // Push the grains here.
        periodic.wrap_all(dust.view_mut());
        domain.migrate(&mut dust)?;
    }
    let totals = ranks.census(&dust)?.totals;
    Ok(())
}

fn pairs(grid: Grid, electrons: StoreId, ions: StoreId) -> Outcome {
    use particle_collisions::pairs::{Coulomb, PairReaction, Rate, Resampling};

    let coulomb = Coulomb::new(grid, &[electrons, ions], None)?;
    let rate = Rate::Temperature { coefficient: 2e-14, exponent: -0.7 };
    let recombination = PairReaction::new(grid, [electrons, ions], rate)?;
    let resampling = Resampling::new(grid, electrons, 20..=200)?;
    Ok(())
}

fn planetesimals(
    mut system: System<f64>,
    gas: FieldId<Gas<f64>>,
    grains: StoreId,
    dust: Dust<f64>,
    [g, roche_density]: [f64; 2],
) -> Outcome {
    use particle_fields::gas::MeshGravity;
    use particle_sinks::dust::{ClumpFinder, DustSinkStep};

    let finder = ClumpFinder::new(&dust, g, roche_density)?;
    let sinks = DustSinkStep::new(&mut system, Sinks::new(), &[grains], finder);
    let bodies = [grains, sinks.store()];
    let [opening, closing] = MeshGravity::new(g).kicks(&mut system, gas, &bodies)?;
    let step = DustyStep::new(&system, gas, &[grains], dust)?;
    let operators: Vec<Box<dyn Operator<f64>>> =
        vec![Box::new(opening), Box::new(step), Box::new(sinks), Box::new(closing)];
    Ok(())
}

fn running() -> Outcome {
    use particle_sim::{Settings, Simulation};

    let mut settings = Settings::load("nbody")?;
    settings.set("particles.count", 100)?;
    let mut simulation = Simulation::<f64>::new(&settings)?;
    simulation.advance(10)?;
    let x = simulation.stores()[0].positions()[0];
    Ok(())
}

fn sph(mut system: System<f64>, gas: StoreId, dark_matter: StoreId) -> Outcome {
    use particle_fields::sph::{BlockSteps, Cooling, IdealGas, Physics};

    let cooling = Cooling::new(|density, temperature| 3e-4 * density * temperature.sqrt());
    let physics = Physics::default().with_gas(IdealGas::new(5.0 / 3.0, 1.0)?.with_cooling(cooling));
    let steps = BlockSteps::new(&mut system, Some(gas), &[dark_matter], physics)?;
    Ok(())
}
