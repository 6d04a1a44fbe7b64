// What marked code calls when it is built for a server. It is not for users' own code.

/** Node reads closures for itself, so there is nothing to link. */
export function link(_packages?: string | (() => unknown), _from?: Error): void {}
