import { Refusal } from '../../common/errors.ts';
import { isObject, type Json, type JsonObject, listOf, objectOf, objectsOf, own } from '../../common/json.ts';
import {
  labelOf,
  mergeFields,
  mergeSet,
  mergeValue,
  type Sides,
  type Take,
  type Takes,
  takeValue,
  unlessEmpty,
} from './merge.ts';

// The fields of a TokenPolicy.

function takeLimit(sides: Sides): Json | undefined {
  const limit = mergeValue(sides);
  // A manifest reads a count this long as text.
  const isLong = isObject(limit) && typeof limit.requests !== 'string' && Number(limit.requests) > 2 ** 53 - 1;
  return isLong ? { ...limit, requests: String(limit.requests) } : limit;
}

function takeUrlRules({ written, have }: Sides): Json | undefined {
  const [rules, present] = [objectsOf(written), objectsOf(have)];
  const kept = rules.flatMap((rule) => {
    const allowed = listOf(present.find(({ url }) => url === rule.url)?.methods);
    // A pattern may be written twice. The first gets the new methods.
    const twins = rules.filter(({ url }) => url === rule.url);
    const named = twins.flatMap(({ methods }) => listOf(methods));
    const methods = [
      ...listOf(rule.methods).filter((method) => allowed.includes(method)),
      ...allowed.filter((method) => twins[0] === rule && !named.includes(method)),
    ];
    return methods.length > 0 ? [{ ...rule, methods }] : [];
  });
  return unlessEmpty([...kept, ...present.filter(({ url }) => !kept.some((rule: JsonObject) => rule.url === url))]);
}

function takeGrantField(sides: Sides, field: string): Json | undefined {
  if (field === 'versions') return mergeSet(sides);
  return field === 'allowedUrls' ? takeUrlRules(sides) : unlessEmpty(takeLimit(sides));
}

/** What an entry with only its `api` compiles to. */
const PLAIN_GRANT = { versions: ['Default'], allowedUrls: [], extra: {} };

const takeAccess: Take = (sides, { meaningOf }) => {
  const [want, have] = [objectOf(sides.want), objectOf(sides.have)];
  const labelled = objectsOf(sides.written).map((grant): [string, JsonObject] => {
    const ask = (): Json | undefined => Object.keys(objectOf(meaningOf({ access: [grant] }).access))[0];
    return [String(labelOf(grant.api, Object.keys(want), ask)), grant];
  });
  const added = Object.keys(have)
    .filter((api) => !own(want, api))
    .map((api): [string, JsonObject] => [api, { api }]);
  const grants = [...labelled, ...added]
    .filter(([api]) => own(have, api))
    .map(([api, written]) =>
      mergeFields({ written, want: own(want, api) ?? PLAIN_GRANT, have: have[api] }, takeGrantField),
    );
  return unlessEmpty(grants);
};

/** Free-form fields are where a secret could be, and the export has looked for one. */
const takeFreeForm: Take = (sides, { exported }) => {
  if (!exported?.spec) throw new Refusal(exported?.skipped ?? 'It cannot be checked for secrets.');
  return unlessEmpty(mergeFields(sides, mergeValue));
};

const takeSet: Take = (sides) => unlessEmpty(mergeSet(sides));

export const TOKEN_KINDS: Record<string, Takes> = {
  TokenPolicy: {
    id: takeValue,
    state: takeValue,
    rateLimit: takeLimit,
    quota: takeLimit,
    throttle: mergeValue,
    smoothing: mergeValue,
    keyExpiresIn: takeValue,
    hmac: takeValue,
    partitions: takeSet,
    tags: takeSet,
    meta: takeFreeForm,
    access: takeAccess,
    extra: takeFreeForm,
  },
};
