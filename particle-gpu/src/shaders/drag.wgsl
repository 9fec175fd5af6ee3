// One grain's drag: dv/dt = (u - v) / t_s + R v + g, as in `particle_integrators::dust`. The host
// declares whether the integrator SAMPLES_TWICE, whether it CORRECTS its kick from the end of the
// path, whether the stopping time VARIES, and the WIDTH of a stencil along each axis.

const WIDTH = vec3(WIDTH_X, WIDTH_Y, WIDTH_Z);
const STENCIL_CELLS = WIDTH_X * WIDTH_Y * WIDTH_Z;

@group(0) @binding(10) var<uniform> scene: Scene;
@group(0) @binding(11) var<uniform> grains: Grains;
@group(0) @binding(12) var<storage, read_write> tables: array<Quad>;

fn coriolis(v: Vector) -> Vector {
    return Vector(scene.forward * v.y, scene.back * v.x, 0.0);
}

fn epicycle_squared() -> real {
    return -scene.forward * scene.back;
}

// (1 - time R)^-1 f
fn solve(f: Vector, time: real) -> Vector {
    return Vector((f + coriolis(f) * time).xy * (1.0 / (1.0 + time * time * epicycle_squared())), f.z);
}

// Where a grain is after moving at `velocity`, and with the background flow.
fn drifted(start: Vector, velocity: Vector, duration: real) -> Vector {
    let time = select(Vector(), Vector(duration), scene.cells > vec3(1));
    let x = start.x + velocity.x * time.x;
    return Vector(x, start.yz + vec2(velocity.y - scene.shear_rate * (start.x + x) * 0.5, velocity.z) * time.yz);
}

fn is_outside(at: Vector) -> vec3<bool> {
    return ((at < scene.first) | (at > scene.last)) & (scene.cells > vec3(1));
}

// The image within the periodic faces.
fn wrapped(position: Vector, slide: real) -> Vector {
    var at = position;
    let wraps = scene.lower_faces == vec3(WRAPS);
    if is_outside(at).x && wraps.x {
        let jump = floor((at.x - scene.first.x) / scene.size.x) * slide;
        at.y += jump - scene.size.y * nearest(jump / scene.size.y);
    }
    let image = at - floor((at - scene.first) / scene.size) * scene.size;
    return select(at, min(max(image, scene.first), scene.last), is_outside(at) & wraps);
}

// A place with its cells: the lowest corner in a table, and the weights along each axis.
struct Site {
    position: Vector,
    corner: u32,
    weights: mat3x3<real>,
}

fn table_strides() -> vec3<u32> {
    let padded = vec3<u32>(scene.cells) + WIDTH - 1u;
    return vec3(1u, padded.x, padded.x * padded.y);
}

// A slab's tables reach one plane beyond it, also across periodic faces.
fn plane_in_table(plane: i32) -> u32 {
    var own = plane - scene.first_plane;
    if scene.lower_faces.z == WRAPS {
        own += select(0, scene.cells.z, own < 0) - select(0, scene.cells.z, own >= scene.cells.z);
    }
    return u32(clamp(own, 0, scene.planes - 1));
}

// A grain that is outside samples the gas at its image, or on the face.
fn site_at(position: Vector) -> Site {
    var at = position;
    if any(is_outside(at)) {
        at = wrapped(at, scene.middle_slide);
        at = select(at, min(max(at, scene.first), scene.last), is_outside(at));
    }
    let along = (at - scene.lower) * scene.per_length;
    let cell = min(max(floor(along), Vector()), Vector(scene.cells - 1));
    let d = along - cell - 0.5;
    let lone = Vector(1.0, 0.0, 0.0);
    return Site(at, dot(vec3(vec2<u32>(cell.xy), plane_in_table(i32(cell.z))), table_strides()), mat3x3(
        select(lone, weights_about(scene.weighting, d.x), WIDTH_X > 1u),
        select(lone, weights_about(scene.weighting, d.y), WIDTH_Y > 1u),
        select(lone, weights_about(scene.weighting, d.z), WIDTH_Z > 1u),
    ));
}

fn cell_of(site: Site, number: u32) -> Share {
    let k = vec3(number, number / WIDTH_X, number / (WIDTH_X * WIDTH_Y)) % WIDTH;
    return Share(site.corner + dot(k, table_strides()), site.weights[2][k.z] * site.weights[1][k.y] * site.weights[0][k.x]);
}

fn gather(table: u32, site: Site) -> Quad {
    var sum = Quad();
    for (var number = 0u; number < STENCIL_CELLS; number++) {
        let share = cell_of(site, number);
        sum += tables[table + share.point] * share.weight;
    }
    return sum;
}

// What a grain feels at one place.
struct Sample {
    gas: Vector,
    force: Vector,
    rate: real,
}

fn acceleration(felt: Sample, velocity: Vector) -> Vector {
    return (felt.gas - velocity) * felt.rate + (coriolis(velocity) + felt.force);
}

// The weaker of Epstein's drag and that of a fluid.
fn sphere_rate(medium: Quad, slip: Vector) -> real {
    let thermal = medium.y * THERMAL_SPEED;
    var rate = medium.x * thermal * grains.rate;
    if grains.size > 0.0 {
        let size = medium.x * grains.size;
        let reynolds = min(max(4.0 * size * sqrt(square(slip)) / thermal, ONE), 1e30);
        let over_stokes = max(1.0 + exp_m1(ln(reynolds) * 0.4), reynolds * (0.44 / 24.0));
        rate *= min(over_stokes * 2.25 / size, ONE);
    }
    return min(rate, scene.highest_rate);
}

// A law that depends on the slip is evaluated again, with the mean slip that the first rate predicts.
fn sample_at(site: Site, velocity: Vector) -> Sample {
    let force = Vector(scene.inward, 0.0, scene.vertical * site.position.z);
    var felt = Sample(gather(0u, site).xyz, force, min(grains.rate, scene.highest_rate));
    if VARIES {
        let medium = gather(scene.medium, site);
        var slip = felt.gas - velocity;
        for (var estimate = 0u; estimate <= u32(grains.size > 0.0); estimate++) {
            felt.rate = sphere_rate(medium, slip);
            slip -= acceleration(felt, velocity) * (0.5 * scene.step / (1.0 + scene.step * felt.rate));
        }
    }
    return felt;
}

// The part of the step for which the initial acceleration acts, at z = h / t_s.
fn acting_part(z: real) -> real {
    switch grains.integrator {
        case EXPONENTIAL: { return -exp_m1(-max(z, 1e-30)) / max(z, 1e-30); }
        case SEMI_IMPLICIT: { return 1.0 / (1.0 + 0.5 * z); }
        case FULLY_IMPLICIT: { return (1.0 + 0.5 * z) / (1.0 + z * (1.0 + 0.5 * z)); }
        default: { return 1.0 - 0.5 * z; }
    }
}

// With J = R - 1 / t_s: (1 - h J + h^2 J^2 / 2) dv = (h / 2) [f0 + (1 - h J) f1].
fn fully_implicit_kick(first: Sample, last: Sample, velocity: Vector) -> Vector {
    let h = scene.step;
    let late = acceleration(last, velocity);
    let f = (acceleration(first, velocity) + late * (1.0 + h * first.rate) - coriolis(late) * h) * (0.5 * h);
    let damping = 1.0 + 0.5 * h * (first.rate + last.rate);
    let vertical = damping + (0.5 * h * first.rate) * (h * last.rate);
    let diagonal = vertical - 0.5 * h * h * epicycle_squared();
    let turn = h * damping;
    let planar = (f * diagonal + coriolis(f) * turn) * (1.0 / (diagonal * diagonal + turn * turn * epicycle_squared()));
    return Vector(planar.xy, f.z / vertical);
}

// The exponential kick, with the gas and the force taken at the centroid of the grain's memory,
// between the middle of the path and its end. `first` is the kick that the middle alone gives.
fn corrected_kick(position: Vector, velocity: Vector, middle: Sample, first: Vector, acting: real) -> Vector {
    let h = scene.step;
    let stiffness = middle.rate * h;
    let lateness = 2.0 * (1.0 - acting) / (stiffness * acting) - 1.0;
    var kick = first + first * lateness;
    for (var number = 0u; number <= u32(stiffness > grains.correct_again_above); number++) {
        let end = site_at(drifted(position, velocity + kick * 0.5, h));
        var felt = middle;
        felt.gas += (gather(0u, end).xyz - middle.gas) * lateness;
        felt.force.z += (scene.vertical * end.position.z - middle.force.z) * lateness;
        kick = solve(acceleration(felt, velocity) * (acting * h), 0.5 * acting * h);
    }
    return kick;
}

// A step in a gas whose velocity stays as it is.
struct Response {
    // In the middle of the step, where the grain and the gas trade momentum.
    middle: Site,
    kick: Vector,
    // The part of the kick that is not drag.
    forced: Vector,
    // The part of a steady change in the gas that the grain follows, and of its slip that it loses.
    follows: real,
    relaxes: real,
    // The lower and the higher of its rates.
    rates: vec2<real>,
}

fn respond(position: Vector, velocity: Vector) -> Response {
    let h = scene.step;
    let middle = site_at(drifted(position, velocity, grains.to_middle));
    var site = middle;
    if SAMPLES_TWICE && grains.integrator == FULLY_IMPLICIT {
        site = site_at(drifted(position, velocity, h));
    }
    let last = sample_at(site, velocity);
    var first = last;
    if SAMPLES_TWICE {
        first = sample_at(site_at(position), velocity);
    }
    let stiffness = (first.rate + last.rate) * (0.5 * h);
    let acting = acting_part(stiffness);
    var force = last.force;
    var kick = Vector();
    if !SAMPLES_TWICE {
        kick = solve(acceleration(last, velocity) * (acting * h), 0.5 * acting * h);
        if CORRECTS && stiffness > grains.correct_above {
            kick = corrected_kick(position, velocity, last, kick, acting);
        }
    } else if grains.integrator == EXPLICIT {
        kick = acceleration(last, velocity + acceleration(first, velocity) * (0.5 * h)) * h;
    } else {
        kick = fully_implicit_kick(first, last, velocity);
        force = (first.force + force) * 0.5;
    }
    let forced = (coriolis(velocity + kick * 0.5) + force) * h;
    let rates = vec2(min(first.rate, last.rate), max(first.rate, last.rate));
    return Response(middle, kick, forced, 1.0 - acting, acting * stiffness, rates);
}

// The drag impulse that the gas's own change adds; and, as the scalar, its work on the gas.
fn impulse_of_change(response: Response) -> Quad {
    var added = Quad();
    if scene.steady != 0u {
        added = gather(scene.steady, response.middle) * response.follows;
    }
    if scene.transient != 0u {
        added += gather(scene.transient, response.middle) * response.relaxes;
    }
    return added;
}
