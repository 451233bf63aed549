#include "krylov/ritz.h"

#include <math.h>

/* Lanczos's matrix is R^T R with R bidiagonal. The dominant singular vector of R^-1 is sought in
 * the plane of the last one and the new coordinate: a 2 x 2 eigenproblem. */
void hecs_ritz_step(hecs_ritz *ritz, double alpha, double beta)
{
    if (!(alpha > 0 && ritz->alpha > 0)) {
        ritz->alpha = ritz->diagonal = alpha;
        ritz->inverse = fmax(ritz->inverse, alpha);
        ritz->cosine = 1;
        ritz->coupling = ritz->sine = 0;
        return;
    }
    const double ratio = alpha * beta / ritz->alpha;
    ritz->coupling = sqrt(ratio) * (ritz->sine * ritz->coupling + ritz->cosine * ritz->diagonal);
    ritz->diagonal = ratio * ritz->diagonal + alpha;
    const double gap = ritz->inverse - ritz->diagonal;
    const double distance = sqrt(gap * gap + 4 * ritz->coupling * ritz->coupling);
    const double share = distance > 0 ? fmin(1, fmax(0, 0.5 * (1 - gap / distance))) : 0;
    ritz->inverse += distance * share;
    ritz->cosine = sqrt(share);
    ritz->sine = sqrt(1 - share);
    ritz->alpha = alpha;
}
