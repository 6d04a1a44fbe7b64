// Every user of a machine can read its command lines, so Spark's has only the settings that must be there.

type Conf = Readonly<Record<string, string>>;

/** spark-submit reads these before the bridge starts. */
const AT_LAUNCH = /^spark\.(driver|jars|files|archives|submit|pyspark|kerberos|log|yarn\.(keytab|principal|dist))\b/;
/** It fetches the files that these name, perhaps through Hadoop and so by its settings. */
const FETCHED = ['spark.jars', 'spark.files', 'spark.archives', 'spark.submit.pyFiles'];
const SECRET_NAME = /secret|passw|pwd|token|credential|signature|\bsas\b|key(?!tab)/i;
const SECRET_VALUE = /:\/\/[^/\s]*:[^/\s]*@|(secret|passw\w*|pwd|token|sig|key)\s*=/i;
/** A shorter one is a switch such as `true`, and would be found all over a log. */
const MIN_SECRET = 6;

/** `later` goes to the bridge over its socket. */
export function divideSettings(conf: Conf): { readonly launch: Conf; readonly later: Conf } {
  const fetches = FETCHED.some((name) => name in conf);
  const isForLaunch = ([name, value]: [string, string]): boolean =>
    AT_LAUNCH.test(name)
      ? !SECRET_NAME.test(name)
      : fetches && name.startsWith('spark.hadoop.') && !isSecret(name, value);
  const all = Object.entries(conf);
  return {
    launch: Object.fromEntries(all.filter(isForLaunch)),
    later: Object.fromEntries(all.filter((setting) => !isForLaunch(setting))),
  };
}

/** For text from Spark's log that goes into an error. */
export function withoutSecrets(text: string, conf: Conf): string {
  const secrets = Object.entries(conf).filter(([name, value]) => value.length >= MIN_SECRET && isSecret(name, value));
  return secrets.reduce((rest, [, value]) => rest.replaceAll(value, '(secret)'), text);
}

function isSecret(name: string, value: string): boolean {
  return SECRET_NAME.test(name) || SECRET_VALUE.test(value);
}
