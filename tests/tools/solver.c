/* A solver in plain doubles, written from docs/implementing.md alone. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FOR(i, n) for (int i = 0; i < (n); i++)

static void fail(const char *why) { fprintf(stderr, "solver: %s\n", why); exit(1); }

/* Add weight * psi_m(x)^2 to out[m], or, with `tail`, weight * its integral from x to infinity. */
static void add_lossless(int size, double x, int tail, double weight, double *out) {
    double psi = pow(acos(-1), -0.25) * exp(-x * x / 2), before = 0, t = erfc(x) / 2;
    FOR(m, size) {
        if (m > 0 && isfinite(x)) { /* at infinity psi stays 0, and inf * 0 would be NaN */
            double next = sqrt(2.0 / m) * x * psi - sqrt((m - 1.0) / m) * before;
            before = psi;
            psi = next;
            t += psi * before / sqrt(2.0 * m);
        }
        out[m] += weight * (tail ? t : psi * psi);
    }
}

static void bin_row(int size, double eta, int paper, double left, double right, double *row) {
    FOR(n, size) row[n] = 0;
    if (paper) {
        add_lossless(size, (left + right) / 2, 0, right - left, row);
    } else { /* mirror a bin on the left, where both tails are near 1 and would cancel */
        add_lossless(size, left + right < 0 ? -right : left, 1, 1, row);
        add_lossless(size, left + right < 0 ? -left : right, 1, -1, row);
    }
    /* Pascal's triangle in place gives the binomial sums with no factorial to overflow. */
    for (int n = 1; n < size; n++)
        for (int m = size - 1; m >= n; m--) row[m] = eta * row[m] + (1 - eta) * row[m - 1];
}

/* Solve H d = g by Cholesky. No true pivot is below `least`, so one that is has been rounded. */
static void solve(int size, double H[size][size], double least, const double *g, double *d) {
    FOR(i, size) {
        FOR(j, i + 1) {
            FOR(l, j) H[i][j] -= H[i][l] * H[j][l];
            H[i][j] = j < i ? H[i][j] / H[j][j] : sqrt(fmax(H[i][i], least));
        }
        d[i] = g[i];
        FOR(j, i) d[i] -= H[i][j] * d[j];
        d[i] /= H[i][i];
    }
    for (int i = size - 1; i >= 0; i--) {
        d[i] /= H[i][i];
        FOR(j, i) d[j] -= H[i][j] * d[i];
    }
}

/* Newton's method on L - N sum q + mu sum log q, whose maximum has a gap of at most size * mu.
   Steps are relative, q_m (1 + t d_m), so that tiny q_m do not spoil the scale of the matrix. */
static int maximise(int bins, int size, double B[bins][size], const double *k, double *q) {
    double N = 0, R[size], g[size], d[size], H[size][size];
    FOR(b, bins) N += k[b];
    FOR(m, size) q[m] = 1.0 / size;
    double mu = N / size;
    FOR(step, 1000) {
        double sum = 0, top = 0, decrement = 0, t = 1;
        FOR(m, size) {
            R[m] = 0;
            FOR(n, size) H[m][n] = m == n ? mu : 0;
        }
        FOR(b, bins) {
            if (k[b] == 0) continue; /* adds nothing, and its p may be 0 */
            double p = 0;
            FOR(n, size) p += B[b][n] * q[n];
            if (!(p > 0)) fail("a bin with counts has a probability too small for a double");
            FOR(m, size) {
                double w = k[b] * (B[b][m] / p);
                R[m] += w;
                FOR(n, m + 1) H[m][n] += w * q[m] * (B[b][n] / p) * q[n];
            }
        }
        FOR(m, size) {
            sum += q[m];
            top = fmax(top, R[m]);
            g[m] = q[m] * (R[m] - N) + mu;
        }
        if (N * log(top * sum / N) <= 0.001) return 1; /* the gap of q / sum */
        solve(size, H, mu, g, d);
        FOR(m, size) {
            decrement += g[m] * d[m];
            if (t * d[m] < -0.9) t = -0.9 / d[m]; /* keeps every q_m, and so every p, positive */
        }
        FOR(m, size) q[m] *= 1 + t * d[m];
        /* Lower the barrier only near its maximum, where Newton's steps can be trusted. */
        if (decrement < mu / 4) mu = fmax(mu / 5, 0.0001 / size);
    }
    return 0;
}

int main(int argc, char **argv) {
    int paper = argc > 1 && strcmp(argv[1], "paper") == 0, cutoff, bins;
    double eta, left, right, total = 0;
    if (scanf("%lf %d %d", &eta, &cutoff, &bins) != 3) fail("expected: eta cutoff bins");
    if (!(eta > 0 && eta <= 1)) fail("need 0 < eta <= 1");
    if (cutoff < 0 || cutoff > 300 || bins < 1) fail("need a cutoff of 0 to 300, and a bin");
    int size = cutoff + 1; /* bounded above because the Newton matrix is on the stack */
    double (*B)[size] = calloc(bins, sizeof *B), *k = calloc(bins, sizeof *k), s[size], q[size];
    if (!B || !k) fail("out of memory");

    FOR(n, size) s[n] = paper ? 1 : 0;
    FOR(b, bins) {
        if (scanf("%lf %lf %lf", &left, &right, &k[b]) != 3) fail("expected: left right count");
        if (!(left < right && k[b] >= 0)) fail("need left < right and count >= 0");
        if (paper && isinf(right - left)) k[b] = 0; /* an open bin has no midpoint */
        else bin_row(size, eta, paper, left, right, B[b]);
        if (!paper) FOR(n, size) s[n] += B[b][n]; /* empty bins too: a run could land there */
        total += k[b];
    }
    if (total == 0) fail("no counts");
    FOR(b, bins) FOR(n, size) B[b][n] /= s[n];

    if (!maximise(bins, size, B, k, q)) fputs("solver: the gap is still above 0.001\n", stderr);
    total = 0;
    FOR(n, size) total += q[n] / s[n];
    FOR(n, size) printf("%.17g\n", q[n] / s[n] / total); /* the gap is first order in rounding */
    free(B);
    free(k);
    return 0;
}
