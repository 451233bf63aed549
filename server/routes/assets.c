#include "server/routes/assets.h"

#include "server/jobs/job.h"
#include "server/routes/handlers.h"

static const char *content_type_of(const char *name)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".json", PROTO_JSON_TYPE},
                                           {".svg", "image/svg+xml"}};
    const char *suffix = strrchr(name, '.');
    for (size_t index = 0; suffix != NULL && index < sizeof types / sizeof *types; index++) {
        if (strcmp(suffix, types[index][0]) == 0) {
            return types[index][1];
        }
    }
    return "application/octet-stream";
}

static void serve(job *self, const char *name)
{
    for (const asset *file = assets; file->name != NULL; file++) {
        if (strcmp(file->name, name) == 0) {
            self->constant = (const char *)file->bytes;
            self->response.status = 200;
            self->response.content_type = content_type_of(name);
            self->response.size = file->size;
            self->answered = true;
            return;
        }
    }
    job_refuse(self, PROTO_NOT_FOUND, "the dashboard has no file \"%s\"",
               proto_excerpt_of(proto_span_of(name)).text);
}

void answer_dashboard(job *self)
{
    serve(self, "index.html");
}

void answer_asset(job *self)
{
    serve(self, self->parameter);
}

void answer_openapi(job *self)
{
    serve(self, "openapi.json");
}
