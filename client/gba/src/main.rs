//! The cartridge engine: it walks and draws the map that the baker puts after it in the ROM.
//!
//! Each turn of the main loop catches the world up with the clock, traces the view into lists of what to
//! draw (`trace`), fills the hardware's sprite table with rain and halos (`oam`), and draws the lists on
//! the hidden page (`draw`). The vertical blank's interrupt then flips the pages (`display`).
//!
//! The engine trusts the baker, and checks nothing that it reads from the ROM. Code that runs often is
//! put in IWRAM, the console's 32 KB of fast memory, by a `link_section`; link.ld explains the names.

#![no_std]
#![no_main]

mod automap;
mod body;
mod display;
mod doors;
mod draw;
mod hardware;
mod map;
mod math;
mod oam;
mod rain;
mod trace;
mod view;

use raincast_rom_layout as layout;

use body::Body;
use doors::Doors;
use hardware::{Stopwatch, key};
use layout::{Status, detail};
use oam::OamWriter;
use rain::Rain;
use trace::Tracer;
use view::View;

core::arch::global_asm!(include_str!("boot.s"));

// These are statics only because they are too large for the stack.
static mut TRACER: Tracer = Tracer::new();
static mut RAIN: Rain = Rain::new();

/// # Safety
/// Only boot.s may call this, once, in a ROM that the baker made.
#[unsafe(no_mangle)]
unsafe extern "C" fn main() -> ! {
    let header = map::header();
    hardware::start(header);
    // SAFETY: `main` runs once.
    let (mut clock, mut back_buffer) = unsafe { display::start() };
    // The doors come first, because spawning reads the heights that they move.
    let (mut doors, mut body) = (Doors::new(), Body::spawn(header));
    let tracer = &raw mut TRACER;
    let rain = &raw mut RAIN;
    // SAFETY: `main` runs once, and nothing else names the static.
    let tracer = unsafe { &mut *tracer };
    // SAFETY: `main` runs once, and nothing else names the static.
    let rain = unsafe { &mut *rain };
    let mut held = 0;
    let mut showing_automap = false;
    let mut full_detail = true;
    let mut frames = 0;
    let mut last_pose = Default::default();

    loop {
        let started = Stopwatch::start();
        // The world takes one step for every vertical blank, with the keys that were down at that blank,
        // so the player's speed does not depend on the frame rate.
        let mut ticks = 0;
        while let Some(keys) = clock.next_tick() {
            let pressed = keys & !held;
            held = keys;
            showing_automap ^= pressed & key::SELECT != 0;
            full_detail ^= pressed & key::START != 0;
            if pressed & key::A != 0 {
                body.use_door(&mut doors);
            }
            doors.step(&body);
            body.step(keys);
            ticks += 1;
        }

        // SAFETY: this is the only tracer, and a turn that traces also draws, which empties the lists.
        let tracer = unsafe { tracer.for_frame() };
        // Tracing and the sprite table need no page, so they are done while the last frame waits to be shown.
        let view = View::new(body.eye(), body.yaw, if full_detail { detail::FULL } else { detail::QUICK });
        if !showing_automap {
            let pose = (view.eye[0], view.eye[1], view.eye[2], view.yaw);
            tracer.budget.begin(started, pose == last_pose && doors.are_still(), full_detail);
            // SAFETY: this is the frame's only trace. That it fits in the arena is measured, not proved, and
            // does not hold for every map; see `Arena`.
            unsafe { tracer.trace(&view, body.cell) };
            last_pose = pose;
        }
        let trace_cycles = started.cycles() as u32;

        let mut oam = OamWriter::new(back_buffer.oam());
        let mut flash = 0;
        if showing_automap {
            automap::draw_arrow(&mut oam, &view);
        } else {
            let weather = map::header().weather_at(clock.ticks());
            if tracer.scene.outdoors {
                rain.draw(&mut oam, &view, &tracer.scene.rain_clips, weather, ticks);
                flash = weather.flash;
            }
            draw::halos(&mut oam, &tracer.scene);
        }
        oam.finish();

        if showing_automap {
            automap::draw(back_buffer.page(), &view);
        } else {
            // SAFETY: the lists are as this frame's trace left them.
            unsafe { draw::frame(&mut back_buffer, &view, &mut tracer.scene) };
        }
        let draw_cycles = (started.cycles() - back_buffer.waited) as u32 - trace_cycles;
        // SAFETY: both kinds of drawing have called `page`.
        unsafe { back_buffer.present(flash) };

        frames += 1;
        if !showing_automap {
            tracer.budget.calibrate(draw_cycles as i32);
        }
        let eye = view.eye;
        let yaw = body.yaw.into();
        let cut = tracer.truncated_columns;
        let dropped = tracer.dropped_classes;
        hardware::report(Status { frames, eye, yaw, trace_cycles, draw_cycles, cut, dropped });
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    hardware::stop()
}
