import type { Observed, ObservedJob } from '../../ui/observed.js';
import { progressLine } from '../../ui/progress-bar.js';

/** A job that ends sooner shows nothing. */
const QUIET_MS = 300;
const REDRAW_MS = 100;
const LOG_MS = 2000;
const ERASE = '\x1b[K';

// One line serves every context of the process.
const running = new Set<ObservedJob>();
let timer: NodeJS.Timeout | undefined;
/** While the bar is on the screen: what stops the watch on stdout and stderr. */
let restorers: (() => void)[] | undefined;

export function canRedraw(): boolean {
  return process.stderr.isTTY === true && process.env.TERM !== 'dumb';
}

/** Shows the context's jobs on stderr: as a bar on a terminal, and elsewhere as a line now and then. A stream's batches are left out. */
export function showProgress(context: Observed): void {
  context.on('progress', ({ job }) => {
    if (job.status === 'running' && job.query === undefined) running.add(job);
    timer ??= setInterval(draw, canRedraw() ? REDRAW_MS : LOG_MS).unref();
  });
  context.on('jobEnd', (job) => {
    running.delete(job);
    if (job.query === undefined) erase();
  });
}

function draw(): void {
  // A job may be given to its query only after its first event.
  for (const job of running) if (job.query !== undefined) running.delete(job);
  const [oldest] = running;
  const now = Date.now();
  if (!oldest) {
    clearInterval(timer);
    timer = undefined;
  } else if (now - oldest.startTime >= QUIET_MS) {
    if (canRedraw()) drawInPlace(progressLine([...running], (process.stderr.columns || 80) - 1, now));
    else process.stderr.write(`${progressLine([...running], 200, now)}\n`);
  }
}

/**
 * Draws after the cursor, with wrapping off, and puts the cursor back. Whatever is printed next erases the bar first,
 * so the program's own output stays whole, a line that it has only begun included.
 */
function drawInPlace(line: string): void {
  process.stderr.write(`${release() ? ERASE : ''}\x1b7\x1b[?7l${line}\x1b[?7h\x1b8`);
  restorers = [process.stdout, process.stderr].filter((stream) => stream.isTTY).map((tty) => before(tty, erase));
  process.on('exit', erase);
}

function erase(): void {
  if (release()) process.stderr.write(ERASE);
}

/** Stops watching, and says whether the bar is on the screen. */
function release(): boolean {
  if (!restorers) return false;
  for (const restore of restorers) restore();
  process.off('exit', erase);
  restorers = undefined;
  return true;
}

/** Runs `action` before each write to the stream, until the function that this gives is called. */
function before(stream: NodeJS.WriteStream, action: () => void): () => void {
  const { write } = stream;
  let active = true;
  const hooked = ((...args: Parameters<typeof write>) => {
    if (active) action();
    return write.apply(stream, args);
  }) as typeof write;
  stream.write = hooked;
  return () => {
    active = false;
    // Someone else may have wrapped it since.
    if (stream.write === hooked) stream.write = write;
  };
}
