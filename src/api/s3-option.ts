import { type ListOptions, listSources } from '../io/list-sources.js';
import type { S3Driver } from '../io/s3/driver.js';
import type { AskAccess, S3Options } from '../io/s3/options.js';
import { isS3, openersWithS3 } from '../io/s3/routing.js';
import { importScript } from '../io/schemes.js';
import type { Platform } from '../scheduler/platform.js';
import type { S3Settings } from '../scheduler/settings.js';

/** Nothing is loaded or looked up until a program names an `s3://` URL. */
export function s3Settings(given: S3Options | undefined, platform: Platform): S3Settings {
  const options = { ...given };
  let ask: AskAccess | undefined;
  const settings: S3Settings = {
    given: given !== undefined,
    renewable: typeof options.credentials === 'function',
    async access(refused) {
      const { accessFrom } = await import('../io/s3/driver.js');
      ask ??= accessFrom(options, platform.s3Defaults);
      const access = await ask(refused);
      settings.latest = () => access;
      return access;
    },
  };
  return settings;
}

/** The same platform, which can also list, read and save to S3 as this context's settings say. */
export function platformWithS3(platform: Platform, { access }: S3Settings): Platform {
  let driver: S3Driver | undefined;
  const connect = async () => {
    const { S3Driver } = await import('../io/s3/driver.js');
    driver ??= new S3Driver(access, platform.httpTransfer);
    return driver;
  };
  const openers = openersWithS3(platform, connect);
  return {
    ...platform,
    ...openers,
    files: {
      ...platform.files,
      open: (file) => openers.openFile(file, importScript),
      list: (source, options: ListOptions) =>
        [source].flat().some(isS3)
          ? listSources(source, async (item) =>
              isS3(item) ? (await connect()).list(item, options.asStored) : platform.files.list(item, options),
            )
          : platform.files.list(source, options),
    },
    async outputs() {
      const own = await platform.outputs();
      return {
        ...own,
        open: openers.openStaged,
        stage: async (destination) => (isS3(destination.target) ? await connect() : own).stage(destination),
      };
    },
  };
}
