import { describeProblem, problemsOf, Refusal } from '../common/errors.ts';
import { sameJson } from '../common/json.ts';
import { count } from '../common/words.ts';
import type { Target } from '../manifest/config.ts';
import { type ConfigPlace, withConfigFile } from '../source/config-file.ts';
import type { History } from '../source/history.ts';
import { CONFIG_FILE, type Commit } from '../source/snapshot.ts';
import { type Revision, readRevision } from './revision.ts';

/** The commit that `--base` names. */
export interface Base {
  commit: Commit;
  /** Absent where the base has no usable config. With faulty manifests, it holds the valid ones. */
  revision?: Revision;
  /** The manifests that the base gained after the branch left it. Merging will not remove them. */
  newer: Set<string>;
  warnings: string[];
}

async function readAt(
  history: History,
  commit: Commit,
  head: Revision,
  config: ConfigPlace | undefined,
): ReturnType<typeof readRevision> {
  const { label, configLabel } = head.snapshot;
  const read = await history.read(commit, label, head.snapshot);
  const snapshot = await withConfigFile(read, config).catch(() => undefined);
  if (!snapshot || (!configLabel && !snapshot.files.has(CONFIG_FILE))) return { errors: [] };
  return readRevision(snapshot, head.now, head.cache).catch((error: unknown) => ({ errors: problemsOf(error) }));
}

export async function loadBase(
  history: History | undefined,
  ref: string,
  head: Revision,
  config?: ConfigPlace,
): Promise<Base> {
  if (!history)
    throw new Refusal(`--base needs Git, and ${head.snapshot.label} is not in a repository.`, 'Leave --base out.');
  const commit = await history.resolve(ref);
  const { revision, errors } = await readAt(history, commit, head, config);
  const base: Base = { commit, revision, newer: new Set(), warnings: [] };
  if (errors[0]) {
    base.warnings.push(
      `The base has ${count(errors.length, 'error')}, so removals of its faulty manifests may be missed. The first: ${describeProblem(errors[0])}`,
    );
  }
  const behind = await history.commitsBehind(commit.sha);
  if (behind > 0 && revision) {
    base.warnings.push(
      `This branch is behind its base by ${count(behind, 'commit')} to the policies, so the plan may show their edits being undone. Merge or rebase.`,
    );
    const fork = await history.mergeBase(commit.sha);
    const shared = fork && (await readAt(history, fork, head, config)).revision?.catalog.manifests;
    base.newer = new Set([...revision.catalog.manifests.keys()].filter((identity) => fork && !shared?.has(identity)));
  }
  return base;
}

async function contentOf(path: string | undefined, { readFile }: Target): Promise<string | undefined> {
  return path === undefined ? undefined : readFile(path).then(String, () => undefined);
}

async function targetDifferences(head: Target, base: Target): Promise<string[]> {
  const { url, token, tls } = base.settings;
  const files = { url: typeof url === 'object' ? url.file : undefined, token: token.file, tls: tls?.caFile };
  const found: string[] = [];
  for (const key of ['url', 'token', 'tls'] as const) {
    // Only a path that the base names is read, and what it holds is compared, never shown.
    if (!sameJson(head.settings[key], base.settings[key])) found.push(key);
    else if ((await contentOf(files[key], head)) !== (await contentOf(files[key], base)))
      found.push(`${key} (in ${files[key]})`);
  }
  return found.map(
    (key) =>
      `This change alters the ${key} of the target ${head.name}. The plan uses the base's; the new one is not tried before the merge.`,
  );
}

/** What a pull request changes among the settings that a plan takes from its base. */
export async function guardedDifferences({ config: head, catalog }: Revision, former: Revision): Promise<string[]> {
  const base = former.config;
  const warnings = [...former.catalog.manifests]
    .filter(
      ([identity, { kind, spec }]) => kind === 'AccessRule' && !sameJson(spec, catalog.manifests.get(identity)?.spec),
    )
    .map(
      ([identity]) =>
        `This change ${catalog.manifests.has(identity) ? 'alters' : 'removes'} ${identity}, so what it forbade may no longer be held.`,
    );
  for (const target of head.targets.values()) {
    const trusted = base.targets.get(target.name);
    if (trusted?.type !== target.type) continue;
    warnings.push(...(await targetDifferences(target, trusted)));
    if (Boolean(target.settings.readHolders) !== Boolean(trusted.settings.readHolders))
      warnings.push(`This change alters readHolders on the target ${target.name}. The plan uses the base's.`);
  }
  for (const [name, { reference }] of head.secrets) {
    if (!sameJson(reference, base.secrets.get(name)?.reference))
      warnings.push(`This change adds or alters the secret ${name}. The plan does not read the new one.`);
  }
  if (!sameJson(head.safety, base.safety)) warnings.push("This change alters safety. The plan uses the base's limits.");
  for (const name of [...base.targets.keys()].filter((each) => !head.targets.has(each))) {
    warnings.push(`This change removes the target ${name}. What is there stays as it is, and is no longer managed.`);
  }
  return warnings;
}
