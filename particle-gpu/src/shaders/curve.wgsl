// A chance or a yield against the energy of impact.

// For each curve, its first row and its number of rows. Then the rows: an energy and a value.
@group(0) @binding(23) var<storage, read_write> curves: array<vec2<real>>;

// Straight lines between the rows, and level beyond them. A curve without rows is zero.
fn curve_at(curve: u32, energy: real) -> real {
    let first = u32(curves[curve].x);
    let count = u32(curves[curve].y);
    if count == 0u {
        return ZERO;
    }
    var range = vec2(0u, count);
    while range.x + 1u < range.y {
        let middle = (range.x + range.y) / 2u;
        range = select(vec2(range.x, middle), vec2(middle, range.y), curves[first + middle].x <= energy);
    }
    let below = curves[first + range.x];
    if range.y == count || energy <= below.x {
        return below.y;
    }
    let above = curves[first + range.y];
    return below.y + (above.y - below.y) * (energy - below.x) / (above.x - below.x);
}
