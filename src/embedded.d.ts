/** A self-contained script as text, which scripts/build.mjs makes: the worker, or one format. */
declare module 'embedded:*' {
  const source: string;
  export default source;
}

/** A file of kernels/ as WebAssembly, in base64. */
declare module 'kernel:*' {
  const base64: string;
  export default base64;
}
