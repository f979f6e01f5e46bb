// Each line that races with itself says what its memory is called.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

struct limit { int min, max; };
typedef struct { long version; struct limit limits[5]; char title[16]; } settings;
struct job { long id; int state; unsigned done : 1; struct limit range; struct job *next; };
typedef struct _node { struct _node *next; long weight; union { int tag; float ratio; }; } node;
struct shared { struct job *job; node *list; int *local; long *totals; void *raw; int *counts; };

static settings config;
static int grid[4][6];
static struct job *current;
static _Thread_local int errors;
static int *errors_of_main;
static char *text;

#define RAISE(value) ((value) += 1)
static __attribute__((noinline)) void bump(int *value) { *value += 1; } // is job::range.min
static __attribute__((noinline)) struct job *after(struct job *job) { return job->next; }

static void *work(void *argument) {
    struct shared *shared = argument;
    struct job *job = shared->job;
    static int calls;
    calls++;                                    // is calls
    config.limits[3].max += 2;                  // is config.limits[3].max
    strcpy(config.title, text);                 // is config.title
    grid[2][job->id] += 1;                      // is grid[2][1]
    job->state = job->state * 2 + (int)job->id; // is job::state
    job->done = 1;                              // is job::done
    RAISE(job->range.max);                      // is job::range.max
    bump(&job->range.min);
    after(job)->state++;                        // is job::state
    current->id++;                              // is current->id
    shared->list->next->weight--;               // is node::weight
    shared->list->tag |= 4;                     // is node::tag
    ((struct limit *)shared->raw)->max++;       // is limit::max
    int *number = shared->local;
    *number += 1;                               // is counter
    shared->totals[job->id] += 1;               // is shared::totals[]
    int *slot = shared->counts + 2;
    *slot += 1;                                 // is counts[]
    int *theirs = errors_of_main;
    *theirs += 1;                               // is errors
    return NULL;
}

int main(void) {
    int counter = 0;
    int *counts = calloc(4, sizeof *counts);
    struct shared shared = {calloc(1, sizeof(struct job)), calloc(1, sizeof(node)), &counter,
                            calloc(3, sizeof(long)), calloc(1, sizeof(struct limit)), counts};
    shared.job->id = 1;
    shared.job->next = calloc(1, sizeof(struct job));
    shared.list->next = calloc(1, sizeof(node));
    current = calloc(1, sizeof *current);
    text = strdup("some title");
    errors = 1;
    errors_of_main = &errors;
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) pthread_create(&threads[i], NULL, work, &shared);
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}
