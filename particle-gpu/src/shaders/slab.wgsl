// One device's slab of an isothermal gas: whole planes of cells, across z.
//
// The conserved quantities have a plane of numbers each, and no ghost cells. A padded array has a
// Quad for each cell and ghost cell. Coordinates count from the slab's first cell.

@group(0) @binding(1) var<uniform> slab: SlabLayout;
// The density and the momentum.
@group(0) @binding(2) var<storage, read_write> gas: array<real>;
@group(0) @binding(3) var<storage, read_write> findings: Findings;

const AXES = vec3(0u, 1u, 2u);

fn conserved_at(i: u32) -> Quad {
    return Quad(gas[i], gas[i + slab.count], gas[i + 2u * slab.count], gas[i + 3u * slab.count]);
}

fn set_momentum(i: u32, momentum: Vector) {
    gas[i + slab.count] = momentum.x;
    gas[i + 2u * slab.count] = momentum.y;
    gas[i + 3u * slab.count] = momentum.z;
}

// The density and the velocity.
fn primitive_of(conserved: Quad) -> Quad {
    return Quad(conserved.x, conserved.yzw * (1.0 / conserved.x));
}

fn is_valid(cell: Quad) -> bool {
    return cell.x > 0.0 && is_finite(cell.x) && all_finite(cell.yzw);
}

fn volume_of(extent: vec3<i32>) -> u32 {
    return u32(extent.x * extent.y * extent.z);
}

// The cell of this number in a box, in which x runs fastest.
fn cell_in(extent: vec3<i32>, number: u32) -> vec3<i32> {
    let size = vec3<u32>(extent);
    let row = number / size.x;
    let plane = row / size.y;
    return vec3<i32>(vec3(number - row * size.x, row - plane * size.y, plane));
}

fn strides_with(ghosts: vec3<i32>) -> vec3<u32> {
    let padded = vec3<u32>(slab.cells + 2 * ghosts);
    return vec3(1u, padded.x, padded.x * padded.y);
}

// Where a cell is in an array with these layers of ghosts.
fn place_with(ghosts: vec3<i32>, cell: vec3<i32>) -> u32 {
    return dot(vec3<u32>(cell + ghosts), strides_with(ghosts));
}

fn place_of(cell: vec3<i32>) -> u32 {
    return place_with(slab.ghosts, cell);
}

// Along each axis, the face on the side of a ghost cell.
fn faces_beside(cell: vec3<i32>) -> vec3<u32> {
    return select(slab.upper_faces, slab.lower_faces, cell < vec3(0));
}

fn wraps(faces: vec3<u32>) -> vec3<bool> {
    return (faces == vec3(PERIODIC)) | (faces == vec3(SLIDING));
}

// A ghost cell's image across the faces that wrap, without their slide.
fn wrapped_cell(cell: vec3<i32>) -> vec3<i32> {
    return select(cell, (cell + 3 * slab.cells) % slab.cells, wraps(faces_beside(cell)));
}

// Row `row` of the periodic y axis, which may be any number from minus twice its length on.
fn wrapped_row(row: i32) -> i32 {
    return (row + 2 * slab.cells.y) % slab.cells.y;
}
