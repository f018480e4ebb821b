#include <stdio.h>
#include <stdlib.h>

static const double rate = 0.2;

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int side = atoi(argv[1]);
    double (*plate)[side] = malloc(side * sizeof *plate);
    double (*next)[side] = malloc(side * sizeof *next);
    for (int i = 0; i < side; i++)
        for (int j = 0; j < side; j++) plate[i][j] = next[i][j] = i == 0 ? 100 : 20;

    for (int step = 0; step < 10 * side; step++) {
        for (int i = 1; i < side - 1; i++) {
            for (int j = 1; j < side - 1; j++) {
                double around = plate[i - 1][j] + plate[i + 1][j] + plate[i][j - 1] + plate[i][j + 1];
                next[i][j] = plate[i][j] + rate * (around - 4 * plate[i][j]);
            }
        }
        double (*previous)[side] = plate;
        plate = next;
        next = previous;
    }

    double total = 0;
    for (int i = 0; i < side; i++)
        for (int j = 0; j < side; j++) total += plate[i][j];
    printf("mean %.9f\n", total / (side * side));
}
