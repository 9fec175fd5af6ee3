//! A vessel in a system, and its steps.

use particle_core::constants::{ATOMIC_MASS, ELEMENTARY_CHARGE};
use particle_core::random::Key;
use particle_core::system::{FieldId, Operator, Step, StoreId, System};
use particle_core::{Cadence, Grid, Particles, Species, Vec3};
use particle_fields::pic::{
    Average, Coordinates, Drive, Layout, Method, Probes, Push, Solve, Space, SpaceCharge,
    SurfaceId, Vessel, Waveform, Window,
};

/// A grid from the origin.
pub(crate) fn layout(
    coordinates: Coordinates,
    cells: [usize; 3],
    size: [f64; 3],
    periodic: [bool; 3],
) -> Layout {
    let grid = Grid::new(cells, [0.0; 3], size).unwrap();
    Layout::new(Space::new(&grid, coordinates, periodic).unwrap())
}

pub(crate) fn at_volts(voltage: f64) -> Drive {
    Drive::source(Waveform::constant(voltage).unwrap())
}

/// Adds an electrode on the lower (0) or the upper (1) face of an axis.
pub(crate) fn plate(layout: &mut Layout, axis: usize, side: usize, drive: Drive) -> SurfaceId {
    let electrode = layout.add_electrode(&format!("plate {axis}{side}"), drive).unwrap();
    layout.cover(electrode, axis, side).unwrap();
    electrode
}

/// The same vessel, in a magnetic field.
pub(crate) fn magnetized(vessel: Vessel, field: impl Fn(Vec3<f64>) -> Vec3<f64>) -> Vessel {
    let space = *vessel.layout().space();
    let block = vessel.node_domain().block();
    let first = vessel.node_domain().grid().index(block.first());
    let nodes = (first..first + block.cell_count()).map(|node| field(space.node_position(node)));
    vessel.with_magnetic_field(&nodes.collect::<Vec<_>>()).unwrap()
}

pub(crate) fn proton() -> Species {
    Species::new("proton", ATOMIC_MASS).unwrap().with_charge(ELEMENTARY_CHARGE).unwrap()
}

pub(crate) struct Rig {
    pub(crate) system: System<f64>,
    pub(crate) vessel: FieldId<Vessel>,
    pub(crate) stores: Vec<StoreId>,
    pub(crate) operators: Vec<Box<dyn Operator<f64>>>,
    time_step: f64,
    steps: u64,
}

impl Rig {
    /// With the solve, and no other operator.
    pub(crate) fn new(vessel: Vessel, time_step: f64, stores: Vec<Particles<f64>>) -> Self {
        let mut system = System::default();
        let stores: Vec<StoreId> = stores.into_iter().map(|store| system.add(store)).collect();
        let every_step = Cadence::every(1).unwrap();
        let vessel = stores.iter().try_fold(vessel, |v, &store| v.with_species(store, every_step));
        let vessel = system.add_field(vessel.unwrap());
        let operators: Vec<Box<dyn Operator<f64>>> = vec![Box::new(Solve::new(vessel))];
        Self { system, vessel, stores, operators, time_step, steps: 0 }
    }

    /// With the full space charge, and the direct solver.
    pub(crate) fn plain(layout: Layout, time_step: f64, stores: Vec<Particles<f64>>) -> Self {
        let vessel = Vessel::new(layout, SpaceCharge::Full, Method::Direct, time_step).unwrap();
        Self::new(vessel, time_step, stores)
    }

    pub(crate) fn push(&self, store: usize) -> Push {
        Push::new(&self.system, self.vessel, self.stores[store]).unwrap()
    }

    pub(crate) fn add(&mut self, operator: impl Operator<f64> + 'static) {
        self.operators.push(Box::new(operator));
    }

    pub(crate) fn field(&self) -> &Vessel {
        self.system.field(self.vessel).unwrap()
    }

    pub(crate) fn start(&mut self) {
        self.operators.start(&mut self.system).unwrap();
        self.system.open_books().unwrap();
    }

    pub(crate) fn step(&mut self) -> Step {
        let step = Step::fixed(Key::new(1), self.steps, self.time_step);
        self.operators.apply(&mut self.system, step).unwrap();
        self.steps += 1;
        step
    }

    pub(crate) fn run(&mut self, steps: u64) {
        (0..steps).for_each(|_| _ = self.step());
    }

    /// Takes so many steps, and gives their means.
    pub(crate) fn measure(&mut self, steps: u64, probes: Probes) -> Window {
        let mut average = Average::new(&self.system, self.vessel, steps, probes).unwrap();
        average.start(&mut self.system).unwrap();
        for _ in 0..steps {
            let step = self.step();
            average.apply(&mut self.system, step).unwrap();
        }
        average.window().clone()
    }
}
