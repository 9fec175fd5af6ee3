/* Particles, dust, sinks and collisions for a host code. cbindgen makes this file.
 *
 * Status. Every function but particle_message returns PARTICLE_OK, or another status with a
 * message. A null pointer is an error unless it is said to be allowed, and so is a handle that is
 * stale, of another kind or of another system. Start each struct from zeros.
 *
 * Keys. A constructor takes text such as "omega = 1, weighting = 'cic'": the inside of a TOML
 * table. Write numbers with %.17g. A key that is shown with a value has that default.
 *
 * Ownership. A system owns every handle that is made from it, and particle_system_free frees them
 * all. The host owns its arrays, strings and communicator, and frees nothing that it is given. The
 * library keeps no pointer of the host's past a call, except those of particle_store_lend. The
 * host answers for each array being as long as it is described, and in no other use during a call.
 *
 * Threads. Calls on different systems may run together, on any threads. A system and its handles
 * take one call at a time, from any thread; a second is refused, and does not wait. A system with
 * a communicator calls MPI, so it also keeps to the level of thread support that MPI was given.
 *
 * Ranks. All ranks make the same objects with the same keys, and make each call that is marked
 * "Collective" together, in the same order. If that fails on one rank, it returns the same status
 * and message on all. */

#ifndef PARTICLE_H
#define PARTICLE_H

#include <stdint.h>

// `float`, or `real(c_float)`.
#define PARTICLE_F32 1

// `double`, or `real(c_double)`.
#define PARTICLE_F64 2

// `uint8_t`. This and the types below occur only in the columns of sinks and stars.
#define PARTICLE_U8 3

// `int32_t`.
#define PARTICLE_I32 4

// `uint32_t`.
#define PARTICLE_U32 5

// `int64_t`.
#define PARTICLE_I64 6

// `uint64_t`.
#define PARTICLE_U64 7

// What leaves comes back through the opposite face. In a shearing sheet the x faces slide.
#define PARTICLE_PERIODIC 0

// Grains turn back.
#define PARTICLE_REFLECTING 1

// Grains are removed.
#define PARTICLE_OUTFLOW 2

// The call has done its work.
#define PARTICLE_OK 0

// The call was refused, or its work could not be done. The system can still be used.
#define PARTICLE_ERROR 1

// The library has a fault. The system can only be freed.
#define PARTICLE_PANIC 2

// Collides the particles of one store with a mixture.
typedef struct ParticleCollider ParticleCollider;

// Moves any number of species of grains through the host's gas, and gives the gas their drag.
typedef struct ParticleDust ParticleDust;

// Forms sinks from gas particles, feeds and merges them, and spawns stars. The host moves all
// three.
typedef struct ParticleGear ParticleGear;

// Gases with their cross sections, for electrons or for one kind of ion. Units are SI.
typedef struct ParticleMixture ParticleMixture;

// Moves the particles of one store. Their velocities are half a step behind their positions.
typedef struct ParticlePusher ParticlePusher;

// Makes sinks in the host's gas, feeds them and moves them. Every rank holds all of them.
typedef struct ParticleSinks ParticleSinks;

// The particles of one species, in the library's arrays or in the host's.
typedef struct ParticleStore ParticleStore;

// Finds the transport coefficients of a mixture's electrons or ions.
typedef struct ParticleSwarm ParticleSwarm;

// A precision, the ranks, any grid, the books, and every object that is made from it.
typedef struct ParticleSystem ParticleSystem;

// Amounts of the conserved quantities.
typedef struct ParticleTotals {
  // Mass.
  double mass;
  // Momentum.
  double momentum[3];
  // Angular momentum about the origin, with the spin of sinks.
  double angular_momentum[3];
  // Kinetic energy.
  double energy;
  // Charge.
  double charge;
} ParticleTotals;

// What the books leave unexplained of each quantity, over the sum of its magnitudes.
typedef struct ParticleResiduals {
  // Of mass.
  double mass;
  // Of momentum.
  double momentum;
  // Of angular momentum, which dust does not book.
  double angular_momentum;
  // Of energy. Dust with feedback books it only if the gas has an energy.
  double energy;
  // Of charge.
  double charge;
} ParticleResiduals;

// The gas of this rank's block, as amounts per volume in the host's arrays.
//
// Each pointer is to a quantity's value in the lowest ghost cell, and all have the same strides.
// Ghost cells are neither read nor written. Separate arrays, and one that holds each cell's values
// together, are used where they lie. Any other layout is copied in and out by each call.
typedef struct ParticleGas {
  // That of the system.
  int32_t precision;
  // The cells of the block along x, y and z, without ghosts.
  int64_t cells[3];
  // The ghost cells below them.
  int64_t ghosts[3];
  // The bytes from a cell to the next along each axis. All zero stands for packed arrays in
  // which x runs fastest, with as many ghosts above as below.
  int64_t strides[3];
  // The density.
  void *density;
  // The momentum along x, y and z.
  void *momentum[3];
  // Thermal, kinetic and magnetic energy together, or null. It gets the work and the heat.
  void *energy;
  // The isothermal sound speed, if it is uniform. Give this or one of the next two.
  double sound_speed;
  // The isothermal sound speed of each cell, or null.
  const void *sound_speeds;
  // The adiabatic index, for a sound speed from the energy, or 0.
  double adiabatic_index;
  // The magnetic field at the cells' centres, or all null.
  const void *magnetic[3];
  // Its pressure is B^2/(2 permeability).
  double permeability;
  // The potential of all but the sinks, for their check 'potential-minimum', or null.
  const void *potential;
  // The number of passive scalars, which sinks take with the gas.
  int64_t scalar_count;
  // The first of them, as density times fraction.
  void *scalars;
  // The bytes from each scalar of a cell to the next.
  int64_t scalar_stride;
} ParticleGas;

// One value for each particle.
typedef struct ParticleArray {
  // The first value.
  void *data;
  // The bytes from one value to the next, or 0 if they are packed. Packed values are used where
  // they lie. Others are copied in and out by each call.
  int64_t stride;
} ParticleArray;

// The state of the host's gas particles at one time, in the order of their store.
typedef struct ParticleSph {
  // That of the system.
  int32_t precision;
  // The number of the step, which names its random numbers.
  int64_t step;
  // The time at its start.
  double time;
  // With `cosmological = true`, the scale factor; else 0.
  double scale_factor;
  // With `cosmological = true`, the Hubble rate; else 0.
  double hubble_rate;
  // The smoothing length.
  struct ParticleArray smoothing_length;
  // The density.
  struct ParticleArray density;
  // The thermal energy per unit mass.
  struct ParticleArray internal_energy;
  // The temperature, in the unit of the threshold.
  struct ParticleArray temperature;
  // The sound speed.
  struct ParticleArray sound_speed;
  // The divergence of the velocity.
  struct ParticleArray velocity_divergence;
  // The gravitational potential.
  struct ParticleArray potential;
  // The length of `fractions`.
  int64_t fraction_count;
  // The mass fraction of each of the `elements`, and then of each species of the `network`.
  const struct ParticleArray *fractions;
} ParticleSph;

// Some particles, in arrays that do not overlap.
typedef struct ParticleArrays {
  // That of the system.
  int32_t precision;
  // The number of particles. With none, the arrays may be null.
  int64_t count;
  // Along x, y and z.
  struct ParticleArray position[3];
  // Along x, y and z.
  struct ParticleArray velocity[3];
  // Null if all have the mass of their species.
  struct ParticleArray mass;
  // 64-bit integers from 0 up, which no two particles of a species share. Random numbers go by
  // them. It may be null, except in a lent store on several ranks.
  struct ParticleArray id;
} ParticleArrays;

// A particle for the host to add.
typedef struct ParticleBirth {
  // Where it starts.
  double position[3];
  // Its velocity.
  double velocity[3];
  // The id of the particle that made it. Births come in order of it.
  int64_t parent;
} ParticleBirth;

// What the host must do to the arrays that it lent. The lists last until they are lent again.
typedef struct ParticleChanges {
  // The length of `removed`.
  int64_t removed_count;
  // The places of the particles to remove, from 0 and in rising order.
  const int64_t *removed;
  // The length of `born`.
  int64_t born_count;
  // The particles to add.
  const struct ParticleBirth *born;
} ParticleChanges;

// A vector field at the particles: either uniform, or a value for each.
typedef struct ParticleField {
  // That of the system. A uniform field needs none.
  int32_t precision;
  // The same for all particles.
  double uniform[3];
  // Along x, y and z, in the order of the store; or all null.
  struct ParticleArray values[3];
} ParticleField;

// A uniform Cartesian grid, and this rank's block of it. Nothing varies along an axis of one cell.
typedef struct ParticleGrid {
  // The cells of the whole grid along x, y and z.
  int64_t cells[3];
  // Its lower corner.
  double lower[3];
  // Its upper corner.
  double upper[3];
  // PARTICLE_PERIODIC, PARTICLE_REFLECTING or PARTICLE_OUTFLOW for each lower face.
  int32_t lower_faces[3];
  // The same for each upper face.
  int32_t upper_faces[3];
  // The first cell of this rank's block, from 0. Cuts go through the whole grid, and the ranks
  // may have the blocks in any order.
  int64_t first[3];
  // The cells of that block. All zero stands for the whole grid.
  int64_t own_cells[3];
} ParticleGrid;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// What a store holds on all ranks, in sums that are exact. Collective.
int32_t particle_store_totals(struct ParticleStore *store,
                              struct ParticleTotals *totals);

// Starts the accounts from what all the stores hold now. Collective.
//
// Until then nothing is booked. From then on each push also sums its store, before and after.
int32_t particle_books_open(struct ParticleSystem *system);

// Books what the host's own code gave the particles on all ranks. Every rank gives the same.
int32_t particle_books_add(struct ParticleSystem *system,
                           const char *account,
                           const struct ParticleTotals *gained);

// What the particles of all ranks have gained under an account, which must have been used.
//
// Ours are "host" (insertions and removals), "field" (pushers), "gas" (collisions), "drag",
// "forces" and "boundaries" (dust), "accretion", "gravity" and "mergers" (grid sinks), and "sinks"
// (GEAR).
int32_t particle_books_account(struct ParticleSystem *system,
                               const char *account,
                               struct ParticleTotals *gained);

// Closes the accounts against what the stores hold now. Collective.
int32_t particle_books_residuals(struct ParticleSystem *system,
                                 struct ParticleResiduals *residuals);

// Writes the books and every store that is not lent to one checkpoint, with the host's step and
// time. Collective. Any earlier file stays whole until the new one is. Name it NAME.npz, and
// NumPy, the Python module and `particle convert` read it.
int32_t particle_system_save(struct ParticleSystem *system,
                             const char *path,
                             int64_t step,
                             double time);

// Replaces those stores and the books by a checkpoint's, on any number of ranks. Collective. Make
// the same objects first. With the host's own state, the run then goes on with the same bits.
int32_t particle_system_restore(struct ParticleSystem *system,
                                const char *path,
                                int64_t *step,
                                double *time);

// Makes a collider. `ions` takes the ions that ionisation makes, or is null.
//
// Keys: `step`, in s; `seed` = 1.
int32_t particle_collider_new(struct ParticleMixture *mixture,
                              struct ParticleStore *store,
                              struct ParticleStore *ions,
                              const char *keys,
                              struct ParticleCollider **collider);

// Takes the collisions of one step, whose `number` names its random numbers. Collective.
int32_t particle_collider_step(struct ParticleCollider *collider,
                               int64_t number);

// Gives the collisions of one of the mixture's processes in the last step, on all ranks.
int32_t particle_collider_count(struct ParticleCollider *collider,
                                int64_t process,
                                int64_t *count);

// Makes dust with no species yet, in a system with a grid. Any consistent units will do.
//
// Keys: `weighting` = 'tsc', 'cic', 'ngp' or 'quadratic'; `sharpen` = false, which undoes the
// weights' smoothing. For a shearing sheet, with x radial, y azimuthal and z vertical: `omega`;
// `shear` = 1.5; `headwind` = 0, which is eta v_K and acts on the grains; `stratified` = false;
// `includes_shear` = false, if the gas's momentum holds the background flow; `orbital_advection` =
// false, if the host shifts its gas by half a step before `begin` and by half after `finish`.
int32_t particle_dust_new(struct ParticleSystem *system,
                          const char *keys,
                          struct ParticleDust **dust);

// Adds a species.
//
// Keys: `stopping_time`; or `radius` and `solid_density` for Epstein's law, with
// `free_path_density` (the mean free path times the gas density) for Stokes's too; `integrator` =
// 'exponential', 'semi-implicit', 'fully-implicit' or 'explicit'.
int32_t particle_dust_add(struct ParticleDust *dust,
                          struct ParticleStore *store,
                          const char *keys);

// Gives the longest step that the grains allow, which may be infinite. Collective.
int32_t particle_dust_step_limit(struct ParticleDust *dust,
                                 const struct ParticleGas *gas,
                                 double time,
                                 double *limit);

// Opens a step with feedback, from the gas at its start. Collective.
//
// The host then advances its gas as if there were no dust. Until `finish`, the grains' stores
// cannot be used, and their arrays must not be touched. To abandon the step, begin another.
int32_t particle_dust_begin(struct ParticleDust *dust,
                            const struct ParticleGas *gas,
                            double time,
                            double step);

// Adds the drag to a stage of the gas that has come `part` of the way through the step, with no
// drag so far. Refill its ghost cells afterwards. Without this call the step is of first order.
int32_t particle_dust_act_on(struct ParticleDust *dust,
                             const struct ParticleGas *stage,
                             double part);

// Gives the drag to the gas, which has taken its whole step, and moves the grains. Collective.
int32_t particle_dust_finish(struct ParticleDust *dust,
                             const struct ParticleGas *gas);

// A whole step with no feedback, through the gas as it is in the middle of the step. Collective.
int32_t particle_dust_step(struct ParticleDust *dust,
                           const struct ParticleGas *gas,
                           double time,
                           double step);

// Makes the model for a store of gas with masses, and the stores "sinks" and "stars", of which
// every rank holds all. The box is periodic where the system's grid is. Any consistent units will
// do.
//
// Keys: `gravity`, the constant G; `radius`, of accretion, or with `neighbours` its largest;
// `density_threshold`; `stars` = { solar_mass, split, continuous_mass } for Kroupa's IMF, or with
// `breaks` and `slopes` in the place of the first. Optional: `temperature_threshold`,
// `maximal_density`, `kernel_support`, `inner_fraction`, `mass_cap`, `dispersion`, `criteria_off`,
// `elements`, `network`, `first_stars` = { stars, element, below }, `schmidt` = { efficiency,
// density }, `cosmological` and `seed`.
int32_t particle_gear_new(struct ParticleStore *gas,
                          const char *keys,
                          struct ParticleGear **gear,
                          struct ParticleStore **sinks,
                          struct ParticleStore **stars);

// Gives the longest step that the sinks allow, which may be infinite. Collective.
int32_t particle_gear_step_limit(struct ParticleGear *gear,
                                 const struct ParticleSph *state,
                                 double *limit);

// Takes one step of the model, and removes the gas that it takes. Collective.
int32_t particle_gear_step(struct ParticleGear *gear,
                           const struct ParticleSph *state,
                           double duration);

// Gives a store with `lent = true` the host's arrays, in the place of any earlier ones. The
// library keeps the pointers, and uses them in each call on this store. The host may change the
// values between calls, and moves particles between ranks itself.
int32_t particle_store_lend(struct ParticleStore *store,
                            const struct ParticleArrays *arrays);

// Tells what collisions, open faces or GEAR have added to a lent store or taken from it. If there
// is anything, the store cannot be used until the host has applied it and lent its arrays again.
int32_t particle_store_changes(struct ParticleStore *store,
                               struct ParticleChanges *changes);

// Copies particles into a store that is not lent. Collective.
//
// Each rank gives any of them, and with a grid they go to the ranks of their blocks. For the bits
// of one process, give ids. Of sinks and stars, every rank gives all.
int32_t particle_store_insert(struct ParticleStore *store,
                              const struct ParticleArrays *arrays);

// Removes this rank's particles at `count` places, counted from 0. Collective.
int32_t particle_store_remove(struct ParticleStore *store,
                              int64_t count,
                              const int64_t *places);

// Wraps particles through the grid's periodic faces, with no shear, and sends them to the ranks
// of their blocks. Collective. Dust does this by itself.
int32_t particle_store_migrate(struct ParticleStore *store);

// Makes a mixture.
//
// Keys: `gas`, the mole fractions, as in { N2 = 0.8, O2 = 0.2 }; `density`, in molecules per m^3;
// `temperature` = 300, or a model gas's own; `files` = [], of LXCat or BOLSIG+, without which the
// gases are built in; `databases` = [], in order of preference; `ion`, such as 'Ar+', in the place
// of electrons.
int32_t particle_mixture_new(struct ParticleSystem *system,
                             const char *keys,
                             struct ParticleMixture **mixture);

// Gives the name of a process, counted from 0, or null past the last. It lasts as long as the
// system.
int32_t particle_mixture_process(struct ParticleMixture *mixture,
                                 int64_t process,
                                 const char **name);

// Makes a pusher.
//
// Keys: `scheme`, 'leapfrog' or 'boris'; `speed_of_light`, which makes Boris's scheme relativistic
// and the velocities proper ones.
int32_t particle_pusher_new(struct ParticleStore *store,
                            const char *keys,
                            struct ParticlePusher **pusher);

// Kicks the velocities and then drifts the positions, each for `step`. Collective.
//
// `field` is the acceleration for leapfrog, and the electric field for Boris. A null field is
// zero. A NaN in `values` is an error at once if the books are open, and else in the next totals
// or checkpoint.
int32_t particle_pusher_step(struct ParticlePusher *pusher,
                             double step,
                             const struct ParticleField *field,
                             const struct ParticleField *magnetic);

// The kick alone. Minus half a step puts the velocities behind the positions at the start, and
// plus half brings them level. Collective.
int32_t particle_pusher_kick(struct ParticlePusher *pusher,
                             double duration,
                             const struct ParticleField *field,
                             const struct ParticleField *magnetic);

// Makes the model of sinks on the system's grid, and their store, "sinks", which has the columns
// "mass", "spin" and any "fractions". Any consistent units will do.
//
// Keys: `gravity`, the constant G; `accretion` = 'truelove', 'bondi-hoyle' or 'both'; `radius` = 4
// and `softening` = 2, in cells; `jeans_number` = 0.125; `create` = true; `checks` =
// ['converging', 'potential-minimum', 'bound']; `merge_radius`, in cells, with
// `merge_only_if_bound` = true; `scalars` = [], the names of the gas's.
int32_t particle_sinks_new(struct ParticleSystem *system,
                           const char *keys,
                           struct ParticleSinks **sinks,
                           struct ParticleStore **store);

// Gives the longest step that the sinks allow, which is infinite if there are none.
int32_t particle_sinks_step_limit(struct ParticleSinks *sinks,
                                  double *limit);

// Gives gas and sinks their mutual gravity: for half a step before the step, and half after.
// Collective.
int32_t particle_sinks_kick(struct ParticleSinks *sinks,
                            const struct ParticleGas *gas,
                            double duration);

// Moves the sinks under their own gravity. Every rank makes the call.
int32_t particle_sinks_drift(struct ParticleSinks *sinks,
                             double duration);

// Creates sinks, lets them accrete, and merges them. Collective.
int32_t particle_sinks_accrete(struct ParticleSinks *sinks,
                               const struct ParticleGas *gas,
                               double duration);

// The message of the last call on this thread that failed. It lasts until the next failure there.
const char *particle_message(void);

// Makes an empty store.
//
// Keys: `name`; `mass`, of one particle; `charge` = 0; `weight` = 1, the real particles that each
// stands for; `columns` = [], the names of further numbers of each particle, such as 'mass';
// `lent` = false, or true for particles that stay in the host's arrays.
int32_t particle_store_new(struct ParticleSystem *system,
                           const char *keys,
                           struct ParticleStore **store);

// Gives this rank's particles where they lie in a store that is not lent. The host may write all
// but the ids. The pointers last until the next call that changes the store, which may reorder it.
int32_t particle_store_arrays(struct ParticleStore *store,
                              struct ParticleArrays *arrays);

// Gives one component of a column in the same way, counted from 0, and the type of its values.
int32_t particle_store_column(struct ParticleStore *store,
                              const char *name,
                              int64_t component,
                              struct ParticleArray *array,
                              int32_t *element);

// Makes a swarm.
//
// Keys, as the options of `particle swarm`: `method` = 'auto', 'monte-carlo' or 'boltzmann';
// `tolerance` = 0.002; `seed`; `magnetic` = 0, in Hx; `angle` = 90; `omega` = 0, in m^3/s.
int32_t particle_swarm_new(struct ParticleMixture *mixture,
                           const char *keys,
                           struct ParticleSwarm **swarm);

// Solves at a reduced field in Td, on this rank alone.
int32_t particle_swarm_solve(struct ParticleSwarm *swarm,
                             double field_td);

// Gives a result of the last solution, and its error.
//
// `name` is that of a process, for its rate coefficient, or one of `particle swarm --json`:
// mean_energy_ev, drift_flux, drift_bulk, n_mobility_flux, nd_long_flux, nd_trans_flux,
// nd_long_bulk, nd_trans_bulk, k_ionization, k_attachment, alpha_over_n or eta_over_n.
int32_t particle_swarm_value(struct ParticleSwarm *swarm,
                             const char *name,
                             double *value,
                             double *error);

// Sets the threads that all systems of this process share; 0 is one for each core. Call it before
// the first system is made. Without it, all work is done on the calling thread. No result depends
// on it.
int32_t particle_set_threads(int32_t count);

// Makes a system. Collective.
//
// `precision` is PARTICLE_F32 or PARTICLE_F64. `grid` may be null if neither dust nor grid sinks
// are needed. `communicator` is null for one process, or points to the Fortran form of the host's:
// `MPI_Comm_c2f(comm)` in C. The system talks on a duplicate of it, from the calling thread.
int32_t particle_system_new(int32_t precision,
                            const struct ParticleGrid *grid,
                            const int32_t *communicator,
                            struct ParticleSystem **system);

// Frees a system, and all that was made from it. Collective; call it before `MPI_Finalize`.
int32_t particle_system_free(struct ParticleSystem *system);

// Gives the oldest warning that has not been read, or null. It lasts until the next such call.
// Mixtures, swarms and colliders have warnings.
int32_t particle_system_warning(struct ParticleSystem *system,
                                const char **warning);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* PARTICLE_H */
