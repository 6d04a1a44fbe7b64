// AssemblyScript. Where the summaries' kernel keeps what. Only what is touched takes memory.

/** The most rows in a batch. */
export const ROWS = 32768;
/** So many rows' keys and states at a time stay in the CPU cache. */
export const SLICE = 256;
/** How many columns it holds at once. */
export const COLUMNS = 8;
/** With room for loops to run past the end. */
export const PITCH = ROWS + 80;

/** How many rows are in MISSING. */
export const MISSED = 1024;
/** The lowest and the highest of some doubles. */
export const RANGE = MISSED + 16;
/** Four words for each column: see `addColumns`. */
export const PLANS = RANGE + 16;
/** Two words for each part of a key: see `listKeys`. */
export const PARTS = PLANS + COLUMNS * 16;
/** The rows whose groups are not known. */
export const MISSING = 2048;
/** By row. */
export const GROUPS = MISSING + SLICE * 8;
export const CELLS = GROUPS + PITCH * 4;
export const CODES = CELLS + PITCH * 4;
/** By column, and then by row. A key's columns take the first place, one after another. */
export const NULLS = CODES + PITCH * 4;
export const VALUES = NULLS + PITCH * COLUMNS;

export const MAX_ENTRIES = 4096;
/** The digit of each entry of a dictionary. */
export const DIGITS = VALUES + PITCH * COLUMNS * 8;

/** The keys of the rows in MISSING, in canonical form. */
export const SIZES = DIGITS + MAX_ENTRIES * 4;
export const HASHES = SIZES + SLICE * 8;
export const STARTS = HASHES + SLICE * 8;
export const WORDS = STARTS + SLICE * 8 + 16;

/** A column's strings. */
export const OFFSETS = 3 << 20;
export const TEXT = 4 << 20;
/** The batch's keys. A part is a multiple of 16 bytes: its value, zeros, and last its text's length, or NULL. */
export const PACKED = 8 << 20;
export const NULL = 255;
export const MAX_TEXT = 128;
export const MAX_WIDTH = 256;
/** The cells of the grid, or the slots of the memo. */
export const SLOTS = PACKED + ROWS * MAX_WIDTH;
/** The memo's key of each group. */
export const KEYS = SLOTS + (8 << 20);
/** The table's lanes, up to the end of the memory. */
export const NUMBERS = KEYS + (24 << 20);
