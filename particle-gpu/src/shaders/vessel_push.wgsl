// The kick and the flight of a species in a vessel. The host declares whether it is MAGNETIZED, and
// whether that field is MAGNETIC_ON_NODES.
//
// A particle that is absorbed is marked, and stays beside its surface with its velocity at contact.

@group(0) @binding(10) var<uniform> leap: Leap;

fn magnetic_at(place: Vector) -> Vector {
    if !MAGNETIC_ON_NODES {
        return leap.uniform_magnetic;
    }
    let starts = leap.magnetic + vec3(0u, 1u, 2u) * grid.node_count;
    return Vector(interpolated(starts.x, place), interpolated(starts.y, place), interpolated(starts.z, place));
}

struct Motion {
    position: Vector,
    velocity: Vector,
}

// In r-z the particle leaves the plane y = 0, and is turned back about the axis.
fn drifted(position: Vector, v: Vector) -> Motion {
    let end = select(position, position + v * leap.step, VARIES);
    if !CYLINDRICAL {
        return Motion(end, v);
    }
    let plane = vec2(end.x, v.y * leap.step);
    let radius = sqrt(dot(plane, plane));
    let turn = select(vec2(ONE, ZERO), plane / select(ONE, radius, radius > 0.0), radius > 0.0);
    return Motion(Vector(radius, end.yz), Vector(turn.x * v.x + turn.y * v.y, turn.x * v.y - turn.y * v.x, v.z));
}

// Whether a flight ends in the grid, and stays clear of the solids.
fn is_unobstructed(start: Vector, end: Vector) -> bool {
    if !all(((grid.origin <= end) & (end < grid.upper)) | !VARIES) {
        return false;
    }
    let cell = cell_at(place_of(start));
    let crossed = abs(cell_at(place_of(end)) - cell);
    return !SOLID || u32(max(crossed.x, max(crossed.y, crossed.z))) <= contents_of(cell) >> CLEARANCE_SHIFT;
}

// Motion across the axis. A bounce off a cylinder only moves a particle along its chord.
struct Chord {
    speed: real,
    // The distance of closest approach, with the sign of the angular momentum.
    closest: real,
    // The distance along the chord from there.
    along: real,
}

fn chord_of(motion: Motion) -> Chord {
    let speed = sqrt(dot(motion.velocity.xy, motion.velocity.xy));
    let direction = motion.velocity.xy / select(ONE, speed, speed > 0.0);
    return Chord(speed, motion.position.x * direction.y, motion.position.x * direction.x);
}

fn along_after_bounce(chord: Chord, radius: real, is_around: bool) -> real {
    let half = sqrt(max(radius * radius - chord.closest * chord.closest, ZERO));
    if !is_around {
        return chord.along + 2.0 * half;
    }
    if half == 0.0 {
        return ZERO;
    }
    // A grazing path bounces many times in a step.
    return chord.along - 2.0 * half * floor((chord.along + half) / (2.0 * half));
}

// The end of a flight that has bounced off a cylinder, from that of the straight path in r and z.
fn on_chord(chord: Chord, straight: Motion) -> Motion {
    let radius = sqrt(chord.closest * chord.closest + chord.along * chord.along);
    var end = Motion(straight.position, Vector(chord.speed, 0.0, straight.velocity.z));
    if radius > 0.0 {
        end.velocity = Vector(vec2(chord.along, chord.closest) * (chord.speed / radius), straight.velocity.z);
    }
    let position = Vector(radius, straight.position.yz);
    let place = place_of(position);
    if filling_of(cell_at(place)) == OPEN {
        end.position = settled_in(position, place, cell_at(place));
    }
    return end;
}

// The part of what this invocation's particles gained that the field gave.
var<private> field_gain: Totals;

// Follows particle i through the cells, stores where it ends, and returns whether it was absorbed.
fn follow(i: u32, free: Motion, kick: Vector) -> bool {
    let start = position_of(i);
    let amounts = amounts_of(i);
    var path = path_from(start, free.position - start);
    var velocity = free.velocity;
    var stream = key_stream(leap.key, id_of(i));
    var chord = chord_of(free);
    var met_cylinder = false;
    loop {
        let hit = next_hit(&path);
        if hit.surface == OPEN {
            break;
        }
        if hit.surface == ENDLESS {
            fail(TOO_MANY_CROSSINGS, i);
            return false;
        }
        let number = number_of(hit.surface);
        let at_contact = velocity + kick * (path.elapsed - 0.5);
        var bounces = hit.surface == MIRROR;
        if !bounces && curves[number].y > 0.0 {
            bounces = uniform_number(&stream) < curve_at(number, square(at_contact) * leap.energy_per_square);
        }
        if !bounces {
            gain_at(number, held(-amounts, Vector(), velocity));
            set_position(i, settled_in(start, path.place, path.cell));
            set_velocity(i, at_contact);
            return true;
        }
        let is_axis = hit.normal != vec3(0);
        gain_at(number, Totals(Vector(), select(Vector(), velocity * (-2.0 * amounts.x), is_axis), Vector()));
        tally_one(tally_of(hit.surface, REFLECTED));
        velocity = select(velocity, -velocity, is_axis);
        path.heading = select(path.heading, -path.heading, is_axis);
        if CYLINDRICAL && is_axis.x && chord.speed > 0.0 {
            chord.along = along_after_bounce(chord, position_at(path.place).x, hit.normal.x < 0);
            met_cylinder = true;
        }
    }
    var end = Motion(settled_in(start, path.place, path.cell), velocity);
    if met_cylinder {
        end = on_chord(chord, end);
        // This is more of the turning of the unit vectors, and is booked with that.
        field_gain += kicked_by(amounts.x, Vector(), velocity, end.velocity);
    }
    set_position(i, end.position);
    set_velocity(i, end.velocity);
    return false;
}

// Returns whether particle i was absorbed.
fn push_one(i: u32) -> bool {
    let start = position_of(i);
    let before = velocity_of(i);
    let place = place_of(start);
    let kick = electric_at(leap.field, place) * leap.kick_per_field;
    var kicked = before + kick;
    if MAGNETIZED {
        let half = kick * 0.5;
        kicked = boris_turn(before + half, magnetic_at(place) * (0.5 * leap.kick_per_field)) + half;
    }
    let free = drifted(start, kicked);
    if !all_finite(free.position + free.velocity) {
        fail(NOT_FINITE, i);
        return false;
    }
    let gained = kicked_by(amounts_of(i).x, Vector(), before, free.velocity);
    field_gain += gained;
    if leap.deposits_work != 0u {
        spread_quanta(place, scaled(2.0 * gained[0].z, leap.work_shift));
    }
    if !is_unobstructed(start, free.position) {
        return follow(i, free, kick);
    }
    set_position(i, free.position);
    set_velocity(i, free.velocity);
    return false;
}

@compute @workgroup_size(GROUP)
fn push_in_vessel(at: Invocation) {
    open_tallies(at.lane);
    let count = live();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < count {
            mark(i, vec3(u32(push_one(i)), 0u, 0u));
        }
    }
    book_faces(at.lane);
    book_together(FIELD, field_gain, at.lane);
    measure_booked_energy(at.lane);
    close_tallies(at.lane);
}
