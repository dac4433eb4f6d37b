import { allFinished } from '../../../common/collections.ts';
import { type JsonObject, listOf, textOf } from '../../../common/json.ts';
import { normalName } from '../../../common/words.ts';
import { type ApinizerClient, unlessFailing } from './client.ts';

/** All that is kept of a credential: no password, full name or e-mail address. */
export interface Credential {
  readonly username: string;
  readonly isEnabled: boolean;
  /** Empty admits every address. */
  readonly ipList: string[];
  /** Empty for never. */
  readonly expireDate: string;
  readonly proxies: ReadonlySet<string>;
  /** To a proxy group, or to something that we do not know. */
  readonly hasOtherAccess: boolean;
}

export interface Credentials {
  readonly list: readonly Credential[];
  readonly isComplete: boolean;
}

/** After a whole batch has failed, no more is asked: each failure is tried several times. */
const BATCH = 32;

function credentialOf({ username, enabled, ipList, expireDate }: JsonObject): Credential {
  return {
    username: textOf(username),
    isEnabled: enabled !== false,
    ipList: listOf(ipList).map(String),
    expireDate: String(expireDate ?? ''),
    proxies: new Set(),
    hasOtherAccess: false,
  };
}

async function withAccess(client: ApinizerClient, credential: Credential): Promise<Credential | undefined> {
  const access = await unlessFailing(client.results(['credentials', credential.username, 'access']));
  if (!access) return undefined;
  const direct = access.filter(({ type }) => type === 'API_PROXY');
  const proxies = new Set(direct.map(({ name }) => normalName(textOf(name))));
  return { ...credential, proxies, hasOtherAccess: direct.length < access.length };
}

/** Never fails. What each may call takes a request of its own, so that is read only if `needsAccess`. */
export async function readCredentials(client: ApinizerClient, needsAccess: boolean): Promise<Credentials> {
  const all = await unlessFailing(client.results(['credentials']).then((results) => results.map(credentialOf)));
  if (!all) return { list: [], isComplete: false };
  const named = all.filter(({ username }) => username !== '');
  const list = named.filter(({ isEnabled }) => !needsAccess || !isEnabled);
  const pending = needsAccess ? named.filter(({ isEnabled }) => isEnabled) : [];
  for (let from = 0; from < pending.length; from += BATCH) {
    const batch = await allFinished(pending.slice(from, from + BATCH).map((each) => withAccess(client, each)));
    const read = batch.filter((each) => each !== undefined);
    if (read.length === 0) break;
    list.push(...read);
  }
  return { list, isComplete: list.length === all.length };
}
