/* Reading the small files that settings name. */
#ifndef SERVER_FILE_H
#define SERVER_FILE_H

#include "hecs.h"

/* The whole of a text file of at most 1 MiB, with a NUL after it. `flag` is for the message. */
hecs_status file_read_secret(hecs_context *context, const char *flag, const char *path,
                             char **text);

/* Wipes and frees it. */
void file_forget_secret(char *text);

#endif
