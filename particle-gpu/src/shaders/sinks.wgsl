// Sinks in one block of a grid: their pull, and accretion by the magnetic Truelove criterion (Lee
// et al. 2014). Lengths are in cell widths and measured from a sink, so `f32` serves any units.
//
// Each exchange has a kernel that only measures, and one that changes the gas. The host gathers the
// measurements of all blocks in between.

const MAGNETIC_SUPPORT: real = 0.74;

struct Block {
    cells: vec3<i32>,
    periodic: vec3<i32>,
    // The cells of the box about a sink that holds its zone.
    extent: vec3<i32>,
    // The sides of a cell, over the longest.
    aspect: Vector,
    // The block is the cells from number `first` on.
    first: u32,
    count: u32,
    sinks: u32,
    accounts_per_sink: u32,
    // Planes after the density and the momentum. Zero if there is none.
    energy: u32,
    magnetic: u32,
    sound_speed: u32,
    first_scalar: u32,
    scalars: u32,
    plummer: real,
    spline: real,
    reach_squared: real,
    // The Truelove density at unit sound speed.
    threshold: real,
    sound_speed_squared: real,
    // Zero for an isothermal gas.
    gamma: real,
    inverse_permeability: real,
}

struct Sink {
    // The nearest cell, and G m times the duration.
    cell: Quad,
    // From that cell's centre, in cells.
    fraction: Quad,
    velocity: Quad,
}

@group(0) @binding(1) var<uniform> block: Block;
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
    let apart = Vector(cell) - sinks[sink].cell.xyz - sinks[sink].fraction.xyz;
    let boxes = apart / Vector(block.cells);
    return -Vector(block.cells * block.periodic) * Vector(nearest(boxes.x), nearest(boxes.y), nearest(boxes.z));
}

// From a sink to that image, in cells.
fn offset_from(sink: u32, cell: vec3<i32>) -> Vector {
    return (Vector(cell) - sinks[sink].cell.xyz + shift_to_image(sink, cell)) - sinks[sink].fraction.xyz;
}

// The velocity that a sink gives a cell. One that lies across the far side of a periodic box is
// pulled both ways, so a uniform gas pulls a sink nowhere.
fn gain_from(sink: u32, cell: vec3<i32>) -> Vector {
    let offset = offset_from(sink, cell);
    let part = select(Vector(1.0), min(Vector(block.cells) - 2.0 * abs(offset), Vector(1.0)), block.periodic != vec3(0));
    let strength = pull(vec2(block.plummer, block.spline), sinks[sink].cell.w, square(offset * block.aspect)).y;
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
        for (var sink = 0u; sink < block.sinks; sink++) {
            gain += gain_from(sink, coordinates_of(i));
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
    // How many sinks have it in their zones, and whether this is the first of them.
    sharers: u32,
    is_first: bool,
}

fn covers(sink: u32, cell: vec3<i32>) -> bool {
    return square(offset_from(sink, cell) * block.aspect) <= block.reach_squared;
}

// Workgroups: the cells of a box by the sinks.
fn site_of(at: Invocation) -> Site {
    let number = i32(group_of(at).x * GROUP + at.lane);
    let within = vec3(number % block.extent.x, number / block.extent.x % block.extent.y, number / (block.extent.x * block.extent.y));
    let corner = vec3<i32>(sinks[group_of(at).y].cell.xyz) - block.extent / 2;
    let start = select(clamp(corner, vec3(0), block.cells - block.extent), corner + block.cells, block.periodic != vec3(0));
    var site: Site;
    site.cell = (start + within) % block.cells;
    let cells = vec3<u32>(block.cells);
    site.i = u32(site.cell.x) + cells.x * (u32(site.cell.y) + cells.y * u32(site.cell.z)) - block.first;
    site.is_here = within.z < block.extent.z && site.i < block.count && covers(group_of(at).y, site.cell);
    site.sharers = 1u;
    site.is_first = true;
    for (var sink = 0u; site.is_here && sink < block.sinks; sink++) {
        if sink != group_of(at).y && covers(sink, site.cell) {
            site.sharers += 1u;
            site.is_first = site.is_first && sink > group_of(at).y;
        }
    }
    return site;
}

struct Cell {
    density: real,
    velocity: Vector,
    heat: real,
    magnetic_energy: real,
    // The density that stays: at most the Truelove density, times (1 + 0.74 / beta).
    left: real,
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
    cell.left = min(block.threshold * support, cell.density);
    return cell;
}

// The accounts of a sink, all per cell volume and in its own frame:
//   0: (mass, heat, kinetic energy), momentum, angular momentum
//   1: (cells, shared cells, 0), moment of the mass, angular momentum from periodic shifts
//   2 on: the scalars
@compute @workgroup_size(GROUP)
fn measure_accretion(at: Invocation) {
    let site = site_of(at);
    var sums = array(Totals(), Totals());
    var part = ZERO;
    if site.is_here {
        let cell = cell_at(site.i);
        if cell.left < cell.density {
            let mass = (cell.density - cell.left) / real(site.sharers);
            let offset = offset_from(group_of(at).y, site.cell) * block.aspect;
            let shift = shift_to_image(group_of(at).y, site.cell) * block.aspect;
            part = mass / cell.density;
            sums[0] = held(vec2(mass, part * cell.heat), offset, cell.velocity - sinks[group_of(at).y].velocity.xyz);
            let counts = Vector(1.0, real(site.is_first && site.sharers > 1u), 0.0);
            sums[1] = Totals(counts, offset * mass, cross(shift, cell.velocity) * mass);
        }
    }
    for (var account = 0u; account < block.accounts_per_sink; account++) {
        var sum = sums[min(account, 1u)];
        for (var k = 0u; account >= 2u && k < TOTALS; k++) {
            let scalar = (account - 2u) * TOTALS + k;
            let amount = part * value_in(block.first_scalar + scalar, site.i);
            sum[k / 3u][k % 3u] = select(ZERO, amount, part > 0.0 && scalar < block.scalars);
        }
        book_together(group_of(at).y * block.accounts_per_sink + account, sum, at.lane);
    }
}

// Takes the excess out of each cell, with its share of all but the magnetic field.
@compute @workgroup_size(GROUP)
fn drain_gas(at: Invocation) {
    let site = site_of(at);
    if !(site.is_here && site.is_first) {
        return;
    }
    let cell = cell_at(site.i);
    if cell.left < cell.density {
        let kept = cell.left / cell.density;
        gas[site.i] = cell.left;
        for (var k = 0u; k < 3u + block.scalars; k++) {
            gas[select(1u + k, block.first_scalar + k - 3u, k >= 3u) * block.count + site.i] *= kept;
        }
        if block.energy != 0u {
            let at = block.energy * block.count + site.i;
            gas[at] = cell.magnetic_energy + (gas[at] - cell.magnetic_energy) * kept;
        }
    }
}
