// One step of collisions. An invocation follows one particle and all its offspring, trial by trial
// and in order of lineage, on the random streams of the CPU. The host declares the largest FAMILY,
// whether particles collide AT_MOST_ONCE, and whether they are IN_FIELD. In a field they collide with
// half of the coming kick added, which is taken off again afterwards.
//
// Where particles come or go, the kernel runs twice on the same numbers: first it only marks, and
// once the marks have become places, it commits. So a step that does not fit changes nothing.

@group(0) @binding(12) var<uniform> step: Step;
@group(0) @binding(13) var<storage, read_write> nursery_reals: array<real>;
@group(0) @binding(14) var<storage, read_write> nursery_words: array<u32>;
@group(0) @binding(15) var<storage, read_write> ion_reals: array<real>;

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

var<private> family: array<Member, FAMILY>;
var<private> members: u32;
var<private> ions: u32;
// The part of what the family gained that is the field's work.
var<private> field_work: real;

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

fn leave_ion(i: u32, velocity: Vector) {
    let at = words[MADE * page.stride + i] + ions;
    for (var axis = 0u; axis < 3u; axis++) {
        ion_reals[axis * step.ion_stride + at] = reals[axis * page.stride + i];
        ion_reals[(axis + 3u) * step.ion_stride + at] = velocity[axis];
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
fn attempt(i: u32, number: u32, trial: u32, first: real) -> u32 {
    let member = family[number];
    let velocity = member.velocity * (1.0 / gas.speed_unit);
    let event = key_with(key_with(step.key, Long(trial, 0u)), member.lineage);
    var stream = event | vec4(1u, 0u, 0u, 0u);
    let variates = draw(&stream);
    let bound = bound_at(velocity);
    let wait = select(variates.wait, first, trial == 0u);
    if wait >= bound * member.time_left {
        family[number].state = FINISHED;
        return NO_FAULT;
    }
    let time_left = select(member.time_left - wait / bound, real(0.0), AT_MOST_ONCE);
    family[number].time_left = time_left;
    let chosen = choose(velocity, variates, bound);
    if chosen.exceeds_bound || chosen.channel == 0u {
        return select(NO_FAULT, BOUND_EXCEEDED, chosen.exceeds_bound);
    }
    family[number].has_collided = true;
    if step.commits != 0u {
        add_whole(whole_at(chosen.channel + CHANNEL_PROCESS), Long(1u, 0u));
        if chosen.is_past_table {
            add_whole(step.past_table, Long(1u, 0u));
        }
    }
    stream = key_stream(event, Long());
    let reaction = react(chosen, velocity, variates.direction, &stream);
    family[number].velocity = reaction.velocity * gas.speed_unit;
    family[number].state = select(WAITING, ATTACHED, kind_of(chosen.channel) == ATTACHMENT);
    if IONIZES && kind_of(chosen.channel) == IONIZATION {
        if step.keeps_ions != 0u {
            if step.commits != 0u {
                leave_ion(i, reaction.ion * gas.speed_unit);
            }
            ions += 1u;
        }
        if gas.is_electron != 0u {
            if members == FAMILY {
                return TOO_LARGE_FAMILY;
            }
            let lineage = key_bits(event, Long()) | Long(0u, 0x80000000u);
            family[members] = Member(reaction.electron * gas.speed_unit, time_left, lineage, WAITING, true);
            members += 1u;
        }
    }
    return NO_FAULT;
}

// Puts the members from number `first` on in their places. The ancestor stays at the front.
fn sort_family(first: u32) {
    for (var next = first; next < members; next++) {
        let member = family[next];
        var place = next;
        for (; place > 1u; place--) {
            let other = family[place - 1u].lineage;
            if other.y < member.lineage.y || (other.y == member.lineage.y && other.x < member.lineage.x) {
                break;
            }
            family[place] = family[place - 1u];
        }
        family[place] = member;
    }
}

// Takes the family of particle i through the step, and returns any fault.
fn follow(i: u32, first: real) -> u32 {
    var trials = 0u;
    for (var trial = 0u; trials < MOST_TRIALS; trial++) {
        let present = members;
        var is_done = true;
        for (var number = 0u; number < present; number++) {
            if family[number].state == WAITING {
                let fault = attempt(i, number, trial, first);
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
            sort_family(present);
        }
    }
    return TOO_MANY_TRIALS;
}

// The energy that half the kick gives a particle of this stored velocity.
fn work_of_half_kick(i: u32, velocity: Vector) -> real {
    return dot(step.half_kick * amounts_of(i).x, velocity + step.half_kick * 0.5);
}

// Returns what the particle gained.
fn collide_one(i: u32) -> Totals {
    let before = velocity_of(i);
    let velocity = (before + step.half_kick) * (1.0 / gas.speed_unit);
    if !all_finite(before) || square(velocity) >= TOP {
        fail(select(NOT_FINITE, TOO_FAST, all_finite(before)), i);
        return Totals();
    }
    let first = first_wait(id_of(i));
    if first >= bound_at(velocity) * step.duration {
        if step.commits == 0u {
            mark(i, vec3(0u));
        }
        return Totals();
    }
    family[0] = Member(before + step.half_kick, step.duration, id_of(i), WAITING, false);
    members = 1u;
    let fault = follow(i, first);
    if fault != NO_FAULT {
        fail(fault, i);
        return Totals();
    }
    var born = 0u;
    for (var number = 1u; number < members; number++) {
        if family[number].state == FINISHED {
            if step.commits != 0u {
                let newborn = family[number].velocity - step.half_kick;
                leave_newborn(i, words[BORN * page.stride + i] + born, newborn);
                field_work -= work_of_half_kick(i, newborn);
            }
            born += 1u;
        }
    }
    if step.commits == 0u {
        mark(i, vec3(u32(family[0].state == ATTACHED), born, ions));
        return Totals();
    }
    if !family[0].has_collided {
        return Totals();
    }
    field_work += work_of_half_kick(i, before);
    if family[0].state == ATTACHED {
        return held(-amounts_of(i), position_of(i), before);
    }
    let after = family[0].velocity - step.half_kick;
    field_work -= work_of_half_kick(i, after);
    set_velocity(i, after);
    return kicked_by(amounts_of(i).x, position_of(i), before, after);
}

@compute @workgroup_size(GROUP)
fn collide(at: Invocation) {
    let i = group_of(at).x * GROUP + at.lane;
    var gained = Totals();
    if i < live() {
        gained = collide_one(i);
    }
    if step.commits != 0u {
        if IN_FIELD {
            let work = Totals(Vector(0.0, 0.0, field_work), Vector(), Vector());
            book_together(FIELD, work, at.lane);
            gained -= work;
        }
        book_together(GAS, gained, at.lane);
    }
}
