#include <stdio.h>
#include <stdlib.h>

enum { LIMIT = 50 };

static int escape_time(double cr, double ci) {
    double zr = 0, zi = 0, zr_squared = 0, zi_squared = 0;
    for (int step = 1; step <= LIMIT; step++) {
        zi = 2.0 * zr * zi + ci;
        zr = zr_squared - zi_squared + cr;
        zr_squared = zr * zr;
        zi_squared = zi * zi;
        if (zr_squared + zi_squared > 4.0) return step;
    }
    return 0;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int size = atoi(argv[1]), inside = 0, steps = 0;
    for (int y = 0; y < size; y++) {
        double ci = 2.0 * y / size - 1.0;
        for (int x = 0; x < size; x++) {
            int time = escape_time(2.0 * x / size - 1.5, ci);
            if (time == 0) inside++;
            steps += time;
        }
    }
    printf("%d inside, %d steps to escape\n", inside, steps);
}
