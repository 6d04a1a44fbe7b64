import { MillraceError } from '../errors.js';

/** One resource for each worker. */
export interface PerWorker<T> {
  /** This worker's resource, made on the first call. */
  get(): T;
}

/** @internal */
export interface Recipe<T = unknown> {
  readonly id: string;
  readonly create: () => T;
  readonly dispose: ((resource: Awaited<T>) => unknown) | undefined;
}

type Resources = Map<string, { readonly resource: unknown; readonly dispose: Recipe['dispose'] }>;

// Registered symbols, as a worker may hold the user's copy of the library beside its own.
const RECIPE = Symbol.for('millrace.perWorker');
const RESOURCES = Symbol.for('millrace.resources');

/**
 * Describes what cannot be copied to workers, such as a connection pool. Each worker calls `create` when it first needs
 * it, keeps the result between jobs, and calls `dispose` when it stops.
 * @example const pool = perWorker(() => new pg.Pool(), (pool) => pool.end());
 */
export function perWorker<T>(create: () => T, dispose?: (resource: Awaited<T>) => unknown): PerWorker<T> {
  if (typeof create !== 'function' || (dispose !== undefined && typeof dispose !== 'function')) {
    throw new MillraceError('INVALID_ARGUMENT', 'perWorker takes a function, and optionally a second one to clean up.');
  }
  return perWorkerFrom({ id: Math.random().toString(36) + Math.random().toString(36), create, dispose });
}

/** @internal */
export function perWorkerFrom<T>(recipe: Recipe<T>): PerWorker<T> {
  const resources = resourcesHere();
  const get = (): T => {
    const made = resources.get(recipe.id);
    if (made) return made.resource as T;
    const resource = recipe.create();
    resources.set(recipe.id, { resource, dispose: recipe.dispose as Recipe['dispose'] });
    // A connection that failed is tried again by the next task.
    if (resource instanceof Promise) resource.catch(() => resources.delete(recipe.id));
    return resource;
  };
  return Object.defineProperty({ get }, RECIPE, { value: recipe });
}

/** @internal */
export function recipeOf(value: object): Recipe | undefined {
  return Object.getOwnPropertyDescriptor(value, RECIPE)?.value;
}

/** @internal Disposes of this thread's resources, the newest first, as it may use an older one. */
export async function disposePerWorker(): Promise<void> {
  const resources = resourcesHere();
  for (const [id, { resource, dispose }] of [...resources].reverse()) {
    resources.delete(id);
    try {
      await dispose?.(resource instanceof Promise ? await resource : resource);
    } catch (error) {
      console.error('Millrace: disposing of a perWorker resource failed.', error);
    }
  }
}

function resourcesHere(): Resources {
  if (!(RESOURCES in globalThis)) Object.defineProperty(globalThis, RESOURCES, { value: new Map() });
  return Reflect.get(globalThis, RESOURCES);
}
