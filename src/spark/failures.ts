import { type ErrorCode, MillraceError } from '../errors.js';

const IN_HADOOP = /^.*Exception: (.*)\n(?:\s+at java\..*\n)*\s+at org\.apache\.hadoop\./m;
const NO_INPUT = /Input (path does not exist|Pattern .* matches 0 files)/;

/** `log` is not enumerable, or pages of it would bury the message wherever the error is printed. */
export function withLog(code: ErrorCode, message: string, log: string): MillraceError {
  return Object.defineProperty(new MillraceError(code, message), 'log', { value: log });
}

/** Finds the cause in a Java or Python stack trace, which is kept as `log`. */
export function sparkFailure(log: string): MillraceError {
  const [, kind, words] = /NodeFailure: \[(\w+)\] (.*)/.exec(log) ?? [];
  const first = log.split('\n')[0].replace(/^[\w.]+(Exception|Error): /, '');
  const fail = (code: ErrorCode, message: string) => withLog(code, message, log);
  if (kind === 'missing') {
    return fail(
      'BACKEND_FAILED',
      `${words} Install Node on every executor, and put it on PATH or set the node option.`,
    );
  }
  // Where Hadoop failed, Python may have ended for want of input, and Spark tells of that first.
  const [, reading] = IN_HADOOP.exec(log) ?? [];
  if (kind === undefined && reading && !NO_INPUT.test(first))
    return fail(
      /RecordReader/.test(log) ? 'READ_FAILED' : 'BACKEND_FAILED',
      `Spark could not read or write a file: ${reading}`,
    );
  if (kind === 'lost' || /ExecutorLostFailure|Python worker exited unexpectedly/.test(first)) {
    const remedy = 'A callback may exit, throw outside its task or use too much memory.';
    return fail(
      'WORKER_LOST',
      `A task lost its process on every attempt that Spark allows. ${words ?? first} ${remedy}`,
    );
  }
  if (first.includes('spark.driver.maxResultSize')) {
    return fail(
      'RESULT_TOO_LARGE',
      `${first}. Read it with for await, save it to a file, or raise that setting in conf.`,
    );
  }
  if (/Checkpoint block \S+ not found/.test(log)) {
    return fail(
      'BLOCK_LOST',
      'Both copies of a partition of checkpoint() are lost, and it has no lineage to remake them.',
    );
  }
  if (log.includes('Py4JNetworkError')) {
    return fail('BACKEND_FAILED', "The JVM of Spark's driver has ended. The next job starts another.");
  }
  if (NO_INPUT.test(first)) return fail('NO_INPUT', first);
  const python = log.includes('Traceback')
    ? /^[\w.]+(?:Error|Exception): .*/m.exec(log.slice(log.indexOf('Traceback')))
    : null;
  return fail('BACKEND_FAILED', `Spark failed: ${first}${python ? ` ${python[0]}` : ''}`);
}
