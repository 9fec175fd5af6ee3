// The flights of a swarm: exact motion in uniform fields from one trial to the next. An invocation
// follows one member until its time is up, or it ionises or attaches. The host declares whether the
// swarm is MAGNETIZED.

// One flight in so many enters the energy distribution. Successive ones would add little.
const SAMPLE_EVERY = 4u;

@group(0) @binding(12) var<uniform> launch: Launch;
@group(0) @binding(14) var<storage, read_write> starts: array<Start>;
@group(0) @binding(13) var<storage, read_write> trajectories: array<Flight>;

// The displacement after the time t, and the velocity then, as `particle_integrators::Flight`.
fn free_flight(v: Vector, t: real) -> mat2x3<real> {
    let gain = Vector(0.0, 0.0, launch.acceleration * t);
    if !MAGNETIZED {
        return mat2x3((v + gain * 0.5) * t, v + gain);
    }
    let w = cross(v, launch.axis);
    let g = cross(gain, launch.axis);
    let angle = launch.gyrofrequency * t;
    let half = sin_cos_turns(angle * (0.5 / TURN));
    let sinc_half = select(2.0 * half.x / angle, ONE, angle < EPSILON);
    let sinc = sinc_half * half.y;
    let versine = 0.5 * sinc_half * sinc_half;
    // (x - sin x) / x^2, by its series where the difference would lose digits.
    let y = angle * angle;
    let series = 1.0 - y / 20.0 * (1.0 - y / 42.0 * (1.0 - y / 72.0 * (1.0 - y / 110.0 * (1.0 - y / 156.0))));
    let lag = select((1.0 - sinc) / angle, angle * series / 6.0, angle < 0.25);
    let bend = versine * angle;
    let velocity = v + gain + w * (sinc * angle) + g * bend + cross(w * (bend * angle) + g * (lag * angle), launch.axis);
    let mean = v + gain * 0.5 + w * bend + g * lag + cross(w * (lag * angle) + g * (0.5 - versine), launch.axis);
    return mat2x3(mean * t, velocity);
}

// Each band of energy has a bound for each of four ranges of the angle to the force.
const_assert DIRECTIONS == 4u;

// The place of the bound for a flight that starts with this velocity.
fn bound_of(v: Vector) -> u32 {
    let is_steep = square(v) < 4.0 * v.z * v.z;
    let direction = select(2u + u32(is_steep), 1u - u32(is_steep), v.z < 0.0);
    return gas.bounds + BOUND_RECORD * (DIRECTIONS * bin_of(square(v), BAND_BITS) + direction);
}

@compute @workgroup_size(GROUP)
fn fly(at: Invocation) {
    let i = group_of(at).x * GROUP + at.lane;
    if i >= launch.count {
        return;
    }
    var v = starts[i].velocity;
    var time_left = starts[i].time_left;
    let group = starts[i].group;
    var stream = key_stream(launch.key, Long(i, 0u));
    var displacement = Vector();
    var freed = Vector();
    var sampled = vec2(ZERO);
    var stop = PAUSED;
    var flights = 0u;
    var collisions = 0u;
    while time_left > 0.0 && stop == PAUSED && flights < MOST_FLIGHTS {
        flights += 1u;
        let variates = draw(&stream);
        let bound = bound_of(v);
        let growth = sqrt(1.0 + tables[bound + BOUND_RISE] * variates.wait);
        let weight = tables[bound + BOUND_INVERSE] / growth;
        let longest = min(tables[bound + BOUND_LONGEST], time_left);
        let time = min(2.0 * variates.wait * tables[bound + BOUND_INVERSE] / (1.0 + growth), longest);
        let flight = free_flight(v, time);
        displacement += flight[0];
        v = flight[1];
        time_left -= time;
        if time >= longest {
            continue;
        }
        sampled += vec2(ONE, square(v)) * weight;
        // The same flights in a whole workgroup, and a phase that differs from launch to launch.
        if (flights + group_of(at).x + launch.key.x) % SAMPLE_EVERY == 0u {
            for (var number = 0u; number < GASES; number++) {
                let bin = bin_of(square(v - variates.molecule * tables[number * GAS_RECORD + GAS_THERMAL_SPEED]), FINE_BITS);
                add_whole((group * GASES + number) * FINE_BINS + bin, nearest_long(weight * launch.quanta));
            }
        }
        let chosen = choose(v, variates, tables[bound + BOUND_START] * growth);
        if chosen.exceeds_bound {
            stop = EXCEEDED;
        } else if chosen.channel != 0u {
            collisions += 1u;
            let reaction = react(chosen, v, variates.direction, &stream);
            v = reaction.velocity;
            freed = reaction.electron;
            let ionizes = kind_of(chosen.channel) == IONIZATION && gas.is_electron != 0u;
            stop = select(select(PAUSED, IONIZED, ionizes), ATTACHED, kind_of(chosen.channel) == ATTACHMENT);
        }
    }
    var end: Flight;
    end.velocity = v;
    end.time_left = time_left;
    end.displacement = displacement;
    end.sampled_time = sampled.x;
    end.freed_velocity = freed;
    end.sampled_energy = sampled.y;
    end.stop = stop;
    end.flights = flights;
    end.collisions = collisions;
    trajectories[i] = end;
}
