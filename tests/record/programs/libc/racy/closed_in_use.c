/* Descriptors that one thread closes while another may use them. */
#include "../../common.h"

#include <fcntl.h>

int ends[2], early, reused, replaced, null;
FILE *stream;

THREAD(work) {
    char byte;
    assert(write(ends[1], "!", 1) == 1);     // race A
    fprintf(stream, "%d\n", 1);              // race B
    assert(dup2(null, replaced) == replaced); // race C
    reach(1), await_stage(2);
    assert(read(reused, &byte, 1) == 0); // race D
    assert(read(early, &byte, 1) < 0);   // race E
    return NULL;
}

int main(void) {
    reused = open("/dev/null", O_RDONLY);
    assert(pipe(ends) == 0);
    null = dup(reused), early = dup(null), replaced = dup(null);
    stream = fopen("/dev/null", "w");
    pthread_t thread = start(work, NULL);
    await_stage(1);
    close(ends[1]);  // race A
    fclose(stream);  // race B
    close(replaced); // race C
    close(reused);
    assert(open("/dev/null", O_RDONLY) == reused); // race D
    close(early);                                  // race E
    reach(2);
    pthread_join(thread, NULL);
}
