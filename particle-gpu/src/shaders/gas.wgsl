// A Runge-Kutta stage of the isothermal gas, as in `particle_fields::gas`: the primitives, and the
// update from the fluxes. Also the survey that limits the step, and a kick.

@group(0) @binding(4) var<uniform> stage: Stage;
// Padded: the density and the velocity.
@group(0) @binding(5) var<storage, read_write> primitives: array<Quad>;
// A padded array for each axis: the fluxes through the cells' lower faces.
@group(0) @binding(6) var<storage, read_write> fluxes: array<Quad>;
// Padded: 1 for a cell that takes first-order fluxes.
@group(0) @binding(7) var<storage, read_write> marks: array<u32>;
@group(0) @binding(8) var<storage, read_write> atmosphere: array<Level>;
// The stage's result, laid out as `gas` is.
@group(0) @binding(9) var<storage, read_write> next: array<real>;
// A plane for each component.
@group(0) @binding(10) var<storage, read_write> acceleration: array<real>;
@group(0) @binding(11) var<uniform> duration: real;

@compute @workgroup_size(GROUP)
fn find_primitives(at: Invocation) {
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < slab.count {
            primitives[place_of(cell_in(slab.cells, i))] = primitive_of(conserved_at(i));
        }
    }
}

fn is_open_or_wall(face: u32) -> bool {
    return face != PERIODIC && face != SLIDING && face != JOINED;
}

// What a cell gains along one axis, and the part of that which comes from outside the grid.
struct Inflow {
    whole: Quad,
    from_outside: Quad,
}

fn inflow_along(axis: u32, cell: vec3<i32>, place: u32) -> Inflow {
    var inflow = Inflow();
    if slab.cells[axis] > 1 {
        let lower = fluxes[axis * slab.padded_count + place];
        let upper = fluxes[axis * slab.padded_count + place + strides_with(slab.ghosts)[axis]];
        let is_lowest = cell[axis] == 0 && is_open_or_wall(slab.lower_faces[axis]);
        let is_highest = cell[axis] + 1 == slab.cells[axis] && is_open_or_wall(slab.upper_faces[axis]);
        inflow.whole = (lower - upper) * stage.ratio[axis];
        inflow.from_outside = (select(Quad(), lower, is_lowest) - select(Quad(), upper, is_highest)) * stage.ratio[axis];
    }
    return inflow;
}

// Marks a cell for first order, if a stage that takes it from the density `start` cannot be trusted.
fn check_cell(i: u32, place: u32, start: real, cell: Quad) {
    let is_slow = all(abs(cell.yzw) < Vector(cell.x * stage.speed_limit));
    if is_valid(cell) && start * LEAST_KEPT < cell.x && is_slow {
        return;
    }
    if marks[place] == 0u {
        marks[place] = 1u;
        atomicAdd(&findings.marked, 1u);
    } else if !is_valid(cell) {
        atomicMax(&findings.bad_cell, ~i);
    }
}

// The last stage books, per cell volume: the mass and the momentum from the faces, and as the third
// column the momentum from forces.
@compute @workgroup_size(GROUP)
fn update_cells(at: Invocation) {
    var sums = Totals();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i >= slab.count {
            break;
        }
        let cell = cell_in(slab.cells, i);
        let place = place_of(cell);
        let x = inflow_along(0u, cell, place);
        let y = inflow_along(1u, cell, place);
        let z = inflow_along(2u, cell, place);
        var impulse = Vector();
        if slab.twice_omega != 0.0 {
            let state = primitives[place];
            var pull = Vector(state.z * slab.twice_omega, -state.y * slab.epicycle, 0.0);
            if slab.has_atmosphere != 0u {
                pull.z = atmosphere[cell.z].gravity;
            }
            impulse = pull * (state.x * stage.step);
        }
        let start = conserved_at(i);
        let updated = (x.whole + y.whole + z.whole + Quad(0.0, impulse)) + start;
        next[i] = updated.x;
        next[i + slab.count] = updated.y;
        next[i + 2u * slab.count] = updated.z;
        next[i + 3u * slab.count] = updated.w;
        check_cell(i, place, start.x, updated);
        let entered = x.from_outside + y.from_outside + z.from_outside;
        sums += Totals(Vector(entered.x, 0.0, 0.0), entered.yzw, impulse);
    }
    if stage.is_last != 0u {
        book_together(0u, sums, at.lane);
    }
}

// The peaks are the sum of |u| / dx, the largest component of u, and 1 for a bad cell.
@compute @workgroup_size(GROUP)
fn survey_cells(at: Invocation) {
    var own = Quad();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < slab.count {
            let conserved = conserved_at(i);
            let state = primitive_of(conserved);
            let speeds = abs(state.yzw);
            let found = Quad(dot(speeds, slab.per_length), max(max(speeds.x, speeds.y), speeds.z), 0.0, 0.0);
            own = max(own, select(Quad(0.0, 0.0, 1.0, 0.0), found, is_valid(conserved) && is_valid(state)));
        }
    }
    note_peaks(group_of(at).x, own, at.lane);
}

// One workgroup.
@compute @workgroup_size(GROUP)
fn join_surveys(at: Invocation) {
    join_peaks_of(slab.count, at.lane);
}

@compute @workgroup_size(GROUP)
fn accelerate(at: Invocation) {
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < slab.count {
            let pull = Vector(acceleration[i], acceleration[i + slab.count], acceleration[i + 2u * slab.count]);
            let cell = conserved_at(i);
            set_momentum(i, cell.yzw + cell.x * (pull * duration));
        }
    }
}
