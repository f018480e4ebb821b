#include <stdio.h>
#include <stdlib.h>

static long long seed = 42;

static int random_up_to(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static int *merge(const int *left, int left_count, const int *right, int right_count) {
    int *merged = malloc((left_count + right_count) * sizeof *merged);
    for (int i = 0, j = 0, k = 0; k < left_count + right_count; k++) {
        int from_right = i == left_count || (j < right_count && right[j] < left[i]);
        merged[k] = from_right ? right[j++] : left[i++];
    }
    return merged;
}

static int *sorted(const int *items, int count) {
    if (count == 1) {
        int *single = malloc(sizeof *single);
        *single = *items;
        return single;
    }
    int half = (count + 1) / 2;
    int *left = sorted(items, half), *right = sorted(items + half, count - half);
    int *merged = merge(left, half, right, count - half);
    free(left);
    free(right);
    return merged;
}

int main(int argc, char **argv) {
    int count = argc < 2 ? 0 : atoi(argv[1]), checksum = 0;
    if (count < 1) return 2;
    int *numbers = malloc(count * sizeof *numbers);
    for (int i = 0; i < count; i++) numbers[i] = random_up_to(1000000);
    int *result = sorted(numbers, count);
    for (int i = 0; i < count; i++) checksum = (checksum * 31 + result[i]) % 1000003;
    printf("%d\n", checksum);
    free(result);
    free(numbers);
}
