//! The operator that moves one species of a vessel.

use particle_core::constants::SPEED_OF_LIGHT;
use particle_core::mesh::{FixedPoint, GridField, Quad};
use particle_core::random::Key;
use particle_core::ranks::Ranks;
use particle_core::system::{Fault, FieldId, Operator, Step, StoreId, System};
use particle_core::{ExactSum, Particles, Real, Species, Totals, Vec3, WEIGHT_COLUMN, Workers};
use particle_integrators::Boris;

use super::Response;
use super::contact::Contact;
use super::deposit::{GRANULE, Sums, largest_factor, total_on_nodes, weight_factors};
use super::flight::{Findings, Flight, energy_ev};
use super::launch::{Launches, Start};
use super::layout::SurfaceId;
use super::leap::{Electric, Leap, Magnetic, Split};
use super::slab::Slab;
use super::solve::of_species;
use super::vessel::{Extent, LastPush, Vessel, pad};

/// The account of what bounces off planes of symmetry.
pub const MIRRORS: &str = "mirrors";

/// The [`Operator`] that kicks one species in a [`Vessel`]'s fields, by the scheme of Boris, and
/// moves it among the surfaces. Velocities are half a step behind the positions.
///
/// It books `field`, `mirrors`, and each surface by its name. In r-z, `field` also has the turning
/// of the unit vectors. Angular momentum is not booked.
#[derive(Debug)]
pub struct Push {
    pub(super) vessel: FieldId<Vessel>,
    pub(super) store: StoreId,
    pub(super) responses: Vec<Response>,
    electric: Electric,
    workers: Workers<Findings>,
}

/// A copy has threads' scratch of its own.
impl Clone for Push {
    fn clone(&self) -> Self {
        let responses = self.responses.clone();
        Self { responses, electric: self.electric.clone(), workers: Workers::default(), ..*self }
    }
}

impl Push {
    /// The operator for a species of this vessel, which every surface absorbs.
    pub fn new<R: Real>(
        system: &System<R>,
        vessel: FieldId<Vessel>,
        store: StoreId,
    ) -> Result<Self, Fault> {
        let field = system.field(vessel)?;
        field.member(store)?;
        let electric = match field.layout.space.axes().count() {
            3 => Electric::Spatial(GridField::unallocated(&field.block)),
            _ => Electric::Planar(GridField::unallocated(&field.block)),
        };
        let responses = vec![Response::default(); field.layout.surfaces.len()];
        Ok(Self { vessel, store, responses, electric, workers: Workers::default() })
    }

    /// Sets what one surface does with this species.
    pub fn with_response(mut self, surface: SurfaceId, response: Response) -> Result<Self, Fault> {
        let place = self.responses.get_mut(surface.index());
        *place.ok_or(super::Error::Setup("the surface is another vessel's"))? = response;
        Ok(self)
    }

    /// Lays out the field for the gather.
    fn take_field(&mut self, vessel: &Vessel, member: usize) -> Result<(), Fault> {
        let field = vessel.field_of(member);
        let components: Vec<&[f64]> = vessel.layout.space.axes().map(|k| &field[k][..]).collect();
        Ok(match (&mut self.electric, &components[..]) {
            (Electric::Planar(padded), [only]) => pad(padded, |node| [only[node], 0.0]),
            (Electric::Planar(padded), [a, b, ..]) => pad(padded, |node| [a[node], b[node]]),
            (Electric::Spatial(padded), [x, y, z]) => {
                pad::<_, 4>(padded, |node| Quad([x[node], y[node], z[node], 0.0]))
            }
            _ => return Err(super::Error::Setup("the push was made for another vessel").into()),
        }?)
    }

    /// Moves the particles, removes the absorbed ones, and fills the member's record. Returns what
    /// the field gave.
    fn fly<R: Real>(
        &mut self,
        vessel: &mut Vessel,
        member: usize,
        particles: &mut Particles<R>,
        ranks: &Ranks,
        step: Step,
    ) -> Result<Totals, Fault> {
        self.take_field(vessel, member)?;
        particles.apply_removals();
        let species = particles.species().clone();
        let has_factors = weight_factors(particles).is_some();
        let largest = largest_factor(weight_factors(particles))?;
        let largest = if has_factors { ranks.max(largest)? } else { largest };
        let leap = leap::<R>(vessel, member, &self.electric, &species, largest)?;
        let own = &vessel.members[member];
        let finds_work = |stride| own.mean_field.is_some() || step.number.is_multiple_of(stride);
        let work_scale = if vessel.work_stride.is_some_and(finds_work) {
            let kick = leap.kick_per_field.abs() * vessel.strongest(vessel.field_of(member))?;
            // A speed's rounding does work, too.
            let change = kick + R::EPSILON.to_f64() * SPEED_OF_LIGHT;
            let count = ranks.count(particles.len())?.max(1);
            Some(FixedPoint::new(4.0 * SPEED_OF_LIGHT * change * largest, count)?)
        } else {
            None
        };
        let flight = Flight {
            leap,
            layout: &vessel.layout,
            responses: &self.responses,
            species: &species,
            key: step.key.named("reflection").named(species.name()),
            work_scale,
        };
        let (view, factors) = match has_factors {
            true => {
                let (view, [column]) = particles.view_and_columns_mut([WEIGHT_COLUMN])?;
                (view, Some(column.arrays::<R, 1>()?[0]))
            }
            false => (particles.view_mut(), None),
        };
        let make = || Findings::new(Sums::unallocated(&vessel.block));
        self.workers.share(view, GRANULE, make, |_, part, found| flight.run(part, factors, found));

        let mass = species.mass() * species.weight();
        let mut gains: [ExactSum; 4] = Default::default();
        let mut failure = None;
        let record = &mut vessel.members[member].record;
        for found in self.workers.iter_mut() {
            let parts = std::mem::take(&mut found.gains);
            gains.iter_mut().zip(&parts).for_each(|(sum, part)| sum.merge(part));
            record.contacts.append(&mut found.contacts);
            found.absorbed.drain(..).for_each(|index| particles.remove_later(index));
            failure = failure.or(found.failure.take());
        }
        particles.apply_removals();
        if let Some(failure) = failure {
            return Err(failure.into());
        }
        if let Some(scale) = work_scale {
            let work = self.total_work(Sums::unallocated(&vessel.block), &vessel.slab, ranks)?;
            let own = work[vessel.slab.own()].iter();
            record.work_on_nodes.extend(own.map(|&sum| 0.5 * mass * scale.decode(sum)));
        }
        ranks.sum_exact(&mut gains)?;
        ranks.all_gather_in_place(&mut record.contacts)?;
        // The sort keeps each particle's contacts in their order.
        record.contacts.sort_by_key(|contact| contact.id);
        let momentum = Vec3::from_fn(|axis| mass * gains[axis].value());
        let energy = 0.5 * mass * gains[3].value();
        record.work += energy;
        Ok(Totals { momentum, energy, ..Totals::default() })
    }

    /// The work that all threads and ranks deposited.
    fn total_work(
        &mut self,
        mut sums: Sums,
        slab: &Slab,
        ranks: &Ranks,
    ) -> Result<Vec<i64>, Fault> {
        sums.allocate()?;
        for found in self.workers.iter_mut() {
            let places = 0..found.work.len();
            sums.absorb(&mut found.work, places);
        }
        let mut whole = Vec::new();
        total_on_nodes(&sums, slab, ranks, &mut whole)?;
        Ok(whole)
    }

    /// Books the contacts, and leaves the charge of the absorbed particles on the surfaces.
    fn book_contacts<R: Real>(
        &self,
        vessel: &mut Vessel,
        system: &mut System<R>,
        contacts: &[Contact],
    ) -> Result<(), Fault> {
        #[derive(Clone, Copy, Default)]
        struct Exchange {
            gained: Totals,
            absorbed: u64,
            reflected: u64,
        }
        let species = system.store(self.store)?.species();
        // The mirrors' comes last.
        let mut exchanges = vec![Exchange::default(); self.responses.len() + 1];
        for contact in contacts {
            let surface = contact.surface();
            let exchange = &mut exchanges[surface.map_or(self.responses.len(), SurfaceId::index)];
            let site = contact.site();
            let velocity = contact.stored_velocity;
            let mass = species.mass() * contact.weight;
            if let Some(surface) = surface.filter(|_| contact.is_absorbed()) {
                let charge = species.charge() * contact.weight;
                vessel.collect(surface, vessel.layout.space.position(site.place), charge);
                exchange.gained -= Totals::of_particle(mass, charge, Vec3::zero(), velocity);
                exchange.absorbed += 1;
            } else {
                exchange.gained.momentum -= site.normal * (2.0 * mass * velocity.dot(site.normal));
                exchange.reflected += 1;
            }
        }
        let names = vessel.layout.surfaces().map(|(_, name)| name).chain([MIRRORS]);
        for (name, Exchange { gained, absorbed, reflected }) in names.zip(exchanges) {
            if absorbed + reflected > 0 {
                system.book(self.store, name, gained);
                system.book_shared(name, Totals { charge: -gained.charge, ..Totals::default() });
            }
            for (event, count) in [("absorbed", absorbed), ("reflected", reflected)] {
                if count > 0 {
                    system.count_events(self.store, &format!("{event} by {name}"), count);
                }
            }
        }
        Ok(())
    }

    /// A secondary has its parent's weight if its store can hold that, and otherwise its species'.
    fn emit_secondaries<R: Real>(
        &self,
        vessel: &mut Vessel,
        system: &mut System<R>,
        contacts: &[Contact],
        key: Key,
    ) -> Result<(), Fault> {
        for (surface, response) in (0..).map(SurfaceId).zip(&self.responses) {
            for (number, rule) in (0..).zip(&response.secondaries) {
                let species = system.store(self.store)?.species();
                let key = key.named("secondaries").named(species.name()).with(number);
                let receiver = system.store(rule.store)?;
                let has_own_weights = weight_factors(receiver).is_some();
                let mut launches =
                    Launches::new(vessel, system, surface, rule.store, rule.thermal_speed)?;
                let is_here = |contact: &&Contact| contact.surface() == Some(surface);
                for contact in contacts.iter().filter(is_here).filter(|one| one.is_absorbed()) {
                    let weight =
                        if has_own_weights { contact.weight } else { receiver.species().weight() };
                    let per_impact = rule.per_impact.at(energy_ev(species, contact.velocity));
                    let mean = per_impact * contact.weight / weight;
                    let mut stream = key.stream(contact.id);
                    for _ in 0..launches.draw_count(mean, &mut stream)? {
                        launches.add(
                            vessel,
                            contact.site(),
                            Start::AT_SURFACE,
                            weight,
                            &mut stream,
                        );
                    }
                }
                launches.commit(vessel, system)?;
            }
        }
        Ok(())
    }
}

/// The step of a member, none of whose weights has a factor above `largest_factor`.
fn leap<'a, R: Real>(
    vessel: &'a Vessel,
    member: usize,
    electric: &'a Electric,
    species: &Species,
    largest_factor: f64,
) -> Result<Leap<'a>, Fault> {
    let space = &vessel.layout.space;
    let step = vessel.members[member].step;
    let rotates = !matches!(vessel.magnetic, Magnetic::None);
    let is_changing = |axis: usize| {
        let turns = rotates || (axis == 1 && space.is_cylindrical());
        turns || vessel.uniform_electric[axis] != 0.0 || space.axes().any(|other| other == axis)
    };
    Ok(Leap {
        space,
        electric,
        uniform_electric: vessel.uniform_electric,
        magnetic: &vessel.magnetic,
        clearances: &vessel.clearances,
        boris: Boris::new(species.charge_to_mass(), step)?,
        kick_per_field: species.charge_to_mass() * step,
        step,
        has_cells: space.has_cells(),
        changing: [0, 1, 2].map(is_changing),
        is_single: size_of::<R>() == 4,
        impulse_scale: Split::new(2.0 * SPEED_OF_LIGHT * largest_factor)?,
        work_scale: Split::new(SPEED_OF_LIGHT * SPEED_OF_LIGHT * largest_factor)?,
    })
}

impl<R: Real> Operator<R> for Push {
    fn apply(&mut self, system: &mut System<R>, step: Step) -> Result<(), Fault> {
        let pushed = system.with_field(self.vessel, |vessel, system| {
            step.require_length::<R>(vessel.time_step)?;
            let member = vessel.member(self.store)?;
            if !vessel.members[member].cadence.is_due(step.number) {
                return Ok(());
            }
            vessel.gather_strays(system, Some(self.store))?;
            let ranks = system.ranks_of(self.store).clone();
            vessel.members[member].record.contacts.clear();
            let before = Extent::of(system, self.store)?;
            let gained = self.fly(vessel, member, system.store_mut(self.store)?, &ranks, step)?;
            system.book(self.store, "field", gained);
            let per_field = system.store(self.store)?.species().charge_to_mass().abs();
            let strongest = vessel.strongest(vessel.field_of(member))?;
            let own = &mut vessel.members[member];
            own.last_push = Some(LastPush {
                before,
                after: Extent::of(system, self.store)?,
                largest_kick: per_field * own.step * strongest,
            });
            let contacts = std::mem::take(&mut vessel.members[member].record.contacts);
            self.book_contacts(vessel, system, &contacts)?;
            self.emit_secondaries(vessel, system, &contacts, step.key)?;
            vessel.members[member].record.contacts = contacts;
            Ok(())
        });
        pushed.map_err(|fault| of_species(system, self.store, fault))
    }
}
