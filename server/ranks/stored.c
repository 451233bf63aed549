#include "server/ranks/stored.h"

#include <errno.h>
#include <fcntl.h>
#include <sodium.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/ranks/console.h"
#include "server/store/header.h"

enum { HASH_AT = 288, PIECE_BYTES = 256 << 10, HAS_FIXED_ROWS = 1 << 1 };

PetscErrorCode read_at(int file, size_t offset, void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        const ssize_t got =
            pread(file, (char *)bytes + done, length - done, (off_t)(offset + done));
        PetscCheck(got > 0, PETSC_COMM_SELF, PETSC_ERR_FILE_READ,
                   "cannot read from the data directory: %s",
                   got == 0 ? "a file is cut short" : strerror(errno));
        done += (size_t)got;
    }
    return 0;
}

/* The content's length, if every rank has opened a file that claims this content; or else 0. */
static PetscErrorCode agree_on_length(int file, const digest *content, size_t *length)
{
    struct stat status = {0};
    digest claimed = {0};
    if (file >= 0 && fstat(file, &status) == 0 && status.st_size > HEADER_BYTES) {
        PetscCall(read_at(file, HASH_AT, &claimed, sizeof claimed));
    }
    const int64_t own =
        memcmp(&claimed, content, sizeof claimed) == 0 ? status.st_size - HEADER_BYTES : 0;
    int64_t least[] = {own, -own};
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, least, 2, MPI_INT64_T, MPI_MIN, PETSC_COMM_WORLD));
    *length = least[0] == -least[1] ? (size_t)own : 0;
    return 0;
}

/* As digest_of_bytes, with each rank hashing its share of the pieces. */
static PetscErrorCode hash_content(int file, size_t length, digest *found)
{
    const size_t count = (length + PIECE_BYTES - 1) / PIECE_BYTES;
    digest *hashes = NULL;
    uint8_t *piece = NULL;
    PetscCall(PetscCalloc1(count, &hashes));
    PetscCall(PetscMalloc1(PIECE_BYTES, &piece));
    for (size_t index = order_share(count, rank_number(), rank_count());
         index < order_share(count, rank_number() + 1, rank_count()); index++) {
        const size_t bytes = PetscMin((size_t)PIECE_BYTES, length - index * PIECE_BYTES);
        PetscCall(read_at(file, HEADER_BYTES + index * PIECE_BYTES, piece, bytes));
        crypto_generichash(hashes[index].bytes, sizeof(digest), piece, bytes, NULL, 0);
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, hashes, (int)(count * sizeof(digest)), MPI_BYTE,
                               MPI_BOR, PETSC_COMM_WORLD));
    crypto_generichash(found->bytes, sizeof *found, (const uint8_t *)hashes, count * sizeof(digest),
                       NULL, 0);
    PetscCall(PetscFree(piece));
    return PetscFree(hashes);
}

static PetscErrorCode take_integer(const stored *self, size_t *offset, int32_t most, int32_t *value)
{
    PetscCall(read_at(self->file, *offset, value, sizeof *value));
    PetscCheck(*value >= 0 && *value <= most, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
               "the stored complex has a number out of range");
    *offset += sizeof *value;
    return 0;
}

static PetscErrorCode find_arrays(stored *self)
{
    size_t offset = HEADER_BYTES;
    int32_t dimension = 0, parts = 0, number = 0;
    PetscCall(take_integer(self, &offset, HECS_MAX_DIMENSION, &dimension));
    PetscCall(take_integer(self, &offset, INT32_MAX, &parts));
    stored_level *const first = self->level, *const last = first + dimension;
    for (stored_level *level = first; level <= last; level++) {
        PetscCall(take_integer(self, &offset, INT32_MAX / 2, &level->size));
    }
    for (stored_level *level = first + 1; level <= last; level++) {
        level->start_at = offset;
        offset += (size_t)level->size * sizeof(int32_t);
        PetscCall(take_integer(self, &offset, INT32_MAX, &number));
        level->face_at = offset;
        level->sign_at = offset + (size_t)number * sizeof(int32_t);
        offset = level->sign_at + (size_t)number;
    }
    for (stored_level *level = first; level <= last; level++) {
        PetscCall(take_integer(self, &offset, WEIGHTS_PRODUCT, &number));
        level->weights = (stored_weights)number;
        level->weight_at = offset;
        offset += level->weights == WEIGHTS_LISTED ? (size_t)level->size * sizeof(double) : 0;
    }
    for (stored_level *level = first; (parts & HAS_FIXED_ROWS) != 0 && level <= last; level++) {
        level->fixed_at = offset;
        offset += (size_t)level->size;
    }
    return 0;
}

PetscErrorCode stored_open(int directory, const order *asked, stored *self, bool *matches)
{
    char path[sizeof "complexes/" + sizeof asked->complex];
    (void)snprintf(path, sizeof path, "complexes/%s", asked->complex.text);
    *self = (stored){.file = openat(directory, path, O_RDONLY | O_CLOEXEC)};
    PetscCheck(self->file >= 0 || errno == ENOENT, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN,
               "cannot open %s in the data directory: %s", path, strerror(errno));
    size_t length = 0;
    digest found;
    PetscCall(agree_on_length(self->file, &asked->content, &length));
    PetscCall(hash_content(self->file, length, &found));
    *matches = memcmp(&found, &asked->content, sizeof found) == 0;
    if (!*matches) {
        stored_close(self);
        return 0;
    }
    return find_arrays(self);
}

void stored_close(stored *self)
{
    if (self->file >= 0) {
        (void)close(self->file);
    }
    self->file = -1;
}

PetscErrorCode stored_layout(const stored *self, int k, PetscLayout *layout)
{
    const size_t size = (size_t)self->level[k].size;
    const size_t own = order_share(size, rank_number() + 1, rank_count()) -
                       order_share(size, rank_number(), rank_count());
    return PetscLayoutCreateFromSizes(PETSC_COMM_WORLD, (PetscInt)own, (PetscInt)size, 1, layout);
}

PetscErrorCode face_lists_free(face_lists *lists)
{
    PetscCall(PetscFree(lists->start));
    PetscCall(PetscFree(lists->face));
    return PetscFree(lists->sign);
}

static PetscErrorCode read_integers(int file, size_t offset, PetscInt count, PetscInt *values)
{
    int32_t narrow[4096];
    for (PetscInt done = 0; done < count;) {
        const PetscInt step = PetscMin(count - done, (PetscInt)PETSC_STATIC_ARRAY_LENGTH(narrow));
        PetscCall(read_at(file, offset + (size_t)done * sizeof *narrow, narrow,
                          (size_t)step * sizeof *narrow));
        for (PetscInt index = 0; index < step; index++) {
            values[done++] = narrow[index];
        }
    }
    return 0;
}

PetscErrorCode stored_read_faces(const stored *self, int k, PetscLayout share, face_lists *lists)
{
    const stored_level *level = &self->level[k];
    *lists = (face_lists){.count = share->n};
    PetscCall(PetscCalloc1(lists->count + 1, &lists->start));
    PetscCall(read_integers(self->file, level->start_at + (size_t)share->rstart * sizeof(int32_t),
                            lists->count > 0 ? lists->count + 1 : 0, lists->start));
    const PetscInt first = lists->start[0];
    for (PetscInt simplex = 0; simplex <= lists->count; simplex++) {
        lists->start[simplex] -= first;
    }
    const PetscInt entries = lists->start[lists->count];
    PetscCall(PetscMalloc1(entries, &lists->face));
    PetscCall(PetscMalloc1(entries, &lists->sign));
    PetscCall(read_integers(self->file, level->face_at + (size_t)first * sizeof(int32_t), entries,
                            lists->face));
    return read_at(self->file, level->sign_at + (size_t)first, lists->sign, (size_t)entries);
}

PetscErrorCode stored_read_weights(const stored *self, int k, PetscLayout share, double **weights)
{
    const stored_level *level = &self->level[k];
    PetscCall(PetscMalloc1(share->n, weights));
    for (PetscInt row = 0; row < share->n; row++) {
        (*weights)[row] = 1;
    }
    return read_at(self->file, level->weight_at + (size_t)share->rstart * sizeof(double), *weights,
                   level->weights == WEIGHTS_LISTED ? (size_t)share->n * sizeof(double) : 0);
}

PetscErrorCode stored_read_fixed(const stored *self, int k, PetscLayout share, bool **fixed)
{
    const size_t offset = self->level[k].fixed_at;
    PetscCall(PetscCalloc1(share->n, fixed));
    return read_at(self->file, offset + (size_t)share->rstart, *fixed,
                   offset > 0 ? (size_t)share->n : 0);
}
