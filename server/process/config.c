#include "server/process/config.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "hecs_support.h"
#include "proto/number.h"
#include "proto/span.h"
#include "server/process/log.h"
#include "server/process/machine.h"

/* A command is a switch without a twin in the environment. */
typedef enum flag_kind { TEXT, COUNT, SIZE, SECONDS, LEVEL, SWITCH, COMMAND } flag_kind;

typedef struct flag {
    const char *name, *placeholder;
    flag_kind kind;
    size_t offset;
    const char *preset; /* NULL for none, or for one that depends on the machine */
    double least, most;
    const char *help;
} flag;

#define AT(field) offsetof(config, field)
#define EXBIBYTE 0x1p60

static const flag flags[] = {
    {"host", "ADDRESS", TEXT, AT(host), "127.0.0.1", 0, 0, "address to listen on"},
    {"port", "N", COUNT, AT(port), "8437", 0, 65535, "port to listen on; 0 picks a free one"},
    {"workers", "N", COUNT, AT(workers), NULL, 1, 1000, "compute threads (default: usable cores)"},
    {"max-memory", "SIZE", SIZE, AT(max_memory), NULL, 1 << 20, EXBIBYTE,
     "memory budget (default: 75% of the usable memory)"},
    {"max-body", "SIZE", SIZE, AT(max_body), "1G", 1, EXBIBYTE, "largest request or streamed line"},
    {"max-spool", "SIZE", SIZE, AT(max_spool), "4G", 0, EXBIBYTE, "disk for bodies and answers"},
    {"max-timeout", "SECONDS", SECONDS, AT(max_timeout), NULL, 0, 1e9,
     "longest that a job may run (default: no limit)"},
    {"max-queue", "N", COUNT, AT(max_queue), "256", 1, 1e4, "waiting jobs for each key"},
    {"max-connections", "N", COUNT, AT(max_connections), "512", 1, 1e5, "open connections"},
    {"idle-timeout", "SECONDS", SECONDS, AT(idle_timeout), "60", 1, 1e6,
     "how long a client may be silent"},
    {"data-dir", "DIR", TEXT, AT(data_dir), NULL, 0, 0, "keep complexes here, across restarts"},
    {"mpi", "COMMAND", TEXT, AT(mpi), NULL, 0, 0, "launcher for PETSc, such as \"mpirun -n 8\""},
    {"mpi-idle", "SECONDS", SECONDS, AT(mpi_idle), "600", 1, 1e9,
     "how long the ranks keep an unused complex"},
    {"mpi-timeout", "SECONDS", SECONDS, AT(mpi_timeout), "20", 1, 1e6,
     "how long a rank may be silent"},
    {"api-keys", "FILE", TEXT, AT(api_keys), NULL, 0, 0,
     "lines of 'name key [read-only|operator]'"},
    {"no-auth", NULL, SWITCH, AT(no_auth), NULL, 0, 0, "serve other machines without keys"},
    {"tls-cert", "FILE", TEXT, AT(tls_cert), NULL, 0, 0, "serve HTTPS with this PEM chain"},
    {"tls-key", "FILE", TEXT, AT(tls_key), NULL, 0, 0, "the certificate's PEM private key"},
    {"drain-delay", "SECONDS", SECONDS, AT(drain_delay), "0", 0, 1e6,
     "take requests this long after SIGTERM"},
    {"grace", "SECONDS", SECONDS, AT(grace), "30", 0, 1e6, "then let running work go on so long"},
    {"log-level", "LEVEL", LEVEL, AT(log_level), "info", 0, 0, "error, warn, info or debug"},
    {"health-check", NULL, COMMAND, AT(health_check), NULL, 0, 0,
     "exit with 0 if a daemon with these settings answers"},
    {"routes", NULL, COMMAND, AT(routes), NULL, 0, 0, "list the HTTP routes and exit"},
    {"help", NULL, COMMAND, AT(help), NULL, 0, 0, "show this help and exit"},
    {"version", NULL, COMMAND, AT(version), NULL, 0, 0, "show the version and exit"},
};

enum { FLAG_COUNT = sizeof flags / sizeof *flags, NAME_SIZE = 32 };

/* The factor of "", "K", "MB", "GiB" and so on, all in powers of 1024; 0 for anything else. */
static double unit_factor(const char *suffix)
{
    static const char units[] = "KMGT";
    if (*suffix == '\0') {
        return 1;
    }
    const char *unit = strchr(units, toupper((unsigned char)*suffix));
    const bool ends = suffix[1] == '\0' || strcasecmp(suffix + 1, "B") == 0 ||
                      strcasecmp(suffix + 1, "i") == 0 || strcasecmp(suffix + 1, "iB") == 0;
    return unit != NULL && ends ? ldexp(1024, 10 * (int)(unit - units)) : 0;
}

static hecs_status set_number(hecs_context *context, const flag *row, const char *source,
                              const char *text, void *field)
{
    double value = 0;
    const char *end = proto_parse_double(text, text + strlen(text), &value);
    const double factor = end == NULL ? 0 : row->kind == SIZE ? unit_factor(end) : *end == '\0';
    value *= factor;
    if (factor > 0 && value >= row->least && value <= row->most &&
        (row->kind != COUNT || value == floor(value))) {
        if (row->kind == SECONDS) {
            *(double *)field = value;
        } else {
            *(size_t *)field = (size_t)value;
        }
        return HECS_OK;
    }
    if (row->kind == SIZE) {
        return hecs_fail(context, HECS_INVALID,
                         "%s is \"%s\"; expected a size such as 512M or 8G, at least %.0f bytes",
                         source, text, row->least);
    }
    return hecs_fail(context, HECS_INVALID, "%s is \"%s\"; expected %s from %.0f to %.0f", source,
                     text, row->kind == COUNT ? "a whole number" : "seconds", row->least,
                     row->most);
}

/* The place of `text` among `count` words, or -1. */
static int word_index(const char *const *words, int count, const char *text)
{
    while (--count >= 0 && strcasecmp(words[count], text) != 0) {
    }
    return count;
}

static hecs_status set(hecs_context *context, const flag *row, const char *source, const char *text,
                       config *settings)
{
    static const char *const truths[] = {"0", "1", "false", "true", "no", "yes", "off", "on"};
    void *field = (char *)settings + row->offset;
    const char *expected = NULL;
    if (row->kind == TEXT) {
        *(const char **)field = text;
        expected = *text == '\0' ? "a value" : NULL;
    } else if (row->kind == LEVEL) {
        *(int *)field = word_index(log_level_names, LOG_LEVEL_COUNT, text);
        expected = *(int *)field < 0 ? row->help : NULL;
    } else if (row->kind == SWITCH || row->kind == COMMAND) {
        const int truth = word_index(truths, sizeof truths / sizeof *truths, text);
        *(bool *)field = truth % 2 == 1;
        expected = truth < 0 ? "1 or 0" : NULL;
    } else {
        return set_number(context, row, source, text, field);
    }
    return expected == NULL ? HECS_OK
                            : hecs_fail(context, HECS_INVALID, "%s is \"%s\"; expected %s", source,
                                        text, expected);
}

static const flag *find_flag(proto_span name)
{
    for (size_t index = 0; index < FLAG_COUNT; index++) {
        if (proto_span_is(name, flags[index].name)) {
            return &flags[index];
        }
    }
    return NULL;
}

static hecs_status read_arguments(hecs_context *context, int count, char *const *arguments,
                                  const char *given[FLAG_COUNT])
{
    for (int index = 1; index < count; index++) {
        const char *argument = strcmp(arguments[index], "-h") == 0 ? "--help" : arguments[index];
        const int length = (int)strcspn(argument, "=");
        const flag *row = strncmp(argument, "--", 2) == 0
                              ? find_flag((proto_span){argument + 2, (size_t)length - 2})
                              : NULL;
        if (row == NULL) {
            return hecs_fail(context, HECS_INVALID, "\"%.*s\" is not a flag; --help lists them",
                             length, argument);
        }
        if (argument[length] == '=') {
            given[row - flags] = argument + length + 1;
        } else if (row->placeholder == NULL) {
            given[row - flags] = "1";
        } else if (index + 1 < count && strncmp(arguments[index + 1], "--", 2) != 0) {
            given[row - flags] = arguments[++index];
        } else {
            return hecs_fail(context, HECS_INVALID, "%s needs a value: %s %s", argument, argument,
                             row->placeholder);
        }
    }
    return HECS_OK;
}

/* From the flag, else its twin, else the preset. An empty variable counts as unset. */
static hecs_status resolve(hecs_context *context, const flag *row, const char *given,
                           config *settings)
{
    char source[NAME_SIZE];
    (void)snprintf(source, sizeof source, given != NULL ? "--%s" : "HECSD_%s", row->name);
    if (given == NULL && row->kind != COMMAND) {
        for (char *letter = source; *letter != '\0'; letter++) {
            *letter = (char)(*letter == '-' ? '_' : toupper((unsigned char)*letter));
        }
        const char *twin = getenv(source);
        /* Kubernetes sets HECSD_PORT=tcp://... in every pod beside a service named hecsd. */
        const bool unset = twin == NULL || *twin == '\0' || strncmp(twin, "tcp://", 6) == 0;
        given = unset ? row->preset : twin;
    }
    return given == NULL ? HECS_OK : set(context, row, source, given, settings);
}

hecs_status config_read(hecs_context *context, int count, char *const *arguments, config *settings)
{
    const char *given[FLAG_COUNT] = {0};
    const machine usable = machine_measure("");
    *settings =
        (config){.workers = usable.cores, .spare_threads = 64, .max_memory = usable.memory / 4 * 3};
    HECS_TRY(read_arguments(context, count, arguments, given));
    for (size_t index = 0; index < FLAG_COUNT; index++) {
        HECS_TRY(resolve(context, &flags[index], given[index], settings));
    }
    if ((settings->tls_cert == NULL) != (settings->tls_key == NULL)) {
        return hecs_fail(context, HECS_INVALID, "--tls-cert and --tls-key go together");
    }
    if (settings->mpi != NULL && settings->data_dir == NULL) {
        return hecs_fail(context, HECS_INVALID, "--mpi needs --data-dir, which the ranks read");
    }
    if (settings->no_auth && settings->api_keys != NULL) {
        return hecs_fail(context, HECS_INVALID, "--no-auth contradicts --api-keys; give only one");
    }
    return HECS_OK;
}

void config_print_help(FILE *out)
{
    (void)fputs("Usage: hecsd [OPTION]...\n"
                "Keep simplicial complexes in memory and solve their Hodge Laplacians over HTTP.\n"
                "\nOptions:\n",
                out);
    for (const flag *row = flags; row < flags + FLAG_COUNT; row++) {
        char usage[NAME_SIZE];
        (void)snprintf(usage, sizeof usage, "--%s %s", row->name,
                       row->placeholder == NULL ? "" : row->placeholder);
        (void)fprintf(out, "  %-23s %s", usage, row->help);
        if (row->preset != NULL) {
            (void)fprintf(out, " (default: %s)", row->preset);
        }
        (void)fputc('\n', out);
    }
    (void)fputs(
        "\nA SIZE reads like 512M or 8G. Each setting has a twin in the environment, such as\n"
        "HECSD_MAX_MEMORY for --max-memory; the flag wins.\n",
        out);
}
