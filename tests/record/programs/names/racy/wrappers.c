// The project has wrappers of its own for allocating, locking and starting threads.
#include <pthread.h>
#include <stdlib.h>

struct account { long id, balance; };
struct queue { pthread_mutex_t lock; int length; };
struct launch { void (*function)(void); };

static struct account *account;
static struct queue *queue;
static pthread_mutex_t *first;

static void *grab(size_t size) { return calloc(1, size); }
static void take(pthread_mutex_t *lock) { pthread_mutex_lock(lock); }
static void give(pthread_mutex_t *lock) { pthread_mutex_unlock(lock); }

static void *trampoline(void *argument) {
    ((struct launch *)argument)->function();
    return NULL;
}

static pthread_t spawn(void (*function)(void)) {
    struct launch *launch = grab(sizeof *launch);
    launch->function = function;
    pthread_t thread;
    pthread_create(&thread, NULL, trampoline, launch);
    return thread;
}

static void deposit(void) {
    take(first);
    account->balance += 1; // race A
    give(first);
}

static void withdraw(struct queue *from) {
    take(&from->lock);
    account->balance -= 1; // race A
    give(&from->lock);
}

static void cashier(void) { withdraw(queue); }

int main(void) {
    first = grab(sizeof *first);
    queue = grab(sizeof *queue);
    account = grab(sizeof *account);
    pthread_mutex_init(first, NULL);
    pthread_t threads[] = {spawn(deposit), spawn(cashier)};
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
}
