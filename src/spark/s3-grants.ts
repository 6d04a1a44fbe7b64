import type { S3Settings } from '../scheduler/settings.js';
import type { DriverAddress, S3Grant, startRelay } from './s3-relay.js';

/** What the executors of one application are given to reach S3. */
export class S3Grants {
  private relay: ReturnType<typeof startRelay> | undefined;

  constructor(
    private readonly settings: S3Settings,
    private readonly address: () => Promise<DriverAddress>,
  ) {}

  /** Undefined until the driver itself has used S3. Executors keep a payload by its name, so new keys get a new one. */
  async current(): Promise<{ name: string; grant: S3Grant } | undefined> {
    const { latest, renewable, access: ask } = this.settings;
    const access = latest?.();
    if (!access || !renewable) return access && { name: `s3-${access.generation}`, grant: { access } };
    this.relay ??= Promise.all([import('./s3-relay.js'), this.address()]).then(([{ startRelay }, address]) =>
      startRelay(ask, address),
    );
    return { name: 's3-relay', grant: (await this.relay).grant };
  }

  close(): void {
    this.relay?.then(({ close }) => close()).catch(() => {});
  }
}
