//! A gas that is cut into blocks has the bits of a whole one.

use particle_core::ranks::{Domain, Ranks, on_threads};
use particle_core::{Face, Faces, Grid, Vec3};
use particle_fields::gas::{Error, Gas};

/// Streams that part at Mach 30 beside a dense wall of gas, so that some cells fall back.
fn violent(at: Vec3<f64>) -> (f64, Vec3<f64>) {
    let wave = (7.0 * at.x + 3.0 * at.y + 5.0 * at.z).sin();
    (if wave > 0.3 { 1e4 } else { 1e-3 }, Vec3::new(at.y, -at.z, at.x).map(|x| 30.0 * x.signum()))
}

/// The arrays after some steps, the cells that fell back, and the mass from the boundaries.
fn evolve(ranks: &Ranks, boundary: Face, parts: [usize; 3]) -> (Vec<Vec<f64>>, usize, f64) {
    let grid = Grid::new([9, 7, 10], [-1.0; 3], [1.0; 3]).unwrap();
    let domain = Domain::with_most_parts(ranks, &grid, [false; 3], parts).unwrap();
    let mut faces = [[boundary; 2]; 3];
    if boundary == Face::Shearing {
        faces[1..].fill([Face::Periodic; 2]);
    }
    let gas = Gas::<f64>::within(&domain, 1.0).unwrap().with_rotation(1.0, 1.5).unwrap();
    let mut gas = gas.bounded_by(Faces::new(faces).unwrap()).unwrap();
    gas.fill(violent).unwrap();
    let mut fell_back = 0;
    let mut gained = 0.0;
    for step in 0..6 {
        if step == 3 {
            gas = gas
                .moved_to(&Domain::with_most_parts(ranks, &grid, [false; 3], [1, 2, 3]).unwrap())
                .unwrap();
        }
        gas.fix_boundaries(violent).unwrap();
        let result = gas.step(gas.step_limit().unwrap()).unwrap();
        fell_back += result.first_order_cells;
        gained += result.boundaries.mass;
    }
    let whole = |own: &[f64]| gas.domain().gather_cells(own).unwrap();
    let mut arrays: Vec<_> = [gas.density()].into_iter().chain(gas.momentum()).map(whole).collect();
    arrays.push(gas.whole_census().unwrap().totals.to_array().to_vec());
    (arrays, fell_back, gained)
}

#[test]
fn any_split_gives_the_bits_of_the_whole() {
    use Face::{Fixed, Outflow, Periodic, Reflecting, Shearing};
    for boundary in [Periodic, Outflow, Reflecting, Fixed, Shearing] {
        let whole = evolve(&Ranks::default(), boundary, [1; 3]);
        assert!(whole.1 > 0, "no cell fell back");
        for parts in &[[1, 1, 3], [1, 2, 2], [3, 1, 2], [2, 2, 1]] {
            let cut =
                &on_threads(parts.iter().product(), |ranks| evolve(&ranks, boundary, *parts))[0];
            assert!(*cut == whole, "{boundary:?} in {parts:?}");
        }
    }
}

/// Smooth gas with a scalar in a fast shear, whose first steps the ranks take on trust.
fn shear(ranks: &Ranks, parts: [usize; 3], has_orbital_advection: bool) -> Vec<Vec<f64>> {
    let grid = Grid::new([9, 30, 6], [-4.0, 0.0, 0.0], [4.0, 6.0, 3.0]).unwrap();
    let domain = Domain::with_most_parts(ranks, &grid, [false; 3], parts).unwrap();
    let gas = Gas::<f64>::within(&domain, 1.0).unwrap().with_rotation(1.0, 1.5).unwrap();
    let mut gas = gas.bounded_by(Faces::SHEARING).unwrap().with_scalars(1).unwrap();
    if has_orbital_advection {
        gas = gas.with_orbital_advection().unwrap();
    }
    let wave = |at: Vec3<f64>| (1.3 * at.x + 2.1 * at.y + at.z).sin();
    gas.fill(|at| (1.0 + 0.3 * wave(at), Vec3::new(0.4, -0.2, 0.1) * wave(at * 2.0))).unwrap();
    gas.set_time(0.8).unwrap();
    let block = domain.block();
    for (cell, amount) in gas.scalars_mut().next().unwrap().iter_mut().enumerate() {
        *amount = 0.5 * f64::from(wave(grid.centre(block.coordinates(cell))) > 0.0);
    }
    let limit = gas.step_limit().unwrap();
    let before = gas.density().to_vec();
    assert!(matches!(gas.step(3.0 * limit), Err(Error::StepTooLong { .. })));
    assert_eq!(gas.density(), before);
    for _ in 0..5 {
        gas.step(gas.step_limit().unwrap()).unwrap();
    }
    let arrays = [gas.density()].into_iter().chain(gas.momentum()).chain(gas.scalars());
    arrays.map(|own| domain.gather_cells(own).unwrap()).collect()
}

#[test]
fn a_shearing_box_with_scalars_and_orbital_advection_can_be_cut_along_any_axis() {
    for has_orbital_advection in [false, true] {
        let whole = shear(&Ranks::default(), [1; 3], has_orbital_advection);
        for parts in [[3, 1, 1], [1, 5, 1], [2, 2, 2]] {
            let size = parts.iter().product();
            let cut = on_threads(size, |ranks| shear(&ranks, parts, has_orbital_advection));
            assert!(cut[0] == whole, "{parts:?}, {has_orbital_advection}");
        }
    }
}

#[test]
fn thin_blocks_are_refused() {
    let grid = Grid::new([8, 8, 4], [0.0; 3], [1.0; 3]).unwrap();
    on_threads(2, |ranks| {
        let thin = Domain::with_most_parts(&ranks, &grid, [true; 3], [1, 1, 2]).unwrap();
        assert!(matches!(Gas::<f64>::within(&thin, 1.0), Err(Error::Boundaries(_))));
    });
}
