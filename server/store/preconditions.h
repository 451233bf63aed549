/* Entity tags, and the headers If-Match and If-None-Match (RFC 9110, sections 8.8.3 and 13). */
#ifndef SERVER_STORE_PRECONDITIONS_H
#define SERVER_STORE_PRECONDITIONS_H

#include "proto/problem.h"
#include "server/store/digest.h"

/* The values of the headers, or NULL. */
typedef struct preconditions {
    const char *if_match, *if_none_match;
} preconditions;

/* With its quotes. It is made from the content alone, so every daemon gives the same. */
typedef struct entity_tag {
    char text[35];
} entity_tag;

entity_tag entity_tag_of(const digest *content);

/* Refuses a request whose preconditions are false for the complex `id`. `current` is its tag: NULL
 * if there is no such complex, and empty if a damaged header hides the tag. */
hecs_status preconditions_check(proto_call *call, preconditions given, const char *id,
                                const entity_tag *current);

/* Whether a GET with this If-None-Match, which may be NULL, is answered by a 304. */
bool preconditions_unmodified(const char *if_none_match, const entity_tag *current);

#endif
