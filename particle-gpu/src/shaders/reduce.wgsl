// Sums and maxima over a workgroup, by a tree, and maxima over all the tiles of a kernel. Every
// invocation of the workgroup must call these.

// For each tile, and at last in the first for all.
@group(0) @binding(14) var<storage, read_write> peaks: array<Quad>;

var<workgroup> branches: array<Quad, GROUP>;

fn reduced(own: Quad, lane: u32, is_sum: bool) -> Quad {
    workgroupBarrier();
    branches[lane] = own;
    for (var half = GROUP / 2u; half > 0u; half /= 2u) {
        workgroupBarrier();
        if lane < half {
            let other = branches[lane + half];
            branches[lane] = select(max(branches[lane], other), branches[lane] + other, is_sum);
        }
    }
    workgroupBarrier();
    return branches[0];
}

fn sum_over_group(own: Quad, lane: u32) -> Quad {
    return reduced(own, lane, true);
}

fn note_peaks(tile: u32, own: Quad, lane: u32) {
    let peak = reduced(own, lane, false);
    if lane == 0u {
        peaks[tile] = peak;
    }
}

// For a kernel of one workgroup.
fn join_peaks_of(items: u32, lane: u32) {
    var own = Quad();
    for (var tile = lane; tile * TILE < items; tile += GROUP) {
        own = max(own, peaks[tile]);
    }
    storageBarrier();
    note_peaks(0u, own, lane);
}
