/* A small gas solver that takes dust and a sink from the library.
 *
 * The gas is isothermal and periodic, with a sound speed of 1. -DSINGLE gives single precision,
 * and -DWITH_MPI cuts the box into slabs along z. Neither the ranks nor a restart change a bit. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

static const double PI = 3.141592653589793;

typedef struct {
    real density, momentum[3];
} Cell;

/* This rank's slab, with a plane of ghosts at each end. */
typedef struct {
    int n, planes, first_plane; /* n by n cells in each plane */
    real width, viscosity;
    Cell *cells;
} Gas;

static size_t cell_count(const Gas *gas) { return (size_t)gas->n * gas->n * (gas->planes + 2); }

static Cell *at(const Gas *gas, int i, int j, int k) {
    int n = gas->n;
    return &gas->cells[(i + n) % n + n * ((j + n) % n + n * (k + 1))];
}

static Gas uniform_gas(int n, int all_planes, double width, double viscosity) {
    /* The ranks take the slabs from the top down. The library accepts any order. */
    int planes = all_planes / rank_count();
    Gas gas = {n, planes, (rank_count() - 1 - rank()) * planes, (real)width, (real)viscosity, NULL};
    gas.cells = calloc(cell_count(&gas), sizeof(Cell));
    for (size_t index = 0; index < cell_count(&gas); index++) gas.cells[index].density = 1;
    return gas;
}

static void fill_ghosts(Gas *gas) {
    int bytes = gas->n * gas->n * (int)sizeof(Cell);
    pass_plane(at(gas, 0, 0, 0), at(gas, 0, 0, gas->planes), bytes, 1);
    pass_plane(at(gas, 0, 0, gas->planes - 1), at(gas, 0, 0, -1), bytes, -1);
}

static real flux(const Cell *cell, int axis, int component) {
    real carried = cell->momentum[axis] * cell->momentum[component] / cell->density;
    return axis == component ? carried + cell->density : carried;
}

/* Adds `time` times the rate of change of `stage`, by central differences. */
static void advance(Gas *gas, Gas *stage, double time) {
    real factor = (real)time / gas->width;
    fill_ghosts(stage);
    for (int k = 0; k < gas->planes; k++)
        for (int j = 0; j < gas->n; j++)
            for (int i = 0; i < gas->n; i++)
                for (int axis = 0; axis < 3; axis++) {
                    int di = axis == 0, dj = axis == 1, dk = axis == 2;
                    const Cell *below = at(stage, i - di, j - dj, k - dk);
                    const Cell *above = at(stage, i + di, j + dj, k + dk);
                    const Cell *here = at(stage, i, j, k);
                    Cell *cell = at(gas, i, j, k);
                    real inflow = (below->momentum[axis] - above->momentum[axis]) / 2;
                    real bend = (below->density + above->density) - 2 * here->density;
                    cell->density += factor * (inflow + gas->viscosity * bend);
                    for (int c = 0; c < 3; c++) {
                        inflow = (flux(below, axis, c) - flux(above, axis, c)) / 2;
                        bend = (below->momentum[c] + above->momentum[c]) - 2 * here->momentum[c];
                        cell->momentum[c] += factor * (inflow + gas->viscosity * bend);
                    }
                }
}

/* The whole adapter, with new_system: where the numbers are. */
static ParticleGas described(const Gas *gas) {
    Cell *first = gas->cells;
    int64_t size = sizeof(Cell), n = gas->n;
    return (ParticleGas){.precision = PRECISION,
                         .cells = {n, n, gas->planes},
                         .ghosts = {0, 0, 1},
                         .strides = {size, size * n, size * n * n},
                         .density = &first->density,
                         .momentum = {first->momentum, first->momentum + 1, first->momentum + 2},
                         .sound_speed = 1};
}

static ParticleSystem *new_system(const Gas *gas) {
    int planes = gas->planes * rank_count();
    double side = gas->n * (double)gas->width;
    ParticleGrid grid = {.cells = {gas->n, gas->n, planes},
                         .upper = {side, side, planes * (double)gas->width},
                         .first = {0, 0, gas->first_plane},
                         .own_cells = {gas->n, gas->n, gas->planes}};
    ParticleSystem *system;
    CHECK(particle_system_new(PRECISION, &grid, communicator(), &system));
    return system;
}

/* The midpoint rule. With dust, it has three more calls. */
static void take_step(Gas *gas, ParticleDust *dust, double time, double step) {
    Gas middle = *gas;
    middle.cells = malloc(cell_count(gas) * sizeof(Cell));
    memcpy(middle.cells, gas->cells, cell_count(gas) * sizeof(Cell));
    ParticleGas whole = described(gas), stage = described(&middle);
    if (dust) CHECK(particle_dust_begin(dust, &whole, time, step));
    advance(&middle, gas, step / 2);
    if (dust) CHECK(particle_dust_act_on(dust, &stage, 0.5));
    advance(gas, &middle, step);
    if (dust) CHECK(particle_dust_finish(dust, &whole));
    free(middle.cells);
}

/* The sum over all cells of (density - 1) to the power 1 or 2. */
static double moment(const Gas *gas, int power) {
    double sum = 0;
    for (Cell *cell = at(gas, 0, 0, 0); cell < at(gas, 0, 0, gas->planes); cell++)
        sum += pow(cell->density - 1, power);
    return sum_over_ranks(sum);
}

static void print_bits(const char *name, const Gas *gas, ParticleStore *store) {
    int64_t sum = 0;
    for (Cell *cell = at(gas, 0, 0, 0); cell < at(gas, 0, 0, gas->planes); cell++) {
        sum += checksum(cell->density);
        for (int c = 0; c < 3; c++) sum += checksum(cell->momentum[c]);
    }
    sum = (int64_t)sum_over_ranks((double)sum);
    ParticleTotals held;
    CHECK(particle_store_totals(store, &held));
    SAY("%s bits: %" PRId64 " %" PRId64 " %" PRId64 "\n", name, sum, checksum(held.mass),
        checksum(held.momentum[2]));
}

/* Gas and dust of equal density, in a sound wave along z. */
static int damp_wave(const char *checkpoint) {
    enum { CELLS = 64, STEPS = 1414 };
    const double width = 1.0 / CELLS, step = 0.004;
    Gas gas = uniform_gas(1, CELLS, width, 0);
    real across[CELLS], z[CELLS], still[CELLS] = {0}, speed[CELLS];
    int64_t ids[CELLS];
    for (int k = 0; k < gas.planes; k++) {
        ids[k] = gas.first_plane + k;
        double height = ((double)ids[k] + 0.5) * width, wave = 1e-3 * cos(2 * PI * height);
        across[k] = (real)(width / 2);
        z[k] = (real)height;
        speed[k] = (real)(wave * sqrt(0.5));
        *at(&gas, 0, 0, k) = (Cell){(real)(1 + wave), {0, 0, speed[k]}};
    }

    ParticleSystem *system = new_system(&gas);
    ParticleStore *grains;
    ParticleDust *dust;
    char keys[80];
    snprintf(keys, sizeof keys, "name = 'dust', mass = %.17g", width * width * width);
    CHECK(particle_store_new(system, keys, &grains));
    ParticleArrays first = {.precision = PRECISION,
                            .count = gas.planes,
                            .position = {{.data = across}, {.data = across}, {.data = z}},
                            .velocity = {{.data = still}, {.data = still}, {.data = speed}},
                            .id = {.data = ids}};
    CHECK(particle_store_insert(grains, &first));
    CHECK(particle_dust_new(system, "sharpen = true", &dust));
    CHECK(particle_dust_add(dust, grains, "stopping_time = 0.01"));

    double before = moment(&gas, 2), time = 0;
    for (int64_t number = 0; number < STEPS; number++) {
        if (number == STEPS / 2) {
            CHECK(particle_system_save(system, checkpoint, number, time));
            CHECK(particle_system_restore(system, checkpoint, &number, &time));
        }
        take_step(&gas, dust, time, step);
        time += step;
    }
    double rate = log(before / moment(&gas, 2)) / (2 * time);
    SAY("the wave decays at %.5f; linear theory gives 0.04935\n", rate);
    print_bits("wave", &gas, grains);
    CHECK(particle_system_free(system));
    free(gas.cells);
    /* The error is of second order in the cell and the step. */
    return fabs(rate / 0.04935 - 1) < 0.01;
}

/* A sink of unit mass in a uniform gas, with a Bondi radius of a twentieth of a cell. */
static int feed_sink(void) {
    enum { CELLS = 12, STEPS = 20 };
    const double step = 0.25;
    Gas gas = uniform_gas(CELLS, CELLS, 1, 0.25);
    ParticleSystem *system = new_system(&gas);
    ParticleSinks *sinks;
    ParticleStore *store;
    CHECK(particle_sinks_new(system, "gravity = 0.05, accretion = 'bondi-hoyle', create = false",
                             &sinks, &store));
    real place[3] = {6.25, 5.5, 5.875}, still = 0, mass = 1;
    ParticleArrays first = {.precision = PRECISION,
                            .count = 1,
                            .position = {{.data = place}, {.data = place + 1}, {.data = place + 2}},
                            .velocity = {{.data = &still}, {.data = &still}, {.data = &still}},
                            .mass = {.data = &mass}};
    CHECK(particle_store_insert(store, &first));
    CHECK(particle_books_open(system));

    ParticleGas whole = described(&gas);
    for (int number = 0; number < STEPS; number++) {
        CHECK(particle_sinks_kick(sinks, &whole, step / 2));
        take_step(&gas, NULL, number * step, step);
        CHECK(particle_sinks_drift(sinks, step));
        CHECK(particle_sinks_accrete(sinks, &whole, step));
        CHECK(particle_sinks_kick(sinks, &whole, step / 2));
    }
    ParticleTotals gained;
    CHECK(particle_books_account(system, "accretion", &gained));
    /* Bondi's rate, dM/dt = k M^2, gives M = 1/(1 - k t). */
    double bondi = 1 / (1 - 4 * PI * 1.1204 * 0.05 * 0.05 * STEPS * step) - 1;
    double lost = -moment(&gas, 1);
    SAY("the sink gains %.4f and the gas loses %.4f; Bondi gives %.4f\n", gained.mass, lost, bondi);
    print_bits("sink", &gas, store);
    CHECK(particle_system_free(system));
    free(gas.cells);
    /* The steps are of first order in the growth of the rate, which is 2% in each. Single
     * precision rounds each of 1,728 cells by 6e-8 in each step. */
    return fabs(gained.mass / bondi - 1) < 0.03 && fabs(gained.mass - lost) < 1e-3;
}

int main(int count, char **words) {
    start();
    int wave_is_right = damp_wave(count > 1 ? words[1] : "dust.npz");
    int sink_is_right = feed_sink();
    return finish(wave_is_right && sink_is_right);
}
