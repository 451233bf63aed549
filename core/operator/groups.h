/* Groups of a matrix's rows, each of which becomes one row of a coarser matrix. */
#ifndef HECS_OPERATOR_GROUPS_H
#define HECS_OPERATOR_GROUPS_H

#include "complex/scope.h"

/* The prolongation P: row i gets sign[i] times the value of group[i]. A row whose sign is 0 is in
 * no group. Groups are numbered in the order of their first rows. */
typedef struct hecs_groups {
    int32_t count;
    int32_t *group;
    int8_t *sign;
} hecs_groups;

/* Both fill the caller's arrays. They join rows through columns that have two entries, with the
 * signs that make such a column vanish in P^T A. A row of strength 0 is in no group. */

/* About eight rows to a group: three rounds of pairing along the strongest columns. */
hecs_status hecs_group_by_pairing(hecs_scope *scope, const hecs_boundary *matrix,
                                  const double *row_strength, const double *column_strength,
                                  hecs_groups *groups);

/* All the rows that are connected by columns with just two rows of positive strength. */
hecs_status hecs_group_by_connection(hecs_scope *scope, const hecs_boundary *matrix,
                                     const double *row_strength, const double *column_strength,
                                     hecs_groups *groups);

#endif
