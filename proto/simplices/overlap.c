#include "proto/simplices/overlap.h"

#include "hecs_support.h"
#include "proto/text/cells.h"

/* In so many records, two columns that draw on the same vertices are all but sure to meet. */
enum { SAMPLE_RECORDS = 1 << 15 };

static void include(proto_label_set *set, proto_label label)
{
    if (label.text.data != NULL) {
        ++*(proto_cell_is_date(label.text) ? &set->dates : &set->names);
    } else {
        const bool is_first = set->count == set->names + set->dates;
        set->least = is_first || label.integer < set->least ? label.integer : set->least;
        set->most = is_first || label.integer > set->most ? label.integer : set->most;
    }
    set->count++;
}

/* `places` has, for each vertex, a bit for each column that it stands in. It is left zeroed. */
static void tally_vertices(proto_overlap *found, const proto_records *records, const int32_t *items,
                           size_t entries, uint16_t *places)
{
    found->apart = (1U << found->width) - 1;
    for (int pass = 0; pass < 2; pass++) { /* the ends first, as `beyond` depends on them */
        for (size_t at = 0; at < entries; at++) {
            const unsigned in = items[at] == PROTO_END_OF_RECORD ? 0 : places[items[at]];
            if (in == 0 || (pass == 0 && (in & 3) == 0)) {
                continue;
            }
            const proto_label label = proto_records_label(records, items[at]);
            places[items[at]] = 0;
            for (unsigned rest = in; rest != 0; rest &= rest - 1) {
                include(&found->column[__builtin_ctz(rest)], label);
            }
            include(&found->all, label);
            if (pass == 0) {
                include(&found->ends, label);
            }
            found->apart &= (in & (in - 1)) != 0 ? ~in : ~0U;
            found->both_ends += (in & 3) == 3;
            found->later += pass == 1;
            found->beyond +=
                pass == 1 && label.text.data == NULL && label.integer > found->ends.most;
        }
    }
}

hecs_status proto_find_overlap(hecs_context *context, const proto_records *records, size_t width,
                               proto_overlap *found)
{
    if (width > PROTO_OVERLAP_COLUMNS) {
        return HECS_OK;
    }
    const int32_t *items = records->vertices.items;
    const size_t entries =
        (width + 1) * (records->count < SAMPLE_RECORDS ? records->count : SAMPLE_RECORDS);
    int32_t highest = 0;
    for (size_t at = 0; at < entries; at++) {
        highest = items[at] > highest ? items[at] : highest;
    }
    uint16_t *places = hecs_allocate_zeroed(context, (size_t)highest + 1, sizeof *places);
    if (places == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t start = 0; start < entries; start += width + 1) {
        for (size_t column = 0; column < width; column++) {
            places[items[start + column]] |= (uint16_t)(1U << column);
        }
    }
    found->width = width;
    tally_vertices(found, records, items, entries, places);
    hecs_free(places);
    return HECS_OK;
}
