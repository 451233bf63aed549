/* What the daemon and its ranks (server/ranks/) say to each other. Both come from one build and run
 * on one architecture, so structures are written as they lie.
 *
 * Lines pass through the launcher's standard streams, so no port is opened. To rank 0:
 *
 *     run SLOT NAME    carry out the order in incoming/NAME, and keep its complex in that slot
 *     stop             end the order early, with the best answer so far
 *     forget SLOT      free the complex in that slot
 *
 * The end of the input ends the ranks. They write, each time after ORDER_MARK:
 *
 *     ready RANKS VERSION
 *     alive RANK                       from every rank, twice a second
 *     step STAGE ITERATION RESIDUAL
 *     done VERDICT
 *     failed TEXT                      from a rank that is about to exit
 *
 * Vectors pass through the order's file, whose parts are at the offsets that are computed below:
 * the order, the inputs, the first guesses, a report for each vector, and a region for each rank.
 * A region has, for one vector after the other, the rank's share of each output. */
#ifndef SERVER_BACKEND_ORDER_H
#define SERVER_BACKEND_ORDER_H

#include "server/store/files.h"

#define ORDER_MARK "@hecs "
/* Raise the last number when anything in this file changes. */
#define ORDER_VERSION HECS_VERSION "-1"

enum { ORDER_SLOTS = 4, ORDER_MOST_OUTPUTS = 5 };

typedef enum order_kind { ORDER_PREPARE, ORDER_SOLVE, ORDER_DECOMPOSE } order_kind;

typedef struct order {
    order_kind kind;
    file_name complex; /* in complexes/ */
    digest content;
    hecs_options options;
    size_t count, length; /* of the input's vectors */
    bool has_guess;
    /* x; or gradient, curl, harmonic and perhaps potential and copotential. */
    int output_count;
    size_t output_lengths[ORDER_MOST_OUTPUTS];
} order;

typedef enum order_verdict {
    ORDER_DONE,
    ORDER_STOPPED,       /* a vector whose report is not `finished` has no answer */
    ORDER_OTHER_CONTENT, /* the complex's file is gone, or does not match `content` */
    ORDER_TOO_LARGE,     /* an answer is, for a double */
    ORDER_TOO_SMALL,
    ORDER_VERDICTS
} order_verdict;

typedef enum order_stage {
    STAGE_STARTING,
    STAGE_LOADING,
    STAGE_PARTITIONING,
    STAGE_MULTIGRID,
    STAGE_PROJECTION,
    STAGE_WHOLE, /* this and the next two follow hecs_operator */
    STAGE_UP,
    STAGE_DOWN,
    STAGE_GRADIENT,
    STAGE_CURL,
    STAGE_POTENTIAL,
    STAGE_COPOTENTIAL,
    ORDER_STAGES
} order_stage;

/* What kept a vector from its tolerance, if time did not. */
typedef enum order_obstacle {
    OBSTACLE_STAGNATION,
    OBSTACLE_STEPS,
    OBSTACLE_ROUNDING,
    OBSTACLE_PROJECTION,
    OBSTACLE_LEAST_NORM,
    OBSTACLE_POTENTIAL,
    ORDER_OBSTACLES
} order_obstacle;

typedef struct order_report {
    bool finished;
    hecs_stats stats;                    /* without a history or the names of its stages */
    order_stage stages[HECS_MAX_STAGES]; /* those names */
    hecs_shares shares;
    order_obstacle obstacle;
} order_report;

/* A rank's share of `length` rows starts here, and ends where the next rank's starts. */
static inline size_t order_share(size_t length, int rank, int ranks)
{
    return length * (size_t)rank / (size_t)ranks;
}

/* Clients of a network file system write whole pages, so no two writers may share one. */
static inline size_t order_whole_pages(size_t bytes)
{
    const size_t page = (size_t)64 << 10;
    return (bytes + page - 1) / page * page;
}

/* The guesses count as further inputs. */
static inline size_t order_input_offset(const order *self, size_t vector)
{
    return sizeof *self + vector * self->length * sizeof(double);
}

static inline size_t order_report_offset(const order *self, size_t vector)
{
    return order_whole_pages(order_input_offset(self, self->count * (1U + self->has_guess))) +
           vector * sizeof(order_report);
}

static inline size_t order_output_offset(const order *self, size_t vector, int output, int rank,
                                         int ranks)
{
    size_t before = 0, all = 0;
    for (int index = 0; index < self->output_count; index++) {
        const size_t largest_share = self->output_lengths[index] / (size_t)ranks + 1;
        before += index < output ? largest_share * sizeof(double) : 0;
        all += largest_share * sizeof(double);
    }
    return order_whole_pages(order_report_offset(self, self->count)) +
           (size_t)rank * order_whole_pages(self->count * all) + vector * all + before;
}

#endif
