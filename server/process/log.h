/* One line an event on stderr, as name=value pairs. Any thread may log. */
#ifndef SERVER_LOG_H
#define SERVER_LOG_H

#include <stdbool.h>

typedef enum log_level { LOG_ERROR, LOG_WARN, LOG_INFO, LOG_DEBUG, LOG_LEVEL_COUNT } log_level;

extern const char *const log_level_names[LOG_LEVEL_COUNT];

/* Before any thread starts. */
void log_set_level(log_level level);
bool log_wants(log_level level);

typedef struct log_field {
    const char *name;
    const char *value; /* any bytes: it is quoted and escaped. NULL or "" leaves the field out */
} log_field;

/* `fields` ends with a NULL name. */
void log_fields(log_level level, const log_field *fields);

void log_message(log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
