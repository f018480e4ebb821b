#include <stdio.h>
#include <stdlib.h>

static long long seed = 42;

static int next_random(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static double **new_matrix(int n) {
    double **matrix = malloc(n * sizeof *matrix);
    for (int i = 0; i < n; i++) matrix[i] = calloc(n, sizeof **matrix);
    return matrix;
}

static double **random_matrix(int n) {
    double **matrix = new_matrix(n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) matrix[i][j] = next_random(1000) / 1000.0;
    return matrix;
}

static double **multiply(int n, double **a, double **b) {
    double **c = new_matrix(n);
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            for (int k = 0; k < n; k++) c[i][j] += a[i][k] * b[k][j];
    return c;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int n = atoi(argv[1]);
    double **left = random_matrix(n);
    double **right = random_matrix(n);
    double **product = multiply(n, multiply(n, left, right), left);
    double trace = 0, total = 0;
    for (int i = 0; i < n; i++) {
        trace += product[i][i];
        for (int j = 0; j < n; j++) total += product[i][j];
    }
    printf("trace %.4f, total %.4f\n", trace, total);
}
