/* libc reads or writes each variable while main rewrites it. */
// flags: -lm
#include "../../common.h"

#include <math.h>
#include <sys/stat.h>
#include <time.h>

char line[] = "a", text[] = "b", string[] = "c", late[] = "d", digits[] = "1.5", words[] = "x y";
char word[8], output[64];
int count, parsed, sorted[2];
double sine, cosine;
struct stat status;
time_t now;

static int compare(const void *a, const void *b) { return a < b; }

THREAD(work) {
    char *rest;
    puts(line);                                                    // race A
    fputs(text, stdout);                                           // race B
    printf("%d %f %*s\n", 1, 2.0, 3, string);                      // race C
    sprintf(output, "%3$s %2$Lf %1$d", 1, 2.0L, late);             // race D
    snprintf(output, 64, "%d%d%d%d%n", 1, 2, 3, 4, &count);        // race E
    assert(sscanf("7 8 ab", "%*d %d %7s", &parsed, word) == 2);    // race F G
    assert(strtod(digits, NULL) == 1.5);                           // race H
    assert(strtok_r(words, " ", &rest));                           // race I
    qsort(sorted, 2, sizeof *sorted, compare);                     // race J
    stat("/", &status);                                            // race K
    sincos(now,   &sine, &cosine);                                 // race L
    localtime(&now);                                               // race M
    reach(1);
    return NULL;
}

int main(void) {
    pthread_t thread = start(work, NULL);
    await_stage(1);
    line[0] = 0;        // race A
    text[0] = 0;        // race B
    string[1] = 0;      // race C
    late[0] = 0;        // race D
    count = 0;          // race E
    parsed = 0;         // race F
    word[2] = 0;        // race G
    digits[2] = 0;      // race H
    words[1] = ' ';     // race I
    sorted[1] = 0;      // race J
    status.st_size = 0; // race K
    cosine = 0;         // race L
    gmtime(&now);       // race M
    pthread_join(thread, NULL);
}
