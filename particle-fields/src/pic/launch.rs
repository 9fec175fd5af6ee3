//! Particles that leave a surface.

use particle_core::load::Velocities;
use particle_core::random::Stream;
use particle_core::system::{Fault, Newborn, StoreId, System};
use particle_core::{Real, Totals, Vec3};

use super::Error;
use super::contact::Site;
use super::layout::SurfaceId;
use super::vessel::Vessel;

/// The most particles that one surface may launch in a step.
pub const MOST_LAUNCHES: f64 = 1e7;

/// How far from its surface a particle appears, and the speed that it has gained on the way.
#[derive(Clone, Copy, Debug)]
pub(super) struct Start {
    pub(super) distance: f64,
    pub(super) speed: f64,
}

impl Start {
    pub(super) const AT_SURFACE: Self = Self { distance: 0.0, speed: 0.0 };
}

/// The particles of one species that one surface gives off in a step. Every rank draws all of them,
/// and keeps a share.
#[derive(Debug)]
pub(super) struct Launches {
    surface: SurfaceId,
    store: StoreId,
    thermal_speed: f64,
    charge: f64,
    /// q/m
    charge_to_mass: f64,
    step: f64,
    epsilon: f64,
    births: Vec<Newborn>,
    sites: Vec<Site>,
}

impl Launches {
    pub(super) fn new<R: Real>(
        vessel: &Vessel,
        system: &System<R>,
        surface: SurfaceId,
        store: StoreId,
        thermal_speed: f64,
    ) -> Result<Self, Fault> {
        let species = system.store(store)?.species();
        Ok(Self {
            surface,
            store,
            thermal_speed,
            charge: species.charge(),
            charge_to_mass: species.charge_to_mass(),
            step: vessel.members[vessel.member(store)?].step,
            epsilon: R::EPSILON.to_f64(),
            births: Vec::new(),
            sites: Vec::new(),
        })
    }

    /// A whole number with this mean, unless that many more would be beyond reason.
    pub(super) fn draw_count(&self, mean: f64, stream: &mut Stream) -> Result<usize, Error> {
        if mean + self.births.len() as f64 <= MOST_LAUNCHES {
            return Ok((mean + stream.uniform::<f64>()) as usize);
        }
        Err(Error::Setup(
            "a surface gives off over ten million particles in one step; raise their weight",
        ))
    }

    /// Adds a particle that left at a random moment of the step, and has since moved in the field.
    pub(super) fn add(
        &mut self,
        vessel: &Vessel,
        site: Site,
        start: Start,
        weight: f64,
        stream: &mut Stream,
    ) {
        let layout = &vessel.layout;
        let origin = layout.space.position(site.place);
        let origin = layout.settle(origin, site.place, site.cell, self.epsilon)
            + site.normal * start.distance;
        let flux = Velocities::Flux { thermal_speed: self.thermal_speed, direction: site.normal };
        let thermal = flux.draw(stream);
        let outwards = thermal.dot(site.normal);
        let gain = (outwards * outwards + start.speed * start.speed).sqrt() - outwards;
        let velocity = thermal + site.normal * gain;
        // Another rank keeps those that leave its slab, and has the field there.
        let is_own = vessel.slab.has_cell(site.cell);
        let field = if is_own { vessel.electric_field(origin) } else { Vec3::zero() };
        let acceleration = field * self.charge_to_mass;
        let age = self.step * stream.uniform::<f64>();
        let path = (velocity + acceleration * (0.5 * age)) * age;
        // One that has met a surface waits there, and its next push deals with it.
        let position = layout.trace(origin, path, self.epsilon, |_| false).unwrap_or(origin);
        self.sites.push(site);
        self.births.push(Newborn {
            parent: self.births.len() as u64,
            position,
            // A stored velocity is half a step behind.
            velocity: velocity + acceleration * (age - 0.5 * self.step),
            weight,
        });
    }

    /// Puts the particles into their store, and takes their charge from the surface.
    pub(super) fn commit<R: Real>(
        self,
        vessel: &mut Vessel,
        system: &mut System<R>,
    ) -> Result<(), Fault> {
        if self.births.is_empty() {
            return Ok(());
        }
        let species_weight = system.store(self.store)?.species().weight();
        let mut lost = 0.0;
        for (birth, site) in self.births.iter().zip(&self.sites) {
            // The weight as the store will hold it.
            let charge =
                self.charge * species_weight * R::of(birth.weight / species_weight).to_f64();
            vessel.collect(self.surface, vessel.layout.space.position(site.place), -charge);
            lost += charge;
        }
        let member = vessel.member(self.store)?;
        let count = self.births.iter().map(|birth| birth.weight).sum();
        vessel.members[member].record.emitted.push((self.surface, count));
        let name = vessel.layout.name(self.surface);
        let own = vessel.own_births(system.ranks_of(self.store), &self.births, |number| {
            self.sites[number].cell
        });
        system.commit_births(self.store, name, &own)?;
        system.book_shared(name, Totals { charge: -lost, ..Totals::default() });
        system.count_events(self.store, &format!("emitted by {name}"), self.births.len() as u64);
        Ok(())
    }
}
