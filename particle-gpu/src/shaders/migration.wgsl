// Particles that leave a slab across z, and those that arrive in it. In transit, a particle's
// numbers follow each other.

@group(0) @binding(10) var<uniform> transit: Transit;
@group(0) @binding(11) var<storage, read_write> leavers: atomic<u32>;
@group(0) @binding(12) var<storage, read_write> packed_reals: array<real>;
@group(0) @binding(13) var<storage, read_write> packed_words: array<u32>;

// Marks the particles outside the slab, and gives each a slot, in no fixed order. Those whose slots
// are there are packed.
@compute @workgroup_size(GROUP)
fn pack_leavers(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < live(); round++) {
        let i = place_in_tile(at, round);
        let z = position_of(i).z;
        let leaves = z < transit.lower || z >= transit.upper;
        mark(i, vec3(u32(leaves), 0u, 0u));
        if !leaves {
            continue;
        }
        let slot = atomicAdd(&leavers, 1u);
        for (var plane = 0u; slot < transit.slots && plane < page.real_planes; plane++) {
            packed_reals[slot * page.real_planes + plane] = reals[plane * page.stride + i];
        }
        for (var plane = 0u; slot < transit.slots && plane < page.word_planes; plane++) {
            packed_words[slot * page.word_planes + plane] = words[plane * page.stride + i];
        }
    }
}

// Puts those of the packed particles that belong in this page after the store's last.
@compute @workgroup_size(GROUP)
fn unpack_arrivals(at: Invocation) {
    for (var round = 0u; round < ROUNDS && place_in_tile(at, round) < transit.slots; round++) {
        let slot = place_in_tile(at, round);
        let i = atomicLoad(&books.count) + slot - page.first;
        for (var plane = 0u; i < page.stride && plane < page.real_planes; plane++) {
            reals[plane * page.stride + i] = packed_reals[slot * page.real_planes + plane];
        }
        for (var plane = 0u; i < page.stride && plane < page.word_planes; plane++) {
            words[plane * page.stride + i] = packed_words[slot * page.word_planes + plane];
        }
    }
}
