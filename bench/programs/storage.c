#include <stdio.h>
#include <stdlib.h>

static long long seed = 42;

static int random_up_to(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

typedef struct Store {
    int count;
    int *cells; /* NULL unless this is a leaf */
    struct Store *branches;
} Store;

static Store build(int depth) {
    if (depth == 1) {
        Store leaf = {.count = random_up_to(10)};
        leaf.cells = malloc(leaf.count * sizeof *leaf.cells);
        for (int i = 0; i < leaf.count; i++) leaf.cells[i] = i + 1;
        return leaf;
    }
    Store node = {.count = 4, .branches = malloc(4 * sizeof(Store))};
    for (int i = 0; i < node.count; i++) node.branches[i] = build(depth - 1);
    return node;
}

static int cells(Store store) {
    if (store.cells) return store.count;
    int total = 0;
    for (int i = 0; i < store.count; i++) total += cells(store.branches[i]);
    return total;
}

static void release(Store store) {
    for (int i = 0; store.branches && i < store.count; i++) release(store.branches[i]);
    free(store.branches);
    free(store.cells);
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int total = 0;
    for (int round = atoi(argv[1]); round > 0; round--) {
        Store store = build(9);
        total += cells(store);
        release(store);
    }
    printf("%d\n", total);
}
