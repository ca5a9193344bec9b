// The part of the map that the canvas shows, and the conversions between map units and pixels.

/** @import { Point } from "../model/types.js" */

/** The limits of zooming, in pixels per map unit. */
const SCALES = { min: 0.02, max: 600 };

export class Viewport {
  /** The map position at the middle of the canvas. */
  center = [0, 0];
  /** The zoom, in CSS pixels per map unit. */
  scale = 1;
  /** The canvas's size in CSS pixels. */
  size = [1, 1];

  /** @type {(point: Point) => [number, number]} */
  toScreen([x, y]) {
    return [(x - this.center[0]) * this.scale + this.size[0] / 2, (y - this.center[1]) * this.scale + this.size[1] / 2];
  }

  /** @param {Point} pixel */
  toWorld(pixel) {
    return pixel.map((value, axis) => (value - this.size[axis] / 2) / this.scale + this.center[axis]);
  }

  /**
   * Returns the part of a box that is in view. Boxes are given as west, north, east and south.
   * @param {number[]} box
   */
  clip([west, north, east, south]) {
    const [[left, top], [right, bottom]] = [this.toWorld([0, 0]), this.toWorld(this.size)];
    return [Math.max(west, left), Math.max(north, top), Math.min(east, right), Math.min(south, bottom)];
  }

  /** @param {Point} pixels */
  pan(pixels) {
    this.center = this.center.map((value, axis) => value - pixels[axis] / this.scale);
  }

  /** Zooms so that the map position under `pixel` stays where it is. @type {(factor: number, pixel?: Point) => void} */
  zoom(factor, pixel = this.size.map((length) => length / 2)) {
    const before = this.toWorld(pixel);
    this.scale = Math.min(SCALES.max, Math.max(SCALES.min, this.scale * factor));
    const after = this.toWorld(pixel);
    this.center = this.center.map((value, axis) => value + before[axis] - after[axis]);
  }

  /**
   * Fits a box into the view, leaving out the top `covered` pixels, which other controls hide.
   * @type {(box: number[], covered: number) => void}
   */
  fit([west, north, east, south], covered) {
    const width = this.size[0];
    const height = Math.max(1, this.size[1] - covered);
    const margin = Math.min(width, height) * 0.075;
    this.scale = Math.min(SCALES.max, (width - margin) / (east - west), (height - margin) / (south - north));
    this.center = [(west + east) / 2, (north + south - covered / this.scale) / 2];
  }

  /**
   * The step to which positions snap. It is a round number that spans a few pixels, so shapes get short coordinates.
   */
  get snap() {
    return [0.01, 0.05, 0.1, 0.25, 0.5].find((step) => step * this.scale >= 2.5) ?? 1;
  }
}
