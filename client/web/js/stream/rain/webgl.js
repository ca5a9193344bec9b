// Adds streaks to a picture with WebGL 2.
//
// Each streak reads the picture behind it, works out how much brighter its light makes that, and adds the difference.
// That needs no floating-point target. Where two streaks cross, the result is slightly too bright.

import { resize } from "../canvas.js";
import { FIELD, SAMPLES, SHADES, STRIDE } from "./streaks.js";
import { TONE_GLSL } from "./tone.js";

/** @import { Painter } from "./layer.js" */

/** One program draws both the picture and the streaks, as strips of four corners. `y` runs down from the top. */
const VERTEX_SHADER = `#version 300 es
  layout(location = 0) in vec4 line;
  layout(location = 1) in vec4 colorAndWidth;
  layout(location = 2) in vec2 packedSamples;
  uniform vec2 size;
  uniform bool isPicture;
  out vec2 place;
  // The distance from the streak's middle line in pixels, and the share of the way down it.
  out vec2 within;
  flat out vec4 look;
  flat out ivec2 samples;

  void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    within = vec2((corner.x - 0.5) * (colorAndWidth.w + 1.0), corner.y);
    place = isPicture ? corner : (line.xy + line.zw * corner.y + vec2(within.x, 0.0)) / size;
    look = colorAndWidth;
    samples = ivec2(packedSamples);
    gl_Position = vec4(2.0 * place.x - 1.0, 1.0 - 2.0 * place.y, 0.0, 1.0);
  }`;

const FRAGMENT_SHADER = `#version 300 es
  precision highp float;
  precision highp int;
  const vec4 SHADES = vec4(${SHADES.join()});
  uniform sampler2D picture;
  uniform bool isPicture;
  in vec2 place;
  in vec2 within;
  flat in vec4 look;
  flat in ivec2 samples;
  out vec4 color;
  ${TONE_GLSL}

  void main() {
    color = vec4(texture(picture, place).rgb, 1.0);
    if (isPicture) return;
    int index = clamp(int(within.y * ${SAMPLES}.0), 0, ${SAMPLES - 1});
    float shade = SHADES[(samples[index >> 3] >> (2 * (index & 7))) & 3];
    float amount = shade * clamp(0.5 * (look.w + 1.0) - abs(within.x), 0.0, 1.0);
    color.rgb = toneMap(toLinear(color.rgb) + look.rgb * amount) - color.rgb;
  }`;

/** @implements {Painter} */
export class WebGlPainter {
  #gl;
  #size;
  #isPicture;

  /**
   * Returns a painter, or null if the browser has no WebGL 2. One that runs in software is slower than JavaScript, so
   * it counts as none unless `evenInSoftware` is set.
   */
  static create(evenInSoftware = false) {
    const options = { alpha: false, antialias: false, depth: false, failIfMajorPerformanceCaveat: !evenInSoftware };
    const canvas = document.createElement("canvas");
    const gl = /** @type {WebGL2RenderingContext | null} */ (canvas.getContext("webgl2", options));
    if (!gl) return null;
    // Browsers do not always own up to the caveat.
    const info = gl.getExtension("WEBGL_debug_renderer_info");
    const isSoftware = info && /swiftshader|llvmpipe|basic render/i.test(gl.getParameter(info.UNMASKED_RENDERER_WEBGL));
    const program = (evenInSoftware || !isSoftware) && link(gl);
    return program ? new WebGlPainter(gl, program) : null;
  }

  /**
   * @param {WebGL2RenderingContext} gl
   * @param {WebGLProgram} program
   */
  constructor(gl, program) {
    this.#gl = gl;
    gl.useProgram(program);
    this.#size = gl.getUniformLocation(program, "size");
    this.#isPicture = gl.getUniformLocation(program, "isPicture");

    gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
    [FIELD.x, FIELD.color, FIELD.samples].forEach((field, location) => {
      gl.enableVertexAttribArray(location);
      gl.vertexAttribPointer(location, Math.min(4, STRIDE - field), gl.FLOAT, false, 4 * STRIDE, 4 * field);
      gl.vertexAttribDivisor(location, 1);
    });
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    for (const axis of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, axis, gl.CLAMP_TO_EDGE);
    gl.blendFunc(gl.ONE, gl.ONE);
  }

  /** @type {Painter["paint"]} */
  paint(target, image, streaks) {
    const gl = this.#gl;
    if (gl.isContextLost()) return false;
    const { width, height } = target.canvas;
    const { canvas } = gl;
    resize(canvas, width, height);
    gl.viewport(0, 0, width, height);
    gl.uniform2f(this.#size, width, height);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, /** @type {TexImageSource} */ (image));
    gl.bufferData(gl.ARRAY_BUFFER, streaks, gl.STREAM_DRAW);

    gl.disable(gl.BLEND);
    gl.uniform1i(this.#isPicture, 1);
    gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, 1);
    gl.enable(gl.BLEND);
    gl.uniform1i(this.#isPicture, 0);
    gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, streaks.length / STRIDE);
    target.drawImage(canvas, 0, 0);
    return true;
  }
}

/** Compiles the program. Returns null if the browser refuses it. @param {WebGL2RenderingContext} gl */
function link(gl) {
  const program = gl.createProgram();
  for (const [kind, source] of /** @type {const} */ ([
    [gl.VERTEX_SHADER, VERTEX_SHADER],
    [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
  ])) {
    const shader = gl.createShader(kind);
    if (!shader) return null;
    gl.shaderSource(shader, source);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  }
  gl.linkProgram(program);
  return gl.getProgramParameter(program, gl.LINK_STATUS) ? program : null;
}
