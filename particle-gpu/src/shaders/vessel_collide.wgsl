// Collisions in a vessel's field. Their products go to a list, in order of parent.

// For each process, the members that get the electron that it frees and its other product.
@group(0) @binding(16) var<storage, read_write> routes: array<vec2<u32>>;

fn half_kick_of(i: u32) -> Vector {
    return electric_at(step.field, place_of(position_of(i))) * step.half_kick_per_field;
}

fn receiver_of(product: Product) -> u32 {
    return select(routes[product.process].y, routes[product.process].x, product.is_freed);
}

fn keeps_product(product: Product) -> bool {
    return receiver_of(product) != NO_MEMBER;
}

fn leave_product(i: u32, at: u32, product: Product) {
    var birth: Birth;
    birth.position = position_of(i);
    birth.factor = amounts_of(i).y;
    birth.velocity = product.velocity;
    birth.member = receiver_of(product);
    births[at] = birth;
}

@compute @workgroup_size(GROUP)
fn collide_in_vessel(at: Invocation) {
    collide_span(at);
    if step.commits != 0u {
        measure_booked_energy(at.lane);
    }
}
