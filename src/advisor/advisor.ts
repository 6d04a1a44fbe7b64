import type { Advice } from './finding.js';

export class Advisor {
  private readonly found = new Map<string, Advice>();

  advice(): Advice[] {
    return [...this.found.values()];
  }
}
