//! Pressure, viscosity and heating of an active particle, and the step that it asks for.

use particle_core::lanes::{Kernel, dispatch};
use particle_core::{Lanes, Vec3};
use particle_integrators::gravity::tree::{Felt, Path};

use super::physics::{Physics, Stepping};
use super::search::{PARTS, Scene, Search, total};
use super::state::{Fluid, contraction};
use crate::sph::Thermodynamics;
use crate::sph::expansion::Moment;
use crate::sph::kernel::{KERNEL_SUPPORT, NORMALISATION, spline};

/// The most that the steps of two neighbours may differ by. The usual 4 saves a tenth of the work, and
/// makes four times the error of energy in a blast wave.
const LIMITER: f64 = 2.0;

/// What the pass finds for one particle.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pushed {
    /// With that of gravity.
    pub(super) acceleration: Vec3<f64>,
    /// The rate of change of P / rho.
    pub(super) heating: f64,
    /// The longest that its next step may be.
    pub(super) wanted: f64,
}

/// A particle whose step is too long for a neighbour.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wake {
    pub(super) place: usize,
    pub(super) wanted: f64,
}

/// Adds what it finds for some gas particles that lie close together, each of which comes with its
/// acceleration by gravity.
pub(super) fn push(
    scene: &Scene<'_>,
    particles: impl Iterator<Item = (usize, Vec3<f64>)> + Clone,
    search: &mut Search,
    pushed: &mut Vec<Pushed>,
    wakes: &mut Vec<Wake>,
) {
    let fluids = &scene.state.fluids;
    search.seekers.clear();
    search
        .seekers
        .extend(particles.clone().map(|(place, _)| (place, 1.0 / fluids[place].inverse_support)));
    if search.seekers.is_empty() {
        return;
    }
    let is_complete = search.run(scene, true);
    debug_assert!(is_complete, "the import holds all the gas within reach");
    let first = pushed.len();
    dispatch(Pairs { scene, search, pushed });
    for (seeker, ((place, gravity), own)) in particles.zip(&mut pushed[first..]).enumerate() {
        let fluid = &fluids[place];
        own.acceleration += gravity;
        own.heating = heating(scene.gas, fluid, scene.moment, own.heating);
        let length = 1.0 / (KERNEL_SUPPORT * fluid.inverse_support);
        let softening = softening_length(scene.physics, &scene.state.paths[place]);
        let length = if softening > 0.0 { length.min(softening) } else { length };
        own.wanted =
            own.wanted.min(scene.physics.courant * (length / own.acceleration.norm()).sqrt());
        if scene.physics.stepping == Stepping::Blocks {
            let (places, count) = search.list(seeker);
            limit(scene, &places[..count], own, wakes);
        }
    }
}

/// The rate of change of P / rho, given du/dt by the sums. A barotropic gas has no need of that.
pub(super) fn heating(
    gas: &Thermodynamics,
    fluid: &Fluid,
    moment: Moment,
    energy_rate: f64,
) -> f64 {
    let stiffness = fluid.sound_speed * fluid.sound_speed - fluid.pressure_over_density;
    let by_expansion = moment.rate * (2.0 * fluid.pressure_over_density - 3.0 * stiffness);
    by_expansion
        + gas
            .ideal()
            .map_or(-stiffness * fluid.divergence, |gas| (gas.exponent - 1.0) * energy_rate)
}

/// Plummer's equivalent of a particle's softening.
fn softening_length(physics: &Physics, path: &Path) -> f64 {
    physics.softening()[0] + path.softening / 2.8
}

/// The step that a body asks for which feels only gravity. `felt` is with the present G.
pub(super) fn step_of_body(physics: &Physics, path: &Path, felt: &Felt) -> f64 {
    let softening = softening_length(physics, path);
    if softening > 0.0 {
        return physics.courant * (softening / felt.acceleration.norm()).sqrt();
    }
    // About one mass, a^2 / |phi| is the square of the orbital frequency too.
    let is_isolated = felt.potential < 0.0 && physics.periodic::<f64>().is_none();
    let about_all =
        if is_isolated { felt.acceleration.norm_squared() / -felt.potential } else { 0.0 };
    physics.courant / felt.tightest_pair.max(about_all).sqrt()
}

/// Shortens a particle's step to suit its neighbours', and wakes those whose steps do not suit its.
fn limit(scene: &Scene<'_>, places: &[f64], own: &mut Pushed, wakes: &mut Vec<Wake>) {
    let level = |place: f64| scene.state.statuses[place as u32 as usize].level;
    let widen = |[lowest, deepest]: [u8; 2], &place: &f64| {
        [lowest.min(level(place)), deepest.max(level(place))]
    };
    let [lowest, deepest] = places.iter().fold([u8::MAX, 0], widen);
    // On level 0 a step is as long as the system's, which says nothing of what the particle needs.
    if deepest > 0 {
        own.wanted = own.wanted.min(LIMITER * scene.timeline.step(deepest));
    }
    let wanted = LIMITER * own.wanted;
    // Before the first step, nobody has one to be woken from.
    if scene.timeline.tick() > 0 && scene.timeline.step(lowest) > wanted {
        let slow = places.iter().filter(|&&place| scene.timeline.step(level(place)) > wanted);
        wakes.extend(slow.map(|&place| Wake { place: place as usize, wanted }));
    }
}

/// The acceleration (Springel and Hernquist 2002), with the viscosity of Monaghan (1997) and the
/// conduction of Price (2008). F is -dW/dr, e points to the neighbour, and a bar is a pair's mean:
///
/// ```text
/// a     = -sum m_j e [P_i / (Omega_i rho_i^2) F_i + (the same of j) + Pi Fbar]
/// du/dt = -sum m_j [P_i / (Omega_i rho_i^2) F_i e . dv + Pi Fbar w / 2 - k v_u (u_j - u_i) Fbar / rhobar]
/// Pi    = -alphabar v_sig w / (2 rhobar),   v_sig = c_i + c_j - 3 w,   w = min(0, e . dv)
/// ```
///
/// v_u is sqrt(|P_i - P_j| / rhobar). With gravity, which holds pressures apart, it is |e . dv|.
struct Pairs<'a> {
    scene: &'a Scene<'a>,
    search: &'a Search,
    /// Gets the acceleration, du/dt and the Courant step.
    pushed: &'a mut Vec<Pushed>,
}

impl Kernel<f64> for Pairs<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes<Real = f64>>(self) {
        let Self { scene, search, pushed } = self;
        let now = scene.timeline.now();
        let zero = L::of(0.0);
        let one = L::of(1.0);
        let hubble_rate = L::splat(scene.moment.rate);
        let conduction = scene.gas.ideal().map_or(0.0, |gas| gas.conduction / (gas.exponent - 1.0));
        let has_gravity = scene.physics.gravity.is_some();
        for (seeker, &(place, _)) in search.seekers.iter().enumerate() {
            let (places, _) = search.list(seeker);
            let own = &scene.state.fluids[place];
            let path = &scene.state.paths[place];
            let position = Vec3::<L>::splat(path.at(now));
            let velocity = Vec3::<L>::splat(path.velocity);
            let own_term = L::splat(own.pressure_scale * own.pressure_over_density);
            let own_scale = L::splat(gradient_scale(own.inverse_support));
            let mut accelerations = [[0.0; PARTS]; 3];
            let mut energy_rates = [0.0; PARTS];
            let mut fastest = L::splat(2.0 * own.sound_speed);
            for slot in (0..PARTS).step_by(L::WIDTH) {
                let mut acceleration = Vec3::<L>::zero();
                let mut energy_rate = zero;
                for places in places.chunks_exact(PARTS) {
                    let places = L::load(&places[slot..]);
                    let others = scene.gather(places, L::splat(now), position, velocity);
                    let [inverse_support, density, divergence, pressure_scale] =
                        scene.fluid_row(places, 1);
                    let [pressure_over_density, heating, sound_speed, viscosity] =
                        scene.fluid_row(places, 2);
                    let factor = contraction(divergence, others.lag);
                    let inverse_support = inverse_support * factor;
                    let density = density * (factor * factor * factor);
                    let pressure_over_density =
                        (pressure_over_density + heating * others.lag).max(zero);

                    let r = others.apart.norm();
                    let densities = density + L::splat(own.density);
                    // One division gives both 1 / r and 1 / (rho_i + rho_j).
                    let inverse = L::select(zero.less(r), one / (r * densities), zero);
                    let direction = others.apart * (inverse * densities);
                    let own_q = r * L::splat(own.inverse_support);
                    let q = r * inverse_support;
                    let own_fall = spline(own_q).fall;
                    let fall = spline(q).fall;
                    let gradient_over_density = (own_fall * own_scale
                        + fall * gradient_scale(inverse_support))
                        * (inverse * r);

                    let receding = direction.dot(others.receding);
                    let w = (receding + hubble_rate * r).min(zero);
                    let signal = sound_speed + L::splat(own.sound_speed) - L::of(3.0) * w;
                    let alphas = viscosity + L::splat(own.viscosity);
                    let viscous = L::of(-0.25) * alphas * signal * w * gradient_over_density;
                    let own_push = own_fall * own_term;
                    let push = own_push
                        + fall * (pressure_scale * factor * pressure_over_density)
                        + viscous;
                    acceleration -= direction * (others.mass * push);

                    let mut gain = -(own_push * receding + L::of(0.5) * viscous * w);
                    if conduction > 0.0 {
                        let speed = if has_gravity {
                            receding.abs()
                        } else {
                            let own_pressure = L::splat(own.density * own.pressure_over_density);
                            let jump = (density * pressure_over_density - own_pressure).abs();
                            (L::of(2.0) * jump * (inverse * r)).sqrt()
                        };
                        let hotter = pressure_over_density - L::splat(own.pressure_over_density);
                        gain += L::splat(conduction) * speed * hotter * gradient_over_density;
                    }
                    energy_rate += others.mass * gain;
                    fastest = L::select(own_q.min(q).less(one), signal.max(fastest), fastest);
                }
                acceleration.store(&mut accelerations, slot);
                energy_rate.store(&mut energy_rates[slot..]);
            }
            let [x, y, z] = accelerations;
            let fastest = (0..L::WIDTH).map(|lane| fastest.lane(lane)).fold(0.0, Lanes::max);
            pushed.push(Pushed {
                acceleration: Vec3::new(total(x), total(y), total(z)),
                heating: total(energy_rates),
                wanted: scene.physics.courant / (fastest * own.inverse_support),
            });
        }
    }
}

/// What turns -dw/dq into -dW/dr.
#[inline(always)]
pub(super) fn gradient_scale<L: Lanes>(inverse_support: L) -> L {
    let square = inverse_support * inverse_support;
    L::of(NORMALISATION) * square * square
}
