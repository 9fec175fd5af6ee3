/* An avalanche in argon. The host keeps its electrons in an array of structs, and the library
 * pushes them, collides them and keeps the ions. -DWITH_MPI shares them among the ranks. */
#include <inttypes.h>

#include "host.h"

enum { FIRST_COUNT = 500, ROOM = 5000, STEPS = 300 };
static const double STEP = 2e-11, ELEMENTARY_CHARGE = 1.602176634e-19;

typedef struct {
    int64_t id;
    real position[3], velocity[3];
} Electron;

static Electron electrons[ROOM];
static int64_t count;

static void lend(ParticleStore *store) {
    int64_t stride = sizeof(Electron);
    ParticleArrays arrays = {.precision = PRECISION, .count = count};
    arrays.id = (ParticleArray){&electrons->id, stride};
    for (int axis = 0; axis < 3; axis++) {
        arrays.position[axis] = (ParticleArray){&electrons->position[axis], stride};
        arrays.velocity[axis] = (ParticleArray){&electrons->velocity[axis], stride};
    }
    CHECK(particle_store_lend(store, &arrays));
}

/* An id that follows from the parent's, so that it is the same on any number of ranks. */
static int64_t child_id(int64_t parent, int64_t step, int64_t elder_siblings) {
    uint64_t mixed = ((uint64_t)parent + 1) * 0x9e3779b97f4a7c15u;
    return (int64_t)((mixed >> 1) ^ (uint64_t)(step << 8 | elder_siblings));
}

static void apply_changes(ParticleStore *store, int64_t step) {
    ParticleChanges changes;
    CHECK(particle_store_changes(store, &changes));
    for (int64_t k = changes.removed_count - 1; k >= 0; k--)
        electrons[changes.removed[k]] = electrons[--count];
    if (count + changes.born_count > ROOM) {
        fprintf(stderr, "there is no room for more electrons\n");
        exit(EXIT_FAILURE);
    }
    int64_t elder_siblings = 0;
    for (int64_t k = 0; k < changes.born_count; k++) {
        const ParticleBirth *birth = &changes.born[k];
        elder_siblings = k > 0 && birth[-1].parent == birth->parent ? elder_siblings + 1 : 0;
        Electron *child = &electrons[count++];
        child->id = child_id(birth->parent, step, elder_siblings);
        for (int axis = 0; axis < 3; axis++) {
            child->position[axis] = (real)birth->position[axis];
            child->velocity[axis] = (real)birth->velocity[axis];
        }
    }
    lend(store);
}

int main(void) {
    start();
    for (int64_t id = rank(); id < FIRST_COUNT; id += rank_count()) electrons[count++].id = id;

    ParticleSystem *system;
    ParticleStore *store, *ions;
    ParticlePusher *pusher;
    ParticleMixture *argon;
    ParticleCollider *collider;
    CHECK(particle_system_new(PRECISION, NULL, communicator(), &system));
    const char *keys = "name = 'e', mass = 9.1093837e-31, charge = -1.602176634e-19, lent = true";
    CHECK(particle_store_new(system, keys, &store));
    CHECK(particle_store_new(system, "name = 'Ar+', mass = 6.6335e-26, charge = 1.602176634e-19",
                             &ions));
    CHECK(particle_pusher_new(store, "scheme = 'boris'", &pusher));
    CHECK(particle_mixture_new(system, "gas = { argon = 1 }, density = 2e22", &argon));
    CHECK(particle_collider_new(argon, store, ions, "step = 2e-11, seed = 7", &collider));
    lend(store);
    CHECK(particle_books_open(system));

    ParticleField electric = {.uniform = {0, 0, -2e4}}; /* 1,000 Td */
    for (int64_t number = 0; number < STEPS; number++) {
        CHECK(particle_pusher_step(pusher, STEP, &electric, NULL));
        CHECK(particle_collider_step(collider, number));
        apply_changes(store, number);
    }

    ParticleTotals of_electrons, of_ions;
    ParticleResiduals unexplained;
    CHECK(particle_store_totals(store, &of_electrons));
    CHECK(particle_store_totals(ions, &of_ions));
    CHECK(particle_books_residuals(system, &unexplained));
    double all = sum_over_ranks((double)count), ion_count = of_ions.charge / ELEMENTARY_CHARGE;
    SAY("%.0f electrons of %.2f eV, and %.0f ions; unexplained energy %.0e\n", all,
        of_electrons.energy / (all * ELEMENTARY_CHARGE), ion_count, unexplained.energy);
    SAY("plasma bits: %.0f %" PRId64 " %" PRId64 "\n", all, checksum(of_electrons.energy),
        checksum(of_electrons.momentum[2]));
    CHECK(particle_system_free(system));
    /* Each new electron has left an ion, and the books close to the rounding of their own sums. */
    int is_neutral = (int64_t)(ion_count + 0.5) == (int64_t)all - FIRST_COUNT;
    return finish(all > FIRST_COUNT && is_neutral && unexplained.energy < 1e-12);
}
