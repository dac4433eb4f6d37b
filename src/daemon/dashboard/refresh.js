// Runs in the browser. It fetches the page again and patches it in place, which keeps the focus, the scroll position
// and whatever is unfolded. The page can be read without it.

const REFRESH_MS = 5000;
const TYPING_PAUSE_MS = 150;
const TIMEOUT_MS = 15_000;

const form = document.querySelector('#filter');
const pause = document.querySelector('#pause');
const connection = document.querySelector('#connection');

let timer;
let newestRequest = 0;
let isPaused = false;
let shownAt = new Date();

function keyOf(node) {
  return `${node.nodeName} ${node.id ?? ''} ${node.dataset?.key ?? ''}`;
}

function patchAttributes(shown, fresh) {
  // Whether something is unfolded is the reader's choice.
  for (const name of shown.getAttributeNames())
    if (name !== 'open' && !fresh.hasAttribute(name)) shown.removeAttribute(name);
  for (const { name, value } of fresh.attributes)
    if (shown.getAttribute(name) !== value) shown.setAttribute(name, value);
}

function patchChildren(shown, fresh) {
  const unused = [...shown.childNodes];
  const pairs = [...fresh.childNodes].map((node) => {
    const key = keyOf(node);
    const index = unused.findIndex((old) => keyOf(old) === key);
    return [index < 0 ? undefined : unused.splice(index, 1)[0], node];
  });
  for (const old of unused) old.remove();
  for (const [index, [old, node]] of pairs.entries()) {
    if (old) patch(old, node);
    if (shown.childNodes[index] !== (old ?? node)) shown.insertBefore(old ?? node, shown.childNodes[index] ?? null);
  }
}

function patch(shown, fresh) {
  if (shown.isEqualNode(fresh)) return;
  if (shown.nodeType === Node.ELEMENT_NODE) {
    patchAttributes(shown, fresh);
    patchChildren(shown, fresh);
  } else shown.nodeValue = fresh.nodeValue;
}

async function fetchPage() {
  // A relative address would inherit a password typed into the address bar, which fetch refuses.
  const address = location.origin + location.pathname + location.search;
  const response = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  const page = new DOMParser().parseFromString(await response.text(), 'text/html');
  return response.ok && page.querySelector('#sections') ? page : undefined;
}

function show(page) {
  document.title = page.title;
  for (const part of document.querySelectorAll('[data-live]')) patch(part, page.getElementById(part.id));
  if (document.activeElement !== form.elements.target) patch(form.elements.target, page.querySelector('select'));
  shownAt = new Date();
}

/** Old news must not pass for the present state of a door. */
function tell(cause) {
  const text = cause ? `${cause} This is the state at ${shownAt.toLocaleTimeString()}.` : '';
  if (connection.textContent !== text) connection.textContent = text;
}

async function refresh() {
  const request = ++newestRequest;
  const page = await fetchPage().catch(() => undefined);
  if (request !== newestRequest) return;
  if (!isPaused) refreshIn(REFRESH_MS);
  if (page) show(page);
  tell(page ? isPaused && 'Paused.' : 'Gatehouse does not answer.');
}

function refreshIn(ms) {
  clearTimeout(timer);
  timer = setTimeout(() => document.hidden || refresh(), ms);
}

function applyFilter(event) {
  event.preventDefault();
  const chosen = [...new FormData(form)].filter(([, value]) => value !== '');
  history.replaceState(null, '', `?${new URLSearchParams(chosen)}`);
  refreshIn(TYPING_PAUSE_MS);
}

form.addEventListener('input', applyFilter);
form.addEventListener('submit', applyFilter);
document.addEventListener('visibilitychange', () => isPaused || refreshIn(0));
pause.addEventListener('click', () => {
  isPaused = !isPaused;
  pause.textContent = isPaused ? 'Resume' : 'Pause';
  refreshIn(0);
});
pause.hidden = false;
refreshIn(REFRESH_MS);
