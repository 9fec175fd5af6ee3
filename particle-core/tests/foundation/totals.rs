use particle_core::testing::{self, Law, assert_same_bits, conserves, round_off};
use particle_core::{
    Census, ColumnSpec, ExactSum, Ledger, MASS_COLUMN, Particles, Real, Species, Tally, Totals,
    Vec3, WEIGHT_COLUMN, random::Key,
};
use proptest::prelude::*;

fn both_ways(terms: &[f64]) -> [f64; 2] {
    let mut at_once = ExactSum::ZERO;
    at_once.add_all(terms);
    [at_once.value(), terms.iter().copied().collect::<ExactSum>().value()]
}

#[test]
fn exact_sums_equal_integer_sums_rounded_once() {
    let term = (-(1i64 << 52)..1 << 52, 0..60u32).prop_map(|(m, shift)| i128::from(m) << shift);
    testing::check((prop::collection::vec(term, 0..600), -1020..890), |(terms, power)| {
        let scale = |x: i128| libm::scalbn(x as f64, power);
        let floats: Vec<f64> = terms.iter().map(|&x| scale(x)).collect();
        prop_assert_eq!(both_ways(&floats), [scale(terms.iter().sum()); 2]);
        Ok(())
    });
}

#[test]
fn no_spread_of_sizes_in_a_block_loses_a_bit() {
    // Terms with every bit set fill the sums, and one odd term is ever smaller than they are.
    let full = 2.0_f64.next_down();
    assert_same_bits(|| {
        for shift in 0..64 {
            for small in [libm::scalbn(full, -shift), libm::scalbn(1.0_f64.next_up(), -shift)] {
                for (count, place) in [(256, 0), (256, 255), (255, 254)] {
                    let mut terms = vec![full; count];
                    terms[place] = small;
                    terms[100] = 0.0;
                    let mut sum = ExactSum::ZERO;
                    sum.add_all(&terms);
                    (2..count).for_each(|_| sum.add(-full));
                    assert_eq!(sum.value(), small, "2^-{shift} at {place} of {count}");
                }
            }
        }
    });
}

#[test]
fn exact_sums_survive_the_ends_of_the_range() {
    assert_eq!(both_ways(&[f64::MAX, f64::MAX, 5e-324, -f64::MAX, -f64::MAX]), [5e-324; 2]);
    assert_eq!(both_ways(&[1.0, f64::EPSILON / 2.0, 1e-300]), [1.0 + f64::EPSILON; 2]);
    assert_eq!(both_ways(&[f64::MAX, f64::MAX]), [f64::INFINITY; 2]);
    assert_eq!(both_ways(&[1.0, f64::NEG_INFINITY]), [f64::NEG_INFINITY; 2]);
    assert!(both_ways(&[1.0, f64::NAN]).iter().all(|sum| sum.is_nan()));
    let mut doubled: ExactSum = [-0.1].into_iter().collect();
    (0..80).for_each(|_| doubled.merge(&doubled.clone()));
    assert_eq!(doubled.value(), -0.1 * 2f64.powi(80));
}

fn census_against_a_loop<R: Real>() {
    let species = Species::new("ion", 3.0).unwrap().with_charge(-2.0).unwrap();
    let strategy = testing::particles::<R>(species.with_weight(5.0).unwrap(), 0..600, 2.0, 7.0);
    testing::check_cases(32, strategy, |particles| {
        let mut expected = Totals::default();
        for i in 0..particles.len() {
            let (x, v) = (particles.position(i).to_f64(), particles.velocity(i).to_f64());
            expected.mass += 15.0;
            expected.charge -= 10.0;
            expected.energy += 7.5 * v.norm_squared();
            expected.momentum += v * 15.0;
            expected.angular_momentum += x.cross(v) * 15.0;
        }
        let residuals = particles.census().residuals(&Census::default(), expected);
        let laws = [Law::Mass, Law::Charge, Law::Energy, Law::Momentum, Law::AngularMomentum];
        conserves(residuals, &laws, round_off::<f64>(particles.len() + 4))
    });
}

#[test]
fn a_census_equals_a_plain_loop() {
    census_against_a_loop::<f32>();
    census_against_a_loop::<f64>();
}

#[test]
fn a_census_has_the_same_bits_in_any_order() {
    let mut particles = Particles::<f64>::new(Species::new("star", 1.0).unwrap());
    particles.add_column(ColumnSpec::new::<f64>(MASS_COLUMN)).unwrap();
    particles.add_column(ColumnSpec::new::<f64>(WEIGHT_COLUMN)).unwrap();
    let (mut stream, mut tally) = (Key::new(1).stream(0), Tally::default());
    for index in 0..40_000 {
        let (x, v, mass) =
            (stream.isotropic(), stream.maxwellian(1.0), stream.exponential::<f64>());
        particles.insert(x, v).unwrap();
        particles.values_mut(MASS_COLUMN).unwrap()[index] = mass;
        particles.values_mut(WEIGHT_COLUMN).unwrap()[index] = 2.0;
        tally.add(Totals::of_particle(2.0 * mass, 0.0, x, v));
    }
    particles.reorder(&(0..40_000).map(|i| i * 7 % 40_000).collect::<Vec<_>>()).unwrap();
    assert_eq!(assert_same_bits(|| particles.census()).totals, tally.totals());
}

#[test]
fn the_books_expose_what_was_not_booked() {
    let held = |speed| Totals::of_particle(2.0, 0.0, Vec3::zero(), Vec3::new(speed, 0.0, 0.0));
    let mut ledger = Ledger::new(held(1.0).into());
    let residuals = ledger.residuals(&held(4.0).into());
    assert_eq!((residuals.mass, residuals.momentum, residuals.energy), (0.0, 0.75, 15.0 / 16.0));
    assert!(conserves(residuals, &[Law::Momentum], 0.1).is_err());
    ledger.book("push", held(2.0) - held(1.0));
    ledger.book("push", held(4.0) - held(2.0));
    assert_eq!(ledger.balance("push").energy, 15.0);
    assert_eq!(ledger.residuals(&held(4.0).into()), Default::default());
    assert!(conserves(ledger.residuals(&held(f64::NAN).into()), &[Law::Energy], 1.0).is_err());
}
