//! What a system holds beside its particles.

use alloc::boxed::Box;
use core::any::Any;
use core::fmt;
use core::marker::PhantomData;

use super::{Fault, Saved, System};
use crate::ranks::Domain;
use crate::{Census, Error, Real};

/// Takes the name of an array, the blocks of its grid, and this rank's values.
pub type VisitCells<'a, R> = dyn FnMut(&str, &Domain, &[R]) -> Result<(), Fault> + 'a;

/// Values on a grid that a [`System`]'s operators share, such as a gas.
pub trait Field<R: Real>: Any + Send + Sync {
    /// What it holds on all ranks, for the books.
    fn census(&self) -> Result<Census, Fault>;

    /// Shows `visit` the name and this rank's block of each of its arrays, for digests.
    fn visit_cells(&self, visit: &mut VisitCells<'_, R>) -> Result<(), Fault>;

    /// Names what a checkpoint must keep. The one list both saves and restores.
    fn state(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault>;

    /// For a field with a copy on a device: whether that has taken steps which this does not show.
    #[doc(hidden)]
    fn is_behind(&self) -> bool {
        false
    }

    /// Brings it up to date with that copy.
    #[doc(hidden)]
    fn fetch(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    /// Notes that the host may change it, so that the copy no longer holds.
    #[doc(hidden)]
    fn leave_device(&mut self) {}
}

/// Names the field of the type `F` in a [`System`].
pub struct FieldId<F> {
    place: usize,
    field: PhantomData<fn() -> F>,
}

impl<F> Clone for FieldId<F> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<F> Copy for FieldId<F> {}

impl<F> fmt::Debug for FieldId<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("FieldId").field(&self.place).finish()
    }
}

const NOT_THERE: &str = "the field is another system's, or is already lent by `with_field`";

impl<R: Real> System<R> {
    /// Adds this rank's part of a field.
    pub fn add_field<F: Field<R>>(&mut self, field: F) -> FieldId<F> {
        self.fields.push(Some(Box::new(field)));
        FieldId { place: self.fields.len() - 1, field: PhantomData }
    }

    /// A field. If a device is ahead of it, this fails until [`fetch`](Self::fetch).
    pub fn field<F: Field<R>>(&self, id: FieldId<F>) -> Result<&F, Fault> {
        let field = self.host_field(id)?;
        require_fetched(field).map(|()| field)
    }

    /// A field, to change. If it is on a device, it crosses to the host and back.
    pub fn field_mut<F: Field<R>>(&mut self, id: FieldId<F>) -> Result<&mut F, Fault> {
        let field = self.host_field_mut(id)?;
        bring_to_host(field).map(|()| field)
    }

    /// Lends a field and the rest of the system to `work`, both to change.
    pub fn with_field<F: Field<R>, T>(
        &mut self,
        id: FieldId<F>,
        work: impl FnOnce(&mut F, &mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.field_mut(id)?;
        self.with_host_field(id, work)
    }

    /// The host's copy of a field, whose cells are out of date if a device is ahead of it.
    #[doc(hidden)]
    pub fn host_field<F: Field<R>>(&self, id: FieldId<F>) -> Result<&F, Fault> {
        let field = self.fields.get(id.place).and_then(Option::as_deref);
        Ok(field.and_then(|field| (field as &dyn Any).downcast_ref()).ok_or(NOT_THERE)?)
    }

    /// The same, to change anything but its cells.
    #[doc(hidden)]
    pub fn host_field_mut<F: Field<R>>(&mut self, id: FieldId<F>) -> Result<&mut F, Fault> {
        let field = self.fields.get_mut(id.place).and_then(Option::as_deref_mut);
        Ok(field.and_then(|field| (field as &mut dyn Any).downcast_mut()).ok_or(NOT_THERE)?)
    }

    /// [`with_field`](Self::with_field) for that copy.
    #[doc(hidden)]
    pub fn with_host_field<F: Field<R>, T>(
        &mut self,
        id: FieldId<F>,
        work: impl FnOnce(&mut F, &mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut lent = self.fields.get_mut(id.place).and_then(Option::take).ok_or(NOT_THERE)?;
        let field = (&mut *lent as &mut dyn Any).downcast_mut();
        let outcome = field.map_or_else(|| Err(NOT_THERE.into()), |field| work(field, self));
        self.fields[id.place] = Some(lent);
        outcome
    }

    /// Whether it has any field.
    pub fn has_fields(&self) -> bool {
        !self.fields.is_empty()
    }

    /// [`Field::visit_cells`] of every field.
    pub fn visit_cells(&self, visit: &mut VisitCells<'_, R>) -> Result<(), Fault> {
        self.fetched_fields().try_for_each(|field| field?.visit_cells(visit))
    }

    /// Saves or restores every field.
    pub fn field_states(&mut self, state: &mut dyn Saved<R>) -> Result<(), Fault> {
        for (place, field) in self.fields.iter_mut().enumerate() {
            let field = field.as_deref_mut().ok_or(NOT_THERE)?;
            bring_to_host(field)?;
            field.state(&mut super::saved::Numbered { place, state })?;
        }
        Ok(())
    }

    pub(super) fn field_census(&self) -> Result<Census, Fault> {
        self.fetched_fields().map(|field| field?.census()).sum()
    }

    fn fetched_fields(&self) -> impl Iterator<Item = Result<&dyn Field<R>, Fault>> {
        self.fields.iter().map(|field| {
            let field = field.as_deref().ok_or(NOT_THERE)?;
            require_fetched(field).map(|()| field)
        })
    }
}

fn require_fetched<R: Real>(field: &dyn Field<R>) -> Result<(), Fault> {
    if field.is_behind() { Err(Error::NotFetched.into()) } else { Ok(()) }
}

fn bring_to_host<R: Real>(field: &mut dyn Field<R>) -> Result<(), Fault> {
    field.fetch().map(|()| field.leave_device())
}
