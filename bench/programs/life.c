#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static long long seed = 42;

static int next_random(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static int neighbours(int side, bool board[side][side], int row, int column) {
    int count = 0;
    for (int down = -1; down <= 1; down++) {
        for (int across = -1; across <= 1; across++) {
            if (down == 0 && across == 0) continue;
            if (board[(row + down + side) % side][(column + across + side) % side]) count++;
        }
    }
    return count;
}

static void *advance(int side, bool board[side][side]) {
    bool (*next)[side] = malloc(side * sizeof *next);
    for (int row = 0; row < side; row++) {
        for (int column = 0; column < side; column++) {
            int count = neighbours(side, board, row, column);
            next[row][column] = count == 3 || (count == 2 && board[row][column]);
        }
    }
    return next;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int side = atoi(argv[1]);
    bool (*board)[side] = malloc(side * sizeof *board);
    for (int row = 0; row < side; row++)
        for (int column = 0; column < side; column++) board[row][column] = next_random(3) == 1;
    for (int generation = 0; generation < side; generation++) {
        void *next = advance(side, board);
        free(board);
        board = next;
    }

    int alive = 0;
    for (int row = 0; row < side; row++)
        for (int column = 0; column < side; column++) alive += board[row][column];
    printf("%d alive\n", alive);
}
