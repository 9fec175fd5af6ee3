//! Surfaces that give off particles by themselves.

use particle_core::constants::VACUUM_PERMITTIVITY;
use particle_core::system::{Fault, FieldId, Operator, Step, StoreId, System};
use particle_core::{Error, Real};

use super::contact::Site;
use super::launch::{Launches, Start};
use super::layout::{Patch, SurfaceId, inward};
use super::vessel::Vessel;

/// How far out a particle of a current that space charge limits starts, in cells.
pub const HEAD_START: f64 = 0.1;

/// How much a surface emits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Emission {
    /// This magnitude of current density in A/m², whatever the field.
    CurrentDensity(f64),
    /// As much as space charge allows, by the law of Child and Langmuir across the first cell.
    SpaceChargeLimited,
}

/// The [`Operator`] for a surface that emits a species. It comes after that species' push, and books
/// under the surface's name.
#[derive(Clone, Debug)]
pub struct Emit {
    pub(super) vessel: FieldId<Vessel>,
    pub(super) surface: SurfaceId,
    pub(super) store: StoreId,
    pub(super) emission: Emission,
    pub(super) thermal_speed: f64,
    pub(super) patches: Vec<Patch>,
}

impl Emit {
    /// The particles leave as the flux of a Maxwellian with this thermal speed, √(kT/m).
    pub fn new<R: Real>(
        system: &System<R>,
        vessel: FieldId<Vessel>,
        surface: SurfaceId,
        store: StoreId,
        emission: Emission,
        thermal_speed: f64,
    ) -> Result<Self, Fault> {
        let field = system.field(vessel)?;
        field.layout.check(surface)?;
        field.member(store)?;
        Error::require_non_negative("the thermal speed", thermal_speed)?;
        Error::require_positive(
            "an emitted charge",
            system.store(store)?.species().charge().abs(),
        )?;
        if let Emission::CurrentDensity(density) = emission {
            Error::require_non_negative("the current density", density)?;
        }
        let patches = field.layout.patches(surface);
        if patches.is_empty() {
            return Err(super::Error::Setup("a surface that faces no gas cannot emit").into());
        }
        Ok(Self { vessel, surface, store, emission, thermal_speed, patches })
    }
}

impl<R: Real> Operator<R> for Emit {
    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        system.with_field(self.vessel, |vessel, system| {
            let member = &vessel.members[vessel.member(self.store)?];
            if !member.cadence.is_due(step.number) {
                return Ok(());
            }
            let species = system.store(self.store)?.species();
            let charge = species.charge() * species.weight();
            let key = step.key.named("emission").named(species.name()).with(self.surface.0.into());
            let space = &vessel.layout.space;
            let mut launches =
                Launches::new(vessel, system, self.surface, self.store, self.thermal_speed)?;
            let falls = match self.emission {
                Emission::CurrentDensity(_) => Vec::new(),
                Emission::SpaceChargeLimited => falls(vessel, &self.patches)?,
            };
            for (number, patch @ &Patch { cell, axis, side, area }) in (0..).zip(&self.patches) {
                let (current_density, start) = match self.emission {
                    Emission::CurrentDensity(density) => (density, Start::AT_SURFACE),
                    Emission::SpaceChargeLimited => {
                        limit(vessel, patch, falls[number as usize], species.charge_to_mass())
                    }
                };
                let mean = current_density * area * member.step / charge.abs();
                let mut stream = key.stream(number);
                for _ in 0..launches.draw_count(mean, &mut stream)? {
                    let mut place =
                        [0, 1, 2].map(|k| space.place_in_cell(k, cell[k], stream.uniform()));
                    place[axis] = (cell[axis] + side) as f64;
                    let site = Site { cell, place, normal: inward(axis, side) };
                    launches.add(vessel, site, start, species.weight(), &mut stream);
                }
            }
            launches.commit(vessel, system)
        })
    }
}

/// The fall of the potential across the first cell of gas, from each patch.
fn falls(vessel: &Vessel, patches: &[Patch]) -> Result<Vec<f64>, Error> {
    let Vessel { slab, potential, .. } = vessel;
    let space = &vessel.layout.space;
    let pairs = (1 << (space.axes().count() - 1)) as f64;
    let fall = |patch: &Patch| {
        let signed = |(node, sides): (usize, [usize; 3])| {
            let volts = potential[slab.place_of(node)?];
            Some(if sides[patch.axis] == patch.side { volts } else { -volts })
        };
        let sum: Option<f64> = space.corners(patch.cell).map(signed).sum();
        sum.filter(|_| slab.has_cell(patch.cell)).map_or(0.0, |sum| sum / pairs)
    };
    let mut falls: Vec<f64> = patches.iter().map(fall).collect();
    slab.complete(&mut falls).map(|()| falls)
}

/// The current density that the first cell of gas carries from a patch, and how its particles start.
///
/// The true field rises as the cube root of the distance, and the grid's linearly. Particles that
/// start at rest would linger in that, and choke the current by a fifth on 64 cells. So they start a
/// tenth of a cell out, with the energy of that fall. The error is then under 1%.
fn limit(vessel: &Vessel, patch: &Patch, fall: f64, charge_to_mass: f64) -> (f64, Start) {
    let width = vessel.layout.space.spacing[patch.axis];
    let fall = fall + vessel.uniform_electric.dot(inward(patch.axis, patch.side)) * width;
    let speed = (2.0 * charge_to_mass * fall).max(0.0).sqrt();
    let current_density = 4.0 / 9.0 * VACUUM_PERMITTIVITY * speed * fall.abs() / (width * width);
    (current_density, Start { distance: HEAD_START * width, speed: HEAD_START.sqrt() * speed })
}
