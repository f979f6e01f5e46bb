/* The interface of store.c, which the tests build without instrumentation. */
#include <setjmp.h>

#ifdef __cplusplus
extern "C" {
#endif

void store_set(int slot, int value);
int store_get(int slot);
double store_sum(int count, ...);
void store_jump(jmp_buf target);
void store_call(void (*callback)(void));
int store_is_get(int (*function)(int));

#ifdef __cplusplus
}
#endif
