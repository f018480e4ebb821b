#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static long long seed = 42;

static int next_random(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static void decompose(int n, double **a, int *order) {
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int i = k + 1; i < n; i++)
            if (fabs(a[i][k]) > fabs(a[pivot][k])) pivot = i;
        double *row = a[k];
        a[k] = a[pivot];
        a[pivot] = row;
        int place = order[k];
        order[k] = order[pivot];
        order[pivot] = place;
        for (int i = k + 1; i < n; i++) {
            double factor = a[i][k] / a[k][k];
            a[i][k] = factor;
            for (int j = k + 1; j < n; j++) a[i][j] -= factor * a[k][j];
        }
    }
}

static void solve(int n, double **lu, const int *order, const double *b, double *x) {
    for (int i = 0; i < n; i++) {
        x[i] = b[order[i]];
        for (int j = 0; j < i; j++) x[i] -= lu[i][j] * x[j];
    }
    for (int i = n - 1; i >= 0; i--) {
        for (int j = i + 1; j < n; j++) x[i] -= lu[i][j] * x[j];
        x[i] /= lu[i][i];
    }
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int n = atoi(argv[1]);
    double total = 0;
    for (int round = 0; round < 10; round++) {
        double *a[n], b[n], x[n];
        int order[n];
        for (int i = 0; i < n; i++) {
            a[i] = malloc(n * sizeof **a);
            for (int j = 0; j < n; j++) a[i][j] = next_random(2000) / 1000.0 - 1;
            b[i] = next_random(100);
            order[i] = i;
        }
        decompose(n, a, order);
        solve(n, a, order, b, x);
        for (int i = 0; i < n; i++) {
            total += fabs(x[i]);
            free(a[i]);
        }
    }
    printf("%.6f\n", total);
}
