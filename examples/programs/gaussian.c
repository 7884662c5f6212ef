/* The integral of exp(-x^2 - y^2) over the unit square, by GSL's Monte Carlo integrators.
 *
 *   cc -O2 gaussian.c -o gaussian $(gsl-config --cflags --libs)
 *   vrcheck validate --truth 0.5577462853510335 -n 1000 -- ./gaussian plain {seed} {n}
 *
 * plain and vegas are correct. unseeded has a planted fault: it never passes the seed on, so GSL
 * uses its default, and every run is the same.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <gsl/gsl_monte_plain.h>
#include <gsl/gsl_monte_vegas.h>
#include <gsl/gsl_rng.h>

enum { DIM = 2 };

static double integrand(double *x, size_t dim, void *parameters)
{
    (void)dim;
    (void)parameters;
    return exp(-x[0] * x[0] - x[1] * x[1]);
}

static gsl_monte_function f = {integrand, DIM, NULL};
static double low[DIM] = {0, 0}, high[DIM] = {1, 1};

static void plain(size_t n, gsl_rng *rng, double *value, double *error)
{
    gsl_monte_plain_state *state = gsl_monte_plain_alloc(DIM);
    gsl_monte_plain_integrate(&f, low, high, DIM, n, rng, state, value, error);
    gsl_monte_plain_free(state);
}

/* Half of the calls adapt the grid, and only the other half make the estimate. Averaging
 * iterations by their own variances, as VEGAS otherwise does, would bias it. */
static void vegas(size_t n, gsl_rng *rng, double *value, double *error)
{
    gsl_monte_vegas_state *state = gsl_monte_vegas_alloc(DIM);
    gsl_monte_vegas_params parameters;
    gsl_monte_vegas_params_get(state, &parameters);
    parameters.iterations = 1;
    for (int stage = 0; stage <= 1; stage++) { /* stage 1 keeps the grid and drops the average */
        parameters.stage = stage;
        gsl_monte_vegas_params_set(state, &parameters);
        gsl_monte_vegas_integrate(&f, low, high, DIM, n / 2, rng, state, value, error);
    }
    gsl_monte_vegas_free(state);
}

int main(int argc, char **argv)
{
    const char *method = argc == 4 ? argv[1] : "";
    int is_vegas = !strcmp(method, "vegas"), is_unseeded = !strcmp(method, "unseeded");
    if (!is_vegas && !is_unseeded && strcmp(method, "plain")) {
        fputs("usage: gaussian plain|vegas|unseeded SEED N\n", stderr);
        return 2;
    }

    gsl_rng *rng = gsl_rng_alloc(gsl_rng_mt19937);
    if (!is_unseeded)
        gsl_rng_set(rng, strtoul(argv[2], NULL, 10));

    double value, error;
    (is_vegas ? vegas : plain)(strtoul(argv[3], NULL, 10), rng, &value, &error);
    printf("%.17g +/- %.17g\n", value, error);
    gsl_rng_free(rng);
    return 0;
}
