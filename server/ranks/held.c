#include "server/ranks/held.h"

#include <malloc.h>

#include "server/ranks/console.h"

PetscErrorCode held_load(assignment *work, int directory)
{
    held_complex *self = work->complex;
    const order *asked = &work->asked;
    const double began = hecs_now();
    const bool is_held =
        self->is_open && memcmp(&self->content, &asked->content, sizeof self->content) == 0;
    PetscCall(console_step(STAGE_LOADING, 0, -1, &work->stopped));
    if (work->stopped || (is_held && self->built > asked->options.k + 1)) {
        return 0;
    }
    if (!is_held) {
        PetscCall(held_free(self));
        PetscCall(stored_open(directory, asked, &self->file, &self->is_open));
        self->content = asked->content;
        work->verdict = self->is_open ? work->verdict : ORDER_OTHER_CONTENT;
    }
    for (; self->is_open && self->built <= asked->options.k + 1; self->built++) {
        PetscCall(console_step(STAGE_PARTITIONING, self->built, -1, &work->stopped));
        if (work->stopped) {
            break;
        }
        PetscCall(level_build(&self->file, self->built, &self->levels[self->built]));
    }
    (void)malloc_trim(0);
    work->setup_seconds += hecs_now() - began;
    return 0;
}

PetscErrorCode held_find_components(assignment *work)
{
    held_complex *self = work->complex;
    if (self->null_space.basis == NULL) {
        const double began = hecs_now();
        PetscCall(console_step(STAGE_PARTITIONING, 0, -1, &work->stopped));
        PetscCall(components_find(self->levels, &self->null_space));
        work->setup_seconds += hecs_now() - began;
    }
    return 0;
}

const multigrid *held_multigrid(const held_complex *self, double shift)
{
    const multigrid *kept = shift == 0 ? &self->unshifted : &self->shifted;
    return kept->cycle != NULL && kept->shift == shift ? kept : NULL;
}

PetscErrorCode held_build_multigrid(assignment *work, double shift)
{
    held_complex *self = work->complex;
    multigrid *kept = shift == 0 ? &self->unshifted : &self->shifted;
    PetscCall(shift == 0 ? held_find_components(work) : 0);
    const double began = hecs_now();
    PetscCall(console_step(STAGE_MULTIGRID, 0, -1, &work->stopped));
    PetscCall(multigrid_free(kept));
    PetscCall(multigrid_build(self->levels, shift, kept));
    work->setup_seconds += hecs_now() - began;
    return 0;
}

PetscErrorCode held_free(held_complex *self)
{
    if (!self->is_open) {
        return 0;
    }
    PetscCall(multigrid_free(&self->unshifted));
    PetscCall(multigrid_free(&self->shifted));
    PetscCall(components_free(&self->null_space));
    for (int k = 0; k < self->built; k++) {
        PetscCall(level_free(&self->levels[k]));
    }
    stored_close(&self->file);
    *self = (held_complex){0};
    (void)malloc_trim(0);
    return 0;
}
