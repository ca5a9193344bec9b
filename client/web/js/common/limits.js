// The server's limits that the pages need to know. The server enforces them all; the pages repeat them only to avoid
// asking for something that it would refuse. Each must equal the server's own value.

/** The width and height of the largest picture that the server renders. */
export const MAX_FRAME_SIZE = [3840, 2160];

/** The highest frame rate of a live stream. */
export const MAX_STREAM_FPS = 60;

/** The size of the largest upload, in MiB. */
export const MAX_UPLOAD_MIB = 64;

/** The most cells along either side of a grid. */
export const MAX_GRID_SIDE = 2048;

/** The most characters in a map's name. */
export const MAX_NAME_CHARS = 256;

/** The most characters in a map's description. */
export const MAX_DESCRIPTION_CHARS = 4096;

/** The heaviest rain, in millimetres an hour. */
export const MAX_RAIN_RATE = 500;

/** The strongest wind along either axis, in metres a second. */
export const MAX_WIND = 50;

/** The most entries in one page of a list of maps or revisions. */
export const MAX_PAGE_SIZE = 500;

/** The most frames in a farm job. */
export const MAX_JOB_FRAMES = 216000;

/** The highest frame rate of a farm job. */
export const MAX_JOB_FPS = 240;

/** The length of the longest walk that the server records. */
export const MAX_WALK_SECONDS = 600;

/** The simulation's ticks in a second. A recorded walk has one command for each tick. */
export const TICK_RATE = 120;
