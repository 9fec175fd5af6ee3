// New particles in a vessel. One kernel counts those of each item of a list, a prefix sum gives
// them their places, and a second kernel writes them there. So they get the CPU's ids.

@group(0) @binding(10) var<uniform> launcher: Launcher;
@group(0) @binding(11) var<uniform> list: List;
@group(0) @binding(12) var<storage, read_write> counts: Counts;
// What collisions made, for all members.
@group(0) @binding(13) var<storage, read_write> products: array<Birth>;

fn item_of(at: Invocation) -> u32 {
    return group_of(at).x * GROUP + at.lane;
}

// One workgroup, each invocation with a run of items.
@compute @workgroup_size(GROUP)
fn number_items(at: Invocation) {
    let run = (list.count + GROUP - 1u) / GROUP;
    let end = min((at.lane + 1u) * run, list.count);
    var own = vec3(0u);
    for (var item = at.lane * run; item < end; item++) {
        own += vec3(counts.of_items[item], u32(counts.of_items[item] > MOST_FROM_ONE_SITE), 0u);
    }
    var sum = sum_before(own, at.lane);
    if at.lane == GROUP - 1u {
        counts.total = sum.x + own.x;
        counts.too_large = sum.y + own.y;
    }
    for (var item = at.lane * run; item < end; item++) {
        let count = counts.of_items[item];
        counts.of_items[item] = sum.x;
        sum.x += count;
    }
}

@compute @workgroup_size(GROUP)
fn count_products(at: Invocation) {
    if item_of(at) < list.count {
        counts.of_items[item_of(at)] = u32(products[item_of(at)].member == list.member);
    }
}

@compute @workgroup_size(GROUP)
fn pick_products(at: Invocation) {
    if item_of(at) < list.count && products[item_of(at)].member == list.member {
        births[counts.of_items[item_of(at)]] = products[item_of(at)];
    }
}

// What a site gives off.
struct Offspring {
    mean: real,
    factor: real,
    // How far from the surface they appear, and the speed that they have gained on the way.
    distance: real,
    speed: real,
}

// The current that the first cell of gas carries, by the law of Child and Langmuir.
fn limited_by_space_charge(site: Site) -> Offspring {
    let normal = Vector(site.normal);
    let width = dot(abs(normal), grid.spacing);
    var fall = ZERO;
    for (var corner = 0u; corner < CORNERS; corner++) {
        let outwards = dot(normal, select(Vector(ONE), Vector(-ONE), sides_of(corner)));
        fall += outwards * arena[launcher.potential + node_of(site.cell, sides_of(corner))];
    }
    fall = fall * (2.0 / real(CORNERS)) + dot(grid.uniform_electric, normal) * width;
    let speed = sqrt(max(2.0 * launcher.charge_to_mass * fall, ZERO));
    let mean = launcher.per_amount * site.amount * speed * abs(fall) / (width * width);
    return Offspring(mean, ONE, HEAD_START * width, sqrt(HEAD_START * speed * speed));
}

fn offspring_of(site: Site) -> Offspring {
    if launcher.cause == SPACE_CHARGE {
        return limited_by_space_charge(site);
    }
    let amount = launcher.per_amount * site.amount;
    if launcher.cause == CURRENT {
        return Offspring(amount, ONE, ZERO, ZERO);
    }
    let per_impact = curve_at(launcher.curve, square(site.velocity) * launcher.energy_per_square);
    if launcher.inherits_weight != 0u {
        return Offspring(per_impact, amount, ZERO, ZERO);
    }
    return Offspring(per_impact * amount, ONE, ZERO, ZERO);
}

@compute @workgroup_size(GROUP)
fn count_launches(at: Invocation) {
    if item_of(at) >= list.count {
        return;
    }
    let site = sites[item_of(at)];
    var stream = key_stream(launcher.key, site.id);
    let count = min(offspring_of(site).mean + uniform_number(&stream), real(MOST_FROM_ONE_SITE + 1u));
    counts.of_items[item_of(at)] = select(0u, u32(count), number_of(site.surface) == launcher.surface);
}

// A place that is uniform on a patch.
fn place_on_patch(site: Site, stream: ptr<function, Stream>) -> Vector {
    var parts = Vector(uniform_number(stream), uniform_number(stream), uniform_number(stream));
    if CYLINDRICAL {
        let inner = grid.origin.x * grid.per_length.x + real(site.cell.x);
        let gained = parts.x * (2.0 * inner + 1.0);
        parts.x = gained / (inner + sqrt(inner * inner + gained));
    }
    let side = Vector(site.normal < vec3(0));
    return select(Vector(), Vector(site.cell) + select(parts, side, site.normal != vec3(0)), VARIES);
}

// A particle that left at a random moment of the step, and has since moved in the field.
fn launched(site: Site, offspring: Offspring, stream: ptr<function, Stream>) -> Birth {
    let normal = Vector(site.normal);
    let origin = settled_in(grid.origin, site.place, site.cell) + normal * offspring.distance;
    let thermal = flux_velocity(normal, launcher.thermal_speed, stream);
    let outwards = dot(thermal, normal);
    let velocity = thermal + normal * (sqrt(outwards * outwards + offspring.speed * offspring.speed) - outwards);
    let acceleration = electric_at(launcher.field, place_of(origin)) * launcher.charge_to_mass;
    let age = launcher.step * uniform_number(stream);
    // One that has met a surface waits there, and its next push deals with it.
    var path = path_from(origin, (velocity + acceleration * (0.5 * age)) * age);
    let is_endless = next_hit(&path).surface == ENDLESS;
    var birth: Birth;
    birth.position = select(settled_in(origin, path.place, path.cell), origin, is_endless);
    birth.factor = offspring.factor;
    // A stored velocity is half a step behind.
    birth.velocity = velocity + acceleration * (age - 0.5 * launcher.step);
    return birth;
}

// The first tally gets their weight. What leaves a dielectric goes to the nodes' sums.
@compute @workgroup_size(GROUP)
fn launch(at: Invocation) {
    open_tallies(at.lane);
    let item = item_of(at);
    if item < list.count {
        var site = sites[item];
        let offspring = offspring_of(site);
        let quanta = scaled(offspring.factor, launcher.shift);
        var stream = key_stream(launcher.key, site.id);
        // This number drew the count.
        next_bits(&stream);
        let end = select(counts.total, counts.of_items[min(item + 1u, list.count - 1u)], item + 1u < list.count);
        for (var number = counts.of_items[item]; number < end; number++) {
            if launcher.cause != IMPACT {
                site.place = place_on_patch(site, &stream);
            }
            births[number] = launched(site, offspring, &stream);
            tally(0u, nearest_long(quanta));
            if is_dielectric(site.surface) {
                spread_quanta(site.place, quanta);
            }
        }
    }
    close_tallies(at.lane);
}
