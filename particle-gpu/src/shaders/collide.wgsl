// One step of collisions. An invocation follows one particle and all its offspring, trial by trial
// and in order of lineage, on the random streams of the CPU. The host declares the largest FAMILY,
// whether particles collide AT_MOST_ONCE, and whether they are IN_FIELD. In a field they collide with
// half of the coming kick added, which is taken off again afterwards.
//
// A workgroup takes a SPAN of particles. It first finds the few that have any trial, and then shares
// those out, so that its invocations are all busy and the others cost little.
//
// The file that uses this one gives `half_kick_of`, `keeps_product` and `leave_product`.
//
// Where particles come or go, the kernel runs twice on the same numbers: first it only marks, and
// once the marks have become places, it commits. So a step that does not fit changes nothing.

@group(0) @binding(12) var<uniform> step: Step;
@group(0) @binding(13) var<storage, read_write> nursery_reals: array<real>;
@group(0) @binding(14) var<storage, read_write> nursery_words: array<u32>;

const WAITING = 0u;
const FINISHED = 1u;
const ATTACHED = 2u;

struct Member {
    // In m/s, with half the kick.
    velocity: Vector,
    time_left: real,
    // What its streams are keyed by: the id, or for a newborn a hash with the top bit set.
    lineage: Long,
    state: u32,
    has_collided: bool,
}

// A particle and its offspring.
struct Family {
    members: array<Member, FAMILY>,
    count: u32,
    // What it has made for other stores.
    products: u32,
}

// A particle of another species that a collision makes.
struct Product {
    velocity: Vector,
    process: u32,
    // After an ionisation: whether it is the electron that an ion has freed, or the ion.
    is_freed: bool,
    is_ion: bool,
}

// The part of what this invocation's particles gained that is the field's work, and their trials.
var<private> field_work: real;
var<private> trials: u32;

// A bit for each particle of the span that has a trial, and their number.
var<workgroup> candidates: array<atomic<u32>, SPAN / 32u>;
var<workgroup> candidate_count: atomic<u32>;

// The first wait comes from bits that cost far less than a stream: most particles need no more.
// They are those of the CPU's `first_number`.
fn first_wait(id: Long) -> real {
    let salt = key_bits(step.key, Long(id.y, 0x80000000u));
    var word = id.x ^ salt.x;
    word = ((word ^ (word >> 17u)) * 0xed5ad4bbu) ^ salt.y;
    word = (word ^ (word >> 11u)) * 0xac4c1b51u;
    word = (word ^ (word >> 15u)) * 0x31848babu;
    let rest = (real(key_bits(step.key, id).y >> 12u) + 0.5) * (1.0 / 1048576.0);
    let number = (real(word) + rest) * (1.0 / WORD);
    // The chance of a single trial is linear in the bound, so that no rate depends on that.
    return select(minus_ln(max(1.0 - number, 0.25 * EPSILON), number), number, AT_MOST_ONCE);
}

fn bound_at(velocity: Vector) -> real {
    return tables[gas.bounds + bin_of(square(velocity), BAND_BITS)];
}

fn make(i: u32, family: ptr<function, Family>, product: Product) {
    if keeps_product(product) {
        if step.commits != 0u {
            leave_product(i, words[MADE * page.stride + i] + (*family).products, product);
        }
        (*family).products += 1u;
    }
}

// A newborn has its ancestor's position and columns.
fn leave_newborn(i: u32, at: u32, velocity: Vector) {
    for (var plane = 0u; plane < page.real_planes; plane++) {
        let is_velocity = plane / 3u == 1u;
        nursery_reals[plane * page.stride + at] = select(reals[plane * page.stride + i], velocity[plane % 3u], is_velocity);
    }
    for (var plane = FIRST_COLUMN; plane < page.word_planes; plane++) {
        nursery_words[plane * page.stride + at] = words[plane * page.stride + i];
    }
}

const NO_FAULT = 0xffffffffu;

// Gives one member of the family of particle i its trial of this number.
fn attempt(i: u32, family: ptr<function, Family>, number: u32, trial: u32, first: real) -> u32 {
    let member = (*family).members[number];
    let velocity = member.velocity * (1.0 / gas.speed_unit);
    let event = key_with(key_with(step.key, Long(trial, 0u)), member.lineage);
    var stream = event | vec4(1u, 0u, 0u, 0u);
    let variates = draw(&stream);
    let bound = bound_at(velocity);
    let wait = select(variates.wait, first, trial == 0u);
    if wait >= bound * member.time_left {
        (*family).members[number].state = FINISHED;
        return NO_FAULT;
    }
    let time_left = select(member.time_left - wait / bound, real(0.0), AT_MOST_ONCE);
    (*family).members[number].time_left = time_left;
    let chosen = choose(velocity, variates, bound);
    if chosen.exceeds_bound || chosen.channel == 0u {
        return select(NO_FAULT, BOUND_EXCEEDED, chosen.exceeds_bound);
    }
    (*family).members[number].has_collided = true;
    let process = whole_at(chosen.channel + CHANNEL_PROCESS);
    if step.commits != 0u {
        tally_one(process);
        if chosen.is_past_table {
            tally_one(step.past_table);
        }
    }
    stream = key_stream(event, Long());
    let reaction = react(chosen, velocity, variates.direction, &stream);
    (*family).members[number].velocity = reaction.velocity * gas.speed_unit;
    if kind_of(chosen.channel) == ATTACHMENT {
        (*family).members[number].state = ATTACHED;
        let centre = chosen.molecule + (velocity - chosen.molecule) * tables[chosen.channel + CHANNEL_OWN_SHARE];
        make(i, family, Product(centre * gas.speed_unit, process, false, false));
    }
    if IONIZES && kind_of(chosen.channel) == IONIZATION {
        let freed = reaction.electron * gas.speed_unit;
        if gas.is_electron == 0u {
            make(i, family, Product(freed, process, true, false));
        } else if (*family).count == FAMILY {
            return TOO_LARGE_FAMILY;
        } else {
            let lineage = key_bits(event, Long()) | Long(0u, 0x80000000u);
            (*family).members[(*family).count] = Member(freed, time_left, lineage, WAITING, true);
            (*family).count += 1u;
        }
        make(i, family, Product(reaction.ion * gas.speed_unit, process, false, true));
    }
    return NO_FAULT;
}

// Puts the members from number `first` on in their places. The ancestor stays at the front.
fn sort_family(family: ptr<function, Family>, first: u32) {
    for (var next = first; next < (*family).count; next++) {
        let member = (*family).members[next];
        var place = next;
        for (; place > 1u; place--) {
            let other = (*family).members[place - 1u].lineage;
            if other.y < member.lineage.y || (other.y == member.lineage.y && other.x < member.lineage.x) {
                break;
            }
            (*family).members[place] = (*family).members[place - 1u];
        }
        (*family).members[place] = member;
    }
}

// Takes the family of particle i through the step, and returns any fault.
fn follow(i: u32, family: ptr<function, Family>) -> u32 {
    let first = first_wait(id_of(i));
    for (var trial = 0u; trials < MOST_TRIALS; trial++) {
        let present = (*family).count;
        var is_done = true;
        for (var number = 0u; number < present; number++) {
            if (*family).members[number].state == WAITING {
                let fault = attempt(i, family, number, trial, first);
                if fault != NO_FAULT {
                    return fault;
                }
                is_done = false;
            }
        }
        if is_done {
            return NO_FAULT;
        }
        trials += present;
        if FAMILY > 1u {
            sort_family(family, present);
        }
    }
    return TOO_MANY_TRIALS;
}

// The energy that half the kick gives a particle of this mass and stored velocity.
fn work_of(half_kick: Vector, mass: real, velocity: Vector) -> real {
    return dot(half_kick * mass, velocity + half_kick * 0.5);
}

fn has_trial(i: u32) -> bool {
    let before = velocity_of(i);
    let velocity = (before + half_kick_of(i)) * (1.0 / gas.speed_unit);
    // The components come first, so that no square overflows.
    if !all_finite(before) || any(abs(velocity) >= Vector(TOP)) || square(velocity) >= TOP {
        fail(select(NOT_FINITE, TOO_FAST, all_finite(before)), i);
        return false;
    }
    return first_wait(id_of(i)) < bound_at(velocity) * step.duration;
}

// Returns what the particle gained. Only a particle that has a trial pays for its family's memory.
fn collide_one(i: u32) -> Totals {
    let before = velocity_of(i);
    let half_kick = half_kick_of(i);
    let amounts = amounts_of(i);
    var family: Family;
    family.members[0] = Member(before + half_kick, step.duration, id_of(i), WAITING, false);
    family.count = 1u;
    let fault = follow(i, &family);
    if fault != NO_FAULT {
        fail(fault, i);
        return Totals();
    }
    var born = 0u;
    for (var number = 1u; number < family.count; number++) {
        if family.members[number].state == FINISHED {
            if step.commits != 0u {
                let newborn = family.members[number].velocity - half_kick;
                leave_newborn(i, words[BORN * page.stride + i] + born, newborn);
                field_work -= work_of(half_kick, amounts.x, newborn);
            }
            born += 1u;
        }
    }
    let ancestor = family.members[0];
    if step.commits == 0u {
        mark(i, vec3(u32(ancestor.state == ATTACHED), born, family.products));
        return Totals();
    }
    if !ancestor.has_collided {
        return Totals();
    }
    field_work += work_of(half_kick, amounts.x, before);
    if ancestor.state == ATTACHED {
        return held(-amounts, position_of(i), before);
    }
    let after = ancestor.velocity - half_kick;
    field_work -= work_of(half_kick, amounts.x, after);
    set_velocity(i, after);
    return kicked_by(amounts.x, position_of(i), before, after);
}

// The place in the span of the candidate that has so many before it.
fn candidate(rank: u32) -> u32 {
    var left = rank;
    var word = 0u;
    var bits = atomicLoad(&candidates[0]);
    while left >= countOneBits(bits) {
        left -= countOneBits(bits);
        word += 1u;
        bits = atomicLoad(&candidates[word]);
    }
    for (; left > 0u; left--) {
        bits &= bits - 1u;
    }
    return 32u * word + firstTrailingBit(bits);
}

// The last account that it books is the field's.
fn collide_span(at: Invocation) {
    if at.lane < SPAN / 32u {
        atomicStore(&candidates[at.lane], 0u);
    }
    if at.lane == 0u {
        atomicStore(&candidate_count, 0u);
    }
    open_tallies(at.lane);
    let first = group_of(at).x * SPAN;
    let count = live();
    for (var place = at.lane; place < SPAN && first + place < count; place += GROUP) {
        if has_trial(first + place) {
            atomicOr(&candidates[place / 32u], 1u << (place % 32u));
            atomicAdd(&candidate_count, 1u);
        } else if step.commits == 0u {
            mark(first + place, vec3(0u));
        }
    }
    workgroupBarrier();
    var gained = Totals();
    let found = atomicLoad(&candidate_count);
    for (var rank = at.lane; rank < found; rank += GROUP) {
        gained += collide_one(first + candidate(rank));
    }
    if step.commits != 0u {
        close_tallies(at.lane);
        let work = Totals(Vector(0.0, 0.0, field_work), Vector(), Vector());
        book_together(GAS, gained - work, at.lane);
        if IN_FIELD {
            book_together(FIELD, work, at.lane);
        }
    }
}
