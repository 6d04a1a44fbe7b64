/** A sleep that others can cut short. One sleeper at a time. */
export class Alarm {
  private wake: (() => void) | undefined;

  /** Without a time it sets no timer, and so does not keep a Node process alive. */
  sleep(ms = Infinity): Promise<void> {
    return new Promise((resolve) => {
      const timer = ms === Infinity ? undefined : setTimeout(() => this.ring(), Math.min(ms, 2 ** 31 - 1));
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  ring(): void {
    this.wake?.();
    this.wake = undefined;
  }
}
