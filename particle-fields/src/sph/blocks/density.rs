//! The smoothing length and the density of an active particle, and what follows from them.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::{Lanes, Vec3};

use super::search::{PARTS, Scene, Search, total};
use super::state::Fluid;
use crate::sph::kernel::{ITERATIONS, KERNEL_SUPPORT, NORMALISATION, next_length, omega, spline};

/// A search goes this much further than the kernel, which leaves that room to grow.
const MARGIN: f64 = 1.04;
/// The shortest smoothing length over the longest. Only particles at one place get so far.
const RANGE: f64 = 1e-9;
/// Away from shocks, the switch lets the viscosity fall to this part of its full strength.
const LEAST_VISCOSITY: f64 = 0.1;
/// The rate at which it does so, in units of c / h.
const VISCOSITY_DECAY: f64 = 0.1;

/// What the pass finds for one particle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Found {
    pub(super) place: usize,
    pub(super) fluid: Fluid,
    pub(super) alpha: f64,
    /// The physical energy that it has lost by cooling.
    pub(super) radiated: f64,
}

/// A particle whose smoothing length is being sought.
#[derive(Clone, Copy, Debug)]
struct Trial {
    place: usize,
    /// The step that it has just ended.
    elapsed: f64,
    length: f64,
    bracket: [f64; 2],
    iterations: usize,
    /// The sums of m w, of its derivative by ln h, of -m (dw/dq) e . dv and of -m (dw/dq) e x dv.
    sums: Option<[f64; 6]>,
}

/// Of some neighbours: r, m, and e . dv and the components of e x dv.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(64))]
struct Rows([[f64; PARTS]; 6]);

#[derive(Clone, Debug, Default)]
pub(super) struct Densities {
    trials: Vec<Trial>,
    rows: Vec<Rows>,
}

/// A length with the digits of an `f32`, so that neither a store nor a reciprocal changes it.
#[inline(always)]
pub(super) fn rounded(length: f64) -> f64 {
    f64::from_bits((length.to_bits() + (1 << 28)) & (u64::MAX << 29))
}

impl Scene<'_> {
    /// Brings a smoothing length into its range.
    #[inline(always)]
    fn admit(&self, length: f64) -> f64 {
        rounded(Lanes::min(Lanes::max(length, RANGE * self.longest), self.longest))
    }
}

impl Densities {
    /// Adds what it finds for some gas particles that lie close together, each of which comes with the
    /// step that it has just ended. If they need more of another rank's gas, it adds nothing and returns false.
    pub(super) fn find(
        &mut self,
        scene: &Scene<'_>,
        particles: impl Iterator<Item = (usize, f64)>,
        search: &mut Search,
        found: &mut Vec<Found>,
    ) -> bool {
        self.trials.clear();
        self.trials.extend(particles.map(|(place, elapsed)| Trial {
            place,
            elapsed,
            length: scene.admit(1.0 / (KERNEL_SUPPORT * scene.state.fluids[place].inverse_support)),
            bracket: [0.0, f64::INFINITY],
            iterations: 0,
            sums: None,
        }));
        for margin in std::iter::once(MARGIN).chain(std::iter::repeat(MARGIN * MARGIN * MARGIN)) {
            let open = self.trials.iter().filter(|trial| trial.sums.is_none());
            let radius = |trial: &Trial| {
                KERNEL_SUPPORT * (margin * trial.length).min(rounded(scene.longest))
            };
            search.seekers.clear();
            search.seekers.extend(open.map(|trial| (trial.place, radius(trial))));
            if search.seekers.is_empty() {
                break;
            }
            if !search.run(scene, false) {
                return false;
            }
            dispatch(Solve { scene, search, densities: self });
        }
        found.extend(self.trials.iter().map(|trial| describe(scene, trial)));
        true
    }
}

/// Iterates each open trial until it settles, or its kernel outgrows its list of neighbours.
struct Solve<'a> {
    scene: &'a Scene<'a>,
    search: &'a Search,
    densities: &'a mut Densities,
}

impl Kernel<f64> for Solve<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self { scene, search, densities: Densities { trials, rows } } = self;
        let now = scene.timeline.now();
        for (seeker, trial) in trials.iter_mut().filter(|trial| trial.sums.is_none()).enumerate() {
            let (places, count) = search.list(seeker);
            let path = &scene.state.paths[trial.place];
            let position = Vec3::<L>::splat(path.at(now));
            let velocity = Vec3::<L>::splat(path.velocity);
            if rows.len() < places.len() / PARTS {
                rows.resize(places.len() / PARTS, Rows::default());
            }
            let rows = &mut rows[..places.len() / PARTS];
            for (Rows(rows), places) in rows.iter_mut().zip(places.chunks_exact(PARTS)) {
                for slot in (0..PARTS).step_by(L::WIDTH) {
                    let others =
                        scene.gather(L::load(&places[slot..]), L::splat(now), position, velocity);
                    let r = others.apart.norm();
                    let zero = L::of(0.0);
                    let direction = others.apart * L::select(zero.less(r), L::of(1.0) / r, zero);
                    let curl = direction.cross(others.receding);
                    let values =
                        [r, others.mass, direction.dot(others.receding), curl.x, curl.y, curl.z];
                    for k in 0..values.len() {
                        values[k].store(&mut rows[k][slot..]);
                    }
                }
            }
            for filling in count..places.len() {
                rows[filling / PARTS].0[1][filling % PARTS] = 0.0;
            }
            while KERNEL_SUPPORT * trial.length <= search.seekers[seeker].1 && trial.sums.is_none()
            {
                let [weight, slope] = sum::<L, 2>(rows, trial.length);
                let admit = |length: f64| scene.admit(length);
                let next = next_length(
                    trial.length,
                    path.mass,
                    [weight, slope],
                    &mut trial.bracket,
                    admit,
                );
                trial.iterations += 1;
                match next.filter(|_| trial.iterations < ITERATIONS) {
                    Some(next) => trial.length = next,
                    None => trial.sums = Some(sum::<L, 6>(rows, trial.length)),
                }
            }
        }
    }
}

/// The first `N` of a trial's sums.
#[inline(always)]
fn sum<L: Lanes<Real = f64>, const N: usize>(rows: &[Rows], length: f64) -> [f64; N] {
    let inverse_support = L::splat(1.0 / (KERNEL_SUPPORT * length));
    let mut parts = [[0.0; PARTS]; N];
    for slot in (0..PARTS).step_by(L::WIDTH) {
        let mut sums = [L::of(0.0); N];
        for Rows(rows) in rows {
            let q = L::load(&rows[0][slot..]) * inverse_support;
            let mass = L::load(&rows[1][slot..]);
            let kernel = spline(q);
            let fall = mass * kernel.fall;
            sums[0] += mass * kernel.w;
            sums[1] += fall * q;
            for k in 2..N {
                sums[k] += fall * L::load(&rows[k][slot..]);
            }
        }
        for k in 0..N {
            sums[k].store(&mut parts[k][slot..]);
        }
    }
    let mut totals = [0.0; N];
    for k in 0..N {
        totals[k] = total(parts[k]);
    }
    totals
}

fn describe(scene: &Scene<'_>, trial: &Trial) -> Found {
    let [weight, slope, receding, x, y, z] = trial.sums.unwrap_or_default();
    let before = &scene.state.fluids[trial.place];
    let h = trial.length;
    let inverse_support = 1.0 / (KERNEL_SUPPORT * h);
    let density = NORMALISATION * inverse_support * inverse_support * inverse_support * weight;
    let pressure_scale = inverse_support / (omega(h, [weight, slope], |h| scene.admit(h)) * weight);
    let divergence = receding * pressure_scale;
    let curl = Vec3::new(x, y, z).norm() * pressure_scale;

    let a = scene.moment.scale_factor;
    let physical_density = density / (a * a * a);
    let uncooled = before.pressure_over_density / (a * a);
    let cooled =
        scene.gas.cooled(physical_density, uncooled, trial.elapsed * a * a).unwrap_or(uncooled);
    let thermal = scene.gas.at(physical_density, cooled);
    let sound_speed = thermal.sound_speed * a;
    let energy_per_pressure = scene.state.paths[trial.place].mass * scene.gas.energy_per_pressure();

    let expansion = divergence + 3.0 * scene.moment.rate;
    let alpha = match scene.physics.has_viscosity_switch {
        true => switched_viscosity(scene, trial, divergence, sound_speed),
        false => scene.physics.viscosity,
    };
    let all = expansion.abs() + curl + 1e-4 * sound_speed / h;
    let shear_switch = if all > 0.0 { expansion.abs() / all } else { 0.0 };
    Found {
        place: trial.place,
        fluid: Fluid {
            inverse_support,
            density,
            divergence,
            pressure_scale,
            pressure_over_density: thermal.pressure_over_density * (a * a),
            sound_speed,
            viscosity: alpha * shear_switch,
            ..*before
        },
        alpha,
        radiated: energy_per_pressure * (uncooled - cooled),
    }
}

/// Alpha by the switch of Cullen and Dehnen (2010): it jumps where the flow converges ever faster, as it
/// does before a shock, and then decays. At the start, the convergence stands in for its change.
fn switched_viscosity(scene: &Scene<'_>, trial: &Trial, divergence: f64, sound_speed: f64) -> f64 {
    let earlier = f64::from(scene.state.records[trial.place].alpha);
    let steepening = match trial.elapsed > 0.0 {
        true => (scene.state.fluids[trial.place].divergence - divergence) / trial.elapsed,
        false if earlier > 0.0 => return earlier,
        false => divergence * divergence,
    };
    let shock = steepening * (trial.length * trial.length);
    let is_converging = shock > 0.0 && divergence + 3.0 * scene.moment.rate < 0.0;
    let share = if is_converging { shock / (shock + sound_speed * sound_speed) } else { 0.0 };
    let aim = scene.physics.viscosity * share.max(LEAST_VISCOSITY);
    let decay = VISCOSITY_DECAY * trial.elapsed * sound_speed / trial.length;
    aim.max((earlier + aim * decay) / (1.0 + decay))
}
