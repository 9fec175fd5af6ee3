//! Density, smoothing length, and whatever else a particle gathers within its own kernel.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::{Lanes, Vec3};

use super::kernel::{
    ITERATIONS, KERNEL_SUPPORT, NORMALISATION, Spline, next_length, omega, spline,
};
use super::neighbours::{GROUP, Group, MARGIN, Neighbours};
use super::pressure::{EquationOfState, Thermal};

/// The gas at one particle.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Fluid {
    pub(super) smoothing_length: f64,
    /// 1 / H.
    pub(super) inverse_support: f64,
    pub(super) density: f64,
    /// What turns -dw/dq into -dW/dr.
    pub(super) gradient_scale: f64,
    /// That, times P / (Omega rho^2).
    pub(super) pressure_term: f64,
    /// Balsara's switch: 1 in pure compression, 0 in pure shear.
    pub(super) compression: f64,
    pub(super) divergence: f64,
    pub(super) thermal: Thermal,
}

/// What the density pass reads.
pub(super) struct Density<'a> {
    pub(super) neighbours: &'a Neighbours,
    pub(super) equation_of_state: EquationOfState,
    /// Brings a smoothing length into its range, and rounds it as the store will.
    pub(super) admit: &'a (dyn Fn(f64) -> f64 + Sync),
    /// The values to smooth, `scalar_count` for each point.
    pub(super) scalars: &'a [f64],
    pub(super) scalar_count: usize,
    /// The longest smoothing length allowed for each index in the store, or none for no limits.
    pub(super) limits: &'a [f64],
}

/// What the density pass finds for some consecutive groups, and its scratch.
#[derive(Clone, Debug, Default)]
pub(super) struct Gathered {
    pub(super) fluid: Vec<Fluid>,
    pub(super) smoothed: Vec<f64>,
    /// Pairs of groups, where a kernel of the first may hold a point of the second.
    pub(super) links: Vec<[u32; 2]>,
    /// The indices in the store of those that went past their limits.
    pub(super) outgrown: Vec<usize>,
    candidates: Vec<u32>,
    scalar_sums: Vec<[f64; GROUP]>,
}

impl Gathered {
    /// Links a group to those of the candidates.
    fn link(&mut self, neighbours: &Neighbours, number: usize) {
        let group_of = |&j: &u32| neighbours.group_of[j as usize];
        let runs = self.candidates.chunk_by(|a, b| group_of(a) == group_of(b));
        self.links.extend(runs.map(|run| [number as u32, group_of(&run[0])]));
    }

    /// Adds the links that the kernels of these groups' ghosts make, once those are known.
    pub(super) fn link_ghosts(
        &mut self,
        neighbours: &Neighbours,
        fluid: &[Fluid],
        groups: core::ops::Range<usize>,
    ) {
        for number in groups {
            let group = &neighbours.groups[number];
            let ghosts = group.members.clone().filter(|&point| neighbours.is_ghost(point));
            if let Some(longest) =
                ghosts.map(|point| fluid[point].smoothing_length).reduce(f64::max)
            {
                neighbours.collect(group, KERNEL_SUPPORT * longest, &mut self.candidates);
                self.link(neighbours, number);
            }
        }
    }
}

impl Density<'_> {
    pub(super) fn gather(&self, groups: core::ops::Range<usize>, out: &mut Gathered) {
        out.fluid.clear();
        out.smoothed.clear();
        out.links.clear();
        out.outgrown.clear();
        for number in groups {
            let group = &self.neighbours.groups[number];
            if group.members.clone().all(|point| self.neighbours.is_ghost(point)) {
                out.fluid.resize(out.fluid.len() + group.members.len(), Fluid::default());
                out.smoothed.resize(out.fluid.len() * self.scalar_count, 0.0);
                continue;
            }
            let lengths = self.solve(group, out);
            let reach = widest(&lengths);
            out.candidates
                .retain(|&j| self.neighbours.gap_squared(group, j as usize) < reach * reach);
            self.describe(group, &lengths, out);
            out.link(self.neighbours, number);
        }
    }

    /// Finds each h with rho h^3 = eta^3 m, by Newton's method inside a bracket.
    fn solve(
        &self,
        group: &Group,
        Gathered { candidates, outgrown, .. }: &mut Gathered,
    ) -> [f64; GROUP] {
        let point = |lane| &self.neighbours.points[group.member(lane)];
        let mut lengths: [f64; GROUP] = core::array::from_fn(|lane| point(lane).guess);
        let mut brackets = [[0.0, f64::INFINITY]; GROUP];
        let mut settled: [bool; GROUP] =
            core::array::from_fn(|lane| self.neighbours.is_ghost(group.member(lane)));
        let count = group.members.len();
        let mut reach = 0.0;
        for iteration in 1.. {
            if widest(&lengths[..count]) > reach {
                reach = MARGIN * widest(&lengths[..count]);
                self.neighbours.collect(group, reach, candidates);
            }
            if iteration > ITERATIONS {
                break;
            }
            let targets =
                Targets { neighbours: self.neighbours, group, lengths: &lengths, candidates };
            let [weights, slopes] = dispatch(Weigh(targets));
            for lane in 0..count {
                if settled[lane] {
                    continue;
                }
                let h = lengths[lane];
                let sums = [weights[lane], slopes[lane]];
                let next = next_length(h, point(lane).mass, sums, &mut brackets[lane], self.admit);
                settled[lane] = next.is_none();
                let next = next.unwrap_or(h);
                let index = self.neighbours.places[group.member(lane)].index;
                if !settled[lane] && self.limits.get(index).is_some_and(|&limit| next > limit) {
                    outgrown.push(index);
                    settled[lane] = true;
                }
                lengths[lane] = if settled[lane] { h } else { next };
            }
            if !settled[..count].contains(&false) {
                break;
            }
        }
        core::array::from_fn(|lane| lengths[lane.min(count - 1)])
    }

    fn describe(&self, group: &Group, lengths: &[f64; GROUP], out: &mut Gathered) {
        out.scalar_sums.clear();
        out.scalar_sums.resize(self.scalar_count, [0.0; GROUP]);
        let candidates = &out.candidates;
        let targets = Targets { neighbours: self.neighbours, group, lengths, candidates };
        let sums = dispatch(Survey { targets, scalars: self.scalars, sums: &mut out.scalar_sums });
        for lane in 0..group.members.len() {
            let h = lengths[lane];
            let [weight, slope, converging, x, y, z] = sums.map(|s| s[lane]);
            let inverse_support = 1.0 / (KERNEL_SUPPORT * h);
            let scale = NORMALISATION * inverse_support * inverse_support * inverse_support;
            let density = scale * weight;
            let gradient_scale = scale * inverse_support;
            let omega = omega(h, [weight, slope], self.admit);
            let per_weight = inverse_support / (omega * weight);
            let divergence = converging * per_weight;
            let curl = Vec3::new(x, y, z).norm() * per_weight;
            let thermal = self.equation_of_state.at(density);
            let all = divergence.abs() + curl + 1e-4 * thermal.sound_speed / h;
            out.fluid.push(Fluid {
                smoothing_length: h,
                inverse_support,
                density,
                gradient_scale,
                pressure_term: thermal.pressure_over_density * per_weight,
                compression: if all > 0.0 { divergence.abs() / all } else { 0.0 },
                divergence,
                thermal,
            });
            out.smoothed.extend(out.scalar_sums.iter().map(|sums| sums[lane] / weight));
        }
    }
}

/// The largest of the kernels' radii.
fn widest(lengths: &[f64]) -> f64 {
    KERNEL_SUPPORT * lengths.iter().copied().fold(0.0, f64::max)
}

struct Targets<'a> {
    neighbours: &'a Neighbours,
    group: &'a Group,
    lengths: &'a [f64; GROUP],
    candidates: &'a [u32],
}

impl Targets<'_> {
    #[inline(always)]
    fn inverse_support<L: Lanes<Real = f64>>(&self, first: usize) -> L {
        L::of(1.0) / (L::of(KERNEL_SUPPORT) * L::load(&self.lengths[first..]))
    }
}

/// The sums of m w, and of its derivative by ln h.
struct Weigh<'a>(Targets<'a>);

impl Kernel<f64> for Weigh<'_> {
    type Output = [[f64; GROUP]; 2];

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) -> Self::Output {
        let Targets { neighbours, group, candidates, .. } = self.0;
        let mut out = [[0.0; GROUP]; 2];
        for first in (0..group.members.len()).step_by(L::WIDTH) {
            let (position, _) = neighbours.motion::<L>(group, first);
            let inverse_support = self.0.inverse_support::<L>(first);
            let mut weight = L::of(0.0);
            let mut slope = L::of(0.0);
            for &j in candidates {
                let other = &neighbours.points[j as usize];
                let apart = neighbours.space.nearest_image(Vec3::splat(other.position) - position);
                let q = apart.norm() * inverse_support;
                let Spline { w, fall } = spline(q);
                weight += L::splat(other.mass) * w;
                slope += L::splat(other.mass) * fall * q;
            }
            weight.store(&mut out[0][first..]);
            slope.store(&mut out[1][first..]);
        }
        out
    }
}

/// The sums of [`Weigh`], of -m (dw/dq) e . dv and -m (dw/dq) e x dv, and of m w times each scalar.
struct Survey<'a> {
    targets: Targets<'a>,
    scalars: &'a [f64],
    sums: &'a mut [[f64; GROUP]],
}

impl Kernel<f64> for Survey<'_> {
    type Output = [[f64; GROUP]; 6];

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) -> Self::Output {
        let Targets { neighbours, group, candidates, .. } = self.targets;
        let mut out = [[0.0; GROUP]; 6];
        let scalar_count = self.sums.len();
        for first in (0..group.members.len()).step_by(L::WIDTH) {
            let (position, velocity) = neighbours.motion::<L>(group, first);
            let inverse_support = self.targets.inverse_support::<L>(first);
            let zero = L::of(0.0);
            let mut weight = zero;
            let mut slope = zero;
            let mut divergence = zero;
            let mut curl = Vec3::zero();
            for &j in candidates {
                let other = &neighbours.points[j as usize];
                let apart = neighbours.space.nearest_image(Vec3::splat(other.position) - position);
                let r = apart.norm();
                let mass = L::splat(other.mass);
                let q = r * inverse_support;
                let Spline { w, fall } = spline(q);
                let gradient = apart * L::select(zero.less(r), mass * fall / r, zero);
                let relative = Vec3::splat(other.velocity) - velocity;
                weight += mass * w;
                slope += mass * fall * q;
                divergence += gradient.dot(relative);
                curl += gradient.cross(relative);
                let values = &self.scalars[j as usize * scalar_count..][..scalar_count];
                for (sums, &value) in self.sums.iter_mut().zip(values) {
                    (L::load(&sums[first..]) + mass * w * L::splat(value))
                        .store(&mut sums[first..]);
                }
            }
            let sums = [weight, slope, divergence, curl.x, curl.y, curl.z];
            for k in 0..sums.len() {
                sums[k].store(&mut out[k][first..]);
            }
        }
        out
    }
}
