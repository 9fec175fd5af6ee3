//! Tutorial 1: make particles, give them a column, move them, and remove some.

use particle_core::random::Key;
use particle_core::{ColumnSpec, Particles, Species, Vec3};
use particle_integrators::Leapfrog;

fn main() -> Result<(), particle_core::Error> {
    // A store holds one species. Anything beyond id, position and velocity is a named column.
    let mut stones = Particles::<f64>::new(Species::new("stone", 0.1)?);
    stones.add_column(ColumnSpec::new::<f64>("highest"))?;

    // Each particle has a random stream of its own, so the order of this loop does not matter.
    let key = Key::new(1).named("throw");
    for _ in 0..1000 {
        let mut velocity: Vec3<f64> = key.stream(stones.next_id()).isotropic() * 10.0;
        velocity.z = velocity.z.abs();
        stones.insert([0.0; 3], velocity)?;
    }

    let leapfrog = Leapfrog::new(0.01)?;
    let gravity = Vec3::new(0.0, 0.0, -10.0);
    let mut record: f64 = 0.0;
    while !stones.is_empty() {
        leapfrog.step(stones.view_mut(), &gravity)?;
        for index in 0..stones.len() {
            let height = stones.position(index).z;
            let highest = &mut stones.values_mut::<f64>("highest")?[index];
            *highest = highest.max(height);
            if height < 0.0 {
                record = record.max(*highest);
                // Removal waits, so that indices hold throughout the loop.
                stones.remove_later(index);
            }
        }
        stones.apply_removals();
    }

    println!("the highest stone reached {record:.3} m; straight up gives v²/2g = 5 m");
    assert!(4.9 < record && record <= 5.0);
    Ok(())
}
