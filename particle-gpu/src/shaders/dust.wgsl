// The two passes of a step of dust. The survey checks the grains and deposits their drag, and after
// the cells have solved for the gas's change, the push moves them.

@group(0) @binding(13) var<uniform> survey: SurveyLayout;

fn load_of(i: u32) -> real {
    return amounts_of(i).x * grains.load;
}

fn deposit_amount(slot: u32, site: Site, amount: Quad) {
    let shift = survey.vector_shifts[slot];
    let vector = Vector(scaled(amount.x, shift), scaled(amount.y, shift), scaled(amount.z, shift));
    let quanta = Quad(vector, scaled(amount.w, survey.scalar_shifts[slot]));
    for (var number = 0u; number < STENCIL_CELLS; number++) {
        let share = cell_of(site, number);
        for (var k = 0u; k < 4u; k++) {
            if quanta[k] != 0.0 {
                add_whole(4u * (slot * survey.table_length + share.point) + k, nearest_long(quanta[k] * share.weight));
            }
        }
    }
}

// Books the sums of P, of the other forces' impulse, and of the work of both.
@compute @workgroup_size(GROUP)
fn survey_grains(at: Invocation) {
    var sums = Totals();
    // For each deposit.
    var largest_vectors = Vector();
    var largest_scalars = Vector();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i >= live() {
            break;
        }
        let velocity = velocity_of(i);
        let load = load_of(i);
        let response = respond(position_of(i), velocity);
        let unchanged = response.kick - response.forced;
        if SAMPLES_TWICE && grains.integrator == EXPLICIT && response.rates.y * scene.step > 2.0 {
            fail(UNSTABLE, i);
            continue;
        }
        if !all_finite(unchanged * load + position_of(i)) || load < 0.0 || response.rates.x < 0.0 {
            fail(NOT_FINITE, i);
            continue;
        }
        let added = impulse_of_change(response);
        let change = response.kick + solve(added.xyz, 0.5 * scene.step);
        let mean = velocity + change * 0.5;
        let drag = unchanged + added.xyz;
        sums += Totals(-unchanged, response.forced, Vector(dot(drag, mean), dot(change - drag, mean), 0.0)) * load;
        for (var slot = 0u; slot < survey.deposits; slot++) {
            var amount = Quad(-unchanged, response.follows);
            switch survey.first + slot {
                case FORCED: { amount = Quad(response.forced, 1.0); }
                case RELAXATION: { amount = Quad(response.relaxes, response.relaxes * response.relaxes, 0.0, 0.0); }
                // The work that the gas does on the drag, less what reaches the grain.
                case HEAT: { amount = Quad(Vector(), dot(unchanged, gather(scene.mean, response.middle).xyz) + added.w - dot(drag, mean)); }
                default: {}
            }
            let size = abs(amount * load);
            let is_own = vec3(0u, 1u, 2u) == vec3(slot);
            largest_vectors = max(largest_vectors, select(Vector(), Vector(max(max(size.x, size.y), size.z)), is_own));
            largest_scalars = max(largest_scalars, select(Vector(), size.www, is_own));
            deposit_amount(slot, response.middle, amount * load);
        }
    }
    for (var slot = 0u; slot < survey.deposits; slot++) {
        note_exponent(2u * slot, largest_vectors[slot]);
        note_exponent(2u * slot + 1u, largest_scalars[slot]);
    }
    book_together(MEASURED, sums, at.lane);
}

// Books what the boundaries gave. The host declares whether the grid is BOUNDED by any face that
// is not periodic, and whether one ABSORBS.
@compute @workgroup_size(GROUP)
fn push_grains(at: Invocation) {
    var gained = Totals();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i >= live() {
            break;
        }
        let before = velocity_of(i);
        let response = respond(position_of(i), before);
        let change = response.kick + solve(impulse_of_change(response).xyz, 0.5 * scene.step);
        var position = wrapped(drifted(position_of(i), before + change * 0.5, scene.step), scene.final_slide);
        var velocity = before + change;
        var leaves = false;
        if BOUNDED && any(is_outside(position)) {
            // In the unfolded picture, each box length that the grain is outside is one face.
            let is_above = position > scene.last;
            let boxes = (position - scene.lower) / scene.size;
            let beyond = max(select(-boxes, boxes - 1.0, is_above), Vector());
            let opens = select(scene.lower_faces, scene.upper_faces, is_above) == vec3(LETS_OUT);
            let opens_behind = select(scene.upper_faces, scene.lower_faces, is_above) == vec3(LETS_OUT);
            leaves = any(is_outside(position) & (opens | (opens_behind & (beyond > Vector(1.0)))));
            let lap = beyond - 2.0 * floor(0.5 * beyond);
            let depth = select(lap, 2.0 - lap, lap > Vector(1.0));
            let inside = scene.lower + scene.size * select(depth, 1.0 - depth, is_above);
            let after = select(velocity, -velocity, is_outside(position) & (lap <= Vector(1.0)));
            if leaves {
                gained += held(-amounts_of(i), Vector(), velocity);
            } else {
                gained[1] += (after - velocity) * amounts_of(i).x;
            }
            position = select(position, min(max(inside, scene.first), scene.last), is_outside(position));
            velocity = after;
        }
        set_position(i, position);
        set_velocity(i, velocity);
        if ABSORBS {
            mark(i, vec3(u32(leaves), 0u, 0u));
        }
    }
    if BOUNDED {
        book_together(MEASURED, gained, at.lane);
    }
}

// The peaks are the highest speed along each axis, and the highest rate.
@compute @workgroup_size(GROUP)
fn find_peaks(at: Invocation) {
    var own = Quad();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < live() {
            var rate = ZERO;
            if SAMPLES_TWICE && grains.integrator == EXPLICIT {
                rate = sample_at(site_at(position_of(i)), velocity_of(i)).rate;
            }
            if !(all_finite(position_of(i)) && all_finite(velocity_of(i))) {
                fail(NOT_FINITE, i);
            }
            own = max(own, Quad(abs(velocity_of(i)), rate));
        }
    }
    note_peaks(page.first / TILE + group_of(at).x, own, at.lane);
}

// One workgroup.
@compute @workgroup_size(GROUP)
fn join_peaks(at: Invocation) {
    join_peaks_of(atomicLoad(&books.count), at.lane);
}
