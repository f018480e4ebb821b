#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double entry(int i, int j) {
    int diagonal = i + j + 1;
    return 1.0 / (diagonal * (diagonal - 1) * 0.5 + i + 1);
}

static void times(int n, const double *v, double *out) {
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < n; j++) sum += entry(i, j) * v[j];
        out[i] = sum;
    }
}

static void times_transposed(int n, const double *v, double *out) {
    for (int i = 0; i < n; i++) {
        double sum = 0;
        for (int j = 0; j < n; j++) sum += entry(j, i) * v[j];
        out[i] = sum;
    }
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int n = atoi(argv[1]);
    double u[n], v[n], scratch[n];
    for (int i = 0; i < n; i++) u[i] = 1;
    for (int round = 0; round < 10; round++) {
        times(n, u, scratch);
        times_transposed(n, scratch, v);
        times(n, v, scratch);
        times_transposed(n, scratch, u);
    }
    double uv = 0, vv = 0;
    for (int i = 0; i < n; i++) {
        uv += u[i] * v[i];
        vv += v[i] * v[i];
    }
    printf("%.9f\n", sqrt(uv / vv));
}
