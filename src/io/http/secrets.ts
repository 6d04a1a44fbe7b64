const SECRET_NAME =
  /sig|token|key|secret|cred|auth|pass|pw|code|pin|otp|jwt|sess|sid|sas|hash|mac|ticket|access|appid/i;
/** A date, a page or a format fits in this, and hardly any token does. */
const PLAIN_LENGTH = 10;

/** An address, valid or not, for messages. No list of names has every secret, so all long values of its query go too. */
export function withoutSecrets(address: string): string {
  // Up to the last @, since a password with a bare / or # is the usual reason why an address is not valid.
  const bare = URL.canParse(address) ? address.replace(/\/\/[^/?#]*@/, '//') : address.replace(/\/\/.*@/s, '//…@');
  return bare
    .replace(/#.*/s, '')
    .replace(/[?;].*/s, (query) =>
      query.replace(/([?&;])([^=&;]*=)?([^&;]+)/g, (whole, mark, name = '', value) =>
        value.length > PLAIN_LENGTH || SECRET_NAME.test(name) ? `${mark}${name}…` : whole,
      ),
    );
}

/** What a server said, without whatever it repeats of the secrets that it was sent. */
export function scrub(said: string, { name, url, headers }: { name: string; url: string; headers: object }): string {
  const sent = `${url} ${Object.values(headers).join(' ')}`;
  const decoded = [...new URL(url).searchParams.values()];
  return [...sent.split(/[\s?&;=]/), ...decoded]
    .filter((part) => part.length > 3 && !name.includes(part))
    .sort((a, b) => b.length - a.length)
    .reduce((text, secret) => text.replaceAll(secret, '…'), said);
}
