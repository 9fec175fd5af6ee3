// The array that holds all the vectors of a vessel's field.

@group(0) @binding(20) var<storage, read_write> arena: array<real>;
