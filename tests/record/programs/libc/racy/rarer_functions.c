/* Functions that few programs call use each variable while main rewrites it. */
// flags: -fno-builtin
#include "../../common.h"

#include <glob.h>
#include <iconv.h>
#include <sys/ioctl.h>

char input[] = "ab", key[] = "abc", output[8];
int waiting, scope;
glob_t found;

THREAD(work) {
    char *from = input, *to = output;
    size_t left = 2, room = sizeof output;
    iconv_t converter = iconv_open("UTF-8", "ASCII");
    int ends[2];
    pthread_attr_t attributes;
    assert(pipe(ends) == 0 && pthread_attr_init(&attributes) == 0);
    assert(iconv(converter, &from, &left, &to, &room) == 0); // race A B
    assert(ioctl(ends[0], FIONREAD, &waiting) == 0);         // race C
    assert(glob("/", 0, NULL, &found) == 0);                 // race D
    pthread_attr_getscope(&attributes, &scope);              // race E
    assert(memcmp(key, "xyz", 3) != 0);                      // race F
    reach(1);
    return NULL;
}

int main(void) {
    pthread_t thread = start(work, NULL);
    await_stage(1);
    input[2] = output[2] = 0;
    input[1] = 0;       // race A
    output[1] = 0;      // race B
    waiting = 0;        // race C
    found.gl_pathc = 0; // race D
    scope = 0;          // race E
    key[2] = 0;         // race F
    pthread_join(thread, NULL);
}
