/* Keeps malloc from holding on to memory that the budget counts as free. */
#ifndef SERVER_HEAP_H
#define SERVER_HEAP_H

#include <stddef.h>

/* Before any thread starts. */
void heap_configure(void);

/* The process's bytes; 0 if they cannot be read. */
typedef struct heap_usage {
    size_t mapped, data; /* as `ulimit -v` and `ulimit -d` count them */
    size_t resident;     /* without mapped files */
} heap_usage;

heap_usage heap_measure(void);

/* Returns free pages to the system if the process holds more than `used`. It looks at most twenty
 * times a second, and may take some milliseconds: call it from a worker or an idle loop. */
void heap_trim(size_t used);

#endif
