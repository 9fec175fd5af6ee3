//! Finds the clumps of dust that their own gravity holds together.

use alloc::collections::BTreeMap;
use alloc::vec;
use alloc::vec::Vec;

use particle_core::mesh::FixedPoint;
use particle_core::ranks::Ranks;
use particle_core::ranks::transfer::{Region, Transfer, extent, packed};
use particle_core::{Error as CoreError, Particles, Real, Vec3};
use particle_integrators::dust::Dust;

use super::frame::Frame;
use super::grains::{Member, gather_members, masses};
use crate::{Body, Error};

/// Finds bound clumps among grains.
///
/// 1. A cell is dense if the grains in it make more than the threshold density. Each dense cell
///    belongs to the peak that is reached by stepping to the densest neighbour.
/// 2. Of a peak's grains, those beyond the Hill radius and those with a positive energy are dropped
///    until none is left to drop. The potential is that of spherical shells, softened over a cell.
/// 3. The rest is a clump if it holds as much as a dense cell, and its Hill radius is at least a cell.
#[derive(Clone, Copy, Debug)]
pub struct ClumpFinder {
    pub(super) frame: Frame,
    threshold: f64,
}

/// Grains that are bound to each other.
#[derive(Clone, Debug)]
pub struct Clump {
    body: Body,
    pub(super) members: Vec<Member>,
}

impl Clump {
    /// Their mass, centre of mass, mean velocity and spin.
    pub fn body(&self) -> Body {
        self.body
    }

    /// How many they are.
    pub fn grain_count(&self) -> usize {
        self.members.len()
    }
}

impl ClumpFinder {
    /// For the grid, the faces and the sheet of `dust`, with G = `constant`. In a Keplerian sheet
    /// the usual `threshold` is the Roche density, 9 Omega^2 / (4 pi G).
    pub fn new<R: Real>(dust: &Dust<R>, constant: f64, threshold: f64) -> Result<Self, Error> {
        let grid = *dust.grid();
        let fewest = grid.cells().into_iter().min().unwrap_or(1);
        let name = "the number of cells along an axis";
        CoreError::require(name, fewest as f64, fewest >= 4, "at least 4 for clumps of dust")?;
        let constant = CoreError::require_positive("the constant of gravitation", constant)?;
        let threshold = CoreError::require_positive("the density of a clump", threshold)?;
        let frame = Frame { grid, faces: dust.faces(), sheet: dust.sheet(), constant, time: 0.0 };
        Ok(Self { frame, threshold })
    }

    /// The clumps among the `grains` of all the `ranks`, in the order of their peaks' cells. `time`
    /// sets the offset of shearing faces. Every rank gets all of them.
    pub fn find<R: Real>(
        &self,
        ranks: &Ranks,
        grains: &[&Particles<R>],
        time: f64,
    ) -> Result<Vec<Clump>, Error> {
        let frame = Frame { time: CoreError::require_finite("the time", time)?, ..self.frame };
        let least_mass = self.threshold * frame.grid.cell_volume();
        let dense = dense_cells(&frame, ranks, grains, least_mass)?;
        let peaks =
            BTreeMap::from_iter(dense.keys().map(|&cell| (cell, climb(&frame, &dense, cell))));
        if peaks.is_empty() {
            return Ok(Vec::new());
        }
        let peak_of = |grain: &Body| peaks.get(&frame.cell_of(grain.position)).copied();
        let members = gather_members(ranks, grains, peak_of)?;
        let groups = members.chunk_by(|a, b| a.group == b.group);
        let is_resolved = |clump: &Clump| {
            clump.body.mass > least_mass && frame.hill_radius(clump.body.mass) >= frame.cell_width()
        };
        Ok(groups.filter_map(|group| bound_part(&frame, group)).filter(is_resolved).collect())
    }
}

/// The cells of the whole grid whose grains have more than `least_mass`, with that mass.
fn dense_cells<R: Real>(
    frame: &Frame,
    ranks: &Ranks,
    grains: &[&Particles<R>],
    least_mass: f64,
) -> Result<BTreeMap<usize, f64>, Error> {
    let mut heaviest = 0.0;
    for store in grains {
        store.view().check_finite()?;
        heaviest = (0..store.len()).map(masses(store)).fold(heaviest, f64::max);
    }
    let count = ranks.count(grains.iter().map(|store| store.len()).sum())?;
    let scale = FixedPoint::new(ranks.max(heaviest)?, count)?;

    // Each rank sums in the box around its own grains, and then adds what others have there.
    let boxes = ranks.all_gather(&occupied_cells(frame, grains))?;
    let box_of =
        |rank: usize| -> Region { [0, 1, 2].map(|k| boxes[rank][k][0]..boxes[rank][k][1]) };
    let own = box_of(ranks.rank());
    let layout = packed(&own);
    let mut own_sums = vec![0; extent(&own).iter().product()];
    for store in grains {
        let mass = masses(store);
        for index in 0..store.len() {
            let cell = cell_of(frame, store, index);
            let place = layout.index([0, 1, 2].map(|axis| cell[axis] - own[axis].start));
            own_sums[place] += scale.encode(mass(index));
        }
    }
    let mut sums = vec![0; own_sums.len()];
    Transfer::new(ranks, &box_of, &box_of, [0; 3]).apply(
        [layout; 2],
        &|start, row: &mut [i64]| row.copy_from_slice(&own_sums[start..][..row.len()]),
        &mut |start, row| sums[start..].iter_mut().zip(row).for_each(|(sum, term)| *sum += term),
    )?;

    let [nx, ny, _] = extent(&own);
    let mut dense = Vec::new();
    for (place, &sum) in sums.iter().enumerate().filter(|(_, sum)| scale.decode(**sum) > least_mass)
    {
        let within = [place % nx, place / nx % ny, place / (nx * ny)];
        let cell = [0, 1, 2].map(|axis| own[axis].start as usize + within[axis]);
        dense.push([frame.grid.index(cell) as i64, sum]);
    }
    ranks.all_gather_in_place(&mut dense)?;
    Ok(dense.into_iter().map(|[cell, sum]| (cell as usize, scale.decode(sum))).collect())
}

/// Along each axis, the first cell that has one of these grains, and the one after the last.
fn occupied_cells<R: Real>(frame: &Frame, grains: &[&Particles<R>]) -> [[isize; 2]; 3] {
    let cells = grains.iter().flat_map(|store| (0..store.len()).map(|k| cell_of(frame, store, k)));
    let boxes = cells.map(|cell| cell.map(|n| [n, n + 1]));
    let union = |a: [[isize; 2]; 3], b: [[isize; 2]; 3]| {
        [0, 1, 2].map(|axis| [a[axis][0].min(b[axis][0]), a[axis][1].max(b[axis][1])])
    };
    boxes.reduce(union).unwrap_or_default()
}

fn cell_of<R: Real>(frame: &Frame, store: &Particles<R>, index: usize) -> [isize; 3] {
    frame.grid.cell_at(store.position(index).to_f64()).map(|n| n as isize)
}

fn centre_of(frame: &Frame, cell: usize) -> Vec3<f64> {
    frame.grid.centre(frame.grid.coordinates(cell))
}

/// The peak above a cell. Of equally dense cells, that with the higher number counts as denser.
fn climb(frame: &Frame, dense: &BTreeMap<usize, f64>, mut cell: usize) -> usize {
    let denser = |a: &usize, b: &usize| dense[a].total_cmp(&dense[b]).then(a.cmp(b));
    loop {
        let near = frame.cells_near(centre_of(frame, cell), [1; 3]);
        match near.filter(|cell| dense.contains_key(cell)).max_by(denser) {
            Some(densest) if denser(&densest, &cell).is_gt() => cell = densest,
            _ => return cell,
        }
    }
}

/// The grains of one peak that are bound, unless fewer than two are.
fn bound_part(frame: &Frame, group: &[Member]) -> Option<Clump> {
    let peak = centre_of(frame, group[0].group as usize);
    let mut members = group.to_vec();
    while members.len() > 1 {
        let body = frame.unite(peak, members.iter().map(Member::body));
        let bound = bound_to(frame, &body, &members);
        if bound.len() == members.len() {
            return Some(Clump { body, members });
        }
        members = bound;
    }
    None
}

/// Those of the `members` that are bound to the `whole` which they make.
fn bound_to(frame: &Frame, whole: &Body, members: &[Member]) -> Vec<Member> {
    let offset = |member: &Member| frame.separation(whole.position, member.body().position);
    let mut shells = Vec::from_iter(members.iter().map(|member| (offset(member).norm(), member)));
    shells.sort_by(|a, b| b.0.total_cmp(&a.0));
    let hill_radius = frame.hill_radius(whole.mass);
    let mut inner_mass = whole.mass;
    let mut depth_of_outer = 0.0;
    let mut bound = Vec::new();
    for (distance, member) in shells {
        let grain = member.body();
        inner_mass -= grain.mass;
        let velocity = frame.relative_velocity(offset(member), grain.velocity - whole.velocity);
        let depth = frame.depth(inner_mass, distance) + depth_of_outer;
        if distance <= hill_radius && 0.5 * velocity.norm_squared() < depth {
            bound.push(*member);
        }
        depth_of_outer += frame.depth(grain.mass, distance);
    }
    bound
}
