// Leapfrog, its fourth-order relative and Boris, in the open or among walls. The host declares the
// SCHEME, whether it KICKS at all, and whether any wall ABSORBS.

@group(0) @binding(17) var<uniform> push: Push;

fn over_gamma(vector: Vector, velocity: Vector) -> Vector {
    if push.inverse_light_speed == 0.0 {
        return vector;
    }
    return vector * (1.0 / sqrt(1.0 + square(velocity * push.inverse_light_speed)));
}

// Half an electric kick, a rotation about B, and half a kick again (Boris 1970).
fn boris_kick(position: Vector, velocity: Vector) -> Vector {
    let half = field_at(false, position) * push.half_kick;
    let before = velocity + half;
    let t = over_gamma(field_at(true, position) * push.half_kick, before);
    return boris_turn(before, t) + half;
}

@compute @workgroup_size(GROUP)
fn push_freely(at: Invocation) {
    let count = live();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i >= count {
            return;
        }
        var x = position_of(i);
        var v = velocity_of(i);
        if SCHEME == BORIS {
            v = boris_kick(x, v);
            x += over_gamma(v * push.step, v);
        } else {
            for (var stage = 0u; stage < select(1u, 4u, SCHEME == FOURTH_ORDER); stage++) {
                x += v * push.drifts[stage];
                v += field_at(false, x) * push.kicks[stage];
            }
            x += v * push.last_drift;
        }
        if all_finite(x + v) {
            set_position(i, x);
            set_velocity(i, v);
        } else {
            fail(NOT_FINITE, i);
        }
    }
}

// A kick, and then a straight flight. Only a path that may leave is traced.
@compute @workgroup_size(GROUP)
fn push_among_walls(at: Invocation) {
    let count = live();
    var gained = Totals();
    open_tallies(at.lane);
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i >= count {
            break;
        }
        let x = position_of(i);
        var v = velocity_of(i);
        if KICKS {
            let before = v;
            if SCHEME == BORIS {
                v = boris_kick(x, v);
            } else {
                v += field_at(false, x) * push.step;
            }
            if !all_finite(v) {
                fail(NOT_FINITE, i);
                continue;
            }
            gained += kicked_by(amounts_of(i).x, x, before, v);
            set_velocity(i, v);
        }
        var absorbed = false;
        if is_clear(x + v * push.step) {
            set_position(i, x + v * push.step);
        } else {
            absorbed = trace(i, Phase(x, v, push.step), push.key);
        }
        if ABSORBS {
            mark(i, vec3(u32(absorbed), 0u, 0u));
        }
    }
    book_faces(at.lane);
    close_tallies(at.lane);
    if KICKS {
        book_together(FIELD, gained, at.lane);
    }
}
