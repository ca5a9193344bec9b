// Fetches the layers that lie under the editor's overlay. The server computes them all, and this only colours them.

import { Problem, mapPath, request } from "../../common/api.js";
import { MAX_FRAME_SIZE } from "../../common/limits.js";
import { coalesce } from "../coalesce.js";
import { boundsOf } from "../model/geometry.js";

/** @import { Draft } from "../draft.js" */
/** @import { MapDoc, Point } from "../model/types.js" */
/** @import { Editor } from "../state.js" */
/** @import { Viewport } from "./viewport.js" */

/**
 * @typedef {{image?: CanvasImageSource, points?: Point[], heights?: string}} Content
 * @typedef {Content & {box: number[], map: MapDoc}} Layer `box` is the area that it covers, and `map` is what it shows.
 * @typedef {"overview" | "detail" | "height" | "mask" | "drops"} Name
 *
 * @typedef {object} Source How one layer is fetched.
 * @property {(map: MapDoc) => unknown[]} inputs The layer is fetched again when one of these values changes.
 * @property {(map: MapDoc) => {route: string, box: number[]} | null} wanted What to request, or null for nothing.
 * @property {(response: Response) => Promise<Content>} read Decodes the response.
 */

/** How many drops the drops layer asks the server to sample. */
const DROP_COUNT = 2500;
/**
 * Tinted layers are scaled down to this many pixels a side. Tinting more would stall a drag each time a mask arrives.
 */
const MAX_TINTED_SIDE = 1024;
/** The colours of the height layer, from the lowest to the highest. */
const HEIGHT_RAMP = [
  [22, 28, 58],
  [52, 84, 140],
  [64, 160, 160],
  [236, 214, 130],
];

/** @param {Response} response */
const bitmap = async (response) => createImageBitmap(await response.blob());

/**
 * Decodes a greyscale image and recolours it. `color` maps a grey level from 0 to 1 to RGBA.
 * @type {(response: Response, color: (level: number) => number[]) => Promise<HTMLCanvasElement>}
 */
async function tinted(response, color) {
  const image = await bitmap(response);
  const canvas = document.createElement("canvas");
  const [width, height] = ([canvas.width, canvas.height] = [image.width, image.height].map((side) =>
    Math.min(side, MAX_TINTED_SIDE),
  ));
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
  context.drawImage(image, 0, 0, width, height);
  const pixels = context.getImageData(0, 0, width, height);
  const table = new Uint32Array(
    Uint8ClampedArray.from(Array.from({ length: 256 }, (_, grey) => color(grey / 255)).flat()).buffer,
  );
  const rgba = new Uint32Array(pixels.data.buffer);
  for (let index = 0; index < rgba.length; index++) rgba[index] = table[pixels.data[4 * index]];
  context.putImageData(pixels, 0, 0);
  return canvas;
}

/** @param {number} level */
function heightColor(level) {
  const place = Math.min(level, 0.999) * (HEIGHT_RAMP.length - 1);
  const [low, high] = HEIGHT_RAMP.slice(Math.floor(place));
  return [...low.map((value, channel) => value + (high[channel] - value) * (place % 1)), 195];
}

export class Layers {
  /** Which layers the user has switched on. */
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
    const geometry = (/** @type {MapDoc} */ map) => [map.grid, map.sectors, map.props, map.textures];
    const extent = (/** @type {MapDoc} */ map) => (map.grid ? boundsOf(map) : editor.bounds);
    /** @type {(name: keyof Layers["shown"], route: string) => Source["wanted"]} */
    const wholeMap = (name, route) => (map) => (this.shown[name] ? { route, box: extent(map) } : null);
    const picture = async (/** @type {Response} */ response) => ({ image: await bitmap(response) });

    /** @type {Record<Name, Source>} */
    const sources = {
      // The top-down view of the visible area, at the resolution of the screen.
      detail: {
        inputs: (map) => [...geometry(map), map.lights],
        wanted: (map) => {
          const box = view.clip(extent(map));
          const size = [0, 1].map((axis) =>
            Math.round((box[axis + 2] - box[axis]) * view.scale * Math.min(devicePixelRatio, 2)),
          );
          const route = `/top.png?area=${box}&size=${size.map((side, axis) => Math.min(side, MAX_FRAME_SIZE[axis])).join("x")}`;
          return this.shown.plan && Math.min(...size) > 12 ? { route, box } : null;
        },
        read: picture,
      },
      // The top-down view of the whole map, which fills in around the detail during a pan. It is hidden while the whole
      // map is in view, so it is not refreshed then.
      overview: {
        inputs: (map) => [...geometry(map), map.lights],
        wanted: (map) =>
          this.loaded.overview && `${view.clip(extent(map))}` === `${extent(map)}`
            ? null
            : wholeMap("plan", "/top.png")(map),
        read: picture,
      },
      height: {
        inputs: geometry,
        wanted: wholeMap("height", "/height.png"),
        read: async (response) => ({
          heights: response.headers.get("raincast-heights") ?? "",
          image: await tinted(response, heightColor),
        }),
      },
      mask: {
        inputs: (map) => [map.rain],
        wanted: wholeMap("mask", "/rain/mask"),
        read: async (response) => ({ image: await tinted(response, (grey) => [56, 140, 255, 88 * (1 - grey)]) }),
      },
      drops: {
        inputs: (map) => [map.rain, map.weather.seed],
        wanted: wholeMap("drops", `/rain/drops.csv?count=${DROP_COUNT}`),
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
      return coalesce(async () => {
        // Until the server has accepted a draft, the layers show the stored map.
        const { origin } = editor;
        const map = draft.accepted ?? origin.map;
        const id = draft.accepted ? draft.id : origin.id;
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
          // Other errors need no handling here. The draft reports a lost server, and its next response causes a retry.
          if (error instanceof Problem && error.status === 404 && id === draft.id) draft.resend();
        }
      });
    });
    draft.on(() => this.refresh());
  }

  refresh() {
    for (const refresh of this.#refreshers) refresh();
  }

  /** Refreshes the layers once panning or zooming has come to rest. */
  refreshSoon() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.refresh(), 120);
  }
}
