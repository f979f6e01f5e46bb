/* Functions that only the sanitizer's library has. */
#include "../../common.h"

#include <dlfcn.h>
#include <stdint.h>

size_t __sanitizer_get_current_allocated_bytes(void), __sanitizer_get_allocated_size(void *);
int __sanitizer_install_malloc_and_free_hooks(void (*)(void *, size_t), void (*)(void *));
void __sanitizer_unaligned_store32(void *, uint32_t), __sanitizer_syscall_pre_impl_getpid(void);
uint16_t __sanitizer_unaligned_load16(void *);
void *__interceptor_malloc(size_t), __tsan_write4_pc(void *, void *);
void __tsan_java_mutex_lock(void *), __tsan_java_mutex_lock_rec(void *, int);
void __tsan_java_move(void *, void *, size_t);
int __tsan_java_mutex_unlock_rec(void *);

void __interceptor_free(void *);

long heap[2];
int blocks, guarded;

static void allocated(void *block, size_t size) { blocks += block && size >= 1000; }
static void freed(void *block) { blocks -= __sanitizer_get_allocated_size(block) >= 1000; }

THREAD(managed) {
    __tsan_java_mutex_lock_rec(&heap[0], 2);
    __tsan_write4_pc(&guarded, NULL);
    assert(__tsan_java_mutex_unlock_rec(&heap[0]) == 2);
    reach(1);
    return NULL;
}

/* The program's own function reaches the sanitizer's. */
int __interceptor_puts(const char *);
int puts(const char *text) { return __interceptor_puts(text); }

int main(void) {
    size_t (*bounded_append)(char *, const char *, size_t) = dlsym(RTLD_DEFAULT, "strlcat");
    assert(puts("") >= 0);
    pthread_t thread = start(managed, NULL);
    await_stage(1);
    __tsan_java_move(&heap[0], &heap[1], sizeof *heap);
    __tsan_java_mutex_lock(&heap[1]), guarded = 1;
    pthread_join(thread, NULL);

    size_t before = __sanitizer_get_current_allocated_bytes();
    assert(__sanitizer_install_malloc_and_free_hooks(allocated, freed));
    char *block = __interceptor_malloc(5000);
    assert(blocks == 1 && __sanitizer_get_current_allocated_bytes() >= before + 5000);
    __sanitizer_unaligned_store32(block + 1, 0x04030201);
    assert(__sanitizer_unaligned_load16(block + 3) == 0x0403);
    __sanitizer_syscall_pre_impl_getpid();
    assert(bounded_append(strcpy(block, "ab"), "cde", 5) == 5 && strcmp(block, "abcd") == 0);
    __interceptor_free(block);
    assert(__sanitizer_get_current_allocated_bytes() < before + 5000);
    return blocks;
}
