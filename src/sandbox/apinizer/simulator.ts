import { type Server, type SimulatorOptions, serve } from '../core/server.ts';
import { settingsOf } from '../core/switches.ts';
import { type ApinizerHelpers, apinizerHelpers } from './helpers.ts';
import { type ApinizerHolderHelpers, holderHelpers } from './holder-helpers.ts';
import { apinizerVendor } from './routes.ts';
import type { Manager } from './state.ts';
import { APINIZER_SWITCHES, type ApinizerSwitches } from './switches.ts';

export type ApinizerSimulator = Server & Manager & ApinizerHelpers & ApinizerHolderHelpers;

export async function startApinizer(options: SimulatorOptions<ApinizerSwitches> = {}): Promise<ApinizerSimulator> {
  const manager: Manager = {
    state: {
      projects: new Map(),
      rights: new Set(['VIEW', 'MANAGE', 'DEPLOY_UNDEPLOY', 'IDENTITY']),
      deployFailures: [],
    },
    switches: settingsOf(APINIZER_SWITCHES, options.switches),
  };
  const objects = apinizerHelpers(manager);
  const helpers = { ...objects, ...holderHelpers(manager, objects) };
  if (!options.empty) addSamples(helpers);
  return Object.assign(await serve(apinizerVendor(manager), 'sandbox-apinizer-token', options), manager, helpers);
}

function addSamples({ addProxy, addPolicy, addCredential }: ApinizerHelpers & ApinizerHolderHelpers): void {
  addProxy('Partner API', { endpoints: ['GET /partners', 'GET /partners/{id}'] });
  addProxy('Orders', { endpoints: ['GET /orders', 'POST /orders', 'GET /orders/{id}', 'DELETE /orders/{id}'] });
  addPolicy('Partner API', {
    type: 'policy-black-ip',
    name: 'blocked-addresses',
    description: 'Kept by the security team',
    active: true,
    ipList: ['192.0.2.7'],
  });
  addCredential('example-shop', { proxies: ['Orders'] });
  addCredential('example-partner', { proxies: ['Orders', 'Partner API'], ipList: ['198.51.100.0/24'] });
  addCredential('former-partner', { proxies: ['Partner API'], enabled: false });
  addCredential('expired-pilot', { proxies: ['Partner API'], expireDate: '2025-01-01T00:00:00.000Z' });
}
