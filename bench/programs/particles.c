#include <stdio.h>
#include <stdlib.h>

static const double dt = 0.01, gravity = 9.81, drag = 0.02, width = 100;

typedef struct {
    double x, y;
} Vector;

typedef struct {
    Vector position, velocity;
    double mass;
} Particle;

static long long seed = 42;

static int next_random(int limit) {
    seed = seed * 48271 % 2147483647;
    return (int)(seed % limit) + 1;
}

static Particle *particles;
static int count, bounces;

static void accelerate(void) {
    for (int i = 0; i < count; i++) {
        Particle *particle = &particles[i];
        double slowing = drag / particle->mass;
        particle->velocity.x -= slowing * particle->velocity.x * dt;
        particle->velocity.y -= (gravity + slowing * particle->velocity.y) * dt;
    }
}

static void move(void) {
    for (int i = 0; i < count; i++) {
        particles[i].position.x += particles[i].velocity.x * dt;
        particles[i].position.y += particles[i].velocity.y * dt;
        if (particles[i].position.x < 0 || particles[i].position.x > width) {
            particles[i].velocity.x = -particles[i].velocity.x;
            bounces++;
        }
        if (particles[i].position.y < 0) {
            particles[i].position.y = -particles[i].position.y;
            particles[i].velocity.y = -particles[i].velocity.y;
            bounces++;
        }
    }
}

static double energy(void) {
    double total = 0;
    for (int i = 0; i < count; i++) {
        Vector v = particles[i].velocity;
        total += particles[i].mass * (0.5 * (v.x * v.x + v.y * v.y) + gravity * particles[i].position.y);
    }
    return total;
}

int main(int argc, char **argv) {
    if (argc < 2) return 2;
    count = atoi(argv[1]);
    particles = malloc(count * sizeof *particles);
    for (int i = 0; i < count; i++) {
        particles[i].position.x = next_random(99);
        particles[i].position.y = next_random(50);
        particles[i].velocity.x = next_random(41) - 21;
        particles[i].velocity.y = next_random(41) - 21;
        particles[i].mass = next_random(10);
    }
    for (int step = 0; step < count; step++) {
        accelerate();
        move();
    }
    printf("%d bounces, energy %.4f\n", bounces, energy());
}
