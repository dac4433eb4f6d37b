import { type Server, type SimulatorOptions, serve } from '../core/server.ts';
import { settingsOf } from '../core/switches.ts';
import { type UnifiHelpers, unifiHelpers } from './helpers.ts';
import { holderHelpers, type UnifiHolderHelpers } from './holder-helpers.ts';
import { unifiVendor } from './routes.ts';
import { addSamples } from './samples.ts';
import { freshState, type UnifiConsole } from './state.ts';
import { UNIFI_SWITCHES, type UnifiSwitches } from './switches.ts';

export type UnifiSimulator = Server & UnifiConsole & UnifiHelpers & UnifiHolderHelpers;

export async function startUnifi(options: SimulatorOptions<UnifiSwitches> = {}): Promise<UnifiSimulator> {
  const unifi: UnifiConsole = { state: freshState(), switches: settingsOf(UNIFI_SWITCHES, options.switches) };
  const objects = unifiHelpers(unifi.state);
  const helpers = { ...objects, ...holderHelpers(unifi, objects) };
  if (!options.empty) addSamples(helpers);
  return Object.assign(await serve(unifiVendor(unifi), 'sandbox-unifi-token', options), unifi, helpers);
}
