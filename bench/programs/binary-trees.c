#include <stdio.h>
#include <stdlib.h>

enum { SHALLOWEST = 4 };

typedef struct Tree {
    struct Tree *left, *right;
} Tree;

static Tree *grow(int depth) {
    Tree *tree = malloc(sizeof *tree);
    tree->left = depth > 0 ? grow(depth - 1) : NULL;
    tree->right = depth > 0 ? grow(depth - 1) : NULL;
    return tree;
}

static int count(const Tree *tree) { return tree->left ? 1 + count(tree->left) + count(tree->right) : 1; }

static void release(Tree *tree) {
    if (tree->left) {
        release(tree->left);
        release(tree->right);
    }
    free(tree);
}

static int count_and_release(Tree *tree) {
    int nodes = count(tree);
    release(tree);
    return nodes;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    int deepest = atoi(argv[1]);
    printf("stretch tree of depth %d\t check: %d\n", deepest + 1, count_and_release(grow(deepest + 1)));
    Tree *lasting = grow(deepest);
    for (int depth = SHALLOWEST; depth <= deepest; depth += 2) {
        int trees = 1 << (deepest - depth + SHALLOWEST), nodes = 0;
        for (int i = 0; i < trees; i++) nodes += count_and_release(grow(depth));
        printf("%d\t trees of depth %d\t check: %d\n", trees, depth, nodes);
    }
    printf("long lived tree of depth %d\t check: %d\n", deepest, count_and_release(lasting));
}
