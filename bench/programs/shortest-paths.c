#include <stdio.h>
#include <stdlib.h>

enum { UNREACHABLE = 1000000000 };

typedef struct {
    int towns;
    int **distance;
} Network;

static long long seed = 42;

static int next_random(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static Network random_network(int towns) {
    int **distance = malloc(towns * sizeof *distance);
    for (int i = 0; i < towns; i++) {
        distance[i] = malloc(towns * sizeof **distance);
        for (int j = 0; j < towns; j++) distance[i][j] = UNREACHABLE;
        for (int road = 0; road < 4; road++) {
            int other = next_random(towns) - 1;
            distance[i][other] = next_random(100);
        }
        distance[i][i] = 0;
    }
    return (Network){towns, distance};
}

static void shorten(Network *network) {
    for (int k = 0; k < network->towns; k++) {
        for (int i = 0; i < network->towns; i++) {
            for (int j = 0; j < network->towns; j++) {
                int through = network->distance[i][k] + network->distance[k][j];
                if (through < network->distance[i][j]) network->distance[i][j] = through;
            }
        }
    }
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    Network network = random_network(atoi(argv[1]));
    shorten(&network);
    long long routes = 0, total = 0;
    for (int i = 0; i < network.towns; i++) {
        for (int j = 0; j < network.towns; j++) {
            if (network.distance[i][j] == UNREACHABLE) continue;
            routes++;
            total += network.distance[i][j];
        }
    }
    printf("%lld routes, %lld long in all\n", routes, total);
}
