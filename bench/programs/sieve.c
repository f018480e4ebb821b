#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static int count_primes(int limit) {
    bool *composite = calloc(limit + 1, sizeof *composite);
    int count = 0;
    for (int i = 2; i <= limit; i++) {
        if (composite[i]) continue;
        count++;
        for (int multiple = i + i; multiple <= limit; multiple += i) composite[multiple] = true;
    }
    free(composite);
    return count;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    for (int round = 1; round <= 5; round++) printf("%d\n", count_primes(atoi(argv[1]) + round));
}
