@ The loops that fill columns; faces.rs declares them.
@
@ Texels are never smaller than pixels, so going down a column is an addition whose carry fetches
@ the next texel: 4 cycles a row and 5 a texel. Throughout,
@   r4 is the pixel, r5 the next texel's address, r7 the texel, r8 the fraction and r9 the step.
.section .iwram.fill, "ax"
.arm

.set WIDTH, 240
.set HORIZON, 80
.set ROM, 0x08000000

.macro aim repeats
1:  mov r2, r3, asr #22
    mov r2, r2, lsl #1
    ldrsh r2, [r7, r2]
    ldr r1, [sp]
    mov lr, r5, asr #11
    mla r1, lr, r2, r1
    mov r2, r2, lsl r11
    add lr, r1, r12
    eor lr, lr, r1
    cmp lr, #1 << 20
    orrlo r2, r2, #1
    .if \repeats
    and r1, r8, r1, asr #20
    .else
    movs r1, r1, asr #20
    movmi r1, #0
    cmp r1, r8
    movhi r1, r8
    .endif
    mla r1, r9, r1, r10
    add r1, r1, r2, lsr #25
    stmia r0!, {{r1, r2}}
    subs r11, r11, #1 << 8
    bmi .Laimed
    add r5, r5, r6
    adds r3, r3, r4
    bvc 1b
.endm

.global aim_run
.type aim_run, %function
aim_run:
    push {{r0, r4-r11, lr}}
    cmp r2, #0
    ldr r12, [r1], #4
    ldmia r1, {{r2-r11}}
    push {{r2}}
    beq 2f
    aim 1
    b .Laimed
2:  aim 0
.Laimed:
    pop {{r1, r2, r4-r11, lr}}
    sub r0, r0, r2
    mov r0, r0, lsr #3
    bx lr
.size aim_run, . - aim_run

@ From the strip in r8 and r9, the row in r4 and the column in r3, sets all but the texel.
.macro seek
    sub r5, r4, #HORIZON
    mov r7, r9, lsr #16
    mul r5, r7, r5
    add r8, r8, r5, asr #8
    mov r5, r8, lsr #8
    mov r5, r5, lsl #1
    add r5, r5, #ROM
    mov r8, r8, lsl #24
    rsb r4, r4, r4, lsl #4
    add r4, r3, r4, lsl #4
.endm

@ `size` is h where a pair has two texels, and b where it has one, which a byte's store doubles.
.macro advance size
    adds r8, r8, r9
    ldr\size\()cs r7, [r5], #2
.endm

@ Fills as many rows as `rows` says of one column: the left if that is positive, else the right.
@ The flags must reflect `rows`.
.macro fringe size, rows
    bmi 2f
1:  ldrb r12, [r4, #1]
    and r10, r7, #0xFF
    orr r12, r10, r12, lsl #8
    strh r12, [r4], #WIDTH
    advance \size
    subs \rows, \rows, #1
    bne 1b
    b 3f
2:  ldrb r12, [r4]
    .ifc \size, h
    and r10, r7, #0xFF00
    orr r12, r12, r10
    .else
    orr r12, r12, r7, lsl #8
    .endif
    strh r12, [r4], #WIDTH
    advance \size
    adds \rows, \rows, #1
    bne 2b
3:
.endm

@ Fills a pair: lr rows where one column has started, r6 of both, and r11 where one has ended.
.macro pair size
    ldr\size r7, [r5], #2
    cmp lr, #0
    bne 6f
4:  rsb r12, r6, #0
    and r12, r12, #15
    add r12, r12, r12, lsl #1
    cmp r6, #0
    addne pc, pc, r12, lsl #2
    b 8f
5:  .rept 16
    str\size r7, [r4], #WIDTH
    advance \size
    .endr
    subs r6, r6, #16
    bgt 5b
8:  cmp r11, #0
    bne 7f
    next_pair
6:  fringe \size, lr
    b 4b
7:  fringe \size, r11
    next_pair
.endm

.macro next_pair
    ldr r12, [sp]
    add r3, r3, #2
    cmp r3, r12
    bne .Lpair
    b .Ldone
.endm

.macro enter
    ldr r12, [sp]
    add r12, r3, r12, lsl #1
    push {{r4-r11, lr}}
    push {{r12}}
.endm

.global fill_pairs
.type fill_pairs, %function
fill_pairs:
    enter
.Lpair:
    ldrb r4, [r1], #1
    ldrb r5, [r1], #1
    ldrb r6, [r2], #1
    ldrb r7, [r2], #1
    ldmia r0!, {{r8, r9}}
    subs lr, r5, r4
    addlt r4, r4, lr
    sublt r5, r5, lr
    subs r11, r6, r7
    movgt r6, r7
    subs r6, r6, r5
    blt .Lapart
    seek
    tst r9, #1
    bne .Lsame
    pair h
.Lsame:
    pair b

@ The two columns have no row in common.
.Lapart:
    mov r4, r0
    mov r5, r1
    mov r6, r2
    mov r7, r3
    .irp side, 0, 1
    sub r0, r4, #8
    ldrb r1, [r5, #\side - 2]
    ldrb r2, [r6, #\side - 2]
    add r3, r7, #\side
    bl fill_column
    .endr
    mov r0, r4
    mov r1, r5
    mov r2, r6
    mov r3, r7
    next_pair
.Ldone:
    add sp, sp, #4
    pop {{r4-r11, lr}}
    bx lr
.size fill_pairs, . - fill_pairs

@ Sprites fill the rows that both columns have; their outlines are in their texels.
.global fill_pairs_with_holes
.type fill_pairs_with_holes, %function
fill_pairs_with_holes:
    enter
    mov r11, r12
.Lholed_pair:
    ldrb r4, [r1], #1
    ldrb r5, [r1], #1
    ldrb r6, [r2], #1
    ldrb r7, [r2], #1
    ldmia r0!, {{r8, r9}}
    cmp r4, r5
    movlt r4, r5
    cmp r6, r7
    movgt r6, r7
    subs r6, r6, r4
    ble .Lholed_next
    seek
    tst r9, #1
    beq .Lholed_two
    ldrb r7, [r5], #2
    rsb r12, r6, #0
    and r12, r12, #7
    add r12, r12, r12, lsl #2
    add pc, pc, r12, lsl #2
    nop
1:  .rept 8
    cmp r7, #0
    strbne r7, [r4]
    add r4, r4, #WIDTH
    advance b
    .endr
    subs r6, r6, #8
    bgt 1b
    b .Lholed_next
@ With two texels there is a loop for solid ones, one for holes and one for an outline's halves.
.Lholed_two:
    ldrh r7, [r5], #2
.Lclassify:
    tst r7, #0xFF
    tstne r7, #0xFF00
    beq 3f
2:  strh r7, [r4], #WIDTH
    subs r6, r6, #1
    beq .Lholed_next
    advance h
    tst r7, #0xFF
    tstne r7, #0xFF00
    bne 2b
3:  cmp r7, #0
    bne 5f
4:  add r4, r4, #WIDTH
    subs r6, r6, #1
    beq .Lholed_next
    advance h
    cmp r7, #0
    beq 4b
    b .Lclassify
5:  ldrh r12, [r4]
    tst r7, #0xFF
    andeq r12, r12, #0xFF
    andne r12, r12, #0xFF00
    orr r12, r12, r7
    strh r12, [r4], #WIDTH
    advance h
    subs r6, r6, #1
    bne .Lclassify
.Lholed_next:
    add r3, r3, #2
    cmp r3, r11
    bne .Lholed_pair
    b .Ldone
.size fill_pairs_with_holes, . - fill_pairs_with_holes

@ r4 points at the other column's pixel, which is kept; `other` is 1 if that is the right one.
.macro column other
    ldrb r7, [r5], #2
    add pc, pc, r1, lsl #3
    nop
1:  .rept 4
    ldrb r12, [r4], #WIDTH
    .if \other
    orr r12, r7, r12, lsl #8
    .else
    orr r12, r12, r7, lsl #8
    .endif
    cmp r7, #0
    strhne r12, [r4, #-WIDTH - \other]
    advance b
    .endr
    subs r2, r2, #4
    bgt 1b
    pop {{r4, r5, r7-r9}}
    bx lr
.endm

.global fill_column
.type fill_column, %function
fill_column:
    subs r2, r2, r1
    bxle lr
    push {{r4, r5, r7-r9}}
    ldmia r0, {{r8, r9}}
    mov r4, r1
    seek
    rsb r1, r2, #0
    and r1, r1, #3
    add r1, r1, r1, lsl #1
    tst r4, #1
    bne 2f
    add r4, r4, #1
    column 1
2:  sub r4, r4, #1
    tst r9, #1
    addeq r5, r5, #1
    column 0
.size fill_column, . - fill_column
