#include "server/routes/handlers.h"
#include "server/routes/routes.h"

// clang-format off
const route routes[] = {
    {"POST", "/v1/complexes/{id}/solve", "solve", ROUTE_READ,
     .work = work_solve, .operation = proto_solve, .lines = proto_solve_lines},
    {"POST", "/v1/complexes/{id}/decompose", "decompose", ROUTE_READ,
     .work = work_solve, .operation = proto_decompose, .lines = proto_decompose_lines},
    {"GET", "/v1/complexes/{id}/solve", "solve", ROUTE_READ, .lines = proto_solve_lines},
    {"GET", "/v1/complexes/{id}/decompose", "decompose", ROUTE_READ,
     .lines = proto_decompose_lines},
    {"POST", "/v1/complexes/{id}/vjp", "vjp", ROUTE_READ,
     .work = work_ask, .operation = proto_vjp},
    {"POST", "/v1/complexes/{id}/diffuse", "diffuse", ROUTE_READ,
     .work = work_ask, .operation = proto_diffuse},
    {"POST", "/v1/complexes/{id}/spectrum", "spectrum", ROUTE_READ,
     .work = work_ask, .operation = proto_spectrum},
    {"POST", "/v1/complexes/{id}/persistent", "persistent", ROUTE_READ,
     .work = work_ask, .operation = proto_persistent},
    {"GET", "/v1/complexes/{id}/betti", "betti", ROUTE_READ,
     .work = work_ask, .operation = proto_betti},
    {"GET", "/v1/complexes/{id}/harmonic", "harmonic", ROUTE_READ,
     .work = work_ask, .operation = proto_harmonic},
    {"GET", "/v1/complexes/{id}/cycles", "cycles", ROUTE_READ,
     .work = work_ask, .operation = proto_cycles},
    {"POST", "/v1/complexes/{id}/interpolate", "interpolate", ROUTE_READ,
     .work = work_ask, .operation = proto_interpolate},
    {"POST", "/v1/complexes/{id}/resistance", "resistance", ROUTE_READ,
     .work = work_ask, .operation = proto_resistance},
    {"POST", "/v1/complexes/{id}/filter", "filter", ROUTE_READ,
     .work = work_ask, .operation = proto_filter},
    {"GET", "/v1/complexes/{id}/condition", "condition", ROUTE_READ,
     .work = work_ask, .operation = proto_condition},
    {"GET", "/v1/complexes/{id}/simplices", "simplices", ROUTE_READ,
     .work = work_ask, .operation = proto_simplices},
    {"GET", "/v1/complexes/{id}/points", "points", ROUTE_READ,
     .work = work_ask, .operation = proto_points},
    {"GET", "/v1/complexes/{id}/boundary", "boundary", ROUTE_READ,
     .work = work_ask, .operation = proto_boundary},
    {"GET", "/v1/complexes/{id}/factor", "factor", ROUTE_READ,
     .work = work_ask, .operation = proto_factor},
    {"POST", "/v1/complexes/{id}/prepare", "prepare", ROUTE_READ,
     .work = work_prepare, .operation = proto_prepare},
    {"POST", "/v1/complexes/{id}/reweight", "reweight", ROUTE_STORE,
     .work = work_derive, .maker = proto_reweight},
    {"POST", "/v1/complexes/{id}/sparsify", "sparsify", ROUTE_STORE,
     .work = work_derive, .maker = proto_sparsify},

    {"GET", "/v1/complexes", "list", ROUTE_READ, .work = work_list},
    {"POST", "/v1/complexes", "upload", ROUTE_STORE, .work = work_post, .maker = proto_upload},
    {"GET", "/v1/complexes/{id}", "describe", ROUTE_READ, .work = work_describe},
    {"PUT", "/v1/complexes/{id}", "put", ROUTE_STORE, .work = work_put, .maker = proto_upload},
    {"DELETE", "/v1/complexes/{id}", "delete", ROUTE_STORE, .work = work_delete},

    {"GET", "/v1/jobs", "jobs", ROUTE_READ, .answer = answer_jobs},
    {"GET", "/v1/jobs/{job}", "job", ROUTE_READ, .answer = answer_job},
    {"DELETE", "/v1/jobs/{job}", "cancel", ROUTE_READ, .answer = answer_cancel},
    {"GET", "/v1/status", "status", ROUTE_READ, .answer = answer_status},
    {"GET", "/metrics", "metrics", ROUTE_READ, .answer = answer_metrics},
    {"GET", "/healthz", "health", ROUTE_OPEN, .answer = answer_health},
    {"GET", "/readyz", "ready", ROUTE_OPEN, .answer = answer_ready},
    {"GET", "/openapi.json", "openapi", ROUTE_OPEN, .answer = answer_openapi},
    {"GET", "/", "dashboard", ROUTE_OPEN, .answer = answer_dashboard, .any_query = true},
    {"GET", "/assets/{name}", "asset", ROUTE_OPEN, .answer = answer_asset, .any_query = true},
};
// clang-format on

const size_t route_count = sizeof routes / sizeof *routes;
_Static_assert(sizeof routes / sizeof *routes <= ROUTE_MOST, "metrics have no row for a route");

static bool matches(const char *pattern, const char *path, proto_span *parameter)
{
    proto_span found = proto_span_of(NULL);
    for (; *pattern != '\0'; pattern++) {
        if (*pattern == '{' && *path != '/' && *path != '\0') {
            found = (proto_span){path, strcspn(path, "/")};
            path += found.size;
            pattern += strcspn(pattern, "}");
        } else if (*pattern != *path++) {
            return false;
        }
    }
    if (*path == '\0') {
        *parameter = found;
    }
    return *path == '\0';
}

const route *route_find(const char *method, const char *path, proto_span *parameter)
{
    method = strcmp(method, "HEAD") == 0 ? "GET" : method;
    for (const route *row = routes; row < routes + route_count; row++) {
        if (!route_is_websocket(row) && strcmp(row->method, method) == 0 &&
            matches(row->path, path, parameter)) {
            return row;
        }
    }
    return NULL;
}

const route *route_find_websocket(const char *path, proto_span *parameter)
{
    for (const route *row = routes; row < routes + route_count; row++) {
        if (route_is_websocket(row) && matches(row->path, path, parameter)) {
            return row;
        }
    }
    return NULL;
}

bool route_methods(const char *path, char methods[ROUTE_METHODS_SIZE])
{
    char *end = methods;
    *end = '\0';
    for (const route *row = routes; row < routes + route_count; row++) {
        if (!route_is_websocket(row) && matches(row->path, path, &(proto_span){0})) {
            end = stpcpy(stpcpy(end, end == methods ? "" : ", "), row->method);
            end = stpcpy(end, strcmp(row->method, "GET") == 0 ? ", HEAD" : "");
        }
    }
    return end > methods;
}
