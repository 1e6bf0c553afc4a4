// The top of the page: whether it is live, and the whole gateway in one line.

import { byId, setOptional, setState, setText, syncLines } from './dom.js';
import { Refusal } from './request.js';
import { clock, count, joined, number, toneOf, warning } from './words.js';

let lastAnswer;

export function showSummary({ version, node, health, verdict, totals, warnings, reload_error: reloadError }) {
  lastAnswer = Date.now();
  setLink('live', ['Live', 'live'], [headlineOf(verdict, totals), toneOf(health)]);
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

function headlineOf(verdict, { problems, warnings, offline, faulted = 0, other_problems: others = 0, connecting }) {
  const warned = warnings > 0 && count(warnings, 'warning');
  const attention = (n, noun) => n > 0 && `${count(n, noun)} ${n === 1 ? 'needs' : 'need'} attention`;
  const down = joined(offline > 0 && `${count(offline, 'controller')} offline`, faulted > 0 && `${count(faulted, 'controller')} faulted`);
  return {
    controllers_down: joined(down, attention(others, 'other mapping'), warned),
    problems: joined(attention(problems, 'mapping'), warned),
    warnings: warned,
    waiting: `${count(problems, 'mapping')} waiting for a result`,
    connecting: `Connecting to ${count(connecting, 'controller')}`,
    elsewhere: 'Other gateways have every controller',
    standby: 'Standing by',
    working: 'All mappings are working',
  }[verdict] ?? verdict;
}
