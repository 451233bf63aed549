#include "proto/formats/market.h"

#include <math.h>
#include <strings.h>

#include "hecs_support.h"
#include "proto/text/cells.h"

enum { LONGEST_PREAMBLE = 1024 };

typedef struct market {
    proto_call *call;
    proto_rows rows;
    proto_numbers numbers;
    bool vector, coordinate, pattern, integer;
    int mirror; /* a(j, i) = mirror * a(i, j), or 0 for a general matrix */
    size_t height, width, entries;
} market;

/* The banner's words after "%%MatrixMarket"; NULL data if no comment above the data is one. */
static proto_span banner_of(proto_span text)
{
    const size_t length = strlen("MatrixMarket");
    const char *end = text.data + text.size;
    for (const char *at = text.data; at < end;) {
        const char *line = at;
        while (at < end && *at != '\n' && *at != '\r') {
            at++;
        }
        proto_span words = proto_span_trim((proto_span){line, (size_t)(at - line)});
        at += at < end;
        if (words.size > 0 && words.data[0] != '%' && words.data[0] != '#') {
            break;
        }
        while (proto_span_starts(words, "%") || proto_span_starts(words, " ")) {
            words = (proto_span){words.data + 1, words.size - 1};
        }
        if (words.size >= length &&
            proto_span_is_caseless((proto_span){words.data, length}, "MatrixMarket")) {
            return (proto_span){words.data + length, words.size - length};
        }
    }
    return (proto_span){0};
}

bool proto_is_market(proto_span text)
{
    /* With other text above its banner, a file of coordinates would pass for a table. */
    const size_t head = text.size < LONGEST_PREAMBLE ? text.size : LONGEST_PREAMBLE;
    const char *mark = memmem(text.data, head, "%%MatrixMarket", strlen("%%MatrixMarket"));
    return banner_of(text).data != NULL ||
           (mark != NULL && mark > text.data && (mark[-1] == '\n' || mark[-1] == '\r'));
}

/* Takes the banner's next word, which is one of `choices`, set apart by ", ". */
static hecs_status choose(proto_call *call, proto_rows *banner, const char *choices, int *chosen)
{
    proto_row_field word = {proto_span_of(""), false};
    proto_next_field(banner, &word);
    proto_span rest = proto_span_of(choices);
    for (*chosen = 0; rest.size > 0; ++*chosen) {
        const proto_span choice = proto_span_trim(proto_span_split(&rest, ','));
        if (choice.size == word.text.size &&
            strncasecmp(choice.data, word.text.data, choice.size) == 0) {
            return HECS_OK;
        }
    }
    return proto_fail(call, PROTO_INVALID_FILE,
                      "word %zu of the Matrix Market banner is \"%s\"; expected one of: %s",
                      banner->column + 1 + (word.text.size == 0), proto_excerpt_of(word.text).text,
                      choices);
}

static hecs_status read_banner(market *file, proto_span text)
{
    static const int mirrors[] = {0, 1, 1, -1};
    const proto_span words = banner_of(text);
    if (words.data == NULL) {
        return proto_fail(
            file->call, PROTO_INVALID_FILE,
            "the file starts with \"%s\"; expected only comments above the Matrix Market banner",
            proto_excerpt_of(text).text);
    }
    proto_rows banner = proto_rows_of(words, ' ');
    proto_next_row(&banner);
    int object = 0;
    int layout = 0;
    int field = 0;
    int symmetry = 0;
    HECS_TRY(choose(file->call, &banner, "matrix, vector", &object));
    HECS_TRY(choose(file->call, &banner, "array, coordinate", &layout));
    HECS_TRY(
        choose(file->call, &banner, "pattern, integer, unsigned-integer, real, double", &field));
    HECS_TRY(
        choose(file->call, &banner, "general, symmetric, hermitian, skew-symmetric", &symmetry));
    file->vector = object == 1;
    file->coordinate = layout == 1;
    file->pattern = field == 0;
    file->integer = field == 1 || field == 2;
    file->mirror = mirrors[symmetry];
    if (file->pattern && !file->coordinate) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "the Matrix Market banner says array and pattern; an array needs values");
    }
    return HECS_OK;
}

static hecs_status expect_fields(market *file, size_t expected, const char *meaning)
{
    const size_t found = proto_fields_left(file->rows);
    return found == expected
               ? HECS_OK
               : proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                               "found %zu numbers; expected %zu, %s", found, expected, meaning);
}

static hecs_status read_whole(market *file, const char *meaning, size_t least, size_t most,
                              size_t *value)
{
    proto_row_field field = {proto_span_of(""), false};
    int64_t integer = 0;
    proto_next_field(&file->rows, &field);
    if (!proto_cell_integer(field, &integer) || integer < (int64_t)least ||
        integer > (int64_t)most) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                             "%s is \"%s\"; expected a whole number from %zu to %zu", meaning,
                             proto_excerpt_of(field.text).text, least, most);
    }
    *value = (size_t)integer;
    return HECS_OK;
}

static hecs_status read_sizes(market *file)
{
    if (!proto_next_row(&file->rows)) {
        return proto_fail(file->call, PROTO_INVALID_FILE,
                          "the Matrix Market file is cut off before its line of sizes");
    }
    HECS_TRY(expect_fields(file, 2U - file->vector + file->coordinate, "the sizes"));
    HECS_TRY(read_whole(file, "the number of rows", 0, INT32_MAX, &file->height));
    file->width = 1;
    if (!file->vector) {
        HECS_TRY(read_whole(file, "the number of columns", 0, INT32_MAX, &file->width));
    }
    if (file->mirror != 0 && file->height != file->width) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                             "the matrix is %zu by %zu; a symmetric one is square", file->height,
                             file->width);
    }
    if (file->coordinate) {
        return read_whole(file, "the number of entries", 0, INT32_MAX, &file->entries);
    }
    const size_t all = file->height * file->width;
    file->entries = file->mirror == 0  ? all
                    : file->mirror > 0 ? (all + file->height) / 2
                                       : (all - file->height) / 2;
    return HECS_OK;
}

static hecs_status refuse_cut_off(const market *file, size_t found)
{
    return proto_fail(file->call, PROTO_INVALID_FILE,
                      "the Matrix Market file is cut off: it has %zu entries of the %zu it states",
                      found, file->entries);
}

static hecs_status read_value(market *file, double *value)
{
    proto_row_field field = {proto_span_of(""), false};
    if (!proto_next_field(&file->rows, &field)) {
        file->rows.column++;
    }
    HECS_TRY(proto_read_number(file->call, &file->numbers, &file->rows, field, value));
    if (file->integer && *value != floor(*value)) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                             "found \"%s\"; expected an integer, as the banner says",
                             proto_excerpt_of(field.text).text);
    }
    return HECS_OK;
}

static hecs_status read_entry(market *file, size_t *row, size_t *column, double *value)
{
    HECS_TRY(read_whole(file, "the row", 1, file->height, row));
    if (!file->vector) {
        HECS_TRY(read_whole(file, "the column", 1, file->width, column));
    }
    if (!file->pattern) {
        HECS_TRY(read_value(file, value));
    }
    if (file->mirror < 0 && *row == *column && *value != 0) {
        return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                             "row %zu has a diagonal entry; a skew-symmetric matrix has none",
                             *row);
    }
    return expect_fields(file, 0, "as the entry was complete");
}

static void append(proto_array *array, size_t row, size_t column, double value)
{
    array->row[array->count] = (int32_t)row - 1;
    array->column[array->count] = (int32_t)column - 1;
    array->storage[array->count++] = value;
}

static hecs_status read_coordinates(market *file, proto_array *array)
{
    const size_t room = file->mirror != 0 ? 2 * file->entries : file->entries;
    HECS_TRY(proto_array_sparse(file->call, file->height, file->width, room, array));
    array->count = 0;
    bool sides[2] = {false, false};
    for (size_t entry = 0; entry < file->entries; entry++) {
        if (!proto_next_row(&file->rows)) {
            return refuse_cut_off(file, entry);
        }
        size_t row = 1;
        size_t column = 1;
        double value = 1;
        HECS_TRY(read_entry(file, &row, &column, &value));
        append(array, row, column, value);
        if (file->mirror != 0 && row != column) {
            append(array, column, row, file->mirror * value);
            sides[row < column] = true;
        }
        if (sides[0] && sides[1]) {
            return proto_fail_at(file->call, &file->rows, PROTO_INVALID_FILE,
                                 "(%zu, %zu) is across the diagonal from earlier entries; a "
                                 "symmetric file lists one triangle, a general one both",
                                 row, column);
        }
    }
    return HECS_OK;
}

static hecs_status read_columns(market *file, proto_array *array)
{
    const size_t height = file->height;
    HECS_TRY(proto_array_dense(file->call, height, file->width, array));
    array->by_columns = true;
    size_t found = 0;
    for (size_t column = 0; height > 0 && column < file->width; column++) {
        if (file->mirror < 0) {
            array->storage[column * height + column] = 0;
        }
        for (size_t row = file->mirror == 0 ? 0 : column + (file->mirror < 0); row < height;
             row++, found++) {
            if (file->rows.rest.size == 0 && !proto_next_row(&file->rows)) {
                return refuse_cut_off(file, found);
            }
            double *value = &array->storage[column * height + row];
            HECS_TRY(read_value(file, value));
            if (file->mirror != 0) {
                array->storage[row * height + column] = file->mirror * *value;
            }
        }
    }
    return HECS_OK;
}

hecs_status proto_read_market(proto_call *call, proto_span text, proto_array *array)
{
    market file = {.call = call, .rows = proto_rows_of(text, ' '), .numbers.no_commas = true};
    HECS_TRY(read_banner(&file, text));
    HECS_TRY(read_sizes(&file));
    if (file.entries > (size_t)(file.rows.end - file.rows.next)) {
        size_t found = 0; /* too few bytes follow, so no memory is taken on the file's word */
        while (proto_next_row(&file.rows)) {
            found++;
        }
        return refuse_cut_off(&file, found);
    }
    HECS_TRY(file.coordinate ? read_coordinates(&file, array) : read_columns(&file, array));
    array->mirrored = file.mirror != 0;
    if (file.rows.rest.size > 0 || proto_next_row(&file.rows)) {
        return proto_fail_at(call, &file.rows, PROTO_INVALID_FILE,
                             "found more entries than the %zu that the file states", file.entries);
    }
    return HECS_OK;
}
