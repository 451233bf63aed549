/* The cost model of `auto`. Costs are modelled and not timed, so that a choice can be repeated. The
 * seconds are those of one core of an AMD EPYC (Zen 3). Their ratios decide most choices; only
 * `negligible`, `longest_build` and a request's deadline are compared with them as they stand.
 *
 * To measure a constant again, solve a consistent up-Laplacian of a few hundred thousand rows with
 * that preconditioner named and one worker. The summary's `factors` then gives the seconds of each
 * build, and `stats.stages` the seconds and the steps, of which an eighth are the steps for a
 * digit. The constants for steps were fitted to the benchmark's complexes in this way. `./run.sh
 * bench methods` shows whether `auto` keeps up with the best named method. */
#ifndef HECS_PRECOND_COSTS_H
#define HECS_PRECOND_COSTS_H

#include "operator/reduction.h"

typedef struct hecs_block_size {
    int lanes;
    int threads; /* that share one block */
} hecs_block_size;

/* What is known of an operator before anything is built for it. */
typedef struct hecs_shape {
    hecs_system system;
    hecs_block_size block;
    double rows, columns, entries; /* of the matrix A in G = A diag(weight) A^T + ... */
    double pairs;     /* the sum of the columns' squared lengths: a bound on the entries of G */
    double depth;     /* about the diameter of the complex, in edges */
    double contrast;  /* see hecs_profile */
    double stiffness; /* the mean diagonal over the shift; infinite without one */
    bool graph;       /* each column has a +1 and a -1, but for edges to fixed vertices */
    bool uneven;      /* its columns differ in length */
    bool manifold;    /* no row is in more than two columns */
} hecs_shape;

typedef struct hecs_estimate {
    bool suitable;
    bool guess; /* see hecs_preconditioner_type.analyse */
    double build_seconds, bytes;
    double step_seconds, steps_per_digit;
} hecs_estimate;

typedef struct hecs_costs {
    /* Seconds for one vector, and the share of that which each further lane of a block adds. */
    double product_per_entry, uneven_product_per_entry, vector_work_per_row,
        share_per_lane;                                         /* a step of CG with Jacobi */
    double substitution_per_entry, substitution_share_per_lane; /* of a Cholesky factor */
    double step_overhead;                                       /* seconds */
    double gain_per_thread; /* that each further thread adds to the speed of a product */
    /* In steps with Jacobi: a substitution on one thread, for few lanes and for many; and a step
     * with a cycle. */
    double substitution, block_substitution, cycle_step, shifted_cycle_step;

    /* Seconds to build, for each entry of A. */
    double diagonal_per_entry, compensated_per_entry, elimination_per_entry, hierarchy_per_entry;
    double cocycles_per_entry;
    double hierarchy_bytes_per_entry;
    /* Seconds of a Cholesky factor: for each pair, for each of its entries, and for each flop. */
    double ordering_per_pair, dissection_per_pair, factor_per_pair, factor_per_entry, per_flop;

    /* Steps for a digit. A `per_contrast` c multiplies them by exp(c contrast), and a share is of
     * the steps with Jacobi. A graph is thin with under two edges to a vertex. */
    double barely_filled; /* columns to a row, below which `barely_filled_steps` are added */
    double least_steps, steps_per_depth, barely_filled_steps, jacobi_per_contrast;
    double steps_per_root_stiffness, cluster_factor;
    double compensated_share, compensated_per_contrast;
    double elimination_steps;
    double cycle_steps, cycle_per_contrast, most_cycle_share, least_depth_to_coarsen;
    double graph_cycle_steps, thin_graph_cycle_steps, graph_cycle_per_contrast;

    double orderings_at_risk; /* until there is an ordering, a factorisation is taken to cost at
                                 most so many orderings */
    double negligible;        /* seconds, below which the kind with the fewest steps is taken */
    double longest_build;     /* seconds */
    double share_of_memory;   /* that one preconditioner may take */
} hecs_costs;

extern const hecs_costs hecs_cost;

/* Of CG with Jacobi: the seconds of a step on one thread and on all, and its steps for a digit. */
double hecs_serial_step_seconds(const hecs_shape *shape);
double hecs_plain_step_seconds(const hecs_shape *shape);
double hecs_plain_steps(const hecs_shape *shape);

/* Of a step with an incomplete factor. */
double hecs_triangle_step_seconds(const hecs_shape *shape);

/* Of the operator with the least extent, exactly if its reduction is cached. Builds only profiles.
 */
hecs_status hecs_shape_of(hecs_scope *scope, hecs_system system, hecs_block_size block,
                          hecs_shape *shape);

#endif
