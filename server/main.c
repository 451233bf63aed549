#include <stdlib.h>

#include "server/daemon.h"
#include "server/process/socket.h"
#include "server/routes/routes.h"

enum { EXIT_USAGE = 2 };

static hecs_status obey(hecs_context *context, const config *settings)
{
    if (settings->help) {
        config_print_help(stdout);
    } else if (settings->version) {
        (void)puts("hecsd " HECS_VERSION);
    } else if (settings->routes) {
        for (size_t index = 0; index < route_count; index++) {
            (void)printf("%s %s\n", routes[index].method, routes[index].path);
        }
    } else if (settings->health_check) {
        return socket_check_health(context, settings);
    } else {
        return daemon_run(context, settings);
    }
    return HECS_OK;
}

int main(int count, char **arguments)
{
    hecs_context context = {0};
    config settings;
    const bool understood = config_read(&context, count, arguments, &settings) == HECS_OK;
    if (understood && obey(&context, &settings) == HECS_OK) {
        return EXIT_SUCCESS;
    }
    (void)fprintf(stderr, "hecsd: %s\n", context.message);
    return understood ? EXIT_FAILURE : EXIT_USAGE;
}
