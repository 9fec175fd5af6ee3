//! Prints the seconds that the fastest direct sum of `particular` takes in `f32`. The
//! arguments are the number of bodies, and the runs to take the mean of after a first.

use std::hint::black_box;
use std::time::Instant;

use particular::math::Vec3;
use particular::prelude::*;

type Body = PointMass<Vec3, f32>;

fn main() {
    let argument = |n| std::env::args().nth(n).and_then(|word| word.parse().ok()).unwrap_or(0);
    let [count, runs] = [1, 2].map(argument);
    let place = |k: usize| Vec3::from([0.819, 0.671, 0.549].map(|step| (step * k as f32).fract()));
    let bodies: Vec<Body> = (0..count).map(|k| Body::new(place(k), 1.0)).collect();
    let system = || ParticleSystem::with(&bodies[..], &bodies[..]);
    let softening = 0.02;
    let methods: [&dyn Fn() -> Vec<Vec3>; 3] = [
        &|| sequential::BruteForceSoftenedSIMD::<8, f32> { softening }.compute(system()),
        &|| sequential::BruteForceSoftenedSIMD::<4, f32> { softening }.compute(system()),
        &|| sequential::BruteForcePairsSoftened { softening }.compute(&bodies[..]),
    ];
    let seconds = methods.iter().map(|method| {
        black_box(method());
        let start = Instant::now();
        (0..runs).for_each(|_| drop(black_box(method())));
        start.elapsed().as_secs_f64() / runs as f64
    });
    println!("{}", seconds.fold(f64::INFINITY, f64::min));
}
