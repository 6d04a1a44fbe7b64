// What the bundler plugin writes into a page's code, and the page reads back. Each function starts with a probe:
//
//   if (typeof $millrace == "function") return $millrace("label", [rate, fmt], () => [z.object], $export1);
//
// That global is a function only while the driver calls the marked function to learn its variables. So making a closure
// costs nothing, and no function is wrapped. Compilers and minifiers rewrite the probe's lists as they do the body.

export const PROBE = '$millrace';
/** Starts the second argument of each call that the plugin puts around an expression. */
export const TAG = '$millrace:';
/** What follows the tag around an `import()`, and around a statement that configures a package. */
export const IMPORTS = 'import ';
export const CONFIGURES = 'setup ';
/** Stands for `import.meta` in a label. */
export const META = '$meta';
/** The key, on a worker's global object, of the function that loads packages, where a bundler made the worker. */
export const PACKAGES = 'millrace.packages';

/** A variable's name in the user's source, and perhaps members of it. */
export type Path = readonly string[];

/**
 * Why a function cannot run in a worker: it makes JSX, has an `import()` of what is no package, uses an excluded one,
 * or its body hides from the probe a variable that a parameter's default reads.
 */
export type Limit = 'view' | 'import' | 'excluded' | 'shadow';

export interface Label {
  readonly file: string;
  /** The function's first and last line, or 0 where a compiler gave no map. */
  readonly line: number;
  readonly lastLine: number;
  /** One for each item of the probe's first list, and of its second. */
  readonly values: readonly Path[];
  readonly packaged: readonly Path[];
  readonly limit: Limit | undefined;
}

/** Members are joined by slashes, or tools that replace `process.env.X` as text would break the string. */
export function writeLabel({ file, line, lastLine, values, packaged, limit }: Label): string {
  const list = (paths: readonly Path[]): string => paths.map((path) => path.join('/')).join();
  return [line, lastLine - line, list(values), list(packaged), limit, file].join(' ');
}

export function readLabel(text: string): Label {
  const [line, more, values, packaged, limit, ...file] = text.split(' ');
  const list = (paths: string): Path[] => (paths ? paths.split(',').map((path) => path.split('/')) : []);
  return {
    file: file.join(' '),
    line: Number(line),
    lastLine: Number(line) + Number(more),
    values: list(values),
    packaged: list(packaged),
    limit: (limit || undefined) as Limit | undefined,
  };
}

/** A package's key is its specifier, and after a space its version, as an app may have two. */
export function specifierOf(key: string): string {
  return key.slice(0, key.lastIndexOf(' '));
}
