/* Four threads move money between 16 accounts: 4 million critical sections with little in them. */
#include <pthread.h>
#include <stdlib.h>

enum { THREADS = 4, ACCOUNTS = 16 };
static int transfers;

static struct {
    pthread_mutex_t lock;
    long balance;
} accounts[ACCOUNTS];

static void add(unsigned account, long sum) {
    pthread_mutex_lock(&accounts[account].lock);
    accounts[account].balance += sum;
    pthread_mutex_unlock(&accounts[account].lock);
}

static void *transfer(void *seed) {
    unsigned long random = (unsigned long)seed;
    for (int i = 0; i < transfers; i++) {
        random = random * 6364136223846793005 + 1442695040888963407;
        add((random >> 40) % ACCOUNTS, -1);
        add((random >> 50) % ACCOUNTS, 1);
    }
    return NULL;
}

int main(int argc, char **argv) {
    transfers = 500000 * (argc > 1 ? atoi(argv[1]) : 1);
    pthread_t threads[THREADS];
    long total = 0;
    for (int i = 0; i < ACCOUNTS; i++) pthread_mutex_init(&accounts[i].lock, NULL);
    for (long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, transfer, (void *)i);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < ACCOUNTS; i++) total += accounts[i].balance;
    return total != 0;
}
