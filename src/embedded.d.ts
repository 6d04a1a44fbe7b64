/** A self-contained script as text, which scripts/build.mjs makes: the worker, or one format. */
declare module 'embedded:*' {
  const source: string;
  export default source;
}
