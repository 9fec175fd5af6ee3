// Tries the device's arithmetic on numbers that no compiler can know.

@group(0) @binding(10) var<storage, read_write> trials: array<ArithmeticTrial>;

@compute @workgroup_size(GROUP)
fn try_arithmetic(at: Invocation) {
    let i = group_of(at).x * GROUP + at.lane;
    let a = trials[i].first;
    let b = trials[i].second;
    trials[i].results = Quad(a + b, a * b, a / b, sqrt(a));
    trials[i].overflow_is_seen = u32(!is_finite(a * trials[i].large) && is_finite(trials[i].large));
}
