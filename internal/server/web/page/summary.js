// The top of the page: whether it is live, and the whole gateway in one line.

import { byId, setOptional, setState, setText, syncLines } from './dom.js';
import { Refusal } from './request.js';
import { clock, count, joined, number, warning } from './words.js';

let lastAnswer;

export function showSummary({ version, node, totals, warnings, reload_error: reloadError }) {
  lastAnswer = Date.now();
  setLink('live', ['Live', 'live'], verdict(totals));
  setOptional(byId('lost'), '');
  byId('log-in').hidden = true;
  setText(byId('version'), version);
  setText(byId('subline'), joined(
    node && `Gateway ${node}`,
    count(totals.controllers, 'controller'),
    count(totals.mappings, 'mapping'),
    totals.shadow > 0 && `${number(totals.shadow)} in shadow, never written`,
    totals.filling > 0 && `${number(totals.filling)} waiting for a window to fill`,
    totals.states.standby > 0 && `${number(totals.states.standby)} on standby`,
  ));
  byId('notice').hidden = warnings.length === 0;
  syncLines(byId('warnings'), warnings.map(warning));
  setOptional(byId('reload-error'), reloadError);
}

export function showLost(error) {
  const since = lastAnswer ? ` The last answer came at ${clock(lastAnswer)}.` : '';
  const [headline, what, until] = error instanceof Refusal
    ? [error.needsLogin ? 'Login refused' : 'Access refused', 'The gateway refuses this page', error.needsLogin ? 'you log in' : 'that is put right']
    : ['No contact with the gateway', 'This page has lost the gateway', 'it is back'];
  setLink('lost', ['Not live', 'bad'], [headline, 'bad']);
  setOptional(byId('lost'), `${what}: ${error.message}.${since} Values are hidden until ${until}.`);
  byId('log-in').hidden = !error.needsLogin;
}

export function showPaused() {
  setLink('paused', ['Paused', 'idle'], ['Waiting for fresh values', 'idle']);
}

// The style sheet hides everything of class live unless the link is live.
function setLink(link, badge, headline) {
  document.body.dataset.link = link;
  setState(byId('link'), badge);
  setState(byId('headline'), headline);
  document.title = `${headline[0]} · cptgw`;
}

function verdict({ mappings, problems, warnings, offline, faulted = 0, other_problems: others = 0, connecting, states }) {
  const warned = warnings > 0 && count(warnings, 'warning');
  const attention = (n, noun) => n > 0 && `${count(n, noun)} ${n === 1 ? 'needs' : 'need'} attention`;
  const down = joined(offline > 0 && `${count(offline, 'controller')} offline`, faulted > 0 && `${count(faulted, 'controller')} faulted`);
  if (down) return [joined(down, attention(others, 'other mapping'), warned), 'bad'];
  if (problems > states.waiting) return [joined(attention(problems, 'mapping'), warned), 'warn'];
  if (warned) return [warned, 'warn'];
  if (problems > 0) return [`${count(problems, 'mapping')} waiting for a result`, 'idle'];
  if (connecting > 0) return [`Connecting to ${count(connecting, 'controller')}`, 'idle'];
  if (mappings === 0) return ['Other gateways have every controller', 'idle'];
  if (states.standby === mappings) return ['Standing by', 'good'];
  return ['All mappings are working', 'good'];
}
