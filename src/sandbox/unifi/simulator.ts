import { type Server, type SimulatorOptions, serve } from '../core/server.ts';
import { settingsOf } from '../core/switches.ts';
import { type UnifiHelpers, unifiHelpers } from './helpers.ts';
import { unifiVendor } from './routes.ts';
import { freshState, type UnifiConsole } from './state.ts';
import { UNIFI_SWITCHES, type UnifiSwitches } from './switches.ts';

export type UnifiSimulator = Server & UnifiConsole & UnifiHelpers;

export async function startUnifi(options: SimulatorOptions<UnifiSwitches> = {}): Promise<UnifiSimulator> {
  const unifi: UnifiConsole = { state: freshState(), switches: settingsOf(UNIFI_SWITCHES, options.switches) };
  const helpers = unifiHelpers(unifi.state);
  if (!options.empty) addSamples(helpers);
  return Object.assign(await serve(unifiVendor(unifi), 'sandbox-unifi-token', options), unifi, helpers);
}

function addSamples({ addDoor, addUserGroup, addPolicy }: UnifiHelpers): void {
  for (const name of ['Front Door', 'Garage', 'Lab']) addDoor(name);
  for (const name of ['Employees', 'Contractors']) addUserGroup(name);
  addPolicy('Default Site Policy', { doorGroups: ['All Doors'] });
}
