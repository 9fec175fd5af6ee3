// The points of a mesh that share a particle, and their weights (Hockney and Eastwood 1988).

// For each axis, the first point and the weights of the points from there on.
struct Stencil {
    first: vec3<i32>,
    weights: mat3x3<real>,
}

// The weights of the nearest point and its two neighbours, for an offset from -1/2 to 1/2.
fn weights_about(weighting: u32, d: real) -> Vector {
    switch weighting {
        case NGP: { return Vector(0.0, 1.0, 0.0); }
        case CIC: { return Vector(max(-d, ZERO), 1.0 - abs(d), max(d, ZERO)); }
        case TSC: { return Vector(0.5 * (0.5 - d) * (0.5 - d), 0.75 - d * d, 0.5 * (0.5 + d) * (0.5 + d)); }
        default: { return Vector(0.5 * d * (d - 1.0), 1.0 - d * d, 0.5 * d * (d + 1.0)); }
    }
}

// The weights along one axis for a particle at s, where point i is at s = i; and the first point.
fn shares_at(weighting: u32, width: i32, s: real) -> Quad {
    let nearest = floor(s + 0.5);
    switch width {
        case 1: { return Quad(1.0, 0.0, 0.0, nearest); }
        case 2: { return Quad(1.0 - (s - floor(s)), s - floor(s), 0.0, floor(s)); }
        default: { return Quad(weights_about(weighting, s - nearest), nearest - 1.0); }
    }
}

fn stencil_at(mesh: MeshLayout, position: Vector) -> Stencil {
    let cells = Vector(mesh.cells);
    var s = (position - mesh.lower) * mesh.inverse_spacing;
    s = select(s, s - cells * floor(s / cells), mesh.periodic != vec3(0));
    s = min(cells, max(Vector(), s)) - mesh.inset;
    let x = shares_at(mesh.weighting, mesh.width.x, s.x);
    let y = shares_at(mesh.weighting, mesh.width.y, s.y);
    let z = shares_at(mesh.weighting, mesh.width.z, s.z);
    return Stencil(vec3<i32>(Vector(x.w, y.w, z.w)), mat3x3(x.xyz, y.xyz, z.xyz));
}

fn share_count(mesh: MeshLayout) -> i32 {
    return mesh.width.x * mesh.width.y * mesh.width.z;
}

struct Share {
    point: u32,
    weight: real,
}

// One of a stencil's points. Beyond a face it is wrapped, or mirrored back in.
fn share_of(mesh: MeshLayout, stencil: Stencil, number: i32) -> Share {
    let k = vec3(number, number / mesh.width.x, number / (mesh.width.x * mesh.width.y)) % mesh.width;
    let at = stencil.first + k;
    let mirror = vec3<i32>(2.0 * mesh.inset);
    let periodic = mesh.periodic != vec3(0);
    let below = select(-at - mirror, at + mesh.cells, periodic);
    let above = select(2 * mesh.cells - mirror - at, at - mesh.cells, periodic);
    let inside = select(select(at, above, at >= mesh.points), below, at < vec3(0));
    let point = clamp(inside, vec3(0), mesh.points - 1);
    let weight = stencil.weights[1][k.y] * stencil.weights[2][k.z] * stencil.weights[0][k.x];
    return Share(u32(point.x + mesh.points.x * (point.y + mesh.points.y * point.z)), weight);
}
