#include "proto/formats/keys.h"

#include "hecs_support.h"
#include "proto/simplices/naming.h"
#include "proto/warnings.h"

typedef struct search {
    proto_call *call;
    const proto_level *level;
    size_t size; /* of the level */
    bool asked;  /* an option was given that only keys have a use for */
    proto_table table;
    proto_columns columns; /* with the keys on trial */
    proto_key_survey survey;
} search;

static const char *keys_option(int k)
{
    return k == 0 ? "vertex,value" : k == 1 ? "source,target,value" : "vertex,...,vertex,value";
}

/* A copy of `columns`, after `more` new ones. */
static hecs_status start_trial(search *trial, const proto_table *table,
                               const proto_columns *columns, size_t more)
{
    hecs_free(trial->columns.roles);
    trial->table = *table;
    trial->columns = *columns;
    trial->columns.roles = hecs_allocate_zeroed(trial->call->context, table->width + more, 1);
    if (trial->columns.roles == NULL) {
        return HECS_NO_MEMORY;
    }
    memcpy(trial->columns.roles + more, columns->roles, table->width);
    trial->columns.of[PROTO_ROLE_SKIPPED] += more;
    return HECS_OK;
}

static hecs_status run_survey(search *trial)
{
    return proto_survey_keys(trial->call, trial->table, &trial->columns, trial->level,
                             &trial->survey);
}

static bool names_most(const search *trial)
{
    return 2 * trial->survey.named > trial->survey.rows;
}

static bool names_all(const search *trial)
{
    return trial->survey.named == trial->survey.rows && trial->survey.rows > 0;
}

/* Row names that count up, or that name nothing in the complex, are only names. */
static hecs_status try_row_names(search *trial, const proto_table *table,
                                 const proto_columns *columns, bool *keyed)
{
    const proto_naming *naming = trial->level->dataset->naming;
    const int k = trial->level->k;
    proto_table first = *table;
    proto_table_next(&first);
    const bool words = proto_cell_of(first.name) == PROTO_CELL_WORD;
    int64_t integer = 0;
    if (k > 0 ? proto_cell_digits(first.name, &integer) ||
                    strcspn(proto_excerpt_of(first.name.text).text, ",-;|_:/ \xe2") >=
                        first.name.text.size
              : !trial->asked && proto_column_counts_up(table->rows, SIZE_MAX)) {
        return HECS_OK;
    }
    HECS_TRY(start_trial(trial, table, columns, 1));
    proto_table_keep_names(&trial->table);
    proto_columns_assign(&trial->columns, 0, PROTO_ROLE_VERTEX);
    HECS_TRY(run_survey(trial));
    const proto_key_survey *survey = &trial->survey;
    const bool fits = proto_table_height(*table) == trial->size;
    if (k == 0 && words && naming != NULL && naming->labels.text_size > 0) {
        *keyed = fits || names_most(trial);
    } else {
        *keyed = names_all(trial) ? k == 0 || !fits || survey->in_place < survey->rows
                                  : names_most(trial) && (trial->asked || !fits);
    }
    *keyed &= fits || table->width != trial->size || trial->asked; /* or the rows are vectors */
    if (!*keyed && fits && names_most(trial) && !names_all(trial)) {
        proto_warn(
            trial->call,
            "most row names are simplices of the complex, but not all, so the values were taken "
            "in the order of the rows; columns=%s makes keys of names in columns of their own",
            keys_option(k));
    }
    return HECS_OK;
}

/* u,v,flow or v0,v1,v2,x or home,away,score, but not x,y,z. */
static bool heads_keys(const proto_table *table, size_t keys)
{
    const proto_rows header = table->header;
    if (header.line == 0 || proto_names_values(proto_field_at(header, 0))) {
        return false;
    }
    return proto_names_values(proto_field_at(header, table->width - 1)) ||
           (keys > 1 && proto_names_a_series(header, keys) &&
            !proto_names_a_series(header, keys + 1));
}

/* A vector's entries are seldom all whole, and a key is never a fraction. */
static bool may_be_keys(proto_table table, const proto_columns *columns)
{
    proto_table_next(&table);
    proto_row_field field;
    for (size_t column = 0; column < table.width && proto_next_field(&table.rows, &field);
         column++) {
        int64_t integer = 0;
        if (columns->roles[column] >= PROTO_ROLE_SOURCE &&
            columns->roles[column] <= PROTO_ROLE_VERTEX &&
            proto_cell_of(field) == PROTO_CELL_NUMBER && !proto_cell_integer(field, &integer)) {
            return false;
        }
    }
    return true;
}

static hecs_status try_columns(search *trial, const proto_table *table,
                               const proto_columns *columns, bool *keyed)
{
    const int k = trial->level->k;
    const size_t keys = k + 1U;
    HECS_TRY(start_trial(trial, table, columns, 0));
    const bool has_ends = k == 1 && proto_columns_find_ends(table, &trial->columns);
    for (size_t column = 0; !has_ends && column < keys; column++) {
        proto_columns_assign(&trial->columns, column, PROTO_ROLE_VERTEX);
    }
    if (!may_be_keys(*table, &trial->columns)) {
        return HECS_OK;
    }
    HECS_TRY(run_survey(trial));
    const proto_key_survey *survey = &trial->survey;
    if (survey->named == 0) {
        return HECS_OK;
    }
    const size_t height = proto_table_height(*table);
    const bool fits = height == trial->size;
    /* As vectors it would be refused for its length. A row too many may be pandas' header. */
    const bool misfits = !fits && table->width != trial->size &&
                         (height != trial->size + 1 || table->header.line > 0);
    if (trial->asked || has_ends || heads_keys(table, keys)) {
        const bool all_known = survey->known == survey->rows;
        *keyed = k == 0 && !trial->asked
                     ? names_all(trial)
                     : names_most(trial) || (all_known && (misfits || trial->asked));
    }
    if (*keyed || !names_most(trial)) {
        return HECS_OK;
    }
    proto_rows first = table->rows;
    proto_next_row(&first);
    if (misfits && height > 1 && proto_census_of(first).of[PROTO_CELL_NUMBER] == table->width) {
        return proto_fail(trial->call, PROTO_INVALID_VECTOR,
                          "it has %zu rows; expected %zu; if its first columns name simplices, say "
                          "columns=%s, and missing=zero or repeats=sum as needed",
                          height, trial->size, keys_option(k));
    }
    const bool names_each = survey->named == trial->size && !misfits;
    if (names_each && k > 0) {
        return proto_fail_at(
            trial->call, &first, PROTO_INVALID_FILE,
            "the first %zu columns name every simplex, but may be vectors too; put %s, or value "
            "for each, in a header or in columns=",
            keys, keys_option(k));
    }
    if (names_each || (fits && k > 0)) {
        proto_warn(trial->call,
                   "each column was read as a vector, but %s, as most rows name a simplex there; "
                   "say columns=%s, or value for each",
                   k == 0 ? "the first may be a key" : "the first ones may be keys",
                   keys_option(k));
    }
    return HECS_OK;
}

hecs_status proto_find_keys(proto_call *call, const proto_level *level, proto_table *table,
                            proto_columns *columns)
{
    search trial = {call, level, (size_t)hecs_complex_size(level->dataset->complex, level->k),
                    .asked = level->merge != PROTO_MERGE_NONE || level->missing_is_zero};
    bool keyed = false;
    hecs_status status = table->row_names ? try_row_names(&trial, table, columns, &keyed) : HECS_OK;
    /* Without a header, a few rows as long as the level are vectors. */
    proto_rows last = table->rows;
    size_t rows = 0;
    while (table->width == trial.size && rows < trial.size && proto_next_row(&last)) {
        rows++;
    }
    const bool along_rows =
        rows > 0 && rows < trial.size && table->header.line == 0 && !trial.asked;
    if (status == HECS_OK && !keyed && !along_rows && table->width > level->k + 1U) {
        status = try_columns(&trial, table, columns, &keyed);
    }
    if (status == HECS_OK && keyed) {
        hecs_free(columns->roles);
        *table = trial.table;
        *columns = trial.columns;
    } else {
        hecs_free(trial.columns.roles);
    }
    return status;
}
