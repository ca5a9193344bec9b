@ Leaves room for the cartridge header, which agb-gbafix fills in. Then it sets the stack, copies the code
@ and data of IWRAM from the ROM, zeroes .bss and jumps to `main`.
.section .boot, "ax"
.arm
.global boot
boot:
    b 1f
    .space 192 - 4
1:  ldr sp, =__stack_top
    ldr r0, =__iwram_source
    ldr r1, =__iwram_start
    ldr r2, =__iwram_end
2:  cmp r1, r2
    ldrlo r3, [r0], #4
    strlo r3, [r1], #4
    blo 2b
    ldr r2, =__bss_end
    mov r3, #0
3:  cmp r1, r2
    strlo r3, [r1], #4
    blo 3b
    b main
.ltorg
