// The tables that grains gather from and deposit to, on a slab of gas. Each has a vector and a scalar
// for every cell and ghost cell. Beyond a face that does not wrap, a table is its own mirror image.

@group(0) @binding(4) var<uniform> coupling: Coupling;
@group(0) @binding(12) var<storage, read_write> tables: array<Quad>;
// Deposits in the ghost planes of another slab.
@group(0) @binding(13) var<storage, read_write> arrivals: array<Long>;
@group(0) @binding(15) var<uniform> arrival: Arrival;

fn table_place(cell: vec3<i32>) -> u32 {
    return place_with(coupling.ghosts, cell);
}

fn entry(table: u32, place: u32) -> Quad {
    return tables[table * coupling.length + place];
}

fn set_entry(table: u32, place: u32, value: Quad) {
    tables[table * coupling.length + place] = value;
}

// The cell that a ghost stands for, without any slide. One that is another slab's stays as it is.
fn image_of(cell: vec3<i32>) -> vec3<i32> {
    return select(clamp(wrapped_cell(cell), vec3(0), slab.cells - 1), cell, faces_beside(cell) == vec3(JOINED));
}

@compute @workgroup_size(GROUP)
fn read_gas(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < slab.count; round++) {
        let i = place_in_tile(at, round);
        let place = table_place(cell_in(slab.cells, i));
        let state = primitive_of(conserved_at(i));
        set_entry(START, place, state.yzwx);
        if coupling.needs_medium != 0u {
            set_entry(MEDIUM, place, Quad(state.x, slab.sound_speed, 0.0, 0.0));
        }
    }
}

// Sets the ghost cells of the target. Across sliding faces it interpolates linearly.
@compute @workgroup_size(GROUP)
fn fill_table(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < coupling.length; round++) {
        let place = place_in_tile(at, round);
        let cell = cell_in(slab.cells + 2 * coupling.ghosts, place) - coupling.ghosts;
        let image = image_of(cell);
        if all(image == cell) || image.z < 0 || image.z >= slab.cells.z {
            continue;
        }
        var value = entry(coupling.to_table, table_place(image));
        if image.x != cell.x && slab.lower_faces.x == SLIDING {
            let side = u32(cell.x > 0);
            let row = image.y + coupling.slid_rows[side];
            value = entry(coupling.to_table, table_place(vec3(image.x, wrapped_row(row), image.z)));
            let following = entry(coupling.to_table, table_place(vec3(image.x, wrapped_row(row + 1), image.z)));
            value += (following - value) * coupling.slid_fractions[side];
        }
        set_entry(coupling.to_table, place, value);
    }
}

fn curve_along(axis: u32, place: u32, centre: Vector) -> Vector {
    if coupling.ghosts[axis] == 0 || coupling.sharpening == 0.0 {
        return Vector();
    }
    let stride = strides_with(coupling.ghosts)[axis];
    let below = entry(coupling.from_table, place - stride).xyz;
    let above = entry(coupling.from_table, place + stride).xyz;
    return ((centre - below) + (centre - above)) * coupling.sharpening;
}

// Takes a part of their second differences from the vectors. Of the drag, it also notes stiff cells.
@compute @workgroup_size(GROUP)
fn sharpen(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < slab.count; round++) {
        let place = table_place(cell_in(slab.cells, place_in_tile(at, round)));
        let centre = entry(coupling.from_table, place);
        let v = centre.xyz;
        let sharp = v + curve_along(0u, place, v) + curve_along(1u, place, v) + curve_along(2u, place, v);
        set_entry(coupling.to_table, place, Quad(sharp, centre.w));
        if coupling.to_table == DRAG {
            let limit = entry(START, place).w * STIFF;
            if centre.w > limit {
                atomicStore(&findings.has_stiff_cell, 1u);
            } else if centre.w < -limit {
                atomicStore(&findings.has_negative_load, 1u);
            }
        }
    }
}

@compute @workgroup_size(GROUP)
fn add_arrivals(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < arrival.count; round++) {
        add_whole(arrival.first + place_in_tile(at, round), arrivals[place_in_tile(at, round)]);
    }
}

fn whole_at(sum: u32) -> Long {
    return Long(atomicLoad(&wholes[2u * sum]), atomicLoad(&wholes[2u * sum + 1u]));
}

// A number of quanta in two's complement, as the amount that `shift` made it of.
fn amount_of(quanta: Long, shift: i32) -> real {
    let is_negative = quanta.y >= 0x80000000u;
    let size = select(quanta, negate_long(quanta), is_negative);
    let amount = scaled(real(size.y) * WORD + real(size.x), -shift);
    return select(amount, -amount, is_negative);
}

// The deposit in a cell, and in the ghosts along y and z that stand for it. They are added as whole
// numbers, so the cuts between slabs cannot matter.
fn folded(slot: u32, cell: vec3<i32>) -> Quad {
    let has_ghosts = coupling.ghosts.yz > vec2(0);
    let takes_lower = has_ghosts & (image_of(vec3(-1)).yz == cell.yz);
    let takes_upper = has_ghosts & (image_of(slab.cells).yz == cell.yz);
    var x = Long();
    var y = Long();
    var z = Long();
    var w = Long();
    for (var k = -i32(takes_lower.y); k <= i32(takes_upper.y); k++) {
        for (var j = -i32(takes_lower.x); j <= i32(takes_upper.x); j++) {
            let side = vec2(j, k);
            let other = select(select(side, slab.cells.yz, side > vec2(0)), cell.yz, side == vec2(0));
            let first = 4u * (slot * coupling.length + table_place(vec3(cell.x, other)));
            x = add_long(x, whole_at(first));
            y = add_long(y, whole_at(first + 1u));
            z = add_long(z, whole_at(first + 2u));
            w = add_long(w, whole_at(first + 3u));
        }
    }
    let shift = coupling.vector_shifts[slot];
    return Quad(amount_of(x, shift), amount_of(y, shift), amount_of(z, shift), amount_of(w, coupling.scalar_shifts[slot]));
}

// What a cell gets from the ghosts beyond one x face: the transpose of `fill_table`.
fn from_x_ghosts(slot: u32, cell: vec3<i32>, side: u32) -> Quad {
    let ghost = select(-1, slab.cells.x, side == 1u);
    if coupling.ghosts.x == 0 || image_of(vec3(ghost, cell.yz)).x != cell.x {
        return Quad();
    }
    let row = cell.y - coupling.slid_rows[side];
    let fraction = coupling.slid_fractions[side];
    var sum = Quad();
    for (var back = 0; back <= i32(fraction > 0.0); back++) {
        let whole = folded(slot, vec3(ghost, wrapped_row(row - back), cell.z));
        sum += select(whole - whole * fraction, whole * fraction, back == 1);
    }
    return sum;
}

// Turns the sums of a survey into tables. Workgroups: the tiles by the deposits.
@compute @workgroup_size(GROUP)
fn take_deposits(at: Invocation) {
    let slot = group_of(at).y;
    let table = vec3(STEADY, FORCED, RELAXATION)[slot];
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < slab.count; round++) {
        let cell = cell_in(slab.cells, place_in_tile(at, round));
        var sum = folded(slot, cell);
        for (var side = 0u; side < 2u; side++) {
            sum += from_x_ghosts(slot, cell, side);
        }
        set_entry(table, table_place(cell), sum);
    }
}
