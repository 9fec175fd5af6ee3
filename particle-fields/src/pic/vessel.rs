//! The field of a vessel, which its operators share.

use std::sync::Arc;

use particle_core::mesh::{Centring, GridField, Mesh, PaddedBlock, Quad, Weighting};
use particle_core::ranks::{Domain, Ranks};
use particle_core::system::{Fault, Field, Saved, StoreId, System, VisitCells};
use particle_core::{Cadence, Census, ExactSum, Real, Totals, Vec3};

use super::circuit::Circuit;
use super::contact::Contact;
use super::deposit::Deposit;
use super::layout::{Layout, SurfaceId};
use super::leap::Magnetic;
use super::nodes::Nodes;
use super::poisson::Poisson;
use super::residence::Residence;
use super::slab::Slab;
use super::state::save_held;
use super::{Error, Method};

/// The electric field of a [`Layout`], with its circuits, its surface charge and its species.
///
/// Add it to a system with `add_field`. Its values are those of the last
/// [`Solve`](super::Solve), on the nodes of this rank's block of [`node_domain`](Self::node_domain).
#[derive(Debug)]
pub struct Vessel {
    pub(super) layout: Layout,
    pub(super) time_step: f64,
    /// Arrays have the nodes that it holds.
    pub(super) slab: Slab,
    /// The cells whose particles each rank has, if the grid is cut.
    pub(super) cells: Domain,
    pub(super) nodes: Nodes,
    pub(super) block: Arc<PaddedBlock>,
    pub(super) clearances: Vec<f64>,
    pub(super) poisson: Poisson,
    pub(super) circuit: Circuit,
    pub(super) members: Vec<Member>,
    pub(super) uniform_electric: Vec3<f64>,
    pub(super) magnetic: Magnetic,
    pub(super) space_charge: SpaceCharge,
    /// The time of the next solve.
    pub(super) time: f64,
    pub(super) potential: Vec<f64>,
    /// The components along the grid's own axes. The others are empty.
    pub(super) electric: [Vec<f64>; 3],
    /// What the dielectrics have collected, on each node.
    pub(super) surface_charge: Vec<f64>,
    pub(super) field_energy: f64,
    /// Its change over the last step.
    pub(super) field_energy_gain: f64,
    pub(super) charge_residual: f64,
    /// The steps between those in which the pushes find where the field does work, if they do.
    pub(super) work_stride: Option<u64>,
    pub(super) method: Method,
    /// Its copy on a device, if an operator there has used it.
    pub(super) residence: Option<Box<Residence>>,
}

/// What the particles' own charge does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SpaceCharge {
    /// It makes a field.
    #[default]
    Full,
    /// It does so over a uniform background that cancels its total, in a vessel without electrodes.
    Neutralized,
    /// It makes none, in the gas or on a surface, so these are test particles.
    Ignored,
}

/// One species of a vessel.
#[derive(Debug)]
pub(super) struct Member {
    pub(super) store: StoreId,
    pub(super) cadence: Cadence,
    /// Its own time step.
    pub(super) step: f64,
    pub(super) deposit: Deposit,
    pub(super) density: Vec<f64>,
    /// If it is sub-cycled, the mean field over its step, as far as that has come.
    pub(super) mean_field: Option<[Vec<f64>; 3]>,
    pub(super) record: Record,
    pub(super) last_push: Option<LastPush>,
}

/// What a push did to this rank's part of a store. It spares collisions from reading every speed.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "collisions"), allow(dead_code))]
pub(super) struct LastPush {
    pub(super) before: Extent,
    pub(super) after: Extent,
    /// No speed rose by more.
    pub(super) largest_kick: f64,
}

/// A store's revision and length, which between them change whenever it does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Extent {
    pub(super) revision: u64,
    pub(super) len: usize,
}

impl Extent {
    pub(super) fn of<R: Real>(system: &System<R>, store: StoreId) -> Result<Self, Error> {
        Ok(Self { revision: system.revision(store)?, len: system.store(store)?.len() })
    }
}

/// What befell a species in the present step, on all ranks.
#[derive(Debug, Default)]
pub(super) struct Record {
    /// By the field.
    pub(super) work: f64,
    /// The same on each own node, if this step found it.
    pub(super) work_on_nodes: Vec<f64>,
    pub(super) contacts: Vec<Contact>,
    /// Each surface that gave some off, and how many real particles.
    pub(super) emitted: Vec<(SurfaceId, f64)>,
    /// The position and the weight of each particle that a collision made.
    pub(super) created: Vec<(Vec3<f64>, f64)>,
}

impl Vessel {
    /// The vessel for steps of `time_step` seconds, with no species yet. Every rank holds all of
    /// it, and any share of the particles.
    pub fn new(
        layout: Layout,
        space_charge: SpaceCharge,
        method: Method,
        time_step: f64,
    ) -> Result<Self, Error> {
        Self::shared(&Ranks::default(), layout, space_charge, method, time_step)
    }

    /// The same, with the same bits, but in a slab for each rank if the method
    /// [`cuts`](Method::cuts) the grid. The operators then move particles to the rank of their cell.
    /// All ranks must make this call, and that for a magnetic field.
    pub fn shared(
        ranks: &Ranks,
        layout: Layout,
        space_charge: SpaceCharge,
        method: Method,
        time_step: f64,
    ) -> Result<Self, Error> {
        particle_core::Error::require_positive("the time step", time_step)?;
        check_layout(&layout, space_charge)?;
        let space = layout.space;
        let mesh = Mesh::new(&space.grid, Centring::Nodes, Weighting::Cic)?;
        let mesh = mesh.with_periodic(space.periodic);
        let whole = Slab::whole(space.nodes(), space.periodic)?;
        let slab = if method.cuts(space.nodes()) { whole.shared(ranks)? } else { whole };
        let block = match slab.is_cut() {
            true => PaddedBlock::of_planes(&mesh, slab.axis(), slab.held_planes())?,
            false => PaddedBlock::of_mesh(&mesh)?,
        };
        let mut poisson = Poisson::new(&layout, &slab, method)?;
        let zeros = slab.zeros();
        let mut electric: [Vec<f64>; 3] = Default::default();
        space.axes().for_each(|axis| electric[axis].clone_from(&zeros));
        Ok(Self {
            time_step,
            nodes: Nodes::new(&layout, &slab),
            block,
            clearances: layout.clearances(),
            circuit: Circuit::new(&layout, &slab, &mut poisson, time_step)?,
            cells: slab.cells_of(&space.grid)?,
            slab,
            poisson,
            layout,
            members: Vec::new(),
            uniform_electric: Vec3::zero(),
            magnetic: Magnetic::None,
            space_charge,
            time: 0.0,
            potential: zeros.clone(),
            electric,
            surface_charge: zeros,
            field_energy: 0.0,
            field_energy_gain: 0.0,
            charge_residual: 0.0,
            work_stride: None,
            method,
            residence: None,
        })
    }

    /// Adds a species. If it is sub-cycled, it takes its long steps in the mean field of the short ones.
    pub fn with_species(mut self, store: StoreId, cadence: Cadence) -> Result<Self, Error> {
        if self.member(store).is_ok() {
            return Err(Error::Setup("the store is a species of the vessel already"));
        }
        let zeros = self.electric.each_ref().map(|component| vec![0.0; component.len()]);
        self.members.push(Member {
            store,
            cadence,
            step: cadence.step(self.time_step),
            deposit: Deposit::new(&self.block)?,
            density: vec![0.0; self.potential.len()],
            mean_field: (cadence.step(1.0) > 1.0).then_some(zeros),
            record: Record::default(),
            last_push: None,
        });
        Ok(self)
    }

    /// Adds a uniform electric field in V/m, which induces no charge on any surface.
    pub fn with_electric_field(self, field: Vec3<f64>) -> Result<Self, Error> {
        particle_core::Error::require_finite("the electric field", field.norm())?;
        Ok(Self { uniform_electric: field, ..self })
    }

    /// Sets a static magnetic field, in tesla on each node.
    pub fn with_magnetic_field(self, values: &[Vec3<f64>]) -> Result<Self, Error> {
        let own = self.slab.own();
        particle_core::Error::require_length("the magnetic field", values.len(), own.len())?;
        for value in values {
            particle_core::Error::require_finite("the magnetic field", value.norm())?;
        }
        let ranks = self.slab.ranks();
        let first = ranks.all_gather(&values[..1])?[0][0];
        let magnetic = if ranks.any(values.iter().any(|value| *value != first))? {
            let mut held = [vec![Vec3::zero(); self.potential.len()]];
            held[0][own].copy_from_slice(values);
            self.slab.fill(&mut held)?;
            let mut padded = GridField::unallocated(&self.block);
            pad::<_, 4>(&mut padded, |node| Quad::new(held[0][node], 0.0))?;
            Magnetic::OnNodes(padded)
        } else if first == Vec3::zero() {
            Magnetic::None
        } else {
            Magnetic::Uniform(first)
        };
        Ok(Self { magnetic, ..self })
    }

    /// The grid, the electrodes and the dielectrics.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The nodes that each rank has, as the cells of a domain. Unless the grid is
    /// [cut](Self::shared), that is all of them on one process.
    pub fn node_domain(&self) -> &Domain {
        self.slab.domain()
    }

    /// The potential on each node, in V. Without electrodes, it is zero on the first.
    pub fn potential(&self) -> &[f64] {
        &self.potential[self.slab.own()]
    }

    /// The electric field at a position, in V/m. It is NaN over a cell outside this rank's nodes.
    pub fn electric_field(&self, position: Vec3<f64>) -> Vec3<f64> {
        self.interpolate(&self.electric, position)
    }

    /// A species' number density on each node, in m⁻³.
    pub fn density(&self, store: StoreId) -> Result<&[f64], Error> {
        Ok(&self.members[self.member(store)?].density[self.slab.own()])
    }

    /// The volume of gas that each node stands for, in m³.
    pub fn volumes(&self) -> &[f64] {
        &self.nodes.volumes[self.slab.own()]
    }

    /// The charge that the dielectrics have collected on each node, in C.
    pub fn surface_charge(&self) -> &[f64] {
        &self.surface_charge[self.slab.own()]
    }

    /// An electrode's voltage.
    pub fn voltage(&self, electrode: SurfaceId) -> Result<f64, Error> {
        self.layout.check(electrode).map(|()| self.circuit.voltages[electrode.index()])
    }

    /// The current from its circuit into an electrode over the last step, in A.
    pub fn current(&self, electrode: SurfaceId) -> Result<f64, Error> {
        self.layout.check(electrode).map(|()| self.circuit.currents[electrode.index()])
    }

    /// The energy of the field that the charges and the electrodes make, in J.
    pub fn field_energy(&self) -> f64 {
        self.field_energy
    }

    /// The charge of the particles and on the surfaces, and that which has passed through the
    /// circuits, add up to nothing. This is their sum over the sum of their magnitudes.
    pub fn charge_residual(&self) -> f64 {
        self.charge_residual
    }

    /// The place of a store among the members.
    pub(super) fn member(&self, store: StoreId) -> Result<usize, Error> {
        let place = self.members.iter().position(|member| member.store == store);
        place.ok_or(Error::Setup(
            "the store is no species of the vessel; add it with `with_species`",
        ))
    }

    /// The field in which a member takes its step.
    pub(super) fn field_of(&self, member: usize) -> &[Vec<f64>; 3] {
        self.members[member].mean_field.as_ref().unwrap_or(&self.electric)
    }

    /// A field of the nodes at a position, with the uniform one.
    pub(super) fn interpolate(&self, field: &[Vec<f64>; 3], position: Vec3<f64>) -> Vec3<f64> {
        let weights = self.layout.space.weights(position);
        let mut sum = self.uniform_electric;
        for (axis, component) in field.iter().enumerate().filter(|(_, own)| !own.is_empty()) {
            let at = |node| self.slab.place_of(node).map_or(f64::NAN, |place| component[place]);
            sum[axis] += weights.iter().map(|&(node, weight)| weight * at(node)).sum::<f64>();
        }
        sum
    }

    /// A bound on the magnitude of a field of the nodes, with the uniform one.
    pub(super) fn strongest(&self, field: &[Vec<f64>; 3]) -> Result<f64, Error> {
        // As bits, magnitudes are in order, with NaN above infinity.
        let mut largest = field.each_ref().map(|component| {
            let own = component.get(self.slab.own()).unwrap_or_default();
            own.iter().map(|e| e.abs().to_bits()).max().unwrap_or(0)
        });
        self.slab.ranks().reduce(&mut largest, u64::max)?;
        Ok(Vec3::from(largest.map(f64::from_bits)).norm() + self.uniform_electric.norm())
    }

    /// Leaves a charge on a surface, at a position on it.
    pub(super) fn collect(&mut self, surface: SurfaceId, position: Vec3<f64>, charge: f64) {
        if self.layout.is_electrode(surface) {
            self.circuit.collected[surface.index()] += charge;
        } else {
            for &(node, weight) in self.layout.space.weights(position).iter() {
                let Some(place) = self.slab.place_of(node) else { continue };
                self.surface_charge[place] += weight * charge;
            }
        }
    }
}

fn check_layout(layout: &Layout, space_charge: SpaceCharge) -> Result<(), Error> {
    for (surface, name) in layout.surfaces() {
        let mut places = layout.faces.as_flattened().iter().chain(&layout.solids);
        if !places.any(|place| *place == Some(surface)) {
            return Err(Error::Nowhere(name.to_owned()));
        }
    }
    if layout.gas_cells().next().is_none() {
        return Err(Error::Setup("the solids fill every cell, and leave no gas"));
    }
    let drives: Vec<_> =
        layout.surfaces().filter_map(|(surface, _)| layout.drive(surface)).collect();
    match space_charge {
        SpaceCharge::Neutralized if !drives.is_empty() => {
            Err(Error::Setup("a neutralising background is for a vessel without electrodes"))
        }
        SpaceCharge::Full if drives.is_empty() => Err(Error::Unfixed),
        _ if !drives.is_empty() && drives.iter().all(|drive| drive.floats) => Err(Error::Unfixed),
        _ => Ok(()),
    }
}

/// Fills a field and its ghosts with the value of each node.
pub(super) fn pad<T, const N: usize>(
    field: &mut GridField<T>,
    value: impl Fn(usize) -> T + Sync,
) -> Result<(), particle_core::Error>
where
    T: std::borrow::BorrowMut<[f64; N]> + Copy + Default + Send,
{
    field.allocate()?;
    let [nx, ny, _] = field.block().cells();
    let fill_row = |[_, j, k]: [usize; 3], row: &mut [T]| {
        (nx * (j + ny * k)..).zip(row).for_each(|(node, place)| *place = value(node));
    };
    field.map_rows((), fill_row, |(), ()| ());
    field.fill_ghosts::<f64, N>(0.0)
}

impl<R: Real> Field<R> for Vessel {
    /// The charge that the surfaces have collected.
    fn census(&self) -> Result<Census, Fault> {
        let mut sums = [ExactSum::ZERO; 2];
        let add = |[sum, magnitude]: &mut [ExactSum; 2], charges: &[f64]| {
            sum.add_all(charges);
            charges.iter().for_each(|charge| magnitude.add(charge.abs()));
        };
        add(&mut sums, self.surface_charge());
        self.slab.ranks().sum_exact(&mut sums)?;
        add(&mut sums, &self.circuit.collected);
        let [sum, magnitude] = sums.map(|sum| sum.value());
        let of_charge = |charge| Totals { charge, ..Totals::default() };
        Ok(Census { totals: of_charge(sum), magnitudes: of_charge(magnitude) })
    }

    /// It has no values in cells. Digest its [`potential`](Self::potential) instead.
    fn visit_cells(&self, _visit: &mut VisitCells<'_, R>) -> Result<(), Fault> {
        Ok(())
    }

    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        state.number("time", &mut self.time)?;
        state.number("field_energy", &mut self.field_energy)?;
        state.number("charge_residual", &mut self.charge_residual)?;
        save_held(state, &self.slab, "potential", &mut self.potential)?;
        save_held(state, &self.slab, "surface_charge", &mut self.surface_charge)?;
        for axis in self.layout.space.axes() {
            save_held(state, &self.slab, &format!("field.{axis}"), &mut self.electric[axis])?;
        }
        for (number, member) in self.members.iter_mut().enumerate() {
            save_held(state, &self.slab, &format!("density.{number}"), &mut member.density)?;
            let Some(mean_field) = &mut member.mean_field else { continue };
            for axis in self.layout.space.axes() {
                save_held(
                    state,
                    &self.slab,
                    &format!("mean_field.{number}.{axis}"),
                    &mut mean_field[axis],
                )?;
            }
        }
        self.circuit.state(state)
    }

    fn is_behind(&self) -> bool {
        self.residence.as_ref().is_some_and(|residence| residence.is_ahead)
    }

    fn fetch(&mut self) -> Result<(), Fault> {
        self.fetch_arrays()
    }
}
