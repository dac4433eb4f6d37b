import type { Reply, SandboxRequest } from '../core/exchange.ts';
import { type Route, route } from '../core/router.ts';
import { refusal, requireProject, requireRight, results } from './replies.ts';
import { secretView } from './secrets.ts';
import type { Credential, Manager } from './state.ts';

export const CREDENTIAL_ROUTES: Route<Manager>[] = [
  route('GET', '/apiops/projects/*/credentials/', list),
  route('GET', '/apiops/projects/*/credentials/*/access/', listAccess),
];

function readableCredentials(manager: Manager, project: string): Map<string, Credential> {
  if (manager.switches.credentialsRight === 'IDENTITY') requireRight(manager, 'IDENTITY');
  return requireProject(manager, project).credentials;
}

function list(manager: Manager, _: SandboxRequest, project: string): Reply {
  const credentials = [...readableCredentials(manager, project).values()];
  return results(
    credentials.map(({ access, password, ...shown }) => ({
      ...shown,
      password: secretView(password, manager.switches),
    })),
  );
}

/** A grant can expire, but this list does not say when. */
function listAccess(manager: Manager, _: SandboxRequest, project: string, username: string): Reply {
  const credential = readableCredentials(manager, project).get(username);
  if (!credential) throw refusal(manager, `Credential (username: ${username}) was not found!`, 404);
  return results(credential.access.map(({ name, type }) => ({ name, type })));
}
