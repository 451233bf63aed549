/* A triangle's angle from its sides. Halves of angles keep their digits in a sliver, where the law
 * of cosines loses them. */
#ifndef HECS_GEOMETRY_ANGLE_H
#define HECS_GEOMETRY_ANGLE_H

/* The squares of the sine and the cosine of half the angle. */
typedef struct hecs_half_angle {
    double sine_squared, cosine_squared;
} hecs_half_angle;

/* Sides that rounding has taken past the triangle inequality count as a flat triangle's. */
static inline hecs_half_angle hecs_angle_between(double one, double other, double opposite)
{
    const double longer = one > other ? one : other;
    const double shorter = one > other ? other : one;
    const double above_least = opposite - (longer - shorter);
    const double below_most = shorter - (opposite - longer);
    const double scale = 0.25 / (one * other);
    return (hecs_half_angle){above_least > 0 ? above_least * (opposite + (longer - shorter)) * scale
                                             : 0,
                             below_most > 0 ? below_most * (one + other + opposite) * scale : 0};
}

#endif
