#include "complex/experience.h"

#include <string.h>

/* Its index, or the count. */
static int find(const hecs_experiences *all, const hecs_experience *name)
{
    int index = 0;
    for (const hecs_experience *known = all->latest_first; index < all->count; index++, known++) {
        if (known->k == name->k && known->family == name->family && known->shift == name->shift) {
            break;
        }
    }
    return index;
}

hecs_experience hecs_recall(hecs_experiences *all, int k, int family, double shift)
{
    hecs_experience experience = {.k = k, .family = family, .shift = shift};
    pthread_mutex_lock(&all->lock);
    const int index = find(all, &experience);
    if (index < all->count) {
        experience = all->latest_first[index];
    }
    pthread_mutex_unlock(&all->lock);
    return experience;
}

void hecs_remember(hecs_experiences *all, const hecs_experience *experience)
{
    pthread_mutex_lock(&all->lock);
    int index = find(all, experience);
    if (index == HECS_REMEMBERED_SYSTEMS) {
        index--;
    } else if (index == all->count) {
        all->count++;
    }
    memmove(all->latest_first + 1, all->latest_first, (size_t)index * sizeof *experience);
    all->latest_first[0] = *experience;
    pthread_mutex_unlock(&all->lock);
}
