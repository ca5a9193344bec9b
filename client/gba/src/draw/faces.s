@ Draws a wall or a sprite in two passes; faces.rs declares it.
@
@ The first pass works out a texture strip for each pair of columns. A strip is two words:
@   - the texel of the first row under the horizon, in halfwords from the start of the ROM as 24.8;
@   - texels a row in 0.32, with bit 0 set if both columns show the left one's texels.
@ It picks a mip level whose texels are no smaller than pixels. The second pass can therefore go down a
@ column with one addition, whose carry fetches the next texel. That takes 4 cycles a row and 5 a texel.
.section .iwram.01.faces, "ax"
.arm

.set WIDTH, 240
.set HORIZON, 80
.set ROM, 0x08000000

@ Offsets in the stack frame.
.set SCRATCH, 0
.set STRIPS, 4
.set FACE, STRIPS + 8 * WIDTH / 2
.set PAGE, FACE + 4
.set HAS_HOLES, FACE + 8
@ The offset of the area in a `Face`.
.set AREA, 32

@ Stores strips at r0 for as long as the scale stays in the same half of an octave. Within that half, the
@ scale's top bits index the table of reciprocals directly, and an overflow marks its end.
@   r3, r4    the scale's place in that half, spread over the whole range of a word, and its step
@   r5, r6    the projection's `along`, and its step
@   r8        the mip level's last column
@   r9        the address of the reciprocal for the middle of the half
@   r10, r1   the mip level's pitch and origin
@   r11       above the low byte, the pairs left less one; in it, the shift from a reciprocal to a step
@   r12       the texels from a pair's left column to its right, in 12.20 like u
@   SCRATCH   the projection's `foot`, in 12.20
.macro make_strips repeats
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
    bmi .Lstrips_made
    add r5, r5, r6
    adds r3, r3, r4
    bvc 1b
.endm

@ In the second pass r0 is the next strip, r1 and r2 are the clip lines, and r3 is the address of the
@ column's pixel in row 0. r4 is the address of the current pixel, r5 that of the next texel, r7 the
@ current texel, r8 the fraction of v and r9 its step.

@ Sets r4, r5 and r8 for the start of a column, from the strip in r8 and r9 and the first row in r4.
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

@ Steps v down one row. `size` is h where the pair's columns have a texel each. It is b where they share
@ one, since video memory copies a stored byte to both halves of its halfword.
.macro advance size
    adds r8, r8, r9
    ldr\size\()cs r7, [r5], #2
.endm

@ Fills rows that only one column of a pair has. `rows` counts them, and is positive for the left column
@ and negative for the right. The flags must be those of comparing it with 0.
.macro single_rows size, rows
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

@ Fills a pair: lr rows in which only one column has started, r6 rows of both, and r11 rows in which one
@ has ended. It jumps into the unrolled loop so that the loop ends on the last row.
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
6:  single_rows \size, lr
    b 4b
7:  single_rows \size, r11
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
    @ Loads the `Face`: surface, rise, scale and step, along and step, foot, inverse distance, from and to.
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

    @ Finds the scale's octave, in r9. If the scale is too small or changes too fast, the run is one pair.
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

    @ Loads the octave's mip level. lr becomes the number of times that its texels are doubled on screen.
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

    @ Finds the texels a column at the start of the octave, in 20.12. The focal length is taken as 13 x 16.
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

    @ For a face seen at a slant, moves on to copies of half the width while the middle of the half octave
    @ has more than 9/8 of a texel a column.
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
    make_strips 0
    b .Lstrips_made
3:  make_strips 1
.Lstrips_made:
    ldr lr, [sp, #FACE]
    ldr r9, [lr, #AREA]
    ldr r10, [lr, #AREA + 4]
    bic r9, r9, #1
    sub r12, r0, sp
    add r9, r9, r12, lsr #2
    cmp r10, r9
    bge .Lrun

    @ The second pass starts here.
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
    bne .Lmasked_pair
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

@ The two columns have no row in common, so each is filled by itself.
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

@ A face with holes fills only the rows that both columns have, since its texels give its outline.
.Lmasked_pair:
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
    ble .Lmasked_next
    seek
    tst r9, #1
    beq .Lmasked_two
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
    b .Lmasked_next
@ Where each column has its own texel there are three loops: both solid (2), both holes (4), one of each (5).
.Lmasked_two:
    ldrh r7, [r5], #2
.Lclassify:
    tst r7, #0xFF
    tstne r7, #0xFF00
    beq 3f
2:  .rept 2
    strh r7, [r4], #WIDTH
    subs r6, r6, #1
    beq .Lmasked_next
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
    beq .Lmasked_next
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
.Lmasked_next:
    add r3, r3, #2
    cmp r3, r11
    blo .Lmasked_pair

@ One column may be left over. The flags are equal if r3 is that column.
.Llast:
    bne 1f
    ldrb r4, [r1]
    ldrb r6, [r2]
    ldmia r0, {{r8, r9}}
    bl .Lleft_column
1:  add sp, sp, #FACE + 12
    pop {{r4-r11, lr}}
    bx lr

@ Fills rows r4..r6 of one column, skipping holes, and keeps the pair's other pixel as it is. `other` is 1
@ if that pixel is on the right.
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
