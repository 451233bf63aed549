/* Keys that neither the header nor `columns` declares: they show by naming the complex's simplices.
 */
#ifndef PROTO_FORMATS_KEYS_H
#define PROTO_FORMATS_KEYS_H

#include "proto/formats/keyed.h"

/* Makes keys of the row names or of some columns, if what they hold and what they are called leave
 * no doubt. If they do, it warns, or refuses where reading them as vectors would be no fair
 * reading. */
hecs_status proto_find_keys(proto_call *call, const proto_level *level, proto_table *table,
                            proto_columns *columns);

#endif
