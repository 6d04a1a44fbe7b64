let allowed: boolean | undefined;

/** Whether `new Function` works here. The first call finds out by trying. */
export function canGenerate(): boolean {
  if (allowed === undefined) {
    try {
      allowed = new Function('return true')() === true;
    } catch {
      allowed = false;
    }
  }
  return allowed;
}

/** Makes `canGenerate` false on this thread. Under a strict CSP, even a failed try is reported as a violation. */
export function forbidGeneration(): void {
  allowed = false;
}
