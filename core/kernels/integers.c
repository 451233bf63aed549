#include "kernels/kernels.h"

#define FOUR(v) (v), (v) + 1, (v) + 2, (v) + 3
#define SIXTEEN(v) FOUR(v), FOUR((v) + 4), FOUR((v) + 8), FOUR((v) + 12)
#define SIXTY_FOUR(v) SIXTEEN(v), SIXTEEN((v) + 16), SIXTEEN((v) + 32), SIXTEEN((v) + 48)
#define EVERY_BYTE SIXTY_FOUR(-128), SIXTY_FOUR(-64), SIXTY_FOUR(0), SIXTY_FOUR(64)

const double hecs_integer_doubles[256] = {EVERY_BYTE};
const float hecs_integer_floats[256] = {EVERY_BYTE};
