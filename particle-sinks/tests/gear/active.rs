//! A step of the active particles alone.

use particle_sinks::gear::{Active, Criterion, Events, GasView, SchmidtLaw, StepLimits};

use crate::world::{PLAIN, Parcel, World, parcel};

/// A step in which the gas has these `steps`, and these `sinks` are active.
fn run(world: &mut World, gas_steps: &[f64], sinks: &[bool]) -> (Events, Vec<StepLimits>) {
    let view = GasView::of_store(&world.gas, world.gear.model().chemistry()).unwrap();
    let epoch = world.epoch();
    let active = Active { gas_steps, sinks, other_gas_mass: 0.0, too_thin: 7 };
    world.gear.run_active(view, active, &mut world.sinks, &mut world.stars, epoch).unwrap()
}

#[test]
fn only_an_active_sink_swallows_and_it_takes_what_is_not_active() {
    let mut world = World::new(PLAIN, PLAIN.model());
    for x in [0.0, 10.0] {
        world.add_sink(100.0, [x, 0.0, 0.0], [0.0; 3], 0.0);
        world.add_sink(1.0, [x, 0.3, 0.0], [0.0; 3], 0.0);
        world.add_gas(parcel([x - 0.2, -0.6, 0.0]));
    }
    let (events, limits) = run(&mut world, &[0.0; 2], &[false, false, true, false]);
    assert_eq!((events.gas_swallows, events.sink_swallows), (1, 1));
    assert_eq!(world.gear.taken(), [1]);
    assert_eq!(world.of_sinks::<f64>("mass"), [100.0, 1.0, 102.0]);
    let is_limited = Vec::from_iter(limits.iter().map(|limits| limits.shortest().is_finite()));
    assert_eq!(is_limited, [false, false, true]);
}

#[test]
fn only_active_gas_becomes_a_sink() {
    let model = PLAIN.model().with_maximal_density(2.0).unwrap();
    let mut world = World::new(PLAIN, model);
    for x in [0.0, 10.0] {
        world.add_gas(Parcel { density: 5.0, potential: -1.0, ..parcel([x, 0.0, 0.0]) });
        world.add_gas(parcel([x + 0.1, 0.0, 0.0]));
    }
    let (events, _) = run(&mut world, &[0.0, 0.1, 0.1, 0.0], &[]);
    assert_eq!((events.sinks_formed, world.gear.taken()), (1, &[2, 3][..]));
    assert_eq!(events.rejections.by(Criterion::Density), 1 + 7);
}

#[test]
fn each_particle_forms_stars_over_its_own_step() {
    let law = SchmidtLaw::new(1.0, 0.25).unwrap();
    let mut world = World::new(PLAIN, PLAIN.model().with_schmidt_law(law));
    assert_eq!(world.gear.model().least_density(), 0.25);
    (0..6000).for_each(|k| _ = world.add_gas(parcel([f64::from(k), 0.0, 0.0])));
    let free_fall_time = (3.0 * std::f64::consts::PI / 16.0).sqrt();
    let lengths = [0.0, 0.25, 1.0];
    run(&mut world, &Vec::from_iter((0..6000).map(|k| lengths[k % 3] * free_fall_time)), &[]);
    for (kind, length) in lengths.into_iter().enumerate() {
        let found = world.gear.taken().iter().filter(|&index| index % 3 == kind).count() as f64;
        let chance = 1.0 - f64::exp(-length);
        // Four standard deviations of the binomial law.
        let limit = 4.0 * (2000.0 * chance * (1.0 - chance)).sqrt();
        assert!((found - 2000.0 * chance).abs() <= limit, "{found} with steps of {length}");
    }
}
