/* The mean distance of a random walk from its start, for which a project may have no formula.
 *
 *   cc -O2 walk.c -o walk -lm
 *   vrcheck record -n 1000 --snapshot walk.json -- ./walk {seed} {n}
 *   vrcheck unchanged --snapshot walk.json -- ./walk {seed} {n}
 *
 * Build it with -DNEW_GENERATOR, and every digit changes but the snapshot passes. Build it with
 * -DSTEPS=99, an off-by-one worth a third of an error bar, and the snapshot fails.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifndef STEPS
#define STEPS 100
#endif

static uint64_t state;

static double uniform(void)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
#ifdef NEW_GENERATOR
    return (double)(((state ^ (state >> 29)) * 0x9E3779B97F4A7C15u) >> 11) / 9007199254740992.0;
#else
    return (double)(state >> 11) / 9007199254740992.0;
#endif
}

static double distance(void)
{
    double x = 0, y = 0;
    for (int step = 0; step < 100; step++) {
        double angle = 6.283185307179586 * uniform();
        if (step < STEPS) {
            x += cos(angle);
            y += sin(angle);
        }
    }
    return hypot(x, y);
}

int main(int count, char **words)
{
    if (count != 3) {
        fputs("usage: walk SEED N\n", stderr);
        return 2;
    }
    state = strtoull(words[1], NULL, 10) * 0x9E3779B97F4A7C15u;
    long n = atol(words[2]);
    double mean = 0, squares = 0;
    for (long i = 1; i <= n; i++) {
        double score = distance(), away = score - mean;
        mean += away / i;
        squares += away * (score - mean);
    }
    printf("%.17g %.17g\n", mean, sqrt(squares / (n - 1) / n));
    return 0;
}
