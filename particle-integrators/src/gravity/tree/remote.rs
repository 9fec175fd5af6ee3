//! The parts of a tree that are on other ranks.
//!
//! Every rank has the top of the tree, down to the branches: the largest nodes that are all on one
//! rank. Another rank's branch is closed. A rank that wants to look inside sends a wish, and gets
//! copies of the nodes that the wish opens, and of the bodies in the leaves among those.

use alloc::vec;
use alloc::vec::Vec;

use bytemuck::{Pod, Zeroable};
use particle_core::Error;
use particle_core::ranks::Ranks;

use super::{Node, Role, Tree};

/// A branch, as its owner has just fitted it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Fitted {
    node: Node,
    branch: u64,
    note: u64,
}

/// What the ranks have asked of each other, and the nodes that have come.
#[derive(Debug, Default)]
pub struct Import {
    ranks: Ranks,
    /// For each rank that asked, this one's nodes and bodies that it has copies of.
    lent_nodes: Vec<(usize, Vec<u32>)>,
    lent_bodies: Vec<(usize, Vec<u32>)>,
    /// Each rank that was asked, with its nodes and the number of its bodies.
    borrowed: Vec<(usize, Vec<Node>, usize)>,
}

/// The part of a rank's tree that another's wishes open.
#[derive(Default)]
struct Export {
    /// Their children and bodies are counted within the export. The parent of a branch is its number.
    copies: Vec<Node>,
    nodes: Vec<u32>,
    bodies: Vec<u32>,
}

impl Tree {
    /// Tells the other ranks of each own branch that has a `note`, and takes in theirs. Returns the
    /// nodes of those, with their notes.
    pub fn share_branches(
        &mut self,
        note: impl Fn(usize) -> Option<u64>,
    ) -> Result<Vec<(usize, u64)>, Error> {
        if self.ranks.is_serial() {
            return Ok(Vec::new());
        }
        let own =
            (0..).zip(&self.branches).filter(|(_, node)| self.role(**node) == Role::OwnBranch);
        let mut fitted = Vec::from_iter(own.filter_map(|(branch, &node)| {
            Some(Fitted { node: self.nodes[node], branch, note: note(node)? })
        }));
        let own = self.ranks.all_gather_in_place(&mut fitted)?;
        fitted.drain(own);
        let take_in = |Fitted { node: fitted, branch, note }| {
            let node = self.branches[branch as usize];
            self.nodes[node].take_fit(&fitted);
            (node, note)
        };
        Ok(fitted.into_iter().map(take_in).collect())
    }

    /// Asks the other ranks for the nodes that any of the `wishes` opens, and answers theirs.
    pub fn import<W: Pod>(
        &self,
        wishes: impl IntoIterator<Item = W>,
        opens: impl Fn(&W, usize) -> bool,
    ) -> Result<Import, Error> {
        let mut outgoing = vec![Vec::new(); self.ranks.size()];
        let mut pending = Vec::new();
        let mut owners = Vec::new();
        for wish in wishes {
            pending.extend(self.roots());
            while let Some(node) = pending.pop() {
                match self.role(node) {
                    Role::Top if opens(&wish, node) => {
                        pending.extend(self.children(node).into_iter().flatten());
                    }
                    Role::Remote { owner } if !owners.contains(&owner) && opens(&wish, node) => {
                        owners.push(owner);
                    }
                    _ => {}
                }
            }
            owners.drain(..).for_each(|owner| outgoing[owner as usize].push(wish));
        }
        let asked = Vec::from_iter((0..outgoing.len()).filter(|&rank| !outgoing[rank].is_empty()));

        let mut import = Import { ranks: self.ranks.clone(), ..Import::default() };
        let mut copies = Vec::new();
        for (rank, wishes) in self.ranks.all_to_all(outgoing)?.into_iter().enumerate() {
            if !wishes.is_empty() {
                let export = self.export(&wishes, &opens);
                copies.push((rank, export.copies));
                import.lent_nodes.push((rank, export.nodes));
                import.lent_bodies.push((rank, export.bodies));
            }
        }
        for (rank, nodes) in asked.iter().zip(self.ranks.trade_lists(&copies, &asked)?) {
            let leaves = nodes.iter().filter(|node| node.has_bodies_here());
            let count = leaves.map(|leaf| leaf.bodies().len()).sum();
            import.borrowed.push((*rank, nodes, count));
        }
        Ok(import)
    }

    fn export<W>(&self, wishes: &[W], opens: &impl Fn(&W, usize) -> bool) -> Export {
        let mut export = Export::default();
        let mut keen = Vec::from_iter(wishes);
        for (number, &branch) in self.branches.iter().enumerate() {
            if self.role(branch) == Role::OwnBranch && wishes.iter().any(|wish| opens(wish, branch))
            {
                let slot = export.add(branch, self.nodes[branch].closed().under(Some(number)));
                self.export_below(slot, 0, &mut keen, opens, &mut export);
            }
        }
        export
    }

    /// Opens the node in a `slot` of the export, if one of the wishes from `first` on does.
    fn export_below<W>(
        &self,
        slot: usize,
        first: usize,
        keen: &mut Vec<&W>,
        opens: &impl Fn(&W, usize) -> bool,
        export: &mut Export,
    ) {
        let node = export.nodes[slot] as usize;
        let Some(children) = self.children(node) else {
            if keen[first..].iter().any(|wish| opens(wish, node)) {
                export.copies[slot].open_leaf(export.bodies.len());
                export.bodies.extend(self.nodes[node].bodies().map(|body| body as u32));
            }
            return;
        };
        let end = keen.len();
        for number in first..end {
            if opens(keen[number], node) {
                keen.push(keen[number]);
            }
        }
        if keen.len() > end {
            let slots =
                children.map(|child| export.add(child, self.nodes[child].closed().under(None)));
            export.copies[slot].open_to_pair(slots[0]);
            slots.into_iter().for_each(|slot| self.export_below(slot, end, keen, opens, export));
        }
        keen.truncate(end);
    }

    /// Hangs the nodes of an import on the tree, until [`detach`](Self::detach). Their bodies are
    /// to follow this rank's own in every array.
    pub fn attach(&mut self, import: &mut Import) {
        let mut first_body = self.len;
        for (_, copies, count) in &mut import.borrowed {
            let first_node = self.nodes.len();
            for copy in core::mem::take(copies) {
                let copy = copy.moved(first_node, first_body);
                if let Some(branch) = copy.parent() {
                    self.nodes[self.branches[branch]].open_as(&copy);
                }
                self.nodes.push(copy);
            }
            first_body += *count;
        }
    }

    /// Drops the other ranks' nodes, and closes their branches.
    pub fn detach(&mut self) {
        if self.ranks.is_serial() {
            return;
        }
        self.nodes.truncate(self.roles.len());
        for &branch in &self.branches {
            if self.roles[branch] != Role::OwnBranch {
                self.nodes[branch] = self.nodes[branch].closed();
            }
        }
    }
}

impl Export {
    fn add(&mut self, node: usize, copy: Node) -> usize {
        self.nodes.push(node as u32);
        self.copies.push(copy);
        self.copies.len() - 1
    }
}

impl Import {
    /// The `value` of each imported body, which its owner gives by its place.
    pub fn of_bodies<T: Pod>(&self, value: impl Fn(usize) -> T) -> Result<Vec<T>, Error> {
        Ok(self.fetch(&self.lent_bodies, value)?.concat())
    }

    /// Appends the values of the imported bodies to those of this rank's own.
    pub fn append_bodies<T: Pod>(&self, values: &mut Vec<T>) -> Result<(), Error> {
        self.append(&self.lent_bodies, values)
    }

    /// The same for a value of each node.
    pub fn append_nodes<T: Pod>(&self, values: &mut Vec<T>) -> Result<(), Error> {
        self.append(&self.lent_nodes, values)
    }

    fn append<T: Pod>(&self, lent: &[(usize, Vec<u32>)], values: &mut Vec<T>) -> Result<(), Error> {
        let arrived = self.fetch(lent, |place| values[place])?;
        values.reserve_exact(arrived.iter().map(Vec::len).sum());
        values.extend(arrived.into_iter().flatten());
        Ok(())
    }

    fn fetch<T: Pod>(
        &self,
        lent: &[(usize, Vec<u32>)],
        value: impl Fn(usize) -> T,
    ) -> Result<Vec<Vec<T>>, Error> {
        let pick = |(rank, places): &(usize, Vec<u32>)| {
            (*rank, Vec::from_iter(places.iter().map(|&place| value(place as usize))))
        };
        let asked = Vec::from_iter(self.borrowed.iter().map(|(rank, ..)| *rank));
        self.ranks.trade_lists(&Vec::from_iter(lent.iter().map(pick)), &asked)
    }

    /// Sends notes on imported bodies, each with its number among those, to their owners. Returns
    /// the notes on this rank's own bodies, with their places.
    pub fn send_back(&self, notes: &[(usize, f64)]) -> Result<Vec<(usize, f64)>, Error> {
        let mut outgoing = Vec::new();
        let mut first = 0;
        for (rank, _, count) in &self.borrowed {
            let theirs = notes.iter().filter(|(number, _)| (first..first + count).contains(number));
            let theirs = theirs.map(|&(number, note)| [(number - first) as f64, note]);
            outgoing.push((*rank, Vec::from_iter(theirs)));
            first += count;
        }
        let askers = Vec::from_iter(self.lent_bodies.iter().map(|(rank, _)| *rank));
        let arrived = self.ranks.trade_lists(&outgoing, &askers)?;
        let of_rank = self.lent_bodies.iter().zip(arrived).flat_map(|((_, places), notes)| {
            notes.into_iter().map(|[number, note]| (places[number as usize] as usize, note))
        });
        Ok(of_rank.collect())
    }
}
