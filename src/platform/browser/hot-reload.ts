import type { Context } from '../../api/context.js';
import type { Engine } from '../../driver/engine.js';

/** The bundler plugin calls this method of a new context, with its module's name and a token for this run of the module. */
const MADE_IN = Symbol.for('millrace.madeIn');

const made = new Map<string, { version: unknown; engine: WeakRef<Engine> }[]>();

/**
 * A hot reload runs a module again and keeps the old one alive, so its context is never collected.
 * `file` is where the context was made. Vite marks each new version of it with `?t=`.
 */
export function watchReloads(context: Context, file = ''): Context {
  const madeIn = (module: string, version: unknown): Context => {
    const known = (made.get(module) ?? []).filter(({ engine }) => engine.deref());
    for (const old of known) if (old.version !== version) rest(old.engine.deref() as Engine);
    made.set(module, [...known, { version, engine: new WeakRef(context.engine) }]);
    return context;
  };
  Object.defineProperty(context, MADE_IN, { value: madeIn });
  return madeIn(file.replace(/[?&]t=\d+/, ''), file);
}

/** Frees workers and caches once no job runs. It is not closed, as a component's state may still hold its datasets. */
function rest(engine: Engine): void {
  const attempt = (): void => {
    if (engine.jobs.some(({ status }) => status === 'running')) return;
    engine.listeners.jobEnd.delete(attempt);
    for (const { id } of engine.persisted()) engine.backend.unpersist(id);
    engine.backend.stopIdleWorkers?.();
  };
  engine.listeners.jobEnd.add(attempt);
  attempt();
}
