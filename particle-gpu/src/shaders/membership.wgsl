// Births and removals. A prefix sum of the marks gives every particle its new place and every
// newborn its id, so a store stays in order of id, and a run repeats itself.
//
// In order: count_marks, scan_tiles, number_marks; then whoever made the marks fills the nursery;
// then stage and unstage for each page, adopt, and close_step.

@group(0) @binding(10) var<uniform> change: Change;
// The marks of each tile, and after the scan those of all tiles before it.
@group(0) @binding(11) var<storage, read_write> tiles: array<vec3<u32>>;
// A spare page: the survivors of one page, or the nursery.
@group(0) @binding(12) var<storage, read_write> spare_reals: array<real>;
@group(0) @binding(13) var<storage, read_write> spare_words: array<u32>;
@group(0) @binding(14) var<storage, read_write> ion_books: Head;

fn has_marks() -> bool {
    return atomicLoad(&books.marked) != 0u && !is_halted();
}

fn tile_count(particles: u32) -> u32 {
    return (particles + TILE - 1u) / TILE;
}

// The count, or zero if this workgroup's tile is beyond it. All invocations agree on it.
fn unless_beyond(count: u32, at: Invocation) -> u32 {
    return agree(select(0u, count, group_of(at).x < tile_count(count)), at.lane);
}

@compute @workgroup_size(GROUP)
fn count_marks(at: Invocation) {
    let count = unless_beyond(select(0u, live(), has_marks()), at);
    if count == 0u {
        return;
    }
    var own = vec3(0u);
    for (var round = 0u; round < ROUNDS; round++) {
        if place_in_tile(at, round) < count {
            own += marks_of(place_in_tile(at, round));
        }
    }
    let before = sum_before(own, at.lane);
    if at.lane == GROUP - 1u {
        tiles[page.first / TILE + group_of(at).x] = before + own;
    }
}

// One workgroup, each invocation with a run of tiles. It also refuses a step that does not fit.
@compute @workgroup_size(GROUP)
fn scan_tiles(at: Invocation) {
    if agree(u32(has_marks()), at.lane) == 0u {
        return;
    }
    let count = atomicLoad(&books.count);
    let run = (tile_count(count) + GROUP - 1u) / GROUP;
    let end = min((at.lane + 1u) * run, tile_count(count));
    var own = vec3(0u);
    for (var tile = at.lane * run; tile < end; tile++) {
        own += tiles[tile];
    }
    var sum = sum_before(own, at.lane);
    for (var tile = at.lane * run; tile < end; tile++) {
        let marks = tiles[tile];
        tiles[tile] = sum;
        sum += marks;
    }
    if at.lane == GROUP - 1u {
        tiles[tile_count(count)] = sum;
        admit(count, sum);
    }
}

fn admit(count: u32, marks: vec3<u32>) {
    let next_id = Long(atomicLoad(&books.next_id[0]), atomicLoad(&books.next_id[1]));
    let next_ion = Long(atomicLoad(&ion_books.next_id[0]), atomicLoad(&ion_books.next_id[1]));
    var ion_room = min(change.ion_nursery, change.ion_capacity - atomicLoad(&ion_books.count));
    if atomicLoad(&ion_books.halted) != 0u {
        ion_room = 0u;
    }
    if marks.y > min(change.nursery, change.capacity - count + marks.x) {
        report(NO_ROOM, marks.y, page.ticket);
    } else if marks.z > ion_room && change.lists_ions == 0u {
        report(NO_ROOM_FOR_IONS, marks.z, page.ticket);
    } else if overflows(next_id, marks.y) || overflows(next_ion, marks.z) {
        report(ID_OVERFLOW, 0u, page.ticket);
    } else {
        atomicStore(&books.gone, marks.x);
        atomicStore(&books.born, marks.y);
        atomicStore(&books.made, marks.z);
        atomicStore(&ion_books.born, marks.z);
    }
}

fn overflows(next_id: Long, births: u32) -> bool {
    return births > 0u && add_long(next_id, Long(births - 1u, 0u)).y >= 0x80000000u;
}

// Replaces each mark by the sum of those before it. The lowest bit of GONE keeps the mark itself.
@compute @workgroup_size(GROUP)
fn number_marks(at: Invocation) {
    let count = unless_beyond(select(0u, live(), has_marks()), at);
    if count == 0u {
        return;
    }
    var earlier = tiles[page.first / TILE + group_of(at).x];
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        let own = select(vec3(0u), marks_of(i), i < count);
        let before = earlier + sum_before(own, at.lane);
        words[GONE * page.stride + i] = 2u * before.x + own.x;
        words[BORN * page.stride + i] = before.y;
        words[MADE * page.stride + i] = before.z;
        earlier += running[GROUP - 1u];
    }
}

// The plane of `words` after this one that is not scratch.
fn next_plane(plane: u32) -> u32 {
    return select(plane + 1u, FIRST_COLUMN, plane + 1u == GONE);
}

// Copies the survivors of a page to the spare one, without gaps.
@compute @workgroup_size(GROUP)
fn stage(at: Invocation) {
    let count = select(0u, live(), atomicLoad(&books.gone) > 0u);
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < count && words[GONE * page.stride + i] % 2u == 0u {
            let to = i - (words[GONE * page.stride + i] / 2u - tiles[page.first / TILE].x);
            for (var plane = 0u; plane < page.real_planes; plane++) {
                spare_reals[plane * page.stride + to] = reals[plane * page.stride + i];
            }
            for (var plane = 0u; plane < page.word_planes; plane = next_plane(plane)) {
                spare_words[plane * page.stride + to] = words[plane * page.stride + i];
            }
        }
    }
}

// Copies a particle of the spare page to this one, or the first planes of it and zeros.
fn take_spare(source: u32, i: u32, planes: vec2<u32>) {
    for (var plane = 0u; plane < page.real_planes; plane++) {
        let value = spare_reals[plane * page.stride + source];
        reals[plane * page.stride + i] = select(ZERO, value, plane < planes.x);
    }
    for (var plane = 0u; plane < page.word_planes; plane = next_plane(plane)) {
        let value = spare_words[plane * page.stride + source];
        words[plane * page.stride + i] = select(0u, value, plane < planes.y);
    }
}

// Takes those of the staged particles whose new place is in this page.
@compute @workgroup_size(GROUP)
fn unstage(at: Invocation) {
    let end = min(atomicLoad(&books.count), change.staged + page.stride);
    if is_halted() || atomicLoad(&books.gone) == 0u || end <= change.staged {
        return;
    }
    let start = change.staged - tiles[change.staged / TILE].x;
    let survivors = end - tiles[tile_count(end)].x - start;
    for (var round = 0u; round < ROUNDS; round++) {
        let source = place_in_tile(at, round);
        let i = start + source - page.first;
        if source < survivors && i < page.stride {
            take_spare(source, i, vec2(page.real_planes, page.word_planes));
        }
    }
}

// Takes those of the newborn whose place is in this page, gives them ids, and books them.
@compute @workgroup_size(GROUP)
fn adopt(at: Invocation) {
    let born = unless_beyond(select(atomicLoad(&books.born), 0u, is_halted()), at);
    if born == 0u {
        return;
    }
    let start = atomicLoad(&books.count) - atomicLoad(&books.gone);
    let next_id = Long(atomicLoad(&books.next_id[0]), atomicLoad(&books.next_id[1]));
    let planes = select(vec2(6u, 0u), vec2(page.real_planes, page.word_planes), change.inherit != 0u);
    var gained = Totals();
    for (var round = 0u; round < ROUNDS; round++) {
        let source = place_in_tile(at, round);
        let i = start + source - page.first;
        if source < born && i < page.stride {
            take_spare(source, i, planes);
            set_id(i, add_long(next_id, Long(source, 0u)));
            gained += held(amounts_of(i), position_of(i), velocity_of(i));
        }
    }
    book_together(GAS, gained, at.lane);
}

@compute @workgroup_size(1)
fn close_step() {
    let born = atomicExchange(&books.born, 0u);
    let gone = atomicExchange(&books.gone, 0u);
    atomicStore(&books.marked, 0u);
    atomicStore(&books.made, 0u);
    if !is_halted() {
        atomicAdd(&books.count, born - gone);
        let carry = u32(atomicAdd(&books.next_id[0], born) > ~born);
        atomicAdd(&books.next_id[1], carry);
    }
}
