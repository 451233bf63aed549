/* Chooses among the builds of block.c at run time. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "kernels/kernels.h"

enum { WIDTHS = 4 };

#define DECLARE(prefix) extern const hecs_kernels prefix##_1, prefix##_4, prefix##_8, prefix##_16

/* By precision, and then by width. */
typedef const hecs_kernels *const builds[2][WIDTHS];

DECLARE(hecs_portable_double);
DECLARE(hecs_portable_single);

static builds portable = {{&hecs_portable_double_1, &hecs_portable_double_4,
                           &hecs_portable_double_8, &hecs_portable_double_16},
                          {&hecs_portable_single_1, &hecs_portable_single_4,
                           &hecs_portable_single_8, &hecs_portable_single_16}};

#ifdef HECS_X86_KERNELS
DECLARE(hecs_avx2_double);
DECLARE(hecs_avx2_single);
extern const hecs_kernels hecs_avx512_double_8, hecs_avx512_double_16, hecs_avx512_single_16;

static builds avx2 = {
    {&hecs_avx2_double_1, &hecs_avx2_double_4, &hecs_avx2_double_8, &hecs_avx2_double_16},
    {&hecs_avx2_single_1, &hecs_avx2_single_4, &hecs_avx2_single_8, &hecs_avx2_single_16}};

/* Rows of up to 32 bytes gain nothing from AVX-512. */
static builds avx512 = {
    {&hecs_avx2_double_1, &hecs_avx2_double_4, &hecs_avx512_double_8, &hecs_avx512_double_16},
    {&hecs_avx2_single_1, &hecs_avx2_single_4, &hecs_avx2_single_8, &hecs_avx512_single_16}};
#endif

static builds *chosen = &portable;

static void choose(void)
{
#ifdef HECS_X86_KERNELS
    const char *cap = getenv("HECS_SIMD");
    cap = cap == NULL ? "" : cap;
    if (strcmp(cap, "portable") != 0 && __builtin_cpu_supports("avx2") &&
        __builtin_cpu_supports("fma")) {
        chosen = strcmp(cap, "avx2") != 0 && __builtin_cpu_supports("avx512f") ? &avx512 : &avx2;
    }
#endif
}

const hecs_kernels *hecs_kernels_for(int lanes, bool single)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, choose);
    const hecs_kernels *const *widths = (*chosen)[single];
    int width = 0;
    while (width + 1 < WIDTHS && widths[width]->lanes < lanes) {
        width++;
    }
    return widths[width];
}
