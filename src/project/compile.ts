import type { AccessState } from '../access/model.ts';
import type { Rule } from '../access/rule.ts';
import { remember } from '../common/collections.ts';
import { describePosition } from '../common/errors.ts';
import { objectOf } from '../common/json.ts';
import { listInWords, normalName, quote, suggest } from '../common/words.ts';
import { type Catalog, targetNames } from '../manifest/catalog.ts';
import type { Target } from '../manifest/config.ts';
import { identityOf, type Manifest } from '../manifest/manifests.ts';
import { warnOfPastHolidays } from '../manifest/time.ts';
import { compileParameterPolicy, type ParameterPolicy } from '../parameters/policy.ts';
import type { ParameterPolicySpec } from '../parameters/schema.ts';
import type { Desired } from '../providers/contract.ts';
import { providerOf, providers } from '../providers/registry.ts';
import { compileRule } from './access-rules.ts';
import { checkAccessTest } from './access-tests.ts';
import { checkRuleNames, declaredAccess } from './declared-access.ts';

export interface Compiled {
  /** By target. */
  desired: Map<string, Desired[]>;
  parameterPolicies: Map<string, ParameterPolicy>;
  /** By target. */
  rules: Map<string, Rule[]>;
}

function checkNames(catalog: Catalog): void {
  const successors = new Map<string, Manifest>();
  for (const manifest of catalog.manifests.values()) {
    const { kind, name, metadata } = manifest;
    if (name !== name.trim())
      catalog.metadataOf(manifest).at('name').error('This name starts or ends with a space.', 'Remove the space.');
    if (metadata.renamedFrom === undefined) continue;
    const cursor = catalog.metadataOf(manifest).at('renamedFrom');
    const former = identityOf({ kind, name: normalName(metadata.renamedFrom) });
    const rival = successors.get(former);
    if (catalog.manifests.has(former)) {
      cursor.error(
        `${former} still exists, so it is unclear which of the two keeps the object.`,
        'Apply the rename first; then remove renamedFrom and reuse the name.',
      );
    } else if (rival) cursor.error(`${identityOf(rival)} is renamed from ${former} too.`, 'Keep one renamedFrom.');
    successors.set(former, manifest);
  }
}

function targetsOf(manifest: Manifest, catalog: Catalog): Target[] {
  const { targets } = catalog.config;
  const names = targetNames(manifest);
  const cursor = catalog.cursorOf(manifest);
  for (const name of Object.keys(objectOf(manifest.spec.overrides)).filter((each) => !names.includes(each))) {
    cursor.at('overrides', name).error(`This manifest does not go to ${quote(name)}.`, suggest(name, names));
  }
  return names.flatMap((name, index) => {
    const target = targets.get(name);
    if (target && providerOf(target).kinds.includes(manifest.kind)) return [target];
    const here = cursor.at('target').item(manifest.spec.target, index);
    const types = providers.filter(({ kinds }) => kinds.includes(manifest.kind)).map(({ type }) => type);
    if (target)
      here.error(
        `A ${manifest.kind} cannot go to ${quote(name)}, whose type is ${target.type}.`,
        `Name a target of the type ${listInWords(types, 6, 'or')}.`,
      );
    else here.error(`There is no target ${quote(name)}.`, suggest(name, targets.keys()) ?? 'Add it to gatehouse.yaml.');
    return [];
  });
}

/** Two manifests with one name at the vendor would fight over one object, unless ids tell them apart. */
function checkVendorNames(desired: Desired[], target: Target): void {
  const { naming } = providerOf(target);
  const firsts = new Map<string, Desired>();
  for (const each of desired) {
    const { vendorId } = each.placed.manifest.metadata;
    const id = each.part ? undefined : (each.alias ?? vendorId);
    const slot = `${each.type}\t${each.scope}\t${id === undefined ? naming.fold(each.vendorName) : `\t${id}`}`;
    const first = remember(firsts, slot, () => each);
    if (first === each) continue;
    const both = `${identityOf(each)} and ${identityOf(first)} (${describePosition(first.placed.cursor.position())}) both have`;
    const where = `on ${each.scope ?? target.name}.`;
    if (id !== undefined)
      each.placed.cursor.at('id').error(`${both} the id ${quote(id)} ${where}`, 'Give each its own.');
    else
      each.placed.cursor
        .at('displayName')
        .error(
          `${both} the name ${quote(each.vendorName)} ${where}`,
          'Give one another displayName, or tell existing objects apart with metadata.vendorId.',
        );
  }
}

function checkChangeWindow({ settings, cursor, timeZone }: Target, catalog: Catalog): void {
  const here = cursor.at('changeWindow');
  const calendar = settings.changeWindow === undefined ? undefined : catalog.calendar(settings.changeWindow, here);
  if (calendar && !calendar.zone && !timeZone)
    here.error('The change window has no time zone.', 'Set timeZone on the calendar or on this target.');
}

/** Every check that needs no network, and the objects that each target should have. */
export function compileAll(catalog: Catalog, now: number): Compiled {
  const { targets } = catalog.config;
  const context = { catalog, now };
  const desired = new Map([...targets.keys()].map((name): [string, Desired[]] => [name, []]));
  const parameterPolicies = new Map<string, ParameterPolicy>();
  const [rules, declared] = [new Map<string, Rule[]>(), new Map<Target, AccessState>()];
  const accessAt = (target: Target): AccessState =>
    remember(declared, target, () => declaredAccess(target, catalog, now));
  checkNames(catalog);

  for (const manifest of catalog.manifests.values()) {
    const cursor = catalog.cursorOf(manifest);
    if (manifest.kind === 'Calendar') {
      warnOfPastHolidays(catalog.calendar(manifest.name, cursor)?.holidays ?? [], cursor.at('holidays'), now);
    } else if (manifest.kind === 'AccessTest') {
      checkAccessTest(manifest, catalog, accessAt);
    } else if (manifest.kind === 'AccessRule') {
      for (const [target, rule] of compileRule(manifest, catalog, now)) remember(rules, target, () => []).push(rule);
      continue;
    } else if (manifest.kind === 'ParameterPolicy') {
      const policy = compileParameterPolicy(
        manifest.spec as ParameterPolicySpec,
        (path, message, fix) => cursor.at(...path).error(message, fix),
        (path, message, fix) => cursor.at(...path).warn(message, fix),
      );
      parameterPolicies.set(manifest.name, policy);
    }
    for (const target of targetsOf(manifest, catalog)) {
      const placed = catalog.place<Manifest['spec']>(manifest, target);
      if (placed) desired.get(target.name)?.push(...providerOf(target).compile(placed, context));
    }
  }
  for (const target of targets.values()) {
    const objects = desired.get(target.name) ?? [];
    checkChangeWindow(target, catalog);
    checkVendorNames(objects, target);
    for (const rule of rules.get(target.name) ?? []) checkRuleNames(rule, accessAt(target));
    providerOf(target).validate?.(objects, context);
  }
  return { desired, parameterPolicies, rules };
}
