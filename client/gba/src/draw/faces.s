@ Draws a face in two passes; faces.rs declares it.
@
@ The first finds a strip for each pair of columns, which is two words:
@   - the texel of the first row under the horizon, in halfwords from the start of the ROM as 24.8;
@   - texels a row in 0.32, with bit 0 set if both columns show the left one's texels.
@ It picks a level whose texels are no smaller than pixels, so that in the second pass going down a
@ column is an addition whose carry fetches the next texel: 4 cycles a row and 5 a texel.
.section .iwram.faces, "ax"
.arm

.set WIDTH, 240
.set HORIZON, 80
.set ROM, 0x08000000

@ The stack frame.
.set SCRATCH, 0
.set STRIPS, 4
.set FACE, STRIPS + 8 * WIDTH / 2
.set PAGE, FACE + 4
.set HAS_HOLES, FACE + 8
@ In a `Face`.
.set AREA, 32

@ Sets strips while the scale stays in its half of an octave.
@   r3, r4   the scale's place in that half, over the whole range of a word, and its step
@   r5, r6   the sweep and its step     r9   the reciprocal for the middle of the half
@   r8       the last column            r10, r1   the pitch and the origin
@   r11      pairs left less one, over a byte: the shift from a reciprocal to a step
@   r12      texels from a pair's left column to its right, in 12.20 like u and the foot in SCRATCH
.macro aim repeats
1:  mov r2, r3, asr #22
    add r2, r2, r2
    ldrsh r2, [r9, r2]
    ldr r7, [sp, #SCRATCH]
    mov lr, r5, asr #11
    mla r7, lr, r2, r7
    mov lr, r2, lsl r11
    add r2, r7, r12
    eor r2, r2, r7
    cmp r2, #1 << 20
    orrlo lr, lr, #1
    .if \repeats
    and r7, r8, r7, asr #20
    .else
    movs r7, r7, asr #20
    movmi r7, #0
    cmp r7, r8
    movhi r7, r8
    .endif
    mla r7, r10, r7, r1
    add r7, r7, lr, lsr #25
    stmia r0!, {{r7, lr}}
    subs r11, r11, #1 << 8
    bmi .Laimed
    add r5, r5, r6
    adds r3, r3, r4
    bvc 1b
.endm

@ In the second pass r0 is the next strip, r1 and r2 are the lines, r3 is the column's top pixel, and
@ r4 the pixel, r5 the next texel's address, r7 the texel, r8 the fraction and r9 the step.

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
    ldr r12, [sp, #SCRATCH]
    add r3, r3, #2
    cmp r3, r12
    blo .Lpair
    b .Llast
.endm

.global draw_face
.type draw_face, %function
draw_face:
    push {{r0-r2, r4-r11, lr}}
    sub sp, sp, #FACE
    mov lr, r0
    add r0, sp, #STRIPS
.Lrun:
    @ Surface, rise, scale and step, sweep and step, foot, nearness, from and to.
    ldmia lr, {{r1-r10}}
    bic r9, r9, #1
    sub r12, r0, sp
    add r9, r9, r12, lsr #2
    sub r11, r10, r9
    mov r11, r11, lsr #1
    mov r11, r11, lsl #8
    @ r9 is the pair's right column; values are taken between the two.
    mla r3, r4, r9, r3
    sub r3, r3, r4, asr #1
    mla r5, r6, r9, r5
    sub r5, r5, r6, asr #1

    @ The octave in r9. A scale that is too small, or changes too fast, makes a run of one pair.
    cmp r3, #1 << 16
    movlt r3, #1 << 16
    movlt r11, #0
    mov r9, #14
    mov r3, r3, lsl #1
    .irp shift, 8, 4, 2, 1
    cmp r3, #1 << (32 - \shift)
    movlo r3, r3, lsl #\shift
    sublo r9, r9, #\shift
    .endr
    rsb r10, r9, #18
    mov r12, r4, lsl r10
    cmp r4, r12, asr r10
    movne r11, #0
    mov r4, r12

    @ The level. Then in lr, how many times its texels are doubled on screen.
    cmp r9, #{last_octave}
    addls r10, r9, r9, lsl #1
    movhi r10, #3 * {last_octave}
    add r1, r1, r10, lsl #2
    ldmia r1, {{r1, r10, r12}}
    mov r2, r2, asr #2
    mov r2, r2, lsl r10
    add r1, r1, r2, asr #6
    mov r7, r7, lsl r10
    and lr, r10, #0xFF
    sub r10, r10, lr
    sub lr, r9, lr
    add r11, r11, #17
    sub r11, r11, lr

    @ Texels a column at the start of the octave, as 20.12: the focal length is 13 x 16.
    add r9, r9, lr
    add r2, r8, r8, lsl #1
    add r8, r8, r2, lsl #2
    mov r8, r8, lsr r9
    ldr r9, ={reciprocals} + 1024
    movs r3, r3, lsl #2
    eor r3, r3, #1 << 31
    addcs r9, r9, #2048
    movcs r2, r8, lsr #1
    movcc r2, r8

    @ Takes a squeezed copy while the middle of the half has over 9/8 of a texel a column.
    .set limit, 6144
    .rept {squeezes}
    cmp r2, #limit
    bls 2f
    mov r8, r8, lsr #1
    mov r7, r7, asr #1
    mov r12, r12, asr #1
    add lr, lr, #1
    .set limit, 2 * limit
    .endr
    cmp r8, #1 << 14
    movhi r8, #1 << 14
2:  mov r5, r5, asr lr
    add r6, r6, r6
    mov r6, r6, asr lr
    mov r7, r7, lsl #4
    str r7, [sp, #SCRATCH]
    mov r2, r3, asr #22
    add r2, r2, r2
    ldrsh r2, [r9, r2]
    mov r2, r2, lsr #7
    mul r7, r2, r2
    mov r7, r7, lsr #8
    mul r2, r8, r7
    movs r8, r12
    rsbmi r8, r8, #0
    mla r1, r10, r8, r1
    sub r8, r8, #1
    mov r12, r2
    bmi 3f
    aim 0
    b .Laimed
3:  aim 1
.Laimed:
    ldr lr, [sp, #FACE]
    ldr r9, [lr, #AREA]
    ldr r10, [lr, #AREA + 4]
    bic r9, r9, #1
    sub r12, r0, sp
    add r9, r9, r12, lsr #2
    cmp r10, r9
    bge .Lrun

    add lr, lr, #AREA
    ldmia lr, {{r10, r11, r12, lr}}
    ldr r3, [sp, #PAGE]
    add r0, sp, #STRIPS
    add r1, r12, r10
    add r2, lr, r10
    @ Pairs go on while they start before the last column.
    add r11, r3, r11
    sub r11, r11, #1
    str r11, [sp, #SCRATCH]
    add r3, r3, r10
    tst r3, #1
    beq 1f
    ldrb r4, [r1], #1
    ldrb r6, [r2], #1
    ldmia r0!, {{r8, r9}}
    bl .Lright_column
    add r3, r3, #1
1:  cmp r3, r11
    bhs .Llast
    ldr r12, [sp, #HAS_HOLES]
    cmp r12, #0
    bne .Lholed_pair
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
    ldrb r4, [r1, #-2]
    ldrb r6, [r2, #-2]
    bl .Lleft_column
    ldrb r4, [r1, #-1]
    ldrb r6, [r2, #-1]
    ldr r8, [r0, #-8]
    add r3, r3, #1
    bl .Lright_column
    sub r3, r3, #1
    next_pair

@ Sprites fill the rows that both columns have; their outlines are in their texels.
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
2:  .rept 2
    strh r7, [r4], #WIDTH
    subs r6, r6, #1
    beq .Lholed_next
    advance h
    tst r7, #0xFF
    tstne r7, #0xFF00
    beq 3f
    .endr
    b 2b
3:  cmp r7, #0
    bne 5f
4:  .rept 3
    add r4, r4, #WIDTH
    subs r6, r6, #1
    beq .Lholed_next
    advance h
    cmp r7, #0
    bne .Lclassify
    .endr
    b 4b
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
    blo .Lholed_pair

@ The flags tell whether r3 is the last column.
.Llast:
    bne 1f
    ldrb r4, [r1]
    ldrb r6, [r2]
    ldmia r0, {{r8, r9}}
    bl .Lleft_column
1:  add sp, sp, #FACE + 12
    pop {{r4-r11, lr}}
    bx lr

@ Fills rows r4..r6 of one column, but for holes. `other` is 1 if the column that is kept is on the right.
.macro column other
    subs r6, r6, r4
    bxle lr
    seek
    .if \other
    add r4, r4, #1
    .else
    sub r4, r4, #1
    tst r9, #1
    addeq r5, r5, #1
    .endif
    ldrb r7, [r5], #2
    rsb r12, r6, #0
    and r12, r12, #3
    add r12, r12, r12, lsl #1
    add pc, pc, r12, lsl #3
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
    subs r6, r6, #4
    bgt 1b
    bx lr
.endm

.Lleft_column:
    column 1
.Lright_column:
    column 0
.ltorg
.size draw_face, . - draw_face
