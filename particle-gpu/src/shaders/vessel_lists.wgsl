// The short lists of a step in a vessel.

// Places on the surfaces: where particles were absorbed, or the patches of an emitter.
@group(0) @binding(24) var<storage, read_write> sites: array<Site>;
// Particles on their way into a store.
@group(0) @binding(25) var<storage, read_write> births: array<Birth>;
