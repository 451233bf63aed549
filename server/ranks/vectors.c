#include "server/ranks/vectors.h"

#include <errno.h>
#include <unistd.h>

#include "server/ranks/console.h"
#include "server/ranks/spread.h"

/* An answer this small would lose digits to underflow. */
static const double smallest_answer = 1e-300;

static PetscErrorCode write_at(int file, size_t offset, const void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        const ssize_t written =
            pwrite(file, (const char *)bytes + done, length - done, (off_t)(offset + done));
        PetscCheck(written > 0, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE,
                   "cannot write to the data directory: %s", strerror(errno));
        done += (size_t)written;
    }
    return 0;
}

static const level *level_asked(const assignment *work)
{
    return &work->complex->levels[work->asked.options.k];
}

static PetscErrorCode read_share(const assignment *work, size_t input, double **values)
{
    PetscLayout share = level_asked(work)->share;
    PetscCall(PetscMalloc1(share->n, values));
    return read_at(work->file,
                   order_input_offset(&work->asked, input) + (size_t)share->rstart * sizeof(double),
                   *values, (size_t)share->n * sizeof(double));
}

static PetscErrorCode read_vector(const assignment *work, size_t input, Vec vector)
{
    const level *own = level_asked(work);
    double *values = NULL, *placed = NULL;
    PetscCall(read_share(work, input, &values));
    PetscCall(VecGetArrayWrite(vector, &placed));
    PetscCall(spread_put(own->layout, own->share->n, own->places, MPIU_REAL, values, MPI_REPLACE,
                         placed));
    PetscCall(VecRestoreArrayWrite(vector, &placed));
    return PetscFree(values);
}

/* In two factors, since 2^exponent itself may be out of range. */
static PetscErrorCode rescale(Vec vector, int exponent)
{
    PetscCall(VecScale(vector, ldexp(1, exponent / 2)));
    return VecScale(vector, ldexp(1, exponent - exponent / 2));
}

static PetscErrorCode normalise(Vec vector, int *exponent)
{
    double largest = 0;
    PetscCall(VecNorm(vector, NORM_INFINITY, &largest));
    const int own = largest > 0 ? ilogb(largest) : 0;
    *exponent += own;
    return rescale(vector, -own);
}

/* Gives the norm of what it cleared. With `divide`, the other rows are divided by their roots. */
static PetscErrorCode clear_dead_rows(const level *own, bool divide, Vec vector, double *norm)
{
    const double *root = NULL;
    double *values = NULL, squares = 0;
    PetscCall(VecGetArrayRead(own->root, &root));
    PetscCall(VecGetArray(vector, &values));
    for (PetscInt row = 0; row < own->layout->n; row++) {
        squares += root[row] == 0 ? values[row] * values[row] : 0;
        values[row] = root[row] == 0 ? 0 : divide ? values[row] / root[row] : values[row];
    }
    PetscCall(VecRestoreArray(vector, &values));
    PetscCall(VecRestoreArrayRead(own->root, &root));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &squares, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
    *norm = sqrt(squares);
    return 0;
}

static PetscErrorCode load(const assignment *work, size_t input, vector_units *units, Vec vector)
{
    const level *own = level_asked(work);
    units->exponent = 0;
    PetscCall(read_vector(work, input, vector));
    PetscCall(normalise(vector, &units->exponent));
    if (work->asked.options.scaling == HECS_SCALING_COCHAIN) {
        PetscCall(VecPointwiseMult(vector, vector, own->root));
        PetscCall(normalise(vector, &units->exponent));
    }
    PetscCall(VecNorm(vector, NORM_2, &units->norm));
    return clear_dead_rows(own, false, vector, &units->cleared);
}

PetscErrorCode vectors_load(const assignment *work, vector_units *units, Vec input)
{
    return load(work, units->vector, units, input);
}

PetscErrorCode vectors_load_guess(const assignment *work, const vector_units *units, Vec guess)
{
    vector_units own = {0};
    PetscCall(load(work, work->asked.count + units->vector, &own, guess));
    return rescale(guess, own.exponent - units->exponent);
}

/* With a shift and the symmetric scaling, a removed row has x = rhs / shift. */
static PetscErrorCode fill_removed(const assignment *work, const vector_units *units, double *share)
{
    const hecs_options *options = &work->asked.options;
    const level *own = level_asked(work);
    if (options->shift == 0 || options->scaling != HECS_SCALING_SYMMETRIC) {
        return 0;
    }
    double *rhs = NULL;
    PetscCall(read_share(work, units->vector, &rhs));
    for (PetscInt row = 0; row < own->share->n; row++) {
        share[row] = own->removed[row] ? rhs[row] / options->shift : share[row];
    }
    return PetscFree(rhs);
}

static PetscErrorCode restore_units(assignment *work, const vector_units *units, const level *own,
                                    Vec values)
{
    double cleared = 0, largest = 0;
    PetscCall(clear_dead_rows(own, work->asked.options.scaling == HECS_SCALING_COCHAIN, values,
                              &cleared));
    PetscCall(VecNorm(values, NORM_INFINITY, &largest));
    /* What is rounding error beside the input may underflow. */
    const bool matters =
        largest > 1e-14 * units->norm || ldexp(units->norm, units->exponent) > 1e-280;
    if (largest > 0 && ldexp(largest, units->exponent) < smallest_answer && matters) {
        work->verdict = ORDER_TOO_SMALL;
    }
    return rescale(values, units->exponent);
}

PetscErrorCode vectors_store(assignment *work, const vector_units *units, int output, int k,
                             Vec values)
{
    const level *own = &work->complex->levels[k];
    const PetscInt count = own->share->n;
    const double *placed = NULL;
    double *share = NULL;
    PetscCall(restore_units(work, units, own, values));
    PetscCall(PetscMalloc1(count, &share));
    PetscCall(VecGetArrayRead(values, &placed));
    PetscCall(spread_get(own->layout, count, own->places, MPIU_REAL, placed, share));
    PetscCall(VecRestoreArrayRead(values, &placed));
    PetscCall(fill_removed(work, units, share));
    int overflow = 0;
    for (PetscInt row = 0; row < count; row++) {
        overflow |= !isfinite(share[row]);
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &overflow, 1, MPI_INT, MPI_LOR, PETSC_COMM_WORLD));
    work->verdict = overflow ? ORDER_TOO_LARGE : work->verdict;
    PetscCall(write_at(
        work->file,
        order_output_offset(&work->asked, units->vector, output, rank_number(), rank_count()),
        share, (size_t)count * sizeof(double)));
    return PetscFree(share);
}

PetscErrorCode vectors_store_report(const assignment *work, const vector_units *units,
                                    const order_report *report)
{
    return write_at(work->file, order_report_offset(&work->asked, units->vector), report,
                    rank_number() == 0 ? sizeof *report : 0);
}
