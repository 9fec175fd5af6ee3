//! What a tree is asked for, and how an opening angle becomes an allowed error.

use alloc::vec::Vec;
use core::f64::consts::{LN_2, PI};

use particle_core::{Error, Lanes, Vec3};

use super::descent::Descent;
use super::law::Law;
use super::{Felt, Path, Tree};
use crate::gravity::law::power_of_two_below;

/// Below this angle the method's error nears the round-off of `f32`, so the sums are in `f64`.
const SINGLE_PRECISION_FROM: f64 = 0.2;
/// So they are for up to this many bodies, where speed hardly matters.
const FEW_BODIES: usize = 256;
/// A cell that gives this part of the field is opened at just the opening angle.
const TYPICAL_SHARE: f64 = 0.012;
/// The largest angle of a cell over the opening angle, however light it is.
const WIDEST: f64 = 1.6;
/// In a larger system than this, more cells add their errors, so each is allowed less.
const MANY_BODIES: f64 = 1e5;
/// After an import that was enough, the next one's extra margin is this much less.
const MARGIN_DECAY: f64 = 0.02;

/// The law of gravity with G = 1, and how accurately a tree is to sum it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Attraction {
    /// See [`Solver::tree`](crate::gravity::Solver::tree).
    pub opening_angle: f64,
    /// Plummer's softening length. Splines are the paths' own.
    pub plummer: f64,
    /// The periods of a periodic box, and the radius of the ball whose gravity is left to a mesh. The
    /// ball's density is (1 - r^2 / R^2)^3.
    pub short_range: Option<(Vec3<f64>, f64)>,
}

impl Attraction {
    /// Sets what each of the `targets` feels at `time`. Those are places in `paths`, in rising order.
    ///
    /// Returns false if that took nodes of another rank which the tree lacks.
    pub fn at(
        &self,
        tree: &Tree,
        paths: &[Path],
        time: f64,
        targets: &[u32],
        felt: &mut [Felt],
    ) -> bool {
        let descent = self.descent(tree, paths, time);
        match self.opening_angle >= SINGLE_PRECISION_FROM && tree.body_count() > FEW_BODIES {
            true => descent.start::<f32>(targets, felt),
            false => descent.start::<f64>(targets, felt),
        }
        !descent.has_missed.into_inner()
    }

    /// Lends `work` the tree and the paths with what the `targets` need of the other ranks'. If it
    /// returns false, as [`at`](Self::at) may, it is called again with more. This is collective.
    pub fn with_sources(
        &self,
        tree: &mut Tree,
        paths: &mut Vec<Path>,
        time: f64,
        mut targets: &[u32],
        mut work: impl FnMut(&Tree, &[Path]) -> bool,
    ) -> Result<(), Error> {
        if tree.ranks.is_serial() {
            work(tree, paths);
            return Ok(());
        }
        let softenings = tree.roots().map(|root| tree.nodes[root].softening);
        let softening = softenings.reduce(super::node::widened).unwrap_or_default();
        loop {
            let descent = self.descent(tree, paths, time);
            let wishes = descent.wishes(targets, Lanes::exp(tree.extra_margin * LN_2));
            let mut import =
                tree.import(wishes, |wish, node| descent.opens(wish, node, softening))?;
            import.append_bodies(paths)?;
            tree.attach(&mut import);
            let is_done = targets.is_empty() || work(tree, paths);
            tree.detach();
            paths.truncate(tree.len);
            if is_done {
                targets = &[];
                tree.extra_margin = (tree.extra_margin - MARGIN_DECAY).max(0.0);
            } else {
                tree.extra_margin += tree.extra_margin.max(1.0) * 0.5;
            }
            if !tree.ranks.any(!is_done)? {
                return Ok(());
            }
        }
    }

    fn descent<'a>(&self, tree: &'a Tree, paths: &'a [Path], time: f64) -> Descent<'a> {
        let roots = || tree.roots().map(|root| &tree.nodes[root]);
        let [low, high] = tree.bounds(time);
        let softening = roots().map(|root| root.softening[1]).fold(self.plummer, f64::max);
        let range = self.short_range.map(|(_, range)| range.max(softening));
        let periods = self.short_range.map_or(Vec3::zero(), |(periods, _)| periods);
        let angle = self.opening_angle;
        let excess = (tree.body_count() as f64 / MANY_BODIES).max(1.0);
        // Below 0.5, the number of cells grows fast enough to count too.
        let strictness = (4.0 * angle * angle).min(1.0) / Lanes::sqrt(Lanes::sqrt(excess));
        let mass: f64 = roots().map(|root| root.mass).sum();
        Descent {
            tree,
            paths,
            time,
            law: Law {
                plummer_squared: self.plummer * self.plummer,
                inverse_range: self.short_range.map_or(0.0, |(_, range)| 1.0 / range),
            },
            images: tree.images(time, periods, range.unwrap_or(0.0)),
            range: range.unwrap_or(f64::INFINITY),
            widest_angle: (WIDEST * angle).min(0.9),
            tolerance: TYPICAL_SHARE * angle * angle * angle * strictness,
            background: self.short_range.map_or(0.0, |(periods, range)| {
                4.0 * PI * range * mass / (periods.x * periods.y * periods.z)
            }),
            extent: power_of_two_below(
                (high - low).norm().max(softening).max(range.unwrap_or(0.0)),
            ),
            mass_unit: power_of_two_below(mass),
            has_missed: false.into(),
        }
    }
}
