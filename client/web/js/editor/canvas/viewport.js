// Which part of the ground plan the canvas shows.

/** @import { Point } from "../model/types.js" */

/** Pixels a unit. */
const SCALES = { least: 0.02, most: 600 };

export class Viewport {
  /** The world position in the middle. */
  center = [0, 0];
  /** CSS pixels a unit. */
  scale = 1;
  /** In CSS pixels. */
  size = [1, 1];

  /** @type {(point: Point) => [number, number]} */
  toScreen([x, y]) {
    return [(x - this.center[0]) * this.scale + this.size[0] / 2, (y - this.center[1]) * this.scale + this.size[1] / 2];
  }

  /** @param {Point} pixel */
  toWorld(pixel) {
    return pixel.map((value, axis) => (value - this.size[axis] / 2) / this.scale + this.center[axis]);
  }

  /** What is in view of a box, as west, north, east and south. @param {number[]} box */
  clip([west, north, east, south]) {
    const [[left, top], [right, bottom]] = [this.toWorld([0, 0]), this.toWorld(this.size)];
    return [Math.max(west, left), Math.max(north, top), Math.min(east, right), Math.min(south, bottom)];
  }

  /** @param {Point} pixels */
  pan(pixels) {
    this.center = this.center.map((value, axis) => value - pixels[axis] / this.scale);
  }

  /** The point under `pixel` stays there. @type {(factor: number, pixel?: Point) => void} */
  zoom(factor, pixel = this.size.map((length) => length / 2)) {
    const before = this.toWorld(pixel);
    this.scale = Math.min(SCALES.most, Math.max(SCALES.least, this.scale * factor));
    const after = this.toWorld(pixel);
    this.center = this.center.map((value, axis) => value + before[axis] - after[axis]);
  }

  /** `covered` pixels at the top are hidden by something else. @type {(box: number[], covered: number) => void} */
  fit([west, north, east, south], covered) {
    const [width, height] = [this.size[0], Math.max(1, this.size[1] - covered)];
    const margin = Math.min(width, height) * 0.075;
    this.scale = Math.min(SCALES.most, (width - margin) / (east - west), (height - margin) / (south - north));
    this.center = [(west + east) / 2, (north + south - covered / this.scale) / 2];
  }

  /** A round step of a few pixels, so that drawn shapes get short numbers. */
  get snap() {
    return [0.01, 0.05, 0.1, 0.25, 0.5].find((step) => step * this.scale >= 2.5) ?? 1;
  }
}
