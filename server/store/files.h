/* What the store's sources share: names of files, and refusals for failed system calls. */
#ifndef SERVER_STORE_FILES_H
#define SERVER_STORE_FILES_H

#include <dirent.h>

#include "server/store/store.h"

/* Before the umask. Other users of the machine read complexes through the daemon or not at all. */
enum { FILE_MODE = 0660, DIRECTORY_MODE = 0770 };

typedef struct file_name {
    char text[2 * REGISTRY_ID_SIZE + 8];
} file_name;

/* The id and ".hecs", with "+a" for "A", since some file systems ignore case. */
file_name file_name_of(const char *id);

/* The inverse; false for a name that no id has. */
bool file_id_of(const char *name, char id[REGISTRY_ID_SIZE]);

/* Refuses with "cannot `action` `name`" and the reason in errno. */
hecs_status file_failure(proto_call *call, const char *action, const char *name);

/* Takes -1, and keeps errno. What must be durable has been synced, so no error is left to see. */
void file_close(int descriptor);

/* Removes a file from incoming/, and keeps errno. What resists is cleared up later. */
void file_discard(const store *disk, const char *name);

/* A reader of `directory` with a position of its own, or NULL. */
DIR *file_browse(int directory);

/* A new file in incoming/, locked for as long as it is open, or -1. */
int file_create_incoming(const store *disk, file_name *name);

/* Opens the lock file, or returns -1. */
int file_open_lock(const store *disk);

/* Where in incoming/ the old file waits while a change is made durable. */
#define UNDO_NAME "undo"

#endif
