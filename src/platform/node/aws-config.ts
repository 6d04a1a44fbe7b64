import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { MillraceError } from '../../errors.js';
import { readFailure } from '../../io/read-failure.js';
import type { S3Defaults } from '../../io/s3/options.js';
import { errorCode } from './descriptors.js';

/** The settings of one `[section]`. One that is indented under another is named as `s3.endpoint_url` is. */
type Section = Record<string, string | undefined>;

/** Settings by which a profile gets its keys from a service or a program. */
const INDIRECT = ['credential_process', 'sso_session', 'sso_start_url', 'login_session'];

/** What the AWS CLI would take from the environment and from its two files. Nothing is run, and no service is asked. */
export async function awsDefaults(env: NodeJS.ProcessEnv = process.env): Promise<S3Defaults> {
  const name = env.AWS_PROFILE || env.AWS_DEFAULT_PROFILE || 'default';
  const [config, secrets] = await Promise.all([
    readSections(env.AWS_CONFIG_FILE || '~/.aws/config'),
    readSections(env.AWS_SHARED_CREDENTIALS_FILE || '~/.aws/credentials'),
  ]);
  const configured = config.sections.get(`profile ${name}`) ?? (name === 'default' && config.sections.get(name));
  const stored = secrets.sections.get(name);
  const profile: Section = { ...configured, ...stored };
  return {
    region: () => env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || undefined,
    pathStyle: () => ({ path: true, virtual: false })[profile['s3.addressing_style'] as string],
    endpoint() {
      const ignored = env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS || profile.ignore_configured_endpoint_urls;
      if (ignored?.toLowerCase() === 'true') return undefined;
      const forS3 = config.sections.get(`services ${profile.services}`)?.['s3.endpoint_url'];
      return env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || forS3 || profile.endpoint_url || undefined;
    },
    credentials() {
      if (env.AWS_ACCESS_KEY_ID) {
        const keys = {
          accessKeyId: env.AWS_ACCESS_KEY_ID,
          secretAccessKey: env.AWS_SECRET_ACCESS_KEY as string,
          sessionToken: env.AWS_SESSION_TOKEN,
        };
        return { keys, from: 'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY' };
      }
      const failure = secrets.failure ?? config.failure;
      if (failure) throw failure;
      if (!configured && !stored && name !== 'default') {
        const message = `AWS_PROFILE is '${name}', but neither ${secrets.path} nor ${config.path} has that profile.`;
        throw new MillraceError('INVALID_ARGUMENT', message);
      }
      // The keys of one file are never mixed with those of the other.
      const [holder, path] = stored?.aws_access_key_id ? [stored, secrets.path] : [configured || {}, config.path];
      // Keys beside a role are only for assuming it.
      const indirect = ['role_arn', ...(holder.aws_access_key_id ? [] : INDIRECT)].find((each) => profile[each]);
      if (indirect) {
        const remedy = "Pass { s3: { credentials: fromNodeProviderChain() } }, from '@aws-sdk/credential-providers'.";
        const message = `The AWS profile '${name}' gets its keys by ${indirect}, which Millrace does not follow. ${remedy}`;
        throw new MillraceError('UNSUPPORTED', message);
      }
      if (!holder.aws_access_key_id) return undefined;
      const keys = {
        accessKeyId: holder.aws_access_key_id,
        secretAccessKey: holder.aws_secret_access_key as string,
        sessionToken: holder.aws_session_token,
      };
      return { keys, from: `the profile '${name}' in ${path}` };
    },
  };
}

/** A file that cannot be read is a failure only for one who needs credentials from it. */
async function readSections(given: string) {
  let path = given;
  try {
    if (/^~[/\\]/.test(given)) path = join(homedir(), given.slice(2));
    return { path, sections: parseSections(await readFile(path, 'utf8')) };
  } catch (error) {
    const absent = errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR';
    return { path, sections: new Map<string, Section>(), failure: absent ? undefined : readFailure(path, error) };
  }
}

function parseSections(text: string): Map<string, Section> {
  const sections = new Map<string, Section>();
  let section: Section = {};
  let parent: { name: string; indent: number } | undefined;
  for (const line of text.replace(/^\uFEFF/, '').split(/\r\n?|\n/)) {
    const header = /^\s*\[([^\]]*)\]/.exec(line)?.[1];
    if (header !== undefined) {
      const title = header.replace(/["']/g, '').trim().replace(/\s+/, ' ');
      section = sections.get(title) ?? {};
      sections.set(title, section);
      parent = undefined;
    }
    const setting = /^(\s*)(\w+)\s*=(.*)/.exec(line);
    if (!setting) continue;
    const [indent, name, value] = [
      setting[1].length,
      setting[2].toLowerCase(),
      setting[3].replace(/\s[#;].*/, '').trim(),
    ];
    if (parent && indent > parent.indent) section[`${parent.name}.${name}`] = value;
    else {
      section[name] = value;
      parent = value === '' ? { name, indent } : undefined;
    }
  }
  return sections;
}
