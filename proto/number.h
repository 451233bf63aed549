/* Exact conversions between doubles and decimal text, in any locale. */
#ifndef PROTO_NUMBER_H
#define PROTO_NUMBER_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Reads the longest decimal number at `begin`: a sign, digits with an optional point, an exponent.
 * Returns its end, or NULL if there is none. "nan" and "inf" are read, and so is a number too large
 * for a double, as infinity: the caller refuses what is not finite. One too small gives zero. */
const char *proto_parse_double(const char *begin, const char *end, double *value);

/* Reads a sign and digits. Returns their end, or NULL if there are none or they do not fit. */
const char *proto_parse_integer(const char *begin, const char *end, int64_t *value);

enum { PROTO_NUMBER_BYTES = 26 };

/* Write at most PROTO_NUMBER_BYTES - 1 bytes, without a NUL, and return the end. A double gets the
 * shortest text that reads back to the same bits, but a whole number up to 2^53 is written out,
 * and negative zero is "-0.0", which every reader takes for a float. */
char *proto_print_double(char *text, double value);
char *proto_print_integer(char *text, int64_t value);

#ifdef __cplusplus
}
#endif

#endif
