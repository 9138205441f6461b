/* The yardstick: simulated annealing as a textbook has it, with the O(n) delta through the permutation.
 *
 *   textbook FILE SECONDS SEED               anneals; prints "seconds p0 p1 ..." for each new best
 *   textbook FILE SECONDS SEED T p0 p1 ...   holds T from p; prints proposals, acceptances and seconds
 *
 * FILE is n and two matrices. Symmetric problems get the short form of the delta.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static int n, symmetric = 1, *a, *b, *p;
static uint64_t state;

#define A(i, j) a[(i) * n + (j)]
#define B(i, j) b[(i) * n + (j)]
#define ROW(k) ((int64_t)(A(r, k) - A(s, k)) * (B(ps, p[k]) - B(pr, p[k])))
#define COLUMN(k) ((int64_t)(A(k, r) - A(k, s)) * (B(p[k], ps) - B(p[k], pr)))

static double uniform(void) { /* xorshift64* */
    state ^= state >> 12, state ^= state << 25, state ^= state >> 27;
    return (state * 0x2545F4914F6CDD1DULL >> 11) * 0x1p-53;
}

static double now(void) { return (double)clock() / CLOCKS_PER_SEC; }

static int64_t delta(int r, int s) {
    int pr = p[r], ps = p[s];
    int64_t d = 0;
    /* The loops have no branch, so that the compiler may vectorise them; k = r and k = s are taken back. */
    if (symmetric) {
        for (int k = 0; k < n; k++) d += ROW(k);
        return 2 * (d - ROW(r) - ROW(s)) + (int64_t)(A(r, r) - A(s, s)) * (B(ps, ps) - B(pr, pr));
    }
    for (int k = 0; k < n; k++) d += ROW(k) + COLUMN(k);
    d -= ROW(r) + COLUMN(r) + ROW(s) + COLUMN(s);
    return d + (int64_t)(A(r, r) - A(s, s)) * (B(ps, ps) - B(pr, pr)) +
           (int64_t)(A(r, s) - A(s, r)) * (B(ps, pr) - B(pr, ps));
}

static void swap(int r, int s) {
    int place = p[r];
    p[r] = p[s], p[s] = place;
}

static int64_t cost, best_cost = INT64_MAX, accepted;
static int *best;

static void sweep(double temperature) {
    for (int r = 1; r < n; r++)
        for (int s = 0; s < r; s++) {
            int64_t d = delta(r, s);
            if (d > 0 && uniform() >= exp(-d / temperature)) continue;
            swap(r, s);
            cost += d, accepted++;
            if (cost < best_cost) best_cost = cost, memcpy(best, p, n * sizeof *p);
        }
}

static void hold(double temperature, double seconds) {
    int64_t proposals = 0;
    double began = now();
    while (now() - began < seconds)
        for (int64_t until = proposals + 50000; proposals < until; proposals += n * (n - 1) / 2) sweep(temperature);
    printf("%lld %lld %f\n", (long long)proposals, (long long)accepted, now() - began);
}

/* One geometric anneal over the whole time, between Connolly's (1990) temperatures. */
static void anneal(double seconds) {
    double least = INFINITY, most = 1;
    for (int i = 0; i < n; i++) p[i] = i;
    for (int i = n - 1; i > 0; i--) swap(i, uniform() * (i + 1));
    for (int k = 0; k < 1000; k++) {
        int r = uniform() * n, s = uniform() * n;
        double d = r == s ? 0 : llabs(delta(r, s));
        if (d > 0) least = fmin(least, d), most = fmax(most, d);
        swap(r, s);
    }
    least = fmin(least, most);
    double first = least + (most - least) / 10, printed = 0;
    int64_t printed_cost = INT64_MAX;
    for (double t = 0; t < seconds;) {
        sweep(first * pow(least / first, t / seconds));
        t = now();
        if (best_cost < printed_cost && (t > 1.02 * printed || t >= seconds)) {
            printed = t, printed_cost = best_cost;
            printf("%f", fmin(t, seconds));
            for (int i = 0; i < n; i++) printf(" %d", best[i]);
            printf("\n");
        }
    }
}

int main(int argc, char **argv) {
    FILE *file = argc > 3 ? fopen(argv[1], "r") : NULL;
    if (!file || fscanf(file, "%d", &n) != 1 || (argc > 4 && argc != 5 + n)) return 2;
    a = malloc(2 * n * n * sizeof *a), b = a + n * n;
    p = malloc(2 * n * sizeof *p), best = p + n;
    for (int i = 0; i < 2 * n * n; i++)
        if (fscanf(file, "%d", a + i) != 1) return 2;
    for (int i = 0; i < n; i++)
        for (int j = 0; j < i; j++) symmetric &= A(i, j) == A(j, i) && B(i, j) == B(j, i);
    state = (atoll(argv[3]) + 1) * 0x9E3779B97F4A7C15ULL;
    if (argc == 4) return anneal(atof(argv[2])), 0;
    for (int i = 0; i < n; i++) p[i] = atoi(argv[5 + i]);
    hold(atof(argv[4]), atof(argv[2]));
}
