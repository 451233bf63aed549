/* Compiled once for each instruction set, precision and number of lanes, into the table TABLE. */
#include "kernels/iteration_loops.h"
#include "kernels/triangle_loops.h"

#if !SINGLE
#include "kernels/level_loops.h"
#include "kernels/supernodal_loops.h"
#endif

const hecs_kernels TABLE = {
    .lanes = LANES,
    .row_bytes = sizeof(vector),
    .single = SINGLE,
    .turn = turn,
    .descend = descend,
    .relax = relax,
    .gradient = gradient,
    .gram = multiply_by_gram,
    .divergence = divergence,
    .forward = forward,
    .backward = backward,
    .import = import,
    .flush = flush,
#if !SINGLE
    .combine = combine,
    .dot = dot,
    .boundary = boundary,
    .coboundary = coboundary,
    .laplacian = laplacian,
    .gather = gather,
    .scatter = scatter,
    .interleave = interleave,
    .deinterleave = deinterleave,
    .cholesky = cholesky,
    .analyse = analyse,
    .synthesise = synthesise,
#endif
};
