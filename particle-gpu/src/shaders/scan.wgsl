// A prefix sum across a workgroup.

var<workgroup> running: array<vec3<u32>, GROUP>;

// The sum over the earlier invocations (Hillis and Steele 1986). `running[GROUP - 1]` is the total.
fn sum_before(own: vec3<u32>, lane: u32) -> vec3<u32> {
    var sum = own;
    for (var reach = 1u; reach <= GROUP; reach *= 2u) {
        workgroupBarrier();
        running[lane] = sum;
        workgroupBarrier();
        if lane >= reach {
            sum += running[lane - reach];
        }
    }
    return sum - own;
}
