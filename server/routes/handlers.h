/* The functions that the rows of the route table name. */
#ifndef SERVER_HANDLERS_H
#define SERVER_HANDLERS_H

#include "server/jobs/route.h"

/* complexes.c */
route_work work_ask, work_solve, work_prepare, work_describe, work_post, work_put, work_derive,
    work_delete, work_list;
/* jobs.c */
route_answer answer_jobs, answer_job, answer_cancel;
/* status.c */
route_answer answer_health, answer_ready, answer_status;
/* metrics.c */
route_answer answer_metrics;
/* assets.c */
route_answer answer_dashboard, answer_asset, answer_openapi;

#endif
