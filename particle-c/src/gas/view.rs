//! The host's gas as the view that dust and sinks take.

use std::borrow::Cow;
use std::ffi::c_void;
use std::ops::Range;
use std::slice;

use particle_core::{ArrayLayout, Real};
use particle_sinks::grid::{GasView, SoundSpeed};

use super::ParticleGas;
use super::cells::Cells;
use crate::arrays::{overlap, require_precision};
use crate::status::{Outcome, given, natural};

/// A [`ParticleGas`] that has been checked. Each pointer is to the first cell.
#[derive(Debug)]
pub(crate) struct HostGrid<R> {
    gas: ParticleGas,
    cells: Cells,
    /// The density, three momenta, any energy, and any scalars.
    amounts: Vec<*mut R>,
    sound_speeds: Option<*mut R>,
    potential: Option<*mut R>,
    magnetic: Option<[*mut R; 3]>,
}

/// The arrays that are only read.
struct Readings<'a, R: Real> {
    sound_speeds: Option<Cow<'a, [R]>>,
    potential: Option<Cow<'a, [R]>>,
    magnetic: Option<[Cow<'a, [R]>; 3]>,
}

impl<R: Real> HostGrid<R> {
    /// The gas of a block with these `counts` of cells.
    ///
    /// # Safety
    /// The arrays must be as `gas` describes them, and in no other use while the result lives.
    pub(crate) unsafe fn new(gas: Option<&ParticleGas>, counts: [usize; 3]) -> Outcome<Self> {
        let gas = *given("gas", gas)?;
        require_precision::<R>("the gas", gas.precision)?;
        let cells = Cells::new(&gas, counts, size_of::<R>())?;
        let required = |name: &str, array: *const c_void| -> Outcome<*mut R> {
            let array = given(name, Some(array.cast::<R>()).filter(|array| !array.is_null()))?;
            if !array.is_aligned() {
                return Err(format!("`{name}` is not aligned for its precision").into());
            }
            Ok(array.cast_mut().wrapping_offset(cells.start))
        };
        let optional = |name, array: *const c_void| {
            (!array.is_null()).then(|| required(name, array)).transpose()
        };

        let mut amounts = vec![required("density", gas.density)?];
        for array in gas.momentum {
            amounts.push(required("momentum", array)?);
        }
        amounts.extend(optional("energy", gas.energy)?);
        let scalar_count = natural("the number of scalars", gas.scalar_count)?;
        if scalar_count > 1 << 12 || scalar_count == 0 && !gas.scalars.is_null() {
            return Err(
                format!("the gas's `scalar_count` of {scalar_count} cannot be meant").into()
            );
        }
        let mut scalar = gas.scalars;
        for _ in 0..scalar_count {
            amounts.push(required("scalars", scalar)?);
            scalar = scalar.wrapping_byte_offset(gas.scalar_stride.try_into()?);
        }
        if (1..amounts.len()).any(|place| amounts[..place].contains(&amounts[place])) {
            return Err("two quantities of the gas are in one place; give each its own".into());
        }
        let sources =
            [gas.sound_speed != 0.0, !gas.sound_speeds.is_null(), gas.adiabatic_index != 0.0];
        if sources.into_iter().filter(|&is_given| is_given).count() != 1 {
            let choices = "`sound_speed`, `sound_speeds` and `adiabatic_index`";
            return Err(format!("the gas needs exactly one of {choices}").into());
        }
        if gas.adiabatic_index != 0.0 && gas.energy.is_null() {
            return Err("a gas with an `adiabatic_index` needs an `energy`".into());
        }
        let mut magnetic = None;
        if gas.magnetic.iter().any(|array| !array.is_null()) {
            particle_core::Error::require_positive("the permeability", gas.permeability)?;
            let [x, y, z] = gas.magnetic.map(|array| required("magnetic", array));
            magnetic = Some([x?, y?, z?]);
        }
        Ok(Self {
            gas,
            cells,
            amounts,
            sound_speeds: optional("sound_speeds", gas.sound_speeds)?,
            potential: optional("potential", gas.potential)?,
            magnetic,
        })
    }

    /// Does `work` on the host's own memory if a view can describe it, and else on a copy.
    pub(crate) fn with_view<T>(&mut self, work: impl FnOnce(GasView<'_, R>) -> T) -> T {
        let Some(layout) = self.cells.layout() else { return self.on_copy(work) };
        let span = self.cells.span;
        let addresses: Vec<_> = self.amounts.iter().map(|&array| self.addresses(array)).collect();
        let is_shared = |own: &Range<usize>, others: &[Range<usize>]| {
            others.iter().any(|other| overlap(own, other))
        };
        let are_separate = !(1..addresses.len()).any(|k| is_shared(&addresses[k], &addresses[..k]));
        let offsets = self.offsets();
        if !are_separate && offsets.is_none() {
            return self.on_copy(work);
        }
        let readings = self.readings(|array| {
            // SAFETY: the promise of `new`. The slice is kept only if nothing will write to it.
            let values = unsafe { slice::from_raw_parts(array, span) };
            match is_shared(&self.addresses(array), &addresses) {
                true => Cow::Owned(values.to_vec()),
                false => Cow::Borrowed(values),
            }
        });
        let Some((first, offsets)) = offsets.filter(|_| !are_separate) else {
            // SAFETY: the promise of `new`, and no two of them overlap.
            let borrow = |&array: &*mut R| unsafe { slice::from_raw_parts_mut(array, span) };
            return self.on_separate(
                layout,
                self.amounts.iter().map(borrow).collect(),
                &readings,
                work,
            );
        };

        let last = offsets.iter().max().copied().unwrap_or(0);
        // SAFETY: the promise of `new`. The arrays are interleaved, so they are one piece of
        // memory.
        let values = unsafe { slice::from_raw_parts_mut(first, last + span) };
        let momentum = [offsets[1], offsets[2], offsets[3]];
        let mut view =
            GasView::interleaved(layout, values, offsets[0], momentum, self.sound_speed(&readings));
        if self.has_energy() {
            view = view.with_energy_at(offsets[4]);
        }
        if let Some(&first) = offsets.get(self.first_scalar()) {
            view = view.with_scalars_at(first..first + offsets.len() - self.first_scalar());
        }
        work(self.with_readings(view, &readings))
    }

    fn has_energy(&self) -> bool {
        !self.gas.energy.is_null()
    }

    /// Its place among the amounts.
    fn first_scalar(&self) -> usize {
        4 + usize::from(self.has_energy())
    }

    fn addresses(&self, array: *mut R) -> Range<usize> {
        array.addr()..array.addr().saturating_add(self.cells.span * size_of::<R>())
    }

    /// The lowest array and each one's distance from it, if each cell's values lie together.
    fn offsets(&self) -> Option<(*mut R, Vec<usize>)> {
        let first = self.amounts.iter().copied().min()?;
        let offset = |array: &*mut R| (array.addr() - first.addr()) / size_of::<R>();
        let offsets: Vec<usize> = self.amounts.iter().map(offset).collect();
        let fit = offsets.iter().all(|&offset| offset < self.cells.room());
        let scalars_follow =
            offsets[self.first_scalar()..].windows(2).all(|two| two[1] == two[0] + 1);
        (fit && scalars_follow).then_some((first, offsets))
    }

    fn readings<'a>(&self, read: impl Fn(*mut R) -> Cow<'a, [R]>) -> Readings<'a, R> {
        Readings {
            sound_speeds: self.sound_speeds.map(&read),
            potential: self.potential.map(&read),
            magnetic: self.magnetic.map(|field| field.map(&read)),
        }
    }

    fn sound_speed<'a>(&self, readings: &'a Readings<'_, R>) -> SoundSpeed<'a, R> {
        match &readings.sound_speeds {
            Some(speeds) => SoundSpeed::PerCell(speeds),
            None if self.gas.adiabatic_index != 0.0 => {
                SoundSpeed::Adiabatic(self.gas.adiabatic_index)
            }
            None => SoundSpeed::Uniform(self.gas.sound_speed),
        }
    }

    fn with_readings<'a>(
        &self,
        mut view: GasView<'a, R>,
        readings: &'a Readings<'_, R>,
    ) -> GasView<'a, R> {
        if let Some(potential) = &readings.potential {
            view = view.with_potential(potential);
        }
        if let Some([x, y, z]) = &readings.magnetic {
            view = view.with_magnetic_field([x, y, z], self.gas.permeability);
        }
        view
    }

    fn on_separate<T>(
        &self,
        layout: ArrayLayout,
        mut amounts: Vec<&mut [R]>,
        readings: &Readings<'_, R>,
        work: impl FnOnce(GasView<'_, R>) -> T,
    ) -> T {
        let scalars = amounts.split_off(self.first_scalar());
        let mut scalars: Vec<&mut [R]> = scalars.into_iter().map(|own| &mut *own).collect();
        let [density, x, y, z, energy @ ..] = &mut amounts[..] else {
            unreachable!("a gas has a density and three momenta")
        };
        let mut view = GasView::new(layout, density, [x, y, z], self.sound_speed(readings));
        if let [energy] = energy {
            view = view.with_energy(energy);
        }
        work(self.with_readings(view.with_scalars(&mut scalars), readings))
    }

    fn on_copy<T>(&self, work: impl FnOnce(GasView<'_, R>) -> T) -> T {
        let copy = |array: *mut R| -> Vec<R> {
            // SAFETY: the promise of `new`.
            self.cells.places().map(|place| unsafe { array.offset(place).read() }).collect()
        };
        let mut copies: Vec<Vec<R>> = self.amounts.iter().map(|&array| copy(array)).collect();
        let readings = self.readings(|array| copy(array).into());
        let amounts = copies.iter_mut().map(Vec::as_mut_slice).collect();
        let result = self.on_separate(self.cells.packed_layout(), amounts, &readings, work);
        for (array, values) in self.amounts.iter().zip(copies) {
            for (place, value) in self.cells.places().zip(values) {
                // SAFETY: the promise of `new`.
                unsafe { array.offset(place).write(value) };
            }
        }
        result
    }
}
