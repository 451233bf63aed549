/* What earlier solves have shown about a complex's linear systems. It only guides choices, so an
 * entry may be lost at any time, and no answer depends on it beyond its tolerance. */
#ifndef HECS_COMPLEX_EXPERIENCE_H
#define HECS_COMPLEX_EXPERIENCE_H

#include <pthread.h>

#include "hecs.h"

enum { HECS_MOST_PRECONDITIONERS = 12, HECS_REMEMBERED_SYSTEMS = 12 };

typedef struct hecs_experience {
    int k, family; /* with the shift, the system's name */
    double shift;
    float effort;   /* since a preconditioner was last built, in solves of one vector */
    float surprise; /* the latest iteration's steps over their estimate */
    /* By the kinds of preconditioner. */
    float steps_per_digit[HECS_MOST_PRECONDITIONERS]; /* 0 where it was not tried */
    uint16_t needs_doubles;                           /* a bit for each */
} hecs_experience;

/* Start from a zeroed one with an initialised lock. */
typedef struct hecs_experiences {
    pthread_mutex_t lock;
    int count;
    hecs_experience latest_first[HECS_REMEMBERED_SYSTEMS];
} hecs_experiences;

/* All zero but for the name, if nothing is known. */
hecs_experience hecs_recall(hecs_experiences *all, int k, int family, double shift);
void hecs_remember(hecs_experiences *all, const hecs_experience *experience);

#endif
