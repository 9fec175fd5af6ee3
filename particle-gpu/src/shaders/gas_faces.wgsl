// The ghost cells of the gas, and the matching of the fluxes through sliding faces. A side is 0 for
// the lower face and 1 for the upper.

@group(0) @binding(12) var<storage, read_write> fixed_cells: array<FixedCell>;
@group(0) @binding(13) var<uniform> fixed_count: u32;

// Six-point interpolation along y, a fraction `x` of the way from the third value to the fourth.
fn interpolated(q: array<Quad, 6>, x: real) -> Quad {
    let lower = (x + 2.0) * (x + 1.0);
    let middle = x * (x - 1.0);
    let upper = (x - 2.0) * (x - 3.0);
    var change = (q[0] - q[2]) * ((x + 1.0) * middle * upper * (-1.0 / 120.0));
    change += (q[1] - q[2]) * ((x + 2.0) * middle * upper * (1.0 / 24.0));
    change += (q[3] - q[2]) * (lower * x * upper * (1.0 / 12.0));
    change += (q[4] - q[2]) * (lower * middle * (x - 3.0) * (-1.0 / 24.0));
    change += (q[5] - q[2]) * (lower * middle * (x - 2.0) * (1.0 / 120.0));
    return q[2] + change;
}

// The places of the six cells along y about the point to which a side's slide takes `cell`.
fn slid_places(cell: vec3<i32>, side: u32) -> array<u32, 6> {
    let first = place_of(vec3(cell.x, 0, cell.z));
    let row = cell.y + stage.slid_rows[side];
    let below = vec3(wrapped_row(row - 2), wrapped_row(row - 1), wrapped_row(row));
    let above = vec3(wrapped_row(row + 1), wrapped_row(row + 2), wrapped_row(row + 3));
    let a = first + vec3<u32>(below) * strides_with(slab.ghosts).y;
    let b = first + vec3<u32>(above) * strides_with(slab.ghosts).y;
    return array(a.x, a.y, a.z, b.x, b.y, b.z);
}

fn slid_ghost(cell: vec3<i32>) -> Quad {
    let side = u32(cell.x >= 0);
    let at = slid_places(wrapped_cell(cell), side);
    let q = array(primitives[at[0]], primitives[at[1]], primitives[at[2]], primitives[at[3]], primitives[at[4]], primitives[at[5]]);
    let lowest = min(q[2], q[3]);
    let margin = Quad(lowest.x, Vector(slab.sound_speed)) * OVERSHOOT;
    return min(max(interpolated(q, stage.slid_fractions[side]), lowest - margin), max(q[2], q[3]) + margin);
}

fn plain_ghost(cell: vec3<i32>, axis: u32, face: u32) -> Quad {
    let along = AXES == vec3(axis);
    let mirrored = select(2 * slab.cells - 1 - cell, -1 - cell, cell < vec3(0));
    let source = select(wrapped_cell(cell), mirrored, along & vec3(face == REFLECTING));
    var state = primitives[place_of(clamp(source, vec3(0), slab.cells - 1))];
    state = select(state, -state, vec4(false, along & vec3(face == REFLECTING)));
    // The atmosphere beyond an outflow face has no end, and would pour in once it began to fall.
    if slab.is_stratified != 0u && axis == 2u && face == OUTFLOW {
        state.w = select(max(state.w, ZERO), min(state.w, ZERO), cell.z < 0);
    }
    return state;
}

// Workgroups: the tiles of ghost cells by the axes. The corners are never read.
@compute @workgroup_size(GROUP)
fn fill_ghosts(at: Invocation) {
    let axis = group_of(at).y;
    let along = AXES == vec3(axis);
    let extent = select(slab.cells, 2 * slab.ghosts, along);
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < volume_of(extent); round++) {
        var cell = cell_in(extent, place_in_tile(at, round));
        cell = select(cell, cell - slab.ghosts + select(slab.cells, vec3(0), cell < slab.ghosts), along);
        let face = faces_beside(cell)[axis];
        if face == SLIDING {
            primitives[place_of(cell)] = slid_ghost(cell);
        } else if face != FIXED && face != JOINED {
            primitives[place_of(cell)] = plain_ghost(cell, axis, face);
        }
    }
}

@compute @workgroup_size(GROUP)
fn fix_ghosts(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < fixed_count; round++) {
        let given = fixed_cells[place_in_tile(at, round)];
        primitives[place_of(given.cell)] = given.state;
    }
}

// The cells at the x faces of a plane are numbered by row, and then by side.
fn edge_cell(plane: u32, edge: u32) -> u32 {
    let cells = vec3<u32>(slab.cells);
    return (plane * cells.y + edge / 2u) * cells.x + edge % 2u * (cells.x - 1u);
}

// What such a cell gains if its face takes the mean of its own flux and the opposite one's.
fn edge_gain(plane: u32, edge: u32) -> Quad {
    let side = edge % 2u;
    let face = vec3(i32(side) * slab.cells.x, i32(edge / 2u), i32(plane));
    let at = slid_places(vec3(slab.cells.x - face.x, face.yz), side);
    let q = array(fluxes[at[0]], fluxes[at[1]], fluxes[at[2]], fluxes[at[3]], fluxes[at[4]], fluxes[at[5]]);
    let half = 0.5 * stage.ratio.x;
    return (interpolated(q, stage.slid_fractions[side]) - fluxes[place_of(face)]) * select(half, -half, side == 1u);
}

// A workgroup for each plane, with the stage's result as `gas`. Beside a near vacuum the correction
// could take more than a cell holds. Its total is then shared out by mass.
@compute @workgroup_size(GROUP)
fn match_fluxes(at: Invocation) {
    let plane = group_of(at).x;
    let edges = 2u * u32(slab.cells.y);
    var own_gain = Quad();
    var own_mass = ZERO;
    var own_harsh = ZERO;
    for (var edge = at.lane; edge < edges; edge += GROUP) {
        let gain = edge_gain(plane, edge);
        let density = gas[edge_cell(plane, edge)];
        own_gain += gain;
        own_mass += density;
        own_harsh += select(ONE, ZERO, abs(gain.x) < 0.5 * density);
    }
    let total = sum_over_group(own_gain, at.lane);
    let sums = sum_over_group(Quad(own_mass, own_harsh, 0.0, 0.0), at.lane);
    for (var edge = at.lane; edge < edges; edge += GROUP) {
        let i = edge_cell(plane, edge);
        let before = conserved_at(i);
        let after = before + select(total * (before.x / sums.x), edge_gain(plane, edge), sums.y == 0.0);
        gas[i] = after.x;
        set_momentum(i, after.yzw);
    }
}
