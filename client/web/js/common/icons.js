// The icons, as SVG line drawings on a square of 24 units.

const PATHS = {
  play: "M8 5.5v13l10.5-6.5z",
  pencil: "M4 20l1-4.5L16.5 4a2 2 0 0 1 3 0l.5.5a2 2 0 0 1 0 3L8.5 19zM14.5 6l3.5 3.5",
  download: "M12 4v11m-4.5-4.5L12 15l4.5-4.5M5 20h14",
  upload: "M12 15V4M7.5 8.5L12 4l4.5 4.5M5 20h14",
  cartridge: "M3 7l2-1.5h14L21 7v3h-1v8.5H4V10H3zM8 10h8v5H8z",
  history: "M4 12a8 8 0 1 0 2.5-5.8L4 8.5M4 4v4.5h4.5M12 8v4.5l3 1.5",
  trash: "M4.5 7h15M9.5 7V4.5h5V7M6.5 7l1 13h9l1-13",
  close: "M6 6l12 12M18 6L6 18",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  up: "M6 14l6-6 6 6",
  down: "M6 10l6 6 6-6",
  copy: "M9 9h11v11H9zM15 5V4H4v11h1",
  undo: "M9 5L4 10l5 5M4 10h10.5a4.75 4.75 0 0 1 0 9.5H11",
  redo: "M15 5l5 5-5 5M20 10H9.5a4.75 4.75 0 0 0 0 9.5H13",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  help: "M12 21a9 9 0 1 0 0-18 9 9 0 0 0 0 18M9.5 9.5a2.5 2.5 0 1 1 3.7 2.2c-.8.5-1.2 1-1.2 1.8M12 16.8v.1",
  select: "M5.5 3.5l13.5 8-6 1.7-2.7 6.3z",
  hand: "M12 3v18M3 12h18M9.5 5.5L12 3l2.5 2.5M9.5 18.5L12 21l2.5-2.5M5.5 9.5L3 12l2.5 2.5M18.5 9.5L21 12l-2.5 2.5",
  circle: "M12 20a8 8 0 1 0 0-16 8 8 0 0 0 0 16M11 9l-1.2 3.5M14.5 11.5l-1.2 3.5",
  rectangle: "M4 5.5h16v13H4zM11 9l-1.2 3.5M14.5 11.5l-1.2 3.5",
  polygon: "M10 3.5L20.5 8l-2 12-12-1.5-3-8zM11 9l-1.2 3.5M14.5 11.5l-1.2 3.5",
  wall: "M3.5 5.5h17v13h-17zM3.5 10h17M3.5 14h17M9 5.5V10m6-4.5V10m-3 0v4m-3 0v4.5m6-4.5v4.5",
  floor: "M7 7h10l4.5 11h-19zM12 7v11M5 12h14",
  roof: "M2.5 12L12 5l9.5 7M6 10v9m12-9v9",
  door: "M6.5 20V4h11v16M4 20h16M14.2 12.3v.1",
  eraser: "M9 19.5L3.5 14 14 4l6.5 6.5-9.5 9zM8.5 9.5l6.5 6.5M9 19.5h11",
  light: "M9.5 17.5h5M10.5 20.5h3M9.5 14.5C9 13 6.5 12 6.5 9a5.5 5.5 0 0 1 11 0c0 3-2.5 4-3 5.5z",
  prop: "M12 3.5l7.5 4v9l-7.5 4-7.5-4v-9zM4.5 7.5l7.5 4 7.5-4M12 11.5v9",
  spawn: "M6 21V4M6 4.5h12l-3 4 3 4H6",
  camera: "M3.5 7h12v10h-12zM15.5 10.5l5-2.5v8l-5-2.5",
  sector: "M4 5h9l7 5v9H9l-5-5zM13 5l-1 7-8 2m8-2l8 7",
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  const svg = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  svg.setAttribute("class", "icon");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(svg.namespaceURI, "path")).setAttribute("d", PATHS[name]);
  return svg;
}
