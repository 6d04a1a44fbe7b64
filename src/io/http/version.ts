/** What a response says about which version of a file it is. */
export interface Version {
  readonly etag: string | undefined;
  /** Whether the tag stands for the very bytes, and not only for their meaning. */
  readonly strong: boolean;
  readonly modified: string | undefined;
  readonly encoding: string | undefined;
}

export function versionOf({ headers }: Response): Version {
  const encoding = headers.get('content-encoding') ?? 'identity';
  const etag = headers.get('etag');
  return {
    etag: etag?.replace(/^W\//, ''),
    strong: etag?.startsWith('W/') === false,
    modified: headers.get('last-modified') ?? undefined,
    encoding: encoding === 'identity' ? undefined : encoding,
  };
}

export function differs(listed: Version, now: Version): boolean {
  // Servers give each encoding of one file a tag of its own.
  if (listed.etag && now.etag && listed.encoding === now.encoding) {
    if (listed.etag !== now.etag) return true;
    if (listed.strong && now.strong) return false;
  }
  return listed.modified !== undefined && now.modified !== undefined && listed.modified !== now.modified;
}

/** Each part is undefined where the server left it out, or did not expose the header to this origin. */
export function contentRange({ headers }: Response): { start?: number; size?: number } {
  const [, start, size] = /^bytes (?:(\d+)-\d+|\*)\/(?:(\d+)|\*)$/i.exec(headers.get('content-range') ?? '') ?? [];
  return { start: start ? Number(start) : undefined, size: size ? Number(size) : undefined };
}

/** Some servers send a range with the status 200. */
export function isPartial(response: Response): boolean {
  return response.status === 206 || contentRange(response).start !== undefined;
}

/** The length of a body as it will be read. Another origin may hide that it is encoded. */
export function plainLength(response: Response): number | undefined {
  const length = response.headers.get('content-length');
  return length === null || response.type === 'cors' || versionOf(response).encoding ? undefined : Number(length);
}
