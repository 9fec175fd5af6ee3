// One trial collision, on the tables of `particle_collisions::offload::Tables`.
//
// Speeds are in sqrt(eV), so a speed squared is the projectile's energy. The host declares GASES,
// and whether the gas is WARM, IONIZES, or SCATTERS other than isotropically.

// Bins cut each factor of two in energy into 2^bits parts, from the bottom up to the top.
const OCTAVES = OCTAVES_BELOW + OCTAVES_ABOVE;
const BOTTOM = 1.0f / f32(1u << OCTAVES_BELOW);
const TOP = real(1u << OCTAVES_ABOVE);

@group(0) @binding(10) var<uniform> gas: Gas;
@group(0) @binding(11) var<storage, read_write> tables: array<real>;

fn whole_at(place: u32) -> u32 {
    return u32(tables[place]);
}

fn bin_of(energy: real, bits: u32) -> u32 {
    let single = max(f32(energy), BOTTOM);
    let rounded_up = real(single) > energy && single > BOTTOM;
    let above = bitcast<u32>(single) - u32(rounded_up) - bitcast<u32>(BOTTOM);
    return min(above >> (23u - bits), (OCTAVES << bits) - 1u);
}

// The random numbers of one trial, in the order in which the CPU draws them.
struct Variates {
    wait: real,
    choice: real,
    direction: Vector,
    // The molecule's velocity over its thermal speed.
    molecule: Vector,
}

fn draw(stream: ptr<function, Stream>) -> Variates {
    var variates: Variates;
    variates.wait = exponential_number(stream);
    variates.choice = uniform_number(stream);
    variates.direction = isotropic(stream);
    if WARM {
        variates.molecule = normal_vector(stream);
    }
    return variates;
}

struct Choice {
    // The place of the channel's record, or zero for a null collision.
    channel: u32,
    molecule: Vector,
    is_past_table: bool,
    exceeds_bound: bool,
}

// The interval of these sums that holds the energy, by bisection.
fn interval_of(sums: u32, energy: real) -> u32 {
    let knots = whole_at(sums + SUMS_KNOTS);
    var range = vec2(0u, whole_at(sums + SUMS_INTERVAL_COUNT));
    while range.x + 1u < range.y {
        let middle = (range.x + range.y) / 2u;
        range = select(vec2(range.x, middle), vec2(middle, range.y), tables[knots + middle] <= energy);
    }
    return range.x;
}

// With the channels' frequencies laid end to end, the place of the one that covers `frequency`.
fn channel_at(all_sums: u32, first_interval: u32, energy: real, frequency: real) -> u32 {
    var sums = all_sums;
    var interval = first_interval;
    while interval + 1u < whole_at(sums + SUMS_INTERVAL_COUNT) && tables[whole_at(sums + SUMS_KNOTS) + interval + 1u] <= energy {
        interval += 1u;
    }
    var left = frequency;
    var chosen = ZERO;
    loop {
        let parts = whole_at(sums + SUMS_PART_COUNT);
        let lines = whole_at(sums + SUMS_LINES) + 2u * interval * parts;
        let offset = energy - tables[whole_at(sums + SUMS_KNOTS) + interval];
        var range = vec2(0u, parts);
        var before = ZERO;
        while range.x < range.y {
            let middle = (range.x + range.y) / 2u;
            let sum = (tables[lines + 2u * middle] + tables[lines + 2u * middle + 1u] * offset) * sqrt(energy);
            before = select(before, sum, sum <= left);
            range = select(vec2(range.x, middle), vec2(middle + 1u, range.y), sum <= left);
        }
        chosen = select(ZERO, tables[sums + SUMS_RECORD + min(range.x, parts - 1u)], range.x < parts);
        if chosen >= 0.0 {
            break;
        }
        sums = u32(-chosen);
        interval = interval_of(sums, energy);
        left -= before;
    }
    return u32(chosen);
}

// Each gas has a stretch of the bound as long as its upper frequency.
fn choose(velocity: Vector, variates: Variates, bound: real) -> Choice {
    var chosen: Choice;
    var frequency = variates.choice * bound;
    var total = ZERO;
    for (var record = 0u; record < GASES * GAS_RECORD; record += GAS_RECORD) {
        let molecule = variates.molecule * tables[record + GAS_THERMAL_SPEED];
        let energy = square(velocity - molecule);
        let bin = whole_at(record + GAS_BINS) + BIN_RECORD * bin_of(energy, FINE_BITS);
        let high = tables[bin + BIN_UPPER];
        if 0.0 <= frequency && frequency < high {
            // Below the lower frequency, the first channel is certain.
            let sums = whole_at(record + GAS_SUMS);
            chosen.channel = whole_at(sums + SUMS_RECORD);
            if frequency >= tables[bin + BIN_LOWER] {
                chosen.channel = channel_at(sums, whole_at(bin + BIN_INTERVAL), energy, frequency);
            }
            chosen.molecule = molecule;
            chosen.is_past_table = energy > tables[record + GAS_DATA_END];
        }
        frequency -= high;
        total += high;
    }
    chosen.exceeds_bound = total > bound;
    return chosen;
}

fn kind_of(channel: u32) -> u32 {
    return whole_at(channel + CHANNEL_KIND);
}

// The new direction of the relative velocity, made from an isotropic one.
fn scattered(channel: u32, relative: Vector, direction: Vector) -> Vector {
    let energy = square(relative);
    if !SCATTERS || whole_at(channel + CHANNEL_SCATTERING) == ISOTROPIC_SCATTERING || energy == 0.0 {
        return direction;
    }
    let axis = relative / sqrt(energy);
    let number = min(max(0.5 - 0.5 * dot(direction, axis), ZERO), ONE);
    let aside = cross(cross(direction, axis), axis);
    if square(aside) == 0.0 {
        return axis;
    }
    var cosine = ZERO;
    if whole_at(channel + CHANNEL_SCATTERING) == SCREENED_COULOMB {
        cosine = 1.0 - 2.0 * number / (1.0 + energy * tables[channel + CHANNEL_TABLE_SCALE] / tables[channel + CHANNEL_SCATTERING_DATA] * (1.0 - number));
    } else {
        let segments = tables[channel + CHANNEL_ANGLE_COUNT] - 1.0;
        let segment = min(floor(number * segments), segments - 1.0);
        let at = whole_at(channel + CHANNEL_SCATTERING_DATA) + u32(segment);
        cosine = sin_cos_turns((tables[at] + (number * segments - segment) * (tables[at + 1u] - tables[at])) / TURN).y;
    }
    return axis * cosine - aside * sqrt(max(1.0 - cosine * cosine, ZERO) / square(aside));
}

// The part of the energy `spare` that a freed electron gets.
fn ejected_energy(channel: u32, spare: real, stream: ptr<function, Stream>) -> real {
    switch whole_at(channel + CHANNEL_SHARING) {
        case UNIFORM_SHARING: { return spare * uniform_number(stream); }
        case OPAL_SHARING: {
            let width = tables[channel + CHANNEL_OPAL_WIDTH];
            let angle = sin_cos_turns(uniform_number(stream) * angle_in_turns(0.5 * spare, width));
            return width * angle.x / angle.y;
        }
        default: { return 0.5 * spare; }
    }
}

struct Reaction {
    velocity: Vector,
    // After an ionisation.
    electron: Vector,
    ion: Vector,
}

// The relative velocity g turns, and g^2 falls by the loss: v' = v + M/(m + M) (g' - g). After an
// ionisation the molecule then flies apart, which conserves momentum and energy for any masses.
fn react(chosen: Choice, velocity: Vector, isotropic_direction: Vector, stream: ptr<function, Stream>) -> Reaction {
    let channel = chosen.channel;
    let share = tables[channel + CHANNEL_SHARE];
    let relative = velocity - chosen.molecule;
    let energy = square(relative);
    let ionizes = IONIZES && kind_of(channel) == IONIZATION;
    var direction = scattered(channel, relative, isotropic_direction);
    var loss = tables[channel + CHANNEL_LOSS];
    var ejected = ZERO;
    if ionizes {
        // A heavy projectile can give only what a head-on collision would, and is hardly deflected.
        let head_on = 4.0 * gas.mass_ratio / ((gas.mass_ratio + 1.0) * (gas.mass_ratio + 1.0)) * energy;
        ejected = ejected_energy(channel, min(max((energy - loss) * share, ZERO), head_on), stream);
        loss += ejected / share;
        if gas.is_electron == 0u && whole_at(channel + CHANNEL_SCATTERING) == ISOTROPIC_SCATTERING && energy > 0.0 {
            direction = relative / sqrt(energy);
        }
    }
    var reaction: Reaction;
    let turned = select(direction * sqrt(max(energy - loss, ZERO)), -relative, kind_of(channel) == BACKSCATTER);
    reaction.velocity = velocity + (turned - relative) * share;
    if ionizes {
        let molecule = chosen.molecule - (reaction.velocity - velocity) * tables[channel + CHANNEL_RECOIL];
        let ion_share = max(1.0 - tables[channel + CHANNEL_FREED_RECOIL], EPSILON);
        let apart = isotropic(stream) * sqrt(ejected * gas.mass_ratio / ion_share);
        reaction.electron = molecule + apart * ion_share;
        reaction.ion = molecule - apart * tables[channel + CHANNEL_FREED_RECOIL];
    }
    return reaction;
}
