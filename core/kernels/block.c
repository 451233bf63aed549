/* Compiled once for each instruction set, precision and number of lanes, into the table TABLE. */
#include "kernels/krylov_loops.h"

#if !NARROW
#include "kernels/level_loops.h"
#include "kernels/supernodal_loops.h"
#endif

const hecs_kernels TABLE = {
    .lanes = LANES,
    .row_bytes = sizeof(vector),
    .narrow = NARROW,
    .gram = apply_gram,
    .turn = turn,
    .descend = descend,
    .forward = forward,
    .backward = backward,
    .import = import,
    .flush = flush,
#if !NARROW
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
