export { esbuild } from './bundlers/esbuild.js';
export { loader } from './bundlers/loader.js';
export { rollup } from './bundlers/rollup.js';
export { vite } from './bundlers/vite.js';
export { webpack } from './bundlers/webpack.js';
