import type { Builtins } from '../executor/builtins/index.js';

/** A call that workers make to one of the executor's builtins. Arguments may be callbacks, data or other builtins. */
export class Builtin {
  constructor(
    readonly name: keyof Builtins,
    readonly args: readonly unknown[],
  ) {}
}

type Arguments<Parameters> = { [Index in keyof Parameters]: Parameters[Index] | Builtin };

export function builtin<Name extends keyof Builtins>(
  name: Name,
  ...args: Arguments<Parameters<Builtins[Name]>>
): Builtin {
  return new Builtin(name, args);
}
