import { describeError } from '@atom-stm/stm/replication';

const PARTS = /^[^:]*:\/\/(?<authority>[^/?#]*)(?<path>[^?#]*)(?<query>[^#]*)(?<fragment>.*)$/s;

export function describeWithoutPassword(error: unknown, url: string): string {
  const { code } = error as { code?: string };
  const { authority, path, query, fragment } = (PARTS.exec(url) as RegExpExecArray).groups as Record<string, string>;
  // A password with a character that should have been escaped turns up in pieces, as a port, a database or a parameter.
  const hasStrayAt =
    (path + fragment).includes('@') ||
    /[?&][^=&]*@/.test(query) ||
    (query.includes('@') && /:(?!\d*$)[^@\]]*$/.test(authority));
  if (hasStrayAt && /:.*@/s.test(authority + path + query + fragment))
    return `the password in the URL seems to have a /, ? or # that is not escaped (error ${code})`;

  const secrets = [/:(.*)@/s.exec(authority)?.[1], /[?&]password=([^&]*)/.exec(query)?.[1]];
  const forms = secrets.flatMap((secret) => (secret ? [secret, new URLSearchParams(`p=${secret}`).get('p')] : []));
  const text = describeError(error) || String(code);
  return forms.reduce<string>((clean, secret) => (secret ? clean.replaceAll(secret, '***') : clean), text);
}
