/* Runs a target on the files that are named, and on each cut off at every length, without
 * libFuzzer. */
#include <stdio.h>
#include <stdlib.h>

#include "fuzz.h"

enum { LARGEST_INPUT = 1 << 16, LONGEST_CUT = 512 };

/* The copy has the input's size, so that a sanitiser sees a read past its end. */
static void run(const uint8_t *bytes, size_t size)
{
    uint8_t *copy = malloc(size > 0 ? size : 1);
    fuzz_require(copy != NULL);
    memcpy(copy, bytes, size);
    LLVMFuzzerTestOneInput(copy, size);
    free(copy);
}

int main(int count, char **paths)
{
    static uint8_t bytes[LARGEST_INPUT];
    fuzz_require(count > 1);
    for (int path = 1; path < count; path++) {
        (void)fprintf(stderr, "%s\n", paths[path]);
        FILE *file = fopen(paths[path], "rb");
        fuzz_require(file != NULL);
        const size_t size = fread(bytes, 1, sizeof bytes, file);
        fuzz_require(feof(file) && fclose(file) == 0);
        run(bytes, size);
        for (size_t cut = 0; cut < size && cut < LONGEST_CUT; cut++) {
            run(bytes, cut);
        }
    }
    return 0;
}
