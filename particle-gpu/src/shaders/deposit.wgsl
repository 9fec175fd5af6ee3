// From particles to a mesh, in fixed point.

@group(0) @binding(10) var<uniform> mesh: MeshLayout;
@group(0) @binding(11) var<uniform> spread: Spread;

@compute @workgroup_size(GROUP)
fn find_largest(at: Invocation) {
    var largest = ZERO;
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < live() {
            let amount = reals[spread.plane * page.stride + i];
            if !is_finite(amount) {
                add_exactly(MEASURED * TOTALS, amount);
            }
            largest = max(largest, abs(amount));
        }
    }
    note_exponent(0u, largest);
}

// The last share takes up the rounding of the others, so that they add up to the amount exactly.
@compute @workgroup_size(GROUP)
fn deposit(at: Invocation) {
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i >= live() {
            return;
        }
        let position = position_of(i);
        if !all_finite(position) {
            fail(NOT_FINITE, i);
            continue;
        }
        let own = select(ONE, reals[spread.plane * page.stride + i], spread.plane != 0u);
        let amount = scaled(own, spread.shift);
        let stencil = stencil_at(mesh, position);
        var rest = nearest_long(amount);
        for (var number = 0; number < share_count(mesh); number++) {
            let share = share_of(mesh, stencil, number);
            let quanta = select(nearest_long(share.weight * amount), rest, number + 1 == share_count(mesh));
            add_whole(share.point, quanta);
            rest = add_long(rest, negate_long(quanta));
        }
    }
}
