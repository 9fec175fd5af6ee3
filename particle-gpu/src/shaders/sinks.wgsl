// Sinks in one block of a grid: their pull, and accretion by the magnetic Truelove criterion (Lee
// et al. 2014) or at the Bondi-Hoyle rate. Lengths are in cell widths and measured from a sink, so
// `f32` serves any units.
//
// Each exchange has a kernel that only measures, and one that changes the gas. The host gathers the
// measurements of all blocks in between.

@group(0) @binding(1) var<uniform> block: BlockLayout;
@group(0) @binding(2) var<storage, read_write> gas: array<real>;
// In order of id.
@group(0) @binding(3) var<storage, read_write> sinks: array<Sink>;

fn value_in(plane: u32, i: u32) -> real {
    return gas[plane * block.count + i];
}

fn vector_in(plane: u32, i: u32) -> Vector {
    return Vector(value_in(plane, i), value_in(plane + 1u, i), value_in(plane + 2u, i));
}

fn coordinates_of(i: u32) -> vec3<i32> {
    let cells = vec3<u32>(block.cells);
    let number = block.first + i;
    return vec3<i32>(vec3(number, number / cells.x, number / cells.x / cells.y) % cells);
}

// The periodic lengths, in cells, between a cell and its image nearest to a sink.
fn shift_to_image(sink: u32, cell: vec3<i32>) -> Vector {
    let apart = Vector(cell - sinks[sink].cell) - sinks[sink].fraction;
    let boxes = apart / Vector(block.cells);
    return -Vector(block.cells * block.periodic) * Vector(nearest(boxes.x), nearest(boxes.y), nearest(boxes.z));
}

// From a sink to that image, in cells.
fn offset_from(sink: u32, cell: vec3<i32>) -> Vector {
    return (Vector(cell - sinks[sink].cell) + shift_to_image(sink, cell)) - sinks[sink].fraction;
}

// The velocity that a sink gives a cell. One that lies across the far side of a periodic box is
// pulled both ways, so a uniform gas pulls a sink nowhere.
fn gain_from(sink: u32, cell: vec3<i32>) -> Vector {
    let offset = offset_from(sink, cell);
    let part = select(Vector(1.0), min(Vector(block.cells) - 2.0 * abs(offset), Vector(1.0)), block.periodic != vec3(0));
    let strength = pull(block.softening, sinks[sink].weight, square(offset * block.aspect)).y;
    return -offset * block.aspect * part * strength;
}

// Workgroups: the block's tiles by the sinks.
@compute @workgroup_size(GROUP)
fn measure_pull(at: Invocation) {
    var sum = Totals();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < block.count {
            sum[1] -= gain_from(group_of(at).y, coordinates_of(i)) * value_in(0u, i);
        }
    }
    book_together(group_of(at).y, sum, at.lane);
}

@compute @workgroup_size(GROUP)
fn kick_gas(at: Invocation) {
    var sum = Totals();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i >= block.count {
            break;
        }
        var gain = Vector();
        let cell = coordinates_of(i);
        for (var sink = 0u; sink < block.sinks; sink++) {
            gain += gain_from(sink, cell);
        }
        let before = vector_in(1u, i);
        let after = before + gain * value_in(0u, i);
        for (var axis = 0u; axis < 3u; axis++) {
            gas[(1u + axis) * block.count + i] = after[axis];
        }
        let work = 0.5 * dot(gain, before + after);
        if block.energy != 0u {
            gas[block.energy * block.count + i] += work;
        }
        sum[0].z += work;
    }
    book_together(0u, sum, at.lane);
}

// A cell of one sink's zone.
struct Site {
    // Its place in the block, if it is there and in the zone.
    i: u32,
    is_here: bool,
    cell: vec3<i32>,
}

fn distance_squared(sink: u32, cell: vec3<i32>) -> real {
    return square(offset_from(sink, cell) * block.aspect);
}

fn covers(sink: u32, cell: vec3<i32>) -> bool {
    return distance_squared(sink, cell) <= block.reach_squared;
}

// Workgroups: the cells of a box by the sinks.
fn site_of(at: Invocation) -> Site {
    let sink = group_of(at).y;
    let number = i32(group_of(at).x * GROUP + at.lane);
    let within = vec3(number % block.extent.x, number / block.extent.x % block.extent.y, number / (block.extent.x * block.extent.y));
    let corner = sinks[sink].cell - block.extent / 2;
    let start = select(clamp(corner, vec3(0), block.cells - block.extent), corner + block.cells, block.periodic != vec3(0));
    let cell = (start + within) % block.cells;
    let cells = vec3<u32>(block.cells);
    let i = u32(cell.x) + cells.x * (u32(cell.y) + cells.y * u32(cell.z)) - block.first;
    return Site(i, within.z < block.extent.z && i < block.count && covers(sink, cell), cell);
}

struct Cell {
    density: real,
    velocity: Vector,
    heat: real,
    magnetic_energy: real,
    sound_speed_squared: real,
    // The density, but at most the Truelove density times (1 + 0.74 / beta).
    resolved: real,
}

fn cell_at(i: u32) -> Cell {
    var cell: Cell;
    cell.density = value_in(0u, i);
    if cell.density == 0.0 {
        return cell;
    }
    cell.velocity = vector_in(1u, i) / cell.density;
    if block.magnetic != 0u {
        cell.magnetic_energy = 0.5 * square(vector_in(block.magnetic, i)) * block.inverse_permeability;
    }
    if block.energy != 0u {
        cell.heat = value_in(block.energy, i) - 0.5 * cell.density * square(cell.velocity) - cell.magnetic_energy;
    }
    var c2 = block.sound_speed_squared;
    if block.sound_speed != 0u {
        c2 = value_in(block.sound_speed, i) * value_in(block.sound_speed, i);
    } else if block.gamma != 0.0 {
        c2 = block.gamma * (block.gamma - 1.0) * max(cell.heat, ZERO) / cell.density;
    }
    let support = c2 + MAGNETIC_SUPPORT * max(block.gamma, ONE) * cell.magnetic_energy / cell.density;
    cell.sound_speed_squared = c2;
    cell.resolved = min(block.threshold * support, cell.density);
    return cell;
}

// The cells above the Truelove density that no sink reaches.
@compute @workgroup_size(GROUP)
fn count_dense_cells(at: Invocation) {
    var count = ZERO;
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < block.count; round++) {
        let i = place_in_tile(at, round);
        let cell = cell_at(i);
        var is_free = cell.resolved < cell.density;
        for (var sink = 0u; is_free && sink < block.sinks; sink++) {
            is_free = !covers(sink, coordinates_of(i));
        }
        count += select(ZERO, ONE, is_free);
    }
    book_together(0u, Totals(Vector(count, 0.0, 0.0), Vector(), Vector()), at.lane);
}

// exp(-r^2 / spread^2), with a small relative error far out too.
fn falloff(sink: u32, r2: real) -> real {
    return 1.0 / (1.0 + exp_m1(min(r2 * sinks[sink].per_spread_squared, 79.0)));
}

// Sums over each sink's zone, for the Bondi-Hoyle rate. The columns are (rho, rho c^2, rho r^4),
// the momentum, and rho times the falloff.
@compute @workgroup_size(GROUP)
fn measure_zone(at: Invocation) {
    let sink = group_of(at).y;
    let site = site_of(at);
    var sums = Totals();
    if site.is_here {
        let cell = cell_at(site.i);
        let r2 = distance_squared(sink, site.cell);
        let weights = Vector(1.0, cell.sound_speed_squared, r2 * r2);
        sums = Totals(weights, cell.velocity, Vector(falloff(sink, r2), 0.0, 0.0)) * cell.density;
    }
    book_together(sink, sums, at.lane);
}

// What the sinks that reach a cell ask of it, and what it gives.
struct Grant {
    // The density that stays, and this sink's part of the rest.
    left: real,
    part: real,
    // Whether this is the first of those sinks, and whether they get less than they ask for.
    is_first: bool,
    is_limited: bool,
}

fn grant_to(own: u32, site: Site, cell: Cell) -> Grant {
    let resolved = select(cell.density, cell.resolved, block.takes_excess != 0u);
    let least = min(resolved, cell.density * select(ONE, 1.0 - LARGEST_BITE, block.takes_rate != 0u));
    var asked = ZERO;
    var own_request = ZERO;
    var first = own;
    for (var sink = 0u; sink < block.sinks; sink++) {
        let r2 = distance_squared(sink, site.cell);
        if sink == own || r2 <= block.reach_squared {
            var request = cell.density - resolved;
            if block.takes_rate != 0u {
                request = max(request, sinks[sink].scale * cell.density * falloff(sink, r2));
            }
            asked += request;
            own_request = select(own_request, request, sink == own);
            first = min(first, sink);
        }
    }
    let allowed = cell.density - least;
    let part = select(own_request / max(asked, SMALLEST_NORMAL), ONE, own_request == asked);
    return Grant(select(cell.density - asked, least, asked >= allowed), part, first == own, asked > allowed);
}

// A cell's amounts of three scalars, from number `first` on.
fn scalars_in(i: u32, first: u32) -> Vector {
    let planes = FIRST_SCALAR + min(first + vec3(0u, 1u, 2u), vec3(block.scalars - 1u));
    let amounts = Vector(value_in(planes.x, i), value_in(planes.y, i), value_in(planes.z, i));
    return select(Vector(), amounts, first + vec3(0u, 1u, 2u) < vec3(block.scalars));
}

// The accounts of a sink, all per cell volume and in its own frame:
//   0: (mass, heat, kinetic energy), momentum, angular momentum
//   1: (cells, limited cells, 0), moment of the mass, angular momentum from periodic shifts
//   2 on: the scalars
@compute @workgroup_size(GROUP)
fn measure_accretion(at: Invocation) {
    let sink = group_of(at).y;
    let site = site_of(at);
    var motion = Totals();
    var moments = Totals();
    var part = ZERO;
    if site.is_here {
        let cell = cell_at(site.i);
        let grant = grant_to(sink, site, cell);
        if grant.left < cell.density {
            let mass = (cell.density - grant.left) * grant.part;
            let offset = offset_from(sink, site.cell) * block.aspect;
            let shift = shift_to_image(sink, site.cell) * block.aspect;
            part = mass / cell.density;
            motion = held(vec2(mass, part * cell.heat), offset, cell.velocity - sinks[sink].velocity);
            let counts = Vector(real(mass > 0.0), real(grant.is_first && grant.is_limited), 0.0);
            moments = Totals(counts, offset * mass, cross(shift, cell.velocity) * mass);
        }
    }
    let account = sink * block.accounts_per_sink;
    book_together(account, motion, at.lane);
    book_together(account + 1u, moments, at.lane);
    for (var first = 0u; first < block.scalars; first += TOTALS) {
        var amounts = Totals();
        if part > 0.0 {
            amounts = Totals(scalars_in(site.i, first), scalars_in(site.i, first + 3u), scalars_in(site.i, first + 6u)) * part;
        }
        book_together(account + 2u + first / TOTALS, amounts, at.lane);
    }
}

// Takes what was granted out of each cell, with its share of all but the magnetic field.
@compute @workgroup_size(GROUP)
fn drain_gas(at: Invocation) {
    let site = site_of(at);
    if !site.is_here {
        return;
    }
    let cell = cell_at(site.i);
    let grant = grant_to(group_of(at).y, site, cell);
    if grant.is_first && grant.left < cell.density {
        let kept = grant.left / cell.density;
        gas[site.i] = grant.left;
        for (var plane = 1u; plane < FIRST_SCALAR + block.scalars; plane++) {
            gas[plane * block.count + site.i] *= kept;
        }
        if block.energy != 0u {
            let at = block.energy * block.count + site.i;
            gas[at] = cell.magnetic_energy + (gas[at] - cell.magnetic_energy) * kept;
        }
    }
}
