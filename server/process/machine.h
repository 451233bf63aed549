/* How much of the machine this process may use. */
#ifndef SERVER_MACHINE_H
#define SERVER_MACHINE_H

#include <stddef.h>

typedef struct machine {
    size_t cores, memory;
} machine;

/* The least of the hardware, the CPU affinity, and the limits of the process's control groups
 * (version 1 or 2) and of their ancestors. /proc and /sys are read under `root`, normally "". */
machine machine_measure(const char *root);

#endif
