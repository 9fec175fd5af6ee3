//! The push of one species among a vessel's surfaces.

use particle_core::backend::Store;
use particle_core::constants::SPEED_OF_LIGHT;
use particle_core::system::Fault;
use particle_core::{Real, Vec3};
use particle_fields::pic::offload::{Curve, MemberData, PushData};

use super::births::{CURVE, Impacts, Site};
use super::deposit::Weights;
use super::grid::{SurfaceTally, VESSEL};
use super::impacts::Findings;
use super::{Note, Scene, energy_per_square};
use crate::books::{Scale, TALLIES, with_tallies};
use crate::device::{Buffer, LazyTable, RANDOM, TILE, Work, shader, wgsl_struct};
use crate::store::{Changes, FACE_BOOKS};

/// The surfaces whose sums one invocation keeps. It meets few, so it seldom needs more.
const FACE_SLOTS: usize = 2;

shader!(static PUSH = "vessel_push" {
    uses: [FACE_BOOKS, RANDOM, TALLIES, VESSEL, CURVE],
    types: [Leap],
    options: [MAGNETIZED = true, MAGNETIC_ON_NODES = true],
});

wgsl_struct! {
    struct Leap {
        uniform_magnetic: Vec3<f64>,
        key: [u32; 4],
        /// q Δt / m
        kick_per_field: f64,
        step: f64,
        energy_per_square: f64,
        /// Places in the arena.
        field: usize,
        magnetic: usize,
        deposits_work: bool,
        /// The power of two that makes Δ(v²) a number of quanta.
        work_shift: i32,
    }
}

/// What the surfaces do with one species.
#[derive(Debug)]
pub(crate) struct Surfaces {
    pub(crate) data: PushData,
    /// A chance of reflection for each surface, and then each yield of secondaries.
    curves: LazyTable<[f64; 2]>,
    /// The particles that were absorbed in the last step.
    sites: Option<Buffer>,
}

impl Surfaces {
    pub(crate) fn new(data: PushData) -> Self {
        let yields = data.secondaries.iter().map(|rule| &rule.per_impact);
        let curves: Vec<&Curve> = data.reflections.iter().chain(yields).collect();
        let mut table = vec![[0.0; 2]; curves.len()];
        for (number, curve) in curves.into_iter().enumerate() {
            table[number] = [table.len() as f64, curve.len() as f64];
            table.extend(curve.iter().map(|&(energy, value)| [energy, value]));
        }
        Self { data, curves: LazyTable::new(table), sites: None }
    }
}

impl<R: Real> Scene<'_, '_, R> {
    pub(crate) fn push(&mut self, surfaces: &mut Surfaces) -> Result<(), Fault> {
        let Some(member) = self.due(surfaces.data.store)? else { return Ok(()) };
        let gpu = self.arena.gpu.clone();
        let curves = surfaces.curves.on::<R>(&gpu)?;
        let changes = Changes { removals: true, births: false };
        let store = &mut self.stores[member.store.index()];
        store.name_faces(&self.arena.cells.names)?;
        store.prepare(changes)?;
        let weights = self.arena.weights_of(store)?;
        self.fly(member, weights, curves)?;

        let store = &mut self.stores[member.store.index()];
        let count = store.count_marks()?.gone;
        let sites = gpu.keep_list::<R, Site>(&mut surfaces.sites, count)?;
        let scale = weights.scale::<R>();
        let found =
            self.arena.list_impacts(store, sites, count, scale, self.vessel.is_averaged())?;
        store.apply(changes, false)?;
        self.vessel.add_work(member.number, store.take_measured_energy()?);
        self.book_impacts(member, &found, scale)?;

        for (number, rule) in surfaces.data.secondaries.iter().enumerate() {
            let curve = surfaces.data.reflections.len() + number;
            self.emit_secondaries(rule, &Impacts { member, weights, sites, count, curves, curve })?;
        }
        Ok(())
    }

    /// Moves the particles, and marks those that are absorbed.
    fn fly(&mut self, member: MemberData, weights: Weights, curves: &Buffer) -> Result<(), Fault> {
        let arena = &*self.arena;
        let store = &mut self.stores[member.store.index()];
        let kick_per_field = store.species().charge_to_mass() * member.step;
        let work_scale = self.vessel.sample_work(member.number, self.step).map(|strongest| {
            // A speed's rounding does work, too.
            let change = kick_per_field.abs() * strongest + R::EPSILON.to_f64() * SPEED_OF_LIGHT;
            let exponent = weights.exponent + libm::ilogb(4.0 * SPEED_OF_LIGHT * change) + 1;
            Weights { exponent, ..weights }.scale::<R>()
        });
        let places = self.vessel.places();
        let uniform_magnetic = self.vessel.uniform_magnetic();
        let leap = Leap {
            uniform_magnetic,
            key: self.step.key.named("reflection").named(store.species().name()).to_words(),
            kick_per_field,
            step: member.step,
            energy_per_square: energy_per_square(store),
            field: places.fields[member.number],
            magnetic: places.magnetic.unwrap_or(0),
            deposits_work: work_scale.is_some(),
            work_shift: work_scale.map_or(0, |scale| scale.shift()),
        };
        let program = with_tallies(arena.cells.program::<R>(&PUSH), arena.cells.first_bin)
            .option("FACE_SLOTS", FACE_SLOTS)
            .option("MAGNETIZED", places.magnetic.is_some() || uniform_magnetic != Vec3::zero())
            .option("MAGNETIC_ON_NODES", places.magnetic.is_some());
        let work = Work::per_item(32 + 6 * arena.cells.stencil_work());
        let call = arena.bind(program.call("push_in_vessel", work));
        store.begin_step(&arena.gpu)?;
        store.pass(&call.uniform("leap", &leap).storage("curves", curves), TILE)?;
        let work = places.vector(places.work, member.number).start;
        Ok(work_scale.map_or(Ok(()), |scale| arena.decode(scale, 1.0, work, false))?)
    }

    /// Leaves the absorbed charge on the surfaces, and counts the contacts.
    fn book_impacts(
        &mut self,
        member: MemberData,
        found: &Findings,
        scale: Scale,
    ) -> Result<(), Fault> {
        let cells = &self.arena.cells;
        let species = self.stores[member.store.index()].species();
        if cells.has_dielectric() {
            let charge = species.charge() * species.weight();
            self.arena.decode(scale, charge, self.vessel.places().surface_charge, true)?;
        }
        for (number, name) in cells.names.iter().enumerate() {
            let events =
                [("absorbed", SurfaceTally::Absorbed), ("reflected", SurfaceTally::Reflected)];
            for (event, kind) in events {
                let count = found.tally(number, kind).cast_unsigned();
                if count > 0 {
                    let name = format!("{event} by {name}");
                    self.notes.push(Note::Events { store: member.store, name, count });
                }
            }
            let is_hit = |_: &_| found.tally(number, SurfaceTally::Absorbed) > 0;
            let Some(&(surface, _)) = cells.surfaces.get(number).filter(is_hit) else { continue };
            let weight = found.tally(number, SurfaceTally::Weight) as f64 * found.quantum;
            let charge = species.charge() * weight;
            self.vessel.collect(surface, charge);
            self.notes.push(Note::Collected { surface: name.clone(), charge });
            if let Some(sums) = found.impacts(surface) {
                self.vessel.add_impacts(member.number, surface, sums);
            }
        }
        Ok(())
    }
}
