#include "krylov/watch.h"

#include <math.h>

/* Lanczos's matrix is R^T R with R bidiagonal. The dominant singular vector of R^-1 is sought in
 * the plane of the last one and the new coordinate: a 2 x 2 eigenproblem. */
void hecs_watch_step(hecs_watch *watch, double alpha, double beta)
{
    if (watch->steps++ == 0 || !(alpha > 0 && watch->alpha > 0)) {
        watch->alpha = watch->diagonal = alpha;
        watch->inverse_ritz = fmax(watch->inverse_ritz, alpha);
        watch->cosine = 1;
        watch->coupling = watch->sine = 0;
        return;
    }
    const double ratio = alpha * beta / watch->alpha;
    watch->coupling =
        sqrt(ratio) * (watch->sine * watch->coupling + watch->cosine * watch->diagonal);
    watch->diagonal = ratio * watch->diagonal + alpha;
    const double gap = watch->inverse_ritz - watch->diagonal;
    const double distance = sqrt(gap * gap + 4 * watch->coupling * watch->coupling);
    const double share = distance > 0 ? fmin(1, fmax(0, 0.5 * (1 - gap / distance))) : 0;
    watch->inverse_ritz += distance * share;
    watch->cosine = sqrt(share);
    watch->sine = sqrt(1 - share);
    watch->alpha = alpha;
}

bool hecs_watch_is_hopeless(hecs_watch *watch, double rho, double growth, int64_t window)
{
    if (!(rho > 0 && rho < INFINITY)) {
        return true;
    }
    if (watch->least_rho == 0 || rho < watch->least_rho) {
        watch->least_rho = rho;
    }
    if (watch->rho_at_gain == 0 || rho < 0.8 * watch->rho_at_gain) {
        watch->rho_at_gain = rho;
        watch->last_gain = watch->steps;
    }
    const int64_t idle = watch->steps - watch->last_gain;
    return rho > growth * watch->least_rho || (idle > window && idle > 2 * watch->last_gain);
}
