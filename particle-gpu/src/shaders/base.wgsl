// What every kernel starts from. The host declares GROUP, the invocations of a workgroup, and TILE,
// the particles or cells that a workgroup takes.
//
// The structs and constants that a file shares with the host are generated from the Rust ones. The
// `shader!` that names the file lists them.
//
// No invocation may go round its loops more than 65,535 times in all: lavapipe ends them there.

alias Vector = vec3<real>;
alias Quad = vec4<real>;
// A 64-bit unsigned integer, low word first. Not every device has one of its own.
alias Long = vec2<u32>;

const ZERO: real = 0.0;
const ONE: real = 1.0;
const WORD: real = 4294967296.0;
const ROUNDS = TILE / GROUP;

struct Split {
    fraction: real,
    exponent: i32,
}

struct Invocation {
    // Counted from the start of this part of the dispatch. Use `group_of`.
    @builtin(workgroup_id) group_in_part: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
}

// The host splits a long dispatch into parts, and this is the first workgroup of this one.
@group(0) @binding(63) var<uniform> first_group: vec2<u32>;

fn group_of(at: Invocation) -> vec2<u32> {
    return first_group + at.group_in_part.xy;
}

// The place that an invocation takes in one round. Neighbouring invocations take neighbouring
// places, so that their reads and writes coalesce.
fn place_in_tile(at: Invocation, round: u32) -> u32 {
    return group_of(at).x * TILE + round * GROUP + at.lane;
}

var<workgroup> agreed: u32;

// The first invocation's value, for control flow around barriers. Nothing else counts as uniform
// there, not even the workgroup's number, which comes in one struct with the lane.
fn agree(value: u32, lane: u32) -> u32 {
    if lane == 0u {
        agreed = value;
    }
    return workgroupUniformLoad(&agreed);
}

// By the bits, since a compiler may assume that no comparison meets a NaN. An overflow need not
// give infinity, so the highest power of two, where others saturate, counts as one too.
fn is_finite(x: real) -> bool {
    return (bitcast<u32>(f32(x * INTO_SINGLE)) & 0x7f800000u) < HIGHEST_POWER_BITS;
}

fn all_finite(v: Vector) -> bool {
    return is_finite(v.x) && is_finite(v.y) && is_finite(v.z);
}

// 2^n, for |n| < 127.
fn power_of_two(n: i32) -> real {
    return real(bitcast<f32>(u32(n + 127) << 23u));
}

fn square(v: Vector) -> real {
    return v.x * v.x + v.y * v.y + v.z * v.z;
}

// A velocity, turned about t = qB h / 2m (Boris 1970).
fn boris_turn(velocity: Vector, t: Vector) -> Vector {
    return velocity + cross(velocity + cross(velocity, t), t * (2.0 / (1.0 + square(t))));
}

fn add_long(a: Long, b: Long) -> Long {
    let low = a.x + b.x;
    return Long(low, a.y + b.y + u32(low < a.x));
}

fn negate_long(a: Long) -> Long {
    return add_long(~a, Long(1u, 0u));
}

// The whole number nearest to `x`, in two's complement.
fn nearest_long(x: real) -> Long {
    let size = nearest(abs(x));
    let high = floor(size * (1.0 / WORD));
    let whole = Long(u32(size - high * WORD), u32(high));
    return select(whole, negate_long(whole), x < 0.0);
}
