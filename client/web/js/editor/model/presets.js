// The presets for times of day, and the map that a new drawing starts from.

/** @import { MapDoc } from "./types.js" */

export const PRESETS = {
  Day: {
    ambient: { color: "#e4eaf6", intensity: 0.9 },
    fog: { color: "#a9b5c6", density: 0.02 },
    sky: { zenith: "#6f8db8", horizon: "#c0cad8", cloud: "#dde2ea", cover: 0.7 },
    sun: { direction: [0.5, 0.35, -0.8], color: "#fff2dc", intensity: 0.7 },
  },
  Dusk: {
    ambient: { color: "#a9b2e0", intensity: 0.42 },
    fog: { color: "#453f5c", density: 0.025 },
    sky: { zenith: "#232b52", horizon: "#c98468", cloud: "#80688a", cover: 0.6 },
    sun: { direction: [0.9, 0.25, -0.35], color: "#ff9f63", intensity: 0.4 },
  },
  Night: {
    ambient: { color: "#8098d0", intensity: 0.14 },
    fog: { color: "#161d2e", density: 0.05 },
    sky: { zenith: "#060912", horizon: "#1f2840", cloud: "#2c3149", cover: 0.8 },
    sun: null,
  },
};

/**
 * Returns the map with a preset's sky, fog, ambient light and sun. Its lamps are kept.
 * @type {(map: MapDoc, name: keyof typeof PRESETS) => MapDoc}
 */
export function withPreset(map, name) {
  const { sun, ...atmosphere } = PRESETS[name];
  const lamps = (map.lights ?? []).filter(({ kind }) => kind !== "directional");
  return { ...map, ...atmosphere, lights: sun ? [...lamps, { kind: "directional", ...sun }] : lamps };
}

/** @type {(name: string, width: number, height: number, walled: boolean) => MapDoc} */
export function newMap(name, width, height, walled) {
  const wall = walled ? "#" : ".";
  const rows = Array.from(
    { length: height },
    (_, y) => wall + (y % (height - 1) ? "." : wall).repeat(width - 2) + wall,
  );
  const legend = { ".": { floor: "cobbles" }, "#": { wall: { texture: "brick" } } };
  const spawn = { x: 1.5, y: Math.floor(height / 2) + 0.5, yaw: 0 };
  return withPreset(
    { version: 1, name, spawn, weather: { rate: 15, wind: [0, 0], seed: 0 }, grid: { legend, rows } },
    "Dusk",
  );
}
