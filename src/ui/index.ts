import { MillraceDashboard } from './element.js';

export { MillraceDashboard };

declare global {
  interface HTMLElementTagNameMap {
    'millrace-dashboard': MillraceDashboard;
  }
}

// A server that renders pages has no registry, and imports this to no effect.
if (globalThis.customElements && !customElements.get('millrace-dashboard')) {
  customElements.define('millrace-dashboard', MillraceDashboard);
}
