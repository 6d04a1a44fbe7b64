export interface S3Credentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  /** When they stop working. A function that gave them is called again some minutes before. */
  readonly expiration?: Date | string;
}

/** How to reach `s3://` URLs. In Node, what is left out comes from the `AWS_*` variables and the files in `~/.aws`. */
export interface S3Options {
  /** The URL of a compatible store, such as `'http://127.0.0.1:9000'`. The default is Amazon's. */
  readonly endpoint?: string;
  /** The region of the buckets. If it is not given here, a bucket in another region is followed there. */
  readonly region?: string;
  /** `'anonymous'` signs nothing. A function, such as a provider of the AWS SDK, runs on the calling thread. */
  readonly credentials?: S3Credentials | 'anonymous' | (() => S3Credentials | Promise<S3Credentials>);
  /** Puts the bucket in the path, and not in the host's name. The default is to do so when there is an `endpoint`. */
  readonly pathStyle?: boolean;
}

/** What a machine's own configuration says. Each part is looked up only if the option leaves it out. */
export interface S3Defaults {
  endpoint(): string | undefined;
  region(): string | undefined;
  pathStyle(): boolean | undefined;
  /** `from` ends a sentence such as "The credentials come from …". */
  credentials(): { readonly keys: S3Credentials; readonly from: string } | undefined;
}

/** All that a request needs, as plain data. It holds secrets, so it is asked for when needed and is in no plan. */
export interface S3Access extends Pick<S3Options, 'endpoint' | 'pathStyle'> {
  readonly region: string;
  /** Whether the program itself named the region, so that another is an error. */
  readonly regionGiven: boolean;
  /** Undefined for anonymous requests. */
  readonly keys: Omit<S3Credentials, 'expiration'> | undefined;
  readonly from: string;
  /** Goes up whenever the keys change. */
  readonly generation: number;
  /** Milliseconds until it should be asked for again. It is no time of day, as the clocks of machines differ. */
  readonly keepFor: number;
}

/** `refused` is the generation of keys that a store has just turned down. */
export type AskAccess = (refused?: number) => Promise<S3Access>;
