// One particle's path among the walls of a box, or if the host declares ROUND, of a cylinder about
// the z axis. The faces are numbered as on the CPU.

const SIDE = 0u;
const NO_FACE = 6u;
// After this many bounces in a row on the side, the rest are taken in closed form.
const BOUNCES_BEFORE_GLIDING = 4u;

@group(0) @binding(16) var<uniform> walls: WallNumbers;

struct Phase {
    position: Vector,
    velocity: Vector,
    time: real,
}

struct Exit {
    face: u32,
    fraction: real,
    normal: Vector,
}

fn across(v: Vector) -> Vector {
    return Vector(v.xy, 0.0);
}

// Whether a point is inside by more than rounding can undo.
fn is_clear(point: Vector) -> bool {
    let within = (walls.lower < point) & (point < walls.upper);
    if ROUND {
        return within.z && square(across(point)) < walls.radius_squared * (1.0 - 4.0 * EPSILON);
    }
    return all(within);
}

// The nearest point that is inside in any precision.
fn settled(point: Vector) -> Vector {
    let boxed = min(max(point, walls.lower), walls.upper);
    let limit = walls.radius_squared * (1.0 - 2.0 * EPSILON);
    if ROUND && square(across(boxed)) > limit {
        return Vector(boxed.xy * (sqrt(limit / square(across(boxed))) * (1.0 - 2.0 * EPSILON)), boxed.z);
    }
    return boxed;
}

// The earlier of an exit and the one through the two faces across an axis.
fn through_slab(earlier: Exit, axis: u32, start: Vector, path: Vector) -> Exit {
    let end = start[axis] + path[axis];
    let up = end > walls.upper[axis] && path[axis] > 0.0;
    if up || (end < walls.lower[axis] && path[axis] < 0.0) {
        let face = select(walls.lower[axis], walls.upper[axis], up);
        let fraction = min(max((face - start[axis]) / path[axis], ZERO), ONE);
        if fraction < earlier.fraction {
            let normal = select(Vector(), Vector(select(-ONE, ONE, up)), vec3(0u, 1u, 2u) == vec3(axis));
            return Exit(select(2u * axis, 1u, ROUND) + u32(up), fraction, normal);
        }
    }
    return earlier;
}

fn first_exit(start: Vector, path: Vector) -> Exit {
    let none = Exit(NO_FACE, 2.0, Vector());
    if !ROUND {
        return through_slab(through_slab(through_slab(none, 0u, start, path), 1u, start, path), 2u, start, path);
    }
    let end = through_slab(none, 2u, start, path);
    let x = across(start);
    let d = across(path);
    if square(x + d) <= walls.radius_squared || square(d) == 0.0 {
        return end;
    }
    // The larger root of a t^2 + 2 b t + c = 0, in the form that does not cancel, and in units of
    // the radius, where its fourth power fits any precision.
    let unit = 1.0 / walls.radius_squared;
    let a = square(d) * unit;
    let b = dot(x, d) * unit;
    let c = (square(x) - walls.radius_squared) * unit;
    let sum = abs(b) + sqrt(max(b * b - a * c, ZERO));
    let fraction = min(max(select(sum / a, -c / sum, b > 0.0), ZERO), ONE);
    if fraction < end.fraction {
        return Exit(SIDE, fraction, x + d * fraction);
    }
    return end;
}

// Every chord of a path that bounces along the side is as long as the last, so each bounce turns
// position and velocity by the same angle. In the limit of grazing, the particle slides.
fn glide(start: Phase) -> Phase {
    let x = start.position;
    let v = start.velocity;
    var time = start.time * through_slab(Exit(NO_FACE, 1.0, Vector()), 2u, x, v * start.time).fraction;
    let inward = -dot(across(x), v);
    let around = cross(x, v).z;
    var turns = around * time / (square(across(x)) * TURN);
    if inward > EPSILON * abs(around) {
        let chord_time = 2.0 * inward / square(across(v));
        let chords = floor(time / chord_time);
        let larger = max(inward, abs(around));
        turns = chords * 2.0 * angle_in_turns(inward / larger, abs(around) / larger) * select(ONE, -ONE, around < 0.0);
        time = min(chords * chord_time, time);
    }
    let turn = sin_cos_turns(turns);
    let rotation = mat2x2(turn.y, turn.x, -turn.x, turn.y);
    return Phase(Vector(rotation * x.xy, x.z + v.z * time), Vector(rotation * v.xy, v.z), start.time - time);
}

// Follows particle i for `start.time`, and stores where it ends. Returns whether it was absorbed.
fn trace(i: u32, start: Phase, key: Key) -> bool {
    var now = Phase(settled(start.position), start.velocity, start.time);
    if !all_finite(start.position + start.velocity * start.time) {
        fail(NOT_FINITE, i);
        return false;
    }
    if any(abs(now.position - start.position) > max(abs(walls.lower), abs(walls.upper)) * (128.0 * EPSILON)) {
        fail(OUTSIDE, i);
        return false;
    }
    let amounts = amounts_of(i);
    var stream = key_stream(key, id_of(i));
    var repeats = 0u;
    for (var contact = 0u; contact < MOST_CONTACTS; contact++) {
        let exit = first_exit(now.position, now.velocity * now.time);
        if exit.face == NO_FACE {
            set_position(i, settled(now.position + now.velocity * now.time));
            set_velocity(i, now.velocity);
            return false;
        }
        let x = now.position + now.velocity * (now.time * exit.fraction);
        let v = now.velocity;
        now = Phase(x, v, now.time - now.time * exit.fraction);
        repeats = select(0u, repeats + 1u, ROUND && exit.face == SIDE);
        let kind = walls.faces[exit.face].kind;
        var gained = held(-amounts, x, v);
        if kind == SPECULAR {
            now.velocity -= exit.normal * (2.0 * max(dot(v, exit.normal), ZERO) / square(exit.normal));
            var torque = cross(x, now.velocity - v);
            if ROUND && repeats >= BOUNCES_BEFORE_GLIDING {
                now = glide(now);
                torque = cross(now.position, now.velocity) - cross(x, v);
            }
            gained = Totals(Vector(), now.velocity - v, torque) * amounts.x;
        } else if kind == PERIODIC {
            let shift = exit.normal * (walls.lower - walls.upper);
            now.position += shift;
            gained = Totals(Vector(), Vector(), cross(shift, v) * amounts.x);
        } else if THERMAL_WALLS && kind == THERMAL {
            now.velocity = flux_velocity(-exit.normal / sqrt(square(exit.normal)), walls.faces[exit.face].thermal_speed, &stream);
            gained = kicked_by(amounts.x, x, v, now.velocity);
        }
        gain_at(exit.face, gained);
        tally_one(exit.face);
        if kind == ABSORBING {
            return true;
        }
    }
    fail(TOO_MANY_CONTACTS, i);
    return false;
}
