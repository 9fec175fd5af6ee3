// The keys and streams of `particle_core::random`, bit for bit.

alias Key = vec4<u32>;
// The state of xoshiro128++ (Blackman and Vigna 2021).
alias Stream = vec4<u32>;

const GOLDEN = Long(0x7f4a7c15u, 0x9e3779b9u);

fn multiply_long(a: Long, b: Long) -> Long {
    let p = vec2(a.x & 0xffffu, a.x >> 16u);
    let q = vec2(b.x & 0xffffu, b.x >> 16u);
    let middle = p.y * q.x + ((p.x * q.x) >> 16u);
    let high = p.y * q.y + (middle >> 16u) + ((p.x * q.y + (middle & 0xffffu)) >> 16u);
    return Long(a.x * b.x, high + a.x * b.y + a.y * b.x);
}

// z ^ (z >> bits)
fn fold_long(z: Long, bits: u32) -> Long {
    return z ^ Long((z.x >> bits) | (z.y << (32u - bits)), z.y >> bits);
}

// One output of SplitMix64 (Steele, Lea and Flood 2014).
fn mix_long(state: Long) -> Long {
    var z = add_long(state, GOLDEN);
    z = multiply_long(fold_long(z, 30u), Long(0x1ce4e5b9u, 0xbf58476du));
    z = multiply_long(fold_long(z, 27u), Long(0x133111ebu, 0x94d049bbu));
    return fold_long(z, 31u);
}

fn key_with(key: Key, number: Long) -> Key {
    let first = mix_long(key.xy ^ number);
    return Key(mix_long(key.zw ^ first), first);
}

fn key_bits(key: Key, id: Long) -> Long {
    return mix_long(multiply_long(id, GOLDEN) ^ key.zw);
}

fn key_stream(key: Key, id: Long) -> Stream {
    return key_with(key, id) | vec4(1u, 0u, 0u, 0u);
}

fn rotate_left(word: u32, bits: u32) -> u32 {
    return (word << bits) | (word >> (32u - bits));
}

fn next_bits(stream: ptr<function, Stream>) -> u32 {
    let s = *stream;
    let c = s.z ^ s.x;
    let d = s.w ^ s.y;
    *stream = Stream(s.x ^ d, s.y ^ c, c ^ (s.y << 9u), rotate_left(d, 11u));
    return rotate_left(s.x + s.w, 7u) + s.x;
}

// The midpoint of one of 2^32 equal parts of (0, 1).
fn fraction_of(bits: u32) -> real {
    return min((real(bits) + 0.5) * (1.0 / WORD), 1.0 - 0.5 * EPSILON);
}

fn uniform_number(stream: ptr<function, Stream>) -> real {
    return fraction_of(next_bits(stream));
}

// -ln x, given x and 1 - x. Near 1, an `f32` holds only the second.
fn minus_ln(x: real, rest: real) -> real {
    if !DOUBLE && rest < 0.01 {
        return rest * (1.0 + rest * (0.5 + rest * (1.0 / 3.0 + rest * 0.25)));
    }
    return -ln(x);
}

fn exponential_number(stream: ptr<function, Stream>) -> real {
    let bits = next_bits(stream);
    return minus_ln(fraction_of(bits), fraction_of(~bits));
}

fn isotropic(stream: ptr<function, Stream>) -> Vector {
    let polar = uniform_number(stream);
    let across = sin_cos_turns(uniform_number(stream)) * (2.0 * sqrt(polar * (1.0 - polar)));
    return Vector(across.y, across.x, 1.0 - 2.0 * polar);
}

// Two standard normal numbers (Box and Muller 1958).
fn normal_pair(stream: ptr<function, Stream>) -> vec2<real> {
    let radius = sqrt(2.0 * exponential_number(stream));
    return sin_cos_turns(uniform_number(stream)).yx * radius;
}

fn normal_vector(stream: ptr<function, Stream>) -> Vector {
    let pair = normal_pair(stream);
    return Vector(pair, normal_pair(stream).x);
}

// A velocity from the flux of a Maxwellian through a surface. Weighting by the normal speed turns
// its Gaussian into a Rayleigh distribution.
fn flux_velocity(normal: Vector, thermal_speed: real, stream: ptr<function, Stream>) -> Vector {
    let v = normal_vector(stream) * thermal_speed;
    return v + normal * (thermal_speed * sqrt(2.0 * exponential_number(stream)) - dot(v, normal));
}
