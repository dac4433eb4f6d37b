export { type ApinizerSimulator, startApinizer } from './apinizer/simulator.ts';
export { APINIZER_SWITCHES, type ApinizerSwitches } from './apinizer/switches.ts';
export { apinizerAdmits } from './apinizer/time-rules.ts';
export type { Reply } from './core/exchange.ts';
export { FAULT_KINDS, type FaultKind, type Faults, type Outcome } from './core/faults.ts';
export type { Intercept, Interception, LoggedRequest, Server, SimulatorOptions } from './core/server.ts';
export type { Switch, SwitchTable } from './core/switches.ts';
export { type Sandbox, type SandboxEnv, type SandboxOptions, startSandbox } from './sandbox.ts';
export {
  everyFlip,
  type Flip,
  parseSwitchWords,
  type SandboxSwitches,
  type SimulatorName,
  SWITCHES,
} from './switches.ts';
export { type TykQuestion, tykAdmits } from './tyk/access.ts';
export { startTykDashboard, type TykDashboardSimulator } from './tyk/dashboard.ts';
export { startTykGateway, type TykGatewaySimulator } from './tyk/gateway.ts';
export type { KeyReference, KeyRequest } from './tyk/key-helpers.ts';
export type { EffectiveLimits } from './tyk/limits.ts';
export { SAMPLE_ORG_ID } from './tyk/policy.ts';
export {
  TYK_DASHBOARD_SWITCHES,
  TYK_GATEWAY_SWITCHES,
  type TykDashboardSwitches,
  type TykGatewaySwitches,
} from './tyk/switches.ts';
export { unifiOpens } from './unifi/opening.ts';
export { startUnifi, type UnifiSimulator } from './unifi/simulator.ts';
export { UNIFI_SWITCHES, type UnifiSwitches } from './unifi/switches.ts';
