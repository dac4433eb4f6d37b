// Usage: node bench/floor.mjs WORK COUNT, or replay FILE
// A bare undici program that makes only the requests that the work cannot do without: read, write, deploy, read back.
// It parses no YAML, compares nothing and records nothing.
import { readFileSync } from 'node:fs';
import { Pool } from 'undici';

const [work, count] = [process.argv[2], Number(process.argv[3])];

function client(prefix, connections, authorization) {
  const pool = new Pool(process.env[`${prefix}_URL`], { connections });
  const headers = {
    authorization: `${authorization}${process.env[`${prefix}_TOKEN`]}`,
    'content-type': 'application/json',
  };
  return async (method, path, body) => {
    const reply = await pool.request({ method, path, headers, body: body && JSON.stringify(body) });
    const json = await reply.body.json();
    if (reply.statusCode !== 200 || (json.code ?? 'SUCCESS') !== 'SUCCESS')
      throw new Error(`${method} ${path}: ${JSON.stringify(json)}`);
    return json;
  };
}

const each = (job) => Promise.all(Array.from({ length: count }, (_, index) => job(index)));

const POLICIES = '/api/portal/policies';
const tokenBody = (index, { apis: [{ api_definition: api }] }) => ({
  id: `plan-${index}`,
  name: `Plan ${index}`,
  active: true,
  rate: 100,
  per: 60,
  access_rights: { [api.api_id]: { api_id: api.api_id, api_name: api.name, versions: ['Default'] } },
});
const readTyk = (call) => Promise.all([call('GET', '/api/apis?p=-1'), call('GET', `${POLICIES}?p=-1`)]);

const WORK = {
  /** What tyk-sync 1.5 does on every run: four listings and one write a policy, one after another. */
  async baseline() {
    const call = client('TYK', 1, '');
    const apis = await call('GET', '/api/apis?p=-1');
    for (let listing = 0; listing < 3; listing++) await call('GET', `${POLICIES}?p=-1`);
    for (let index = 0; index < count; index++) await call('POST', POLICIES, tokenBody(index, apis));
  },
  async tokens() {
    const call = client('TYK', 16, '');
    const [apis] = await readTyk(call);
    await each((index) => call('POST', POLICIES, tokenBody(index, apis)));
    await call('GET', `${POLICIES}?p=-1`);
  },
  unchanged: () => readTyk(client('TYK', 16, '')),
  async proxies() {
    const call = client('APINIZER', 16, 'Bearer ');
    const environments = ['staging', 'production'];
    const rule = { dayType: 'WEEK', enumWeekDayList: ['MONDAY'], wholeDay: true };
    const operationMetadata = { targetScope: 'ALL', targetPipeline: 'REQUEST', deploy: false };
    const policy = { type: 'policy-time-restriction', actionType: 'ALLOW', zoneId: 'UTC', restrictionList: [rule] };
    await each(async (index) => {
      const proxy = `/apiops/projects/Shop/apiProxies/proxy-${index}`;
      const statuses = environments.map((name) => call('GET', `${proxy}/environments/${name}/deploy-status/`));
      await Promise.all([call('GET', `${proxy}/policies/`), ...statuses]);
      await call('POST', `${proxy}/policies/hours/`, { operationMetadata, policy });
      await call('GET', `${proxy}/policies/`);
      for (const name of environments) {
        await call('POST', `${proxy}/environments/${name}/`, {});
        await call('GET', `${proxy}/environments/${name}/deploy-status/`);
      }
    });
  },
  replay() {
    const call = client('UNIFI', 4, 'Bearer ');
    return Promise.all(JSON.parse(readFileSync(process.argv[3], 'utf8')).map((path) => call('GET', path)));
  },
  async schedules() {
    const call = client('UNIFI', 4, 'Bearer ');
    const path = '/api/v1/developer/access_policies/schedules';
    const days = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];
    const week_schedule = Object.fromEntries(
      days.map((day) => [day, [{ start_time: '09:00:00', end_time: '17:59:59' }]]),
    );
    await call('GET', path);
    await each(async (index) => {
      const { data } = await call('POST', path, { name: `shift-${index}`, week_schedule });
      await call('GET', `${path}/${data.id}`);
    });
  },
};

await WORK[work]();
