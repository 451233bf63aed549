/* CBLAS without the macro `complex`, which OpenBLAS's header brings in from <complex.h>. */
#ifndef HECS_SUPPORT_BLAS_H
#define HECS_SUPPORT_BLAS_H

#include <cblas.h>

#undef complex

#endif
