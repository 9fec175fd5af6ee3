// Linear algebra in the arena. Every sum has an order that depends on the lengths alone.

@group(0) @binding(10) var<uniform> product: MatrixProduct;
@group(0) @binding(11) var<storage, read_write> rows: array<Row>;
@group(0) @binding(12) var<storage, read_write> columns: array<u32>;
@group(0) @binding(13) var<storage, read_write> entries: array<real>;
@group(0) @binding(14) var<uniform> combination: Combination;
@group(0) @binding(15) var<storage, read_write> reductions: array<VectorReduction>;
// A number for each reduction, and then for each of their tiles.
@group(0) @binding(16) var<storage, read_write> reduced: array<real>;
@group(0) @binding(17) var<uniform> decoding: Decoding;

var<workgroup> parts: array<real, GROUP>;

@compute @workgroup_size(GROUP)
fn multiply(at: Invocation) {
    let number = group_of(at).x * GROUP + at.lane;
    if number >= product.rows {
        return;
    }
    let row = rows[number];
    var sum = ZERO;
    for (var term = row.start; term < row.end; term++) {
        sum += entries[term] * arena[product.source + columns[term]];
    }
    sum *= product.factor;
    if product.has_base != 0u {
        sum += arena[product.base + row.number];
    }
    arena[product.destination + row.number] = sum;
}

@compute @workgroup_size(GROUP)
fn combine(at: Invocation) {
    let i = group_of(at).x * GROUP + at.lane;
    if i < combination.count {
        let terms = vec2(arena[combination.sources.x + i], arena[combination.sources.y + i]);
        arena[combination.destination + i] = dot(combination.factors, terms);
    }
}

fn joined(kind: u32, a: real, b: real) -> real {
    return select(a + b, max(a, b), kind == LARGEST);
}

// Joins the invocations' numbers by a tree, and has the first store the result.
fn reduce_together(kind: u32, own: real, lane: u32, place: u32) {
    parts[lane] = own;
    for (var half = GROUP / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if lane < half {
            parts[lane] = joined(kind, parts[lane], parts[lane + half]);
        }
    }
    if lane == 0u {
        reduced[place] = parts[0];
    }
}

// Workgroups: as many as each reduction has parts, by the reductions.
@compute @workgroup_size(GROUP)
fn reduce_parts(at: Invocation) {
    let reduction = reductions[group_of(at).y];
    var own = ZERO;
    for (var i = group_of(at).x * GROUP + at.lane; i < reduction.count; i += reduction.parts * GROUP) {
        var term = arena[reduction.start + i];
        if reduction.kind == DOT {
            term *= arena[reduction.other + i];
        } else if reduction.kind != SUM {
            term = abs(term);
        }
        own = joined(reduction.kind, own, term);
    }
    reduce_together(reduction.kind, own, at.lane, reduction.first_part + group_of(at).x);
}

// A workgroup for each reduction.
@compute @workgroup_size(GROUP)
fn reduce_whole(at: Invocation) {
    let reduction = reductions[group_of(at).x];
    var own = ZERO;
    for (var part = at.lane; part < reduction.parts; part += GROUP) {
        own = joined(reduction.kind, own, reduced[reduction.first_part + part]);
    }
    reduce_together(reduction.kind, own, at.lane, group_of(at).x);
}

// Moves sums of quanta into the arena, and leaves zeros.
@compute @workgroup_size(GROUP)
fn decode(at: Invocation) {
    let i = group_of(at).x * GROUP + at.lane;
    if i >= decoding.count {
        return;
    }
    let word = 2u * (decoding.first_sum + i);
    let sum = Long(atomicLoad(&wholes[word]), atomicLoad(&wholes[word + 1u]));
    atomicStore(&wholes[word], 0u);
    atomicStore(&wholes[word + 1u], 0u);
    let is_negative = sum.y >= 0x80000000u;
    let size = select(sum, negate_long(sum), is_negative);
    let amount = scaled(real(size.y) * WORD + real(size.x), -decoding.shift) * decoding.factor;
    let before = select(ZERO, arena[decoding.destination + i], decoding.adds != 0u);
    arena[decoding.destination + i] = before + select(amount, -amount, is_negative);
}
