/* What the two hosts in C share: the precision, the ranks and the handling of errors. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <particle.h>

#ifdef SINGLE
typedef float real;
#define PRECISION PARTICLE_F32
#else
typedef double real;
#define PRECISION PARTICLE_F64
#endif

#define CHECK(call)                                                            \
    do {                                                                       \
        if ((call) != PARTICLE_OK) {                                           \
            fprintf(stderr, "line %d: %s\n", __LINE__, particle_message());    \
            exit(EXIT_FAILURE);                                                \
        }                                                                      \
    } while (0)

#define SAY(...) (rank() == 0 ? printf(__VA_ARGS__) : 0)

/* Small enough that a sum of a million is exact in a double. */
static inline int64_t checksum(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (int64_t)((bits >> 32) + (bits & 0xffffffff));
}

#ifdef WITH_MPI
#include <mpi.h>

static inline void start(void) { MPI_Init(NULL, NULL); }

static inline int finish(int is_right) {
    MPI_Finalize();
    return is_right ? EXIT_SUCCESS : EXIT_FAILURE;
}

static inline int rank(void) {
    int own;
    MPI_Comm_rank(MPI_COMM_WORLD, &own);
    return own;
}

static inline int rank_count(void) {
    int count;
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    return count;
}

static inline const int32_t *communicator(void) {
    static int32_t handle;
    handle = MPI_Comm_c2f(MPI_COMM_WORLD);
    return &handle;
}

static inline double sum_over_ranks(double value) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return value;
}

/* Sends to the rank `shift` further on, and receives from the one as far back. */
static inline void pass_plane(const void *sent, void *received, int bytes, int shift) {
    int count = rank_count();
    MPI_Sendrecv(sent, bytes, MPI_BYTE, (rank() + shift + count) % count, 0, received, bytes,
                 MPI_BYTE, (rank() - shift + count) % count, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}
#else
static inline void start(void) {}
static inline int finish(int is_right) { return is_right ? EXIT_SUCCESS : EXIT_FAILURE; }
static inline int rank(void) { return 0; }
static inline int rank_count(void) { return 1; }
static inline const int32_t *communicator(void) { return NULL; }
static inline double sum_over_ranks(double value) { return value; }

static inline void pass_plane(const void *sent, void *received, int bytes, int shift) {
    (void)shift;
    memcpy(received, sent, (size_t)bytes);
}
#endif
