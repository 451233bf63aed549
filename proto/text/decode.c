#include "proto/text/decode.h"

#include <errno.h>
#include <iconv.h>
#include <strings.h>

#include "hecs_support.h"
#include "proto/foreign.h"
#include "proto/text/rows.h"
#include "proto/warnings.h"

enum { LONGEST_ACCENTED_RUN = 3, LONGEST_CHARSET = 40 };

static const char code_page[] = "WINDOWS-1252";

/* In a pattern, '0' is a NUL and '?' is any other byte: without a mark, wide text shows by the
 * zeros in its first characters. */
static const struct {
    const char *pattern, *encoding;
} wide_forms[] = {
    {"\xff\xfe\x30\x30", "UTF-32LE"}, {"00\xfe\xff", "UTF-32BE"}, {"\xff\xfe", "UTF-16LE"},
    {"\xfe\xff", "UTF-16BE"},         {"?0?0", "UTF-16LE"},       {"0?0?", "UTF-16BE"},
};

static bool matches(proto_span file, const char *pattern)
{
    for (size_t at = 0; pattern[at] != '\0'; at++) {
        const char wanted = (char)(pattern[at] == '0' ? '\0' : pattern[at]);
        if (at == file.size || (wanted == '?' ? file.data[at] == '\0' : file.data[at] != wanted)) {
            return false;
        }
    }
    return true;
}

static bool is_utf8(proto_span text)
{
    size_t at = 0;
    while (at < text.size) {
        uint64_t eight = 0x80;
        if (text.size - at >= sizeof eight) {
            memcpy(&eight, text.data + at, sizeof eight);
        }
        const size_t length = (eight & 0x8080808080808080U) == 0
                                  ? sizeof eight
                                  : proto_utf8_length((proto_span){text.data + at, text.size - at});
        if (length == 0) {
            return false;
        }
        at += length;
    }
    return true;
}

/* NULL for UTF-8. */
static const char *encoding_of(proto_span file)
{
    for (size_t row = 0; row < sizeof wide_forms / sizeof *wide_forms; row++) {
        if (matches(file, wide_forms[row].pattern)) {
            return wide_forms[row].encoding;
        }
    }
    return is_utf8(file) ? NULL : code_page;
}

/* Western words have few accented letters in a row. */
static size_t find_doubt(proto_span file)
{
    size_t line = 1;
    for (size_t at = 0, run = 0; at < file.size; at++) {
        run = (unsigned char)file.data[at] >= 0x80 ? run + 1 : 0;
        if (run > LONGEST_ACCENTED_RUN ||
            (run > 0 && proto_utf8_length((proto_span){file.data + at, file.size - at}) > 0)) {
            return line;
        }
        line += file.data[at] == '\n';
    }
    return 0;
}

static size_t count_high_bytes(proto_span file)
{
    size_t count = 0;
    for (size_t at = 0; at < file.size; at++) {
        count += (unsigned char)file.data[at] >= 0x80;
    }
    return count;
}

/* Two bytes of wide text, or a byte above ASCII of any other, give at most three. */
static size_t converted_size_at_most(proto_span file, const char *encoding)
{
    const bool wide =
        strncasecmp(encoding, "UTF", 3) == 0 || strncasecmp(encoding, "ISO-2022", 8) == 0;
    return file.size + (wide ? file.size / 2 : 2 * count_high_bytes(file));
}

static hecs_status convert(proto_call *call, proto_span file, const char *encoding,
                           proto_text *text)
{
    size_t room = converted_size_at_most(file, encoding);
    text->storage = hecs_allocate(call->context, room, 1);
    if (text->storage == NULL) {
        return HECS_NO_MEMORY;
    }
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "this system cannot convert the charset %s; save the file as UTF-8",
                          encoding);
    }
    char *in = (char *)file.data;
    char *out = text->storage;
    size_t left = file.size;
    while (iconv(converter, &in, &left, &out, &room) == (size_t)-1 && errno == EILSEQ &&
           encoding == code_page) {
        /* Like Windows, give the code page's five gaps the code points of the same number. */
        *out++ = '\xc2';
        *out++ = *in++;
        left--;
        room -= 2;
    }
    (void)iconv_close(converter); /* it fails only for a bad descriptor */
    text->span = (proto_span){text->storage, (size_t)(out - text->storage)};
    return left == 0 ? HECS_OK
                     : proto_fail(call, PROTO_INVALID_FILE,
                                  "as %s, the file is cut off or damaged at byte %zu", encoding,
                                  file.size - left);
}

static hecs_status refuse_binary(proto_call *call, proto_span file)
{
    const char *expected = "expected text, plain or gzipped";
    if (proto_span_starts(file, "PK\x03\x04")) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT, "this is a zip archive; %s", expected);
    }
    if (proto_span_starts(file, "\x93NUMPY")) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "this is a .npy file; %s (numpy.savetxt writes it)", expected);
    }
    return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                      "the file holds NUL bytes, so it is binary data or a tar archive; %s",
                      expected);
}

static bool has_nul(proto_span span)
{
    return span.size > 0 && memchr(span.data, '\0', span.size) != NULL;
}

static hecs_status decode(proto_call *call, proto_span file, proto_text *text)
{
    HECS_TRY(proto_refuse_foreign(call, file));
    const char *encoding = encoding_of(file);
    const bool guessed = encoding == code_page;
    text->doubtful_line = guessed ? find_doubt(file) : 0;
    if (guessed && has_nul(file)) {
        return refuse_binary(call, file);
    }
    if (guessed && proto_span_starts(file, "\xef\xbb\xbf")) {
        return proto_fail(call, PROTO_INVALID_FILE,
                          "the file is marked as UTF-8, but holds bytes that are not");
    }
    if (encoding != NULL) {
        HECS_TRY(convert(call, file, encoding, text));
    }
    proto_span *span = &text->span;
    while (proto_span_starts(*span, "\xef\xbb\xbf")) {
        *span = (proto_span){span->data + 3, span->size - 3};
    }
    if (span->size > 0 && span->data[span->size - 1] == '\x1a') {
        span->size--; /* the end-of-file mark of DOS */
    }
    if (has_nul(*span)) {
        return refuse_binary(call, file);
    }
    return span->data == file.data ? HECS_OK : proto_refuse_foreign(call, *span);
}

hecs_status proto_decode_text(proto_call *call, proto_span file, proto_text *text)
{
    *text = (proto_text){.span = file.size > 0 ? file : proto_span_of("")};
    const hecs_status status = decode(call, text->span, text);
    if (status != HECS_OK) {
        hecs_free(text->storage);
        *text = (proto_text){0};
    }
    return status;
}

/* These say nothing that the bytes do not, and programs declare them whatever they send. */
static bool is_default(proto_span charset)
{
    static const char *const names[] = {"", "utf-8", "utf8", "us-ascii", "ascii", "binary", NULL};
    return proto_field_is_one_of((proto_row_field){charset, false}, names);
}

hecs_status proto_recode(proto_call *call, proto_span charset, proto_span *file, char **storage)
{
    static const char *const western[] = {"iso-8859-1", "latin1", "windows-1252", "cp1252", NULL};
    *storage = NULL;
    if (is_default(charset) || has_nul(*file) || proto_span_starts(*file, "\xef\xbb\xbf")) {
        return HECS_OK;
    }
    const char *guess = encoding_of(*file);
    const bool escaped = file->size > 0 && memchr(file->data, '\x1b', file->size) != NULL;
    if (guess == NULL && count_high_bytes(*file) > 0) {
        proto_warn(call,
                   "the text is declared as %s, but is valid UTF-8 and was read as that; if its "
                   "letters are wrong, save it as UTF-8",
                   proto_excerpt_of(charset).text);
        return HECS_OK;
    }
    if (guess != code_page && !(guess == NULL && escaped)) {
        return HECS_OK;
    }
    /* iconv reads options after a slash. */
    const proto_excerpt name = proto_excerpt_of(charset);
    if (charset.size > LONGEST_CHARSET || strchr(name.text, '/') != NULL) {
        return proto_fail(call, PROTO_UNSUPPORTED_FORMAT,
                          "the charset %s is not known; save the file as UTF-8", name.text);
    }
    /* As in browsers, Latin-1 stands for the code page that extends it. */
    const bool is_western = proto_field_is_one_of((proto_row_field){charset, false}, western);
    proto_text text = {0};
    const hecs_status status = convert(call, *file, is_western ? code_page : name.text, &text);
    if (status == HECS_OK) {
        *file = text.span;
        *storage = text.storage;
    } else {
        hecs_free(text.storage);
    }
    return status;
}
