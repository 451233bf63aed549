/* <complex.h> without the macro `complex`, which is a name here. Write `double _Complex`. */
#ifndef HECS_SUPPORT_COMPLEX_NUMBERS_H
#define HECS_SUPPORT_COMPLEX_NUMBERS_H

#include <complex.h>

#undef complex

#endif
