// The cells and nodes of a vessel, and straight paths among them, as in `particle_fields::pic`. A
// place is counted in cells from the lower corner, and is zero along an axis of one cell.
//
// The host declares the axes that have several cells, whether they are CYLINDRICAL, and whether any
// cell is SOLID.

const VARIES = vec3(HAS_X, HAS_Y, HAS_Z);
// The number of each axis among those that vary.
const AXIS_NUMBERS = vec3(0u, u32(HAS_X), u32(HAS_X) + u32(HAS_Y));
const CORNERS = 1u << (u32(HAS_X) + u32(HAS_Y) + u32(HAS_Z));

@group(0) @binding(21) var<uniform> grid: VesselGrid;
// For each cell: what fills it, and from CLEARANCE_SHIFT on the layers around it that hold no solid.
@group(0) @binding(22) var<storage, read_write> cells: array<u32>;

// The sides of cells that this invocation's paths have crossed.
var<private> crossings: u32;

fn place_of(position: Vector) -> Vector {
    return (position - grid.origin) * grid.per_length;
}

fn position_at(place: Vector) -> Vector {
    return grid.origin + place * grid.spacing;
}

// The cell that holds a place, or the nearest one.
fn cell_at(place: Vector) -> vec3<i32> {
    return vec3<i32>(min(max(place, Vector()), Vector(grid.cells - 1)));
}

fn contents_of(cell: vec3<i32>) -> u32 {
    if !SOLID {
        return OPEN;
    }
    return cells[cell.x + grid.cells.x * (cell.y + grid.cells.y * cell.z)];
}

// The surface that fills a cell, or OPEN.
fn filling_of(cell: vec3<i32>) -> u32 {
    return contents_of(cell) % (1u << CLEARANCE_SHIFT);
}

// Along each axis, whether the corner of this number is at the upper side of its cell.
fn sides_of(corner: u32) -> vec3<bool> {
    return (((vec3(corner) >> AXIS_NUMBERS) & vec3(1u)) != vec3(0u)) & VARIES;
}

fn node_of(cell: vec3<i32>, is_upper: vec3<bool>) -> u32 {
    let beyond = cell + vec3<i32>(is_upper);
    let node = select(beyond, vec3(0), beyond == grid.nodes);
    return u32(node.x + grid.nodes.x * (node.y + grid.nodes.y * node.z));
}

struct Corner {
    node: u32,
    weight: real,
}

fn corner_of(place: Vector, corner: u32) -> Corner {
    let cell = cell_at(place);
    let inside = place - Vector(cell);
    let weights = select(ONE - inside, inside, sides_of(corner));
    return Corner(node_of(cell, sides_of(corner)), weights.x * weights.y * weights.z);
}

// The value at a place of the vector that starts here in the arena.
fn interpolated(start: u32, place: Vector) -> real {
    var sum = ZERO;
    for (var number = 0u; number < CORNERS; number++) {
        let corner = corner_of(place, number);
        sum += corner.weight * arena[start + corner.node];
    }
    return sum;
}

// The field that starts here in the arena, with the uniform one.
fn electric_at(start: u32, place: Vector) -> Vector {
    let starts = start + AXIS_NUMBERS * grid.node_count;
    var field = Vector();
    if HAS_X {
        field.x = interpolated(starts.x, place);
    }
    if HAS_Y {
        field.y = interpolated(starts.y, place);
    }
    if HAS_Z {
        field.z = interpolated(starts.z, place);
    }
    return field + grid.uniform_electric;
}

// Shares so many quanta among the sums of the nodes. The last share takes up the others' rounding.
fn spread_quanta(place: Vector, quanta: real) {
    var rest = nearest_long(quanta);
    for (var number = 0u; number < CORNERS; number++) {
        let corner = corner_of(place, number);
        let share = select(nearest_long(corner.weight * quanta), rest, number + 1u == CORNERS);
        add_whole(grid.first_node_sum + corner.node, share);
        rest = add_long(rest, negate_long(share));
    }
}

// The position at a place, moved so far into its cell that rounding leaves it there. Along an axis
// of one cell it is that of `origin`.
fn settled_in(origin: Vector, place: Vector, cell: vec3<i32>) -> Vector {
    let inside = min(max(place, Vector(cell) + grid.margin), Vector(cell + 1) - grid.margin);
    return select(origin, position_at(inside), VARIES);
}

struct Beyond {
    // A surface's number with any DIELECTRIC bit, or MIRROR, or OPEN for gas.
    surface: u32,
    cell: vec3<i32>,
}

// What lies beyond the side of a cell from which `normal` points into it.
fn beyond_side(cell: vec3<i32>, normal: vec3<i32>) -> Beyond {
    let next = cell - normal;
    let is_below = next < vec3(0);
    let is_above = next >= grid.cells;
    if any(is_below | is_above) {
        let faces = select(grid.upper_faces, grid.lower_faces, is_below) * vec3<u32>(abs(normal));
        let face = faces.x + faces.y + faces.z;
        if face != OPEN {
            return Beyond(face, cell);
        }
    }
    let wrapped = select(select(next, vec3(0), is_above), grid.cells - 1, is_below);
    return Beyond(filling_of(wrapped), wrapped);
}

struct Path {
    place: Vector,
    // The whole path, in cells.
    heading: Vector,
    cell: vec3<i32>,
    // The part of it that lies behind.
    elapsed: real,
}

struct Hit {
    // As in `Beyond`. It is OPEN at the end of the path, and ENDLESS if that is too long.
    surface: u32,
    // Into the gas.
    normal: vec3<i32>,
}

fn path_from(start: Vector, displacement: Vector) -> Path {
    let place = place_of(start);
    return Path(place, displacement * grid.per_length, cell_at(place), ZERO);
}

// Follows a path to its end, or to the next surface or mirror.
fn next_hit(path: ptr<function, Path>) -> Hit {
    while crossings < MOST_CROSSINGS {
        crossings += 1u;
        let now = *path;
        let is_up = now.heading > Vector();
        let side = Vector(now.cell + vec3<i32>(is_up));
        let gap = max(select(now.place - side, side - now.place, is_up), Vector());
        let left = ONE - now.elapsed;
        // Only a gap that is reached is divided, so that no quotient overflows.
        let reaches = gap < abs(now.heading) * left;
        if !any(reaches) {
            (*path).place += now.heading * left;
            return Hit(OPEN, vec3(0));
        }
        let until = select(Vector(2.0), gap / select(Vector(ONE), abs(now.heading), reaches), reaches);
        let wait = min(until.x, min(until.y, until.z));
        let is_first = until == Vector(wait);
        let is_axis = is_first & !vec3(false, is_first.x, any(is_first.xy));
        let normal = select(vec3(0), select(vec3(1), vec3(-1), is_up), is_axis);
        let place = select(now.place + now.heading * wait, side, is_axis);
        let beyond = beyond_side(now.cell, normal);
        if beyond.surface != OPEN {
            *path = Path(place, now.heading, now.cell, now.elapsed + wait);
            return Hit(beyond.surface, normal);
        }
        let entry = Vector(beyond.cell + vec3<i32>(!is_up));
        *path = Path(select(place, entry, is_axis), now.heading, beyond.cell, now.elapsed + wait);
    }
    return Hit(ENDLESS, vec3(0));
}

// The tally of this kind for a surface, or for the mirrors, which come after the last.
fn tally_of(surface: u32, kind: u32) -> u32 {
    return number_of(surface) * SURFACE_TALLIES + kind;
}

fn number_of(surface: u32) -> u32 {
    return select(surface % DIELECTRIC, grid.surfaces, surface == MIRROR);
}

fn is_dielectric(surface: u32) -> bool {
    return (surface & DIELECTRIC) != 0u;
}
