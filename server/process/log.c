#include "server/process/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

/* A line fits in PIPE_BUF, so that daemons which share a pipe do not interleave. */
enum { LINE_SIZE = 4096, VALUE_SIZE = 768, NAME_SIZE = 32 };

const char *const log_level_names[LOG_LEVEL_COUNT] = {"error", "warn", "info", "debug"};

static log_level threshold = LOG_INFO;

void log_set_level(log_level level)
{
    threshold = level;
}

bool log_wants(log_level level)
{
    return level <= threshold;
}

/* Writes printable ASCII only, and less than VALUE_SIZE + 16 bytes. */
static char *put_value(char *out, const char *value)
{
    static const char digits[] = "0123456789abcdef";
    const char *const limit = out + VALUE_SIZE;
    bool plain = true;
    for (const unsigned char *byte = (const unsigned char *)value; plain && *byte != 0; byte++) {
        plain = *byte > ' ' && *byte < 0x7f && *byte != '"' && *byte != '\\' && *byte != '=';
    }
    out = stpcpy(out, plain ? "" : "\"");
    for (; *value != '\0' && out < limit; value++) {
        const unsigned char byte = (unsigned char)*value;
        if (byte < ' ' || byte >= 0x7f) {
            out = stpcpy(out, "\\x");
            *out++ = digits[byte >> 4];
            *out++ = digits[byte & 15];
        } else {
            out = stpcpy(out, byte == '"' || byte == '\\' ? "\\" : "");
            *out++ = *value;
        }
    }
    out = stpcpy(out, *value == '\0' ? "" : "...");
    return stpcpy(out, plain ? "" : "\"");
}

void log_fields(log_level level, const log_field *fields)
{
    if (!log_wants(level)) {
        return;
    }
    char line[LINE_SIZE];
    struct timespec now = {0};
    struct tm date = {0};
    (void)clock_gettime(CLOCK_REALTIME, &now);
    (void)gmtime_r(&now.tv_sec, &date);
    char *out = line + strftime(line, NAME_SIZE, "time=%FT%T", &date);
    out += sprintf(out, ".%03ldZ level=%s", now.tv_nsec / 1000000, log_level_names[level]);
    for (; fields->name != NULL && out - line < LINE_SIZE - VALUE_SIZE - 2 * NAME_SIZE; fields++) {
        if (fields->value != NULL && *fields->value != '\0') {
            out = stpcpy(stpcpy(stpcpy(out, " "), fields->name), "=");
            out = put_value(out, fields->value);
        }
    }
    *out++ = '\n';
    (void)fwrite(line, 1, (size_t)(out - line), stderr); /* nowhere is left to report a failure */
}

void log_message(log_level level, const char *format, ...)
{
    char message[VALUE_SIZE] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    log_fields(level, (log_field[]){{"message", message}, {NULL, NULL}});
}
