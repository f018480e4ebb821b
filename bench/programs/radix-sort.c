#include <stdio.h>
#include <stdlib.h>

static long long seed = 42;

static int next_random(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static int *sorted_by_byte(const int *keys, int n, int shift) {
    int counts[256] = {0};
    for (int i = 0; i < n; i++) counts[keys[i] >> shift & 0xFF]++;
    for (int i = 1; i < 256; i++) counts[i] += counts[i - 1];
    int *sorted = malloc(n * sizeof *sorted);
    for (int i = n - 1; i >= 0; i--) sorted[--counts[keys[i] >> shift & 0xFF]] = keys[i];
    return sorted;
}

static int *radix_sorted(const int *keys, int n) {
    int *sorted = sorted_by_byte(keys, n, 0);
    for (int shift = 8; shift <= 24; shift += 8) {
        int *next = sorted_by_byte(sorted, n, shift);
        free(sorted);
        sorted = next;
    }
    return sorted;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int n = atoi(argv[1]);
    int *numbers = malloc(n * sizeof *numbers);
    for (int i = 0; i < n; i++) numbers[i] = next_random(1000000000);
    long long checksum = 0;
    for (int round = 0; round < 100; round++) {
        int place = next_random(n) - 1;
        numbers[place] = next_random(1000000000);
        int *sorted = radix_sorted(numbers, n);
        for (int i = 0; i < n; i += 16) checksum = (checksum * 31 + sorted[i]) % 1000003;
        free(sorted);
    }
    printf("%lld\n", checksum);
}
