// One page of a store: as many particles as fit in a binding, as one plane per number.

@group(0) @binding(1) var<uniform> page: PageLayout;
@group(0) @binding(2) var<storage, read_write> reals: array<real>;
@group(0) @binding(3) var<storage, read_write> words: array<u32>;

fn is_halted() -> bool {
    let halted = atomicLoad(&books.halted);
    return halted != 0u && halted != page.ticket;
}

// The particles of this page to work on.
fn live() -> u32 {
    let count = min(max(atomicLoad(&books.count), page.first) - page.first, page.stride);
    return select(count, 0u, is_halted());
}

fn fail(fault: u32, i: u32) {
    report(fault, page.first + i, page.ticket);
}

fn vector_at(plane: u32, i: u32) -> Vector {
    let at = plane * page.stride + i;
    return Vector(reals[at], reals[at + page.stride], reals[at + 2u * page.stride]);
}

fn set_vector(plane: u32, i: u32, value: Vector) {
    let at = plane * page.stride + i;
    reals[at] = value.x;
    reals[at + page.stride] = value.y;
    reals[at + 2u * page.stride] = value.z;
}

fn position_of(i: u32) -> Vector {
    return vector_at(0u, i);
}

fn velocity_of(i: u32) -> Vector {
    return vector_at(3u, i);
}

fn set_position(i: u32, position: Vector) {
    set_vector(0u, i, position);
}

fn set_velocity(i: u32, velocity: Vector) {
    set_vector(3u, i, velocity);
}

fn id_of(i: u32) -> Long {
    return Long(words[ID * page.stride + i], words[(ID + 1u) * page.stride + i]);
}

fn set_id(i: u32, id: Long) {
    words[ID * page.stride + i] = id.x;
    words[(ID + 1u) * page.stride + i] = id.y;
}

// Measures the energy that the workgroup has just booked together.
fn measure_booked_energy(lane: u32) {
    if lane == 0u {
        add_exactly(MEASURED * TOTALS + ENERGY_SUM, partial[ENERGY_SUM]);
    }
}

// The mass and the charge, in units that the host takes out: in SI, neither would fit an `f32`.
fn amounts_of(i: u32) -> vec2<real> {
    var amounts = vec2(ONE);
    if page.mass_plane != 0u {
        amounts.x = reals[page.mass_plane * page.stride + i] * page.per_mass;
    }
    if page.weight_plane != 0u {
        amounts *= reals[page.weight_plane * page.stride + i];
    }
    return amounts;
}

// Says whether a particle leaves, how many of its own species it bears, and how many ions it makes.
fn mark(i: u32, marks: vec3<u32>) {
    words[GONE * page.stride + i] = marks.x;
    words[BORN * page.stride + i] = marks.y;
    words[MADE * page.stride + i] = marks.z;
    if any(marks != vec3(0u)) {
        atomicStore(&books.marked, 1u);
    }
}

fn marks_of(i: u32) -> vec3<u32> {
    return vec3(words[GONE * page.stride + i], words[BORN * page.stride + i], words[MADE * page.stride + i]);
}
