#include "server/access/tls.h"

#include <string.h>

#include "hecs_support.h"
#include "server/process/file.h"

void certificate_free(certificate *current)
{
    while (current != NULL) {
        certificate *older = current->older;
        for (unsigned index = 0; index < current->length; index++) {
            gnutls_pcert_deinit(&current->chain[index]);
        }
        if (current->key != NULL) {
            gnutls_privkey_deinit(current->key);
        }
        hecs_free(current);
        current = older;
    }
}

/* Returns GnuTLS's error, or 0. */
static int import(certificate *made, gnutls_datum_t chain, gnutls_datum_t key)
{
    gnutls_certificate_credentials_t trial = NULL;
    int error = gnutls_certificate_allocate_credentials(&trial);
    if (error == 0) { /* only this call compares the key with the certificate */
        error = gnutls_certificate_set_x509_key_mem(trial, &chain, &key, GNUTLS_X509_FMT_PEM);
        gnutls_certificate_free_credentials(trial);
    }
    if (error == 0) {
        unsigned length = CERTIFICATE_CHAIN_LENGTH;
        error = gnutls_pcert_list_import_x509_raw(made->chain, &length, &chain, GNUTLS_X509_FMT_PEM,
                                                  GNUTLS_X509_CRT_LIST_IMPORT_FAIL_IF_EXCEED);
        made->length = error == 0 ? length : 0;
    }
    if (error == 0) {
        error = gnutls_privkey_init(&made->key);
    }
    return error != 0
               ? error
               : gnutls_privkey_import_x509_raw(made->key, &key, GNUTLS_X509_FMT_PEM, NULL, 0);
}

static gnutls_datum_t datum_of(char *text)
{
    return (gnutls_datum_t){(unsigned char *)text, (unsigned)strlen(text)};
}

hecs_status certificate_load(hecs_context *context, const char *chain_path, const char *key_path,
                             certificate **current)
{
    char *chain = NULL;
    char *key = NULL;
    certificate *made = hecs_allocate_zeroed(context, 1, sizeof *made);
    hecs_status status =
        made == NULL ? HECS_NO_MEMORY : file_read_secret(context, "--tls-cert", chain_path, &chain);
    if (status == HECS_OK) {
        status = file_read_secret(context, "--tls-key", key_path, &key);
    }
    const int error = status == HECS_OK ? import(made, datum_of(chain), datum_of(key)) : 0;
    if (error == GNUTLS_E_SHORT_MEMORY_BUFFER) {
        status = hecs_fail(context, HECS_INVALID, "--tls-cert %s holds more than %d certificates",
                           chain_path, CERTIFICATE_CHAIN_LENGTH);
    } else if (error != 0) {
        status = hecs_fail(context, HECS_INVALID,
                           "--tls-cert %s and --tls-key %s are not a PEM certificate and its "
                           "unencrypted key: %s",
                           chain_path, key_path, gnutls_strerror(error));
    }
    file_forget_secret(chain);
    file_forget_secret(key);
    if (status != HECS_OK) {
        certificate_free(made);
        return status;
    }
    made->older = *current;
    *current = made;
    return HECS_OK;
}
