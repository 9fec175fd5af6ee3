// The particles that surfaces have absorbed in a step, as a list in order of id, and histograms.
//
// A histogram takes two kernels: the first notes the largest value, which sets the second's range.

@group(0) @binding(10) var<uniform> binning: Binning;

fn note_largest(sum: u32, value: real) {
    // As bits, positive numbers are in order.
    let bits = bitcast<u32>(f32(value));
    if bits > atomicLoad(&wholes[2u * sum]) {
        atomicMax(&wholes[2u * sum], bits);
    }
}

// A value as a part of the power of two above the largest that was noted.
fn part_of_range(sum: u32, value: real) -> real {
    let exponent = i32(atomicLoad(&wholes[2u * sum]) >> 23u) - 126;
    return value * power_of_two(-max(exponent, binning.least_exponent));
}

fn bin_among(bins: u32, part: real) -> u32 {
    return min(u32(part * real(bins)), bins - 1u);
}

// The site of a particle that lies beside the surface that absorbed it.
fn site_of(i: u32) -> Site {
    let place = place_of(position_of(i));
    var site: Site;
    site.cell = cell_at(place);
    site.velocity = velocity_of(i);
    site.amount = amounts_of(i).y;
    site.id = id_of(i);
    var least: real = 2.0;
    for (var side = 0u; side < 6u; side++) {
        let is_axis = (vec3(0u, 1u, 2u) == vec3(side / 2u)) & VARIES;
        let normal = select(vec3(0), vec3(1 - 2 * i32(side % 2u)), is_axis);
        let surface = beyond_side(site.cell, normal).surface;
        let on_side = select(place, Vector(site.cell + i32(side % 2u)), is_axis);
        let gap = square(on_side - place);
        if any(is_axis) && surface != OPEN && surface != MIRROR && gap < least {
            least = gap;
            site.place = on_side;
            site.normal = normal;
            site.surface = surface;
        }
    }
    return site;
}

// It comes after the marks are numbered. What lands on a dielectric goes to the nodes' sums.
@compute @workgroup_size(GROUP)
fn list_impacts(at: Invocation) {
    open_tallies(at.lane);
    let count = live();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < count && words[GONE * page.stride + i] % 2u == 1u {
            let site = site_of(i);
            let quanta = scaled(site.amount, binning.shift);
            sites[words[GONE * page.stride + i] / 2u] = site;
            tally_one(tally_of(site.surface, ABSORBED));
            tally(tally_of(site.surface, WEIGHT), nearest_long(quanta));
            note_largest(tally_of(site.surface, TOP_ENERGY), square(site.velocity) * binning.energy_per_square);
            if is_dielectric(site.surface) {
                spread_quanta(site.place, quanta);
            }
        }
    }
    close_tallies(at.lane);
}

@compute @workgroup_size(GROUP)
fn bin_impacts(at: Invocation) {
    open_tallies(at.lane);
    let number = group_of(at).x * GROUP + at.lane;
    if number < binning.count {
        let site = sites[number];
        let quanta = scaled(site.amount, binning.shift);
        let energy = square(site.velocity) * binning.energy_per_square;
        let part = part_of_range(tally_of(site.surface, TOP_ENERGY), energy);
        let bins = binning.first_bin + number_of(site.surface) * (ENERGY_BINS + ANGLE_BINS);
        tally(tally_of(site.surface, ENERGY), nearest_long(quanta * part));
        add_whole(bins + bin_among(ENERGY_BINS, part), nearest_long(quanta));

        let normal = Vector(site.normal);
        var turns = ZERO;
        if energy > 0.0 {
            turns = angle_in_turns(sqrt(square(cross(site.velocity, normal))), abs(dot(site.velocity, normal)));
        }
        add_whole(bins + ENERGY_BINS + bin_among(ANGLE_BINS, 4.0 * turns), nearest_long(quanta));
    }
    close_tallies(at.lane);
}

// The root of the energy of the particles in a region. The largest is noted in the first sum.
@compute @workgroup_size(GROUP)
fn sample_speeds(at: Invocation) {
    let count = live();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i >= count {
            return;
        }
        let position = position_of(i);
        if !all(((binning.lower <= position) & (position <= binning.upper)) | !VARIES) {
            continue;
        }
        let root = sqrt(square(velocity_of(i)) * binning.energy_per_square);
        if binning.count == 0u {
            note_largest(0u, root);
        } else {
            let bin = binning.first_bin + bin_among(binning.count, part_of_range(0u, root));
            add_whole(bin, nearest_long(scaled(amounts_of(i).y, binning.shift)));
        }
    }
}
