/* The certificate that HTTPS is served with. It can be replaced while connections are open. */
#ifndef SERVER_TLS_H
#define SERVER_TLS_H

#include <gnutls/abstract.h>

#include "hecs.h"

enum { CERTIFICATE_CHAIN_LENGTH = 16 };

typedef struct certificate {
    gnutls_pcert_st chain[CERTIFICATE_CHAIN_LENGTH];
    unsigned length;
    gnutls_privkey_t key;
    struct certificate *older; /* kept, as a handshake may still be using it */
} certificate;

/* Reads two PEM files and checks that they belong together. Only then does it replace `*current`,
 * which may be NULL. */
hecs_status certificate_load(hecs_context *context, const char *chain_path, const char *key_path,
                             certificate **current);

/* Frees the older ones too. */
void certificate_free(certificate *current);

#endif
