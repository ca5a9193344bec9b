// The pictures under the drawing. All come from the server; here they are only coloured.

import { Problem, mapPath, request } from "../../common/api.js";
import { latest } from "../latest.js";
import { boundsOf } from "../model/geometry.js";

/** @import { Draft } from "../draft.js" */
/** @import { MapDoc, Point } from "../model/types.js" */
/** @import { Editor } from "../state.js" */
/** @import { Viewport } from "./viewport.js" */

/**
 * @typedef {{image?: CanvasImageSource, points?: Point[], heights?: string}} Content
 * @typedef {Content & {box: number[], map: MapDoc}} Layer With the ground it covers and the map it shows.
 * @typedef {"overview" | "detail" | "height" | "mask" | "drops"} Name
 *
 * @typedef {object} Source
 * @property {(map: MapDoc) => unknown[]} inputs It is fetched again when one of these changes.
 * @property {(map: MapDoc) => {route: string, box: number[]} | null} wanted
 * @property {(response: Response) => Promise<Content>} read
 */

const DROPS = 2500;
/** The largest picture that the server draws. */
const MAX_SIZE = [3840, 2160];
/** Pixels along a side; more would stall a drag each time the mask comes back. */
const MAX_TINTED = 1024;
/** From low to high. */
const HEIGHT_RAMP = [
  [22, 28, 58],
  [52, 84, 140],
  [64, 160, 160],
  [236, 214, 130],
];

/** @param {Response} response */
const bitmap = async (response) => createImageBitmap(await response.blob());

/** Gives each grey a colour, as RGBA. @type {(response: Response, color: (share: number) => number[]) => Promise<HTMLCanvasElement>} */
async function tinted(response, color) {
  const image = await bitmap(response);
  const canvas = document.createElement("canvas");
  const [width, height] = ([canvas.width, canvas.height] = [image.width, image.height].map((side) =>
    Math.min(side, MAX_TINTED),
  ));
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
  context.drawImage(image, 0, 0, width, height);
  const pixels = context.getImageData(0, 0, width, height);
  const table = new Uint32Array(
    Uint8ClampedArray.from(Array.from({ length: 256 }, (_, grey) => color(grey / 255)).flat()).buffer,
  );
  const words = new Uint32Array(pixels.data.buffer);
  for (let index = 0; index < words.length; index++) words[index] = table[pixels.data[4 * index]];
  context.putImageData(pixels, 0, 0);
  return canvas;
}

/** @param {number} share */
function heightColor(share) {
  const place = Math.min(share, 0.999) * (HEIGHT_RAMP.length - 1);
  const [low, high] = HEIGHT_RAMP.slice(Math.floor(place));
  return [...low.map((value, channel) => value + (high[channel] - value) * (place % 1)), 195];
}

export class Layers {
  /** Which the user wants to see. */
  shown = { plan: true, height: false, mask: true, drops: true };
  /** @type {Partial<Record<Name, Layer>>} */
  loaded = {};

  /** @type {(() => unknown)[]} */
  #refreshers;
  #timer = 0;

  /**
   * @param {Editor} editor
   * @param {Draft} draft
   * @param {Viewport} view
   * @param {() => void} redraw
   */
  constructor(editor, draft, view, redraw) {
    const shape = (/** @type {MapDoc} */ map) => [map.grid, map.sectors, map.props, map.textures];
    const extent = (/** @type {MapDoc} */ map) => (map.grid ? boundsOf(map) : editor.bounds);
    /** @type {(name: keyof Layers["shown"], route: string) => Source["wanted"]} */
    const whole = (name, route) => (map) => (this.shown[name] ? { route, box: extent(map) } : null);
    const picture = async (/** @type {Response} */ response) => ({ image: await bitmap(response) });

    /** @type {Record<Name, Source>} */
    const sources = {
      // What is in view, pixel for pixel.
      detail: {
        inputs: (map) => [...shape(map), map.lights],
        wanted: (map) => {
          const box = view.clip(extent(map));
          const size = [0, 1].map((axis) =>
            Math.round((box[axis + 2] - box[axis]) * view.scale * Math.min(devicePixelRatio, 2)),
          );
          const route = `/top.png?area=${box}&size=${size.map((side, axis) => Math.min(side, MAX_SIZE[axis])).join("x")}`;
          return this.shown.plan && Math.min(...size) > 12 ? { route, box } : null;
        },
        read: picture,
      },
      // Fills in around the detail during a pan. While the whole map is in view an old one will do.
      overview: {
        inputs: (map) => [...shape(map), map.lights],
        wanted: (map) =>
          this.loaded.overview && `${view.clip(extent(map))}` === `${extent(map)}`
            ? null
            : whole("plan", "/top.png")(map),
        read: picture,
      },
      height: {
        inputs: shape,
        wanted: whole("height", "/height.png"),
        read: async (response) => ({
          heights: response.headers.get("raincast-heights") ?? "",
          image: await tinted(response, heightColor),
        }),
      },
      mask: {
        inputs: (map) => [map.rain],
        wanted: whole("mask", "/rain/mask"),
        read: async (response) => ({ image: await tinted(response, (grey) => [56, 140, 255, 88 * (1 - grey)]) }),
      },
      drops: {
        inputs: (map) => [map.rain, map.weather.seed],
        wanted: whole("drops", `/rain/drops.csv?count=${DROPS}`),
        read: async (response) => ({
          points: (await response.text())
            .trim()
            .split("\n")
            .slice(1)
            .map((line) => line.split(",").map(Number)),
        }),
      },
    };

    this.#refreshers = Object.entries(sources).map(([name, { inputs, wanted, read }]) => {
      /** @type {unknown[]} */
      let fetched = [];
      return latest(async () => {
        // Until there is a draft, the stored map stands in.
        const { origin } = editor;
        const [map, id] = draft.accepted ? [draft.accepted, draft.id] : [origin.map, origin.id];
        const need = map && wanted(map);
        if (!need) return;
        const now = [need.route, `${need.box}`, ...inputs(map)];
        if (now.every((input, index) => input === fetched[index])) return;
        try {
          const content = await read(await request(mapPath(id, need.route), { cache: "no-store" }));
          this.loaded[/** @type {Name} */ (name)] = { ...content, box: need.box, map };
          fetched = now;
          redraw();
        } catch (error) {
          // The draft reports a lost server, and its next answer tries this again.
          if (error instanceof Problem && error.status === 404 && id === draft.id) draft.resend();
        }
      });
    });
    draft.on(() => this.refresh());
  }

  refresh() {
    for (const refresh of this.#refreshers) refresh();
  }

  /** For panning and zooming, which should come to rest first. */
  refreshSoon() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.refresh(), 120);
  }
}
