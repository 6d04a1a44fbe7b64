import { h, render } from 'preact';
import { MillraceError } from '../errors.js';
import { Monitor } from './monitor.js';
import type { Observed } from './observed.js';
import type { Choice, Snapshot } from './snapshot.js';
import { STYLES } from './styles.js';
import { Dashboard } from './views/dashboard.js';

const Base = (globalThis.HTMLElement ?? class {}) as typeof HTMLElement;

/**
 * `<millrace-dashboard>` shows a context's jobs, streaming queries, memory, caches and advice as they change.
 * @example document.querySelector('millrace-dashboard').context = ctx;
 */
export class MillraceDashboard extends Base {
  readonly #root = this.attachShadow({ mode: 'open' });
  #context: Observed | undefined;
  #monitor: Monitor | undefined;
  #events: EventSource | undefined;
  #snapshot: Snapshot | undefined;
  #chosen: Choice | undefined;
  #lost = false;

  constructor() {
    super();
    // Unlike a style element, a constructed sheet needs no leave from the page's Content Security Policy.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLES);
    this.#root.adoptedStyleSheets = [sheet];
    // A page may set the property before this module has loaded, which hides the accessor.
    if (Object.hasOwn(this, 'context')) {
      const early = this.context;
      Reflect.deleteProperty(this, 'context');
      this.context = early;
    }
  }

  /** The context to show. */
  get context(): Observed | undefined {
    return this.#context;
  }

  set context(context: Observed | null | undefined) {
    if (context && typeof context.memoryUsage !== 'function') {
      throw new MillraceError('INVALID_ARGUMENT', 'The context of millrace-dashboard must come from createContext.');
    }
    if ((context ?? undefined) === this.#context) return;
    this.#context = context ?? undefined;
    this.#chosen = this.#snapshot = undefined;
    if (this.isConnected) this.connectedCallback();
  }

  connectedCallback(): void {
    this.disconnectedCallback();
    if (this.#context) this.#monitor = new Monitor(this.#context, () => this.#draw());
    else this.#listen();
    this.#draw();
  }

  disconnectedCallback(): void {
    this.#monitor?.stop();
    this.#events?.close();
    this.#monitor = this.#events = undefined;
  }

  /** Follows the event stream that `src` names, as on the page that the `ui` option serves. */
  #listen(): void {
    const source = this.getAttribute('src');
    if (source === null) return;
    this.#events?.close();
    this.#events = new EventSource(this.#chosen === undefined ? source : `${source}?job=${this.#chosen}`);
    this.#events.onmessage = ({ data }) => {
      this.#snapshot = JSON.parse(data);
      this.#lost = false;
      this.#draw();
    };
    this.#events.onerror = () => {
      this.#lost = true;
      this.#draw();
    };
  }

  #draw(): void {
    const choose = (job: Choice | undefined): void => {
      this.#chosen = job;
      if (!this.#monitor) this.#listen();
      this.#draw();
    };
    const snapshot = this.#monitor?.snapshot(this.#chosen) ?? this.#snapshot;
    render(h(Dashboard, { snapshot, lost: this.#lost, following: this.#chosen === undefined, choose }), this.#root);
  }
}
