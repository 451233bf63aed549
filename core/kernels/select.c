/* Chooses among the builds of block.c at run time. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "kernels/kernels.h"

enum { SHAPES = 6 };

double hecs_wide_integers[256];
float hecs_narrow_integers[256];

extern const hecs_kernels hecs_portable_wide_1, hecs_portable_wide_4, hecs_portable_wide_8,
    hecs_portable_wide_16, hecs_portable_narrow_8, hecs_portable_narrow_16;

static const hecs_kernels *const portable[SHAPES] = {
    &hecs_portable_wide_1,  &hecs_portable_wide_4,   &hecs_portable_wide_8,
    &hecs_portable_wide_16, &hecs_portable_narrow_8, &hecs_portable_narrow_16};

#ifdef HECS_X86_KERNELS
extern const hecs_kernels hecs_avx2_wide_1, hecs_avx2_wide_4, hecs_avx2_wide_8, hecs_avx2_wide_16,
    hecs_avx2_narrow_8, hecs_avx2_narrow_16, hecs_avx512_wide_8, hecs_avx512_wide_16,
    hecs_avx512_narrow_16;

static const hecs_kernels *const avx2[SHAPES] = {&hecs_avx2_wide_1,   &hecs_avx2_wide_4,
                                                 &hecs_avx2_wide_8,   &hecs_avx2_wide_16,
                                                 &hecs_avx2_narrow_8, &hecs_avx2_narrow_16};

/* Rows of up to 32 bytes gain nothing from AVX-512. */
static const hecs_kernels *const avx512[SHAPES] = {&hecs_avx2_wide_1,   &hecs_avx2_wide_4,
                                                   &hecs_avx512_wide_8, &hecs_avx512_wide_16,
                                                   &hecs_avx2_narrow_8, &hecs_avx512_narrow_16};
#endif

static const hecs_kernels *const *chosen = portable;

static void choose(void)
{
    for (int value = -128; value < 128; value++) {
        hecs_wide_integers[128 + value] = value;
        hecs_narrow_integers[128 + value] = (float)value;
    }
#ifdef HECS_X86_KERNELS
    const char *cap = getenv("HECS_SIMD");
    cap = cap == NULL ? "" : cap;
    if (strcmp(cap, "portable") != 0 && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("fma")) {
        chosen = strcmp(cap, "avx2") != 0 && __builtin_cpu_supports("avx512f") ? avx512 : avx2;
    }
#endif
}

const hecs_kernels *hecs_kernels_for(int lanes, bool narrow)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, choose);
    int shape = 0;
    while (chosen[shape]->narrow != narrow ||
           (chosen[shape]->lanes < lanes && chosen[shape]->lanes < HECS_MAX_LANES)) {
        shape++;
    }
    return chosen[shape];
}
