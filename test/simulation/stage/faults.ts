// Stands between the controller and one vendor: it spoils requests, and tells the referee of each write.

const REFUSALS = {
  unifi: { status: 200, body: { code: 'CODE_PARAMS_INVALID', msg: 'Refused.' } },
  tyk: { status: 400, body: { Status: 'Error', Message: 'Refused.', Meta: null } },
  tykGateway: { status: 400, body: { status: 'error', message: 'Refused.' } },
  apinizer: { status: 400, body: { status: 'FAILURE', resultMessage: 'Refused.' } },
};
const BLANK_LIST = { status: 200, body: { code: 'SUCCESS', msg: 'success', data: null } };

const subjectOf = ({ method, path, body }) => `${method} ${path} ${body?.name ?? body?.group_name ?? ''}`;

export function openFaults(world, vendor, referee) {
  const simulator = world[vendor];
  const refused = new Set();
  let armed = [];
  let isBlank = false;

  function spoil(request, reply, how) {
    referee.spoiled(vendor, request, how);
    return reply;
  }

  function beforeRead(request) {
    if (!isBlank || !request.path.endsWith('/access_policies') || request.path.includes('user')) return undefined;
    isBlank = false;
    return spoil(request, BLANK_LIST, 'is answered with no list');
  }

  function beforeWrite(request) {
    if (refused.has(subjectOf(request))) return spoil(request, REFUSALS[vendor], 'is refused');
    for (const fault of armed) if (--fault.nth === 0) fault.request = request;
    const fault = armed.find((each) => each.request === request);
    if (fault?.lasts) refused.add(subjectOf(request));
    if (fault?.type === 'refuse') return spoil(request, REFUSALS[vendor], 'is refused');
    return fault?.phase === 'before' ? spoil(request, 'drop', 'is lost') : undefined;
  }

  function afterWrite(request, reply) {
    referee.wrote(vendor, request, reply);
    return armed.some((fault) => fault.request === request) ? spoil(request, 'drop', 'loses its reply') : undefined;
  }

  simulator.intercept = ({ phase, request, reply }) => {
    if (phase === 'before') return request.isWrite ? beforeWrite(request) : beforeRead(request);
    return request.isWrite ? afterWrite(request, reply) : undefined;
  };

  return {
    /** Spoils the nth write from now on. */
    arm: (fault) => void armed.push({ ...fault }),
    blankNextList() {
      isBlank = true;
    },
    disarm() {
      [armed, isBlank] = [[], false];
    },
    mend() {
      refused.clear();
      world.network.reconnect(simulator);
    },
  };
}
