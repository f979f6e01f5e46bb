// Four threads update some fields of an array of structs, in phases that change hands. No race.
#include <pthread.h>
#include <stdlib.h>
enum { THREADS = 4, COUNT = 200000, SHARE = COUNT / THREADS };
static struct particle { double x, y, speed; int cell; short age; char alive; } *particles;
static int steps;
static pthread_barrier_t barrier;
static void *simulate(void *arg) {
    for (int step = 0; step < steps; step++) {
        struct particle *own = particles + ((long)arg + step) % THREADS * SHARE;
        for (struct particle *p = own; p < own + SHARE; p++) p->x += p->speed;
        for (struct particle *p = own; p < own + SHARE; p++)
            if (p->alive) p->cell = p->x / 8, p->age++;
        pthread_barrier_wait(&barrier);
    }
    return NULL;
}
int main(int argc, char **argv) {
    steps = 20 * (argc > 1 ? atoi(argv[1]) : 1);
    particles = calloc(COUNT, sizeof *particles);
    for (int i = 0; i < COUNT; i++) particles[i].speed = i % 5, particles[i].alive = rand() % 4;
    pthread_t threads[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, simulate, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    return particles[0].x != 0;
}
