//! The tree, with what it takes to find the active particles and their neighbours in it.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use particle_core::{Error, Lanes, Vec3};
use particle_integrators::gravity::tree::{Role, Split, Tree};

use super::state::{GONE, State};

/// The most particles that share one search for neighbours.
const GROUP: usize = 32;

/// The largest reach and the deepest level in a node.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Extremes {
    pub(super) reach: f32,
    level: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Schedule {
    pub(super) tree: Tree,
    /// For each node.
    pub(super) extremes: Vec<Extremes>,
    /// The places of the active particles, in rising order.
    pub(super) active: Vec<u32>,
    /// Runs of `active` that lie close together.
    pub(super) groups: Vec<Range<usize>>,
    /// The nodes that hold an active particle, or one that has been [`touch`](Self::touch)ed.
    changed: Vec<u32>,
    is_changed: Vec<bool>,
}

impl Schedule {
    /// Puts the particles that `split` gives this rank in the order of a new tree. `id` tells those at
    /// one place apart, by their store and index.
    pub(super) fn rebuild(
        &mut self,
        split: &Split,
        state: &mut State,
        time: f64,
        id: &dyn Fn(u8, u32) -> u64,
    ) -> Result<(), Error> {
        let name = |place: usize| {
            let store = state.statuses[place].store;
            (store, id(store, state.records[place].index))
        };
        let position = |place: usize| state.paths[place].at(time);
        let order =
            self.tree.arrange(split, state.len(), position, |a, b| name(a).cmp(&name(b)))?;
        state.reorder(order);
        self.tree.fit_all(&state.paths, time)?;
        let nodes = self.tree.nodes().len();
        self.extremes.resize(nodes, Extremes::default());
        self.changed.clear();
        self.changed.extend(0..nodes as u32);
        self.is_changed.clear();
        self.is_changed.resize(nodes, true);
        self.renew_extremes(state)?;
        self.changed.clear();
        self.is_changed.fill(false);
        Ok(())
    }

    /// Takes in the particles that every rank has added at the end, as active ones of the rank `owner`.
    #[cfg(feature = "sinks")]
    pub(super) fn extend(&mut self, state: &mut State, first: usize, time: f64, owner: usize) {
        self.tree.extend(&state.paths, time, owner);
        if owner != self.tree.ranks().rank() {
            state.truncate(first);
        }
        self.changed.extend(self.extremes.len() as u32..self.tree.nodes().len() as u32);
        self.extremes.resize(self.tree.nodes().len(), Extremes::default());
        self.is_changed.resize(self.extremes.len(), true);
        self.active.extend(first as u32..state.len() as u32);
    }

    /// The deepest level that any particle is on.
    pub(super) fn deepest_level(&self) -> u8 {
        self.tree.roots().map(|root| self.extremes[root].level).max().unwrap_or(0) as u8
    }

    /// Makes the particles from this level down the active ones.
    pub(super) fn activate(&mut self, state: &State, lowest: u8) {
        self.changed.drain(..).for_each(|node| self.is_changed[node as usize] = false);
        self.active.clear();
        self.active.reserve_exact(state.paths.capacity());
        self.groups.clear();
        for root in Vec::from_iter(self.tree.roots()) {
            self.visit(root, state, lowest, false);
        }
    }

    fn visit(&mut self, node: usize, state: &State, lowest: u8, is_in_group: bool) {
        if self.extremes[node].level < lowest.into() || self.tree.nodes()[node].is_closed() {
            return;
        }
        self.changed.push(node as u32);
        self.is_changed[node] = true;
        let places = self.tree.nodes()[node].bodies();
        let is_group = !is_in_group && places.len() <= GROUP;
        let first = self.active.len();
        match self.tree.children(node) {
            Some(children) => {
                for child in children {
                    self.visit(child, state, lowest, is_in_group || is_group);
                }
            }
            None => {
                let is_active = |&place: &usize| {
                    let status = state.statuses[place];
                    status.level >= lowest && status.store != GONE
                };
                self.active.extend(places.filter(is_active).map(|place| place as u32));
            }
        }
        if is_group {
            self.groups.push(first..self.active.len());
        }
    }

    /// Notes that a particle which may not be active has changed.
    pub(super) fn touch(&mut self, place: usize) {
        self.mark_from(self.tree.leaf_of(place));
    }

    /// Notes that a node has changed, and so those above it.
    fn mark_from(&mut self, lowest: usize) {
        let mut next = Some(lowest);
        while let Some(node) = next.filter(|&node| !self.is_changed[node]) {
            self.is_changed[node] = true;
            self.changed.push(node as u32);
            next = self.tree.nodes()[node].parent();
        }
    }

    /// Fits the changed nodes to the paths.
    pub(super) fn refit(&mut self, state: &State, time: f64) -> Result<(), Error> {
        self.renew(|schedule, node| schedule.tree.fit(node, &state.paths, time))
    }

    /// Brings the reaches and the levels of the changed nodes up to date.
    pub(super) fn renew_extremes(&mut self, state: &State) -> Result<(), Error> {
        self.renew(|schedule, node| schedule.find_extremes(node, state))
    }

    /// Both of those.
    pub(super) fn renew_all(&mut self, state: &State, time: f64) -> Result<(), Error> {
        self.renew(|schedule, node| {
            schedule.tree.fit(node, &state.paths, time);
            schedule.find_extremes(node, state);
        })
    }

    /// Works on the changed nodes from the leaves up: first on this rank's own, and once the ranks have
    /// told each other of their branches, on those above.
    fn renew(&mut self, work: impl Fn(&mut Self, usize)) -> Result<(), Error> {
        let upwards = |schedule: &mut Self, is_due: fn(Role) -> bool| {
            schedule.changed.sort_unstable();
            for number in (0..schedule.changed.len()).rev() {
                let node = schedule.changed[number] as usize;
                if is_due(schedule.tree.role(node)) {
                    work(schedule, node);
                }
            }
        };
        upwards(self, |role| matches!(role, Role::Own | Role::OwnBranch));
        if self.tree.ranks().is_serial() {
            return Ok(());
        }
        let note = |node: usize| self.is_changed[node].then(|| bytemuck::cast(self.extremes[node]));
        for (node, note) in self.tree.share_branches(note)? {
            self.extremes[node] = bytemuck::cast(note);
            self.mark_from(node);
        }
        upwards(self, |role| role == Role::Top);
        Ok(())
    }

    fn find_extremes(&mut self, node: usize, state: &State) {
        let larger = |a: Extremes, b: Extremes| Extremes {
            reach: if a.reach > b.reach { a.reach } else { b.reach },
            level: a.level.max(b.level),
        };
        self.extremes[node] = match self.tree.children(node) {
            Some([left, right]) => larger(self.extremes[left], self.extremes[right]),
            None => state.statuses[self.tree.nodes()[node].bodies()]
                .iter()
                .map(|status| Extremes { reach: status.reach, level: status.level.into() })
                .fold(Extremes::default(), larger),
        };
    }

    /// Calls `visit` with the places of each leaf whose gas may come within `reach` of a box. If the
    /// search is `mutual`, the gas's own reach counts too.
    ///
    /// Returns false if some such gas is on another rank, and has not been imported.
    #[inline(always)]
    pub(super) fn for_each_leaf_near(
        &self,
        time: f64,
        [low, high]: [Vec3<f64>; 2],
        reach: f64,
        mutual: bool,
        pending: &mut Vec<usize>,
        mut visit: impl FnMut(Range<usize>),
    ) -> bool {
        let mut is_complete = true;
        pending.clear();
        pending.extend(self.tree.roots());
        while let Some(node) = pending.pop() {
            let theirs = f64::from(self.extremes[node].reach);
            let held = &self.tree.nodes()[node];
            let gap = gap(held.bounds(time), [low, high]);
            let reach = if mutual { Lanes::max(reach, theirs) } else { reach };
            if theirs > 0.0 && gap.norm_squared() <= reach * reach {
                match self.tree.children(node) {
                    Some([left, right]) => pending.extend([right, left]),
                    None if held.is_closed() => is_complete = false,
                    None => visit(held.bodies()),
                }
            }
        }
        is_complete
    }
}

/// How far two boxes are apart along each axis.
#[inline(always)]
pub(super) fn gap([lower, upper]: [Vec3<f64>; 2], [low, high]: [Vec3<f64>; 2]) -> Vec3<f64> {
    Vec3::from_fn(|k| Lanes::max(Lanes::max(lower[k] - high[k], low[k] - upper[k]), 0.0))
}
