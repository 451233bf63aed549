#include "proto/matlab_program/output.h"

#include <inttypes.h>
#include <math.h>
#include <matio.h>
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

enum { LONGEST_WORD = 1024 };

static size_t written;

static void put(const void *bytes, size_t size)
{
    if (fwrite_unlocked(bytes, 1, size, stdout) != size) {
        _exit(EXIT_FAILURE);
    }
    written += size;
}

static void put_text(const char *text)
{
    put(text, strlen(text));
}

static void begin(proto_matlab_record record, const char *name)
{
    (void)snprintf(record.name, sizeof record.name, "%s", name);
    put(&record, sizeof record);
}

static void end_text(void)
{
    do {
        put("", 1);
    } while (written % PROTO_MATLAB_ALIGNMENT != 0);
}

static void put_word(proto_matlab_kind kind, const char *name, const char *text)
{
    begin((proto_matlab_record){.kind = kind}, name);
    put_text(text);
    end_text();
}

void output_unwanted(const char *name)
{
    put_word(PROTO_MATLAB_UNWANTED, name, "");
}

void output_end(proto_matlab_kind kind, const char *name, const char *cause)
{
    put_word(kind, name, cause);
    _exit(fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
}

static double number_at(enum matio_types type, const void *data, size_t at)
{
    switch (data == NULL ? MAT_T_UNKNOWN : type) {
    case MAT_T_DOUBLE:
        return ((const double *)data)[at];
    case MAT_T_SINGLE:
        return ((const float *)data)[at];
    case MAT_T_INT8:
        return ((const int8_t *)data)[at];
    case MAT_T_INT16:
        return ((const int16_t *)data)[at];
    case MAT_T_INT32:
        return ((const int32_t *)data)[at];
    case MAT_T_INT64:
        return (double)((const int64_t *)data)[at];
    case MAT_T_UINT8:
    case MAT_T_UTF8:
        return ((const uint8_t *)data)[at];
    case MAT_T_UINT16:
    case MAT_T_UTF16:
        return ((const uint16_t *)data)[at];
    case MAT_T_UINT32:
    case MAT_T_UTF32:
        return ((const uint32_t *)data)[at];
    case MAT_T_UINT64:
        return (double)((const uint64_t *)data)[at];
    default:
        return NAN;
    }
}

/* Exactly: a label or a seed of 64 bits may not fit a double. */
static void put_number(const matvar_t *array, size_t at)
{
    char text[32];
    const double number = number_at(array->data_type, array->data, at);
    if (array->data != NULL && array->data_type == MAT_T_INT64) {
        (void)snprintf(text, sizeof text, "%" PRId64, ((const int64_t *)array->data)[at]);
    } else if (array->data != NULL && array->data_type == MAT_T_UINT64) {
        (void)snprintf(text, sizeof text, "%" PRIu64, ((const uint64_t *)array->data)[at]);
    } else if (fabs(number) <= 0x1p53 && number == floor(number)) {
        (void)snprintf(text, sizeof text, "%" PRId64, (int64_t)number);
    } else {
        (void)snprintf(text, sizeof text, fabs(number) > 0x1p53 ? "%.16e" : "%.17g", number);
    }
    put_text(text);
}

static size_t count_of(const matvar_t *array)
{
    return array->dims[0] * array->dims[1];
}

static bool is_numeric(const matvar_t *array)
{
    return array->class_type >= MAT_C_DOUBLE && array->class_type <= MAT_C_UINT64;
}

static void check_data(const matvar_t *array, const char *name, size_t width)
{
    size_t count = 0;
    if (__builtin_mul_overflow(array->dims[0], array->dims[1], &count) ||
        (count > 0 && (array->data == NULL || width == 0 || array->nbytes / width < count))) {
        output_end(PROTO_MATLAB_DAMAGED, name, "it has fewer values than its size states");
    }
}

static void put_string(const matvar_t *string)
{
    const size_t length = count_of(string);
    if (string->dims[0] > 1 || length > LONGEST_WORD) {
        output_end(PROTO_MATLAB_UNSUPPORTED, string->name, "several lines of text, or a long one");
    }
    check_data(string, string->name, (size_t)string->data_size);
    char text[LONGEST_WORD + 1] = "";
    for (size_t at = 0; at < length; at++) {
        const double letter = number_at(string->data_type, string->data, at);
        text[at] = (char)(letter >= ' ' && letter <= '~' ? letter : '?'); /* options are ASCII */
    }
    put_word(PROTO_MATLAB_WORD, string->name, text);
}

static void put_doubles(enum matio_types type, const void *data, size_t count)
{
    if (type == MAT_T_DOUBLE && count > 0) {
        put(data, count * sizeof(double));
        return;
    }
    for (size_t at = 0; at < count; at++) {
        put(&(double){number_at(type, data, at)}, sizeof(double));
    }
}

/* The daemon checks the rows. */
static void put_sparse(const matvar_t *variable)
{
    const mat_sparse_t *matrix = variable->data;
    const size_t columns = variable->dims[1];
    bool fits = matrix != NULL && matrix->jc != NULL && matrix->njc > columns &&
                matrix->njc - 1 == columns && matrix->jc[0] == 0;
    for (size_t column = 0; fits && column < columns; column++) {
        fits = matrix->jc[column] <= matrix->jc[column + 1];
    }
    const size_t count = fits ? matrix->jc[columns] : 0;
    if (!fits || (count > 0 && (count > matrix->nir || count > matrix->ndata ||
                                matrix->ir == NULL || matrix->data == NULL))) {
        output_end(PROTO_MATLAB_DAMAGED, variable->name, "its entries do not fit its columns");
    }
    begin((proto_matlab_record){PROTO_MATLAB_SPARSE, variable->dims[0], columns, count, ""},
          variable->name);
    put_doubles(variable->data_type, matrix->data, count);
    if (count > 0) {
        put(matrix->ir, count * sizeof *matrix->ir);
    }
    for (size_t at = 0, column = 0; at < count; at++) {
        while (matrix->jc[column + 1] == at) {
            column++;
        }
        put(&(int32_t){(int32_t)column}, sizeof(int32_t));
    }
}

/* As in MATLAB's `patch`, NaN fills up the row of a polygon that has fewer corners. */
static void put_list(const matvar_t *array, size_t first, size_t stride, size_t count)
{
    while (count > 0 &&
           isnan(number_at(array->data_type, array->data, first + (count - 1) * stride))) {
        count--;
    }
    put_text("[");
    for (size_t index = 0; index < count; index++) {
        const size_t at = first + index * stride;
        put_text(index == 0 ? "" : ",");
        if (isfinite(number_at(array->data_type, array->data, at))) {
            put_number(array, at);
        } else {
            put_text("null");
        }
    }
    put_text("]");
}

static void put_rows(const matvar_t *variable)
{
    matvar_t *const *cells = variable->class_type == MAT_C_CELL ? variable->data : NULL;
    const size_t rows = cells != NULL ? count_of(variable) : variable->dims[0];
    for (size_t row = 0; cells != NULL && row < rows; row++) {
        const matvar_t *cell = cells[row];
        if (cell == NULL || !is_numeric(cell) || cell->isComplex || cell->rank != 2 ||
            (cell->dims[0] > 1 && cell->dims[1] > 1)) {
            output_end(PROTO_MATLAB_UNSUPPORTED, variable->name,
                       "a cell array that holds more than vectors of numbers");
        }
        check_data(cell, variable->name, Mat_SizeOf(cell->data_type));
    }
    begin((proto_matlab_record){.kind = PROTO_MATLAB_JSON}, variable->name);
    put_text("[");
    for (size_t row = 0; row < rows && count_of(variable) > 0; row++) {
        put_text(row == 0 ? "" : ",");
        if (cells != NULL) {
            put_list(cells[row], 0, 1, count_of(cells[row]));
        } else {
            put_list(variable, row, rows, variable->dims[1]);
        }
    }
    put_text("]");
    end_text();
}

static void put_numeric(const matvar_t *array, proto_matlab_form form)
{
    const size_t count = count_of(array);
    check_data(array, array->name, Mat_SizeOf(array->data_type));
    if (form == PROTO_MATLAB_AS_ROWS) {
        put_rows(array);
    } else if (form == PROTO_MATLAB_AS_LABELS) {
        if (array->dims[0] > 1 && array->dims[1] > 1) {
            output_end(PROTO_MATLAB_UNSUPPORTED, array->name, "a matrix, and not a list of labels");
        }
        begin((proto_matlab_record){.kind = PROTO_MATLAB_JSON}, array->name);
        put_list(array, 0, 1, count);
        end_text();
    } else if (count == 1) {
        begin((proto_matlab_record){.kind = PROTO_MATLAB_WORD}, array->name);
        put_number(array, 0);
        end_text();
    } else {
        begin((proto_matlab_record){PROTO_MATLAB_DENSE, array->dims[0], array->dims[1], count, ""},
              array->name);
        put_doubles(array->data_type, array->data, count);
    }
}

void output_variable(const matvar_t *variable, proto_matlab_form form)
{
    if (variable->class_type == MAT_C_CHAR) {
        put_string(variable);
    } else if (variable->class_type == MAT_C_SPARSE && form == PROTO_MATLAB_AS_NUMBERS) {
        put_sparse(variable);
    } else if (variable->class_type == MAT_C_CELL && form == PROTO_MATLAB_AS_ROWS) {
        check_data(variable, variable->name, sizeof(matvar_t *));
        put_rows(variable);
    } else if (is_numeric(variable)) {
        put_numeric(variable, form);
    } else {
        output_end(PROTO_MATLAB_UNSUPPORTED, variable->name,
                   variable->class_type == MAT_C_CELL ? "a cell array" : "sparse, and not a list");
    }
}
