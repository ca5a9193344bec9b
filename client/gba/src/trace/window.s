@ The knife's work; window.rs declares it. Throughout,
@   r2 and r3 are the columns, r4-r6 the upper line and r7-r9 the lower.
.section .iwram.knife, "ax"
.arm

.set UPPER, 8
.set SLICE, 32
.set SCALE, 64
.set ARENA, 88
.set HORIZON, 80

.global knife_trim
.type knife_trim, %function
knife_trim:
    push {{r4-r11, lr}}
    ldmia r0, {{r2-r9}}
    b .Ltrim
.size knife_trim, . - knife_trim

.global knife_cut
.type knife_cut, %function
knife_cut:
    push {{r4-r11, lr}}
    ldmia r0, {{r2-r9}}

    @ The first column's row in r10 and the step in r11, as 20.12.
    ldr r10, [r0, #SCALE]
    ldr r11, [r0, #SCALE + 4]
    mla r10, r11, r2, r10
    rsb r1, r1, #0
    smull r12, lr, r10, r1
    mov r10, lr, lsl #12
    add r10, r10, r12, lsr #20
    add r10, r10, #HORIZON << 12
    add r10, r10, #1 << 11
    smull r12, lr, r11, r1
    mov r11, lr, lsl #12
    add r11, r11, r12, lsr #20

    @ Its least and greatest rows in r12 and lr.
    sub r1, r3, r2
    mla lr, r11, r1, r10
    sub lr, lr, r11
    cmp r11, #0
    movge r12, r10, asr #12
    movge lr, lr, asr #12
    movlt r12, lr, asr #12
    movlt lr, r10, asr #12
    cmp lr, r5
    ble .Lnothing
    cmp r12, r9
    bge .Lcut

    push {{r0, r2-r6}}
    cmp r12, r6
    cmpge r8, lr
    blt .Lclamped
    mov r8, r12
    mov r9, lr
    bl .Lallocate
1:  .rept 4
    mov r12, r10, asr #12
    strb r12, [r5], #1
    add r10, r10, r11
    .endr
    subs r1, r1, #4
    bgt 1b
    sub r7, r6, r2
    b .Lmade

.Lclamped:
    cmp r12, r5
    movlt r12, r5
    cmp r12, r8
    movlt r8, r12
    cmp lr, r6
    movlt lr, r6
    cmp lr, r9
    movlt r9, lr
    bl .Lallocate
    add r4, r4, r2
    add r7, r7, r2
2:  .rept 2
    ldrb r12, [r4], #1
    ldrb lr, [r7], #1
    cmp r12, r10, asr #12
    movlt r12, r10, asr #12
    cmp r12, lr
    movgt r12, lr
    strb r12, [r5], #1
    add r10, r10, r11
    .endr
    subs r1, r1, #2
    bgt 2b
    sub r7, r6, r2
.Lmade:
    pop {{r0, r2-r6}}
.Lcut:
    add r1, r0, #UPPER
    stmia r1, {{r7-r9}}

.Ltrim:
    cmp r6, r8
    blt 5f
    cmp r4, r7
    beq .Lnothing
3:  ldrb r10, [r4, r2]
    ldrb r11, [r7, r2]
    cmp r10, r11
    blo 4f
    add r2, r2, #1
    cmp r2, r3
    blt 3b
.Lnothing:
    mov r0, #0
    pop {{r4-r11, lr}}
    bx lr
4:  sub r3, r3, #1
    ldrb r10, [r4, r3]
    ldrb r11, [r7, r3]
    cmp r10, r11
    bhs 4b
    add r3, r3, #1
5:  add r0, r0, #SLICE
    stmia r0, {{r2-r9}}
    mov r0, #1
    pop {{r4-r11, lr}}
    bx lr

@ As `Arena::rows`: room for r1 rows in r5 and r6.
.Lallocate:
    add r0, r0, #ARENA
    ldmia r0, {{r5, r6}}
    add r3, r1, #3
    bic r3, r3, #3
    add r12, r5, r3
    cmp r12, r6
    ldrhi r5, [r0, #8]!
    add r12, r5, r3
    str r12, [r0]
    mov r6, r5
    bx lr
.size knife_cut, . - knife_cut
