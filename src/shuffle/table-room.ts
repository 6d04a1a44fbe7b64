import type { Kernel } from './kernel.js';

// The kernel can only look keys up in a table that is in its own memory, and that memory has space for a few tables.
// Each such space is a room. A table moves into one when it is first given a batch, and may be turned out by another.

/** Enough for a join and the combiner that it feeds. */
const ROOMS = 2;

/** The table that is in a room. */
export interface RoomOwner {
  /** Called when another table needs the room. It copies its arrays to ordinary memory, and goes on working there. */
  moveOut(): void;
}

/** Space for one small table in the kernel's memory. */
export interface Room {
  readonly address: number;
  readonly slots: Int32Array;
  readonly entries: Int32Array;
  owner: RoomOwner | undefined;
  lastUse: number;
}

const rooms: Room[] = [];
let uses = 0;

/** A free room, or else the one unused for longest, so that a table which nobody closed holds none for ever. */
export function takeRoom(kernel: Kernel, owner: RoomOwner): Room {
  const { TABLES, SLOT_BYTES, ENTRY_BYTES, words } = kernel;
  while (rooms.length < ROOMS) {
    const address = TABLES + rooms.length * (SLOT_BYTES + ENTRY_BYTES + 64);
    const slots = new Int32Array(words.buffer, address, SLOT_BYTES / 4);
    const entries = new Int32Array(words.buffer, address + SLOT_BYTES, ENTRY_BYTES / 4);
    rooms.push({ address, slots, entries, owner: undefined, lastUse: 0 });
  }
  const room = rooms.find((each) => !each.owner) ?? rooms.reduce((a, b) => (b.lastUse < a.lastUse ? b : a));
  room.owner?.moveOut();
  room.owner = owner;
  return room;
}

export function markUsed(room: Room): void {
  room.lastUse = ++uses;
}
