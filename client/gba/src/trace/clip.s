@ The clipper's two operations, which clip.rs declares and describes. r0 is the `Clipper`.
@
@ Both load a `Window` into r2-r9 and turn it into the slice: r2 and r3 are its columns, r4 and r5 its
@ upper and lower lines, r6 and r7 the upper line's least and greatest rows, and r8 and r9 the lower's.
.section .iwram.03.clipper, "ax"
.arm

@ Offsets in a `Clipper`.
.set UPPER, 8
.set UPPER_ROWS, 16
.set SLICE, 32
.set SCALE, 64
.set ARENA, 88

@ The row of the horizon.
.set HORIZON, 80

@ Allocates r1 bytes as `Arena::alloc_bytes` does, and leaves their address in r12. It overwrites r3 and lr.
.macro allocate
    ldr r12, [r0, #ARENA]
    ldr lr, [r0, #ARENA + 4]
    add r3, r1, #3
    bic r3, r3, #3
    sub lr, lr, r3
    cmp r12, lr
    ldrhi r12, [r0, #ARENA + 8]
    add r3, r12, r3
    strls r3, [r0, #ARENA]
    strhi r3, [r0, #ARENA + 8]
.endm

.global clipper_trim
.type clipper_trim, %function
clipper_trim:
    push {{r4-r11, lr}}
    ldmia r0, {{r2-r9}}
    b .Ltrim
.size clipper_trim, . - clipper_trim

.global clipper_cut
.type clipper_cut, %function
clipper_cut:
    push {{r4-r11, lr}}
    ldmia r0, {{r2-r9}}

    @ Projects the cutting line: r10 is its row in the first column and r11 its slope, both in 20.12.
    ldr r10, [r0, #SCALE]
    ldr r11, [r0, #SCALE + 4]
    mla r10, r11, r2, r10
    rsb r1, r1, #0
    smull r12, lr, r10, r1
    mov r10, lr, lsl #12
    add r10, r10, r12, lsr #20
    add r10, r10, #HORIZON << 12
    add r10, r10, #1 << 11
    smull r12, lr, r1, r11
    mov r11, lr, lsl #12
    adds r11, r11, r12, lsr #20

    @ Its least and greatest rows go in r12 and lr. If it is wholly above or below the window, no new line
    @ is needed.
    sub r1, r3, r2
    mla lr, r11, r1, r10
    sub lr, lr, r11
    movpl r12, r10, asr #12
    movpl lr, lr, asr #12
    movmi r12, lr, asr #12
    movmi lr, r10, asr #12
    cmp lr, r6
    ble .Lnothing
    cmp r12, r9
    bge .Lcut
    cmp r12, r7
    cmpge r8, lr
    blt .Lclamped

    @ The line is wholly inside the window, so its rows are stored as they are.
    mov r8, r12
    mov r9, lr
    allocate
    sub r5, r12, r2
1:  .rept 4
    mov lr, r10, asr #12
    strb lr, [r12], #1
    add r10, r10, r11
    .endr
    subs r1, r1, #4
    bgt 1b
    b .Lmade

@ The line may cross the window's lines, so each of its rows is clamped between them.
.Lclamped:
    cmp r12, r6
    movlt r12, r6
    cmp r12, r8
    movlt r8, r12
    cmp lr, r7
    movlt lr, r7
    cmp lr, r9
    movlt r9, lr
    allocate
    add r4, r4, r2
    add r5, r5, r2
    sub r2, r12, r2
2:  .rept 2
    ldrb r3, [r4], #1
    ldrb lr, [r5], #1
    cmp r3, r10, asr #12
    movlt r3, r10, asr #12
    cmp r3, lr
    movgt r3, lr
    strb r3, [r12], #1
    add r10, r10, r11
    .endr
    subs r1, r1, #2
    bgt 2b
    mov r5, r2
.Lmade:
    ldmia r0, {{r2-r4}}
@ The slice's lower line becomes the upper line of what is left.
.Lcut:
    str r5, [r0, #UPPER]
    str r8, [r0, #UPPER_ROWS]
    str r9, [r0, #UPPER_ROWS + 4]

@ Drops the empty columns at both ends of the slice, unless its bounds show that there are none.
.Ltrim:
    cmp r7, r8
    blt 5f
    cmp r4, r5
    beq .Lnothing
3:  ldrb r10, [r4, r2]
    ldrb r11, [r5, r2]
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
    ldrb r11, [r5, r3]
    cmp r10, r11
    bhs 4b
    add r3, r3, #1
5:  add r0, r0, #SLICE
    stmia r0, {{r2-r9}}
    mov r0, #1
    pop {{r4-r11, lr}}
    bx lr
.size clipper_cut, . - clipper_cut
