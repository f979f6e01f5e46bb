/* Stands for a library with threads of its own. It has a function of TBB's runtime. */
int spawn(void) __asm__("_ZN3tbb6detail2r15spawnEv");
int spawn(void) { return *(volatile int *)&spawn; }
