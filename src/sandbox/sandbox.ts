import { type ApinizerSimulator, startApinizer } from './apinizer/simulator.ts';
import type { Server, SimulatorOptions } from './core/server.ts';
import type { SandboxSwitches, SimulatorName } from './switches.ts';
import { startTykDashboard, type TykDashboardSimulator } from './tyk/dashboard.ts';
import { startTykGateway, type TykGatewaySimulator } from './tyk/gateway.ts';
import { startUnifi, type UnifiSimulator } from './unifi/simulator.ts';

/** A `port` other than 0 is the first of four in a row. */
export interface SandboxOptions extends Omit<SimulatorOptions<never>, 'switches' | 'token'> {
  switches?: SandboxSwitches;
  tokens?: Partial<Record<SimulatorName, string>>;
}

export type SandboxEnv = Record<`${'APINIZER' | 'TYK' | 'TYK_GATEWAY' | 'UNIFI'}_${'URL' | 'TOKEN'}`, string>;

export interface Sandbox {
  apinizer: ApinizerSimulator;
  tyk: TykDashboardSimulator;
  tykGateway: TykGatewaySimulator;
  unifi: UnifiSimulator;
  /** Read afresh each time, so it follows a rotated token. */
  readonly env: SandboxEnv;
  close(): Promise<void>;
}

export async function startSandbox({ switches = {}, tokens = {}, ...shared }: SandboxOptions = {}): Promise<Sandbox> {
  const started: Server[] = [];

  async function close(): Promise<void> {
    await Promise.all(started.map((server) => server.close()));
  }

  async function start<Name extends SimulatorName, Simulator extends Server>(
    name: Name,
    startOne: (
      options: Omit<SimulatorOptions<never>, 'switches'> & { switches: SandboxSwitches[Name] },
    ) => Promise<Simulator>,
  ): Promise<Simulator> {
    // With no socket to choose a port, the simulators still need four addresses.
    const first = shared.port || (shared.listen === false ? 1 : 0);
    const port = first && first + started.length;
    // One seed would otherwise fail the same requests, by number, at all four.
    const faults = shared.faults && { ...shared.faults, seed: shared.faults.seed * 4 + started.length };
    try {
      const simulator = await startOne({ ...shared, port, faults, token: tokens[name], switches: switches[name] });
      started.push(simulator);
      return simulator;
    } catch (error) {
      await close();
      throw error;
    }
  }

  const apinizer = await start('apinizer', startApinizer);
  const tyk = await start('tyk', startTykDashboard);
  const tykGateway = await start('tykGateway', startTykGateway);
  const unifi = await start('unifi', startUnifi);
  return {
    apinizer,
    tyk,
    tykGateway,
    unifi,
    get env() {
      return {
        APINIZER_URL: apinizer.url,
        APINIZER_TOKEN: apinizer.token,
        TYK_URL: tyk.url,
        TYK_TOKEN: tyk.token,
        TYK_GATEWAY_URL: tykGateway.url,
        TYK_GATEWAY_TOKEN: tykGateway.token,
        UNIFI_URL: unifi.url,
        UNIFI_TOKEN: unifi.token,
      };
    },
    close,
  };
}
