#include <stdio.h>
#include <stdlib.h>

enum { ITEMS = 100 };

typedef struct {
    int weight, value;
} Item;

static long long seed = 42;

static int next_random(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static int max(int a, int b) {
    return a > b ? a : b;
}

static int pack(const Item *items, int count, int capacity, Item *load) {
    int (*best)[capacity + 1] = calloc(count + 1, sizeof *best);
    for (int i = 0; i < count; i++) {
        Item item = items[i];
        for (int room = 0; room <= capacity; room++) {
            if (item.weight > room) best[i + 1][room] = best[i][room];
            else best[i + 1][room] = max(best[i][room], best[i][room - item.weight] + item.value);
        }
    }

    int loaded = 0, room = capacity;
    for (int i = count - 1; i >= 0; i--) {
        if (best[i + 1][room] != best[i][room]) {
            load[loaded++] = items[i];
            room -= items[i].weight;
        }
    }
    free(best);
    return loaded;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int size = atoi(argv[1]), packed = 0, worth = 0;
    for (int heap = 0; heap < size; heap++) {
        Item items[ITEMS], load[ITEMS];
        for (int i = 0; i < ITEMS; i++) {
            items[i].weight = next_random(size);
            items[i].value = next_random(1000);
        }
        int loaded = pack(items, ITEMS, 10 * size, load);
        packed += loaded;
        for (int i = 0; i < loaded; i++) worth += load[i].value;
    }
    printf("%d items, worth %d\n", packed, worth);
}
