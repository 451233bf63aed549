/* Each label is folded as Unicode's compatibility caseless match has it, and hashed. */
#include "proto/simplices/spellings.h"

#include <stdlib.h>
#include <unicase.h>
#include <unictype.h>

#include "hecs_support.h"

/* Folding makes up to 33 bytes of a character, but the first 12 tell it from others. */
enum {
    LONGEST_LABEL = 256,
    FOLDED_CHARACTER = 12,
    CHARACTERS = 2048,
    LABELS_BETWEEN_POLLS = 1 << 16
};

/* libunistring takes half a microsecond a call, so what it made of each character is kept. */
typedef struct character {
    uint32_t point;
    bool combines;
    uint8_t size, bytes[FOLDED_CHARACTER];
} character;

typedef struct search {
    hecs_context *context;
    const proto_labels *labels;
    uint64_t seed;
    uint64_t *slots; /* the high half of a hash, and a vertex + 1 */
    size_t mask;
    character *known; /* by the low bits of their points; NULL until one is needed */
} search;

/* `*size` comes as the room and leaves as the length. */
static hecs_status fold(proto_span text, uint8_t *room, size_t *size)
{
    uint8_t *folded =
        u8_casefold((const uint8_t *)text.data, text.size, NULL, UNINORM_NFKD, room, size);
    if (folded != room) {
        free(folded); /* it has room, so this is only for want of memory */
        return HECS_NO_MEMORY;
    }
    return HECS_OK;
}

static hecs_status take_character(search *state, proto_span *rest, const character **found)
{
    if (state->known == NULL) {
        state->known = hecs_allocate_zeroed(state->context, CHARACTERS, sizeof *state->known);
    }
    if (state->known == NULL) {
        return HECS_NO_MEMORY;
    }
    const char *start = rest->data;
    const uint32_t point = proto_utf8_take(rest);
    character *entry = &state->known[point % CHARACTERS];
    if (entry->point != point) {
        uint8_t room[4 * FOLDED_CHARACTER];
        size_t size = sizeof room;
        HECS_TRY(fold((proto_span){start, (size_t)(rest->data - start)}, room, &size));
        *entry = (character){point,
                             uc_combining_class(point) != 0,
                             (uint8_t)(size < FOLDED_CHARACTER ? size : FOLDED_CHARACTER),
                             {0}};
        memcpy(entry->bytes, room, entry->size);
    }
    *found = entry;
    return HECS_OK;
}

static hecs_status hash_folded(search *state, int32_t vertex, uint64_t *hash)
{
    proto_span name = proto_span_trim(proto_labels_get(state->labels, vertex).text);
    name.size -= name.size > 1 && name.data[name.size - 1] == '.';
    uint8_t folded[2 * FOLDED_CHARACTER * LONGEST_LABEL];
    size_t size = 0;
    bool after_ascii = true;
    for (proto_span rest = name; rest.size > 0;) {
        const uint8_t byte = (uint8_t)rest.data[0];
        if (byte < 0x80) {
            folded[size++] = byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte;
            rest = (proto_span){rest.data + 1, rest.size - 1};
            after_ascii = true;
            continue;
        }
        const character *next = NULL;
        HECS_TRY(take_character(state, &rest, &next));
        if (next->combines && !after_ascii) { /* several marks may need to be put in order */
            size = sizeof folded;
            HECS_TRY(fold(name, folded, &size));
            break;
        }
        memcpy(folded + size, next->bytes, FOLDED_CHARACTER);
        size += next->size;
        after_ascii = false;
    }
    *hash = proto_label_hash(state->seed, (proto_label){.text = {(const char *)folded, size}});
    return HECS_OK;
}

static hecs_status add_label(search *state, int32_t vertex, proto_twins *twins)
{
    uint64_t hash = 0;
    HECS_TRY(hash_folded(state, vertex, &hash));
    size_t at = hash & state->mask;
    for (; state->slots[at] != 0; at = (at + 1) & state->mask) {
        if (state->slots[at] >> 32 != hash >> 32) {
            continue;
        }
        const int32_t held = (int32_t)(state->slots[at] & UINT32_MAX) - 1;
        uint64_t other = 0;
        HECS_TRY(hash_folded(state, held, &other));
        if (other == hash) {
            *twins = twins->count == 0 ? (proto_twins){0, {held, vertex}} : *twins;
            twins->count++;
            return HECS_OK;
        }
    }
    state->slots[at] = hash >> 32 << 32 | ((uint64_t)vertex + 1);
    return HECS_OK;
}

hecs_status proto_find_twins(hecs_context *context, const proto_labels *labels, proto_twins *twins)
{
    size_t slots = 2;
    while (slots <= (size_t)labels->count + (size_t)labels->count / 2) {
        slots *= 2;
    }
    /* The seed is the time, so that no file collides by design. */
    search state = {context,
                    labels,
                    (uint64_t)(hecs_now() * 1e9),
                    hecs_allocate_zeroed(context, slots, sizeof *state.slots),
                    slots - 1,
                    NULL};
    *twins = (proto_twins){0};
    hecs_status status = state.slots == NULL ? HECS_NO_MEMORY : HECS_OK;
    for (int32_t vertex = 0; status == HECS_OK && vertex < labels->count; vertex++) {
        const proto_span name = proto_labels_get(labels, vertex).text;
        if (name.data != NULL && name.size <= LONGEST_LABEL) {
            status = add_label(&state, vertex, twins);
        }
        if (status == HECS_OK && (vertex + 1) % LABELS_BETWEEN_POLLS == 0) {
            status = hecs_poll(context, "reading", vertex, -1);
        }
    }
    hecs_free(state.slots);
    hecs_free(state.known);
    return status;
}
