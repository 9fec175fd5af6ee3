//! `examples/plasma.c` in Rust.

use particle_collisions::{Changes, Collider, ModelGas};
use particle_core::constants::ELEMENTARY_CHARGE;
use particle_core::random::Key;
use particle_core::{Particles, Real, Species, Vec3};
use particle_integrators::{Boris, Electromagnetic};

use super::checksum;

pub(super) fn bits<R: Real>() -> Vec<String> {
    let step = 2e-11;
    let species =
        Species::new("e", 9.1093837e-31).unwrap().with_charge(-ELEMENTARY_CHARGE).unwrap();
    let argon = ModelGas::mix(&[("argon", 1.0)], 2e22, None).unwrap();
    let mut collider = Collider::new(&species, &argon, step).unwrap();
    let boris = Boris::new(species.charge_to_mass(), step).unwrap();
    let electric = Vec3::<R>::of(Vec3::new(0.0, 0.0, -2e4));
    let field = Electromagnetic { electric, magnetic: Vec3::<R>::zero() };
    let mut electrons = Particles::<R>::new(species);
    electrons.insert_zeroed(500).unwrap();
    let mut ids: Vec<u64> = (0..500).collect();
    let mut changes = Changes::default();
    for number in 0..300 {
        boris.step(electrons.view_mut(), &field).unwrap();
        let view = electrons.view_mut().with_ids(&ids).unwrap();
        collider.collide_view(view, Key::new(7).with(number), &mut changes).unwrap();
        assert!(changes.removed.is_empty(), "argon attaches nothing");
        for family in changes.offspring.chunk_by(|a, b| a.parent == b.parent) {
            for (elder_siblings, child) in (0..).zip(family) {
                let mixed = (ids[child.parent] + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
                ids.push((mixed >> 1) ^ (number << 8 | elder_siblings));
                electrons
                    .insert(electrons.position(child.parent), Vec3::of(child.velocity))
                    .unwrap();
            }
        }
    }
    let held = electrons.census().totals;
    let [energy, momentum] = [held.energy, held.momentum.z].map(checksum);
    vec![format!("plasma bits: {} {energy} {momentum}", electrons.len())]
}
