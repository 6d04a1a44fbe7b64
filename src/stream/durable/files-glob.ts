import picomatch from 'picomatch/posix.js';

/** Which paths below a directory are wanted. */
export interface Selection {
  takes(path: string): boolean;
  mayEnter(directory: string): boolean;
}

/** As in any listing, a glob that matches a directory takes what is in it. */
export function matching(glob: string): Selection {
  const pattern = glob.replace(/\/+$/, '');
  const matches = picomatch([pattern, `${pattern}/**`], { nonegate: true });
  const depth = pattern.includes('**') ? Infinity : pattern.split('/').length;
  return {
    takes: (path) => matches(path),
    mayEnter: (directory) => directory.split('/').length < depth || matches(directory),
  };
}
