// The weather panel. It shows the room's weather, whoever set it.

import { byId, el, showSlider } from "../common/dom.js";
import { MAX_WIND } from "../common/limits.js";

/** @import { StreamClient } from "../stream/client.js" */
/** @import { Weather } from "../stream/protocol.js" */
/** @import { RoomApi } from "./room-api.js" */

/**
 * The rain at the end of the slider, in millimetres an hour. The scale is cubic, so that light rain can be set
 * precisely.
 */
const SLIDER_MAX_RATE = 150;

/** A preset sets the wind's speed, but leaves its direction as it is. */
const PRESETS = {
  Dry: { rate: 0, speed: 0, gusts: 0, lightning: 0 },
  Drizzle: { rate: 2, speed: 0.5, gusts: 0.2, lightning: 0 },
  Rain: { rate: 15, speed: 2, gusts: 0.3, lightning: 0 },
  Downpour: { rate: 60, speed: 3, gusts: 0.4, lightning: 0 },
  Storm: { rate: 90, speed: 7, gusts: 0.7, lightning: 8 },
};

const COMPASS = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"];

/**
 * The server echoes each change of weather. For this long after the user moves a slider, echoes are ignored, because an
 * old one would move the slider back.
 */
const ECHO_DELAY_MS = 600;

/**
 * @param {StreamClient} stream
 * @param {RoomApi} api
 */
export function addWeatherPanel(stream, api) {
  const form = byId("weather", HTMLFormElement);
  const field = (/** @type {string} */ name) => /** @type {HTMLInputElement} */ (form.elements.namedItem(name));
  /**
   * The values of the sliders. `from` is the compass bearing that the wind comes from, where 0 is north and 90 east.
   */
  const settings = { rate: 0, speed: 0, from: 270, gusts: 0, lightning: 0 };
  const names = /** @type {(keyof typeof settings)[]} */ (Object.keys(settings));
  field("rate").setAttribute("aria-valuemax", String(SLIDER_MAX_RATE));
  let echoTimer = 0;
  let touched = false;

  const presets = Object.entries(PRESETS).map(([name, preset]) => {
    const button = el("button", { type: "button", onclick: () => change(preset) }, name);
    byId("presets").append(button);
    return { button, preset };
  });

  function show() {
    const { rate, speed, from, gusts, lightning } = settings;
    const texts = {
      rate: `${rate.toFixed(rate < 10 ? 1 : 0)} mm/h`,
      speed: `${speed.toFixed(1)} m/s`,
      from: `the ${COMPASS[Math.round(from / 45) % 8]}`,
      gusts: `${Math.round(100 * gusts)}%`,
      lightning: lightning > 0 ? `${Number(lightning.toFixed(1))} a minute` : "none",
    };
    for (const name of names) {
      const slider = field(name);
      slider.valueAsNumber = name === "rate" ? Math.cbrt(rate / SLIDER_MAX_RATE) : settings[name];
      showSlider(slider, Number(settings[name].toFixed(2)), texts[name]);
    }
    for (const { button, preset } of presets) {
      button.ariaPressed = String(preset.rate === rate && preset.lightning === lightning);
    }
  }

  /** @param {Partial<typeof settings>} values */
  function change(values) {
    const { rate, speed, from, gusts, lightning } = Object.assign(settings, values);
    // A wind from the north blows south, which is +y. The server limits the speed along each axis separately.
    const along = (/** @type {number} */ component) => Math.max(-MAX_WIND, Math.min(MAX_WIND, speed * component));
    const wind = [along(-Math.sin((from * Math.PI) / 180)), along(Math.cos((from * Math.PI) / 180))];
    stream.setWeather({ rate, wind, gusts, lightning });
    touched = true;
    clearTimeout(echoTimer);
    echoTimer = setTimeout(() => {
      echoTimer = 0;
      if (stream.room) follow(stream.room.weather);
    }, ECHO_DELAY_MS);
    show();
  }

  /** Sets the sliders to the room's weather. @param {Weather} weather */
  function follow({ rate, wind: [east, south], gusts, lightning }) {
    const speed = Math.hypot(east, south);
    const from = Math.round((Math.atan2(-east, south) * 180) / Math.PI + 360) % 360;
    Object.assign(settings, { rate, speed, gusts, lightning }, speed > 0 && from !== settings.from % 360 && { from });
    show();
  }

  form.addEventListener("input", ({ target }) => {
    const { name, valueAsNumber: value } = /** @type {HTMLInputElement} */ (target);
    change({ [name]: name === "rate" ? SLIDER_MAX_RATE * value ** 3 : value });
  });
  api.watch(({ you }) => {
    for (const control of form.querySelectorAll("input, button"))
      control.toggleAttribute("disabled", !you.may_change_weather);
    byId("weather-note").textContent = you.may_change_weather
      ? "It changes for everyone in this room."
      : "Only the host can change it in this room.";
  });
  stream.on("room", ({ weather }) => echoTimer || follow(weather));
  // After a restart of the server, the first player to return opens the room again, and restores the weather that they
  // set.
  stream.on("welcome", ({ resumed, player }) => touched && !resumed && player === 1 && change({}));
}
