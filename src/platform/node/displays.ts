import type { Observed } from '../../ui/observed.js';
import type { DashboardServer } from './dashboard-server.js';
import { canRedraw, showProgress } from './terminal.js';

/** As in Spark, a second program takes the next port. */
const DEFAULT_PORTS = Array.from({ length: 16 }, (_, index) => 4040 + index);

/** Starts what the `progress` and `ui` options ask for. A dashboard that cannot start never fails a job. */
export function startDisplays(
  context: Observed,
  { progress = canRedraw(), ui = false }: { readonly progress?: boolean; readonly ui?: boolean | number },
): Promise<DashboardServer | undefined> | undefined {
  if (progress) showProgress(context);
  if (ui === false) return undefined;
  return import('./dashboard-server.js')
    .then(({ serveDashboard }) => serveDashboard(context, ui === true ? DEFAULT_PORTS : [ui]))
    .then(
      (server) => {
        console.error(`Millrace: the dashboard is at ${server.url}`);
        return server;
      },
      (error: Error) => {
        console.error(`Millrace: the dashboard did not start (${error.message}). Give ui another port, or 0 for any.`);
        return undefined;
      },
    );
}
