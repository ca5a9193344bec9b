@ The loops that turn visplanes into spans and fill them; visplanes.rs declares them.
.section .iwram.02.visplanes, "ax"
.arm

.set WIDTH, 240

@ Works as Doom's R_MakeSpans does. It loads the `SpanBuilder` into r4-r9: r4 is the column, r5..r6 are
@ the open lines, r7 is where the next span goes, r8 is where the buffer is full and r9 is the starts.
@ The first loop skips the columns in which no line opens or ends.
.global make_spans
.type make_spans, %function
make_spans:
    push {{r4-r11, lr}}
    ldmia r0, {{r4-r9}}
1:  ldrb r10, [r1, r4]
    ldrb r11, [r2, r4]
    add r4, r4, #1
    add r11, r11, #1
    cmp r5, r10, lsr #1
    cmpeq r6, r11, lsr #1
    bne 2f
    cmp r4, r3
    blt 1b
    b 9f

    @ Ends the lines that this column lacks, from the top and then from the bottom. A span is rounded
    @ outwards to whole blocks.
2:  mov r10, r10, lsr #1
    mov r11, r11, lsr #1
    mov r12, r4, lsr #1
    mov r12, r12, lsl #16
3:  cmp r5, r10
    cmplt r5, r6
    bge 4f
    ldrb lr, [r9, r5]
    orr lr, r5, lr, lsl #8
    orr lr, lr, r12
    str lr, [r7], #4
    add r5, r5, #1
    b 3b
4:  cmp r6, r11
    cmpgt r6, r5
    ble 5f
    sub r6, r6, #1
    ldrb lr, [r9, r6]
    orr lr, r6, lr, lsl #8
    orr lr, lr, r12
    str lr, [r7], #4
    b 4b

@ Notes the start of each line that opens in this column, above and then below those already open.
5:  sub r12, r4, #1
    mov r12, r12, lsr #1
    mov lr, r10
6:  cmp lr, r5
    cmplt lr, r11
    strblt r12, [r9, lr]
    addlt lr, lr, #1
    blt 6b
    cmp r6, r10
    movlt r6, r10
7:  cmp r6, r11
    strblt r12, [r9, r6]
    addlt r6, r6, #1
    blt 7b
    mov r5, r10
    mov r6, r11
    cmp r7, r8
    cmplt r4, r3
    blt 1b
9:  stmia r0, {{r4-r7}}
    pop {{r4-r11, lr}}
    bx lr
.size make_spans, . - make_spans

@ Fills the spans r1..r2 with the flat of the `Plane` at r0. A block takes 15 cycles.
.global fill_spans
.type fill_spans, %function
fill_spans:
    push {{r2, r4-r11, lr}}
1:  ldr r2, [r1], #4
    ldmia r0, {{r3-r12, lr}}
    and r2, r2, #0xFF
    ldr lr, [lr, r2, lsl #2]
    rsb r2, r2, r2, lsl #4
    add r12, r12, r2, lsl #5

    @ Picks the mip level from the line's pixels a unit.
    mov r2, lr, lsr #24
    mul r2, r9, r2
    cmp r2, #64 << 16
    movhi r2, #64 << 16
    ldrb r2, [r10, r2, lsr #16]
    add r11, r11, r2, lsl #4

    @ Puts u and its step in r3 and r4, and v and its step in r6 and r7.
    bic lr, lr, #0xFF000000
    ldrb r2, [r1, #-3]
    add r12, r12, r2, lsl #1
    mla r4, r5, r2, r4
    mla r3, r4, lr, r3
    mul r4, r5, lr
    mla r7, r8, r2, r7
    mla r6, r7, lr, r6
    mul r7, r8, lr
    ldmia r11, {{r8-r11}}
    mov r6, r6, lsr r11
    mov r7, r7, asr r11

    @ Enters the unrolled loop so that it ends with the span; a block takes 7 instructions.
    ldrb r5, [r1, #-2]
    sub r2, r2, r5
    rsb r5, r2, #0
    and r2, r2, #7
    rsb r2, r2, r2, lsl #3
    add pc, pc, r2, lsl #2
    nop
2:  .rept 8
    and r2, r9, r6, lsr #8
    add r2, r2, r3, lsr r10
    ldrb r2, [r8, r2]
    strb r2, [r12, #WIDTH]
    strb r2, [r12], #2
    add r3, r3, r4
    add r6, r6, r7
    .endr
    subs r5, r5, #8
    bgt 2b
    ldr r2, [sp]
    cmp r1, r2
    bne 1b
    pop {{r2, r4-r11, lr}}
    bx lr
.size fill_spans, . - fill_spans
