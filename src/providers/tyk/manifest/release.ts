import type { TykSettings } from './schema.ts';

// What depends on the Gateway's release. Each answer is undefined where the target has no `version`.

type Release = [major: number, minor: number, patch: number];

function isAtLeast(release: Release, other: Release): boolean {
  return (release[0] - other[0] || release[1] - other[1] || release[2] - other[2]) >= 0;
}

/** `patchOf53` is the release of the long-term 5.3 line that got the change too. */
function since({ version }: TykSettings, first: Release, patchOf53 = Infinity): boolean | undefined {
  if (version === undefined) return undefined;
  const [major = 0, minor = 0, patch = 0] = version.replace(/^v/, '').split('.').map(Number);
  return isAtLeast([major, minor, patch], first) || (major === 5 && minor === 3 && patch >= patchOf53);
}

/** Before, a key whose policies grant no API kept its own rights, and with none of those could call every API. */
export function refusesEmptyKeys(settings: TykSettings): boolean | undefined {
  return since(settings, [5, 7, 1], 9);
}

/** Before, an entry's `limit` counted without `per_api` too. */
export function ignoresStrayLimits(settings: TykSettings): boolean | undefined {
  return since(settings, [5, 7, 0], 8);
}

/** Before, a Gateway may take `{id}` literally, let a broken pattern admit, and lack the settings that anchor. */
export function hasPathMatching(settings: TykSettings): boolean | undefined {
  return since(settings, [5, 5, 1]);
}

/** Whether a key may name a policy by `_id` although it has an `id`. */
export function takesDatabaseIds(settings: TykSettings): boolean | undefined {
  return since(settings, [5, 16, 0]);
}
