//! A system whose grains are shared among the devices of a gas's slabs.

use std::ops::Range;

use particle_core::offload::RawArrays;
use particle_core::system::{Books, Device, Fault, StoreId, System};
use particle_core::{Census, Error as CoreError, Grid, Particles, Periodic, Real, Vec3};

use super::{DeviceStores, NOT_UPLOADED};
use crate::{Error, Gpu, GpuParticles};

/// The slabs of a grid.
pub(crate) struct Cuts {
    pub(crate) grid: Grid,
    /// Along z.
    pub(crate) is_periodic: bool,
    /// The device and the planes of each.
    pub(crate) slabs: Vec<(Gpu, Range<usize>)>,
}

impl Cuts {
    fn slab_at(&self, z: f64) -> usize {
        let periodic = Periodic::new(&self.grid, [false, false, self.is_periodic]);
        let [_, _, plane] = self.grid.cell_at(periodic.wrap(Vec3::new(0.0, 0.0, z)));
        self.slabs.partition_point(|(_, planes)| planes.end <= plane)
    }

    /// A slab's range along z.
    fn heights(&self, slab: usize) -> Range<f64> {
        let height = |plane: usize| self.grid.lower().z + plane as f64 * self.grid.spacing().z;
        let (_, planes) = &self.slabs[slab];
        height(planes.start)..height(planes.end)
    }
}

/// For each slab, its part of these stores. Grains that have left their slab are first moved.
pub(crate) fn grains_in_slabs<'a, R: Real>(
    system: &'a mut System<R>,
    grains: Range<usize>,
    cuts: &Cuts,
) -> Result<Vec<&'a mut [GpuParticles<R>]>, Fault> {
    let parts = match &cuts.slabs[..] {
        [(gpu, _)] => std::slice::from_mut(gpu.stores_of(system)?),
        _ => &mut system.on_device(|system| SlabStores::new(system, &grains, cuts))?.parts[..],
    };
    if parts.len() != cuts.slabs.len() {
        return Err(Error::DifferentDevices.into());
    }
    let mut slabs = Vec::new();
    for (part, (gpu, _)) in parts.iter_mut().zip(&cuts.slabs) {
        let stores = part.stores.get_mut(grains.clone()).ok_or(NOT_UPLOADED)?;
        stores.iter().try_for_each(|store| gpu.require_same(store.gpu()))?;
        slabs.push(stores);
    }
    for species in (0..grains.len()).filter(|_| cuts.slabs.len() > 1) {
        let mut arrivals = Vec::from_iter(slabs.iter().map(|_| Vec::new()));
        for (slab, stores) in slabs.iter_mut().enumerate() {
            for migrant in stores[species].emigrate(cuts.heights(slab))? {
                arrivals[cuts.slab_at(migrant.z())].push(migrant);
            }
        }
        for (stores, migrants) in slabs.iter_mut().zip(arrivals) {
            stores[species].immigrate(&migrants)?;
        }
    }
    Ok(slabs)
}

/// Each slab has a part of every store. The first has all of those that are not of grains, and
/// gives the new ids.
struct SlabStores<R> {
    parts: Vec<DeviceStores<R>>,
}

impl<R: Real> SlabStores<R> {
    fn new(system: &System<R>, grains: &Range<usize>, cuts: &Cuts) -> Result<Self, Fault> {
        let mut parts = Vec::new();
        for (slab, (gpu, _)) in cuts.slabs.iter().enumerate() {
            let mut stores = Vec::new();
            for (place, whole) in system.host_stores().iter().enumerate() {
                whole.view().check_finite()?;
                let owner = |index| match grains.contains(&place) {
                    true => cuts.slab_at(whole.position(index).z.to_f64()),
                    false => 0,
                };
                let mut own = whole.clone();
                (0..whole.len()).filter(|&k| owner(k) != slab).for_each(|k| own.remove_later(k));
                own.apply_removals();
                let mut store = gpu.upload(&own)?;
                store.take_units_of(whole);
                stores.push(store);
            }
            parts.push(DeviceStores::holding(stores, system));
        }
        Ok(Self { parts })
    }
}

impl<R: Real> Device<R> for SlabStores<R> {
    fn count(&mut self, store: StoreId) -> Result<usize, Fault> {
        self.parts.iter_mut().map(|part| part.count(store)).sum()
    }

    fn census(&mut self, store: StoreId) -> Result<Census, Fault> {
        self.parts.iter_mut().map(|part| part.census(store)).sum()
    }

    fn append(
        &mut self,
        store: StoreId,
        fill: &mut dyn FnMut(&mut Particles<R>) -> Result<(), CoreError>,
    ) -> Result<(), Fault> {
        self.parts[0].append(store, fill)
    }

    fn wait(&mut self) -> Result<(), Fault> {
        self.parts.iter_mut().try_for_each(DeviceStores::wait)
    }

    fn fetch(&mut self, stores: &mut [Particles<R>], books: &mut Books) -> Result<(), Fault> {
        self.wait()?;
        let empty = stores.iter().map(Particles::empty_like);
        let mut fetched = empty.collect::<Result<Vec<_>, _>>()?;
        self.parts[0].fetch(stores, books)?;
        for part in &mut self.parts[1..] {
            part.fetch(&mut fetched, books)?;
            stores.iter_mut().zip(&fetched).try_for_each(|(all, own)| extend(all, own))?;
        }
        Ok(stores.iter_mut().try_for_each(Particles::sort_by_id)?)
    }
}

/// Adds the particles of a store of the same form, with their ids.
fn extend<R: Real>(store: &mut Particles<R>, more: &Particles<R>) -> Result<(), CoreError> {
    store.insert_with_ids(more.len(), |ids| {
        ids.copy_from_slice(more.ids());
        Ok::<_, CoreError>(())
    })?;
    for (all, added) in store.array_bytes_mut().zip(more.array_bytes().skip(1)) {
        let start = all.len() - added.len();
        all[start..].copy_from_slice(added);
    }
    Ok(())
}
