import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { COMMANDS } from '../../src/cli/commands.ts';
import { COMMON_FLAGS, variableOf } from '../../src/cli/flags.ts';
import { exec, scratchFolder } from '../support/packaging.ts';

const scratch = scratchFolder();
const dockerfile = readFileSync('deploy/Dockerfile', 'utf8');
const built = {};

async function build(folder) {
  const objects = parseAllDocuments(await exec(['kubectl', 'kustomize', folder])).map((document) => document.toJS());
  const byKind = Object.fromEntries(objects.map((object) => [object.kind, object]));
  const { metadata, spec: pod } = byKind.Deployment.spec.template;
  const kinds = objects.map(({ kind }) => kind).sort();
  return { ...byKind, objects, kinds, labels: metadata.labels, pod, container: pod.containers[0] };
}

function volumeAt({ pod, container }, path) {
  const mount = container.volumeMounts.find(({ mountPath }) => mountPath === path);
  return pod.volumes.find(({ name }) => name === mount?.name);
}

beforeAll(async () => {
  for (const name of ['base', 'replicas']) built[name] = await build(`deploy/kubernetes/${name}`);
});

describe.each(['base', 'replicas'])('%s', (name) => {
  it("runs as the image's user, with no privileges and only /tmp as scratch space", () => {
    const { pod, container } = built[name];
    const [uid, gid] = /^USER (\d+):(\d+)$/m.exec(dockerfile).slice(1).map(Number);
    expect(pod).toMatchObject({
      automountServiceAccountToken: false,
      securityContext: { runAsNonRoot: true, runAsUser: uid, fsGroup: gid, seccompProfile: { type: 'RuntimeDefault' } },
    });
    expect(container.securityContext).toEqual({
      allowPrivilegeEscalation: false,
      readOnlyRootFilesystem: true,
      capabilities: { drop: ['ALL'] },
    });
    expect(volumeAt(built[name], '/tmp')).toHaveProperty('emptyDir');
    expect(container.resources).toEqual({ requests: { cpu: '100m', memory: '256Mi' }, limits: { memory: '1Gi' } });
  });

  it("leads the probes and the Service to the image's port", () => {
    const { container, labels, Service, Deployment } = built[name];
    expect(container).toMatchObject({
      ports: [{ name: 'http', containerPort: Number(/^EXPOSE (\d+)$/m.exec(dockerfile)[1]) }],
      startupProbe: { httpGet: { path: '/healthz', port: 'http' } },
      livenessProbe: { httpGet: { path: '/healthz', port: 'http' } },
      readinessProbe: { httpGet: { path: '/readyz', port: 'http' } },
    });
    expect(Service.spec).toMatchObject({ selector: labels, ports: [{ targetPort: 'http' }] });
    expect(Deployment.spec.selector.matchLabels).toEqual(labels);
  });

  it("keeps the image's init, and gives writes time to finish", () => {
    const { pod, container } = built[name];
    expect([container.command, container.args]).toEqual([undefined, ['run']]);
    expect(pod.terminationGracePeriodSeconds).toBe(30);
  });

  it('sets only variables that the daemon reads, and takes secrets by reference', () => {
    const { container, ConfigMap } = built[name];
    const flags = [...COMMON_FLAGS, ...COMMANDS.find(({ usage }) => usage === 'run').flags];
    const known = [...flags.filter(({ variable }) => variable).map(variableOf), 'GIT_SSH_COMMAND'];
    expect(known).toEqual(
      expect.arrayContaining([...Object.keys(ConfigMap.data), ...container.env.map((v) => v.name)]),
    );
    expect(container.envFrom).toEqual([
      { configMapRef: { name: ConfigMap.metadata.name } },
      { secretRef: { name: 'gatehouse' } },
    ]);
    expect(volumeAt(built[name], '/etc/gatehouse/ssh').secret).toMatchObject({ defaultMode: 0o440 });
  });

  it('takes an image and a repository from the overlay in the manual', async () => {
    const [, example] = /```yaml\n(# kustomization\.yaml\n.*?)```/s.exec(readFileSync('deploy/README.md', 'utf8'));
    const folder = join(scratch, name, 'site');
    mkdirSync(folder, { recursive: true });
    cpSync('deploy/kubernetes', join(scratch, name, 'gatehouse/deploy/kubernetes'), { recursive: true });
    writeFileSync(join(folder, 'kustomization.yaml'), example.replace('kubernetes/base', `kubernetes/${name}`));
    const { objects, container, ConfigMap } = await build(folder);
    expect(new Set(objects.map(({ metadata }) => metadata.namespace))).toEqual(new Set(['gatehouse']));
    expect(container.image).toBe('images.example.org/gatehouse:2027-01');
    expect(container.envFrom[0].configMapRef.name).toBe(ConfigMap.metadata.name);
    expect(ConfigMap.data.GATEHOUSE_REPO).toBe('git@git.example.org:security/policies.git');
  });
});

it("never runs two daemons on the base's volume", () => {
  const { kinds, Deployment, PersistentVolumeClaim } = built.base;
  expect(kinds).toEqual(['ConfigMap', 'Deployment', 'PersistentVolumeClaim', 'Service']);
  expect([Deployment.spec.replicas, Deployment.spec.strategy]).toEqual([1, { type: 'Recreate' }]);
  const { claimName } = volumeAt(built.base, /^VOLUME (\S+)$/m.exec(dockerfile)[1]).persistentVolumeClaim;
  expect(claimName).toBe(PersistentVolumeClaim.metadata.name);
});

it('spreads three replicas on PostgreSQL, and takes one away at a time', () => {
  const { kinds, Deployment, PodDisruptionBudget, pod, container, labels } = built.replicas;
  expect(kinds).toEqual(['ConfigMap', 'Deployment', 'PodDisruptionBudget', 'Service']);
  expect(Deployment.spec).toMatchObject({
    replicas: 3,
    strategy: { type: 'RollingUpdate', rollingUpdate: { maxSurge: 1, maxUnavailable: 0 } },
  });
  expect(container.env).toContainEqual({
    name: 'GATEHOUSE_STATE',
    valueFrom: { secretKeyRef: { name: 'gatehouse-postgres', key: 'url' } },
  });
  expect(pod.volumes.filter((volume) => volume.persistentVolumeClaim)).toEqual([]);
  expect(pod.topologySpreadConstraints).toMatchObject([
    { topologyKey: 'kubernetes.io/hostname', labelSelector: { matchLabels: labels } },
    { topologyKey: 'topology.kubernetes.io/zone', labelSelector: { matchLabels: labels } },
  ]);
  expect(PodDisruptionBudget.spec).toEqual({ maxUnavailable: 1, selector: { matchLabels: labels } });
});
