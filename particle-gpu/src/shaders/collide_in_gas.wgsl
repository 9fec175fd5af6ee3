// Collisions in a uniform field. The ions that they make go to the nursery of one other store.

@group(0) @binding(15) var<storage, read_write> ion_reals: array<real>;
@group(0) @binding(16) var<uniform> surroundings: Surroundings;

fn half_kick_of(i: u32) -> Vector {
    return surroundings.half_kick;
}

fn keeps_product(product: Product) -> bool {
    return surroundings.keeps_ions != 0u && product.is_ion;
}

fn leave_product(i: u32, at: u32, product: Product) {
    for (var axis = 0u; axis < 3u; axis++) {
        ion_reals[axis * surroundings.ion_stride + at] = reals[axis * page.stride + i];
        ion_reals[(axis + 3u) * surroundings.ion_stride + at] = product.velocity[axis];
    }
}

@compute @workgroup_size(GROUP)
fn collide(at: Invocation) {
    collide_span(at);
}
