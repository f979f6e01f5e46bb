/* libc touches no byte that main writes, and reads a flag for the program under its lock. */
#include "../../common.h"

void AnnotateIgnoreWritesBegin(const char *, int), AnnotateIgnoreWritesEnd(const char *, int);
pthread_mutex_t locks[2] = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER};
char text[] = "abcd", digits[] = "0x1f, 2", word[8], states[2][2] = {"0", "0"};
struct { short parsed, beside; int unmatched; } scanned;
int ignored, data[2];

THREAD(work) {
    char output[32];
    snprintf(output, sizeof output, "%.2s %.*s %p %%s", text, 3, text, (void *)text);
    assert(strcmp(strtok(output, " "), "ab") == 0 && strtol(digits, NULL, 0) == 31);
    assert(sscanf("7 ab x", "%hd %7s %d", &scanned.parsed, word, &scanned.unmatched) == 2);
    AnnotateIgnoreWritesBegin("", 0), assert(ignored == 0), AnnotateIgnoreWritesEnd("", 0);
    for (int i = 0; i < 2; i++) data[i] = 1, LOCK(&locks[i]), states[i][0] = '1', UNLOCK(&locks[i]);
    reach(1);
    return NULL;
}

int main(void) {
    char copy[2];
    pthread_t thread = start(work, NULL);
    await_stage(1);
    text[3] = digits[5] = word[3] = scanned.beside = scanned.unmatched = ignored = 1;
    LOCK(&locks[0]), snprintf(copy, sizeof copy, "%.1s", states[0]), UNLOCK(&locks[0]);
    if (copy[0] == '1') data[0]++;
    LOCK(&locks[1]);
    double state = strtod(states[1], NULL);
    UNLOCK(&locks[1]);
    if (state > 0) data[1]++;
    pthread_join(thread, NULL);
}
