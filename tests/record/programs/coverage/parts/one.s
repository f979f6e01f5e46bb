    .globl one
    .type one, @function
one:
    mov $1, %eax
    ret
    .size one, . - one
    .section .note.GNU-stack, "", @progbits
