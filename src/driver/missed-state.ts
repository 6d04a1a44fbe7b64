import type { Class } from '../codec/classes.js';
import { hasPrivateFields } from '../codec/instances.js';
import { forgottenVariables } from '../functions/not-captured.js';
import { bundleCode, reaches } from '../functions/ship.js';
import { Builtin } from '../lineage/builtin.js';
import { type PlanNode, valuesOf } from '../lineage/node.js';
import type { Job } from '../scheduler/job.js';
import type { Platform } from '../scheduler/platform.js';
import type { Settings } from '../scheduler/settings.js';
import type { JobBundles } from './job-bundles.js';

/** Warns of state that does not reach workers: private fields, and what the driver did to packages and built-ins. */
export function warnOfMissedState(
  job: Job,
  nodes: readonly PlanNode[],
  bundles: JobBundles,
  { settings, platform }: { readonly settings: Settings; readonly platform: Platform },
): void {
  for (const { name } of settings.classes.filter(({ prototype }) => hasPrivateFields(prototype))) {
    const message = `${name} is in classes, but its instances lose their #private fields as rows. Make those fields public, or keep plain data in rows.`;
    job.warn('PRIVATE_FIELDS', { name: job.origin.name, site: () => undefined }, message);
  }
  // A worker of the user's own may configure them itself.
  if (settings.worker) return;
  const visit = (value: unknown): void => {
    if (value instanceof Builtin) for (const arg of value.args) visit(arg);
    const contents = bundles.locate(value)?.contents;
    if (!contents || !('packed' in contents)) return;
    const code = bundleCode.get(contents.packed);
    if (!code) return;
    bundleCode.delete(contents.packed);
    for (const { fn, analysis } of code.copied) {
      if (!analysis.privateSetting) continue;
      const message = `Workers get the first value of the static field ${analysis.privateSetting} of ${(fn as Class).name}, and not one that was set since. Make that field public.`;
      job.warn('PRIVATE_FIELDS', job.origin, message);
    }
    for (const message of forgottenVariables(code.copied)) job.warn('MISSED_VARIABLE', job.origin, message);
    for (const { code: kind = 'MISSED_SETUP', message, site } of platform
      .scopes()
      ?.missed(code, settings.setup && reaches.get(settings.setup)) ?? []) {
      job.warn(kind, site ? { name: job.origin.name, site: () => site } : job.origin, message);
    }
  };
  for (const node of nodes) for (const value of valuesOf(node)) visit(value);
}
