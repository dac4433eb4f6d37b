import { Refusal } from '../../common/errors.ts';
import { type Json, type JsonObject, objectOf, own, sameJson } from '../../common/json.ts';
import { redact } from '../../common/secrets.ts';
import { manifestSchemas } from '../../generated/schemas.js';
import type { Manifest } from '../../manifest/manifests.ts';
import { aliasTargets } from '../../manifest/origin.ts';
import { parseYaml } from '../../manifest/syntax.ts';
import { toValue } from '../../manifest/to-value.ts';
import { patchDocument } from './patch.ts';
import { applySplices, type Splice } from './splice.ts';

const ANCHOR_IN_USE = 'It is written with a YAML anchor that is used elsewhere too.';
const ODD_LAYOUT = 'The layout of its YAML cannot be kept.';

/** Undefined where the text cannot be read, as when an alias has lost its anchor. */
function read({ kind, origin }: Manifest, text: string): Json | undefined {
  const { document, error } = parseYaml(text);
  if (!document || error || [...aliasTargets(document).values()].includes(undefined)) return undefined;
  return toValue(document, own(manifestSchemas, kind)?.shape, { ...origin, text }, []);
}

/** The splices in a manifest's document that give it this spec and change nothing else. Refuses if there are none. */
export function splicesFor(manifest: Manifest, spec: JsonObject): Splice[] {
  const text = manifest.origin.text.replace(/(?<!\n)$/, '\n');
  const before = objectOf(read(manifest, text));
  const after = { ...before, spec };
  const splices = patchDocument(text, before, after);
  if (splices.some((splice) => redact(splice.text) !== splice.text)) throw new Refusal('It holds a secret.');
  if (sameJson(read(manifest, applySplices(text, splices)), after)) return splices;
  const { document } = parseYaml(text);
  throw new Refusal(document && aliasTargets(document).size > 0 ? ANCHOR_IN_USE : ODD_LAYOUT);
}
