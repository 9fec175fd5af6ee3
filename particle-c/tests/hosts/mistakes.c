/* On two ranks, the second makes mistakes. Both must hear of each, and be able to go on. */
#include "../../examples/host.h"

static void expect_error(int32_t status, const char *words) {
    if (status == PARTICLE_ERROR && strstr(particle_message(), words)) return;
    fprintf(stderr, "rank %d expected \"%s\", and got %d: %s\n", rank(), words, status,
            particle_message());
    MPI_Abort(MPI_COMM_WORLD, 1);
}

int main(void) {
    start();
    int is_second = rank() == 1;
    ParticleSystem *system;
    ParticleGrid grid = {.cells = {8, 1, 1}, .upper = {8, 1, 1}, .first = {4 * rank(), 0, 0}};
    grid.own_cells[0] = is_second ? 3 : 4;
    grid.own_cells[1] = grid.own_cells[2] = 1;
    expect_error(particle_system_new(PRECISION, &grid, communicator(), &system), "do not tile");
    grid.own_cells[0] = 4;
    int32_t null = MPI_Comm_c2f(MPI_COMM_NULL);
    expect_error(particle_system_new(PRECISION, &grid, &null, &system), "communicator");
    CHECK(particle_system_new(PRECISION, &grid, communicator(), &system));

    ParticleStore *grains;
    ParticleDust *dust;
    CHECK(particle_store_new(system, "name = 'dust', mass = 1", &grains));
    CHECK(particle_dust_new(system, "", &dust));
    CHECK(particle_dust_add(dust, grains, "stopping_time = 1"));
    real x[4] = {0.5, 1.5, 3.9, 7.9}, half[4] = {0.5, 0.5, 0.5, 0.5};
    int64_t ids[4] = {0, 1, 2, 3};
    ParticleArrays arrays = {.precision = PRECISION,
                             .count = 4,
                             .position = {{.data = x}, {.data = half}, {.data = half}},
                             .velocity = {{.data = half}, {.data = half}, {.data = half}},
                             .id = {.data = ids}};
    expect_error(particle_store_insert(grains, &arrays), "twice");
    arrays.id.data = NULL;
    expect_error(particle_store_insert(grains, is_second ? NULL : &arrays), "`arrays` is null");
    CHECK(particle_store_insert(grains, &arrays));

    real density[4] = {1, 1, 1, is_second ? 0 : 1}, momentum[3][4] = {{0}};
    ParticleGas gas = {.precision = PRECISION,
                       .cells = {4, 1, 1},
                       .density = density,
                       .momentum = {momentum[0], momentum[1], momentum[2]},
                       .sound_speed = 1};
    expect_error(particle_dust_begin(dust, &gas, 0, 0.5), "cell");
    density[3] = 1;
    CHECK(particle_dust_begin(dust, &gas, 0, 0.5));
    expect_error(particle_dust_finish(dust, is_second ? NULL : &gas), "`gas` is null");
    CHECK(particle_dust_begin(dust, &gas, 0, 0.5));
    CHECK(particle_dust_finish(dust, &gas));

    /* Two grains of each rank have crossed to the other. */
    CHECK(particle_store_arrays(grains, &arrays));
    int are_home = arrays.count == 6 - 4 * rank();
    for (int k = 0; k < arrays.count; k++)
        are_home &= (((real *)arrays.position[0].data)[k] >= 4) == is_second;
    ParticleTotals held;
    CHECK(particle_store_totals(grains, &held));
    SAY("grains bits: %.0f\n", held.mass);
    CHECK(particle_system_free(system));
    return finish(are_home);
}
