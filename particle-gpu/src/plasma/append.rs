//! The host's side of `vessel_append.wgsl`: a list of births joins its store.

use particle_core::Real;
use particle_core::backend::Store;
use particle_fields::pic::offload::MemberData;

use super::Scene;
use super::births::{LISTS, groups_for};
use super::grid::VESSEL;
use crate::Error;
use crate::books::Scale;
use crate::device::{Buffer, Work, shader, wgsl_struct};
use crate::store::PAGE;

shader!(static APPEND = "vessel_append" { uses: [PAGE, VESSEL, LISTS], types: [Appending], });

wgsl_struct! {
    struct Appending {
        first_id: [u32; 2],
        /// The index in the store of the first.
        first: usize,
        count: usize,
        account: usize,
        /// Turns a birth's factor into that of the store's weight.
        weight_ratio: f64,
        /// Whether the births' factors go to the nodes' sums, and the power of two for that.
        deposits: bool,
        shift: i32,
    }
}

impl<R: Real> Scene<'_, '_, R> {
    /// Adds births whose factors multiply `weight`. With a scale, those go to the nodes' sums too.
    pub(super) fn append(
        &mut self,
        receiver: MemberData,
        births: &Buffer,
        count: usize,
        account: usize,
        weight: f64,
        deposit: Option<Scale>,
    ) -> Result<(), Error> {
        let arena = &*self.arena;
        let store = &mut self.stores[receiver.store.index()];
        store.name_faces(&arena.cells.names)?;
        let (first, first_id) = store.extend_by(count)?;
        let appending = Appending {
            first_id: bytemuck::cast(first_id),
            first,
            count,
            account,
            weight_ratio: weight / store.species().weight(),
            deposits: deposit.is_some(),
            shift: deposit.map_or(0, |scale| scale.shift()),
        };
        let program = arena.cells.program::<R>(&APPEND);
        let call = arena.bind(program.call("append_births", Work::per_invocation(64)));
        let call = call.uniform("appending", &appending).storage("births", births);
        store.begin_pass();
        let mut pages = store.pages_of(first..first + count);
        pages.try_for_each(|page| store.on_page(&call, page, groups_for(count)[0]))
    }
}
