import { createContext } from 'millrace';
import type { QueryProgress } from 'millrace/stream';
import { useEffect, useState } from 'preact/hooks';
import { type Notice, noticeOf } from '../notice.js';
import { requests } from './requests.js';
import { traffic, type WINDOWS } from './traffic.js';

const PAST_SECONDS = 20;
const KEPT_SECONDS = 60;

type TrafficWindow = ReturnType<typeof traffic> extends AsyncIterable<infer Window> ? Window : never;

export interface Live {
  /** Those of the last minute, oldest first. */
  readonly windows: readonly TrafficWindow[];
  readonly progress?: QueryProgress;
  readonly problem?: Notice;
}

/** The context is made in the effect and closed by its cleanup, so it lives exactly as long as its query. */
export function useTraffic(perSecond: number, kind: keyof typeof WINDOWS, running: boolean): Live {
  const [live, setLive] = useState<Live>({ windows: [] });
  useEffect(() => {
    if (!running) return;
    const controller = new AbortController();
    const { signal } = controller;
    const tell = (title: string, cause: unknown): void => {
      if (!signal.aborted) setLive((old) => ({ ...old, problem: noticeOf(title, cause) }));
    };
    const ctx = createContext({ workers: 2, warnings: (warning) => tell('Warning', warning) });
    const from = Math.floor(Date.now() / 1000) - PAST_SECONDS;
    setLive({ windows: [] });
    const query = traffic(ctx, requests(perSecond, from), kind).start({
      trigger: '250ms',
      signal,
      async sink(batch) {
        // A window that began before the log did would be short of requests.
        const closed = (await batch.collect()).filter(({ start }) => start.getTime() >= from * 1000);
        closed.sort((a, b) => a.end.getTime() - b.end.getTime() || a.key.localeCompare(b.key));
        const oldest = Number(closed.at(-1)?.end ?? 0) - KEPT_SECONDS * 1000;
        if (signal.aborted) return;
        setLive((old) => ({
          ...old,
          windows: [...old.windows, ...closed].filter(({ end }) => end.getTime() > oldest),
          progress: query.progress,
        }));
      },
    });
    query.done.catch((error) => tell('The stream failed', error));
    return () => {
      controller.abort();
      void ctx.close();
    };
  }, [perSecond, kind, running]);
  return live;
}
