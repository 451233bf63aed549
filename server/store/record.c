#include "server/store/record.h"

#include <string.h>

#include "hecs_support.h"

#define LETTERS_AND_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"

bool record_is_id(const char *id)
{
    const size_t length = strspn(id, LETTERS_AND_DIGITS "._-");
    return id[length] == '\0' && length < REGISTRY_ID_SIZE && strspn(id, LETTERS_AND_DIGITS) > 0;
}

void record_measure(const proto_dataset *dataset, record *about)
{
    about->version = proto_dataset_version(dataset);
    about->dimension = hecs_complex_dimension(dataset->complex);
    about->bytes = proto_dataset_bytes(dataset);
    for (int k = 0; k <= about->dimension; k++) {
        about->sizes[k] = hecs_complex_size(dataset->complex, k);
    }
}

hecs_status record_describe(proto_call *call, const char *id, const char *owner,
                            const proto_dataset *dataset, record *about)
{
    *about = (record){0};
    if (owner != NULL && memccpy(about->owner, owner, '\0', sizeof about->owner) == NULL) {
        return proto_fail(call, PROTO_FORBIDDEN,
                          "a key whose name is longer than %d bytes cannot own a complex",
                          REGISTRY_OWNER_SIZE - 1);
    }
    record_measure(dataset, about);
    HECS_TRY(digest_of_dataset(call->context, dataset, &about->content));
    if (id == NULL) {
        digest_content_id(&about->content, about->owner, about->id);
    } else {
        memcpy(about->id, id, strlen(id) + 1);
    }
    return HECS_OK;
}

hecs_status record_permit(proto_call *call, const char *id, const record *old, registry_terms terms)
{
    if (old == NULL) {
        return preconditions_check(call, terms.conditions, id, NULL);
    }
    if (terms.owner != NULL && old->owner[0] != '\0' && strcmp(old->owner, terms.owner) != 0) {
        return proto_fail(
            call, PROTO_FORBIDDEN,
            "the complex \"%s\" was stored by \"%s\", and only a key of that name may "
            "replace or delete it",
            id, old->owner);
    }
    const entity_tag tag = entity_tag_of(&old->content);
    return preconditions_check(call, terms.conditions, id, &tag);
}

hecs_status record_not_found(proto_call *call, const char *id)
{
    return proto_fail(call, PROTO_NOT_FOUND,
                      "no complex has the id \"%.80s\"; GET /v1/complexes lists those that exist",
                      id);
}
