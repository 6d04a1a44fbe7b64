export { probeHttp } from './probe.js';
export { openHttp } from './source.js';
