#include "proto/typed.h"

#include <string.h>

#define DEFINE_CONVERSION(name, type)                                                              \
    static void name(const char *bytes, size_t count, double *out)                                 \
    {                                                                                              \
        for (size_t i = 0; i < count; i++) {                                                       \
            type value;                                                                            \
            memcpy(&value, bytes + i * sizeof value, sizeof value);                                \
            out[i] = (double)value;                                                                \
        }                                                                                          \
    }

DEFINE_CONVERSION(from_int8, int8_t)
DEFINE_CONVERSION(from_int16, int16_t)
DEFINE_CONVERSION(from_int32, int32_t)
DEFINE_CONVERSION(from_int64, int64_t)
DEFINE_CONVERSION(from_uint8, uint8_t)
DEFINE_CONVERSION(from_uint16, uint16_t)
DEFINE_CONVERSION(from_uint32, uint32_t)
DEFINE_CONVERSION(from_uint64, uint64_t)
DEFINE_CONVERSION(from_float, float)
DEFINE_CONVERSION(from_double, double)

typedef void conversion(const char *bytes, size_t count, double *out);

static conversion *conversion_of(const proto_typed *typed)
{
    static conversion *const from_signed[] = {from_int8, from_int16, from_int32, from_int64};
    static conversion *const from_unsigned[] = {from_uint8, from_uint16, from_uint32, from_uint64};
    if (typed->kind == 'f') {
        return typed->width == sizeof(float) ? from_float : from_double;
    }
    return (typed->kind == 'i' ? from_signed : from_unsigned)[__builtin_ctzl(typed->width)];
}

void proto_typed_to_doubles(const proto_typed *typed, size_t first, size_t count, double *out)
{
    conversion *const convert = conversion_of(typed);
    const char *bytes = (const char *)typed->data + first * typed->width;
    if (!typed->swapped) {
        convert(bytes, count, out);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        char reversed[sizeof(double)];
        for (size_t byte = 0; byte < typed->width; byte++) {
            reversed[byte] = bytes[(i + 1) * typed->width - 1 - byte];
        }
        convert(reversed, 1, &out[i]);
    }
}
