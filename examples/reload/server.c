// A server that reloads its settings while a worker answers requests.
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#ifndef REQUEST_DELAY_MS
#define REQUEST_DELAY_MS 100
#endif
#define RELOAD_DELAY_MS 20

static int timeout_ms = 500;

static pthread_mutex_t stats_lock = PTHREAD_MUTEX_INITIALIZER;
static int reloads;  // guarded by stats_lock
static int requests; // guarded by stats_lock

static void reload_settings(int new_timeout_ms) {
    timeout_ms = new_timeout_ms;

    pthread_mutex_lock(&stats_lock);
    reloads++;
    pthread_mutex_unlock(&stats_lock);
}

static void handle_request(int id) {
    pthread_mutex_lock(&stats_lock);
    requests++;
    pthread_mutex_unlock(&stats_lock);

    int budget_ms = timeout_ms;
    printf("request %d: answering within %d ms\n", id, budget_ms);
}

static void *worker(void *unused) {
    (void)unused;
    for (int id = 1; id <= 3; id++) {
        usleep(REQUEST_DELAY_MS * 1000); // waits for a client
        handle_request(id);
    }
    return NULL;
}

int main(void) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, worker, NULL) != 0) {
        fputs("cannot start the worker\n", stderr);
        return 1;
    }

    usleep(RELOAD_DELAY_MS * 1000); // waits for the operator
    reload_settings(250);

    pthread_join(thread, NULL);
    printf("%d requests, %d reload\n", requests, reloads);
    return 0;
}
