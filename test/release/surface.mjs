// The same questions are put to a release when it is captured, and to the current code by the tests. So add
// questions, but change none. `build` has `run` and `start`, like `runCommand` and `startCommand`.
import { createHmac } from 'node:crypto';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { addShape, Facts } from './facts.mjs';
import { commit, writeFiles } from './files.mjs';
import { config, manifest, token } from './stories.mjs';

export const NOW = '2026-12-21T09:00:00Z';

async function until(look, { printed }) {
  for (let tries = 0; tries < 2400; tries++) {
    const found = await look();
    if (found) return found;
    await sleep(25);
  }
  throw new Error(`Gave up waiting for ${look}\n${printed.stderr}`);
}

/** Hands `use` the variables of the build's own simulators. */
export async function withSandbox(build, use) {
  const sandbox = build.start(['sandbox', '--port', '0', '--format', 'json'], {});
  try {
    await until(() => sandbox.printed.stdout.endsWith('\n'), sandbox);
    const output = JSON.parse(sandbox.printed.stdout);
    return await use(output.env, output);
  } finally {
    sandbox.child.kill();
    await sandbox.done;
  }
}

export async function commandFacts(build) {
  const facts = new Facts();
  const { stdout } = await build.run(['--help'], {});
  for (const [, name] of stdout.matchAll(/^ {2}(?!help )([a-z][\w-]*) /gm)) {
    const help = (await build.run([name, '--help'], {})).stdout;
    const usage = /^Usage:.*/.exec(help)[0].replace('[options]', '');
    facts.add(`${name} needs arguments`, usage.split('<').length - 1);
    if (/[<[]/.test(usage)) facts.add(`${name} takes`, 'an argument');
    for (const [entry] of help.matchAll(/^ {2}-.*(\n {3,}.*)*/gm)) {
      const [, short, long, value, words] = /^(?:(-\w), )?(--[\w-]+)( <.*?>)?(.*)/.exec(
        entry.trim().replace(/\s+/g, ' '),
      );
      const choices = /\((\w+(?:, \w+)+)[;)]/.exec(words)?.[1].split(', ') ?? [];
      const others = [short, /variable: (\w+)/.exec(words)?.[1], ...choices.map((choice) => `"${choice}"`)];
      facts.add(`${name} ${long}`, value ? 'value' : 'switch', ...others.filter(Boolean));
    }
  }
  return facts;
}

function addMetrics(facts, page) {
  for (const [, name, type] of page.matchAll(/^# TYPE (\w+) (\w+)/gm)) facts.add(`metric ${name}`, type);
  for (const [, series, labels = ''] of page.matchAll(/^(\w+)(?:\{(.*)\})? /gm)) {
    for (const [pair, label] of labels.matchAll(/(\w+)="[^"]*"/g))
      facts.add(`metric ${series} labels`, label === 'version' ? label : pair);
  }
}

async function addRoutes(facts, build, env, breakSource) {
  const [uiToken, secret] = ['token-of-the-dashboard', 'secret-of-the-webhook'];
  const daemon = build.start(['run'], {
    ...env,
    GATEHOUSE_LISTEN: '127.0.0.1:0',
    GATEHOUSE_INTERVAL: '1h',
    GATEHOUSE_UI_TOKEN: uiToken,
    GATEHOUSE_WEBHOOK_SECRET: secret,
  });
  try {
    const [, url] = await until(() => /"url":"(http.*?)"/.exec(daemon.printed.stderr), daemon);
    const bearer = { authorization: `Bearer ${uiToken}` };
    const status = async () => (await fetch(`${url}/v1/status`, { headers: bearer })).json();
    async function ask(line, remark = '', headers = {}, body = undefined) {
      const [method, path] = line.split(' ');
      const reply = await fetch(url + path, { method, headers, body });
      const [type, content] = [reply.headers.get('content-type')?.split(';')[0], await reply.text()];
      facts.add(`${line} ${remark}`.trim(), reply.status, type ?? 'no content type');
      if (type === 'application/json' && content) addShape(facts, `${path.split('?')[0]} $`, JSON.parse(content));
      return content;
    }

    await until(async () => {
      const { targets, replica } = await status();
      return targets.length > 0 && targets.every((target) => target.replica === replica && target.state !== 'pending');
    }, daemon);
    for (const path of ['/healthz', '/readyz', '/metrics', '/', '/v1/status', '/v1/history', '/v1/none']) {
      await ask(`GET ${path}`, 'without the token');
      for (const method of ['GET', 'HEAD', 'DELETE']) await ask(`${method} ${path}`, '', bearer);
    }
    await ask('GET /?target=hq&q=lab', 'with a password', { authorization: `Basic ${btoa(`ada:${uiToken}`)}` });
    for (const query of ['limit=1000&target=tyk&target=hq&since=12h', 'kind=TokenPolicy&name=gold', 'limit=0'])
      await ask(`GET /v1/history?${query}`, '', bearer);
    for (const [name, place] of [
      ['nordic-clock', 187],
      ['nordic-clock', 136],
      ['none', 187],
    ])
      await ask(`GET /v1/decide/${name}`, `for ${place}`, { 'x-original-uri': `/timeservice?placeid=${place}` });
    const signature = createHmac('sha256', secret).update('{}').digest('hex');
    const proofs = { 'x-hub-signature-256': `sha256=${signature}`, 'x-gitea-signature': signature };
    for (const [header, proof] of Object.entries({ ...proofs, 'x-gitlab-token': secret }))
      await ask('POST /v1/webhook', `with ${header}`, { [header]: proof }, '{}');
    await ask('POST /v1/webhook', 'unsigned', {}, '{}');
    await ask('GET /v1/webhook');
    addMetrics(facts, await ask('GET /metrics'));

    breakSource();
    await until(async () => (await status()).source.rejection, daemon);
    await ask('GET /v1/status', '', bearer);
  } finally {
    daemon.child.kill();
    facts.add('run exits after SIGTERM', (await daemon.done).code);
  }
}

/** Takes the release's example policies through every command, and then through the daemon. */
export function behaviourFacts(build, examples, scratch) {
  return withSandbox(build, async (sandboxEnv, sandboxOutput) => {
    const [output, routes] = [new Facts(), new Facts()];
    const [repository, dir, state] = ['repo', 'repo/policies', 'state'].map((name) => join(scratch, name));
    const env = { ...sandboxEnv, GATEHOUSE_DIR: dir, GATEHOUSE_STATE: state, GATEHOUSE_NOW: NOW };
    addShape(output, 'sandbox $', sandboxOutput);
    const write = (files) => writeFiles(dir, files);
    async function ask(remark, args, variables = {}) {
      const { code, stdout } = await build.run(args, { ...env, GATEHOUSE_FORMAT: 'json', ...variables });
      output.add(`${args[0]} exits ${remark}`, code);
      if (stdout.startsWith('{')) addShape(output, `${args[0]} $`, JSON.parse(stdout));
    }
    const targets = (tyk = {}, hq = {}) => config({ gateway: {}, tyk, edge: {}, hq }, { safety: { maxDeletes: 1 } });
    const split = token('split', ['tyk', 'edge'], 1, {}, { overrides: { edge: { access: [{ api: 'Catalog' }] } } });
    const closed = manifest('DoorSchedule', 'closed', { target: 'hq', weekly: {} });

    await ask('in a new directory', ['init', join(scratch, 'new')]);
    await ask('with --bare', ['init', '--bare', join(scratch, 'bare')]);
    cpSync(examples, dir, { recursive: true });
    write({ 'gatehouse.yaml': targets(), 'more.yaml': split + closed + token('a', 'tyk', 1) + token('b', 'tyk', 1) });
    commit(repository, 'Declare the policies');

    await ask('when valid', ['validate']);
    await ask('with an unknown flag', ['validate', '--no-such-flag']);
    await ask('when GATEHOUSE_CONFIG is missing', ['validate'], { GATEHOUSE_CONFIG: join(scratch, 'none.yaml') });
    await ask('when all hold', ['test', '--junit', join(scratch, 'junit.xml')]);
    output.add('test writes --junit', existsSync(join(scratch, 'junit.xml')));
    await ask('on allow', ['explain', 'DoorPolicy/staff', '--door', 'Lab', '--at', '2027-01-04T09:00']);
    await ask('on deny', ['explain', 'TokenPolicy/gold', '--api', 'Orders', '--request', 'DELETE /orders/7']);
    await ask('when targets differ', ['explain', 'TokenPolicy/split', '--api', 'Orders']);
    await ask('with no question', ['explain', 'ParameterPolicy/nordic-clock']);
    await ask('on an unknown manifest', ['explain', 'DoorPolicy/none']);
    await ask('when all is well', ['doctor']);
    const refused = { GATEHOUSE_TARGET: 'tyk', TYK_TOKEN: 'not-the-right-one' };
    await ask('on a wrong token', ['doctor'], refused);
    await ask('on a wrong token', ['plan'], refused);
    await ask('on a wrong token of another target', ['plan'], { ...refused, GATEHOUSE_TARGET: 'edge' });
    await ask('from Tyk', ['import', '--target', 'tyk', '--out', join(scratch, 'tyk')]);
    await ask('from UniFi', ['import', '--target', 'hq', '--out', join(scratch, 'hq')]);
    await ask('with changes and --detailed-exitcode', ['plan', '--detailed-exitcode']);
    await ask('with --fail-on widening', ['plan', '--fail-on', 'widening', '--format', 'markdown', '--target', 'tyk']);
    await ask('without --yes', ['apply', '--target', 'tyk']);
    await ask('when done', ['apply', '-y']);
    await ask('with no changes and --detailed-exitcode', ['plan', '--detailed-exitcode', '--target', 'tyk']);
    await ask('when done', ['run', '--once', '--target', 'tyk']);
    await ask('when all is managed', ['import', '--target', 'gateway', '--out', join(scratch, 'gateway')]);

    // A second ledger stands for a colleague in the console.
    const [theirs, theirState] = ['theirs', 'their-state'].map((name) => join(scratch, name));
    const edits = token('split', ['tyk', 'edge'], 9) + token('b', 'tyk', 1) + token('theirs', 'tyk', 1);
    writeFiles(theirs, { 'gatehouse.yaml': targets(), 'edits.yaml': edits });
    await ask('when adopting', ['apply', '--yes', '--dir', theirs, '--state', theirState, '--target', 'tyk,edge']);
    await ask('on drift with GATEHOUSE_OBSERVE', ['run', '--once', '--target', 'edge'], { GATEHOUSE_OBSERVE: 'true' });
    const renamed = manifest('DoorSchedule', 'shut', { target: 'hq', weekly: {} }, { renamedFrom: 'closed' });
    const replaced = token('a', 'tyk', 1, {}, { id: 'another' });
    write({ 'more.yaml': split + renamed + replaced + token('theirs', 'tyk', 2) });
    await ask('with --base', ['plan', '--base', 'HEAD', '--out', join(scratch, 'plan.json')]);
    await ask('with --fail-on delete', ['plan', '--fail-on', 'delete', '--target', 'tyk']);
    write({ 'gatehouse.yaml': targets({}, { after: 'edge' }).replace('  edge:\n', '  edge:\n    soak: 1h\n') });
    await ask('on a stale plan', ['apply', join(scratch, 'plan.json')]);
    commit(repository, 'Change the policies');
    await ask('when deletes are held', ['apply', '--yes', '--target', 'tyk']);
    await ask('when deletes are held', ['run', '--once', '--target', 'tyk']);

    await addRoutes(routes, build, env, () => {
      write({ 'broken.yaml': manifest('DoorGroup', 'broken', { target: 'hq', dors: [] }) });
      commit(repository, 'Misspell a field');
    });
    await ask('when invalid', ['validate']);
    await ask('when invalid', ['plan']);
    await ask('when invalid', ['run', '--once', '--target', 'gateway']);
    const cases = [{ policy: 'TokenPolicy/gold', api: 'Catalog', expect: 'allow' }];
    write({ 'broken.yaml': manifest('AccessTest', 'broken', { cases }) });
    await ask('when one fails', ['test']);
    write({ 'broken.yaml': null });
    await ask('with consent', ['apply', '--yes', '--allow-deletes', '2', '--skip-gates', '--target', 'tyk,hq']);
    const verify = { url: `${sandboxEnv.TYK_URL}/no-such-route` };
    write({ 'gatehouse.yaml': targets({ verify, onFailure: 'revert' }), 'late.yaml': token('late', 'tyk', 1) });
    await ask('after a revert', ['apply', '--yes', '--target', 'tyk']);
    await ask('with filters', ['history', 'TokenPolicy/gold', '--since', '30d', '--limit', '5']);
    await ask('with none', ['history']);
    await ask('without --to', ['migrate-state']);
    await ask('with --once', ['demo', '--once', '--dir', examples], { GATEHOUSE_FORMAT: 'text' });
    return { output, routes };
  });
}
