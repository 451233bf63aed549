/* The scheduler's policy: whose turn it is. Nothing here changes a job. */
#ifndef SERVER_TURNS_H
#define SERVER_TURNS_H

#include "server/jobs/scheduler.h"

enum {
    SPARE_LANES = 3,
    WORKER = SPARE_LANES, /* the lane of the jobs that hold a worker */
    OVERDUE               /* and of one job whose time ran out while it waited */
};

typedef struct spare_lane {
    size_t slots;
    size_t largest;   /* job size */
    double allowance; /* seconds that a job may run here */
    /* It opens once each worker's job has run this long or is far larger than the newcomer, so that
     * a queue of like jobs neither wastes work nor takes more cores than --workers. */
    double patience;
} spare_lane;

extern const spare_lane spare_lanes[SPARE_LANES];

size_t others_in_transit(const scheduler *queue, const job *task);

/* A slight job in the first spare lane is small and brief, and is nobody's rival for memory. */
bool is_rival(const job *task, int lane);

/* The running jobs in a lane: all of them, or only the owner's. */
size_t running_in(const scheduler *queue, int lane, const char *owner);

/* The job that the next free worker gets, which may be under way in a spare lane. */
job *next_for_worker(const scheduler *queue);

/* The job that may start in this lane now, if any. */
job *next_for_spare_lane(const scheduler *queue, int lane, bool stand_back);

/* A starved job is due when the jobs that it failed beside have ended, or the bytes that it failed
 * beside have shrunk. Until then it holds nobody up. */
job *due_starved_job(const scheduler *queue);

#endif
