/** The name of the package that a file is in, if any. A folder such as `.cache` holds the user's own code. */
export function packageOf(file: string | undefined): string | undefined {
  return file?.replaceAll('\\', '/').match(/^.*\/node_modules\/((?:@[^/]+\/)?[^./][^/]*)\//)?.[1];
}

export function packageNamed(specifier: string): string | undefined {
  return packageOf(specifier) ?? specifier.match(/^(@[^/]+\/)?[^./:][^/:]*(?=\/|$)/)?.[0];
}
