// C has no conversion that is exact, shortest and free of the locale; <charconv> is all three.
#include "proto/number.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string_view>

namespace
{

bool is_digit(char byte)
{
    return byte >= '0' && byte <= '9';
}

// from_chars takes no plus sign.
const char *past_plus(const char *begin, const char *end)
{
    return end - begin > 1 && begin[0] == '+' && begin[1] != '-' ? begin + 1 : begin;
}

// Whether a number that no double holds is too large for one, rather than too small.
bool overflows(const char *begin, const char *end)
{
    const char *mark = std::find_if(begin, end, [](char c) { return c == 'e' || c == 'E'; });
    const char *point = std::find(begin, mark, '.');
    const char *first = std::find_if(begin, mark, [](char c) { return c != '0' && is_digit(c); });
    int64_t exponent = 0;
    if (mark != end && proto_parse_integer(mark + 1, end, &exponent) == nullptr) {
        return mark[1] != '-';
    }
    return exponent > first - point;
}

} // namespace

const char *proto_parse_double(const char *begin, const char *end, double *value)
{
    begin = past_plus(begin, end);
    const std::from_chars_result read = std::from_chars(begin, end, *value);
    if (read.ec == std::errc::result_out_of_range) {
        *value = std::copysign(overflows(begin, read.ptr) ? HUGE_VAL : 0.0, *begin == '-' ? -1 : 1);
    }
    return read.ec == std::errc::invalid_argument ? nullptr : read.ptr;
}

const char *proto_parse_integer(const char *begin, const char *end, int64_t *value)
{
    const std::from_chars_result read = std::from_chars(past_plus(begin, end), end, *value);
    return read.ec == std::errc() ? read.ptr : nullptr;
}

char *proto_print_double(char *text, double value)
{
    char *const end = text + PROTO_NUMBER_BYTES - 1;
    if (value == 0 && std::signbit(value)) {
        constexpr std::string_view zero = "-0.0";
        return std::copy(zero.begin(), zero.end(), text);
    }
    // Written out, these would look like integers, and many readers have none that large.
    if (std::fabs(value) > 0x1p53) {
        return std::to_chars(text, end, value, std::chars_format::scientific).ptr;
    }
    if (value == std::trunc(value)) {
        return proto_print_integer(text, static_cast<int64_t>(value)); // 100000, not 1e+05
    }
    return std::to_chars(text, end, value).ptr;
}

char *proto_print_integer(char *text, int64_t value)
{
    return std::to_chars(text, text + PROTO_NUMBER_BYTES - 1, value).ptr;
}
