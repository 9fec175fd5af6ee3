//! A solver's sum by the tree, on one process or on several.

use alloc::vec;
use alloc::vec::Vec;
use core::cmp::Ordering;

use particle_core::ranks::Ranks;
use particle_core::{Error, Real, Vec3};

use super::blocks::Body;
use super::tree::{Attraction, Felt, Path, Split, Tree};

/// The bodies whose gravity is found at a time.
const WAVE: usize = 1 << 16;

/// The memory that is kept between sums.
#[derive(Clone, Debug, Default)]
pub(super) struct TreeSum {
    tree: Tree,
    paths: Vec<Path>,
}

/// A position, and then a mass.
type Point = [f64; 4];

fn position([x, y, z, _]: Point) -> Vec3<f64> {
    Vec3::new(x, y, z)
}

impl TreeSum {
    /// What each of the `bodies` feels. They are spread over the `holders`, or else all of the
    /// `helpers` have them and share the work.
    pub(super) fn find<R: Real>(
        &mut self,
        bodies: &[Body<R>],
        attraction: Attraction,
        softening: f64,
        [holders, helpers]: [&Ranks; 2],
    ) -> Result<Vec<Felt>, Error> {
        let point = |body: &Body<R>| {
            [body.position.x, body.position.y, body.position.z, body.mass].map(R::to_f64)
        };
        let split = Split::new(holders, bodies.len(), &|k| bodies[k].position.to_f64(), &|_| 1.0)?;
        let owner = split.owner();
        let questions = bodies.iter().map(point).map(|point| (owner(position(point)), point));
        holders.ask(questions, |points| {
            let compare =
                |a: usize, b: usize| points[a].partial_cmp(&points[b]).unwrap_or(Ordering::Equal);
            let order =
                self.tree.arrange(&split, points.len(), |k| position(points[k]), compare)?;
            self.paths.clear();
            self.paths.reserve_exact(points.len());
            self.paths.extend(order.iter().map(|&index| points[index as usize]).map(|point| {
                Path { origin: position(point), mass: point[3], velocity: Vec3::zero(), softening }
            }));
            drop(points);
            self.tree.fit_all(&self.paths, 0.0)?;
            self.find_at_own(attraction, &order, helpers)
        })
    }

    /// What this rank's bodies feel, in the order that they had before the tree's.
    fn find_at_own(
        &mut self,
        attraction: Attraction,
        order: &[u32],
        helpers: &Ranks,
    ) -> Result<Vec<Felt>, Error> {
        let targets = Vec::from_iter(helpers.share(order.len()).map(|place| place as u32));
        let mut felt = vec![Felt::default(); order.len()];
        let mut wave = Vec::new();
        attraction.with_sources(
            &mut self.tree,
            &mut self.paths,
            0.0,
            &targets,
            |tree, paths| {
                targets.chunks(WAVE).all(|targets| {
                    wave.resize(targets.len(), Felt::default());
                    let is_complete = attraction.at(tree, paths, 0.0, targets, &mut wave);
                    for (&place, found) in targets.iter().zip(&wave) {
                        felt[order[place as usize] as usize] = *found;
                    }
                    is_complete
                })
            },
        )?;
        if !helpers.is_serial() {
            let found = targets.iter().map(|&place| felt[order[place as usize] as usize]);
            let mut all = Vec::from_iter(found);
            helpers.all_gather_in_place(&mut all)?;
            order.iter().zip(all).for_each(|(&index, found)| felt[index as usize] = found);
        }
        Ok(felt)
    }
}
