// How each cell's gas changes under the dust's drag. `particle-integrators/src/dust/stepper/load.rs`
// has the method, and the symbols P, K, b and theta.

// ln(1 - b) / b, for b from 0 to 1.
fn ln_1m_over(b: real) -> real {
    if b > 0.25 {
        return ln(max(1.0 - b, 1e-30)) / b;
    }
    let s = b / (2.0 - b);
    return -2.0 / (2.0 - b) * (1.0 + s * s * odd_reciprocals(s * s));
}

// A mixture counts as one species with the same sums of b and b^2.
@compute @workgroup_size(GROUP)
fn find_thetas(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < slab.count; round++) {
        let place = table_place(cell_in(slab.cells, place_in_tile(at, round)));
        let density = entry(START, place).w;
        let inertia = entry(DRAG, place).w;
        let sums = entry(RELAXATION, place);
        var theta = ZERO;
        if inertia > density * STIFF && sums.x > inertia {
            let b = min(max(sums.y / sums.x, 1e-30), ONE);
            let of_dust = sums.x / density;
            let relaxed = -exp_m1((b + of_dust) * ln_1m_over(b));
            theta = min(max(((b + of_dust) / relaxed - 1.0) / of_dust, 0.5), ONE);
        }
        set_entry(RELAXATION, place, Quad(sums.xy, theta, 0.0));
    }
}

struct Change {
    // The parts of the change of the velocity that a grain follows by k, and by b.
    steady: Vector,
    transient: Vector,
    // The momentum density that the dust takes because of them, and all that the cell gains.
    taken: Vector,
    impulse: Vector,
}

// The change over a part of the step, of a cell that has come to `cell` without drag.
fn change_of(place: u32, cell: Quad) -> Change {
    let density = cell.x;
    let pushed = cell.yzw - entry(START, place).xyz * density;
    let drag = entry(DRAG, place);
    let total = pushed + drag.xyz * coupling.part;
    var steady = total * (1.0 / (density + drag.w));
    var transient = Vector();
    var relaxation = Quad();
    if coupling.is_stiff != 0u {
        relaxation = entry(RELAXATION, place);
    }
    let sum_of_b = relaxation.x;
    let theta = relaxation.z;
    if theta > 0.0 {
        let forced = entry(FORCED, place);
        steady = (pushed + forced.xyz * coupling.part) / (density + forced.w);
        transient = (total - steady * (density + drag.w)) / (density + theta * sum_of_b) * theta;
    }
    let taken = steady * drag.w + transient * sum_of_b;
    return Change(steady, transient, taken, drag.xyz * coupling.part - taken);
}

// Adds the drag to an intermediate stage of the gas.
@compute @workgroup_size(GROUP)
fn drag_stage(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < slab.count; round++) {
        let i = place_in_tile(at, round);
        let cell = conserved_at(i);
        set_momentum(i, cell.yzw + change_of(table_place(cell_in(slab.cells, i)), cell).impulse);
    }
}

// Adds it to the last stage, keeps the change for the grains, and books what they take.
@compute @workgroup_size(GROUP)
fn solve_cells(at: Invocation) {
    var taken = Vector();
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < slab.count; round++) {
        let i = place_in_tile(at, round);
        let place = table_place(cell_in(slab.cells, i));
        let cell = conserved_at(i);
        let change = change_of(place, cell);
        if !is_valid(Quad(cell.x, change.steady)) {
            atomicMax(&findings.bad_cell, ~i);
        }
        set_momentum(i, cell.yzw + change.impulse);
        set_entry(STEADY, place, Quad(change.steady, 0.0));
        if coupling.is_stiff != 0u {
            set_entry(TRANSIENT, place, Quad(change.transient, 0.0));
        }
        taken += change.taken;
    }
    book_together(0u, Totals(Vector(), taken, Vector()), at.lane);
}
