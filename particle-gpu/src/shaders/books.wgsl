// Counts, faults and exact sums, which stay on the device until the host asks for them.
//
// A sum is two fixed-point numbers that span every exponent, one for the positive terms and one for
// the negative. Atomic additions of whole numbers give the same result in any order.

// Columns: (mass, charge, energy), momentum, angular momentum.
alias Totals = mat3x3<real>;

const DIGITS = select(SINGLE_DIGITS, DOUBLE_DIGITS, DOUBLE);
const LOWEST_EXPONENT = select(LOWEST_SINGLE_EXPONENT, LOWEST_DOUBLE_EXPONENT, DOUBLE);
const SUM_WORDS = 2u * DIGITS + 1u;

@group(0) @binding(0) var<storage, read_write> books: Head;

var<workgroup> partial: array<real, GROUP * TOTALS>;

fn report(fault: u32, index: u32, ticket: u32) {
    atomicMax(&books.faults[fault], ~index);
    atomicStore(&books.halted, ticket);
}

// Notes that a scale must reach above `size`.
fn note_exponent(slot: u32, size: real) {
    if size >= SMALLEST_NORMAL && is_finite(size) {
        let exponent = u32(split(size).exponent - LOWEST_EXPONENT + 1);
        if exponent > atomicLoad(&books.exponents[slot]) {
            atomicMax(&books.exponents[slot], exponent);
        }
    }
}

fn add_exactly(sum: u32, term: real) {
    if !is_finite(term) {
        atomicStore(&books.sums[sum * SUM_WORDS], 1u);
    } else if abs(term) >= SMALLEST_NORMAL {
        let parts = split(abs(term));
        let high = floor(parts.fraction * WORD);
        let mantissa = Long(u32((parts.fraction * WORD - high) * WORD), u32(high));
        let position = u32(parts.exponent - LOWEST_EXPONENT);
        let spill = (mantissa >> vec2(1u)) >> vec2(31u - position % 32u);
        var digits = vec3(mantissa << vec2(position % 32u), 0u) | vec3(0u, spill);
        var at = sum * SUM_WORDS + 1u + select(0u, DIGITS, term < 0.0) + position / 32u;
        while any(digits != vec3(0u)) {
            let carry = u32(atomicAdd(&books.sums[at], digits.x) > ~digits.x);
            digits = vec3(add_long(digits.yz, Long(carry, 0u)), 0u);
            at += 1u;
        }
    }
}

// The sums of an account, one after the other.
fn terms_of(t: Totals) -> array<real, 9> {
    return array<real, 9>(t[0].x, t[0].y, t[0].z, t[1].x, t[1].y, t[1].z, t[2].x, t[2].y, t[2].z);
}

// Adds what one invocation has to an account. For rare events.
fn book(account: u32, amount: Totals) {
    var terms = terms_of(amount);
    for (var k = 0u; k < TOTALS; k++) {
        add_exactly(account * TOTALS + k, terms[k]);
    }
}

// Adds what a whole workgroup has to an account, by a tree. Every invocation must call it.
fn book_together(account: u32, amount: Totals, lane: u32) {
    workgroupBarrier();
    var terms = terms_of(amount);
    for (var k = 0u; k < TOTALS; k++) {
        partial[lane * TOTALS + k] = terms[k];
    }
    for (var half = GROUP * TOTALS / 2u; half >= TOTALS; half /= 2u) {
        workgroupBarrier();
        for (var k = lane; k < half; k += GROUP) {
            partial[k] += partial[k + half];
        }
    }
    workgroupBarrier();
    if lane < TOTALS {
        add_exactly(account * TOTALS + lane, partial[lane]);
    }
}

// What a particle of this mass and charge holds.
fn held(amounts: vec2<real>, position: Vector, velocity: Vector) -> Totals {
    let momentum = velocity * amounts.x;
    return Totals(Vector(amounts, 0.5 * dot(momentum, velocity)), momentum, cross(position, momentum));
}

// What it gains when its velocity changes, without the cancellation of a difference of totals.
fn kicked_by(mass: real, position: Vector, before: Vector, after: Vector) -> Totals {
    let momentum = (after - before) * mass;
    let energy = 0.5 * dot(momentum, after + before);
    return Totals(Vector(0.0, 0.0, energy), momentum, cross(position, momentum));
}
