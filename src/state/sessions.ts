// Session windows. A key's state is pieces of sessions in order of arrival, each with its bounds and its aggregates.

import type { Decoder } from '../codec/decoder.js';
import type { Surroundings } from '../summaries/accumulator.js';
import { isOrdered } from '../summaries/spec.js';
import { Groups } from './groups.js';
import type { Shard } from './manifest.js';
import type { RouteOrder, SessionLogic } from './protocol.js';
import { type RecordReader, TIMELESS } from './record.js';
import type { Shelf } from './shelf.js';
import { type KeyHandler, Store } from './store.js';
import { SummaryRouter } from './summary-router.js';
import { orNever, orNull, timerSchedule, type Update } from './update.js';

const NEVER = Number.POSITIVE_INFINITY;

/** Makes a piece of each run of a key's rows that touch. */
export class SessionRouter extends SummaryRouter {
  private readonly gap: number;
  /** By group. */
  private starts: number[] = [];
  private ends: number[] = [];

  constructor([, { specs }, , gap]: SessionLogic, shelf: Shelf, order: RouteOrder, surroundings: Surroundings) {
    super(shelf, order, specs, surroundings);
    this.gap = gap;
  }

  add(start: number, row: [unknown, unknown]): boolean {
    const { starts, ends } = this;
    const end = start + this.gap;
    if (end <= this.watermark) return this.setAside(start, row);
    const owner = this.numberOf(row[0]);
    let group = this.newest[owner];
    if (group >= 0 && start <= ends[group] && end >= starts[group]) {
      if (start < starts[group]) starts[group] = start;
      if (end > ends[group]) ends[group] = end;
    } else {
      group = this.newGroup(owner);
      this.newest[owner] = group;
      starts.push(start);
      ends.push(end);
    }
    return this.addTo(group, row[1]);
  }

  protected write(group: number): undefined {
    const { buffer } = this.sorter;
    buffer.begin(TIMELESS, this.key);
    buffer.number(this.starts[group]);
    buffer.number(this.ends[group] - this.starts[group]);
    this.groups.write(group, buffer);
    buffer.end();
  }

  protected clear(): void {
    [this.starts, this.ends] = [[], []];
  }
}

interface Session {
  start: number;
  end: number;
  isTouched: boolean;
  /** The group of its first piece, and of its latest. */
  first: number;
  latest: number;
}

interface Piece {
  readonly group: number;
  session: Session;
}

class SessionKeeper implements KeyHandler {
  readonly store: Store;
  private readonly groups: Groups;
  private readonly updates: boolean;
  private readonly gap: number;
  private readonly keepsOrder: boolean;
  private pieces: Piece[] = [];
  private armed = NEVER;
  /** The end of the key's last closed session, for as long as a row that is not late could lie before it. */
  private closed = Number.NEGATIVE_INFINITY;
  private hasWarned = false;

  constructor(
    [, { specs }, updates, gap]: SessionLogic,
    private readonly update: Update,
  ) {
    const { shelf, shard, newWatermark, surroundings } = update;
    this.store = new Store(shelf, shard, timerSchedule(newWatermark));
    this.groups = new Groups(specs, shelf.workspace.limits, surroundings);
    this.updates = updates;
    this.gap = gap;
    this.keepsOrder = specs.some(isOrdered);
  }

  open(_slot: number, stored: RecordReader | undefined): void {
    const values = stored?.values();
    this.groups.reset();
    this.pieces = [];
    this.armed = orNever(values?.read());
    this.closed = (values?.read() as number | null | undefined) ?? Number.NEGATIVE_INFINITY;
    if (values) for (let left = values.read() as number; left > 0; left--) this.take(values, false);
  }

  add(record: RecordReader): undefined {
    this.take(record.values(), true);
  }

  close(): Promise<void> | undefined {
    const { groups, store } = this;
    const { newWatermark, output } = this.update;
    if (this.pieces.length > 1) this.connect();
    const { pieces } = this;
    this.save(pieces);
    const isGiven = ({ end, isTouched }: Session) => (this.updates ? isTouched : end <= newWatermark);
    for (const { group, session } of pieces)
      if (group !== session.first && isGiven(session)) groups.join(session.first, group);
    for (const { group, session } of pieces) {
      if (group === session.first && isGiven(session))
        groups.emit(group, store.key, session.start, session.end, output.buffer);
    }
    return output.isFull ? output.flush() : undefined;
  }

  private take(values: Decoder, isTouched: boolean): void {
    const start = values.read() as number;
    const end = start + (values.read() as number);
    if (isTouched && start < this.closed) this.warnOfOverlap();
    const last = this.pieces.length > 0 ? this.pieces[this.pieces.length - 1] : undefined;
    if (last && start <= last.session.end && end >= last.session.start) {
      widen(last.session, start, end, isTouched);
      this.groups.read(last.group, values, this.store.key);
      return;
    }
    const group = this.groups.table.newGroup();
    this.pieces.push({ group, session: { start, end, isTouched, first: group, latest: -1 } });
    this.groups.read(group, values, this.store.key);
  }

  /** Finds the pieces that are of one session. Where order counts, two are joined only if no other came between them. */
  private connect(): void {
    let current: Session | undefined;
    for (const piece of this.pieces.toSorted((a, b) => a.session.start - b.session.start)) {
      const { start, end, isTouched, first } = piece.session;
      if (current && start <= current.end) {
        widen(current, start, end, isTouched);
        current.first = Math.min(current.first, first);
      } else current = piece.session;
      piece.session = current;
    }
    let previous: Session | undefined;
    this.pieces = this.pieces.filter(({ group, session }) => {
      const joins = session.latest >= 0 && (session === previous || !this.keepsOrder);
      if (joins) this.groups.join(session.latest, group);
      else session.latest = group;
      previous = session;
      return !joins;
    });
  }

  private save(pieces: readonly Piece[]): void {
    const { store, gap } = this;
    const { newWatermark } = this.update;
    let due = NEVER;
    let count = 0;
    for (const { session } of pieces) {
      if (session.end <= newWatermark) this.closed = Math.max(this.closed, session.end);
      else {
        due = Math.min(due, session.end);
        count++;
      }
    }
    const remembers = this.closed + gap > newWatermark;
    const armed = store.arm(this.armed, count === 0 && remembers ? this.closed + gap : due);
    if (count === 0 && !remembers) {
      store.remove();
      return;
    }
    const buffer = store.put();
    buffer.value(orNull(armed));
    buffer.value(remembers ? this.closed : null);
    buffer.number(count);
    for (const { group, session } of pieces) {
      if (session.end <= newWatermark) continue;
      buffer.number(session.start);
      buffer.number(session.end - session.start);
      this.groups.write(group, buffer);
    }
    store.end();
  }

  private warnOfOverlap(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    const message =
      'A row came after the session that it lies in had closed. It counts in another session, which overlaps that one. ' +
      "Raise the stream's delay option, so that sessions wait for such rows.";
    this.update.surroundings.warn('DOUBTFUL_INPUT', 'overlap', message);
  }
}

function widen(session: Session, start: number, end: number, isTouched: boolean): void {
  session.start = Math.min(session.start, start);
  session.end = Math.max(session.end, end);
  session.isTouched ||= isTouched;
}

export function updateSessions(logic: SessionLogic, update: Update): Promise<Shard> {
  const keeper = new SessionKeeper(logic, update);
  return keeper.store.update(update.inputs, keeper);
}
