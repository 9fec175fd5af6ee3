//! The host's side of `vessel_births.wgsl`: what surfaces give off, and what collisions make for
//! other species.

use particle_core::backend::Store;
use particle_core::constants::VACUUM_PERMITTIVITY;
use particle_core::system::Fault;
use particle_core::{Real, Vec3};
use particle_fields::pic::offload::{
    EmitData, HEAD_START, MOST_LAUNCHES, MemberData, SecondariesData,
};
use particle_fields::pic::{Emission, SurfaceId};

use super::deposit::Weights;
use super::grid::VESSEL;
use super::{Note, Scene, VesselArena, energy_per_square};
use crate::Error;
use crate::books::{Scale, TALLIES, with_tallies};
use crate::device::{
    Buffer, GROUP, LazyTable, Program, RANDOM, Rest, Work, shader, triple, wgsl_enum, wgsl_struct,
};
use crate::store::{FACES, GAS, SCAN};

/// One invocation makes all the particles of a site, and a kernel's loops are limited.
const MOST_FROM_ONE_SITE: usize = 2048;
/// One workgroup numbers a whole list.
const LONGEST_LIST: usize = 1 << 20;

shader!(pub(super) static CURVE = "curve" {});
shader!(pub(super) static LISTS = "vessel_lists" { types: [Site, Birth], });
shader!(static BIRTHS = "vessel_births" {
    uses: [SCAN, RANDOM, TALLIES, VESSEL, CURVE, LISTS],
    types: [Cause, Launcher, List, Counts],
    constants: [MOST_FROM_ONE_SITE, HEAD_START],
});

wgsl_struct! {
    /// A point of a surface.
    #[derive(Default)]
    pub(super) struct Site {
        place: Vec3<f64>,
        /// The factor of an absorbed particle's weight, or the area of a patch.
        amount: f64,
        /// That particle's, at contact.
        velocity: Vec3<f64>,
        /// The cell of gas beside it, and the unit vector into that.
        cell: [i32; 3],
        surface: u32,
        normal: [i32; 3],
        /// What its random stream is keyed by.
        id: [u32; 2],
    }
}

wgsl_struct! {
    pub(super) struct Birth {
        position: Vec3<f64>,
        /// The factor of its weight.
        factor: f64,
        velocity: Vec3<f64>,
        /// For a product of a collision, the member that gets it.
        member: usize,
    }
}

wgsl_enum! {
    enum Cause {
        Impact,
        Current,
        SpaceCharge,
    }
}

wgsl_struct! {
    #[derive(Default)]
    struct Launcher {
        key: [u32; 4],
        cause: Cause,
        /// The number of the surface.
        surface: usize,
        /// What turns a site's amount into particles, before the yield or the law of its cause.
        per_amount: f64,
        /// For impacts: the yield, and whether a secondary has its parent's weight.
        curve: usize,
        energy_per_square: f64,
        inherits_weight: bool,
        /// Of the new particles.
        thermal_speed: f64,
        charge_to_mass: f64,
        step: f64,
        /// Places in the arena.
        field: usize,
        potential: usize,
        /// The power of two that makes a weight's factor a number of quanta.
        shift: i32,
    }
}

wgsl_struct! {
    struct List {
        count: usize,
        /// The member whose products are picked.
        member: usize,
    }
}

wgsl_struct! {
    /// The births of each item of a list, and once they are numbered, those of the items before it.
    struct Counts {
        total: usize,
        /// The items that have more than one invocation can make.
        too_large: usize,
        of_items: Rest<u32>,
    }
}

/// The particles of one member that the surfaces absorbed, and one yield of secondaries for them.
pub(super) struct Impacts<'a> {
    pub(super) member: MemberData,
    pub(super) weights: Weights,
    pub(super) sites: &'a Buffer,
    pub(super) count: usize,
    pub(super) curves: &'a Buffer,
    pub(super) curve: usize,
}

/// What the collisions of one member made.
pub(super) struct Products<'a> {
    pub(super) list: &'a Buffer,
    pub(super) count: usize,
    /// The weight of that member's species, and the scale for the products' factors.
    pub(super) weight: f64,
    pub(super) scale: Scale,
    /// Whether they are for several members.
    pub(super) are_mixed: bool,
}

/// Sites that give off particles.
struct Source<'a> {
    launcher: Launcher,
    surface: SurfaceId,
    receiver: MemberData,
    sites: &'a Buffer,
    count: usize,
    curves: &'a Buffer,
    /// That of a power of two above the factors of the new weights.
    exponent: i32,
}

/// A surface that emits by itself.
#[derive(Debug)]
pub(crate) struct Emitter {
    pub(crate) data: EmitData,
    patches: Option<LazyTable<Site>>,
    no_curves: Option<Buffer>,
}

/// The lists that births pass through.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    counts: Option<Buffer>,
    births: Option<Buffer>,
}

impl Emitter {
    pub(crate) fn new(data: EmitData) -> Self {
        Self { data, patches: None, no_curves: None }
    }
}

impl<R: Real> VesselArena<R> {
    fn births_program(&self) -> Program {
        with_tallies(self.cells.program::<R>(&BIRTHS), 1)
    }

    /// Room for the counts of a list.
    fn counts<'a>(&self, slot: &'a mut Option<Buffer>, count: usize) -> Result<&'a Buffer, Error> {
        if count > LONGEST_LIST {
            return Err(Error::Unsupported {
                what: "births from over a million places in one step",
            });
        }
        self.gpu.keep_list::<R, u32>(slot, count + 2)
    }

    /// Turns counts into places, and returns their sum.
    fn number_items(&self, counts: &Buffer, list: &List) -> Result<usize, Error> {
        let program = self.births_program();
        let call = program.call("number_items", Work::per_invocation(16 + list.count / GROUP));
        self.gpu.dispatch(&call.uniform("list", list).storage("counts", counts), [1, 1])?;
        let Counts { total, too_large, .. } = self.gpu.read_values::<R, Counts>(counts, 1)?[0];
        if too_large > 0 || total as f64 > MOST_LAUNCHES {
            let what = "a surface that gives off over 2048 particles from one impact or one cell's \
                        side in a step, or ten million in all; raise their weight";
            return Err(Error::Unsupported { what });
        }
        Ok(total)
    }
}

/// An empty list still gets a workgroup, so that every step has the same dispatches.
pub(super) fn groups_for(count: usize) -> [usize; 2] {
    [count.div_ceil(GROUP).max(1), 1]
}

impl<R: Real> Scene<'_, '_, R> {
    pub(crate) fn emit(&mut self, emitter: &mut Emitter) -> Result<(), Fault> {
        let EmitData { surface, store, emission, thermal_speed, ref patches, .. } = emitter.data;
        let Some(receiver) = self.due(store)? else { return Ok(()) };
        let species = self.stores[store.index()].species();
        let (cause, current_density) = match emission {
            Emission::CurrentDensity(density) => (Cause::Current, density),
            Emission::SpaceChargeLimited => (Cause::SpaceCharge, 4.0 / 9.0 * VACUUM_PERMITTIVITY),
            _ => return Err(Error::Unsupported { what: "this kind of emission" }.into()),
        };
        let key = self.step.key.named("emission").named(species.name());
        let launcher = Launcher {
            key: key.with(surface.index() as u64).to_words(),
            cause,
            per_amount: current_density * receiver.step
                / (species.charge() * species.weight()).abs(),
            thermal_speed,
            ..Launcher::default()
        };
        let sites = emitter.patches.get_or_insert_with(|| {
            let sites = (0..).zip(patches).map(|(number, patch)| Site {
                amount: patch.area,
                cell: triple(patch.cell),
                surface: self.arena.cells.surfaces[surface.index()].1,
                normal: [0, 1, 2].map(|axis| patch.normal[axis] as i32),
                id: [number, 0],
                ..Site::default()
            });
            LazyTable::new(sites.collect())
        });
        let sites = sites.on::<R>(&self.arena.gpu)?;
        let curves = self.arena.gpu.keep(&mut emitter.no_curves, 0)?;
        let count = patches.len();
        self.launch(&Source { launcher, surface, receiver, sites, count, curves, exponent: 1 })
    }

    /// A secondary has its parent's weight if its store can hold that, and otherwise its species'.
    pub(super) fn emit_secondaries(
        &mut self,
        rule: &SecondariesData,
        impacts: &Impacts<'_>,
    ) -> Result<(), Fault> {
        let Impacts { member, weights, sites, count, curves, curve } = *impacts;
        let receiver = self.vessel.member(rule.store)?;
        let parents = &self.stores[member.store.index()];
        let children = &self.stores[rule.store.index()];
        let key = self.step.key.named("secondaries").named(parents.species().name());
        let launcher = Launcher {
            key: key.with(rule.number).to_words(),
            cause: Cause::Impact,
            per_amount: parents.species().weight() / children.species().weight(),
            curve,
            energy_per_square: energy_per_square(parents),
            inherits_weight: children.has_amount_columns(),
            thermal_speed: rule.thermal_speed,
            ..Launcher::default()
        };
        let exponent = match launcher.inherits_weight {
            true => weights.exponent + libm::ilogb(launcher.per_amount) + 1,
            false => 1,
        };
        let surface = rule.surface;
        self.launch(&Source { launcher, surface, receiver, sites, count, curves, exponent })
    }

    /// Puts what a source gives off into its store, and takes that charge from the surface.
    fn launch(&mut self, source: &Source<'_>) -> Result<(), Fault> {
        let Source { surface, receiver, sites, count, curves, exponent, .. } = *source;
        let mut scratch = std::mem::take(&mut self.arena.scratch);
        let arena = &*self.arena;
        let species = self.stores[receiver.store.index()].species().clone();
        let places = self.vessel.places();
        let launcher = Launcher {
            surface: surface.index(),
            charge_to_mass: species.charge_to_mass(),
            step: receiver.step,
            field: places.electric,
            potential: places.potential,
            ..source.launcher
        };
        let program = arena.births_program();
        let list = List { count, member: receiver.number };
        let counts = arena.counts(&mut scratch.counts, count)?;
        let call = |entry, work, launcher: &Launcher| {
            (arena.bind(program.call(entry, Work::per_invocation(work))))
                .uniform("launcher", launcher)
                .uniform("list", &list)
                .storage("sites", sites)
                .storage("curves", curves)
                .storage("counts", counts)
        };
        arena.gpu.dispatch(&call("count_launches", 32, &launcher), groups_for(count))?;
        let total = arena.number_items(counts, &list)?;
        let scale = Weights { exponent, count: total }.scale::<R>();
        let births = arena.gpu.keep_list::<R, Birth>(&mut scratch.births, total)?;
        let launcher = Launcher { shift: scale.shift(), ..launcher };
        let work = 128 * (1 + total.div_ceil(count.max(1)));
        let launch = call("launch", work, &launcher).storage("births", births);
        arena.gpu.dispatch(&launch, groups_for(count))?;
        if arena.cells.has_dielectric() {
            arena.decode(
                scale,
                -species.charge() * species.weight(),
                places.surface_charge,
                true,
            )?;
        }
        let weight = arena.take_wholes(1)?[0] as f64 * scale.quantum() * species.weight();
        self.append(receiver, births, total, FACES + surface.index(), species.weight(), None)?;
        self.arena.scratch = scratch;

        if total > 0 {
            let name = &self.arena.cells.names[surface.index()];
            let charge = -species.charge() * weight;
            self.vessel.collect(surface, charge);
            self.vessel.add_emitted(receiver.number, surface, weight);
            self.notes.push(Note::Collected { surface: name.clone(), charge });
            let name = format!("emitted by {name}");
            self.notes.push(Note::Events { store: receiver.store, name, count: total as u64 });
        }
        Ok(())
    }

    /// Puts a member's part of some products into its store.
    pub(super) fn receive(
        &mut self,
        receiver: MemberData,
        products: &Products<'_>,
    ) -> Result<(), Fault> {
        let Products { list: mut births, mut count, weight, scale, are_mixed } = *products;
        let mut scratch = std::mem::take(&mut self.arena.scratch);
        if are_mixed {
            let arena = &*self.arena;
            let program = arena.births_program();
            let list = List { count, member: receiver.number };
            let counts = arena.counts(&mut scratch.counts, count)?;
            let call = |entry| {
                (program.call(entry, Work::per_invocation(8)).uniform("list", &list))
                    .storage("products", products.list)
                    .storage("counts", counts)
            };
            arena.gpu.dispatch(&call("count_products"), groups_for(list.count))?;
            count = arena.number_items(counts, &list)?;
            births = arena.gpu.keep_list::<R, Birth>(&mut scratch.births, count)?;
            let pick = call("pick_products").storage("births", births);
            arena.gpu.dispatch(&pick, groups_for(list.count))?;
        }
        let deposit = self.vessel.is_averaged().then_some(scale);
        self.append(receiver, births, count, GAS, weight, deposit)?;
        self.arena.scratch = scratch;
        if deposit.is_some() {
            let places = self.vessel.places();
            let created = places.vector(places.created, receiver.number).start;
            self.arena.decode(scale, weight, created, true)?;
            self.vessel.add_created(receiver.number);
        }
        Ok(())
    }
}
