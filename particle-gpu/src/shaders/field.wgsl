// The built-in fields. The host declares the form of each: FORCE for the acceleration or the
// electric field, and MAGNETIC.

@group(0) @binding(10) var<uniform> fields: BothFields;
@group(0) @binding(11) var<storage, read_write> force_values: array<Vector>;
@group(0) @binding(12) var<storage, read_write> magnetic_values: array<Vector>;

// From `position` to the mass, in its unit of length.
fn separation_from(centre: FieldNumbers, position: Vector) -> Vector {
    return (centre.vector - position) * centre.per_length;
}

fn pull_of(centre: FieldNumbers, position: Vector) -> vec2<real> {
    return pull(vec2(centre.plummer, centre.spline), centre.weight, square(separation_from(centre, position)));
}

fn field_at(is_magnetic: bool, position: Vector) -> Vector {
    var field = fields.force;
    var mesh = fields.force_mesh;
    if is_magnetic {
        field = fields.magnetic;
        mesh = fields.magnetic_mesh;
    }
    switch select(FORCE, MAGNETIC, is_magnetic) {
        case POINT_MASS: { return separation_from(field, position) * pull_of(field, position).y; }
        case ON_MESH: {}
        default: { return field.vector; }
    }
    let stencil = stencil_at(mesh, position);
    var sum = Vector();
    for (var number = 0; number < share_count(mesh); number++) {
        let share = share_of(mesh, stencil, number);
        if is_magnetic {
            sum += magnetic_values[share.point] * share.weight;
        } else {
            sum += force_values[share.point] * share.weight;
        }
    }
    return sum;
}
