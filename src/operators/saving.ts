import type { Target } from './actions.js';
import type { SaveResult } from './run-save.js';
import type { SavePlan } from './save-plan.js';

export type { SaveResult };

/** Settles only once the target is published or the staged files are gone. */
export async function saveAs({ engine, node, signal }: Target, plan: SavePlan): Promise<SaveResult> {
  let saving: Promise<SaveResult> | undefined;
  const settled = () => saving?.catch(() => undefined);
  // Closing the context waits for the staged files to go.
  engine.closers.push(settled);
  try {
    return await engine.run({ root: node, signal }, (planner) => {
      saving = import('./run-save.js').then(({ runSave }) => runSave(planner, node, plan));
      return saving;
    });
  } catch (error) {
    // A cancellation that comes too late to stop the publishing must not say that nothing was saved.
    const result = await settled();
    if (result) return result;
    throw error;
  } finally {
    engine.closers.splice(engine.closers.indexOf(settled), 1);
  }
}
