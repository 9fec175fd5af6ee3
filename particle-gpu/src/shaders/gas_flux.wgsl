// The fluxes through the faces of the cells. `particle-fields/src/gas/flux.rs` has the sources of
// the method. A Quad is the density and the velocity, or the fluxes that go with them.
//
// Workgroups: the tiles of faces by the axes.

fn normal_of(state: Quad, axis: u32) -> real {
    return select(select(state.y, state.z, axis == 1u), state.w, axis == 2u);
}

fn with_normal(state: Quad, axis: u32, normal: real) -> Quad {
    return select(state, Quad(normal), vec4(false, AXES == vec3(axis)));
}

// The HLL flux of mass and normal momentum. The other components ride on the mass flux.
fn hll(left: Quad, right: Quad, axis: u32, drift: real) -> Quad {
    let c = slab.sound_speed;
    let u_left = normal_of(left, axis) + drift;
    let u_right = normal_of(right, axis) + drift;
    let slowest = min(min(u_left, u_right) - c, ZERO);
    let fastest = max(max(u_left, u_right) + c, ZERO);
    let per_width = 1.0 / (fastest - slowest);
    let from_left = left.x * fastest;
    let from_right = right.x * slowest;
    let forward = from_left * (u_left - slowest);
    let backward = from_right * (u_right - fastest);
    let mass = (forward - backward) * per_width;
    let carried = forward * normal_of(left, axis) - backward * normal_of(right, axis);
    let momentum = carried + (c * c) * (from_left - from_right);
    return with_normal(Quad(mass, mass * select(right, left, mass > 0.0).yzw), axis, momentum * per_width);
}

// The face value less the cell's, from the steps between five cells.
fn rise_to_face(far: Quad, behind: Quad, across: Quad, ahead: Quad, margin: Quad) -> Quad {
    let rise = (behind * (11.0 / 60.0) + across * (24.0 / 60.0)) - (far * (2.0 / 60.0) + ahead * (3.0 / 60.0));
    let lowest = min(max(across, behind + behind), Quad());
    let highest = max(min(across, behind + behind), Quad());
    return min(max(rise, lowest - margin), highest + margin);
}

// 1, or less in a cell whose neighbours close in at this speed, as in a strong shock.
fn steepness(closing: real) -> real {
    return max(min(2.0 - closing * (slab.per_sound_speed * (1.0 / STRONG_SHOCK)), ONE), ZERO);
}

// The flux through the face in the middle of six cells.
fn fifth_order(q: array<Quad, 6>, axis: u32, drift: real) -> Quad {
    let margin = Quad(min(q[2].x, q[3].x), Vector(slab.sound_speed)) * OVERSHOOT;
    let below = q[2] - q[1];
    let across = q[3] - q[2];
    let above = q[4] - q[3];
    let left = q[2] + rise_to_face(q[1] - q[0], below, across, above, margin) * steepness(normal_of(q[1] - q[3], axis));
    let right = q[3] - rise_to_face(q[5] - q[4], above, across, below, margin) * steepness(normal_of(q[2] - q[4], axis));

    // The jump of the normal velocity is scaled with the Mach number.
    let mean = normal_of(left + right, axis) * 0.5;
    let half_jump = normal_of(right - left, axis) * 0.5;
    let activity = abs(mean + drift) + abs(normal_of(across, axis)) * (1.0 / SHOCK_STEP);
    let kept = half_jump * min(LEAST_DISSIPATION + activity * slab.per_sound_speed, ONE);
    return hll(with_normal(left, axis, mean - kept), with_normal(right, axis, mean + kept), axis, drift);
}

// The box of the cells that have a lower face along this axis. It is empty if that is collapsed.
fn faces_along(axis: u32) -> vec3<i32> {
    return select(vec3(0), slab.cells + vec3<i32>(AXES == vec3(axis)), slab.cells[axis] > 1);
}

// The background flow across a cell's face.
fn drift_at(cell: vec3<i32>, axis: u32) -> real {
    return select(ZERO, slab.drift_per_cell * (real(cell.x) + slab.first_centre), axis == 1u);
}

// One of the six cells about the lower face of `cell`. In an atmosphere, its density is taken to
// the height of a z face.
fn near_face(cell: vec3<i32>, axis: u32, number: u32) -> Quad {
    let stride = strides_with(slab.ghosts)[axis];
    var state = primitives[place_of(cell) + number * stride - 3u * stride];
    if slab.has_atmosphere != 0u && axis == 2u {
        state.x *= atmosphere[cell.z].density_ratios[number];
    }
    return state;
}

@compute @workgroup_size(GROUP)
fn find_fluxes(at: Invocation) {
    let axis = group_of(at).y;
    let extent = faces_along(axis);
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < volume_of(extent); round++) {
        let cell = cell_in(extent, place_in_tile(at, round));
        let line = array(
            near_face(cell, axis, 0u), near_face(cell, axis, 1u), near_face(cell, axis, 2u),
            near_face(cell, axis, 3u), near_face(cell, axis, 4u), near_face(cell, axis, 5u),
        );
        fluxes[axis * slab.padded_count + place_of(cell)] = fifth_order(line, axis, drift_at(cell, axis));
    }
}

// Puts the first-order flux on the faces of marked cells. The primitives are those of the start of
// the step.
@compute @workgroup_size(GROUP)
fn fall_back(at: Invocation) {
    let axis = group_of(at).y;
    let extent = faces_along(axis);
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < volume_of(extent); round++) {
        let cell = cell_in(extent, place_in_tile(at, round));
        let below = cell - vec3<i32>(AXES == vec3(axis));
        if (marks[place_of(wrapped_cell(cell))] | marks[place_of(wrapped_cell(below))]) != 0u {
            let flux = hll(near_face(cell, axis, 2u), near_face(cell, axis, 3u), axis, drift_at(cell, axis));
            fluxes[axis * slab.padded_count + place_of(cell)] = flux;
        }
    }
}
