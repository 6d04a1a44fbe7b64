/** The options that a message offers, in order, as a reader would paste them. */
export function optionsIn(message: string): Record<string, unknown>[] {
  const literals = message.match(/\{ \w+: (?:[^{}]|\{[^{}]*\})* \}/g) ?? [];
  return literals.filter((text) => !text.includes('...')).map((text) => new Function(`return ${text}`)());
}
