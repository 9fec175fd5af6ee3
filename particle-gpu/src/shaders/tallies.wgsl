// Whole numbers that many particles add to. A workgroup gathers the first TALLIES of them in its own
// memory, so that it adds to each of the device's words only once.

var<workgroup> tallies: array<atomic<u32>, 2u * TALLIES>;

// Every invocation must call this before any tallies, and `close_tallies` after all.
fn open_tallies(lane: u32) {
    for (var word = lane; word < 2u * TALLIES; word += GROUP) {
        atomicStore(&tallies[word], 0u);
    }
    workgroupBarrier();
}

fn tally(sum: u32, term: Long) {
    if sum >= TALLIES {
        add_whole(sum, term);
        return;
    }
    let high = term.y + u32(atomicAdd(&tallies[2u * sum], term.x) > ~term.x);
    if high != 0u {
        atomicAdd(&tallies[2u * sum + 1u], high);
    }
}

fn tally_one(sum: u32) {
    tally(sum, Long(1u, 0u));
}

fn close_tallies(lane: u32) {
    workgroupBarrier();
    for (var sum = lane; sum < TALLIES; sum += GROUP) {
        let term = Long(atomicLoad(&tallies[2u * sum]), atomicLoad(&tallies[2u * sum + 1u]));
        if any(term != Long()) {
            add_whole(sum, term);
        }
    }
}
