// A card for each controller. Of many, the gateway sends those in trouble first.

import { byId, fromTemplate, setOptional, setState, setText, syncLines, syncList } from './dom.js';
import { clock, controllerState, count, duration, joined, nodeName, number, sentence, warning } from './words.js';

export const fewCards = 6;

// showControllers calls choose with the name of a controller that the user picks.
export function showControllers({ controllers, totals }, { expanded, choose }) {
  syncList(byId('controllers'), controllers, {
    key: (controller) => controller.name,
    create(controller) {
      const card = fromTemplate('controller-template');
      card.name.addEventListener('click', () => choose(controller.name));
      return card;
    },
    update: updateCard,
  });
  const more = expanded ? 'Show fewer' : `Show all ${number(totals.controllers)}`;
  setOptional(byId('more-controllers'), totals.controllers > fewCards && more);
}

function updateCard(card, c) {
  setText(card.name, c.name);
  setState(card.state, controllerState(c));
  // Of a controller that a cluster has given to others, this gateway knows only the address.
  const here = c.ownership?.role !== 'none';
  setOptional(card.mappings, here && count(c.mappings, 'mapping'));
  // That wait ends by itself, so it is no problem.
  const waiting = c.up && c.state === 'waiting';
  setOptional(card.waiting, waiting && sentence(c.reason));
  setOptional(card.problems, c.up && !waiting && joined(c.problems > 0 && count(c.problems, 'problem'), c.warned > 0 && `${number(c.warned)} with a warning`));
  setOptional(card.model, here && (joined(c.model, c.revision && `v${c.revision}`, c.project) || 'Not identified'));
  setText(card.address, joined(c.address, c.path && `path ${c.path}`, c.family && `${c.family} rules`, project(c.configured_project)));
  setOptional(card.ownership, c.ownership && ownership(c.ownership));
  setOptional(card.heartbeat, c.heartbeat && heartbeat(c.heartbeat, c.state));
  // A standby's last scan is from when it was the owner.
  const scans = c.up && c.ownership?.role !== 'standby' ? c.scans.filter((scan) => scan.completed > 0) : [];
  syncList(card.scans, scans, { create: () => fromTemplate('scan-template'), update: updateScan });
  syncLines(card.notes, [here && !waiting && c.reason, ...c.warnings].filter(Boolean).map(warning));
}

function ownership({ role, owner, since, standby_ready: ready, takeovers }) {
  const from = since ? ` since ${clock(since)}` : '';
  const taken = takeovers > 0 && count(takeovers, 'takeover');
  if (role === 'none') return '';
  if (role === 'owner') return joined(`Owned by this gateway${from}`, ready ? 'a standby is ready' : 'no standby', taken);
  return joined(owner ? `Owned by ${nodeName(owner)}` : 'No owner', ready ? 'this gateway stands by' : 'this gateway is not ready', taken);
}

function project(configured) {
  return configured === '*' ? 'any project' : configured && `only project ${configured}`;
}

function heartbeat({ tag, beating, last_beat: last }, state) {
  if (state === 'contested') return `Heartbeat ${tag} is moved by another gateway`;
  if (beating) return `Heartbeat ${tag} is beating`;
  return `Heartbeat ${tag} ${last ? `last beat at ${clock(last)}` : 'has not beaten yet'}`;
}

function updateScan(view, scan) {
  const used = scan.last_duration_seconds / scan.period_seconds;
  view.used.style.width = `${Math.min(100, 100 * used)}%`;
  view.used.dataset.tone = used > 0.8 ? 'warn' : 'live';
  setText(view.text, joined(
    `Scan ${duration(scan.last_duration_seconds)} of ${duration(scan.period_seconds)}`,
    scan.overruns > 0 && count(scan.overruns, 'overrun'),
  ));
}
