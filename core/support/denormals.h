/* On x86, arithmetic on subnormal numbers is a hundred times slower. A Krylov solve scales its
 * vectors to length 1, so it loses nothing when they count as 0. */
#ifndef HECS_SUPPORT_DENORMALS_H
#define HECS_SUPPORT_DENORMALS_H

#ifdef __SSE2__
#include <pmmintrin.h>
#endif

/* For this thread. Returns the mode to restore. */
static inline unsigned hecs_flush_denormals(void)
{
#ifdef __SSE2__
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
    return mode;
#else
    return 0;
#endif
}

static inline void hecs_restore_denormals(unsigned mode)
{
#ifdef __SSE2__
    _mm_setcsr(mode);
#else
    (void)mode;
#endif
}

#endif
