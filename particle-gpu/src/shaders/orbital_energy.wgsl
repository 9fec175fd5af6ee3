// The kinetic and the potential energy per unit mass of test particles about a point mass.

@compute @workgroup_size(GROUP)
fn orbital_energy(at: Invocation) {
    var sum = Totals();
    for (var round = 0u; round < ROUNDS; round++) {
        let i = place_in_tile(at, round);
        if i < live() {
            sum[0].z += 0.5 * square(velocity_of(i)) - pull_of(fields.force, position_of(i)).x / fields.force.per_length;
        }
    }
    book_together(MEASURED, sum, at.lane);
}
