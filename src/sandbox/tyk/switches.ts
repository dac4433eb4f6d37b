import { choice, flag, type Settings } from '../core/switches.ts';

const unknownFields = choice(
  ['dropped', 'kept'],
  'A member that the server does not know; kept is a newer release that knows it',
);
const unsafeIds = choice(['refused', 'allowed'], 'An `id` with characters other than letters, digits and `._~-`');

const KEY_SWITCHES = {
  hashKeys: flag(true, 'Keys are listed by their hashes; otherwise by the credentials themselves'),
  hashedKeyListing: flag(true, 'Hashed keys may be listed; otherwise a listing is 404'),
  pathMatching: choice(
    ['anywhere', 'prefix', 'exact'],
    'Where a URL rule has to match; exact is prefix and suffix matching',
  ),
};

export const TYK_DASHBOARD_SWITCHES = {
  oldSpellings: flag(false, 'Reads say `apiid` and `apiname`, and leave out the newer partitions when unset'),
  emptyForms: choice(['empty', 'null'], 'Empty lists and maps, `Data` and `apis` included'),
  noLimit: choice(['null', 'zeros'], 'How an entry without a limit reads back'),
  explicitIds: choice(['kept', 'dropped'], 'An `id` that the client chose'),
  idFromDatabaseId: flag(true, 'An empty `id` is filled from `_id`, as from 5.11'),
  idOnPut: choice(['replaced', 'fixed'], 'Whether a PUT can change or blank `id`'),
  urlsTakeId: flag(true, 'Policy URLs take `id` as well as `_id`, as from 5.12'),
  suppliedDatabaseId: choice(['kept', 'replaced'], 'An `_id` in a POST'),
  duplicateIds: choice(['allowed', 'refused'], 'A second policy with the same `id`'),
  unsafeIds,
  nameCheck: choice(['postAndPut', 'post', 'none'], 'Which writes refuse a name that is in use'),
  nameCase: choice(['exact', 'folded'], 'How that check compares names'),
  statePairings: choice(
    ['plain', 'denyClearsActive', 'draftSetsInactive', 'noState'],
    'The booleans behind `draft` and `deny`; noState is a server that has no `state`',
  ),
  rightsWinner: choice(['array', 'map'], 'Which counts when a write has `access_rights_array` beside the map'),
  apiNames: choice(
    ['asSent', 'refreshed', 'blank'],
    "What an entry's `api_name` reads back as; blank also blanks `api_id`",
  ),
  unknownApis: choice(['accepted', 'refused'], 'A write that grants an API which does not exist'),
  orphansHidden: flag(false, 'The list leaves out a policy whose APIs are all gone'),
  dateCreatedOnPut: choice(['kept', 'asSent'], 'Whether `date_created` survives a PUT that omits it'),
  unknownFields,
  bearerPrefix: choice(['refused', 'accepted'], '`Bearer ` before the key'),
  listOrder: choice(['created', 'reversed'], 'The order of policies, APIs and keys'),
  ...KEY_SWITCHES,
  detailedKeysPaged: flag(true, '`keys/detailed` comes in pages unless `p` is negative'),
  keysTakeDatabaseId: flag(true, 'A key may name a policy by `_id` although it has an `id`, as on 5.16'),
  draftsServeKeys: flag(false, 'A policy that is not `active` still works for the keys that hold it'),
};

export const TYK_GATEWAY_SWITCHES = {
  emptyReloadKeepsOld: flag(false, 'A reload that finds no files keeps the old policies, as before 5.7.1'),
  omitZeroMembers: flag(true, 'Reads leave out the empty and zero members of an entry, as from 5.12'),
  emptyForms: choice(['asSent', 'empty', 'null'], 'Empty lists and maps'),
  missingId: choice(['refused', 'emptyKey'], 'A write without any id; emptyKey answers 200, as before 5.11'),
  unsafeIds,
  fileNameCase: choice(['exact', 'folded'], 'Folded makes ids that differ in letter case share a file'),
  unknownFields,
  policySource: choice(
    ['file', 'noPath', 'service', 'rpc'],
    'With noPath writes succeed and never load; service refuses them; rpc has no policy routes',
  ),
  listOrder: choice(['unstable', 'stable'], 'Whether each listing starts at another policy'),
  ...KEY_SWITCHES,
};

export type KeySwitches = Settings<typeof KEY_SWITCHES>;
export type TykDashboardSwitches = Settings<typeof TYK_DASHBOARD_SWITCHES>;
export type TykGatewaySwitches = Settings<typeof TYK_GATEWAY_SWITCHES>;
