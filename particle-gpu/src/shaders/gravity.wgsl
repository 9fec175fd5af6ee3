// The direct sum of gravity. A workgroup loads GROUP sources into its own memory, and each of its
// invocations adds them up for one body, always in the same order.

@group(0) @binding(10) var<uniform> pairs: Pairs;
// Position and mass.
@group(0) @binding(11) var<storage, read_write> sources: array<Quad>;

var<workgroup> near_sources: array<Quad, GROUP>;

// The mass in the store's unit. A product with the mass in grams would overflow an `f32`.
fn scaled_mass_of(i: u32) -> real {
    return reals[page.mass_plane * page.stride + i] * page.per_mass;
}

// Drifts, and leaves the bodies as sources.
@compute @workgroup_size(GROUP)
fn drift_bodies(at: Invocation) {
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < live() {
            let x = position_of(i) + velocity_of(i) * pairs.factor;
            if all_finite(x) {
                set_position(i, x);
                sources[i] = Quad(x * pairs.per_length, scaled_mass_of(i));
            } else {
                fail(NOT_FINITE, i);
            }
        }
    }
}

// The acceleration of body i, and the depth of the others' potential there.
fn sum_sources(i: u32, lane: u32) -> Quad {
    let position = position_of(i) * pairs.per_length;
    let end = min(pairs.end, max(atomicLoad(&books.count), pairs.first) - pairs.first);
    let own = page.first + i - pairs.first;
    var sum = Quad();
    for (var first = pairs.start; first < pairs.end; first += GROUP) {
        workgroupBarrier();
        near_sources[lane] = select(Quad(), sources[first + lane], first + lane < end);
        workgroupBarrier();
        var part = Quad();
        for (var k = 0u; k < GROUP; k++) {
            let separation = near_sources[k].xyz - position;
            let mass = select(near_sources[k].w, ZERO, first + k == own);
            let found = pull(vec2(pairs.plummer, select(ZERO, pairs.spline, SPLINE)), mass, square(separation));
            part += Quad(separation * found.y, found.x);
        }
        sum += part;
    }
    return sum;
}

@compute @workgroup_size(GROUP)
fn kick_bodies(at: Invocation) {
    let i = group_of(at).x * GROUP + at.lane;
    let v = velocity_of(i) + sum_sources(i, at.lane).xyz * pairs.factor;
    if i < live() {
        if all_finite(v) {
            set_velocity(i, v);
        } else {
            fail(NOT_FINITE, i);
        }
    }
}

@compute @workgroup_size(GROUP)
fn sum_potentials(at: Invocation) {
    let i = group_of(at).x * GROUP + at.lane;
    let depth = sum_sources(i, at.lane).w * scaled_mass_of(i);
    var sum = Totals();
    sum[0].z = select(ZERO, depth, i < live());
    book_together(MEASURED, sum, at.lane);
}
