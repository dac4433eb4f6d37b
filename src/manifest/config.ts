import { parseDuration } from '../calendar/duration.ts';
import { parseZone } from '../calendar/zone.ts';
import { asList } from '../common/collections.ts';
import { problemsOf, Refusal } from '../common/errors.ts';
import { normalName, quote, suggest } from '../common/words.ts';
import { configSchema, settingsByType } from '../generated/schemas.js';
import { Cursor, type Diagnostics } from './cursor.ts';
import { decodeLines } from './decode.ts';
import { parseDocument, readDocument } from './document.ts';
import { splitDocuments } from './origin.ts';
import type { ConfigFile, Reference, TargetSettings } from './schema.ts';
import { parseAddress, parseFingerprint, parseUrl, type ReadFile } from './settings.ts';

export interface Probe {
  url: string;
  status: number;
}

/** What a stage must pass before the next one gets a revision. */
export interface Gates {
  soakSeconds: number;
  probes: Probe[];
}

export interface Stage extends Gates {
  name: string;
}

export interface Target extends Stage {
  type: string;
  /** As written, with the vendor's own keys. */
  settings: TargetSettings;
  timeZone?: string;
  timeoutSeconds: number;
  after: string[];
  environments: Stage[];
  cursor: Cursor;
  readFile: ReadFile;
}

export interface Config {
  targets: Map<string, Target>;
  secrets: Map<string, { reference: Reference; cursor: Cursor; readFile: ReadFile }>;
  ignore: string[];
  safety: { maxDeletes: number; maxDeletePercent: number };
}

/** The targets with these names, or all of them for none. */
export function chooseTargets({ targets }: Config, names: string[]): Target[] {
  const unknown = names.find((name) => !targets.has(name));
  if (unknown !== undefined)
    throw new Refusal(`There is no target ${quote(unknown)}.`, suggest(unknown, targets.keys()));
  return [...targets.values()].filter(({ name }) => names.length === 0 || names.includes(name));
}

function checkReference(reference: Reference, cursor: Cursor): void {
  if (Object.keys(reference).length !== 1)
    cursor.error('Give either env or file.', 'Write {env: VARIABLE} or {file: PATH}.');
  else if (reference.env !== undefined && /[\s$%{}=]/.test(reference.env))
    cursor.at('env').error('This is not the name of a variable.', 'Write the name alone, as in {env: TYK_TOKEN}.');
}

/** Names at the vendor, such as a project's, are one name with composed or decomposed accents. */
function withNormalNames(settings: TargetSettings): TargetSettings {
  const entries = Object.entries(settings).map(([key, value]) => [
    key,
    typeof value === 'string' && key !== 'url' ? normalName(value) : value,
  ]);
  return Object.fromEntries(entries);
}

function readGates({ soak, verify }: Pick<TargetSettings, 'soak' | 'verify'>, cursor: Cursor): Gates {
  const probes = asList(verify).map(({ url, status = 200 }, index) => {
    cursor
      .at('verify')
      .item(verify, index)
      .at('url')
      .attempt(() => parseUrl(url));
    return { url, status };
  });
  return { probes, soakSeconds: cursor.at('soak').attempt(() => parseDuration(soak ?? 0)) ?? 0 };
}

function readEnvironments({ environments = [] }: TargetSettings, cursor: Cursor): Stage[] {
  const stages = environments.map((entry, index) => {
    const settings = typeof entry === 'string' ? { name: entry } : entry;
    return { name: normalName(settings.name), ...readGates(settings, cursor.at(index)) };
  });
  for (const [index, { name }] of stages.entries()) {
    if (stages.findIndex((stage) => stage.name === name) < index) {
      cursor.at(index).error(`The environment ${quote(name)} is listed twice.`, 'Keep one.');
    }
  }
  return stages;
}

function checkConnection({ url, token, tls = {} }: TargetSettings, cursor: Cursor): void {
  if (typeof url === 'string') cursor.at('url').attempt(() => parseAddress(url));
  else checkReference(url, cursor.at('url'));
  checkReference(token, cursor.at('token'));
  const { fingerprint } = tls;
  if (fingerprint) cursor.at('tls', 'fingerprint').attempt(() => parseFingerprint(fingerprint));
  if (Object.values(tls).filter(Boolean).length > 1) {
    cursor
      .at('tls')
      .error('tls has more than one way to check the certificate.', 'Keep one of caFile, fingerprint and insecure.');
  }
}

function checkVendorSettings(settings: TargetSettings, cursor: Cursor): void {
  const { allowed = [], required = [] } = settingsByType[settings.type] ?? {};
  for (const key of Object.keys(settings).filter((name) => !allowed.includes(name))) {
    cursor.at(key).error(`${key} is not a setting of ${settings.type} targets.`, 'Remove it.');
  }
  for (const key of required.filter((name) => !(name in settings))) {
    cursor.error(`A target of the type ${settings.type} needs the field ${quote(key)}.`, 'Add it.');
  }
}

function readTarget(name: string, settings: TargetSettings, cursor: Cursor, readFile: ReadFile): Target {
  if (!/^[A-Za-z0-9][A-Za-z0-9._-]{0,62}$/.test(name)) {
    cursor.error(
      `${quote(name)} cannot be the name of a target.`,
      'Use up to 63 letters, digits, dots, dashes and underscores.',
    );
  }
  checkConnection(settings, cursor);
  checkVendorSettings(settings, cursor);
  const { timeZone, timeout = 30 } = settings;
  const timeoutSeconds = cursor.at('timeout').attempt(() => parseDuration(timeout)) ?? 30;
  if (timeoutSeconds < 0.001 || timeoutSeconds > 3600)
    cursor.at('timeout').error('The timeout is out of range.', 'Use 1ms to 1h.');
  return {
    name,
    type: settings.type,
    settings,
    timeZone: timeZone === undefined ? undefined : (cursor.at('timeZone').attempt(() => parseZone(timeZone)) ?? 'UTC'),
    timeoutSeconds,
    after: asList(settings.after),
    environments: readEnvironments(settings, cursor.at('environments')),
    ...readGates(settings, cursor),
    cursor,
    readFile,
  };
}

function checkRolloutOrder(targets: Map<string, Target>): void {
  for (const target of targets.values()) {
    for (const [index, other] of target.after.entries()) {
      const cursor = target.cursor.at('after').item(target.settings.after, index);
      if (!targets.has(other)) cursor.error(`There is no target ${quote(other)}.`, suggest(other, targets.keys()));
    }
    const earlier = new Set(target.after);
    for (const name of earlier) for (const next of targets.get(name)?.after ?? []) earlier.add(next);
    if (earlier.has(target.name)) {
      target.cursor
        .at('after')
        .error(`The target ${quote(target.name)} waits for itself.`, 'Break the circle of "after".');
    }
  }
}

/** Undefined when the file does not even fit its schema. Every fault is added to `diagnostics`. */
export function readConfig(
  file: string,
  bytes: Buffer,
  readFile: ReadFile,
  diagnostics: Diagnostics,
): Config | undefined {
  const { errors } = diagnostics;
  const before = errors.length;
  let text = '';
  try {
    text = decodeLines(file, bytes);
  } catch (error) {
    errors.push(...problemsOf(error));
  }
  const [first, second] = splitDocuments(file, file, text).flatMap((origin) => {
    const document = parseDocument(origin, errors);
    return document ? [{ origin, document }] : [];
  });
  if (second)
    new Cursor(second.origin, diagnostics).error('The config must be one document.', 'Move manifests to other files.');
  if (!first && errors.length === before) {
    errors.push({
      message: 'The config is empty.',
      fix: 'Start it with "version: 1".',
      position: { file, line: 1, column: 1 },
    });
  }
  const value = first && (readDocument(first.document, configSchema, first.origin, errors) as ConfigFile | undefined);
  if (!first || !value) return undefined;

  const cursor = new Cursor(first.origin, diagnostics);
  const targets = new Map<string, Target>();
  for (const [name, settings] of Object.entries(value.targets ?? {})) {
    targets.set(name, readTarget(name, withNormalNames(settings), cursor.at('targets', name), readFile));
  }
  checkRolloutOrder(targets);
  const secrets: Config['secrets'] = new Map();
  for (const [name, reference] of Object.entries(value.secrets ?? {})) {
    checkReference(reference, cursor.at('secrets', name));
    secrets.set(name, { reference, cursor: cursor.at('secrets', name), readFile });
  }
  const safety = { maxDeletes: 10, maxDeletePercent: 30, ...value.safety };
  return { targets, secrets, ignore: asList(value.ignore), safety };
}
