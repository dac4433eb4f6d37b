import { type JsonObject, textOf } from '../../common/json.ts';
import { Held } from '../../http/failure.ts';
import type { Desired } from '../contract.ts';
import { type ApinizerClient, reasonOf } from './client.ts';
import { withMark } from './mark.ts';
import type { Body, Entry } from './model.ts';
import { contentDigest } from './normal-form.ts';
import type { Subject } from './proxy-study.ts';
import { sealOf, withSecrets } from './secrets.ts';

export interface Writing {
  client: ApinizerClient;
  proxy: string;
  secrets: Map<string, string>;
  /** The proxy has policies whose names cannot be seen. */
  hasNameless: boolean;
}

/** Always the manifest's own body: a PUT replaces the whole policy, so writing back a read would wipe what it hides. */
function bodyOf({ body: { policy } }: Desired<Body>, name: string, secrets: Map<string, string>): JsonObject {
  const mark = { name, digest: contentDigest(policy), secrets: sealOf(policy, secrets) };
  return { ...withSecrets(policy, secrets), description: withMark(textOf(policy.description).trim(), mark) };
}

export async function writePolicy(
  { pair, entry, strays, from, to }: Subject,
  { client, proxy, secrets, hasNameless }: Writing,
): Promise<void> {
  const { desired } = pair;
  const remove = (each: Entry): Promise<void> => client.writePolicy('DELETE', proxy, each.name, each);
  for (const stray of strays) await remove(stray);
  if (!desired || !to) {
    if (entry) await remove(entry);
    return from?.arrangement().wrote(from.member);
  }

  const name = entry?.name ?? desired.vendorName;
  const [policy, order] = [bodyOf(desired, name, secrets), to.arrangement().orderFor(to.member)];
  const send = (method: 'POST' | 'PUT'): Promise<void> =>
    client.writePolicy(method, proxy, name, desired.body, policy, order);
  if (!entry) {
    await send('POST').catch((error: unknown) => {
      if (reasonOf(error) !== 'exists' || !hasNameless) throw error;
      if (desired.placed.manifest.metadata.adopt) return send('PUT');
      throw new Held(
        `${proxy} already has a policy of this name, which Apinizer does not let us see. To overwrite it, set "metadata.adopt: true".`,
      );
    });
  } else if (from === to) {
    await send('PUT');
  } else {
    // A PUT is said to move a policy, and may keep its counters. Where it does not, the draft gets a delete and an add.
    const moved =
      pair.writes === 0 &&
      (await send('PUT').then(
        () => true,
        (error: unknown) => (reasonOf(error) === 'no-policy' ? false : Promise.reject(error)),
      ));
    if (!moved) await remove(entry).then(() => send('POST'));
    from?.arrangement().wrote(from.member);
  }
  to.arrangement().wrote(to.member);
}
