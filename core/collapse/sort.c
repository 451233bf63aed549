/* Positive doubles order as their bits do, and negative ones the other way. A word holds half of
 * those bits above an index: all are sorted by the high halves, and then each run of ties by the
 * low halves. */
#include "collapse/sort.h"

#include <string.h>

#include "hecs_support.h"

enum { DIGIT_BITS = 11, DIGITS = 3, RADIX = 1 << DIGIT_BITS, SHORT_RUN = 64 };

static uint64_t word_of(const double *weights, uint32_t index, int shift)
{
    uint64_t bits;
    memcpy(&bits, &weights[index], sizeof bits);
    bits ^= bits >> 63 ? 0 : UINT64_MAX >> 1;
    return (bits >> shift << 32) | index;
}

static size_t digit_of(uint64_t word, int digit)
{
    return (word >> (32 + digit * DIGIT_BITS)) % RADIX;
}

static void insertion_sort(uint64_t *words, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        const uint64_t word = words[i];
        size_t place = i;
        for (; place > 0 && words[place - 1] >> 32 > word >> 32; place--) {
            words[place] = words[place - 1];
        }
        words[place] = word;
    }
}

static void radix_sort(uint64_t *words, uint64_t *scratch, size_t count)
{
    uint32_t places[DIGITS][RADIX] = {{0}};
    for (size_t i = 0; i < count; i++) {
        for (int digit = 0; digit < DIGITS; digit++) {
            places[digit][digit_of(words[i], digit)]++;
        }
    }
    uint64_t *from = words, *to = scratch;
    for (int digit = 0; digit < DIGITS; digit++) {
        uint32_t *place = places[digit], total = 0;
        if (place[digit_of(from[0], digit)] == count) {
            continue;
        }
        for (size_t value = 0; value < RADIX; value++) {
            total += place[value];
            place[value] = total - place[value];
        }
        for (size_t i = 0; i < count; i++) {
            to[place[digit_of(from[i], digit)]++] = from[i];
        }
        uint64_t *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != words) {
        memcpy(words, from, count * sizeof *words);
    }
}

static void sort_words(uint64_t *words, uint64_t *scratch, size_t count)
{
    size_t in_order = 1;
    while (in_order < count && words[in_order - 1] >> 32 <= words[in_order] >> 32) {
        in_order++;
    }
    if (in_order >= count) {
        return;
    }
    if (count <= SHORT_RUN) {
        insertion_sort(words, count);
    } else {
        radix_sort(words, scratch, count);
    }
}

hecs_status hecs_sort_heaviest_first(hecs_context *context, const double *weights, int32_t count,
                                     int32_t *indices)
{
    const size_t length = (size_t)count;
    uint64_t *words = hecs_allocate(context, 2 * length, sizeof *words);
    if (words == NULL) {
        return HECS_NO_MEMORY;
    }
    for (size_t i = 0; i < length; i++) {
        words[i] = word_of(weights, (uint32_t)indices[i], 32);
    }
    sort_words(words, words + length, length);
    for (size_t first = 0, end = 0; first < length; first = end) {
        while (end < length && words[end] >> 32 == words[first] >> 32) {
            end++;
        }
        if (end - first > 1) {
            for (size_t i = first; i < end; i++) {
                words[i] = word_of(weights, (uint32_t)words[i], 0);
            }
            sort_words(words + first, words + length, end - first);
        }
    }
    for (size_t i = 0; i < length; i++) {
        indices[i] = (int32_t)(uint32_t)words[i];
    }
    hecs_free(words);
    return HECS_OK;
}
