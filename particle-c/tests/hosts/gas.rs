//! `examples/gas.c` in Rust.

use std::array::from_fn;
use std::f64::consts::PI;

use particle_core::{ArrayLayout, Grid, Particles, Real, Species, Totals, Vec3};
use particle_integrators::dust::{Dust, Grains};
use particle_sinks::grid::{Accretion, GasView, GridSinks, Rules, SoundSpeed};
use particle_sinks::{Body, Sinks};

use super::checksum;

#[derive(Clone)]
struct Gas<R> {
    grid: Grid,
    viscosity: R,
    /// The density and the momenta.
    cells: Vec<[R; 4]>,
}

impl<R: Real> Gas<R> {
    fn uniform(cells: [usize; 3], width: f64, viscosity: f64) -> Self {
        let grid = Grid::new(cells, [0.0; 3], cells.map(|n| n as f64 * width)).unwrap();
        let cells = vec![[R::ONE, R::ZERO, R::ZERO, R::ZERO]; grid.cell_count()];
        Self { grid, viscosity: R::of(viscosity), cells }
    }

    fn view(&mut self) -> GasView<'_, R> {
        let [nx, ny, _] = self.grid.cells();
        let layout = ArrayLayout::strided([4, 4 * nx, 4 * nx * ny], [0; 3]);
        let values = self.cells.as_flattened_mut();
        GasView::interleaved(layout, values, 0, [1, 2, 3], SoundSpeed::Uniform(1.0))
    }

    fn advance(&mut self, stage: &Self, time: f64) {
        let factor = R::of(time) / R::of(self.grid.spacing().x);
        let two = R::of(2.0);
        for (index, cell) in self.cells.iter_mut().enumerate() {
            for axis in 0..3 {
                let count = stage.grid.cells()[axis];
                let [below, above] = [count - 1, 1].map(|shift| {
                    let mut place = stage.grid.coordinates(index);
                    place[axis] = (place[axis] + shift) % count;
                    stage.cells[stage.grid.index(place)]
                });
                let flux = |own: [R; 4], k: usize| match k {
                    0 => own[1 + axis],
                    _ if k == 1 + axis => own[k] * own[k] / own[0] + own[0],
                    _ => own[1 + axis] * own[k] / own[0],
                };
                *cell = from_fn(|k| {
                    let inflow = (flux(below, k) - flux(above, k)) / two;
                    let bend = (below[k] + above[k]) - two * stage.cells[index][k];
                    cell[k] + factor * (inflow + self.viscosity * bend)
                });
            }
        }
    }

    fn bits(&self, name: &str, held: Totals) -> String {
        let sum: u64 = self.cells.as_flattened().iter().map(|own| checksum(own.to_f64())).sum();
        format!("{name} bits: {sum} {} {}", checksum(held.mass), checksum(held.momentum.z))
    }
}

fn wave<R: Real>() -> String {
    let width = 1.0 / 64.0;
    let step = 0.004;
    let mut gas = Gas::<R>::uniform([1, 1, 64], width, 0.0);
    let mut stores = [Particles::new(Species::new("dust", gas.grid.cell_volume()).unwrap())];
    for (k, cell) in gas.cells.iter_mut().enumerate() {
        let place = gas.grid.centre([0, 0, k]);
        let wave = 1e-3 * (2.0 * PI * place.z).cos();
        let speed = R::of(wave * 0.5_f64.sqrt());
        *cell = [R::of(1.0 + wave), R::ZERO, R::ZERO, speed];
        stores[0].insert(Vec3::of(place), [R::ZERO, R::ZERO, speed]).unwrap();
    }
    let grains = [Grains::constant(0.01).unwrap()];
    let mut dust = Dust::new(&gas.grid, grains).unwrap().with_sharpening(true);
    let mut time = 0.0;
    for _ in 0..1414 {
        let coupling = dust.begin(&mut stores, &gas.view(), time, step).unwrap();
        let mut middle = gas.clone();
        middle.advance(&gas, step / 2.0);
        coupling.act_on(0.5, &mut middle.view()).unwrap();
        gas.advance(&middle, step);
        coupling.finish(&mut gas.view()).unwrap();
        time += step;
    }
    gas.bits("wave", stores[0].census().totals)
}

fn sink<R: Real>() -> String {
    let step = 0.25;
    let mut gas = Gas::<R>::uniform([12; 3], 1.0, 0.25);
    let rules = Rules::default().with_accretion(Accretion::BondiHoyle).with_periodic([true; 3]);
    let mut model = GridSinks::new(&gas.grid, 0.05, rules).unwrap();
    let mut sinks = Sinks::new();
    sinks.insert(Body::new(1.0, [6.25, 5.5, 5.875], [0.0; 3]), &[]).unwrap();
    for _ in 0..20 {
        model.kick(&mut gas.view(), &mut sinks, step / 2.0).unwrap();
        let mut middle = gas.clone();
        middle.advance(&gas, step / 2.0);
        gas.advance(&middle, step);
        model.drift(&mut sinks, step).unwrap();
        model.accrete(&mut gas.view(), &mut sinks, step).unwrap();
        model.kick(&mut gas.view(), &mut sinks, step / 2.0).unwrap();
    }
    gas.bits("sink", sinks.census().totals)
}

pub(super) fn bits<R: Real>() -> Vec<String> {
    vec![wave::<R>(), sink::<R>()]
}
