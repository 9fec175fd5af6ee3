// A species' shares on the nodes of a vessel.

@group(0) @binding(10) var<uniform> sharing: Sharing;

@compute @workgroup_size(GROUP)
fn find_heaviest(at: Invocation) {
    var largest = ZERO;
    let count = live();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < count {
            largest = max(largest, amounts_of(i).y);
        }
    }
    note_exponent(0u, largest);
}

@compute @workgroup_size(GROUP)
fn share_out(at: Invocation) {
    let count = live();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < count {
            spread_quanta(place_of(position_of(i)), scaled(amounts_of(i).y, sharing.shift));
        }
    }
}
